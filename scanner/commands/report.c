/* caascan report: adoption figures from the results of scans. */
#include <inttypes.h>

#include "output/format/formats.h"
#include "output/format/text.h"
#include "output/report/builder.h"
#include "output/report/parts.h"
#include "output/report/shards.h"
#include "output/report/wording.h"
#include "output/results/reader.h"
#include "parsers/base/text.h"
#include "scanner/cli/command.h"

enum report_format { REPORT_TEXT, REPORT_JSON, REPORT_HTML };

/* By -f, or else by the output's extension. */
static bool choose_format(const struct options *options, enum report_format *format,
                          struct fault *fault)
{
    struct span name = span_of(options->format);
    if (!name.data && options->job.output)
        name = path_format_extension(options->job.output);
    *format = format_is_page(name)                    ? REPORT_HTML
              : span_equal_nocase(name, SPAN("json")) ? REPORT_JSON
                                                      : REPORT_TEXT;
    return *format != REPORT_TEXT || !options->format || span_equal_nocase(name, SPAN("text")) ||
           fault_usage(fault, "--format \"%s\": expected text, json or html", options->format);
}

struct reading {
    const struct options *options;
    struct report *report;
    struct report_builder *builder;
    struct meter meter;
    struct fault *fault;

    const char *path;
    uint64_t line;
    struct span texts[1 + BREAKDOWN_COUNT]; /* Of `mail`, then of --rank and --by if given. */
    uint64_t unranked;
};

/* An invalid row may be a second header or a footer, whose rank does not matter. */
static bool take_rank(struct reading *reading, struct span rank, struct result *result)
{
    if (parts_add_rank(reading->report, rank, &result->subsets) || result_is_invalid(result)) {
        reading->unranked += text_trim(rank).size == 0 && !result_is_invalid(result);
        return true;
    }
    return fault_usage(reading->fault,
                       "%s: line %" PRIu64 ": %s is \"%.*s\", which is no number; --rank needs a "
                       "field with plain numbers such as 1000",
                       reading->path, reading->line, reading->options->report_rank,
                       SPAN_ARG(text_excerpt(rank)));
}

static bool take_value(struct reading *reading, struct span value, struct result *result)
{
    return parts_add_value(reading->report, value, &result->subsets) ||
           fault_usage(reading->fault,
                       "%s: line %" PRIu64 ": %s has more than %d values, which is too many groups "
                       "for --by; choose another field, or use --rank for a rank",
                       reading->path, reading->line, reading->options->report_by, GROUPS_MAX);
}

static void on_result(void *context, const struct result *row)
{
    struct reading *reading = context;
    const struct span *text = reading->texts;
    struct result result = *row;
    result.mail = *text++;
    if (span_has(result.mail, '\0'))
        fault_fail(reading->fault,
                   "%s: line %" PRIu64
                   ": mail holds a NUL byte; the file is damaged, so copy it or scan again",
                   reading->path, reading->line);
    else if ((!reading->options->report_rank || take_rank(reading, *text++, &result)) &&
             (!reading->options->report_by || take_value(reading, *text, &result)))
        report_builder_add(reading->builder, &result);
    meter_count(&reading->meter);
}

static bool read_results(struct reading *reading, const char *const *paths, size_t count)
{
    const char *fields[COUNT_OF(reading->texts)] = {"mail"};
    struct source_host host = meter_begin_reading(&reading->meter, paths, count);
    struct results_options wanted = {.host = &host,
                                     .fields = fields,
                                     .texts = reading->texts,
                                     .field_count = 1,
                                     .optional_count = 1,
                                     .line = &reading->line};
    if (reading->options->report_rank)
        fields[wanted.field_count++] = reading->options->report_rank;
    if (reading->options->report_by)
        fields[wanted.field_count++] = reading->options->report_by;
    for (size_t i = 0; i < count && !reading->fault->kind; i++) {
        reading->path = strcmp(paths[i], "-") == 0 ? "standard input" : paths[i];
        results_read_with(paths[i], &wanted, on_result, reading, reading->fault);
    }
    return !reading->fault->kind;
}

static void warn_of_gaps(const struct reading *reading, struct console *console)
{
    struct buffer text = {0};
    if (reading->unranked > 0)
        console_warn(console, "%s is empty in %s of the rows, which are in no top",
                     reading->options->report_rank, count_text(reading->unranked).text);
    if (!report_is_complete(reading->report)) {
        say_missing(reading->report, &text);
        console_warn(console, "%.*s; give report every shard's results and summary",
                     SPAN_ARG(buffer_span(&text)));
    }
    buffer_free(&text);
}

static bool make_report(const struct options *options, struct shards *shards, struct report *report,
                        struct console *console, struct fault *fault)
{
    if (options->report_rank)
        parts_ask(report, BY_RANK, options->report_rank);
    if (options->report_by)
        parts_ask(report, BY_VALUE, options->report_by);
    struct ca_names *ca_names = options->ca_names ? ca_names_read(options->ca_names, fault) : NULL;
    struct reading reading = {.options = options,
                              .report = report,
                              .builder = report_builder_create(report, fault),
                              .meter = meter_make(console),
                              .fault = fault};
    report_builder_name_cas(reading.builder, ca_names);
    report_builder_watch(reading.builder, &reading.meter);
    bool made = read_results(&reading, shards->results, shards->result_count) &&
                report_builder_finish(reading.builder);
    meter_end(&reading.meter);
    report_builder_destroy(reading.builder);
    ca_names_destroy(ca_names);
    if (made) {
        shards_check(shards, report);
        warn_of_gaps(&reading, console);
    }
    return made;
}

static bool check_inputs(const struct options *options, const struct shards *shards,
                         struct fault *fault)
{
    const struct job_settings *job = &options->job;
    if (shards->result_count == 0)
        return fault_fail(
            fault, "%s: this is a summary, not a result of caascan scan; give the results too",
            options->operands.items[0]);
    return file_spares_inputs(job->output, options->operands.items, options->operands.count,
                              fault) &&
           file_spares_inputs(job->output, job->other_inputs, job->other_input_count, fault) &&
           file_spares_inputs(job->output, (const char *const *)shards->found, shards->found_count,
                              fault);
}

static bool write_report(const struct report *report, enum report_format format, struct file *file,
                         struct fault *fault)
{
    struct buffer text = {0};
    if (format == REPORT_JSON)
        report_stream_json(report, &text, file, fault);
    else
        (format == REPORT_HTML ? report_print_html : report_print_text)(report, &text);
    bool written = !fault->kind && file_write(file, buffer_span(&text), fault);
    buffer_free(&text);
    return written;
}

static int run(struct options *options, struct console *console, struct fault *fault)
{
    enum report_format format;
    if (!choose_format(options, &format, fault))
        return FAULT_USAGE;
    struct shards shards = {0};
    for (size_t i = 0; i < options->operands.count; i++)
        shards_add(&shards, options->operands.items[i]);

    /* The output is opened first, so that a wrong path shows before a long read. */
    struct file *file =
        check_inputs(options, &shards, fault) ? file_open(options->job.output, fault) : NULL;
    struct report report = {0};
    if (file && make_report(options, &shards, &report, console, fault) &&
        write_report(&report, format, file, fault) && file_finish(file, fault))
        file_publish(file, fault);
    report_free(&report);
    shards_free(&shards);
    console_warn_of_file(console, file);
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
                "  caascan report --rank keep.rank --by mail results.csv.gz\n"
                "  caascan report -f json results.csv.gz | jq .publishers.issuemail\n",
    .run = run,
};
