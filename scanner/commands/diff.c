/* caascan diff: what changed between two scans. */
#include "output/diff/diff.h"
#include "output/format/text.h"
#include "output/results/reader.h"
#include "scanner/cli/command.h"

static void on_result(void *rows, const struct result *result)
{
    if (!result_is_invalid(result))
        row_store_add(rows, result);
}

static bool read_scans(const char *const *paths, struct row_store *old, struct row_store *new,
                       struct meter *meter, struct fault *fault)
{
    struct source_host host = meter_begin_reading(meter, paths, 2);
    struct results_options wanted = {.host = &host};
    if (!results_read(paths[0], &wanted, on_result, old, fault) ||
        !results_read(paths[1], &wanted, on_result, new, fault))
        return false;
    meter_end(meter);
    meter_begin(meter, "comparing", row_store_tally(old).added + row_store_tally(new).added);
    return true;
}

static void tell_counts(struct console *console, const uint64_t counts[CHANGE_COUNT])
{
    uint64_t shared = counts[CHANGE_NONE] + counts[CHANGE_CHANGED] + counts[CHANGE_FAILED] +
                      counts[CHANGE_RECOVERED] + counts[CHANGE_EXCLUDED];
    if (shared == 0 && counts[CHANGE_ADDED] > 0 && counts[CHANGE_REMOVED] > 0)
        console_warn(console, "the scans have no name and request in common; "
                              "check that they had the same list, --shard and --cert-type");
    console_note(console, "%s changed, %s failed, %s recovered, %s added, %s removed, %s as before",
                 count_text(counts[CHANGE_CHANGED]).text, count_text(counts[CHANGE_FAILED]).text,
                 count_text(counts[CHANGE_RECOVERED]).text, count_text(counts[CHANGE_ADDED]).text,
                 count_text(counts[CHANGE_REMOVED]).text, count_text(counts[CHANGE_NONE]).text);
    if (counts[CHANGE_EXCLUDED] > 0)
        console_note(console, "%s newly excluded", count_text(counts[CHANGE_EXCLUDED]).text);
}

static bool check_operands(const struct options *options, struct fault *fault)
{
    const char *const *paths = options->job.operands.items;
    if (options->job.operands.count != 2)
        return fault_usage(fault, "diff needs two files, OLD and NEW; see caascan diff --help");
    if (strcmp(paths[0], "-") == 0 && strcmp(paths[1], "-") == 0)
        return fault_usage(fault, "standard input can be only one of OLD and NEW");
    return true;
}

static int run(struct options *options, struct console *console, struct fault *fault)
{
    struct file *file = check_operands(options, fault) ? options_open_output(options, fault) : NULL;
    if (!file)
        return (int)fault->kind;

    uint64_t counts[CHANGE_COUNT] = {0};
    struct meter meter = meter_make(console);
    struct row_store *old = row_store_create(&meter, fault), *new = row_store_create(&meter, fault);
    bool read = read_scans(options->job.operands.items, old, new, &meter, fault);
    console->shares_terminal = file_is_terminal(file);
    if (read)
        diff_write(old, new, options->format, file, counts, fault);
    meter_end(&meter);
    if (output_complete(file, &(struct buffer){0}, console, fault))
        tell_counts(console, counts);
    row_store_destroy(old);
    row_store_destroy(new);
    return (int)fault->kind;
}

const struct command diff_command = {
    .name = "diff",
    .bit = DIFF,
    .operands = "OLD NEW",
    .summary = "List the names whose CAA changed between two scans",
    .examples = "  caascan diff monday.csv.gz tuesday.csv.gz\n"
                "  caascan diff -o changes.jsonl monday.csv.gz tuesday.jsonl.gz\n",
    .run = run,
};
