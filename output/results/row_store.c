/* Keeps packed rows in a sorter. A name of the panel is an entry too: the name and a NUL, which
 * sorts just before the rows of that name. */
#include "output/results/row_store.h"

#include <stdlib.h>

#include "output/results/sorter.h"
#include "parsers/base/memory.h"

struct row_store {
    struct sorter *sorter;
    struct meter *meter;
    struct row_tally tally;
    struct result rows[2]; /* In turns: the last row returned, and the next. */
    struct buffer packed[2];
    size_t turn;
    struct buffer panel_entry; /* The panel's last entry so far. */
};

struct row_store *row_store_create(struct meter *meter, struct fault *fault)
{
    struct row_store *store = memory_new(1, sizeof *store);
    store->sorter = sorter_create(SORTER_MEMORY, fault);
    store->meter = meter;
    return store;
}

void row_store_destroy(struct row_store *store)
{
    sorter_destroy(store->sorter);
    buffer_free(&store->packed[0]);
    buffer_free(&store->packed[1]);
    buffer_free(&store->panel_entry);
    free(store);
}

void row_store_add(struct row_store *store, const struct result *row)
{
    sorter_add(store->sorter, result_pack(row, store->packed));
    store->tally.added++;
    meter_count(store->meter);
}

void row_store_add_to_panel(struct row_store *store, struct span name)
{
    store->packed->size = 0;
    sorter_put_text(store->packed, name);
    sorter_add(store->sorter, buffer_span(store->packed));
    store->tally.added_to_panel++;
    meter_count(store->meter);
}

/* `best` sorts before `row`. Even so, `row` is kept if only it has an answer for MX. */
static bool replaces(const struct result *best, const struct result *row)
{
    if (row->number == 0 || row->number != best->number || result_compare(row, best) != 0)
        return false;
    bool loses_mail = result_mx_failed(best) && row->mail.size > 0 && !result_mx_failed(row);
    bool has_expired = row->valid_until && result_has_expired(row, best->checked_at);
    return (result_is_incomplete(row) || has_expired) && !loses_mail;
}

const struct result *row_store_next(void *row_store)
{
    struct row_store *store = row_store;
    for (struct span entry; sorter_next(store->sorter, &entry);) {
        struct span name = span_head(entry, strlen(entry.data) + 1);
        bool on_panel = span_equal(name, buffer_span(&store->panel_entry));
        if (name.size == entry.size) {
            store->tally.panel_names += !on_panel;
            store->panel_entry.size = 0;
            buffer_put(&store->panel_entry, entry);
            continue;
        }
        meter_count(store->meter);
        struct result *row = &store->rows[store->turn];
        result_unpack(row, entry, &store->packed[store->turn]);
        if (store->tally.added_to_panel > 0 && !on_panel) {
            store->tally.off_panel++;
        } else if (replaces(&store->rows[!store->turn], row)) {
            store->tally.replaced++;
        } else {
            store->turn = !store->turn;
            return row;
        }
    }
    return NULL;
}

void row_store_rewind(struct row_store *store)
{
    sorter_rewind(store->sorter);
    store->tally.replaced = store->tally.off_panel = store->tally.panel_names = 0;
    store->rows[!store->turn].number = store->panel_entry.size = 0;
}

struct row_tally row_store_tally(const struct row_store *store)
{
    return store->tally;
}
