/* A query moves through these lists:
 *
 *   fresh ──▶ in flight ──▶ answered
 *     ▲        ▲     ├────▶ resting, after a failure that came at once ─┐
 *     │        └─────┼───── next_udp or next_tcp of the next resolver ◀─┘
 *     │              └────▶ failed, when it is out of tries ──▶ given up, once the resolver
 *     └──────────────────────┘ if the resolver turns out to be down       is vouched for
 */
#include "scanner/dns/client/client.h"

#include <stdlib.h>

#include "parsers/base/memory.h"
#include "scanner/dns/client/roster.h"

/* While a resolver is overloaded, a dead name cannot be told from an unlucky one. It gets spare
 * tries, until so much bad luck is out of the question or these are used up. */
enum { SPARE_TRIES = 8, RESCUES_TELLING = 8 };
#define BAD_LUCK_MAX 1e-9
#define RANDOM_LOSS_MAX 0.04

/* The pause before a retry, if the failure came at once. Spare tries must outlast the overload. */
#define REST (100 * MILLISECOND)
#define REST_BEFORE_SPARE SECOND
#define VOUCH_WAIT (50 * MILLISECOND) /* For other answers to vouch, before a probe is sent. */

struct client {
    const struct dns_settings *settings;
    struct network network;
    struct roster roster;
    struct event *timer;
    client_listener *listener;
    void *context;

    struct list fresh;
    struct list resting;
    struct list resting_long;
    size_t in_flight;
    size_t turn; /* The resolver that is served next. */
    struct throttle throttle;
    struct answer_counts counts;
    usec worked_at;
};

static struct query *query_of(struct link *link)
{
    return link ? CONTAINER_OF(link, struct query, link) : NULL;
}

static void begin(struct client *client, struct query *query)
{
    query->exchange.checking_disabled = false;
    query->retry = (struct retry){0};
    query->first_sent_at = 0;
    list_append(&client->fresh, &query->link);
}

static void queue_at(struct client *client, struct resolver *resolver, struct query *query)
{
    if (resolver && resolver->in_use)
        list_append(query->exchange.over_tcp ? &resolver->next_tcp : &resolver->next_udp,
                    &query->link);
    else
        begin(client, query);
}

static void queue_retry(struct client *client, struct query *query)
{
    queue_at(client, roster_after(&client->roster, query->resolver), query);
}

static bool may_be_lost_to_overload(const struct client *client, const struct query *query)
{
    uint32_t answers = client->counts.answers - query->counts_before.answers;
    uint32_t rescues = client->counts.rescues - query->counts_before.rescues;
    double loss = rescues > 0 ? (double)rescues / answers : 0;

    /* A pacer may not have finished its sample yet. */
    bool overloaded = rescues >= RESCUES_TELLING && loss > RANDOM_LOSS_MAX;
    for (size_t i = 0; i < client->roster.count; i++)
        overloaded |= client->roster.resolvers[i].pacer.overloaded_until >= query->first_sent_at;

    /* After one try, no retry has had its chance to show the loss. */
    return overloaded &&
           (query->retry.failures == 1 || pow(loss, query->retry.failures) > BAD_LUCK_MAX);
}

static bool has_tries_left(const struct client *client, const struct query *query)
{
    unsigned failures = query->retry.failures, tries = client->settings->tries;
    enum reason reason = query->retry.failure.reason;
    return failures < tries ||
           (failures < tries + SPARE_TRIES && reason != REASON_DNSSEC_BOGUS &&
            reason != REASON_BAD_RESPONSE && may_be_lost_to_overload(client, query));
}

static void after_failure(struct client *client, struct query *query, bool timed_out)
{
    struct resolver *resolver = query->resolver;
    canaries_note_failure(&client->roster.canaries, query->exchange.question.name);
    if (!has_tries_left(client, query)) {
        if (retry_diagnose(&query->retry, &query->exchange))
            queue_at(client, resolver, query);
        else
            list_append(&resolver->failed, &query->link);
    } else if (timed_out) {
        queue_retry(client, query);
    } else {
        bool spare = query->retry.failures >= client->settings->tries;
        list_append(spare ? &client->resting_long : &client->resting, &query->link);
    }
}

static void deliver(struct client *client, struct query *query, const struct reply *reply)
{
    enum dnssec validated = reply->authentic ? DNSSEC_SECURE : DNSSEC_INSECURE;
    struct answer answer = {
        .rcode = reply->rcode,
        .dnssec = client->roster.validating ? validated : DNSSEC_UNKNOWN,
        .arrived_at = client->network.wall_time,
        .ttl = reply->ttl,
        .alias = reply->alias,
        .rrset = reply->rrset,
    };
    canaries_offer(&client->roster.canaries, query->exchange.question.name, reply->authentic);
    client->listener(client->context, query, &answer);
}

static void on_ended(struct exchange *exchange, const struct exchange_result *result)
{
    struct query *query = CONTAINER_OF(exchange, struct query, exchange);
    struct client *client = query->client;
    struct resolver *resolver = query->resolver;
    usec now = client->network.now;
    bool retried = query->retry.failures > 0;
    enum retry_step step = retry_judge(&query->retry, exchange, result);
    bool answered = step == RETRY_ANSWERED;

    client->in_flight--;
    client->counts.answers += answered;
    client->counts.rescues += answered && retried;
    query->failed_at = now;
    pacer_ended(&resolver->pacer, &query->ticket, retried && answered,
                answered || step == RETRY_REPHRASED, now);
    if (answered || step == RETRY_FAILED)
        health_observe(&resolver->health, answered, now);
    resolver->figures->answers += answered;
    resolver->figures->timeouts += result->ending == ENDED_TIMEOUT;
    resolver->figures->failures += step == RETRY_FAILED && result->ending != ENDED_TIMEOUT;

    if (!resolver->in_use)
        begin(client, query);
    else if (answered)
        deliver(client, query, &result->reply);
    else if (step == RETRY_REPHRASED)
        queue_at(client, resolver, query);
    else if (step == RETRY_DIAGNOSED)
        list_append(&resolver->failed, &query->link);
    else
        after_failure(client, query, result->ending == ENDED_TIMEOUT);
}

void client_ask(struct client *client, struct query *query, struct span name, enum dns_type type)
{
    query->client = client;
    query->resolver = NULL;
    query->pardoned = false;
    query->exchange = (struct exchange){
        .question = {name, type}, .over_tcp = type == TYPE_SMIMEA, .ended = on_ended};
    begin(client, query);
}

static void send_query(struct client *client, struct resolver *resolver, struct query *query)
{
    usec now = client->network.now;
    resolver->figures->queries++;
    resolver->figures->retries += query->resolver != NULL;
    resolver->figures->over_tcp += query->exchange.over_tcp;
    query->resolver = resolver;
    if (query->first_sent_at == 0) {
        query->first_sent_at = now;
        query->counts_before = client->counts;
    }
    client->in_flight++;
    client->throttle.tokens--;
    pacer_sent(&resolver->pacer, &query->ticket, query->retry.failures > 0, now);
    int error = resolver->engine->send(resolver->engine, &query->exchange);
    if (error)
        on_ended(&query->exchange,
                 &(struct exchange_result){.ending = ENDED_ERROR, .error = error});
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
    const struct dns_settings *settings = client->settings;
    struct roster *roster = &client->roster;
    throttle_fill(&client->throttle, settings->rate, client->network.now);
    for (size_t idle = 0; idle < roster->count && client->in_flight < settings->concurrency &&
                          (settings->rate == 0 || client->throttle.tokens >= 1);) {
        idle = serve(client, &roster->resolvers[client->turn]) ? 0 : idle + 1;
        if (++client->turn == roster->count)
            client->turn = 0;
    }
    for (size_t i = 0; i < roster->count; i++)
        roster->resolvers[i].engine->flush(roster->resolvers[i].engine);
}

/* Gives up on a query that is out of tries, unless an excuse has come to light since. */
static void conclude(struct client *client, struct query *query)
{
    if (!query->pardoned && query->first_sent_at < query->resolver->health.lapsed_until) {
        query->pardoned = true;
        begin(client, query);
    } else if (has_tries_left(client, query)) {
        query->exchange.checking_disabled = false;
        queue_retry(client, query);
    } else {
        struct answer answer = retry_give_up(&query->retry, client->network.wall_time);
        client->listener(client->context, query, &answer);
    }
}

/* What failed at a resolver that is down starts afresh; what failed at one that works is final. */
static void settle_failures(struct client *client, struct resolver *resolver)
{
    struct query *query;
    struct list *lists[] = {&resolver->failed, &resolver->next_tcp, &resolver->next_udp};
    for (size_t i = 0; !resolver->in_use && i < COUNT_OF(lists); i++)
        while ((query = query_of(list_take(lists[i]))))
            begin(client, query);

    while ((query = query_of(list_first(&resolver->failed))) &&
           query->failed_at <= resolver->health.vouched_until &&
           !pacer_is_judging(&resolver->pacer, query->failed_at)) {
        list_remove(&resolver->failed, &query->link);
        conclude(client, query);
    }
}

static void wake_rested(struct client *client, struct list *resting, usec failed_before)
{
    for (struct query *query;
         (query = query_of(list_first(resting))) && query->failed_at <= failed_before;) {
        list_remove(resting, &query->link);
        queue_retry(client, query);
    }
}

static void set_timer(struct client *client)
{
    size_t waiting = client->fresh.count;
    for (size_t i = 0; i < client->roster.count; i++)
        waiting += client->roster.resolvers[i].next_udp.count;
    usec delay = waiting > 0 && client->roster.in_use > 0 ? MILLISECOND : 10 * MILLISECOND;
    evtimer_add(client->timer, (&(struct timeval){.tv_usec = delay}));
}

bool client_work(struct client *client, struct fault *fault)
{
    struct roster *roster = &client->roster;
    /* The event loop has since read all that came before the last call, even if this process was
     * kept waiting. Only that earlier time shows that a reply is missing. */
    usec heard_until = client->worked_at;
    network_read_clock(&client->network);
    usec now = client->worked_at = client->network.now;

    for (size_t i = 0; i < roster->count; i++) {
        struct resolver *resolver = &roster->resolvers[i];
        resolver->engine->expire(resolver->engine, heard_until);
        pacer_tick(&resolver->pacer, heard_until, now);
        const struct query *failed = query_of(list_first(&resolver->failed));
        /* One that has stopped validating may start again. */
        bool doubted =
            failed ? now - failed->failed_at > VOUCH_WAIT : roster->started && roster->in_use == 0;
        health_tick(&resolver->health, doubted, now);
    }
    if (!roster_review(roster, now, fault))
        return false;
    for (size_t i = 0; i < roster->count; i++)
        settle_failures(client, &roster->resolvers[i]);
    wake_rested(client, &client->resting, now - REST);
    wake_rested(client, &client->resting_long, now - REST_BEFORE_SPARE);
    dispatch(client);
    set_timer(client);
    return true;
}

/* The timer has only to end the turn of the event loop. */
static void on_timer(evutil_socket_t fd, short events, void *context)
{
    (void)fd, (void)events, (void)context;
}

struct client *client_create(struct event_base *loop, const struct dns_settings *settings,
                             struct resolver_figures *figures, struct console *console)
{
    struct client *client = memory_new(1, sizeof *client);
    client->settings = settings;
    client->network = (struct network){.loop = loop, .timeout = settings->timeout};
    network_read_clock(&client->network);
    client->timer = memory_check(evtimer_new(loop, on_timer, NULL));
    list_init(&client->fresh);
    list_init(&client->resting);
    list_init(&client->resting_long);
    roster_init(&client->roster, settings, &client->network, figures, console);
    return client;
}

void client_destroy(struct client *client)
{
    roster_free(&client->roster);
    event_free(client->timer);
    reply_parser_free(&client->network.parser);
    free(client);
}

void client_listen(struct client *client, client_listener *listener, void *context)
{
    client->listener = listener;
    client->context = context;
}

bool client_has_started(const struct client *client)
{
    return client->roster.started;
}

bool client_validates(const struct client *client)
{
    return client->roster.validating;
}

size_t client_backlog(const struct client *client)
{
    return client->fresh.count;
}

usec client_now(const struct client *client)
{
    return client->network.now;
}
