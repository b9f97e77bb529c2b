/* The table of queries in flight on one socket or several, which is c-ares. */
#pragma once

#include "scanner/dns/transport/exchange.h"

struct matcher;

/* `fd` is the socket that c-ares is told of; it makes no I/O on it. NULL if c-ares cannot start. */
struct matcher *matcher_create(int fd);

/* Queries in the table are forgotten, and need not exist any more. */
void matcher_destroy(struct matcher *matcher);

/* Enters a query, and gives it a random id. False if memory runs out. */
bool matcher_add(struct matcher *matcher, struct exchange *exchange);

/* Takes out the query that `reply` answers, going by its id and its question alone. NULL if it
 * answers none. Any bytes will do. */
struct exchange *matcher_take(struct matcher *matcher, struct span reply);
