#include "scanner/dns/iterator/minimise.h"

#include "parsers/dns/types.h"

/* After so many queries at one zone, the rest of the name is shown at once (RFC 9156 section 2.3).
 */
enum { STEPS_MAX = 4 };

/* The size of the longest ancestor that a failure or many steps may make the look-up show. The
 * first label of a personal name goes only to a zone that has answered for the parent. */
static size_t limit_of(const struct lookup *lookup)
{
    return record_type_of(lookup->type)->is_personal ? wire_name_parent(lookup_name(lookup)).size
                                                     : lookup->name.size;
}

/* Shows one label more than the ancestor of `size` bytes, which is no delegation. */
static void show_below(struct lookup *lookup, size_t size)
{
    struct minimisation *state = &lookup->minimisation;
    struct span shown = wire_name_step_down(lookup_name(lookup), size);
    bool skips_all = state->steps++ >= STEPS_MAX;
    while (shown.size < limit_of(lookup) &&
           (skips_all || zones_is_no_cut(&lookup->iterator->zones, shown, lookup_now(lookup))))
        shown = wire_name_step_down(lookup_name(lookup), shown.size);
    state->passed_size = (uint8_t)wire_name_parent(shown).size;
    state->shown_size = shown.size < lookup->name.size ? (uint8_t)shown.size : 0;
}

void minimise_begin(struct lookup *lookup)
{
    struct span name = lookup_name(lookup), zone = zone_name(lookup->zone);
    lookup->minimisation = (struct minimisation){.passed_size = (uint8_t)zone.size};
    if (lookup->zone->is_registry && name.size > zone.size &&
        !wire_name_within(name, SPAN("\7in-addr\4arpa\0")) &&
        !wire_name_within(name, SPAN("\3ip6\4arpa\0")))
        show_below(lookup, zone.size);
}

/* Under opt-out, NSEC3 records prove nothing about unsigned delegations (RFC 5155 section 6). */
static bool has_opt_out(struct span reply)
{
    struct dns_message message;
    message_read(&message, reply);
    for (struct dns_record record; section_next(&message.authority, &record);)
        if (record.type == TYPE_NSEC3 && record.rdata.size > 1 && record.rdata.data[1] & 1)
            return true;
    return false;
}

/* An SMIMEA record counts only if it is secure, so an unproven absence loses nothing. */
static bool shows_parent_of_personal_name(const struct lookup *lookup)
{
    return lookup->minimisation.shown_size == limit_of(lookup);
}

/* Whether a reply about the ancestor may also answer for the name: as a DNAME above it (RFC 6672),
 * or as an NXDOMAIN (RFC 8020). */
static bool may_answer_for_name(struct lookup *lookup, const struct response *response)
{
    struct span shown = minimise_name(lookup);
    if (root_anchor_for(lookup->iterator->root, lookup_name(lookup)).size > shown.size &&
        !shows_parent_of_personal_name(lookup))
        return false;
    if (response->kind == RESPONSE_ALIAS)
        return !span_starts_with(message_question(response->scrubbed_reply), shown) &&
               response->target.size + lookup->name.size - shown.size <= NAME_WIRE_MAX;
    return response->rcode == RCODE_NXDOMAIN && lookup->query &&
           (shows_parent_of_personal_name(lookup) ||
            (response->signer_size > 0 && lookup->iterator->client.validates &&
             !has_opt_out(response->scrubbed_reply)));
}

bool minimise_after_reply(struct lookup *lookup)
{
    if (!minimise_is_active(lookup))
        return false;
    struct iterator *iterator = lookup->iterator;
    struct span shown = minimise_name(lookup);
    struct response response;
    response_classify(&response, &iterator->buffers, buffer_span(&lookup->reply.scrubbed),
                      WIRE_ROOT, shown, TYPE_A);
    if (may_answer_for_name(lookup, &response))
        return false;
    /* A subquery takes no NXDOMAIN as proof, but a later query that asks for this name might. */
    if (response.rcode != RCODE_NXDOMAIN || lookup->query)
        zones_note_no_cut(&iterator->zones, shown, expiry_of(response.ttl, lookup_now(lookup)));
    show_below(lookup, shown.size);
    return true;
}

bool minimise_after_validation(struct lookup *lookup, enum dnssec dnssec)
{
    if (!minimise_is_active(lookup) || lookup->reply.kind == RESPONSE_ALIAS ||
        dnssec == DNSSEC_SECURE || shows_parent_of_personal_name(lookup))
        return false;
    show_below(lookup, lookup->minimisation.shown_size);
    return true;
}

bool minimise_after_failure(struct lookup *lookup)
{
    if (!minimise_is_active(lookup) || shows_parent_of_personal_name(lookup) ||
        !selection_has_live_server(&lookup->asking.selection))
        return false;
    show_below(lookup, lookup->minimisation.shown_size);
    return true;
}
