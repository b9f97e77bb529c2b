#include "parsers/cert/ccadb.h"

#include <inttypes.h>

#include "parsers/base/text.h"
#include "parsers/caa/value.h"
#include "parsers/cert/encoding.h"
#include "parsers/format/csv.h"
#include "parsers/stream/decoder.h"

enum { DOMAINS, KEY_ID, OWNER, SUBJECT, HEADING_COUNT };
enum { FILE_MAX = 256 << 20 };

static const char *const headings[HEADING_COUNT] = {
    [DOMAINS] = "Recognized CAA Domains",
    [KEY_ID] = "Subject Key Identifier (Hex)",
    [OWNER] = "CA Owner",
    [SUBJECT] = "Subject",
};

struct reading {
    const char *path;
    enum ccadb_key key;
    ccadb_visitor *visit;
    void *context;
    struct fault *fault;

    size_t columns[HEADING_COUNT]; /* From 1; 0 for none. */
    struct buffer key_id;
    struct buffer domains;
};

static bool load(const char *path, struct buffer *text, struct fault *fault)
{
    struct source *source = source_open(path, NULL, fault);
    if (!source)
        return false;
    if (source_next_member(source, fault)) {
        struct decoder *decoder = decoder_create(source, NULL);
        struct span piece;
        while (text->size <= FILE_MAX && decoder_poll(decoder, -1, &piece, fault) == FLOW_BYTES)
            buffer_put(text, piece);
        decoder_destroy(decoder);
    }
    source_close(source);
    if (text->size > FILE_MAX)
        fault_fail(fault, "%s: is too large to be CCADB's list of CAA identifiers", path);
    return !fault->kind;
}

static bool take_header(struct reading *reading, const struct csv_row *row)
{
    size_t *columns = reading->columns;
    memset(columns, 0, sizeof reading->columns);
    for (size_t i = 0; i < row->count; i++)
        for (size_t heading = 0; heading < HEADING_COUNT; heading++)
            if (span_equal_nocase(text_trim(row->cells[i]), span_of(headings[heading])))
                columns[heading] = i + 1;
    return columns[DOMAINS] &&
           (reading->key == CCADB_BY_KEY_ID ? columns[KEY_ID] : columns[OWNER] || columns[SUBJECT]);
}

static struct span cell_under(const struct reading *reading, const struct csv_row *row, int heading)
{
    size_t column = reading->columns[heading];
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

static struct span owner_of(const struct reading *reading, const struct csv_row *row)
{
    struct span subject = cell_under(reading, row, SUBJECT);
    const struct span choices[] = {cell_under(reading, row, OWNER), attribute(subject, SPAN("O=")),
                                   attribute(subject, SPAN("CN="))};
    for (size_t i = 0; i < COUNT_OF(choices); i++)
        if (choices[i].size > 0)
            return choices[i];
    return subject;
}

static void put_domains(struct span cell, struct buffer *out)
{
    static const char separators[] = ",; \t\n";
    while ((cell = span_skip(cell, text_while(cell, separators))).size > 0) {
        struct span word = span_head(cell, text_until(cell, separators));
        cell = span_skip(cell, word.size);
        word = text_trim(word);
        word.size -= span_ends_with(word, SPAN("."));
        if (!span_has(word, '.') || !issue_is_domain(word))
            continue;
        buffer_put_string(out, out->size > 0 ? " " : "");
        for (size_t i = 0; i < word.size; i++)
            buffer_put_char(out, ascii_lower(word.data[i]));
    }
}

static void take_entry(struct reading *reading, const struct csv_row *row)
{
    reading->key_id.size = reading->domains.size = 0;
    if (reading->key == CCADB_BY_KEY_ID &&
        !hex_decode(cell_under(reading, row, KEY_ID), &reading->key_id)) {
        fault_fail(reading->fault, "%s:%" PRIu64 ": the key identifier is not in hex",
                   reading->path, row->record.line);
        return;
    }
    put_domains(cell_under(reading, row, DOMAINS), &reading->domains);
    reading->visit(reading->context,
                   &(struct ccadb_entry){owner_of(reading, row), buffer_span(&reading->key_id),
                                         buffer_span(&reading->domains)});
}

/* False if, with this separator, no row is the header. */
static bool read_table(struct reading *reading, struct span text, char separator)
{
    struct csv_splitter csv = {.separator = separator, .limit = FILE_MAX};
    struct csv_row row;
    enum split split = SPLIT_NONE;
    bool has_header = false;
    while (!reading->fault->kind) {
        if ((split = csv_next(&csv, &text, &row)) == SPLIT_NONE)
            split = csv_finish(&csv, &row);
        if (split != SPLIT_RECORD)
            break;
        if (has_header)
            take_entry(reading, &row);
        else
            has_header = take_header(reading, &row);
    }
    if (has_header && split == SPLIT_BROKEN)
        fault_fail(reading->fault, "%s:%" PRIu64 ": %s", reading->path, csv.lines + 1, csv.problem);
    csv_free(&csv);
    return has_header;
}

bool ccadb_read(const char *path, enum ccadb_key key, ccadb_visitor *visit, void *context,
                struct fault *fault)
{
    struct reading reading = {
        .path = path, .key = key, .visit = visit, .context = context, .fault = fault};
    struct buffer text = {0};
    const char *separator = ",;\t";
    if (load(path, &text, fault))
        while (*separator && !read_table(&reading, buffer_span(&text), *separator))
            separator++;
    if (!*separator)
        fault_fail(
            fault,
            "%s: expected CCADB's list of CAA identifiers, with the columns \"%s\" and \"%s\"",
            path, headings[DOMAINS],
            key == CCADB_BY_KEY_ID ? headings[KEY_ID] : "CA Owner\" or \"Subject");
    buffer_free(&text);
    buffer_free(&reading.key_id);
    buffer_free(&reading.domains);
    return !fault->kind;
}
