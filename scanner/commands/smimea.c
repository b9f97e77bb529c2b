/* caascan smimea: the SMIMEA records of each address in a list. */
#include <stdlib.h>

#include "parsers/base/memory.h"
#include "parsers/cert/certificate.h"
#include "parsers/dns/smimea_numbers.h"
#include "parsers/identifier/smimea_owner.h"
#include "parsers/model/detail.h"
#include "scanner/cli/command.h"
#include "scanner/pipeline/list_feed.h"
#include "scanner/smimea/lookup.h"

struct smimea {
    const struct options *options;
    struct pipeline *pipeline;
    struct table table;
    struct certificate_parser *parser;

    /* Of the row that is being written. */
    struct span *kept;
    struct buffer capabilities;
    struct buffer detail;
};

struct smimea_task {
    struct task task;
    struct smimea_lookup lookup;
};

static bool to_owner_name(struct identifier *identifier, struct fault *fault)
{
    (void)fault;
    smimea_owner(identifier);
    return true;
}

static bool read_list(void *context, const char *path, struct feed *feed, struct fault *fault)
{
    return list_feed_read(path, &((struct smimea *)context)->options->input, to_owner_name, feed,
                          fault);
}

static void begin(void *context, struct pipeline *pipeline)
{
    ((struct smimea *)context)->pipeline = pipeline;
}

static void on_looked_up(struct smimea_lookup *lookup)
{
    pipeline_finish(lookup->pipeline, &CONTAINER_OF(lookup, struct smimea_task, lookup)->task);
}

static size_t start_row(void *context, struct task *task)
{
    struct span item = buffer_span(&task->item);
    struct subject subject = subject_take(&item);
    return !smimea_lookup_start(&((struct smimea_task *)task)->lookup,
                                ((struct smimea *)context)->pipeline, task->row, &subject,
                                on_looked_up);
}

/* A sender needs the capabilities of a certificate that comes in a record (RFC 8162 section 5), and
 * must not use one that has expired (section 9). */
static void inspect_certificates(struct smimea *smimea, struct smimea_row *row)
{
    struct smimea_record record;
    struct span rest = row->records;
    smimea->capabilities.size = 0;
    for (size_t number = 1; smimea_next(&rest, &record); number++) {
        if (!smimea_holds_certificate(&record))
            continue;
        struct certificate certificate = certificate_parse(smimea->parser, record.data);
        if (certificate.problem || certificate.not_after < row->checked_at) {
            buffer_printf(detail_next(&smimea->detail), "record %zu: %s", number,
                          certificate.problem ? certificate.problem
                                              : "the certificate has expired and must not be used");
            row->detail = buffer_span(&smimea->detail);
        } else if (usage_is_end_entity(record.usage) && smimea->capabilities.size == 0) {
            buffer_put(&smimea->capabilities, certificate.capabilities);
        }
    }
    row->capabilities = buffer_span(&smimea->capabilities);
}

static void write_row(void *context, struct task *task, struct buffer *out, struct stats *stats)
{
    struct smimea *smimea = context;
    struct span item = buffer_span(&task->item);
    struct subject subject = subject_take(&item);
    for (size_t i = 0; i < smimea->table.kept_count; i++)
        smimea->kept[i] = item_take(&item);

    struct smimea_row row =
        smimea_lookup_row(&((struct smimea_task *)task)->lookup, &subject, &smimea->detail);
    row.number = task->row;
    inspect_certificates(smimea, &row);
    smimea_row_write(&row, &smimea->table, smimea->kept, out);
    stats->statuses[row.status]++;
    stats->kinds[subject.kind]++;
    stats->dnssec[row.dnssec]++;
}

static void release_row(struct task *task)
{
    smimea_lookup_release(&((struct smimea_task *)task)->lookup);
}

static int run(struct options *options, struct console *console, struct fault *fault)
{
    (void)fault;
    struct smimea smimea = {
        .options = options,
        .table = options_table(options),
        .parser = certificate_parser_create(PURPOSE_BY_KEY_USAGE),
        .kept = memory_new(options->kept_columns.count, sizeof *smimea.kept),
    };
    smimea_row_write(&(struct smimea_row){0}, &smimea.table, NULL, NULL);
    struct work work = {
        .context = &smimea,
        .table = &smimea.table,
        .task_size = sizeof(struct smimea_task),
        .reads_files = true,
        .read = read_list,
        .begin = begin,
        .start = start_row,
        .write = write_row,
        .release = release_row,
    };
    int status = job_run(&options->job, &work, console);
    certificate_parser_destroy(smimea.parser);
    table_free(&smimea.table);
    buffer_free(&smimea.capabilities);
    buffer_free(&smimea.detail);
    free(smimea.kept);
    return status;
}

const struct command smimea_command = {
    .name = "smimea",
    .bit = SMIMEA,
    .operands = "[FILE...]",
    .summary = "Look up the SMIMEA records (RFC 8162) of email addresses",
    .examples = "  echo hugh@example.com | caascan smimea -f jsonl\n"
                "  caascan smimea -o records.csv mailboxes.txt\n",
    .run = run,
};
