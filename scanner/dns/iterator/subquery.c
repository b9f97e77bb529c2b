#include "scanner/dns/iterator/subquery.h"

enum { SUBQUERIES_KEPT = 12 << 20, KEY_MAX = NAME_WIRE_MAX + 2 };

#define LIFE_MIN SECOND
#define LIFE_MAX (86400 * SECOND)

/* A failure is kept for longer each time (RFC 9520 section 3.2). */
#define FAILURE_LIFE (2 * SECOND)
#define FAILURE_LIFE_MAX (16 * SECOND)

static void clear(void *entry)
{
    struct subquery *subquery = entry;
    for (size_t i = 0; i < COUNT_OF(subquery->servers); i++)
        lru_release(subquery->servers[i]);
    buffer_free(&subquery->data);
}

void subqueries_init(struct lru *subqueries)
{
    lru_init(subqueries, SUBQUERIES_KEPT, clear);
}

static struct span key_of(struct subquery_key key, char room[KEY_MAX])
{
    memcpy(room, key.name.data, key.name.size);
    room[key.name.size] = (char)key.type;
    room[key.name.size + 1] = (char)key.is_validated;
    return (struct span){room, key.name.size + 2};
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
    subquery->failures = old && old->state == SUBQUERY_FAILED ? old->failures + 1 : 0;
    list_init(&subquery->waiters);
    lru_release(old);
    return subquery;
}

usec expiry_of(uint32_t ttl, usec now)
{
    return now + usec_min(usec_max(ttl * SECOND, LIFE_MIN), LIFE_MAX);
}

static void settle(struct subquery *subquery, enum subquery_state state, struct span data, usec now)
{
    subquery->state = state;
    subquery->settled_at = now;
    buffer_put(&subquery->data, data);
    subquery->entry.weight += (uint32_t)subquery->data.capacity;
}

static void take_addresses(struct subquery *subquery, struct span scrubbed_reply,
                           struct servers *servers)
{
    struct dns_message message;
    struct dns_record record;
    message_read(&message, scrubbed_reply);
    for (size_t count = 0;
         count < COUNT_OF(subquery->servers) && section_next(&message.answer, &record);) {
        if (record.type == subquery->key.type) {
            subquery->servers[count++] = servers_find(servers, record.rdata);
            subquery->entry.weight += sizeof(struct server);
        }
    }
}

void subquery_answer(struct subquery *subquery, const struct response *response,
                     struct servers *servers, usec now)
{
    enum dns_type type = subquery->key.type;
    subquery->kind = response->kind;
    subquery->rcode = response->rcode;
    subquery->is_signed = response->signer_size > 0;
    /* An SOA is sought only to test its zone. */
    subquery->expires_at = type == TYPE_SOA ? now + FAILURE_LIFE : expiry_of(response->ttl, now);
    if (type == TYPE_A || type == TYPE_AAAA)
        take_addresses(subquery, response->scrubbed_reply, servers);
    settle(subquery, SUBQUERY_ANSWERED,
           type == TYPE_DS || type == TYPE_DNSKEY ? response->scrubbed_reply : SPAN_NONE, now);
}

void subquery_fail(struct subquery *subquery, enum reason reason, struct span cause, usec now)
{
    subquery->reason = reason;
    subquery->expires_at =
        now + usec_min(FAILURE_LIFE << (subquery->failures < 8 ? subquery->failures : 8),
                       FAILURE_LIFE_MAX);
    settle(subquery, SUBQUERY_FAILED, cause, now);
    if (subquery->was_cut_short) {
        subquery->expires_at = now;
        lru_unlist(subquery);
    }
}
