/* Tells from the summaries of scans whether a report was given all their results. */
#pragma once

#include "output/format/string_list.h"
#include "output/report/report.h"

/* Starts zeroed. */
struct shards {
    struct shard_summary *summaries;
    size_t summary_count;

    struct string_list results; /* The paths of results. */
    struct string_list found;   /* The paths of summaries found beside them. */
};

void shards_free(struct shards *shards);

/* Adds `path` as a summary if it is one, and otherwise as results. The path must outlive `shards`.
 * For a shard NAME.csv.gz, also adds the summary NAME.summary.json if it exists. */
void shards_add(struct shards *shards, const char *path);

/* How many rows the job has at least, by the summaries of its first pass. Call shards_check()
 * first. */
uint64_t shards_job_rows(const struct shards *shards);

/* After the report is built: fills its `shards`, if there was a summary. */
void shards_check(struct shards *shards, struct report *report);
