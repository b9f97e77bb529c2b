#include "scanner/dns/control/timer_wheel.h"

void timer_wheel_init(struct timer_wheel *timers, usec now)
{
    for (size_t i = 0; i < TIMER_WHEEL_SLOTS; i++)
        list_init(&timers->slots[i]);
    list_init(&timers->ready);
    timers->tick = now / MILLISECOND;
}

/* What is due after a whole turn of the wheel is set again when its slot comes up. */
void timer_wheel_set(struct timer_wheel *timers, struct wakeup *wakeup, usec due)
{
    usec tick = usec_max((due + MILLISECOND - 1) / MILLISECOND, timers->tick + 1);
    wakeup_queue(
        wakeup,
        &timers->slots[usec_min(tick, timers->tick + TIMER_WHEEL_SLOTS - 1) % TIMER_WHEEL_SLOTS]);
    wakeup->due = due;
}

void timer_wheel_wake_all(struct timer_wheel *timers, struct list *waiters)
{
    for (struct wakeup *wakeup; (wakeup = wakeup_take(waiters));)
        wakeup_queue(wakeup, &timers->ready);
}

void timer_wheel_advance(struct timer_wheel *timers, usec time)
{
    while (timers->tick < time / MILLISECOND) {
        struct list *slot = &timers->slots[++timers->tick % TIMER_WHEEL_SLOTS];
        for (struct wakeup *wakeup; (wakeup = wakeup_take(slot));) {
            if (wakeup->due > timers->tick * MILLISECOND)
                timer_wheel_set(timers, wakeup, wakeup->due);
            else
                wakeup_queue(wakeup, &timers->ready);
        }
    }
}

usec timer_wheel_pause(const struct timer_wheel *timers, usec now, usec most)
{
    usec tick = timers->tick + 1;
    while (tick * MILLISECOND < now + most && timers->slots[tick % TIMER_WHEEL_SLOTS].count == 0)
        tick++;
    return timers->ready.count > 0 ? 0 : usec_max(0, tick * MILLISECOND - now);
}
