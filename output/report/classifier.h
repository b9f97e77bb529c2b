/* What a result counts for: the words that it marks in each figure. The sums are a counter's, where
 * each figure is a list, numbered by section and then by topic. */
#pragma once

#include "output/report/ca_names.h"
#include "output/report/counter.h"
#include "output/report/report.h"

struct classifier {
    const struct report *report;
    const struct ca_names *ca_names; /* Or NULL. */
    struct counter *counter;
    struct subsets subsets; /* Where marks go: these subsets, */
    unsigned columns;       /* and a bit for each column. */
    struct buffer word;     /* The owner frees it. */
};

/* What a result's records count for, under its name and again under their publisher. */
struct publication {
    struct span records;
    struct span findings;
    struct publication_facts {
        uint8_t section;
        uint8_t space_topic; /* See space_topic_of(). */
        bool in_base, takes_mail, forbids_all, aliased;
    } facts;
};

/* `word` is printable. */
void classifier_count(struct classifier *classifier, size_t section, enum topic topic,
                      struct span word);

/* Marks a name's result for one request, or an invalid row, in the columns that suit it. */
struct publication classifier_count_result(struct classifier *classifier,
                                           const struct result *result);
void classifier_count_publication(struct classifier *classifier,
                                  const struct publication *publication);

/* A word that nobody uses is a result too, so these always get a line. */
void classifier_add_fixed_words(struct classifier *classifier, size_t section);
