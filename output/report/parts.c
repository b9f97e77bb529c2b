#include "output/report/parts.h"

#include <stdlib.h>

#include "output/format/text.h"
#include "output/report/counter.h"
#include "output/report/topics.h"
#include "parsers/base/memory.h"
#include "parsers/base/text.h"

_Static_assert(1 + TOPS_MAX + 1 <= SUBSETS_OF_A_ROW, "the whole, every top and a group");

enum { TOPS_ALWAYS = 2 };

#define GROUP_OF_THE_REST "(other)"

static const double last_ranks[TOPS_MAX] = {1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9};

static void add_top(struct breakdown *tops)
{
    tops->parts[tops->count].key = memory_printf("%.0f", last_ranks[tops->count]);
    tops->count++;
}

void parts_add_breakdown(struct report *report, enum breakdown_kind kind, const char *field)
{
    struct breakdown *breakdown = &report->breakdowns[kind];
    struct buffer printable = {0};
    text_put_printable(&printable, span_of(field));
    breakdown->field = memory_printf("%.*s", SPAN_ARG(text_excerpt(buffer_span(&printable))));
    breakdown->parts = memory_new(kind == BY_RANK ? TOPS_MAX : GROUPS_MAX + 1, sizeof(struct part));
    while (kind == BY_RANK && breakdown->count < TOPS_ALWAYS)
        add_top(breakdown);
    buffer_free(&printable);
}

bool parts_add_rank(struct report *report, struct span rank, struct subsets *subsets)
{
    struct breakdown *tops = &report->breakdowns[BY_RANK];
    double number;
    rank = text_trim(rank);
    if (rank.size == 0 || !stored_number_parse(rank, &number))
        return rank.size == 0;
    while (tops->count < TOPS_MAX && number >= last_ranks[tops->count])
        add_top(tops);
    for (size_t top = 0; top < TOPS_MAX; top++)
        if (number <= last_ranks[top])
            subsets->numbers[subsets->count++] = (uint16_t)(SUBSET_FIRST_TOP + top);
    return true;
}

/* A line for each of the values with the most names. */
static struct figure largest_values(struct row_store *rows, struct fault *fault)
{
    struct counter *counter = counter_create(COUNTER_MEMORY, 1, fault);
    struct span name = SPAN_NONE;
    for (const struct result *row; (row = row_store_next(rows));) {
        if (!span_equal(row->name, name) || name.size == 0)
            counter_next_item(counter);
        name = row->name;
        counter_add(counter, 0, row->group,
                    &(struct subsets){.count = 1, .numbers = {SUBSET_WHOLE}},
                    name.size > 0 ? 1U << COLUMN_TOTAL : 0);
    }
    row_store_rewind(rows);

    struct figure values = {0};
    for (struct counted value; counter_next(counter, &value);)
        figure_add(&values, value.word, value.counts, GROUPS_MAX + 1);
    figure_finish(&values, GROUPS_MAX + 1); /* One extra, in case a value is "(other)". */
    counter_destroy(counter);
    return values;
}

static int compare_with_key(const void *key, const void *part)
{
    return strcmp(key, ((const struct part *)part)->key);
}

static int compare_keys(const void *a, const void *b)
{
    return compare_with_key(((const struct part *)a)->key, b);
}

void parts_choose_groups(struct report *report, struct row_store *rows, struct fault *fault)
{
    struct breakdown *groups = &report->breakdowns[BY_VALUE];
    struct figure values = largest_values(rows, fault);
    bool has_rest = values.distinct > GROUPS_MAX;
    for (size_t i = 0; i < values.count && groups->count < GROUPS_MAX; i++)
        if (!has_rest || strcmp(values.lines[i].word, GROUP_OF_THE_REST) != 0)
            groups->parts[groups->count++].key = memory_printf("%s", values.lines[i].word);
    qsort(groups->parts, groups->count, sizeof *groups->parts, compare_keys);
    if (has_rest)
        groups->parts[groups->count++].key = memory_printf(GROUP_OF_THE_REST);
    groups->distinct = values.distinct;
    figure_free(&values);
}

size_t parts_named_count(const struct breakdown *breakdown)
{
    return breakdown->count - (breakdown->distinct > GROUPS_MAX);
}

uint16_t parts_subset_of_group(const struct report *report, struct span group)
{
    const struct breakdown *groups = &report->breakdowns[BY_VALUE];
    const struct part *part = bsearch(group.data, groups->parts, parts_named_count(groups),
                                      sizeof *part, compare_with_key);
    return (uint16_t)(SUBSET_FIRST_GROUP + (part ? part - groups->parts : GROUPS_MAX));
}

struct report *parts_report(struct report *report, size_t subset)
{
    if (subset >= SUBSET_FIRST_GROUP)
        return &report->breakdowns[BY_VALUE].parts[subset - SUBSET_FIRST_GROUP].report;
    if (subset >= SUBSET_FIRST_TOP)
        return &report->breakdowns[BY_RANK].parts[subset - SUBSET_FIRST_TOP].report;
    return report;
}

bool parts_has(const struct report *report, size_t subset)
{
    if (subset >= SUBSET_FIRST_GROUP)
        return subset < SUBSET_FIRST_GROUP + report->breakdowns[BY_VALUE].count;
    return subset < SUBSET_FIRST_TOP + report->breakdowns[BY_RANK].count;
}

static int compare_groups(const void *a, const void *b)
{
    const struct part *x = a, *y = b;
    uint64_t x_names = report_names(&x->report, SECTION_ALL);
    uint64_t y_names = report_names(&y->report, SECTION_ALL);
    return x_names != y_names ? (x_names > y_names ? -1 : 1) : strcmp(x->key, y->key);
}

void parts_finish(struct report *report)
{
    struct breakdown *groups = &report->breakdowns[BY_VALUE];
    if (groups->count > 1)
        qsort(groups->parts, parts_named_count(groups), sizeof *groups->parts, compare_groups);
}
