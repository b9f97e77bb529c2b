/* Adoption over time, from reports in JSON. docs/trends.md describes the rows and the marks. */
#pragma once

#include "output/format/table.h"
#include "output/report/report.h"
#include "parsers/base/fault.h"

/* Why a day's figures may not be comparable with the others. */
enum mark {
    MARK_MANY_FAILURES,
    MARK_SMALLER_LIST,
    MARK_MISSING_SHARDS,
    MARK_MANY_MX_FAILURES, /* Bears only on the share among mail domains. */
    MARK_MORE_EXCLUDED,
    MARK_COUNT,
};

/* The names that a share is taken of. */
enum population { AMONG_BASE, AMONG_MAIL_DOMAINS, POPULATION_COUNT };

struct adoption {
    bool known;      /* Whether the report has this figure. */
    uint64_t failed; /* Names whose look-up for CAA failed; among mail domains, that for MX. */
    uint64_t denominator;
    uint64_t counts[TAG_UNKNOWN];
};

/* One request on one day. */
struct sample {
    uint64_t names; /* 0 if the scan had no such request. */
    uint64_t excluded;
    struct adoption among[POPULATION_COUNT];
    unsigned marks; /* A bit for each. */
};

struct day {
    int64_t number; /* Since 1970, in UTC. */
    char date[sizeof "2006-01-02"];
    char *source; /* What messages call its report. */
    struct sample samples[SECTION_ALL];
};

/* Starts zeroed. */
struct trend {
    struct day *days;
    size_t count;
};

void trend_free(struct trend *trend);

/* After the last day is added: puts the oldest first, and sets the marks. A usage fault if two
 * reports are of one day. */
bool trend_finish(struct trend *trend, struct fault *fault);

/* Appends the words of `marks`, split by spaces. */
void trend_put_marks(unsigned marks, struct buffer *out);

/* Each appends the whole trend. */
void trend_print_rows(const struct trend *trend, const struct format *format, struct buffer *out);
void trend_print_html(const struct trend *trend, struct buffer *out);
