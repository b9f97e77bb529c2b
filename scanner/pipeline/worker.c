#include "scanner/pipeline/worker.h"

#include <sys/eventfd.h>

#include "parsers/base/thread.h"

static void *run_thread(void *context)
{
    struct worker *worker = context;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
    worker->run(worker->context, &worker->fault);
    worker->ended = true;
    eventfd_write(worker->wake_fd, 1);
    return NULL;
}

bool worker_start(struct worker *worker, int wake_fd, bool (*run)(void *, struct fault *),
                  void *context, struct fault *fault)
{
    *worker = (struct worker){.lock = PTHREAD_MUTEX_INITIALIZER,
                              .changed = PTHREAD_COND_INITIALIZER,
                              .wake_fd = wake_fd,
                              .run = run,
                              .context = context};
    int error = thread_start(&worker->thread, run_thread, worker);
    return !error ||
           fault_fail(
               fault,
               "cannot start a thread: %s; check the limits on processes and memory (ulimit -u, -v)",
               strerror(error));
}

void worker_close(struct worker *worker)
{
    pthread_mutex_lock(&worker->lock);
    worker->closed = true;
    pthread_mutex_unlock(&worker->lock);
    pthread_cond_signal(&worker->changed);
}

void worker_join(struct worker *worker)
{
    worker_close(worker);
    pthread_join(worker->thread, NULL);
    buffer_free(&worker->slot.bytes);
}

static bool swap(struct worker *worker, struct worker_batch *batch, bool putting, bool from_thread)
{
    pthread_mutex_lock(&worker->lock);
    while (from_thread && worker->full == putting && !worker->closed)
        pthread_cond_wait(&worker->changed, &worker->lock);
    bool ready = worker->full != putting && !(putting && worker->closed);
    if (ready) {
        struct worker_batch other = worker->slot;
        worker->slot = *batch;
        *batch = other;
        worker->full = putting;
    }
    pthread_mutex_unlock(&worker->lock);

    if (ready && from_thread)
        eventfd_write(worker->wake_fd, 1);
    else if (ready)
        pthread_cond_signal(&worker->changed);
    return ready;
}

bool worker_put(struct worker *worker, struct worker_batch *batch, bool from_thread)
{
    return swap(worker, batch, true, from_thread);
}

bool worker_take(struct worker *worker, struct worker_batch *batch, bool from_thread)
{
    batch->bytes.size = 0;
    batch->note = NULL;
    return swap(worker, batch, false, from_thread);
}

bool worker_is_full(struct worker *worker)
{
    pthread_mutex_lock(&worker->lock);
    bool full = worker->full;
    pthread_mutex_unlock(&worker->lock);
    return full;
}
