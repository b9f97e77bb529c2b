/* Samples the start of each member of a source, detects its layout, and calls that reader. */
#include "parsers/list/input.h"

#include <inttypes.h>
#include <stdlib.h>

#include "parsers/base/memory.h"
#include "parsers/list/cell.h"
#include "parsers/list/layouts.h"
#include "parsers/list/table_shape.h"

enum { PREAMBLE_MAX = 16 << 20 };

typedef bool layout_reader(struct list_reader *reader);

/* A sheet has no text in its sample, and so is a table or a list. */
static bool read_detected(struct list_reader *reader)
{
    if (reader->settings->with_delegations)
        return zone_detect(reader)
                   ? zone_read(reader)
                   : reader_refuse(
                         reader,
                         "--zone-delegations needs a zone file, and this is none; leave out that option");
    if (json_detect(reader))
        return json_read(reader);
    if (!reader->settings->type && registry_detect(reader)) {
        if (reader->settings->prefixes)
            return registry_read(reader);
        if (reader_is_guessing(reader))
            return reader_refuse(
                reader,
                "this is a registry's list of address blocks; read it with scan --prefixes, or give --column 4 for their first addresses");
    }
    if (!reader->settings->type && zone_detect(reader))
        return zone_read(reader);
    bool is_table;
    char separator = table_guess_separator(reader, &is_table);
    return is_table || reader->settings->type ? table_read(reader, separator) : list_read(reader);
}

static bool read_csv(struct list_reader *reader)
{
    return table_read(reader, table_guess_separator(reader, &(bool){0}));
}

static bool read_tsv(struct list_reader *reader)
{
    return table_read(reader, reader->sheet ? NO_SEPARATOR : '\t');
}

static const struct input_format {
    const char *name;
    layout_reader *read;
    bool takes_cells; /* Otherwise a sheet is read for its text. */
} formats[] = {
    {"auto", read_detected, true}, {"list", list_read, true},  {"csv", read_csv, true},
    {"tsv", read_tsv, true},       {"json", json_read, false}, {"jsonl", json_read, false},
    {"zone", zone_read, false},
};

static const struct input_format *find_format(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(formats); i++)
        if (strcmp(name ? name : "auto", formats[i].name) == 0)
            return &formats[i];
    return NULL;
}

static bool check_column(const char *choice, struct fault *fault)
{
    return (*choice && !text_is_made_of(span_of(choice), "0")) ||
           fault_usage(fault, "\"%s\" is no column; give a heading, or a number from 1", choice);
}

bool input_check_settings(const struct input_settings *settings, struct fault *fault)
{
    if (!find_format(settings->format))
        return fault_usage(
            fault, "--input-format: \"%s\" is not auto, list, csv, tsv, json, jsonl or zone",
            settings->format);
    if (settings->with_delegations && settings->format &&
        !text_is_among(span_of(settings->format), "auto zone"))
        return fault_usage(fault, "--zone-delegations needs a zone file; leave out --input-format");
    if (settings->expand_cidr && settings->prefixes)
        return fault_usage(
            fault,
            "--expand-cidr gives a row for each address, and --prefixes or --split one for each block; give one or the other");
    if (settings->encoding && !decoder_knows(settings->encoding))
        return fault_usage(fault, "--encoding: \"%s\" is unknown; `iconv -l` lists the names",
                           settings->encoding);
    for (size_t i = 0; i < settings->extra_count; i++)
        if (!check_column(settings->extra_columns[i], fault))
            return false;
    return !settings->column || check_column(settings->column, fault);
}

/* The comments that start a file must not crowd the rows out of the sample, so they do not count
 * towards its size. `known` bytes are known to be such lines. */
static size_t preamble_size(struct span text, size_t known)
{
    struct span rest = span_skip(text, known), line;
    while (known < PREAMBLE_MAX && span_split(&rest, '\n', &line) && rest.data &&
           line_is_skipped(text_trim(line)) && !line_may_be_row(text_trim(line)))
        known += line.size + 1;
    return known;
}

static void set_sample(struct list_reader *reader, struct span text, size_t limit)
{
    reader->sample = reader->unread = text;
    if (!reader->sample_is_all) {
        const char *end = memrchr(text.data, '\n', text.size < limit ? text.size : limit);
        reader->sample.size = end ? (size_t)(end - text.data) + 1 : 0;
    }
}

static bool has_wanted_cell(const struct cell_type *type, struct span lines)
{
    for (struct span line; line_take(&lines, &line);) {
        if (cell_is_wanted(type, type ? line : list_strip_comment(line)))
            return true;
        for (struct span piece; text_split(&line, ",;|\t\"", &piece);)
            if (cell_is_wanted(type, piece))
                return true;
    }
    return false;
}

static bool ends_in_quotes(struct span text)
{
    bool is_open = false;
    for (size_t i = 0; i < text.size; i++)
        is_open ^= text.data[i] == '"';
    return is_open;
}

/* Whether the sample of a paused pipe shows the layout. A title or a header does not; a whole row
 * does. The lines before `*examined` had no row. */
static bool shows_layout(const struct list_reader *reader, size_t *examined)
{
    const struct cell_type *type = reader->settings->type;
    struct span fresh = span_skip(reader->sample, *examined);
    if (json_detect(reader)) /* An object needs its line's end to tell JSON Lines. */
        return fresh.size > 0 || reader->unread.data[0] == '[';
    if (type && ends_in_quotes(reader->sample)) /* PEM spans lines. */
        return false;
    *examined = reader->sample.size;
    return fresh.size > 0 && (has_wanted_cell(type, fresh) || (!type && zone_detect(reader)));
}

/* Fills `text` until it is a full sample, or all there is, or a pipe has paused after enough. */
static bool take_sample(struct list_reader *reader, struct buffer *text)
{
    size_t examined = 0, preamble = 0;
    for (int timeout_ms = -1;;) {
        struct span piece;
        reader->unread = SPAN_NONE;
        enum source_flow flow = reader_poll(reader, timeout_ms, &piece);
        if (flow == FLOW_BYTES)
            buffer_put(text, piece);
        preamble = preamble_size(buffer_span(text), preamble);
        size_t limit = preamble + reader_sample_size(reader);
        reader->sample_is_all = flow == FLOW_END;
        set_sample(reader, buffer_span(text), limit);
        if (flow == FLOW_END || flow == FLOW_FAULT)
            return flow == FLOW_END;
        if (text->size >= limit || (flow == FLOW_IDLE && shows_layout(reader, &examined)))
            return true;
        timeout_ms = flow == FLOW_IDLE ? -1 : reader_sample_wait_ms(reader);
    }
}

/* A pipe cannot be read twice, but its sample can: a refusal there comes before any entry. */
static bool check_sample(const struct list_reader *reader, layout_reader *read)
{
    struct input_settings settings = *reader->settings;
    struct list_reader dry = *reader;
    struct fault fault = {0};
    settings.is_dry_run = true;
    dry.settings = &settings;
    dry.fault = &fault;
    dry.decoder = NULL;
    read(&dry);
    return fault.kind != FAULT_USAGE || fault_usage(reader->fault, "%s", fault.message);
}

static bool read_text(struct list_reader *reader, layout_reader *read)
{
    struct buffer text = {0};
    reader->decoder = decoder_create(reader->source, reader->settings->encoding);
    bool ok = take_sample(reader, &text) &&
              (reader->settings->is_dry_run || check_sample(reader, read)) && read(reader);
    decoder_destroy(reader->decoder);
    buffer_free(&text);
    return ok;
}

static bool row_has_wanted_cell(const struct cell_type *type, const struct cell_row *row)
{
    for (size_t i = 0; i < row->count; i++)
        if (has_wanted_cell(type, row->cells[i]))
            return true;
    return false;
}

/* Skips a sheet that lacks the heading of --column, unless that would lose identifiers. */
static bool skip_sheet(struct list_reader *reader)
{
    const struct input_settings *settings = reader->settings;
    reader->sheet->is_refused = true;
    for (struct cell_row row; !settings->format && sheet_next(reader->sheet, SHEET_ROW_MAX, &row);)
        if (row_has_wanted_cell(settings->type, &row))
            return reader_refuse(
                reader,
                "this sheet has no column \"%s\", but row %" PRIu64 " holds %s; "
                "give it that heading, or add --input-format csv to skip such sheets",
                settings->column, row.record.line, reader_plural(reader));
    reader_note(reader, "this sheet is skipped, as it has no column \"%s\"", settings->column);
    return reader_ok(reader);
}

/* Beside its list, a workbook often has a sheet of notes or sums. A list of single labels has
 * nothing else, or a heading that stands alone in its row. */
static bool is_sheet_of_notes(const struct list_reader *reader)
{
    const struct sheet *sheet = reader->sheet;
    size_t labels = 0;
    for (size_t i = 0; i < sheet->held_count; i++) {
        struct cell_row row = sheet_held_row(sheet, i, SHEET_ROW_MAX);
        if (row_has_wanted_cell(NULL, &row) ||
            (row.count == 1 && cell_heading(NULL, row.cells[0]) == HEADING_NAMES))
            return false;
        labels += row.count == 1 && cell_is_like_host(row.cells[0]);
    }
    return sheet->ended && (labels == 0 || labels < sheet->held_count);
}

static bool read_sheet(struct list_reader *reader, layout_reader *read)
{
    const struct input_settings *settings = reader->settings;
    reader->sheet = source_sheet(reader->source);
    if (!sheet_hold(reader->sheet, reader_sample_size(reader)))
        return false;
    reader->sample_is_all = reader->sheet->ended;
    if (!reader->sheet->has_siblings)
        return read(reader);
    struct table_shape shape = {0};
    bool has_heading = table_find_named_header(&shape, reader);
    columns_free(&shape.columns);
    if (column_is_name(settings->column))
        return has_heading ? read(reader) : skip_sheet(reader);
    if (settings->format || settings->type || !is_sheet_of_notes(reader))
        return read(reader);
    reader_warn(
        reader,
        "this sheet is skipped, as it has no dotted name or address; to read it, name its column with --column");
    return true;
}

bool input_read_member(struct source *source, const struct input_settings *settings,
                       input_visitor *visit, void *context, struct fault *fault)
{
    if (!input_check_settings(settings, fault))
        return false;
    const struct input_format *format = find_format(settings->format);
    struct input_settings chosen = *settings; /* The readers ask only whether a format was given. */
    chosen.format = format->read == read_detected ? NULL : settings->format;
    struct list_reader reader = {
        .settings = &chosen,
        .source = source,
        .fault = fault,
        .visit = visit,
        .context = context,
        .extras = memory_new(settings->extra_count, sizeof *reader.extras),
    };
    bool ok = source_sheet(source) && format->takes_cells ? read_sheet(&reader, format->read)
                                                          : read_text(&reader, format->read);
    if (ok)
        reader_warn_of_invalid(&reader);
    free(reader.extras);
    buffer_free(&reader.block);
    return settings->is_dry_run ? reader_ok(&reader) : ok;
}

bool input_read(const char *path, const struct input_settings *settings,
                const struct source_host *host, input_visitor *visit, void *context,
                struct fault *fault)
{
    struct source *source = source_open(path, host, fault);
    bool going = source;
    while (going && source_next_member(source, fault))
        going = input_read_member(source, settings, visit, context, fault);
    source_close(source);
    return going && fault->kind == FAULT_NONE;
}
