#include "plan.h"

#include <stdlib.h>
#include <xxhash.h>

#include "parsers/base/memory.h"
#include "parsers/dns/name.h"

static struct plan_node *slot_of(const struct plan *plan, struct span name)
{
    for (size_t at = XXH3_64bits(name.data, name.size);; at++) {
        struct plan_node *node = &plan->nodes[at % plan->node_slots];
        if (!node->name.data || span_equal(node->name, name))
            return node;
    }
}

const struct plan_node *plan_find(const struct plan *plan, struct span name)
{
    return slot_of(plan, name);
}

static struct plan_node *add_node(struct plan *plan, const char *text)
{
    char wire[NAME_WIRE_MAX] = "";
    struct span name = {wire, strcmp(text, ".") == 0 ? 1 : name_to_wire(span_of(text), wire)};
    struct plan_node *node = slot_of(plan, name);
    if (!node->name.data)
        node->name = (struct span){memcpy(memory_new(name.size, 1), wire, name.size), name.size};
    return node;
}

static enum behaviour behaviour_of(const char *word)
{
    return strcmp(word, "drops") == 0     ? BEHAVIOUR_DROPS
           : strcmp(word, "refuses") == 0 ? BEHAVIOUR_REFUSES
                                          : BEHAVIOUR_ANSWERS;
}

static bool read_firm(struct plan_firm *firm, FILE *file)
{
    char behaviour[16];
    if (fscanf(file, " firm %lf %15s %lf", &firm->rate, behaviour, &firm->loss) != 3)
        return false;
    firm->over_the_limit = behaviour_of(behaviour);
    firm->tokens = 1;
    return true;
}

static bool read_host(struct plan *plan, struct plan_host *host, FILE *file)
{
    char name[LABEL_MAX], behaviour[16];
    size_t firm;
    if (fscanf(file, " host %62s %zu %u %15s", name, &firm, &host->delay_ms, behaviour) != 4 ||
        firm >= plan->firm_count || host->delay_ms > DELAY_MS_MAX)
        return false;
    struct plan_node *node = add_node(plan, name);
    node->host = host;
    host->name = node->name;
    host->firm = &plan->firms[firm];
    host->behaviour = behaviour_of(behaviour);
    return true;
}

static bool read_zone(struct plan *plan, struct plan_zone *zone, FILE *file)
{
    char name[LABEL_MAX], signing[16], state[16], issuer[LABEL_MAX];
    int fields = fscanf(file, " zone %62s %15s %15s %62s %u", name, signing, state, issuer,
                        &zone->host_count);
    if (fields != 5 || zone->host_count == 0 || zone->host_count > ZONE_HOSTS_MAX)
        return false;
    for (size_t i = 0, host; i < zone->host_count; i++) {
        if (fscanf(file, "%zu", &host) != 1 || host >= plan->host_count)
            return false;
        zone->hosts[i] = &plan->hosts[host];
    }
    struct plan_node *node = add_node(plan, name);
    node->zone = zone;
    zone->name = node->name;
    zone->signing = strcmp(signing, "nsec") == 0      ? SIGNING_NSEC
                    : strcmp(signing, "opt-out") == 0 ? SIGNING_OPT_OUT
                                                      : SIGNING_NONE;
    zone->lame = strcmp(state, "lame") == 0;
    zone->issuer = strcmp(issuer, "-") == 0 ? NULL : memory_printf("%s", issuer);
    return true;
}

bool plan_read(struct plan *plan, FILE *file)
{
    struct plan head = *plan = (struct plan){0};
    if (fscanf(file, "world %zu %zu %zu %u %lf", &head.firm_count, &head.host_count,
               &head.zone_count, &head.proof_bits, &head.loss) != 5 ||
        head.proof_bits < 1 || head.proof_bits > 63)
        return false;
    *plan = head;
    plan->node_slots = 2 * (plan->host_count + plan->zone_count) + 1;
    plan->firms = memory_new(plan->firm_count, sizeof *plan->firms);
    plan->hosts = memory_new(plan->host_count, sizeof *plan->hosts);
    plan->zones = memory_new(plan->zone_count, sizeof *plan->zones);
    plan->nodes = memory_new(plan->node_slots, sizeof *plan->nodes);

    bool good = true;
    for (size_t i = 0; good && i < plan->firm_count; i++)
        good = read_firm(&plan->firms[i], file);
    for (size_t i = 0; good && i < plan->host_count; i++)
        good = read_host(plan, &plan->hosts[i], file);
    for (size_t i = 0; good && i < plan->zone_count; i++)
        good = read_zone(plan, &plan->zones[i], file);
    return good;
}

void plan_free(struct plan *plan)
{
    for (size_t i = 0; i < plan->node_slots; i++)
        free((char *)plan->nodes[i].name.data);
    for (size_t i = 0; i < plan->zone_count; i++)
        free(plan->zones[i].issuer);
    free(plan->firms);
    free(plan->hosts);
    free(plan->zones);
    free(plan->nodes);
}
