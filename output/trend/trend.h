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
    MARK_NAMES_CHANGED,
    MARK_COUNT,
};

/* A trend has a line for each known tag, and one for records of any tag. */
enum { TAG_ANY = TAG_UNKNOWN };

/* The figure of one adoption topic. */
struct adoption {
    bool known;      /* Whether the report has this figure. */
    uint64_t listed; /* The names or the address space that were asked about. */
    uint64_t failed; /* The part whose look-up failed: for CAA, or among mail domains for MX. */
    uint64_t denominator;
    uint64_t counts[TAG_ANY + 1];
};

/* One request on one day. */
struct sample {
    uint64_t names; /* 0 if the scan had no such request. */
    uint64_t excluded;
    struct adoption among[ADOPTION_TOPICS];
    bool has_sketch; /* Reports before version 2.0 have none. */
    struct sketch sketch;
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
