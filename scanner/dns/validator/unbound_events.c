#include "scanner/dns/validator/unbound_events.h"

#include <event2/event_struct.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "parsers/base/memory.h"

_Static_assert(UB_EV_TIMEOUT == EV_TIMEOUT && UB_EV_READ == EV_READ && UB_EV_WRITE == EV_WRITE &&
                   UB_EV_PERSIST == EV_PERSIST,
               "the bits are passed on as they are");

typedef void handler(int fd, short bits, void *context);

struct unbound_watch {
    struct ub_event for_unbound;
    struct events *events;
    struct event event;
    int fd;
    short bits;
    handler *handle;
    void *context;
    bool is_reading;
    struct link link;
    struct sockaddr_in address; /* The socket's own. Its port is 0 until it is first needed. */
};

static void on_event(evutil_socket_t fd, short bits, void *context)
{
    struct unbound_watch *watch = context;
    watch->handle(fd, bits, watch->context);
}

static void add_bits(struct ub_event *event, short bits)
{
    struct unbound_watch *watch = (struct unbound_watch *)event;
    watch->bits = (short)(watch->bits | bits);
}

static void remove_bits(struct ub_event *event, short bits)
{
    struct unbound_watch *watch = (struct unbound_watch *)event;
    watch->bits = (short)(watch->bits & ~bits);
}

static void set_fd(struct ub_event *event, int fd)
{
    ((struct unbound_watch *)event)->fd = fd;
}

static int stop(struct ub_event *event)
{
    struct unbound_watch *watch = (struct unbound_watch *)event;
    if (watch->is_reading)
        list_remove(&watch->events->readers, &watch->link);
    watch->is_reading = false;
    return event_initialized(&watch->event) ? event_del(&watch->event) : 0;
}

static int start(struct ub_event *event, struct timeval *timeout)
{
    struct unbound_watch *watch = (struct unbound_watch *)event;
    stop(event);
    watch->address.sin_port = 0;
    watch->is_reading = watch->bits & EV_READ;
    if (watch->is_reading)
        list_append(&watch->events->readers, &watch->link);
    event_assign(&watch->event, watch->events->loop, watch->fd, watch->bits, on_event, watch);
    return event_add(&watch->event, timeout);
}

static int start_timer(struct ub_event *event, struct ub_event_base *base, handler *handle,
                       void *context, struct timeval *timeout)
{
    (void)base;
    struct unbound_watch *watch = (struct unbound_watch *)event;
    watch->fd = -1;
    watch->bits = EV_TIMEOUT;
    watch->handle = handle;
    watch->context = context;
    return start(event, timeout);
}

static void destroy(struct ub_event *event)
{
    stop(event);
    free(event);
}

static struct ub_event *create(struct ub_event_base *base, int fd, short bits, handler *handle,
                               void *context)
{
    static const struct ub_event_vmt methods = {
        .add_bits = add_bits,
        .del_bits = remove_bits,
        .set_fd = set_fd,
        .free = destroy,
        .add = start,
        .del = stop,
        .add_timer = start_timer,
        .del_timer = stop,
    };
    struct unbound_watch *watch = memory_check(malloc(sizeof *watch));
    *watch =
        (struct unbound_watch){.for_unbound = {UB_EVENT_MAGIC, (struct ub_event_vmt *)&methods},
                               .events = (struct events *)base,
                               .fd = fd,
                               .bits = bits,
                               .handle = handle,
                               .context = context};
    return &watch->for_unbound;
}

/* Contrary to its header, libunbound frees the base when a context fails to start. */
static void ignore_free(struct ub_event_base *base)
{
    (void)base;
}

bool events_open(struct events *events)
{
    static const struct ub_event_base_vmt methods = {.free = ignore_free, .new_event = create};
    struct event_config *config = memory_check(event_config_new());
    event_config_set_flag(config, EVENT_BASE_FLAG_NOLOCK);
    *events = (struct events){.for_unbound = {UB_EVENT_MAGIC, (struct ub_event_base_vmt *)&methods},
                              .loop = event_base_new_with_config(config)};
    event_config_free(config);
    list_init(&events->readers);
    return events->loop;
}

void events_close(struct events *events)
{
    if (events->loop)
        event_base_free(events->loop);
}

void events_run_once(struct events *events, bool waits)
{
    event_base_loop(events->loop, waits ? EVLOOP_ONCE : EVLOOP_ONCE | EVLOOP_NONBLOCK);
}

bool events_have_socket(struct events *events, const struct sockaddr_in *address)
{
    for (struct link *link = list_first(&events->readers); link;
         link = list_after(&events->readers, link)) {
        struct unbound_watch *watch = CONTAINER_OF(link, struct unbound_watch, link);
        if (!watch->address.sin_port)
            getsockname(watch->fd, (struct sockaddr *)&watch->address,
                        &(socklen_t){sizeof *address});
        if (watch->address.sin_port == address->sin_port &&
            watch->address.sin_addr.s_addr == address->sin_addr.s_addr)
            return true;
    }
    return false;
}
