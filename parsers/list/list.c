/* Reads a list: one identifier a line, perhaps below a title and a header. */
#include <inttypes.h>
#include <stdlib.h>

#include "parsers/format/json_tree.h"
#include "parsers/list/cell.h"
#include "parsers/list/columns.h"
#include "parsers/list/layouts.h"

enum { TITLE_LINES_MAX = 8 };

struct list_layout {
    struct list_reader *reader;
    struct span heading;  /* None if there is no header. */
    uint64_t header_line; /* This line and those above it are no rows. */
    struct buffer unquoted;
    struct json_tree json;
};

/* A comment's mark follows a blank. After a semicolon, another identifier may follow instead. */
struct span list_strip_comment(struct span line)
{
    for (size_t i = 1; i < line.size; i++) {
        struct span tail = span_skip(line, i);
        if (!line_starts_with_mark(tail))
            continue;
        struct span head = text_trim(span_head(line, i));
        if (head.size == i)
            continue;
        if (tail.data[0] == '#')
            return cell_is_identifier(head) || !cell_is_identifier(line) ? head : line;
        if (tail.data[0] != ';')
            return cell_is_wanted(NULL, head) ? head : line;
        if (!memchr(tail.data + 1, ';', tail.size - 1) && !text_has_any(tail, "@:") &&
            !text_has_dotted_name(tail))
            return cell_is_wanted(NULL, head) ? head : line;
    }
    return line;
}

/* A table of one column may have its cells quoted, and JSON Lines may be bare strings. */
static struct span unquote(struct list_layout *list, struct span line)
{
    if (line.size < 2 || line.data[0] != '"' || line.data[line.size - 1] != '"')
        return line;
    const struct json_node *string =
        span_has(line, '\\') ? json_tree_parse(&list->json, line) : NULL;
    if (string)
        return string->text;
    list->unquoted.size = 0;
    for (size_t i = 1; i + 1 < line.size; i++) {
        if (line.data[i] == '"' && line.data[++i] != '"')
            return line;
        buffer_put_char(&list->unquoted, line.data[i]);
    }
    return buffer_span(&list->unquoted);
}

/* Removes a line's quotes and comment. A sheet's cell has neither. */
static struct span cell_of(struct list_layout *list, struct span line)
{
    return list->reader->sheet ? line : text_trim(unquote(list, list_strip_comment(line)));
}

/* A phrase that only mentions domains may be a faulty row, so it is no heading. */
static bool is_heading(struct span cell)
{
    enum heading heading = cell_heading(NULL, cell);
    return !cell_is_identifier(cell) &&
           (heading == HEADING_NAMES ||
            (heading == HEADING_MENTIONS && span_has(cell, '_') && cell_is_single_label(cell)));
}

bool list_check_title(struct list_reader *reader, const struct record *title, bool is_host)
{
    struct span text = text_trim(title->text);
    struct span first = text_before(text, " ");
    bool may_be_row =
        is_host || cell_mentions_mailbox(text) || cell_is_identifier(first) ||
        (first.size == text.size && (text_has_dotted_name(text) || span_find(text, SPAN("::"))));
    return !may_be_row || !reader_is_guessing(reader) ||
           reader_refuse(reader,
                         "line %" PRIu64 " could be a title or a row; give --column if it is a "
                         "title, or --input-format list if every line is a row",
                         title->line);
}

static bool refuse_header(struct list_layout *list, struct span word)
{
    return reader_refuse(list->reader,
                         "\"%.*s\" could be a header or a name; give --column with that word if it "
                         "is a header, or else --input-format list",
                         SPAN_ARG(text_excerpt(word)));
}

/* Looks for the header among the lines above the first identifier. */
static bool find_header(struct list_layout *list)
{
    struct list_reader *reader = list->reader;
    struct sample_rows rest = reader_sample_rows(reader, NO_SEPARATOR);
    struct record line;
    const char *column = reader->settings->column;

    for (size_t n = 0; n <= TITLE_LINES_MAX && sample_next_line(&rest, &line); n++) {
        struct span cell = cell_of(list, line.text);
        bool named = column_is_name(column) && span_equal_nocase(cell, span_of(column));
        if (!named && cell_is_wanted(NULL, cell))
            break;
        if (!named && (reader->settings->format || !is_heading(cell)))
            continue;
        struct sample_rows ahead = rest;
        struct record below;
        struct span next = sample_next_line(&ahead, &below) ? cell_of(list, below.text) : SPAN("");
        bool may_be_name = cell_is_single_label(next)
                               ? cell_is_usual_host(cell) || cell_is_heading_or_tld(cell)
                               : cell_is_usual_host(cell) && cell_kind(next) == KIND_DOMAIN;
        if (!named && may_be_name)
            return refuse_header(list, cell);
        list->heading = line.text;
        list->header_line = line.line;
        if (named) /* Otherwise this may be a title, such as `Domain list`, above the header. */
            break;
    }
    return true;
}

/* The only single label of a list, on its first line, may be a header in words that are not known.
 */
static bool check_first_line(struct list_layout *list)
{
    const struct column_counts *cells = &list->reader->column;
    struct sample_rows rest = reader_sample_rows(list->reader, NO_SEPARATOR);
    struct record first;
    if (list->heading.data || !reader_is_guessing(list->reader) || cells->labels != 1 ||
        cells->identifiers == 0 || !sample_next_line(&rest, &first))
        return true;
    struct span word = cell_of(list, first.text);
    bool is_name = cell_is_usual_tld(word) || span_has(word, '.') || cell_is_placeholder(word);
    return is_name || !cell_is_single_label(word) || refuse_header(list, word);
}

/* Checks that the options name no column but the only one. */
static bool check_columns(struct list_layout *list)
{
    const struct input_settings *settings = list->reader->settings;
    struct columns columns = {0};
    size_t index;
    columns_add(&columns, list->heading.data ? cell_of(list, list->heading) : SPAN_NONE);
    if (settings->column)
        columns_require(&columns, list->reader, settings->column, &index);
    free(columns_require_extras(&columns, list->reader));
    columns_free(&columns);
    return reader_ok(list->reader);
}

/* Whether `line` is the title or the header, which comes again where files were joined. */
static bool is_above_rows(struct list_layout *list, const struct record *line)
{
    return line->line < list->header_line || span_equal(text_trim(line->text), list->heading);
}

/* The one column is every extra column too. */
static struct span as_extras(struct list_reader *reader, struct span cell)
{
    for (size_t i = 0; i < reader->settings->extra_count; i++)
        reader->extras[i] = cell;
    return cell;
}

static bool read_line(void *context, const struct record *line)
{
    struct list_layout *list = context;
    struct span text = text_trim(line->text);
    if (line->too_long && !line_starts_with_mark(text))
        return reader_reject_too_long(list->reader, line);
    if (line_is_skipped(text) || is_above_rows(list, line))
        return true;
    if (text.data[0] == '"' || !text_is_one_word(text))
        text = cell_of(list, text);
    return reader_emit(list->reader, as_extras(list->reader, text));
}

/* A sheet's list is its first column, and any identifier beside that. */
static bool read_cells(void *context, const struct cell_row *row)
{
    struct list_layout *list = context;
    if (row->record.too_long)
        return reader_reject_too_long(list->reader, &row->record);
    for (size_t i = is_above_rows(list, &row->record) ? row->count : 0; i < row->count; i++) {
        struct span cell = text_trim(row->cells[i]);
        if ((i == 0 ? cell.size > 0 : cell_is_wanted(NULL, cell)) &&
            !reader_emit_cell(list->reader, as_extras(list->reader, cell), SPAN_NONE))
            return false;
    }
    return true;
}

/* Checks the title, and counts the rows of the sample. */
static bool examine_sample(struct list_layout *list)
{
    struct list_reader *reader = list->reader;
    struct sample_rows rest = reader_sample_rows(reader, NO_SEPARATOR);
    struct record line;
    size_t title_labels = 0;
    for (size_t n = 0; n < SAMPLE_RECORDS && sample_next_line(&rest, &line); n++) {
        struct span cell = cell_of(list, line.text);
        if (line.line > list->header_line)
            cell_count(&reader->column, NULL, cell);
        else if (!span_equal(line.text, list->heading) &&
                 !list_check_title(reader, &line,
                                   cell_is_like_host(cell) ||
                                       (cell_is_single_label(cell) && ++title_labels > 1)))
            return false;
    }
    reader->column.is_bare = !list->heading.data;

    /* A heading may be written as a comment: `#host_rev`. */
    struct span first = text_trim(text_before(reader->sample, "\n"));
    bool is_commented = text_take_prefix(&first, SPAN("#")) && text_is_one_word(text_trim(first));
    if (!reader_check_column(reader, is_commented ? first : list->heading))
        return false;
    reader->column.addresses = 0; /* A list may mix them with names of any kind. */
    return check_first_line(list);
}

bool list_read(struct list_reader *reader)
{
    struct list_layout list = {.reader = reader};
    struct sample_rows rest = reader_sample_rows(reader, NO_SEPARATOR);
    if (reader->sample_is_all && !sample_next_line(&rest, &(struct record){0})) {
        reader_warn(reader, "there are no rows");
        return true;
    }

    bool ok = find_header(&list) && check_columns(&list) && examine_sample(&list);
    if (ok) {
        reader_note(reader, "a list, one identifier a line%s%.*s",
                    list.heading.data ? ", below the header " : "",
                    SPAN_ARG(list.heading.data ? text_excerpt(list.heading) : SPAN("")));
        ok = reader->sheet ? reader_each_row(reader, NO_SEPARATOR, read_cells, &list)
                           : reader_each_line(reader, read_line, &list);
    }
    buffer_free(&list.unquoted);
    json_tree_free(&list.json);
    return ok;
}
