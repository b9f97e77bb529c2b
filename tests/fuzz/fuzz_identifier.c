#include <stdlib.h>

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

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const enum identifier_kind kinds[] = {KIND_EMAIL, KIND_DOMAIN, KIND_IP};
    struct span text = {(const char *)data, size};
    struct identifier identifier;

    identifier_parse(&identifier, text);
    check(&identifier);
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        identifier_parse_exact(&identifier, kinds[i], text);
        check(&identifier);
    }
    return 0;
}
