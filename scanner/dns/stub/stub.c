#include "scanner/dns/stub/stub.h"

#include <stdlib.h>

#include "parsers/base/memory.h"
#include "scanner/dns/stub/channel.h"

/* Unbound serves ten TCP connections on each thread unless it is told otherwise. */
enum { UDP_PORTS_MIN = 4, UDP_PORTS_MAX = 512, TCP_CONNECTIONS_MAX = 4 };

struct channel_set {
    struct channel **channels;
    size_t count;
    size_t current;
    size_t queued; /* On the current one, since it was flushed. */
};

struct stub {
    struct engine engine;
    struct network *network;
    const struct address *address;
    struct inbox *inbox;
    struct channel_set udp;
    struct channel_set tcp;
};

/* The first is kept even without a socket, to report why. Others are a luxury, which the limit on
 * open files may deny. */
static bool add_channel(struct stub *stub, struct channel_set *set)
{
    bool tcp = set == &stub->tcp;
    if (set->count == (tcp ? TCP_CONNECTIONS_MAX : UDP_PORTS_MAX))
        return false;
    struct channel *channel = channel_create(stub->network, stub->address, stub->inbox, tcp);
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
static void rotate(struct stub *stub)
{
    struct channel_set *set = &stub->udp;
    set->queued = 0;
    if (set->count >= UDP_PORTS_MIN || !add_channel(stub, set))
        set->current = (set->current + 1) % set->count;
}

static bool has_room(struct engine *engine, const struct exchange *exchange)
{
    struct stub *stub = (struct stub *)engine;
    bool tcp = exchange->over_tcp;
    struct channel_set *set = tcp ? &stub->tcp : &stub->udp;
    if (!tcp && set->queued >= UDP_BATCH)
        rotate(stub);
    for (size_t tried = 0; tried < set->count; tried++) {
        if (channel_has_room(set->channels[set->current]))
            return true;
        set->current = (set->current + 1) % set->count;
        set->queued = 0;
    }
    return add_channel(stub, set);
}

static int send_query(struct engine *engine, struct exchange *exchange)
{
    struct stub *stub = (struct stub *)engine;
    struct channel_set *set = exchange->over_tcp ? &stub->tcp : &stub->udp;
    if (set->count == 0)
        add_channel(stub, set);
    set->queued++;
    return channel_send(set->channels[set->current], exchange);
}

static void flush(struct engine *engine)
{
    struct stub *stub = (struct stub *)engine;
    for (size_t i = 0; i < stub->udp.count; i++)
        channel_flush(stub->udp.channels[i]);
    for (size_t i = 0; i < stub->tcp.count; i++)
        channel_flush(stub->tcp.channels[i]);
    if (stub->udp.queued > 0)
        rotate(stub);
}

static void expire(struct engine *engine, usec now)
{
    struct stub *stub = (struct stub *)engine;
    for (size_t i = 0; i < stub->udp.count; i++)
        channel_expire(stub->udp.channels[i], now);
    for (size_t i = 0; i < stub->tcp.count; i++)
        channel_expire(stub->tcp.channels[i], now);
}

static void free_set(struct channel_set *set)
{
    for (size_t i = 0; i < set->count; i++)
        channel_destroy(set->channels[i]);
    free(set->channels);
}

static void destroy(struct engine *engine)
{
    struct stub *stub = (struct stub *)engine;
    free_set(&stub->udp);
    free_set(&stub->tcp);
    free(stub->inbox);
    free(stub);
}

struct engine *stub_create(struct network *network, const struct address *address)
{
    struct stub *stub = memory_new(1, sizeof *stub);
    *stub = (struct stub){
        {has_room, send_query, flush, expire, destroy}, network, address, .inbox = inbox_create()};
    return &stub->engine;
}
