#include "scanner/dns/validator/forwarder.h"

#include <errno.h>
#include <stdlib.h>
#include <unbound.h>
#include <unistd.h>

#include "parsers/base/memory.h"
#include "parsers/dns/message.h"
#include "parsers/dns/query.h"
#include "parsers/dns/rrset.h"
#include "scanner/dns/validator/rrsig_filter.h"

enum { UNBOUND_BOGUS = 1, UNBOUND_SECURE = 2 }; /* See ub_resolve_event(). */

struct forwarder {
    struct unbound_config *config;
    struct events *events;
    struct ub_ctx *context;
    int fd;
    struct event *readable;
    struct list running;
    struct list *finished;
    struct buffer scratch;
    struct revoked_keys revoked;
};

/* The reply to `question` among the job's replies, or none. */
static struct span find_reply(const struct validation_job *job, struct span question)
{
    struct span rest = buffer_span(&job->replies);
    for (struct span reply; rrset_next(&rest, &reply);)
        if (span_starts_with(span_skip(reply, DNS_HEADER_SIZE), question))
            return reply;
    return SPAN_NONE;
}

/* Everything that libunbound gets passes through here. Without a reply, it gets SERVFAIL. */
static void answer_query(struct forwarder *forwarder, struct span query,
                         const struct sockaddr_in *from)
{
    struct dns_message asked;
    struct buffer *reply = &forwarder->scratch;
    if (!message_read(&asked, query) || asked.name.size == 0)
        return;
    message_begin(reply, FLAG_QR | FLAG_RD | FLAG_RA | RCODE_SERVFAIL, wire_name_span(&asked.name),
                  asked.type);
    for (struct link *link = list_first(&forwarder->running); link;
         link = list_after(&forwarder->running, link)) {
        struct validation_job *job = validation_job_of(link);
        struct span found = find_reply(job, message_question(buffer_span(reply)));
        if (found.data) {
            const char *problem = rrsig_filter(reply, found, &forwarder->revoked, time(NULL));
            job->filter_problem = job->filter_problem ? job->filter_problem : problem;
            break;
        }
    }
    memcpy(reply->data, query.data, sizeof(uint16_t)); /* The id. */
    sendto(forwarder->fd, reply->data, reply->size, 0, (const struct sockaddr *)from, sizeof *from);
}

static void on_readable(evutil_socket_t fd, short bits, void *context)
{
    (void)bits;
    struct forwarder *forwarder = context;
    char query[2 * QUERY_SIZE_MAX];
    struct sockaddr_in from = {0};
    for (ssize_t size; (size = recvfrom(fd, query, sizeof query, 0, (struct sockaddr *)&from,
                                        &(socklen_t){sizeof from})) >= 0;)
        if (events_have_socket(forwarder->events, &from))
            answer_query(forwarder, (struct span){query, (size_t)size}, &from);
}

/* Shortens "validation failure <a. CAA IN>: signature expired from 127.0.0.1 for key a." to
 * "signature expired for key a.". */
static void put_reason(struct buffer *out, const char *why)
{
    static const char forwarder[] = " from 127.0.0.1";
    const char *rest = why && strstr(why, ">: ") ? strstr(why, ">: ") + 2 : "";
    for (const char *at; (at = strstr(rest, forwarder)); rest = at + strlen(forwarder))
        buffer_put_bytes(out, rest, (size_t)(at - rest));
    buffer_put_string(out, rest);
    buffer_consume(out, out->size > 0); /* The space before its first word. */
}

/* A bogus answer comes as NOERROR and with its records, so `security` is checked first. */
static void on_result(void *context, int rcode, void *message, int size, int security,
                      char *why_bogus, // NOLINT(readability-non-const-parameter)
                      int rate_limited)
{
    (void)rate_limited;
    struct validation_job *job = context;
    struct forwarder *forwarder = job->forwarder;
    job->message.size = 0;
    if (security == UNBOUND_BOGUS) {
        job->security = SECURITY_BOGUS;
        put_reason(&job->message, why_bogus);
        if (job->filter_problem) {
            buffer_put_string(&job->message, ", and ");
            buffer_put_string(&job->message, job->filter_problem);
        }
    } else if (rcode != RCODE_NOERROR) {
        job->security = SECURITY_UNKNOWN;
    } else {
        job->security = security == UNBOUND_SECURE ? SECURITY_SECURE : SECURITY_INSECURE;
        buffer_put_bytes(&job->message, message, (size_t)size);
    }
    list_remove(&forwarder->running, &job->link);
    list_append(forwarder->finished, &job->link);
}

/* The first of the job's replies, which is the one to validate. */
static bool read_answer(const struct validation_job *job, struct dns_message *answer)
{
    struct span replies = buffer_span(&job->replies), first;
    return rrset_next(&replies, &first) && message_read(answer, first);
}

static void resolve(struct validation_job *job, const struct wire_name *name, uint16_t type,
                    ub_event_callback_type callback)
{
    struct buffer *text = &job->forwarder->scratch;
    text->size = 0;
    wire_name_print(wire_name_span(name), text);
    buffer_put_char(text, '\0');
    if (ub_resolve_event(job->forwarder->context, text->data, type, DNS_CLASS_IN, job, callback,
                         NULL) != UB_NOERROR)
        on_result(job, RCODE_SERVFAIL, NULL, 0, 0, NULL, 0);
}

static void on_keys_cached(evutil_socket_t fd, short bits, void *job)
{
    (void)fd;
    (void)bits;
    struct dns_message answer;
    if (read_answer(job, &answer))
        resolve(job, &answer.name, answer.type, on_result);
}

static void on_keys_result(void *context, int rcode, void *message, int size, int security,
                           char *why_bogus, int rate_limited)
{
    struct validation_job *job = context;
    if (rcode != RCODE_NOERROR || security == UNBOUND_BOGUS)
        on_result(job, rcode, message, size, security, why_bogus, rate_limited);
    else if (event_base_once(job->forwarder->events->loop, -1, EV_TIMEOUT, on_keys_cached, job,
                             NULL) != 0)
        on_result(job, RCODE_SERVFAIL, NULL, 0, 0, NULL, 0);
}

static bool is_cname_at_apex(const struct validation_job *job, const struct dns_message *answer)
{
    struct buffer *query = &job->forwarder->scratch;
    message_begin(query, 0, wire_name_span(&answer->name), TYPE_DNSKEY);
    return answer->type == TYPE_CNAME && find_reply(job, message_question(buffer_span(query))).data;
}

void forwarder_validate(struct forwarder *forwarder, struct validation_job *job)
{
    job->forwarder = forwarder;
    job->filter_problem = NULL;
    list_append(&forwarder->running, &job->link);
    struct span replies = buffer_span(&job->replies);
    for (struct span reply; rrset_next(&replies, &reply);)
        revoked_keys_add(&forwarder->revoked, reply);

    /* Once libunbound has cached a CNAME at an apex, it follows that even for the zone's keys. So
     * it gets the keys first. */
    struct dns_message answer;
    if (!read_answer(job, &answer))
        on_result(job, RCODE_SERVFAIL, NULL, 0, 0, NULL, 0);
    else if (is_cname_at_apex(job, &answer))
        resolve(job, &answer.name, TYPE_DNSKEY, on_keys_result);
    else
        resolve(job, &answer.name, answer.type, on_result);
}

/* Returns its port, or 0 with errno set. */
static uint16_t open_forwarder(struct forwarder *forwarder)
{
    struct sockaddr_in own = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    forwarder->fd = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (forwarder->fd < 0 || bind(forwarder->fd, (struct sockaddr *)&own, sizeof own) != 0 ||
        getsockname(forwarder->fd, (struct sockaddr *)&own, &(socklen_t){sizeof own}) != 0)
        return 0;
    forwarder->readable = memory_check(event_new(forwarder->events->loop, forwarder->fd,
                                                 EV_READ | EV_PERSIST, on_readable, forwarder));
    return event_add(forwarder->readable, NULL) == 0 ? ntohs(own.sin_port) : 0;
}

struct forwarder *forwarder_open(struct unbound_config *config, struct events *events,
                                 struct list *finished, struct fault *fault)
{
    struct forwarder *forwarder = memory_new(1, sizeof *forwarder);
    *forwarder =
        (struct forwarder){.config = config, .events = events, .fd = -1, .finished = finished};
    list_init(&forwarder->running);
    uint16_t port = open_forwarder(forwarder);
    if (!port)
        fault_fail(fault, "the built-in resolver needs a socket on 127.0.0.1 for its validator: %s",
                   strerror(errno));
    else if ((forwarder->context =
                  unbound_context_create(config, &events->for_unbound, port, fault)))
        return forwarder;
    forwarder_close(forwarder);
    return NULL;
}

void forwarder_close(struct forwarder *forwarder)
{
    if (!forwarder)
        return;
    unbound_context_destroy(forwarder->config, forwarder->context);
    if (forwarder->readable)
        event_free(forwarder->readable);
    if (forwarder->fd >= 0)
        close(forwarder->fd);
    buffer_free(&forwarder->scratch);
    free(forwarder);
}
