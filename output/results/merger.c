/* A row is packed so that sorting does the choosing:
 *
 *     name NUL request NUL | failed | time, inverted | the other texts, each with a NUL | records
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

struct merger {
    struct sorter *sorter;
    struct buffer packed; /* The row that is being added, and later the one that `entry` shows. */
    struct merged_result entry;
    struct span ahead; /* The first row of the next entry, if it was taken from the sorter. */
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
    sorter_add(merger->sorter, buffer_span(out));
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
    result->records = cursor_rest(&in);
}

static void choose(struct merger *merger, struct span packed)
{
    merger->packed.size = 0;
    buffer_put(&merger->packed, packed);
    unpack(buffer_span(&merger->packed), &merger->entry);
}

static size_t severity(const struct result *result)
{
    return result->decision.size > 0 ? vocabulary_find(&decision_words, result->decision) : 0;
}

/* `packed` has the entry's name and request. */
static void fold(struct merger *merger, struct span packed)
{
    struct merged_result repeat;
    unpack(packed, &repeat);
    if (repeat.failed)
        return;
    if (!span_equal(repeat.result.records, merger->entry.result.records))
        merger->entry.conflicted = true;
    else if (severity(&repeat.result) > severity(&merger->entry.result))
        choose(merger, packed);
}

const struct merged_result *merger_next(struct merger *merger)
{
    if (!merger->ahead.data && !sorter_next(merger->sorter, &merger->ahead))
        return NULL;
    choose(merger, merger->ahead);
    merger->entry.conflicted = false;
    size_t key_size = merger->entry.result.name.size + 1 + merger->entry.result.request.size + 1;
    while (sorter_next(merger->sorter, &merger->ahead)) {
        if (!span_starts_with(merger->ahead, span_head(buffer_span(&merger->packed), key_size)))
            return &merger->entry;
        fold(merger, merger->ahead);
    }
    merger->ahead = SPAN_NONE;
    return &merger->entry;
}

int merger_compare(const struct result *a, const struct result *b)
{
    int order = span_compare(a->name, b->name);
    return order ? order : span_compare(a->request, b->request);
}
