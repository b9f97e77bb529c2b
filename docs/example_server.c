/* The name server that ./quickstart scans against. libunbound answers from the zones of an
 * unbound.conf, and this program carries its replies over UDP on 127.0.0.1.
 *
 *   example_server UNBOUND_CONF
 *
 * It prints the port that the kernel has given it, and serves until it is killed. */
#include <err.h>
#include <netinet/in.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <unbound.h>

#include "parsers/dns/message.h"

static int open_socket(void)
{
    struct sockaddr_in own = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    int fd = socket(AF_INET, SOCK_DGRAM, 0);
    if (fd < 0 || bind(fd, (struct sockaddr *)&own, sizeof own) != 0 ||
        getsockname(fd, (struct sockaddr *)&own, &(socklen_t){sizeof own}) != 0)
        err(1, "cannot listen on 127.0.0.1");
    if (printf("%u\n", ntohs(own.sin_port)) < 0 || fflush(stdout) != 0)
        err(1, "cannot print the port");
    return fd;
}

static void answer_one(struct ub_ctx *zones, int fd)
{
    char query[512];
    struct sockaddr_in client;
    struct dns_message message;
    ssize_t size = recvfrom(fd, query, sizeof query, 0, (struct sockaddr *)&client,
                            &(socklen_t){sizeof client});
    if (size < 0 || !message_read(&message, (struct span){query, (size_t)size}))
        return;

    struct buffer name = {0};
    struct ub_result *result = NULL;
    wire_name_print(wire_name_span(&message.name), &name);
    buffer_put_char(&name, '\0');
    if (ub_resolve(zones, name.data, message.type, DNS_CLASS_IN, &result) == 0 &&
        result->answer_len >= DNS_HEADER_SIZE) {
        memcpy(result->answer_packet, query, sizeof(uint16_t)); /* The id. */
        sendto(fd, result->answer_packet, (size_t)result->answer_len, 0, (struct sockaddr *)&client,
               sizeof client);
    }
    ub_resolve_free(result);
    buffer_free(&name);
}

int main(int argc, char **argv)
{
    struct ub_ctx *zones = ub_ctx_create();
    if (argc != 2 || !zones || ub_ctx_config(zones, argv[1]) != 0)
        errx(2, "usage: example_server UNBOUND_CONF");
    for (int fd = open_socket();;)
        answer_one(zones, fd);
}
