/* A synthetic resolver on 127.0.0.1, fast enough that the client is what gets measured.
 *
 *   bench_resolver [port=N] [delay_ms=N] [loss=SHARE] [rate=QPS] [slots=N] [secure=1]
 *                  [hosting=N]
 *
 * It prints its port, and on SIGTERM its counts as JSON. Queries beyond `rate` a second, or beyond
 * `slots` that wait out their delay, are dropped; those for the root never are, as if cached.
 * With `secure`, every reply has the AD bit.
 *
 * With `hosting` it is no resolver, but the server at 127.0.0.N of every zone of two labels. That
 * is also the address of every name, and a name that starts with "lame" is refused.
 *
 * An answer depends on the name alone, so bench/workloads.py can check every row:
 * - A name that starts with "dead" gets none.
 * - Names of more than 12 nibbles under ip6.arpa, longer than a /48, do not exist.
 * - A name of two labels, or a /24 under in-addr.arpa, whose first label ends in 3 names
 *   ca.example for every property. If it ends in 7, it names other.example.
 * - All others exist and have no records. */
#include <inttypes.h>
#include <netinet/in.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "parsers/base/clock.h"
#include "parsers/base/cursor.h"
#include "parsers/base/memory.h"
#include "parsers/dns/protocol.h"

enum { BATCH = 128, QUEUE = 1 << 17, QUERY_MAX = 300, REPLY_MAX = 480, TYPE_A = 1 };

struct packet {
    usec due;
    struct sockaddr_in client;
    size_t size;
    char bytes[REPLY_MAX];
};

struct server {
    double port, delay_ms, loss, rate, slots, secure, hosting;
    int fd;
    struct packet *queue;
    uint64_t first, end;
    double allowance;
    usec allowed_at;
    unsigned short seed[3];
    uint64_t queries, dropped, ports;
    bool port_seen[UINT16_MAX + 1];
};

struct question {
    struct span name; /* In wire format. */
    struct span first_label;
    size_t zone_at; /* Where its last two labels start in the packet. */
    size_t labels;
    uint16_t type;
    size_t end;
};

static bool read_question(const struct packet *packet, struct question *question)
{
    struct cursor in = cursor_over((struct span){packet->bytes, packet->size});
    cursor_take(&in, DNS_HEADER_SIZE);
    *question = (struct question){.name = in.rest};
    size_t last_at = DNS_HEADER_SIZE;
    for (struct span label; (label = cursor_take(&in, cursor_u8(&in))).size > 0;) {
        if (question->labels++ == 0)
            question->first_label = label;
        question->zone_at = last_at;
        last_at = (size_t)(label.data - 1 - packet->bytes);
    }
    question->name.size -= in.rest.size;
    question->type = cursor_u16(&in);
    cursor_u16(&in);
    question->end = packet->size - in.rest.size;
    return cursor_ok(&in);
}

static void put(struct packet *packet, struct span bytes)
{
    memcpy(packet->bytes + packet->size, bytes.data, bytes.size);
    packet->size += bytes.size;
}

static void put_caa(struct packet *packet, struct span tag, struct span value)
{
    put(packet, SPAN("\xC0\x0C\x01\x01\0\1\0\0\x0E\x10\0")); /* The question's name, for an hour. */
    put(packet, (struct span){(char[]){(char)(2 + tag.size + value.size), 0, (char)tag.size}, 3});
    put(packet, tag);
    put(packet, value);
    packet->bytes[7]++;
}

static void put_address(struct packet *packet, char host)
{
    put(packet, SPAN("\xC0\x0C\0\1\0\1\0\0\x0E\x10\0\4\x7F\0\0"));
    put(packet, (struct span){&host, 1});
    packet->bytes[7]++;
}

static void put_soa(struct packet *packet, struct span owner)
{
    put(packet, owner);
    put(packet, SPAN("\0\6\0\1\0\0\x0E\x10\0\x16\0\0"));
    for (int i = 0; i < 5; i++)
        put(packet, SPAN("\0\0\x0E\x10"));
    packet->bytes[9] = 1;
}

static void make_reply(const struct server *server, struct packet *packet,
                       const struct question *question)
{
    bool edns = packet->bytes[11] != 0;
    bool v4 = span_ends_with(question->name, SPAN("\7in-addr\4arpa\0"));
    bool v6 = span_ends_with(question->name, SPAN("\3ip6\4arpa\0"));
    bool publishes = question->type == TYPE_CAA && question->labels == (v4 ? 5 : 2);
    struct span issuer = span_ends_with(question->first_label, SPAN("3"))   ? SPAN("ca.example")
                         : span_ends_with(question->first_label, SPAN("7")) ? SPAN("other.example")
                                                                            : SPAN_NONE;
    packet->size = question->end;
    packet->bytes[2] = (char)(packet->bytes[2] | FLAG_QR >> 8);
    packet->bytes[3] = (char)(FLAG_RA | (v6 && question->labels > 14 ? RCODE_NXDOMAIN : 0));
    memset(packet->bytes + 6, 0, 6);
    if (server->hosting > 0) {
        bool lame = span_starts_with(question->first_label, SPAN("lame"));
        packet->bytes[2] = (char)(packet->bytes[2] | FLAG_AA >> 8);
        packet->bytes[3] = lame ? RCODE_REFUSED : RCODE_NOERROR;
    }
    if (publishes && issuer.data && v4) {
        put_caa(packet, SPAN("ip"), issuer);
    } else if (publishes && issuer.data) {
        put_caa(packet, SPAN("issuemail"), issuer);
        put_caa(packet, SPAN("issue"), issuer);
    } else if (server->hosting > 0 && question->type == TYPE_A) {
        put_address(packet, (char)server->hosting);
    } else if (server->hosting > 0) {
        put_soa(packet, (struct span){(char[]){'\xC0', (char)question->zone_at}, 2});
    } else {
        put_soa(packet, SPAN("\0"));
    }
    if (edns) {
        put(packet, SPAN("\0\0\x29\x04\xD0\0\0\0\0\0\0"));
        packet->bytes[11] = 1;
    }
}

static bool admits(struct server *server, uint64_t waiting)
{
    if ((server->loss > 0 && erand48(server->seed) < server->loss) ||
        (server->slots > 0 && (double)waiting >= server->slots) ||
        (server->rate > 0 && server->allowance < 1))
        return false;
    server->allowance--;
    return true;
}

/* Returns whether the packet has become a reply. */
static bool serve(struct server *server, struct packet *packet)
{
    struct question question;
    if (!read_question(packet, &question))
        return false;
    server->ports += !server->port_seen[packet->client.sin_port];
    server->port_seen[packet->client.sin_port] = true;
    if (question.labels > 0) {
        server->queries++;
        if (!admits(server, server->end - server->first)) {
            server->dropped++;
            return false;
        }
    }
    make_reply(server, packet, &question);
    packet->bytes[3] = (char)(packet->bytes[3] | (server->secure > 0 ? FLAG_AD : 0));
    return !span_starts_with(question.first_label, SPAN("dead"));
}

static struct mmsghdr message_for(struct packet *packet, size_t size, struct iovec *vector)
{
    *vector = (struct iovec){packet->bytes, size};
    return (struct mmsghdr){.msg_hdr = {.msg_name = &packet->client,
                                        .msg_namelen = sizeof packet->client,
                                        .msg_iov = vector,
                                        .msg_iovlen = 1}};
}

static bool receive(struct server *server)
{
    struct mmsghdr messages[BATCH];
    struct iovec vectors[BATCH];
    if (server->first == server->end) /* Keeps the memory in use small and warm. */
        server->first = server->end = 0;
    if (server->end - server->first + BATCH > QUEUE)
        return false;
    uint64_t base = server->end;
    for (size_t i = 0; i < BATCH; i++)
        messages[i] = message_for(&server->queue[(base + i) % QUEUE], QUERY_MAX, &vectors[i]);
    int count = recvmmsg(server->fd, messages, BATCH, MSG_DONTWAIT, NULL);

    usec now = clock_now();
    server->allowance += server->rate * seconds_of(now - server->allowed_at);
    if (server->allowance > 1 + server->rate / 20) /* Bursts of 50 ms pass. */
        server->allowance = 1 + server->rate / 20;
    server->allowed_at = now;
    for (int i = 0; i < count; i++) {
        struct packet *packet = &server->queue[(base + (size_t)i) % QUEUE];
        packet->size = messages[i].msg_len;
        packet->due = now + (usec)(server->delay_ms * (double)MILLISECOND);
        if (!serve(server, packet))
            continue;
        struct packet *place = &server->queue[server->end++ % QUEUE];
        if (place != packet)
            *place = *packet;
    }
    return count > 0;
}

static bool send_due(struct server *server)
{
    struct mmsghdr messages[BATCH];
    struct iovec vectors[BATCH];
    unsigned count = 0;
    for (usec now = clock_now(); count < BATCH && server->first < server->end; count++) {
        struct packet *packet = &server->queue[server->first % QUEUE];
        if (packet->due > now)
            break;
        messages[count] = message_for(packet, packet->size, &vectors[count]);
        server->first++;
    }
    return count > 0 && sendmmsg(server->fd, messages, count, 0) > 0;
}

static bool take_setting(struct server *server, const char *text)
{
    const struct {
        const char *name;
        double *value;
    } settings[] = {{"port=", &server->port},      {"delay_ms=", &server->delay_ms},
                    {"loss=", &server->loss},      {"rate=", &server->rate},
                    {"slots=", &server->slots},    {"secure=", &server->secure},
                    {"hosting=", &server->hosting}};
    for (size_t i = 0; i < COUNT_OF(settings); i++) {
        if (span_starts_with(span_of(text), span_of(settings[i].name))) {
            char *end;
            *settings[i].value = strtod(text + strlen(settings[i].name), &end);
            return *end == '\0';
        }
    }
    return false;
}

static bool listen_on_loopback(struct server *server)
{
    uint32_t host = INADDR_LOOPBACK + (server->hosting > 0 ? (uint32_t)server->hosting - 1 : 0);
    struct sockaddr_in address = {AF_INET, htons((uint16_t)server->port), {htonl(host)}, {0}};
    int size = 32 << 20;
    server->fd = socket(AF_INET, SOCK_DGRAM, 0);
    if (setsockopt(server->fd, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof size) !=
        0) /* Needs root. */
        setsockopt(server->fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof size);
    if (bind(server->fd, (struct sockaddr *)&address, sizeof address) != 0 ||
        getsockname(server->fd, (struct sockaddr *)&address, &(socklen_t){sizeof address}) != 0)
        return false;
    printf("%u\n", ntohs(address.sin_port));
    return fflush(stdout) == 0;
}

static void run(struct server *server, int stop_fd)
{
    struct pollfd fds[] = {{.fd = stop_fd, .events = POLLIN}, {.fd = server->fd, .events = POLLIN}};
    for (unsigned turn = 0; !fds->revents; turn++) {
        bool received = receive(server), sent = send_due(server);
        if (!received && !sent)
            poll(fds, COUNT_OF(fds), server->first < server->end ? 1 : -1);
        else if (turn % 1024 == 0)
            poll(fds, 1, 0);
    }
}

int main(int argc, char **argv)
{
    struct server server = {0};
    for (int i = 1; i < argc; i++) {
        if (!take_setting(&server, argv[i])) {
            fprintf(
                stderr,
                "%s: not port=, delay_ms=, loss=, rate=, slots=, secure= or hosting= and a number\n",
                argv[i]);
            return 2;
        }
    }
    sigset_t stops;
    sigemptyset(&stops);
    sigaddset(&stops, SIGTERM);
    sigaddset(&stops, SIGINT);
    sigprocmask(SIG_BLOCK, &stops, NULL);
    if (!listen_on_loopback(&server)) {
        perror("cannot listen");
        return 1;
    }
    server.queue = memory_new(QUEUE, sizeof *server.queue);
    run(&server, signalfd(-1, &stops, 0));
    printf("{\"queries\": %" PRIu64 ", \"dropped\": %" PRIu64 ", \"ports\": %" PRIu64 "}\n",
           server.queries, server.dropped, server.ports);
    free(server.queue);
    return 0;
}
