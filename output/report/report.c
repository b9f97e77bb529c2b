#include "output/report/report.h"

#include <stdlib.h>

void report_free(struct report *report)
{
    for (size_t section = 0; section < SECTION_COUNT; section++) {
        for (enum topic topic = 0; topic < TOPIC_COUNT; topic++) {
            struct figure *figure = &report->figures[section][topic];
            for (size_t i = 0; i < figure->count; i++)
                free(figure->lines[i].word);
            free(figure->lines);
        }
    }
}

uint64_t figure_count(const struct figure *figure, struct span word, enum column column)
{
    for (size_t i = 0; i < figure->count; i++)
        if (span_is(word, figure->lines[i].word))
            return figure->lines[i].counts[column];
    return 0;
}
