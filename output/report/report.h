/* Adoption figures, and the formats that show them. docs/reports.md defines each figure.
 *
 * A report has a section for each request and one for all names together. A section has a figure
 * for each topic, and a figure has a line for each word, such as a tag or an issuer. */
#pragma once

#include "output/results/result.h"
#include "parsers/base/buffer.h"
#include "parsers/dns/caa.h"

/* The sections before this one are numbered by enum request_type. */
enum { SECTION_ALL = REQUEST_OTHER + 1, SECTION_COUNT };

enum topic {
    TOPIC_OUTCOMES,
    TOPIC_TAGS,
    TOPIC_POLICIES,
    TOPIC_REASONS,
    TOPIC_DECISIONS,
    TOPIC_ISSUERS_ISSUEMAIL,
    TOPIC_ISSUERS_IP,
    TOPIC_ISSUERS_ISSUE,
    TOPIC_ISSUERS_ISSUEWILD,
    TOPIC_ISSUERS_ISSUEVMC,
    TOPIC_PARAMETERS,
    TOPIC_DNSSEC,
    TOPIC_TLDS,
    TOPIC_FINDINGS,
    TOPIC_UNKNOWN_TAGS,
    TOPIC_FAILURES,
    TOPIC_INVALID,
    TOPIC_COUNT,
};

/* What the look-ups showed of a name. Each name has one. Where its requests disagree, the section
 * of all names takes the first in this order. */
enum outcome {
    OUTCOME_OWN,
    OUTCOME_ALIASED,
    OUTCOME_INHERITED,
    OUTCOME_NO_CAA,
    OUTCOME_NXDOMAIN_COVERED,
    OUTCOME_NXDOMAIN,
    OUTCOME_FAILED,
    OUTCOME_COUNT,
};

enum column {
    COLUMN_TOTAL,
    COLUMN_OWN, /* These three split the names that have records by where those were found. */
    COLUMN_ALIASED,
    COLUMN_INHERITED,
    COLUMN_WITH_PROPERTY, /* Names whose records have the tag that governs their request. */
    COLUMN_PUBLISHERS,
    COLUMN_ALIAS_PUBLISHERS,
    COLUMN_COUNT,
};

struct line {
    char *word; /* Printable ASCII. */
    uint64_t counts[COLUMN_COUNT];
};

enum { FIGURE_LINES_MAX = 2000 }; /* Enough for every TLD. */

struct figure {
    struct line *lines; /* Outcomes in their own order; else the largest first. */
    size_t count;
    uint64_t distinct; /* Words, with those that got no line. */
};

struct report {
    uint64_t rows;
    uint64_t invalid_rows;
    uint64_t conflicts; /* Names whose answers differed in their records. */
    time_t first_checked_at, last_checked_at;
    struct figure figures[SECTION_COUNT][TOPIC_COUNT];
};

void report_free(struct report *report);

/* 0 if the figure has no line for `word`. */
uint64_t figure_count(const struct figure *figure, struct span word, enum column column);

/* Each appends the whole report. */
void report_print_text(const struct report *report, struct buffer *out);
void report_print_json(const struct report *report, struct buffer *out);
void report_print_html(const struct report *report, struct buffer *out);
