/* A failure becomes a row only once the resolver is known to have worked after it. In a busy scan
 * other names show that: a block of queries of which a fair share is answered vouches for all that
 * failed before it. Otherwise a check-up decides:
 *
 * - The root. At the start, this shows that the resolver answers and whether it validates. Later
 *   it vouches for the odd failure when there is little other traffic.
 * - Canaries, after a block that nearly all failed. They tell a run of dead names from a resolver
 *   that has lost its upstream, which still has the root in its cache.
 *
 * A resolver that fails a check-up is down, and gets another every second. */
#include "scanner/dns/control/health.h"

#include <stdio.h>
#include <stdlib.h>

#include "parsers/base/memory.h"

enum {
    BLOCK_SIZE = 64,
    BLOCK_ANSWERS_MIN = 16,
    ROOT_TURNS = 6,
    CANARY_TURNS = 3 * CANARY_COUNT,
    CANARIES_NEEDED = 2
};

#define PROBE_INTERVAL (300 * MILLISECOND) /* While none comes back. */
#define PROBE_PAUSE (50 * MILLISECOND)     /* After one that failed. */
#define CHECKUP_TIME_MAX (8 * SECOND)      /* However long --timeout is. */
#define CHECKUP_PAUSE (100 * MILLISECOND)
#define DOWN_PAUSE SECOND

struct probe {
    struct exchange exchange;
    struct health *health;
    unsigned checkup;
    unsigned name_bit;
    struct link link;
    char name[NAME_TEXT_MAX + 1];
};

void health_init(struct health *health, struct engine *engine, const struct network *network,
                 struct canaries *canaries, struct latency *latency, bool over_tcp)
{
    *health = (struct health){.engine = engine,
                              .network = network,
                              .canaries = canaries,
                              .latency = latency,
                              .over_tcp = over_tcp};
    list_init(&health->probes);
}

void health_free(struct health *health)
{
    struct link *link = list_first(&health->probes);
    while (link) {
        struct probe *probe = CONTAINER_OF(link, struct probe, link);
        link = list_after(&health->probes, link);
        free(probe);
    }
}

static void vouch(struct health *health, usec until)
{
    health->vouched_until = usec_max(health->vouched_until, until);
    health->on_probation = false;
}

/* The resolver has shown that it works. If probes failed or piled up, it has not all the time. */
static void end_checkup(struct health *health, usec now)
{
    if (health->checkup.failed_once || health->checkup.in_flight > 1)
        health->lapsed_until = now;
    health->checkup.kind = CHECKUP_NONE;
}

void health_observe(struct health *health, bool answered, usec now)
{
    if (health->state != HEALTH_UP)
        return;
    health->block.answered += answered;
    if (++health->block.ended < BLOCK_SIZE)
        return;
    health->upstream_in_doubt = health->block.answered < BLOCK_ANSWERS_MIN;
    if (!health->upstream_in_doubt) {
        vouch(health, health->block.began_at - 1);
        if (health->checkup.kind == CHECKUP_CANARY)
            end_checkup(health, now);
    }
    health->block.began_at = now;
    health->block.ended = health->block.answered = 0;
}

static void begin_checkup(struct health *health, enum checkup_kind kind, usec now)
{
    health->checkup =
        (struct checkup){.kind = kind, .number = health->checkup.number + 1, .began_at = now};
    for (size_t i = 0; kind == CHECKUP_CANARY && i < CANARY_COUNT; i++)
        canaries_make(health->canaries, health->checkup.names[i]);
}

static void pass_checkup(struct health *health, usec now)
{
    enum checkup_kind kind = health->checkup.kind;
    if (kind == CHECKUP_ROOT && health->upstream_in_doubt) {
        begin_checkup(health, CHECKUP_CANARY, now);
        return;
    }
    if (health->state == HEALTH_UP)
        vouch(health, health->checkup.began_at);
    else
        health->block.ended = health->block.answered = 0;
    health->state = HEALTH_UP;
    health->upstream_in_doubt = false;
    end_checkup(health, now);
    health->next_checkup_at = now + CHECKUP_PAUSE;
}

static void fail_checkup(struct health *health, usec now)
{
    health->on_probation = true;
    health->state = HEALTH_DOWN;
    health->checkup.kind = CHECKUP_NONE;
    health->next_checkup_at = now + DOWN_PAUSE;
}

static void note_trouble(struct health *health, const struct exchange_result *result)
{
    const char *subject = health->checkup.kind == CHECKUP_ROOT ? "the root" : "nearly every name";
    const char *rcode = rcode_name(result->reply.rcode);
    if (result->ending == ENDED_TIMEOUT)
        snprintf(health->trouble, sizeof health->trouble, "no answer for %s", subject);
    else if (result->ending == ENDED_ERROR)
        snprintf(health->trouble, sizeof health->trouble, "%s", strerror(result->error));
    else if (result->ending == ENDED_INTERRUPTED)
        snprintf(health->trouble, sizeof health->trouble, "it closes the connection");
    else
        snprintf(health->trouble, sizeof health->trouble, "%s for %s",
                 rcode && result->reply.rcode ? rcode : "a useless reply", subject);
}

/* The root need only get NOERROR. What the resolver makes of names is judged for each of them. */
static bool passes(const struct reply *reply, bool root)
{
    if (!root)
        return reply->kind == REPLY_ANSWER;
    return reply->rcode == RCODE_NOERROR &&
           (reply->kind == REPLY_ANSWER || reply->kind == REPLY_BAD);
}

static void count_probe(struct health *health, const struct probe *probe,
                        const struct exchange_result *result)
{
    struct checkup *checkup = &health->checkup;
    const struct reply *reply = &result->reply;
    usec now = health->network->now;
    bool replied = result->ending == ENDED_REPLY;
    bool root = checkup->kind == CHECKUP_ROOT;
    checkup->in_flight--;

    if (replied && passes(reply, root)) {
        if (root)
            health->validates = reply->authentic;
        else
            latency_add(health->latency, now - probe->exchange.sent_at);
        checkup->next_probe_at = now;
        checkup->passed |= probe->name_bit;
        if (root || __builtin_popcount(checkup->passed) == CANARIES_NEEDED)
            pass_checkup(health, now);
        return;
    }
    health->without_edns |= replied && reply->kind == REPLY_FORMERR;
    health->over_tcp |= replied && reply->kind == REPLY_TRUNCATED;
    note_trouble(health, result);
    checkup->failed_once = true;
    checkup->next_probe_at = usec_min(checkup->next_probe_at, now + PROBE_PAUSE);
}

static void on_probe_ended(struct exchange *exchange, const struct exchange_result *result)
{
    struct probe *probe = CONTAINER_OF(exchange, struct probe, exchange);
    struct health *health = probe->health;
    if (health->checkup.kind != CHECKUP_NONE && probe->checkup == health->checkup.number)
        count_probe(health, probe, result);
    list_remove(&health->probes, &probe->link);
    free(probe);
}

static void send_probe(struct health *health, usec now)
{
    struct checkup *checkup = &health->checkup;
    bool root = checkup->kind == CHECKUP_ROOT;
    unsigned name = checkup->turn++ % CANARY_COUNT;
    if (checkup->passed & 1U << name)
        return;
    struct probe *probe = memory_new(1, sizeof *probe);
    memcpy(probe->name, checkup->names[name], sizeof probe->name);
    probe->name_bit = 1U << name;
    probe->health = health;
    probe->checkup = checkup->number;
    probe->exchange = (struct exchange){
        .question.name = span_of(probe->name),
        .question.type = root ? TYPE_SOA : TYPE_CAA,
        .without_edns = health->without_edns,
        .over_tcp = health->over_tcp,
        .ended = on_probe_ended,
    };
    list_append(&health->probes, &probe->link);
    health->probes_sent++;
    checkup->in_flight++;
    checkup->next_probe_at = now + PROBE_INTERVAL;

    health->engine->has_room(health->engine,
                             &probe->exchange); /* A probe goes even if there is none. */
    int error = health->engine->send(health->engine, &probe->exchange);
    if (error)
        on_probe_ended(&probe->exchange,
                       &(struct exchange_result){.ending = ENDED_ERROR, .error = error});
}

void health_tick(struct health *health, bool doubted, usec now)
{
    struct checkup *checkup = &health->checkup;
    if (checkup->kind == CHECKUP_NONE && now >= health->next_checkup_at) {
        if (health->state == HEALTH_UP && health->upstream_in_doubt)
            begin_checkup(health, CHECKUP_CANARY, now);
        else if (health->state != HEALTH_UP || doubted)
            begin_checkup(health, CHECKUP_ROOT, now);
    }
    if (checkup->kind == CHECKUP_NONE)
        return;
    if (now - checkup->began_at > CHECKUP_TIME_MAX) {
        note_trouble(health, &(struct exchange_result){.ending = ENDED_TIMEOUT});
        fail_checkup(health, now);
    } else if (checkup->turn < (checkup->kind == CHECKUP_ROOT ? ROOT_TURNS : CANARY_TURNS)) {
        if (now >= checkup->next_probe_at)
            send_probe(health, now);
    } else if (checkup->in_flight == 0) {
        fail_checkup(health, now);
    }
}
