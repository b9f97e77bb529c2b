/* Classifies stored rows, and packs them into bytes that sort. */
#include "output/results/result.h"

#include <endian.h>
#include <inttypes.h>
#include <xxhash.h>

#include "output/results/sorter.h"
#include "parsers/dns/caa.h"
#include "parsers/dns/rrset.h"

static const struct span requests[REQUEST_OTHER] = {
    [REQUEST_SMIME] = SPAN_INIT("smime"),       [REQUEST_TLS] = SPAN_INIT("tls"),
    [REQUEST_WILDCARD] = SPAN_INIT("wildcard"), [REQUEST_IP] = SPAN_INIT("ip"),
    [REQUEST_PREFIX] = SPAN_INIT("prefix"),
};

const struct vocabulary request_words = {.names = requests, .count = REQUEST_OTHER};

struct span result_request(struct span kind, struct span property)
{
    switch (vocabulary_find(&kind_words, kind)) {
    case KIND_EMAIL:
        return requests[REQUEST_SMIME];
    case KIND_WILDCARD: /* Its property changes with its records, and so cannot be the key. */
        return requests[REQUEST_WILDCARD];
    case KIND_IP:
        return requests[REQUEST_IP];
    case KIND_PREFIX:
        return requests[REQUEST_PREFIX];
    case KIND_DOMAIN:
        if (caa_tag_of(property) == TAG_ISSUEMAIL)
            return requests[REQUEST_SMIME];
        return caa_tag_of(property) == TAG_ISSUE ? requests[REQUEST_TLS] : property;
    default:
        return kind;
    }
}

bool result_is_invalid(const struct result *result)
{
    return span_equal(result->policy, policy_words.names[POLICY_INVALID]);
}

bool result_is_failure(const struct result *result)
{
    size_t policy = vocabulary_find(&policy_words, result->policy);
    return policy == POLICY_ERROR || (policy == POLICY_COUNT && result->records.size == 0 &&
                                      result->command == RESULT_OF_SCAN);
}

bool result_is_excluded(const struct result *result)
{
    return span_equal(result->reason, reason_words.names[REASON_EXCLUDED]);
}

bool result_is_uncorroborated(const struct result *result)
{
    return span_equal(result->reason, reason_words.names[REASON_NOT_CORROBORATED]);
}

bool result_mx_failed(const struct result *result)
{
    return span_equal(result->mail, mail_words.names[MAIL_ERROR]);
}

bool result_is_incomplete(const struct result *result)
{
    return result_is_failure(result) || result_is_uncorroborated(result) ||
           result_mx_failed(result) || result->smimea_failed;
}

bool permit_has_expired(enum decision decision, time_t valid_until, time_t time)
{
    return (decision == DECISION_PERMIT || decision == DECISION_CONDITIONAL) && valid_until <= time;
}

bool result_has_expired(const struct result *result, time_t time)
{
    size_t decision = vocabulary_find(&decision_words, result->decision);
    return permit_has_expired((enum decision)decision, result->valid_until, time);
}

struct stored_column *result_column(const struct result *result, struct span name)
{
    for (size_t i = 0; i < result->column_count; i++)
        if (!result->columns[i].is_kept && span_equal(result->columns[i].name, name))
            return &result->columns[i];
    return NULL;
}

bool result_require_number(const struct result *result, const char *path, struct fault *fault)
{
    return (result->number > 0 && result->input.data) ||
           fault_fail(
               fault,
               "%s: line %" PRIu64
               " has no number in \"row\", or no \"input\"; give the file that caascan wrote",
               path, result->line);
}

/* Only printable ASCII counts, because the formats store other bytes in different ways. */
uint64_t row_identity(struct span input, struct span name, struct buffer *scratch)
{
    scratch->size = 0;
    char *plain = buffer_reserve(scratch, input.size);
    for (size_t i = 0; i < input.size; i++)
        if (input.data[i] > ' ' && input.data[i] <= '~')
            plain[scratch->size++] = input.data[i];
    return XXH3_64bits_withSeed(plain, scratch->size, XXH3_64bits(name.data, name.size)) | 1;
}

int result_compare(const struct result *a, const struct result *b)
{
    int order = span_compare(a->name, b->name);
    return order ? order : span_compare(a->request, b->request);
}

static const size_t other_texts[] = {
    offsetof(struct result, property), offsetof(struct result, policy),
    offsetof(struct result, decision), offsetof(struct result, reason),
    offsetof(struct result, owner),    offsetof(struct result, alias),
    offsetof(struct result, rcode),    offsetof(struct result, dnssec),
    offsetof(struct result, findings), offsetof(struct result, failed_ancestor),
};

static void put_u64(struct buffer *out, uint64_t number)
{
    buffer_put_bytes(out, &(uint64_t){htobe64(number)}, sizeof number);
}

static uint64_t take_u64(struct cursor *in)
{
    uint64_t high = cursor_u32(in);
    return high << 32 | cursor_u32(in);
}

struct span result_pack(const struct result *result, struct buffer *storage)
{
    storage->size = 0;
    sorter_put_text(storage, result->name);
    sorter_put_text(storage, result->request);
    put_u64(storage, result->number);
    buffer_put_char(storage, (char)result_is_failure(result));
    put_u64(storage, ~(uint64_t)result->checked_at);
    buffer_put_char(storage, (char)(result_is_uncorroborated(result) + result_mx_failed(result)));
    for (size_t i = 0; i < COUNT_OF(other_texts); i++)
        sorter_put_text(storage, *(const struct span *)((const char *)result + other_texts[i]));
    buffer_put(storage, result->records);
    rrset_add(storage, SPAN(""));
    if (result->decision.size > 0)
        put_u64(storage, (uint64_t)result->valid_until);
    sorter_put_text(storage, result->mail);
    sorter_put_text(storage, result->group);
    for (size_t i = 0; i < result->subsets.count; i++)
        buffer_put_u16(storage, result->subsets.numbers[i]);
    return buffer_span(storage);
}

void result_unpack(struct result *result, struct span packed, struct buffer *storage)
{
    storage->size = result->subsets.count = 0;
    result->command = RESULT_OF_SCAN;
    result->smimea_failed = false;
    buffer_put(storage, packed);
    struct cursor in = cursor_over((struct span){storage->data, storage->size});
    result->name = sorter_take_text(&in);
    result->request = sorter_take_text(&in);
    result->number = take_u64(&in);
    cursor_u8(&in); /* This byte and the one after the time serve only the order. */
    result->checked_at = (time_t)~take_u64(&in);
    cursor_u8(&in);
    for (size_t i = 0; i < COUNT_OF(other_texts); i++)
        *(struct span *)((char *)result + other_texts[i]) = sorter_take_text(&in);
    result->records = span_head(in.rest, 0);
    for (size_t size; (size = cursor_u16(&in)) > 0; cursor_take(&in, size))
        result->records.size += sizeof(uint16_t) + size;
    result->valid_until = result->decision.size > 0 ? (time_t)take_u64(&in) : 0;
    result->mail = sorter_take_text(&in);
    result->group = sorter_take_text(&in);
    while (in.rest.size > 0)
        result->subsets.numbers[result->subsets.count++] = cursor_u16(&in);
}
