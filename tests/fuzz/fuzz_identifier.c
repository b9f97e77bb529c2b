#include <stdlib.h>

#include "parsers/identifier/block.h"
#include "parsers/identifier/parse.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* A name that was accepted must be one that reads as itself. */
static void check(const struct identifier *identifier)
{
    struct span name = identifier_name(identifier);
    struct identifier again;
    if (identifier->kind == KIND_INVALID) {
        if (identifier->flaw == FLAW_NONE || !identifier->problem || name.size > 0)
            abort();
        return;
    }
    identifier_parse_exact(&again, KIND_DOMAIN, name);
    if (identifier->flaw != FLAW_NONE || again.kind != KIND_DOMAIN ||
        !span_equal(identifier_name(&again), name) ||
        (identifier->kind == KIND_EMAIL) != (identifier->local_part.size > 0))
        abort();
}

/* A block has as many names as were counted, and each reads as a block that starts in its place. */
static void check_block(struct address_block rest)
{
    for (uint64_t left = block_count_names(rest, 0); left > 0; left--) {
        struct ip_address first = rest.first;
        struct identifier identifier;
        struct address_block part;
        if (block_take_name(&rest, 0, &identifier) != (left > 1) ||
            !block_parse_name(&part, identifier_name(&identifier)) ||
            memcmp(part.first.bytes, first.bytes, first.size) != 0)
            abort();
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const enum identifier_kind kinds[] = {KIND_EMAIL, KIND_DOMAIN, KIND_IP};
    struct span text = {(const char *)data, size};
    struct identifier identifier;
    struct address_block block;
    const char *problem;

    if (block_parse_name(&block, text) || (block_parse(&block, text, &problem) && !problem))
        check_block(block);
    identifier_parse(&identifier, text);
    check(&identifier);
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        identifier_parse_exact(&identifier, kinds[i], text);
        check(&identifier);
    }
    return 0;
}
