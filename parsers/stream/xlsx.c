/* Reads an XLSX workbook as an archive whose members are its sheets. Table readers take cells from
 * `stream.sheet`. Other readers, such as that for PEM, get the text of each row as a line. */
#include <stdlib.h>

#include "parsers/base/memory.h"
#include "parsers/stream/sheet.h"

struct xlsx {
    struct stream stream;
    struct zip_directory *directory;
    struct workbook book;
    size_t sheets_begun;
    bool has_taken_sheet;
    struct sheet sheet;
    char *sheet_name;
    struct buffer text;
    uint64_t lines; /* The rows that `text` has had. */
};

static enum source_flow read_text(struct stream *stream, int timeout_ms __attribute__((unused)),
                                  struct span *bytes, struct fault *fault)
{
    struct xlsx *xlsx = (struct xlsx *)stream;
    xlsx->text.size = 0;
    for (struct cell_row row;
         xlsx->text.size < STREAM_BLOCK && sheet_next(&xlsx->sheet, SHEET_ROW_MAX, &row);) {
        if (row.record.too_long) {
            xml_part_refuse(&xlsx->sheet.part, "a row is longer than 8 MiB");
            break;
        }
        while (++xlsx->lines < row.record.line)
            buffer_put_char(&xlsx->text, '\n');
        buffer_put(&xlsx->text, row.record.text);
        buffer_put_char(&xlsx->text, '\n');
    }
    *bytes = buffer_span(&xlsx->text);
    return fault->kind != FAULT_NONE ? FLOW_FAULT : bytes->size > 0 ? FLOW_BYTES : FLOW_END;
}

static bool begin_sheet(struct xlsx *xlsx, struct fault *fault)
{
    struct stream *stream = &xlsx->stream;
    const char *name = xlsx->book.sheets[xlsx->sheets_begun].name;
    const char *path = xlsx->book.sheets[xlsx->sheets_begun++].path;
    free(xlsx->sheet_name);
    stream->name = xlsx->sheet_name = memory_printf("%s (%s)", stream->below->name, name);
    stream->ended = false;
    stream->peeked.size = xlsx->lines = 0;
    sheet_free(&xlsx->sheet);
    struct xml_part part = {.zip = stream->below, .directory = xlsx->directory, .fault = fault};
    return sheet_start(&xlsx->sheet, &xlsx->book, part, path ? path : name) &&
           sheet_hold(&xlsx->sheet, 1);
}

/* Passes over charts, and sheets without a row. */
static bool next_sheet(struct stream *stream, struct fault *fault)
{
    struct xlsx *xlsx = (struct xlsx *)stream;
    bool is_first = xlsx->sheets_begun == 0;
    xlsx->has_taken_sheet |= !is_first && !xlsx->sheet.is_refused;
    while (xlsx->sheets_begun < xlsx->book.sheet_count && begin_sheet(xlsx, fault))
        if (xlsx->sheet.row_number > 0)
            return true;
    if (is_first)
        return fault_damage(fault, "%s: the workbook has no rows", stream->below->name);
    if (!xlsx->has_taken_sheet)
        return fault_usage(fault, "%s: no sheet has the heading that --column gives",
                           stream->below->name);
    for (struct span bytes; stream_read(stream->below, -1, &bytes, fault) == FLOW_BYTES;)
        continue; /* So that the host counts the whole file as read. */
    return false;
}

static void release_xlsx(struct stream *stream)
{
    struct xlsx *xlsx = (struct xlsx *)stream;
    sheet_free(&xlsx->sheet);
    zip_directory_close(xlsx->directory);
    workbook_free(&xlsx->book);
    free(xlsx->sheet_name);
    buffer_free(&xlsx->text);
}

struct stream *stream_open_xlsx(struct stream *below, struct zip_directory *directory,
                                struct fault *fault)
{
    struct xlsx *xlsx = memory_new(1, sizeof *xlsx);
    xlsx->stream = (struct stream){.read = read_text,
                                   .next_member = next_sheet,
                                   .release = release_xlsx,
                                   .below = below,
                                   .name = below->name,
                                   .sheet = &xlsx->sheet};
    xlsx->directory = directory;
    if (workbook_read(&xlsx->book, below, directory, fault))
        return &xlsx->stream;
    stream_close(&xlsx->stream);
    return NULL;
}
