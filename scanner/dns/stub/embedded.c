/* An exchange becomes a task, which the limiter may hold, and which then goes to the lane of its
 * domain. All of this file runs on the client's thread.
 *
 * libunbound can neither stop a look-up nor forget a failure, and both matter:
 *
 * - It goes on with a dead name for 17 s or more, holding a port. A task whose exchange has timed
 *   out is therefore kept as an orphan. It counts against its lane's room, and a retry adopts it.
 * - While the network is lost it learns that live servers are dead and good keys bogus, and
 *   believes so for minutes after.
 *
 * One cure serves both: a lane gets a new context when orphans crowd it, and all lanes do when a
 * look-up fails while no server at all is heard from. Tasks that are still wanted start again. */
#include "scanner/dns/stub/embedded.h"

#include <errno.h>
#include <sched.h>
#include <search.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>
#include <xxhash.h>

#include "parsers/base/memory.h"
#include "scanner/dns/domain.h"
#include "scanner/dns/stub/limiter.h"
#include "scanner/dns/validator/lane.h"

enum { DEFAULT_THREADS_MAX = 8, MESSAGE_KEPT_MAX = 4096 };

#define CONTEXT_AGE_MIN (250 * MILLISECOND)
#define SILENCE_FOR_CACHED_FAILURE SECOND

#define CHECK_NETWORK "that this machine may send to port 53"

static const struct complaint complaints[FAILING_COUNT] = {
    [FAILING_SILENT] = {"the root servers do not answer", "check --root-hints, and " CHECK_NETWORK},
    [FAILING_BOGUS] =
        {"the root's answers fail the trust anchor",
         "check --trust-anchor and the clock, and that nothing intercepts DNS on this network"},
    [FAILING_LAX] = {"nothing is validated", "give a --trust-anchor for the root"},
    [FAILING_LOST] = {"the network is lost", "check " CHECK_NETWORK},
};

/* A lane, and what the client's thread knows of it. */
struct post {
    struct lane *lane;
    struct list outbox;
    size_t tasks;
    size_t orphans;
    bool stale; /* Its context is to be replaced, and gets nothing more. */
    usec renewed_at;
};

struct task {
    struct lookup lookup;
    struct post *post;
    struct exchange *exchange; /* NULL for an orphan. */
    usec asked_at;
};

struct embedded {
    struct upstream upstream;
    struct network *network;
    struct recipe recipe;
    psl_ctx_t *suffixes;
    struct limiter limiter;

    struct post *posts;
    size_t post_count;
    size_t room; /* For tasks, at each. */
    int wake_fd;
    struct event *wake;

    struct pool tasks;
    struct list timed; /* Exchanges that have been let go, the oldest first. */
    void *orphans;     /* A tree for tsearch(), by question. */
};

static struct task *task_of(struct link *link)
{
    return link ? CONTAINER_OF(link, struct task, lookup.link) : NULL;
}

static int compare_questions(const void *a, const void *b)
{
    const struct lookup *first = a, *second = b;
    return first->type != second->type ? (int)first->type - (int)second->type
                                       : strcmp(first->name, second->name);
}

static void copy_question(struct lookup *lookup, const struct question *question)
{
    for (size_t i = 0; i < question->name.size; i++)
        lookup->name[i] = ascii_lower(question->name.data[i]);
    lookup->name[question->name.size] = '\0';
    lookup->type = question->type;
}

static struct task *find_orphan(const struct embedded *own, const struct lookup *question)
{
    struct task **found = tfind(question, &own->orphans, compare_questions);
    return found ? *found : NULL;
}

static void make_orphan(struct embedded *own, struct task *task)
{
    task->exchange = NULL;
    task->post->orphans++;
    memory_check(tsearch(task, &own->orphans, compare_questions));
}

static void remove_orphan(struct embedded *own, struct task *task)
{
    task->post->orphans--;
    if (find_orphan(own, &task->lookup) == task) /* Of two with one question, only one is there. */
        tdelete(task, &own->orphans, compare_questions);
}

/* A hash of the name's registered domain, or 0 if it has none. */
static uint64_t zone_of(const struct embedded *own, const struct lookup *question)
{
    struct span domain = domain_of(own->suffixes, question->name);
    return domain.data ? XXH3_64bits(domain.data, domain.size) : 0;
}

static bool has_room(struct upstream *upstream, const struct exchange *exchange)
{
    struct embedded *own = (struct embedded *)upstream;
    bool any_full = false;
    for (size_t i = 0; i < own->post_count; i++)
        any_full |= own->posts[i].tasks >= own->room;
    if (!any_full)
        return true;
    struct lookup question;
    copy_question(&question, &exchange->question);
    return find_orphan(own, &question) ||
           own->posts[zone_of(own, &question) % own->post_count].tasks < own->room;
}

static void start_timeout(struct embedded *own, struct task *task)
{
    task->exchange->carrier = task;
    task->exchange->sent_at = own->network->now;
    list_append(&own->timed, &task->exchange->link);
}

static void let_go(struct embedded *own, struct task *task)
{
    start_timeout(own, task);
    task->asked_at = own->network->now;
    list_append(&task->post->outbox, &task->lookup.link);
}

static int send_query(struct upstream *upstream, struct exchange *exchange)
{
    struct embedded *own = (struct embedded *)upstream;
    struct task *task = pool_take(&own->tasks);
    copy_question(&task->lookup, &exchange->question);
    struct task *orphan = find_orphan(own, &task->lookup);
    if (orphan) {
        pool_give(&own->tasks, task);
        remove_orphan(own, orphan);
        orphan->exchange = exchange;
        start_timeout(own, orphan);
        return 0;
    }
    uint64_t zone = zone_of(own, &task->lookup);
    task->exchange = exchange;
    task->post = &own->posts[zone % own->post_count];
    task->post->tasks++;
    task->lookup.lane = task->post->lane;
    exchange->sent_at = own->network->now;
    if (zone == 0 || limiter_admit(&own->limiter, zone, &task->lookup.link, own->network->now))
        let_go(own, task);
    return 0;
}

static void flush_post(struct embedded *own, struct post *post)
{
    usec now = own->network->now, age = now - post->renewed_at;
    bool may_renew = age >= usec_min(CONTEXT_AGE_MIN, own->network->timeout / 4);
    bool crowded = post->tasks >= own->room && post->orphans >= own->room / 2;
    bool renew = may_renew && (post->stale || crowded);
    if (!renew && (post->stale || post->outbox.count == 0))
        return;
    if (renew) {
        post->stale = false;
        post->renewed_at = now;
    }
    for (struct link *link = list_first(&post->outbox); link;
         link = list_after(&post->outbox, link))
        task_of(link)->asked_at = now;
    lane_give(post->lane, &post->outbox, renew);
}

static void flush(struct upstream *upstream)
{
    struct embedded *own = (struct embedded *)upstream;
    struct list released;
    list_init(&released);
    limiter_release(&own->limiter, own->network->now, &released);
    for (struct task *task; (task = task_of(list_take(&released)));)
        let_go(own, task);
    for (size_t i = 0; i < own->post_count; i++)
        flush_post(own, &own->posts[i]);
}

/* A dead or lame name is not enough to make the lanes stale: its parent's servers answer. */
static void note_failure(struct embedded *own, const struct task *task, usec silent_since)
{
    if (task->asked_at < task->post->renewed_at)
        return;
    for (size_t i = 0; i < own->post_count; i++)
        if (lane_heard_at(own->posts[i].lane) >= silent_since)
            return;
    for (size_t i = 0; i < own->post_count; i++)
        own->posts[i].stale = true;
}

static void expire(struct upstream *upstream, usec now)
{
    struct embedded *own = (struct embedded *)upstream;
    for (struct link *link; (link = list_first(&own->timed));) {
        struct exchange *exchange = CONTAINER_OF(link, struct exchange, link);
        if (now - exchange->sent_at < own->network->timeout)
            return;
        struct task *task = exchange->carrier;
        list_remove(&own->timed, link);
        note_failure(own, task, task->asked_at);
        make_orphan(own, task);
        exchange->ended(exchange, &(struct exchange_result){.ending = ENDED_TIMEOUT});
    }
}

static struct reply reply_of(struct embedded *own, const struct lookup *lookup)
{
    struct reply failure = {
        .kind = REPLY_SERVFAIL, .rcode = RCODE_SERVFAIL, .extended_error = EDE_DNSSEC_BOGUS};
    if (lookup->outcome == OUTCOME_BOGUS)
        return failure;
    if (lookup->outcome == OUTCOME_FAILED) {
        failure.extended_error = EDE_NONE;
        return failure;
    }
    struct reply reply = reply_parse(&own->network->parser, buffer_span(&lookup->message));
    reply.authentic = lookup->outcome == OUTCOME_SECURE;
    /* libunbound goes on without an anchor whose algorithm it does not know. */
    bool anchor_ignored = !lookup->name[0] && own->recipe.root.anchors.size > 0 &&
                          reply.kind == REPLY_ANSWER && !reply.authentic;
    return anchor_ignored ? failure : reply;
}

static void finish(struct embedded *own, struct task *task)
{
    struct lookup *lookup = &task->lookup;
    struct exchange *exchange = task->exchange;
    if (exchange && lookup->outcome == OUTCOME_DROPPED) {
        list_append(&task->post->outbox, &lookup->link);
        return;
    }
    struct exchange_result result = {.ending = ENDED_REPLY};
    if (lookup->outcome != OUTCOME_DROPPED) {
        result.reply = reply_of(own, lookup);
        if (result.reply.kind == REPLY_SERVFAIL)
            note_failure(own, task,
                         task->asked_at - (lookup->from_cache ? SILENCE_FOR_CACHED_FAILURE : 0));
    }
    task->post->tasks--;
    if (exchange) {
        list_remove(&own->timed, &exchange->link);
        exchange->ended(exchange, &result);
    } else {
        remove_orphan(own, task);
    }
    if (lookup->message.capacity > MESSAGE_KEPT_MAX)
        buffer_free(&lookup->message);
    pool_give(&own->tasks, task);
}

static void on_wake(evutil_socket_t fd, short bits, void *context)
{
    (void)bits;
    struct embedded *own = context;
    eventfd_t count;
    eventfd_read(fd, &count);
    struct list ended;
    list_init(&ended);
    for (size_t i = 0; i < own->post_count; i++)
        lane_collect(own->posts[i].lane, &ended);
    network_read_clock(own->network);
    for (struct task *task; (task = task_of(list_take(&ended)));)
        finish(own, task);
}

static void free_task(void *task)
{
    buffer_free(&((struct task *)task)->lookup.message);
}

static void destroy(struct upstream *upstream)
{
    struct embedded *own = (struct embedded *)upstream;
    for (size_t i = 0; i < own->post_count; i++)
        lane_destroy(own->posts[i].lane);
    free(own->posts);
    if (own->wake)
        event_free(own->wake);
    if (own->wake_fd >= 0)
        close(own->wake_fd);
    tdestroy(own->orphans, free_task);
    pool_free(&own->tasks, free_task);
    limiter_free(&own->limiter);
    psl_free(own->suffixes);
    recipe_free(&own->recipe);
    free(own);
}

static unsigned count_threads(const struct iterative_settings *settings)
{
    cpu_set_t cores;
    if (settings->threads > 0)
        return settings->threads;
    if (sched_getaffinity(0, sizeof cores, &cores) != 0 || CPU_COUNT(&cores) > DEFAULT_THREADS_MAX)
        return DEFAULT_THREADS_MAX;
    return (unsigned)CPU_COUNT(&cores);
}

static bool start(struct embedded *own, const struct dns_settings *settings, struct fault *fault)
{
    if (own->wake_fd >= 0)
        own->wake = memory_check(
            event_new(own->network->loop, own->wake_fd, EV_READ | EV_PERSIST, on_wake, own));
    if (!own->wake || event_add(own->wake, NULL) != 0)
        return fault_fail(fault, "cannot start --iterative: %s", strerror(errno));

    unsigned threads = count_threads(&settings->iterative);
    if (!recipe_init(&own->recipe, settings, threads, fault))
        return false;
    /* The other ports are for what a look-up needs on its way: addresses of servers, and keys. */
    own->room = own->recipe.ports - own->recipe.ports / 4;
    own->posts = memory_new(threads, sizeof *own->posts);
    for (; own->post_count < threads; own->post_count++) {
        struct post *post = &own->posts[own->post_count];
        list_init(&post->outbox);
        post->lane = lane_create(&own->recipe, own->wake_fd, fault);
        if (!post->lane)
            return false;
    }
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
        .wake_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC),
        .tasks.size = sizeof(struct task),
    };
    list_init(&own->timed);
    limiter_init(&own->limiter, settings->iterative.zone_rate);
    if (start(own, settings, fault))
        return &own->upstream;
    destroy(&own->upstream);
    return NULL;
}
