#include "scanner/dns/ports.h"

#include <stdlib.h>

#include "parsers/memory.h"

/* Unbound serves ten TCP connections on each thread unless it is told otherwise. */
enum { UDP_PORTS_MIN = 4, UDP_PORTS_MAX = 512, TCP_CONNECTIONS_MAX = 4 };

/* The first is kept even without a socket, to report why. Others are a luxury, which the limit on
 * open files may deny. */
static bool add_channel(struct ports *ports, struct channel_set *set)
{
    bool tcp = set == &ports->tcp;
    if (set->count == (tcp ? TCP_CONNECTIONS_MAX : UDP_PORTS_MAX))
        return false;
    struct channel *channel = channel_create(ports->network, ports->address, tcp);
    if (set->count > 0 && channel_open(channel) != 0) {
        channel_destroy(channel);
        return false;
    }
    set->channels = memory_resize(set->channels, set->count + 1, sizeof(struct channel *));
    set->current = set->count++;
    set->channels[set->current] = channel;
    return true;
}

/* Gives the next batch of datagrams another port. */
static void rotate(struct ports *ports)
{
    struct channel_set *set = &ports->udp;
    set->queued = 0;
    if (set->count >= UDP_PORTS_MIN || !add_channel(ports, set))
        set->current = (set->current + 1) % set->count;
}

bool ports_have_room(struct ports *ports, bool tcp)
{
    struct channel_set *set = tcp ? &ports->tcp : &ports->udp;
    if (!tcp && set->queued >= UDP_BATCH)
        rotate(ports);
    for (size_t tried = 0; tried < set->count; tried++) {
        if (channel_has_room(set->channels[set->current]))
            return true;
        set->current = (set->current + 1) % set->count;
        set->queued = 0;
    }
    return add_channel(ports, set);
}

int ports_send(struct ports *ports, struct exchange *exchange)
{
    struct channel_set *set = exchange->over_tcp ? &ports->tcp : &ports->udp;
    if (set->count == 0)
        add_channel(ports, set);
    set->queued++;
    return channel_send(set->channels[set->current], exchange);
}

void ports_flush(struct ports *ports)
{
    for (size_t i = 0; i < ports->udp.count; i++)
        channel_flush(ports->udp.channels[i]);
    for (size_t i = 0; i < ports->tcp.count; i++)
        channel_flush(ports->tcp.channels[i]);
    if (ports->udp.queued > 0)
        rotate(ports);
}

void ports_expire(struct ports *ports, usec now)
{
    for (size_t i = 0; i < ports->udp.count; i++)
        channel_expire(ports->udp.channels[i], now);
    for (size_t i = 0; i < ports->tcp.count; i++)
        channel_expire(ports->tcp.channels[i], now);
}

static void free_set(struct channel_set *set)
{
    for (size_t i = 0; i < set->count; i++)
        channel_destroy(set->channels[i]);
    free(set->channels);
}

void ports_free(struct ports *ports)
{
    free_set(&ports->udp);
    free_set(&ports->tcp);
}
