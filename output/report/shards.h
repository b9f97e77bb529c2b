/* Tells from the summaries of scans whether a report was given all their results. */
#pragma once

#include "output/format/string_list.h"
#include "output/report/report.h"

/* Starts zeroed. */
struct shards {
    struct shard_summary *summaries;
    size_t summary_count;

    struct string_list results; /* The paths that are no summaries. */
    struct string_list found;   /* The paths of summaries that lay beside results. */
};

void shards_free(struct shards *shards);

/* Takes `path`, which must outlive `shards`, as a summary if it is one, and else as results. The
 * summary of a shard NAME.csv.gz is also found if it lies beside it as NAME.summary.json. */
void shards_add(struct shards *shards, const char *path);

/* After the report is built: fills its `shards`, if there was a summary. */
void shards_check(struct shards *shards, struct report *report);
