/* caascan merge: one file from the shards and passes of a job. */
#include "scanner/commands/merge.h"

#include "output/file/output_paths.h"
#include "output/format/text.h"
#include "output/report/shards.h"
#include "scanner/cli/command.h"

/* A gap in the row numbers shows most missing shards. Only the summaries show one that held just
 * the last rows of the list. */
static bool has_every_shard(struct shards *shards, uint64_t rows_read, struct fault *fault)
{
    struct report report = {.tally.added = rows_read};
    shards_check(shards, &report);
    if (report.shards.missing_count > 0)
        fault_fail(fault,
                   "the summaries show that the results lack shard %.*s; give every shard, or "
                   "--partial to go on without them",
                   SPAN_ARG(buffer_span(&report.shards.missing)));
    buffer_free(&report.shards.missing);
    return !fault->kind;
}

static int conclude(const struct options *options, const struct job_tally *tally,
                    struct console *console)
{
    if (tally->expired_permits > 0)
        console_warn(console, "%s of the permits have expired; ask for them again with --retry",
                     count_text(tally->expired_permits).text);
    console_note(console, "%s rows, %s failed, %s replaced, %s missing",
                 count_text(tally->rows).text, count_text(tally->errors).text,
                 count_text(tally->replaced).text, count_text(tally->missing).text);
    const uint64_t counts[CONDITION_COUNT] = {
        [FAIL_ON_DENY] = tally->decisions[DECISION_DENY],
        [FAIL_ON_CONDITIONAL] = tally->decisions[DECISION_CONDITIONAL],
        [FAIL_ON_UNKNOWN] = tally->decisions[DECISION_UNKNOWN],
        [FAIL_ON_ERROR] = tally->errors,
        [FAIL_ON_INVALID] = tally->invalid,
        [FAIL_ON_UNVALIDATED] = tally->unvalidated,
    };
    return job_exit_status(options->job.fail_on, counts, console);
}

static struct file *open_output(const struct options *options, const struct shards *shards,
                                struct fault *fault)
{
    if (shards->results.count == 0)
        fault_fail(fault, "%s: this is a summary; give the results too",
                   options->job.operands.items[0]);
    else if (output_check_against_inputs((struct output_paths){.path = options->job.output},
                                         &shards->found, fault))
        return options_open_output(options, fault);
    return NULL;
}

int merge_results(const struct options *options, row_editor *edit, void *context,
                  struct console *console, struct fault *fault)
{
    struct shards shards = {0};
    for (size_t i = 0; i < options->job.operands.count; i++)
        shards_add(&shards, options->job.operands.items[i]);
    struct file *file = open_output(options, &shards, fault);
    struct meter meter = meter_make(console);
    struct job_rows *rows = job_rows_create(options->format, &meter, fault);
    struct job_tally tally = {0};
    uint64_t rows_read = job_rows_read(rows, &shards.results, edit, context);
    if (!fault->kind && (options->partial || has_every_shard(&shards, rows_read, fault))) {
        console->shares_terminal = file_is_terminal(file);
        tally = job_rows_write(rows, options->partial ? 0 : shards_job_rows(&shards),
                               options->partial, file);
    }
    job_rows_destroy(rows);
    shards_free(&shards);
    return output_complete(file, &(struct buffer){0}, console, fault)
               ? conclude(options, &tally, console)
               : (int)fault->kind;
}

static int run(struct options *options, struct console *console, struct fault *fault)
{
    return merge_results(options, NULL, NULL, console, fault);
}

const struct command merge_command = {
    .name = "merge",
    .bit = MERGE,
    .operands = "RESULTS...",
    .summary = "Make one file of the shards and passes of a job",
    .examples = "  caascan merge -o scan.csv.gz shard-*.csv.gz retry.csv.gz\n"
                "  caascan merge --partial -f jsonl shard-1.csv.gz\n",
    .run = run,
};
