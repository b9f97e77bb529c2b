#include "scanner/cli/assessor.h"

void assessor_init(struct assessor *assessor, const struct options *options,
                   struct console *console)
{
    bool decides = options->issuer.names.count > 0;
    *assessor = (struct assessor){
        .options = options,
        .console = console,
        .judge = {.issuer = &options->issuer, .cert_type = options->cert_type},
        .warned_of_cert_type =
            !decides || options->cert_type_given || options->cert_type == CERT_TLS,
    };
    /* Some servers answer NXDOMAIN for empty non-terminals, which a CA must not fall for. */
    if (options->nxdomain_cut)
        assessor->climber.cut_rule = decides ? CUT_AT_SECURE_NXDOMAIN : CUT_AT_NXDOMAIN;
}

void assessor_free(struct assessor *assessor)
{
    judge_free(&assessor->judge);
}

void assessor_begin(void *context, struct pipeline *pipeline)
{
    struct assessor *assessor = context;
    assessor->pipeline = pipeline;
    assessor->climber.cache = pipeline_cache(pipeline);
    assessor->climber.shelf = pipeline_shelf(pipeline);
    if (assessor->options->issuer.names.count > 0 && !pipeline_validates(pipeline))
        console_warn(assessor->console,
                     "no resolver validates DNSSEC, which the Baseline Requirements "
                     "have asked of CAA checks since 2026-03-15; do not issue on these results");
}

void assessor_start(struct assessor *assessor, const struct subject *subject, struct climb *climb)
{
    if (subject->kind == KIND_DOMAIN && !assessor->warned_of_cert_type) {
        assessor->warned_of_cert_type = true;
        console_warn(assessor->console,
                     "%.*s and other bare domains are checked for S/MIME (issuemail); "
                     "give --cert-type tls to check them for TLS, or --cert-type smime to confirm",
                     SPAN_ARG(subject->name));
    }
    if (subject->kind == KIND_INVALID) {
        *climb = (struct climb){.climber = &assessor->climber};
        assessor->climber.done(climb);
    } else {
        climb_start(climb, &assessor->climber, subject->name, subject->kind == KIND_IP);
    }
}
