/* A synthetic validating resolver that serves DNS over TLS on loopback, as if it were far away.
 *
 *   bench_tls_resolver PEM DELAY_MS N
 *
 * PEM holds its certificate and its key. It prints its port at 127.0.0.N, and runs until it is
 * killed. */
#include <event2/buffer.h>
#include <event2/bufferevent_ssl.h>
#include <event2/listener.h>
#include <netinet/tcp.h>
#include <openssl/ssl.h>
#include <signal.h>
#include <stdlib.h>

#include "answers.h"
#include "parsers/base/buffer.h"
#include "parsers/base/cursor.h"
#include "parsers/base/memory.h"

struct server {
    SSL_CTX *tls;
    struct timeval delay;
};

/* The replies to what one read brought. */
struct batch {
    struct bufferevent *connection;
    struct buffer replies;
};

static void on_due(evutil_socket_t fd, short events, void *context)
{
    (void)fd, (void)events;
    struct batch *batch = context;
    bufferevent_write(batch->connection, batch->replies.data, batch->replies.size);
    bufferevent_decref(batch->connection);
    buffer_free(&batch->replies);
    free(batch);
}

static void answer(struct span query, struct buffer *replies)
{
    struct packet packet;
    struct question question;
    packet.size = query.size < QUERY_MAX ? query.size : QUERY_MAX;
    memcpy(packet.bytes, query.data, packet.size);
    if (question_read(&packet, &question) && packet_answer(&packet, &question, 0, true)) {
        buffer_put_u16(replies, (uint16_t)packet.size);
        buffer_put_bytes(replies, packet.bytes, packet.size);
    }
}

static void on_read(struct bufferevent *connection, void *context)
{
    const struct server *server = context;
    struct evbuffer *input = bufferevent_get_input(connection);
    size_t size = evbuffer_get_length(input), left = size;
    struct cursor in = cursor_over((struct span){(char *)evbuffer_pullup(input, -1), size});
    struct batch *batch = memory_new(1, sizeof *batch);
    for (struct span query; query = cursor_take(&in, cursor_u16(&in)), cursor_ok(&in);
         left = in.rest.size)
        answer(query, &batch->replies);
    evbuffer_drain(input, size - left);
    bufferevent_incref(batch->connection = connection);
    event_base_once(bufferevent_get_base(connection), -1, EV_TIMEOUT, on_due, batch,
                    &server->delay);
}

static void on_event(struct bufferevent *connection, short events, void *context)
{
    (void)context;
    if (!(events & BEV_EVENT_CONNECTED))
        bufferevent_free(connection);
}

static void on_accept(struct evconnlistener *listener, evutil_socket_t fd, struct sockaddr *from,
                      int size, void *context)
{
    (void)from, (void)size;
    struct server *server = context;
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    struct bufferevent *connection = memory_check(bufferevent_openssl_socket_new(
        evconnlistener_get_base(listener), fd, memory_check(SSL_new(server->tls)),
        BUFFEREVENT_SSL_ACCEPTING, BEV_OPT_CLOSE_ON_FREE));
    bufferevent_setcb(connection, on_read, NULL, on_event, server);
    bufferevent_enable(connection, EV_READ);
}

int main(int argc, char **argv)
{
    struct server server = {.tls = memory_check(SSL_CTX_new(TLS_server_method()))};
    uint64_t delay_ms, host;
    if (argc != 4 || !span_to_number(span_of(argv[2]), 999, &delay_ms) ||
        !span_to_number(span_of(argv[3]), 254, &host) ||
        SSL_CTX_use_certificate_chain_file(server.tls, argv[1]) != 1 ||
        SSL_CTX_use_PrivateKey_file(server.tls, argv[1], SSL_FILETYPE_PEM) != 1) {
        fputs("usage: bench_tls_resolver PEM DELAY_MS N\n", stderr);
        return 2;
    }
    server.delay.tv_usec = (suseconds_t)delay_ms * 1000;
    signal(SIGPIPE, SIG_IGN);

    struct event_base *loop = memory_check(event_base_new());
    struct sockaddr_in address = {AF_INET, 0, {htonl(INADDR_LOOPBACK - 1 + (uint32_t)host)}, {0}};
    struct evconnlistener *listener = evconnlistener_new_bind(
        loop, on_accept, &server, 0, -1, (struct sockaddr *)&address, sizeof address);
    if (!listener || getsockname(evconnlistener_get_fd(listener), (struct sockaddr *)&address,
                                 &(socklen_t){sizeof address}) != 0) {
        perror("cannot listen");
        return 1;
    }
    printf("%u\n", ntohs(address.sin_port));
    return fflush(stdout) != 0 || event_base_dispatch(loop) != 0;
}
