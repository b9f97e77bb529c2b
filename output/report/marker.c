#include "output/report/marker.h"

#include "output/report/space.h"
#include "output/report/topics.h"
#include "parsers/caa/text.h"
#include "parsers/caa/value.h"

_Static_assert((int)COLUMN_COUNT <= COUNTER_COLUMNS, "too many columns");

/* No tag and no domain name is longer; a parameter's tag could fill a whole record. */
enum { WORD_MAX = 255 };

void marker_mark(struct marker *marker, size_t section, enum topic topic, struct span word)
{
    counter_mark(marker->counter, (uint16_t)(section * TOPIC_COUNT + topic), word, &marker->subsets,
                 marker->columns);
}

/* Whether a text is its own word, as nearly all are. */
static bool is_plain(struct span text)
{
    for (const char *c = text.data; c < text.data + text.size; c++)
        if ((*c < '_' || *c > 'z') && (*c < '-' || *c > '9'))
            return false;
    return true;
}

/* `text` may be any bytes. Returns the word for it, which is valid until the next call. */
static struct span mark_text(struct marker *marker, size_t section, enum topic topic,
                             struct span text)
{
    text = text.size > WORD_MAX ? span_head(text, WORD_MAX) : text;
    if (text.size > 0 && is_plain(text)) {
        marker_mark(marker, section, topic, text);
        return text;
    }
    struct buffer *word = &marker->word;
    word->size = 0;
    if (topic == TOPIC_UNKNOWN_TAGS)
        caa_print_tag(word, text);
    else
        caa_print_value(word, text);
    for (size_t i = 0; i < word->size; i++) /* Issuers and parameters have no case. */
        word->data[i] = ascii_lower(word->data[i]);
    marker_mark(marker, section, topic, buffer_span(word));
    return buffer_span(word);
}

static unsigned columns_of(const struct result *result)
{
    unsigned columns = 1U << COLUMN_TOTAL;
    struct caa_record record;
    for (struct span rrset = result->records; caa_next(&rrset, &record);)
        columns |= span_equal(record.tag, result->property) ? 1U << COLUMN_WITH_PROPERTY : 0;
    return result->records.size > 0 ? columns | 1U << origin_of(result) : columns;
}

/* For an address it is in-addr.arpa or ip6.arpa, which tells IPv4 from IPv6. */
static struct span top_level_domain(struct span name, size_t section)
{
    size_t start = name.size;
    for (int dots = section_is_reverse(section) ? 2 : 1; start > 0; start--)
        if (name.data[start - 1] == '.' && --dots == 0)
            break;
    return span_skip(name, start);
}

static void mark_issuer(struct marker *marker, size_t section, enum topic topic, struct span text)
{
    struct issue_value value;
    struct issue_parameter parameter;
    struct span issuer = !issue_value_parse(&value, text) ? SPAN("(malformed)")
                         : value.issuer.size == 0         ? SPAN("(no issuer)")
                                                          : value.issuer;
    issuer = mark_text(marker, section, topic, issuer);
    if (marker->ca_names) {
        struct span cas = ca_names_find(marker->ca_names, issuer), ca;
        for (cas = cas.data ? cas : issuer; span_split(&cas, '\n', &ca);)
            marker_mark(marker, section, topic + 1, ca);
    }
    while (issue_next_parameter(&value.parameters, &parameter))
        mark_text(marker, section, TOPIC_PARAMETERS, parameter.tag);
}

/* `tags` has a bit for each tag of the records. */
static void mark_combinations(struct marker *marker, size_t section, unsigned tags,
                              bool forbids_all)
{
    if (tags & (1U << TAG_ISSUE | 1U << TAG_ISSUEWILD))
        marker_mark(marker, section, TOPIC_COMBINATIONS,
                    combination_words.names[COMBINATION_ANY_TLS]);
    if (tags & 1U << TAG_ISSUE && !(tags & 1U << TAG_ISSUEMAIL) && !forbids_all)
        marker_mark(marker, section, TOPIC_COMBINATIONS,
                    combination_words.names[COMBINATION_TLS_ONLY]);
}

static void mark_records(struct marker *marker, size_t section,
                         const struct publication *publication)
{
    struct caa_record record;
    unsigned tags = 0;
    for (struct span rest = publication->records; caa_next(&rest, &record);) {
        enum caa_tag tag = caa_tag_of(record.tag);
        tags |= 1U << tag;
        mark_text(marker, section, tag == TAG_UNKNOWN ? TOPIC_UNKNOWN_TAGS : TOPIC_TAGS,
                  record.tag);
        if (section == SECTION_ALL || tag == TAG_UNKNOWN)
            continue;
        if (publication->facts.takes_mail)
            marker_mark(marker, section, TOPIC_MAIL_TAGS, record.tag);
        if (publication->facts.space_topic != TOPIC_COUNT) /* For its publishers. */
            marker_mark(marker, section, publication->facts.space_topic, record.tag);
        if (topic_of_issuers(tag) != TOPIC_COUNT)
            mark_issuer(marker, section, topic_of_issuers(tag), record.value);
    }
    if (!section_is_reverse(publication->facts.section))
        mark_combinations(marker, section, tags, publication->facts.forbids_all);
}

/* Records count among all names, and in their section if the name is in its base. */
void marker_mark_publication(struct marker *marker, const struct publication *publication)
{
    mark_records(marker, SECTION_ALL, publication);
    if (!publication->facts.in_base || publication->records.size == 0)
        return;
    mark_records(marker, publication->facts.section, publication);
    for (struct span rest = publication->findings, finding; span_split(&rest, ' ', &finding);)
        if (finding.size > 0)
            mark_text(marker, publication->facts.section, TOPIC_FINDINGS, finding);
}

static void mark_in_base(struct marker *marker, size_t section, const struct result *result)
{
    mark_text(marker, section, TOPIC_POLICIES, result->policy);
    mark_text(marker, section, TOPIC_REASONS, result->reason);
    if (result->decision.size > 0)
        mark_text(marker, section, TOPIC_DECISIONS, result->decision);
    mark_text(marker, section, TOPIC_DNSSEC, result->dnssec);
    mark_text(marker, section, TOPIC_TLDS, top_level_domain(result->name, section));
    if (section_has_topic(marker->report, section, TOPIC_MAIL))
        mark_text(marker, section, TOPIC_MAIL,
                  result->mail.size > 0 ? result->mail : SPAN("(not asked)"));
}

static void mark_failure(struct marker *marker, size_t section, const struct result *result)
{
    struct span domain = top_level_domain(result->name, section);
    mark_text(marker, section, TOPIC_FAILURES, result->reason);
    mark_text(marker, section, TOPIC_FAILED_TLDS, domain);
    if (result->failed_ancestor.size > 0)
        mark_text(marker, section, TOPIC_FAILED_ANCESTORS, result->failed_ancestor);
    marker->columns = 1U << COLUMN_FAILED;
    mark_text(marker, section, TOPIC_TLDS, domain);
}

struct publication marker_mark_result(struct marker *marker, const struct result *result)
{
    size_t section = vocabulary_find(&request_words, result->request);
    enum name_outcome outcome = outcome_of(result);
    marker->columns = columns_of(result);
    if (result_is_invalid(result)) {
        mark_text(marker, SECTION_ALL, TOPIC_INVALID, result->reason);
        return (struct publication){0};
    }
    marker_mark(marker, section, TOPIC_OUTCOMES, outcome_words.names[outcome]);
    if (outcome == OUTCOME_FAILED)
        mark_failure(marker, section, result);
    if (outcome >= OUTCOME_FAILED)
        return (struct publication){0};

    struct publication_facts facts = {
        .section = (uint8_t)section,
        .space_topic = (uint8_t)space_topic_of(result),
        .in_base = outcome_is_in_base(outcome, section),
        .takes_mail = span_equal(result->mail, mail_words.names[MAIL_MX]),
        .forbids_all = span_equal(result->reason, reason_words.names[REASON_CRITICAL_TAG]),
        .aliased = origin_of(result) == COLUMN_ALIASED,
    };
    struct publication publication = {result->records, result->findings, facts};
    mark_text(marker, SECTION_ALL, TOPIC_POLICIES, result->policy);
    if (facts.in_base)
        mark_in_base(marker, section, result);
    marker_mark_publication(marker, &publication);
    return publication;
}

void marker_mark_fixed_words(struct marker *marker, size_t section)
{
    for (enum name_outcome outcome = 0; outcome <= OUTCOME_FAILED; outcome++)
        marker_mark(marker, section, TOPIC_OUTCOMES, outcome_words.names[outcome]);
    for (enum caa_tag tag = 0; tag < TAG_UNKNOWN; tag++)
        for (enum topic topic = 0; topic <= TOPIC_MAIL_TAGS; topic++)
            marker_mark(marker, section, topic, caa_tag_name(tag));
    for (enum combination combination = 0; combination < COMBINATION_COUNT; combination++)
        marker_mark(marker, section, TOPIC_COMBINATIONS, combination_words.names[combination]);
    for (enum policy policy = 0; policy < POLICY_ERROR; policy++)
        marker_mark(marker, section, TOPIC_POLICIES, policy_words.names[policy]);
}
