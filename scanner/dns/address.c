#include "scanner/dns/address.h"

#define CARES_NO_DEPRECATED /* The calls that newer versions prefer are missing from 1.18. */
#include <ares.h>
#include <arpa/inet.h>
#include <errno.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>

#include "parsers/base/memory.h"
#include "parsers/base/text.h"

enum { DNS_PORT = 53, HOST_MAX = 80 };

static bool split_port(struct span text, struct span *host, uint64_t *port)
{
    struct span rest = text;
    *port = DNS_PORT;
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

bool address_list_add(struct address_list *list, struct span text)
{
    struct address address = {0};
    struct span host = SPAN_NONE;
    uint64_t port;
    char terminated[HOST_MAX];
    if (!split_port(text, &host, &port) || host.size >= HOST_MAX || span_has(host, '\0'))
        return false;
    snprintf(terminated, sizeof terminated, "%.*s", SPAN_ARG(host));
    if (!parse_host(&address, terminated, (uint16_t)port))
        return false;
    snprintf(address.text, sizeof address.text, span_has(host, ':') ? "[%s]:%u" : "%s:%u",
             terminated, (unsigned)port);

    for (size_t i = 0; i < list->count; i++)
        if (memcmp(&list->items[i].socket.any, &address.socket.any, address.size) == 0)
            return true;
    list->items = memory_resize(list->items, list->count + 1, sizeof address);
    list->items[list->count++] = address;
    return true;
}

bool address_list_add_file(struct address_list *list, const char *path, struct fault *fault)
{
    FILE *file = fopen(path, "re");
    if (!file)
        return fault_fail(fault, "%s: %s", path, strerror(errno));
    char *line = NULL;
    size_t capacity = 0, number = 0, found = 0;
    for (ssize_t size; !fault->kind && (size = getline(&line, &capacity, file)) > 0;) {
        struct span text = SPAN_NONE, rest = {line, (size_t)size};
        if (++number == 1 && span_starts_with(rest, SPAN("\xEF\xBB\xBF")))
            rest = span_skip(rest, 3);
        span_split(&rest, '#', &text);
        text = text_trim(text);
        found += text.size > 0;
        if (text.size > 0 && !address_list_add(list, text))
            fault_usage(fault, "%s, line %zu: \"%.*s\" is not an IP address with an optional port",
                        path, number, SPAN_ARG(text));
    }
    if (ferror(file))
        fault_fail(fault, "%s: %s", path, strerror(errno));
    if (found == 0)
        fault_usage(fault, "%s: holds no resolver; put one address on each line", path);
    free(line);
    fclose(file);
    return !fault->kind;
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
        address_list_add(list, span_of(text));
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
