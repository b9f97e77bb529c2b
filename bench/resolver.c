/* A synthetic resolver on 127.0.0.1, fast enough that the client is what gets measured.
 *
 *   bench_resolver [port=N] [delay_ms=N] [loss=SHARE] [rate=QPS] [slots=N] [secure=1]
 *                  [validates=1] [hosting=N]
 *
 * It prints its port, and on SIGTERM its counts as JSON. Queries beyond `rate` a second, or beyond
 * `slots` that wait out their delay, are dropped; those for the root never are, as if cached.
 * With `validates`, only the root is secure. See answers.h for `secure` and `hosting`. */
#include <inttypes.h>
#include <netinet/in.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "answers.h"
#include "parsers/base/clock.h"
#include "parsers/base/memory.h"

enum { BATCH = 128, QUEUE = 1 << 17 };

struct datagram {
    usec due;
    struct sockaddr_in client;
    struct packet packet;
};

struct server {
    double port, delay_ms, loss, rate, slots, secure, validates, hosting;
    int fd;
    struct datagram *queue;
    uint64_t first, end;
    double allowance;
    usec allowed_at;
    unsigned short seed[3];
    uint64_t queries, dropped, ports;
    bool port_seen[UINT16_MAX + 1];
};

static bool admits(struct server *server, uint64_t waiting)
{
    if ((server->loss > 0 && erand48(server->seed) < server->loss) ||
        (server->slots > 0 && (double)waiting >= server->slots) ||
        (server->rate > 0 && server->allowance < 1))
        return false;
    server->allowance--;
    return true;
}

/* Returns whether the datagram has become a reply. */
static bool serve(struct server *server, struct datagram *datagram)
{
    struct question question;
    if (!question_read(&datagram->packet, &question))
        return false;
    server->ports += !server->port_seen[datagram->client.sin_port];
    server->port_seen[datagram->client.sin_port] = true;
    if (question.labels > 0) {
        server->queries++;
        if (!admits(server, server->end - server->first)) {
            server->dropped++;
            return false;
        }
    }
    return packet_answer(&datagram->packet, &question, (unsigned)server->hosting,
                         server->secure > 0 || (server->validates > 0 && question.labels == 0));
}

static struct mmsghdr message_for(struct datagram *datagram, size_t size, struct iovec *vector)
{
    *vector = (struct iovec){datagram->packet.bytes, size};
    return (struct mmsghdr){.msg_hdr = {.msg_name = &datagram->client,
                                        .msg_namelen = sizeof datagram->client,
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
        struct datagram *datagram = &server->queue[(base + (size_t)i) % QUEUE];
        datagram->packet.size = messages[i].msg_len;
        datagram->due = now + (usec)(server->delay_ms * (double)MILLISECOND);
        if (!serve(server, datagram))
            continue;
        struct datagram *place = &server->queue[server->end++ % QUEUE];
        if (place != datagram)
            *place = *datagram;
    }
    return count > 0;
}

static bool send_due(struct server *server)
{
    struct mmsghdr messages[BATCH];
    struct iovec vectors[BATCH];
    unsigned count = 0;
    for (usec now = clock_now(); count < BATCH && server->first < server->end; count++) {
        struct datagram *datagram = &server->queue[server->first % QUEUE];
        if (datagram->due > now)
            break;
        messages[count] = message_for(datagram, datagram->packet.size, &vectors[count]);
        server->first++;
    }
    return count > 0 && sendmmsg(server->fd, messages, count, 0) > 0;
}

static bool take_setting(struct server *server, const char *text)
{
    const struct {
        const char *name;
        double *value;
    } settings[] = {{"port=", &server->port},           {"delay_ms=", &server->delay_ms},
                    {"loss=", &server->loss},           {"rate=", &server->rate},
                    {"slots=", &server->slots},         {"secure=", &server->secure},
                    {"validates=", &server->validates}, {"hosting=", &server->hosting}};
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
    /* Only root may go beyond net.core.rmem_max. */
    if (setsockopt(server->fd, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof size) != 0)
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
                "%s: not port=, delay_ms=, loss=, rate=, slots=, secure=, validates= or hosting= and a number\n",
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
