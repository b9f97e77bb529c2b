#include "scanner/dns/validator/session.h"

#include <errno.h>
#include <stdlib.h>
#include <unbound.h>
#include <unistd.h>

#include "parsers/base/memory.h"
#include "parsers/dns/message.h"
#include "parsers/dns/query.h"
#include "parsers/dns/rrset.h"

enum { UNBOUND_BOGUS = 1, UNBOUND_SECURE = 2 }; /* See ub_resolve_event(). */

struct session {
    struct recipe *recipe;
    struct events *events;
    struct ub_ctx *context;
    int fd;
    struct event *readable;
    struct list asked;
    struct list *ended;
    struct buffer scratch;
};

static struct span evidence_for(const struct session *session, struct span question)
{
    for (struct link *link = list_first(&session->asked); link;
         link = list_after(&session->asked, link)) {
        struct span rest = buffer_span(&inquiry_of(link)->evidence);
        for (struct span message; rrset_next(&rest, &message);)
            if (span_starts_with(span_skip(message, DNS_HEADER_SIZE), question))
                return message;
    }
    return SPAN_NONE;
}

static void answer(struct session *session, struct span query, const struct sockaddr_in *from)
{
    struct dns_message asked;
    struct buffer *reply = &session->scratch;
    if (!message_read(&asked, query) || asked.name.size == 0)
        return;
    message_begin(reply, FLAG_QR | FLAG_RD | FLAG_RA | RCODE_SERVFAIL, wire_name_span(&asked.name),
                  asked.type);
    struct span known = evidence_for(session, message_question(buffer_span(reply)));
    if (known.data) {
        reply->size = 0;
        buffer_put(reply, known);
    }
    memcpy(reply->data, query.data, sizeof(uint16_t)); /* The id. */
    sendto(session->fd, reply->data, reply->size, 0, (const struct sockaddr *)from, sizeof *from);
}

static void on_readable(evutil_socket_t fd, short bits, void *context)
{
    (void)bits;
    struct session *session = context;
    char query[2 * QUERY_SIZE_MAX];
    struct sockaddr_in from = {0};
    for (ssize_t size; (size = recvfrom(fd, query, sizeof query, 0, (struct sockaddr *)&from,
                                        &(socklen_t){sizeof from})) >= 0;)
        if (events_have_socket(session->events, &from))
            answer(session, (struct span){query, (size_t)size}, &from);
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
    struct inquiry *inquiry = context;
    struct session *session = inquiry->session;
    inquiry->message.size = 0;
    if (security == UNBOUND_BOGUS) {
        inquiry->security = SECURITY_BOGUS;
        put_reason(&inquiry->message, why_bogus);
    } else if (rcode != RCODE_NOERROR) {
        inquiry->security = SECURITY_UNKNOWN;
    } else {
        inquiry->security = security == UNBOUND_SECURE ? SECURITY_SECURE : SECURITY_INSECURE;
        buffer_put_bytes(&inquiry->message, message, (size_t)size);
    }
    list_remove(&session->asked, &inquiry->link);
    list_append(session->ended, &inquiry->link);
}

void session_ask(struct session *session, struct inquiry *inquiry)
{
    struct span evidence = buffer_span(&inquiry->evidence), first;
    struct dns_message judged;
    bool is_readable = rrset_next(&evidence, &first) && message_read(&judged, first);
    session->scratch.size = 0;
    if (is_readable)
        wire_name_print(wire_name_span(&judged.name), &session->scratch);
    buffer_put_char(&session->scratch, '\0');
    inquiry->session = session;
    list_append(&session->asked, &inquiry->link);
    if (!is_readable || ub_resolve_event(session->context, session->scratch.data, judged.type,
                                         DNS_CLASS_IN, inquiry, on_result, NULL) != UB_NOERROR)
        on_result(inquiry, RCODE_SERVFAIL, NULL, 0, 0, NULL, 0);
}

/* Returns its port, or 0 with errno set. */
static uint16_t open_forwarder(struct session *session)
{
    struct sockaddr_in own = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    session->fd = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (session->fd < 0 || bind(session->fd, (struct sockaddr *)&own, sizeof own) != 0 ||
        getsockname(session->fd, (struct sockaddr *)&own, &(socklen_t){sizeof own}) != 0)
        return 0;
    session->readable = memory_check(
        event_new(session->events->loop, session->fd, EV_READ | EV_PERSIST, on_readable, session));
    return event_add(session->readable, NULL) == 0 ? ntohs(own.sin_port) : 0;
}

struct session *session_open(struct recipe *recipe, struct events *events, struct list *ended,
                             struct fault *fault)
{
    struct session *session = memory_new(1, sizeof *session);
    *session = (struct session){recipe, events, .fd = -1, .ended = ended};
    list_init(&session->asked);
    uint16_t port = open_forwarder(session);
    if (!port)
        fault_fail(fault, "the built-in resolver needs a socket on 127.0.0.1 for its validator: %s",
                   strerror(errno));
    else if ((session->context = context_create(recipe, &events->for_unbound, port, fault)))
        return session;
    session_close(session);
    return NULL;
}

void session_close(struct session *session)
{
    if (!session)
        return;
    context_destroy(session->recipe, session->context);
    if (session->readable)
        event_free(session->readable);
    if (session->fd >= 0)
        close(session->fd);
    buffer_free(&session->scratch);
    free(session);
}
