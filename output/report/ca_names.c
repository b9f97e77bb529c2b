/* The list has a row for each CA certificate, and the subordinates that a CA runs for others list
 * its domain too. So a domain goes to the owner with the most rows that list it, or to all that
 * tie. Owners whose names differ only in case are one. */
#include "output/report/ca_names.h"

#include <stdlib.h>

#include "output/format/json_values.h"
#include "parsers/base/memory.h"
#include "parsers/cert/ccadb.h"

struct ca_names {
    json_t *spellings; /* An owner in lower case, to the first way in which it was written. */
    json_t *rows;      /* A domain, to each of its owners, to the rows that say so. */
    json_t *owners;    /* A domain, to what ca_names_find() gives. */
};

static const char *spelling_of(struct ca_names *names, struct span owner)
{
    json_t *written = memory_check(json_text(owner));
    char *folded = memory_printf("%s", json_string_value(written));
    for (char *c = folded; *c; c++)
        *c = ascii_lower(*c);
    json_t *first = json_object_get(names->spellings, folded);
    if (!first)
        first = json_put(names->spellings, folded, json_incref(written));
    json_decref(written);
    free(folded);
    return json_string_value(first);
}

static void on_entry(void *context, const struct ccadb_entry *entry)
{
    struct ca_names *names = context;
    if (entry->owner.size == 0)
        return;
    const char *owner = spelling_of(names, entry->owner);
    for (struct span rest = entry->domains, domain;
         rest.size > 0 && span_split(&rest, ' ', &domain);) {
        char *key = memory_printf("%.*s", SPAN_ARG(domain));
        json_t *rows = json_object_get(names->rows, key);
        rows = rows ? rows : json_put(names->rows, key, json_object());
        json_put(rows, owner, json_count(json_get_count(rows, owner) + 1));
        free(key);
    }
}

static json_t *choose_owners(json_t *rows)
{
    struct buffer chosen = {0};
    json_int_t most = 0;
    for (void *at = json_object_iter(rows); at; at = json_object_iter_next(rows, at)) {
        json_int_t count = json_integer_value(json_object_iter_value(at));
        if (count > most) {
            most = count;
            chosen.size = 0;
        }
        if (count == most)
            buffer_printf(&chosen, "%s%s", chosen.size > 0 ? "\n" : "", json_object_iter_key(at));
    }
    json_t *owners = json_stringn(buffer_span(&chosen).data, chosen.size);
    buffer_free(&chosen);
    return owners;
}

struct ca_names *ca_names_read(const char *path, struct fault *fault)
{
    struct ca_names *names = memory_new(1, sizeof *names);
    *names = (struct ca_names){
        .spellings = json_object(), .rows = json_object(), .owners = json_object()};
    if (!ccadb_read(path, CCADB_BY_OWNER, on_entry, names, fault)) {
        ca_names_destroy(names);
        return NULL;
    }
    for (void *at = json_object_iter(names->rows); at; at = json_object_iter_next(names->rows, at))
        json_put(names->owners, json_object_iter_key(at),
                 choose_owners(json_object_iter_value(at)));
    return names;
}

void ca_names_destroy(struct ca_names *names)
{
    if (!names)
        return;
    json_decref(names->spellings);
    json_decref(names->rows);
    json_decref(names->owners);
    free(names);
}

struct span ca_names_find(const struct ca_names *names, struct span issuer)
{
    return span_of(json_string_value(json_object_getn(names->owners, issuer.data, issuer.size)));
}
