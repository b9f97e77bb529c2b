/* A row's `detail`, which may hold several sentences. */
#pragma once

#include "parsers/base/buffer.h"

/* Starts another sentence, and returns the buffer to write it to. */
static inline struct buffer *detail_next(struct buffer *detail)
{
    buffer_put_string(detail, detail->size > 0 ? "; " : "");
    return detail;
}
