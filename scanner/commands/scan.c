/* caascan scan: a row for each identifier. */
#include <stdlib.h>

#include "parsers/base/memory.h"
#include "scanner/cli/command.h"
#include "scanner/pipeline/list_feed.h"

struct scan {
    struct evaluator evaluator;
    const struct options *options;
    struct table table;

    /* Of the row that is being written. */
    struct span *kept;
    struct issue_parameter *parameters;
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

/* A row's own cells go first, and so override the options. An empty cell supplies nothing. */
static struct request take_request(struct scan *scan, struct span *item)
{
    const struct options *options = scan->options;
    struct request common = options_request(options);
    size_t count = 0;
    for (size_t i = 0; i < options->parameter_column_tags.count; i++) {
        struct span cell = text_trim(item_take(item));
        if (cell.size > 0)
            scan->parameters[count++] =
                (struct issue_parameter){options->parameter_column_tags.items[i], cell};
    }
    for (size_t i = 0; i < common.count; i++)
        scan->parameters[count++] = common.parameters[i];
    return (struct request){scan->parameters, count};
}

static void write_row(void *context, struct task *task, struct buffer *out, struct figures *figures)
{
    struct scan *scan = context;
    struct span item = buffer_span(&task->item);
    struct subject subject = subject_take(&item);
    for (size_t i = 0; i < scan->table.kept_count; i++)
        scan->kept[i] = item_take(&item);
    struct request request = take_request(scan, &item);

    struct row row;
    struct row_values values;
    evaluator_row(&scan->evaluator, &subject, &((struct scan_task *)task)->climb, &request, &row);
    row.number = task->row;
    row_to_values(&row, &values);
    table_write(&scan->table, values.of, scan->kept, out);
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
        .kept = memory_new(options->kept_columns.count, sizeof *scan.kept),
        .parameters = memory_new(options->parameter_columns.count + options_request(options).count,
                                 sizeof *scan.parameters),
    };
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
    free(scan.kept);
    free(scan.parameters);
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
