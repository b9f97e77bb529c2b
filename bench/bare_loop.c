/* What sockets allow: sends a CAA query for each line of standard input to a resolver, with the
 * scan's own batching and segmentation, and counts the replies without reading them.
 *
 *   bench_bare_loop ADDR:PORT < NAMES */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "parsers/base/memory.h"
#include "parsers/dns/name.h"
#include "parsers/dns/query.h"
#include "scanner/dns/transport/transport.h"

enum { IN_FLIGHT = 4096, SOCKETS_MAX = 64, NAP_US = 250, SILENT_NAPS_MAX = 4000 };

struct port {
    struct transport *transport;
    size_t in_flight;
};

static void on_arrival(void *context)
{
    (void)context;
}

static bool on_message(void *context, struct span message)
{
    (void)message;
    ((struct port *)context)->in_flight--;
    return true;
}

static void on_rejected(void *context, int error)
{
    (void)context;
    fprintf(stderr, "bench_bare_loop: %s\n", strerror(error));
    exit(1);
}

/* Sends whole batches while the socket's buffer can hold their replies. */
static void fill(struct port *port)
{
    struct transport *transport = port->transport;
    char line[NAME_WIRE_MAX - 1], query[QUERY_SIZE_MAX];
    while (!feof(stdin) && !ferror(stdin) &&
           (port->in_flight == 0 || port->in_flight + UDP_BATCH <= transport->capacity)) {
        for (size_t i = 0; i < UDP_BATCH && fgets_unlocked(line, sizeof line, stdin); i++) {
            struct question question = {{line, strcspn(line, "\n")}, TYPE_CAA};
            size_t size =
                query_add_edns(query, query_write(query, 0, FLAG_RD | FLAG_AD, &question));
            transport->queue(transport, (struct span){query, size});
            port->in_flight++;
        }
        transport->flush(transport);
    }
}

static size_t in_flight_on(const struct port *ports, size_t count)
{
    size_t sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += ports[i].in_flight;
    return sum;
}

/* Naps instead of waiting on the sockets: to wake a client costs the resolver time, and the
 * resolver is the slower of the two. */
static void await_replies(struct event_base *loop, const struct port *ports, size_t count)
{
    size_t before = in_flight_on(ports, count);
    for (int naps = 0; naps < SILENT_NAPS_MAX; naps++) {
        event_base_loop(loop, EVLOOP_ONCE | EVLOOP_NONBLOCK);
        if (in_flight_on(ports, count) < before)
            return;
        usleep(NAP_US);
    }
    fputs("bench_bare_loop: replies were lost\n", stderr);
    exit(1);
}

int main(int argc, char **argv)
{
    struct address address;
    if (argc != 2 || !address_read(&address, span_of(argv[1]))) {
        fputs("usage: bench_bare_loop ADDR:PORT < NAMES\n", stderr);
        return 2;
    }
    struct event_base *loop = memory_check(event_base_new());
    struct datagram_slots *slots = datagram_slots_create();
    struct port ports[SOCKETS_MAX] = {0};
    size_t count = 0;
    for (size_t room = 0; room < IN_FLIGHT && count < SOCKETS_MAX; count++) {
        struct transport_listener listener = {&ports[count], on_arrival, on_message,
                                              .rejected = on_rejected};
        struct transport *transport = ports[count].transport =
            udp_create(loop, &address, slots, listener);
        int error = transport->open(transport);
        if (error)
            on_rejected(NULL, error);
        room += transport->capacity;
    }

    for (;;) {
        for (size_t i = 0; i < count; i++)
            fill(&ports[i]);
        if (in_flight_on(ports, count) == 0)
            break;
        await_replies(loop, ports, count);
    }

    for (size_t i = 0; i < count; i++)
        ports[i].transport->destroy(ports[i].transport);
    free(slots);
    event_base_free(loop);
    return 0;
}
