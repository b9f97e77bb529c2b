#include "output/results/panel.h"

#include "output/results/reader.h"
#include "output/results/sorter.h"

struct panel {
    struct sorter *sorter; /* An entry is a name and the index of a file that has it. */
    struct meter *meter;
    struct buffer entry;
    uint16_t file;
    bool file_has_names;
};

static void on_result(void *context, const struct result *row)
{
    struct panel *panel = context;
    meter_count(panel->meter);
    if (result_is_invalid(row))
        return;
    panel->entry.size = 0;
    sorter_put_text(&panel->entry, row->name);
    buffer_put_u16(&panel->entry, panel->file);
    sorter_add(panel->sorter, buffer_span(&panel->entry));
    panel->file_has_names = true;
}

static void read_file(struct panel *panel, const char *path, struct fault *fault)
{
    struct source_host host = meter_begin_reading(panel->meter, &path, 1);
    struct results_options wanted = {.host = &host};
    panel->file_has_names = false;
    if (results_read(path, &wanted, on_result, panel, fault) && !panel->file_has_names)
        fault_fail(fault, "%s: the panel has no names; give --panel the results of a scan",
                   source_name_of(path));
    panel->file++;
}

/* The entries of a name come in the order of the files, so it is in all if none is skipped. */
static bool intersect(struct panel *panel, size_t file_count, struct row_store *rows)
{
    struct buffer *current = &panel->entry;
    size_t next_file = 0;
    bool found = false;
    for (struct span entry; sorter_next(panel->sorter, &entry);) {
        struct cursor in = cursor_over(entry);
        struct span name = sorter_take_text(&in);
        if (!span_equal(name, buffer_span(current))) {
            current->size = next_file = 0;
            buffer_put(current, name);
        }
        if (cursor_u16(&in) == next_file && ++next_file == file_count) {
            row_store_add_to_panel(rows, name);
            found = true;
        }
    }
    return found;
}

void panel_read(const struct string_list *paths, struct row_store *rows, struct meter *meter,
                struct fault *fault)
{
    if (paths->count == 0)
        return;
    struct panel panel = {.sorter = sorter_create(SORTER_MEMORY / 2, fault), .meter = meter};
    for (size_t i = 0; i < paths->count && !fault->kind; i++)
        read_file(&panel, paths->items[i], fault);
    meter_begin(meter, "choosing the panel", 0);
    if (!intersect(&panel, paths->count, rows))
        fault_fail(fault, "the panels have no name in common; give --panel scans of one list");
    sorter_destroy(panel.sorter);
    buffer_free(&panel.entry);
}
