/* An exchange becomes an errand, which the limiter may hold, and which then goes to the lane of its
 * domain. All of this file runs on the client's thread.
 *
 * libunbound can neither stop a look-up nor forget a failure, and both matter:
 *
 * - It goes on with a dead name for 17 s or more, holding a port. So an errand whose exchange has
 *   timed out is kept as an orphan. It counts against its lane's room, and a retry adopts it.
 * - While the network is lost it learns that live servers are dead and good keys bogus, and
 *   believes so for minutes after.
 *
 * One cure serves both: a lane gets a new context when orphans crowd it, and all lanes do when a
 * look-up fails while no server at all is heard from. Errands that are still wanted start again. */
#include "scanner/dns/stub/embedded.h"

#include <search.h>
#include <stdlib.h>
#include <xxhash.h>

#include "parsers/base/memory.h"
#include "scanner/dns/domain.h"
#include "scanner/dns/stub/limiter.h"
#include "scanner/dns/validator/lanes.h"

enum { MESSAGE_KEPT_MAX = 4096 };

#define CONTEXT_AGE_MIN (250 * MILLISECOND)
#define SILENCE_FOR_CACHED_FAILURE SECOND

static const struct complaint complaints[FAILING_COUNT] = {
    [FAILING_SILENT] = {ROOT_SILENT, ROOT_SILENT_REMEDY},
    [FAILING_BOGUS] = {ROOT_BOGUS, ROOT_BOGUS_REMEDY},
    [FAILING_LAX] = {"nothing is validated", "give a --trust-anchor for the root"},
    [FAILING_LOST] = {"the network is lost", "check that this machine may send to port 53"},
};

/* What the client's thread knows of a lane. */
struct lane_load {
    struct lane_post *post;
    size_t errands;
    size_t orphans;
    bool stale; /* Its context is to be replaced, and gets nothing more. */
    usec renewed_at;
};

struct errand {
    struct inquiry inquiry;
    struct lane_load *load;
    struct exchange *exchange; /* NULL for an orphan. */
    usec asked_at;
};

struct embedded {
    struct upstream upstream;
    struct network *network;
    struct lanes lanes;
    psl_ctx_t *suffixes;
    struct limiter limiter;

    struct lane_load *loads;
    size_t room; /* For errands, at each. */

    struct pool errands;
    struct list timed; /* Exchanges that have been let go, the oldest first. */
    void *orphans;     /* A tree for tsearch(), by question. */
};

static struct errand *errand_of(struct link *link)
{
    return link ? CONTAINER_OF(link, struct errand, inquiry.link) : NULL;
}

static int compare_questions(const void *a, const void *b)
{
    const struct inquiry *first = a, *second = b;
    return first->type != second->type ? (int)first->type - (int)second->type
                                       : strcmp(first->name, second->name);
}

static void copy_question(struct inquiry *inquiry, const struct question *question)
{
    for (size_t i = 0; i < question->name.size; i++)
        inquiry->name[i] = ascii_lower(question->name.data[i]);
    inquiry->name[question->name.size] = '\0';
    inquiry->type = question->type;
}

static struct errand *find_orphan(const struct embedded *own, const struct inquiry *question)
{
    struct errand **found = tfind(question, &own->orphans, compare_questions);
    return found ? *found : NULL;
}

static void make_orphan(struct embedded *own, struct errand *errand)
{
    errand->exchange = NULL;
    errand->load->orphans++;
    memory_check(tsearch(errand, &own->orphans, compare_questions));
}

static void remove_orphan(struct embedded *own, struct errand *errand)
{
    errand->load->orphans--;
    /* Of two with one question, only one is there. */
    if (find_orphan(own, &errand->inquiry) == errand)
        tdelete(errand, &own->orphans, compare_questions);
}

/* A hash of the name's registered domain, or 0 if it has none. */
static uint64_t zone_of(const struct embedded *own, const struct inquiry *question)
{
    struct span domain = domain_of(own->suffixes, question->name);
    return domain.data ? XXH3_64bits(domain.data, domain.size) : 0;
}

static bool has_room(struct upstream *upstream, const struct exchange *exchange)
{
    struct embedded *own = (struct embedded *)upstream;
    bool any_full = false;
    for (size_t i = 0; i < own->lanes.count; i++)
        any_full |= own->loads[i].errands >= own->room;
    if (!any_full)
        return true;
    struct inquiry question;
    copy_question(&question, &exchange->question);
    return find_orphan(own, &question) ||
           own->loads[zone_of(own, &question) % own->lanes.count].errands < own->room;
}

static void start_timeout(struct embedded *own, struct errand *errand)
{
    errand->exchange->carrier = errand;
    errand->exchange->sent_at = own->network->now;
    list_append(&own->timed, &errand->exchange->link);
}

static void let_go(struct embedded *own, struct errand *errand)
{
    start_timeout(own, errand);
    errand->asked_at = own->network->now;
    list_append(&errand->load->post->outbox, &errand->inquiry.link);
}

static int send_query(struct upstream *upstream, struct exchange *exchange)
{
    struct embedded *own = (struct embedded *)upstream;
    struct errand *errand = pool_take(&own->errands);
    copy_question(&errand->inquiry, &exchange->question);
    struct errand *orphan = find_orphan(own, &errand->inquiry);
    if (orphan) {
        pool_give(&own->errands, errand);
        remove_orphan(own, orphan);
        orphan->exchange = exchange;
        start_timeout(own, orphan);
        return 0;
    }
    uint64_t zone = zone_of(own, &errand->inquiry);
    errand->exchange = exchange;
    errand->load = &own->loads[zone % own->lanes.count];
    errand->load->errands++;
    exchange->sent_at = own->network->now;
    if (zone == 0 || limiter_admit(&own->limiter, zone, &errand->inquiry.link, own->network->now))
        let_go(own, errand);
    return 0;
}

static void flush_lane(struct embedded *own, struct lane_load *load)
{
    usec now = own->network->now, age = now - load->renewed_at;
    bool may_renew = age >= usec_min(CONTEXT_AGE_MIN, own->network->timeout / 4);
    bool crowded = load->errands >= own->room && load->orphans >= own->room / 2;
    bool renew = may_renew && (load->stale || crowded);
    if (!renew && (load->stale || load->post->outbox.count == 0))
        return;
    if (renew) {
        load->stale = false;
        load->renewed_at = now;
    }
    for (struct link *link = list_first(&load->post->outbox); link;
         link = list_after(&load->post->outbox, link))
        errand_of(link)->asked_at = now;
    lane_give(load->post->lane, &load->post->outbox, renew);
}

static void flush(struct upstream *upstream)
{
    struct embedded *own = (struct embedded *)upstream;
    struct list released;
    list_init(&released);
    limiter_release(&own->limiter, own->network->now, &released);
    for (struct errand *errand; (errand = errand_of(list_take(&released)));)
        let_go(own, errand);
    for (size_t i = 0; i < own->lanes.count; i++)
        flush_lane(own, &own->loads[i]);
}

/* A dead or lame name is not enough to make the lanes stale: its parent's servers answer. */
static void note_failure(struct embedded *own, const struct errand *errand, usec silent_since)
{
    if (errand->asked_at < errand->load->renewed_at)
        return;
    for (size_t i = 0; i < own->lanes.count; i++)
        if (lane_heard_at(own->lanes.posts[i].lane) >= silent_since)
            return;
    for (size_t i = 0; i < own->lanes.count; i++)
        own->loads[i].stale = true;
}

static void expire(struct upstream *upstream, usec now)
{
    struct embedded *own = (struct embedded *)upstream;
    for (struct link *link; (link = list_first(&own->timed));) {
        struct exchange *exchange = CONTAINER_OF(link, struct exchange, link);
        if (now - exchange->sent_at < own->network->timeout)
            return;
        struct errand *errand = exchange->carrier;
        list_remove(&own->timed, link);
        note_failure(own, errand, errand->asked_at);
        make_orphan(own, errand);
        exchange->ended(exchange, &(struct exchange_result){.ending = ENDED_TIMEOUT});
    }
}

static struct reply reply_of(struct embedded *own, const struct inquiry *inquiry)
{
    struct reply failure = {
        .kind = REPLY_SERVFAIL, .rcode = RCODE_SERVFAIL, .extended_error = EDE_DNSSEC_BOGUS};
    if (inquiry->security == SECURITY_BOGUS)
        return failure;
    if (inquiry->security == SECURITY_UNKNOWN) {
        failure.extended_error = EDE_NONE;
        return failure;
    }
    struct reply reply = reply_parse(&own->network->parser, buffer_span(&inquiry->message));
    reply.authentic = inquiry->security == SECURITY_SECURE;
    /* libunbound goes on without an anchor whose algorithm it does not know. */
    bool anchor_ignored = !inquiry->name[0] && own->lanes.recipe.root.anchors.size > 0 &&
                          reply.kind == REPLY_ANSWER && !reply.authentic;
    return anchor_ignored ? failure : reply;
}

static void finish(void *context, struct inquiry *inquiry)
{
    struct embedded *own = context;
    struct errand *errand = CONTAINER_OF(inquiry, struct errand, inquiry);
    network_read_clock(own->network);
    struct exchange *exchange = errand->exchange;
    if (exchange && inquiry->security == SECURITY_DROPPED) {
        list_append(&errand->load->post->outbox, &inquiry->link);
        return;
    }
    struct exchange_result result = {.ending = ENDED_REPLY};
    if (inquiry->security != SECURITY_DROPPED) {
        result.reply = reply_of(own, inquiry);
        if (result.reply.kind == REPLY_SERVFAIL)
            note_failure(own, errand,
                         errand->asked_at - (inquiry->from_cache ? SILENCE_FOR_CACHED_FAILURE : 0));
    }
    errand->load->errands--;
    if (exchange) {
        list_remove(&own->timed, &exchange->link);
        exchange->ended(exchange, &result);
    } else {
        remove_orphan(own, errand);
    }
    if (inquiry->message.capacity > MESSAGE_KEPT_MAX)
        buffer_free(&inquiry->message);
    pool_give(&own->errands, errand);
}

static void free_errand(void *errand)
{
    inquiry_free(&((struct errand *)errand)->inquiry);
}

static void destroy(struct upstream *upstream)
{
    struct embedded *own = (struct embedded *)upstream;
    lanes_close(&own->lanes);
    free(own->loads);
    tdestroy(own->orphans, free_errand);
    pool_free(&own->errands, free_errand);
    limiter_free(&own->limiter);
    psl_free(own->suffixes);
    free(own);
}

static bool start(struct embedded *own, const struct dns_settings *settings, struct fault *fault)
{
    if (!lanes_open(&own->lanes, own->network->loop, settings, fault))
        return false;
    /* The other ports are for what a look-up needs on its way: addresses of servers, and keys. */
    own->room = own->lanes.recipe.ports - own->lanes.recipe.ports / 4;
    own->loads = memory_new(own->lanes.count, sizeof *own->loads);
    for (size_t i = 0; i < own->lanes.count; i++)
        own->loads[i].post = &own->lanes.posts[i];
    return true;
}

struct upstream *embedded_create(struct network *network, const struct dns_settings *settings,
                                 struct fault *fault)
{
    struct embedded *own = memory_new(1, sizeof *own);
    *own = (struct embedded){
        .upstream = {.has_room = has_room,
                     .send = send_query,
                     .flush = flush,
                     .expire = expire,
                     .destroy = destroy,
                     .harmless_latency = 100 * MILLISECOND,
                     .complaints = complaints},
        .network = network,
        .suffixes = psl_latest(NULL),
        .lanes = {.ended = finish, .context = own},
        .errands.size = sizeof(struct errand),
    };
    list_init(&own->timed);
    limiter_init(&own->limiter, settings->iterative.zone_rate);
    if (start(own, settings, fault))
        return &own->upstream;
    destroy(&own->upstream);
    return NULL;
}
