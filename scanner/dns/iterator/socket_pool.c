#include "scanner/dns/iterator/socket_pool.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "parsers/base/memory.h"
#include "parsers/base/pool.h"
#include "scanner/dns/transport/channel.h"
#include "scanner/dns/transport/query_table.h"

/* A query table is costly to make, so the sockets share a few. A table gets slow with more than a
 * few thousand queries. */
enum { QUERY_TABLES = 8 };

#define REVIEW_INTERVAL_MAX (250 * MILLISECOND)

struct port {
    struct channel *channel;
    struct address address;
    struct server *server; /* Held. */
    bool is_tcp;
    bool is_unflushed;
    bool was_used; /* Since its last review. */
    usec reviewed_at;
    struct link link;
};

struct sockets {
    struct socket_pool socket_pool;
    struct network *network;
    const struct address_list *sources;
    uint16_t server_port;
    bool has_port_per_query;
    size_t most, opened;
    int fd; /* The one that c-ares is told of. */
    struct query_table *tables[QUERY_TABLES];
    struct datagram_slots *slots;
    struct pool pool;
    struct list ports;       /* The longest unreviewed first. */
    struct buffer unflushed; /* Pointers to ports. */
};

static struct port *port_of(struct link *link)
{
    return link ? CONTAINER_OF(link, struct port, link) : NULL;
}

static void close_port(struct sockets *sockets, struct port *port)
{
    if (port->server->ports[port->is_tcp] == port)
        port->server->ports[port->is_tcp] = NULL;
    list_remove(&sockets->ports, &port->link);
    channel_destroy(port->channel);
    lru_release(port->server);
    pool_give(&sockets->pool, port);
}

/* The --source addresses of a family are used in turn. */
static const struct address *source_for(const struct sockets *sockets, int family)
{
    for (size_t i = 0; i < sockets->sources->count; i++) {
        const struct address *source =
            &sockets->sources->items[(sockets->opened + i) % sockets->sources->count];
        if (source->socket.any.sa_family == family)
            return source;
    }
    return NULL;
}

static struct port *open_port(struct sockets *sockets, struct server *server, bool is_tcp)
{
    struct port *port = server->ports[is_tcp] = pool_take(&sockets->pool);
    *port = (struct port){
        .server = lru_hold(server), .is_tcp = is_tcp, .reviewed_at = sockets->network->now};
    address_make(&port->address, &server->address, sockets->server_port);
    port->address.source = source_for(sockets, port->address.socket.any.sa_family);
    port->channel = channel_create(sockets->network, &port->address, sockets->slots, NULL, is_tcp);
    channel_share(port->channel, sockets->tables[sockets->opened++ % QUERY_TABLES]);
    list_append(&sockets->ports, &port->link);
    return port;
}

static bool has_room(struct socket_pool *socket_pool)
{
    struct sockets *sockets = (struct sockets *)socket_pool;
    return sockets->ports.count < sockets->most;
}

static int send_query(struct socket_pool *socket_pool, struct server *server,
                      struct exchange *exchange, bool *is_first)
{
    struct sockets *sockets = (struct sockets *)socket_pool;
    struct port *port = server->ports[exchange->over_tcp];
    *is_first |=
        sockets->has_port_per_query || !port || channel_state(port->channel) != CHANNEL_OPEN;
    if (*is_first)
        port = open_port(sockets, server, exchange->over_tcp);
    if (!port->is_unflushed)
        buffer_put_bytes(&sockets->unflushed, &port, sizeof(struct port *));
    port->is_unflushed = true;
    port->was_used = !*is_first;
    return channel_send(port->channel, exchange);
}

/* Ends the queries that have timed out, and closes sockets that were idle for a whole interval.
 * When sockets run short, it closes every idle one. */
static void review(struct sockets *sockets, usec heard_until)
{
    usec now = sockets->network->now,
         interval = usec_min(sockets->network->timeout / 8, REVIEW_INTERVAL_MAX);
    bool is_short = !has_room(&sockets->socket_pool);
    for (size_t left = sockets->ports.count; left > 0; left--) {
        struct port *port = port_of(list_first(&sockets->ports));
        if (now - port->reviewed_at < (is_short ? 2 * MILLISECOND : interval))
            return;
        channel_expire(port->channel, heard_until);
        bool is_wanted = port->was_used && !is_short && port->server->ports[port->is_tcp] == port;
        if (!is_wanted && channel_in_flight(port->channel) == 0) {
            close_port(sockets, port);
            continue;
        }
        port->was_used = false;
        port->reviewed_at = now;
        list_remove(&sockets->ports, &port->link);
        list_append(&sockets->ports, &port->link);
    }
}

static void flush(struct socket_pool *socket_pool, usec heard_until)
{
    struct sockets *sockets = (struct sockets *)socket_pool;
    for (size_t i = 0; i < sockets->unflushed.size / sizeof(struct port *); i++) {
        struct port *port = ((struct port **)sockets->unflushed.data)[i];
        port->is_unflushed = false;
        channel_flush(port->channel);
    }
    sockets->unflushed.size = 0;
    review(sockets, heard_until);
}

static void destroy(struct socket_pool *socket_pool)
{
    struct sockets *sockets = (struct sockets *)socket_pool;
    for (struct port *port; (port = port_of(list_first(&sockets->ports)));)
        close_port(sockets, port);
    for (size_t i = 0; i < QUERY_TABLES; i++)
        query_table_destroy(sockets->tables[i]);
    if (sockets->fd >= 0)
        close(sockets->fd);
    pool_free(&sockets->pool, NULL);
    buffer_free(&sockets->unflushed);
    free(sockets->slots);
    free(sockets);
}

struct socket_pool *socket_pool_open(struct network *network, const struct dns_settings *settings,
                                     size_t most, struct fault *fault)
{
    struct sockets *sockets = memory_new(1, sizeof *sockets);
    *sockets = (struct sockets){.socket_pool = {.has_room = has_room,
                                                .send = send_query,
                                                .flush = flush,
                                                .destroy = destroy},
                                .network = network,
                                .sources = &settings->iterative.sources,
                                .server_port = (uint16_t)settings->iterative.server_port,
                                .has_port_per_query = settings->strict,
                                .most = most,
                                .fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0),
                                .slots = datagram_slots_create(),
                                .pool.size = sizeof(struct port)};
    list_init(&sockets->ports);
    bool good = sockets->fd >= 0;
    for (size_t i = 0; good && i < QUERY_TABLES; i++)
        good = (sockets->tables[i] = query_table_create(sockets->fd));
    if (good)
        return &sockets->socket_pool;
    fault_fail(fault, "cannot start the built-in resolver: %s", strerror(errno));
    destroy(&sockets->socket_pool);
    return NULL;
}
