/* The limit of the benchmark's set-up: sends a CAA query for each line of standard input to a port
 * of 127.0.0.1 through batched sockets, and counts the replies without reading them.
 *
 *   bench_bare_loop PORT < NAMES */
#include <netinet/in.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>

#include "parsers/dns/name.h"
#include "parsers/dns/query.h"

enum { BATCH = 64, SOCKETS = 32, IN_FLIGHT_PER_SOCKET = 320, SIZE = 512 };

struct batch {
    struct mmsghdr messages[BATCH];
    struct iovec vectors[BATCH];
    char bytes[BATCH][SIZE];
};

static void size_message(struct batch *batch, unsigned i, size_t size)
{
    batch->vectors[i] = (struct iovec){batch->bytes[i], size};
    batch->messages[i].msg_hdr = (struct msghdr){.msg_iov = &batch->vectors[i], .msg_iovlen = 1};
}

static int send_batch(int fd, struct batch *batch)
{
    char line[NAME_WIRE_MAX - 1];
    unsigned count = 0;
    for (; count < BATCH && fgets(line, sizeof line, stdin); count++) {
        struct question question = {{line, strcspn(line, "\n")}, TYPE_CAA};
        size_t size = query_write(batch->bytes[count], 0, FLAG_RD | FLAG_AD, &question);
        size_message(batch, count, query_add_edns(batch->bytes[count], size));
    }
    if (count > 0 && sendmmsg(fd, batch->messages, count, 0) != (int)count) {
        perror("sendmmsg");
        exit(1);
    }
    return (int)count;
}

static int receive_all(int fd, struct batch *batch)
{
    int total = 0, count;
    do {
        for (unsigned i = 0; i < BATCH; i++)
            size_message(batch, i, SIZE);
        count = recvmmsg(fd, batch->messages, BATCH, MSG_DONTWAIT, NULL);
        total += count > 0 ? count : 0;
    } while (count == BATCH);
    return total;
}

int main(int argc, char **argv)
{
    uint64_t port;
    if (argc != 2 || !span_to_number(span_of(argv[1]), UINT16_MAX, &port)) {
        fputs("usage: bench_bare_loop PORT < NAMES\n", stderr);
        return 2;
    }
    struct sockaddr_in address = {AF_INET, htons((uint16_t)port), {htonl(INADDR_LOOPBACK)}, {0}};
    struct pollfd fds[SOCKETS];
    for (size_t i = 0; i < SOCKETS; i++) {
        fds[i] = (struct pollfd){.fd = socket(AF_INET, SOCK_DGRAM, 0), .events = POLLIN};
        setsockopt(fds[i].fd, SOL_SOCKET, SO_RCVBUF, &(int){1 << 20}, sizeof(int));
        if (connect(fds[i].fd, (struct sockaddr *)&address, sizeof address) != 0) {
            perror("connect");
            return 1;
        }
    }

    struct batch batch;
    int in_flight[SOCKETS] = {0}, total;
    do {
        total = 0;
        for (size_t i = 0; i < SOCKETS; i++) {
            if (fds[i].revents)
                in_flight[i] -= receive_all(fds[i].fd, &batch);
            while (!feof(stdin) && !ferror(stdin) && in_flight[i] + BATCH <= IN_FLIGHT_PER_SOCKET)
                in_flight[i] += send_batch(fds[i].fd, &batch);
            total += in_flight[i];
        }
    } while (total > 0 && poll(fds, SOCKETS, 1000) > 0);
    if (total > 0)
        fprintf(stderr, "%d replies were lost\n", total);
    return total > 0;
}
