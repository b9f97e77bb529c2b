/* A request to a validator thread, and its result. */
#pragma once

#include "parsers/base/list.h"
#include "parsers/dns/name.h"
#include "parsers/dns/protocol.h"

enum validation_job_kind {
    JOB_VALIDATE, /* libunbound validates the first reply. The others are its chain of trust. */
    JOB_VALIDATE_UNCACHED, /* The same in a new context: libunbound caches "bogus" for 60 s. */
    JOB_PROVE,             /* The two replies are the arguments of proof_holds(). */
};

enum security {
    SECURITY_UNKNOWN, /* The look-up failed, or the proof does not hold. */
    SECURITY_INSECURE,
    SECURITY_SECURE,
    SECURITY_BOGUS,
};

/* From validator_thread_give() until validator_thread_collect() the validator thread owns it. */
struct validation_job {
    enum validation_job_kind kind;
    struct buffer replies; /* DNS replies, each preceded by its length as in an RRset. */
    bool omits_keys;       /* The replies end at a DS of an unknown algorithm. */
    struct link link;
    struct forwarder *forwarder;
    const char *filter_problem; /* What rrsig_filter() first found in its replies, or NULL. */

    enum security security;
    struct buffer message; /* From libunbound: its reply, or for SECURITY_BOGUS the reason. */
};

static inline struct validation_job *validation_job_of(struct link *link)
{
    return link ? CONTAINER_OF(link, struct validation_job, link) : NULL;
}

static inline void validation_job_free(void *job)
{
    buffer_free(&((struct validation_job *)job)->replies);
    buffer_free(&((struct validation_job *)job)->message);
}
