#include "scanner/dns/validator/lanes.h"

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
    struct lanes *lanes = context;
    eventfd_t count;
    eventfd_read(fd, &count);
    struct list ended;
    list_init(&ended);
    for (size_t i = 0; i < lanes->count; i++)
        lane_collect(lanes->posts[i].lane, &ended);
    for (struct inquiry *inquiry; (inquiry = inquiry_of(list_take(&ended)));)
        lanes->ended(lanes->context, inquiry);
}

bool lanes_open(struct lanes *lanes, struct event_base *loop, const struct dns_settings *settings,
                struct fault *fault)
{
    unsigned threads = count_threads(&settings->iterative);
    if (!recipe_init(&lanes->recipe, settings, threads, fault))
        return false;
    if (lanes->recipe.root.anchors.size == 0)
        return true;
    int fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    if (fd >= 0)
        lanes->wake = memory_check(event_new(loop, fd, EV_READ | EV_PERSIST, on_wake, lanes));
    if (fd < 0 || event_add(lanes->wake, NULL) != 0)
        return fault_fail(fault, "cannot start the validator: %s", strerror(errno));
    lanes->posts = memory_new(threads, sizeof *lanes->posts);
    for (; lanes->count < threads; lanes->count++) {
        struct lane_post *post = &lanes->posts[lanes->count];
        list_init(&post->outbox);
        if (!(post->lane = lane_create(&lanes->recipe, fd, fault)))
            return false;
    }
    return true;
}

void lanes_close(struct lanes *lanes)
{
    for (size_t i = 0; i < lanes->count; i++)
        lane_destroy(lanes->posts[i].lane);
    free(lanes->posts);
    if (lanes->wake) {
        int fd = event_get_fd(lanes->wake);
        event_free(lanes->wake);
        close(fd);
    }
    recipe_free(&lanes->recipe);
}
