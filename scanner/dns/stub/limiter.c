#include "scanner/dns/stub/limiter.h"

#include <math.h>
#include <search.h>

#include "parsers/base/memory.h"

/* How much a late call may make up for. More would be a burst. */
#define CATCH_UP (20 * MILLISECOND)

struct limited_zone {
    uint64_t hash;
    usec due_at;
    struct list held;
    struct link link;
};

static int compare(const void *a, const void *b)
{
    uint64_t first = ((const struct limited_zone *)a)->hash,
             second = ((const struct limited_zone *)b)->hash;
    return (first > second) - (first < second);
}

static void leave(void *zone)
{
    (void)zone;
}

void limiter_init(struct limiter *limiter, double rate)
{
    *limiter = (struct limiter){.interval = (usec)ceil((double)SECOND / rate),
                                .pool.size = sizeof(struct limited_zone)};
    list_init(&limiter->turns);
}

void limiter_free(struct limiter *limiter)
{
    tdestroy(limiter->zones, leave);
    pool_free(&limiter->pool, NULL);
}

bool limiter_admit(struct limiter *limiter, uint64_t zone, struct link *link, usec now)
{
    struct limited_zone *fresh = pool_take(&limiter->pool);
    fresh->hash = zone;
    struct limited_zone *found =
        *(struct limited_zone **)memory_check(tsearch(fresh, &limiter->zones, compare));
    if (found != fresh) {
        pool_give(&limiter->pool, fresh);
        list_append(&found->held, link);
        return false;
    }
    fresh->due_at = now + limiter->interval;
    list_init(&fresh->held);
    list_append(&limiter->turns, &fresh->link);
    return true;
}

void limiter_release(struct limiter *limiter, usec now, struct list *released)
{
    for (struct link *link; (link = list_first(&limiter->turns));) {
        struct limited_zone *zone = CONTAINER_OF(link, struct limited_zone, link);
        if (zone->due_at > now)
            return;
        list_remove(&limiter->turns, link);
        zone->due_at = usec_max(zone->due_at, now - CATCH_UP);
        for (; zone->due_at <= now && zone->held.count > 0; zone->due_at += limiter->interval)
            list_append(released, list_take(&zone->held));
        if (zone->due_at > now) {
            list_append(&limiter->turns, link);
        } else {
            tdelete(zone, &limiter->zones, compare);
            pool_give(&limiter->pool, zone);
        }
    }
}
