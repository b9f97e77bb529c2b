#include "scanner/dns/control/agenda.h"

struct wakeup *wakeup_take(struct list *queue)
{
    struct link *link = list_take(queue);
    struct wakeup *wakeup = link ? CONTAINER_OF(link, struct wakeup, link) : NULL;
    if (wakeup)
        wakeup->list = NULL;
    return wakeup;
}

void agenda_init(struct agenda *agenda, usec now)
{
    for (size_t i = 0; i < AGENDA_SLOTS; i++)
        list_init(&agenda->slots[i]);
    list_init(&agenda->ready);
    agenda->tick = now / MILLISECOND;
}

/* What is due after a whole turn of the wheel is set again when its slot comes up. */
void agenda_set(struct agenda *agenda, struct wakeup *wakeup, usec due)
{
    usec tick = usec_max((due + MILLISECOND - 1) / MILLISECOND, agenda->tick + 1);
    wakeup->due = due;
    wakeup_queue(wakeup,
                 &agenda->slots[usec_min(tick, agenda->tick + AGENDA_SLOTS - 1) % AGENDA_SLOTS]);
}

void agenda_wake_all(struct agenda *agenda, struct list *queue)
{
    for (struct wakeup *wakeup; (wakeup = wakeup_take(queue));)
        wakeup_queue(wakeup, &agenda->ready);
}

void agenda_advance(struct agenda *agenda, usec time)
{
    while (agenda->tick < time / MILLISECOND) {
        struct list *slot = &agenda->slots[++agenda->tick % AGENDA_SLOTS];
        for (struct wakeup *wakeup; (wakeup = wakeup_take(slot));) {
            if (wakeup->due > agenda->tick * MILLISECOND)
                agenda_set(agenda, wakeup, wakeup->due);
            else
                wakeup_queue(wakeup, &agenda->ready);
        }
    }
}

usec agenda_pause(const struct agenda *agenda, usec now, usec most)
{
    usec tick = agenda->tick + 1;
    while (tick * MILLISECOND < now + most && agenda->slots[tick % AGENDA_SLOTS].count == 0)
        tick++;
    return agenda->ready.count > 0 ? 0 : usec_max(0, tick * MILLISECOND - now);
}
