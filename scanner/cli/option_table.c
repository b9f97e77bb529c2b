#include "scanner/cli/option_table.h"

#include <stdlib.h>

#include "parsers/base/memory.h"
#include "scanner/cli/unbound_files.h"

#define PARSER(name)                                                                            \
    static const char *name(struct options *options, const char *value __attribute__((unused)), \
                            struct fault *fault __attribute__((unused)))

#define TEXT_OPTION(name, member)                           \
    PARSER(name)                                            \
    {                                                       \
        options->member = value;                            \
        return *value ? NULL : "a value that is not empty"; \
    }

#define LIST_OPTION(name, member)                           \
    PARSER(name)                                            \
    {                                                       \
        string_list_add(&options->member, value);           \
        return *value ? NULL : "a value that is not empty"; \
    }

#define FLAG_OPTION(name, member) \
    PARSER(name)                  \
    {                             \
        options->member = true;   \
        return NULL;              \
    }

TEXT_OPTION(parse_output, job.output)
TEXT_OPTION(parse_summary, job.summary)
TEXT_OPTION(parse_format, format)
TEXT_OPTION(parse_column, input.column)
TEXT_OPTION(parse_input_format, input.format)
TEXT_OPTION(parse_encoding, input.encoding)
TEXT_OPTION(parse_root_hints, job.pipeline.dns.iterative.root_hints)
TEXT_OPTION(parse_tls_ca, job.pipeline.dns.tls.ca_file)
TEXT_OPTION(parse_tls_cert, job.pipeline.dns.tls.certificate)
TEXT_OPTION(parse_tls_key, job.pipeline.dns.tls.key)
TEXT_OPTION(parse_perspectives, perspectives)
FLAG_OPTION(parse_mx, mx)
TEXT_OPTION(parse_by, report_by)
TEXT_OPTION(parse_rank, report_rank)
TEXT_OPTION(parse_ccadb, ccadb)
TEXT_OPTION(parse_ca_names, ca_names)
FLAG_OPTION(parse_iterative, job.pipeline.dns.iterative.wanted)
FLAG_OPTION(parse_allow_no_soa, job.pipeline.dns.allow_no_soa)
FLAG_OPTION(parse_strict, job.pipeline.dns.strict)
FLAG_OPTION(parse_prefixes, input.prefixes)
TEXT_OPTION(parse_retry, job.retry)
TEXT_OPTION(parse_panel, report_panel)
FLAG_OPTION(parse_no_cd_query, job.pipeline.dns.no_cd_query)
LIST_OPTION(parse_ca_file, ca_files)
LIST_OPTION(parse_chain, chain_files)
LIST_OPTION(parse_crl, crl_files)
FLAG_OPTION(parse_expand_cidr, input.expand_cidr)
FLAG_OPTION(parse_unordered, job.pipeline.unordered)
FLAG_OPTION(parse_nxdomain_cut, caa.nxdomain_cut)
FLAG_OPTION(parse_resume, job.resume)
FLAG_OPTION(parse_smimea, smimea)
FLAG_OPTION(parse_quiet, quiet)
FLAG_OPTION(parse_help, help)

static void span_list_add(struct span_list *list, struct span item)
{
    list->items = memory_resize(list->items, list->count + 1, sizeof item);
    list->items[list->count++] = item;
}

/* Takes the next item that is not empty off a list that is split by commas. */
static bool next_item(struct span *rest, struct span *item)
{
    while (span_split(rest, ',', item))
        if ((*item = text_trim(*item)).size > 0)
            return true;
    return false;
}

static bool read_whole(const char *value, uint64_t most, uint64_t *number)
{
    return span_to_number(span_of(value), most, number) && *number > 0;
}

static bool read_real(const char *value, double least, double most, double *number)
{
    char *end;
    *number = strtod(value, &end);
    return end != value && *end == '\0' && *number >= least && *number <= most;
}

static bool read_seconds(const char *value, double least, double most, usec *time)
{
    double seconds;
    bool valid = read_real(value, least, most, &seconds);
    *time = valid ? (usec)(seconds * (double)SECOND) : 0;
    return valid;
}

PARSER(parse_resolver)
{
    bool added = address_list_add(&options->job.pipeline.dns.resolvers, span_of(value));
    return added
               ? NULL
               : "an IP address with an optional port, such as 127.0.0.1:5353 or [::1]:53, or tls://ADDR#NAME";
}

PARSER(parse_resolvers_file)
{
    address_list_add_file(&options->job.pipeline.dns.resolvers, value, fault);
    return NULL;
}

PARSER(parse_trust_anchor)
{
    options->job.pipeline.dns.iterative.trust_anchor = value;
    if (strcmp(value, "none") != 0)
        string_list_add(&options->files_read, value);
    return *value ? NULL : "a file or none";
}

PARSER(parse_unbound_conf)
{
    options->job.pipeline.dns.iterative.unbound_conf = value;
    unbound_files_add(options, value, fault);
    return *value ? NULL : "a value that is not empty";
}

PARSER(parse_concurrency)
{
    uint64_t number = 0;
    bool valid = read_whole(value, 1000000, &number);
    options->job.pipeline.dns.concurrency = (size_t)number;
    return valid ? NULL : "a whole number from 1 to 1000000";
}

PARSER(parse_tries)
{
    uint64_t number = 0;
    bool valid = read_whole(value, 100, &number);
    options->job.pipeline.dns.tries = (unsigned)number;
    return valid ? NULL : "a whole number from 1 to 100";
}

PARSER(parse_cache_size)
{
    uint64_t number = 0;
    bool valid = read_whole(value, SIZE_MAX >> 20 < 1 << 20 ? SIZE_MAX >> 20 : 1 << 20, &number);
    options->job.pipeline.cache_size = (size_t)number << 20;
    return valid ? NULL : "a whole number of MiB from 1 to 1048576";
}

static const char *read_rate(const char *value, double *rate)
{
    return read_real(value, 0.01, 1e9, rate) ? NULL : "a number of queries a second, 0.01 or more";
}

PARSER(parse_rate)
{
    return read_rate(value, &options->job.pipeline.dns.rate);
}

PARSER(parse_zone_rate)
{
    return read_rate(value, &options->job.pipeline.dns.iterative.zone_rate);
}

PARSER(parse_threads)
{
    uint64_t number = 0;
    bool valid = read_whole(value, 256, &number);
    options->job.pipeline.dns.iterative.threads = (unsigned)number;
    return valid ? NULL : "a whole number from 1 to 256";
}

PARSER(parse_timeout)
{
    return read_seconds(value, 0.001, 600, &options->job.pipeline.dns.timeout)
               ? NULL
               : "a number of seconds from 0.001 to 600";
}

PARSER(parse_outage_wait)
{
    return read_seconds(value, 0, 86400, &options->job.pipeline.dns.outage_wait)
               ? NULL
               : "a number of seconds from 0 to 86400";
}

PARSER(parse_expires_within)
{
    return read_real(value, 0, 1e6, &options->expires_within) ? NULL
                                                              : "a number of days, 0 or more";
}

PARSER(parse_issuer)
{
    struct span name = span_of(value);
    name.size -= span_ends_with(name, SPAN("."));
    span_list_add(&options->caa.issuer.names, name);
    return issue_is_domain(name) ? NULL : "one issuer domain name in ASCII, such as ca.example";
}

PARSER(parse_cert_type)
{
    options->caa.cert_type = strcmp(value, "tls") == 0 ? CERT_TLS : CERT_SMIME;
    return strcmp(value, "tls") == 0 || strcmp(value, "smime") == 0 ? NULL : "smime or tls";
}

/* An account may have several URIs, and a method several labels. */
static bool may_repeat(struct span tag)
{
    return span_equal_nocase(tag, PARAMETER_ACCOUNT) || span_equal_nocase(tag, PARAMETER_METHODS);
}

static const char *add_parameter(struct options *options, struct span tag, struct span value)
{
    struct request earlier = options_request(options);
    if (request_supplies(&earlier, tag) && !may_repeat(tag))
        return "one value for each parameter";
    buffer_put_bytes(&options->parameters, &(struct issue_parameter){tag, value},
                     sizeof(struct issue_parameter));
    if (span_equal_nocase(tag, PARAMETER_ACCOUNT) && !issue_is_account_uri(value))
        return "a URI, such as https://ca.example/account/1";
    if (span_equal_nocase(tag, PARAMETER_METHODS) &&
        (!issue_is_method_list(value) || span_has(value, ',')))
        return "the label of one method, such as dns-01";
    return NULL;
}

PARSER(parse_account_uri)
{
    return add_parameter(options, PARAMETER_ACCOUNT, span_of(value));
}

PARSER(parse_validation_method)
{
    return add_parameter(options, PARAMETER_METHODS, span_of(value));
}

static bool split_assignment(struct span *rest, struct span *tag)
{
    return span_split(rest, '=', tag) && rest->data && issue_is_label(*tag);
}

PARSER(parse_param)
{
    struct span tag, rest = span_of(value);
    return split_assignment(&rest, &tag) ? add_parameter(options, tag, rest) : "TAG=VALUE";
}

static const char *add_parameter_column(struct options *options, struct span tag,
                                        const char *column)
{
    for (size_t i = 0; i < options->parameter_column_tags.count; i++)
        if (span_equal_nocase(options->parameter_column_tags.items[i], tag) && !may_repeat(tag))
            return "one column for each parameter";
    span_list_add(&options->parameter_column_tags, tag);
    string_list_add(&options->parameter_columns, column);
    return *column ? NULL : "a column's name or number";
}

PARSER(parse_account_column)
{
    return add_parameter_column(options, PARAMETER_ACCOUNT, value);
}

PARSER(parse_method_column)
{
    return add_parameter_column(options, PARAMETER_METHODS, value);
}

PARSER(parse_param_column)
{
    struct span tag, rest = span_of(value);
    return split_assignment(&rest, &tag) ? add_parameter_column(options, tag, rest.data)
                                         : "TAG=COLUMN";
}

static const char *add_tags(struct span_list *list, const char *value)
{
    if (!list->items) /* An empty list is not the same as none. */
        list->items = memory_new(1, sizeof *list->items);
    struct span rest = span_of(value), tag;
    while (next_item(&rest, &tag)) {
        if (!issue_is_label(tag))
            return "tags split by commas";
        span_list_add(list, tag);
    }
    return NULL;
}

PARSER(parse_ignore_param)
{
    return add_tags(&options->caa.issuer.ignored_parameters, value);
}

PARSER(parse_known_tags)
{
    return add_tags(&options->caa.issuer.known_tags, value);
}

PARSER(parse_keep)
{
    struct span rest = span_of(value), column;
    size_t before = options->kept_columns.count;
    while (next_item(&rest, &column)) {
        if (string_list_has(&options->kept_columns, column))
            return "each column once";
        char *name = memory_printf("%.*s", SPAN_ARG(column));
        string_list_add(&options->owned, name);
        string_list_add(&options->kept_columns, name);
    }
    return options->kept_columns.count > before ? NULL : "columns split by commas";
}

/* Sets a bit for each word of a list. False if one is unknown, or none is set. */
static bool add_words(unsigned *set, const struct vocabulary *words, const char *value)
{
    struct span rest = span_of(value), word;
    while (next_item(&rest, &word)) {
        size_t index = vocabulary_find(words, word);
        if (index == words->count)
            return false;
        *set |= 1U << index;
    }
    return *set != 0;
}

PARSER(parse_fail_on)
{
    return add_words(&options->job.fail_on, &condition_words, value)
               ? NULL
               : "any of deny, conditional, unknown, error, invalid and unvalidated";
}

PARSER(parse_skip)
{
    return add_words(&options->skip, &skip_words, value) ? NULL : "any of ca, onion and ip";
}

PARSER(parse_cert_format)
{
    options->input.format = value;
    return text_is_among(span_of(value), "auto list csv tsv json jsonl")
               ? NULL
               : "list, csv, tsv, json or jsonl";
}

PARSER(parse_split)
{
    struct span rest = span_of(value), first;
    uint64_t v4 = 0, v6 = 0;
    bool valid = span_split(&rest, ',', &first) && span_to_number(first, 32, &v4) &&
                 (!rest.data || span_to_number(rest, 128, &v6));
    options->input.prefixes = true;
    options->input.split_v4 = (unsigned)v4;
    options->input.split_v6 = (unsigned)v6;
    return valid && v4 % 8 == 0 && v6 % 4 == 0
               ? NULL
               : "the length of a reverse name: 0, 8, 16, 24 or 32, and for IPv6 a multiple of 4, as in 24,48";
}

PARSER(parse_shard)
{
    struct shard *shard = &options->job.pipeline.shard;
    struct span rest = span_of(value), index;
    bool valid = span_split(&rest, '/', &index) &&
                 span_to_number(rest, UINT32_MAX, &shard->count) &&
                 span_to_number(index, shard->count, &shard->index) && shard->index-- > 0;
    return valid ? NULL : "I/N with I from 1 to N, such as 2/8";
}

enum {
    LISTS = SCAN | SMIMEA,
    JOBS = SCAN | CERTS | SMIMEA,
    EVALUATORS = SCAN | CHECK | CERTS,
    ASKERS = JOBS | CHECK,
    WRITERS = JOBS | REPORT | DIFF | TREND,
    ALL = WRITERS | CHECK,

    REPEATS = OPTION_REPEATS,
    MAY_REPEAT = OPTION_MAY_REPEAT,
    NUMERIC = OPTION_NUMERIC,
    SHAPES = OPTION_SHAPES_ROWS,
    READS = OPTION_READS_FILE,
    ITERATIVE = OPTION_ITERATIVE,
};

// clang-format off
const struct option_spec option_specs[] = {
    {"resolver", 'r', "ADDR[:PORT]", ASKERS, REPEATS, NULL, parse_resolver,
     "a recursive resolver, or tls://ADDR[:PORT]#NAME for DNS over TLS; repeatable (default: the system's)", "Resolvers"},
    {"resolvers-file", 0, "FILE", ASKERS, REPEATS | READS, NULL, parse_resolvers_file,
     "resolvers, one on each line", NULL},
    {"timeout", 0, "SECONDS", ASKERS, NUMERIC, "3", parse_timeout,
     "how long to wait for each attempt", NULL},
    {"tries", 0, "N", ASKERS, NUMERIC, "4", parse_tries,
     "attempts for each name", NULL},
    {"concurrency", 0, "N", ASKERS, NUMERIC, "10000", parse_concurrency,
     "most queries in flight", NULL},
    {"rate", 0, "QPS", ASKERS, NUMERIC, NULL, parse_rate,
     "most queries a second (default: no limit)", NULL},
    {"outage-wait", 0, "SECONDS", ASKERS, NUMERIC, "30", parse_outage_wait,
     "how long to wait when every resolver is down", NULL},
    {"cache-size", 0, "MIB", ASKERS, NUMERIC, "64", parse_cache_size,
     "memory for answers", NULL},
    {"nxdomain-cut", 0, NULL, EVALUATORS, SHAPES, NULL, parse_nxdomain_cut,
     "trust that nothing exists below an NXDOMAIN", NULL},
    {"no-cd-query", 0, NULL, ASKERS, 0, NULL, parse_no_cd_query,
     "never ask with checking disabled to learn why a name fails", NULL},
    {"allow-no-soa", 0, NULL, ASKERS, SHAPES, NULL, parse_allow_no_soa,
     "take a resolver's empty reply for an absence, even without an SOA", NULL},
    {"tls-ca", 0, "FILE", ASKERS, READS, NULL, parse_tls_ca,
     "the CAs to trust for tls:// resolvers (default: the system's)", NULL},
    {"tls-cert", 0, "FILE", ASKERS, READS, NULL, parse_tls_cert,
     "a client certificate for tls:// resolvers", NULL},
    {"tls-key", 0, "FILE", ASKERS, READS, NULL, parse_tls_key,
     "its key (default: in the certificate's file)", NULL},

    {"iterative", 0, NULL, ASKERS, 0, NULL, parse_iterative,
     "resolve from the root and validate DNSSEC, without a resolver", "The built-in resolver"},
    {"root-hints", 0, "FILE", ASKERS, ITERATIVE | READS, NULL, parse_root_hints,
     "the root's servers (default: the real ones)", NULL},
    {"trust-anchor", 0, "FILE|none", ASKERS, ITERATIVE, NULL, parse_trust_anchor,
     "the root's DS or DNSKEY records (default: the system's, or built in)", NULL},
    {"threads", 0, "N", ASKERS, ITERATIVE | NUMERIC, NULL, parse_threads,
     "threads that resolve (default: one for each core, up to 8)", NULL},
    {"zone-rate", 0, "QPS", ASKERS, ITERATIVE | NUMERIC, "1000", parse_zone_rate,
     "most look-ups a second in one registered domain", NULL},
    {"unbound-conf", 0, "FILE", ASKERS, ITERATIVE, NULL, parse_unbound_conf,
     "further settings, as in unbound.conf", NULL},

    {"issuer", 0, "DOMAIN", EVALUATORS, REPEATS | SHAPES, NULL, parse_issuer,
     "the CA's issuer domain name, for a decision; repeatable", "The CA and its request"},
    {"ccadb", 0, "FILE", CERTS, SHAPES | READS, NULL, parse_ccadb,
     "judge each certificate for its own CA, by CCADB's list of CAA identifiers", NULL},
    {"cert-type", 0, "smime|tls", SCAN | CHECK, SHAPES, "smime", parse_cert_type,
     "what a bare domain is checked for", NULL},
    {"cert-type", 0, "smime|tls", CERTS, SHAPES, NULL, parse_cert_type,
     "what the CA will issue, and so which names count (default: by the extended key usage)", NULL},
    {"account-uri", 0, "URI", EVALUATORS, MAY_REPEAT | SHAPES, NULL, parse_account_uri,
     "the requesting account (RFC 8657); repeat it for each of its URIs", NULL},
    {"validation-method", 0, "LABEL", EVALUATORS, MAY_REPEAT | SHAPES, NULL, parse_validation_method,
     "the method that was used (RFC 8657); repeat it for each of its labels", NULL},
    {"param", 0, "TAG=VALUE", EVALUATORS, REPEATS | SHAPES, NULL, parse_param,
     "another parameter of the request; repeatable", NULL},
    {"account-column", 0, "COLUMN", SCAN | CERTS, MAY_REPEAT | SHAPES, NULL, parse_account_column,
     "take the account from each row; repeatable", NULL},
    {"method-column", 0, "COLUMN", SCAN | CERTS, MAY_REPEAT | SHAPES, NULL, parse_method_column,
     "take the method from each row; repeatable", NULL},
    {"param-column", 0, "TAG=COLUMN", SCAN | CERTS, REPEATS | SHAPES, NULL, parse_param_column,
     "take a parameter from each row; repeatable", NULL},
    {"ignore-param", 0, "LIST", EVALUATORS, REPEATS | SHAPES, "cansignhttpexchanges", parse_ignore_param,
     "parameters that are no constraint for this CA", NULL},
    {"known-tags", 0, "LIST", EVALUATORS, REPEATS | SHAPES, NULL, parse_known_tags,
     "the tags that this CA understands, in place of the usual ones", NULL},
    {"perspectives", 0, "FILE", EVALUATORS, READS, NULL, parse_perspectives,
     "remote networks that must agree, as lines of ID RIR RESOLVER", NULL},
    {"strict", 0, NULL, EVALUATORS, SHAPES, NULL, parse_strict,
     "enforce the Baseline Requirements, so that a CA may act on every permit", NULL},

    {"column", 0, "NAME|N", LISTS, SHAPES, NULL, parse_column,
     "the identifier's column; N counts from 1", "Input"},
    {"column", 0, "NAME|N", CERTS, SHAPES, NULL, parse_column,
     "the certificate's column in a table or JSON; N counts from 1", NULL},
    {"keep", 0, "LIST", JOBS, REPEATS | SHAPES, NULL, parse_keep,
     "columns to copy to the output", NULL},
    {"input-format", 0, "FORMAT", LISTS, SHAPES, NULL, parse_input_format,
     "list, csv, tsv, json, jsonl or zone (default: detected)", NULL},
    {"input-format", 0, "FORMAT", CERTS, SHAPES, NULL, parse_cert_format,
     "list (a bundle), csv, tsv, json or jsonl (default: detected)", NULL},
    {"encoding", 0, "NAME", JOBS, SHAPES, NULL, parse_encoding,
     "the text's encoding (default: detected)", NULL},
    {"expand-cidr", 0, NULL, SCAN, SHAPES, NULL, parse_expand_cidr,
     "one row for each address of a prefix", NULL},
    {"prefixes", 0, NULL, SCAN, SHAPES, NULL, parse_prefixes,
     "check blocks of addresses at their reverse names", NULL},
    {"split", 0, "V4[,V6]", SCAN, SHAPES, NULL, parse_split,
     "the same, with each block split down to these lengths", NULL},
    {"retry", 0, "RESULTS", SCAN, SHAPES | READS, NULL, parse_retry,
     "scan only the rows that failed in these results of the same list", NULL},
    {"expires-within", 0, "DAYS", CERTS, NUMERIC | SHAPES, NULL, parse_expires_within,
     "only certificates that expire by then", NULL},
    {"skip", 0, "LIST", CERTS, REPEATS | SHAPES, NULL, parse_skip,
     "leave out any of: ca (the certificates of CAs), onion, ip (such names)", NULL},
    {"shard", 0, "I/N", JOBS, SHAPES, NULL, parse_shard,
     "do only part I of N", NULL},

    {"smimea", 0, NULL, CHECK | CERTS, SHAPES, NULL, parse_smimea,
     "also look up the SMIMEA records of email addresses", "SMIMEA"},
    {"ca-file", 0, "FILE", CERTS, REPEATS | SHAPES | READS, NULL, parse_ca_file,
     "the trust store, for usages 0 and 1; repeatable", NULL},
    {"chain", 0, "FILE", CERTS, REPEATS | SHAPES | READS, NULL, parse_chain,
     "intermediate certificates; repeatable", NULL},
    {"crl", 0, "FILE", CERTS, REPEATS | SHAPES | READS, NULL, parse_crl,
     "revocation lists; repeatable", NULL},

    {"by", 0, "FIELD", REPORT, 0, NULL, parse_by,
     "also count for each value of a field or of keep.NAME", "Figures"},
    {"rank", 0, "FIELD", REPORT, 0, NULL, parse_rank,
     "also count for the top 1000, 10000 and so on by this field", NULL},
    {"panel", 0, "RESULTS", REPORT, READS, NULL, parse_panel,
     "count only the names that are also in these results", NULL},
    {"ca-names", 0, "FILE", REPORT, READS, NULL, parse_ca_names,
     "CCADB's list of CAA identifiers, to count by CA", NULL},

    {"output", 'o', "FILE", WRITERS, 0, NULL, parse_output,
     "its extension sets the format, and .gz or .zst compresses (default: standard output)", "Output"},
    {"format", 'f', "csv|jsonl|json", JOBS | DIFF, SHAPES, NULL, parse_format,
     "json is one array (default: csv)", NULL},
    {"format", 'f', "text|json|html", REPORT, 0, NULL, parse_format,
     "html is one page with charts (default: text)", NULL},
    {"format", 'f', "csv|jsonl|json|html", TREND, 0, NULL, parse_format,
     "html is one page with line charts (default: csv)", NULL},
    {"mx", 0, NULL, SCAN, SHAPES, NULL, parse_mx,
     "also ask for MX, and add the field mail", NULL},
    {"unordered", 0, NULL, JOBS, SHAPES, NULL, parse_unordered,
     "write each row as soon as it is done", NULL},
    {"summary", 0, "FILE", JOBS, 0, NULL, parse_summary,
     "write the job's figures as JSON", NULL},
    {"resume", 0, NULL, JOBS, 0, NULL, parse_resume,
     "go on from where an interrupted run stopped", NULL},
    {"fail-on", 0, "LIST", ASKERS, REPEATS, NULL, parse_fail_on,
     "exit 3 on any of deny, conditional, unknown, error, invalid, unvalidated", NULL},
    {"quiet", 'q', NULL, ALL, 0, NULL, parse_quiet,
     "no progress and no closing summary", NULL},
    {"help", 'h', NULL, ALL, 0, NULL, parse_help,
     "show this help", NULL},
    {0},
};
// clang-format on
