/* The pipeline that carries every row of the commands that ask DNS.
 *
 *   reading thread        event loop                                  writing thread
 *   work.read ──▶ feed ──▶ work.start ──▶ cache ──▶ order ──▶ work.write ──▶ sink ──▶ file
 *
 * Each stage holds a bounded amount, so the slowest one sets the pace. */
#pragma once

#include "output/format/table.h"
#include "scanner/cache/shared_answers.h"
#include "scanner/clients/clients.h"
#include "scanner/pipeline/checkpoint.h"
#include "scanner/pipeline/order.h"

struct pipeline;

/* The callbacks and settings with which a command runs the pipeline. */
struct work {
    void *context;
    struct table *table;
    size_t task_size;
    bool reads_files; /* Whether the operands are paths. */
    feed_reader *read;

    /* Called when a resolver has passed its test and before the first row. A job that has to start
     * afresh calls it again, with another pipeline. */
    void (*begin)(void *context, struct pipeline *pipeline);

    /* May be NULL. Called a few rows ahead of start(), for cache_prefetch(). */
    void (*prefetch)(void *context, const struct task *task);

    /* Starts the row's look-ups, and returns how many of them the cache could not answer at once.
     * Each of those must later call pipeline_finish(). */
    size_t (*start)(void *context, struct task *task);

    /* May be NULL. If the task is to have no row, counts it and returns true. */
    bool (*skip)(void *context, const struct task *task, struct stats *stats);

    /* Appends the row, and counts what it says. */
    void (*write)(void *context, struct task *task, struct buffer *out, struct stats *stats);

    /* Frees what start() took, after write() or instead of it. */
    void (*release)(struct task *task);
};

const struct clients *pipeline_clients(const struct pipeline *pipeline);
struct shared_answers *pipeline_shared_answers(const struct pipeline *pipeline);

/* That of the primary perspective. */
static inline struct cache *pipeline_cache(const struct pipeline *pipeline)
{
    return pipeline_clients(pipeline)->items->cache;
}

/* Counts memory that the command holds for a task against the limit on waiting rows. */
void pipeline_add_size(struct pipeline *pipeline, struct task *task, size_t size);

/* One look-up of the task has ended. After the last, the row can be written. */
void pipeline_finish(struct pipeline *pipeline, struct task *task);

/* The rest is for the job that runs it. */

struct pipeline_settings {
    struct dns_settings dns;
    struct perspective_list perspectives;
    size_t cache_size;
    bool unordered;
};

struct pipeline_run {
    const struct pipeline_settings *settings;
    const struct work *work;
    struct console *console;
    struct file *file;
    struct checkpoints *checkpoints; /* NULL if the job cannot be resumed. */
    struct feed_settings reading;
    struct stats stats;

    int signal;                 /* The signal that stopped it, or 0. */
    struct buffer trust_anchor; /* As the primary client had it. */
};

/* True if every row was written. The file is left to be finished. */
bool pipeline_run(struct pipeline_run *run, struct fault *fault);
