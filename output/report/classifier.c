#include "output/report/classifier.h"

#include "output/report/space.h"
#include "output/report/topics.h"
#include "parsers/caa/text.h"
#include "parsers/caa/value.h"

_Static_assert((int)COLUMN_COUNT <= COUNTER_COLUMNS, "too many columns");

/* No tag and no domain name is longer; a parameter's tag could fill a whole record. */
enum { WORD_MAX = 255 };

void classifier_count(struct classifier *classifier, size_t section, enum topic topic,
                      struct span word)
{
    counter_add(classifier->counter, (uint16_t)(section * TOPIC_COUNT + topic), word,
                &classifier->subsets, classifier->columns);
}

/* Whether `text` needs neither escaping nor lower-casing, as is nearly always so. */
static bool is_plain(struct span text)
{
    for (const char *c = text.data; c < text.data + text.size; c++)
        if ((*c < '_' || *c > 'z') && (*c < '-' || *c > '9'))
            return false;
    return true;
}

/* `text` may be any bytes. Returns the word for it, which is valid until the next call. */
static struct span count_text_word(struct classifier *classifier, size_t section, enum topic topic,
                                   struct span text)
{
    text = text.size > WORD_MAX ? span_head(text, WORD_MAX) : text;
    if (text.size > 0 && is_plain(text)) {
        classifier_count(classifier, section, topic, text);
        return text;
    }
    struct buffer *word = &classifier->word;
    word->size = 0;
    if (topic == TOPIC_UNKNOWN_TAGS)
        caa_print_tag(word, text);
    else
        caa_print_value(word, text);
    for (size_t i = 0; i < word->size; i++) /* Issuers and parameters have no case. */
        word->data[i] = ascii_lower(word->data[i]);
    classifier_count(classifier, section, topic, buffer_span(word));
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

static void count_issuer(struct classifier *classifier, size_t section, enum topic topic,
                         struct span text)
{
    struct issue_value value;
    struct issue_parameter parameter;
    struct span issuer = !issue_value_parse(&value, text) ? SPAN("(malformed)")
                         : value.issuer.size == 0         ? SPAN("(no issuer)")
                                                          : value.issuer;
    issuer = count_text_word(classifier, section, topic, issuer);
    if (classifier->ca_names) {
        struct span cas = ca_names_find(classifier->ca_names, issuer), ca;
        for (cas = cas.data ? cas : issuer; span_split(&cas, '\n', &ca);)
            classifier_count(classifier, section, topic + 1, ca);
    }
    while (issue_next_parameter(&value.parameters, &parameter))
        count_text_word(classifier, section, TOPIC_PARAMETERS, parameter.tag);
}

/* `tags` has a bit for each tag of the records. */
static void count_combinations(struct classifier *classifier, size_t section, unsigned tags,
                               bool forbids_all)
{
    if (tags & (1U << TAG_ISSUE | 1U << TAG_ISSUEWILD))
        classifier_count(classifier, section, TOPIC_COMBINATIONS,
                         combination_words.names[COMBINATION_ANY_TLS]);
    if (tags & 1U << TAG_ISSUE && !(tags & 1U << TAG_ISSUEMAIL) && !forbids_all)
        classifier_count(classifier, section, TOPIC_COMBINATIONS,
                         combination_words.names[COMBINATION_TLS_ONLY]);
}

static void count_records(struct classifier *classifier, size_t section,
                          const struct publication *publication)
{
    struct caa_record record;
    unsigned tags = 0;
    for (struct span rest = publication->records; caa_next(&rest, &record);) {
        enum caa_tag tag = caa_tag_of(record.tag);
        tags |= 1U << tag;
        count_text_word(classifier, section, tag == TAG_UNKNOWN ? TOPIC_UNKNOWN_TAGS : TOPIC_TAGS,
                        record.tag);
        if (section == SECTION_ALL || tag == TAG_UNKNOWN)
            continue;
        if (publication->traits.takes_mail)
            classifier_count(classifier, section, TOPIC_MAIL_TAGS, record.tag);
        if (publication->traits.space_topic != TOPIC_COUNT) /* For its publishers. */
            classifier_count(classifier, section, publication->traits.space_topic, record.tag);
        if (topic_of_issuers(tag) != TOPIC_COUNT)
            count_issuer(classifier, section, topic_of_issuers(tag), record.value);
    }
    if (!section_is_reverse(publication->traits.section))
        count_combinations(classifier, section, tags, publication->traits.forbids_all);
}

/* Records count among all names, and in their section if the name is in its base. */
void classifier_count_publication(struct classifier *classifier,
                                  const struct publication *publication)
{
    count_records(classifier, SECTION_ALL, publication);
    if (!publication->traits.in_base || publication->records.size == 0)
        return;
    count_records(classifier, publication->traits.section, publication);
    for (struct span rest = publication->findings, finding; span_split(&rest, ' ', &finding);)
        if (finding.size > 0)
            count_text_word(classifier, publication->traits.section, TOPIC_FINDINGS, finding);
}

static void count_in_base(struct classifier *classifier, size_t section,
                          const struct result *result)
{
    count_text_word(classifier, section, TOPIC_POLICIES, result->policy);
    count_text_word(classifier, section, TOPIC_REASONS, result->reason);
    if (result->decision.size > 0)
        count_text_word(classifier, section, TOPIC_DECISIONS, result->decision);
    count_text_word(classifier, section, TOPIC_DNSSEC, result->dnssec);
    count_text_word(classifier, section, TOPIC_TLDS, top_level_domain(result->name, section));
    if (section_has_topic(classifier->report, section, TOPIC_MAIL))
        count_text_word(classifier, section, TOPIC_MAIL,
                        result->mail.size > 0 ? result->mail : SPAN("(not asked)"));
}

static void count_failure(struct classifier *classifier, size_t section,
                          const struct result *result)
{
    struct span domain = top_level_domain(result->name, section);
    count_text_word(classifier, section, TOPIC_FAILURES, result->reason);
    count_text_word(classifier, section, TOPIC_FAILED_TLDS, domain);
    if (result->failed_ancestor.size > 0)
        count_text_word(classifier, section, TOPIC_FAILED_ANCESTORS, result->failed_ancestor);
    classifier->columns = 1U << COLUMN_FAILED;
    count_text_word(classifier, section, TOPIC_TLDS, domain);
}

struct publication classifier_count_result(struct classifier *classifier,
                                           const struct result *result)
{
    size_t section = vocabulary_find(&request_words, result->request);
    enum name_outcome outcome = outcome_of(result);
    classifier->columns = columns_of(result);
    if (result_is_invalid(result)) {
        count_text_word(classifier, SECTION_ALL, TOPIC_INVALID, result->reason);
        return (struct publication){0};
    }
    classifier_count(classifier, section, TOPIC_OUTCOMES, outcome_words.names[outcome]);
    if (outcome == OUTCOME_FAILED)
        count_failure(classifier, section, result);
    if (outcome >= OUTCOME_FAILED)
        return (struct publication){0};

    struct publication_traits traits = {
        .section = (uint8_t)section,
        .space_topic = (uint8_t)space_topic_of(result),
        .in_base = outcome_is_in_base(outcome, section),
        .takes_mail = span_equal(result->mail, mail_words.names[MAIL_MX]),
        .forbids_all = span_equal(result->reason, reason_words.names[REASON_CRITICAL_TAG]),
        .aliased = origin_of(result) == COLUMN_ALIASED,
    };
    struct publication publication = {
        .records = result->records, .findings = result->findings, .traits = traits};
    count_text_word(classifier, SECTION_ALL, TOPIC_POLICIES, result->policy);
    if (traits.in_base)
        count_in_base(classifier, section, result);
    classifier_count_publication(classifier, &publication);
    return publication;
}

void classifier_add_fixed_words(struct classifier *classifier, size_t section)
{
    for (enum name_outcome outcome = 0; outcome <= OUTCOME_FAILED; outcome++)
        classifier_count(classifier, section, TOPIC_OUTCOMES, outcome_words.names[outcome]);
    for (enum caa_tag tag = 0; tag < TAG_UNKNOWN; tag++)
        for (enum topic topic = 0; topic <= TOPIC_MAIL_TAGS; topic++)
            classifier_count(classifier, section, topic, caa_tag_name(tag));
    for (enum combination combination = 0; combination < COMBINATION_COUNT; combination++)
        classifier_count(classifier, section, TOPIC_COMBINATIONS,
                         combination_words.names[combination]);
    for (enum policy policy = 0; policy < POLICY_ERROR; policy++)
        classifier_count(classifier, section, TOPIC_POLICIES, policy_words.names[policy]);
}
