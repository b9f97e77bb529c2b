/* Each string that is not empty is packed as its index, its size and its bytes. */
#include "scanner/cache/answer_strings.h"

static const size_t offsets[] = {
    offsetof(struct answer, alias),         offsetof(struct answer, cause),
    offsetof(struct answer, trace),         offsetof(struct answer, name_servers),
    offsetof(struct answer, operator_name), offsetof(struct answer, server),
    offsetof(struct answer, variants),
};

static __attribute__((noinline)) void pack(size_t index, struct span string, struct buffer *packed)
{
    uint32_t size = (uint32_t)string.size;
    buffer_put_char(packed, (char)index);
    buffer_put_bytes(packed, &size, sizeof size);
    buffer_put(packed, string);
}

void answer_strings_pack(const struct answer *answer, struct buffer *packed)
{
    packed->size = 0;
    for (size_t i = 0; i < COUNT_OF(offsets); i++) {
        const struct span *string = (const struct span *)((const char *)answer + offsets[i]);
        if (string->size > 0)
            pack(i, *string, packed);
    }
}

void answer_strings_unpack(struct span packed, struct answer *answer)
{
    while (packed.size > 0) {
        struct span *string = (struct span *)((char *)answer + offsets[(uint8_t)packed.data[0]]);
        uint32_t size;
        memcpy(&size, packed.data + 1, sizeof size);
        *string = (struct span){packed.data + 1 + sizeof size, size};
        packed = span_skip(packed, 1 + sizeof size + size);
    }
}
