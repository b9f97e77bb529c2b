/* One run of a command from start to end: checks the files, resumes, runs the pipeline, and then
 * publishes the result and the summary, or leaves what a later run needs. */
#pragma once

#include "scanner/pipeline/pipeline.h"

enum { EXIT_CONDITION_MET = 3, EXIT_SIGNALLED = 128 };

/* A set of them has the bit 1 << condition for each. */
enum condition {
    FAIL_ON_DENY,
    FAIL_ON_CONDITIONAL,
    FAIL_ON_UNKNOWN,
    FAIL_ON_ERROR,
    FAIL_ON_INVALID,
    FAIL_ON_UNVALIDATED,
    CONDITION_COUNT,
};

extern const struct vocabulary condition_words;

/* The status of a job that ran to its end, given how many rows meet each condition. Tells the user
 * of each condition in the set `fail_on` that is met. */
int job_exit_status(unsigned fail_on, const uint64_t counts[CONDITION_COUNT],
                    struct console *console);

struct job_settings {
    struct pipeline_settings pipeline;
    const char *command;
    const char *output;  /* NULL for standard output. */
    const char *summary; /* NULL for none. */
    struct string_list operands;
    struct string_list retries;    /* Results whose failed rows alone are scanned. */
    struct string_list files_read; /* Those that options name. */
    struct shard shard;
    bool resume;
    unsigned fail_on;
    json_t *all;   /* Every setting, for the summary. */
    json_t *shape; /* Those that a resumed run must share with the interrupted one. */
};

/* Returns the exit status, and has told the user why unless that is 0. */
int job_run(const struct job_settings *settings, const struct work *work, struct console *console);
