#include "scanner/pipeline/subject.h"

void subject_put(struct buffer *item, struct span input, const struct identifier *identifier)
{
    buffer_put_char(item, (char)identifier->kind);
    if (identifier->kind == KIND_INVALID) {
        buffer_put_char(item, (char)identifier->flaw);
        buffer_put_bytes(item, &identifier->problem, sizeof identifier->problem);
    } else {
        item_put(item, identifier_name(identifier));
    }
    item_put(item, input);
}

struct subject subject_take(struct span *item)
{
    struct subject subject = {.kind = item_take_byte(item)};
    if (subject.kind == KIND_INVALID) {
        subject.flaw = item_take_byte(item);
        item_take_bytes(item, &subject.problem, sizeof subject.problem);
    } else {
        subject.name = item_take(item);
    }
    subject.input = item_take(item);
    return subject;
}
