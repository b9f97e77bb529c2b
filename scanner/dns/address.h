/* Where resolvers are. */
#pragma once

#include <netinet/in.h>

#include "parsers/base/fault.h"
#include "parsers/base/span.h"

struct address {
    union {
        struct sockaddr any;
        struct sockaddr_in v4;
        struct sockaddr_in6 v6;
    } socket;
    socklen_t size;
    char text[96]; /* With the port: 192.0.2.1:53 or [2001:db8::1]:53. */
};

/* Zeroed, it is empty. It holds each address once. */
struct address_list {
    struct address *items;
    size_t count;
};

void address_list_free(struct address_list *list);

/* Adds ADDR, ADDR:PORT or [ADDR]:PORT. False if `text` is none of them; names are not looked up. */
bool address_list_add(struct address_list *list, struct span text);

/* Adds a file's addresses: one a line, with blank lines and # comments. */
bool address_list_add_file(struct address_list *list, const char *path, struct fault *fault);

/* Adds the resolvers that the system is set up with. Sends nothing. */
bool address_list_add_system(struct address_list *list, struct fault *fault);
