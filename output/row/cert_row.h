/* The result for one certificate. docs/ca-recheck.md describes each field. */
#pragma once

#include "output/row/row.h"

/* What --skip can leave out. A set of them has the bit 1 << skip for each. */
enum skip { SKIP_CA, SKIP_ONION, SKIP_IP, SKIP_COUNT };

extern const struct vocabulary skip_words;

/* What is known of a certificate before any look-up. */
struct cert_info {
    struct span file;
    uint64_t line; /* 0 for none. */
    struct span sha256;
    struct span serial;
    struct span subject;
    time_t not_after;
    struct span capabilities;
    struct span detail;
    struct span ca; /* These two are from CCADB's list. */
    struct span ca_domains;
    const struct request *request;
};

/* Builds a row from the rows of its identifiers. */
struct cert_row {
    struct table *table;
    struct table nested; /* Of the identifiers, in JSON. */

    uint64_t number;
    struct cert_info info;
    enum decision decision;
    enum association association;
    time_t valid_until;
    size_t identifier_count;
    bool abridged;
    struct buffer identifiers;
    struct buffer detail;
    struct corroboration corroboration; /* Of the least corroborated identifier. */
    struct buffer verdicts;             /* The storage of its `verdicts`. */
};

/* Sets the table's fields. Under WITH_CCADB, a certificate without `ca_domains` is `unknown`. */
void cert_row_init(struct cert_row *row, struct table *table);
void cert_row_free(struct cert_row *row);

/* The text of `info` must stay in place until the row is written. Without identifiers, it is
 * `unknown`. */
void cert_row_begin(struct cert_row *row, uint64_t number, const struct cert_info *info);

/* `why` explains an SMIMEA result other than a match, and may be empty. The records of the
 * identifier's perspectives must stay in place until the row is written. */
void cert_row_add(struct cert_row *row, const struct row *identifier, struct span why);

/* `kept` has a cell for each of the table's kept columns. */
void cert_row_write(struct cert_row *row, const struct span *kept, struct buffer *out);
