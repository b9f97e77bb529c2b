/* Socket addresses of resolvers and name servers: parsing, lists, and connecting. */
#pragma once

#include <netinet/in.h>

#include "parsers/base/fault.h"
#include "parsers/identifier/address.h"

enum { DNS_PORT = 53 };

struct address {
    union {
        struct sockaddr any;
        struct sockaddr_in v4;
        struct sockaddr_in6 v6;
    } socket;
    socklen_t size;
    const struct address *source; /* The local one to send from, or NULL. */
    bool tls;
    char tls_name[254]; /* The name that its certificate must have. */
    char text[96];      /* With the port: 192.0.2.1:53 or tls://[2001:db8::1]:853. */
};

/* Zeroed, it is empty. It holds each address once. */
struct address_list {
    struct address *items;
    size_t count;
};

void address_list_free(struct address_list *list);

/* Reads ADDR, ADDR:PORT or [ADDR]:PORT, alone or as tls://...#NAME. Names are not looked up. */
bool address_read(struct address *address, struct span text);

/* Leaves `text` empty. */
void address_make(struct address *address, const struct ip_address *host, uint16_t port);

/* An IPv4 address comes in its IPv4-mapped form. `socket` is of either family. */
struct sockaddr_in6 address_as_ipv6(const struct sockaddr *socket);

/* Whether the two have the same host and port. An IPv4-mapped address is its IPv4 one. */
bool address_is_same(const struct address *a, const struct address *b);

/* A socket of `type` that does not block, and is connected or connecting. -1 with errno set. */
int address_connect(const struct address *address, int type);

/* False if address_read() does not take `text`. */
bool address_list_add(struct address_list *list, struct span text);

/* Adds a local address, whose `text` has no port. False if no socket can be bound to it. */
bool address_list_add_source(struct address_list *list, const struct ip_address *host);

/* Calls `visit` for each line of a file that is not blank, without its # comment. It stops at a
 * fault. */
typedef void address_line_visitor(void *context, struct span line, size_t number);
bool address_file_read(const char *path, address_line_visitor *visit, void *context,
                       struct fault *fault);

/* Adds a file's addresses: one a line, with blank lines and # comments. */
bool address_list_add_file(struct address_list *list, const char *path, struct fault *fault);

/* Adds the resolvers that the system is set up with. Sends nothing. */
bool address_list_add_system(struct address_list *list, struct fault *fault);
