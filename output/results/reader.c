#include "output/results/reader.h"

#include "output/results/intake.h"

/* Moves to the first byte of content. False if there is none. */
static bool find_content(struct intake *intake)
{
    const struct span byte_order_mark = SPAN("\xEF\xBB\xBF"); /* A spreadsheet's doing. */
    if (intake_fill(intake) && span_starts_with(intake->bytes, byte_order_mark))
        intake->bytes = span_skip(intake->bytes, byte_order_mark.size);
    for (; intake_fill(intake); intake->bytes = span_skip(intake->bytes, 1))
        if (!span_has(SPAN(" \t\r\n"), intake->bytes.data[0]))
            return true;
    return false;
}

/* A scan of nothing is an empty file in JSON Lines, but has a header or brackets in the other
 * formats. With no content to go by, the name must tell: "night.csv.zst" is CSV. */
static void check_empty(const char *name, struct fault *fault)
{
    const struct format *format = NULL;
    const char *slash = strrchr(name, '/');
    struct span extensions = span_of(strchr(slash ? slash : name, '.')), extension;
    while (span_split(&extensions, '.', &extension))
        if (format_named(extension))
            format = format_named(extension);
    if (format && format != &format_jsonl)
        fault_fail(fault,
                   "%s: the file is empty, which a finished scan in this format never is; "
                   "copy it or scan again",
                   name);
}

static void read_member(struct intake *intake)
{
    if (!find_content(intake))
        check_empty(source_name(intake->source), intake->fault);
    else if (span_has(SPAN("[{"), intake->bytes.data[0]))
        intake_json(intake);
    else
        intake_csv(intake);
}

bool results_read(const char *path, result_visitor *visit, void *context, struct fault *fault)
{
    struct intake intake = {
        .source = source_open(path, NULL, fault),
        .fault = fault,
        .visit = visit,
        .context = context,
    };
    if (!intake.source)
        return false;
    while (!fault->kind && source_next_member(intake.source, fault))
        read_member(&intake);
    source_close(intake.source);
    buffer_free(&intake.rrset);
    buffer_free(&intake.record_spans);
    buffer_free(&intake.sorted_rrset);
    return !fault->kind;
}
