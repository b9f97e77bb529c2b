/* The cells that come with a row from its table: those to keep, and those of its request. */
#pragma once

#include "scanner/cli/options.h"

struct row_cells {
    const struct options *options;

    /* Of the row that was last taken. They point into its item. */
    struct span *kept;
    struct request request;
    struct issue_parameter *parameters; /* The request's. */
};

void row_cells_init(struct row_cells *cells, const struct options *options);
void row_cells_free(struct row_cells *cells);

/* Takes a cell for each of the options' extra columns off `item`. A column takes the place of the
 * option for the same parameter. A cell that is empty, NULL or \N supplies nothing. */
void row_cells_take(struct row_cells *cells, struct span *item);
