/* Reads a block of addresses from two cells: its first address, and its length, count or end. */
#pragma once

#include "parsers/base/buffer.h"

/* Registries count only IPv4 addresses. For IPv6, the same column has a length. */
enum extent { EXTENT_NONE, EXTENT_LENGTH, EXTENT_COUNT, EXTENT_LAST, EXTENT_KINDS };

/* The block as a prefix or range, written into `room`; none if `next` is no such extent.
 * If `first` is no address, it is left as it is. */
struct span extent_join(struct buffer *room, struct span first, enum extent extent,
                        struct span next);

/* Adds one to each kind in `fits` by which the cells make a block such as networks have. A port or
 * a count of hits beside an address seldom does. */
void extent_count(size_t fits[EXTENT_KINDS], struct span first, struct span next);
