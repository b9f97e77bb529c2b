/* What a validator thread is asked, and what it says. */
#pragma once

#include "parsers/base/list.h"
#include "parsers/dns/name.h"
#include "parsers/dns/protocol.h"

enum validation_job_kind {
    JOB_VALIDATE, /* libunbound is to judge the first message of the evidence by the others. */
    JOB_VALIDATE_AFRESH, /* The same in a new context, since it keeps "bogus" for a minute. */
    JOB_PROVE,           /* The evidence is a proof and its keys, as for proof_holds(). */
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
    struct buffer evidence; /* Messages, each behind its length as in an RRset. */
    struct link link;
    struct forwarder *forwarder;
    const char *filter_problem; /* What rrsig_filter() first found in its replies, or NULL. */

    enum security security;
    struct buffer message; /* From libunbound: its reply, or for SECURITY_BOGUS a phrase. */
};

static inline struct validation_job *validation_job_of(struct link *link)
{
    return link ? CONTAINER_OF(link, struct validation_job, link) : NULL;
}

static inline void validation_job_free(void *job)
{
    buffer_free(&((struct validation_job *)job)->evidence);
    buffer_free(&((struct validation_job *)job)->message);
}
