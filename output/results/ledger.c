/* A row is packed so that sorting does the choosing:
 *
 *     name NUL request NUL | failed | time, inverted | the other texts, each with a NUL | records
 *
 * The rows of one name and request then come together, the newest answer first. Between rows that
 * tie the remaining bytes decide, and never the order of the input. */
#include "output/results/ledger.h"

#include <endian.h>
#include <stdlib.h>

#include "output/results/sorter.h"
#include "parsers/buffer.h"
#include "parsers/cursor.h"
#include "parsers/memory.h"

struct ledger {
    struct sorter *sorter;
    struct buffer packed; /* The row that is being added, and later the one that `entry` shows. */
    struct ledger_entry entry;
    struct span ahead; /* The first row of the next entry, if it was taken from the sorter. */
};

static const size_t other_texts[] = {
    offsetof(struct result, property), offsetof(struct result, policy),
    offsetof(struct result, decision), offsetof(struct result, reason),
    offsetof(struct result, owner),    offsetof(struct result, alias),
    offsetof(struct result, rcode),    offsetof(struct result, dnssec),
    offsetof(struct result, findings),
};

struct ledger *ledger_create(struct fault *fault)
{
    struct ledger *ledger = memory_new(1, sizeof *ledger);
    ledger->sorter = sorter_create(SORTER_MEMORY, fault);
    return ledger;
}

void ledger_destroy(struct ledger *ledger)
{
    sorter_destroy(ledger->sorter);
    buffer_free(&ledger->packed);
    free(ledger);
}

void ledger_add(struct ledger *ledger, const struct result *result)
{
    if (result_is_invalid(result))
        return;
    struct buffer *out = &ledger->packed;
    uint64_t age = htobe64(~(uint64_t)result->checked_at);
    out->size = 0;
    sorter_put_text(out, result->name);
    sorter_put_text(out, result->request);
    buffer_put_char(out, (char)result_is_failure(result));
    buffer_put_bytes(out, &age, sizeof age);
    for (size_t i = 0; i < COUNT_OF(other_texts); i++)
        sorter_put_text(out, *(const struct span *)((const char *)result + other_texts[i]));
    buffer_put(out, result->records);
    sorter_add(ledger->sorter, buffer_span(out));
}

static void unpack(struct span packed, struct ledger_entry *entry)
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

static void choose(struct ledger *ledger, struct span packed)
{
    ledger->packed.size = 0;
    buffer_put(&ledger->packed, packed);
    unpack(buffer_span(&ledger->packed), &ledger->entry);
}

static size_t severity(const struct result *result)
{
    return result->decision.size > 0 ? vocabulary_find(&decision_words, result->decision) : 0;
}

/* `packed` has the entry's name and request. */
static void fold(struct ledger *ledger, struct span packed)
{
    struct ledger_entry repeat;
    unpack(packed, &repeat);
    if (repeat.failed)
        return;
    if (!span_equal(repeat.result.records, ledger->entry.result.records))
        ledger->entry.conflicted = true;
    else if (severity(&repeat.result) > severity(&ledger->entry.result))
        choose(ledger, packed);
}

const struct ledger_entry *ledger_next(struct ledger *ledger)
{
    if (!ledger->ahead.data && !sorter_next(ledger->sorter, &ledger->ahead))
        return NULL;
    choose(ledger, ledger->ahead);
    ledger->entry.conflicted = false;
    size_t key_size = ledger->entry.result.name.size + 1 + ledger->entry.result.request.size + 1;
    while (sorter_next(ledger->sorter, &ledger->ahead)) {
        if (!span_starts_with(ledger->ahead, span_head(buffer_span(&ledger->packed), key_size)))
            return &ledger->entry;
        fold(ledger, ledger->ahead);
    }
    ledger->ahead = SPAN_NONE;
    return &ledger->entry;
}

int ledger_compare(const struct result *a, const struct result *b)
{
    int order = span_compare(a->name, b->name);
    return order ? order : span_compare(a->request, b->request);
}
