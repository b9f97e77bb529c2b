/* A thread beside the event loop, and the slot through which the two exchange batches of bytes. The
 * loop never blocks on the slot, and the thread wakes the loop after each exchange. */
#pragma once

#include <pthread.h>

#include "parsers/base/buffer.h"
#include "parsers/base/fault.h"

struct worker_batch {
    struct buffer bytes;
    void *note; /* Whatever goes with them, or NULL. */
};

struct worker {
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    int wake_fd; /* An eventfd of the loop. */
    struct worker_batch slot;
    bool full;
    bool closed; /* Either side has closed it. */

    bool (*run)(void *context, struct fault *fault);
    void *context;
    _Atomic bool ended;
    struct fault fault; /* Final once it has ended. */
};

/* Runs `run` on a thread that takes no signal and cannot be cancelled unless it allows that.
 * After a fault there is nothing to join. */
bool worker_start(struct worker *worker, int wake_fd, bool (*run)(void *, struct fault *),
                  void *context, struct fault *fault);

/* After this, nothing more can be put. What is in the slot can still be taken. */
void worker_close(struct worker *worker);

/* Closes, waits for the thread and frees the slot's bytes. */
void worker_join(struct worker *worker);

/* Both swap `batch` with the slot's: putting gives back an empty one. The thread's calls wait,
 * and fail only after a close. The loop's calls fail at once if the slot is not ready. */
bool worker_put(struct worker *worker, struct worker_batch *batch, bool from_thread);
bool worker_take(struct worker *worker, struct worker_batch *batch, bool from_thread);

/* Whether the slot holds a batch. */
bool worker_is_full(struct worker *worker);
