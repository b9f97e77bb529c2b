#include "output/status/stats.h"

#include <math.h>
#include <stdio.h>

#include "output/format/json_values.h"
#include "parsers/base/memory.h"

struct counter_field {
    const char *name;
    size_t offset;
};

// clang-format off
#define COUNTER(type, member) {#member, offsetof(struct type, member)}
// clang-format on

static const struct counter_field resolver_counters[] = {
    COUNTER(resolver_stats, queries),
    COUNTER(resolver_stats, retries),
    COUNTER(resolver_stats, over_tcp),
    COUNTER(resolver_stats, answers),
    COUNTER(resolver_stats, timeouts),
    COUNTER(resolver_stats, failures),
    COUNTER(resolver_stats, probes),
    COUNTER(resolver_stats, times_set_aside),
    {0},
};

static const struct counter_field perspective_counters[] = {
    COUNTER(perspective_stats, corroborations),
    COUNTER(perspective_stats, disagreements),
    {0},
};

static const struct counter_field operator_counters[] = {
    COUNTER(operator_stats, queries),
    COUNTER(operator_stats, failures),
    {0},
};

static const struct counter_field cache_counters[] = {
    COUNTER(cache_stats, hits),
    COUNTER(cache_stats, waits),
    COUNTER(cache_stats, misses),
    COUNTER(cache_stats, evictions),
    {0},
};

/* An array of counts, one for each word of a vocabulary. */
static const struct word_counts {
    const char *name;
    size_t offset;
    const struct vocabulary *words;
} word_counts[] = {
    {"policies", offsetof(struct stats, policies), &policy_words},
    {"decisions", offsetof(struct stats, decisions), &decision_words},
    {"reasons", offsetof(struct stats, reasons), &reason_words},
    {"kinds", offsetof(struct stats, kinds), &kind_words},
    {"dnssec", offsetof(struct stats, dnssec), &dnssec_words},
    {"smimea", offsetof(struct stats, statuses), &status_words},
    {"mail", offsetof(struct stats, mail), &mail_words},
    {"skipped", offsetof(struct stats, skipped), &skip_words},
};

static uint64_t *counts_at(const void *stats, size_t offset)
{
    return (uint64_t *)((char *)stats + offset);
}

void stats_free(struct stats *stats)
{
    dns_stats_free(&stats->dns);
    json_decref(stats->sources);
}

void stats_add_source(struct stats *stats, const char *address)
{
    stats->sources = stats->sources ? stats->sources : json_array();
    for (size_t i = 0; i < json_array_size(stats->sources); i++)
        if (strcmp(json_string_value(json_array_get(stats->sources, i)), address) == 0)
            return;
    json_add(stats->sources, json_text(span_of(address)));
}

uint64_t stats_errors(const struct stats *stats)
{
    return stats->policies[POLICY_ERROR] + stats->statuses[STATUS_ERROR];
}

uint64_t stats_invalid(const struct stats *stats)
{
    return stats->policies[POLICY_INVALID] + stats->statuses[STATUS_INVALID];
}

struct resolver_stats stats_total(const struct stats *stats)
{
    struct resolver_stats total = {0};
    for (size_t i = 0; i < stats->dns.resolver_count; i++)
        for (const struct counter_field *c = resolver_counters; c->name; c++)
            *counts_at(&total, c->offset) += *counts_at(stats->dns.resolvers[i], c->offset);
    return total;
}

static json_t *put_counters(json_t *object, const void *from, const struct counter_field *counters)
{
    for (; counters->name; counters++)
        json_put(object, counters->name, json_count(*counts_at(from, counters->offset)));
    return object;
}

static void get_counters(const json_t *object, void *into, const struct counter_field *counters)
{
    for (; counters->name; counters++)
        *counts_at(into, counters->offset) = json_get_count(object, counters->name);
}

static json_t *text_or_null(const char *text)
{
    return json_text(span_of(*text ? text : NULL));
}

/* "" unless `object` has a string there. */
static const char *text_in(const json_t *object, const char *key)
{
    const char *text = json_get_text(object, key).data;
    return text ? text : "";
}

/* 0 unless `object` has a time there. */
static time_t time_in(const json_t *object, const char *key)
{
    struct tm parts = {0};
    return strptime(text_in(object, key), "%Y-%m-%dT%H:%M:%SZ", &parts) ? timegm(&parts) : 0;
}

static json_t *json_tenths(double number)
{
    return json_real(round(number * 10) / 10);
}

/* The one with most queries first. */
static json_t *operators_to_json(const struct stats *stats)
{
    json_t *list = json_array();
    for (size_t i = 0; i < stats->dns.operator_count; i++) {
        const struct operator_stats *one = &stats->dns.operators[i];
        json_t *item = json_object();
        json_put(item, "operator", text_or_null(one->name));
        put_counters(item, one, operator_counters);
        json_put(item, "limit", one->limit > 0 ? json_tenths(one->limit) : json_null());
        json_put(item, "seconds_waited", json_tenths(one->seconds_waited));
        size_t place = 0;
        while (place < i && json_get_count(json_array_get(list, place), "queries") >= one->queries)
            place++;
        memory_check(json_array_insert_new(list, place, item) == 0 ? list : NULL);
    }
    return list;
}

static void get_operator(struct stats *stats, const json_t *item)
{
    struct operator_stats one = {
        .limit = json_number_value(json_object_get(item, "limit")),
        .seconds_waited = json_number_value(json_object_get(item, "seconds_waited")),
    };
    snprintf(one.name, sizeof one.name, "%s", text_in(item, "operator"));
    get_counters(item, &one, operator_counters);
    stats_add_operator(&stats->dns, &one);
}

/* A perspective's object has its latest address, its totals, and a list of all its addresses. */
static void put_perspective(json_t *perspectives, const struct perspective_stats *one)
{
    json_t *whole = json_object_get(perspectives, one->id);
    whole = whole ? whole : json_put(perspectives, one->id, json_object());
    json_put(whole, "resolver", text_or_null(one->address));
    json_put(whole, "rir", text_or_null(one->rir));
    json_put(whole, "tls_name", text_or_null(one->tls_name));
    for (const struct counter_field *c = perspective_counters; c->name; c++)
        json_put(whole, c->name,
                 json_count(json_get_count(whole, c->name) + *counts_at(one, c->offset)));

    json_t *addresses = json_object_get(whole, "addresses");
    addresses = addresses ? addresses : json_put(whole, "addresses", json_array());
    json_t *item = json_add(addresses, json_object());
    json_put(item, "resolver", text_or_null(one->address));
    json_put(item, "tls_name", text_or_null(one->tls_name));
    put_counters(item, one, perspective_counters);
}

/* Release 1.1 wrote no `addresses`. Its single address is in the perspective itself. */
static void get_perspective(struct stats *stats, const char *id, const json_t *whole)
{
    const json_t *addresses = json_object_get(whole, "addresses");
    for (size_t i = 0; i < (addresses ? json_array_size(addresses) : 1); i++) {
        const json_t *item = addresses ? json_array_get(addresses, i) : whole;
        get_counters(item,
                     stats_of_perspective_at(&stats->dns, id, text_in(whole, "rir"),
                                             text_in(item, "resolver"), text_in(item, "tls_name")),
                     perspective_counters);
    }
}

void stats_to_json(const struct stats *stats, json_t *object)
{
    json_put(object, "started_at", json_time(stats->started_at));
    json_put(object, "seconds", json_real(round(stats->seconds * 1000) / 1000));
    json_put(object, "runs", json_count(stats->runs));
    json_put(object, "rows", json_count(stats->rows));
    json_put(object, "first_expiry", json_time(stats->first_expiry));

    for (const struct word_counts *t = word_counts; t < word_counts + COUNT_OF(word_counts); t++)
        json_put(object, t->name, json_counts(t->words, counts_at(stats, t->offset)));

    struct resolver_stats total = stats_total(stats);
    double rate = stats->seconds > 0 ? (double)total.queries / stats->seconds : 0;
    json_put(object, "queries", json_count(total.queries));
    json_put(object, "retries", json_count(total.retries));
    json_put(object, "queries_per_second", json_tenths(rate));
    if (stats->dns.packets > 0) {
        json_put(object, "packets", json_count(stats->dns.packets));
        json_put(object, "operators", operators_to_json(stats));
    }
    json_put(object, "sources", stats->sources ? json_copy(stats->sources) : json_array());
    json_put(object, "cache", put_counters(json_object(), &stats->dns.cache, cache_counters));

    json_t *resolvers = json_put(object, "resolvers", json_array());
    for (size_t i = 0; i < stats->dns.resolver_count; i++) {
        const struct resolver_stats *one = stats->dns.resolvers[i];
        json_t *item = json_add(resolvers, json_object());
        json_put(item, "address", json_text(span_of(one->address)));
        json_put(item, "validates", json_boolean(one->validates));
        put_counters(item, one, resolver_counters);
    }
    json_t *perspectives = json_put(object, "perspectives", json_object());
    for (size_t i = 0; i < stats->dns.perspective_count; i++)
        put_perspective(perspectives, stats->dns.perspectives[i]);
}

void stats_from_json(struct stats *stats, const json_t *object)
{
    time_t started_at = time_in(object, "started_at");
    stats->started_at = started_at ? started_at : stats->started_at;
    stats->seconds = json_number_value(json_object_get(object, "seconds"));
    stats->runs = json_get_count(object, "runs");
    stats->rows = json_get_count(object, "rows");

    for (const struct word_counts *t = word_counts; t < word_counts + COUNT_OF(word_counts); t++)
        for (size_t i = 0; i < t->words->count; i++)
            if (t->words->names[i].data)
                counts_at(stats, t->offset)[i] =
                    json_get_count(json_object_get(object, t->name), t->words->names[i].data);
    get_counters(json_object_get(object, "cache"), &stats->dns.cache, cache_counters);

    /* Earlier releases did not store `first_expiry`. Their permits lasted for 8 hours or more. */
    stats->first_expiry = time_in(object, "first_expiry");
    if (!stats->first_expiry &&
        stats->decisions[DECISION_PERMIT] + stats->decisions[DECISION_CONDITIONAL] > 0)
        stats->first_expiry = stats->started_at + (time_t)8 * 3600;

    const json_t *operators = json_object_get(object, "operators"), *item;
    const json_t *sources = json_object_get(object, "sources");
    stats->dns.packets = json_get_count(object, "packets");
    for (size_t i = 0; i < json_array_size(operators); i++)
        get_operator(stats, json_array_get(operators, i));
    for (size_t i = 0; json_is_string(item = json_array_get(sources, i)); i++)
        stats_add_source(stats, json_string_value(item));

    const json_t *resolvers = json_object_get(object, "resolvers");
    for (size_t i = 0; i < json_array_size(resolvers); i++) {
        const json_t *entry = json_array_get(resolvers, i);
        struct resolver_stats *one = stats_of_resolver(&stats->dns, text_in(entry, "address"));
        one->validates = json_is_true(json_object_get(entry, "validates"));
        get_counters(entry, one, resolver_counters);
    }
    const char *id;
    json_object_foreach(json_object_get(object, "perspectives"), id, item)
    {
        get_perspective(stats, id, item);
    }
}
