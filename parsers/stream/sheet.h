/* The rows of a workbook's sheet, as cells, in memory that does not grow with the sheet.
 *
 * A row's `line` is its number in the spreadsheet. Rows without any text are left out. A row has
 * as many cells as the widest so far, and its `text`, which is for showing, has them with commas
 * between. A cell is UTF-8 with LF line ends and no colour codes. A fault is that of the source. */
#pragma once

#include "parsers/base/row.h"
#include "parsers/stream/workbook.h"

enum { SHEET_ROW_MAX = 8 << 20 }; /* The greatest `limit`. */

enum cell_form { CELL_TEXT, CELL_SHARED, CELL_BOOLEAN, CELL_NUMBER, CELL_DATE };

struct sheet {
    bool has_siblings; /* The workbook has other sheets. */
    bool is_refused;   /* Set it if the sheet lacks the column that was asked for. If all of a
                          workbook's do, source_next_member() ends it with a fault. */
    size_t held_count;
    bool ended; /* No row is left to parse. */

    const struct workbook *book;
    struct xml_part part;
    struct buffer held; /* Of rows, each with its own copy of cells and text. */
    size_t held_size, held_cells, held_taken;

    uint64_t row_number;
    size_t column; /* Of the last cell that was begun in this row, from 1. */
    size_t width;
    struct buffer text, cells;
    bool in_row, row_is_ready;
    enum cell_form form;
    bool has_formula, has_value;
};

/* Holds the first rows, until they have `size` bytes, so that they can be looked at before any is
 * taken. They stay valid as long as the sheet. False with a fault. */
bool sheet_hold(struct sheet *sheet, size_t size);

/* One of the `held_count` rows. It is too long if it has more than `limit` bytes. */
struct cell_row sheet_held_row(const struct sheet *sheet, size_t index, size_t limit);

/* Takes the next row, the held ones first. It is valid until the next call. False after the last,
 * or with a fault. */
bool sheet_next(struct sheet *sheet, size_t limit, struct cell_row *row);

/* For the workbook: starts a zeroed sheet. `part` has its zip file, directory and fault. */
bool sheet_start(struct sheet *sheet, const struct workbook *book, struct xml_part part,
                 const char *path);

/* Leaves the sheet zeroed. */
void sheet_free(struct sheet *sheet);
