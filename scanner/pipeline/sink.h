/* The thread that compresses and writes rows and saves checkpoints, so that neither a slow reader
 * nor a slow disk blocks the event loop. */
#pragma once

#include "scanner/pipeline/checkpoint.h"

struct sink;

/* `checkpoints` may be NULL. Unless the file is `continued`, its old checkpoint is removed before
 * the first write. NULL with a fault. */
struct sink *sink_start(struct file *file, struct checkpoints *checkpoints, bool continued,
                        int wake_fd, struct fault *fault);

/* Waits for the thread. Where the output is a pipe, gives up what its reader has not taken. */
void sink_stop(struct sink *sink);

/* Where rows are appended. */
struct buffer *sink_rows(struct sink *sink);

/* Whether so much waits that no more rows should be made. */
bool sink_is_behind(const struct sink *sink);

/* Whether the thread can take more now. */
bool sink_is_ready(struct sink *sink);

/* If it is ready: hands over the rows so far, and a checkpoint (or NULL) that covers them. */
void sink_hand_over(struct sink *sink, json_t *draft);

/* Lets the thread end, once it has written what was handed over. */
void sink_close(struct sink *sink);

/* How the thread ended, after a close or a failure. NULL before. */
const struct fault *sink_result(const struct sink *sink);
