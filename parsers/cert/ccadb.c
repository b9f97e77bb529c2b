#include "parsers/cert/ccadb.h"

#include <inttypes.h>

#include "parsers/base/text.h"
#include "parsers/caa/value.h"
#include "parsers/cert/encoding.h"
#include "parsers/format/csv.h"
#include "parsers/stream/decoder.h"
#include "parsers/stream/sheet.h"

enum { DOMAINS, KEY_ID, OWNER, SUBJECT, HEADING_COUNT };
enum { FILE_MAX = 256 << 20 };

static const char *const headings[HEADING_COUNT] = {
    [DOMAINS] = "Recognized CAA Domains",
    [KEY_ID] = "Subject Key Identifier (Hex)",
    [OWNER] = "CA Owner",
    [SUBJECT] = "Subject",
};

struct ccadb_reader {
    const char *path;
    enum ccadb_key key;
    ccadb_visitor *visit;
    void *context;
    struct fault *fault;

    size_t columns[HEADING_COUNT]; /* From 1; 0 for none. */
    bool has_header;
    struct buffer key_id;
    struct buffer domains;
};

static bool take_header(struct ccadb_reader *reader, const struct cell_row *row)
{
    size_t *columns = reader->columns;
    memset(columns, 0, sizeof reader->columns);
    for (size_t i = 0; i < row->count; i++)
        for (size_t heading = 0; heading < HEADING_COUNT; heading++)
            if (span_equal_nocase(text_trim(row->cells[i]), span_of(headings[heading])))
                columns[heading] = i + 1;
    return columns[DOMAINS] &&
           (reader->key == CCADB_BY_KEY_ID ? columns[KEY_ID] : columns[OWNER] || columns[SUBJECT]);
}

static struct span cell_under(const struct ccadb_reader *reader, const struct cell_row *row,
                              int heading)
{
    size_t column = reader->columns[heading];
    return column > 0 && column <= row->count ? text_trim(row->cells[column - 1]) : SPAN("");
}

/* CCADB writes a subject as "CN=Example CA 1; O=Example, Inc.; C=US". */
static struct span attribute(struct span subject, struct span start)
{
    for (struct span part; span_split(&subject, ';', &part);) {
        part = text_trim(part);
        if (text_take_prefix(&part, start))
            return text_trim(part);
    }
    return SPAN_NONE;
}

static struct span owner_of(const struct ccadb_reader *reader, const struct cell_row *row)
{
    struct span subject = cell_under(reader, row, SUBJECT);
    const struct span choices[] = {cell_under(reader, row, OWNER), attribute(subject, SPAN("O=")),
                                   attribute(subject, SPAN("CN="))};
    for (size_t i = 0; i < COUNT_OF(choices); i++)
        if (choices[i].size > 0)
            return choices[i];
    return subject;
}

static void put_domains(struct span cell, struct buffer *out)
{
    for (struct span word; text_split(&cell, ",; \t\n", &word);) {
        word = text_trim(word);
        word.size -= span_ends_with(word, SPAN("."));
        if (!span_has(word, '.') || !issue_is_domain(word))
            continue;
        buffer_put_string(out, out->size > 0 ? " " : "");
        for (size_t i = 0; i < word.size; i++)
            buffer_put_char(out, ascii_lower(word.data[i]));
    }
}

static void take_entry(struct ccadb_reader *reader, const struct cell_row *row)
{
    reader->key_id.size = reader->domains.size = 0;
    if (reader->key == CCADB_BY_KEY_ID &&
        !hex_decode(cell_under(reader, row, KEY_ID), &reader->key_id)) {
        fault_fail(reader->fault, "%s:%" PRIu64 ": the key identifier is not in hex", reader->path,
                   row->record.line);
        return;
    }
    put_domains(cell_under(reader, row, DOMAINS), &reader->domains);
    reader->visit(reader->context, &(struct ccadb_entry){.owner = owner_of(reader, row),
                                                         .key_id = buffer_span(&reader->key_id),
                                                         .domains = buffer_span(&reader->domains)});
}

static void take_row(struct ccadb_reader *reader, const struct cell_row *row)
{
    if (reader->has_header)
        take_entry(reader, row);
    else
        reader->has_header = take_header(reader, row);
}

static void split_text(struct ccadb_reader *reader, struct span text, char separator)
{
    struct csv_splitter csv = {.separator = separator, .limit = FILE_MAX};
    struct cell_row row;
    while (!reader->fault->kind && (csv_next(&csv, &text, &row) == SPLIT_RECORD ||
                                    (!csv.problem && csv_finish(&csv, &row) == SPLIT_RECORD)))
        take_row(reader, &row);
    if (reader->has_header && csv.problem)
        fault_fail(reader->fault, "%s:%" PRIu64 ": %s", reader->path, csv.lines + 1, csv.problem);
    csv_free(&csv);
}

/* Tries each separator until one yields the expected header. */
static void read_text(struct ccadb_reader *reader, struct source *source)
{
    struct decoder *decoder = decoder_create(source, NULL);
    struct buffer text = {0};
    for (struct span piece;
         text.size <= FILE_MAX && decoder_poll(decoder, -1, &piece, reader->fault) == FLOW_BYTES;)
        buffer_put(&text, piece);
    if (text.size > FILE_MAX)
        fault_fail(reader->fault, "%s: is too large to be CCADB's list of CAA identifiers",
                   reader->path);
    for (const char *separator = ",;\t"; *separator && !reader->has_header; separator++)
        split_text(reader, buffer_span(&text), *separator);
    buffer_free(&text);
    decoder_destroy(decoder);
}

static void read_sheet(struct ccadb_reader *reader, struct sheet *sheet)
{
    for (struct cell_row row; !reader->fault->kind && sheet_next(sheet, SHEET_ROW_MAX, &row);)
        take_row(reader, &row);
}

bool ccadb_read(const char *path, enum ccadb_key key, ccadb_visitor *visit, void *context,
                struct fault *fault)
{
    struct ccadb_reader reader = {
        .path = path, .key = key, .visit = visit, .context = context, .fault = fault};
    struct source *source = source_open(path, NULL, fault);
    if (source && source_next_member(source, fault)) {
        if (source_sheet(source))
            read_sheet(&reader, source_sheet(source));
        else
            read_text(&reader, source);
    }
    source_close(source);
    if (!reader.has_header)
        fault_fail(
            fault,
            "%s: expected CCADB's list of CAA identifiers, with the columns \"%s\" and \"%s\"",
            path, headings[DOMAINS],
            key == CCADB_BY_KEY_ID ? headings[KEY_ID] : "CA Owner\" or \"Subject");
    buffer_free(&reader.key_id);
    buffer_free(&reader.domains);
    return !fault->kind;
}
