/* An XLSX workbook as an archive whose members are its sheets. A sheet's cells travel in the form
 * of RFC 4180, and each that could be taken for anything else, such as a comment, is in quotes. So
 * the splitter of tables gives back exactly the cells, and nothing about them is guessed. */
#include <float.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistr.h>

#include "parsers/base/memory.h"
#include "parsers/base/text.h"
#include "parsers/stream/workbook.h"

enum {
    ROWS_MAX = 1 << 20,
    COLUMNS_MAX = 1 << 14,
    ROW_DEPTH = 3, /* Deeper, a <row> places a picture. */
    DAY = 24 * 60 * 60,
    DAYS_MAX = 2958466, /* The year 10000. */
    EPOCH_FROM_1900 = 25569,
    EPOCH_FROM_1904 = 24107,
};

enum cell_form { CELL_TEXT, CELL_SHARED, CELL_BOOLEAN, CELL_NUMBER, CELL_DATE };

struct xlsx {
    struct stream stream;
    struct zip_directory *directory;
    struct workbook book;
    size_t sheets_begun;
    char *sheet_name;
    struct xml_part part;
    bool part_ended;
    struct buffer csv;

    uint64_t rows; /* Begun so far. */
    size_t cells;  /* Begun in this row. */
    size_t commas; /* Written in this row, */
    size_t widest; /* and the most in any. */
    enum cell_form form;
    bool has_formula, has_value, in_phonetics;
};

/* Takes a character, which is `_xHHHH_` where XML could not hold it. */
static void copy_character(struct buffer *out, struct span *text)
{
    size_t size = 1;
    if (text->size >= 7 && span_starts_with(*text, SPAN("_x")) && text->data[6] == '_' &&
        text_while(span_skip(*text, 2), "0123456789abcdefABCDEF") == 4) {
        ucs4_t code = (ucs4_t)strtoul(text->data + 2, NULL, 16);
        int written = u8_uctomb((uint8_t *)buffer_reserve(out, 3), code, 3);
        size = written > 0 ? 7 : 1;
        out->size += written > 0 ? (size_t)written : 0;
    }
    if (size == 1)
        buffer_put_char(out, text->data[0]);
    if (out->data[out->size - 1] == '"')
        buffer_put_char(out, '"');
    *text = span_skip(*text, size);
}

static void put_text(struct buffer *out, struct span text)
{
    bool is_plain = ascii_is_alnum(text.data[0]) && !text_has_any(text, ",\"\r\n") &&
                    !memmem(text.data, text.size, "_x", 2);
    if (is_plain) {
        buffer_put(out, text);
        return;
    }
    buffer_put_char(out, '"');
    while (text.size > 0)
        copy_character(out, &text);
    buffer_put_char(out, '"');
}

/* A date is stored as a count of days, and 1.1 as 1.1000000000000001, which is the same number. */
static void put_number(struct xlsx *xlsx, struct span text)
{
    char room[64], *end;
    snprintf(room, sizeof room, "%.*s", SPAN_ARG(text));
    double number = strtod(room, &end);
    bool is_number = (size_t)(end - room) == text.size;
    if (is_number && xlsx->form == CELL_DATE && number >= 1 && number < DAYS_MAX) {
        time_t epoch = xlsx->book.counts_from_1904 ? EPOCH_FROM_1904 : EPOCH_FROM_1900;
        time_t time = (time_t)(number * DAY + 0.5) - epoch * DAY;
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
    put_text(&xlsx->csv, text);
}

static void put_commas(struct xlsx *xlsx, size_t count)
{
    for (; xlsx->commas < count; xlsx->commas++)
        buffer_put_char(&xlsx->csv, ',');
    xlsx->widest = xlsx->commas > xlsx->widest ? xlsx->commas : xlsx->widest;
}

static void end_cell(struct xlsx *xlsx)
{
    struct span text = buffer_span(&xlsx->part.text);
    if (text.size == 0 && xlsx->has_formula && !(xlsx->form == CELL_TEXT && xlsx->has_value))
        text = SPAN("#N/A"); /* It was never worked out, and must not pass for a blank. */
    else if (text.size > 0 && xlsx->form == CELL_SHARED)
        text = workbook_string(&xlsx->book, text);
    else if (text.size > 0 && xlsx->form == CELL_BOOLEAN)
        text = span_is(text, "0") ? SPAN("FALSE") : SPAN("TRUE");
    if (!text.data)
        xml_part_refuse(&xlsx->part, "a cell refers to a string that is missing");
    if (!text.data || text.size == 0 || xlsx->cells == 0)
        return;
    put_commas(xlsx, xlsx->cells - 1);
    if (xlsx->form == CELL_NUMBER || xlsx->form == CELL_DATE)
        put_number(xlsx, text);
    else
        put_text(&xlsx->csv, text);
}

/* Empty cells are left out, and the letters of a reference such as `AB7` tell the column. */
static void begin_cell(struct xlsx *xlsx, const char **attributes)
{
    size_t column = 0;
    for (const char *c = xml_attribute(attributes, "r");
         text_is_letter(*c) && column <= COLUMNS_MAX; c++)
        column = 26 * column + (size_t)(ascii_lower(*c) - 'a' + 1);
    column = column ? column : xlsx->cells + 1;
    if (column <= xlsx->cells || column > COLUMNS_MAX)
        xml_part_refuse(&xlsx->part, "a cell is out of place");
    xlsx->cells = column;

    struct span type = span_of(xml_attribute(attributes, "t"));
    if (type.size > 0 && !span_is(type, "n"))
        xlsx->form = span_is(type, "s")   ? CELL_SHARED
                     : span_is(type, "b") ? CELL_BOOLEAN
                                          : CELL_TEXT;
    else if (workbook_is_date_style(&xlsx->book, span_of(xml_attribute(attributes, "s"))))
        xlsx->form = CELL_DATE;
    else
        xlsx->form = CELL_NUMBER;
    xlsx->has_formula = xlsx->has_value = false;
    xlsx->part.text.size = 0;
}

/* Empty rows are left out too. As blank lines they let a message count as the spreadsheet does. */
static void begin_row(struct xlsx *xlsx, const char **attributes)
{
    uint64_t number = 0;
    span_to_number(span_of(xml_attribute(attributes, "r")), ROWS_MAX, &number);
    while (++xlsx->rows < number)
        buffer_put_char(&xlsx->csv, '\n');
    xlsx->cells = xlsx->commas = 0;
}

static void on_open(void *context, const char *element, const char **attributes)
{
    struct xlsx *xlsx = context;
    if (strcmp(element, "c") == 0)
        begin_cell(xlsx, attributes);
    else if (strcmp(element, "v") == 0 || strcmp(element, "t") == 0)
        xlsx->has_value = xlsx->part.wants_text = !xlsx->in_phonetics;
    else if (strcmp(element, "row") == 0 && xlsx->part.depth == ROW_DEPTH)
        begin_row(xlsx, attributes);
    else if (strcmp(element, "f") == 0)
        xlsx->has_formula = true;
    else if (strcmp(element, "rPh") == 0)
        xlsx->in_phonetics = true;
}

static void on_close(void *context, const char *element)
{
    struct xlsx *xlsx = context;
    if (strcmp(element, "c") == 0) {
        end_cell(xlsx);
    } else if (strcmp(element, "row") == 0 && xlsx->part.depth == ROW_DEPTH - 1) {
        put_commas(xlsx, xlsx->widest);
        buffer_put_char(&xlsx->csv, '\n');
    } else if (strcmp(element, "rPh") == 0) {
        xlsx->in_phonetics = false;
    }
    if (xlsx->csv.size >= STREAM_BLOCK)
        xml_part_pause(&xlsx->part);
}

static enum source_flow read_sheet(struct stream *stream, int timeout_ms __attribute__((unused)),
                                   struct span *bytes, struct fault *fault)
{
    struct xlsx *xlsx = (struct xlsx *)stream;
    xlsx->part.fault = fault;
    xlsx->csv.size = 0;
    while (xlsx->csv.size == 0 && !xlsx->part_ended) {
        enum source_flow flow = xml_part_advance(&xlsx->part);
        if (flow == FLOW_FAULT)
            return flow;
        xlsx->part_ended = flow == FLOW_END;
    }
    *bytes = buffer_span(&xlsx->csv);
    return bytes->size > 0 ? FLOW_BYTES : FLOW_END;
}

static bool begin_sheet(struct xlsx *xlsx, struct fault *fault)
{
    struct stream *stream = &xlsx->stream;
    const char *name = xlsx->book.sheets[xlsx->sheets_begun].name;
    const char *path = xlsx->book.sheets[xlsx->sheets_begun++].path;
    free(xlsx->sheet_name);
    stream->name = xlsx->sheet_name = memory_printf("%s (%s)", stream->below->name, name);
    stream->ended = xlsx->part_ended = xlsx->in_phonetics = false;
    stream->peeked.size = xlsx->widest = xlsx->rows = 0;
    xml_part_free(&xlsx->part);
    xlsx->part = (struct xml_part){.zip = stream->below,
                                   .directory = xlsx->directory,
                                   .context = xlsx,
                                   .open = on_open,
                                   .close = on_close,
                                   .fault = fault};
    return xml_part_start(&xlsx->part, path ? path : name);
}

/* Passes over charts, and sheets without a row. */
static bool next_sheet(struct stream *stream, struct fault *fault)
{
    struct xlsx *xlsx = (struct xlsx *)stream;
    bool is_first = xlsx->sheets_begun == 0;
    while (xlsx->sheets_begun < xlsx->book.sheet_count && begin_sheet(xlsx, fault)) {
        enum source_flow flow = stream_peek(stream, -1, fault);
        stream->sheets_taken += flow == FLOW_BYTES;
        if (flow != FLOW_END)
            return flow == FLOW_BYTES;
    }
    if (is_first)
        return fault_damage(fault, "%s: the workbook has no rows", stream->below->name);
    if (stream->sheets_taken == 0)
        return fault_usage(fault, "%s: no sheet has the heading that --column gives",
                           stream->below->name);
    for (struct span bytes; stream_read(stream->below, -1, &bytes, fault) == FLOW_BYTES;)
        continue; /* So that the host counts the whole file as read. */
    return false;
}

static void release_xlsx(struct stream *stream)
{
    struct xlsx *xlsx = (struct xlsx *)stream;
    xml_part_free(&xlsx->part);
    zip_directory_close(xlsx->directory);
    workbook_free(&xlsx->book);
    free(xlsx->sheet_name);
    buffer_free(&xlsx->csv);
}

struct stream *stream_open_xlsx(struct stream *below, struct zip_directory *directory,
                                struct fault *fault)
{
    struct xlsx *xlsx = memory_new(1, sizeof *xlsx);
    xlsx->stream = (struct stream){.read = read_sheet,
                                   .next_member = next_sheet,
                                   .release = release_xlsx,
                                   .below = below,
                                   .name = below->name};
    xlsx->directory = directory;
    bool ok = workbook_read(&xlsx->book, below, directory, fault);
    xlsx->stream.sheet_count = xlsx->book.sheet_count;
    if (ok)
        return &xlsx->stream;
    stream_close(&xlsx->stream);
    return NULL;
}
