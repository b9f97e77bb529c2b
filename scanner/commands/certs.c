/* caascan certs: a row for each certificate, from the verdicts on all of its names. */
#include <inttypes.h>
#include <stdlib.h>

#include "output/format/json_values.h"
#include "output/format/text.h"
#include "parsers/base/memory.h"
#include "scanner/cli/command.h"
#include "scanner/commands/cert_feed.h"
#include "scanner/smimea/lookup.h"

enum { DAY = 24 * 60 * 60 };

struct certs {
    struct evaluator evaluator;
    const struct options *options;
    struct trust trust;
    struct cert_feed reader; /* The reading thread's. */
    struct table table;
    struct cert_row row;
    struct buffer detail;
    uint64_t unchecked; /* Rows of this run that have no identifier. */
};

/* The look-ups for one name. */
struct inquiry {
    struct cert_task *cert;
    struct climb climb;
    struct lookup lookup;
    struct match_result result; /* Of the look-up; ASSOCIATION_UNASKED if there is none. */
};

struct cert_task {
    struct task task;
    const struct trust *trust;
    struct inquiry *inquiries;
    size_t count;
    size_t pending;
};

static bool read_file(void *context, const char *path, struct feed *feed, struct fault *fault)
{
    return cert_feed_read(&((struct certs *)context)->reader, path, feed, fault);
}

static void count_down(struct pipeline *pipeline, struct cert_task *task)
{
    if (--task->pending == 0)
        pipeline_finish(pipeline, &task->task);
}

static void on_climbed(struct climb *climb)
{
    count_down(evaluator_of(climb)->pipeline, CONTAINER_OF(climb, struct inquiry, climb)->cert);
}

static struct match_result associate(const struct cert_task *cert, const struct lookup *lookup)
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
static void on_looked_up(struct lookup *lookup)
{
    struct inquiry *inquiry = CONTAINER_OF(lookup, struct inquiry, lookup);
    inquiry->result = associate(inquiry->cert, lookup);
    count_down(lookup->pipeline, inquiry->cert);
}

static void start_row(void *context, struct task *task)
{
    struct certs *certs = context;
    struct evaluator *evaluator = &certs->evaluator;
    struct cert_task *cert = (struct cert_task *)task;
    struct span item = buffer_span(&task->item);
    struct cert_head head;
    cert_head_take(&item, &head);
    cert->trust = &certs->trust;
    cert->count = head.name_count;
    cert->inquiries = memory_new(cert->count, sizeof *cert->inquiries);
    pipeline_add_size(evaluator->pipeline, task, cert->count * sizeof *cert->inquiries);

    cert->pending = 1; /* For this loop, since a cached answer comes at once. */
    for (size_t i = 0; i < cert->count; i++) {
        struct inquiry *inquiry = &cert->inquiries[i];
        struct cert_entry entry = cert_entry_take(&item, &head);
        inquiry->cert = cert;
        cert->pending += entry.asks_smimea ? 2 : 1;
        evaluator_start(evaluator, &entry.subject, &inquiry->climb);
        if (entry.asks_smimea)
            lookup_start(&inquiry->lookup, evaluator->pipeline, &entry.owner, on_looked_up);
    }
    count_down(evaluator->pipeline, cert);
}

static void write_row(void *context, struct task *task, struct buffer *out, struct figures *figures)
{
    struct certs *certs = context;
    struct request request = options_request(certs->options);
    struct span item = buffer_span(&task->item);
    struct cert_head head;
    cert_head_take(&item, &head);

    cert_row_begin(&certs->row, task->row, &head.facts);
    for (size_t i = 0; i < head.name_count; i++) {
        const struct inquiry *inquiry = &((struct cert_task *)task)->inquiries[i];
        struct cert_entry entry = cert_entry_take(&item, &head);
        struct span why = span_of(inquiry->result.why);
        if (entry.asks_smimea) {
            struct smimea_row found = lookup_row(&inquiry->lookup, &entry.owner, &certs->detail);
            why = found.status == STATUS_FOUND ? why : found.detail;
            figures->statuses[found.status]++;
        }
        struct row row;
        evaluator_row(&certs->evaluator, &entry.subject, &inquiry->climb, &request, &row);
        cert_row_add(&certs->row, &row, inquiry->result.association, why);
        figures_count_identifier(figures, &row);
    }
    cert_row_write(&certs->row, out);
    figures->decisions[certs->row.decision]++;
    certs->unchecked += head.name_count == 0;
}

static void release_row(struct task *task)
{
    struct cert_task *cert = (struct cert_task *)task;
    for (size_t i = 0; i < cert->count; i++) {
        climb_release(&cert->inquiries[i].climb);
        lookup_release(&cert->inquiries[i].lookup);
    }
    free(cert->inquiries);
    cert->count = 0;
    cert->inquiries = NULL;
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
        json_add(digests, json_sprintf("%016" PRIx64, digest));
    }
    return true;
}

static bool load_trust(struct trust *trust, struct options *options, struct console *console,
                       struct fault *fault)
{
    json_t *shape = options->job.shape;
    if (!load_files(trust, TRUST_STORE, &options->ca_files, shape, "ca-file", fault) ||
        !load_files(trust, TRUST_CHAIN, &options->chain_files, shape, "chain", fault) ||
        !load_files(trust, TRUST_CRL, &options->crl_files, shape, "crl", fault))
        return false;
    trust_settle(trust, console);
    path_check_crl_signers(trust);
    return true;
}

static int run_job(struct certs *certs, const struct options *options, struct console *console)
{
    double days = options->expires_within;
    cert_feed_init(&certs->reader, options->smimea ? &certs->trust : NULL,
                   days < 0 ? 0 : time(NULL) + (time_t)(days * (double)DAY));
    certs->row = (struct cert_row){.table = &certs->table, .shows_smimea = options->smimea};
    struct work work = {
        .context = certs,
        .table = &certs->table,
        .task_size = sizeof(struct cert_task),
        .reads_files = true,
        .read = read_file,
        .begin = evaluator_begin,
        .start = start_row,
        .write = write_row,
        .release = release_row,
    };
    if (options->caa.issuer.names.count == 0)
        console_note(console, "without --issuer, rows show each name's policy but no decision");
    int status = job_run(&options->job, &work, console);
    if (certs->unchecked > 0)
        console_warn(console, "nothing could be checked in %s row%s; the detail field says why",
                     count_text(certs->unchecked).text, certs->unchecked == 1 ? "" : "s");
    cert_feed_free(&certs->reader);
    evaluator_free(&certs->evaluator);
    cert_row_free(&certs->row);
    table_free(&certs->table);
    buffer_free(&certs->detail);
    return status;
}

static int run(struct options *options, struct console *console, struct fault *fault)
{
    struct certs certs = {
        .evaluator = {&options->caa, console, .climber.done = on_climbed},
        .options = options,
        .table = {.format = options_row_format(options, fault), .fields = cert_row_fields}};
    options->caa.cert_type = CERT_TLS; /* What a dNSName is for. */
    int status = certs.table.format && load_trust(&certs.trust, options, console, fault)
                     ? run_job(&certs, options, console)
                     : (int)fault->kind;
    trust_free(&certs.trust);
    return status;
}

const struct command certs_command = {
    .name = "certs",
    .bit = CERTS,
    .operands = "FILE...",
    .summary = "Write one CAA verdict for each certificate in PEM or DER files",
    .examples =
        "  caascan certs -r 127.0.0.1 --issuer ca.example --expires-within 30 issued.pem.gz\n"
        "  caascan certs -r 127.0.0.1 --smimea --ca-file root.pem -f jsonl alice.pem\n",
    .run = run,
};
