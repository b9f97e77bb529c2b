/* caascan trend: adoption over time, from reports. */
#include "output/format/formats.h"
#include "output/trend/reader.h"
#include "scanner/cli/command.h"

/* NULL stands for the page. */
static bool choose_format(const struct options *options, const struct format **format,
                          struct fault *fault)
{
    struct span name = options_format_name(options);
    *format = format_named(name);
    if (*format || format_is_page(name))
        return true;
    *format = &format_csv;
    return !options->format ||
           fault_usage(fault, "--format \"%s\": expected csv, jsonl, json or html",
                       options->format);
}

static void tell_marks(const struct trend *trend, struct console *console)
{
    for (size_t i = 0; i < trend->count; i++) {
        struct buffer words = {0};
        unsigned marks = 0;
        for (size_t section = 0; section < SECTION_ALL; section++)
            marks |= trend->days[i].samples[section].marks;
        trend_put_marks(marks, &words);
        if (marks)
            console_note(console, "%s (%s) is marked: %.*s", trend->days[i].date,
                         trend->days[i].source, SPAN_ARG(buffer_span(&words)));
        buffer_free(&words);
    }
}

static int run(struct options *options, struct console *console, struct fault *fault)
{
    const struct string_list *paths = &options->operands;
    const struct format *format;
    if (!choose_format(options, &format, fault) ||
        !file_spares_inputs(options->job.output, paths->items, paths->count, fault))
        return FAULT_USAGE;

    struct file *file = file_open(options->job.output, fault);
    if (file)
        file_check_format(file, format ? format->name : "html");
    struct trend trend = {0};
    struct buffer text = {0};
    for (size_t i = 0; i < paths->count && !fault->kind; i++)
        trend_read(&trend, paths->items[i], console, fault);
    if (!fault->kind && trend_finish(&trend, fault)) {
        if (format)
            trend_print_rows(&trend, format, &text);
        else
            trend_print_html(&trend, &text);
        if (file_write(file, buffer_span(&text), fault) && file_finish(file, fault) &&
            file_publish(file, fault))
            tell_marks(&trend, console);
    }
    buffer_free(&text);
    trend_free(&trend);
    console_warn_of_file(console, file);
    file_close(file, false);
    return (int)fault->kind;
}

const struct command trend_command = {
    .name = "trend",
    .bit = TREND,
    .operands = "REPORT...",
    .summary = "Show adoption over time, from reports in JSON",
    .examples = "  caascan trend reports/*.json\n"
                "  caascan trend -o trend.html reports/*.json\n",
    .run = run,
};
