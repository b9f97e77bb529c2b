/* caascan report: adoption figures from the results of scans. */
#include "output/format/formats.h"
#include "output/report/builder.h"
#include "output/results/reader.h"
#include "scanner/cli/command.h"

typedef void report_printer(const struct report *report, struct buffer *out);

static const struct {
    struct span name; /* Also the file's extension. */
    report_printer *print;
} formats[] = {
    {SPAN_INIT("text"), report_print_text},
    {SPAN_INIT("json"), report_print_json},
    {SPAN_INIT("html"), report_print_html},
    {SPAN_INIT("htm"), report_print_html},
};

/* By -f, or else by the output's extension. NULL with a fault. */
static report_printer *choose_printer(const struct options *options, struct fault *fault)
{
    struct span name = span_of(options->format);
    if (!name.data && options->job.output)
        name = path_format_extension(options->job.output);
    for (size_t i = 0; i < COUNT_OF(formats); i++)
        if (span_equal_nocase(name, formats[i].name))
            return formats[i].print;
    if (!options->format)
        return report_print_text;
    fault_usage(fault, "--format \"%s\": expected text, json or html", options->format);
    return NULL;
}

static void on_result(void *builder, const struct result *result)
{
    report_builder_add(builder, result);
}

static bool make_report(const struct string_list *paths, struct report *report, struct fault *fault)
{
    struct report_builder *builder = report_builder_create(report, fault);
    for (size_t i = 0; i < paths->count && !fault->kind; i++)
        results_read(paths->items[i], on_result, builder, fault);
    bool made = !fault->kind && report_builder_finish(builder);
    report_builder_destroy(builder);
    return made;
}

static int run(struct options *options, struct console *console __attribute__((unused)),
               struct fault *fault)
{
    const struct string_list *paths = &options->operands;
    report_printer *print = choose_printer(options, fault);
    if (!print || !file_spares_inputs(options->job.output, paths->items, paths->count, fault))
        return FAULT_USAGE;

    /* The output is opened first, so that a wrong path shows before a long read. */
    struct file *file = file_open(options->job.output, fault);
    struct report report = {0};
    struct buffer text = {0};
    if (file && make_report(paths, &report, fault)) {
        print(&report, &text);
        if (file_write(file, buffer_span(&text), fault) && file_finish(file, fault))
            file_publish(file, fault);
    }
    buffer_free(&text);
    report_free(&report);
    file_close(file, false);
    return (int)fault->kind;
}

const struct command report_command = {
    .name = "report",
    .bit = REPORT,
    .operands = "RESULTS...",
    .summary = "Show who adopted which CAA tag, from the results of a scan",
    .examples = "  caascan report results.csv.gz\n"
                "  caascan report -o adoption.html shard-*.jsonl.gz\n"
                "  caascan report -f json results.csv.gz | jq .publishers.issuemail\n",
    .run = run,
};
