/* What each section and figure of a report is called, what it counts and out of what. Counting
 * and all three formats go by these tables. */
#pragma once

#include "output/report/report.h"

struct section_spec {
    const char *key;
    const char *title;
    const char *unit;      /* In the plural. */
    const char *json_unit; /* If JSON, whose values are stable, has another word. */
    const char *purpose;   /* What its policies are for, or NULL. */
    enum caa_tag tag;      /* The tag whose adoption the section is about, or TAG_UNKNOWN. */

    /* A domain that does not exist cannot adopt anything, and so is no part of the base of the
     * shares. An address exists whether or not its reverse name does. */
    bool base_has_nxdomain;
};

extern const struct section_spec section_specs[SECTION_COUNT];

/* Whether its names are the reverse names of addresses. */
static inline bool section_is_reverse(size_t section)
{
    return section_specs[section].tag == TAG_IP;
}

enum denominator {
    OF_LISTED,   /* Every name of the section. */
    OF_BASE,     /* See section_spec. */
    OF_SPACE,    /* The addresses of the blocks that answered. */
    OF_MAIL,     /* Names of the base that have MX. */
    OF_WITH_CAA, /* Names of the base that have records. */
    OF_TAG,      /* Names of the base whose records have the topic's tag. */
    OF_FAILED,
    OF_ROWS,
};

struct topic_spec {
    const char *key;
    const char *title;
    const char *heading; /* Of the words. */
    enum denominator denominator;
    unsigned columns;     /* A bit for each that the figure has. */
    enum caa_tag tag;     /* With OF_TAG. */
    bool shows_caa_share; /* Its point is how much of each line has records, not the line's size. */
};

extern const struct topic_spec topic_specs[TOPIC_COUNT];

extern const struct vocabulary outcome_words, combination_words, column_words;

/* The topic of the issuers that `tag` names, or TOPIC_COUNT. That of their CAs is the next. */
enum topic topic_of_issuers(enum caa_tag tag);

/* All names together get few figures, and the invalid rows, which belong to no request. */
bool section_has_topic(const struct report *report, size_t section, enum topic topic);

/* Where a name's records were found: COLUMN_OWN, COLUMN_ALIASED or COLUMN_INHERITED. */
enum figure_column origin_of(const struct result *result);
enum name_outcome outcome_of(const struct result *result);

bool outcome_is_in_base(enum name_outcome outcome, size_t section);

static inline bool outcome_has_caa(enum name_outcome outcome)
{
    return outcome <= OUTCOME_INHERITED || outcome == OUTCOME_NXDOMAIN_COVERED;
}

/* A figure with what is needed to show it. */
struct figure_view {
    const struct figure *figure;
    const struct topic_spec *spec;
    enum topic topic;
    char title[160];
    const char *compared; /* What the lines' shares are of, if the topic compares. */
    const char *unit;
    uint64_t total;    /* The denominator. */
    char of[96];       /* What the denominator counts. */
    uint64_t with_caa; /* In an adoption topic: how much of the denominator has any records. */
};

struct figure_view report_view(const struct report *report, size_t section, enum topic topic);
struct figure_view report_json_view(const struct report *report, size_t section, enum topic topic);

/* Follows a tag in a title, to name the population of an adoption topic. */
const char *population_label(enum topic topic);

/* Whether a person has any use for the figure. JSON has them all. */
bool report_shows(const struct report *report, size_t section, enum topic topic);
bool report_shows_section(const struct report *report, size_t section);

/* Whether the section has a headline for this adoption topic. */
bool report_shows_adoption(const struct report *report, size_t section, enum topic topic);

/* Whether the figure is about the tag that the section asked for, and so is shown first. */
bool topic_comes_first(size_t section, enum topic topic);

uint64_t report_outcome(const struct report *report, size_t section, enum name_outcome outcome);
uint64_t report_names(const struct report *report, size_t section);
