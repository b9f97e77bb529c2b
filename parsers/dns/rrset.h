/* An RRset is a span that holds each record's RDATA behind its 16-bit length. It has no pointers,
 * so it can be copied as it is. Whoever makes one has checked the RDATA, and readers trust it. */
#pragma once

#include "parsers/base/buffer.h"
#include "parsers/base/cursor.h"

static inline void rrset_add(struct buffer *rrset, struct span rdata)
{
    buffer_put_u16(rrset, (uint16_t)rdata.size);
    buffer_put(rrset, rdata);
}

/* Takes the first record off `rrset`. False if there is none. */
static inline bool rrset_next(struct span *rrset, struct span *rdata)
{
    if (rrset->size == 0)
        return false;
    struct cursor in = cursor_over(*rrset);
    *rdata = cursor_take(&in, cursor_u16(&in));
    *rrset = in.rest;
    return cursor_ok(&in);
}
