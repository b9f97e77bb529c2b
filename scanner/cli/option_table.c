#include "scanner/cli/option_table.h"

#include <stdlib.h>

#define UNUSED __attribute__((unused))
#define PARSER(name)                                                           \
    static const char *name(struct options *options, const char *value UNUSED, \
                            const struct option_value *how UNUSED, struct fault *fault UNUSED)
#define MEMBER(type) (*(type *)((char *)options + how->offset))

PARSER(parse_flag)
{
    MEMBER(bool) = true;
    return NULL;
}

PARSER(parse_text)
{
    MEMBER(const char *) = value;
    return *value ? NULL : "a value that is not empty";
}

PARSER(parse_list)
{
    string_list_add(&MEMBER(struct string_list), value);
    return *value ? NULL : "a value that is not empty";
}

/* Returns `least` for a value that is wrong, and sets `expected`. */
static double read_number(const char *value, const struct option_value *how, bool is_whole,
                          const char **expected)
{
    char *end;
    double number = strtod(value, &end);
    bool valid = end != value && *end == '\0' && number >= how->least && number <= how->most &&
                 (!is_whole || text_is_made_of(span_of(value), "0123456789"));
    *expected = valid ? NULL : how->expected;
    return valid ? number : how->least;
}

#define NUMBER_PARSER(name, type, is_whole, unit)                                     \
    PARSER(name)                                                                      \
    {                                                                                 \
        const char *expected;                                                         \
        MEMBER(type) = (type)(read_number(value, how, is_whole, &expected) * (unit)); \
        return expected;                                                              \
    }

NUMBER_PARSER(parse_count, unsigned, true, 1)
NUMBER_PARSER(parse_size, size_t, true, 1)
NUMBER_PARSER(parse_mebibytes, size_t, true, 1 << 20)
NUMBER_PARSER(parse_real, double, false, 1)
NUMBER_PARSER(parse_seconds, usec, false, (double)SECOND)

static void span_list_add(struct span_list *list, struct span item)
{
    ARRAY_APPEND(list->items, list->count, item);
}

/* Takes the next item that is not empty off a list that is split by commas. */
static bool next_item(struct span *rest, struct span *item)
{
    while (span_split(rest, ',', item))
        if ((*item = text_trim(*item)).size > 0)
            return true;
    return false;
}

PARSER(parse_resolver)
{
    struct address_list *resolvers = &options->job.pipeline.dns.resolvers;
    if (strcmp(value, "system") == 0)
        address_list_add_system(resolvers, fault);
    else if (!address_list_add(resolvers, span_of(value)))
        return "an IP address with an optional port, such as 127.0.0.1:5353 or [::1]:53, tls://ADDR#NAME, or system";
    return NULL;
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
        string_list_add(&options->job.files_read, value);
    return *value ? NULL : "a file or none";
}

PARSER(parse_no_trust_anchor)
{
    options->job.pipeline.dns.iterative.trust_anchor = value;
    return strcmp(value, "none") == 0 ? NULL : "none, since stored rows cannot be validated again";
}

PARSER(parse_source)
{
    struct ip_address address;
    return address_parse(&address, span_of(value)) &&
                   address_list_add_source(&options->job.pipeline.dns.iterative.sources, &address)
               ? NULL
               : "one of this machine's IP addresses, without a port";
}

PARSER(parse_exclude)
{
    exclusions_read(&options->job.pipeline.dns.exclusions, value, fault);
    return NULL;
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

/* Takes TAG= off a value, unless the option stands for one tag. */
static bool take_tag(const struct option_value *how, struct span *rest, struct span *tag)
{
    *tag = how->tag;
    return tag->data || (span_split(rest, '=', tag) && rest->data && issue_is_label(*tag));
}

PARSER(parse_parameter)
{
    struct span tag, rest = span_of(value);
    if (!take_tag(how, &rest, &tag))
        return "TAG=VALUE";
    struct request earlier = options_request(options);
    if (request_supplies(&earlier, tag) && !may_repeat(tag))
        return "one value for each parameter";
    struct issue_parameter parameter = {tag, rest};
    ARRAY_APPEND(options->parameters, options->parameter_count, parameter);
    if (span_equal_nocase(tag, PARAMETER_ACCOUNT) && !issue_is_account_uri(rest))
        return "a URI, such as https://ca.example/account/1";
    if (span_equal_nocase(tag, PARAMETER_METHODS) &&
        (!issue_is_method_list(rest) || span_has(rest, ',')))
        return "the label of one method, such as dns-01";
    return NULL;
}

PARSER(parse_parameter_column)
{
    struct span tag, column = span_of(value);
    if (!take_tag(how, &column, &tag))
        return "TAG=COLUMN";
    if (span_list_has(&options->parameter_column_tags, tag) && !may_repeat(tag))
        return "one column for each parameter";
    span_list_add(&options->parameter_column_tags, tag);
    string_list_add(&options->parameter_columns, column.data);
    return column.size > 0 ? NULL : "a column's name or number";
}

PARSER(parse_tags)
{
    struct span_list *list = &MEMBER(struct span_list);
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
    struct shard *shard = &options->job.shard;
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
    WRITERS = JOBS | MERGE | EVALUATE | REPORT | DIFF | TREND,
    ALL = WRITERS | CHECK,

    REPEATS = OPTION_REPEATS,
    MAY_REPEAT = OPTION_MAY_REPEAT,
    SHAPES = OPTION_SHAPES_ROWS,
    READS = OPTION_READS_FILE,
    ITERATIVE = OPTION_ITERATIVE,
};

// clang-format off
#define DNS job.pipeline.dns
#define BY(parser) {.parse = (parser)}
#define TAGGED(parser, name) {.parse = (parser), .tag = (name)}
#define AT(parser, member) .parse = (parser), .offset = offsetof(struct options, member)
#define FLAG(member) {AT(parse_flag, member)}
#define TEXT(member) {AT(parse_text, member)}
#define LIST(member) {AT(parse_list, member)}
#define TAGS(member) {AT(parse_tags, member)}
#define COUNT(member, least, most) {AT(parse_count, member), least, most, "a whole number from " #least " to " #most}
#define SIZE(member, least, most) {AT(parse_size, member), least, most, "a whole number from " #least " to " #most}
#define MEBIBYTES(member, least, most) {AT(parse_mebibytes, member), least, SIZE_MAX >> 20 < (most) ? (double)(SIZE_MAX >> 20) : (most), "a whole number of MiB from " #least " to " #most}
#define SECONDS(member, least, most) {AT(parse_seconds, member), least, most, "a number of seconds from " #least " to " #most}
#define RATE(member) {AT(parse_real, member), 0.01, 1e9, "a number of queries a second, 0.01 or more"}
#define DAYS(member) {AT(parse_real, member), 0, 1e6, "a number of days, 0 or more"}

const struct option_spec option_specs[] = {
    {"resolver", 'r', "ADDR[:PORT]", ASKERS, REPEATS, NULL, BY(parse_resolver),
     "ask this recursive resolver in place of the built-in one; tls://ADDR[:PORT]#NAME for DNS over TLS, or system for the system's; repeatable", "Resolvers"},
    {"resolvers-file", 0, "FILE", ASKERS, REPEATS | READS, NULL, BY(parse_resolvers_file),
     "resolvers, one on each line", NULL},
    {"timeout", 0, "SECONDS", ASKERS, 0, "3", SECONDS(DNS.timeout, 0.001, 600),
     "how long to wait for each attempt", NULL},
    {"tries", 0, "N", ASKERS, 0, "4", COUNT(DNS.tries, 1, 100),
     "attempts for each name", NULL},
    {"concurrency", 0, "N", ASKERS, 0, "10000", SIZE(DNS.concurrency, 1, 1000000),
     "most queries in flight", NULL},
    {"rate", 0, "QPS", ASKERS, 0, NULL, RATE(DNS.rate),
     "most queries a second (default: no limit)", NULL},
    {"outage-wait", 0, "SECONDS", ASKERS, 0, "30", SECONDS(DNS.outage_wait, 0, 86400),
     "how long to wait when every resolver is down", NULL},
    {"cache-size", 0, "MIB", ASKERS, 0, "64", MEBIBYTES(job.pipeline.cache_size, 1, 1048576),
     "memory for answers", NULL},
    {"nxdomain-cut", 0, NULL, EVALUATORS, SHAPES, NULL, FLAG(caa.nxdomain_cut),
     "trust that nothing exists below an NXDOMAIN", NULL},
    {"no-cd-query", 0, NULL, ASKERS, 0, NULL, FLAG(DNS.no_cd_query),
     "never ask with checking disabled to learn why a name fails", NULL},
    {"allow-no-soa", 0, NULL, ASKERS, SHAPES, NULL, FLAG(DNS.allow_no_soa),
     "take a resolver's empty reply for an absence, even without an SOA", NULL},
    {"exclude", 0, "FILE", ASKERS, REPEATS | READS, NULL, BY(parse_exclude),
     "domains and prefixes whose owners opted out, one on each line; repeatable", NULL},
    {"tls-ca", 0, "FILE", ASKERS, READS, NULL, TEXT(DNS.tls.ca_file),
     "the CAs to trust for tls:// resolvers (default: the system's)", NULL},
    {"tls-cert", 0, "FILE", ASKERS, READS, NULL, TEXT(DNS.tls.certificate),
     "a client certificate for tls:// resolvers", NULL},
    {"tls-key", 0, "FILE", ASKERS, READS, NULL, TEXT(DNS.tls.key),
     "its key (default: in the certificate's file)", NULL},

    {"iterative", 0, NULL, ASKERS, 0, NULL, FLAG(DNS.iterative.wanted),
     "resolve from the root and validate DNSSEC, which is the default", "The built-in resolver"},
    {"root-hints", 0, "FILE", ASKERS, ITERATIVE | READS, NULL, TEXT(DNS.iterative.root_hints),
     "the root's servers (default: the real ones)", NULL},
    {"server-port", 0, "PORT", ASKERS, ITERATIVE, "53", COUNT(DNS.iterative.server_port, 1, 65535),
     "the port of every name server, for a test tree", NULL},
    {"trust-anchor", 0, "FILE|none", ASKERS, 0, NULL, BY(parse_trust_anchor),
     "the root's DS or DNSKEY records (default: the system's, or built in); none does without DNSSEC, also with -r", NULL},
    {"threads", 0, "N", ASKERS, ITERATIVE, NULL, COUNT(DNS.iterative.threads, 1, 256),
     "threads that check signatures (default: one for each core, up to 8)", NULL},
    {"zone-rate", 0, "QPS", ASKERS, ITERATIVE, "1000", RATE(DNS.iterative.zone_rate),
     "most look-ups a second in one registered domain", NULL},
    {"server-rate", 0, "QPS", ASKERS, ITERATIVE, NULL, RATE(DNS.iterative.server_rate),
     "most queries a second at one address (default: 1000, and none at registries)", NULL},
    {"operator-rate", 0, "QPS", ASKERS, ITERATIVE, NULL, RATE(DNS.iterative.operator_rate),
     "most queries a second at all of one operator's addresses, registries aside (default: no limit)", NULL},
    {"server-wait", 0, "SECONDS", ASKERS, ITERATIVE, "120", SECONDS(DNS.iterative.server_wait, 0, 86400),
     "how long names wait for servers that stop answering", NULL},
    {"source", 0, "ADDR", ASKERS, ITERATIVE | REPEATS, NULL, BY(parse_source),
     "a local address to send from; repeatable", NULL},
    {"servers", 0, NULL, EVALUATORS, ITERATIVE | SHAPES, NULL, FLAG(DNS.iterative.with_servers),
     "add the fields name_servers, operator and server", NULL},
    {"all-servers", 0, NULL, EVALUATORS, ITERATIVE | SHAPES, NULL, FLAG(DNS.iterative.all_servers),
     "ask each name server of a zone, and find those that differ", NULL},
    {"zone-delegations", 0, NULL, SCAN, ITERATIVE | SHAPES, NULL, FLAG(input.with_delegations),
     "ask a zone file's unsigned domains at the name servers that the file gives", NULL},

    {"issuer", 0, "DOMAIN", EVALUATORS | EVALUATE, REPEATS | SHAPES, NULL, BY(parse_issuer),
     "the CA's issuer domain name, for a decision; repeatable", "The CA and its request"},
    {"ccadb", 0, "FILE", CERTS, SHAPES | READS, NULL, TEXT(ccadb),
     "judge each certificate for its own CA, by CCADB's list of CAA identifiers", NULL},
    {"cert-type", 0, "smime|tls", SCAN | CHECK | EVALUATE, SHAPES, "smime", BY(parse_cert_type),
     "what a bare domain is checked for; it must be given with --issuer", NULL},
    {"cert-type", 0, "smime|tls", CERTS, SHAPES, NULL, BY(parse_cert_type),
     "what the CA will issue, and so which names count beside those of a certificate's extended key usage", NULL},
    {"account-uri", 0, "URI", EVALUATORS | EVALUATE, MAY_REPEAT | SHAPES, NULL, TAGGED(parse_parameter, PARAMETER_ACCOUNT),
     "the requesting account (RFC 8657); repeat it for each of its URIs", NULL},
    {"validation-method", 0, "LABEL", EVALUATORS | EVALUATE, MAY_REPEAT | SHAPES, NULL, TAGGED(parse_parameter, PARAMETER_METHODS),
     "the method that was used (RFC 8657); repeatable", NULL},
    {"param", 0, "TAG=VALUE", EVALUATORS | EVALUATE, REPEATS | SHAPES, NULL, BY(parse_parameter),
     "another parameter of the request; repeatable", NULL},
    {"account-column", 0, "COLUMN", SCAN | CERTS | EVALUATE, MAY_REPEAT | SHAPES, NULL, TAGGED(parse_parameter_column, PARAMETER_ACCOUNT),
     "take the account from each row; repeatable", NULL},
    {"method-column", 0, "COLUMN", SCAN | CERTS | EVALUATE, MAY_REPEAT | SHAPES, NULL, TAGGED(parse_parameter_column, PARAMETER_METHODS),
     "take the method from each row; repeatable", NULL},
    {"param-column", 0, "TAG=COLUMN", SCAN | CERTS | EVALUATE, REPEATS | SHAPES, NULL, BY(parse_parameter_column),
     "take a parameter from each row; repeatable", NULL},
    {"ignore-param", 0, "LIST", EVALUATORS | EVALUATE, REPEATS | SHAPES, "cansignhttpexchanges", TAGS(caa.issuer.ignored_parameters),
     "parameters that are no constraint for this CA", NULL},
    {"known-tags", 0, "LIST", EVALUATORS | EVALUATE, REPEATS | SHAPES, NULL, TAGS(caa.issuer.known_tags),
     "the tags that this CA understands, in place of the usual ones", NULL},
    {"trust-anchor", 0, "none", EVALUATE, 0, NULL, BY(parse_no_trust_anchor),
     "decide even on rows that were scanned without DNSSEC validation", NULL},
    {"perspectives", 0, "FILE", EVALUATORS, READS, NULL, TEXT(perspectives),
     "remote networks that must agree, as lines of ID RIR RESOLVER", NULL},
    {"strict", 0, NULL, EVALUATORS, SHAPES, NULL, FLAG(DNS.strict),
     "enforce the Baseline Requirements, so that a CA may act on every permit", NULL},

    {"column", 0, "NAME|N", LISTS, SHAPES, NULL, TEXT(input.column),
     "the identifier's column; N counts from 1", "Input"},
    {"column", 0, "NAME|N", CERTS, SHAPES, NULL, TEXT(input.column),
     "the certificate's column in a table or JSON; N counts from 1", NULL},
    {"keep", 0, "LIST", JOBS, REPEATS | SHAPES, NULL, BY(parse_keep),
     "columns to copy to the output", NULL},
    {"input-format", 0, "FORMAT", LISTS, SHAPES, NULL, TEXT(input.format),
     "list, csv, tsv, json, jsonl or zone (default: detected)", NULL},
    {"input-format", 0, "FORMAT", CERTS, SHAPES, NULL, BY(parse_cert_format),
     "list (a bundle), csv, tsv, json or jsonl (default: detected)", NULL},
    {"encoding", 0, "NAME", JOBS, SHAPES, NULL, TEXT(input.encoding),
     "the text's encoding (default: UTF-8, or what its byte order mark says)", NULL},
    {"expand-cidr", 0, NULL, SCAN, SHAPES, NULL, FLAG(input.expand_cidr),
     "one row for each address of a prefix", NULL},
    {"prefixes", 0, NULL, SCAN, SHAPES, NULL, FLAG(input.prefixes),
     "check blocks of addresses at their reverse names", NULL},
    {"split", 0, "V4[,V6]", SCAN, SHAPES, NULL, BY(parse_split),
     "the same, with each block split down to these lengths", NULL},
    {"retry", 0, "RESULTS", SCAN | CERTS, REPEATS | SHAPES | READS, NULL, LIST(job.retries),
     "ask only for the rows that failed in these results of the same input, and for expired permits; repeatable", NULL},
    {"partial", 0, NULL, MERGE, 0, NULL, FLAG(partial),
     "go on although rows are missing", NULL},
    {"expires-within", 0, "DAYS", CERTS, SHAPES, NULL, DAYS(expires_within),
     "only certificates that expire by then", NULL},
    {"skip", 0, "LIST", CERTS, REPEATS | SHAPES, NULL, BY(parse_skip),
     "leave out any of: ca (the certificates of CAs), onion, ip (such names)", NULL},
    {"shard", 0, "I/N", JOBS, SHAPES, NULL, BY(parse_shard),
     "do only part I of N", NULL},

    {"smimea", 0, NULL, CHECK | CERTS, SHAPES, NULL, FLAG(smimea),
     "also look up the SMIMEA records of email addresses", "SMIMEA"},
    {"ca-file", 0, "FILE", CERTS, REPEATS | SHAPES | READS, NULL, LIST(ca_files),
     "the trust store, for usages 0 and 1; repeatable", NULL},
    {"chain", 0, "FILE", CERTS, REPEATS | SHAPES | READS, NULL, LIST(chain_files),
     "intermediate certificates; repeatable", NULL},
    {"crl", 0, "FILE", CERTS, REPEATS | SHAPES | READS, NULL, LIST(crl_files),
     "revocation lists; repeatable", NULL},

    {"by", 0, "FIELD", REPORT, 0, NULL, TEXT(report_by),
     "also count for each value of a field or of keep.NAME", "Figures"},
    {"rank", 0, "FIELD", REPORT, 0, NULL, TEXT(report_rank),
     "also count for the top 1000, 10000 and so on by this field", NULL},
    {"panel", 0, "RESULTS", REPORT, REPEATS | READS, NULL, LIST(report_panels),
     "count only the names that these results have too; repeat it for the names that are in all", NULL},
    {"ca-names", 0, "FILE", REPORT, READS, NULL, TEXT(ca_names),
     "CCADB's list of CAA identifiers, to count by CA", NULL},

    {"output", 'o', "FILE", WRITERS, 0, NULL, TEXT(job.output),
     "its extension sets the format, and .gz or .zst compresses (default: standard output)", "Output"},
    {"format", 'f', "csv|jsonl|json", JOBS | MERGE | EVALUATE | DIFF, SHAPES, NULL, TEXT(format_name),
     "json is one array (default: csv)", NULL},
    {"format", 'f', "text|json|html", REPORT, 0, NULL, TEXT(format_name),
     "html is one page with charts (default: text)", NULL},
    {"format", 'f', "csv|jsonl|json|html", TREND, 0, NULL, TEXT(format_name),
     "html is one page with line charts (default: csv)", NULL},
    {"mx", 0, NULL, SCAN, SHAPES, NULL, FLAG(mx),
     "also ask for MX, and add the field mail", NULL},
    {"unordered", 0, NULL, JOBS, SHAPES, NULL, FLAG(job.pipeline.unordered),
     "write each row as soon as it is done", NULL},
    {"summary", 0, "FILE", JOBS, 0, NULL, TEXT(job.summary),
     "write the job's figures as JSON", NULL},
    {"resume", 0, NULL, JOBS, 0, NULL, FLAG(job.resume),
     "go on from where an interrupted run stopped", NULL},
    {"fail-on", 0, "LIST", ASKERS | EVALUATE, REPEATS, NULL, BY(parse_fail_on),
     "exit 3 on any of deny, conditional, unknown, error, invalid, unvalidated", NULL},
    {"quiet", 'q', NULL, ALL, 0, NULL, FLAG(quiet),
     "no progress and no closing summary", NULL},
    {"help", 'h', NULL, ALL, 0, NULL, FLAG(help),
     "show this help", NULL},
    {0},
};
// clang-format on
