#include "scanner/dns/validator/lane.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unbound.h>
#include <unistd.h>

#include "parsers/base/memory.h"
#include "scanner/dns/validator/events.h"

enum { UNBOUND_BOGUS = 1, UNBOUND_SECURE = 2 }; /* See ub_resolve_event(). */

struct lane {
    struct recipe *recipe;
    int client_fd;
    int wake_fd;
    pthread_t thread;
    bool has_thread;

    /* The thread's own. */
    struct events events;
    struct event *wake;
    struct ub_ctx *context;
    struct list ended;
    bool dropping;
    bool stopped;

    /* Under the lock. */
    pthread_mutex_t lock;
    struct list given;
    struct list returned;
    bool to_renew;
    bool to_stop;
};

static void move_all(struct list *from, struct list *to)
{
    for (struct link *link; (link = list_take(from));)
        list_append(to, link);
}

/* A bogus answer comes as NOERROR and with its records, so `security` has the first word. */
static void on_result(void *context, int rcode, void *message, int size, int security,
                      char *why_bogus, // NOLINT(readability-non-const-parameter)
                      int rate_limited)
{
    (void)why_bogus, (void)rate_limited;
    struct lookup *lookup = context;
    struct lane *lane = lookup->lane;
    if (lane->dropping) {
        lookup->outcome = OUTCOME_DROPPED;
    } else if (security == UNBOUND_BOGUS) {
        lookup->outcome = OUTCOME_BOGUS;
    } else if (rcode != RCODE_NOERROR) {
        lookup->outcome = OUTCOME_FAILED;
    } else {
        lookup->outcome = security == UNBOUND_SECURE ? OUTCOME_SECURE : OUTCOME_INSECURE;
        lookup->message.size = 0;
        buffer_put_bytes(&lookup->message, message, (size_t)size);
    }
    list_append(&lane->ended, &lookup->link);
}

static void ask(struct lane *lane, struct lookup *lookup)
{
    size_t ended_before = lane->ended.count;
    const char *name = lookup->name[0] ? lookup->name : ".";
    if (ub_resolve_event(lane->context, name, (int)lookup->type, DNS_CLASS_IN, lookup, on_result,
                         NULL) != UB_NOERROR)
        on_result(lookup, RCODE_SERVFAIL, NULL, 0, 0, NULL, 0);
    lookup->from_cache = lane->ended.count > ended_before;
}

static void replace_context(struct lane *lane, struct ub_ctx *next)
{
    lane->dropping = true;
    context_destroy(lane->recipe, lane->context);
    lane->dropping = false;
    lane->context = next;
}

static void on_wake(evutil_socket_t fd, short bits, void *context)
{
    (void)bits;
    struct lane *lane = context;
    eventfd_t count;
    eventfd_read(fd, &count);

    struct list given;
    list_init(&given);
    pthread_mutex_lock(&lane->lock);
    move_all(&lane->given, &given);
    bool renew = lane->to_renew;
    lane->to_renew = false;
    lane->stopped = lane->to_stop;
    pthread_mutex_unlock(&lane->lock);
    if (lane->stopped)
        return;

    /* If the user's settings have become unreadable, the old context has to do. */
    struct ub_ctx *next =
        renew ? context_create(lane->recipe, &lane->events.for_unbound, &(struct fault){0}) : NULL;
    if (next)
        replace_context(lane, next);
    for (struct link *link; (link = list_take(&given));)
        ask(lane, CONTAINER_OF(link, struct lookup, link));
}

static void *run(void *context)
{
    struct lane *lane = context;
    while (!lane->stopped) {
        events_turn(&lane->events);
        if (lane->ended.count > 0) {
            pthread_mutex_lock(&lane->lock);
            move_all(&lane->ended, &lane->returned);
            pthread_mutex_unlock(&lane->lock);
            eventfd_write(lane->client_fd, 1);
        }
    }
    return NULL;
}

static bool fail(int error, struct fault *fault)
{
    return fault_fail(fault, "cannot start a thread for --iterative: %s", strerror(error));
}

static bool open_loop(struct lane *lane, struct fault *fault)
{
    if (lane->wake_fd < 0 || !events_open(&lane->events))
        return fail(errno, fault);
    lane->wake = memory_check(
        event_new(lane->events.loop, lane->wake_fd, EV_READ | EV_PERSIST, on_wake, lane));
    return event_add(lane->wake, NULL) == 0 || fail(errno, fault);
}

/* Signals are for the main thread. */
static bool start_thread(struct lane *lane, struct fault *fault)
{
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int error = pthread_create(&lane->thread, NULL, run, lane);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    lane->has_thread = error == 0;
    return lane->has_thread || fail(error, fault);
}

struct lane *lane_create(struct recipe *recipe, int wake_fd, struct fault *fault)
{
    struct lane *lane = memory_new(1, sizeof *lane);
    *lane = (struct lane){.recipe = recipe,
                          .client_fd = wake_fd,
                          .wake_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC),
                          .lock = PTHREAD_MUTEX_INITIALIZER};
    list_init(&lane->ended);
    list_init(&lane->given);
    list_init(&lane->returned);
    if (open_loop(lane, fault))
        lane->context = context_create(recipe, &lane->events.for_unbound, fault);
    if (lane->context && start_thread(lane, fault))
        return lane;
    lane_destroy(lane);
    return NULL;
}

void lane_destroy(struct lane *lane)
{
    if (lane->has_thread) {
        pthread_mutex_lock(&lane->lock);
        lane->to_stop = true;
        pthread_mutex_unlock(&lane->lock);
        eventfd_write(lane->wake_fd, 1);
        pthread_join(lane->thread, NULL);
    }
    replace_context(lane, NULL);
    if (lane->wake)
        event_free(lane->wake);
    events_close(&lane->events);
    if (lane->wake_fd >= 0)
        close(lane->wake_fd);
    free(lane);
}

void lane_give(struct lane *lane, struct list *lookups, bool renew)
{
    pthread_mutex_lock(&lane->lock);
    move_all(lookups, &lane->given);
    lane->to_renew |= renew;
    pthread_mutex_unlock(&lane->lock);
    eventfd_write(lane->wake_fd, 1);
}

void lane_collect(struct lane *lane, struct list *ended)
{
    pthread_mutex_lock(&lane->lock);
    move_all(&lane->returned, ended);
    pthread_mutex_unlock(&lane->lock);
}

usec lane_heard_at(const struct lane *lane)
{
    return lane->events.heard_at;
}
