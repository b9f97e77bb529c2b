#include "scanner/dns/validator/validator_thread.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "parsers/base/memory.h"
#include "parsers/base/thread.h"
#include "parsers/dns/rrset.h"
#include "scanner/dns/validator/proof.h"

enum { PROOFS_PER_BATCH = 64 };

struct validator_thread {
    struct unbound_config *config;
    int client_fd;
    int wake_fd;
    pthread_t thread;
    bool has_thread;

    /* Only the thread itself uses these. */
    struct events events;
    struct event *wake;
    struct signatures signatures;
    struct forwarder *forwarder;
    struct forwarder *uncached; /* For one JOB_VALIDATE_UNCACHED at a time. */
    struct list waiting, waiting_uncached, finished;
    size_t validating;
    bool stopped;

    /* Both threads use these, with the lock held. */
    pthread_mutex_t lock;
    struct list given;
    struct list returned;
    bool to_stop;
};

static void on_wake(evutil_socket_t fd, short bits, void *context)
{
    (void)bits;
    struct validator_thread *validator = context;
    eventfd_t count;
    eventfd_read(fd, &count);

    pthread_mutex_lock(&validator->lock);
    for (struct validation_job *job; (job = validation_job_of(list_take(&validator->given)));)
        list_append(job->kind == JOB_VALIDATE_UNCACHED ? &validator->waiting_uncached
                                                       : &validator->waiting,
                    &job->link);
    validator->stopped = validator->to_stop;
    pthread_mutex_unlock(&validator->lock);
}

/* Takes all of `jobs`. */
static void check_proofs(struct validator_thread *validator, struct list *jobs)
{
    struct span rest, proof, keys;
    p256_batch_clear(&validator->signatures.batch);
    for (struct link *link = list_first(jobs); link; link = list_after(jobs, link)) {
        rest = buffer_span(&validation_job_of(link)->replies);
        if (rrset_next(&rest, &proof))
            proof_add_to_batch(&validator->signatures, proof);
    }
    for (struct validation_job *job; (job = validation_job_of(list_take(jobs)));) {
        rest = buffer_span(&job->replies);
        bool holds = rrset_next(&rest, &proof) && rrset_next(&rest, &keys) &&
                     proof_holds(&validator->signatures, proof, keys, time(NULL));
        job->security = holds ? SECURITY_INSECURE : SECURITY_UNKNOWN;
        list_append(&validator->finished, &job->link);
    }
}

static void start_uncached_job(struct validator_thread *validator)
{
    struct validation_job *job =
        validator->uncached ? NULL : validation_job_of(list_take(&validator->waiting_uncached));
    if (!job)
        return;
    validator->uncached = forwarder_open(validator->config, &validator->events,
                                         &validator->finished, &(struct fault){0});
    forwarder_validate(validator->uncached ? validator->uncached : validator->forwarder, job);
}

static void start_jobs(struct validator_thread *validator)
{
    start_uncached_job(validator);
    struct list proofs;
    list_init(&proofs);
    struct validation_job *job;
    while (proofs.count < PROOFS_PER_BATCH && validator->validating < VALIDATIONS_AT_ONCE &&
           (job = validation_job_of(list_take(&validator->waiting)))) {
        validator->validating += job->kind == JOB_VALIDATE;
        if (job->kind == JOB_PROVE)
            list_append(&proofs, &job->link);
        else
            forwarder_validate(validator->forwarder, job);
    }
    check_proofs(validator, &proofs);
}

static void return_finished_jobs(struct validator_thread *validator)
{
    for (struct link *link = list_first(&validator->finished); link;
         link = list_after(&validator->finished, link)) {
        validator->validating -= validation_job_of(link)->kind == JOB_VALIDATE;
        if (validation_job_of(link)->kind == JOB_VALIDATE_UNCACHED) {
            forwarder_close(validator->uncached);
            validator->uncached = NULL;
        }
    }
    pthread_mutex_lock(&validator->lock);
    list_move_all(&validator->finished, &validator->returned);
    pthread_mutex_unlock(&validator->lock);
    eventfd_write(validator->client_fd, 1);
}

static void *run(void *context)
{
    struct validator_thread *validator = context;
    while (!validator->stopped) {
        start_jobs(validator);
        bool has_finished = validator->finished.count > 0;
        if (has_finished)
            return_finished_jobs(validator);
        events_run_once(&validator->events, !has_finished);
    }
    return NULL;
}

static bool fail(int error, struct fault *fault)
{
    return fault_fail(fault, "cannot start a validator thread: %s", strerror(error));
}

static bool open_loop(struct validator_thread *validator, struct fault *fault)
{
    if (validator->wake_fd < 0 || !events_open(&validator->events))
        return fail(errno, fault);
    validator->wake = memory_check(event_new(validator->events.loop, validator->wake_fd,
                                             EV_READ | EV_PERSIST, on_wake, validator));
    return event_add(validator->wake, NULL) == 0 || fail(errno, fault);
}

static bool start_thread(struct validator_thread *validator, struct fault *fault)
{
    int error = thread_start(&validator->thread, run, validator);
    validator->has_thread = error == 0;
    return validator->has_thread || fail(error, fault);
}

struct validator_thread *validator_thread_create(struct unbound_config *config, int wake_fd,
                                                 struct fault *fault)
{
    struct validator_thread *validator = memory_new(1, sizeof *validator);
    *validator = (struct validator_thread){.config = config,
                                           .client_fd = wake_fd,
                                           .wake_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC),
                                           .lock = PTHREAD_MUTEX_INITIALIZER};
    signatures_init(&validator->signatures);
    list_init(&validator->waiting);
    list_init(&validator->waiting_uncached);
    list_init(&validator->finished);
    list_init(&validator->given);
    list_init(&validator->returned);
    if (open_loop(validator, fault))
        validator->forwarder =
            forwarder_open(config, &validator->events, &validator->finished, fault);
    if (validator->forwarder && start_thread(validator, fault))
        return validator;
    validator_thread_destroy(validator);
    return NULL;
}

void validator_thread_destroy(struct validator_thread *validator)
{
    if (validator->has_thread) {
        pthread_mutex_lock(&validator->lock);
        validator->to_stop = true;
        pthread_mutex_unlock(&validator->lock);
        eventfd_write(validator->wake_fd, 1);
        pthread_join(validator->thread, NULL);
    }
    forwarder_close(validator->forwarder);
    forwarder_close(validator->uncached);
    signatures_free(&validator->signatures);
    if (validator->wake)
        event_free(validator->wake);
    events_close(&validator->events);
    if (validator->wake_fd >= 0)
        close(validator->wake_fd);
    free(validator);
}

void validator_thread_give(struct validator_thread *validator, struct list *jobs)
{
    pthread_mutex_lock(&validator->lock);
    list_move_all(jobs, &validator->given);
    pthread_mutex_unlock(&validator->lock);
    eventfd_write(validator->wake_fd, 1);
}

void validator_thread_collect(struct validator_thread *validator, struct list *finished)
{
    pthread_mutex_lock(&validator->lock);
    list_move_all(&validator->returned, finished);
    pthread_mutex_unlock(&validator->lock);
}
