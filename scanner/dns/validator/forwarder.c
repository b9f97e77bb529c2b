#include "scanner/dns/validator/forwarder.h"

#include <errno.h>
#include <stdlib.h>
#include <unbound.h>
#include <unistd.h>

#include "parsers/base/memory.h"
#include "parsers/dns/message.h"
#include "parsers/dns/query.h"
#include "parsers/dns/rrset.h"

enum { UNBOUND_BOGUS = 1, UNBOUND_SECURE = 2 }; /* See ub_resolve_event(). */

struct forwarder {
    struct unbound_config *config;
    struct events *events;
    struct ub_ctx *context;
    int fd;
    struct event *readable;
    struct list asked;
    struct list *ended;
    struct buffer scratch;
};

static struct span evidence_for(const struct forwarder *forwarder, struct span question)
{
    for (struct link *link = list_first(&forwarder->asked); link;
         link = list_after(&forwarder->asked, link)) {
        struct span rest = buffer_span(&validation_job_of(link)->evidence);
        for (struct span message; rrset_next(&rest, &message);)
            if (span_starts_with(span_skip(message, DNS_HEADER_SIZE), question))
                return message;
    }
    return SPAN_NONE;
}

static void answer(struct forwarder *forwarder, struct span query, const struct sockaddr_in *from)
{
    struct dns_message asked;
    struct buffer *reply = &forwarder->scratch;
    if (!message_read(&asked, query) || asked.name.size == 0)
        return;
    message_begin(reply, FLAG_QR | FLAG_RD | FLAG_RA | RCODE_SERVFAIL, wire_name_span(&asked.name),
                  asked.type);
    struct span known = evidence_for(forwarder, message_question(buffer_span(reply)));
    if (known.data) {
        reply->size = 0;
        buffer_put(reply, known);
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
            answer(forwarder, (struct span){query, (size_t)size}, &from);
}

/* The news in "validation failure <a. CAA IN>: signature expired from 127.0.0.1 for key a.". */
static void put_reason(struct buffer *out, const char *why)
{
    static const char forwarder[] = " from 127.0.0.1";
    const char *rest = why && strstr(why, ">: ") ? strstr(why, ">: ") + 2 : "";
    for (const char *at; (at = strstr(rest, forwarder)); rest = at + strlen(forwarder))
        buffer_put_bytes(out, rest, (size_t)(at - rest));
    buffer_put_string(out, rest);
    buffer_consume(out, out->size > 0); /* The space before its first word. */
}

/* A bogus answer comes as NOERROR and with its records, so `security` has the first word. */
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
    } else if (rcode != RCODE_NOERROR) {
        job->security = SECURITY_UNKNOWN;
    } else {
        job->security = security == UNBOUND_SECURE ? SECURITY_SECURE : SECURITY_INSECURE;
        buffer_put_bytes(&job->message, message, (size_t)size);
    }
    list_remove(&forwarder->asked, &job->link);
    list_append(forwarder->ended, &job->link);
}

void forwarder_ask(struct forwarder *forwarder, struct validation_job *job)
{
    struct span evidence = buffer_span(&job->evidence), first;
    struct dns_message judged;
    bool is_readable = rrset_next(&evidence, &first) && message_read(&judged, first);
    forwarder->scratch.size = 0;
    if (is_readable)
        wire_name_print(wire_name_span(&judged.name), &forwarder->scratch);
    buffer_put_char(&forwarder->scratch, '\0');
    job->forwarder = forwarder;
    list_append(&forwarder->asked, &job->link);
    if (!is_readable || ub_resolve_event(forwarder->context, forwarder->scratch.data, judged.type,
                                         DNS_CLASS_IN, job, on_result, NULL) != UB_NOERROR)
        on_result(job, RCODE_SERVFAIL, NULL, 0, 0, NULL, 0);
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
                                 struct list *ended, struct fault *fault)
{
    struct forwarder *forwarder = memory_new(1, sizeof *forwarder);
    *forwarder = (struct forwarder){config, events, .fd = -1, .ended = ended};
    list_init(&forwarder->asked);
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
