#include "scanner/dns/iterator/validation.h"

#include "parsers/dns/rrset.h"
#include "scanner/dns/validator/dnssec_records.h"

bool trust_is_wanted(const struct lookup *lookup)
{
    return lookup->iterator->client.validates &&
           (lookup->query || lookup->subquery->key.is_validated);
}

/* Another anchor may stand below an insecure delegation. */
static bool may_use_proofs(const struct lookup *lookup)
{
    return !lookup->iterator->settings->strict &&
           root_anchor_for(lookup->iterator->root, lookup_name(lookup)).size == WIRE_ROOT.size;
}

/* The highest of the look-up's zones that is not for libunbound to judge, or NULL. */
static struct zone *first_with_proof(const struct lookup *lookup)
{
    struct zone *first = NULL;
    for (struct zone *zone = lookup->zone; zone; zone = zone->parent)
        first = zone->trust != ZONE_UNSURE ? zone : first;
    return first;
}

static void settle(struct zone *zone, bool is_insecure)
{
    zone->trust = is_insecure || zone->trust == ZONE_INSECURE ? ZONE_INSECURE : ZONE_UNSURE;
    if (is_insecure)
        buffer_free(&zone->ds);
}

/* The zone that a proof is about, among the look-up's. */
static struct zone *zone_of_proof(const struct lookup *lookup, struct span evidence)
{
    struct span proof = evidence;
    struct zone *zone = lookup->zone;
    rrset_next(&evidence, &proof);
    while (!span_starts_with(message_question(proof), zone_name(zone)))
        zone = zone->parent;
    return zone;
}

/* Such a zone is insecure, so no key at or below it can prove anything. */
static bool is_below_unknown_algorithm(const struct zone *zone)
{
    while ((zone = zone->parent))
        if (zone->ds.size > 0 && ds_is_unknown(buffer_span(&zone->ds)))
            return true;
    return false;
}

bool trust_check_proofs(struct lookup *lookup)
{
    if (lookup->validation.job) {
        settle(zone_of_proof(lookup, buffer_span(&lookup->validation.job->evidence)),
               lookup->validation.job->security == SECURITY_INSECURE);
        lookup_end_job(lookup);
    }
    struct zone *zone;
    while (may_use_proofs(lookup) && (zone = first_with_proof(lookup)) &&
           zone->trust == ZONE_UNTRIED) {
        struct span signer = span_skip(zone_name(zone), zone_name(zone).size - zone->signer_size);
        struct subquery *keys =
            is_below_unknown_algorithm(zone)
                ? NULL
                : lookup_get_subquery(lookup, (struct subquery_key){signer, TYPE_DNSKEY, true},
                                      lookup_now(lookup));
        if (lookup->waits.subquery)
            return false;
        if (keys && keys->state == SUBQUERY_ANSWERED && keys->kind == RESPONSE_RECORDS &&
            keys->dnssec == DNSSEC_SECURE) {
            struct buffer *evidence = &lookup_begin_job(lookup, JOB_PROVE)->evidence;
            rrset_add(evidence, buffer_span(&zone->ds));
            rrset_add(evidence, buffer_span(&keys->data));
            /* It ends in a signature, which one validator thread then checks for all that share it.
             */
            lookup_submit_job(lookup,
                              span_skip(buffer_span(&zone->ds), zone->ds.size - DNS_HEADER_SIZE));
        } else {
            settle(zone, false);
        }
        lru_release(keys);
        if (lookup->validation.job)
            return false;
    }
    return true;
}

/* On the way from the anchor down to the answer. */
struct gathering {
    struct lookup *lookup;
    struct span target; /* The zone that signed the answer, or without a signature its name. */
    struct judgement judgement;
    bool is_over;
};

/* Adds a subquery to the evidence, and returns it, not held. Or else ends the gathering. */
static const struct subquery *gather(struct gathering *gathering, struct subquery_key key)
{
    struct lookup *lookup = gathering->lookup;
    struct subquery *subquery = lookup_get_subquery(lookup, key, lookup->reply.received_at);
    if (!subquery || subquery->state == SUBQUERY_FAILED) {
        gathering->judgement = (struct judgement){
            lookup->waits.subquery ? TRUST_WAITS : TRUST_FAILED, .lacking = subquery};
        gathering->is_over = true;
        return NULL;
    }
    rrset_add(&lookup->validation.job->evidence, buffer_span(&subquery->data));
    lru_release(subquery); /* It is the newest in its table, and stays. */
    return subquery;
}

static const struct zone *zone_named(const struct lookup *lookup, struct span name)
{
    const struct zone *zone = lookup->zone;
    while (zone && !span_equal(zone_name(zone), name))
        zone = zone->parent;
    return zone;
}

/* libunbound follows an alias even for a DS, and wants it under that question. */
static void gather_behind_alias(struct gathering *gathering, const struct subquery *ds)
{
    struct iterator *iterator = gathering->lookup->iterator;
    for (unsigned i = 0; ds && ds->kind == RESPONSE_ALIAS && i < ALIASES_MAX; i++) {
        struct response alias;
        response_classify(&alias, &iterator->buffers, buffer_span(&ds->data), WIRE_ROOT,
                          ds->key.name, TYPE_DS);
        struct buffer rephrased = {0};
        message_rephrase(&rephrased, alias.scrubbed_reply, ds->key.name, TYPE_DS);
        rrset_add(&gathering->lookup->validation.job->evidence, buffer_span(&rephrased));
        buffer_free(&rephrased);
        ds = alias.target.size > WIRE_ROOT.size
                 ? gather(gathering,
                          (struct subquery_key){wire_name_span(&alias.target), TYPE_DS, false})
                 : NULL;
    }
}

/* A zone whose DS has an unknown algorithm is insecure, and its keys need not be fetched. If
 * libunbound does know the algorithm, it fails without the keys, and the second try has them. */
static bool needs_keys(const struct lookup *lookup, const struct buffer *ds)
{
    return lookup->validation.retries > 0 || !ds_is_unknown(buffer_span(ds));
}

/* Returns whether `name` has a DS. libunbound goes on past a name without one only if that is no
 * zone, and its parent is signed. */
static bool gather_ds(struct gathering *gathering, struct span name)
{
    const struct zone *zone = zone_named(gathering->lookup, name);
    struct dns_message referral;
    if (zone && zone->ds.size > 0) {
        rrset_add(&gathering->lookup->validation.job->evidence, buffer_span(&zone->ds));
        message_read(&referral, buffer_span(&zone->ds));
        gathering->is_over =
            referral.answer.count == 0 || !needs_keys(gathering->lookup, &zone->ds);
        return !gathering->is_over;
    }
    /* In doubt it is judged by itself, so that one bad server of the parent does no harm. */
    const struct subquery *ds = gather(
        gathering, (struct subquery_key){name, TYPE_DS, gathering->lookup->validation.retries > 0});
    bool has_ds = ds && ds->kind == RESPONSE_RECORDS;
    gathering->is_over = !ds || !ds->is_signed || (zone && !has_ds) ||
                         (has_ds && !needs_keys(gathering->lookup, &ds->data));
    if (!gathering->is_over)
        gather_behind_alias(gathering, ds);
    return !gathering->is_over && has_ds;
}

/* Keys that many answers rest on are judged by themselves first, at one server after another. Then
 * no validator thread is ever shown a bad set of them. */
static void gather_keys(struct gathering *gathering, struct span name)
{
    const struct lookup *lookup = gathering->lookup;
    const struct zone *zone = zone_named(lookup, name);
    if (lookup->type == TYPE_DNSKEY && name.size == lookup->name.size)
        return;
    bool is_validated = name.size < gathering->target.size || lookup->validation.retries > 0 ||
                        (zone && zone->is_registry);
    const struct subquery *keys =
        gather(gathering, (struct subquery_key){name, TYPE_DNSKEY, is_validated});
    if (keys && is_validated && keys->dnssec != DNSSEC_SECURE)
        gathering->is_over = true;
}

/* Takes libunbound's way: a label at a time (RFC 4035 section 5). */
static struct judgement inquire(struct lookup *lookup, const struct response *response)
{
    bool is_afresh = lookup->validation.retries > 0 || lookup->type == TYPE_DNSKEY;
    struct span asked = message_question(buffer_span(&lookup->reply.scrubbed));
    asked.size -= sizeof(uint16_t);
    struct gathering gathering = {lookup, asked, .judgement.step = TRUST_SETTLED};
    if (response->signer_size > 0 && response->signer_size < asked.size)
        gathering.target = span_skip(asked, asked.size - response->signer_size);
    else if (lookup->type == TYPE_DS && asked.size == lookup->name.size)
        gathering.target = wire_name_parent(asked);
    if (response->kind == RESPONSE_ALIAS &&
        root_anchor_for(lookup->iterator->root, lookup_name(lookup)).size > asked.size) {
        lookup->validation.why_bogus.size = 0;
        buffer_put_string(&lookup->validation.why_bogus, "a DNAME lies above its trust anchor");
        return (struct judgement){.step = TRUST_BOGUS};
    }
    rrset_add(&lookup_begin_job(lookup, is_afresh ? JOB_VALIDATE_AFRESH : JOB_VALIDATE)->evidence,
              buffer_span(&lookup->reply.scrubbed));

    struct span name = root_anchor_for(lookup->iterator->root, asked);
    gather_keys(&gathering, name);
    while (!gathering.is_over && name.size < gathering.target.size) {
        name = wire_name_step_down(gathering.target, name.size);
        if (gather_ds(&gathering, name))
            gather_keys(&gathering, name);
    }
    if (gathering.judgement.step != TRUST_SETTLED) {
        lookup_end_job(lookup);
        return gathering.judgement;
    }
    lookup_submit_job(lookup, lookup->zone->is_registry ? asked : zone_name(lookup->zone));
    return (struct judgement){.step = TRUST_WAITS};
}

/* libunbound may have judged an older version, from its cache. So its word counts only for a reply
 * that says what the scrubbed reply does. */
static struct judgement read_verdict(struct lookup *lookup, struct validation_job *job)
{
    struct buffer summaries[2] = {0}, *message = &job->message;
    struct response response;
    lookup->validation.why_bogus.size = 0;
    if (job->security == SECURITY_BOGUS)
        buffer_put(&lookup->validation.why_bogus, buffer_span(message));
    if ((job->security != SECURITY_SECURE && job->security != SECURITY_INSECURE) ||
        message->size < DNS_HEADER_SIZE)
        return (struct judgement){.step = TRUST_BOGUS};

    message->data[2] |= FLAG_AA >> 8;
    /* Some servers say NXDOMAIN of an empty non-terminal, and libunbound goes by their NSEC. */
    if (job->kind == JOB_VALIDATE_AFRESH && (message->data[3] & FLAG_RCODE) == RCODE_NOERROR &&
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
        return (struct judgement){.step = TRUST_BOGUS};
    return (struct judgement){TRUST_SETTLED,
                              job->security == SECURITY_SECURE ? DNSSEC_SECURE : DNSSEC_INSECURE,
                              .ttl = response.ttl};
}

struct judgement trust_judge(struct lookup *lookup)
{
    if (!trust_is_wanted(lookup))
        return (struct judgement){TRUST_SETTLED, DNSSEC_UNKNOWN, .ttl = UINT32_MAX};
    const struct zone *proven = may_use_proofs(lookup) ? first_with_proof(lookup) : NULL;
    if (!lookup->validation.job && proven && proven->trust == ZONE_INSECURE)
        return (struct judgement){TRUST_SETTLED, DNSSEC_INSECURE, .ttl = UINT32_MAX};

    if (lookup->validation.job) {
        struct judgement judgement = read_verdict(lookup, lookup->validation.job);
        lookup_end_job(lookup);
        if (judgement.step == TRUST_SETTLED || lookup->validation.retries++ > 0)
            return judgement;
        /* The fault may lie in the validator thread's cache, the keys or a referral. Try without
         * those. */
        for (struct zone *zone = lookup->zone; zone; zone = zone->parent)
            zone->ds.size = zone->trust == ZONE_UNSURE ? 0 : zone->ds.size;
    }
    struct response response;
    lookup_classify(lookup, buffer_span(&lookup->reply.scrubbed), &response);
    return inquire(lookup, &response);
}

struct subquery *trust_find_bogus_keys(const struct lookup *lookup)
{
    if (lookup->zone->trust != ZONE_UNSURE || lookup->zone->ds.size > 0)
        return NULL;
    struct subquery *keys =
        subqueries_find(&lookup->iterator->subqueries,
                        (struct subquery_key){zone_name(lookup->zone), TYPE_DNSKEY, true});
    if (subquery_is_current(keys, lookup_now(lookup)) && keys->state == SUBQUERY_FAILED &&
        keys->reason == REASON_DNSSEC_BOGUS)
        return keys;
    lru_release(keys);
    return NULL;
}
