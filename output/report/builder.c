/* Counting takes two passes, each over sorted data, so that "distinct" needs no memory. The first
 * goes through the merger a name at a time, and notes who published the records that it meets. The
 * second goes through those notes an owner at a time. Both count for the whole report and for its
 * parts at once. */
#include "output/report/builder.h"

#include <stdlib.h>

#include "output/report/counter.h"
#include "output/report/parts.h"
#include "output/report/topics.h"
#include "output/results/merger.h"
#include "output/results/sorter.h"
#include "parsers/base/memory.h"
#include "parsers/caa/text.h"
#include "parsers/caa/value.h"
#include "parsers/dns/protocol.h"

/* Each figure is a list of the counter, and each line's counts are its columns. */
_Static_assert((int)COLUMN_COUNT <= COUNTER_COLUMNS, "too many columns");

/* No tag and no domain name is longer; a parameter's tag could fill a whole record. */
enum { WORD_MAX = 255 };

/* What the requests of the current name have shown, in one subset. */
struct name_state {
    bool seen, conflicted, uncorroborated;
    enum outcome best;
};

struct report_builder {
    struct report *report;
    struct fault *fault;
    const struct ca_names *ca_names;
    struct meter *meter;
    struct merger *merger;
    struct counter *counter;
    struct sorter *notes;
    uint64_t note_count;
    struct buffer note, word;

    struct buffer item;     /* The name or owner that is being counted, */
    struct subsets subsets; /* and where marks go: these subsets, */
    unsigned columns;       /* and a bit for each column. */

    struct name_state states[SUBSET_COUNT];
    uint16_t seen[SUBSET_COUNT];
    size_t seen_count;
};

/* What a result counts for, as a name and again as a publisher. */
struct publication {
    struct span records;
    struct span findings;
    uint8_t section;
    bool in_base, takes_mail, forbids_all;
};

struct report_builder *report_builder_create(struct report *report, struct fault *fault)
{
    struct report_builder *builder = memory_new(1, sizeof *builder);
    builder->report = report;
    builder->fault = fault;
    builder->merger = merger_create(fault);
    builder->counter = counter_create(
        COUNTER_MEMORY, report->breakdowns[BY_VALUE].field ? SUBSET_COUNT : SUBSET_FIRST_GROUP,
        fault);
    builder->notes = sorter_create(SORTER_MEMORY, fault);
    return builder;
}

void report_builder_destroy(struct report_builder *builder)
{
    merger_destroy(builder->merger);
    counter_destroy(builder->counter);
    sorter_destroy(builder->notes);
    buffer_free(&builder->note);
    buffer_free(&builder->word);
    buffer_free(&builder->item);
    free(builder);
}

void report_builder_name_cas(struct report_builder *builder, const struct ca_names *names)
{
    builder->ca_names = names;
    builder->report->has_cas = names;
}

void report_builder_watch(struct report_builder *builder, struct meter *meter)
{
    builder->meter = meter;
    merger_watch(builder->merger, meter);
}

/* `word` is printable. */
static void mark(struct report_builder *builder, size_t section, enum topic topic, struct span word)
{
    counter_mark(builder->counter, (uint16_t)(section * TOPIC_COUNT + topic), word,
                 &builder->subsets, builder->columns);
}

/* `text` may be any bytes. Returns the word for it, which is valid until the next call. */
static struct span mark_text(struct report_builder *builder, size_t section, enum topic topic,
                             struct span text)
{
    struct buffer *word = &builder->word;
    word->size = 0;
    text = text.size > WORD_MAX ? span_head(text, WORD_MAX) : text;
    if (topic == TOPIC_UNKNOWN_TAGS)
        caa_print_tag(word, text);
    else
        caa_print_value(word, text);
    for (size_t i = 0; i < word->size; i++) /* Issuers and parameters have no case. */
        word->data[i] = ascii_lower(word->data[i]);
    mark(builder, section, topic, buffer_span(word));
    return buffer_span(word);
}

static void count_row(struct report *report, const struct result *result)
{
    time_t time = result->checked_at;
    if (time > 0 && (report->first_checked_at == 0 || time < report->first_checked_at))
        report->first_checked_at = time;
    if (time > report->last_checked_at)
        report->last_checked_at = time;
    report->rows++;
    report->invalid_rows += result_is_invalid(result);
}

void report_builder_add(struct report_builder *builder, const struct result *result)
{
    builder->subsets = result->subsets;
    builder->subsets.numbers[builder->subsets.count++] = SUBSET_WHOLE;
    for (size_t i = 0; i < builder->subsets.count; i++)
        count_row(parts_report(builder->report, builder->subsets.numbers[i]), result);
    builder->report->has_mail |= result->mail.size > 0;
    merger_add(builder->merger, result);
    if (result_is_invalid(result)) {
        counter_next_item(builder->counter);
        builder->columns = 1U << COLUMN_TOTAL;
        mark_text(builder, SECTION_ALL, TOPIC_INVALID, result->reason);
    }
}

static void begin_item(struct report_builder *builder, struct span name)
{
    builder->item.size = 0;
    buffer_put(&builder->item, name);
    counter_next_item(builder->counter);
}

/* Where a name's records were found. */
static enum column origin_of(const struct result *result)
{
    if (result->alias.size > 0)
        return COLUMN_ALIASED;
    return span_equal(result->owner, result->name) ? COLUMN_OWN : COLUMN_INHERITED;
}

static enum outcome outcome_of(const struct merged_result *entry)
{
    static const enum outcome by_origin[] = {[COLUMN_OWN] = OUTCOME_OWN,
                                             [COLUMN_ALIASED] = OUTCOME_ALIASED,
                                             [COLUMN_INHERITED] = OUTCOME_INHERITED};
    const struct result *result = &entry->result;
    bool covered = result->records.size > 0;
    if (entry->failed)
        return OUTCOME_FAILED;
    if (span_is(result->rcode, rcode_name(RCODE_NXDOMAIN)))
        return covered ? OUTCOME_NXDOMAIN_COVERED : OUTCOME_NXDOMAIN;
    return covered ? by_origin[origin_of(result)] : OUTCOME_NO_CAA;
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
    for (int dots = section == REQUEST_IP ? 2 : 1; start > 0; start--)
        if (name.data[start - 1] == '.' && --dots == 0)
            break;
    return span_skip(name, start);
}

static void mark_issuer(struct report_builder *builder, size_t section, enum topic topic,
                        struct span text)
{
    struct issue_value value;
    struct issue_parameter parameter;
    struct span issuer = !issue_value_parse(&value, text) ? SPAN("(malformed)")
                         : value.issuer.size == 0         ? SPAN("(no issuer)")
                                                          : value.issuer;
    issuer = mark_text(builder, section, topic, issuer);
    if (builder->ca_names) {
        struct span cas = ca_names_find(builder->ca_names, issuer), ca;
        for (cas = cas.data ? cas : issuer; span_split(&cas, '\n', &ca);)
            mark(builder, section, topic + 1, ca);
    }
    while (issue_next_parameter(&value.parameters, &parameter))
        mark_text(builder, section, TOPIC_PARAMETERS, parameter.tag);
}

/* `tags` has a bit for each tag of the records. */
static void mark_combinations(struct report_builder *builder, size_t section, unsigned tags,
                              bool forbids_all)
{
    if (tags & (1U << TAG_ISSUE | 1U << TAG_ISSUEWILD))
        mark(builder, section, TOPIC_COMBINATIONS, combination_words.names[COMBINATION_ANY_TLS]);
    if (tags & 1U << TAG_ISSUE && !(tags & 1U << TAG_ISSUEMAIL) && !forbids_all)
        mark(builder, section, TOPIC_COMBINATIONS, combination_words.names[COMBINATION_TLS_ONLY]);
}

static void mark_records(struct report_builder *builder, size_t section,
                         const struct publication *publication)
{
    struct caa_record record;
    unsigned tags = 0;
    for (struct span rest = publication->records; caa_next(&rest, &record);) {
        enum caa_tag tag = caa_tag_of(record.tag);
        tags |= 1U << tag;
        mark_text(builder, section, tag == TAG_UNKNOWN ? TOPIC_UNKNOWN_TAGS : TOPIC_TAGS,
                  record.tag);
        if (section == SECTION_ALL || tag == TAG_UNKNOWN)
            continue;
        if (publication->takes_mail)
            mark(builder, section, TOPIC_MAIL_TAGS, record.tag);
        if (topic_of_issuers(tag) != TOPIC_COUNT)
            mark_issuer(builder, section, topic_of_issuers(tag), record.value);
    }
    if (publication->section != REQUEST_IP)
        mark_combinations(builder, section, tags, publication->forbids_all);
}

/* Records count among all names, and in their section if the name is in its base. */
static void mark_publication(struct report_builder *builder, const struct publication *publication)
{
    mark_records(builder, SECTION_ALL, publication);
    if (!publication->in_base)
        return;
    mark_records(builder, publication->section, publication);
    for (struct span rest = publication->findings, finding; span_split(&rest, ' ', &finding);)
        if (finding.size > 0)
            mark_text(builder, publication->section, TOPIC_FINDINGS, finding);
}

static void note_publisher(struct report_builder *builder, const struct result *result,
                           const struct publication *publication)
{
    struct buffer *note = &builder->note;
    uint8_t facts[] = {publication->section,
                       publication->in_base,
                       publication->takes_mail,
                       publication->forbids_all,
                       origin_of(result) == COLUMN_ALIASED,
                       (uint8_t)builder->subsets.count};
    note->size = 0;
    sorter_put_text(note, result->owner);
    buffer_put_bytes(note, facts, sizeof facts);
    for (size_t i = 0; i < builder->subsets.count; i++)
        buffer_put_u16(note, builder->subsets.numbers[i]);
    sorter_put_text(note, publication->findings);
    buffer_put(note, publication->records);
    sorter_add(builder->notes, buffer_span(note));
    builder->note_count++;
}

static void count_note(struct report_builder *builder, struct span note)
{
    struct cursor in = cursor_over(note);
    struct publication publication;
    struct span owner = sorter_take_text(&in);
    publication.section = cursor_u8(&in);
    publication.in_base = cursor_u8(&in);
    publication.takes_mail = cursor_u8(&in);
    publication.forbids_all = cursor_u8(&in);
    builder->columns =
        1U << COLUMN_PUBLISHERS | (cursor_u8(&in) ? 1U << COLUMN_ALIAS_PUBLISHERS : 0);
    builder->subsets.count = cursor_u8(&in);
    for (size_t i = 0; i < builder->subsets.count; i++)
        builder->subsets.numbers[i] = cursor_u16(&in);
    publication.findings = sorter_take_text(&in);
    publication.records = cursor_rest(&in);

    if (!span_equal(owner, buffer_span(&builder->item)))
        begin_item(builder, owner);
    mark_publication(builder, &publication);
}

static void count_in_base(struct report_builder *builder, size_t section,
                          const struct result *result)
{
    mark_text(builder, section, TOPIC_POLICIES, result->policy);
    mark_text(builder, section, TOPIC_REASONS, result->reason);
    if (result->decision.size > 0)
        mark_text(builder, section, TOPIC_DECISIONS, result->decision);
    mark_text(builder, section, TOPIC_DNSSEC, result->dnssec);
    mark_text(builder, section, TOPIC_TLDS, top_level_domain(result->name, section));
    if (section_has_topic(builder->report, section, TOPIC_MAIL))
        mark_text(builder, section, TOPIC_MAIL,
                  result->mail.size > 0 ? result->mail : SPAN("(not asked)"));
}

static void count_request(struct report_builder *builder, const struct result *result,
                          enum outcome outcome)
{
    size_t section = vocabulary_find(&request_words, result->request);
    builder->columns = columns_of(result);
    mark(builder, section, TOPIC_OUTCOMES, outcome_words.names[outcome]);
    if (outcome == OUTCOME_FAILED) {
        mark_text(builder, section, TOPIC_FAILURES, result->reason);
        return;
    }
    struct publication publication = {
        .records = result->records,
        .findings = result->findings,
        .section = (uint8_t)section,
        .in_base = outcome_is_in_base(outcome, section),
        .takes_mail = span_equal(result->mail, mail_words.names[MAIL_MX]),
        .forbids_all = span_equal(result->reason, reason_words.names[REASON_CRITICAL_TAG]),
    };
    mark_text(builder, SECTION_ALL, TOPIC_POLICIES, result->policy);
    if (publication.in_base)
        count_in_base(builder, section, result);
    mark_publication(builder, &publication);
    if (result->records.size > 0)
        note_publisher(builder, result, &publication);
}

static void count_entry(struct report_builder *builder, const struct merged_result *entry)
{
    enum outcome outcome = outcome_of(entry);
    builder->subsets.count = 0;
    for (size_t i = 0; i < entry->holds_for.count; i++) {
        uint16_t subset = entry->holds_for.numbers[i];
        struct name_state *state = &builder->states[subset];
        if (!parts_has(builder->report, subset))
            continue;
        builder->subsets.numbers[builder->subsets.count++] = subset;
        if (!state->seen) {
            *state = (struct name_state){.seen = true, .best = outcome};
            builder->seen[builder->seen_count++] = subset;
        }
        state->best = outcome < state->best ? outcome : state->best;
        state->conflicted |= entry->conflicted;
        state->uncorroborated |= result_is_uncorroborated(&entry->result);
    }
    if (builder->subsets.count > 0)
        count_request(builder, &entry->result, outcome);
}

/* Counts what is known of a name only after all its requests. */
static void end_name(struct report_builder *builder)
{
    builder->columns = 1U << COLUMN_TOTAL;
    while (builder->seen_count > 0) {
        uint16_t subset = builder->seen[--builder->seen_count];
        struct name_state *state = &builder->states[subset];
        struct report *report = parts_report(builder->report, subset);
        builder->subsets = (struct subsets){1, {subset}};
        mark(builder, SECTION_ALL, TOPIC_OUTCOMES, outcome_words.names[state->best]);
        report->conflicts += state->conflicted;
        report->uncorroborated += state->uncorroborated;
        state->seen = false;
    }
}

static void count_names(struct report_builder *builder)
{
    meter_begin(builder->meter, "counting names", merger_rows(builder->merger));
    for (const struct merged_result *entry = merger_next(builder->merger); entry;) {
        begin_item(builder, entry->result.name);
        do {
            count_entry(builder, entry);
            entry = merger_next(builder->merger);
        } while (entry && span_equal(entry->result.name, buffer_span(&builder->item)));
        end_name(builder);
    }
}

static void count_publishers(struct report_builder *builder)
{
    meter_begin(builder->meter, "counting publishers", builder->note_count);
    begin_item(builder, SPAN(""));
    for (struct span note; sorter_next(builder->notes, &note); meter_count(builder->meter))
        count_note(builder, note);
}

/* A word that nobody uses is a result too, so these always get a line. */
static void mark_fixed_words(struct report_builder *builder, size_t section)
{
    for (enum outcome outcome = 0; outcome < OUTCOME_COUNT; outcome++)
        mark(builder, section, TOPIC_OUTCOMES, outcome_words.names[outcome]);
    for (enum caa_tag tag = 0; tag < TAG_UNKNOWN; tag++) {
        mark(builder, section, TOPIC_TAGS, caa_tag_name(tag));
        mark(builder, section, TOPIC_MAIL_TAGS, caa_tag_name(tag));
    }
    for (enum combination combination = 0; combination < COMBINATION_COUNT; combination++)
        mark(builder, section, TOPIC_COMBINATIONS, combination_words.names[combination]);
    for (enum policy policy = 0; policy < POLICY_ERROR; policy++)
        mark(builder, section, TOPIC_POLICIES, policy_words.names[policy]);
}

/* A figure's lines come together, so only one at a time holds more than it will keep. */
static void take_lines(struct report_builder *builder)
{
    struct counted line;
    for (bool more = counter_next(builder->counter, &line); more;) {
        uint16_t subset = line.subset, list = line.list;
        struct report *report = parts_report(builder->report, subset);
        struct figure *figure = &report->figures[list / TOPIC_COUNT][list % TOPIC_COUNT];
        size_t most = subset >= SUBSET_FIRST_GROUP ? GROUP_LINES_MAX : FIGURE_LINES_MAX;
        do {
            if (parts_has(builder->report, subset))
                figure_add(figure, line.word, line.counts, most);
            more = counter_next(builder->counter, &line);
        } while (more && line.subset == subset && line.list == list);
        figure_finish(figure, most);
    }
}

static int compare_outcomes(const void *a, const void *b)
{
    const struct line *x = a, *y = b;
    return (int)vocabulary_find(&outcome_words, span_of(x->word)) -
           (int)vocabulary_find(&outcome_words, span_of(y->word));
}

static void finish_subset(struct report *whole, size_t subset)
{
    struct report *report = parts_report(whole, subset);
    report->has_mail = whole->has_mail;
    report->has_cas = whole->has_cas;
    for (size_t section = 0; section < SECTION_COUNT; section++) {
        struct figure *outcomes = &report->figures[section][TOPIC_OUTCOMES];
        if (outcomes->count > 1)
            qsort(outcomes->lines, outcomes->count, sizeof *outcomes->lines, compare_outcomes);
    }
}

static void collect(struct report_builder *builder)
{
    struct report *whole = builder->report;
    builder->columns = 0;
    for (size_t subset = 0; subset < SUBSET_COUNT; subset++) {
        builder->subsets = (struct subsets){1, {(uint16_t)subset}};
        for (size_t section = 0; section < SECTION_COUNT && parts_has(whole, subset); section++)
            mark_fixed_words(builder, section);
    }
    take_lines(builder);
    for (size_t subset = 0; subset < SUBSET_COUNT; subset++)
        if (parts_has(whole, subset))
            finish_subset(whole, subset);
    parts_finish(whole);
}

bool report_builder_finish(struct report_builder *builder)
{
    count_names(builder);
    count_publishers(builder);
    collect(builder);
    return !builder->fault->kind;
}
