/* What a lane is asked, and what it says. */
#pragma once

#include "parsers/base/list.h"
#include "parsers/dns/name.h"
#include "parsers/dns/protocol.h"

enum inquiry_kind {
    INQUIRY_VALIDATE, /* libunbound is to judge the first message of the evidence by the others. */
    INQUIRY_AFRESH,   /* The same in a new context, since it keeps "bogus" for a minute. */
    INQUIRY_PROVE,    /* The evidence is a proof and its keys, as for proof_holds(). */
};

enum security {
    SECURITY_UNKNOWN, /* The look-up failed, or the proof does not hold. */
    SECURITY_INSECURE,
    SECURITY_SECURE,
    SECURITY_BOGUS,
};

/* From lane_give() until lane_collect() the lane owns it. */
struct inquiry {
    enum inquiry_kind kind;
    struct buffer evidence; /* Messages, each behind its length as in an RRset. */
    struct link link;
    struct session *session;

    enum security security;
    struct buffer message; /* From libunbound: its reply, or for SECURITY_BOGUS a phrase. */
};

static inline struct inquiry *inquiry_of(struct link *link)
{
    return link ? CONTAINER_OF(link, struct inquiry, link) : NULL;
}

static inline void inquiry_free(void *inquiry)
{
    buffer_free(&((struct inquiry *)inquiry)->evidence);
    buffer_free(&((struct inquiry *)inquiry)->message);
}
