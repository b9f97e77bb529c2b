/* Each member of a source is decoded, sampled, and handed to the reader of its layout. */
#include "parsers/list/input.h"

#include <stdlib.h>

#include "parsers/base/memory.h"
#include "parsers/list/cell.h"
#include "parsers/list/layouts.h"
#include "parsers/list/table_shape.h"

typedef bool layout_reader(struct list_reader *reader);

/* A sheet has no text in its sample, and so is a table or a list. */
static bool read_detected(struct list_reader *reader)
{
    if (json_detect(reader))
        return json_read(reader);
    if (!reader->settings->type && registry_detect(reader)) {
        if (reader->settings->prefixes)
            return registry_read(reader);
        watch_blocks(&reader->watch, "these are a registry's delegations");
    }
    if (!reader->settings->type && zone_detect(reader))
        return zone_read(reader);
    bool is_table;
    char separator = table_guess_separator(reader, &is_table);
    return is_table || reader->settings->type ? table_read(reader, separator) : list_read(reader);
}

static bool read_csv(struct list_reader *reader)
{
    bool is_table;
    return table_read(reader, table_guess_separator(reader, &is_table));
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
    {"auto", read_detected, true}, {"list", list_read_verbatim, true}, {"csv", read_csv, true},
    {"tsv", read_tsv, true},       {"json", json_read, false},         {"jsonl", json_read, false},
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
    if (*choice == '\0' || text_is_made_of(span_of(choice), "0"))
        return fault_usage(fault, "\"%s\" is no column; give a heading, or a number from 1",
                           choice);
    return true;
}

bool input_check_settings(const struct input_settings *settings, struct fault *fault)
{
    if (!find_format(settings->format))
        return fault_usage(
            fault, "--input-format: \"%s\" is not auto, list, csv, tsv, json, jsonl or zone",
            settings->format);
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

static void set_sample(struct list_reader *reader, const struct buffer *text, bool ended)
{
    struct span sample = reader->unread = buffer_span(text);
    reader->sample_is_all = ended;
    if (!ended) {
        size_t size =
            sample.size < reader_sample_size(reader) ? sample.size : reader_sample_size(reader);
        const char *end = memrchr(sample.data, '\n', size);
        sample.size = end ? (size_t)(end - sample.data) + 1 : 0;
    }
    reader->sample = sample;
}

static bool has_identifier(struct span line)
{
    if (cell_is_wanted(NULL, list_strip_comment(line)))
        return true;
    for (struct span piece; text_split(&line, ",;|\t\"", &piece);)
        if (cell_is_identifier(piece))
            return true;
    return false;
}

/* A title or a header leaves open what follows it. A line with an identifier does not. */
static bool shows_a_row(struct span lines)
{
    for (struct span line; line_take(&lines, &line);)
        if (has_identifier(line))
            return true;
    return false;
}

/* Whether the layout is plain from the sample. The lines before `*examined` showed nothing. */
static bool can_settle(const struct list_reader *reader, size_t *examined)
{
    if (reader->settings->type)
        return false;
    struct span fresh = span_skip(reader->sample, *examined);
    *examined = reader->sample.size;
    if (json_detect(reader)) /* An object needs its line's end to tell JSON Lines. */
        return fresh.size > 0 || reader->unread.data[0] == '[';
    return fresh.size > 0 && (shows_a_row(fresh) || zone_detect(reader));
}

/* A preamble of comments must not crowd the rows out of the sample. */
static bool drop_preamble(struct list_reader *reader, struct buffer *text)
{
    struct span rest = reader->sample;
    size_t size = 0;
    for (struct span line; span_split(&rest, '\n', &line) && rest.data; size += line.size + 1)
        if (!line_is_skipped(text_trim(line)) || line_may_be_row(text_trim(line)))
            break;
    const char *end =
        size > reader_sample_size(reader) / 4 ? memrchr(buffer_span(text).data, '\n', size) : NULL;
    if (!end)
        return false;
    struct span preamble = {text->data, (size_t)(end - text->data) + 1};
    reader->lines_skipped += lines_count(preamble);
    buffer_consume(text, preamble.size);
    return true;
}

/* Fills `text` until it is a full sample, or all there is, or a pipe has paused after enough. */
static bool take_sample(struct list_reader *reader, struct buffer *text)
{
    size_t examined = 0;
    for (int timeout_ms = -1;;) {
        struct span piece;
        reader->unread = SPAN_NONE;
        enum source_flow flow = reader_poll(reader, timeout_ms, &piece);
        if (flow == FLOW_BYTES)
            buffer_put(text, piece);
        set_sample(reader, text, flow == FLOW_END);
        if (flow == FLOW_END || flow == FLOW_FAULT)
            return flow == FLOW_END;
        if (flow == FLOW_IDLE && can_settle(reader, &examined))
            return true;
        for (; text->size >= reader_sample_size(reader); examined = 0) {
            if (!drop_preamble(reader, text))
                return true;
            set_sample(reader, text, false);
        }
        timeout_ms = flow == FLOW_IDLE ? -1 : reader_patience_ms(reader);
    }
}

static bool read_text(struct list_reader *reader, layout_reader *read)
{
    struct buffer text = {0};
    reader->decoder = decoder_create(reader->source, reader->settings->encoding);
    bool ok = take_sample(reader, &text) && read(reader);
    decoder_destroy(reader->decoder);
    buffer_free(&text);
    return ok;
}

static bool sheet_has_identifier(const struct sheet *sheet)
{
    for (size_t i = 0; i < sheet->held_count; i++) {
        struct cell_row row = sheet_held_row(sheet, i, SHEET_ROW_MAX);
        for (size_t k = 0; k < row.count; k++)
            for (struct span rest = row.cells[k], line; span_split(&rest, '\n', &line);)
                if (has_identifier(text_trim(line)))
                    return true;
    }
    return false;
}

/* Beside its list, a workbook often has a sheet of notes or sums. */
static bool is_passed_over(const struct list_reader *reader)
{
    const struct input_settings *settings = reader->settings;
    if (!reader->sheet->has_siblings || settings->format)
        return false;
    if (column_is_name(settings->column)) {
        reader->sheet->is_refused = !table_has_heading(reader, settings->column);
        if (reader->sheet->is_refused)
            source_warn(reader->source, "this sheet is passed over, as it has no column \"%s\"",
                        settings->column);
        return reader->sheet->is_refused;
    }
    if (!reader->sample_is_all || settings->type || sheet_has_identifier(reader->sheet))
        return false;
    source_warn(
        reader->source,
        "this sheet is passed over, as it has no dotted name or address; to read it, name its column with --column");
    return true;
}

static bool read_sheet(struct list_reader *reader, layout_reader *read)
{
    reader->sheet = source_sheet(reader->source);
    if (!sheet_hold(reader->sheet, reader_sample_size(reader)))
        return false;
    reader->sample_is_all = reader->sheet->ended;
    return is_passed_over(reader) || read(reader);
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
        .watch = {source, settings->prefixes, .expand_cidr = settings->expand_cidr},
        .extras = memory_new(settings->extra_count, sizeof *reader.extras),
    };
    bool ok = source_sheet(source) && format->takes_cells ? read_sheet(&reader, format->read)
                                                          : read_text(&reader, format->read);
    if (ok)
        watch_finish(&reader.watch);
    free(reader.extras);
    buffer_free(&reader.block);
    return ok;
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
