#include "output/report/topics.h"

#include <stdio.h>

const struct section_spec section_specs[SECTION_COUNT] = {
    [REQUEST_SMIME] = {"smime", "Email domains", "email domains", "S/MIME", TAG_ISSUEMAIL, false,
                       "email domains that answered and exist"},
    [REQUEST_TLS] = {"tls", "TLS names", "TLS names", "TLS", TAG_ISSUE, false,
                     "TLS names that answered and exist"},
    [REQUEST_WILDCARD] = {"wildcard", "Wildcards", "wildcards", "wildcards", TAG_ISSUEWILD, false,
                          "wildcards that answered and exist"},
    [REQUEST_IP] = {"ip", "IP addresses", "IP addresses", "IP addresses", TAG_IP, true,
                    "IP addresses that answered, NXDOMAIN included"},
    [REQUEST_PREFIX] = {"prefix", "Address blocks", "blocks", "address blocks", TAG_IP, true,
                        "blocks that answered, NXDOMAIN included"},
    [REQUEST_OTHER] = {"other", "Kinds that this version does not know", "names", NULL, TAG_UNKNOWN,
                       false, "names that answered and exist"},
    [SECTION_ALL] = {"all", "All names together", "names", NULL, TAG_UNKNOWN, true,
                     "names that answered, NXDOMAIN included"},
};

enum {
    PLAIN = 1 << COLUMN_TOTAL,
    BY_ORIGIN = PLAIN | 1 << COLUMN_OWN | 1 << COLUMN_ALIASED | 1 << COLUMN_INHERITED,
    PUBLISHED = BY_ORIGIN | 1 << COLUMN_PUBLISHERS | 1 << COLUMN_ALIAS_PUBLISHERS,
    COMPARED = BY_ORIGIN | 1 << COLUMN_WITH_PROPERTY,
};

// clang-format off
#define ISSUERS(name, tag) \
    {"issuers_" name, "Issuers named by " name, "issuer", OF_TAG, PUBLISHED, tag, false}
#define CAS(name, tag) {"cas_" name, "CAs named by " name, "CA", OF_TAG, PUBLISHED, tag, false}
#define TOPIC(key, title, heading, denominator, columns) \
    {key, title, heading, denominator, columns, TAG_UNKNOWN, ((columns) & COMPARED) == COMPARED}

const struct topic_spec topic_specs[TOPIC_COUNT] = {
    [TOPIC_OUTCOMES] = TOPIC("outcomes", "What the look-ups found", "outcome", OF_LISTED, PLAIN),
    [TOPIC_TAGS] = TOPIC("tags", "Adoption of each tag", "tag", OF_BASE, PUBLISHED),
    [TOPIC_MAIL_TAGS] = TOPIC("mail_tags", "Adoption among mail domains", "tag", OF_MAIL, PUBLISHED),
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
    [TOPIC_PARAMETERS] = TOPIC("parameters", "Parameters in use", "parameter", OF_COVERED, PUBLISHED),
    [TOPIC_DNSSEC] = TOPIC("dnssec", "CAA by DNSSEC status", "status", OF_BASE, COMPARED),
    [TOPIC_TLDS] = TOPIC("tlds", "CAA by top-level domain", "domain", OF_BASE, COMPARED | 1 << COLUMN_FAILED),
    [TOPIC_FINDINGS] = TOPIC("findings", "Mistakes in records", "finding", OF_COVERED, PUBLISHED),
    [TOPIC_UNKNOWN_TAGS] = TOPIC("unknown_tags", "Unknown tags", "tag", OF_COVERED, PUBLISHED),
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

static uint64_t count_base(const struct report *report, size_t section, bool only_covered)
{
    uint64_t names = 0;
    for (enum name_outcome outcome = 0; outcome_is_in_base(outcome, section); outcome++)
        if (!only_covered || (outcome != OUTCOME_NO_CAA && outcome != OUTCOME_NXDOMAIN))
            names += report_outcome(report, section, outcome);
    return names;
}

uint64_t report_covered(const struct report *report, size_t section)
{
    return count_base(report, section, true);
}

static void write_title(size_t section, enum topic topic, struct view *view)
{
    const char *title = topic_specs[topic].title, *purpose = section_specs[section].purpose;
    if ((topic == TOPIC_TLDS || topic == TOPIC_FAILED_TLDS) && section_is_reverse(section))
        title = topic == TOPIC_TLDS ? "CAA by address family" : "Failures by address family";
    if ((topic == TOPIC_POLICIES || topic == TOPIC_REASONS) && purpose)
        snprintf(view->title, sizeof view->title, "%s for %s", title, purpose);
    else
        snprintf(view->title, sizeof view->title, "%s", title);
}

struct view report_view(const struct report *report, size_t section, enum topic topic)
{
    const struct topic_spec *spec = &topic_specs[topic];
    struct view view = {.figure = &report->figures[section][topic],
                        .spec = spec,
                        .topic = topic,
                        .compared = "CAA",
                        .unit =
                            spec->denominator == OF_ROWS ? "rows" : section_specs[section].unit};
    write_title(section, topic, &view);
    switch (spec->denominator) {
    case OF_LISTED:
        view.total = report_names(report, section);
        snprintf(view.of, sizeof view.of, "distinct %s in the scan", view.unit);
        break;
    case OF_BASE:
        view.total = count_base(report, section, false);
        snprintf(view.of, sizeof view.of, "%s", section_specs[section].base);
        break;
    case OF_MAIL:
        view.total = figure_count(&report->figures[section][TOPIC_MAIL], mail_words.names[MAIL_MX],
                                  COLUMN_TOTAL);
        snprintf(view.of, sizeof view.of, "%s" MAIL_BASE, view.unit);
        break;
    case OF_COVERED:
        view.total = report_covered(report, section);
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
    return requests > 1; /* The sum of one section tells nothing new. */
}

bool report_shows_section(const struct report *report, size_t section)
{
    for (enum topic topic = 0; topic < TOPIC_COUNT; topic++)
        if (report_shows(report, section, topic))
            return true;
    return false;
}

bool topic_leads(size_t section, enum topic topic)
{
    const struct topic_spec *spec = &topic_specs[topic];
    return topic == TOPIC_TAGS ||
           (spec->denominator == OF_TAG && spec->tag == section_specs[section].subject);
}
