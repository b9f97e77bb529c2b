/* The text around the first certificate tells a table from a bundle. An unclear file is read as a
 * bundle, since that reader finds certificates in any text. */
#include "parsers/cert/export.h"

#include "parsers/cert/der.h"

enum { SAMPLE_MAX = 1 << 20, ROW_MAX = 4 << 20, PAUSE_MS = 100 };

#define SEPARATORS ",;\t|"

struct export_reader {
    struct bundle_reader reader;
    struct input_settings settings;
};

static void note_first_line(void *context, const struct pem_block *block)
{
    uint64_t *line = context;
    *line = *line ? *line : block->line;
}

static struct pem finder(uint64_t *first_line)
{
    return (struct pem){.wanted = PEM_CERTIFICATE,
                        .limit = BUNDLE_CERTIFICATE_MAX,
                        .pkcs7_limit = BUNDLE_CERTIFICATE_MAX,
                        .found = note_first_line,
                        .context = first_line};
}

/* In a cell of one line the certificate must come first. Otherwise, with a wrong separator, a whole
 * row would pass for a cell. */
static bool holds_certificate(struct span cell)
{
    uint64_t line = 0;
    struct pem pem = finder(&line);
    bool is_whole = span_has(cell, '\n') || span_starts_with(cell, PEM_START);
    pem_take(&pem, is_whole ? cell : text_before(cell, " " SEPARATORS));
    pem_finish(&pem);
    pem_free(&pem);
    return line > 0;
}

static const struct cell_type certificates = {
    .plural = "certificates",
    .headings = "cert certs certificate certificates crt pem der csr",
    .matches = holds_certificate,
    .record_max = ROW_MAX,
};

/* The start of a member, up to its first certificate. */
struct export_sample {
    struct buffer bytes;
    struct buffer text; /* Without the NUL bytes of UTF-16, and with LF line ends. */
    uint64_t line;      /* Of that certificate; 0 if there is none. */
};

static void add_text(struct export_sample *sample, size_t from)
{
    struct span bytes = buffer_span(&sample->bytes);
    char *out = buffer_reserve(&sample->text, bytes.size - from), *start = out;
    for (size_t i = from; i < bytes.size; i++) {
        size_t back = i > 1 && bytes.data[i - 1] == '\0' ? 2 : 1;
        if (bytes.data[i] != '\0' &&
            !(bytes.data[i] == '\n' && i > 0 && bytes.data[i - back] == '\r'))
            *out++ = (char)(bytes.data[i] == '\r' ? '\n' : bytes.data[i]);
    }
    sample->text.size += (size_t)(out - start);
}

static void take_sample(struct export_sample *sample, struct source *source, struct fault *fault)
{
    struct pem pem = finder(&sample->line);
    for (int timeout_ms = -1; !sample->line && sample->bytes.size < SAMPLE_MAX &&
                              !der_starts(buffer_span(&sample->bytes));) {
        struct span piece;
        enum source_flow flow = source_poll(source, timeout_ms, &piece, fault);
        timeout_ms = -1;
        if (flow == FLOW_BYTES) {
            buffer_put(&sample->bytes, piece);
            add_text(sample, sample->bytes.size - piece.size);
            pem_take(&pem, piece);
            if (!pem.label && span_ends_with(buffer_span(&sample->text), SPAN("\n")))
                timeout_ms = PAUSE_MS;
        } else if (flow == FLOW_IDLE) {
            pem_finish(&pem); /* Base64 that ends a line would otherwise wait for the next. */
        } else {
            break;
        }
    }
    pem_finish(&pem);
    pem_free(&pem);
}

static struct span skip_space(struct span text)
{
    return text_skip(text, " \t\n\xef\xbb\xbf\xff\xfe"); /* And a BOM. */
}

static bool is_json(struct span text)
{
    text = skip_space(text);
    if (!text_take_prefix(&text, SPAN("[")) && !text_take_prefix(&text, SPAN("{")))
        return false;
    text = skip_space(text);
    return text.size > 0 && text_is_one_of(text.data[0], "\"{[");
}

/* Whether `text` ends within quotes that open a cell, in a table of several columns. */
static bool ends_in_quoted_cell(struct span text)
{
    size_t open = 0;
    bool is_open = false;
    for (size_t i = 0; i < text.size; i++)
        if (text.data[i] == '"' && (is_open = !is_open) && (i == 0 || text.data[i - 1] != '"'))
            open = i;
    while (open > 0 && text.data[open - 1] == ' ')
        open--;
    return is_open && open > 0 && text_is_one_of(text.data[open - 1], SEPARATORS "\n") &&
           text_has_any(span_head(text, open), SEPARATORS);
}

static bool has_certificate_cell(struct span line)
{
    line = text_trim(line);
    if (!text_has_any(line, SEPARATORS))
        return false;
    for (struct span cell; text_split(&line, SEPARATORS, &cell);)
        if (holds_certificate(text_skip(cell, " \"")))
            return true;
    return false;
}

enum layout { LAYOUT_BUNDLE, LAYOUT_UNCLEAR, LAYOUT_EXPORT };

static enum layout layout_of_sample(const struct export_sample *sample)
{
    struct span text = buffer_span(&sample->text), rest = text, line = SPAN_NONE;
    if (der_starts(buffer_span(&sample->bytes)))
        return LAYOUT_BUNDLE;
    for (uint64_t i = 0; i < sample->line; i++)
        span_split(&rest, '\n', &line);
    const char *begin = span_find(line, PEM_START);
    bool goes_on = begin && !span_find(line, SPAN("-----END "));
    if (begin && ends_in_quoted_cell(span_head(text, (size_t)(begin - text.data))))
        return LAYOUT_EXPORT;
    if (goes_on && !span_has(line, '"'))
        return LAYOUT_BUNDLE;
    return is_json(text) || (!goes_on && has_certificate_cell(line)) ? LAYOUT_EXPORT
                                                                     : LAYOUT_UNCLEAR;
}

/* Leaves the member unread. */
static enum layout layout_of_bytes(struct source *source, struct fault *fault)
{
    struct export_sample sample = {0};
    take_sample(&sample, source, fault);
    enum layout layout = layout_of_sample(&sample);
    source_unread(source, buffer_span(&sample.bytes));
    buffer_free(&sample.bytes);
    buffer_free(&sample.text);
    return layout;
}

/* A sheet of one column may as well have a bundle pasted into it, line by line. */
static enum layout layout_of_sheet(struct sheet *sheet)
{
    sheet_hold(sheet, SAMPLE_MAX);
    for (size_t i = 0; i < sheet->held_count; i++) {
        struct cell_row row = sheet_held_row(sheet, i, SHEET_ROW_MAX);
        for (size_t k = 0; k < row.count; k++)
            if (holds_certificate(text_trim(row.cells[k])))
                return row.count > 1 ? LAYOUT_EXPORT : LAYOUT_UNCLEAR;
    }
    return LAYOUT_UNCLEAR;
}

static const char *fault_of_row(const struct identifier *identifier)
{
    switch (identifier->flaw) {
    case FLAW_EMPTY:
        return "the row lacks the certificate's column";
    case FLAW_TOO_LONG:
        return "the row is longer than 4 MiB";
    default:
        return identifier->problem;
    }
}

static bool on_row(void *context, const struct input_entry *row)
{
    struct bundle_reader *reader = context;
    uint64_t before = reader->entries;
    reader->cells = row->extras;
    if (!row->identifier.problem)
        bundle_read_cell(reader, row->text);
    if (reader->entries == before)
        bundle_emit(reader,
                    (struct bundle_entry){.problem = row->identifier.problem
                                                         ? fault_of_row(&row->identifier)
                                                         : "the cell holds no certificate"});
    reader->cells = NULL;
    return !reader->stopped;
}

static bool is_export(const struct input_settings *settings, enum layout layout)
{
    if (settings->format && strcmp(settings->format, "auto") != 0)
        return strcmp(settings->format, "list") != 0;
    return layout == LAYOUT_EXPORT ||
           (layout == LAYOUT_UNCLEAR && (settings->column || settings->extra_count > 0));
}

static void read_member(struct bundle_reader *reader, struct source *source)
{
    const struct input_settings *settings = &((struct export_reader *)reader)->settings;
    struct sheet *sheet = source_sheet(source);
    enum layout layout = sheet ? layout_of_sheet(sheet) : layout_of_bytes(source, reader->fault);
    if (reader->fault->kind) {
        reader->stopped = true;
    } else if (is_export(settings, layout)) {
        reader->stopped |= !input_read_member(source, settings, on_row, reader, reader->fault);
    } else if (settings->extra_count > 0) {
        fault_usage(reader->fault, "%s: there is no column \"%s\", as this is no table or JSON",
                    source_name(source), settings->extra_columns[0]);
        reader->stopped = true;
    } else if (!settings->is_dry_run) {
        bundle_read_member(reader, source);
    }
}

bool export_read(const char *path, const struct input_settings *settings,
                 const struct source_host *host, bundle_visitor *visit, void *context,
                 struct fault *fault)
{
    struct export_reader exports = {.reader = {.wanted = PEM_CERTIFICATE,
                                               .visit = visit,
                                               .context = context,
                                               .fault = fault,
                                               .read_member = read_member},
                                    .settings = *settings};
    exports.settings.type = &certificates;
    return bundle_read(&exports.reader, path, host);
}
