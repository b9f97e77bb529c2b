#include "scanner/pipeline/sink.h"

#include <stdlib.h>

#include "parsers/base/memory.h"
#include "scanner/pipeline/worker.h"

/* Enough to ride out a sync of the disk. */
enum { BACKLOG_MAX = 4 << 20 };

struct sink {
    struct worker worker;
    struct file *file;
    struct checkpoints *checkpoints;
    bool old_checkpoint_stands;  /* Until the rows that it covers are overwritten. */
    struct worker_batch filling; /* The loop's. */
    struct worker_batch writing; /* The thread's. */
};

static bool write_parcel(struct sink *sink, struct fault *fault)
{
    json_t *draft = sink->writing.note;
    if (sink->old_checkpoint_stands && !checkpoint_remove(file_target(sink->file), fault))
        return false;
    sink->old_checkpoint_stands = false;
    if (!file_write(sink->file, buffer_span(&sink->writing.bytes), fault))
        return false;
    if (draft)
        return checkpoints_save(sink->checkpoints, draft, sink->file, fault);
    return worker_is_full(&sink->worker) || file_flush(sink->file, fault);
}

static bool write_all(void *context, struct fault *fault)
{
    struct sink *sink = context;
    bool written = true;
    while (written && worker_take(&sink->worker, &sink->writing, true)) {
        written = write_parcel(sink, fault);
        json_decref(sink->writing.note);
    }
    return written;
}

struct sink *sink_start(struct file *file, struct checkpoints *checkpoints, bool continued,
                        int wake_fd, struct fault *fault)
{
    struct sink *sink = memory_new(1, sizeof *sink);
    sink->file = file;
    sink->checkpoints = checkpoints;
    sink->old_checkpoint_stands = file_target(file) && !continued;
    if (worker_start(&sink->worker, wake_fd, write_all, sink, fault))
        return sink;
    free(sink);
    return NULL;
}

void sink_stop(struct sink *sink)
{
    if (!file_target(sink->file) && !sink->worker.ended)
        pthread_cancel(sink->worker.thread);
    worker_join(&sink->worker);
    if (sink->worker.full)
        json_decref(sink->worker.slot.note);
    buffer_free(&sink->filling.bytes);
    buffer_free(&sink->writing.bytes);
    free(sink);
}

struct buffer *sink_rows(struct sink *sink)
{
    return &sink->filling.bytes;
}

bool sink_is_behind(const struct sink *sink)
{
    return sink->filling.bytes.size >= BACKLOG_MAX;
}

bool sink_is_ready(struct sink *sink)
{
    return !worker_is_full(&sink->worker);
}

void sink_hand_over(struct sink *sink, json_t *draft)
{
    sink->filling.note = draft;
    worker_put(&sink->worker, &sink->filling, false);
}

void sink_close(struct sink *sink)
{
    worker_close(&sink->worker);
}

const struct fault *sink_result(const struct sink *sink)
{
    return sink->worker.ended ? &sink->worker.fault : NULL;
}
