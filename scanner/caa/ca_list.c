#include "scanner/caa/ca_list.h"

#include <stdlib.h>
#include <xxhash.h>

#include "parsers/base/memory.h"
#include "parsers/cert/ccadb.h"

static void free_ca(struct listed_ca *ca)
{
    buffer_free(&ca->key_id);
    buffer_free(&ca->owner);
    buffer_free(&ca->domains);
    free(ca->profile.names.items);
}

void ca_list_free(struct ca_list *list)
{
    for (size_t i = 0; i < list->count; i++)
        free_ca(&list->items[i]);
    free(list->items);
}

static void add_entry(void *context, const struct ccadb_entry *entry)
{
    struct ca_list *list = context;
    struct listed_ca ca = {.place = list->count};
    if (entry->key_id.size == 0)
        return;
    buffer_put(&ca.key_id, entry->key_id);
    buffer_put(&ca.owner, entry->owner);
    buffer_put(&ca.domains, entry->domains);
    ARRAY_APPEND(list->items, list->count, ca);
}

static int compare_key(const void *key_id, const void *ca)
{
    return span_compare(*(const struct span *)key_id,
                        buffer_span(&((const struct listed_ca *)ca)->key_id));
}

static int compare_cas(const void *a, const void *b)
{
    const struct listed_ca *first = a, *second = b;
    struct span key_id = buffer_span(&first->key_id);
    int order = compare_key(&key_id, second);
    return order ? order : (first->place > second->place) - (first->place < second->place);
}

static void add_domains(struct buffer *domains, struct span more)
{
    for (struct span domain; more.size > 0 && span_split(&more, ' ', &domain);) {
        struct span rest = buffer_span(domains), known = SPAN_NONE;
        while (!span_equal(known, domain) && span_split(&rest, ' ', &known))
            continue;
        if (!span_equal(known, domain))
            buffer_printf(domains, "%s%.*s", domains->size > 0 ? " " : "", SPAN_ARG(domain));
    }
}

static void merge_equal_keys(struct ca_list *list)
{
    size_t count = 1;
    qsort(list->items, list->count, sizeof *list->items, compare_cas);
    for (struct listed_ca *ca = list->items + 1; ca < list->items + list->count; ca++) {
        struct listed_ca *last = &list->items[count - 1];
        if (span_equal(buffer_span(&last->key_id), buffer_span(&ca->key_id))) {
            add_domains(&last->domains, buffer_span(&ca->domains));
            free_ca(ca);
        } else {
            list->items[count++] = *ca;
        }
    }
    list->count = count;
}

static void make_profile(struct listed_ca *ca, const struct issuer_profile *common)
{
    struct span_list names = {0};
    struct span rest = buffer_span(&ca->domains), domain;
    while (rest.size > 0 && span_split(&rest, ' ', &domain))
        ARRAY_APPEND(names.items, names.count, domain);
    ca->profile = *common;
    ca->profile.names = names;
}

bool ca_list_load(struct ca_list *list, const char *path, const struct issuer_profile *common,
                  uint64_t *digest, struct fault *fault)
{
    *list = (struct ca_list){0};
    if (!ccadb_read(path, CCADB_BY_KEY_ID, add_entry, list, fault) || list->count == 0)
        return fault_fail(fault, "%s: lists no CA with a key identifier", path);
    merge_equal_keys(list);
    *digest = 0;
    for (struct listed_ca *ca = list->items; ca < list->items + list->count; ca++) {
        make_profile(ca, common);
        const struct buffer *parts[] = {&ca->key_id, &ca->owner, &ca->domains};
        for (size_t i = 0; i < COUNT_OF(parts); i++)
            *digest = XXH3_64bits_withSeed(parts[i]->data, parts[i]->size, *digest);
    }
    return true;
}

const struct listed_ca *ca_list_find(const struct ca_list *list, struct span key_id)
{
    return bsearch(&key_id, list->items, list->count, sizeof *list->items, compare_key);
}
