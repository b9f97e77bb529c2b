/* Chooses one result among the rows of a name. The rows of a repeated name are sorted again without
 * their row numbers, which puts the newest answer first. */
#include "output/results/merger.h"

#include <stdlib.h>

#include "output/results/sorter.h"
#include "parsers/base/memory.h"

/* The best result so far for the current name and request, in one subset. */
struct choice {
    bool made;
    struct buffer packed; /* The row that `entry` shows. */
    struct buffer mail;
    struct merged_result entry;
};

struct merger {
    result_source *source;
    void *context;
    struct fault *fault;
    const struct result *ahead; /* The next row of the source, if it has been read. */

    struct merged_result first;
    struct buffer packed[2];

    struct choice *choices; /* By subset. Only a repeated name uses them. */
    uint16_t *waiting;      /* The subsets whose choice is yet to be returned. */
    size_t choice_count, waiting_count;
};

struct merger *merger_create(result_source *source, void *context, size_t subset_count,
                             struct fault *fault)
{
    struct merger *merger = memory_new(1, sizeof *merger);
    *merger = (struct merger){.source = source, .context = context, .fault = fault};
    merger->choice_count = subset_count;
    merger->choices = memory_new(subset_count, sizeof *merger->choices);
    merger->waiting = memory_new(subset_count, sizeof *merger->waiting);
    return merger;
}

void merger_destroy(struct merger *merger)
{
    buffer_free(&merger->packed[0]);
    buffer_free(&merger->packed[1]);
    for (size_t i = 0; i < merger->choice_count; i++) {
        buffer_free(&merger->choices[i].packed);
        buffer_free(&merger->choices[i].mail);
    }
    free(merger->choices);
    free(merger->waiting);
    free(merger);
}

static size_t severity(const struct result *result)
{
    return result->decision.size > 0 ? vocabulary_find(&decision_words, result->decision) : 0;
}

/* A row that was not corroborated does not count against a later one. */
static bool is_worse(const struct result *repeat, const struct result *chosen)
{
    if (result_is_uncorroborated(repeat) && repeat->checked_at < chosen->checked_at)
        return false;
    return severity(repeat) > severity(chosen);
}

/* MX is a separate look-up, so the first answer to it is used, from whichever row. */
static void fold_mail(struct buffer *mail, struct span word)
{
    if (word.size > 0 &&
        (mail->size == 0 || span_equal(buffer_span(mail), mail_words.names[MAIL_ERROR]))) {
        mail->size = 0;
        buffer_put(mail, word);
    }
}

static void fold(struct merger *merger, struct span packed)
{
    struct result row;
    result_unpack(&row, packed, merger->packed);
    row.subsets.numbers[row.subsets.count++] = SUBSET_WHOLE;
    for (size_t i = 0; i < row.subsets.count; i++) {
        struct choice *choice = &merger->choices[row.subsets.numbers[i]];
        if (!choice->made) {
            merger->waiting[merger->waiting_count++] = row.subsets.numbers[i];
            choice->made = true;
            choice->mail.size = 0;
            choice->entry.conflicted = false;
            result_unpack(&choice->entry.result, packed, &choice->packed);
        } else if (!result_is_failure(&row)) {
            if (!span_equal(row.records, choice->entry.result.records))
                choice->entry.conflicted = true;
            else if (is_worse(&row, &choice->entry.result))
                result_unpack(&choice->entry.result, packed, &choice->packed);
        }
        fold_mail(&choice->mail, row.mail);
    }
}

static const struct merged_result *give_choice(struct merger *merger)
{
    uint16_t subset = merger->waiting[--merger->waiting_count];
    struct choice *choice = &merger->choices[subset];
    choice->made = false;
    choice->entry.result.mail = buffer_span(&choice->mail);
    choice->entry.holds_for = (struct subsets){.count = 1, .numbers = {subset}};
    return &choice->entry;
}

/* Copies `ahead` to `row` and reads the next row. Returns whether the two have the same name and
 * request. */
static bool take_repeat(struct merger *merger, struct result *row)
{
    *row = *merger->ahead;
    merger->ahead = merger->source(merger->context);
    return merger->ahead && result_compare(merger->ahead, row) == 0;
}

/* `row` is a name's first row, and `ahead` its second. Most repeats equal the row before them, and
 * those are not sorted. */
static void fold_repeats(struct merger *merger, struct result row)
{
    struct sorter *sorter = sorter_create(SORTER_MEMORY / 4, merger->fault);
    struct span packed = SPAN_NONE;
    bool more = true;
    for (size_t turn = 0;; turn = !turn) {
        struct span before = packed;
        row.number = 0;
        packed = result_pack(&row, &merger->packed[turn]);
        if (!span_equal(packed, before))
            sorter_add(sorter, packed);
        if (!more)
            break;
        more = take_repeat(merger, &row);
    }
    while (sorter_next(sorter, &packed))
        fold(merger, packed);
    sorter_destroy(sorter);
}

const struct merged_result *merger_next(struct merger *merger)
{
    struct merged_result *first = &merger->first;
    if (merger->waiting_count == 0) {
        if (!merger->ahead && !(merger->ahead = merger->source(merger->context)))
            return NULL;
        if (!take_repeat(merger, &first->result)) {
            first->holds_for = first->result.subsets;
            first->holds_for.numbers[first->holds_for.count++] = SUBSET_WHOLE;
            return first;
        }
        fold_repeats(merger, first->result);
    }
    return merger->waiting_count > 0 ? give_choice(merger) : NULL;
}
