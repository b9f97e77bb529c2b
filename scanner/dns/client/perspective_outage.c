#include "scanner/dns/client/perspective_outage.h"

/* The outage has gone on too long once the last of those that are down has had its time. */
static bool wait_for_quorum(const struct perspective_outage *outage, uint32_t up,
                            struct fault *fault)
{
    struct buffer list = {0};
    bool waits = false;
    for (size_t i = 0; i < outage->perspectives->count; i++) {
        const struct perspective *perspective = &outage->perspectives->items[i];
        if (up >> i & 1)
            continue;
        waits |= client_check(outage->clients[i], &(struct fault){0});
        buffer_printf(&list, "%s%s at %s (%s)", list.size ? ", " : "", perspective->id,
                      perspective->resolver.text, outage->clients[i]->last_error);
    }
    if (!waits)
        fault_fail(fault, "too many perspectives are down for a quorum: %.*s",
                   SPAN_ARG(buffer_span(&list)));
    buffer_free(&list);
    return waits;
}

/* A client that has started tells the user by itself when it goes down. */
static void skip_perspective(struct perspective_outage *outage, size_t index)
{
    struct client *client = outage->clients[index];
    if (!client->started && !(outage->skipped >> index & 1))
        log_warn(outage->logger, "perspective %s is down, and counts against every row: %s",
                 outage->perspectives->items[index].id, client->last_error);
    outage->skipped |= 1U << index;
    client_fail_waiting(client);
}

bool perspective_outage_review(struct perspective_outage *outage, struct fault *fault)
{
    uint32_t up = 0;
    for (size_t i = 0; i < outage->perspectives->count; i++)
        up |= (uint32_t)!outage->clients[i]->is_down << i;
    if (!perspectives_make_quorum(outage->perspectives, up))
        return wait_for_quorum(outage, up, fault);
    for (size_t i = 0; i < outage->perspectives->count; i++)
        if (!(up >> i & 1))
            skip_perspective(outage, i);
    return true;
}
