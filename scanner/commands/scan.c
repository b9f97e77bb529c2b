/* caascan scan: a row for each identifier. */
#include "parsers/dns/mx.h"
#include "scanner/cli/command.h"
#include "scanner/commands/row_cells.h"
#include "scanner/pipeline/list_feed.h"
#include "scanner/pipeline/subject.h"

struct scan {
    struct evaluator evaluator;
    const struct options *options;
    struct pipeline *pipeline;
    struct table table;
    struct row_cells cells;
};

struct scan_task {
    struct task task;
    struct evaluation evaluation;
};

/* A task is this large only under --mx. */
struct mail_task {
    struct scan_task scan;
    struct waiter waiter;
    enum mail mail;
};

static bool read_list(void *context, const char *path, struct feed *feed, struct fault *fault)
{
    struct scan *scan = context;
    return list_feed_read(path, &scan->options->input,
                          caa_lacks_cert_type(&scan->options->caa) ? refuse_bare_domain : NULL,
                          feed, fault);
}

static void prefetch_row(void *context, const struct task *task)
{
    struct span item = buffer_span(&task->item);
    cache_prefetch(((struct scan *)context)->evaluator.climber.cache, subject_take(&item).name,
                   TYPE_CAA);
}

static struct pipeline *pipeline_of(const struct evaluation *evaluation)
{
    return CONTAINER_OF(evaluator_of(evaluation), struct scan, evaluator)->pipeline;
}

static void on_evaluated(struct evaluation *evaluation)
{
    pipeline_finish(pipeline_of(evaluation),
                    &CONTAINER_OF(evaluation, struct scan_task, evaluation)->task);
}

static enum mail mail_of(const struct answer *answer)
{
    if (answer->failed || answer->rrset.size == 0)
        return answer->failed ? MAIL_ERROR : MAIL_NONE;
    return mx_names_a_host(answer->rrset) ? MAIL_MX : MAIL_NULL_MX;
}

static void on_mx(struct waiter *waiter, const struct answer *answer)
{
    struct mail_task *task = CONTAINER_OF(waiter, struct mail_task, waiter);
    task->mail = mail_of(answer);
    pipeline_finish(pipeline_of(&task->scan.evaluation), &task->scan.task);
}

/* Returns whether `mail` is known already. */
static bool ask_for_mx(struct scan *scan, const struct subject *subject, struct mail_task *task)
{
    struct answer answer;
    task->waiter = (struct waiter){
        .answered = on_mx, .row = task->scan.task.row, .name_servers = subject->name_servers};
    task->mail = MAIL_UNASKED;
    if (subject->kind != KIND_EMAIL && subject->kind != KIND_DOMAIN)
        return true;
    if (!cache_get(scan->evaluator.climber.cache, subject->name, TYPE_MX, &task->waiter, &answer))
        return false;
    task->mail = mail_of(&answer);
    return true;
}

static void begin_run(void *context, struct pipeline *pipeline)
{
    struct scan *scan = context;
    scan->pipeline = pipeline;
    evaluator_begin(&scan->evaluator, pipeline_clients(pipeline),
                    pipeline_shared_answers(pipeline));
}

static size_t start_row(void *context, struct task *task)
{
    struct scan *scan = context;
    struct span item = buffer_span(&task->item);
    struct subject subject = subject_take(&item);
    if (scan->options->input.with_delegations)
        subject.name_servers = item_take(&item);
    struct evaluation *evaluation = &((struct scan_task *)task)->evaluation;
    size_t pending = scan->options->mx && !ask_for_mx(scan, &subject, (struct mail_task *)task);
    if (evaluator_corroborates(&scan->evaluator))
        row_cells_take(&scan->cells, &item);
    pending +=
        !evaluator_start(&scan->evaluator, task->row, &subject, &scan->cells.request, evaluation);
    if (evaluation->attempt)
        pipeline_add_size(scan->pipeline, task, evaluation->heap_size);
    return pending;
}

static void write_row(void *context, struct task *task, struct buffer *out, struct stats *stats)
{
    struct scan *scan = context;
    struct span item = buffer_span(&task->item);
    struct subject subject = subject_take(&item);
    row_cells_take(&scan->cells, &item);

    struct row row;
    evaluator_row(&scan->evaluator, &subject, &((struct scan_task *)task)->evaluation,
                  &scan->cells.request, &row);
    row.number = task->row;
    row.mail = scan->options->mx ? ((struct mail_task *)task)->mail : MAIL_UNASKED;
    row_write(&row, &scan->table, scan->cells.kept, out);
    stats_count_identifier(stats, &row);
    stats->decisions[row.decision]++;
}

static void release_row(struct task *task)
{
    evaluation_release(&((struct scan_task *)task)->evaluation);
}

static int run(struct options *options, struct console *console, struct fault *fault)
{
    (void)fault;
    struct scan scan = {
        .evaluator = {.settings = &options->caa, .done = on_evaluated},
        .options = options,
        .table = options_table(options),
    };
    row_write(&(struct row){0}, &scan.table, NULL, NULL);
    row_cells_init(&scan.cells, options);
    struct work work = {
        .context = &scan,
        .table = &scan.table,
        .task_size = options->mx ? sizeof(struct mail_task) : sizeof(struct scan_task),
        .reads_files = true,
        .read = read_list,
        .begin = begin_run,
        .prefetch = prefetch_row,
        .start = start_row,
        .write = write_row,
        .release = release_row,
    };
    int status = job_run(&options->job, &work, console);
    evaluator_free(&scan.evaluator);
    table_free(&scan.table);
    row_cells_free(&scan.cells);
    return status;
}

const struct command scan_command = {
    .name = "scan",
    .bit = SCAN,
    .operands = "[FILE...]",
    .summary = "Write a CAA verdict for each identifier in files or standard input",
    .examples = "  caascan scan -o results.csv.gz top-1m.csv.zip\n"
                "  caascan scan --issuer ca.example --fail-on deny mailboxes.txt\n"
                "  echo 192.0.2.0/28 | caascan scan --expand-cidr -f jsonl\n",
    .run = run,
};
