/* caascan scan: a row for each identifier. */
#include "scanner/cli/command.h"
#include "scanner/commands/row_cells.h"
#include "scanner/pipeline/list_feed.h"

struct scan {
    struct evaluator evaluator;
    const struct options *options;
    struct table table;
    struct row_cells cells;
};

struct scan_task {
    struct task task;
    struct climb climb;
};

static bool read_list(void *context, const char *path, struct feed *feed, struct fault *fault)
{
    struct scan *scan = context;
    return list_feed_read(path, &scan->options->input, NULL, feed, fault);
}

static void foresee_row(void *context, const struct task *task)
{
    struct span item = buffer_span(&task->item);
    cache_foresee(((struct scan *)context)->evaluator.climber.cache, subject_take(&item).name,
                  TYPE_CAA);
}

static void start_row(void *context, struct task *task)
{
    struct span item = buffer_span(&task->item);
    struct subject subject = subject_take(&item);
    evaluator_start(context, &subject, &((struct scan_task *)task)->climb);
}

static void on_climbed(struct climb *climb)
{
    pipeline_finish(evaluator_of(climb)->pipeline,
                    &CONTAINER_OF(climb, struct scan_task, climb)->task);
}

static void write_row(void *context, struct task *task, struct buffer *out, struct figures *figures)
{
    struct scan *scan = context;
    struct span item = buffer_span(&task->item);
    struct subject subject = subject_take(&item);
    row_cells_take(&scan->cells, &item);

    struct row row;
    struct row_values values;
    evaluator_row(&scan->evaluator, &subject, &((struct scan_task *)task)->climb,
                  &scan->cells.request, &row);
    row.number = task->row;
    row_to_values(&row, &values);
    table_write(&scan->table, values.of, scan->cells.kept, out);
    figures_count_identifier(figures, &row);
    figures->decisions[row.decision]++;
}

static void release_row(struct task *task)
{
    climb_release(&((struct scan_task *)task)->climb);
}

static int run(struct options *options, struct console *console, struct fault *fault)
{
    const struct format *format = options_row_format(options, fault);
    if (!format)
        return FAULT_USAGE;
    struct scan scan = {
        .evaluator = {&options->caa, console, .climber.done = on_climbed},
        .options = options,
        .table = {.format = format,
                  .fields = row_fields,
                  .kept_names = options->kept_columns.items,
                  .kept_count = options->kept_columns.count},
    };
    row_cells_init(&scan.cells, options);
    struct work work = {
        .context = &scan,
        .table = &scan.table,
        .task_size = sizeof(struct scan_task),
        .reads_files = true,
        .read = read_list,
        .begin = evaluator_begin,
        .foresee = foresee_row,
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
    .examples = "  caascan scan -r 127.0.0.1 -o results.csv.gz top-1m.csv.zip\n"
                "  caascan scan -r 127.0.0.1 --issuer ca.example --fail-on deny mailboxes.txt\n"
                "  echo 192.0.2.0/28 | caascan scan -r 127.0.0.1 --expand-cidr -f jsonl\n",
    .run = run,
};
