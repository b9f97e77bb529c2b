#include "output/report/parts.h"

#include <stdio.h>
#include <stdlib.h>

#include "output/format/text.h"
#include "output/report/topics.h"
#include "parsers/base/memory.h"
#include "parsers/base/text.h"

_Static_assert(1 + TOPS_MAX + 1 <= SUBSETS_OF_A_ROW, "the whole, every top and a group");

enum { TOPS_ALWAYS = 2 };

static const double last_ranks[TOPS_MAX] = {1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9};

static void add_top(struct breakdown *tops)
{
    tops->parts[tops->count].key = memory_printf("%.0f", last_ranks[tops->count]);
    tops->count++;
}

void parts_ask(struct report *report, enum breakdown_kind kind, const char *field)
{
    struct breakdown *breakdown = &report->breakdowns[kind];
    struct buffer printable = {0};
    text_put_printable(&printable, span_of(field));
    breakdown->field = memory_printf("%.*s", SPAN_ARG(text_excerpt(buffer_span(&printable))));
    breakdown->parts = memory_new(kind == BY_RANK ? TOPS_MAX : GROUPS_MAX, sizeof(struct part));
    while (kind == BY_RANK && breakdown->count < TOPS_ALWAYS)
        add_top(breakdown);
    buffer_free(&printable);
}

/* Also as pandas and R write it: 1000.0 and 1e+05. But 1.000 may be one or a thousand. */
static bool parse_rank(struct span text, double *rank)
{
    uint64_t whole;
    if (span_to_number(text, UINT64_MAX, &whole)) {
        *rank = (double)whole;
        return true;
    }
    char copy[32], *end;
    size_t digits = text_while(text, "0123456789");
    if (digits == 0 || text.size >= sizeof copy || !text_is_made_of(text, "0123456789.eE+") ||
        (digits <= 3 && text.size == digits + 4 && !text_has_any(text, "eE")))
        return false;
    snprintf(copy, sizeof copy, "%.*s", SPAN_ARG(text));
    *rank = strtod(copy, &end);
    return *end == '\0';
}

bool parts_add_rank(struct report *report, struct span rank, struct subsets *subsets)
{
    struct breakdown *tops = &report->breakdowns[BY_RANK];
    double number;
    rank = text_trim(rank);
    if (rank.size == 0 || !parse_rank(rank, &number))
        return rank.size == 0;
    while (tops->count < TOPS_MAX && number >= last_ranks[tops->count])
        add_top(tops);
    for (size_t top = 0; top < TOPS_MAX; top++)
        if (number <= last_ranks[top])
            subsets->numbers[subsets->count++] = (uint16_t)(SUBSET_FIRST_TOP + top);
    return true;
}

/* The number of the group, which is added if it is new. GROUPS_MAX if there is no room. */
static size_t find_group(struct breakdown *groups, struct span key)
{
    size_t low = 0, high = groups->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        int order = span_compare(key, span_of(groups->parts[groups->by_key[middle]].key));
        if (order == 0)
            return groups->by_key[middle];
        if (order < 0)
            high = middle;
        else
            low = middle + 1;
    }
    if (groups->count == GROUPS_MAX)
        return GROUPS_MAX;
    for (size_t i = groups->count; i > low; i--)
        groups->by_key[i] = groups->by_key[i - 1];
    groups->by_key[low] = (uint16_t)groups->count;
    groups->parts[groups->count].key = memory_printf("%.*s", SPAN_ARG(key));
    return groups->count++;
}

bool parts_add_value(struct report *report, struct span value, struct subsets *subsets)
{
    struct breakdown *groups = &report->breakdowns[BY_VALUE];
    groups->key.size = 0;
    text_put_printable(&groups->key, value.size > 0 ? value : SPAN("(none)"));
    size_t group = find_group(groups, buffer_span(&groups->key));
    if (group < GROUPS_MAX)
        subsets->numbers[subsets->count++] = (uint16_t)(SUBSET_FIRST_GROUP + group);
    return group < GROUPS_MAX;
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
        qsort(groups->parts, groups->count, sizeof *groups->parts, compare_groups);
}
