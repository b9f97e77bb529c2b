#include "scanner/dns/iterator/validation.h"

#include "parsers/dns/rrset.h"
#include "scanner/dns/validator/dnssec_records.h"

bool validation_is_wanted(const struct lookup *lookup)
{
    return lookup->iterator->client.validates &&
           (lookup->query || lookup->subquery->key.is_validated);
}

/* --strict leaves every verdict to libunbound. So does a trust anchor other than the root's, since
 * it may lie below an insecure delegation. */
static bool may_use_proofs(const struct lookup *lookup)
{
    return !lookup->iterator->settings->strict &&
           root_anchor_for(lookup->iterator->root, lookup_name(lookup)).size == WIRE_ROOT.size;
}

/* The highest of the look-up's zones that is insecure or has an unchecked proof, or NULL. */
static struct zone *first_with_proof(const struct lookup *lookup)
{
    struct zone *first = NULL;
    for (struct zone *zone = lookup->zone; zone; zone = zone->parent)
        first = zone->trust != ZONE_MAYBE_SECURE ? zone : first;
    return first;
}

static void set_proof_result(struct zone *zone, bool is_insecure)
{
    zone->trust = is_insecure || zone->trust == ZONE_INSECURE ? ZONE_INSECURE : ZONE_MAYBE_SECURE;
    if (is_insecure)
        buffer_free(&zone->ds);
}

/* Which of the look-up's zones the proof in a JOB_PROVE is about. */
static struct zone *zone_of_proof(const struct lookup *lookup, struct span replies)
{
    struct span proof = replies;
    struct zone *zone = lookup->zone;
    rrset_next(&replies, &proof);
    while (!span_starts_with(message_question(proof), zone_name(zone)))
        zone = zone->parent;
    return zone;
}

static const struct zone *zone_named(const struct lookup *lookup, struct span name)
{
    const struct zone *zone = lookup->zone;
    while (zone && !span_equal(zone_name(zone), name))
        zone = zone->parent;
    return zone;
}

/* The validated keys that signed the proof of `zone`, held. NULL if the look-up now waits, or if
 * there are none. Keys below a DS of an unknown algorithm prove nothing, and are not fetched. */
static struct subquery *get_signers_keys(struct lookup *lookup, const struct zone *zone)
{
    for (const struct zone *above = zone->parent; above; above = above->parent)
        if (above->ds.size > 0 && ds_is_unknown(buffer_span(&above->ds)))
            return NULL;
    struct subquery_key key = {
        .name = span_skip(zone_name(zone), zone_name(zone).size - zone->signer_size),
        .type = TYPE_DS};
    if (!zone_named(lookup,
                    key.name)) { /* It shares its parent's server, so no referral had its DS. */
        struct subquery *ds = lookup_get_subquery(lookup, key, lookup_now(lookup));
        bool is_usable =
            ds && ds->state == SUBQUERY_ANSWERED && !ds_is_unknown(buffer_span(&ds->data));
        lru_release(ds);
        if (!is_usable)
            return NULL;
    }
    key.type = TYPE_DNSKEY;
    key.is_validated = true;
    return lookup_get_subquery(lookup, key, lookup_now(lookup));
}

bool validation_check_proofs(struct lookup *lookup)
{
    if (lookup->validation.job) {
        set_proof_result(zone_of_proof(lookup, buffer_span(&lookup->validation.job->replies)),
                         lookup->validation.job->security == SECURITY_INSECURE);
        lookup_end_job(lookup);
    }
    struct zone *zone;
    while (may_use_proofs(lookup) && (zone = first_with_proof(lookup)) &&
           zone->trust == ZONE_PROOF_PENDING) {
        struct subquery *keys = get_signers_keys(lookup, zone);
        if (lookup->waits.subquery)
            return false;
        if (keys && keys->state == SUBQUERY_ANSWERED && keys->kind == RESPONSE_RECORDS &&
            keys->dnssec == DNSSEC_SECURE) {
            struct buffer *replies = &lookup_begin_job(lookup, JOB_PROVE)->replies;
            rrset_add(replies, buffer_span(&zone->ds));
            rrset_add(replies, buffer_span(&keys->data));
            /* The reply's last bytes are a signature. Proofs that share it go to the same thread,
             * which then verifies it only once. */
            lookup_submit_job(lookup,
                              span_skip(buffer_span(&zone->ds), zone->ds.size - DNS_HEADER_SIZE));
        } else {
            set_proof_result(zone, false);
        }
        lru_release(keys);
        if (lookup->validation.job)
            return false;
    }
    return true;
}

/* The state of a walk from the trust anchor down to the answer, which adds the replies of the chain
 * of trust to the job. */
struct chain_walk {
    struct lookup *lookup;
    struct span target; /* The zone that signed the answer, or without a signature its name. */
    struct validation_result result;
    bool is_done;
};

/* Adds the subquery's reply to the job, and returns the subquery, not held. If it is pending or has
 * failed, this ends the walk and returns NULL. */
static const struct subquery *add_reply(struct chain_walk *walk, struct subquery_key key)
{
    struct lookup *lookup = walk->lookup;
    struct subquery *subquery = lookup_get_subquery(lookup, key, lookup->reply.received_at);
    if (!subquery || subquery->state == SUBQUERY_FAILED) {
        walk->result = (struct validation_result){
            .step = lookup->waits.subquery ? VALIDATION_PENDING : VALIDATION_FAILED,
            .missing = subquery};
        walk->is_done = true;
        return NULL;
    }
    rrset_add(&lookup->validation.job->replies, buffer_span(&subquery->data));
    lru_release(subquery); /* It is now the newest in its cache, so it is not evicted. */
    return subquery;
}

/* libunbound follows an alias even in reply to a DS query, so it needs each reply on that chain. */
static void add_alias_chain(struct chain_walk *walk, const struct subquery *ds)
{
    struct iterator *iterator = walk->lookup->iterator;
    for (unsigned i = 0; ds && ds->kind == RESPONSE_ALIAS && i < ALIASES_MAX; i++) {
        struct response alias;
        response_classify(&alias, &iterator->buffers, buffer_span(&ds->data), WIRE_ROOT,
                          ds->key.name, TYPE_DS);
        struct buffer as_ds_reply = {0};
        message_copy_with_question(&as_ds_reply, alias.scrubbed_reply, ds->key.name, TYPE_DS);
        rrset_add(&walk->lookup->validation.job->replies, buffer_span(&as_ds_reply));
        buffer_free(&as_ds_reply);
        ds = alias.target.size > WIRE_ROOT.size
                 ? add_reply(walk, (struct subquery_key){.name = wire_name_span(&alias.target),
                                                         .type = TYPE_DS})
                 : NULL;
    }
}

/* A zone whose DS has an unknown algorithm is insecure, so its keys are not fetched. A later
 * libunbound may know the algorithm. It then fails both tries, and a third one has the keys. */
static bool needs_keys(struct lookup *lookup, const struct buffer *ds)
{
    lookup->validation.job->omits_keys =
        lookup->validation.retries < 2 && ds_is_unknown(buffer_span(ds));
    return !lookup->validation.job->omits_keys;
}

/* Adds the DS reply for `name`, and returns whether the keys of `name` must follow. Without a DS,
 * the walk goes on only if `name` is no zone cut and the reply is signed. */
static bool add_ds(struct chain_walk *walk, struct span name)
{
    const struct zone *zone = zone_named(walk->lookup, name);
    struct dns_message referral;
    if (zone && zone->ds.size > 0) {
        rrset_add(&walk->lookup->validation.job->replies, buffer_span(&zone->ds));
        message_read(&referral, buffer_span(&zone->ds));
        walk->is_done = referral.answer.count == 0 || !needs_keys(walk->lookup, &zone->ds);
        return !walk->is_done;
    }
    /* On a retry the DS is validated first, so that one bad server of the parent does no harm. */
    const struct subquery *ds = add_reply(
        walk, (struct subquery_key){.name = name,
                                    .type = TYPE_DS,
                                    .is_validated = walk->lookup->validation.retries > 0});
    bool has_ds = ds && ds->kind == RESPONSE_RECORDS;
    walk->is_done = !ds || !ds->is_signed || (zone && !has_ds) ||
                    (has_ds && !needs_keys(walk->lookup, &ds->data));
    if (!walk->is_done)
        add_alias_chain(walk, ds);
    return !walk->is_done && has_ds;
}

/* Keys that many answers depend on are validated first, at one server after another. So a bad set
 * of them never gets into a validator thread's cache. */
static void add_keys(struct chain_walk *walk, struct span name)
{
    const struct lookup *lookup = walk->lookup;
    const struct zone *zone = zone_named(lookup, name);
    if (lookup->type == TYPE_DNSKEY && name.size == lookup->name.size)
        return;
    bool is_validated = name.size < walk->target.size || lookup->validation.retries > 0 ||
                        (zone && zone->is_registry);
    const struct subquery *keys = add_reply(
        walk,
        (struct subquery_key){.name = name, .type = TYPE_DNSKEY, .is_validated = is_validated});
    if (keys && is_validated && keys->dnssec != DNSSEC_SECURE)
        walk->is_done = true;
}

/* Collects the chain of trust a label at a time, as libunbound will ask for it (RFC 4035 section
 * 5), and submits the job once the chain is complete. */
static struct validation_result submit_chain(struct lookup *lookup, const struct response *response)
{
    bool is_uncached = lookup->validation.retries > 0 || lookup->type == TYPE_DNSKEY;
    struct span asked = message_question(buffer_span(&lookup->reply.scrubbed));
    asked.size -= sizeof(uint16_t);
    struct chain_walk walk = {.lookup = lookup, .target = asked, .result.step = VALIDATION_DONE};
    if (response->signer_size > 0 && response->signer_size < asked.size)
        walk.target = span_skip(asked, asked.size - response->signer_size);
    else if (lookup->type == TYPE_DS && asked.size == lookup->name.size)
        walk.target = wire_name_parent(asked);
    if (response->kind == RESPONSE_ALIAS &&
        root_anchor_for(lookup->iterator->root, lookup_name(lookup)).size > asked.size) {
        lookup->validation.why_bogus.size = 0;
        buffer_put_string(&lookup->validation.why_bogus, "a DNAME lies above its trust anchor");
        return (struct validation_result){.step = VALIDATION_BOGUS};
    }
    rrset_add(
        &lookup_begin_job(lookup, is_uncached ? JOB_VALIDATE_UNCACHED : JOB_VALIDATE)->replies,
        buffer_span(&lookup->reply.scrubbed));
    lookup->validation.job->omits_keys = false;

    struct span name = root_anchor_for(lookup->iterator->root, asked);
    add_keys(&walk, name);
    while (!walk.is_done && name.size < walk.target.size) {
        name = wire_name_step_down(walk.target, name.size);
        if (add_ds(&walk, name))
            add_keys(&walk, name);
    }
    if (walk.result.step != VALIDATION_DONE) {
        lookup_end_job(lookup);
        return walk.result;
    }
    lookup_submit_job(lookup, lookup->zone->is_registry ? asked : zone_name(lookup->zone));
    return (struct validation_result){.step = VALIDATION_PENDING};
}

/* libunbound may have validated an older reply from its cache. So its verdict counts only if its
 * reply has the same content as the look-up's. */
static struct validation_result read_verdict(struct lookup *lookup, struct validation_job *job)
{
    struct buffer summaries[2] = {0}, *message = &job->message;
    struct response response;
    lookup->validation.why_bogus.size = 0;
    if (job->security == SECURITY_BOGUS)
        buffer_put(&lookup->validation.why_bogus, buffer_span(message));
    if ((job->security != SECURITY_SECURE && job->security != SECURITY_INSECURE) ||
        message->size < DNS_HEADER_SIZE)
        return (struct validation_result){.step = VALIDATION_BOGUS};

    message->data[2] |= FLAG_AA >> 8;
    /* Some servers answer NXDOMAIN for an empty non-terminal. libunbound corrects that from the
     * NSEC record. */
    if (job->kind == JOB_VALIDATE_UNCACHED && (message->data[3] & FLAG_RCODE) == RCODE_NOERROR &&
        span_starts_with(message_question(buffer_span(&lookup->reply.scrubbed)),
                         lookup_name(lookup)))
        lookup->reply.scrubbed.data[3] &= (char)~FLAG_RCODE;
    struct span both[] = {buffer_span(&lookup->reply.scrubbed), buffer_span(message)};
    for (size_t i = 0; i < COUNT_OF(both); i++) {
        lookup_classify(lookup, both[i], &response);
        response_summarise(&response, &lookup->iterator->client.network->parser, &summaries[i]);
        buffer_put_char(&summaries[i], (char)response.rcode);
    }
    bool is_same = span_equal(buffer_span(&summaries[0]), buffer_span(&summaries[1]));
    buffer_free(&summaries[0]);
    buffer_free(&summaries[1]);
    if (!is_same)
        return (struct validation_result){.step = VALIDATION_BOGUS};
    return (struct validation_result){.step = VALIDATION_DONE,
                                      .dnssec = job->security == SECURITY_SECURE ? DNSSEC_SECURE
                                                                                 : DNSSEC_INSECURE,
                                      .ttl = response.ttl};
}

struct validation_result validation_advance(struct lookup *lookup)
{
    if (!validation_is_wanted(lookup))
        return (struct validation_result){
            .step = VALIDATION_DONE, .dnssec = DNSSEC_UNKNOWN, .ttl = UINT32_MAX};
    const struct zone *proven = may_use_proofs(lookup) ? first_with_proof(lookup) : NULL;
    if (!lookup->validation.job && proven && proven->trust == ZONE_INSECURE)
        return (struct validation_result){
            .step = VALIDATION_DONE, .dnssec = DNSSEC_INSECURE, .ttl = UINT32_MAX};

    if (lookup->validation.job) {
        struct validation_result result = read_verdict(lookup, lookup->validation.job);
        unsigned retries_max = lookup->validation.job->omits_keys ? 2 : 1;
        lookup_end_job(lookup);
        if (result.step == VALIDATION_DONE || lookup->validation.retries++ >= retries_max)
            return result;
        /* The fault may lie in libunbound's cache, in the keys, or in the DS of a referral. The
         * retry uses a new context, and fetches and validates each DS and key by itself. */
        for (struct zone *zone = lookup->zone; zone; zone = zone->parent)
            zone->ds.size = zone->trust == ZONE_MAYBE_SECURE ? 0 : zone->ds.size;
    }
    struct response response;
    lookup_classify(lookup, buffer_span(&lookup->reply.scrubbed), &response);
    return submit_chain(lookup, &response);
}

struct subquery *validation_find_bogus_keys(const struct lookup *lookup)
{
    if (lookup->zone->trust != ZONE_MAYBE_SECURE || lookup->zone->ds.size > 0)
        return NULL;
    struct subquery *keys = subqueries_find(&lookup->iterator->subqueries,
                                            (struct subquery_key){.name = zone_name(lookup->zone),
                                                                  .type = TYPE_DNSKEY,
                                                                  .is_validated = true});
    if (subquery_is_current(keys, lookup_now(lookup)) && keys->state == SUBQUERY_FAILED &&
        keys->reason == REASON_DNSSEC_BOGUS)
        return keys;
    lru_release(keys);
    return NULL;
}
