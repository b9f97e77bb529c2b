/* Counts in two passes over sorted data, so that counting distinct items needs no memory. The first
 * pass counts names, and queues each name's records under their owner. The second pass counts those
 * owners, the publishers. Both count for the whole report and its parts at once. */
#include "output/report/builder.h"

#include <stdlib.h>

#include "output/report/classifier.h"
#include "output/report/parts.h"
#include "output/report/space.h"
#include "output/report/topics.h"
#include "output/results/merger.h"
#include "output/results/sorter.h"

/* What the requests of the current name have shown, in one subset. */
struct name_state {
    bool seen, conflicted, uncorroborated;
    enum name_outcome best;
};

struct report_builder {
    struct report *report;
    struct row_store *rows;
    struct result row; /* The row last taken from the store. */
    struct classifier classifier;
    struct sorter *blocks;
    struct sorter *publications;
    uint64_t publication_count;
    struct buffer entry;
    struct buffer item; /* The name or owner that is being counted. */

    struct name_state states[SUBSET_COUNT];
    uint16_t seen[SUBSET_COUNT];
    size_t seen_count;
};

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

/* Feeds the merger. Counts every row, and withholds the invalid ones, which sort first. */
static const struct result *next_row(void *context)
{
    struct report_builder *builder = context;
    struct subsets *subsets = &builder->row.subsets;
    for (const struct result *row; (row = row_store_next(builder->rows));) {
        builder->row = *row;
        if (row->group.size > 0)
            subsets->numbers[subsets->count++] = parts_subset_of_group(builder->report, row->group);
        count_row(builder->report, row);
        for (size_t i = 0; i < subsets->count; i++)
            count_row(parts_report(builder->report, subsets->numbers[i]), row);
        if (!result_is_invalid(row))
            return &builder->row;
        subsets->numbers[subsets->count++] = SUBSET_WHOLE;
        builder->classifier.subsets = *subsets;
        counter_next_item(builder->classifier.counter);
        classifier_count_result(&builder->classifier, row);
    }
    return NULL;
}

static void begin_item(struct report_builder *builder, struct span name)
{
    builder->item.size = 0;
    buffer_put(&builder->item, name);
    counter_next_item(builder->classifier.counter);
}

static void queue_publication(struct report_builder *builder, struct span owner,
                              const struct publication *publication)
{
    struct buffer *entry = &builder->entry;
    const struct subsets *subsets = &builder->classifier.subsets;
    entry->size = 0;
    sorter_put_text(entry, owner);
    buffer_put_bytes(entry, &publication->traits, sizeof publication->traits);
    buffer_put_char(entry, (char)subsets->count);
    for (size_t i = 0; i < subsets->count; i++)
        buffer_put_u16(entry, subsets->numbers[i]);
    sorter_put_text(entry, publication->findings);
    buffer_put(entry, publication->records);
    sorter_add(builder->publications, buffer_span(entry));
    builder->publication_count++;
}

static void count_publication(struct report_builder *builder, struct span entry)
{
    struct classifier *classifier = &builder->classifier;
    struct cursor in = cursor_over(entry);
    struct publication publication;
    struct span owner = sorter_take_text(&in);
    memcpy(&publication.traits, cursor_take(&in, sizeof publication.traits).data,
           sizeof publication.traits);
    classifier->subsets.count = cursor_u8(&in);
    for (size_t i = 0; i < classifier->subsets.count; i++)
        classifier->subsets.numbers[i] = cursor_u16(&in);
    publication.findings = sorter_take_text(&in);
    publication.records = cursor_rest(&in);

    if (!span_equal(owner, buffer_span(&builder->item)))
        begin_item(builder, owner);
    classifier->columns =
        1U << COLUMN_PUBLISHERS | (publication.traits.aliased ? 1U << COLUMN_ALIAS_PUBLISHERS : 0);
    classifier_count_publication(classifier, &publication);
}

static void count_entry(struct report_builder *builder, const struct merged_result *entry)
{
    enum name_outcome outcome = outcome_of(&entry->result);
    size_t section = vocabulary_find(&request_words, entry->result.request);
    struct subsets *subsets = &builder->classifier.subsets;
    subsets->count = 0;
    for (size_t i = 0; i < entry->holds_for.count; i++) {
        uint16_t subset = entry->holds_for.numbers[i];
        struct name_state *state = &builder->states[subset];
        if (!parts_has(builder->report, subset))
            continue;
        subsets->numbers[subsets->count++] = subset;
        sketch_add(&parts_report(builder->report, subset)->sketches[section], entry->result.name);
        if (!state->seen) {
            *state = (struct name_state){.seen = true, .best = outcome};
            builder->seen[builder->seen_count++] = subset;
        }
        state->best = outcome < state->best ? outcome : state->best;
        state->conflicted |= entry->conflicted;
        state->uncorroborated |= result_is_uncorroborated(&entry->result);
    }
    if (subsets->count == 0)
        return;
    space_add(builder->blocks, &entry->result, subsets);
    struct publication publication = classifier_count_result(&builder->classifier, &entry->result);
    if (publication.records.size > 0)
        queue_publication(builder, entry->result.owner, &publication);
}

/* Counts what is known of a name only after all its requests. */
static void end_name(struct report_builder *builder)
{
    builder->classifier.columns = 1U << COLUMN_TOTAL;
    while (builder->seen_count > 0) {
        uint16_t subset = builder->seen[--builder->seen_count];
        struct name_state *state = &builder->states[subset];
        struct report *report = parts_report(builder->report, subset);
        builder->classifier.subsets = (struct subsets){.count = 1, .numbers = {subset}};
        classifier_count(&builder->classifier, SECTION_ALL, TOPIC_OUTCOMES,
                         outcome_words.names[state->best]);
        report->conflicts += state->conflicted;
        report->uncorroborated += state->uncorroborated;
        state->seen = false;
    }
}

static void count_names(struct report_builder *builder, struct fault *fault)
{
    struct merger *merger = merger_create(next_row, builder, SUBSET_COUNT, fault);
    for (const struct merged_result *entry = merger_next(merger); entry;) {
        begin_item(builder, entry->result.name);
        do {
            count_entry(builder, entry);
            entry = merger_next(merger);
        } while (entry && span_equal(entry->result.name, buffer_span(&builder->item)));
        end_name(builder);
    }
    merger_destroy(merger);
}

static void count_publishers(struct report_builder *builder, struct meter *meter)
{
    meter_begin(meter, "counting publishers", builder->publication_count);
    begin_item(builder, SPAN(""));
    for (struct span entry; sorter_next(builder->publications, &entry); meter_count(meter))
        count_publication(builder, entry);
}

/* The counter gives one figure at a time, so only one ever holds more lines than it keeps. */
static void take_lines(struct report_builder *builder)
{
    struct counted line;
    for (bool more = counter_next(builder->classifier.counter, &line); more;) {
        uint16_t subset = line.subset, list = line.list;
        struct report *report = parts_report(builder->report, subset);
        struct figure *figure = &report->figures[list / TOPIC_COUNT][list % TOPIC_COUNT];
        size_t most = subset >= SUBSET_FIRST_GROUP ? GROUP_LINES_MAX : FIGURE_LINES_MAX;
        do {
            bool only_failed = line.counts[COLUMN_FAILED] > 0 && line.counts[COLUMN_TOTAL] == 0;
            if (parts_has(builder->report, subset) && !only_failed)
                figure_add(figure, line.word, line.counts, most);
            more = counter_next(builder->classifier.counter, &line);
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
    builder->classifier.columns = 0;
    for (size_t subset = 0; subset < SUBSET_COUNT; subset++) {
        builder->classifier.subsets = (struct subsets){.count = 1, .numbers = {(uint16_t)subset}};
        for (size_t section = 0; section < SECTION_COUNT && parts_has(whole, subset); section++)
            classifier_add_fixed_words(&builder->classifier, section);
    }
    take_lines(builder);
    space_count(builder->blocks, whole);
    for (size_t subset = 0; subset < SUBSET_COUNT; subset++)
        if (parts_has(whole, subset))
            finish_subset(whole, subset);
    parts_finish(whole);
}

bool report_build(struct report *report, struct row_store *rows, const struct ca_names *ca_names,
                  struct meter *meter, struct fault *fault)
{
    const struct breakdown *groups = &report->breakdowns[BY_VALUE];
    if (groups->field) {
        meter_begin(meter, "choosing groups", row_store_tally(rows).added);
        parts_choose_groups(report, rows, fault);
    }
    struct counter *counter =
        counter_create(COUNTER_MEMORY, SUBSET_FIRST_GROUP + groups->count, fault);
    struct report_builder builder = {
        .report = report,
        .rows = rows,
        .classifier = {.report = report, .ca_names = ca_names, .counter = counter},
        .blocks = sorter_create(SORTER_MEMORY / 4, fault),
        .publications = sorter_create(SORTER_MEMORY, fault),
    };
    report->has_cas = ca_names;
    meter_begin(meter, "counting names", row_store_tally(rows).added);
    count_names(&builder, fault);
    report->tally = row_store_tally(rows);
    count_publishers(&builder, meter);
    collect(&builder);

    counter_destroy(counter);
    sorter_destroy(builder.blocks);
    sorter_destroy(builder.publications);
    buffer_free(&builder.classifier.word);
    buffer_free(&builder.entry);
    buffer_free(&builder.item);
    return !fault->kind;
}
