/* Tells the user how a job is going: a status line on a terminal, a line now and then in a log,
 * and a summary at the end. */
#pragma once

#include "output/status/console.h"
#include "output/status/forecast.h"
#include "output/status/stats.h"
#include "parsers/base/clock.h"
#include "parsers/stream/stream.h"

/* All times are the job's running time, in seconds. */
struct progress {
    struct console *console;
    const struct stats *stats;
    double begun_at;      /* When this run began. */
    uint64_t rows_before; /* The rows that earlier runs finished. */
    double updated_at;
    double shown_at;
    struct forecast forecast;
};

struct progress progress_begin(struct console *console, const struct stats *stats);

/* Whether it is time for progress_update(). */
bool progress_due(const struct progress *progress);

/* Records that `rows` are finished and about `rows_left` remain, which is negative if unknown.
 * Shows a line when one is due. */
void progress_update(struct progress *progress, uint64_t rows, double rows_left);

/* The closing summary. */
void progress_summarise(struct console *console, const struct stats *stats);

/* A status line for commands that read stored rows. It appears on a terminal after a short
 * delay. */
struct meter {
    struct console *console;
    const char *stage;
    uint64_t rows;
    uint64_t bytes;
    uint64_t total; /* Of rows, or when reading of bytes; 0 if it is not known. */
    usec shown_at;
};

struct meter meter_make(struct console *console);

/* `stage` is a phrase such as "comparing". Here and in meter_count(), `meter` may be NULL. */
void meter_begin(struct meter *meter, const char *stage, uint64_t total);

/* Begins the stage of reading these files. Their reader must get the host, which also passes its
 * notices on to the console. */
struct source_host meter_begin_reading(struct meter *meter, const char *const *paths, size_t count);

/* The slow path of meter_count(). */
void meter_show(struct meter *meter);

/* One more row is done. */
static inline void meter_count(struct meter *meter)
{
    if (meter && ++meter->rows % 1024 == 0)
        meter_show(meter);
}

/* Removes the status line. */
void meter_end(struct meter *meter);
