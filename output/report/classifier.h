/* Decides under which words of which figures a result is counted. Each figure is one list of the
 * counter, numbered by section and then by topic. */
#pragma once

#include "output/report/ca_names.h"
#include "output/report/counter.h"
#include "output/report/report.h"

struct classifier {
    const struct report *report;
    const struct ca_names *ca_names; /* Or NULL. */
    struct counter *counter;
    struct subsets subsets; /* The subsets to count in. */
    unsigned columns;       /* A bit for each column to count in. */
    struct buffer word;     /* Scratch space. The caller frees it. */
};

/* A result's records. They are counted twice: once for the name, and once for their publisher. */
struct publication {
    struct span records;
    struct span findings;
    struct publication_traits {
        uint8_t section;
        uint8_t space_topic; /* See space_topic_of(). */
        bool in_base, takes_mail, forbids_all, aliased;
    } traits;
};

/* Counts the current item under `word`, which must be printable. */
void classifier_count(struct classifier *classifier, size_t section, enum topic topic,
                      struct span word);

/* Counts a name's result for one request, or an invalid row. Sets `columns` itself. */
struct publication classifier_count_result(struct classifier *classifier,
                                           const struct result *result);
void classifier_count_publication(struct classifier *classifier,
                                  const struct publication *publication);

/* Adds the words that have a line even when their count is 0. */
void classifier_add_fixed_words(struct classifier *classifier, size_t section);
