#include "parsers/format/csv.h"

#include "parsers/format/lines.h"

/* The size of the quoted text that starts `text`, both quotes included. */
static size_t quoted_size(struct span text)
{
    for (size_t i = 1; i < text.size; i++)
        if (text.data[i] == '"' && (++i == text.size || text.data[i] != '"'))
            return i;
    return 0;
}

static struct span unquote(struct buffer *room, struct span quoted)
{
    char *out = room->data + room->size;
    size_t size = 0;
    for (size_t i = 1; i + 1 < quoted.size; i += quoted.data[i] == '"' ? 2 : 1)
        out[size++] = quoted.data[i];
    room->size += size;
    return (struct span){out, size};
}

/* Runs for every cell, where text_while() would cost a call. */
static size_t skip_spaces(struct span text, size_t offset)
{
    while (offset < text.size && text.data[offset] == ' ')
        offset++;
    return offset;
}

/* Takes a cell and its separator from `rest`, which is none after the last. */
static struct span take_cell(struct csv_splitter *csv, struct span *rest)
{
    struct span text = *rest;
    size_t open = skip_spaces(text, 0);
    size_t quoted =
        open < text.size && text.data[open] == '"' ? quoted_size(span_skip(text, open)) : 0;
    size_t plain = quoted ? skip_spaces(text, open + quoted) : 0;

    struct span tail;
    *rest = span_skip(text, plain);
    span_split(rest, csv->separator, &tail);
    if (quoted && tail.size == 0)
        return unquote(&csv->unquoted, span_head(span_skip(text, open), quoted));
    return span_head(text, plain + tail.size);
}

/* As take_cell(), where blanks split the cells. */
static struct span take_word(struct csv_splitter *csv, struct span *rest)
{
    struct span text = text_skip(*rest, " \t");
    size_t quoted = span_starts_with(text, SPAN("\"")) ? quoted_size(text) : 0;
    struct span word = span_head(text, quoted + text_until(span_skip(text, quoted), " \t"));
    *rest = text_skip(span_skip(text, word.size), " \t");
    if (rest->size == 0 || rest->data[0] == '#')
        *rest = SPAN_NONE;
    return quoted && quoted == word.size ? unquote(&csv->unquoted, word) : word;
}

static enum split end_record(struct csv_splitter *csv, struct span last, struct cell_row *row)
{
    *row = (struct cell_row){.record = record_end(&csv->held, last, csv->limit, csv->lines + 1),
                             .spans_lines = csv->inner_lines > 0};
    if (csv->comments) {
        struct span line = text_trim(row->record.text);
        row->has_comment_mark = line.size > 0 && line_is_skipped(line);
    }
    csv->lines += csv->inner_lines + 1;
    csv->inner_lines = 0;
    csv->state = CSV_CELL_START;
    if (row->record.too_long)
        return SPLIT_RECORD;

    row->record.text.size -= span_ends_with(row->record.text, SPAN("\r"));
    csv->unquoted.size = 0;
    buffer_reserve(&csv->unquoted, row->record.text.size); /* So that no cell moves. */
    csv->cells.size = 0;
    for (struct span rest = row->record.text; rest.data; row->count++) {
        struct span cell = csv->separator == ' ' ? take_word(csv, &rest) : take_cell(csv, &rest);
        buffer_put_bytes(&csv->cells, &cell, sizeof cell);
    }
    row->cells = (const struct span *)csv->cells.data;
    return SPLIT_RECORD;
}

/* Follows the quotes over one byte, which is not the end of the record. */
static void advance(struct csv_splitter *csv, char c)
{
    if (csv->state == CSV_HASH && c != '#')
        csv->state = ascii_is_digit(c) ? CSV_PLAIN : CSV_COMMENT;
    if (csv->state == CSV_HASH || csv->state == CSV_COMMENT)
        return;
    if (csv->state == CSV_QUOTED) {
        csv->inner_lines += c == '\n';
        csv->cell_spans_lines |= c == '\n';
        csv->state = c == '"' ? CSV_QUOTE : CSV_QUOTED;
    } else if (c == csv->separator) {
        csv->state = CSV_CELL_START;
    } else if (csv->state == CSV_CELL_START) {
        csv->cell_spans_lines = false;
        csv->state = c == '"' ? CSV_QUOTED : c == ' ' ? CSV_CELL_START : CSV_PLAIN;
    } else if (csv->state == CSV_QUOTE && c == '"') {
        csv->state = CSV_QUOTED;
    } else if (csv->state != CSV_PLAIN) {
        csv->state = c == ' ' || c == '\r' ? CSV_CLOSED : CSV_PLAIN;
        if (csv->state == CSV_PLAIN && csv->cell_spans_lines)
            csv->problem = "a quote is not closed on its line, and the next quote ends no cell";
    }
}

/* The size of the start of `bytes` that leaves the state as it is. */
static size_t inert_size(const struct csv_splitter *csv, struct span bytes)
{
    if (csv->state != CSV_PLAIN && csv->state != CSV_QUOTED)
        return 0;
    char end = (char)(csv->state == CSV_QUOTED ? '"' : csv->separator);
    size_t size = 0;
    while (size < bytes.size && bytes.data[size] != end && bytes.data[size] != '\n')
        size++;
    return size;
}

/* The offset of the line feed that ends the record, or the size of `bytes`. */
static size_t find_end(struct csv_splitter *csv, struct span bytes)
{
    if (csv->held.size == 0) {
        const char *end = memchr(bytes.data, '\n', bytes.size);
        if (end && !memchr(bytes.data, '"', (size_t)(end - bytes.data)))
            return (size_t)(end - bytes.data);
        if (csv->comments && bytes.data[0] == '#')
            csv->state = CSV_HASH;
    }
    size_t i = 0;
    while (i < bytes.size && !csv->problem && (bytes.data[i] != '\n' || csv->state == CSV_QUOTED)) {
        advance(csv, bytes.data[i++]);
        i += inert_size(csv, span_skip(bytes, i));
    }
    return i;
}

enum split csv_next(struct csv_splitter *csv, struct span *bytes, struct cell_row *row)
{
    if (bytes->size == 0)
        return SPLIT_NONE;
    struct span piece = span_head(*bytes, find_end(csv, *bytes));
    if (csv->problem)
        return SPLIT_BROKEN;
    bool ended = piece.size < bytes->size;
    *bytes = span_skip(*bytes, piece.size + ended);
    if (ended)
        return end_record(csv, piece, row);
    record_hold(&csv->held, piece, csv->limit);
    return SPLIT_NONE;
}

enum split csv_finish(struct csv_splitter *csv, struct cell_row *row)
{
    if (csv->state == CSV_QUOTED) {
        csv->problem = "a quote is never closed";
        return SPLIT_BROKEN;
    }
    return csv->held.size > 0 ? end_record(csv, SPAN(""), row) : SPLIT_NONE;
}

void csv_free(struct csv_splitter *csv)
{
    buffer_free(&csv->held);
    buffer_free(&csv->unquoted);
    buffer_free(&csv->cells);
}
