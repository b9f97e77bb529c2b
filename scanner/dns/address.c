#include "scanner/dns/address.h"

#define CARES_NO_DEPRECATED /* The calls that newer versions prefer are missing from 1.18. */
#include <ares.h>
#include <arpa/inet.h>
#include <errno.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "parsers/base/memory.h"
#include "parsers/base/text.h"
#include "parsers/dns/name.h"

enum { TLS_PORT = 853, HOST_MAX = 72 };

static bool split_port(struct span text, struct span *host, uint64_t *port)
{
    struct span rest = text;
    if (span_starts_with(text, SPAN("["))) {
        rest = span_skip(text, 1);
        span_split(&rest, ']', host);
        if (rest.size == 0 || rest.data[0] != ':')
            return rest.data && rest.size == 0;
        rest = span_skip(rest, 1);
    } else if (!span_split(&rest, ':', host) || !rest.data || span_has(rest, ':')) {
        *host = text;
        return true;
    }
    return span_to_number(rest, UINT16_MAX, port) && *port > 0;
}

/* getaddrinfo() reads the zone of a link-local address, but would take "127.1" for IPv4. */
static bool parse_host(struct address *address, const char *host, uint16_t port)
{
    if (inet_pton(AF_INET, host, &address->socket.v4.sin_addr) == 1) {
        address->socket.v4.sin_family = AF_INET;
        address->socket.v4.sin_port = htons(port);
        address->size = sizeof address->socket.v4;
        return true;
    }
    struct addrinfo *found, hints = {.ai_flags = AI_NUMERICHOST, .ai_family = AF_INET6};
    if (!strchr(host, ':') || getaddrinfo(host, NULL, &hints, &found) != 0)
        return false;
    address->size = sizeof address->socket.v6;
    memcpy(&address->socket, found->ai_addr, address->size);
    address->socket.v6.sin6_port = htons(port);
    freeaddrinfo(found);
    return true;
}

bool address_read(struct address *address, struct span text)
{
    *address = (struct address){.tls = text_take_prefix(&text, SPAN("tls://"))};
    if (address->tls) {
        struct span name = text;
        span_split(&name, '#', &text);
        name.size -= span_ends_with(name, SPAN("."));
        if (name.size == 0 || name.size >= sizeof address->tls_name || !name_is_plain(name) ||
            name.data[0] == '.')
            return false;
        memcpy(address->tls_name, name.data, name.size);
    }
    struct span host = SPAN_NONE;
    uint64_t port = address->tls ? TLS_PORT : DNS_PORT;
    char terminated[HOST_MAX];
    if (!split_port(text, &host, &port) || host.size >= HOST_MAX || span_has(host, '\0'))
        return false;
    snprintf(terminated, sizeof terminated, "%.*s", SPAN_ARG(host));
    snprintf(address->text, sizeof address->text, span_has(host, ':') ? "%s[%s]:%u" : "%s%s:%u",
             address->tls ? "tls://" : "", terminated, (unsigned)(uint16_t)port);
    return parse_host(address, terminated, (uint16_t)port);
}

void address_make(struct address *address, const struct ip_address *host, uint16_t port)
{
    *address = (struct address){0};
    if (host->size == IPV4_SIZE) {
        address->socket.v4 = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(port)};
        memcpy(&address->socket.v4.sin_addr, host->bytes, IPV4_SIZE);
        address->size = sizeof address->socket.v4;
    } else {
        address->socket.v6 =
            (struct sockaddr_in6){.sin6_family = AF_INET6, .sin6_port = htons(port)};
        memcpy(&address->socket.v6.sin6_addr, host->bytes, IPV6_SIZE);
        address->size = sizeof address->socket.v6;
    }
}

struct sockaddr_in6 address_as_ipv6(const struct sockaddr *socket)
{
    if (socket->sa_family == AF_INET6)
        return *(const struct sockaddr_in6 *)socket;
    const struct sockaddr_in *v4 = (const struct sockaddr_in *)socket;
    return (struct sockaddr_in6){.sin6_port = v4->sin_port,
                                 .sin6_addr.s6_addr32 = {0, 0, htonl(0xFFFF), v4->sin_addr.s_addr}};
}

bool address_is_same(const struct address *a, const struct address *b)
{
    struct sockaddr_in6 first = address_as_ipv6(&a->socket.any),
                        second = address_as_ipv6(&b->socket.any);
    return first.sin6_port == second.sin6_port && first.sin6_scope_id == second.sin6_scope_id &&
           IN6_ARE_ADDR_EQUAL(&first.sin6_addr, &second.sin6_addr);
}

int address_connect(const struct address *address, int type)
{
    const struct address *source = address->source;
    int fd = socket(address->socket.any.sa_family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0 || ((!source || bind(fd, &source->socket.any, source->size) == 0) &&
                   (connect(fd, &address->socket.any, address->size) == 0 || errno == EINPROGRESS)))
        return fd;
    int error = errno;
    close(fd);
    errno = error;
    return -1;
}

bool address_list_add(struct address_list *list, struct span text)
{
    struct address address;
    if (!address_read(&address, text))
        return false;
    for (size_t i = 0; i < list->count; i++)
        if (address_is_same(&list->items[i], &address) && list->items[i].tls == address.tls)
            return true;
    ARRAY_APPEND(list->items, list->count, address);
    return true;
}

bool address_list_add_source(struct address_list *list, const struct ip_address *host)
{
    struct address source;
    address_make(&source, host, 0);
    struct span text = address_format(host, source.text);
    source.text[text.size] = '\0';
    int fd = socket(source.socket.any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    bool is_local = fd >= 0 && bind(fd, &source.socket.any, source.size) == 0;
    if (fd >= 0)
        close(fd);
    ARRAY_APPEND(list->items, list->count, source);
    return is_local;
}

/* The first # of a TLS address belongs to it. */
static struct span without_comment(struct span line)
{
    struct span rest = line, text, more;
    span_split(&rest, '#', &text);
    if (rest.data && memmem(text.data, text.size, "://", 3) && span_split(&rest, '#', &more))
        text.size += 1 + more.size;
    return text_trim(text);
}

bool address_file_read(const char *path, address_line_visitor *visit, void *context,
                       struct fault *fault)
{
    FILE *file = fopen(path, "re");
    if (!file)
        return fault_fail(fault, "%s: %s", path, strerror(errno));
    char *line = NULL;
    size_t capacity = 0, number = 1;
    for (ssize_t size; !fault->kind && (size = getline(&line, &capacity, file)) > 0; number++) {
        /* A lone CR ends a line too, or a comment would swallow all that follows it. */
        struct span rest = text_trim((struct span){line, (size_t)size}), part;
        for (size_t parts = 0; !fault->kind && span_split(&rest, '\r', &part);) {
            number += parts++ > 0;
            struct span text = without_comment(part);
            if (text.size > 0)
                visit(context, text, number);
        }
    }
    if (ferror(file))
        fault_fail(fault, "%s: %s", path, strerror(errno));
    free(line);
    fclose(file);
    return !fault->kind;
}

struct list_file {
    struct address_list *list;
    const char *path;
    struct fault *fault;
    bool found;
};

static void add_line(void *context, struct span line, size_t number)
{
    struct list_file *file = context;
    file->found = true;
    if (!address_list_add(file->list, line))
        fault_usage(
            file->fault,
            "%s, line %zu: \"%.*s\" is not an IP address with an optional port, or tls://ADDR#NAME",
            file->path, number, SPAN_ARG(line));
}

bool address_list_add_file(struct address_list *list, const char *path, struct fault *fault)
{
    struct list_file file = {.list = list, .path = path, .fault = fault};
    return address_file_read(path, add_line, &file, fault) &&
           (file.found ||
            fault_usage(fault, "%s: holds no resolver; put one address on each line", path));
}

bool address_list_add_system(struct address_list *list, struct fault *fault)
{
    ares_channel channel;
    struct ares_addr_port_node *servers = NULL;
    ares_library_init(ARES_LIB_INIT_NONE);
    int status = ares_init(&channel);
    if (status == ARES_SUCCESS) {
        status = ares_get_servers_ports(channel, &servers);
        ares_destroy(channel);
    }
    for (const struct ares_addr_port_node *server = servers; server; server = server->next) {
        char host[INET6_ADDRSTRLEN] = "", text[HOST_MAX];
        inet_ntop(server->family, &server->addr, host, sizeof host);
        snprintf(text, sizeof text, "[%s]:%d", host,
                 server->udp_port ? server->udp_port : DNS_PORT);
        address_list_add(list, span_of(text)); /* It cannot fail on what inet_ntop() wrote. */
    }
    ares_free_data(servers);
    ares_library_cleanup();
    return list->count > 0 ||
           fault_fail(fault, "cannot find the system's resolver (%s); name one with --resolver",
                      ares_strerror(status));
}

void address_list_free(struct address_list *list)
{
    free(list->items);
    *list = (struct address_list){0};
}
