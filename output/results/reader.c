/* Opens a file of results, and passes each of its members to the parser for its format. */
#include "output/results/reader.h"

#include "output/format/formats.h"
#include "output/results/row_parser.h"

/* A scan of nothing is an empty file in JSON Lines, but has a header or brackets in the other
 * formats. So an empty file is refused if its name says CSV or JSON, as "night.csv.zst" does. */
static void check_empty(const char *name, struct fault *fault)
{
    const struct format *format = NULL;
    const char *slash = strrchr(name, '/');
    struct span extensions = span_of(strchr(slash ? slash : name, '.')), extension;
    while (span_split(&extensions, '.', &extension)) {
        const struct format *named = format_named(extension);
        format = named && named->row ? named : format;
    }
    if (format && format != &format_jsonl)
        fault_fail(fault,
                   "%s: the file is empty, which a finished scan in this format never is; "
                   "copy it or scan again",
                   name);
}

static void read_text(struct row_parser *parser)
{
    parser->decoder = decoder_create_exact(parser->source);
    while (row_parser_fill(parser) && text_is_one_of(parser->bytes.data[0], " \t\r\n"))
        parser->bytes = span_skip(parser->bytes, 1);
    if (!row_parser_fill(parser))
        check_empty(source_name(parser->source), parser->fault);
    else if (span_has(SPAN("[{"), parser->bytes.data[0]))
        row_parse_json(parser);
    else
        row_parse_csv(parser);
    decoder_destroy(parser->decoder);
}

bool results_read(const char *path, const struct results_options *options, result_visitor *visit,
                  void *context, struct fault *fault)
{
    struct row_parser parser = {
        .source = source_open(path, options->host, fault),
        .options = options,
        .fields = stored_fields(options),
        .row_limit = options->of_any_job ? CERT_ROW_MAX : RESULT_ROW_MAX,
        .fault = fault,
        .visit = visit,
        .context = context,
    };
    if (!parser.source)
        return false;
    while (!fault->kind && source_next_member(parser.source, fault))
        (source_sheet(parser.source) ? row_parse_sheet : read_text)(&parser);
    source_close(parser.source);
    for (size_t i = 0; i < ASKED_MAX; i++)
        buffer_free(&parser.asked_texts[i]);
    buffer_free(&parser.columns);
    buffer_free(&parser.rrset);
    buffer_free(&parser.findings);
    buffer_free(&parser.record_spans);
    buffer_free(&parser.sorted_rrset);
    return !fault->kind;
}
