#include "scanner/dns/stub/prober.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "parsers/base/memory.h"
#include "parsers/base/random.h"
#include "scanner/dns/stub/retry.h"

/* A canary that times out is asked again, as a name is: its answer may be in the cache by then. */
enum { CANARY_TRIES = 3 };

#define RECHECK_PAUSE_SET_ASIDE (SECOND / 2)

static const char *const zones[] = {"com", "net", "org"};

struct probe {
    struct exchange exchange;
    struct prober *prober;
    struct list *list; /* The list that holds it. */
    struct link link;
    usec first_sent_at;
    usec sent_at;
    unsigned timeouts;
    unsigned zone;
    bool is_recheck; /* It asks for the root only to see AD. */
    char name[sizeof "caascan-0123456789ab.com"];
};

static struct probe *first_of(const struct list *list)
{
    struct link *link = list_first(list);
    return link ? CONTAINER_OF(link, struct probe, link) : NULL;
}

static void move(struct probe *probe, struct list *to)
{
    if (probe->list)
        list_remove(probe->list, &probe->link);
    if ((probe->list = to))
        list_append(to, &probe->link);
}

void prober_init(struct prober *prober)
{
    list_init(&prober->in_flight);
    list_init(&prober->overdue);
    list_init(&prober->to_repeat);
    strcpy(prober->last_error, "no answer for the root");
}

void prober_free(struct prober *prober)
{
    struct list *lists[] = {&prober->in_flight, &prober->overdue, &prober->to_repeat};
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        for (struct link *link = list_first(lists[i]), *next; link; link = next) {
            next = list_after(lists[i], link);
            free(CONTAINER_OF(link, struct probe, link));
        }
    }
}

static bool is_canary(const struct probe *probe)
{
    return probe->exchange.question.name.size > 0;
}

/* One zone may be out of reach by itself, so after a loss the next has its turn. */
static void count_canary(struct prober *prober, const struct probe *probe, bool lost)
{
    if (lost && probe->zone == prober->zone)
        prober->zone = (prober->zone + 1) % COUNT_OF(zones);
    pacer_note_canary(prober->pacer, probe->sent_at, lost, prober->network->now);
    if (!health_is_up(prober->health))
        return;
    struct loss_counts *counts = loss_counts_at(prober->loss, probe->sent_at);
    counts->canaries++;
    counts->canaries_lost += lost;
}

void prober_expire(struct prober *prober, usec heard_until)
{
    for (struct probe *probe; (probe = first_of(&prober->in_flight)) &&
                              heard_until - probe->sent_at > prober_rto(prober);) {
        move(probe, &prober->overdue);
        if (is_canary(probe))
            count_canary(prober, probe, true);
    }
}

static void note_error(struct prober *prober, const struct probe *probe,
                       const struct exchange_result *result)
{
    const struct reply *reply = &result->reply;
    const char *what =
        reply->rcode && rcode_name(reply->rcode) ? rcode_name(reply->rcode) : "a useless reply";
    if (result->outcome == OUTCOME_TIMEOUT || result->outcome == OUTCOME_REPLY)
        snprintf(prober->last_error, sizeof prober->last_error, "%s for %s",
                 result->outcome == OUTCOME_TIMEOUT ? "no answer" : what,
                 is_canary(probe) ? "names in com, net and org" : "the root");
    else
        snprintf(prober->last_error, sizeof prober->last_error, "%s",
                 result->outcome == OUTCOME_ERROR ? network_error_text(result->error).text
                                                  : "it closes the connection");
    prober->last_error_is_timeout = result->outcome == OUTCOME_TIMEOUT;
    prober->root_is_bogus |= !is_canary(probe) && result->outcome == OUTCOME_REPLY &&
                             extended_error_is_bogus(reply->extended_error);
}

/* The root need only get NOERROR, and a canary needs no SOA: they show that the resolver works. Its
 * replies for ordinary names are checked one by one. */
static bool passes(const struct probe *probe, const struct exchange_result *result)
{
    const struct reply *reply = &result->reply;
    if (result->outcome != OUTCOME_REPLY)
        return false;
    if (is_canary(probe))
        return reply->kind == REPLY_ANSWER;
    return reply->rcode == RCODE_NOERROR &&
           (reply->kind == REPLY_ANSWER || reply->kind == REPLY_BAD);
}

/* An answer without AD always counts. One with AD does not undo that if it was asked for earlier.
 */
static void note_root_answer(struct prober *prober, const struct probe *probe, bool authentic)
{
    if (authentic && probe->sent_at < prober->root_answered_at)
        return;
    prober->root_answered_at = prober->network->now;
    prober->validates = authentic;
    if (authentic)
        prober->validated_until = probe->sent_at;
}

static void count_probe(struct prober *prober, const struct probe *probe,
                        const struct exchange_result *result)
{
    bool passed = passes(probe, result);
    if (probe->is_recheck && !passed)
        health_note_failure(prober->health);
    else if (probe->is_recheck)
        note_root_answer(prober, probe, result->reply.authentic);
    if (is_canary(probe) == health_needs_root(prober->health))
        return; /* Once the root has been answered, only canaries tell of the resolver's health. */
    if (!passed)
        note_error(prober, probe, result);
    else if (!is_canary(probe))
        note_root_answer(prober, probe, result->reply.authentic);
    else if (probe->timeouts == 0)
        latency_add(&prober->latency, prober->network->now - probe->sent_at);
    if (is_canary(probe) && probe->list == &prober->in_flight)
        count_canary(prober, probe, !passed);
    health_probe_ended(prober->health, passed, passed ? probe->first_sent_at : probe->sent_at);
}

static void on_ended(struct exchange *exchange, const struct exchange_result *result)
{
    struct probe *probe = CONTAINER_OF(exchange, struct probe, exchange);
    struct prober *prober = probe->prober;
    prober_note_reply(prober, &result->reply);
    bool again = result->outcome == OUTCOME_REPLY && retry_fall_back(exchange, &result->reply);
    if (!again) {
        count_probe(prober, probe, result);
        again = result->outcome == OUTCOME_TIMEOUT && is_canary(probe) &&
                ++probe->timeouts < CANARY_TRIES && prober->to_repeat.count == 0 &&
                probe->first_sent_at > prober->health->confirmed_until;
    }
    move(probe, again ? &prober->to_repeat : NULL);
    if (!again)
        free(probe);
}

static struct probe *make_probe(struct prober *prober, bool root)
{
    struct probe *probe = memory_new(1, sizeof *probe);
    if (!root)
        snprintf(probe->name, sizeof probe->name, "caascan-%012" PRIx64 ".%s", random_u64() >> 16,
                 zones[prober->zone]);
    probe->prober = prober;
    probe->zone = prober->zone;
    probe->first_sent_at = prober->network->now;
    probe->exchange = (struct exchange){
        .question = {span_of(probe->name), root ? TYPE_SOA : TYPE_CAA},
        .over_tcp = prober->over_tcp,
        .ended = on_ended,
    };
    return probe;
}

static void send_probe(struct prober *prober, struct probe *probe)
{
    probe->sent_at = prober->network->now;
    move(probe, &prober->in_flight);
    int error = prober->upstream->send(prober->upstream, &probe->exchange);
    if (error)
        on_ended(&probe->exchange,
                 &(struct exchange_result){.outcome = OUTCOME_ERROR, .error.number = error});
}

bool prober_send(struct prober *prober, bool awaited)
{
    struct probe *probe = first_of(&prober->to_repeat);
    if (!probe && !health_wants_probe(prober->health, awaited, prober->network->now))
        return false;
    send_probe(prober, probe ? probe : make_probe(prober, health_needs_root(prober->health)));
    return true;
}

/* It asks for the keys. dnsmasq caches the root's SOA from any denial, and then drops its AD. */
bool prober_recheck_validation(struct prober *prober)
{
    bool is_awaited = prober->root_answered_at < prober->root_asked_at;
    usec pause = !prober->validates ? RECHECK_PAUSE_SET_ASIDE
                 : is_awaited       ? latency_rto(&prober->pacer->latency)
                                    : 0;
    if (prober->network->now - prober->root_asked_at < pause)
        return false;
    prober->root_asked_at = prober->network->now;
    struct probe *probe = make_probe(prober, true);
    probe->is_recheck = true;
    probe->exchange.question.type = TYPE_DNSKEY;
    send_probe(prober, probe);
    return true;
}
