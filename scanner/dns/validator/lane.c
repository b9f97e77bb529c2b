#include "scanner/dns/validator/lane.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "parsers/base/memory.h"
#include "parsers/base/thread.h"
#include "parsers/dns/rrset.h"
#include "scanner/dns/validator/proof.h"

enum { PROOFS_PER_TURN = 64 };

struct lane {
    struct recipe *recipe;
    int client_fd;
    int wake_fd;
    pthread_t thread;
    bool has_thread;

    /* The thread's own. */
    struct events events;
    struct event *wake;
    struct signatures signatures;
    struct session *session;
    struct session *fresh; /* For one INQUIRY_AFRESH at a time. */
    struct list waiting, waiting_afresh, ended;
    size_t validating;
    bool stopped;

    /* Under the lock. */
    pthread_mutex_t lock;
    struct list given;
    struct list returned;
    bool to_stop;
};

static void on_wake(evutil_socket_t fd, short bits, void *context)
{
    (void)bits;
    struct lane *lane = context;
    eventfd_t count;
    eventfd_read(fd, &count);

    pthread_mutex_lock(&lane->lock);
    for (struct inquiry *inquiry; (inquiry = inquiry_of(list_take(&lane->given)));)
        list_append(inquiry->kind == INQUIRY_AFRESH ? &lane->waiting_afresh : &lane->waiting,
                    &inquiry->link);
    lane->stopped = lane->to_stop;
    pthread_mutex_unlock(&lane->lock);
}

static void prove(struct lane *lane, struct inquiry *inquiry)
{
    struct span rest = buffer_span(&inquiry->evidence), proof, keys;
    bool holds = rrset_next(&rest, &proof) && rrset_next(&rest, &keys) &&
                 proof_holds(&lane->signatures, proof, keys, time(NULL));
    inquiry->security = holds ? SECURITY_INSECURE : SECURITY_UNKNOWN;
    list_append(&lane->ended, &inquiry->link);
}

static void begin_afresh(struct lane *lane)
{
    struct inquiry *inquiry = lane->fresh ? NULL : inquiry_of(list_take(&lane->waiting_afresh));
    if (!inquiry)
        return;
    lane->fresh = session_open(lane->recipe, &lane->events, &lane->ended, &(struct fault){0});
    session_ask(lane->fresh ? lane->fresh : lane->session, inquiry);
}

static void begin_some(struct lane *lane)
{
    begin_afresh(lane);
    struct inquiry *inquiry;
    for (size_t proofs = 0; proofs < PROOFS_PER_TURN && lane->validating < VALIDATIONS_AT_ONCE &&
                            (inquiry = inquiry_of(list_take(&lane->waiting)));) {
        proofs += inquiry->kind == INQUIRY_PROVE;
        lane->validating += inquiry->kind == INQUIRY_VALIDATE;
        if (inquiry->kind == INQUIRY_PROVE)
            prove(lane, inquiry);
        else
            session_ask(lane->session, inquiry);
    }
}

static void hand_back(struct lane *lane)
{
    for (struct link *link = list_first(&lane->ended); link;
         link = list_after(&lane->ended, link)) {
        lane->validating -= inquiry_of(link)->kind == INQUIRY_VALIDATE;
        if (inquiry_of(link)->kind == INQUIRY_AFRESH) {
            session_close(lane->fresh);
            lane->fresh = NULL;
        }
    }
    pthread_mutex_lock(&lane->lock);
    list_move_all(&lane->ended, &lane->returned);
    pthread_mutex_unlock(&lane->lock);
    eventfd_write(lane->client_fd, 1);
}

static void *run(void *context)
{
    struct lane *lane = context;
    while (!lane->stopped) {
        begin_some(lane);
        bool has_ended = lane->ended.count > 0;
        if (has_ended)
            hand_back(lane);
        events_turn(&lane->events, !has_ended);
    }
    return NULL;
}

static bool fail(int error, struct fault *fault)
{
    return fault_fail(fault, "cannot start a validator thread: %s", strerror(error));
}

static bool open_loop(struct lane *lane, struct fault *fault)
{
    if (lane->wake_fd < 0 || !events_open(&lane->events))
        return fail(errno, fault);
    lane->wake = memory_check(
        event_new(lane->events.loop, lane->wake_fd, EV_READ | EV_PERSIST, on_wake, lane));
    return event_add(lane->wake, NULL) == 0 || fail(errno, fault);
}

static bool start_thread(struct lane *lane, struct fault *fault)
{
    int error = thread_start(&lane->thread, run, lane);
    lane->has_thread = error == 0;
    return lane->has_thread || fail(error, fault);
}

struct lane *lane_create(struct recipe *recipe, int wake_fd, struct fault *fault)
{
    struct lane *lane = memory_new(1, sizeof *lane);
    *lane = (struct lane){.recipe = recipe,
                          .client_fd = wake_fd,
                          .wake_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC),
                          .lock = PTHREAD_MUTEX_INITIALIZER};
    signatures_init(&lane->signatures);
    list_init(&lane->waiting);
    list_init(&lane->waiting_afresh);
    list_init(&lane->ended);
    list_init(&lane->given);
    list_init(&lane->returned);
    if (open_loop(lane, fault))
        lane->session = session_open(recipe, &lane->events, &lane->ended, fault);
    if (lane->session && start_thread(lane, fault))
        return lane;
    lane_destroy(lane);
    return NULL;
}

void lane_destroy(struct lane *lane)
{
    if (lane->has_thread) {
        pthread_mutex_lock(&lane->lock);
        lane->to_stop = true;
        pthread_mutex_unlock(&lane->lock);
        eventfd_write(lane->wake_fd, 1);
        pthread_join(lane->thread, NULL);
    }
    session_close(lane->session);
    session_close(lane->fresh);
    signatures_free(&lane->signatures);
    if (lane->wake)
        event_free(lane->wake);
    events_close(&lane->events);
    if (lane->wake_fd >= 0)
        close(lane->wake_fd);
    free(lane);
}

void lane_give(struct lane *lane, struct list *inquiries)
{
    pthread_mutex_lock(&lane->lock);
    list_move_all(inquiries, &lane->given);
    pthread_mutex_unlock(&lane->lock);
    eventfd_write(lane->wake_fd, 1);
}

void lane_collect(struct lane *lane, struct list *ended)
{
    pthread_mutex_lock(&lane->lock);
    list_move_all(&lane->returned, ended);
    pthread_mutex_unlock(&lane->lock);
}
