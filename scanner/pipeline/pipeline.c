#include "scanner/pipeline/pipeline.h"

#include "output/status/progress.h"
#include "scanner/pipeline/loop.h"
#include "scanner/pipeline/sink.h"

enum {
    QUERIES_AHEAD = 256,  /* Rows are admitted until this many queries wait for their turn. */
    ROWS_PER_TURN = 4096, /* So that replies are read in good time. */
    ROWS_PER_GROUP = 16,  /* Their cache look-ups overlap in the CPU. */
    BLOCK_SIZE = 256 * 1024,
};

#define WRITE_DELAY (10 * MILLISECOND)
#define CHECKPOINT_INTERVAL SECOND

struct pipeline {
    struct pipeline_run *run;
    struct loop loop;
    struct clients clients;
    struct shared_answers *shared;
    struct feed *feed;
    struct sink *sink;
    struct order order;
    struct progress progress;

    bool begun;
    usec zero_time; /* When the job would have begun, had it run without a break. */
    usec written_at;
    usec saved_at;
    uint64_t rows_saved;
};

const struct clients *pipeline_clients(const struct pipeline *pipeline)
{
    return &pipeline->clients;
}

struct shared_answers *pipeline_shared_answers(const struct pipeline *pipeline)
{
    return pipeline->shared;
}

void pipeline_add_size(struct pipeline *pipeline, struct task *task, size_t size)
{
    order_add_size(&pipeline->order, task, size);
}

void pipeline_finish(struct pipeline *pipeline, struct task *task)
{
    if (--task->pending == 0)
        order_finish(&pipeline->order, task);
}

static bool has_started(const struct pipeline *pipeline)
{
    return pipeline->clients.items->client->started;
}

static bool may_admit(const struct pipeline *pipeline)
{
    return pipeline->begun && clients_backlog(&pipeline->clients) < QUERIES_AHEAD &&
           order_has_room(&pipeline->order, shared_answers_size(pipeline->shared)) &&
           !sink_is_behind(pipeline->sink);
}

/* Returns how many rows it has started. */
static size_t admit_group(struct pipeline *pipeline)
{
    const struct work *work = pipeline->run->work;
    struct task *tasks[ROWS_PER_GROUP];
    size_t count = 0;
    uint64_t row;
    struct span item;
    for (; count < ROWS_PER_GROUP && feed_next(pipeline->feed, &row, &item); count++) {
        tasks[count] = order_begin(&pipeline->order, row, item);
        if (work->prefetch)
            work->prefetch(work->context, tasks[count]);
    }
    for (size_t i = 0; i < count; i++) {
        tasks[i]->pending = (uint32_t)work->start(work->context, tasks[i]);
        if (tasks[i]->pending == 0)
            order_finish(&pipeline->order, tasks[i]);
    }
    return count;
}

/* Returns whether it stopped for want of input. */
static bool admit_rows(struct pipeline *pipeline)
{
    for (size_t rows = 0; rows < ROWS_PER_TURN && may_admit(pipeline); rows += ROWS_PER_GROUP)
        if (admit_group(pipeline) < ROWS_PER_GROUP)
            return true;
    return false;
}

static struct task *writable_task(const struct pipeline *pipeline)
{
    return sink_is_behind(pipeline->sink) ? NULL : order_next(&pipeline->order);
}

static void write_rows(struct pipeline *pipeline)
{
    const struct work *work = pipeline->run->work;
    struct stats *stats = &pipeline->run->stats;
    struct buffer *out = sink_rows(pipeline->sink);
    struct task *task;
    for (size_t i = 0; i < ROWS_PER_TURN && (task = writable_task(pipeline)); i++) {
        if (!work->skip || !work->skip(work->context, task, stats)) {
            if (stats->rows++ == 0)
                table_begin(work->table, out);
            else
                buffer_put(out, work->table->format->between);
            work->write(work->context, task, out, stats);
        }
        work->release(task);
        order_drop(&pipeline->order, task);
    }
}

static json_t *draft_checkpoint(struct pipeline *pipeline, usec now)
{
    struct pipeline_run *run = pipeline->run;
    if (!run->checkpoints || run->stats.rows == pipeline->rows_saved)
        return NULL;
    pipeline->saved_at = now;
    pipeline->rows_saved = run->stats.rows;
    struct position position = order_position(&pipeline->order, run->reading.done);
    json_t *draft = checkpoints_draft(&position, &run->stats);
    buffer_free(&position.unfinished);
    return draft;
}

static void hand_over_rows(struct pipeline *pipeline, usec now)
{
    size_t size = sink_rows(pipeline->sink)->size;
    if ((size < BLOCK_SIZE && now - pipeline->written_at < WRITE_DELAY) ||
        !sink_is_ready(pipeline->sink))
        return;
    json_t *draft =
        now - pipeline->saved_at >= CHECKPOINT_INTERVAL ? draft_checkpoint(pipeline, now) : NULL;
    if (size > 0 || draft) {
        sink_hand_over(pipeline->sink, draft);
        pipeline->written_at = now;
    }
}

/* A row counts once it is finished, though it may wait long behind a slow one. */
static void note_progress(struct pipeline *pipeline)
{
    const struct order *order = &pipeline->order;
    double left = feed_items_left(pipeline->feed);
    progress_update(&pipeline->progress, pipeline->run->stats.rows + order->done_count,
                    left < 0 ? left : left + (double)(order_count(order) - order->done_count));
}

/* True at the end of the input, and false if the job has to stop before. */
static bool turn_until_done(struct pipeline *pipeline, struct fault *fault)
{
    struct pipeline_run *run = pipeline->run;
    while (!pipeline->loop.signal && !sink_result(pipeline->sink)) {
        if (!pipeline->begun && has_started(pipeline)) {
            pipeline->begun = true;
            run->work->begin(run->work->context, pipeline);
        }
        bool lacks_input = admit_rows(pipeline);
        usec pause;
        if (!clients_work(&pipeline->clients, &pause, fault))
            return false;
        write_rows(pipeline);

        usec now = pipeline->clients.network.now;
        run->stats.seconds = seconds_of(now - pipeline->zero_time);
        const struct fault *feed_end = feed_result(pipeline->feed);
        if (feed_end && order_count(&pipeline->order) == 0 && (pipeline->begun || feed_end->kind)) {
            *fault = *feed_end;
            return !fault->kind;
        }
        hand_over_rows(pipeline, now);
        if (progress_due(&pipeline->progress))
            note_progress(pipeline);

        bool busy = (!lacks_input && may_admit(pipeline)) || writable_task(pipeline) ||
                    pipeline->begun != has_started(pipeline);
        if (!loop_turn(&pipeline->loop, busy ? 0 : pause, fault))
            return false;
    }
    return false;
}

/* Waits a little for the writing thread. False if that is in vain: after a signal, a pipe's reader
 * gets a second to take what is left. */
static bool wait_for_sink(struct pipeline *pipeline, usec *signalled_at, struct fault *fault)
{
    if (pipeline->loop.signal && *signalled_at == 0)
        *signalled_at = clock_now();
    if (*signalled_at && !file_target(pipeline->run->file) && clock_now() - *signalled_at > SECOND)
        return false;
    return loop_turn(&pipeline->loop, 100 * MILLISECOND, fault);
}

/* Writes the rows that are made, and then the end of the table or a last checkpoint. */
static bool drain(struct pipeline *pipeline, bool complete, struct fault *fault)
{
    struct pipeline_run *run = pipeline->run;
    struct sink *sink = pipeline->sink;
    usec signalled_at = 0;
    if (complete && run->stats.rows == 0)
        table_begin(run->work->table, sink_rows(sink));
    if (complete)
        buffer_put(sink_rows(sink), run->work->table->format->closing);

    while (!sink_result(sink) && !sink_is_ready(sink))
        if (!wait_for_sink(pipeline, &signalled_at, fault))
            return false;
    json_t *draft = complete || sink_result(sink) ? NULL : draft_checkpoint(pipeline, 0);
    if (complete || draft || sink_rows(sink)->size > 0)
        sink_hand_over(sink, draft);
    sink_close(sink);
    while (!sink_result(sink))
        if (!wait_for_sink(pipeline, &signalled_at, fault))
            return false;
    return sink_result(sink)->kind == FAULT_NONE ||
           fault_fail(fault, "%s", sink_result(sink)->message);
}

static bool run_stages(struct pipeline *pipeline, struct fault *fault)
{
    struct pipeline_run *run = pipeline->run;
    const struct pipeline_settings *settings = run->settings;
    if (!clients_open(&pipeline->clients, pipeline->loop.base, &settings->dns,
                      &settings->perspectives, settings->cache_size, &run->stats.dns,
                      &run->console->logger, fault) ||
        !(pipeline->sink = sink_start(run->file, run->checkpoints, run->stats.rows > 0,
                                      pipeline->loop.wake_fd, fault))) {
        clients_close(&pipeline->clients);
        return false;
    }
    pipeline->shared = shared_answers_create();
    order_init(&pipeline->order, run->work->task_size, settings->unordered);

    bool complete = turn_until_done(pipeline, fault);
    buffer_put(&run->trust_anchor, pipeline->clients.items->client->trust_anchor);
    clients_close(&pipeline->clients);
    bool drained = drain(pipeline, complete, fault);
    console_status(run->console, "");

    sink_stop(pipeline->sink);
    order_free(&pipeline->order, run->work->release);
    shared_answers_destroy(pipeline->shared);
    return complete && drained;
}

bool pipeline_run(struct pipeline_run *run, struct fault *fault)
{
    usec now = clock_now();
    struct pipeline pipeline = {
        .run = run,
        .progress = progress_begin(run->console, &run->stats),
        .zero_time = now - (usec)(run->stats.seconds * (double)SECOND),
        .saved_at = now,
        .rows_saved = run->stats.rows,
    };
    if (loop_open(&pipeline.loop, fault))
        pipeline.feed = feed_start(&run->reading, pipeline.loop.wake_fd, fault);
    bool complete = pipeline.feed && run_stages(&pipeline, fault);
    if (pipeline.feed)
        feed_stop(pipeline.feed);
    run->signal = pipeline.loop.signal;
    loop_close(&pipeline.loop);
    return complete;
}
