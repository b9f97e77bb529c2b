#include "scanner/pipeline/job.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#include "output/file/claim.h"
#include "output/format/json_values.h"
#include "output/format/text.h"
#include "output/status/progress.h"

enum { SUMMARY_SCHEMA = 1 };

static const struct span conditions[CONDITION_COUNT] = {
    [FAIL_ON_DENY] = SPAN_INIT("deny"),       [FAIL_ON_CONDITIONAL] = SPAN_INIT("conditional"),
    [FAIL_ON_UNKNOWN] = SPAN_INIT("unknown"), [FAIL_ON_ERROR] = SPAN_INIT("error"),
    [FAIL_ON_INVALID] = SPAN_INIT("invalid"), [FAIL_ON_UNVALIDATED] = SPAN_INIT("unvalidated"),
};

const struct vocabulary condition_words = {conditions, CONDITION_COUNT};

struct job {
    const struct job_settings *settings;
    struct pipeline_run run;
    struct file *summary;
    const char *stream; /* An input that cannot be read twice, or NULL. */
};

/* A mistyped last file should not come to light after hours. */
static bool check_inputs(struct job *job, struct fault *fault)
{
    const struct job_settings *settings = job->settings;
    const char *const *paths = settings->pipeline.operands;
    size_t count = settings->pipeline.operand_count;
    for (size_t i = 0; i < count; i++) {
        const char *path = paths[i];
        bool standard = strcmp(path, "-") == 0;
        const char *name = standard ? "standard input" : path;
        struct stat status;
        if (standard ? fstat(STDIN_FILENO, &status) : stat(path, &status) || access(path, R_OK))
            return fault_fail(fault, "%s: %s", name, strerror(errno));
        if (S_ISDIR(status.st_mode))
            return fault_fail(fault, "%s: is a folder; name the files in it", name);
        if (standard && isatty(STDIN_FILENO))
            console_note(job->run.console, "reading from the terminal; end with Ctrl-D");
        if (!S_ISREG(status.st_mode))
            job->stream = name;
        job->run.input_size += (uint64_t)status.st_size;
    }
    if (job->stream)
        job->run.input_size = 0;
    return true;
}

static bool spares_inputs(const struct job *job, struct claim claim, struct fault *fault)
{
    const struct job_settings *settings = job->settings;
    const struct pipeline_settings *pipeline = &settings->pipeline;
    return claim_spares_inputs(claim, settings->other_inputs, settings->other_input_count, fault) &&
           (!job->run.work->reads_files ||
            claim_spares_inputs(claim, pipeline->operands, pipeline->operand_count, fault));
}

static bool check_outputs(const struct job *job, struct fault *fault)
{
    struct claim rows = {job->settings->output, .has_checkpoint = true};
    struct claim summary = {job->settings->summary, .has_checkpoint = false};
    return spares_inputs(job, rows, fault) &&
           (!summary.path ||
            (spares_inputs(job, summary, fault) && claims_are_apart(rows, summary, fault)));
}

static void pass_on_warnings(struct job *job)
{
    console_warn_of_file(job->run.console, job->run.file);
    console_warn_of_file(job->run.console, job->summary);
}

static bool resume(struct job *job, struct fault *fault)
{
    struct pipeline_run *run = &job->run;
    struct feed_settings reading = {
        .read = run->work->read,
        .context = run->work->context,
        .operands = run->settings->operands,
        .operand_count = run->settings->operand_count,
        .shard = run->settings->shard,
        .console = run->console,
    };
    if (!checkpoints_resume(run->checkpoints, reading, run->file, &run->done, &run->figures, fault))
        return false;
    if (run->figures.rows > 0)
        console_note(run->console, "resuming %s after %s rows", file_name(run->file),
                     count_text(run->figures.rows).text);
    return true;
}

static bool prepare_checkpoints(struct job *job, struct fault *fault)
{
    const struct job_settings *settings = job->settings;
    struct pipeline_run *run = &job->run;
    const char *target = file_target(run->file);
    if (settings->resume && !target)
        return fault_usage(
            fault, "--resume cannot work when results go to %s; name a regular file with -o",
            file_name(run->file));
    if (settings->resume && job->stream)
        return fault_usage(
            fault,
            "--resume cannot work with a pipe (%s), which cannot be read again; save the input to a file",
            job->stream);
    if (!target || job->stream || !run->work->reads_files)
        return true;

    json_t *columns = json_put(settings->shape, "fields", json_array());
    for (size_t i = 0; i < run->work->table->fields.count; i++)
        json_add(columns, json_string(run->work->table->fields.names[i]));
    run->checkpoints = checkpoints_create(target, settings->shape, settings->pipeline.operands,
                                          settings->pipeline.operand_count, fault);
    return run->checkpoints && (!settings->resume || resume(job, fault));
}

static bool prepare(struct job *job, struct fault *fault)
{
    const struct job_settings *settings = job->settings;
    struct pipeline_run *run = &job->run;
    if ((run->work->reads_files && !check_inputs(job, fault)) || !check_outputs(job, fault) ||
        !(run->file = file_open(settings->output, fault)) ||
        (settings->summary && !(job->summary = file_open(settings->summary, fault))) ||
        !prepare_checkpoints(job, fault))
        return false;
    pass_on_warnings(job);
    run->work->table->for_terminal = file_is_terminal(run->file);
    run->console->shares_terminal = run->work->table->for_terminal;
    run->figures.runs++;
    return true;
}

static bool write_summary(const struct job *job, struct fault *fault)
{
    json_t *summary = json_object();
    json_put(summary, "schema", json_count(SUMMARY_SCHEMA));
    json_put(summary, "version", json_string(CAASCAN_VERSION));
    json_put(summary, "command", json_string(job->settings->command));
    json_put(summary, "settings", json_incref(job->settings->all));
    json_put(summary, "finished_at", json_time(time(NULL)));
    figures_to_json(&job->run.figures, summary);

    struct buffer text = {0};
    json_print(summary, &text);
    bool written =
        file_write(job->summary, buffer_span(&text), fault) && file_finish(job->summary, fault);
    buffer_free(&text);
    json_decref(summary);
    return written;
}

/* Neither file gets its name until both are on disk. The checkpoint goes last, so that whatever
 * fails before can be tried again with --resume. */
static bool publish(struct job *job, struct fault *fault)
{
    struct file *file = job->run.file;
    struct fault problem = {0};
    if (!file_finish(file, fault))
        return false;
    if (job->summary && !write_summary(job, &problem))
        return file_aside(file) ? fault_fail(fault, "%s; the rows are complete, and stay in %s",
                                             problem.message, file_aside(file))
                                : fault_fail(fault, "%s", problem.message);
    if (!file_publish(file, fault))
        return false;
    if (file_target(file) && !checkpoint_remove(file_target(file), &problem))
        console_warn(job->run.console, "%s", problem.message);
    bool published = !job->summary || file_publish(job->summary, fault);
    pass_on_warnings(job);
    return published;
}

static int check_conditions(const struct job *job)
{
    const struct figures *figures = &job->run.figures;
    const uint64_t counts[CONDITION_COUNT] = {
        [FAIL_ON_DENY] = figures->decisions[DECISION_DENY],
        [FAIL_ON_CONDITIONAL] = figures->decisions[DECISION_CONDITIONAL],
        [FAIL_ON_UNKNOWN] = figures->decisions[DECISION_UNKNOWN],
        [FAIL_ON_ERROR] = figures_errors(figures),
        [FAIL_ON_INVALID] = figures_invalid(figures),
        [FAIL_ON_UNVALIDATED] = figures->dnssec[DNSSEC_UNKNOWN],
    };
    int status = 0;
    for (enum condition condition = 0; condition < CONDITION_COUNT; condition++) {
        if (job->settings->fail_on & 1U << condition && counts[condition] > 0) {
            console_error(job->run.console, "--fail-on %s: %s found", conditions[condition].data,
                          count_text(counts[condition]).text);
            status = EXIT_CONDITION_MET;
        }
    }
    return status;
}

/* Returns whether what was written aside is to be kept. */
static bool explain_stop(struct job *job, struct fault *fault, bool started)
{
    struct pipeline_run *run = &job->run;
    const char *target = run->file ? file_target(run->file) : NULL;
    if (fault->kind)
        console_error(run->console, "%s", fault->message);
    else
        console_error(run->console, "stopped by a signal (%s)", strsignal(run->signal));

    if (target && run->bad_input && run->figures.rows > 0)
        checkpoint_remove(target, fault);
    bool resumable = target && checkpoint_exists(target) && file_has_remains(run->file);
    if (resumable && started)
        console_error(run->console, "%s is unchanged; to go on, run the same command with --resume",
                      file_name(run->file));
    return resumable;
}

int job_run(const struct job_settings *settings, const struct work *work, struct console *console)
{
    struct job job = {
        .settings = settings,
        .run = {.settings = &settings->pipeline,
                .work = work,
                .console = console,
                .figures.started_at = time(NULL)},
    };
    struct fault fault = {0};
    int status;
    bool keep = false, started = prepare(&job, &fault);
    if (started && pipeline_run(&job.run, &fault) && publish(&job, &fault)) {
        if (work->reads_files)
            progress_summarise(console, &job.run.figures);
        status = check_conditions(&job);
    } else {
        status = job.run.signal ? EXIT_SIGNALLED + job.run.signal : (int)fault.kind;
        keep = explain_stop(&job, &fault, started);
    }
    file_close(job.summary, false);
    file_close(job.run.file, keep);
    checkpoints_destroy(job.run.checkpoints);
    buffer_free(&job.run.done.unfinished);
    figures_free(&job.run.figures);
    return status;
}
