/* A row of `scan`, as `report` and `diff` read it back. Words stay text, so that a word which a
 * later version adds is carried along and not refused. */
#pragma once

#include <time.h>

#include "parsers/base/buffer.h"
#include "parsers/model/verdict.h"

/* What a name was checked for. */
enum request_type {
    REQUEST_SMIME,
    REQUEST_TLS,
    REQUEST_WILDCARD,
    REQUEST_IP,
    REQUEST_PREFIX,
    REQUEST_OTHER,
};

/* REQUEST_OTHER has no word: vocabulary_find() gives it for any word of a later version. */
extern const struct vocabulary request_words;

/* Numbered subsets of the rows, such as a report's groups. Number 0 is the whole. */
enum { SUBSET_WHOLE = 0, SUBSETS_OF_A_ROW = 9 };
struct subsets {
    size_t count;
    uint16_t numbers[SUBSETS_OF_A_ROW];
};

/* Only `input` may hold a NUL. Empty text stands for none. */
struct result {
    struct span name; /* Empty in an invalid row, and only there. */
    struct span request;
    struct span property;
    struct span policy;
    struct span decision;
    struct span reason;
    struct span owner;
    struct span alias;
    struct span rcode;
    struct span dnssec;
    struct span findings; /* Split by spaces. */
    struct span records;  /* An RRset, sorted. */
    time_t checked_at;    /* 0 for none. */

    /* These come only `with_optional`, and from a file that has their fields. */
    uint64_t number; /* The field `row`, or 0. */
    struct span mail;
    struct span failed_ancestor; /* Where the climb failed, if that was above the name. */
    struct span input;           /* Any bytes. */

    /* Like `input`, these two are not packed. */
    struct span kind;
    uint64_t line;

    /* The reader leaves the rest to its caller. */
    struct span group;
    struct subsets subsets; /* Those that the row is in, besides the whole. */
};

/* The result is valid during the visit. A visitor stops the reading by raising the fault. */
typedef void result_visitor(void *context, const struct result *result);

/* The request that a row's `kind` and `property` stand for. */
struct span result_request(struct span kind, struct span property);

bool result_is_invalid(const struct result *result);

/* Whether the row leaves open which records the name has. That is so after an error, and also
 * under a policy of a later version without records, which may be a new kind of failure. */
bool result_is_failure(const struct result *result);

/* Whether it is the kind of failure where nothing was asked, because an owner opted out. */
bool result_is_excluded(const struct result *result);

/* Whether the name answered, but too few remote perspectives agreed. That is no failure. */
bool result_is_uncorroborated(const struct result *result);

/* Whether the look-up for MX failed. */
bool result_lacks_mail(const struct result *result);

/* Whether a second look could tell more: any of the failures above, or no corroboration. */
bool result_has_gap(const struct result *result);

/* By name, and then by request. */
int result_compare(const struct result *a, const struct result *b);

/* Replaces what `room` holds with bytes that sort by name, request and number, and then with the
 * newest answer first. Between rows that tie the other fields decide, and never the input's order.
 */
struct span result_pack(const struct result *result, struct buffer *room);

/* Reads such bytes, and points into the copy of them that replaces what `room` holds. */
void result_unpack(struct result *result, struct span packed, struct buffer *room);

/* Gives rows in the order of result_compare(), and then NULL. A row's texts outlive one more call.
 */
typedef const struct result *result_source(void *context);
