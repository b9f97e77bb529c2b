/* The SMIMEA records of one address. docs/smimea.md describes each field. */
#pragma once

#include "output/format/table.h"
#include "parsers/model/verdict.h"

struct smimea_row {
    uint64_t number;
    struct span input;
    struct span name;
    enum status status;
    enum reason reason;  /* For STATUS_ERROR and STATUS_INVALID. */
    struct span records; /* An RRset, empty unless the status is STATUS_FOUND. */
    struct span alias;
    enum dnssec dnssec;
    uint32_t ttl;
    time_t checked_at; /* 0 for none. */
    struct span capabilities;
    struct span detail;
};

/* For `kept` and `out`, see table_write_fields(). */
void smimea_row_write(const struct smimea_row *row, struct table *table, const struct span *kept,
                      struct buffer *out);
