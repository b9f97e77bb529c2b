#include "scanner/cli/options.h"

#include <stdlib.h>

#include "output/format/formats.h"
#include "output/format/json_values.h"
#include "parsers/base/memory.h"

void string_list_add(struct string_list *list, const char *item)
{
    ARRAY_APPEND(list->items, list->count, item);
}

bool string_list_has(const struct string_list *list, struct span item)
{
    for (size_t i = 0; i < list->count; i++)
        if (span_is(item, list->items[i]))
            return true;
    return false;
}

struct request options_request(const struct options *options)
{
    return (struct request){&options->caa.issuer,
                            (const struct issue_parameter *)options->parameters.data,
                            options->parameters.size / sizeof(struct issue_parameter)};
}

struct span options_format_name(const struct options *options)
{
    return options->format || !options->job.output ? span_of(options->format)
                                                   : path_format_extension(options->job.output);
}

const struct format *options_row_format(const struct options *options, struct fault *fault)
{
    const struct format *format = format_named(options_format_name(options));
    if (!format && options->format) {
        fault_usage(fault, "--format \"%s\": expected csv, jsonl or json", options->format);
        return NULL;
    }
    format = format ? format : &format_csv;
    json_put(options->job.all, "format", json_string(format->name));
    json_put(options->job.shape, "format", json_string(format->name));
    return format;
}

bool options_row_table(const struct options *options, struct table *table, struct fault *fault)
{
    *table = (struct table){.format = options_row_format(options, fault),
                            .kept_names = options->kept_columns.items,
                            .kept_count = options->kept_columns.count};
    return table->format;
}

void options_free(struct options *options)
{
    for (size_t i = 0; i < options->owned.count; i++)
        free((char *)options->owned.items[i]);
    const void *arrays[] = {
        options->caa.issuer.names.items,
        options->caa.issuer.ignored_parameters.items,
        options->caa.issuer.known_tags.items,
        options->parameters.data,
        options->kept_columns.items,
        options->parameter_columns.items,
        options->parameter_column_tags.items,
        options->ca_files.items,
        options->chain_files.items,
        options->crl_files.items,
        options->extra_columns.items,
        options->job.pipeline.perspectives.items,
        options->job.retries,
        options->files_read.items,
        options->operands.items,
        options->owned.items,
    };
    for (size_t i = 0; i < COUNT_OF(arrays); i++)
        free((void *)arrays[i]);
    address_list_free(&options->job.pipeline.dns.resolvers);
    address_list_free(&options->job.pipeline.dns.iterative.sources);
    exclusions_destroy(options->job.pipeline.dns.exclusions);
    json_decref(options->job.all);
    json_decref(options->job.shape);
}
