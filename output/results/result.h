/* A row of `scan`, as `report` and `diff` read it back. Words stay text, so that a word which a
 * later version adds is carried along and not refused. */
#pragma once

#include <time.h>

#include "output/row/verdict.h"

/* What a name was checked for. */
enum request_type { REQUEST_SMIME, REQUEST_TLS, REQUEST_WILDCARD, REQUEST_IP, REQUEST_OTHER };

/* REQUEST_OTHER has no word: vocabulary_find() gives it for any word of a later version. */
extern const struct vocabulary request_words;

/* Numbered subsets of the rows, such as a report's groups. Number 0 is the whole. */
enum { SUBSET_WHOLE = 0, SUBSETS_OF_A_ROW = 9 };
struct subsets {
    size_t count;
    uint16_t numbers[SUBSETS_OF_A_ROW];
};

/* No text in here holds a NUL, and empty text stands for none. */
struct result {
    struct span name; /* Empty only in an invalid row. */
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
    struct span mail;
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

/* Whether the name answered, but too few remote perspectives agreed. That is no failure. */
bool result_is_uncorroborated(const struct result *result);
