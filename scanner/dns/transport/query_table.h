/* Gives queries their ids and matches replies with them, by means of c-ares.
 *
 * Several sockets may share one table. */
#pragma once

#include "scanner/dns/transport/exchange.h"

struct query_table;

/* `fd` is the socket that c-ares is told of; it makes no I/O on it. NULL if c-ares cannot start. */
struct query_table *query_table_create(int fd);

/* Queries in the table are forgotten, and need not exist any more. */
void query_table_destroy(struct query_table *table);

/* Enters a query, and gives it a random id. False if memory runs out. */
bool query_table_add(struct query_table *table, struct exchange *exchange);

/* Takes out the query that `reply` answers, going by its id and its question alone. NULL if it
 * answers none. `reply` may be malformed. */
struct exchange *query_table_take(struct query_table *table, struct span reply);
