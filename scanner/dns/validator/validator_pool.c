#include "scanner/dns/validator/validator_pool.h"

#include <errno.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "parsers/base/memory.h"

enum { DEFAULT_THREADS_MAX = 8 };

static unsigned count_threads(const struct iterative_settings *settings)
{
    cpu_set_t cores;
    if (settings->threads > 0)
        return settings->threads;
    if (sched_getaffinity(0, sizeof cores, &cores) != 0 || CPU_COUNT(&cores) > DEFAULT_THREADS_MAX)
        return DEFAULT_THREADS_MAX;
    return (unsigned)CPU_COUNT(&cores);
}

static void on_wake(evutil_socket_t fd, short bits, void *context)
{
    (void)bits;
    struct validator_pool *validators = context;
    eventfd_t count;
    eventfd_read(fd, &count);
    struct list ended;
    list_init(&ended);
    for (size_t i = 0; i < validators->count; i++)
        validator_thread_collect(validators->outboxes[i].validator, &ended);
    for (struct validation_job *job; (job = validation_job_of(list_take(&ended)));)
        validators->ended(validators->context, job);
}

bool validator_pool_open(struct validator_pool *validators, struct event_base *loop,
                         const struct dns_settings *settings, struct fault *fault)
{
    unsigned threads = count_threads(&settings->iterative);
    if (!unbound_config_init(&validators->config, settings, threads, fault))
        return false;
    if (validators->config.root.anchors.size == 0)
        return true;
    int fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    if (fd >= 0)
        validators->wake =
            memory_check(event_new(loop, fd, EV_READ | EV_PERSIST, on_wake, validators));
    if (fd < 0 || event_add(validators->wake, NULL) != 0)
        return fault_fail(fault, "cannot start the validator: %s", strerror(errno));
    validators->outboxes = memory_new(threads, sizeof *validators->outboxes);
    for (; validators->count < threads; validators->count++) {
        struct validator_outbox *outbox = &validators->outboxes[validators->count];
        list_init(&outbox->outbox);
        if (!(outbox->validator = validator_thread_create(&validators->config, fd, fault)))
            return false;
    }
    return true;
}

void validator_pool_close(struct validator_pool *validators)
{
    for (size_t i = 0; i < validators->count; i++)
        validator_thread_destroy(validators->outboxes[i].validator);
    free(validators->outboxes);
    if (validators->wake) {
        int fd = event_get_fd(validators->wake);
        event_free(validators->wake);
        close(fd);
    }
    unbound_config_free(&validators->config);
}
