#include "output/status/figures.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "output/format/json_values.h"
#include "parsers/base/memory.h"

struct figure_member {
    const char *name;
    size_t offset;
};

// clang-format off
#define COUNTER(type, member) {#member, offsetof(struct type, member)}
// clang-format on

static const struct figure_member resolver_counters[] = {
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

static const struct figure_member perspective_counters[] = {
    COUNTER(perspective_figures, corroborations),
    COUNTER(perspective_figures, disagreements),
    {0},
};

static const struct figure_member operator_counters[] = {
    COUNTER(operator_figures, queries),
    COUNTER(operator_figures, failures),
    {0},
};

static const struct figure_member cache_counters[] = {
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
    {"policies", offsetof(struct figures, policies), &policy_words},
    {"decisions", offsetof(struct figures, decisions), &decision_words},
    {"reasons", offsetof(struct figures, reasons), &reason_words},
    {"kinds", offsetof(struct figures, kinds), &kind_words},
    {"dnssec", offsetof(struct figures, dnssec), &dnssec_words},
    {"smimea", offsetof(struct figures, statuses), &status_words},
    {"mail", offsetof(struct figures, mail), &mail_words},
    {"skipped", offsetof(struct figures, skipped), &skip_words},
};

static uint64_t *counts_at(const void *figures, size_t offset)
{
    return (uint64_t *)((char *)figures + offset);
}

#define SET_TEXT(member, text) snprintf(member, sizeof(member), "%s", text)

void figures_free(struct figures *figures)
{
    for (size_t i = 0; i < figures->resolver_count; i++)
        free(figures->resolvers[i]);
    for (size_t i = 0; i < figures->perspective_count; i++)
        free(figures->perspectives[i]);
    free(figures->resolvers);
    free(figures->perspectives);
    free(figures->operators);
    json_decref(figures->sources);
}

struct resolver_figures *figures_of_resolver(struct figures *figures, const char *address)
{
    for (size_t i = 0; i < figures->resolver_count; i++)
        if (strcmp(figures->resolvers[i]->address, address) == 0)
            return figures->resolvers[i];
    struct resolver_figures *added = memory_new(1, sizeof *added);
    SET_TEXT(added->address, address);
    ARRAY_APPEND(figures->resolvers, figures->resolver_count, added);
    return added;
}

struct perspective_figures *figures_of_perspective_at(struct figures *figures, const char *id,
                                                      const char *rir, const char *address,
                                                      const char *tls_name)
{
    struct perspective_figures *found = NULL;
    size_t others = 0;
    for (size_t i = 0; i < figures->perspective_count; i++) {
        struct perspective_figures *one = figures->perspectives[i];
        if (!strcmp(one->id, id) && !strcmp(one->address, address) &&
            !strcmp(one->tls_name, tls_name))
            found = one;
        else
            figures->perspectives[others++] = one;
    }
    found = found ? found : memory_new(1, sizeof *found);
    SET_TEXT(found->id, id);
    SET_TEXT(found->rir, rir);
    SET_TEXT(found->address, address);
    SET_TEXT(found->tls_name, tls_name);
    figures->perspective_count = others;
    ARRAY_APPEND(figures->perspectives, figures->perspective_count, found);
    return found;
}

void figures_add_operator(struct figures *figures, const struct operator_figures *more)
{
    for (size_t i = 0; i < figures->operator_count; i++) {
        struct operator_figures *known = &figures->operators[i];
        if (strcmp(known->name, more->name) == 0) {
            known->queries += more->queries;
            known->failures += more->failures;
            known->limit = more->limit > 0 ? more->limit : known->limit;
            known->seconds_waited += more->seconds_waited;
            return;
        }
    }
    ARRAY_APPEND(figures->operators, figures->operator_count, *more);
}

void figures_add_source(struct figures *figures, const char *address)
{
    figures->sources = figures->sources ? figures->sources : json_array();
    for (size_t i = 0; i < json_array_size(figures->sources); i++)
        if (strcmp(json_string_value(json_array_get(figures->sources, i)), address) == 0)
            return;
    json_add(figures->sources, json_text(span_of(address)));
}

uint64_t figures_errors(const struct figures *figures)
{
    return figures->policies[POLICY_ERROR] + figures->statuses[STATUS_ERROR];
}

uint64_t figures_invalid(const struct figures *figures)
{
    return figures->policies[POLICY_INVALID] + figures->statuses[STATUS_INVALID];
}

struct resolver_figures figures_total(const struct figures *figures)
{
    struct resolver_figures total = {0};
    for (size_t i = 0; i < figures->resolver_count; i++)
        for (const struct figure_member *c = resolver_counters; c->name; c++)
            *counts_at(&total, c->offset) += *counts_at(figures->resolvers[i], c->offset);
    return total;
}

static json_t *put_counters(json_t *object, const void *from, const struct figure_member *counters)
{
    for (; counters->name; counters++)
        json_put(object, counters->name, json_count(*counts_at(from, counters->offset)));
    return object;
}

static void get_counters(const json_t *object, void *into, const struct figure_member *counters)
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
static json_t *operators_to_json(const struct figures *figures)
{
    json_t *list = json_array();
    for (size_t i = 0; i < figures->operator_count; i++) {
        const struct operator_figures *one = &figures->operators[i];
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

static void get_operator(struct figures *figures, const json_t *item)
{
    struct operator_figures one = {
        .limit = json_number_value(json_object_get(item, "limit")),
        .seconds_waited = json_number_value(json_object_get(item, "seconds_waited")),
    };
    SET_TEXT(one.name, text_in(item, "operator"));
    get_counters(item, &one, operator_counters);
    figures_add_operator(figures, &one);
}

/* A perspective has its latest address, the sums over all that it had, and a list of those. */
static void put_perspective(json_t *perspectives, const struct perspective_figures *one)
{
    json_t *whole = json_object_get(perspectives, one->id);
    whole = whole ? whole : json_put(perspectives, one->id, json_object());
    json_put(whole, "resolver", text_or_null(one->address));
    json_put(whole, "rir", text_or_null(one->rir));
    json_put(whole, "tls_name", text_or_null(one->tls_name));
    for (const struct figure_member *c = perspective_counters; c->name; c++)
        json_put(whole, c->name,
                 json_count(json_get_count(whole, c->name) + *counts_at(one, c->offset)));

    json_t *addresses = json_object_get(whole, "addresses");
    addresses = addresses ? addresses : json_put(whole, "addresses", json_array());
    json_t *item = json_add(addresses, json_object());
    json_put(item, "resolver", text_or_null(one->address));
    json_put(item, "tls_name", text_or_null(one->tls_name));
    put_counters(item, one, perspective_counters);
}

/* Release 1.1 wrote no list, and its one address stands in the place of that. */
static void get_perspective(struct figures *figures, const char *id, const json_t *whole)
{
    const json_t *addresses = json_object_get(whole, "addresses");
    for (size_t i = 0; i < (addresses ? json_array_size(addresses) : 1); i++) {
        const json_t *item = addresses ? json_array_get(addresses, i) : whole;
        get_counters(item,
                     figures_of_perspective_at(figures, id, text_in(whole, "rir"),
                                               text_in(item, "resolver"),
                                               text_in(item, "tls_name")),
                     perspective_counters);
    }
}

void figures_to_json(const struct figures *figures, json_t *object)
{
    json_put(object, "started_at", json_time(figures->started_at));
    json_put(object, "seconds", json_real(round(figures->seconds * 1000) / 1000));
    json_put(object, "runs", json_count(figures->runs));
    json_put(object, "rows", json_count(figures->rows));
    json_put(object, "first_expiry", json_time(figures->first_expiry));

    for (const struct word_counts *t = word_counts; t < word_counts + COUNT_OF(word_counts); t++)
        json_put(object, t->name, json_counts(t->words, counts_at(figures, t->offset)));

    struct resolver_figures total = figures_total(figures);
    double rate = figures->seconds > 0 ? (double)total.queries / figures->seconds : 0;
    json_put(object, "queries", json_count(total.queries));
    json_put(object, "retries", json_count(total.retries));
    json_put(object, "queries_per_second", json_tenths(rate));
    if (figures->packets > 0) {
        json_put(object, "packets", json_count(figures->packets));
        json_put(object, "operators", operators_to_json(figures));
    }
    json_put(object, "sources", figures->sources ? json_copy(figures->sources) : json_array());
    json_put(object, "cache", put_counters(json_object(), &figures->cache, cache_counters));

    json_t *resolvers = json_put(object, "resolvers", json_array());
    for (size_t i = 0; i < figures->resolver_count; i++) {
        const struct resolver_figures *one = figures->resolvers[i];
        json_t *item = json_add(resolvers, json_object());
        json_put(item, "address", json_text(span_of(one->address)));
        json_put(item, "validates", json_boolean(one->validates));
        put_counters(item, one, resolver_counters);
    }
    json_t *perspectives = json_put(object, "perspectives", json_object());
    for (size_t i = 0; i < figures->perspective_count; i++)
        put_perspective(perspectives, figures->perspectives[i]);
}

void figures_from_json(struct figures *figures, const json_t *object)
{
    time_t started_at = time_in(object, "started_at");
    figures->started_at = started_at ? started_at : figures->started_at;
    figures->seconds = json_number_value(json_object_get(object, "seconds"));
    figures->runs = json_get_count(object, "runs");
    figures->rows = json_get_count(object, "rows");

    for (const struct word_counts *t = word_counts; t < word_counts + COUNT_OF(word_counts); t++)
        for (size_t i = 0; i < t->words->count; i++)
            if (t->words->names[i].data)
                counts_at(figures, t->offset)[i] =
                    json_get_count(json_object_get(object, t->name), t->words->names[i].data);
    get_counters(json_object_get(object, "cache"), &figures->cache, cache_counters);

    /* Earlier releases did not note it. Their permits lasted for 8 hours or more. */
    figures->first_expiry = time_in(object, "first_expiry");
    if (!figures->first_expiry &&
        figures->decisions[DECISION_PERMIT] + figures->decisions[DECISION_CONDITIONAL] > 0)
        figures->first_expiry = figures->started_at + (time_t)8 * 3600;

    const json_t *operators = json_object_get(object, "operators"), *item;
    const json_t *sources = json_object_get(object, "sources");
    figures->packets = json_get_count(object, "packets");
    for (size_t i = 0; i < json_array_size(operators); i++)
        get_operator(figures, json_array_get(operators, i));
    for (size_t i = 0; json_is_string(item = json_array_get(sources, i)); i++)
        figures_add_source(figures, json_string_value(item));

    const json_t *resolvers = json_object_get(object, "resolvers");
    for (size_t i = 0; i < json_array_size(resolvers); i++) {
        const json_t *entry = json_array_get(resolvers, i);
        struct resolver_figures *one = figures_of_resolver(figures, text_in(entry, "address"));
        one->validates = json_is_true(json_object_get(entry, "validates"));
        get_counters(entry, one, resolver_counters);
    }
    const char *id;
    json_object_foreach(json_object_get(object, "perspectives"), id, item)
    {
        get_perspective(figures, id, item);
    }
}
