#include "output/status/figures.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "output/format/json_values.h"
#include "parsers/base/memory.h"

struct counter {
    const char *name;
    size_t offset;
};

// clang-format off
#define COUNTER(type, member) {#member, offsetof(struct type, member)}
// clang-format on

static const struct counter resolver_counters[] = {
    COUNTER(resolver_figures, queries),
    COUNTER(resolver_figures, retries),
    COUNTER(resolver_figures, over_tcp),
    COUNTER(resolver_figures, answers),
    COUNTER(resolver_figures, timeouts),
    COUNTER(resolver_figures, failures),
    COUNTER(resolver_figures, probes),
    COUNTER(resolver_figures, times_set_aside),
    {0},
};

static const struct counter cache_counters[] = {
    COUNTER(cache_figures, hits),
    COUNTER(cache_figures, waits),
    COUNTER(cache_figures, misses),
    COUNTER(cache_figures, evictions),
    {0},
};

/* An array of counts, one for each word of a vocabulary. */
static const struct word_counts {
    const char *name;
    size_t offset;
    const struct vocabulary *words;
} word_counts[] = {
    {"decisions", offsetof(struct figures, decisions), &decision_words},
    {"reasons", offsetof(struct figures, reasons), &reason_words},
    {"kinds", offsetof(struct figures, kinds), &kind_words},
    {"dnssec", offsetof(struct figures, dnssec), &dnssec_words},
    {"smimea", offsetof(struct figures, statuses), &status_words},
    {"skipped", offsetof(struct figures, skipped), &skip_words},
};

static uint64_t *counts_at(const void *figures, size_t offset)
{
    return (uint64_t *)((char *)figures + offset);
}

void figures_free(struct figures *figures)
{
    free(figures->resolvers);
}

struct resolver_figures *figures_of_resolver(struct figures *figures, const char *address)
{
    for (size_t i = 0; i < figures->resolver_count; i++)
        if (strcmp(figures->resolvers[i].address, address) == 0)
            return &figures->resolvers[i];
    figures->resolvers =
        memory_resize(figures->resolvers, figures->resolver_count + 1, sizeof *figures->resolvers);
    struct resolver_figures *added = &figures->resolvers[figures->resolver_count++];
    *added = (struct resolver_figures){0};
    snprintf(added->address, sizeof added->address, "%s", address);
    return added;
}

uint64_t figures_of_policy(const struct figures *figures, enum policy policy)
{
    uint64_t count = 0;
    for (enum reason reason = 0; reason < REASON_COUNT; reason++)
        count += reason_policy(reason) == policy ? figures->reasons[reason] : 0;
    return count;
}

uint64_t figures_errors(const struct figures *figures)
{
    return figures_of_policy(figures, POLICY_ERROR) + figures->statuses[STATUS_ERROR];
}

uint64_t figures_invalid(const struct figures *figures)
{
    return figures_of_policy(figures, POLICY_INVALID) + figures->statuses[STATUS_INVALID];
}

struct resolver_figures figures_total(const struct figures *figures)
{
    struct resolver_figures total = {0};
    for (size_t i = 0; i < figures->resolver_count; i++)
        for (const struct counter *c = resolver_counters; c->name; c++)
            *counts_at(&total, c->offset) += *counts_at(&figures->resolvers[i], c->offset);
    return total;
}

static json_t *put_counters(json_t *object, const void *from, const struct counter *counters)
{
    for (; counters->name; counters++)
        json_put(object, counters->name, json_count(*counts_at(from, counters->offset)));
    return object;
}

static void get_counters(const json_t *object, void *into, const struct counter *counters)
{
    for (; counters->name; counters++)
        *counts_at(into, counters->offset) = json_get_count(object, counters->name);
}

void figures_to_json(const struct figures *figures, json_t *object)
{
    json_put(object, "started_at", json_time(figures->started_at));
    json_put(object, "seconds", json_real(round(figures->seconds * 1000) / 1000));
    json_put(object, "runs", json_count(figures->runs));
    json_put(object, "rows", json_count(figures->rows));

    uint64_t policies[POLICY_COUNT];
    for (enum policy policy = 0; policy < POLICY_COUNT; policy++)
        policies[policy] = figures_of_policy(figures, policy);
    json_put(object, "policies", json_counts(&policy_words, policies));
    for (const struct word_counts *t = word_counts; t < word_counts + COUNT_OF(word_counts); t++)
        json_put(object, t->name, json_counts(t->words, counts_at(figures, t->offset)));

    struct resolver_figures total = figures_total(figures);
    double rate = figures->seconds > 0 ? (double)total.queries / figures->seconds : 0;
    json_put(object, "queries", json_count(total.queries));
    json_put(object, "retries", json_count(total.retries));
    json_put(object, "queries_per_second", json_real(round(rate * 10) / 10));
    json_put(object, "cache", put_counters(json_object(), &figures->cache, cache_counters));

    json_t *resolvers = json_put(object, "resolvers", json_array());
    for (size_t i = 0; i < figures->resolver_count; i++) {
        const struct resolver_figures *one = &figures->resolvers[i];
        json_t *item = json_add(resolvers, json_object());
        json_put(item, "address", json_text(span_of(one->address)));
        json_put(item, "validates", json_boolean(one->validates));
        put_counters(item, one, resolver_counters);
    }
}

void figures_from_json(struct figures *figures, const json_t *object)
{
    struct tm started = {0};
    const char *text = json_string_value(json_object_get(object, "started_at"));
    if (text && strptime(text, "%Y-%m-%dT%H:%M:%SZ", &started))
        figures->started_at = timegm(&started);
    figures->seconds = json_number_value(json_object_get(object, "seconds"));
    figures->runs = json_get_count(object, "runs");
    figures->rows = json_get_count(object, "rows");

    for (const struct word_counts *t = word_counts; t < word_counts + COUNT_OF(word_counts); t++)
        for (size_t i = 0; i < t->words->count; i++)
            if (t->words->names[i].data)
                counts_at(figures, t->offset)[i] =
                    json_get_count(json_object_get(object, t->name), t->words->names[i].data);
    get_counters(json_object_get(object, "cache"), &figures->cache, cache_counters);

    const json_t *resolvers = json_object_get(object, "resolvers");
    for (size_t i = 0; i < json_array_size(resolvers); i++) {
        const json_t *item = json_array_get(resolvers, i);
        const char *address = json_string_value(json_object_get(item, "address"));
        struct resolver_figures *one = figures_of_resolver(figures, address ? address : "");
        one->validates = json_is_true(json_object_get(item, "validates"));
        get_counters(item, one, resolver_counters);
    }
}
