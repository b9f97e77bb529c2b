/* A deferred callback, which waits in a plain list or in a priority queue by oldest row. */
#pragma once

#include <stdint.h>

#include "parsers/base/clock.h"
#include "parsers/base/list.h"

/* It waits in one place at most. Each call that queues it takes it from where it was. */
struct wakeup {
    void (*callback)(struct wakeup *wakeup, void *context);
    uint64_t row; /* The number of the oldest row that waits for it. */

    struct list *list;       /* The list that it is in, or NULL. */
    struct row_queue *queue; /* The row queue that it is in, or NULL. */
    union {
        struct { /* In a list. */
            struct link link;
            usec due;               /* If the list is a timer wheel's. */
            struct wakeup *awaited; /* See wakeup_await(). */
        };
        struct { /* In a row queue. The `previous` of a first child is its parent. */
            struct wakeup *child, *sibling, *previous;
        };
    };
};

/* A priority queue by `row`, lowest first. Zeroed, it is empty. */
struct row_queue {
    struct wakeup *first;
    size_t count;
};

void row_queue_add(struct row_queue *queue, struct wakeup *wakeup);

/* Takes a wakeup out of the row queue that it is in. */
void row_queue_remove(struct wakeup *wakeup);

static inline void wakeup_cancel(struct wakeup *wakeup)
{
    if (wakeup->list)
        list_remove(wakeup->list, &wakeup->link);
    else if (wakeup->queue)
        row_queue_remove(wakeup);
    wakeup->list = NULL;
}

static inline void wakeup_queue(struct wakeup *wakeup, struct list *list)
{
    wakeup_cancel(wakeup);
    list_append(wakeup->list = list, &wakeup->link);
    wakeup->awaited = NULL;
}

/* Removes the first of a list. NULL if it is empty. */
struct wakeup *wakeup_take(struct list *list);

/* Appends `wakeup` to the list of those that wait for the work of `awaited`, which inherits its row
 * if that is older. The list must be emptied before `awaited` is freed. */
void wakeup_await(struct wakeup *wakeup, struct list *waiters, struct wakeup *awaited);

/* If `row` is older, gives it to the wakeup and to all that this waits for. */
void wakeup_promote(struct wakeup *wakeup, uint64_t row);
