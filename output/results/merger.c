/* A row is packed so that sorting does the choosing:
 *
 *     name NUL request NUL | failed | time, inverted | the other texts, each with a NUL |
 *     records, and an empty one | mail NUL | subsets
 *
 * The rows of one name and request then come together, the newest answer first. Between rows that
 * tie the remaining bytes decide, and never the order of the input. */
#include "output/results/merger.h"

#include <endian.h>
#include <stdlib.h>

#include "output/results/sorter.h"
#include "parsers/base/buffer.h"
#include "parsers/base/cursor.h"
#include "parsers/base/memory.h"
#include "parsers/dns/rrset.h"

/* What the rows of the current name and request have come to so far, in one subset. */
struct choice {
    bool made;
    struct buffer packed; /* The row that `entry` shows. */
    struct buffer mail;
    struct merged_result entry;
};

struct merger {
    struct sorter *sorter;
    struct meter *meter;
    uint64_t rows;
    struct buffer packed; /* The row that is being added, and later the first of its name. */
    struct merged_result first;
    struct span ahead; /* The first row of the next name or request, if it was taken already. */

    struct choice *choices; /* By the number of their subset. Only repeats need them. */
    uint16_t *waiting;      /* The numbers of those that are made, and not yet given out. */
    size_t choice_count, waiting_count;
};

static const size_t other_texts[] = {
    offsetof(struct result, property), offsetof(struct result, policy),
    offsetof(struct result, decision), offsetof(struct result, reason),
    offsetof(struct result, owner),    offsetof(struct result, alias),
    offsetof(struct result, rcode),    offsetof(struct result, dnssec),
    offsetof(struct result, findings),
};

struct merger *merger_create(struct fault *fault)
{
    struct merger *merger = memory_new(1, sizeof *merger);
    merger->sorter = sorter_create(SORTER_MEMORY, fault);
    return merger;
}

void merger_destroy(struct merger *merger)
{
    sorter_destroy(merger->sorter);
    buffer_free(&merger->packed);
    for (size_t i = 0; i < merger->choice_count; i++) {
        buffer_free(&merger->choices[i].packed);
        buffer_free(&merger->choices[i].mail);
    }
    free(merger->choices);
    free(merger->waiting);
    free(merger);
}

void merger_add(struct merger *merger, const struct result *result)
{
    if (result_is_invalid(result))
        return;
    struct buffer *out = &merger->packed;
    uint64_t age = htobe64(~(uint64_t)result->checked_at);
    out->size = 0;
    sorter_put_text(out, result->name);
    sorter_put_text(out, result->request);
    buffer_put_char(out, (char)result_is_failure(result));
    buffer_put_bytes(out, &age, sizeof age);
    for (size_t i = 0; i < COUNT_OF(other_texts); i++)
        sorter_put_text(out, *(const struct span *)((const char *)result + other_texts[i]));
    buffer_put(out, result->records);
    rrset_add(out, SPAN(""));
    sorter_put_text(out, result->mail);
    for (size_t i = 0; i < result->subsets.count; i++)
        buffer_put_u16(out, result->subsets.numbers[i]);
    sorter_add(merger->sorter, buffer_span(out));
    merger->rows++;
}

uint64_t merger_rows(const struct merger *merger)
{
    return merger->rows;
}

void merger_watch(struct merger *merger, struct meter *meter)
{
    merger->meter = meter;
}

static void unpack(struct span packed, struct merged_result *entry)
{
    struct cursor in = cursor_over(packed);
    struct result *result = &entry->result;
    result->name = sorter_take_text(&in);
    result->request = sorter_take_text(&in);
    entry->failed = cursor_u8(&in);
    uint64_t age = (uint64_t)cursor_u32(&in) << 32;
    result->checked_at = (time_t) ~(age | cursor_u32(&in));
    for (size_t i = 0; i < COUNT_OF(other_texts); i++)
        *(struct span *)((char *)result + other_texts[i]) = sorter_take_text(&in);
    result->records = span_head(in.rest, 0);
    for (size_t size; (size = cursor_u16(&in)) > 0; cursor_take(&in, size))
        result->records.size += sizeof(uint16_t) + size;
    result->mail = sorter_take_text(&in);

    entry->conflicted = false;
    entry->holds_for = (struct subsets){1, {SUBSET_WHOLE}};
    while (in.rest.size > 0)
        entry->holds_for.numbers[entry->holds_for.count++] = cursor_u16(&in);
}

static void choose(struct choice *choice, struct span packed)
{
    bool conflicted = choice->made && choice->entry.conflicted;
    choice->packed.size = 0;
    buffer_put(&choice->packed, packed);
    unpack(buffer_span(&choice->packed), &choice->entry);
    choice->entry.conflicted = conflicted;
    choice->made = true;
}

static size_t severity(const struct result *result)
{
    return result->decision.size > 0 ? vocabulary_find(&decision_words, result->decision) : 0;
}

/* A lack of corroboration is a matter of the moment, which a later scan makes good. */
static bool is_worse(const struct result *repeat, const struct result *chosen)
{
    if (result_is_uncorroborated(repeat) && repeat->checked_at < chosen->checked_at)
        return false;
    return severity(repeat) > severity(chosen);
}

/* MX is a look-up of its own, so its first answer stands whichever row has it. */
static void fold_mail(struct buffer *mail, struct span word)
{
    if (word.size > 0 && (mail->size == 0 || span_equal(buffer_span(mail), SPAN("error")))) {
        mail->size = 0;
        buffer_put(mail, word);
    }
}

static struct choice *choice_for(struct merger *merger, uint16_t subset)
{
    if (subset >= merger->choice_count) {
        merger->choices = memory_resize(merger->choices, subset + 1U, sizeof *merger->choices);
        merger->waiting = memory_resize(merger->waiting, subset + 1U, sizeof *merger->waiting);
        while (merger->choice_count <= subset)
            merger->choices[merger->choice_count++] = (struct choice){0};
    }
    return &merger->choices[subset];
}

static void fold(struct merger *merger, struct span packed)
{
    struct merged_result row;
    unpack(packed, &row);
    for (size_t i = 0; i < row.holds_for.count; i++) {
        struct choice *choice = choice_for(merger, row.holds_for.numbers[i]);
        if (!choice->made) {
            merger->waiting[merger->waiting_count++] = row.holds_for.numbers[i];
            choice->mail.size = 0;
            choose(choice, packed);
        } else if (!row.failed) {
            if (!span_equal(row.result.records, choice->entry.result.records))
                choice->entry.conflicted = true;
            else if (is_worse(&row.result, &choice->entry.result))
                choose(choice, packed);
        }
        fold_mail(&choice->mail, row.result.mail);
    }
}

static const struct merged_result *give_choice(struct merger *merger)
{
    uint16_t subset = merger->waiting[--merger->waiting_count];
    struct choice *choice = &merger->choices[subset];
    choice->made = false;
    choice->entry.result.mail = buffer_span(&choice->mail);
    choice->entry.holds_for = (struct subsets){1, {subset}};
    return &choice->entry;
}

/* Takes the next row. False if there is none, or if it does not start with `key`. */
static bool advance_within(struct merger *merger, struct span key)
{
    if (!sorter_next(merger->sorter, &merger->ahead)) {
        merger->ahead = SPAN_NONE;
        return false;
    }
    meter_count(merger->meter);
    return span_starts_with(merger->ahead, key);
}

const struct merged_result *merger_next(struct merger *merger)
{
    if (merger->waiting_count > 0)
        return give_choice(merger);
    if (!merger->ahead.data && !advance_within(merger, SPAN("")))
        return NULL;
    merger->packed.size = 0;
    buffer_put(&merger->packed, merger->ahead);
    unpack(buffer_span(&merger->packed), &merger->first);

    const struct result *first = &merger->first.result;
    struct span key = {first->name.data, first->name.size + 1 + first->request.size + 1};
    if (!advance_within(merger, key))
        return &merger->first;
    fold(merger, buffer_span(&merger->packed));
    do
        fold(merger, merger->ahead);
    while (advance_within(merger, key));
    return give_choice(merger);
}

int merger_compare(const struct result *a, const struct result *b)
{
    int order = span_compare(a->name, b->name);
    return order ? order : span_compare(a->request, b->request);
}
