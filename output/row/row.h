/* The result for one identifier. docs/output.md describes each field. */
#pragma once

#include "output/format/table.h"
#include "output/row/verdict.h"
#include "parsers/dns/caa.h"

/* What one remote perspective made of an identifier. */
struct remote_verdict {
    const char *id;
    enum reason reason;
    bool corroborates;
    struct span records; /* The RRset that it saw. */
};

struct corroboration {
    const struct remote_verdict *remotes;
    size_t count; /* 0 if none was asked. */
    size_t agreed;
    bool has_quorum;
    time_t valid_until; /* The earliest among those that agreed. */
};

struct row {
    uint64_t number;
    struct span input;
    enum identifier_kind kind;
    struct span name;
    enum caa_tag property; /* TAG_UNKNOWN for none. */
    enum reason reason;    /* As the primary perspective has it; see row_reason(). */
    enum decision decision;
    struct span issuers; /* Split by spaces. */
    struct span owner;
    struct span alias;
    int rcode;
    enum dnssec dnssec;
    uint32_t ttl;
    struct span records; /* An RRset. */
    time_t checked_at;   /* 0 for none. */
    struct span detail;
    enum mail mail;
    struct corroboration corroboration;
};

/* Those that every row has, in the order of the columns. */
enum row_field {
    FIELD_ROW,
    FIELD_INPUT,
    FIELD_KIND,
    FIELD_NAME,
    FIELD_PROPERTY,
    FIELD_POLICY,
    FIELD_DECISION,
    FIELD_REASON,
    FIELD_ISSUERS,
    FIELD_OWNER,
    FIELD_ALIAS,
    FIELD_RCODE,
    FIELD_DNSSEC,
    FIELD_TTL,
    FIELD_RECORDS,
    FIELD_FINDINGS,
    FIELD_CHECKED_AT,
    FIELD_VALID_UNTIL,
    FIELD_DETAIL,
    ROW_FIELD_COUNT,
};

extern const struct fields row_fields;

enum {
    CORROBORATION_FIELD_COUNT = 2,
    ROW_FIELD_MAX = ROW_FIELD_COUNT + 1 + CORROBORATION_FIELD_COUNT
};

extern const char *const corroboration_field_names[CORROBORATION_FIELD_COUNT];

/* Turns rows into values. Set the first three, leave the rest zero, and free `text` in the end. */
struct row_values {
    bool nests; /* As the format does. */
    bool shows_mail;
    bool shows_corroboration;

    /* Each has room for one more, which is the caller's. */
    const char *names[ROW_FIELD_MAX + 1];
    struct value of[ROW_FIELD_MAX + 1];
    char findings[128];
    char rcode[16];
    struct buffer text;
};

/* The fields that every row has, and then those of the options. */
struct fields row_values_fields(struct row_values *values);

/* Sets `values->of`, until the next call. */
void row_to_values(const struct row *row, struct row_values *values);

/* Sets `quorum` and `perspectives`, whose text replaces that of `text`. */
void corroboration_to_values(const struct corroboration *corroboration, bool nests,
                             struct buffer *text, struct value values[CORROBORATION_FIELD_COUNT]);

static inline bool row_lacks_quorum(const struct row *row)
{
    return row->corroboration.count > 0 && !row->corroboration.has_quorum;
}

/* The reason that the row gives. */
static inline enum reason row_reason(const struct row *row)
{
    return row_lacks_quorum(row) ? REASON_NOT_CORROBORATED : row->reason;
}

/* Until when a CA may rely on an answer. */
time_t valid_until_of(time_t checked_at, uint32_t ttl);

/* Until when it may rely on the row; 0 for an error, invalid input or a missing quorum. */
time_t row_valid_until(const struct row *row);
