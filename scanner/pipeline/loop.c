#include "scanner/pipeline/loop.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "parsers/base/memory.h"

static void on_wake(evutil_socket_t fd, short events, void *context)
{
    (void)events, (void)context;
    eventfd_t count;
    eventfd_read(fd, &count);
}

static void on_signal(evutil_socket_t number, short events, void *context)
{
    (void)events;
    ((struct loop *)context)->signal = number;
}

/* The timer has only to end the turn. */
static void on_timer(evutil_socket_t fd, short events, void *context)
{
    (void)fd, (void)events, (void)context;
}

/* The default clock ticks every few milliseconds, which is many round trips on loopback. */
static struct event_base *make_base(void)
{
    struct event_config *config = memory_check(event_config_new());
    event_config_set_flag(config, EVENT_BASE_FLAG_PRECISE_TIMER);
    struct event_base *base = event_base_new_with_config(config);
    event_config_free(config);
    return base;
}

static bool is_under_nohup(void)
{
    struct sigaction action;
    return sigaction(SIGHUP, NULL, &action) == 0 && action.sa_handler == SIG_IGN;
}

static bool fail(struct fault *fault)
{
    return fault_fail(fault, "the event loop failed: %s", strerror(errno));
}

static bool open_events(struct loop *loop)
{
    static const int numbers[STOP_SIGNAL_COUNT] = {SIGINT, SIGTERM, SIGHUP};
    loop->wake = event_new(loop->base, loop->wake_fd, EV_READ | EV_PERSIST, on_wake, NULL);
    loop->timer = evtimer_new(loop->base, on_timer, NULL);
    bool open = loop->wake && loop->timer && event_add(loop->wake, NULL) == 0;
    for (size_t i = 0; open && i < STOP_SIGNAL_COUNT; i++)
        open = (numbers[i] == SIGHUP && is_under_nohup()) ||
               ((loop->signals[i] = evsignal_new(loop->base, numbers[i], on_signal, loop)) &&
                event_add(loop->signals[i], NULL) == 0);
    return open;
}

bool loop_open(struct loop *loop, struct fault *fault)
{
    *loop = (struct loop){.wake_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC)};
    return (loop->wake_fd >= 0 && (loop->base = make_base()) && open_events(loop)) ||
           fault_fail(fault, "cannot start the event loop: %s", strerror(errno));
}

void loop_close(struct loop *loop)
{
    for (size_t i = 0; i < STOP_SIGNAL_COUNT && loop->signals[i]; i++)
        event_free(loop->signals[i]);
    if (loop->wake)
        event_free(loop->wake);
    if (loop->timer)
        event_free(loop->timer);
    if (loop->base)
        event_base_free(loop->base);
    if (loop->wake_fd >= 0)
        close(loop->wake_fd);
}

bool loop_turn(struct loop *loop, usec wait, struct fault *fault)
{
    if (wait && evtimer_add(loop->timer, (&(struct timeval){wait / SECOND, wait % SECOND})) != 0)
        return fail(fault);
    return event_base_loop(loop->base, wait ? EVLOOP_ONCE : EVLOOP_ONCE | EVLOOP_NONBLOCK) >= 0 ||
           fail(fault);
}
