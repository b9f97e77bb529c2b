/* Carries whole DNS messages to one server and back, over UDP, TCP or TLS.
 *
 * Sending only queues; the system calls are made for many messages at once. */
#pragma once

#include <event2/event.h>

#include "scanner/dns/address.h"
#include "scanner/dns/transport/tls.h"

/* Called from the event loop and from flush(). */
struct transport_listener {
    void *context;
    void (*arrival)(void *context);                      /* Before each batch of messages. */
    bool (*message)(void *context, struct span message); /* Whether it answered a query. */

    /* No query that was queued so far will be answered. The error's number is 0 if
     * those queries did not cause this, and can be sent again at no cost. */
    void (*broken)(void *context, struct network_error error);

    /* One datagram was rejected, by the server's host or a firewall. It is not known which one. */
    void (*rejected)(void *context, int error);
};

struct transport {
    int fd; /* -1 while there is no socket. */
    bool is_stream;
    bool in_handshake; /* The server may not have accepted the connection yet. */
    size_t capacity;   /* How many queries may be unanswered now. */

    /* Makes the socket, which queue() needs. Returns 0 or an errno value. */
    int (*open)(struct transport *transport);
    void (*queue)(struct transport *transport, struct span query);
    void (*flush)(struct transport *transport);
    void (*destroy)(struct transport *transport);
};

/* Room to receive a batch of datagrams, which all the sockets of one thread can share. */
struct datagram_slots;
struct datagram_slots *datagram_slots_create(void); /* Release with free(). */

/* How many queries are best queued on one UDP socket before a flush. */
enum { UDP_BATCH = 256 };

/* `address` must outlive the transport. `tls` is NULL for plain TCP. */
struct transport *udp_create(struct event_base *loop, const struct address *address,
                             struct datagram_slots *slots, struct transport_listener listener);
struct transport *tcp_create(struct event_base *loop, const struct address *address,
                             struct tls_context *tls, struct transport_listener listener);
