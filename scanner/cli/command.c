#include "scanner/cli/command.h"

#include <math.h>
#include <stdlib.h>

#include "output/format/formats.h"
#include "output/format/json_values.h"
#include "scanner/cli/ca_rules.h"

static json_t *setting_of(const struct option_spec *spec, const char *value)
{
    if (!spec->argument)
        return json_true();
    if (!spec->value.expected)
        return json_text(span_of(value));
    double number = strtod(value, NULL);
    return number == floor(number) ? json_count((uint64_t)number) : json_real(number);
}

static void record_setting(json_t *settings, const struct option_spec *spec, json_t *value)
{
    json_t *earlier = json_incref(json_object_get(settings, spec->name));
    if (json_is_array(earlier)) {
        json_add(earlier, value);
    } else if (spec->traits & OPTION_REPEATS || (earlier && spec->traits & OPTION_MAY_REPEAT)) {
        json_t *list = json_put(settings, spec->name, json_array());
        if (earlier)
            json_add(list, json_incref(earlier));
        json_add(list, value);
    } else {
        json_put(settings, spec->name, value);
    }
    json_decref(earlier);
}

static bool apply(struct options *options, const struct option_spec *spec, const char *value,
                  struct fault *fault)
{
    const char *expected = spec->value.parse(options, value, &spec->value, fault);
    if (expected)
        return fault_usage(fault, "--%s \"%s\": expected %s", spec->name, value, expected);
    if (spec->traits & OPTION_READS_FILE)
        string_list_add(&options->job.files_read, value);
    record_setting(options->job.all, spec, setting_of(spec, value));
    return !fault->kind;
}

/* Names are never abbreviated, so that a new option cannot break a script. */
static const struct option_spec *find_spec(const struct command *command, struct span name,
                                           bool is_letter, struct fault *fault)
{
    bool elsewhere = false;
    for (const struct option_spec *spec = option_specs; spec->name; spec++) {
        if (is_letter ? spec->letter != name.data[0] : !span_is(name, spec->name))
            continue;
        if (spec->commands & command->bit)
            return spec;
        elsewhere = true;
    }
    if (span_is(name, "unbound-conf"))
        fault_usage(
            fault,
            "--unbound-conf has been removed; run Unbound with that file, and name it with -r ADDR");
    fault_usage(fault, "%s%.*s is %s; see caascan %s --help", is_letter ? "-" : "--",
                SPAN_ARG(name), elsewhere ? "not an option of this command" : "not an option",
                command->name);
    return NULL;
}

struct arguments {
    char **next;
    char **end;
};

/* `attached` is a value that stood in the option's own argument, or NULL. */
static bool take_option(struct options *options, const struct option_spec *spec,
                        const char *attached, struct arguments *arguments, struct fault *fault)
{
    if (!spec->argument)
        return attached ? fault_usage(fault, "--%s takes no value", spec->name)
                        : apply(options, spec, NULL, fault);
    if (!attached && arguments->next == arguments->end)
        return fault_usage(fault, "--%s needs a value: %s", spec->name, spec->argument);
    return apply(options, spec, attached ? attached : *arguments->next++, fault);
}

static bool take_long(struct options *options, const struct command *command, const char *text,
                      struct arguments *arguments, struct fault *fault)
{
    struct span rest = span_of(text), name = rest;
    span_split(&rest, '=', &name);
    const struct option_spec *spec = find_spec(command, name, false, fault);
    return spec && take_option(options, spec, rest.data, arguments, fault);
}

static bool take_letters(struct options *options, const struct command *command, const char *text,
                         struct arguments *arguments, struct fault *fault)
{
    for (; *text; text++) {
        const struct option_spec *spec = find_spec(command, (struct span){text, 1}, true, fault);
        if (!spec || !take_option(options, spec, spec->argument && text[1] ? text + 1 : NULL,
                                  arguments, fault))
            return false;
        if (spec->argument)
            break;
    }
    return true;
}

static bool take_arguments(struct options *options, const struct command *command,
                           struct arguments arguments, struct fault *fault)
{
    bool only_operands = false;
    while (!fault->kind && arguments.next < arguments.end) {
        const char *text = *arguments.next++;
        if (only_operands || text[0] != '-' || text[1] == '\0')
            string_list_add(&options->job.operands, text);
        else if (text[1] != '-')
            take_letters(options, command, text + 1, &arguments, fault);
        else if (text[2] != '\0')
            take_long(options, command, text + 2, &arguments, fault);
        else
            only_operands = true;
    }
    return !fault->kind;
}

static bool does_without_dnssec(const struct dns_settings *dns)
{
    return span_is(span_of(dns->iterative.trust_anchor), "none");
}

/* Call it before the defaults are among the settings. */
static bool choose_engine(struct options *options, struct fault *fault)
{
    struct dns_settings *dns = &options->job.pipeline.dns;
    if (dns->resolvers.count == 0)
        return dns->iterative.wanted = true;
    if (dns->iterative.wanted)
        return fault_usage(fault, "--iterative needs no resolver; give either it or --resolver");
    if (dns->iterative.trust_anchor && !does_without_dnssec(dns))
        return fault_usage(
            fault,
            "--trust-anchor FILE serves only the built-in resolver; leave out -r, or give the anchor to that resolver");
    for (const struct option_spec *spec = option_specs; spec->name; spec++)
        if (spec->traits & OPTION_ITERATIVE && json_object_get(options->job.all, spec->name))
            return fault_usage(fault,
                               "--%s serves only the built-in resolver (--iterative); leave out -r",
                               spec->name);
    return true;
}

static void apply_defaults(struct options *options, const struct command *command,
                           struct fault *fault)
{
    struct job_settings *job = &options->job;
    options->caa.cert_type_given = json_object_get(job->all, "cert-type");
    json_put(job->shape, "command", json_string(command->name));
    for (const struct option_spec *spec = option_specs; spec->name; spec++) {
        if (!(spec->commands & command->bit))
            continue;
        if (spec->preset && !json_object_get(job->all, spec->name))
            apply(options, spec, spec->preset, fault);
        json_t *setting = json_object_get(job->all, spec->name);
        if (setting && spec->traits & OPTION_SHAPES_ROWS)
            json_put(job->shape, spec->name, json_incref(setting));
    }
}

static void derive_settings(struct options *options, const struct command *command)
{
    if (options->job.operands.count == 0 && command->bit & (SCAN | SMIMEA))
        string_list_add(&options->job.operands, "-");
    json_t *inputs = json_put(options->job.all, "inputs", json_array());
    for (size_t i = 0; i < options->job.operands.count; i++)
        json_add(inputs, json_text(span_of(options->job.operands.items[i])));
    options->job.command = command->name;
    options->caa.decides = options->caa.issuer.names.count > 0 || options->ccadb;
    options->input.has_issuer = options->caa.decides;
    struct dns_settings *dns = &options->job.pipeline.dns;
    dns->for_smimea = options->smimea || command->bit == SMIMEA;
    dns->iterative.spares_registries = options->input.with_delegations;
    dns->must_validate = dns->for_smimea || (options->caa.decides && !does_without_dnssec(dns));

    for (size_t i = 0; i < options->kept_columns.count; i++)
        string_list_add(&options->extra_columns, options->kept_columns.items[i]);
    for (size_t i = 0; i < options->parameter_columns.count; i++)
        string_list_add(&options->extra_columns, options->parameter_columns.items[i]);
    options->input.extra_columns = options->extra_columns.items;
    options->input.extra_count = options->extra_columns.count;
}

/* By -f, or else by the output's extension, among the formats that the command's -f lists. The
 * first of them is the default, or under --strict JSON Lines. */
static bool choose_format(struct options *options, const struct command *command,
                          struct fault *fault)
{
    struct job_settings *job = &options->job;
    const struct option_spec *spec = find_spec(command, SPAN("format"), false, &(struct fault){0});
    const char *given = options->format_name;
    const struct format *named =
        format_named(given || !job->output ? span_of(given) : path_format_extension(job->output));
    struct span rest = span_of(spec ? spec->argument : format_text.name), choice;
    struct buffer expected = {0};
    options->format =
        spec && job->pipeline.dns.strict ? &format_jsonl : format_named(text_before(rest, "|"));
    while (span_split(&rest, '|', &choice)) {
        if (named && span_is(choice, named->name))
            options->format = named;
        buffer_put_string(&expected, expected.size == 0 ? "" : rest.data ? ", " : " or ");
        buffer_put(&expected, choice);
    }
    if (given && options->format != named)
        fault_usage(fault, "--format \"%s\": expected %.*s", given,
                    SPAN_ARG(buffer_span(&expected)));
    buffer_free(&expected);
    json_put(job->all, "format", json_string(options->format->name));
    json_put(job->shape, "format", json_string(options->format->name));
    return !fault->kind;
}

/* An extension that names no format may be the user's own, such as .out or a date. Every format is
 * text, and JSON Lines often goes by .json. */
static bool check_output_name(const struct options *options, struct console *console,
                              struct fault *fault)
{
    static const char foreign[] =
        "7z br bz2 gz gzip lz lz4 lzma rar snappy tar tgz xz zip zst zstd "
        "arrow avro db duckdb feather ods orc parquet pdf png sqlite sqlite3 "
        "svg tsv xls xlsx xml yaml yml";
    const char *path = options->job.output;
    struct span extension = path ? path_format_extension(path) : SPAN("");
    const struct format *named = format_named(extension);
    bool misleads = named ? named != options->format && named != &format_text &&
                                !(named == &format_json && options->format == &format_jsonl)
                          : text_is_among(extension, foreign);
    if (misleads && !options->format_name)
        return fault_usage(
            fault,
            "%s: this command does not write .%.*s; choose the extension of one of its formats, with .gz or .zst to compress, or give -f",
            path, SPAN_ARG(extension));
    if (misleads)
        console_warn(console, "%s: will hold %s, and not what .%.*s promises", path,
                     options->format->name, SPAN_ARG(extension));
    return true;
}

/* A resumed job must have the same perspectives. Their resolvers may have moved, as the primary's
 * may: that is how an outage often ends. */
static bool choose_perspectives(struct options *options, struct fault *fault)
{
    struct pipeline_settings *pipeline = &options->job.pipeline;
    struct perspective_list *list = &pipeline->perspectives;
    if (!options->perspectives)
        return true;
    if (!options->caa.decides)
        return fault_usage(fault,
                           "--perspectives corroborate a CA's decision; name the CA with --issuer");
    if (!perspective_list_read(list, options->perspectives, &pipeline->dns.resolvers, fault))
        return false;
    json_t *shape = json_put(options->job.shape, "perspectives", json_array());
    for (size_t i = 0; i < list->count; i++)
        json_add(shape, json_sprintf("%s %s", list->items[i].id, list->items[i].rir));
    return true;
}

static bool check_tls(const struct options *options, struct fault *fault)
{
    const struct dns_settings *dns = &options->job.pipeline.dns;
    size_t count = 0;
    for (size_t i = 0; i < dns->resolvers.count; i++)
        count += dns->resolvers.items[i].tls;
    if (count > 0 && count < dns->resolvers.count)
        return fault_usage(
            fault,
            "some resolvers are tls:// and some are not, so a retry would fall back to plain DNS; name only one kind");
    if (dns->tls.key && !dns->tls.certificate)
        return fault_usage(
            fault, "--tls-key is the key of a client certificate; name that with --tls-cert");
    if (count == 0 && !options->perspectives && (dns->tls.ca_file || dns->tls.certificate))
        return fault_usage(
            fault,
            "--tls-ca and --tls-cert serve only resolvers over TLS, and queries would go in plain DNS; give -r tls://ADDR#NAME");
    return true;
}

static bool check_together(struct options *options, const struct command *command,
                           struct console *console, struct fault *fault)
{
    struct job_settings *job = &options->job;
    const unsigned on_decisions =
        1U << FAIL_ON_DENY | 1U << FAIL_ON_CONDITIONAL | 1U << FAIL_ON_UNKNOWN;
    if (options->job.operands.count == 0)
        return fault_usage(fault, "%s needs %s; see caascan %s --help", command->name,
                           command->operands, command->name);
    if (options->input.with_delegations && options->caa.decides)
        return fault_usage(
            fault,
            "no decision may rest on a file's delegations, which may be stale; give either --zone-delegations or --issuer");
    if (options->ccadb && options->caa.issuer.names.count > 0)
        return fault_usage(fault,
                           "--ccadb names each certificate's CA; give either it or --issuer");
    if (command->bit == SMIMEA && job->fail_on & on_decisions)
        return fault_usage(
            fault,
            "--fail-on deny, conditional and unknown are about a CA's decision, and smimea makes none; use error, invalid or unvalidated");
    if (!options->caa.decides && job->fail_on & on_decisions)
        return fault_usage(
            fault,
            "--fail-on deny, conditional and unknown are about a CA's decision; name the CA with --issuer");
    if (!options->caa.decides &&
        (options->parameter_count > 0 || options->parameter_columns.count > 0))
        return fault_usage(
            fault,
            "a request's parameters count only for a CA's decision; name the CA with --issuer");
    if (!options->smimea &&
        options->ca_files.count + options->chain_files.count + options->crl_files.count > 0)
        return fault_usage(fault,
                           "--ca-file, --chain and --crl serve only --smimea; add that option");
    if (job->summary && strcmp(job->summary, job->output ? job->output : "-") == 0)
        return fault_usage(fault,
                           "--summary names the place that the results go to; choose another file");
    return input_check_settings(&options->input, fault) && choose_format(options, command, fault) &&
           check_output_name(options, console, fault) &&
           (command->bit & (REPORT | DIFF | TREND | MERGE | EVALUATE) ||
            (choose_perspectives(options, fault) && ca_rules_apply(options, console, fault) &&
             check_tls(options, fault)));
}

bool options_parse(struct options *options, const struct command *command, int argc, char **argv,
                   struct console *console, struct fault *fault)
{
    *options = (struct options){.job = {.all = json_object(), .shape = json_object()},
                                .expires_within = -1};
    if (!take_arguments(options, command, (struct arguments){argv + 1, argv + argc}, fault))
        return false;
    if (options->help || !choose_engine(options, fault))
        return options->help;
    apply_defaults(options, command, fault);
    derive_settings(options, command);
    return check_together(options, command, console, fault);
}
