#include "parsers/list/extent.h"

#include "parsers/identifier/block.h"
#include "parsers/list/cell.h"

/* False if there is no such address. */
static bool find_last(struct ip_address *address, struct span count)
{
    uint64_t carry;
    if (!span_to_number(count, UINT64_C(1) << 32, &carry) || carry-- == 0)
        return false;
    for (size_t i = address->size; i-- > 0; carry >>= 8) {
        carry += address->bytes[i];
        address->bytes[i] = (uint8_t)carry;
    }
    return carry == 0;
}

struct span extent_join(struct buffer *room, struct span first, enum extent extent,
                        struct span next)
{
    struct ip_address address;
    char last[ADDRESS_TEXT_MAX];
    if (!address_parse(&address, first))
        return first;
    next = text_trim(next);
    if (extent != EXTENT_LAST && span_ends_with(next, SPAN(".0"))) /* As pandas may write it. */
        next.size -= 2;
    if (extent == EXTENT_COUNT && address.size == IPV6_SIZE)
        extent = EXTENT_LENGTH;
    if (extent == EXTENT_COUNT)
        next = find_last(&address, next) ? address_format(&address, last) : SPAN_NONE;
    if (extent == EXTENT_LENGTH)
        text_take_prefix(&next, SPAN("/"));
    room->size = 0;
    buffer_put(room, first);
    buffer_put_char(room, extent == EXTENT_LENGTH ? '/' : '-');
    buffer_put(room, next);
    return cell_is_block(buffer_span(room)) ? buffer_span(room) : SPAN_NONE;
}

/* Whether it is one prefix within a /24, of four addresses or more, or else whole /24s. */
static bool is_aligned(const struct address_block *block)
{
    size_t end = block->first.size - 1;
    unsigned hosts = block->first.bytes[end] ^ block->last.bytes[end];
    return hosts >= 3 && !(hosts & (hosts + 1)) && !(block->first.bytes[end] & hosts) &&
           (hosts == UINT8_MAX || memcmp(block->first.bytes, block->last.bytes, end) == 0);
}

void extent_count(size_t fits[EXTENT_KINDS], struct span first, struct span next)
{
    struct buffer room = {0};
    for (enum extent extent = EXTENT_LENGTH; extent < EXTENT_KINDS; extent++) {
        struct address_block block;
        const char *problem;
        struct span text = extent_join(&room, text_trim(first), extent, next);
        fits[extent] += text.data && text.data == room.data &&
                        block_parse(&block, text, &problem) && !problem &&
                        (extent == EXTENT_LENGTH || is_aligned(&block));
    }
    buffer_free(&room);
}
