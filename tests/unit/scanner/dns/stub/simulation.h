/* The real client, with its pacer and health, against a model of a resolver on a fake clock.
 *
 * A query passes a lossy network, a rate limit and a socket buffer, is read at the resolver's
 * speed, and is then answered from the cache or takes a slot for a recursion. */
#pragma once

#include <stdlib.h>

#include "parsers/base/memory.h"
#include "scanner/dns/stub/stub.h"
#include "unit.h"

/* What is zero is absent or unlimited. */
struct model {
    size_t names;
    unsigned tries; /* 4 by default. */
    usec timeout;   /* 3 s by default. */
    double trickle; /* The names that the list gives in a second. */

    usec stall; /* A busy machine holds the client up for as long as this, every 100 turns or so. */
    usec pause; /* And the resolver, about five times a second. */
    usec distance; /* The network's round trip. */
    double loss;
    double rate;   /* Of a limiter. */
    double burst;  /* What it lets through at once. By default, what a tenth of a second allows. */
    bool refuses;  /* Instead of dropping. */
    double speed;  /* Queries that it reads in a second. */
    double buffer; /* Queries that can wait for that. */
    bool shares_core; /* So the client gets its turn only when that is done. */
    size_t slots;     /* Recursions that can wait. */
    bool servfails;   /* Instead of dropping those beyond, and those of an outage. */

    double cached; /* The share of names. */
    usec recursion;
    double slow; /* The share of recursions that take ten times as long. */

    double dead; /* The share of names, and a run of them. */
    size_t dead_from, dead_until;
    usec dead_holds; /* For how long a dead name keeps its slot. With 0, it gets SERVFAIL. */

    usec outage_from, outage_until; /* Of the upstream. */

    usec turns_at; /* From then on, the resolver is `then`, which has the same names. */
    const struct model *then;
};

struct run {
    size_t rows, wrong_rows;
    bool gave_up;
    uint64_t times_set_aside;
    double seconds, queries_per_name;
    double queue; /* The mean wait to be read, in seconds, for the last quarter of the names. */
    size_t answers_before, answers_after; /* An outage, in spans of one length. */
};

/* A reply on its way, a recursion's end, or both. */
struct happening {
    usec at;
    struct exchange *exchange; /* NULL if no reply comes. */
    size_t attempt;
    enum reply_kind kind;
    bool frees_slot;
};

struct name {
    struct query query;
    char text[4];
    bool dead, cached;
    usec resolved_at; /* A query that comes before then joins the recursion. */
};

struct simulation {
    struct upstream upstream;
    struct network network;
    struct model model;
    uint64_t seed;
    struct run run;
    struct name *names;
    size_t name_count, waits;

    struct list in_flight;
    struct buffer ended; /* A byte for each attempt. Its number is the exchange's socket pool. */
    struct happening *heap;
    size_t heap_size;
    struct buffer heap_room;
    size_t slots_taken;
    double tokens, busy_until, paused_until;
    usec tokens_at, pauses_at;
};

#define SIMULATION_START (1000 * SECOND)
#define CONCURRENCY 10000
#define OUTAGE_WAIT (30 * SECOND)

static inline unsigned tries_of(const struct model *model)
{
    return model->tries ? model->tries : 4;
}

static inline usec timeout_of(const struct model *model)
{
    return model->timeout ? model->timeout : 3 * SECOND;
}

/* After an outage's end. Slow and silent names that it kept waiting fill the window for a while. */
static inline usec time_to_regain_pace(const struct model *model)
{
    return 3 * SECOND + (model->dead_holds ? tries_of(model) * timeout_of(model)
                         : model->slow > 0 ? 60 * model->recursion
                                           : 0);
}

static inline double random_state(struct simulation *sim)
{
    return (double)random_below(&sim->seed, 1000000) / 1e6;
}

static inline void schedule(struct simulation *sim, struct happening happening)
{
    buffer_put_bytes(&sim->heap_room, &happening, sizeof happening);
    sim->heap = (struct happening *)sim->heap_room.data;
    size_t at = sim->heap_size++;
    for (; at > 0 && sim->heap[(at - 1) / 2].at > happening.at; at = (at - 1) / 2)
        sim->heap[at] = sim->heap[(at - 1) / 2];
    sim->heap[at] = happening;
}

static inline struct happening take_next(struct simulation *sim)
{
    struct happening first = sim->heap[0], last = sim->heap[--sim->heap_size];
    sim->heap_room.size -= sizeof last;
    size_t at = 0;
    for (size_t child; (child = 2 * at + 1) < sim->heap_size; at = child) {
        child += child + 1 < sim->heap_size && sim->heap[child + 1].at < sim->heap[child].at;
        if (last.at <= sim->heap[child].at)
            break;
        sim->heap[at] = sim->heap[child];
    }
    sim->heap[at] = last;
    return first;
}

static inline bool passes_limiter(struct simulation *sim)
{
    double rate = sim->model.rate;
    sim->tokens += rate * seconds_of(sim->network.now - sim->tokens_at);
    sim->tokens = fmin(sim->tokens, sim->model.burst > 0 ? sim->model.burst : fmax(rate / 10, 20));
    sim->tokens_at = sim->network.now;
    bool passes = rate == 0 || sim->tokens >= 1;
    sim->tokens -= passes;
    return passes;
}

static inline void recurse(struct simulation *sim, struct name *name, struct happening reply)
{
    const struct model *model = &sim->model;
    usec time = sim->network.now - SIMULATION_START;
    bool cut_off = time >= model->outage_from && time < model->outage_until;
    if (cut_off || (model->slots && sim->slots_taken >= model->slots)) {
        reply.kind = REPLY_SERVFAIL;
        if (model->servfails)
            schedule(sim, reply);
        return;
    }
    double factor = (0.5 + random_state(sim)) * (random_state(sim) < model->slow ? 10 : 1);
    if (name->resolved_at < reply.at)
        name->resolved_at = reply.at + (name->dead && model->dead_holds
                                            ? model->dead_holds
                                            : (usec)((double)model->recursion * factor));
    reply.at = name->resolved_at;
    reply.kind = name->dead ? REPLY_SERVFAIL : REPLY_ANSWER;
    reply.frees_slot = true;
    sim->slots_taken++;
    schedule(sim, reply);
}

static inline void serve(struct simulation *sim, struct exchange *exchange)
{
    const struct model *model = &sim->model;
    double now = (double)sim->network.now;
    struct happening reply = {sim->network.now + model->distance, exchange,
                              .attempt = (size_t)exchange->channel};
    exchange->sent_at = sim->network.now;
    list_append(&sim->in_flight, &exchange->link);
    if (random_state(sim) < model->loss)
        return;
    if (!passes_limiter(sim)) {
        reply.kind = REPLY_REFUSED;
        if (model->refuses)
            schedule(sim, reply);
        return;
    }
    if (model->speed > 0) {
        double each = (double)SECOND / model->speed;
        if (model->pause && sim->network.now > sim->pauses_at) {
            sim->paused_until = now + random_state(sim) * (double)model->pause;
            sim->pauses_at = (usec)sim->paused_until + SECOND / 5;
        }
        if (model->buffer > 0 &&
            sim->busy_until - fmax(now, sim->paused_until) >= model->buffer * each)
            return;
        sim->busy_until = fmax(fmax(sim->busy_until, sim->paused_until), now) + each;
        reply.at += (usec)(sim->busy_until - now);
        if (4 * sim->run.rows >= 3 * sim->name_count)
            sim->run.queue +=
                ((sim->busy_until - now) / SECOND - sim->run.queue) / (double)++sim->waits;
    }
    struct name *name = span_is(exchange->question.name, "name")
                            ? CONTAINER_OF(exchange->question.name.data, struct name, text)
                            : &(struct name){.cached = exchange->question.name.size == 0};
    if (name->cached || (!name->dead && name->resolved_at && name->resolved_at < reply.at))
        schedule(sim, reply);
    else
        recurse(sim, name, reply);
}

static inline void end(struct simulation *sim, struct exchange *exchange,
                       struct exchange_result result)
{
    sim->ended.data[(size_t)exchange->channel] = true;
    list_remove(&sim->in_flight, &exchange->link);
    exchange->ended(exchange, &result);
}

static inline bool engine_has_room(struct upstream *upstream, const struct exchange *exchange)
{
    return upstream && exchange;
}

static inline int engine_send(struct upstream *upstream, struct exchange *exchange)
{
    struct simulation *sim = (struct simulation *)upstream;
    exchange->channel = (void *)sim->ended.size; // NOLINT(performance-no-int-to-ptr)
    buffer_put_char(&sim->ended, false);
    serve(sim, exchange);
    return 0;
}

static inline bool engine_repeat(struct upstream *upstream, struct exchange *exchange)
{
    list_remove(&((struct simulation *)upstream)->in_flight, &exchange->link);
    serve((struct simulation *)upstream, exchange);
    return true;
}

static inline void engine_expire(struct upstream *upstream, usec now)
{
    struct simulation *sim = (struct simulation *)upstream;
    for (struct link *link; (link = list_first(&sim->in_flight));) {
        struct exchange *exchange = CONTAINER_OF(link, struct exchange, link);
        if (now - exchange->sent_at < sim->network.timeout)
            break;
        end(sim, exchange, (struct exchange_result){.outcome = OUTCOME_TIMEOUT});
    }
}

static inline void engine_idle(struct upstream *upstream)
{
    (void)upstream;
}

static inline struct upstream *open_model(struct network *network,
                                          const struct dns_settings *settings, size_t index,
                                          struct fault *fault)
{
    (void)settings, (void)index, (void)fault;
    return &CONTAINER_OF(network, struct simulation, network)->upstream;
}

/* As an event loop: sleeps until a reply comes or the pause is over. A turn takes a little time. */
static inline void pass_time(struct simulation *sim, usec pause)
{
    static const int rcodes[] = {
        [REPLY_SERVFAIL] = RCODE_SERVFAIL, [REPLY_REFUSED] = RCODE_REFUSED};
    usec *now = &sim->network.now;
    if (sim->model.shares_core)
        *now = usec_max(*now, (usec)sim->busy_until + sim->model.distance);
    *now = usec_min(*now + pause, sim->heap_size ? usec_max(*now, sim->heap->at) : INT64_MAX) + 25 +
           (usec)random_below(&sim->seed, 50);
    if (sim->model.stall && random_state(sim) < 0.01)
        *now += (usec)(random_state(sim) * (double)sim->model.stall);
    while (sim->heap_size > 0 && sim->heap->at <= *now) {
        struct happening next = take_next(sim);
        sim->slots_taken -= next.frees_slot;
        if (!sim->ended.data[next.attempt])
            end(sim, next.exchange,
                (struct exchange_result){
                    .reply = {next.kind, rcodes[next.kind], .extended_error = EDE_NONE}});
    }
}

static inline void on_answer(void *context, struct query *query, const struct answer *answer)
{
    struct simulation *sim = context;
    bool dead = ((struct name *)query)->dead;
    usec time = sim->network.now - SIMULATION_START;
    usec span = (sim->model.slow > 0 ? 10 : 2) * SECOND; /* Several rounds of the pacer. */
    usec before = sim->model.outage_from - time,
         after = time - sim->model.outage_until - time_to_regain_pace(&sim->model);
    sim->run.rows++;
    sim->run.wrong_rows += answer->failed != dead;
    sim->run.answers_before += !dead && before > 0 && before <= span;
    sim->run.answers_after += !dead && after > 0 && after <= span;
}

static inline void scan(struct simulation *sim, struct client *client)
{
    const struct model first = sim->model, *model = &first;
    struct fault fault = {0};
    client_listen(client, on_answer, sim);
    for (size_t asked = 0; sim->run.rows < model->names && !sim->run.gave_up;) {
        double given = sim->model.trickle * seconds_of(sim->network.now - SIMULATION_START);
        for (; asked < model->names && client->backlog < 1024 &&
               (sim->model.trickle == 0 || (double)asked < given);
             asked++) {
            struct name *name = &sim->names[asked];
            name->dead = random_state(sim) < model->dead ||
                         (asked >= model->dead_from && asked < model->dead_until);
            name->cached = !name->dead && random_state(sim) < model->cached;
            client_ask(client, &name->query, (struct span){memcpy(name->text, "name", 4), 4},
                       TYPE_CAA);
        }
        pass_time(sim, client_work(client));
        if (model->then && sim->network.now >= SIMULATION_START + model->turns_at)
            sim->model = *model->then;
        sim->run.gave_up =
            !client_check(client, &fault) || sim->network.now > SIMULATION_START + 2000 * SECOND;
    }
}

static inline struct run simulate(struct model model, uint64_t seed)
{

    struct address address = {.text = "model"};
    struct dns_settings settings = {
        .resolvers = {&address, 1},
        .concurrency = CONCURRENCY,
        .timeout = timeout_of(&model),
        .outage_wait = OUTAGE_WAIT,
        .tries = tries_of(&model),
    };
    struct simulation sim = {
        .upstream = {.has_room = engine_has_room,
                     .send = engine_send,
                     .repeat = engine_repeat,
                     .flush = engine_idle,
                     .expire = engine_expire,
                     .destroy = engine_idle},
        .network = {.timeout = settings.timeout, .now = SIMULATION_START},
        .model = model,
        .seed = seed * 0x9E3779B97F4A7C15U,
        .name_count = model.names,
        .names = memory_new(model.names, sizeof *sim.names),
    };
    list_init(&sim.in_flight);
    struct dns_stats stats = {0};
    struct logger logger = {0};
    const struct resolver_stats *counts = stats_of_resolver(&stats, address.text);
    struct client *client = stub_create(&sim.network, &settings, open_model, &stats, &logger, NULL);
    scan(&sim, client);
    sim.run.seconds = seconds_of(sim.network.now - SIMULATION_START);
    sim.run.queries_per_name = (double)counts->queries / (double)model.names;
    sim.run.times_set_aside = counts->times_set_aside;

    client_destroy(client);
    dns_stats_free(&stats);
    buffer_free(&sim.ended);
    buffer_free(&sim.heap_room);
    free(sim.names);
    return sim.run;
}
