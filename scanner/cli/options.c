#include "scanner/cli/options.h"

#include <stdlib.h>

#include "output/file/output_paths.h"

struct request options_request(const struct options *options)
{
    return (struct request){.issuer = &options->caa.issuer,
                            .parameters = options->parameters,
                            .count = options->parameter_count};
}

struct table options_table(const struct options *options)
{
    const struct dns_settings *dns = &options->job.pipeline.dns;
    return (struct table){
        .format = options->format,
        .options = (options->mx ? WITH_MX : 0) | (options->perspectives ? WITH_PERSPECTIVES : 0) |
                   (options->input.prefixes ? WITH_PREFIXES : 0) |
                   (dns->iterative.with_servers ? WITH_SERVERS : 0) |
                   (dns->strict ? WITH_STRICT : 0) | (options->smimea ? WITH_SMIMEA : 0) |
                   (options->ccadb ? WITH_CCADB : 0),
        .kept_names = options->kept_columns.items,
        .kept_count = options->kept_columns.count,
    };
}

struct file *options_open_output(const struct options *options, struct fault *fault)
{
    struct output_paths output = {.path = options->job.output};
    if (!output_check_against_inputs(output, &options->job.operands, fault) ||
        !output_check_against_inputs(output, &options->job.files_read, fault))
        return NULL;
    return file_open(output.path, fault);
}

bool output_complete(struct file *file, struct buffer *rest, struct console *console,
                     struct fault *fault)
{
    bool done = !fault->kind && file_write(file, buffer_span(rest), fault) &&
                file_finish(file, fault) && file_publish(file, fault);
    console_warn_of_file(console, file);
    file_close(file, false);
    buffer_free(rest);
    return done;
}

void options_free(struct options *options)
{
    for (size_t i = 0; i < options->owned.count; i++)
        free((char *)options->owned.items[i]);
    const void *arrays[] = {
        options->caa.issuer.names.items,      options->caa.issuer.ignored_parameters.items,
        options->caa.issuer.known_tags.items, options->parameters,
        options->kept_columns.items,          options->parameter_columns.items,
        options->parameter_column_tags.items, options->ca_files.items,
        options->chain_files.items,           options->crl_files.items,
        options->extra_columns.items,         options->job.pipeline.perspectives.items,
        options->job.retries.items,           options->job.files_read.items,
        options->job.operands.items,          options->owned.items,
        options->report_panels.items,
    };
    for (size_t i = 0; i < COUNT_OF(arrays); i++)
        free((void *)arrays[i]);
    address_list_free(&options->job.pipeline.dns.resolvers);
    address_list_free(&options->job.pipeline.dns.iterative.sources);
    exclusions_destroy(options->job.pipeline.dns.exclusions);
    json_decref(options->job.all);
    json_decref(options->job.shape);
}
