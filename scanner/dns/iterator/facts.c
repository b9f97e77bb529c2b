#include "scanner/dns/iterator/facts.h"

enum { FACTS_KEPT = 12 << 20, KEY_MAX = NAME_WIRE_MAX + 2 };

#define LIFE_MIN SECOND
#define LIFE_MAX (86400 * SECOND)

/* A failure is kept for longer each time (RFC 9520 section 3.2). */
#define FAILURE_LIFE (2 * SECOND)
#define FAILURE_LIFE_MAX (16 * SECOND)

static void clear(void *entry)
{
    struct fact *fact = entry;
    for (size_t i = 0; i < COUNT_OF(fact->servers); i++)
        lru_release(fact->servers[i]);
    buffer_free(&fact->data);
}

void facts_init(struct lru *facts)
{
    lru_init(facts, FACTS_KEPT, clear);
}

static struct span key_of(struct need need, char room[KEY_MAX])
{
    memcpy(room, need.name.data, need.name.size);
    room[need.name.size] = (char)need.type;
    room[need.name.size + 1] = (char)need.is_judged;
    return (struct span){room, need.name.size + 2};
}

struct fact *facts_find(struct lru *facts, struct need need)
{
    char room[KEY_MAX];
    return lru_find(facts, key_of(need, room));
}

struct fact *facts_add(struct lru *facts, struct need need)
{
    char room[KEY_MAX];
    struct fact *old = facts_find(facts, need),
                *fact = lru_add(facts, key_of(need, room), sizeof *fact);
    fact->need = need;
    fact->need.name.data = fact->entry.key.data;
    fact->failures = old && old->state == FACT_FAILED ? old->failures + 1 : 0;
    list_init(&fact->waiters);
    lru_release(old);
    return fact;
}

usec expiry_of(uint32_t ttl, usec now)
{
    return now + usec_min(usec_max(ttl * SECOND, LIFE_MIN), LIFE_MAX);
}

static void settle(struct fact *fact, enum fact_state state, struct span data, usec now)
{
    fact->state = state;
    fact->settled_at = now;
    buffer_put(&fact->data, data);
    fact->entry.weight += (uint32_t)fact->data.capacity;
}

static void take_addresses(struct fact *fact, struct span extract, struct servers *servers)
{
    struct dns_message message;
    struct dns_record record;
    message_read(&message, extract);
    for (size_t count = 0;
         count < COUNT_OF(fact->servers) && section_next(&message.answer, &record);) {
        if (record.type == fact->need.type) {
            fact->servers[count++] = servers_find(servers, record.rdata);
            fact->entry.weight += sizeof(struct server);
        }
    }
}

void fact_learn(struct fact *fact, const struct response *response, struct servers *servers,
                usec now)
{
    enum dns_type type = fact->need.type;
    fact->kind = response->kind;
    fact->rcode = response->rcode;
    fact->is_signed = response->signer_size > 0;
    /* An SOA is sought only to test its zone. */
    fact->expires_at = type == TYPE_SOA ? now + FAILURE_LIFE : expiry_of(response->ttl, now);
    if (type == TYPE_A || type == TYPE_AAAA)
        take_addresses(fact, response->extract, servers);
    settle(fact, FACT_KNOWN, type == TYPE_DS || type == TYPE_DNSKEY ? response->extract : SPAN_NONE,
           now);
}

void fact_fail(struct fact *fact, enum reason reason, struct span cause, usec now)
{
    fact->reason = reason;
    fact->expires_at =
        now + usec_min(FAILURE_LIFE << (fact->failures < 8 ? fact->failures : 8), FAILURE_LIFE_MAX);
    settle(fact, FACT_FAILED, cause, now);
    if (fact->was_cut_short) {
        fact->expires_at = now;
        lru_unlist(fact);
    }
}
