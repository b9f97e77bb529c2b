/* The counts behind a report's figures: a tally whose keys are a section, a topic and a word. */
#pragma once

#include "output/report/report.h"
#include "output/report/tally.h"

/* Set `tally`, and zero the rest. */
struct scores {
    struct tally *tally;
    struct buffer key;
};

void scores_free(struct scores *scores);

/* As tally_mark(). `word` may be any bytes. */
void scores_mark(struct scores *scores, size_t section, enum topic topic, struct span word,
                 unsigned columns);

/* Marks what an RRset shows: its tags, and outside SECTION_ALL its issuers, parameters and
 * `findings`. Names and publishers are both counted by this, in different columns. */
void scores_mark_records(struct scores *scores, size_t section, struct span rrset,
                         struct span findings, unsigned columns);

/* After the last mark: makes the report's figures. */
void scores_collect(struct scores *scores, struct report *report);
