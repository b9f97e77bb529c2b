#include "parsers/list/reader.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#include "parsers/format/json_tree.h"
#include "parsers/identifier/block.h"
#include "parsers/identifier/parse.h"

#define SAMPLE_WAIT (100 * MILLISECOND)

enum { FIRST_ENTRIES = 100 }; /* A warning is given if most of these are invalid. */
enum { ADDRESSES_MAX = 1 << 20, PREFIXES_MAX = 1 << 24 }; /* The most rows of one block. */

int reader_sample_wait_ms(const struct list_reader *reader)
{
    return (int)(usec_max(0, reader->sample_deadline - clock_now()) / MILLISECOND);
}

enum source_flow reader_poll(struct list_reader *reader, int timeout_ms, struct span *text)
{
    if (reader->unread.size > 0) {
        *text = reader->unread;
        reader->unread = SPAN_NONE;
        return FLOW_BYTES;
    }
    if (!reader->decoder) { /* A dry run of the sample. Its end must not pass for the file's. */
        if (!reader->sample_is_all)
            fault_fail(reader->fault, "the sample has ended");
        return reader->sample_is_all ? FLOW_END : FLOW_FAULT;
    }
    enum source_flow flow = decoder_poll(reader->decoder, timeout_ms, text, reader->fault);
    if (flow == FLOW_BYTES && reader->sample_deadline == 0)
        reader->sample_deadline = clock_now() + SAMPLE_WAIT;
    return flow;
}

bool reader_each_line(struct list_reader *reader, line_handler *handle, void *context)
{
    struct line_splitter lines = {0};
    bool going = true;
    for (struct span text; going && reader_poll(reader, -1, &text) == FLOW_BYTES;)
        going = lines_feed(&lines, text, handle, context);
    going = going && reader_ok(reader) && lines_finish(&lines, handle, context);
    buffer_free(&lines.held);
    return going;
}

static struct csv_splitter splitter_of(const struct list_reader *reader, char separator)
{
    return (struct csv_splitter){
        .separator = separator, .limit = reader_record_max(reader), .comments = true};
}

struct sample_rows reader_sample_rows(const struct list_reader *reader, char separator)
{
    return (struct sample_rows){.reader = reader,
                                .type = reader->settings->type,
                                .csv = splitter_of(reader, separator),
                                .rest = reader->sample};
}

bool sample_next_row(struct sample_rows *rows)
{
    const struct list_reader *reader = rows->reader;
    if (rows->count == SAMPLE_RECORDS ||
        (reader->sheet && rows->index == reader->sheet->held_count))
        return false;
    if (reader->sheet) {
        rows->row = sheet_held_row(reader->sheet, rows->index++, reader_record_max(reader));
        return true;
    }
    enum split split = csv_next(&rows->csv, &rows->rest, &rows->row);
    if (split == SPLIT_NONE && reader->sample_is_all)
        split = csv_finish(&rows->csv, &rows->row);
    return split == SPLIT_RECORD;
}

bool sample_next_line(struct sample_rows *rows, struct record *line)
{
    while (rows->reader->sheet && sample_next_row(rows)) {
        *line = (struct record){.text = text_trim(rows->row.record.text),
                                .line = rows->row.record.line};
        if (line->text.size > 0)
            return true;
    }
    for (struct span text; span_split(&rows->rest, '\n', &text);) {
        *line = (struct record){.text = text_trim(text), .line = ++rows->csv.lines};
        if (!line_is_skipped(line->text))
            return true;
    }
    return false;
}

bool reader_each_row(struct list_reader *reader, char separator,
                     bool (*handle)(void *context, const struct cell_row *row), void *context)
{
    struct cell_row row;
    bool going = true;
    if (reader->sheet) {
        while (going && sheet_next(reader->sheet, reader_record_max(reader), &row))
            going = handle(context, &row);
        return going && reader_ok(reader);
    }
    struct csv_splitter csv = splitter_of(reader, separator);
    for (struct span text; going && !csv.problem && reader_poll(reader, -1, &text) == FLOW_BYTES;)
        while (going && csv_next(&csv, &text, &row) == SPLIT_RECORD)
            going = handle(context, &row);
    going = going && reader_ok(reader);
    if (going && !csv.problem && csv_finish(&csv, &row) == SPLIT_RECORD)
        going = handle(context, &row);
    if (csv.problem)
        going = reader_fail(reader, csv.lines + 1, csv.problem);
    csv_free(&csv);
    return going;
}

void reader_take_extras(struct list_reader *reader, const struct cell_row *row,
                        const size_t *columns)
{
    for (size_t i = 0; i < reader->settings->extra_count; i++)
        reader->extras[i] = columns[i] < row->count ? text_trim(row->cells[columns[i]]) : SPAN_NONE;
}

void reader_warn_of_invalid(struct list_reader *reader)
{
    if (2 * reader->invalid > reader->entries && !reader->settings->type)
        reader_warn(reader,
                    "%zu of the first %" PRIu64 " rows are invalid (%s); if the file is misread, "
                    "give --column or --input-format, or cut the identifiers out of it first",
                    reader->invalid, reader->entries, reader->problem);
    reader->invalid = 0;
}

static bool dry_run_continues(struct list_reader *reader)
{
    return reader->may_refuse_late || ++reader->entries < SAMPLE_RECORDS;
}

static inline bool visit(struct list_reader *reader, const struct input_entry *entry)
{
    if (reader->settings->is_dry_run)
        return dry_run_continues(reader);
    if (++reader->entries <= FIRST_ENTRIES && entry->identifier.kind == KIND_INVALID) {
        reader->invalid++;
        reader->problem = entry->identifier.problem;
    }
    if (reader->entries == FIRST_ENTRIES)
        reader_warn_of_invalid(reader);
    return reader->visit(reader->context, entry);
}

bool reader_reject(struct list_reader *reader, struct span text, enum identifier_flaw flaw,
                   const char *problem)
{
    struct input_entry entry = {.text = text_trim(text), .extras = reader->extras};
    identifier_reject(&entry.identifier, flaw, problem);
    return visit(reader, &entry);
}

bool reader_reject_too_long(struct list_reader *reader, const struct record *record)
{
    for (size_t i = 0; i < reader->settings->extra_count; i++)
        reader->extras[i] = SPAN_NONE;
    return reader_reject(reader, text_excerpt(record->text), FLAW_TOO_LONG,
                         reader->settings->type ? "the record is too long"
                                                : "the record is longer than 64 KiB");
}

bool reader_fail(struct list_reader *reader, uint64_t line, const char *problem)
{
    return fault_damage(reader->fault, "%s: line %" PRIu64 ": %s", source_name(reader->source),
                        line, problem);
}

bool reader_refuse(struct list_reader *reader, const char *format, ...)
{
    char cause[sizeof reader->fault->message];
    va_list args;
    va_start(args, format);
    vsnprintf(cause, sizeof cause, format, args);
    va_end(args);
    return fault_usage(reader->fault, "%s: %s", source_name(reader->source), cause);
}

static bool says_reversed(struct span heading)
{
    for (struct span word; text_split(&heading, "_-. ", &word);)
        if (text_is_among(word, "rev reversed surt"))
            return true;
    return false;
}

static const char *misreading(const struct list_reader *reader, struct span heading)
{
    const struct column_counts *cells = &reader->column;
    size_t reversed = cells->reversed + (cells->reversed_runs >= 10 ? cells->reversed_runs : 0);
    if (2 * reversed > cells->identifiers || (says_reversed(heading) && !cells->addresses))
        return "the names seem to be reversed, as in com.example; turn them around first";
    if (4 * cells->hex_words > cells->filled)
        return "words of 32 hex digits would be checked as domains; if they are IPv6 addresses, put a colon after each four digits";
    if (4 * cells->reverse_names > cells->filled && !reader->settings->prefixes)
        return "reverse names would be checked as domains; use scan --prefixes to check them as blocks of addresses";
    if (cells->netmasks > 0)
        return "netmasks would be checked as addresses; write prefixes such as 192.0.2.0/24 for scan --prefixes";
    if (cells->hosts_lines > 0)
        return "this looks like a hosts file, whose addresses would be checked too; give --column 2 for the names alone";
    return NULL;
}

bool reader_check_column(struct list_reader *reader, struct span heading)
{
    const char *cause =
        reader_is_guessing(reader) && !reader->settings->type ? misreading(reader, heading) : NULL;
    return !cause ||
           reader_refuse(
               reader, "%s, or confirm the present reading with --column or --input-format", cause);
}

/* Emits the block's reverse names, or under --expand-cidr its addresses. */
static bool emit_block(struct list_reader *reader, struct span text, struct address_block rest)
{
    const struct input_settings *settings = reader->settings;
    unsigned split = !settings->prefixes            ? 8 * (unsigned)rest.first.size
                     : rest.first.size == IPV4_SIZE ? settings->split_v4
                                                    : settings->split_v6;
    uint64_t count = block_count_names(rest, split);
    if (count > (settings->prefixes ? PREFIXES_MAX : ADDRESSES_MAX))
        return reader_reject(
            reader, text, FLAW_UNSUPPORTED,
            settings->prefixes
                ? "the block would give more than 16,777,216 rows; give --split a shorter length"
                : "the prefix is too large to expand; the limit is an IPv4 /12 or an IPv6 /108");
    if (settings->block_rows) {
        *settings->block_rows += count;
        return true;
    }

    struct input_entry entry = {.text = text, .extras = reader->extras};
    char room[ADDRESS_TEXT_MAX];
    for (; count > 0; count--) {
        if (!settings->prefixes)
            entry.text = address_format(&rest.first, room);
        block_take_name(&rest, split, &entry.identifier);
        entry.identifier.kind = settings->prefixes ? KIND_PREFIX : KIND_IP;
        if (!visit(reader, &entry))
            return false;
    }
    return true;
}

/* Whether the options ask for `entry` to be read as a block. A name in the reverse tree that is
 * none is rejected, since it is no mail domain either. */
static bool is_block(const struct input_settings *settings, struct input_entry *entry,
                     struct address_block *block, const char **problem)
{
    struct identifier *identifier = &entry->identifier;
    if (identifier->kind == KIND_INVALID)
        return (settings->prefixes || identifier->flaw == FLAW_UNSUPPORTED) &&
               block_parse(block, entry->text, problem);
    if (!settings->prefixes || identifier->kind != KIND_DOMAIN ||
        !block_is_in_reverse_tree(identifier_name(identifier)))
        return false;
    if (!block_parse_name(block, identifier_name(identifier)))
        identifier_reject(
            identifier, FLAW_BAD_IP,
            "the labels of this reverse name are not the octets or nibbles of a prefix");
    return identifier->kind != KIND_INVALID;
}

/* A piece that is an identifier is never split again, which ends the recursion. */
static bool emit_piece(struct list_reader *reader, struct span piece, bool is_identifier)
{
    return is_identifier ? reader_emit(reader, piece)
                         : reader_reject(reader, piece, FLAW_UNSUPPORTED,
                                         "this stands among identifiers, and is not clearly one");
}

static bool emit_several(struct list_reader *reader, struct span text)
{
    bool is_identifier, going = true;
    for (struct span piece; going && cell_take_piece(&text, &piece, &is_identifier);)
        going = emit_piece(reader, piece, is_identifier);
    return going;
}

static bool emit_array(struct list_reader *reader, struct span text)
{
    struct json_tree tree = {0};
    bool going = true;
    for (struct span element; going && cell_take_element(&text, &element);) {
        const struct json_node *string = json_tree_parse(&tree, element);
        element = string && string->kind == NODE_STRING ? string->text : cell_unquote(element);
        going =
            emit_piece(reader, element, cell_is_identifier(element) && !span_has(element, '\n'));
    }
    json_tree_free(&tree);
    return going;
}

/* Why a single label in this column is not meant as a name, or NULL. */
static const char *label_problem(const struct column_counts *column, struct span text)
{
    bool is_alone = column->filled == 1 && column->is_bare; /* Then `na` is Namibia. */
    if (column->labels > column->identifiers || is_alone)
        return NULL;
    if (cell_is_placeholder(text))
        return "this word stands for a missing value; if it is a domain, give it a final dot";
    if (column->identifiers > 0 && cell_heading(NULL, text) == HEADING_NAMES &&
        !span_has(text, '.') && !cell_is_heading_or_tld(text))
        return "this word seems to be a heading; if it is a domain, give it a final dot";
    if (column->addresses > 0 && column->addresses == column->identifiers && !span_has(text, '.'))
        return "a single word stands in a column of addresses";
    return NULL;
}

/* Text that is not one valid identifier may be several. */
static bool emit_unparsed(struct list_reader *reader, struct input_entry *entry)
{
    bool is_one = cell_is_identifier(entry->text);
    if (!is_one && cell_is_array(entry->text))
        return emit_array(reader, entry->text);
    if (!is_one && cell_has_several(entry->text))
        return emit_several(reader, entry->text);
    if (!cell_is_utf8(entry->text))
        entry->identifier.problem =
            "the identifier has bytes that cannot be decoded; give the file's encoding with --encoding";
    else if (is_one && cell_is_block(entry->text))
        entry->identifier.problem = "this is a range of addresses; scan checks it with --prefixes";
    return visit(reader, entry);
}

bool reader_emit(struct list_reader *reader, struct span text)
{
    struct input_entry entry; /* Not zeroed: the name's room is large, and this is the hot path. */
    struct address_block block;
    const char *problem = NULL;

    if (reader->settings->is_dry_run)
        return dry_run_continues(reader);
    entry.text = text_trim(text);
    entry.extras = reader->extras;
    entry.name_servers = reader->name_servers;
    identifier_parse(&entry.identifier, entry.text);
    if ((reader->settings->prefixes || reader->settings->expand_cidr) &&
        is_block(reader->settings, &entry, &block, &problem))
        return problem ? reader_reject(reader, entry.text, FLAW_BAD_IP, problem)
                       : emit_block(reader, entry.text, block);
    if (entry.identifier.kind == KIND_INVALID && entry.identifier.flaw != FLAW_UNSUPPORTED)
        return emit_unparsed(reader, &entry);
    if (entry.identifier.kind == KIND_DOMAIN &&
        (entry.text.size <= SPAN("n.a.").size || !span_has(entry.text, '.'))) {
        problem = label_problem(&reader->column, entry.text);
        if (problem)
            identifier_reject(&entry.identifier, FLAW_EMPTY, problem);
    }
    return visit(reader, &entry);
}

bool reader_emit_cell(struct list_reader *reader, struct span cell, struct span next)
{
    if (reader->settings->is_dry_run)
        return dry_run_continues(reader);
    cell = text_trim(cell);
    if (reader->settings->type)
        return reader->visit(reader->context,
                             &(struct input_entry){.text = cell, .extras = reader->extras});
    struct span block =
        reader->extent ? extent_join(&reader->block, cell, reader->extent, next) : cell;
    if (reader->extent && !block.data)
        return reader_reject(reader, cell, FLAW_BAD_IP,
                             "the next cell does not tell where the block ends");
    cell = block;
    if (!span_has(cell, '\n') || cell_is_array(cell))
        return reader_emit(reader, cell);
    for (struct span line; span_split(&cell, '\n', &line);)
        if (text_trim(line).size > 0 && !reader_emit(reader, line))
            return false;
    return true;
}
