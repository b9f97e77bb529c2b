#include "parsers/stream/sheet.h"

#include <float.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistr.h>

#include "parsers/base/text.h"

enum {
    ROWS_MAX = 1 << 20,
    COLUMNS_MAX = 1 << 14,
    HELD_CELLS_MAX = 1 << 20,
    ROW_DEPTH = 3, /* Deeper, a <row> places a picture. */
    DAY = 24 * 60 * 60,
    DAYS_MAX = 2958466, /* The year 10000. */
    EPOCH_FROM_1900 = 25569,
    EPOCH_FROM_1904 = 24107,
};

/* Appends `text`, in which `_xHHHH_` stands for a character that XML could not hold. */
static void unescape(struct buffer *out, struct span text)
{
    for (size_t size; text.size > 0; text = span_skip(text, size)) {
        bool is_escape =
            text.size >= 7 && span_starts_with(text, SPAN("_x")) && text.data[6] == '_';
        int code = is_escape ? text_hex_value(span_skip(text, 2), 4) : -1;
        int written = code < 0 ? 0 : u8_uctomb((uint8_t *)buffer_reserve(out, 3), (ucs4_t)code, 3);
        const char *next = memchr(text.data + 1, '_', text.size - 1);
        size = written > 0 ? 7 : next ? (size_t)(next - text.data) : text.size;
        if (written > 0)
            out->size += (size_t)written;
        else
            buffer_put(out, span_head(text, size));
    }
}

/* Unifies the line ends and drops the colour codes of text that was pasted into a cell. */
static void normalise_cell(struct buffer *out, size_t start)
{
    struct span rest = span_skip(buffer_span(out), start);
    if (!span_has(rest, '\r') && !span_has(rest, '\033'))
        return;
    out->size = start;
    for (size_t size; rest.size > 0; rest = span_skip(rest, size)) {
        size = text_colour_size(rest);
        if (size > 0 && size <= rest.size)
            continue;
        size = span_starts_with(rest, SPAN("\r\n")) ? 2 : 1;
        out->data[out->size++] = (char)(rest.data[0] == '\r' ? '\n' : rest.data[0]);
    }
}

/* The text may still move, so a cell has only its size until the row is whole. */
static struct span *extend_row(struct sheet *sheet, size_t count)
{
    while (sheet->cells.size < count * sizeof(struct span)) {
        buffer_put_string(&sheet->text, sheet->cells.size > 0 ? "," : "");
        buffer_put_bytes(&sheet->cells, &SPAN_NONE, sizeof(struct span));
    }
    return (struct span *)sheet->cells.data;
}

static void put_cell(struct sheet *sheet, struct span text)
{
    struct span *cell = &extend_row(sheet, sheet->column)[sheet->column - 1];
    size_t start = sheet->text.size;
    sheet->width = sheet->column > sheet->width ? sheet->column : sheet->width;
    if (start > SHEET_ROW_MAX)
        return;
    unescape(&sheet->text, text);
    normalise_cell(&sheet->text, start);
    cell->size = sheet->text.size - start;
}

/* A date is stored as a count of days, and 1.1 as 1.1000000000000001, which is the same number. */
static void put_number(struct sheet *sheet, struct span text)
{
    char room[64], *end;
    snprintf(room, sizeof room, "%.*s", SPAN_ARG(text));
    double number = strtod(room, &end);
    bool is_number = (size_t)(end - room) == text.size;
    if (is_number && sheet->form == CELL_DATE && number >= 1 && number < (double)DAYS_MAX) {
        time_t epoch = sheet->book->counts_from_1904 ? EPOCH_FROM_1904 : EPOCH_FROM_1900;
        time_t time = (time_t)(number * (double)DAY + 0.5) - epoch * DAY;
        struct tm parts;
        if (gmtime_r(&time, &parts))
            text = (struct span){room,
                                 strftime(room, sizeof room, time % DAY ? "%FT%T" : "%F", &parts)};
    } else if (is_number && span_has(text, '.')) {
        int digits = DBL_DIG;
        do
            snprintf(room, sizeof room, "%.*g", digits, number);
        while (digits++ < DBL_DECIMAL_DIG && strtod(room, NULL) != number);
        text = span_of(room);
    }
    put_cell(sheet, text);
}

static void end_cell(struct sheet *sheet)
{
    struct span text = buffer_span(&sheet->part.text);
    if (text.size == 0 && sheet->has_formula && !(sheet->form == CELL_TEXT && sheet->has_value))
        text = SPAN("#N/A"); /* A formula without a value must not pass for a blank. */
    else if (text.size > 0 && sheet->form == CELL_SHARED)
        text = workbook_string(sheet->book, text);
    else if (text.size > 0 && sheet->form == CELL_BOOLEAN)
        text = span_is(text, "0") ? SPAN("FALSE") : SPAN("TRUE");
    if (!text.data)
        xml_part_refuse(&sheet->part, "a cell refers to a string that is missing");
    if (!text.data || text.size == 0)
        return;
    if (sheet->form == CELL_NUMBER || sheet->form == CELL_DATE)
        put_number(sheet, text);
    else
        put_cell(sheet, text);
}

/* Empty cells are left out, and the letters of a reference such as `AB7` tell the column. */
static void begin_cell(struct sheet *sheet, const char **attributes)
{
    size_t column = 0;
    for (const char *c = xml_attribute(attributes, "r");
         text_is_letter(*c) && column <= COLUMNS_MAX; c++)
        column = 26 * column + (size_t)(ascii_lower(*c) - 'a' + 1);
    column = column ? column : sheet->column + 1;
    if (!sheet->in_row || column <= sheet->column || column > COLUMNS_MAX)
        xml_part_refuse(&sheet->part, "a cell is out of place");
    sheet->column = column;

    struct span type = span_of(xml_attribute(attributes, "t"));
    if (type.size > 0 && !span_is(type, "n"))
        sheet->form = span_is(type, "s")   ? CELL_SHARED
                      : span_is(type, "b") ? CELL_BOOLEAN
                                           : CELL_TEXT;
    else if (workbook_is_date_style(sheet->book, span_of(xml_attribute(attributes, "s"))))
        sheet->form = CELL_DATE;
    else
        sheet->form = CELL_NUMBER;
    sheet->has_formula = sheet->has_value = false;
    sheet->part.text.size = 0;
}

static void begin_row(struct sheet *sheet, const char **attributes)
{
    uint64_t number = 0;
    span_to_number(span_of(xml_attribute(attributes, "r")), ROWS_MAX, &number);
    sheet->row_number = number > sheet->row_number ? number : sheet->row_number + 1;
    sheet->column = sheet->text.size = sheet->cells.size = 0;
    sheet->in_row = true;
}

static void on_open(void *context, const char *element, const char **attributes)
{
    struct sheet *sheet = context;
    if (strcmp(element, "c") == 0)
        begin_cell(sheet, attributes);
    else if (strcmp(element, "v") == 0 || strcmp(element, "t") == 0)
        sheet->has_value = sheet->part.wants_text = true;
    else if (strcmp(element, "row") == 0 && sheet->part.depth == ROW_DEPTH)
        begin_row(sheet, attributes);
    else if (strcmp(element, "f") == 0)
        sheet->has_formula = true;
}

static void on_close(void *context, const char *element)
{
    struct sheet *sheet = context;
    if (strcmp(element, "c") == 0) {
        end_cell(sheet);
    } else if (strcmp(element, "row") == 0 && sheet->part.depth == ROW_DEPTH - 1) {
        sheet->in_row = false;
        sheet->row_is_ready = sheet->cells.size > 0;
        if (sheet->row_is_ready)
            xml_part_pause(&sheet->part);
    }
}

/* Parses up to the end of the next row with text. */
static bool parse_row(struct sheet *sheet)
{
    for (sheet->row_is_ready = false; !sheet->row_is_ready;) {
        if (sheet->ended)
            return false;
        sheet->ended = xml_part_advance(&sheet->part) != FLOW_BYTES;
    }
    extend_row(sheet, sheet->width);
    return sheet->part.fault->kind == FAULT_NONE;
}

/* The row that was parsed last, in `cells` and `text`, which are the sheet's own or copies. */
static struct cell_row point_at(const struct sheet *sheet, struct span *cells, const char *text)
{
    for (size_t i = 0, offset = 0; i < sheet->width; offset += cells[i++].size + 1)
        cells[i].data = text + offset;
    return (struct cell_row){
        .record = {.text = {text, sheet->text.size}, .line = sheet->row_number},
        .cells = cells,
        .count = sheet->width};
}

static struct cell_row within(struct cell_row row, size_t limit)
{
    row.record = record_within(row.record.text, limit, row.record.line);
    row.count = row.record.too_long ? 0 : row.count;
    return row;
}

bool sheet_hold(struct sheet *sheet, size_t size)
{
    while (sheet->held_size < size && sheet->held_cells < HELD_CELLS_MAX && parse_row(sheet)) {
        struct buffer copy = {0};
        buffer_put(&copy, buffer_span(&sheet->cells));
        buffer_put(&copy, buffer_span(&sheet->text));
        struct cell_row row =
            point_at(sheet, (struct span *)copy.data, copy.data + sheet->cells.size);
        buffer_put_bytes(&sheet->held, &row, sizeof row);
        sheet->held_count++;
        sheet->held_size += sheet->text.size + 1;
        sheet->held_cells += sheet->width;
    }
    return sheet->part.fault->kind == FAULT_NONE;
}

struct cell_row sheet_held_row(const struct sheet *sheet, size_t index, size_t limit)
{
    return within(((const struct cell_row *)sheet->held.data)[index], limit);
}

bool sheet_next(struct sheet *sheet, size_t limit, struct cell_row *row)
{
    if (sheet->held_taken < sheet->held_count)
        *row = sheet_held_row(sheet, sheet->held_taken++, limit);
    else if (parse_row(sheet))
        *row = within(
            point_at(sheet, (struct span *)sheet->cells.data, buffer_span(&sheet->text).data),
            limit);
    else
        return false;
    return true;
}

bool sheet_start(struct sheet *sheet, const struct workbook *book, struct xml_part part,
                 const char *path)
{
    sheet->book = book;
    sheet->has_siblings = book->sheet_count > 1;
    sheet->part = part;
    sheet->part.context = sheet;
    sheet->part.open = on_open;
    sheet->part.close = on_close;
    return xml_part_start(&sheet->part, path);
}

void sheet_free(struct sheet *sheet)
{
    for (size_t i = 0; i < sheet->held_count; i++)
        free((void *)sheet_held_row(sheet, i, SIZE_MAX).cells);
    buffer_free(&sheet->held);
    xml_part_free(&sheet->part);
    buffer_free(&sheet->text);
    buffer_free(&sheet->cells);
    *sheet = (struct sheet){0};
}
