#include "output/report/topics.h"

#include <stdio.h>

#include "parsers/dns/protocol.h"

const struct section_spec section_specs[SECTION_COUNT] = {
    [REQUEST_SMIME] = {.key = "smime",
                       .title = "Domains",
                       .unit = "domains",
                       .json_unit = "email domains",
                       .purpose = "S/MIME",
                       .tag = TAG_ISSUEMAIL},
    [REQUEST_TLS] = {.key = "tls",
                     .title = "TLS names",
                     .unit = "TLS names",
                     .purpose = "TLS",
                     .tag = TAG_ISSUE},
    [REQUEST_WILDCARD] = {.key = "wildcard",
                          .title = "Wildcards",
                          .unit = "wildcards",
                          .purpose = "wildcards",
                          .tag = TAG_ISSUEWILD},
    [REQUEST_IP] = {.key = "ip",
                    .title = "IP addresses",
                    .unit = "IP addresses",
                    .purpose = "IP addresses",
                    .tag = TAG_IP,
                    .base_has_nxdomain = true},
    [REQUEST_PREFIX] = {.key = "prefix",
                        .title = "Address blocks",
                        .unit = "blocks",
                        .purpose = "address blocks",
                        .tag = TAG_IP,
                        .base_has_nxdomain = true},
    [REQUEST_OTHER] = {.key = "other",
                       .title = "Kinds that this version does not know",
                       .unit = "names",
                       .tag = TAG_UNKNOWN},
    [SECTION_ALL] = {.key = "all",
                     .title = "All names together",
                     .unit = "names",
                     .tag = TAG_UNKNOWN,
                     .base_has_nxdomain = true},
};

enum {
    PLAIN = 1 << COLUMN_TOTAL,
    BY_ORIGIN = PLAIN | 1 << COLUMN_OWN | 1 << COLUMN_ALIASED | 1 << COLUMN_INHERITED,
    PUBLISHED = BY_ORIGIN | 1 << COLUMN_PUBLISHERS | 1 << COLUMN_ALIAS_PUBLISHERS,
    COMPARED = BY_ORIGIN | 1 << COLUMN_WITH_PROPERTY,
};

// clang-format off
#define TOPIC(name, text, head, of, shown) \
    {.key = (name), .title = (text), .heading = (head), .denominator = (of), .columns = (shown), \
     .shows_caa_share = ((shown) & COMPARED) == COMPARED}
#define NAMED_BY(name, text, head, property) \
    {.key = (name), .title = (text), .heading = (head), .denominator = OF_TAG, \
     .columns = PUBLISHED, .tag = (property)}
#define ISSUERS(name, tag) NAMED_BY("issuers_" name, "Issuers named by " name, "issuer", tag)
#define CAS(name, tag) NAMED_BY("cas_" name, "CAs named by " name, "CA", tag)

const struct topic_spec topic_specs[TOPIC_COUNT] = {
    [TOPIC_SPACE_IPV4] = TOPIC("space_ipv4", "Adoption in IPv4 space", "tag", OF_SPACE, PUBLISHED),
    [TOPIC_SPACE_IPV6] = TOPIC("space_ipv6", "Adoption in IPv6 space", "tag", OF_SPACE, PUBLISHED),
    [TOPIC_TAGS] = TOPIC("tags", "Adoption of each tag", "tag", OF_BASE, PUBLISHED),
    [TOPIC_MAIL_TAGS] = TOPIC("mail_tags", "Adoption among mail domains", "tag", OF_MAIL, PUBLISHED),
    [TOPIC_OUTCOMES] = TOPIC("outcomes", "What the look-ups found", "outcome", OF_LISTED, PLAIN),
    [TOPIC_MAIL] = TOPIC("mail", "CAA by MX status", "mail", OF_BASE, COMPARED),
    [TOPIC_COMBINATIONS] = TOPIC("combinations", "Tags in combination", "combination", OF_BASE, PUBLISHED),
    [TOPIC_POLICIES] = TOPIC("policies", "Policies", "policy", OF_BASE, PLAIN),
    [TOPIC_REASONS] = TOPIC("reasons", "Policy reasons", "reason", OF_BASE, PLAIN),
    [TOPIC_DECISIONS] = TOPIC("decisions", "The CA's decisions", "decision", OF_BASE, PLAIN),
    [TOPIC_ISSUERS_ISSUEMAIL] = ISSUERS("issuemail", TAG_ISSUEMAIL),
    [TOPIC_CAS_ISSUEMAIL] = CAS("issuemail", TAG_ISSUEMAIL),
    [TOPIC_ISSUERS_IP] = ISSUERS("ip", TAG_IP),
    [TOPIC_CAS_IP] = CAS("ip", TAG_IP),
    [TOPIC_ISSUERS_ISSUE] = ISSUERS("issue", TAG_ISSUE),
    [TOPIC_CAS_ISSUE] = CAS("issue", TAG_ISSUE),
    [TOPIC_ISSUERS_ISSUEWILD] = ISSUERS("issuewild", TAG_ISSUEWILD),
    [TOPIC_CAS_ISSUEWILD] = CAS("issuewild", TAG_ISSUEWILD),
    [TOPIC_ISSUERS_ISSUEVMC] = ISSUERS("issuevmc", TAG_ISSUEVMC),
    [TOPIC_CAS_ISSUEVMC] = CAS("issuevmc", TAG_ISSUEVMC),
    [TOPIC_PARAMETERS] = TOPIC("parameters", "Parameters in use", "parameter", OF_WITH_CAA, PUBLISHED),
    [TOPIC_DNSSEC] = TOPIC("dnssec", "CAA by DNSSEC status", "status", OF_BASE, COMPARED),
    [TOPIC_TLDS] = TOPIC("tlds", "CAA by top-level domain", "domain", OF_BASE, COMPARED | 1 << COLUMN_FAILED),
    [TOPIC_FINDINGS] = TOPIC("findings", "Mistakes in records", "finding", OF_WITH_CAA, PUBLISHED),
    [TOPIC_UNKNOWN_TAGS] = TOPIC("unknown_tags", "Unknown tags", "tag", OF_WITH_CAA, PUBLISHED),
    [TOPIC_FAILURES] = TOPIC("failures", "Why look-ups failed", "reason", OF_FAILED, PLAIN),
    [TOPIC_FAILED_TLDS] = TOPIC("failed_tlds", "Failures by top-level domain", "domain", OF_FAILED, PLAIN),
    [TOPIC_FAILED_ANCESTORS] = TOPIC("failed_ancestors", "Failures at an ancestor", "ancestor", OF_FAILED, PLAIN),
    [TOPIC_INVALID] = TOPIC("invalid", "Rows that held no identifier", "reason", OF_ROWS, PLAIN),
};
// clang-format on

static const struct span outcomes[OUTCOME_COUNT] = {
    [OUTCOME_OWN] = SPAN_INIT("own"),
    [OUTCOME_ALIASED] = SPAN_INIT("aliased"),
    [OUTCOME_INHERITED] = SPAN_INIT("inherited"),
    [OUTCOME_NO_CAA] = SPAN_INIT("no_caa"),
    [OUTCOME_NXDOMAIN_COVERED] = SPAN_INIT("nxdomain_covered"),
    [OUTCOME_NXDOMAIN] = SPAN_INIT("nxdomain"),
    [OUTCOME_FAILED] = SPAN_INIT("failed"),
    [OUTCOME_EXCLUDED] = SPAN_INIT("excluded"),
};

static const struct span combinations[COMBINATION_COUNT] = {
    [COMBINATION_ANY_TLS] = SPAN_INIT("issue_or_issuewild"),
    [COMBINATION_TLS_ONLY] = SPAN_INIT("tls_restricted_smime_open"),
};

static const struct span columns[COLUMN_COUNT] = {
    [COLUMN_TOTAL] = SPAN_INIT("count"),
    [COLUMN_OWN] = SPAN_INIT("own"),
    [COLUMN_ALIASED] = SPAN_INIT("aliased"),
    [COLUMN_INHERITED] = SPAN_INIT("inherited"),
    [COLUMN_WITH_PROPERTY] = SPAN_INIT("with_property"),
    [COLUMN_PUBLISHERS] = SPAN_INIT("publishers"),
    [COLUMN_ALIAS_PUBLISHERS] = SPAN_INIT("alias_publishers"),
    [COLUMN_FAILED] = SPAN_INIT("failed"),
};

const struct vocabulary outcome_words = {outcomes, OUTCOME_COUNT};
const struct vocabulary combination_words = {combinations, COMBINATION_COUNT};
const struct vocabulary column_words = {columns, COLUMN_COUNT};

enum topic topic_of_issuers(enum caa_tag tag)
{
    enum topic topic = 0;
    while (topic < TOPIC_COUNT &&
           (topic_specs[topic].denominator != OF_TAG || topic_specs[topic].tag != tag))
        topic++;
    return topic;
}

bool section_has_topic(const struct report *report, size_t section, enum topic topic)
{
    switch (topic) {
    case TOPIC_OUTCOMES:
    case TOPIC_TAGS:
    case TOPIC_POLICIES:
    case TOPIC_UNKNOWN_TAGS:
        return true;
    case TOPIC_SPACE_IPV4:
    case TOPIC_SPACE_IPV6:
        return section == REQUEST_PREFIX;
    case TOPIC_INVALID:
        return section == SECTION_ALL;
    case TOPIC_COMBINATIONS:
        return !section_is_reverse(section);
    case TOPIC_MAIL:
    case TOPIC_MAIL_TAGS:
        return report->has_mail && (section == REQUEST_SMIME || section == REQUEST_TLS);
    case TOPIC_CAS_ISSUEMAIL:
    case TOPIC_CAS_IP:
    case TOPIC_CAS_ISSUE:
    case TOPIC_CAS_ISSUEWILD:
    case TOPIC_CAS_ISSUEVMC:
        return report->has_cas && section != SECTION_ALL;
    default:
        return section != SECTION_ALL;
    }
}

enum figure_column origin_of(const struct result *result)
{
    if (result->alias.size > 0)
        return COLUMN_ALIASED;
    return span_equal(result->owner, result->name) ? COLUMN_OWN : COLUMN_INHERITED;
}

enum name_outcome outcome_of(const struct result *result)
{
    static const enum name_outcome by_origin[] = {[COLUMN_OWN] = OUTCOME_OWN,
                                                  [COLUMN_ALIASED] = OUTCOME_ALIASED,
                                                  [COLUMN_INHERITED] = OUTCOME_INHERITED};
    bool covered = result->records.size > 0;
    if (result_is_failure(result))
        return result_is_excluded(result) ? OUTCOME_EXCLUDED : OUTCOME_FAILED;
    if (span_is(result->rcode, rcode_name(RCODE_NXDOMAIN)))
        return covered ? OUTCOME_NXDOMAIN_COVERED : OUTCOME_NXDOMAIN;
    return covered ? by_origin[origin_of(result)] : OUTCOME_NO_CAA;
}

bool outcome_is_in_base(enum name_outcome outcome, size_t section)
{
    return outcome <=
           (section_specs[section].base_has_nxdomain ? OUTCOME_NXDOMAIN : OUTCOME_NO_CAA);
}

uint64_t report_outcome(const struct report *report, size_t section, enum name_outcome outcome)
{
    return figure_count(&report->figures[section][TOPIC_OUTCOMES], outcomes[outcome], COLUMN_TOTAL);
}

uint64_t report_names(const struct report *report, size_t section)
{
    uint64_t names = 0;
    for (enum name_outcome outcome = 0; outcome < OUTCOME_COUNT; outcome++)
        names += report_outcome(report, section, outcome);
    return names;
}

static uint64_t count_base(const struct report *report, size_t section, bool only_with_caa)
{
    uint64_t names = 0;
    for (enum name_outcome outcome = 0; outcome_is_in_base(outcome, section); outcome++)
        if (!only_with_caa || outcome_has_caa(outcome))
            names += report_outcome(report, section, outcome);
    return names;
}

/* The names that have both MX and CAA. */
static uint64_t count_mail_with_caa(const struct figure *mail)
{
    uint64_t names = 0;
    for (enum figure_column column = COLUMN_OWN; column <= COLUMN_INHERITED; column++)
        names += figure_count(mail, mail_words.names[MAIL_MX], column);
    return names;
}

static void write_title(size_t section, enum topic topic, struct figure_view *view)
{
    const char *title = topic_specs[topic].title, *purpose = section_specs[section].purpose;
    if ((topic == TOPIC_TLDS || topic == TOPIC_FAILED_TLDS) && section_is_reverse(section))
        title = topic == TOPIC_TLDS ? "CAA by address family" : "Failures by address family";
    if ((topic == TOPIC_POLICIES || topic == TOPIC_REASONS) && purpose)
        snprintf(view->title, sizeof view->title, "%s for %s", title, purpose);
    else
        snprintf(view->title, sizeof view->title, "%s", title);
}

static struct figure_view make_view(const struct report *report, size_t section, enum topic topic,
                                    const char *unit)
{
    const struct topic_spec *spec = &topic_specs[topic];
    struct figure_view view = {.figure = &report->figures[section][topic],
                               .spec = spec,
                               .topic = topic,
                               .compared = "CAA",
                               .unit = spec->denominator == OF_ROWS ? "rows" : unit};
    write_title(section, topic, &view);
    switch (spec->denominator) {
    case OF_LISTED:
        view.total = report_names(report, section);
        snprintf(view.of, sizeof view.of, "distinct %s in the scan", view.unit);
        break;
    case OF_BASE:
        view.total = count_base(report, section, false);
        view.with_caa = count_base(report, section, true);
        snprintf(view.of, sizeof view.of, "%s that answered%s", view.unit,
                 section_specs[section].base_has_nxdomain ? ", NXDOMAIN included" : " and exist");
        break;
    case OF_SPACE:
        view.unit = topic == TOPIC_SPACE_IPV4 ? "IPv4 addresses" : "IPv6 /48s";
        view.total = report->space[topic].answered;
        view.with_caa = report->space[topic].with_caa;
        snprintf(view.of, sizeof view.of, "%s in blocks that answered", view.unit);
        break;
    case OF_MAIL:
        view.total = figure_count(&report->figures[section][TOPIC_MAIL], mail_words.names[MAIL_MX],
                                  COLUMN_TOTAL);
        view.with_caa = count_mail_with_caa(&report->figures[section][TOPIC_MAIL]);
        snprintf(view.of, sizeof view.of, "%s that answered and have MX", view.unit);
        break;
    case OF_WITH_CAA:
        view.total = count_base(report, section, true);
        snprintf(view.of, sizeof view.of, "%s with CAA", view.unit);
        break;
    case OF_TAG:
        view.total = figure_count(&report->figures[section][TOPIC_TAGS], caa_tag_name(spec->tag),
                                  COLUMN_TOTAL);
        snprintf(view.of, sizeof view.of, "%s with %s", view.unit, caa_tag_name(spec->tag).data);
        break;
    case OF_FAILED:
        view.total = report_outcome(report, section, OUTCOME_FAILED);
        snprintf(view.of, sizeof view.of, "%s whose look-up failed", view.unit);
        break;
    case OF_ROWS:
        view.total = report->rows;
        snprintf(view.of, sizeof view.of, "rows in the scan");
        break;
    }
    return view;
}

struct figure_view report_view(const struct report *report, size_t section, enum topic topic)
{
    return make_view(report, section, topic, section_specs[section].unit);
}

struct figure_view report_json_view(const struct report *report, size_t section, enum topic topic)
{
    const struct section_spec *spec = &section_specs[section];
    return make_view(report, section, topic, spec->json_unit ? spec->json_unit : spec->unit);
}

const char *population_label(enum topic topic)
{
    static const char *const labels[ADOPTION_TOPICS] = {
        [TOPIC_SPACE_IPV4] = " in IPv4 space",
        [TOPIC_SPACE_IPV6] = " in IPv6 space",
        [TOPIC_TAGS] = "",
        [TOPIC_MAIL_TAGS] = " among mail domains",
    };
    return labels[topic];
}

bool report_shows_adoption(const struct report *report, size_t section, enum topic topic)
{
    if (section_specs[section].tag == TAG_UNKNOWN || !section_has_topic(report, section, topic))
        return false;
    if (topic >= TOPIC_TAGS)
        return true;
    const struct space_totals *space = &report->space[topic];
    return space->answered + space->failed + space->excluded > 0;
}

bool report_shows(const struct report *report, size_t section, enum topic topic)
{
    if (!section_has_topic(report, section, topic) || report->figures[section][topic].count == 0 ||
        report_view(report, section, topic).total == 0)
        return false;
    if (section != SECTION_ALL || topic == TOPIC_INVALID)
        return true;
    size_t requests = 0;
    for (size_t other = 0; other < SECTION_ALL; other++)
        requests += report_names(report, other) > 0;
    return requests > 1; /* With one request, the section of all names would repeat it. */
}

bool report_shows_section(const struct report *report, size_t section)
{
    for (enum topic topic = 0; topic < TOPIC_COUNT; topic++)
        if (report_shows(report, section, topic))
            return true;
    return false;
}

bool topic_comes_first(size_t section, enum topic topic)
{
    const struct topic_spec *spec = &topic_specs[topic];
    return topic <= TOPIC_MAIL_TAGS ||
           (spec->denominator == OF_TAG && spec->tag == section_specs[section].tag);
}
