/* Things that wait: for a time, in some queue, or for their turn to run. */
#pragma once

#include "parsers/base/clock.h"
#include "parsers/base/list.h"

/* It waits in one place at most. Each call below takes it from where it was. */
struct wakeup {
    struct link link;
    struct list *list; /* That it is in, or NULL. */
    usec due;
    void (*callback)(struct wakeup *wakeup, void *context);
};

enum { TIMER_WHEEL_SLOTS = 1024 };

/* It must not move. */
struct timer_wheel {
    struct list slots[TIMER_WHEEL_SLOTS]; /* A wheel of milliseconds. */
    usec tick;
    struct list ready;
};

static inline void wakeup_cancel(struct wakeup *wakeup)
{
    if (wakeup->list)
        list_remove(wakeup->list, &wakeup->link);
    wakeup->list = NULL;
}

static inline void wakeup_queue(struct wakeup *wakeup, struct list *queue)
{
    wakeup_cancel(wakeup);
    list_append(wakeup->list = queue, &wakeup->link);
}

/* NULL if the queue is empty. */
struct wakeup *wakeup_take(struct list *queue);

void timer_wheel_init(struct timer_wheel *timers, usec now);
void timer_wheel_set(struct timer_wheel *timers, struct wakeup *wakeup, usec due);

/* Makes ready all that wait in `queue`. */
void timer_wheel_wake_all(struct timer_wheel *timers, struct list *queue);

/* Makes ready what was due at `time`. */
void timer_wheel_advance(struct timer_wheel *timers, usec time);

/* How long it is from `now` until something is due, or `most`. */
usec timer_wheel_pause(const struct timer_wheel *timers, usec now, usec most);
