/* caascan certs: a row for each certificate, from the verdicts on all of its names. */
#include <stdlib.h>

#include "output/format/json_values.h"
#include "output/format/text.h"
#include "parsers/base/memory.h"
#include "scanner/cli/command.h"
#include "scanner/commands/cert_feed.h"
#include "scanner/commands/row_cells.h"
#include "scanner/smimea/lookup.h"

struct certs {
    struct evaluator evaluator;
    const struct options *options;
    struct pipeline *pipeline;
    struct trust trust;
    struct ca_list cas;
    struct cert_feed reader; /* The reading thread's. */
    struct table table;
    struct cert_row row;
    struct row_cells cells;
    struct buffer detail;
    uint64_t unchecked; /* Rows of this run that have no identifier. */
};

/* The look-ups for one name. */
struct name_check {
    struct cert_task *cert;
    struct evaluation evaluation;
    struct smimea_lookup lookup;
    struct match_result result; /* Of the look-up; ASSOCIATION_UNASKED if there is none. */
};

struct cert_task {
    struct task task;
    const struct trust *trust;
    struct name_check *name_checks;
    size_t count;
};

static bool read_file(void *context, const char *path, struct feed *feed, struct fault *fault)
{
    return cert_feed_read(&((struct certs *)context)->reader, path, feed, fault);
}

/* Sets `certs->cells` to those of a certificate, and returns its request. */
static const struct request *take_request(struct certs *certs, const struct cert_head *head)
{
    struct span cells = head->cells;
    row_cells_take(&certs->cells, &cells);
    certs->cells.request.issuer = head->issuer;
    return &certs->cells.request;
}

static void on_evaluated(struct evaluation *evaluation)
{
    pipeline_finish(CONTAINER_OF(evaluator_of(evaluation), struct certs, evaluator)->pipeline,
                    &CONTAINER_OF(evaluation, struct name_check, evaluation)->cert->task);
}

static struct match_result associate(const struct cert_task *cert,
                                     const struct smimea_lookup *lookup)
{
    static const enum association without_records[STATUS_COUNT] = {
        [STATUS_NONE] = ASSOCIATION_NONE,
        [STATUS_INSECURE] = ASSOCIATION_INSECURE,
        [STATUS_ERROR] = ASSOCIATION_ERROR,
        [STATUS_INVALID] = ASSOCIATION_ERROR,
    };
    if (lookup->status != STATUS_FOUND)
        return (struct match_result){without_records[lookup->status], NULL};
    struct span item = buffer_span(&cert->task.item);
    struct cert_head head;
    cert_head_take(&item, &head);
    return match_records(cert->trust, &head.candidate, lookup->held->rrset);
}

/* Matching is done as answers come, a few at a time. Rows may be written in bursts of thousands. */
static void on_looked_up(struct smimea_lookup *lookup)
{
    struct name_check *name_check = CONTAINER_OF(lookup, struct name_check, lookup);
    name_check->result = associate(name_check->cert, lookup);
    pipeline_finish(lookup->pipeline, &name_check->cert->task);
}

static size_t start_row(void *context, struct task *task)
{
    struct certs *certs = context;
    struct evaluator *evaluator = &certs->evaluator;
    struct cert_task *cert = (struct cert_task *)task;
    struct span item = buffer_span(&task->item);
    struct cert_head head;
    cert_head_take(&item, &head);
    cert->trust = &certs->trust;
    cert->count = head.name_count;
    cert->name_checks = memory_new(cert->count, sizeof *cert->name_checks);

    size_t pending = 0, size = cert->count * sizeof *cert->name_checks;
    for (size_t i = 0; i < cert->count; i++) {
        struct name_check *name_check = &cert->name_checks[i];
        struct cert_entry entry = cert_entry_take(&item, &head);
        name_check->cert = cert;
        pending += !evaluator_start(evaluator, task->row, &entry.subject,
                                    take_request(certs, &head), &name_check->evaluation);
        size += name_check->evaluation.heap_size;
        if (!entry.asks_smimea)
            continue;
        if (smimea_lookup_start(&name_check->lookup, certs->pipeline, task->row, &entry.owner,
                                on_looked_up))
            name_check->result = associate(cert, &name_check->lookup);
        else
            pending++;
    }
    pipeline_add_size(certs->pipeline, task, size);
    return pending;
}

static bool skip_row(void *context, const struct task *task, struct stats *stats)
{
    (void)context;
    struct span item = buffer_span(&task->item);
    struct cert_head head;
    cert_head_take(&item, &head);
    for (enum skip skip = 0; skip < SKIP_COUNT; skip++)
        stats->skipped[skip] += head.skipped[skip];
    return head.skipped[SKIP_CA] > 0;
}

static void write_row(void *context, struct task *task, struct buffer *out, struct stats *stats)
{
    struct certs *certs = context;
    struct span item = buffer_span(&task->item);
    struct cert_head head;
    cert_head_take(&item, &head);
    const struct request *request = head.info.request = take_request(certs, &head);

    cert_row_begin(&certs->row, task->row, &head.info);
    for (size_t i = 0; i < head.name_count; i++) {
        const struct name_check *name_check = &((struct cert_task *)task)->name_checks[i];
        struct cert_entry entry = cert_entry_take(&item, &head);
        struct span why = span_of(name_check->result.why);
        if (entry.asks_smimea) {
            struct smimea_row found =
                smimea_lookup_row(&name_check->lookup, &entry.owner, &certs->detail);
            why = found.status == STATUS_FOUND ? why : found.detail;
            stats->statuses[found.status]++;
        }
        struct row row;
        evaluator_row(&certs->evaluator, &entry.subject, &name_check->evaluation, request, &row);
        row.association = name_check->result.association;
        cert_row_add(&certs->row, &row, why);
        stats_count_identifier(stats, &row);
    }
    cert_row_write(&certs->row, certs->cells.kept, out);
    stats->decisions[certs->row.decision]++;
    certs->unchecked += head.name_count == 0;
}

/* It is called a second time if the job starts afresh. */
static void begin_run(void *context, struct pipeline *pipeline)
{
    struct certs *certs = context;
    certs->unchecked = 0;
    certs->pipeline = pipeline;
    evaluator_begin(&certs->evaluator, pipeline_clients(pipeline),
                    pipeline_shared_answers(pipeline));
}

static void release_row(struct task *task)
{
    struct cert_task *cert = (struct cert_task *)task;
    for (size_t i = 0; i < cert->count; i++) {
        evaluation_release(&cert->name_checks[i].evaluation);
        smimea_lookup_release(&cert->name_checks[i].lookup);
    }
    free(cert->name_checks);
    cert->count = 0;
    cert->name_checks = NULL;
}

/* In the job's shape, the files' contents take the place of their names. */
static bool load_files(struct trust *trust, enum trust_role role, const struct string_list *paths,
                       json_t *shape, const char *option, struct fault *fault)
{
    json_t *digests = paths->count > 0 ? json_put(shape, option, json_array()) : NULL;
    for (size_t i = 0; i < paths->count; i++) {
        uint64_t digest;
        if (!trust_load(trust, role, paths->items[i], &digest, fault))
            return false;
        json_add(digests, json_digest(digest));
    }
    return true;
}

static bool load_trust(struct trust *trust, struct options *options, struct fault *fault)
{
    json_t *shape = options->job.shape;
    if (!load_files(trust, TRUST_STORE, &options->ca_files, shape, "ca-file", fault) ||
        !load_files(trust, TRUST_CHAIN, &options->chain_files, shape, "chain", fault) ||
        !load_files(trust, TRUST_CRL, &options->crl_files, shape, "crl", fault) ||
        !trust_check_crls(trust, fault))
        return false;
    path_check_crl_signers(trust);
    return true;
}

static bool load_cas(struct ca_list *cas, const struct options *options, struct fault *fault)
{
    uint64_t digest;
    if (!options->ccadb)
        return true;
    if (!ca_list_load(cas, options->ccadb, &options->caa.issuer, &digest, fault))
        return false;
    json_put(options->job.shape, "ccadb", json_digest(digest));
    return true;
}

static int run_job(struct certs *certs, const struct options *options, struct console *console)
{
    cert_feed_init(&certs->reader, options, &certs->trust, &certs->cas);
    row_cells_init(&certs->cells, options);
    cert_row_init(&certs->row, &certs->table);
    struct work work = {
        .context = certs,
        .table = &certs->table,
        .task_size = sizeof(struct cert_task),
        .reads_files = true,
        .read = read_file,
        .begin = begin_run,
        .start = start_row,
        .skip = skip_row,
        .write = write_row,
        .release = release_row,
    };
    if (!options->caa.decides)
        console_note(console, "without --issuer, rows show each name's policy but no decision");
    int status = job_run(&options->job, &work, console);
    if (certs->unchecked > 0)
        console_warn(console, "nothing could be checked in %s row%s; the detail field says why",
                     count_text(certs->unchecked).text, certs->unchecked == 1 ? "" : "s");
    cert_feed_free(&certs->reader);
    evaluator_free(&certs->evaluator);
    cert_row_free(&certs->row);
    row_cells_free(&certs->cells);
    table_free(&certs->table);
    buffer_free(&certs->detail);
    return status;
}

static int run(struct options *options, struct console *console, struct fault *fault)
{
    struct caa_settings caa = options->caa;
    caa.cert_type = CERT_TLS; /* What a host is checked for, whatever else is to be issued. */
    struct certs certs = {.evaluator = {.settings = &caa, .done = on_evaluated},
                          .options = options,
                          .table = options_table(options)};
    int status = load_cas(&certs.cas, options, fault) && load_trust(&certs.trust, options, fault)
                     ? run_job(&certs, options, console)
                     : (int)fault->kind;
    trust_free(&certs.trust);
    ca_list_free(&certs.cas);
    return status;
}

const struct command certs_command = {
    .name = "certs",
    .bit = CERTS,
    .operands = "FILE...",
    .summary = "Write a CAA verdict for each certificate or request in files",
    .examples = "  caascan certs --issuer ca.example --expires-within 30 issued.pem\n"
                "  caascan certs --issuer ca.example --keep id --skip ca export.csv\n"
                "  caascan certs --smimea --ca-file root.pem -f jsonl alice.pem\n",
    .run = run,
};
