/* Tells the user how a job is going: a status line on a terminal, a line now and then in a log,
 * and a summary at the end. */
#pragma once

#include "output/status/console.h"
#include "output/status/figures.h"

struct progress {
    struct console *console;
    const struct figures *figures;
    double shown_at; /* All times are the job's running time, in seconds. */
    uint64_t rows_shown;
    double rate;
};

struct progress progress_begin(struct console *console, const struct figures *figures);

/* Whether it is time for progress_show(). */
bool progress_due(const struct progress *progress);

/* `share` is how much of the input has been written, or negative if its size is unknown. */
void progress_show(struct progress *progress, double share);

/* The closing summary. */
void progress_summarise(struct console *console, const struct figures *figures);
