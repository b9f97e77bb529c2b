/* A query moves through these lists:
 *
 *   fresh ──▶ in flight ──▶ answered
 *              ▲     ├────▶ resting ──▶ next_udp or next_tcp of the next resolver ─┐
 *              │     │         ▲                                                   │
 *              │     └────▶ failed, when it is out of tries ──▶ given up           │
 *              └───────────────────────────────────────────────────────────────────┘
 *
 * It leaves `failed` once a canary that was sent after its failure has passed. Then retry.c weighs
 * its tries against the loss that live names saw meanwhile. */
#include "scanner/dns/client/client.h"

#include <errno.h>
#include <stdlib.h>

#include "parsers/base/memory.h"
#include "parsers/base/pool.h"
#include "parsers/dns/name.h"

enum { DETOURS_MAX = 8, REPEATS_AT_FIRST = 16, REPEATS_SAVED_MAX = 512 };

#define REPEATS_PER_QUERY 0.05
#define REST_TICK (10 * MILLISECOND)
#define REST_SLOTS (RETRY_PAUSE_MAX / REST_TICK + 2)

/* What is known of a CNAME chain whose end is being asked for. */
struct detour {
    unsigned count;
    uint32_t ttl;
    bool authentic;
    char name[NAME_WIRE_MAX];
};

struct client {
    const struct dns_settings *settings;
    struct network *network;
    struct roster roster;
    struct retry_rules rules;
    client_listener *listener;
    void *context;

    struct list fresh;
    struct list resting[REST_SLOTS]; /* A wheel, by the tick at which they are due. */
    usec rest_tick;
    struct pool detours;
    size_t in_flight;
    size_t turn; /* The resolver that is served next. */
    struct throttle throttle;
    double repeats; /* How many overdue queries may be asked again early. */
    usec worked_at;
};

static struct query *query_of(struct link *link)
{
    return link ? CONTAINER_OF(link, struct query, link) : NULL;
}

static void queue_at(struct client *client, struct resolver *resolver, struct query *query)
{
    list_append(!resolver || !resolver->in_use ? &client->fresh
                : query->exchange.over_tcp     ? &resolver->next_tcp
                                               : &resolver->next_udp,
                &query->link);
}

static void rest(struct client *client, struct query *query)
{
    uint64_t jitter = (uint64_t)(query->failed_at + (usec)client->in_flight) * 0x9E3779B97F4A7C15U;
    usec tick = client->rest_tick + 1 + retry_pause(&query->retry, jitter >> 32) / REST_TICK;
    list_append(&client->resting[tick % REST_SLOTS], &query->link);
}

static void wake_rested(struct client *client, usec now)
{
    while (client->rest_tick < now / REST_TICK) {
        struct list *due = &client->resting[++client->rest_tick % REST_SLOTS];
        for (struct query *query; (query = query_of(list_take(due)));)
            queue_at(client, roster_after(&client->roster, query->resolver), query);
    }
}

static void hand_over(struct client *client, struct query *query, const struct answer *answer)
{
    struct detour *detour = query->detour;
    client->listener(client->context, query, answer);
    if (detour)
        pool_give(&client->detours, detour);
}

static void deliver(struct client *client, struct query *query, const struct reply *reply)
{
    const struct detour *detour = query->detour;
    bool authentic = reply->authentic && (!detour || detour->authentic);
    struct answer answer = {
        .rcode = reply->rcode,
        .dnssec = !client->roster.validating ? DNSSEC_UNKNOWN
                  : authentic                ? DNSSEC_SECURE
                                             : DNSSEC_INSECURE,
        .arrived_at = client->network->wall_time,
        .ttl = detour && detour->ttl < reply->ttl ? detour->ttl : reply->ttl,
        .alias = detour && !reply->alias.data ? query->exchange.question.name : reply->alias,
        .rrset = reply->rrset,
    };
    hand_over(client, query, &answer);
}

static bool may_follow(const struct query *query, const struct reply *reply)
{
    return name_is_plain(reply->alias) && (!query->detour || query->detour->count < DETOURS_MAX);
}

static void follow(struct client *client, struct query *query, const struct reply *reply)
{
    if (!query->detour) {
        query->detour = pool_take(&client->detours);
        *query->detour = (struct detour){.ttl = reply->ttl, .authentic = true};
    }
    struct detour *detour = query->detour;
    detour->count++;
    detour->ttl = reply->ttl < detour->ttl ? reply->ttl : detour->ttl;
    detour->authentic &= reply->authentic;
    query->exchange.question.name = (struct span){
        memcpy(detour->name, reply->alias.data, reply->alias.size), reply->alias.size};
    query->retry = (struct retry){0};
    queue_at(client, query->resolver, query);
}

/* Takes any step but those that follow an answer. */
static void take_step(struct client *client, struct query *query, enum retry_step step)
{
    if (step == RETRY_AT_ONCE) {
        queue_at(client, query->resolver, query);
    } else if (step == RETRY_LATER) {
        rest(client, query);
    } else if (step == RETRY_REVIEW) {
        list_append(&query->resolver->failed, &query->link);
    } else {
        struct answer failure = retry_give_up(&query->retry, client->network->wall_time);
        hand_over(client, query, &failure);
    }
}

static void note_unanswered(struct resolver *resolver, const struct query *query, bool silent)
{
    if (silent)
        health_note_silence(&resolver->health, query->ticket.sent_at);
    else
        health_note_failure(&resolver->health);
    resolver->prober.over_tcp = query->exchange.question.type == TYPE_SMIMEA;
}

/* An answer shows that the name's failed attempts were lost. But two that are in flight together
 * look alike, so the answer is taken for the second's only if it comes on cue. */
static void count_answer(struct client *client, struct query *query)
{
    struct pacer *pacer = &query->resolver->pacer;
    const usec *lost_at = query->retry.sent_at;
    usec now = client->network->now;
    bool merely_slow = lost_at[0] == query->ticket.sent_at &&
                       now - query->failed_at > pacer->latency.usual + MILLISECOND;
    loss_counts_at(&client->roster.loss, query->ticket.sent_at)->answered++;
    for (size_t i = 0; !merely_slow && i < ATTEMPTS_KEPT && lost_at[i]; i++)
        loss_counts_at(&client->roster.loss, lost_at[i])->lost++;
    if (!query->ticket.awaited || lost_at[0])
        health_note_late_answer(&query->resolver->health);
    pacer_answered(pacer, &query->ticket, merely_slow ? 0 : lost_at[0], now);
    query->resolver->figures->answers++;
}

static void count_failure(struct client *client, struct query *query, enum ending ending)
{
    struct resolver *resolver = query->resolver;
    if (query->ticket.awaited)
        note_unanswered(resolver, query, ending == ENDED_TIMEOUT);
    query->failed_at = client->network->now;
    resolver->figures->timeouts += ending == ENDED_TIMEOUT;
    resolver->figures->failures += ending != ENDED_TIMEOUT;
    pacer_failed(&resolver->pacer, &query->ticket, client->network->now);
}

static void on_ended(struct exchange *exchange, const struct exchange_result *result)
{
    static const struct exchange_result dead_end = {
        .reply = {REPLY_BAD, RCODE_NOERROR, EDE_NONE,
                  .problem = "leaves a CNAME chain unfinished"}};
    static const struct exchange_result disowned = {.ending = ENDED_INTERRUPTED};
    struct query *query = CONTAINER_OF(exchange, struct query, exchange);
    struct client *client = query->client;
    if (client->roster.validating && !query->resolver->prober.validates)
        result = &disowned; /* One that validates has turned up since. */
    else if (result->reply.kind == REPLY_UNFINISHED && !may_follow(query, &result->reply))
        result = &dead_end;

    client->in_flight--;
    if (query->is_repeated)
        list_remove(&query->resolver->repeated, &query->link);
    query->is_repeated = false;
    enum retry_step step =
        retry_after(&query->retry, exchange, query->ticket.sent_at, result, &client->rules);
    if (step == RETRY_DELIVER || step == RETRY_FOLLOW) {
        count_answer(client, query);
        (step == RETRY_DELIVER ? deliver : follow)(client, query, &result->reply);
        return;
    }
    if (step == RETRY_AT_ONCE)
        pacer_answered(&query->resolver->pacer, &query->ticket, 0, client->network->now);
    else
        count_failure(client, query, result->ending);
    take_step(client, query, step);
}

void client_ask(struct client *client, struct query *query, struct span name, enum dns_type type)
{
    *query = (struct query){
        .exchange = {.question = {name, type}, .over_tcp = type == TYPE_SMIMEA, .ended = on_ended},
        .client = client,
    };
    list_append(&client->fresh, &query->link);
}

static bool rate_admits(const struct client *client)
{
    return client->settings->rate == 0 || client->throttle.tokens >= 1;
}

static void count_sending(struct client *client, struct resolver *resolver, struct query *query)
{
    resolver->figures->queries++;
    resolver->figures->retries += query->resolver != NULL;
    resolver->figures->over_tcp += query->exchange.over_tcp || resolver->over_tls;
    client->throttle.tokens--;
}

static void send_query(struct client *client, struct resolver *resolver, struct query *query)
{
    count_sending(client, resolver, query);
    query->resolver = resolver;
    client->in_flight++;
    if (client->repeats < (double)REPEATS_SAVED_MAX)
        client->repeats += REPEATS_PER_QUERY;
    pacer_sent(&resolver->pacer, &query->ticket, client->network->now);
    int error = resolver->engine->send(resolver->engine, &query->exchange);
    if (error)
        on_ended(&query->exchange,
                 &(struct exchange_result){.ending = ENDED_ERROR, .error.number = error});
}

/* A lost datagram should not cost a whole timeout, so another joins it. */
static bool repeat_early(struct client *client, struct resolver *resolver, struct query *query)
{
    struct engine *engine = resolver->engine;
    if (client->repeats < 1 || !rate_admits(client) || !engine->repeat ||
        !engine->repeat(engine, &query->exchange))
        return false;
    client->repeats--;
    count_sending(client, resolver, query);
    query->failed_at = client->network->now;
    return true;
}

static void on_overdue(struct client *client, struct resolver *resolver, struct query *query)
{
    note_unanswered(resolver, query, true);
    if (query->retry.attempts == 0 && client->settings->tries > 1 &&
        repeat_early(client, resolver, query)) {
        retry_count_overdue(&query->retry, query->ticket.sent_at, &client->rules);
        list_append(&resolver->repeated, &query->link);
        query->is_repeated = true;
    }
}

/* What overflowed a buffer is often lost again, for it is repeated before the load is cut. So where
 * others of its time were lost, it goes once more, at no cost. */
static void review_repeated(struct client *client, struct resolver *resolver, usec heard_until)
{
    usec patience = 2 * latency_patience(&resolver->pacer.latency);
    for (struct query *query; (query = query_of(list_first(&resolver->repeated))) &&
                              heard_until - query->failed_at > patience;) {
        double loss;
        list_remove(&resolver->repeated, &query->link);
        query->is_repeated = false;
        if (loss_around(&client->roster.loss, query->ticket.sent_at, &loss) && loss > 0)
            repeat_early(client, resolver, query);
    }
}

/* Sends one query, if there is one that this resolver can take. Retries go first. */
static bool serve(struct client *client, struct resolver *resolver)
{
    struct list *lists[] = {&resolver->next_tcp, &resolver->next_udp, &client->fresh};
    for (size_t i = 0; resolver->in_use && i < COUNT_OF(lists); i++) {
        struct query *query = query_of(list_first(lists[i]));
        if (query && resolver->engine->has_room(resolver->engine, &query->exchange)) {
            if (!pacer_admits(&resolver->pacer))
                return false;
            list_remove(lists[i], &query->link);
            send_query(client, resolver, query);
            return true;
        }
    }
    return false;
}

static void dispatch(struct client *client)
{
    struct roster *roster = &client->roster;
    for (size_t idle = 0; idle < roster->count &&
                          client->in_flight < client->settings->concurrency &&
                          rate_admits(client);) {
        idle = serve(client, &roster->resolvers[client->turn]) ? 0 : idle + 1;
        if (++client->turn == roster->count)
            client->turn = 0;
    }
}

/* Nothing can be held against a name whose resolver is down. */
static void review_failures(struct client *client, struct resolver *resolver)
{
    struct query *query;
    struct list *waiting[] = {&resolver->next_tcp, &resolver->next_udp};
    for (size_t i = 0; !resolver->in_use && i < COUNT_OF(waiting); i++)
        while ((query = query_of(list_take(waiting[i]))))
            list_append(&client->fresh, &query->link);

    while ((query = query_of(list_first(&resolver->failed))) &&
           (!resolver->in_use || query->failed_at <= resolver->health.vouched_until)) {
        list_remove(&resolver->failed, &query->link);
        take_step(client, query,
                  resolver->in_use ? retry_review(&query->retry, &query->exchange, &client->rules)
                                   : RETRY_LATER);
    }
}

static void watch(struct client *client, struct resolver *resolver, usec heard_until)
{
    resolver->engine->expire(resolver->engine, heard_until);
    prober_expire(&resolver->prober, heard_until);
    for (struct pace_ticket *ticket; (ticket = pacer_take_overdue(&resolver->pacer, heard_until));)
        on_overdue(client, resolver, CONTAINER_OF(ticket, struct query, ticket));
    review_repeated(client, resolver, heard_until);
    pacer_tick(&resolver->pacer, latency_patience(&resolver->prober.latency), client->network->now);
}

/* A canary goes behind the queries, since a burst is lost from its end. Under a low --rate it may
 * borrow a token, or it would never get a turn. */
static void probe(struct client *client, struct resolver *resolver)
{
    bool admitted =
        client->settings->rate == 0 || client->throttle.tokens >= 0 || !resolver->in_use;
    if (admitted && prober_send(&resolver->prober, resolver->failed.count > 0)) {
        resolver->figures->probes++;
        client->throttle.tokens -= resolver->in_use;
    }
}

usec client_work(struct client *client)
{
    struct roster *roster = &client->roster;
    /* The event loop has since read all that came before the last call, even if this process was
     * kept waiting. Only that earlier time shows that a reply is missing. */
    usec heard_until = client->worked_at, now = client->worked_at = client->network->now;
    throttle_fill(&client->throttle, client->settings->rate, now);
    wake_rested(client, now);
    for (size_t i = 0; i < roster->count; i++)
        watch(client, &roster->resolvers[i], heard_until);
    roster_review(roster, now);
    for (size_t i = 0; i < roster->count; i++)
        review_failures(client, &roster->resolvers[i]);
    dispatch(client);

    size_t waiting = client->fresh.count;
    for (size_t i = 0; i < roster->count; i++) {
        struct resolver *resolver = &roster->resolvers[i];
        probe(client, resolver);
        resolver->engine->flush(resolver->engine);
        waiting += resolver->next_udp.count + resolver->next_tcp.count;
    }
    return waiting > 0 && roster->in_use > 0 ? MILLISECOND : 10 * MILLISECOND;
}

struct client *client_create(struct network *network, const struct dns_settings *settings,
                             engine_opener *open, struct figures *figures, struct console *console,
                             struct fault *fault)
{
    struct client *client = memory_new(1, sizeof *client);
    client->settings = settings;
    client->network = network;
    client->rules = (struct retry_rules){settings, &client->roster.loss};
    client->rest_tick = network->now / REST_TICK;
    client->detours.size = sizeof(struct detour);
    client->repeats = REPEATS_AT_FIRST;
    list_init(&client->fresh);
    for (size_t i = 0; i < REST_SLOTS; i++)
        list_init(&client->resting[i]);
    if (roster_init(&client->roster, settings, open, network, figures, console, fault))
        return client;
    client_destroy(client);
    return NULL;
}

void client_destroy(struct client *client)
{
    roster_free(&client->roster);
    pool_free(&client->detours, NULL);
    free(client);
}

void client_listen(struct client *client, client_listener *listener, void *context)
{
    client->listener = listener;
    client->context = context;
}

void client_fail_waiting(struct client *client)
{
    struct answer down = retry_give_up(
        &(struct retry){.rcode = RCODE_NONE,
                        .failure = {REASON_NETWORK, EDE_NONE, .error.number = EHOSTDOWN}},
        client->network->wall_time);
    for (struct query *query; (query = query_of(list_take(&client->fresh)));)
        hand_over(client, query, &down);
}

const struct roster *client_roster(const struct client *client)
{
    return &client->roster;
}

size_t client_backlog(const struct client *client)
{
    return client->fresh.count;
}

usec client_now(const struct client *client)
{
    return client->network->now;
}
