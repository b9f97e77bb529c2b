/* The counts behind a report's figures: a counter whose keys are a section, a topic and a word. */
#pragma once

#include "output/report/counter.h"
#include "output/report/report.h"

/* Set `counter`, and zero the rest. */
struct figure_counter {
    struct counter *counter;
    struct buffer key;
};

void figure_counter_free(struct figure_counter *figures);

/* As counter_mark(). `word` may be any bytes. */
void figure_counter_mark(struct figure_counter *figures, size_t section, enum topic topic,
                         struct span word, unsigned columns);

/* Marks what an RRset shows: its tags, and outside SECTION_ALL its issuers, parameters and
 * `findings`. Names and publishers are both counted by this, in different columns. */
void figure_counter_mark_records(struct figure_counter *figures, size_t section, struct span rrset,
                                 struct span findings, unsigned columns);

/* After the last mark: makes the report's figures. */
void figure_counter_collect(struct figure_counter *figures, struct report *report);
