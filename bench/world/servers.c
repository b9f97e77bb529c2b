/* Every name server of a plan, on port 53 of the loopback device. It wants a network namespace.
 *
 *   bench_world < PLAN
 *
 * Once it listens, it prints the RDATA of the root's key in hex. On SIGTERM it prints how many
 * queries were sent to each firm. */
#include <inttypes.h>
#include <netinet/in.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "authority.h"
#include "parsers/base/memory.h"

enum { BATCH = 64, QUERY_MAX = 320, TICKS = DELAY_MS_MAX + 1 };

/* A query that waits out its host's delay. */
struct arrival {
    struct sockaddr_in client;
    uint32_t address;
    const struct plan_host *host; /* NULL to refuse. */
    size_t size;
    char query[QUERY_MAX];
};

/* What goes with a datagram: where it was sent to, or is sent from. */
struct envelope {
    struct iovec vector;
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct in_pktinfo))];
};

struct world {
    struct plan plan;
    struct authority *authority;
    int fd;
    unsigned short seed[3];
    int64_t tick;             /* The millisecond whose queries are answered next. */
    struct buffer due[TICKS]; /* Arrivals, by their millisecond. */
    size_t waiting;
    struct buffer replies[BATCH];
};

static struct mmsghdr wrap(struct envelope *envelope, struct sockaddr_in *client,
                           struct iovec bytes)
{
    *envelope = (struct envelope){.vector = bytes};
    return (struct mmsghdr){.msg_hdr = {.msg_name = client,
                                        .msg_namelen = sizeof *client,
                                        .msg_iov = &envelope->vector,
                                        .msg_iovlen = 1,
                                        .msg_control = envelope->control,
                                        .msg_controllen = sizeof envelope->control}};
}

/* A firm lets bursts of a tenth of a second pass. */
static bool is_over_the_limit(struct plan_firm *firm, usec now)
{
    if (firm->rate == 0)
        return false;
    firm->tokens += firm->rate * seconds_of(now - firm->filled_at);
    firm->filled_at = now;
    if (firm->tokens > 1 + firm->rate / 10)
        firm->tokens = 1 + firm->rate / 10;
    if (firm->tokens < 1)
        return true;
    firm->tokens--;
    return false;
}

static void admit(struct world *world, struct arrival *arrival, usec now)
{
    uint32_t number = ntohl(arrival->address) - FIRST_HOST_ADDRESS;
    if (number >= world->plan.host_count)
        return;
    const struct plan_host *host = &world->plan.hosts[number];
    host->firm->queries++;
    if (erand48(world->seed) < world->plan.loss + host->firm->loss)
        return;
    enum behaviour behaviour =
        is_over_the_limit(host->firm, now) ? host->firm->over_the_limit : host->behaviour;
    if (behaviour == BEHAVIOUR_DROPS)
        return;
    arrival->host = behaviour == BEHAVIOUR_ANSWERS ? host : NULL;
    buffer_put_bytes(&world->due[(now / MILLISECOND + host->delay_ms) % TICKS], arrival,
                     sizeof *arrival);
    world->waiting++;
}

/* Returns whether more may be there. */
static bool receive(struct world *world, usec now)
{
    struct arrival arrivals[BATCH];
    struct envelope envelopes[BATCH];
    struct mmsghdr headers[BATCH];
    for (size_t i = 0; i < BATCH; i++)
        headers[i] =
            wrap(&envelopes[i], &arrivals[i].client, (struct iovec){arrivals[i].query, QUERY_MAX});
    int count = recvmmsg(world->fd, headers, BATCH, MSG_DONTWAIT, NULL);
    for (int i = 0; i < count; i++) {
        struct in_pktinfo info;
        memcpy(&info, envelopes[i].control + CMSG_LEN(0), sizeof info);
        arrivals[i].address = info.ipi_addr.s_addr;
        arrivals[i].size = headers[i].msg_len;
        admit(world, &arrivals[i], now);
    }
    return count == BATCH;
}

static void answer_batch(struct world *world, struct arrival *arrivals, size_t count)
{
    struct envelope envelopes[BATCH];
    struct mmsghdr headers[BATCH];
    unsigned ready = 0;
    for (struct arrival *arrival = arrivals; arrival < arrivals + count; arrival++) {
        struct buffer *reply = &world->replies[ready];
        if (!authority_answer(world->authority, arrival->host,
                              (struct span){arrival->query, arrival->size}, reply))
            continue;
        struct envelope *envelope = &envelopes[ready];
        headers[ready++] =
            wrap(envelope, &arrival->client, (struct iovec){reply->data, reply->size});
        struct in_pktinfo from = {.ipi_spec_dst = {arrival->address}};
        struct cmsghdr control = {
            .cmsg_len = CMSG_LEN(sizeof from), .cmsg_level = IPPROTO_IP, .cmsg_type = IP_PKTINFO};
        memcpy(envelope->control, &control, sizeof control);
        memcpy(envelope->control + CMSG_LEN(0), &from, sizeof from);
    }
    sendmmsg(world->fd, headers, ready, 0);
}

static void answer_due(struct world *world, usec now)
{
    for (; world->waiting > 0 && world->tick < now / MILLISECOND; world->tick++) {
        struct buffer *due = &world->due[world->tick % TICKS];
        size_t count = due->size / sizeof(struct arrival);
        for (size_t i = 0; i < count; i += BATCH)
            answer_batch(world, (struct arrival *)due->data + i,
                         count - i < BATCH ? count - i : BATCH);
        world->waiting -= count;
        due->size = 0;
    }
    world->tick = now / MILLISECOND;
}

/* While busy it naps instead of waiting on the socket: to wake it would cost the client time that a
 * distant server does not. */
static void run(struct world *world, int stop_fd)
{
    struct pollfd fds[] = {{.fd = stop_fd, .events = POLLIN}, {.fd = world->fd, .events = POLLIN}};
    while (!fds->revents) {
        usec now = clock_now();
        answer_due(world, now);
        if (receive(world, now))
            continue;
        if (world->waiting > 0)
            ppoll(fds, 1, &(struct timespec){.tv_nsec = 500000}, NULL);
        else
            poll(fds, COUNT_OF(fds), -1);
    }
}

/* Loopback takes all of 127.0.0.0/8 for its own. A resolver may still bind one address of it. */
static bool listen_on_loopback(int fd)
{
    struct sockaddr_in any = {.sin_family = AF_INET, .sin_port = htons(53)};
    int on = 1, size = 32 << 20;
    if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof size) != 0)
        setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof size);
    return setsockopt(fd, SOL_SOCKET, SO_BINDTODEVICE, "lo", sizeof "lo") == 0 &&
           setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0 &&
           setsockopt(fd, IPPROTO_IP, IP_PKTINFO, &on, sizeof on) == 0 &&
           bind(fd, (struct sockaddr *)&any, sizeof any) == 0;
}

static void serve(struct world *world)
{
    sigset_t stops;
    sigemptyset(&stops);
    sigaddset(&stops, SIGTERM);
    sigprocmask(SIG_BLOCK, &stops, NULL);
    struct signer *signer = signer_create();
    world->authority = authority_create(&world->plan, signer);
    const struct zone_key *root = signer_key(signer, SPAN("\0"));
    for (size_t i = 0; i < DNSKEY_SIZE; i++)
        printf("%02x", (uint8_t)root->dnskey[i]);
    putchar('\n');
    fflush(stdout);

    run(world, signalfd(-1, &stops, 0));

    for (size_t i = 0; i < world->plan.firm_count; i++)
        printf("%" PRIu64 "\n", world->plan.firms[i].queries);
    for (size_t i = 0; i < TICKS; i++)
        buffer_free(&world->due[i]);
    for (size_t i = 0; i < BATCH; i++)
        buffer_free(&world->replies[i]);
    authority_destroy(world->authority);
    signer_destroy(signer);
}

int main(void)
{
    struct world world = {.fd = socket(AF_INET, SOCK_DGRAM, 0)};
    int status = 1;
    if (!plan_read(&world.plan, stdin)) {
        fputs("bench_world: standard input is no plan; see bench/world/plan.h\n", stderr);
    } else if (!listen_on_loopback(world.fd)) {
        perror("bench_world: cannot listen");
    } else {
        serve(&world);
        status = 0;
    }
    plan_free(&world.plan);
    return status;
}
