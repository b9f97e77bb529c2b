#include "scanner/pipeline/job.h"

#include <openssl/crypto.h>
#include <stdlib.h>

#include "output/file/output_paths.h"
#include "output/file/path.h"
#include "output/format/formats.h"
#include "output/format/json_values.h"
#include "output/format/text.h"
#include "output/status/progress.h"

enum { SUMMARY_SCHEMA = 1, RUN_AGAIN = -1 };

static const struct span conditions[CONDITION_COUNT] = {
    [FAIL_ON_DENY] = SPAN_INIT("deny"),       [FAIL_ON_CONDITIONAL] = SPAN_INIT("conditional"),
    [FAIL_ON_UNKNOWN] = SPAN_INIT("unknown"), [FAIL_ON_ERROR] = SPAN_INIT("error"),
    [FAIL_ON_INVALID] = SPAN_INIT("invalid"), [FAIL_ON_UNVALIDATED] = SPAN_INIT("unvalidated"),
};

const struct vocabulary condition_words = {conditions, CONDITION_COUNT};

/* A step that returns false with neither a fault nor a signal has found that the rows of an earlier
 * run cannot be continued. The job then has a second run, which starts afresh. */
struct job {
    const struct job_settings *settings;
    struct input_files inputs;
    struct input_files option_files; /* Those that the summary names. */
    bool resumes;
    bool warned_of_expiry;

    /* Of the current run. */
    struct pipeline_run run;
    struct position done; /* By earlier runs. */
    struct file *summary;
};

/* A mistyped last file should not come to light after hours. */
static bool find_inputs(struct job *job, struct fault *fault)
{
    const struct string_list *paths = &job->settings->operands;
    while (job->run.work->reads_files && job->inputs.count < paths->count)
        if (!inputs_add(&job->inputs, paths->items[job->inputs.count], job->run.console, fault))
            return false;
    return true;
}

static bool spares_inputs(const struct job *job, struct output_paths output, struct fault *fault)
{
    return output_check_against_inputs(output, &job->settings->files_read, fault) &&
           (!job->run.work->reads_files ||
            output_check_against_inputs(output, &job->settings->operands, fault));
}

static bool check_outputs(const struct job *job, struct fault *fault)
{
    struct output_paths rows = {job->settings->output, .has_checkpoint = true};
    struct output_paths summary = {job->settings->summary, .has_checkpoint = false};
    return spares_inputs(job, rows, fault) &&
           (!summary.path ||
            (spares_inputs(job, summary, fault) && outputs_check_distinct(rows, summary, fault)));
}

static void pass_on_warnings(struct job *job)
{
    console_warn_of_file(job->run.console, job->run.file);
    console_warn_of_file(job->run.console, job->summary);
}

/* A list that can be read twice is compared with the results before any query is sent. */
static bool choose_failed_rows(struct job *job, struct fault *fault)
{
    const struct job_settings *settings = job->settings;
    struct feed_settings *reading = &job->run.reading;
    if (reading->failed || settings->retries.count == 0)
        return true;
    struct retry_settings retry = {
        .paths = &settings->retries,
        .command = strcmp(settings->command, "certs") == 0 ? RESULT_OF_CERTS : RESULT_OF_SCAN,
        .cert_type = json_get_text(settings->all, "cert-type"),
        .decides =
            json_object_get(settings->all, "issuer") || json_object_get(settings->all, "ccadb"),
    };
    reading->failed = failed_rows_read(retry, job->run.console, fault);
    if (!reading->failed)
        return false;
    json_put(settings->shape, "retry", json_digest(failed_rows_digest(reading->failed)));
    return job->inputs.stream || feed_review(reading, &(struct review){0}, fault);
}

/* Secrets stay out, and so does what has been read and cannot be read again. */
static bool prepare_summary(struct job *job, struct fault *fault)
{
    const struct job_settings *settings = job->settings;
    const struct tls_settings *tls = &settings->pipeline.dns.tls;
    const char *secret = tls->key ? tls->key : tls->certificate;
    inputs_free(&job->option_files);
    for (size_t i = 0; i < settings->files_read.count; i++) {
        const char *path = settings->files_read.items[i];
        struct stat status;
        if (!(secret && path_is_same(path, secret)) && stat(path, &status) == 0 &&
            S_ISREG(status.st_mode))
            inputs_add(&job->option_files, path, job->run.console, &(struct fault){0});
    }
    if (settings->pipeline.dns.strict)
        file_want_sha256(job->run.file);
    return (job->summary = file_open(settings->summary, fault)) &&
           inputs_digest(&job->inputs, true, fault) &&
           inputs_digest(&job->option_files, true, fault);
}

static bool can_resume(const struct job *job, struct fault *fault)
{
    const struct pipeline_run *run = &job->run;
    if (!file_target(run->file))
        return fault_usage(
            fault, "--resume cannot work when results go to %s; name a regular file with -o",
            file_name(run->file));
    if (job->inputs.stream)
        return fault_usage(
            fault,
            "--resume cannot work with a pipe (%s), which cannot be read again; save the input to a file",
            job->inputs.stream);
    return true;
}

static bool prepare_checkpoints(struct job *job, struct fault *fault)
{
    json_t *shape = job->settings->shape;
    struct pipeline_run *run = &job->run;
    const char *target = file_target(run->file);
    if (!target || job->inputs.stream || !run->work->reads_files)
        return true;
    if (!inputs_digest(&job->inputs, false, fault))
        return false;

    json_t *columns = json_put(shape, "fields", json_array());
    for (size_t i = 0; i < run->work->table->fields.count; i++)
        json_add(columns, json_string(run->work->table->fields.names[i]));
    if (path_is_zstd(file_name(run->file)))
        json_put(shape, "compression", json_string("zstd"));
    run->checkpoints = checkpoints_create(target, shape, &job->inputs);
    return !job->resumes || checkpoints_resume(run->checkpoints, run->reading, run->file,
                                               &job->done, &run->stats, fault);
}

/* Under --strict no file is published with a permit that has expired. What is written directly
 * has gone out as it was made. A job that outlasts its permits in one run would do so again. */
static bool check_expiry(struct job *job, struct fault *fault)
{
    const struct pipeline_run *run = &job->run;
    const char *name = file_name(run->file);
    char since[TIME_TEXT_SIZE + 1] = "";
    if (!run->stats.first_expiry || run->stats.first_expiry > time(NULL) || job->warned_of_expiry)
        return true;
    time_to_text(run->stats.first_expiry, since);
    if (!job->settings->pipeline.dns.strict || !file_target(run->file)) {
        console_warn(
            run->console,
            "%s: may hold permits that have expired, the first at %s; compare valid_until with the clock, or scan again",
            name, since);
        return job->warned_of_expiry = true;
    }
    if (job->done.last_row == 0)
        return fault_fail(
            fault,
            "%s: is not published, because its first permits expired at %s, before the job ended; split the job with --shard",
            name, since);
    console_warn(
        run->console,
        "%s: starting afresh, because the first permits of the interrupted run expired at %s", name,
        since);
    return false;
}

/* A CA must log its denials (Baseline Requirements 5.4.1), so --strict discards no row. */
static bool holds_rows_to_keep(const struct job *job)
{
    return job->settings->pipeline.dns.strict && job->run.file &&
           file_has_partial_data(job->run.file);
}

static bool keep_earlier_rows(struct job *job)
{
    struct fault fault = {0};
    struct pipeline_run *run = &job->run;
    char *path = file_keep_earlier(run->file, &fault);
    if (path && checkpoint_remove(file_target(run->file), &fault))
        console_warn(run->console,
                     "%s: the rows so far are kept in %s; do not act on their permits",
                     file_name(run->file), path);
    else
        console_error(run->console, "%s", fault.message);
    free(path);
    return !fault.kind;
}

static bool prepare(struct job *job, struct fault *fault)
{
    const struct job_settings *settings = job->settings;
    struct pipeline_run *run = &job->run;
    if (!find_inputs(job, fault) || !check_outputs(job, fault) ||
        !(run->file = file_open(settings->output, fault)) ||
        (job->resumes && !can_resume(job, fault)) ||
        (settings->summary && !prepare_summary(job, fault)) || !choose_failed_rows(job, fault) ||
        !prepare_checkpoints(job, fault) || !check_expiry(job, fault))
        return false;
    if (run->stats.rows == 0 && holds_rows_to_keep(job))
        return false;
    if (run->stats.rows > 0)
        console_note(run->console, "resuming %s after %s rows", file_name(run->file),
                     count_text(run->stats.rows).text);
    pass_on_warnings(job);
    run->work->table->for_terminal = file_is_terminal(run->file);
    run->console->shares_terminal = run->work->table->for_terminal;
    const struct address_list *sources = &settings->pipeline.dns.iterative.sources;
    for (size_t i = 0; i < sources->count; i++)
        stats_add_source(&run->stats, sources->items[i].text);
    run->stats.runs++;
    return true;
}

/* What was scanned, and with what. */
static void put_provenance(const struct job *job, json_t *summary)
{
    const struct pipeline_run *run = &job->run;
    const char *output = job->settings->output;
    json_put(summary, "inputs", inputs_to_json(&job->inputs));
    json_put(summary, "option_files", inputs_to_json(&job->option_files));
    if (job->settings->pipeline.dns.strict)
        json_put(summary, "output", digest_to_json(file_digest(run->file), output ? output : "-"));

    json_t *libraries = json_put(summary, "libraries", json_object());
    json_put(libraries, "c-ares", json_string(client_cares_version()));
    json_put(libraries, "libunbound", json_string(client_unbound_version()));
    json_put(libraries, "libcrypto", json_string(OpenSSL_version(OPENSSL_VERSION_STRING)));

    json_t *anchor = json_put(summary, "trust_anchor", json_array());
    for (struct span rest = buffer_span(&run->trust_anchor), line; span_split(&rest, '\n', &line);)
        if (line.size > 0)
            json_add(anchor, json_text(line));
}

static bool write_summary(const struct job *job, struct fault *fault)
{
    json_t *summary = json_object();
    json_put(summary, "schema", json_count(SUMMARY_SCHEMA));
    json_put(summary, "version", json_string(CAASCAN_VERSION));
    json_put(summary, "command", json_string(job->settings->command));
    json_put(summary, "settings", json_incref(job->settings->all));
    put_provenance(job, summary);
    json_put(summary, "finished_at", json_time(time(NULL)));
    stats_to_json(&job->run.stats, summary);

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
    if (!file_finish(file, fault) || (!check_expiry(job, &problem) && !problem.kind))
        return false;
    if (problem.kind || (job->summary && !write_summary(job, &problem)))
        return file_part_path(file) ? fault_fail(fault, "%s; the rows are complete, and stay in %s",
                                                 problem.message, file_part_path(file))
                                    : fault_fail(fault, "%s", problem.message);
    if (!file_publish(file, fault))
        return false;
    if (file_target(file) && !checkpoint_remove(file_target(file), &problem))
        console_warn(job->run.console, "%s", problem.message);
    bool published = !job->summary || file_publish(job->summary, fault);
    pass_on_warnings(job);
    return published;
}

int job_exit_status(unsigned fail_on, const uint64_t counts[CONDITION_COUNT],
                    struct console *console)
{
    int status = 0;
    for (enum condition condition = 0; condition < CONDITION_COUNT; condition++) {
        if (fail_on & 1U << condition && counts[condition] > 0) {
            console_error(console, "--fail-on %s: %s found", conditions[condition].data,
                          count_text(counts[condition]).text);
            status = EXIT_CONDITION_MET;
        }
    }
    return status;
}

static int check_conditions(const struct job *job)
{
    const struct stats *stats = &job->run.stats;
    const uint64_t counts[CONDITION_COUNT] = {
        [FAIL_ON_DENY] = stats->decisions[DECISION_DENY],
        [FAIL_ON_CONDITIONAL] = stats->decisions[DECISION_CONDITIONAL],
        [FAIL_ON_UNKNOWN] = stats->decisions[DECISION_UNKNOWN],
        [FAIL_ON_ERROR] = stats_errors(stats),
        [FAIL_ON_INVALID] = stats_invalid(stats),
        [FAIL_ON_UNVALIDATED] = stats->dnssec[DNSSEC_UNKNOWN],
    };
    return job_exit_status(job->settings->fail_on, counts, job->run.console);
}

/* A TTL counts down in a cache. So once a resolver has shown that it keeps answers for too long,
 * any that it gave before, in this run or an earlier one, may have been as old. */
static bool rests_on_stale_answers(const struct stats *stats)
{
    for (size_t i = 0; i < stats->dns.resolver_count; i++)
        if (stats->dns.resolvers[i]->is_stale && stats->dns.resolvers[i]->answers > 0)
            return true;
    return false;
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

    bool are_stale = run->stats.rows > 0 && rests_on_stale_answers(&run->stats);
    if (are_stale)
        console_error(run->console, "%s: the rows so far may rest on answers that are too old, %s",
                      file_name(run->file),
                      target ? "so --resume will start afresh" : "so do not act on them");

    /* A file that was being replaced only looked damaged. */
    bool is_damaged = fault->is_damage && run->stats.rows > 0 && !inputs_have_changed(&job->inputs);
    if (target && (are_stale || is_damaged))
        checkpoint_remove(target, fault);
    bool resumable =
        target && !are_stale && checkpoint_exists(target) && file_has_partial_data(run->file);
    if (resumable && started && fault->kind != FAULT_USAGE)
        console_error(run->console, "%s is unchanged; to go on, run the same command with --resume",
                      file_name(run->file));
    return resumable;
}

/* Returns the exit status, or RUN_AGAIN. */
static int run_once(struct job *job)
{
    struct pipeline_run *run = &job->run;
    struct fault fault = {0};
    int status = RUN_AGAIN;
    run->stats.started_at = time(NULL);
    bool keep = false, started = prepare(job, &fault);
    if (started && pipeline_run(run, &fault) && publish(job, &fault)) {
        if (run->work->reads_files)
            progress_summarise(run->console, &run->stats);
        status = check_conditions(job);
    } else if (fault.kind || run->signal) {
        status = run->signal ? EXIT_SIGNALLED + run->signal : (int)fault.kind;
        keep = explain_stop(job, &fault, started);
    }
    if (!keep && (started || status == RUN_AGAIN) && holds_rows_to_keep(job) &&
        !keep_earlier_rows(job)) {
        status = FAULT_FAILURE;
        keep = true;
    }
    file_close(job->summary, false);
    file_close(run->file, keep);
    checkpoints_destroy(run->checkpoints);
    buffer_free(&job->done.unfinished);
    buffer_free(&run->trust_anchor);
    stats_free(&run->stats);

    *run = (struct pipeline_run){.settings = run->settings,
                                 .work = run->work,
                                 .console = run->console,
                                 .reading = run->reading};
    job->done = (struct position){0};
    job->summary = NULL;
    job->resumes = false;
    return status;
}

int job_run(const struct job_settings *settings, const struct work *work, struct console *console)
{
    struct job job = {
        .settings = settings,
        .resumes = settings->resume,
        .run = {&settings->pipeline, work, console,
                .reading = {.read = work->read,
                            .context = work->context,
                            .operands = settings->operands,
                            .inputs = &job.inputs,
                            .shard = settings->shard,
                            .done = &job.done,
                            .console = console}},
    };
    int status = run_once(&job);
    if (status == RUN_AGAIN)
        status = run_once(&job);
    failed_rows_destroy(job.run.reading.failed);
    inputs_free(&job.inputs);
    inputs_free(&job.option_files);
    return status;
}
