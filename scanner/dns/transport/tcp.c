/* DNS over TCP or TLS: pipelined queries on one connection (RFC 7766), which is opened on demand.
 *
 * A server may close a connection at any time. That counts as a query's failure only if the query
 * was alone on a connection that answered nothing. Otherwise the queries are sent again at no cost,
 * and the pipeline shrinks to as many as the server did answer. So a server that takes one query
 * per connection, or a name that makes it hang up, costs the other names no tries. */
#include "scanner/dns/transport/transport.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <unistd.h>

#include "parsers/base/buffer.h"
#include "parsers/base/cursor.h"
#include "parsers/base/memory.h"

enum { DEPTH_MAX = 128, READ_SIZE = 64 * 1024, UNREAD_MAX = 1 << 20 };

struct tcp {
    struct transport transport;
    struct transport_listener listener;
    struct event_base *loop;
    const struct address *address;
    struct tls_context *tls_context; /* NULL for plain TCP. */
    struct tls *tls;
    struct event *readable;
    struct event *writable;
    bool connected;
    size_t queries; /* These two count from the start of the connection. */
    size_t replies;
    struct buffer out;
    struct buffer in;
};

static void disconnect(struct tcp *tcp)
{
    if (tcp->transport.fd < 0)
        return;
    event_free(tcp->readable);
    event_free(tcp->writable);
    tls_destroy(tcp->tls);
    tcp->tls = NULL;
    close(tcp->transport.fd);
    tcp->transport.fd = -1;
    tcp->connected = false;
    tcp->queries = tcp->replies = tcp->out.size = tcp->in.size = 0;
}

static void hang_up(struct tcp *tcp, int number)
{
    struct network_error error = tcp->tls ? tls_error(tcp->tls) : (struct network_error){0};
    bool is_no_failure = tcp->connected && (tcp->replies > 0 || (tcp->queries > 1 && !tcp->tls));
    if (!error.number && !is_no_failure)
        error.number = number;
    if (tcp->connected && tcp->replies < tcp->queries && tcp->replies < tcp->transport.capacity)
        tcp->transport.capacity = tcp->replies > 0 ? tcp->replies : 1;
    disconnect(tcp);
    tcp->listener.broken(tcp->listener.context, error);
}

static void deliver(struct tcp *tcp)
{
    struct cursor in = cursor_over(buffer_span(&tcp->in));
    size_t left = tcp->in.size;
    tcp->listener.arrival(tcp->listener.context);
    for (;;) {
        struct span message = cursor_take(&in, cursor_u16(&in));
        if (!cursor_ok(&in))
            break;
        left = in.rest.size;
        if (tcp->listener.message(tcp->listener.context, message) &&
            ++tcp->replies > tcp->transport.capacity && tcp->transport.capacity < DEPTH_MAX)
            tcp->transport.capacity++;
    }
    buffer_consume(&tcp->in, tcp->in.size - left);
}

static void flush(struct transport *transport)
{
    struct tcp *tcp = (struct tcp *)transport;
    if (transport->fd < 0 || (tcp->out.size == 0 && !transport->in_handshake))
        return;
    ssize_t count = tcp->tls ? tls_send(tcp->tls, buffer_span(&tcp->out))
                             : send(transport->fd, tcp->out.data, tcp->out.size, MSG_NOSIGNAL);
    if (count >= 0) {
        tcp->connected = true;
        transport->in_handshake = false;
        buffer_consume(&tcp->out, (size_t)count);
    } else if ((errno == EPIPE || errno == ECONNRESET) && !transport->in_handshake) {
        tcp->out.size = 0; /* Replies may still wait to be read. Reading will find the end. */
        return;
    } else if (errno != EAGAIN && errno != EINTR) {
        hang_up(tcp, errno);
        return;
    }
    bool waits = tcp->tls && count < 0 ? tls_wants_to_write(tcp->tls) : tcp->out.size > 0;
    if (waits && event_add(tcp->writable, NULL) != 0)
        hang_up(tcp, errno);
}

/* Returns 0, or the errno value that ends the connection. TLS gives a record at a time, and may
 * hold more that the socket no longer shows. */
static int receive(struct tcp *tcp)
{
    ssize_t count;
    do {
        char *room = buffer_reserve(&tcp->in, READ_SIZE);
        count = tcp->tls ? tls_receive(tcp->tls, room, READ_SIZE)
                         : recv(tcp->transport.fd, room, READ_SIZE, 0);
        tcp->in.size += count > 0 ? (size_t)count : 0;
    } while (tcp->tls && count > 0 && tcp->in.size < UNREAD_MAX);
    if (count > 0 && tcp->tls)
        event_active(tcp->readable, EV_READ, 0);
    return count == 0 ? ECONNRESET : count > 0 || errno == EAGAIN || errno == EINTR ? 0 : errno;
}

static void on_readable(evutil_socket_t fd, short events, void *context)
{
    (void)events;
    struct tcp *tcp = context;
    int error = receive(tcp);
    /* A server that waits for our acknowledgement before its next reply would lose 40 ms. */
    setsockopt(fd, IPPROTO_TCP, TCP_QUICKACK, &(int){1}, sizeof(int));
    deliver(tcp);
    tcp->connected |= error == ECONNRESET;
    if (error)
        hang_up(tcp, error);
    else if (tcp->transport.in_handshake)
        flush(&tcp->transport);
}

static void on_writable(evutil_socket_t fd, short events, void *context)
{
    (void)fd, (void)events;
    flush(context);
}

static int start_connecting(struct transport *transport)
{
    struct tcp *tcp = (struct tcp *)transport;
    const struct address *address = tcp->address;
    int fd = address_connect(address, SOCK_STREAM);
    if (fd < 0)
        return errno;
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    tcp->transport.fd = fd;
    tcp->readable = memory_check(event_new(tcp->loop, fd, EV_READ | EV_PERSIST, on_readable, tcp));
    tcp->writable = memory_check(event_new(tcp->loop, fd, EV_WRITE, on_writable, tcp));
    tcp->tls = tcp->tls_context ? tls_create(tcp->tls_context, fd, address->tls_name) : NULL;
    transport->in_handshake = tcp->tls;
    int error = tcp->tls_context && !tcp->tls         ? EPROTO
                : event_add(tcp->readable, NULL) == 0 ? 0
                                                      : errno;
    if (error)
        disconnect(tcp);
    return error;
}

static void queue(struct transport *transport, struct span query)
{
    struct tcp *tcp = (struct tcp *)transport;
    buffer_put_u16(&tcp->out, (uint16_t)query.size);
    buffer_put(&tcp->out, query);
    tcp->queries++;
}

static void destroy(struct transport *transport)
{
    struct tcp *tcp = (struct tcp *)transport;
    disconnect(tcp);
    buffer_free(&tcp->out);
    buffer_free(&tcp->in);
    free(tcp);
}

struct transport *tcp_create(struct event_base *loop, const struct address *address,
                             struct tls_context *tls, struct transport_listener listener)
{
    struct tcp *tcp = memory_new(1, sizeof *tcp);
    *tcp = (struct tcp){
        .transport = {.fd = -1,
                      .is_stream = true,
                      .capacity = DEPTH_MAX / 2,
                      .open = start_connecting,
                      .queue = queue,
                      .flush = flush,
                      .destroy = destroy},
        .listener = listener,
        .loop = loop,
        .address = address,
        .tls_context = tls,
    };
    return &tcp->transport;
}
