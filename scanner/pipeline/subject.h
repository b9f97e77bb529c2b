/* Packs an identifier into the item that the reading thread hands to the event loop. */
#pragma once

#include "parsers/model/subject.h"
#include "scanner/pipeline/item.h"

/* Appends the identifier, which was read from `input`, to an item. */
void subject_put(struct buffer *item, struct span input, const struct identifier *identifier);

/* Takes it off again. The subject points into the item. */
struct subject subject_take(struct span *item);
