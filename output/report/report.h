/* A report: the adoption figures of a scan, and the formats that print them. docs/reports.md
 * defines each figure.
 *
 * A report has a section for each request, and one for all names together. A section has a figure
 * for each topic, and a figure has a line for each word, such as a tag or an issuer. With --by or
 * --rank a report also has parts. Each part is the report of a subset of the rows. */
#pragma once

#include "output/file/file.h"
#include "output/report/sketch.h"
#include "output/results/row_store.h"
#include "parsers/base/buffer.h"
#include "parsers/dns/caa.h"

/* The version of the JSON format. */
enum { REPORT_SCHEMA = 1 };

/* The other sections are numbered by enum request_type. */
enum { SECTION_ALL = REQUEST_OTHER + 1, SECTION_COUNT };

enum topic {
    TOPIC_SPACE_IPV4,
    TOPIC_SPACE_IPV6,
    TOPIC_TAGS,
    TOPIC_MAIL_TAGS,
    TOPIC_OUTCOMES,
    TOPIC_MAIL,
    TOPIC_COMBINATIONS,
    TOPIC_POLICIES,
    TOPIC_REASONS,
    TOPIC_DECISIONS,
    TOPIC_ISSUERS_ISSUEMAIL,
    TOPIC_CAS_ISSUEMAIL,
    TOPIC_ISSUERS_IP,
    TOPIC_CAS_IP,
    TOPIC_ISSUERS_ISSUE,
    TOPIC_CAS_ISSUE,
    TOPIC_ISSUERS_ISSUEWILD,
    TOPIC_CAS_ISSUEWILD,
    TOPIC_ISSUERS_ISSUEVMC,
    TOPIC_CAS_ISSUEVMC,
    TOPIC_PARAMETERS,
    TOPIC_DNSSEC,
    TOPIC_TLDS,
    TOPIC_FINDINGS,
    TOPIC_UNKNOWN_TAGS,
    TOPIC_FAILURES,
    TOPIC_FAILED_TLDS,
    TOPIC_FAILED_ANCESTORS,
    TOPIC_INVALID,
    TOPIC_COUNT,
};

/* The first topics are the adoption topics: each counts the tags in one population. The first two
 * of them count address space. */
enum { SPACE_TOPICS = TOPIC_SPACE_IPV6 + 1, ADOPTION_TOPICS = TOPIC_MAIL_TAGS + 1 };

/* What the look-ups found for a name. If its requests have different outcomes, the section of all
 * names takes the one that comes first here. */
enum name_outcome {
    OUTCOME_OWN,
    OUTCOME_ALIASED,
    OUTCOME_INHERITED,
    OUTCOME_NO_CAA,
    OUTCOME_NXDOMAIN_COVERED,
    OUTCOME_NXDOMAIN,
    OUTCOME_FAILED,
    OUTCOME_EXCLUDED,
    OUTCOME_COUNT,
};

enum combination { COMBINATION_ANY_TLS, COMBINATION_TLS_ONLY, COMBINATION_COUNT };

enum figure_column {
    COLUMN_TOTAL,
    COLUMN_OWN, /* These three split the names that have records by where those were found. */
    COLUMN_ALIASED,
    COLUMN_INHERITED,
    COLUMN_WITH_PROPERTY, /* Names whose records have the tag that governs their request. */
    COLUMN_PUBLISHERS,
    COLUMN_ALIAS_PUBLISHERS,
    COLUMN_FAILED, /* Names that are in no other column. */
    COLUMN_COUNT,
};

struct line {
    char *word; /* Printable UTF-8. */
    uint64_t counts[COLUMN_COUNT];
};

enum {
    FIGURE_LINES_MAX = 2000, /* Enough for every TLD. */
    GROUP_LINES_MAX = 100,
    GROUPS_MAX = 300, /* Enough for every country. A further group holds the rest. */
    TOPS_MAX = 7,     /* From a thousand to a billion. */
};

struct figure {
    struct line *lines; /* The largest first, except that outcomes keep their order. */
    size_t count;
    uint64_t distinct; /* The number of words, including those without a line. */
};

enum breakdown_kind { BY_RANK, BY_VALUE, BREAKDOWN_COUNT };

struct breakdown {
    char *field;        /* Printable and short. NULL if the breakdown was not asked for. */
    struct part *parts; /* The smallest top first, or the largest group. */
    size_t count;
    uint64_t distinct; /* The number of values. Beyond GROUPS_MAX, the last group is "(other)". */
};

/* Whether results are missing, by the scan's summaries and by the numbers of its rows. */
struct shard_check {
    bool has_summaries;
    uint64_t rows_written;  /* The sum over the summaries. */
    uint64_t last_row;      /* The highest `row` in the results. */
    struct buffer missing;  /* Words such as 3/8, split by spaces. */
    uint64_t missing_count; /* Includes shards that `missing` has no room for. */
};

/* In IPv4 addresses or IPv6 /48s. */
struct space_totals {
    uint64_t answered, with_caa;
    uint64_t failed, excluded;
};

struct report {
    uint64_t rows;
    uint64_t invalid_rows;
    uint64_t conflicts;      /* Names whose answers differed in their records. */
    uint64_t uncorroborated; /* Names. */
    time_t first_checked_at, last_checked_at;
    bool has_mail, has_cas;
    struct figure figures[SECTION_COUNT][TOPIC_COUNT];
    struct space_totals space[SPACE_TOPICS];
    struct sketch sketches[SECTION_ALL]; /* Of each section's names. */

    struct breakdown breakdowns[BREAKDOWN_COUNT]; /* These three are empty in a part. */
    struct row_tally tally;
    struct shard_check shards;
};

struct part {
    char *key; /* Printable UTF-8: the field's value, or a top's last rank. */
    struct report report;
};

void report_free(struct report *report);

/* False if it is known that results are missing. */
bool report_is_complete(const struct report *report);

/* Lines may be added in any order. figure_finish() sorts them and keeps the `most` largest. */
void figure_add(struct figure *figure, struct span word, const uint64_t *counts, size_t most);
void figure_finish(struct figure *figure, size_t most);
void figure_free(struct figure *figure);

/* 0 if the figure has no line for `word`. */
uint64_t figure_count(const struct figure *figure, struct span word, enum figure_column column);

/* Each appends the whole report. */
void report_print_text(const struct report *report, struct buffer *out);
void report_print_html(const struct report *report, struct buffer *out);

/* The JSON of hundreds of groups can take more memory than the counting did. So if `file` is not
 * NULL, `out` is written to it before each part. The caller writes what remains in `out`. */
void report_print_json(const struct report *report, struct buffer *out, struct file *file,
                       struct fault *fault);
