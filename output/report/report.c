#include "output/report/report.h"

#include <stdlib.h>

#include "parsers/base/memory.h"

static void free_figures(struct report *report)
{
    for (size_t section = 0; section < SECTION_COUNT; section++)
        for (enum topic topic = 0; topic < TOPIC_COUNT; topic++)
            figure_free(&report->figures[section][topic]);
}

void report_free(struct report *report)
{
    free_figures(report);
    for (enum breakdown_kind kind = 0; kind < BREAKDOWN_COUNT; kind++) {
        struct breakdown *breakdown = &report->breakdowns[kind];
        for (size_t i = 0; i < breakdown->count; i++) {
            free(breakdown->parts[i].key);
            free_figures(&breakdown->parts[i].report);
        }
        free(breakdown->parts);
        free(breakdown->field);
    }
    buffer_free(&report->shards.missing);
}

bool report_is_complete(const struct report *report)
{
    const struct shard_check *check = &report->shards;
    return check->missing_count == 0 && report->tally.added >= check->rows_written &&
           report->tally.added - report->tally.replaced >= check->last_row;
}

static int compare_sizes(const void *a, const void *b)
{
    const struct line *x = a, *y = b;
    if (x->counts[COLUMN_TOTAL] != y->counts[COLUMN_TOTAL])
        return x->counts[COLUMN_TOTAL] > y->counts[COLUMN_TOTAL] ? -1 : 1;
    return strcmp(x->word, y->word);
}

void figure_finish(struct figure *figure, size_t most)
{
    if (figure->count > 1)
        qsort(figure->lines, figure->count, sizeof *figure->lines, compare_sizes);
    if (figure->count <= most)
        return;
    while (figure->count > most)
        free(figure->lines[--figure->count].word);
    figure->lines = memory_resize(figure->lines, most, sizeof *figure->lines);
}

void figure_add(struct figure *figure, struct span word, const uint64_t *counts, size_t most)
{
    if (figure->count == 2 * most)
        figure_finish(figure, most);
    struct line line = {.word = memory_check(strndup(word.data, word.size))};
    memcpy(line.counts, counts, sizeof line.counts);
    ARRAY_APPEND(figure->lines, figure->count, line);
    figure->distinct++;
}

void figure_free(struct figure *figure)
{
    for (size_t i = 0; i < figure->count; i++)
        free(figure->lines[i].word);
    free(figure->lines);
}

uint64_t figure_count(const struct figure *figure, struct span word, enum figure_column column)
{
    for (size_t i = 0; i < figure->count; i++)
        if (span_is(word, figure->lines[i].word))
            return figure->lines[i].counts[column];
    return 0;
}
