/* DNS over UDP, in batches.
 *
 * System calls are most of a query's cost, so one sendmmsg() sends many queries and one recvmmsg()
 * reads many replies. Queries of equal length go to the kernel as one UDP_SEGMENT packet, which it
 * splits. */
#include "scanner/dns/transport/transport.h"

#include <errno.h>
#include <netinet/udp.h>
#include <stdlib.h>
#include <unistd.h>

#include "parsers/base/buffer.h"
#include "parsers/base/memory.h"
#include "parsers/dns/query.h"

enum {
    SLOT_COUNT = 64,
    SLOT_SIZE = 4096 + 64, /* The odd size spreads the slots over the CPU's cache sets. */
    SEGMENTS_MAX = 64,     /* The kernel's limit for one packet. */
    BUFFER_WANTED = 1 << 20,
    /* What the kernel charges to the receive buffer for a small datagram, with a margin. */
    DATAGRAM_COST = 1280,
};

struct datagram_slots {
    struct mmsghdr headers[SLOT_COUNT];
    struct iovec vectors[SLOT_COUNT];
    char slots[SLOT_COUNT][SLOT_SIZE];
};

struct udp {
    struct transport transport;
    struct transport_listener listener;
    struct event_base *loop;
    const struct address *address;
    struct datagram_slots *slots;
    struct event *readable;
    struct event *writable;
    size_t buffer_capacity; /* How many replies the receive buffer holds. */
    bool segments;          /* False once the route has refused a UDP_SEGMENT packet. */
    struct buffer queued;   /* Each query behind its size, a size_t. */
};

/* One call of sendmmsg(). */
struct batch {
    struct iovec queries[UDP_BATCH];
    size_t query_count;
    struct mmsghdr packets[UDP_BATCH];
    struct {
        _Alignas(struct cmsghdr) char bytes[CMSG_SPACE(sizeof(uint16_t))];
    } controls[UDP_BATCH];
    unsigned packet_count;
};

struct datagram_slots *datagram_slots_create(void)
{
    struct datagram_slots *slots = memory_new(1, sizeof *slots);
    for (size_t i = 0; i < SLOT_COUNT; i++) {
        slots->vectors[i] = (struct iovec){slots->slots[i], SLOT_SIZE};
        slots->headers[i].msg_hdr = (struct msghdr){.msg_iov = &slots->vectors[i], .msg_iovlen = 1};
    }
    return slots;
}

static void on_readable(evutil_socket_t fd, short events, void *context)
{
    (void)fd, (void)events;
    struct udp *udp = context;
    struct datagram_slots *slots = udp->slots;
    /* Bounded, so that a flood of stray datagrams cannot hold the loop. */
    for (size_t total = 0; total < 2 * udp->buffer_capacity;) {
        int count = recvmmsg(udp->transport.fd, slots->headers, SLOT_COUNT, 0, NULL);
        if (count < 0 && errno != EAGAIN && errno != EINTR)
            udp->listener.rejected(udp->listener.context, errno);
        udp->listener.arrival(udp->listener.context);
        for (int i = 0; i < count; i++) {
            if (slots->headers[i].msg_hdr.msg_flags & MSG_TRUNC)
                slots->slots[i][2] |= FLAG_TC >> 8; /* It did not fit, so ask over TCP. */
            udp->listener.message(udp->listener.context,
                                  (struct span){slots->slots[i], slots->headers[i].msg_len});
        }
        if (count < SLOT_COUNT)
            return;
        total += (size_t)count;
    }
}

/* Takes queries off the front of `queued`, ordered by size. Returns the bytes that they span. */
static size_t fill_batch(struct batch *batch, const struct buffer *queued)
{
    uint16_t places[QUERY_SIZE_MAX + 2] = {0};
    size_t end = 0, size;
    for (batch->query_count = 0; end < queued->size && batch->query_count < UDP_BATCH;) {
        memcpy(&size, queued->data + end, sizeof size);
        places[size + 1]++;
        batch->query_count++;
        end += sizeof size + size;
    }
    for (size = 1; size <= QUERY_SIZE_MAX; size++)
        places[size] += places[size - 1];
    for (size_t at = 0; at < end; at += sizeof size + size) {
        memcpy(&size, queued->data + at, sizeof size);
        batch->queries[places[size]++] = (struct iovec){queued->data + at + sizeof size, size};
    }
    return end;
}

/* Makes packets of the queries from `first` on. */
static void pack(struct batch *batch, size_t first, bool segments)
{
    batch->packet_count = 0;
    for (size_t count; first < batch->query_count; first += count) {
        struct iovec *run = &batch->queries[first];
        for (count = 1; segments && count < SEGMENTS_MAX && first + count < batch->query_count &&
                        run[count].iov_len == run->iov_len;)
            count++;
        struct msghdr *packet = &batch->packets[batch->packet_count].msg_hdr;
        *packet = (struct msghdr){.msg_iov = run, .msg_iovlen = count};
        if (count > 1) {
            uint16_t size = (uint16_t)run->iov_len;
            packet->msg_control =
                memset(&batch->controls[batch->packet_count], 0, sizeof *batch->controls);
            packet->msg_controllen = sizeof *batch->controls;
            struct cmsghdr *control = packet->msg_control;
            control->cmsg_len = CMSG_LEN(sizeof size);
            control->cmsg_level = SOL_UDP;
            control->cmsg_type = UDP_SEGMENT;
            memcpy(CMSG_DATA(control), &size, sizeof size);
        }
        batch->packet_count++;
    }
}

/* Returns how many queries were sent or rejected, which is fewer than all if the send buffer is
 * full. A call may fail just to report an earlier datagram's ICMP error, so each packet is tried
 * twice. */
static size_t send_batch(struct udp *udp, struct batch *batch, int *rejection)
{
    size_t sent = 0;
    for (bool failed_once = false; sent < batch->query_count;) {
        pack(batch, sent, udp->segments);
        int count = sendmmsg(udp->transport.fd, batch->packets, batch->packet_count, 0);
        if (count < 0 && errno == EAGAIN)
            break;
        if (count < 0 && udp->segments && (errno == EIO || errno == EINVAL || errno == EMSGSIZE)) {
            udp->segments = false; /* The route cannot segment. */
        } else if (count < 0 && failed_once) {
            *rejection = errno;
            count = 1;
        }
        failed_once = count < 0;
        for (int i = 0; i < count; i++)
            sent += batch->packets[i].msg_hdr.msg_iovlen;
    }
    return sent;
}

static void put_query(struct buffer *queued, const void *query, size_t size)
{
    buffer_put_bytes(queued, &size, sizeof size);
    buffer_put_bytes(queued, query, size);
}

/* Keeps what a full send buffer did not take, and accepts no new query until that is sent. */
static void keep_unsent(struct udp *udp, const struct batch *batch, size_t sent, size_t spanned)
{
    struct buffer left = {0};
    for (size_t i = sent; i < batch->query_count; i++)
        put_query(&left, batch->queries[i].iov_base, batch->queries[i].iov_len);
    buffer_put(&left, span_skip(buffer_span(&udp->queued), spanned));
    buffer_free(&udp->queued);
    udp->queued = left;
    if (event_add(udp->writable, NULL) == 0)
        udp->transport.capacity = 0;
    else
        udp->queued.size = 0; /* As if the network had lost them. */
}

static void flush(struct transport *transport)
{
    struct udp *udp = (struct udp *)transport;
    int rejection = 0;
    while (udp->queued.size > 0 && transport->capacity > 0) {
        struct batch batch;
        size_t spanned = fill_batch(&batch, &udp->queued),
               sent = send_batch(udp, &batch, &rejection);
        if (sent < batch.query_count)
            keep_unsent(udp, &batch, sent, spanned);
        else
            buffer_consume(&udp->queued, spanned);
    }
    if (rejection)
        udp->listener.rejected(udp->listener.context, rejection);
}

static void on_writable(evutil_socket_t fd, short events, void *context)
{
    (void)fd, (void)events;
    struct udp *udp = context;
    udp->transport.capacity = udp->buffer_capacity;
    flush(&udp->transport);
}

static void close_socket(struct udp *udp)
{
    event_free(udp->readable);
    event_free(udp->writable);
    close(udp->transport.fd);
    udp->transport.fd = -1;
}

/* A connected socket receives only from its server, and reports ICMP errors. */
static int open_socket(struct transport *transport)
{
    struct udp *udp = (struct udp *)transport;
    int fd = address_connect(udp->address, SOCK_DGRAM);
    if (fd < 0)
        return errno;

    /* The kernel grants what its limit allows. More sockets make up for a small buffer. */
    int size = BUFFER_WANTED;
    setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &size, sizeof size);
    setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof size);
    getsockopt(fd, SOL_SOCKET, SO_RCVBUF, &size, &(socklen_t){sizeof size});
    udp->transport.capacity = udp->buffer_capacity = (size_t)size / DATAGRAM_COST + 1;

    udp->transport.fd = fd;
    udp->readable = memory_check(event_new(udp->loop, fd, EV_READ | EV_PERSIST, on_readable, udp));
    udp->writable = memory_check(event_new(udp->loop, fd, EV_WRITE, on_writable, udp));
    int error = event_add(udp->readable, NULL) == 0 ? 0 : errno;
    if (error)
        close_socket(udp);
    return error;
}

static void queue(struct transport *transport, struct span query)
{
    put_query(&((struct udp *)transport)->queued, query.data, query.size);
}

static void destroy(struct transport *transport)
{
    struct udp *udp = (struct udp *)transport;
    if (transport->fd >= 0)
        close_socket(udp);
    buffer_free(&udp->queued);
    free(udp);
}

struct transport *udp_create(struct event_base *loop, const struct address *address,
                             struct datagram_slots *slots, struct transport_listener listener)
{
    struct udp *udp = memory_new(1, sizeof *udp);
    *udp = (struct udp){
        .transport = {.fd = -1,
                      .capacity = 1,
                      .open = open_socket,
                      .queue = queue,
                      .flush = flush,
                      .destroy = destroy},
        .listener = listener,
        .loop = loop,
        .address = address,
        .slots = slots,
        .segments = true,
    };
    return &udp->transport;
}
