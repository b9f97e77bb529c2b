/* The life of a query in the stub. It moves through these lists:
 *
 *   fresh ──▶ in flight ──▶ answered
 *              ▲     ├────▶ backoff ──▶ next_udp or next_tcp of the next resolver ─┐
 *              │     │         ▲                                                   │
 *              │     └────▶ failed, when it is out of tries ──▶ given up           │
 *              └───────────────────────────────────────────────────────────────────┘
 *
 * It leaves `failed` once a canary that was sent after its failure has passed. Then retry.c weighs
 * its tries against the loss that live names saw meanwhile.
 * Where validation is a must, an answer without AD waits for a probe (see unconfirmed.h). */
#include "scanner/dns/stub/stub.h"

#include <errno.h>
#include <stdlib.h>

#include "parsers/base/memory.h"
#include "parsers/base/pool.h"
#include "parsers/dns/name.h"
#include "parsers/dns/types.h"
#include "scanner/dns/control/timer_wheel.h"
#include "scanner/dns/stub/resolver_monitor.h"
#include "scanner/dns/stub/retry.h"

enum { CNAME_CHASES_MAX = 8, REPEATS_AT_FIRST = 16, REPEATS_SAVED_MAX = 512 };

#define REPEATS_PER_QUERY 0.05
#define CONFIRMATION_TIMEOUT (10 * SECOND)

/* What is known of a CNAME chain whose end is being asked for. */
struct cname_chase {
    unsigned count;
    uint32_t ttl;
    bool authentic;
    char name[NAME_WIRE_MAX];
};

/* A query of the caller, from client_ask() until its answer. */
struct stub_query {
    struct query *asked;
    struct exchange exchange;
    struct stub *stub;
    struct resolver *resolver;
    struct paced_query paced;
    struct retry retry;
    struct wakeup place;
    struct stub_query *next_of_size; /* Among those that were never sent. */
    usec failed_at;                  /* When the latest attempt failed, or was joined by another. */
    struct cname_chase *chase;       /* NULL unless it follows an unfinished CNAME chain. */
};

struct stub {
    struct client client;
    const struct dns_settings *settings;
    struct network *network;
    struct resolver_pool pool;
    struct resolver_monitor monitor;
    struct retry_rules rules;

    struct list fresh;
    struct stub_query *last_of_size[NAME_WIRE_MAX]; /* By the size of the name. */
    struct stub_query *next_in_run;                 /* See next_fresh(). */
    struct timer_wheel backoff;
    struct pool queries;
    struct pool chases;
    size_t in_flight;
    size_t turn; /* The resolver that is served next. */
    struct token_bucket bucket;
    double repeats; /* How many overdue queries may be asked again early. */
    uint64_t random_state;
    usec worked_at;
};

static struct stub_query *first_of(const struct list *list)
{
    struct link *link = list_first(list);
    return link ? CONTAINER_OF(link, struct stub_query, place.link) : NULL;
}

static void queue_at(struct stub *stub, struct resolver *resolver, struct stub_query *query)
{
    wakeup_queue(&query->place, !resolver || !resolver->in_use ? &stub->fresh
                                : query->exchange.over_tcp     ? &resolver->next_tcp
                                                               : &resolver->next_udp);
}

/* No secret, and the same in every run. */
static uint64_t next_random(struct stub *stub)
{
    return (stub->random_state = stub->random_state * 6364136223846793005U + 1) >> 32;
}

static void finish_query(struct stub *stub, struct stub_query *query, const struct answer *answer)
{
    wakeup_cancel(&query->place);
    client_answer(&stub->client, query->asked, answer);
    if (query->chase)
        pool_give(&stub->chases, query->chase);
    pool_give(&stub->queries, query);
}

static void deliver(struct stub *stub, struct stub_query *query, const struct reply *reply,
                    time_t arrived_at)
{
    const struct cname_chase *chase = query->chase;
    bool authentic = reply->authentic && (!chase || chase->authentic);
    struct answer answer = {
        .rcode = reply->rcode,
        .dnssec = !stub->pool.validating ? DNSSEC_UNKNOWN
                  : authentic            ? DNSSEC_SECURE
                                         : DNSSEC_INSECURE,
        .arrived_at = arrived_at,
        .ttl = chase && chase->ttl < reply->ttl ? chase->ttl : reply->ttl,
        .alias = chase && !reply->alias.data ? query->exchange.question.name : reply->alias,
        .rrset = reply->rrset,
    };
    finish_query(stub, query, &answer);
}

static bool may_follow(const struct stub_query *query, const struct reply *reply)
{
    return name_is_plain(reply->alias) && (!query->chase || query->chase->count < CNAME_CHASES_MAX);
}

static void follow(struct stub *stub, struct stub_query *query, const struct reply *reply)
{
    if (!query->chase) {
        query->chase = pool_take(&stub->chases);
        *query->chase = (struct cname_chase){.ttl = reply->ttl, .authentic = true};
    }
    struct cname_chase *chase = query->chase;
    chase->count++;
    chase->ttl = reply->ttl < chase->ttl ? reply->ttl : chase->ttl;
    chase->authentic &= reply->authentic;
    query->exchange.question.name =
        (struct span){memcpy(chase->name, reply->alias.data, reply->alias.size), reply->alias.size};
    retry_follow(&query->retry);
    queue_at(stub, query->resolver, query);
}

static void accept_reply(struct stub *stub, struct stub_query *query, const struct reply *reply,
                         time_t arrived_at)
{
    if (reply->kind == REPLY_ANSWER)
        deliver(stub, query, reply, arrived_at);
    else
        follow(stub, query, reply);
}

/* Accepts the answers that a probe has confirmed. Those of a resolver that is set aside are asked
 * again. */
static void review_unconfirmed(struct stub *stub, struct resolver *resolver)
{
    struct unconfirmed *queue = &resolver->unconfirmed;
    const struct held_reply *held;
    usec now = stub->network->now;
    while ((held = unconfirmed_take(queue, resolver->prober.validated_until))) {
        if (queue->count > 0)
            memory_prefetch(unconfirmed_oldest(queue)->query, sizeof(struct stub_query));
        accept_reply(stub, held->query, &held->reply, held->wall_time);
    }
    while (!resolver->in_use && (held = unconfirmed_take(queue, now)))
        wakeup_queue(&held->query->place, &stub->fresh);
    if (unconfirmed_age(queue, now) > CONFIRMATION_TIMEOUT + stub->settings->timeout)
        resolver->prober.validates = false;
}

static bool wants_recheck(const struct stub *stub, const struct resolver *resolver)
{
    if (resolver->unconfirmed.count == 0)
        return stub->settings->must_validate && stub->pool.started && !resolver->prober.validates &&
               health_is_up(&resolver->health);
    return unconfirmed_is_due(&resolver->unconfirmed, stub->fresh.count > 0, stub->network->now);
}

/* Takes any step but those that follow an answer. */
static void take_step(struct stub *stub, struct stub_query *query, enum retry_step step)
{
    if (step == RETRY_AT_ONCE) {
        queue_at(stub, query->resolver, query);
    } else if (step == RETRY_AT_SERVFAIL_RESOLVER) {
        queue_at(stub, retry_servfail_resolver(&query->retry), query);
    } else if (step == RETRY_LATER) {
        usec now = stub->network->now;
        timer_wheel_set(&stub->backoff, &query->place,
                        now + retry_pause(&query->retry, &stub->rules, now, next_random(stub)));
    } else if (step == RETRY_REVIEW) {
        wakeup_queue(&query->place, &query->resolver->failed);
    } else {
        struct answer failure = retry_give_up(&query->retry, stub->network->wall_time);
        finish_query(stub, query, &failure);
    }
}

static void note_unanswered(struct resolver *resolver, const struct stub_query *query, bool silent)
{
    if (silent)
        health_note_silence(&resolver->health, query->paced.sent_at);
    else
        health_note_failure(&resolver->health);
    resolver->prober.over_tcp = record_type_of(query->exchange.question.type)->is_personal;
}

/* An answer shows that the name's earlier attempts were lost. But when two are in flight together,
 * a late answer to the first looks like one to the second. It is taken for the second's only if it
 * comes at the usual latency. */
static void count_answer(struct stub *stub, struct stub_query *query)
{
    struct pacer *pacer = &query->resolver->pacer;
    const usec *lost_at = query->retry.sent_at;
    usec now = stub->network->now;
    bool merely_slow = lost_at[0] == query->paced.sent_at &&
                       now - query->failed_at > pacer->latency.usual + MILLISECOND;
    loss_counts_at(&stub->pool.loss, query->paced.sent_at)->answered++;
    for (size_t i = 0; !merely_slow && i < ATTEMPTS_KEPT && lost_at[i]; i++)
        loss_counts_at(&stub->pool.loss, lost_at[i])->lost++;
    if (!query->paced.awaited || lost_at[0])
        health_note_late_answer(&query->resolver->health);
    pacer_answered(pacer, &query->paced, merely_slow ? 0 : lost_at[0], now);
    query->resolver->stats->answers++;
}

static void count_failure(struct stub *stub, struct stub_query *query,
                          enum exchange_outcome outcome)
{
    struct resolver *resolver = query->resolver;
    if (query->paced.awaited)
        note_unanswered(resolver, query, outcome == OUTCOME_TIMEOUT);
    query->retry.least_loss = (float)pacer_tolerated_loss(&resolver->pacer, query->paced.sent_at);
    query->failed_at = stub->network->now;
    resolver->stats->timeouts += outcome == OUTCOME_TIMEOUT;
    resolver->stats->failures += outcome != OUTCOME_TIMEOUT;
    pacer_failed(&resolver->pacer, &query->paced);
}

static void on_ended(struct exchange *exchange, const struct exchange_result *result)
{
    static const struct exchange_result dead_end = {
        .reply = {REPLY_BAD, RCODE_NOERROR, EDE_NONE,
                  .problem = "leaves a CNAME chain unfinished"}};
    static const struct exchange_result discarded = {.outcome = OUTCOME_INTERRUPTED};
    struct stub_query *query = CONTAINER_OF(exchange, struct stub_query, exchange);
    struct stub *stub = query->stub;
    struct resolver *resolver = query->resolver;
    if (query->paced.awaited) /* Replies tend to come in the order of sending. */
        memory_prefetch(CONTAINER_OF(query->paced.link.next, struct stub_query, paced.link),
                        sizeof *query);
    prober_note_reply(&resolver->prober, &result->reply);
    /* Discard the reply if only validating resolvers are in use by now and this is none, or if its
     * cache is too old for --strict. */
    if ((stub->pool.validating && !resolver->prober.validates) ||
        resolver_pool_finds_stale(&stub->pool, resolver))
        result = &discarded;
    else if (result->reply.kind == REPLY_UNFINISHED && !may_follow(query, &result->reply))
        result = &dead_end;

    stub->in_flight--;
    for (size_t i = 0; i < SERVFAILS_KEPT; i++)
        if (query->retry.servfail_from[i] && !query->retry.servfail_from[i]->in_use)
            query->retry.servfail_from[i] = NULL;
    struct ended_attempt attempt = {.resolver = resolver,
                                    .sent_at = query->paced.sent_at,
                                    .ended_at = stub->network->now,
                                    .result = result,
                                    .was_validated = resolver->prober.validates};
    enum retry_step step = retry_after(&query->retry, exchange, &attempt, &stub->rules);
    if (step == RETRY_DELIVER || step == RETRY_FOLLOW) {
        count_answer(stub, query);
        wakeup_cancel(&query->place);
        if (stub->settings->must_validate && !result->reply.authentic)
            unconfirmed_add(&resolver->unconfirmed, query, &result->reply, stub->network);
        else
            accept_reply(stub, query, &result->reply, stub->network->wall_time);
        return;
    }
    if (step == RETRY_AT_ONCE || step == RETRY_AT_SERVFAIL_RESOLVER)
        pacer_answered(&resolver->pacer, &query->paced, 0, stub->network->now);
    else
        count_failure(stub, query, result->outcome);
    take_step(stub, query, step);
}

static void ask(struct client *client, struct query *asked)
{
    struct stub *stub = (struct stub *)client;
    struct stub_query *query = pool_take(&stub->queries);
    *query = (struct stub_query){
        .asked = asked,
        .exchange = {.question = asked->question,
                     .over_tcp = record_type_of(asked->question.type)->is_personal,
                     .ended = on_ended},
        .stub = stub,
    };
    struct stub_query **last = &stub->last_of_size[asked->question.name.size];
    if (*last)
        (*last)->next_of_size = query;
    *last = query;
    wakeup_queue(&query->place, &stub->fresh);
    client->backlog = stub->fresh.count;
}

/* Each dispatch() begins with the oldest name, and goes on with others of its size. The kernel
 * takes queries of one size as one packet (see udp.c), and so needs a fifth less time. */
static struct stub_query *next_fresh(const struct stub *stub)
{
    return stub->next_in_run ? stub->next_in_run : first_of(&stub->fresh);
}

static void take_fresh(struct stub *stub, struct stub_query *query)
{
    struct stub_query **last = &stub->last_of_size[query->asked->question.name.size];
    if (*last == query)
        *last = NULL;
    if ((stub->next_in_run = query->next_of_size))
        memory_prefetch(stub->next_in_run, sizeof *query);
    query->next_of_size = NULL;
}

static bool rate_admits(const struct stub *stub)
{
    return stub->settings->rate == 0 || stub->bucket.tokens >= 1;
}

static void count_sending(struct stub *stub, struct resolver *resolver, struct stub_query *query)
{
    resolver->stats->queries++;
    resolver->stats->retries += query->resolver != NULL;
    resolver->stats->over_tcp += query->exchange.over_tcp || resolver->upstream->only_tcp;
    stub->bucket.tokens--;
}

static void send_query(struct stub *stub, struct resolver *resolver, struct stub_query *query,
                       bool typical)
{
    count_sending(stub, resolver, query);
    query->resolver = resolver;
    stub->in_flight++;
    if (stub->repeats < (double)REPEATS_SAVED_MAX)
        stub->repeats += REPEATS_PER_QUERY;
    pacer_sent(&resolver->pacer, &query->paced, typical, stub->network->now);
    int error = resolver->upstream->send(resolver->upstream, &query->exchange);
    if (error)
        on_ended(&query->exchange,
                 &(struct exchange_result){.outcome = OUTCOME_ERROR, .error.number = error});
}

/* Repeats an overdue query, so that a lost datagram does not cost a whole timeout. */
static bool repeat_early(struct stub *stub, struct resolver *resolver, struct stub_query *query)
{
    struct upstream *upstream = resolver->upstream;
    if (stub->repeats < 1 || !rate_admits(stub) || !upstream->repeat(upstream, &query->exchange))
        return false;
    stub->repeats--;
    count_sending(stub, resolver, query);
    query->failed_at = stub->network->now;
    return true;
}

static void on_overdue(struct stub *stub, struct resolver *resolver, struct stub_query *query)
{
    note_unanswered(resolver, query, true);
    if (query->retry.attempts == 0 && stub->settings->tries > 1 &&
        repeat_early(stub, resolver, query)) {
        retry_count_overdue(&query->retry, query->paced.sent_at, &stub->rules);
        wakeup_queue(&query->place, &resolver->repeated);
    }
}

/* A query that overflowed a buffer is often lost twice, since it is repeated before the load is
 * cut. So if other queries of that time were lost, it is repeated once more, without using a try.
 */
static void review_repeated(struct stub *stub, struct resolver *resolver, usec heard_until)
{
    usec rto = 2 * latency_rto(&resolver->pacer.latency);
    for (struct stub_query *query;
         (query = first_of(&resolver->repeated)) && heard_until - query->failed_at > rto;) {
        double loss;
        wakeup_cancel(&query->place);
        if (loss_around(&stub->pool.loss, query->paced.sent_at, &loss) && loss > 0)
            repeat_early(stub, resolver, query);
    }
}

/* Sends one query, if there is one that this resolver can take. Retries and fresh names take turns,
 * by chance, lest a limiter that drops every other query drop only one kind. */
static bool serve(struct stub *stub, struct resolver *resolver)
{
    struct list *lists[] = {&resolver->next_tcp, &resolver->next_udp, &stub->fresh};
    size_t first = next_random(stub) % 2 * 2;
    for (size_t i = 0; resolver->in_use && i < COUNT_OF(lists); i++) {
        struct list *list = lists[(first + i) % COUNT_OF(lists)];
        struct stub_query *query = list == &stub->fresh ? next_fresh(stub) : first_of(list);
        if (query && resolver->upstream->has_room(resolver->upstream, &query->exchange)) {
            if (!pacer_admits(&resolver->pacer))
                return false;
            if (list == &stub->fresh)
                take_fresh(stub, query);
            wakeup_cancel(&query->place);
            send_query(stub, resolver, query, list == &stub->fresh || stub->fresh.count == 0);
            return true;
        }
    }
    return false;
}

static void dispatch(struct stub *stub)
{
    struct resolver_pool *pool = &stub->pool;
    stub->next_in_run = NULL;
    for (size_t idle = 0; idle < pool->count && stub->in_flight < stub->settings->concurrency &&
                          rate_admits(stub);) {
        idle = serve(stub, &pool->resolvers[stub->turn]) ? 0 : idle + 1;
        if (++stub->turn == pool->count)
            stub->turn = 0;
    }
}

/* Reviews the queries that are out of tries. Failures at a resolver that is down do not count. */
static void review_failures(struct stub *stub, struct resolver *resolver)
{
    struct stub_query *query;
    struct list *waiting[] = {&resolver->next_tcp, &resolver->next_udp};
    for (size_t i = 0; !resolver->in_use && i < COUNT_OF(waiting); i++)
        while ((query = first_of(waiting[i])))
            wakeup_queue(&query->place, &stub->fresh);

    while ((query = first_of(&resolver->failed)) &&
           (!resolver->in_use || query->failed_at <= resolver->health.confirmed_until))
        take_step(stub, query,
                  resolver->in_use ? retry_review(&query->retry, &query->exchange, &stub->rules)
                                   : RETRY_LATER);
}

static void watch(struct stub *stub, struct resolver *resolver, usec heard_until)
{
    resolver->upstream->expire(resolver->upstream, heard_until);
    prober_expire(&resolver->prober, heard_until);
    for (struct paced_query *paced; (paced = pacer_take_overdue(&resolver->pacer, heard_until));)
        on_overdue(stub, resolver, CONTAINER_OF(paced, struct stub_query, paced));
    review_repeated(stub, resolver, heard_until);
    pacer_tick(&resolver->pacer, prober_rto(&resolver->prober), stub->network->now);
}

/* A canary goes behind the queries, since a burst is lost from its end. Under a low --rate it may
 * borrow a token, or it would never get a turn. */
static void probe(struct stub *stub, struct resolver *resolver)
{
    bool admitted = stub->settings->rate == 0 || stub->bucket.tokens >= 0 || !resolver->in_use;
    bool awaited = resolver->failed.count > 0 || pacer_awaits_canary(&resolver->pacer);
    if (admitted &&
        (prober_send(&resolver->prober, awaited) ||
         (wants_recheck(stub, resolver) && prober_recheck_validation(&resolver->prober)))) {
        resolver->stats->probes++;
        stub->bucket.tokens -= resolver->in_use;
    }
}

static usec work(struct client *client)
{
    struct stub *stub = (struct stub *)client;
    struct resolver_pool *pool = &stub->pool;
    /* The event loop has since read all that came before the last call, even if this process was
     * kept waiting. Only that earlier time shows that a reply is missing. */
    usec heard_until = stub->worked_at, now = stub->worked_at = stub->network->now;
    token_bucket_fill(&stub->bucket, stub->settings->rate, now);
    timer_wheel_advance(&stub->backoff, now);
    for (struct stub_query *query; (query = first_of(&stub->backoff.ready));)
        queue_at(stub, resolver_pool_after(pool, query->resolver), query);
    for (size_t i = 0; i < pool->count; i++)
        watch(stub, &pool->resolvers[i], heard_until);
    resolver_pool_review(pool, now);
    resolver_monitor_report(&stub->monitor);
    for (size_t i = 0; i < pool->count; i++) {
        review_unconfirmed(stub, &pool->resolvers[i]);
        review_failures(stub, &pool->resolvers[i]);
    }
    dispatch(stub);

    size_t waiting = stub->fresh.count;
    for (size_t i = 0; i < pool->count; i++) {
        struct resolver *resolver = &pool->resolvers[i];
        probe(stub, resolver);
        resolver->upstream->flush(resolver->upstream);
        waiting +=
            resolver->next_udp.count + resolver->next_tcp.count + resolver->unconfirmed.count;
    }
    client->started = pool->started;
    client->validates = pool->validating;
    client->is_down = resolver_pool_is_down(pool);
    client->backlog = stub->fresh.count;
    return waiting > 0 && pool->in_use > 0 ? MILLISECOND : 10 * MILLISECOND;
}

static bool check(struct client *client, struct fault *fault)
{
    return resolver_monitor_check(&((struct stub *)client)->monitor, client->network->now, fault);
}

static void fail_waiting(struct client *client)
{
    struct stub *stub = (struct stub *)client;
    struct answer down = retry_give_up(&(struct retry){.rcode = RCODE_NONE,
                                                       .failure = {.reason = REASON_NETWORK,
                                                                   .extended_error = EDE_NONE,
                                                                   .error.number = EHOSTDOWN}},
                                       stub->network->wall_time);
    for (struct stub_query *query; (query = first_of(&stub->fresh));) {
        take_fresh(stub, query);
        finish_query(stub, query, &down);
    }
    client->backlog = 0;
}

static void destroy(struct client *client)
{
    struct stub *stub = (struct stub *)client;
    resolver_pool_free(&stub->pool);
    pool_free(&stub->queries, NULL);
    pool_free(&stub->chases, NULL);
    free(stub);
}

struct client *stub_create(struct network *network, const struct dns_settings *settings,
                           upstream_opener *open, struct dns_stats *stats, struct logger *logger,
                           struct fault *fault)
{
    static const struct engine engine = {
        .ask = ask, .work = work, .check = check, .fail_waiting = fail_waiting, .destroy = destroy};
    struct stub *stub = memory_new(1, sizeof *stub);
    stub->client = (struct client){.engine = &engine, .network = network};
    stub->settings = settings;
    stub->network = network;
    stub->monitor = (struct resolver_monitor){.pool = &stub->pool, .logger = logger};
    stub->queries.size = sizeof(struct stub_query);
    stub->chases.size = sizeof(struct cname_chase);
    stub->repeats = REPEATS_AT_FIRST;
    list_init(&stub->fresh);
    timer_wheel_init(&stub->backoff, network->now);
    if (!resolver_pool_init(&stub->pool, settings, open, network, stats, fault)) {
        destroy(&stub->client);
        return NULL;
    }
    stub->rules =
        (struct retry_rules){.settings = settings,
                             .loss = &stub->pool.loss,
                             .may_disable_checking = !settings->no_cd_query && !settings->strict};
    stub->client.last_error = stub->pool.resolvers->prober.last_error;
    return &stub->client;
}
