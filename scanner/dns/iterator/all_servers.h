/* --all-servers: asks each address of a zone's name servers in turn, and collects the distinct
 * answers.
 *
 * Each reply is validated by itself, and each distinct alias or referral is followed. Only the
 * caller can tell which answer is the worst for a request, so it gets one of them with the others
 * as variants. */
#pragma once

#include "scanner/dns/iterator/lookup.h"

/* These four do nothing, or return NULL or false, for a look-up that the option does not cover. */
void all_servers_begin(struct lookup *lookup);
void all_servers_end(struct lookup *lookup);
void all_servers_enter_zone(struct lookup *lookup);

/* The host whose turn it is. NULL if any will do. */
const struct name_server *all_servers_host(const struct lookup *lookup);

/* Whether a reply that counts has come from the zone. False without the option. */
bool all_servers_zone_has_answered(const struct lookup *lookup);

/* Goes on to the first host that has an address left to ask. False if there is none. */
bool all_servers_next_host(struct lookup *lookup);

/* Each copies what it is given. `chain` includes the reply that it came from. */
void all_servers_add_answer(struct lookup *lookup, const struct answer *answer,
                            const struct alias_chain *chain);
void all_servers_add_alias(struct lookup *lookup, struct span target,
                           const struct alias_chain *chain);

/* Takes over the caller's hold on `zone`, which `server` has referred to. */
void all_servers_add_referral(struct lookup *lookup, struct zone *zone, struct server *server);

/* Makes the look-up follow the next alias or referral that was added. False if none is left.
 * `*zone` is the referral's, held, for the caller to enter; or NULL. */
bool all_servers_follow(struct lookup *lookup, struct zone **zone);

/* The first answer with records, or else the first absence, with the others as its variants. It is
 * valid until all_servers_end(). */
struct answer all_servers_answer(struct lookup *lookup);
