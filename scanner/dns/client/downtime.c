#include "scanner/dns/client/downtime.h"

/* The outage has gone on too long once the last of those that are down has had its time. */
static bool wait_for_quorum(const struct downtime *downtime, uint32_t up, struct fault *fault)
{
    struct buffer list = {0};
    bool waits = false;
    for (size_t i = 0; i < downtime->perspectives->count; i++) {
        const struct perspective *perspective = &downtime->perspectives->items[i];
        if (up >> i & 1)
            continue;
        waits |= client_check(downtime->clients[i], &(struct fault){0});
        buffer_printf(&list, "%s%s at %s (%s)", list.size ? ", " : "", perspective->id,
                      perspective->resolver.text, downtime->clients[i]->trouble);
    }
    if (!waits)
        fault_fail(fault, "too many perspectives are down for a quorum: %.*s",
                   SPAN_ARG(buffer_span(&list)));
    buffer_free(&list);
    return waits;
}

/* A client that has started tells the user by itself when it goes down. */
static void do_without(struct downtime *downtime, size_t index)
{
    struct client *client = downtime->clients[index];
    if (!client->started && !(downtime->done_without >> index & 1))
        console_warn(downtime->console, "perspective %s is down, and counts against every row: %s",
                     downtime->perspectives->items[index].id, client->trouble);
    downtime->done_without |= 1U << index;
    client_fail_waiting(client);
}

bool downtime_review(struct downtime *downtime, struct fault *fault)
{
    uint32_t up = 0;
    for (size_t i = 0; i < downtime->perspectives->count; i++)
        up |= (uint32_t)!downtime->clients[i]->is_down << i;
    if (!perspectives_make_quorum(downtime->perspectives, up))
        return wait_for_quorum(downtime, up, fault);
    for (size_t i = 0; i < downtime->perspectives->count; i++)
        if (!(up >> i & 1))
            do_without(downtime, i);
    return true;
}
