#include "scanner/commands/row_cells.h"

#include <stdlib.h>

#include "parsers/base/memory.h"

void row_cells_init(struct row_cells *cells, const struct options *options)
{
    *cells = (struct row_cells){
        .options = options,
        .kept = memory_new(options->kept_columns.count, sizeof *cells->kept),
        .parameters = memory_new(options->parameter_columns.count + options->parameter_count,
                                 sizeof *cells->parameters),
    };
}

void row_cells_free(struct row_cells *cells)
{
    free(cells->kept);
    free(cells->parameters);
}

/* As databases export the lack of a value. */
static bool is_null(struct span cell)
{
    return span_equal_nocase(cell, SPAN("NULL")) || span_is(cell, "\\N");
}

void row_cells_take(struct row_cells *cells, struct span *item)
{
    const struct options *options = cells->options;
    for (size_t i = 0; i < options->kept_columns.count; i++)
        cells->kept[i] = item_take(item);

    const struct span_list *tags = &options->parameter_column_tags;
    struct request common = options_request(options), own = {common.issuer, cells->parameters, 0};
    for (size_t i = 0; i < tags->count; i++) {
        struct span cell = text_trim(item_take(item));
        if (cell.size > 0 && !is_null(cell))
            cells->parameters[own.count++] = (struct issue_parameter){tags->items[i], cell};
    }
    cells->request = own;
    for (size_t i = 0; i < common.count; i++)
        if (!span_list_has(tags, common.parameters[i].tag))
            cells->parameters[cells->request.count++] = common.parameters[i];
}
