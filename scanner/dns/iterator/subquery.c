#include "scanner/dns/iterator/subquery.h"

#include <stdlib.h>

#include "parsers/base/memory.h"

enum { SUBQUERIES_KEPT = 12 << 20, KEY_MAX = NAME_WIRE_MAX + 3 };

#define LIFE_MIN SECOND
#define LIFE_MAX (86400 * SECOND)

/* A failure is kept for longer each time (RFC 9520 section 3.2). */
#define FAILURE_LIFE (2 * SECOND)
#define FAILURE_LIFE_MAX (16 * SECOND)

void server_list_add(struct server_list *list, struct server *server)
{
    size_t of_family = 0;
    bool is_new = true;
    for (size_t i = 0; i < list->count; i++) {
        is_new &= list->items[i] != server;
        of_family += is_ipv6(list->items[i]) == is_ipv6(server);
    }
    if (is_new && of_family < ADDRESSES_PER_FAMILY_MAX)
        ARRAY_APPEND(list->items, list->count, server);
    else
        lru_release(server);
}

void server_list_free(struct server_list *list)
{
    for (size_t i = 0; i < list->count; i++)
        lru_release(list->items[i]);
    free(list->items);
}

static void clear(void *entry)
{
    struct subquery *subquery = entry;
    server_list_free(&subquery->addresses);
    server_list_free(&subquery->parent_glue);
    buffer_free(&subquery->data);
}

void subqueries_init(struct lru *subqueries)
{
    lru_init(subqueries, SUBQUERIES_KEPT, clear);
}

static struct span key_of(struct subquery_key key, char room[KEY_MAX])
{
    memcpy(room, key.name.data, key.name.size);
    room[key.name.size] = (char)(key.type >> 8);
    room[key.name.size + 1] = (char)key.type;
    room[key.name.size + 2] = (char)key.is_validated;
    return (struct span){room, key.name.size + 3};
}

struct subquery *subqueries_find(struct lru *subqueries, struct subquery_key key)
{
    char room[KEY_MAX];
    return lru_find(subqueries, key_of(key, room));
}

struct subquery *subqueries_add(struct lru *subqueries, struct subquery_key key)
{
    char room[KEY_MAX];
    struct subquery *old = subqueries_find(subqueries, key),
                    *subquery = lru_add(subqueries, key_of(key, room), sizeof *subquery);
    subquery->key = key;
    subquery->key.name.data = subquery->entry.key.data;
    if (old && old->state == SUBQUERY_FAILED)
        subquery->failures = old->failures + !old->was_cut_short;
    list_init(&subquery->waiters);
    lru_release(old);
    return subquery;
}

usec expiry_of(uint32_t ttl, usec now)
{
    return now + usec_min(usec_max(ttl * SECOND, LIFE_MIN), LIFE_MAX);
}

static void complete(struct subquery *subquery, enum subquery_state state, struct span data,
                     usec now)
{
    subquery->state = state;
    subquery->completed_at = now;
    buffer_put(&subquery->data, data);
    subquery->entry.weight += (uint32_t)(subquery->data.capacity +
                                         (subquery->addresses.count + subquery->parent_glue.count) *
                                             sizeof(struct server));
}

static void take_addresses(struct subquery *subquery, struct span scrubbed_reply,
                           struct servers *servers)
{
    struct dns_message message;
    struct dns_record record;
    message_read(&message, scrubbed_reply);
    while (section_next(&message.answer, &record))
        if (record.type == subquery->key.type)
            server_list_add(&subquery->addresses, servers_find(servers, record.rdata));
}

void subquery_answer(struct subquery *subquery, const struct response *response,
                     struct servers *servers, usec now)
{
    enum dns_type type = subquery->key.type;
    subquery->kind = response->kind;
    subquery->rcode = response->rcode;
    subquery->is_signed = response->signer_size > 0;
    subquery->expires_at =
        subquery_is_probe(subquery) ? now + FAILURE_LIFE : expiry_of(response->ttl, now);
    if (type == TYPE_A || type == TYPE_AAAA)
        take_addresses(subquery, response->scrubbed_reply, servers);
    complete(subquery, SUBQUERY_ANSWERED,
             type == TYPE_DS || type == TYPE_DNSKEY ? response->scrubbed_reply : SPAN_NONE, now);
}

void subquery_fail(struct subquery *subquery, enum reason reason, struct span cause, usec now)
{
    subquery->reason = reason;
    subquery->expires_at =
        now + usec_min(FAILURE_LIFE << (subquery->failures < 8 ? subquery->failures : 8),
                       FAILURE_LIFE_MAX);
    complete(subquery, SUBQUERY_FAILED, cause, now);
    if (subquery->was_cut_short)
        subquery->expires_at = 0;
}
