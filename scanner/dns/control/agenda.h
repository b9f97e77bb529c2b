/* Things that wait: for a time, in some queue, or for their turn to run. */
#pragma once

#include "parsers/base/clock.h"
#include "parsers/base/list.h"

/* It waits in one place at most. Each call below takes it from where it was. */
struct wakeup {
    struct link link;
    struct list *list; /* That it is in, or NULL. */
    usec due;
    void (*ring)(struct wakeup *wakeup, void *context);
};

enum { AGENDA_SLOTS = 1024 };

/* It must not move. */
struct agenda {
    struct list slots[AGENDA_SLOTS]; /* A wheel of milliseconds. */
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

void agenda_init(struct agenda *agenda, usec now);
void agenda_set(struct agenda *agenda, struct wakeup *wakeup, usec due);

/* Makes ready all that wait in `queue`. */
void agenda_wake_all(struct agenda *agenda, struct list *queue);

/* Makes ready what was due at `time`. */
void agenda_advance(struct agenda *agenda, usec time);

/* How long it is from `now` until something is due, or `most`. */
usec agenda_pause(const struct agenda *agenda, usec now, usec most);
