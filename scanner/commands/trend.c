/* caascan trend: adoption over time, from reports. */
#include "output/format/formats.h"
#include "output/trend/reader.h"
#include "scanner/cli/command.h"

static void print_marks(const struct trend *trend, struct console *console)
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
    const struct string_list *paths = &options->job.operands;
    struct file *file = options_open_output(options, fault);
    struct trend trend = {0};
    struct buffer text = {0};
    for (size_t i = 0; i < paths->count && !fault->kind; i++)
        trend_read(&trend, paths->items[i], console, fault);
    if (!fault->kind && trend_finish(&trend, fault)) {
        if (options->format == &format_html)
            trend_print_html(&trend, &text);
        else
            trend_print_rows(&trend, options->format, &text);
    }
    if (output_complete(file, &text, console, fault))
        print_marks(&trend, console);
    trend_free(&trend);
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
