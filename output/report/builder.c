/* Counting takes two passes, each over sorted data, so that "distinct" needs no memory. The first
 * goes through the merger a name at a time, and notes who published the records that it meets. The
 * second goes through those notes an owner at a time. */
#include "output/report/builder.h"

#include <stdlib.h>

#include "output/report/figure_counter.h"
#include "output/report/topics.h"
#include "output/results/merger.h"
#include "output/results/sorter.h"
#include "parsers/base/memory.h"
#include "parsers/dns/protocol.h"

struct report_builder {
    struct report *report;
    struct fault *fault;
    struct merger *merger;
    struct sorter *notes;
    struct buffer note;
    struct figure_counter figures;
    struct buffer item; /* The name or owner that is being counted. */
};

/* A word that nobody uses is a result too, so these always get a line. */
static void mark_fixed_words(struct figure_counter *figures, size_t section)
{
    for (enum outcome outcome = 0; outcome < OUTCOME_COUNT; outcome++)
        figure_counter_mark(figures, section, TOPIC_OUTCOMES, outcome_words.names[outcome], 0);
    for (enum caa_tag tag = 0; tag < TAG_UNKNOWN; tag++)
        figure_counter_mark(figures, section, TOPIC_TAGS, caa_tag_name(tag), 0);
    for (enum policy policy = 0; policy < POLICY_ERROR; policy++)
        figure_counter_mark(figures, section, TOPIC_POLICIES, policy_words.names[policy], 0);
}

struct report_builder *report_builder_create(struct report *report, struct fault *fault)
{
    struct report_builder *builder = memory_new(1, sizeof *builder);
    builder->report = report;
    builder->fault = fault;
    builder->merger = merger_create(fault);
    builder->notes = sorter_create(SORTER_MEMORY, fault);
    builder->figures.counter = counter_create(fault);
    for (size_t section = 0; section < SECTION_COUNT; section++)
        mark_fixed_words(&builder->figures, section);
    return builder;
}

void report_builder_destroy(struct report_builder *builder)
{
    merger_destroy(builder->merger);
    sorter_destroy(builder->notes);
    figure_counter_free(&builder->figures);
    buffer_free(&builder->note);
    buffer_free(&builder->item);
    free(builder);
}

void report_builder_add(struct report_builder *builder, const struct result *result)
{
    struct report *report = builder->report;
    time_t time = result->checked_at;
    if (time > 0 && (report->first_checked_at == 0 || time < report->first_checked_at))
        report->first_checked_at = time;
    if (time > report->last_checked_at)
        report->last_checked_at = time;

    report->rows++;
    merger_add(builder->merger, result);
    if (result_is_invalid(result)) {
        report->invalid_rows++;
        counter_next_item(builder->figures.counter);
        figure_counter_mark(&builder->figures, SECTION_ALL, TOPIC_INVALID, result->reason,
                            1U << COLUMN_TOTAL);
    }
}

static void begin_item(struct report_builder *builder, struct span name)
{
    builder->item.size = 0;
    buffer_put(&builder->item, name);
    counter_next_item(builder->figures.counter);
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

/* The records count for their owner among all names, and in `section`. */
static void note_publisher(struct report_builder *builder, const struct result *result,
                           size_t section)
{
    struct buffer *note = &builder->note;
    note->size = 0;
    sorter_put_text(note, result->owner);
    buffer_put_char(note, (char)section);
    buffer_put_char(note, (char)(origin_of(result) == COLUMN_ALIASED));
    sorter_put_text(note, result->findings);
    buffer_put(note, result->records);
    sorter_add(builder->notes, buffer_span(note));
}

static void count_in_base(struct figure_counter *figures, size_t section,
                          const struct result *result, unsigned columns)
{
    figure_counter_mark(figures, section, TOPIC_POLICIES, result->policy, columns);
    figure_counter_mark(figures, section, TOPIC_REASONS, result->reason, columns);
    if (result->decision.size > 0)
        figure_counter_mark(figures, section, TOPIC_DECISIONS, result->decision, columns);
    figure_counter_mark(figures, section, TOPIC_DNSSEC, result->dnssec, columns);
    figure_counter_mark(figures, section, TOPIC_TLDS, top_level_domain(result->name, section),
                        columns);
    figure_counter_mark_records(figures, section, result->records, result->findings, columns);
}

static void count_request(struct report_builder *builder, const struct result *result,
                          enum outcome outcome)
{
    struct figure_counter *figures = &builder->figures;
    size_t section = vocabulary_find(&request_words, result->request);
    unsigned columns = columns_of(result);
    figure_counter_mark(figures, section, TOPIC_OUTCOMES, outcome_words.names[outcome], columns);
    if (outcome == OUTCOME_FAILED) {
        figure_counter_mark(figures, section, TOPIC_FAILURES, result->reason, columns);
        return;
    }
    figure_counter_mark(figures, SECTION_ALL, TOPIC_POLICIES, result->policy, columns);
    figure_counter_mark_records(figures, SECTION_ALL, result->records, result->findings, columns);

    bool in_base = outcome_is_in_base(outcome, section);
    if (in_base)
        count_in_base(figures, section, result, columns);
    if (result->records.size > 0)
        note_publisher(builder, result, in_base ? section : SECTION_ALL);
}

static void count_names(struct report_builder *builder)
{
    for (const struct merged_result *entry = merger_next(builder->merger); entry;) {
        enum outcome best = OUTCOME_FAILED;
        bool conflicted = false;
        begin_item(builder, entry->result.name);
        do {
            enum outcome outcome = outcome_of(entry);
            count_request(builder, &entry->result, outcome);
            best = outcome < best ? outcome : best;
            conflicted |= entry->conflicted;
            entry = merger_next(builder->merger);
        } while (entry && span_equal(entry->result.name, buffer_span(&builder->item)));
        figure_counter_mark(&builder->figures, SECTION_ALL, TOPIC_OUTCOMES,
                            outcome_words.names[best], 1U << COLUMN_TOTAL);
        builder->report->conflicts += conflicted;
    }
}

static void count_publishers(struct report_builder *builder)
{
    begin_item(builder, SPAN(""));
    for (struct span note; sorter_next(builder->notes, &note);) {
        struct cursor in = cursor_over(note);
        struct span owner = sorter_take_text(&in);
        size_t section = cursor_u8(&in);
        unsigned columns =
            1U << COLUMN_PUBLISHERS | (cursor_u8(&in) ? 1U << COLUMN_ALIAS_PUBLISHERS : 0);
        struct span findings = sorter_take_text(&in);
        if (!span_equal(owner, buffer_span(&builder->item)))
            begin_item(builder, owner);
        figure_counter_mark_records(&builder->figures, SECTION_ALL, in.rest, findings, columns);
        figure_counter_mark_records(&builder->figures, section, in.rest, findings, columns);
    }
}

bool report_builder_finish(struct report_builder *builder)
{
    count_names(builder);
    count_publishers(builder);
    figure_counter_collect(&builder->figures, builder->report);
    return !builder->fault->kind;
}
