/* caascan report: adoption figures from the results of scans. */
#include <inttypes.h>

#include "output/file/output_paths.h"
#include "output/format/formats.h"
#include "output/format/text.h"
#include "output/report/builder.h"
#include "output/report/parts.h"
#include "output/report/shards.h"
#include "output/report/wording.h"
#include "output/results/panel.h"
#include "output/results/reader.h"
#include "parsers/base/text.h"
#include "scanner/cli/command.h"

struct report_input {
    const struct options *options;
    struct report *report;
    struct row_store *rows;
    struct meter meter;
    struct fault *fault;

    const char *path;
    struct span texts[BREAKDOWN_COUNT]; /* Of --rank and --by, if they were given. */
    struct buffer group;
    uint64_t unranked;
};

/* An invalid row may be a second header or a footer, whose rank does not matter. */
static void take_rank(struct report_input *input, struct span rank, struct result *result)
{
    if (parts_add_rank(input->report, rank, &result->subsets) || result_is_invalid(result))
        input->unranked += text_trim(rank).size == 0 && !result_is_invalid(result);
    else
        fault_usage(input->fault,
                    "%s: line %" PRIu64 ": %s is \"%.*s\", which is no number; --rank needs a "
                    "field with plain numbers such as 1000",
                    input->path, result->line, input->options->report_rank,
                    SPAN_ARG(text_excerpt(rank)));
}

static void on_result(void *context, const struct result *row)
{
    struct report_input *input = context;
    const struct span *text = input->texts;
    struct result result = *row;
    input->report->has_mail |= result.mail.size > 0;
    if (result.number > input->report->shards.last_row)
        input->report->shards.last_row = result.number;
    if (input->options->report_rank)
        take_rank(input, *text++, &result);
    if (input->options->report_by) {
        input->group.size = 0;
        text_put_printable(&input->group, text->size > 0 ? *text : SPAN("(none)"));
        result.group = buffer_span(&input->group);
    }
    row_store_add(input->rows, &result);
}

static void read_results(struct report_input *input, const struct string_list *paths)
{
    struct source_host host = meter_begin_reading(&input->meter, paths->items, paths->count);
    struct results_options wanted = {.host = &host, .with_optional = true, .texts = input->texts};
    if (input->options->report_rank)
        wanted.fields[wanted.field_count++] = input->options->report_rank;
    if (input->options->report_by)
        wanted.fields[wanted.field_count++] = input->options->report_by;
    for (size_t i = 0; i < paths->count && !input->fault->kind; i++) {
        input->path = source_name_of(paths->items[i]);
        results_read(paths->items[i], &wanted, on_result, input, input->fault);
    }
}

static void warn_of_gaps(const struct report_input *input, struct console *console)
{
    const struct report *report = input->report;
    if (input->unranked > 0)
        console_warn(console, "%s is empty in %s of the rows, which are in no top",
                     input->options->report_rank, count_text(input->unranked).text);
    if (report->rows == 0 && report->tally.off_panel > 0)
        console_warn(console, "the results and the panel have no name in common");
    for (const struct report_warning *warning = report_warnings; warning->describe; warning++) {
        struct buffer text = {0};
        if (warning->describe(report, &text))
            console_warn(console, "%.*s; %s", SPAN_ARG(buffer_span(&text)), warning->advice);
        buffer_free(&text);
    }
}

static bool make_report(const struct options *options, struct shards *shards, struct report *report,
                        struct console *console, struct fault *fault)
{
    if (options->report_rank)
        parts_add_breakdown(report, BY_RANK, options->report_rank);
    if (options->report_by)
        parts_add_breakdown(report, BY_VALUE, options->report_by);
    struct ca_names *ca_names = options->ca_names ? ca_names_read(options->ca_names, fault) : NULL;
    struct report_input input = {
        .options = options, .report = report, .meter = meter_make(console), .fault = fault};
    input.rows = row_store_create(&input.meter, fault);
    panel_read(&options->report_panels, input.rows, &input.meter, fault);
    read_results(&input, &shards->results);
    bool made = !fault->kind && report_build(report, input.rows, ca_names, &input.meter, fault);
    meter_end(&input.meter);
    row_store_destroy(input.rows);
    buffer_free(&input.group);
    ca_names_destroy(ca_names);
    if (made) {
        shards_check(shards, report);
        warn_of_gaps(&input, console);
    }
    return made;
}

static bool check_inputs(const struct options *options, const struct shards *shards,
                         struct fault *fault)
{
    if (shards->results.count == 0)
        return fault_fail(
            fault, "%s: this is a summary, not a result of caascan scan; give the results too",
            options->job.operands.items[0]);
    if (string_list_has(&options->report_panels, SPAN("-")) &&
        string_list_has(&shards->results, SPAN("-")))
        return fault_usage(fault, "standard input can be only one of the panel and the results");
    return output_check_against_inputs((struct output_paths){.path = options->job.output},
                                       &shards->found, fault);
}

static int run(struct options *options, struct console *console, struct fault *fault)
{
    struct shards shards = {0};
    for (size_t i = 0; i < options->job.operands.count; i++)
        shards_add(&shards, options->job.operands.items[i]);

    /* The output is opened first, so that a wrong path shows before a long read. */
    struct file *file =
        check_inputs(options, &shards, fault) ? options_open_output(options, fault) : NULL;
    struct report report = {0};
    struct buffer text = {0};
    if (file && make_report(options, &shards, &report, console, fault)) {
        if (options->format == &format_json)
            report_print_json(&report, &text, file, fault);
        else
            (options->format == &format_html ? report_print_html : report_print_text)(&report,
                                                                                      &text);
    }
    output_complete(file, &text, console, fault);
    report_free(&report);
    shards_free(&shards);
    return (int)fault->kind;
}

const struct command report_command = {
    .name = "report",
    .bit = REPORT,
    .operands = "RESULTS...",
    .summary = "Show who adopted which CAA tag, from the results of a scan",
    .examples = "  caascan report results.csv.gz\n"
                "  caascan report -o adoption.html shard-*.jsonl.gz\n"
                "  caascan report --rank keep.rank --by mail results.csv.gz\n"
                "  caascan report --panel monday.csv.gz --panel tuesday.csv.gz monday.csv.gz\n"
                "  caascan report -f json results.csv.gz | jq .publishers.issuemail\n",
    .run = run,
};
