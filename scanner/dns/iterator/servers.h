/* What is known of each name server's address, and of each operator. */
#pragma once

#include "output/status/figures.h"
#include "parsers/base/lru.h"
#include "parsers/dns/protocol.h"
#include "scanner/dns/control/agenda.h"
#include "scanner/dns/control/allowance.h"
#include "scanner/dns/control/contact.h"
#include "scanner/dns/root.h"
#include "scanner/dns/settings.h"

/* A queue that lets queries pass at a rate. See dispatch.h. */
struct gate {
    struct wakeup wakeup;
    struct list waiting;
    double next_at;      /* When the next may pass. */
    float rate;          /* 0 for no limit. */
    usec shut;           /* For how long it has kept names waiting, since that was last counted. */
    struct party *party; /* Whose it is, or NULL. */
};

#define GATE_BURST (50 * MILLISECOND) /* How much of its rate an idle gate saves up. */

/* Whether it is passed about as fast as it allows. */
static inline bool gate_is_in_use(const struct gate *gate, usec now)
{
    return gate->next_at > (double)now - GATE_BURST / 2.0;
}

/* A question that a server has answered, for probes to repeat. */
struct witness {
    struct server *server; /* Held, unless it is that server's own. */
    struct buffer name;    /* As text. */
    enum dns_type type;
    usec noted_at;
};

/* An address or an operator. Either may limit us, or stop. */
struct party {
    struct gate gate;
    struct allowance allowance; /* Its rate is 0 until the first query. */
    struct contact contact;
    struct witness witness;
    float round_trip, spread; /* In microseconds; 0 until it has replied. */
    usec sent_at;
    usec excused_at;    /* A query that failed before then may have been lost to overload. */
    unsigned burst;     /* How many were sent at `sent_at`. */
    bool lets_one_pass; /* While it is held. */
};

/* Why an address is never asked. */
enum bar { BAR_NONE, BAR_LOCAL, BAR_FAMILY, BAR_EXCLUDED };

struct server {
    struct lru_entry entry;
    struct party party;
    struct ip_address address;
    float least_round_trip;
    usec over_tcp_until;
    void *ports[2]; /* The carrier's, for UDP and for TCP. */
    uint8_t bar;
    bool lacks_edns;
    bool has_timed_out; /* A query has waited in vain for the whole --timeout. */
};

/* An operator. The tools take that word for C++. */
struct firm {
    struct lru_entry entry; /* Its key is the name. */
    struct party party;
    struct servers *servers;
    uint64_t queries, failures;
    float limit;
    usec waited, waited_until;
};

enum { FIRM_RANKINGS = 3, FIRMS_RANKED = 10 };

/* It must not move. */
struct servers {
    struct lru addresses, firms;
    const struct exclusions *exclusions;
    unsigned scopes;
    bool has_family[2];
    struct operator_figures ranked[FIRM_RANKINGS][FIRMS_RANKED]; /* Of firms that have left. */
};

static inline bool is_ipv6(const struct server *server)
{
    return server->address.size == IPV6_SIZE;
}

void gate_init(struct gate *gate, double rate, struct party *party);

void servers_init(struct servers *servers, const struct dns_settings *settings,
                  const struct root *root);

/* Nothing may be held. Adds the operators that stood out to `figures`. */
void servers_free(struct servers *servers, struct figures *figures);

/* Both return a held entry. `address` is the bytes of one. */
struct server *servers_find(struct servers *servers, struct span address);
struct firm *servers_find_firm(struct servers *servers, struct span name);
