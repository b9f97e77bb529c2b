/* Timers with a resolution of a millisecond, and the list of wakeups that are ready to run. */
#pragma once

#include "scanner/dns/control/wakeup.h"

enum { TIMER_WHEEL_SLOTS = 1024 };

/* It must not move. */
struct timer_wheel {
    struct list slots[TIMER_WHEEL_SLOTS]; /* One for each millisecond, reused in a circle. */
    usec tick;                            /* The last millisecond that was handled. */
    struct list ready;                    /* The owner takes these and runs them. */
};

void timer_wheel_init(struct timer_wheel *timers, usec now);
void timer_wheel_set(struct timer_wheel *timers, struct wakeup *wakeup, usec due);

/* Moves every wakeup of `waiters` to the ready list. */
void timer_wheel_wake_all(struct timer_wheel *timers, struct list *waiters);

/* Moves the timers that were due at `time` to the ready list. */
void timer_wheel_advance(struct timer_wheel *timers, usec time);

/* How long it is from `now` until the next timer is due, but no longer than `most`. */
usec timer_wheel_pause(const struct timer_wheel *timers, usec now, usec most);
