/* An identifier as the pipeline carries it from the reading thread to its row. */
#pragma once

#include "parsers/identifier/identifier.h"
#include "scanner/pipeline/item.h"

struct subject {
    enum identifier_kind kind;
    enum identifier_flaw flaw;
    const char *problem;
    struct span input;
    struct span name;
};

/* Appends the identifier, which was read from `input`, to an item. */
void subject_put(struct buffer *item, struct span input, const struct identifier *identifier);

/* Takes it off again. The subject points into the item. */
struct subject subject_take(struct span *item);
