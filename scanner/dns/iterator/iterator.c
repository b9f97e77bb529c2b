#include "scanner/dns/iterator/iterator.h"

#include <stdlib.h>

#include "parsers/base/memory.h"
#include "scanner/dns/iterator/failure_text.h"
#include "scanner/dns/iterator/resolve.h"

enum { LOOKUPS_MAX = 100000, BEGUN_AT_ONCE = 32, ROOT_CAUSE_SIZE_MAX = 400 };

/* After a longer gap between calls this process may have been stopped, and replies may be unread.
 * So timeouts advance by no more than this at once. */
#define WORK_GAP_MAX (20 * MILLISECOND)

struct iterator_client {
    struct iterator iterator;
    struct buffer new_queries; /* Pointers to the queries that have no look-up yet. */
    size_t new_queries_taken;
    uint64_t newest_row; /* The highest for which a look-up has begun. */
    usec worked_at, created_at;

    /* Waits for the test at the start, which fetches the root's NS set and then its keys. */
    struct lookup *root_test;
};

static size_t count_new_queries(const struct iterator_client *own)
{
    return own->new_queries.size / sizeof(struct query *) - own->new_queries_taken;
}

static void begin(struct iterator_client *own, struct query *query)
{
    struct iterator *iterator = &own->iterator;
    char name[NAME_WIRE_MAX + 1];
    size_t size = name_to_wire(query->question.name, name);
    for (size_t i = 0; i < size; i++)
        name[i] = ascii_lower(name[i]);
    struct lookup *lookup =
        lookup_create(iterator, (struct span){name, size}, query->question.type);
    lookup->query = query;
    lookup->wakeup.row = query->row;
    query->work = &lookup->wakeup;
    if (query->row > own->newest_row)
        own->newest_row = query->row;
    iterator->dispatch.counts->queries++;
}

/* A row that has begun goes on at once. A new one waits until more queries can be sent. */
static void ask(struct client *client, struct query *query)
{
    struct iterator_client *own = (struct iterator_client *)client;
    if (query->row <= own->newest_row)
        begin(own, query);
    else
        buffer_put_bytes(&own->new_queries, &query, sizeof(struct query *));
    client->backlog = count_new_queries(own);
}

static void promote(struct query *query)
{
    wakeup_promote(query->work, query->row);
}

static bool begin_some(struct iterator_client *own)
{
    size_t begun = 0;
    for (; begun < BEGUN_AT_ONCE && count_new_queries(own) > 0 &&
           own->iterator.lookup_count < LOOKUPS_MAX;
         begun++)
        begin(own, ((struct query **)own->new_queries.data)[own->new_queries_taken++]);
    if (own->new_queries_taken >= count_new_queries(own)) {
        buffer_consume(&own->new_queries, own->new_queries_taken * sizeof(struct query *));
        own->new_queries_taken = 0;
    }
    return begun > 0;
}

/* The cause is shortened, so that the remedy fits into the message. */
static void fail_for_silent_root(struct fault *fault, const struct subquery *subquery)
{
    struct buffer cause = {0};
    failure_text_quote(subquery, ROOT_CAUSE_SIZE_MAX, &cause);
    fault_fail(fault, ROOT_SILENT " (%.*s); " ROOT_SILENT_REMEDY, SPAN_ARG(buffer_span(&cause)));
    buffer_free(&cause);
}

/* Returns false while the test waits, and after a fault. Keys that are merely insecure fail too,
 * because libunbound ignores an anchor whose algorithm it does not know. */
static bool root_has_answered(struct iterator_client *own, enum dns_type type)
{
    struct subquery *subquery = lookup_get_subquery(
        own->root_test,
        (struct subquery_key){.name = WIRE_ROOT, .type = type, .is_validated = type == TYPE_DNSKEY},
        own->created_at);
    if (subquery && subquery->state == SUBQUERY_FAILED && subquery->reason != REASON_DNSSEC_BOGUS)
        fail_for_silent_root(&own->iterator.fault, subquery);
    else if (subquery && type == TYPE_DNSKEY &&
             (subquery->state == SUBQUERY_FAILED || subquery->dnssec != DNSSEC_SECURE))
        fault_fail(&own->iterator.fault, ROOT_BOGUS "; " ROOT_BOGUS_REMEDY);
    lru_release(subquery);
    return subquery && !own->iterator.fault.kind;
}

static void test_root(struct wakeup *wakeup, void *context)
{
    (void)context;
    struct iterator *iterator = CONTAINER_OF(wakeup, struct lookup, wakeup)->iterator;
    struct iterator_client *own = (struct iterator_client *)iterator;
    lookup_stop_waiting(own->root_test);
    if (!root_has_answered(own, TYPE_NS) ||
        (iterator->client.validates && !root_has_answered(own, TYPE_DNSKEY)))
        return;
    lookup_destroy(own->root_test);
    iterator->dispatch.root = lru_hold(iterator->dispatch.monitor.all.probe_query.server);
    iterator->client.started = true;
}

static usec work(struct client *client)
{
    struct iterator_client *own = (struct iterator_client *)client;
    struct iterator *iterator = &own->iterator;
    struct dispatch *dispatch = &iterator->dispatch;
    usec now = client->network->now, heard_until = usec_min(now, own->worked_at + WORK_GAP_MAX);
    own->worked_at = now;
    timer_wheel_advance(&dispatch->timers, heard_until);
    while (dispatch_run(dispatch) && client->started && begin_some(own))
        continue;
    dispatch->socket_pool->flush(dispatch->socket_pool, heard_until);
    for (size_t i = 0; i < iterator->validators.count; i++)
        if (iterator->validators.outboxes[i].outbox.count > 0)
            validator_thread_give(iterator->validators.outboxes[i].validator,
                                  &iterator->validators.outboxes[i].outbox);
    client->backlog = count_new_queries(own);
    client->is_down = server_monitor_is_down(&dispatch->monitor);
    bool awaits_room = dispatch->open_queues.count > 0 || client->backlog > 0;
    return timer_wheel_pause(&dispatch->timers, now,
                             awaits_room && !client->is_down ? 2 * MILLISECOND : 10 * MILLISECOND);
}

static bool check(struct client *client, struct fault *fault)
{
    struct iterator_client *own = (struct iterator_client *)client;
    const struct dispatch *dispatch = &own->iterator.dispatch;
    const struct dns_settings *settings = dispatch->settings;
    usec now = client->network->now;
    if (own->iterator.fault.kind)
        return fault_fail(fault, "%s", own->iterator.fault.message);
    if (!dispatch->monitor.heard_until &&
        now - own->created_at > usec_max(10 * SECOND, 3 * settings->timeout))
        return fault_fail(fault, ROOT_SILENT " (no reply came); " ROOT_SILENT_REMEDY);
    return !client->is_down ||
           now - dispatch->monitor.all.reachability.quiet_since <
               usec_max(settings->outage_wait, settings->timeout) ||
           fault_fail(
               fault,
               "the network is lost: no server answers any more; if a NAT or a firewall on the way is full, lower --rate");
}

static void destroy(struct client *client)
{
    struct iterator_client *own = (struct iterator_client *)client;
    struct iterator *iterator = &own->iterator;
    if (iterator->dispatch.socket_pool) {
        dispatch_free(&iterator->dispatch);
        pool_free(&iterator->lookups, resolve_abandon);
        lru_free(&iterator->referral_locks);
        zones_free(&iterator->zones);
        lru_free(&iterator->subqueries);
        servers_free(&iterator->servers, iterator->dispatch.stats);
    }
    validator_pool_close(&iterator->validators);
    pool_free(&iterator->jobs, validation_job_free);
    response_buffers_free(&iterator->buffers);
    buffer_free(&own->new_queries);
    free(own);
}

static bool start(struct iterator_client *own, socket_pool_opener *open, struct dns_stats *stats,
                  struct logger *logger, struct fault *fault)
{
    struct iterator *iterator = &own->iterator;
    const struct dns_settings *settings = iterator->settings;
    struct client *client = &iterator->client;
    if (!validator_pool_open(&iterator->validators, client->network->loop, settings, fault))
        return false;
    client->trust_anchor = buffer_span(&iterator->root->anchors);
    client->validates = client->trust_anchor.size > 0;
    if (settings->for_smimea && !client->validates)
        return fault_fail(fault, "SMIMEA needs DNSSEC; give a --trust-anchor for the root");
    struct socket_pool *socket_pool =
        open(client->network, settings, iterator->validators.config.sockets, fault);
    if (!socket_pool)
        return false;
    dispatch_init(&iterator->dispatch, (struct dispatch_options){.network = client->network,
                                                                 .settings = settings,
                                                                 .stats = stats,
                                                                 .logger = logger,
                                                                 .socket_pool = socket_pool});
    iterator->dispatch.counts->validates = client->validates;
    servers_init(&iterator->servers, settings, iterator->root);
    subqueries_init(&iterator->subqueries);
    zones_init(&iterator->zones, &iterator->servers, iterator->root, settings->iterative.zone_rate);
    lru_init(&iterator->referral_locks, 0, NULL);
    own->root_test = lookup_create(iterator, WIRE_ROOT, TYPE_NS);
    own->root_test->wakeup.callback = test_root;
    return true;
}

struct client *iterator_create(struct network *network, const struct dns_settings *settings,
                               socket_pool_opener *open, struct dns_stats *stats,
                               struct logger *logger, struct fault *fault)
{
    static const struct engine engine = {
        .ask = ask, .promote = promote, .work = work, .check = check, .destroy = destroy};
    struct iterator_client *own = memory_new(1, sizeof *own);
    struct iterator *iterator = &own->iterator;
    iterator->client =
        (struct client){.engine = &engine, .network = network, .last_error = "no server answers"};
    iterator->settings = settings;
    iterator->root = &iterator->validators.config.root;
    iterator->validators.ended = lookup_on_job_done;
    iterator->validators.context = iterator;
    iterator->lookups.size = sizeof(struct lookup);
    iterator->jobs.size = sizeof(struct owned_validation_job);
    iterator->advance = resolve_advance;
    own->created_at = own->worked_at = network->now;
    if (start(own, open, stats, logger, fault))
        return &iterator->client;
    destroy(&iterator->client);
    return NULL;
}
