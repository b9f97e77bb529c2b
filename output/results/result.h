/* A stored row, as it is read back. Its words stay text, so that a word which a later version adds
 * is carried along and not refused. */
#pragma once

#include <time.h>

#include "output/results/stored_column.h"
#include "parsers/base/fault.h"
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

/* The command that wrote a row. */
enum result_command { RESULT_OF_SCAN, RESULT_OF_CERTS, RESULT_OF_SMIMEA };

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

    /* These are set only under `with_optional`, and if the file has their fields. */
    uint64_t number;    /* The field `row`, or 0. */
    time_t valid_until; /* 0 for none. It is packed only with a decision. */
    struct span mail;
    struct span failed_ancestor; /* Where the climb failed, if that was above the name. */
    struct span input;           /* Any bytes. */

    /* result_pack() leaves out `input` and these two. */
    struct span kind;
    uint64_t line;

    /* These are set only under `of_any_job`, and are not packed. A certificate has its `sha256` as
     * `input`, and the `policy` error if it should be checked again. An SMIMEA row has its `status`
     * there.
     */
    enum result_command command;
    bool smimea_failed;

    /* Only under `with_columns`: the whole row, in the file's order. A visitor may change them. */
    struct stored_column *columns;
    size_t column_count;

    /* The reader's caller may set these. */
    struct span group;
    struct subsets subsets; /* Those that the row is in, besides the whole. */
};

/* The result is valid during the visit. A visitor stops the reading by raising the fault. */
typedef void result_visitor(void *context, const struct result *result);

/* The request that a row's `kind` and `property` stand for. */
struct span result_request(struct span kind, struct span property);

bool result_is_invalid(const struct result *result);

/* Whether the name's records are unknown. That is so after an error. It is also so for a row with
 * an unknown policy and no records, which may be a later version's new kind of failure. */
bool result_is_failure(const struct result *result);

/* Whether the name was not asked because its owner opted out. That is a failure too. */
bool result_is_excluded(const struct result *result);

/* Whether the name answered, but too few remote perspectives agreed. That is not a failure. */
bool result_is_uncorroborated(const struct result *result);

/* Whether the look-up for MX failed. */
bool result_mx_failed(const struct result *result);

/* Whether a second pass could tell more: a look-up failed, or the row was not corroborated. */
bool result_is_incomplete(const struct result *result);

/* Whether the decision is a permit, conditional or not, that is no longer valid at `time`. */
bool permit_has_expired(enum decision decision, time_t valid_until, time_t time);
bool result_has_expired(const struct result *result, time_t time);

/* The field of that name among the result's `columns`, or NULL. */
struct stored_column *result_column(const struct result *result, struct span name);

/* False with a fault unless the result has the `row` and `input` that tie it to its list. */
bool result_require_number(const struct result *result, const char *path, struct fault *fault);

/* A hash of what a row stands for, which is the same in every format and never 0. Checkpoints
 * depend on it, so it must not change. `scratch` is overwritten. */
uint64_t row_identity(struct span input, struct span name, struct buffer *scratch);

/* Orders by name, and then by request. */
int result_compare(const struct result *a, const struct result *b);

/* Overwrites `storage` with bytes that sort by name, request and number, and then with the newest
 * answer first. The other fields break a tie, so the order of the input never matters. */
struct span result_pack(const struct result *result, struct buffer *storage);

/* Overwrites `storage` with a copy of such bytes, and makes `result` point into it. */
void result_unpack(struct result *result, struct span packed, struct buffer *storage);

/* Returns rows in the order of result_compare(), and then NULL. A row's texts stay valid until the
 * second call after it. */
typedef const struct result *result_source(void *context);
