/* The result for one identifier. docs/output.md describes each field. */
#pragma once

#include "output/format/table.h"
#include "output/row/verdict.h"
#include "parsers/dns/caa.h"

struct row {
    uint64_t number;
    struct span input;
    enum identifier_kind kind;
    struct span name;
    enum caa_tag property; /* TAG_UNKNOWN for none. */
    enum reason reason;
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
};

/* In the order of the columns. Add at the end. */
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

/* A row's values, with room for the text that they need beyond the row's own. */
struct row_values {
    struct value of[ROW_FIELD_COUNT];
    char findings[128];
    char rcode[16];
};

void row_to_values(const struct row *row, struct row_values *values);

/* Until when a CA may rely on the row; 0 for an error or invalid input. */
time_t row_valid_until(const struct row *row);
