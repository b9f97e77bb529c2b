#include "output/report/figure_counter.h"

#include <stdlib.h>

#include "output/report/topics.h"
#include "parsers/base/memory.h"
#include "parsers/caa/text.h"
#include "parsers/caa/value.h"

_Static_assert((int)COLUMN_COUNT <= COUNTER_COLUMNS, "a line's counts come from a counter");

/* No tag and no domain name is longer; a parameter's tag could fill a whole record. */
enum { WORD_MAX = 255 };

/* A key starts with its section and topic. Both count from 1 there, as a key holds no NUL. */
enum { KEY_HEAD = 2 };

void figure_counter_free(struct figure_counter *figures)
{
    counter_destroy(figures->counter);
    buffer_free(&figures->key);
}

void figure_counter_mark(struct figure_counter *figures, size_t section, enum topic topic,
                         struct span word, unsigned columns)
{
    struct buffer *key = &figures->key;
    key->size = 0;
    buffer_put_bytes(key, (uint8_t[]){(uint8_t)(section + 1), (uint8_t)(topic + 1)}, KEY_HEAD);
    word = word.size > WORD_MAX ? span_head(word, WORD_MAX) : word;
    if (topic == TOPIC_UNKNOWN_TAGS)
        caa_print_tag(key, word);
    else
        caa_print_value(key, word);
    for (size_t i = KEY_HEAD; i < key->size; i++) /* Issuers and parameters have no case. */
        key->data[i] = ascii_lower(key->data[i]);
    counter_mark(figures->counter, buffer_span(key), columns);
}

static void mark_value(struct figure_counter *figures, size_t section, enum caa_tag tag,
                       struct span text, unsigned columns)
{
    struct issue_value value;
    struct issue_parameter parameter;
    struct span issuer = !issue_value_parse(&value, text) ? SPAN("(malformed)")
                         : value.issuer.size == 0         ? SPAN("(no issuer)")
                                                          : value.issuer;
    figure_counter_mark(figures, section, topic_of_issuers(tag), issuer, columns);
    while (issue_next_parameter(&value.parameters, &parameter))
        figure_counter_mark(figures, section, TOPIC_PARAMETERS, parameter.tag, columns);
}

void figure_counter_mark_records(struct figure_counter *figures, size_t section, struct span rrset,
                                 struct span findings, unsigned columns)
{
    struct caa_record record;
    while (caa_next(&rrset, &record)) {
        enum caa_tag tag = caa_tag_of(record.tag);
        figure_counter_mark(figures, section, tag == TAG_UNKNOWN ? TOPIC_UNKNOWN_TAGS : TOPIC_TAGS,
                            record.tag, columns);
        if (section != SECTION_ALL && topic_of_issuers(tag) != TOPIC_COUNT)
            mark_value(figures, section, tag, record.value, columns);
    }
    for (struct span finding; section != SECTION_ALL && span_split(&findings, ' ', &finding);)
        if (finding.size > 0)
            figure_counter_mark(figures, section, TOPIC_FINDINGS, finding, columns);
}

static int compare_sizes(const void *a, const void *b)
{
    const struct line *x = a, *y = b;
    if (x->counts[COLUMN_TOTAL] != y->counts[COLUMN_TOTAL])
        return x->counts[COLUMN_TOTAL] > y->counts[COLUMN_TOTAL] ? -1 : 1;
    return strcmp(x->word, y->word);
}

static int compare_outcomes(const void *a, const void *b)
{
    const struct line *x = a, *y = b;
    return (int)vocabulary_find(&outcome_words, span_of(x->word)) -
           (int)vocabulary_find(&outcome_words, span_of(y->word));
}

static void keep_largest(struct figure *figure, enum topic topic)
{
    if (figure->count > 1)
        qsort(figure->lines, figure->count, sizeof *figure->lines,
              topic == TOPIC_OUTCOMES ? compare_outcomes : compare_sizes);
    while (figure->count > FIGURE_LINES_MAX)
        free(figure->lines[--figure->count].word);
}

static void add_line(struct figure *figure, enum topic topic, struct span word,
                     const uint64_t *counts)
{
    enum { ROOM = 2 * FIGURE_LINES_MAX };
    if (!figure->lines)
        figure->lines = memory_new(ROOM, sizeof *figure->lines);
    if (figure->count == ROOM)
        keep_largest(figure, topic);
    struct line *line = &figure->lines[figure->count++];
    line->word = memory_check(strndup(word.data, word.size));
    memcpy(line->counts, counts, sizeof line->counts);
    figure->distinct++;
}

void figure_counter_collect(struct figure_counter *figures, struct report *report)
{
    struct span key;
    uint64_t counts[COUNTER_COLUMNS];
    while (counter_next(figures->counter, &key, counts)) {
        enum topic topic = (enum topic)(key.data[1] - 1);
        add_line(&report->figures[key.data[0] - 1][topic], topic, span_skip(key, KEY_HEAD), counts);
    }
    for (size_t section = 0; section < SECTION_COUNT; section++)
        for (enum topic topic = 0; topic < TOPIC_COUNT; topic++)
            keep_largest(&report->figures[section][topic], topic);
}
