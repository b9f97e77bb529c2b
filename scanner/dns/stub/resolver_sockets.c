#include "scanner/dns/stub/resolver_sockets.h"

#include <stdlib.h>

#include "parsers/base/memory.h"
#include "scanner/dns/transport/channel.h"

/* Unbound serves ten connections on each thread unless it is told otherwise, and lets further ones
 * wait. Only a TLS handshake shows that one has been accepted, so more connections are safe only
 * over TLS. */
enum { UDP_PORTS_MIN = 4, UDP_PORTS_MAX = 512, TCP_CONNECTIONS_MAX = 4, TLS_CONNECTIONS_MAX = 64 };

#define HANDSHAKE_INTERVAL (20 * MILLISECOND)

struct channel_set {
    struct channel **channels;
    size_t count;
    size_t current;
    size_t queued; /* On the current one, since it was flushed. */
};

struct resolver_sockets {
    struct upstream upstream;
    struct network *network;
    const struct address *address;
    struct datagram_slots *slots;
    struct tls_context *tls; /* If it is set, every query goes over TLS. */
    usec connected_at;
    struct channel_set udp, tcp;
    struct channel_set retired; /* Of both kinds. */
};

static void add_to_set(struct channel_set *set, struct channel *channel)
{
    set->current = set->count;
    ARRAY_APPEND(set->channels, set->count, channel);
}

static struct channel *take_from_set(struct channel_set *set, size_t index)
{
    struct channel *channel = set->channels[index];
    set->channels[index] = set->channels[--set->count];
    set->current = 0;
    return channel;
}

/* The first channel is kept even without a socket, to report the error. Further ones are optional,
 * since the limit on open files may not allow them. */
static bool add_channel(struct resolver_sockets *sockets, struct channel_set *set)
{
    bool tcp = set == &sockets->tcp;
    if (set->count == (sockets->tls ? TLS_CONNECTIONS_MAX
                       : tcp        ? TCP_CONNECTIONS_MAX
                                    : UDP_PORTS_MAX))
        return false;
    struct channel *channel =
        channel_create(sockets->network, sockets->address, sockets->slots, sockets->tls, tcp);
    if (set->count > 0 && channel_open(channel) != 0) {
        channel_destroy(channel);
        return false;
    }
    add_to_set(set, channel);
    return true;
}

/* Gives the next batch of datagrams another port. */
static void rotate(struct resolver_sockets *sockets)
{
    struct channel_set *set = &sockets->udp;
    set->queued = 0;
    if (set->count >= UDP_PORTS_MIN || !add_channel(sockets, set))
        set->current = (set->current + 1) % set->count;
}

static struct channel_set *set_for(struct resolver_sockets *sockets,
                                   const struct exchange *exchange)
{
    return exchange->over_tcp || sockets->tls ? &sockets->tcp : &sockets->udp;
}

/* Opens one connection at a time, and leaves an established one current. With none established,
 * queries wait for a handshake, whose failure is then theirs. */
static bool connect_more(struct resolver_sockets *sockets)
{
    struct channel_set *set = &sockets->tcp;
    size_t established = SIZE_MAX, opening = 0;
    for (size_t i = 0; i < set->count; i++) {
        enum channel_state state = channel_state(set->channels[i]);
        opening += state == CHANNEL_OPENING;
        established = state == CHANNEL_FULL ? i : established;
    }
    if (opening == 0 &&
        (set->count == 0 || sockets->network->now - sockets->connected_at > HANDSHAKE_INTERVAL)) {
        sockets->connected_at = sockets->network->now;
        add_channel(sockets, set);
    }
    if (established != SIZE_MAX)
        set->current = established;
    return established == SIZE_MAX;
}

/* Makes a channel with room the current one. */
static bool has_room(struct upstream *upstream, const struct exchange *exchange)
{
    struct resolver_sockets *sockets = (struct resolver_sockets *)upstream;
    struct channel_set *set = set_for(sockets, exchange);
    if (set == &sockets->udp && set->queued >= UDP_BATCH)
        rotate(sockets);
    for (size_t tried = 0; tried < set->count; tried++) {
        if (channel_state(set->channels[set->current]) == CHANNEL_OPEN)
            return true;
        set->current = (set->current + 1) % set->count;
        set->queued = 0;
    }
    return sockets->tls ? connect_more(sockets) : add_channel(sockets, set);
}

static int send_query(struct upstream *upstream, struct exchange *exchange)
{
    struct resolver_sockets *sockets = (struct resolver_sockets *)upstream;
    struct channel_set *set = set_for(sockets, exchange);
    has_room(upstream, exchange); /* Without any, it goes on a full channel. */
    set->queued++;
    return channel_send(set->channels[set->current], exchange);
}

static bool repeat(struct upstream *upstream, struct exchange *exchange)
{
    (void)upstream;
    return channel_repeat(exchange);
}

static void for_each_channel(struct resolver_sockets *sockets, void (*act)(struct channel *channel))
{
    struct channel_set *sets[] = {&sockets->udp, &sockets->tcp, &sockets->retired};
    for (size_t i = 0; i < COUNT_OF(sets); i++)
        for (size_t at = 0; at < sets[i]->count; at++)
            act(sets[i]->channels[at]);
}

static void flush(struct upstream *upstream)
{
    struct resolver_sockets *sockets = (struct resolver_sockets *)upstream;
    for_each_channel(sockets, channel_flush);
    if (sockets->udp.queued > 0)
        rotate(sockets);
}

static void expire_set(struct resolver_sockets *sockets, struct channel_set *set, usec now)
{
    for (size_t i = set->count; i-- > 0;) {
        channel_expire(set->channels[i], now);
        enum channel_state state = channel_state(set->channels[i]);
        if (state == CHANNEL_SPENT)
            channel_destroy(take_from_set(set, i));
        else if (state == CHANNEL_RETIRED && set != &sockets->retired)
            add_to_set(&sockets->retired, take_from_set(set, i));
    }
}

static void expire(struct upstream *upstream, usec now)
{
    struct resolver_sockets *sockets = (struct resolver_sockets *)upstream;
    expire_set(sockets, &sockets->retired, now);
    expire_set(sockets, &sockets->udp, now);
    expire_set(sockets, &sockets->tcp, now);
}

static void destroy(struct upstream *upstream)
{
    struct resolver_sockets *sockets = (struct resolver_sockets *)upstream;
    for_each_channel(sockets, channel_destroy);
    free(sockets->udp.channels);
    free(sockets->tcp.channels);
    free(sockets->retired.channels);
    free(sockets->slots);
    tls_context_destroy(sockets->tls);
    free(sockets);
}

struct upstream *resolver_sockets_create(struct network *network, const struct address *address,
                                         const struct tls_settings *tls, struct fault *fault)
{
    struct tls_context *context = address->tls ? tls_context_create(tls, fault) : NULL;
    if (address->tls && !context)
        return NULL;
    struct resolver_sockets *sockets = memory_new(1, sizeof *sockets);
    *sockets = (struct resolver_sockets){
        .upstream = {.has_room = has_room,
                     .send = send_query,
                     .repeat = repeat,
                     .flush = flush,
                     .expire = expire,
                     .destroy = destroy,
                     .only_tcp = address->tls},
        .network = network,
        .address = address,
        .slots = datagram_slots_create(),
        .tls = context,
    };
    return &sockets->upstream;
}
