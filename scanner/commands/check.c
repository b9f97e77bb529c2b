/* caascan check: the verdict of `scan`, explained for a person. An item is a subject, and for
 * an address under --smimea a second one with the owner name of its records. */
#include "output/explain/explain.h"
#include "parsers/identifier/parse.h"
#include "parsers/identifier/smimea_owner.h"
#include "scanner/cli/command.h"
#include "scanner/smimea/lookup.h"

struct check {
    struct evaluator evaluator;
    const struct options *options;
    struct pipeline *pipeline;
    bool withholds_permit; /* Some decision is not `permit`. */
};

struct check_task {
    struct task task;
    struct evaluation evaluation;
    struct buffer steps;
    struct smimea_lookup lookup;
};

static bool read_operand(void *context, const char *operand, struct feed *feed, struct fault *fault)
{
    (void)fault;
    struct span text = text_trim(span_of(operand));
    struct identifier identifier;
    identifier_parse(&identifier, text);
    feed_wants(feed, text);
    struct buffer *item = feed_begin_item(feed);
    subject_put(item, text, &identifier);
    if (((struct check *)context)->options->smimea && identifier.kind == KIND_EMAIL) {
        smimea_owner(&identifier);
        subject_put(item, text, &identifier);
    }
    feed_end_item(feed);
    return true;
}

static void on_looked_up(struct smimea_lookup *lookup)
{
    pipeline_finish(lookup->pipeline, &CONTAINER_OF(lookup, struct check_task, lookup)->task);
}

static void begin_run(void *context, struct pipeline *pipeline)
{
    struct check *check = context;
    check->pipeline = pipeline;
    evaluator_begin(&check->evaluator, pipeline_clients(pipeline),
                    pipeline_shared_answers(pipeline));
}

static size_t start_row(void *context, struct task *task)
{
    struct check *check = context;
    struct check_task *own = (struct check_task *)task;
    struct span item = buffer_span(&task->item);
    struct subject subject = subject_take(&item);
    struct request request = options_request(check->options);
    size_t pending =
        !evaluator_start(&check->evaluator, task->row, &subject, &request, &own->evaluation);
    if (item.size > 0) {
        struct subject owner = subject_take(&item);
        pending +=
            !smimea_lookup_start(&own->lookup, check->pipeline, task->row, &owner, on_looked_up);
    }
    return pending;
}

static void on_step(struct climb *climb, struct span name, const struct answer *answer)
{
    struct climb_step step = {.name = name,
                              .failed = answer->failed,
                              .rcode = answer->rcode,
                              .dnssec = answer->dnssec,
                              .ttl = answer->ttl,
                              .alias = answer->alias,
                              .rrset = answer->rrset,
                              .trace = answer->trace};
    explain_step(&step, &CONTAINER_OF(climb, struct check_task, evaluation.climb)->steps);
}

static void on_evaluated(struct evaluation *evaluation)
{
    pipeline_finish(CONTAINER_OF(evaluator_of(evaluation), struct check, evaluator)->pipeline,
                    &CONTAINER_OF(evaluation, struct check_task, evaluation)->task);
}

static void write_smimea(const struct smimea_lookup *lookup, struct subject owner,
                         struct buffer *out, struct stats *stats)
{
    struct buffer detail = {0};
    struct smimea_row row = smimea_lookup_row(lookup, &owner, &detail);
    explain_smimea(&row, out);
    stats->statuses[row.status]++;
    buffer_free(&detail);
}

static void write_row(void *context, struct task *task, struct buffer *out, struct stats *stats)
{
    struct evaluator *evaluator = context;
    struct check_task *check = (struct check_task *)task;
    struct span item = buffer_span(&task->item);
    struct subject subject = subject_take(&item);
    struct request request = options_request(((struct check *)context)->options);
    struct row row;
    evaluator_row(evaluator, &subject, &check->evaluation, &request, &row);

    const struct verdict *verdict = &evaluator->verdict;
    explain_row(&row, buffer_span(&check->steps), &verdict->record, verdict->parameter, out);
    if (evaluator->climber.strict)
        explain_request(&request, out);
    stats_count_identifier(stats, &row);
    stats->decisions[row.decision]++;
    ((struct check *)context)->withholds_permit |= row.decision > DECISION_PERMIT;
    if (item.size > 0)
        write_smimea(&check->lookup, subject_take(&item), out, stats);
}

static void release_row(struct task *task)
{
    struct check_task *check = (struct check_task *)task;
    evaluation_release(&check->evaluation);
    smimea_lookup_release(&check->lookup);
    buffer_free(&check->steps);
}

static bool has_no_bare_domain(const struct string_list *operands, struct fault *fault)
{
    for (size_t i = 0; i < operands->count; i++) {
        struct identifier identifier;
        identifier_parse(&identifier, text_trim(span_of(operands->items[i])));
        if (!refuse_bare_domain(&identifier, fault))
            return false;
    }
    return true;
}

static int run(struct options *options, struct console *console, struct fault *fault)
{
    if (caa_lacks_cert_type(&options->caa) && !has_no_bare_domain(&options->job.operands, fault))
        return (int)fault->kind;
    struct table table = options_table(options);
    struct check check = {
        .evaluator = {.settings = &options->caa, .done = on_evaluated, .climber.step = on_step},
        .options = options};
    options->job.pipeline.dns.iterative.with_trace = true;
    struct work work = {
        .context = &check,
        .table = &table,
        .task_size = sizeof(struct check_task),
        .read = read_operand,
        .begin = begin_run,
        .start = start_row,
        .write = write_row,
        .release = release_row,
    };
    int status = job_run(&options->job, &work, console);
    evaluator_free(&check.evaluator);
    return status == 0 && check.withholds_permit ? EXIT_CONDITION_MET : status;
}

const struct command check_command = {
    .name = "check",
    .bit = CHECK,
    .operands = "IDENTIFIER...",
    .summary = "Explain the verdict for an address or a domain, step by step",
    .examples = "  caascan check alice@example.com\n"
                "  caascan check --issuer ca.example --cert-type tls example.com\n"
                "  caascan check --smimea hugh@example.com\n",
    .run = run,
};
