/* The tables of a report's sections and topics: their names, what they count, and their
 * denominators. The counting and all three formats use these tables. */
#pragma once

#include "output/report/report.h"

struct section_spec {
    const char *key;
    const char *title;
    const char *unit;      /* In the plural. */
    const char *json_unit; /* If JSON, whose values are stable, has another word. */
    const char *purpose;   /* As in "Policies for S/MIME", or NULL. */
    enum caa_tag tag;      /* The tag whose adoption the section is about, or TAG_UNKNOWN. */

    /* The base is the denominator of the adoption shares. A domain that does not exist is not in
     * it. An address is, whether or not its reverse name exists. */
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
    const char *heading; /* The heading of the first column. */
    enum denominator denominator;
    unsigned columns; /* A bit for each enum figure_column that the figure has. */
    enum caa_tag tag; /* With OF_TAG. */
    bool
        shows_caa_share; /* Charts show the share of each line that has CAA, not the line's size. */
};

extern const struct topic_spec topic_specs[TOPIC_COUNT];

extern const struct vocabulary outcome_words, combination_words, column_words;

/* The topic of the issuers that `tag` names, or TOPIC_COUNT. That of their CAs is the next. */
enum topic topic_of_issuers(enum caa_tag tag);

/* The section of all names has only a few topics. It alone has the invalid rows. */
bool section_has_topic(const struct report *report, size_t section, enum topic topic);

/* Where a name's records were found: COLUMN_OWN, COLUMN_ALIASED or COLUMN_INHERITED. */
enum figure_column origin_of(const struct result *result);
enum name_outcome outcome_of(const struct result *result);

bool outcome_is_in_base(enum name_outcome outcome, size_t section);

static inline bool outcome_has_caa(enum name_outcome outcome)
{
    return outcome <= OUTCOME_INHERITED || outcome == OUTCOME_NXDOMAIN_COVERED;
}

/* A figure with its title and denominator, ready to print. */
struct figure_view {
    const struct figure *figure;
    const struct topic_spec *spec;
    enum topic topic;
    char title[160];
    const char *compared; /* With `shows_caa_share`: "CAA", or the tag whose share is shown. */
    const char *unit;
    uint64_t total;    /* The denominator. */
    char of[96];       /* What the denominator counts. */
    uint64_t with_caa; /* In an adoption topic: how much of the denominator has any records. */
};

struct figure_view report_view(const struct report *report, size_t section, enum topic topic);
struct figure_view report_json_view(const struct report *report, size_t section, enum topic topic);

/* Follows a tag in a title, to name the population of an adoption topic. */
const char *population_label(enum topic topic);

/* Whether the text and the page show the figure. JSON has every figure. */
bool report_shows(const struct report *report, size_t section, enum topic topic);
bool report_shows_section(const struct report *report, size_t section);

/* Whether the section has a headline for this adoption topic. */
bool report_shows_adoption(const struct report *report, size_t section, enum topic topic);

/* Whether the figure is about the tag that the section asked for, and so is shown first. */
bool topic_comes_first(size_t section, enum topic topic);

uint64_t report_outcome(const struct report *report, size_t section, enum name_outcome outcome);
uint64_t report_names(const struct report *report, size_t section);
