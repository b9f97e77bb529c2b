#include "scanner/dns/transport/channel.h"

#include <errno.h>
#include <stdlib.h>

#include "parsers/base/cursor.h"
#include "parsers/base/memory.h"
#include "scanner/dns/transport/query_table.h"

/* Newer versions of c-ares look for an unused id for ever once all 65,536 are in flight. */
enum { IN_FLIGHT_MAX = 4096 };

/* A UDP port is replaced often, because an off-path forger must guess it (RFC 5452 section 9.2). A
 * connection is replaced now and then, because its certificate is checked only at the handshake. */
#define PORT_LIFETIME (2 * SECOND)
#define CONNECTION_LIFETIME (300 * SECOND)

struct channel {
    struct network *network;
    struct transport *transport;
    struct query_table *table; /* Made with the first socket, unless it is shared. */
    bool shares_query_table;
    struct list in_flight; /* Oldest first. */
    usec opened_at;
    usec heard_at;
    int rejection; /* The errno value of the latest rejected datagram. */
    usec rejected_at;
    bool is_tls;
    bool retired; /* It takes no more queries, and is to be replaced. */
};

int channel_open(struct channel *channel)
{
    struct transport *transport = channel->transport;
    if (transport->fd < 0)
        channel->opened_at = channel->network->now;
    int error = transport->fd < 0 ? transport->open(transport) : 0;
    if (!error && !channel->table && !(channel->table = query_table_create(transport->fd)))
        error = EMFILE; /* Or out of memory: c-ares opens files as it starts. */
    return error;
}

static void queue(struct channel *channel, struct exchange *exchange)
{
    char wire[QUERY_SIZE_MAX];
    uint16_t flags = FLAG_RD | FLAG_AD | (exchange->checking_disabled ? FLAG_CD : 0);
    size_t size =
        query_write(wire, exchange->id, exchange->to_authority ? 0 : flags, &exchange->question);
    if (!exchange->without_edns)
        size = query_add_edns(wire, size);
    if (!exchange->without_edns && exchange->to_authority)
        query_want_signatures(wire, size);
    if (!exchange->without_edns && exchange->bypasses_cache)
        size = query_add_nsid(wire, size);
    channel->transport->queue(channel->transport, (struct span){wire, size});
    exchange->channel = channel;
    exchange->sent_at = channel->network->now;
    list_append(&channel->in_flight, &exchange->link);
}

int channel_send(struct channel *channel, struct exchange *exchange)
{
    int error = channel_open(channel);
    if (error)
        return error;

    if (!query_table_add(channel->table, exchange))
        return ENOMEM;
    queue(channel, exchange);
    return 0;
}

bool channel_repeat(struct exchange *exchange)
{
    struct channel *channel = exchange->channel;
    if (channel->transport->is_stream)
        return false;
    list_remove(&channel->in_flight, &exchange->link);
    queue(channel, exchange);
    return true;
}

/* A shared query table may match a reply with an exchange of another socket. The reply is then not
 * that exchange's, which ends as interrupted and is sent again. */
static void end(struct channel *channel, struct exchange *exchange,
                const struct exchange_result *result)
{
    static const struct exchange_result interrupted = {.outcome = OUTCOME_INTERRUPTED};
    struct channel *own = exchange->channel;
    list_remove(&own->in_flight, &exchange->link);
    exchange->ended(exchange, own == channel ? result : &interrupted);
}

/* Ends an exchange without a matching reply. If two in flight have the same id and question, this
 * may end the other one, which makes no difference. */
static void end_unmatched(struct channel *channel, const struct exchange *exchange,
                          const struct exchange_result *result)
{
    char wire[QUERY_SIZE_MAX];
    struct span query = {wire, query_write(wire, exchange->id, 0, &exchange->question)};
    /* c-ares matches a query with itself unless it runs out of memory. */
    end(channel, memory_check(query_table_take(channel->table, query)), result);
}

static struct exchange *oldest(const struct channel *channel)
{
    struct link *link = list_first(&channel->in_flight);
    return link ? CONTAINER_OF(link, struct exchange, link) : NULL;
}

/* A server that cannot read a query, or will not, may send a header alone. */
static bool take_header_only_reply(struct channel *channel, struct span message)
{
    struct exchange_result result = {.reply = reply_parse(&channel->network->parser, message),
                                     .message = message};
    if (result.reply.rcode == RCODE_NOERROR && result.reply.kind != REPLY_TRUNCATED)
        return false;
    for (struct link *link = list_first(&channel->in_flight); link;
         link = list_after(&channel->in_flight, link)) {
        struct exchange *exchange = CONTAINER_OF(link, struct exchange, link);
        if (memcmp(message.data, &exchange->id, sizeof exchange->id) == 0) {
            end_unmatched(channel, exchange, &result);
            return true;
        }
    }
    return false;
}

static bool on_message(void *context, struct span message)
{
    struct channel *channel = context;
    struct cursor header = cursor_over(message);
    cursor_u16(&header); /* The id. */
    uint16_t flags = cursor_u16(&header);
    uint16_t question_count = cursor_u16(&header);
    if (message.size < DNS_HEADER_SIZE || !(flags & FLAG_QR) || question_count > 1 ||
        channel->in_flight.count == 0)
        return false;
    channel->heard_at = channel->network->now;
    if (question_count == 0)
        return take_header_only_reply(channel, message);

    struct exchange *exchange = query_table_take(channel->table, message);
    if (!exchange)
        return false;
    struct exchange_result result = {.message = message};
    if (!exchange->to_authority)
        result.reply = reply_parse(&channel->network->parser, message);
    end(channel, exchange, &result);
    return true;
}

static void on_arrival(void *context)
{
    struct channel *channel = context;
    network_read_clock(channel->network);
}

static void on_broken(void *context, struct network_error error)
{
    struct channel *channel = context;
    struct exchange_result result = {.outcome = error.number ? OUTCOME_ERROR : OUTCOME_INTERRUPTED,
                                     .error = error};
    network_read_clock(channel->network);
    channel->retired |= channel->is_tls; /* A new one gets queries only once it is accepted. */
    for (struct exchange *exchange; (exchange = oldest(channel));)
        end_unmatched(channel, exchange, &result);
}

/* With one query in flight, the rejection is that query's. With more, it is left to time out. */
static void on_rejected(void *context, int error)
{
    struct channel *channel = context;
    if (channel->in_flight.count == 1)
        on_broken(channel, (struct network_error){.number = error});
    channel->rejection = error;
    channel->rejected_at = channel->network->now;
}

void channel_expire(struct channel *channel, usec now)
{
    bool is_stream = channel->transport->is_stream;
    for (struct exchange *exchange;
         (exchange = oldest(channel)) && now - exchange->sent_at >= channel->network->timeout;) {
        bool silent = channel->heard_at <= exchange->sent_at;
        bool rejected = silent && channel->rejected_at >= exchange->sent_at;
        channel->retired |= silent && is_stream;
        end_unmatched(
            channel, exchange,
            &(struct exchange_result){.outcome = rejected ? OUTCOME_ERROR : OUTCOME_TIMEOUT,
                                      .error.number = rejected ? channel->rejection : 0});
    }
    channel->retired |=
        channel->transport->fd >= 0 &&
        now - channel->opened_at > (is_stream ? CONNECTION_LIFETIME : PORT_LIFETIME);
}

size_t channel_in_flight(const struct channel *channel)
{
    return channel->in_flight.count;
}

enum channel_state channel_state(const struct channel *channel)
{
    size_t count = channel->in_flight.count;
    if (channel->retired)
        return count > 0 ? CHANNEL_RETIRED : CHANNEL_SPENT;
    if (channel->transport->in_handshake)
        return CHANNEL_OPENING;
    return count < channel->transport->capacity && count < IN_FLIGHT_MAX ? CHANNEL_OPEN
                                                                         : CHANNEL_FULL;
}

void channel_flush(struct channel *channel)
{
    channel->transport->flush(channel->transport);
}

struct channel *channel_create(struct network *network, const struct address *address,
                               struct datagram_slots *slots, struct tls_context *tls, bool tcp)
{
    struct channel *channel = memory_new(1, sizeof *channel);
    struct transport_listener listener = {.context = channel,
                                          .arrival = on_arrival,
                                          .message = on_message,
                                          .broken = on_broken,
                                          .rejected = on_rejected};
    channel->network = network;
    channel->is_tls = tls;
    channel->transport = tcp ? tcp_create(network->loop, address, tls, listener)
                             : udp_create(network->loop, address, slots, listener);
    list_init(&channel->in_flight);
    return channel;
}

void channel_share(struct channel *channel, struct query_table *table)
{
    channel->table = table;
    channel->shares_query_table = true;
}

void channel_destroy(struct channel *channel)
{
    if (!channel->shares_query_table)
        query_table_destroy(channel->table);
    channel->transport->destroy(channel->transport);
    free(channel);
}
