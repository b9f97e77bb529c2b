/* The table of queries in flight on one socket, which is c-ares. */
#pragma once

#include "parsers/dns/query.h"

struct matcher;

/* A query in the table. */
struct match {
    struct matcher *matcher;
    uint16_t id; /* In network order. */
};

/* `fd` is the socket that c-ares is told of; it makes no I/O on it. NULL if c-ares cannot start. */
struct matcher *matcher_create(int fd);

/* Queries in the table are forgotten, and need not exist any more. */
void matcher_destroy(struct matcher *matcher);

/* Enters a query, and gives `match` a random id for it. False if memory runs out. */
bool matcher_add(struct matcher *matcher, struct match *match, const struct question *question);

/* Takes out the query that `reply` answers, going by its id and its question alone. NULL if it
 * answers none. Any bytes will do. */
struct match *matcher_take(struct matcher *matcher, struct span reply);
