#include "parsers/identifier/block.h"

#include <stdio.h>

static size_t label_bits(const struct ip_address *address)
{
    return address->size == IPV4_SIZE ? 8 : 4;
}

static int compare(const struct ip_address *a, const struct ip_address *b)
{
    return memcmp(a->bytes, b->bytes, a->size);
}

/* Sets the last `host_bits` of `address`. False if any was set before. */
static bool fill_host_bits(struct ip_address *address, size_t host_bits)
{
    unsigned found = 0;
    for (size_t done = 0; done < host_bits; done += 8) {
        uint8_t *byte = &address->bytes[address->size - 1 - done / 8];
        uint8_t mask = (uint8_t)(host_bits - done < 8 ? (1U << (host_bits - done)) - 1 : 0xff);
        found |= *byte & mask;
        *byte |= mask;
    }
    return !found;
}

bool block_parse(struct address_block *block, struct span text, const char **problem)
{
    struct span first;
    size_t host_bits;
    *problem = NULL;
    if (address_parse_prefix(&block->first, &host_bits, text)) {
        block->last = block->first;
        if (!fill_host_bits(&block->last, host_bits))
            *problem = "bits are set after the prefix, so either one address or its whole network "
                       "could be meant";
        struct ip_address mask = {.size = block->first.size};
        fill_host_bits(&mask, host_bits);
        for (size_t i = 0; i < mask.size; i++)
            block->first.bytes[i] &= (uint8_t)~mask.bytes[i];
        return true;
    }
    if (!span_split(&text, '-', &first) || !address_parse(&block->first, text_trim(first)) ||
        !address_parse(&block->last, text_trim(text)) || block->first.size != block->last.size)
        return false;
    if (compare(&block->first, &block->last) > 0)
        *problem = "the range ends before it starts";
    return true;
}

/* The size of an address in the tree whose root it takes off `name`, or 0. */
static size_t take_root(struct span *name)
{
    struct span tree =
        span_is(text_take_last_label(name), "arpa") ? text_take_last_label(name) : SPAN("");
    return span_is(tree, "in-addr") ? IPV4_SIZE : span_is(tree, "ip6") ? IPV6_SIZE : 0;
}

bool block_is_in_reverse_tree(struct span name)
{
    return take_root(&name) > 0;
}

static bool read_name(struct ip_address *first, size_t *length, struct span name)
{
    static const char nibbles[] = "0123456789abcdef";
    *first = (struct ip_address){.size = take_root(&name)};
    for (*length = 0; name.data && *length < 8 * first->size; *length += label_bits(first)) {
        struct span label = text_take_last_label(&name);
        uint64_t value;
        if (first->size == IPV6_SIZE && label.size == 1 && text_is_one_of(label.data[0], nibbles))
            value = (uint64_t)(strchr(nibbles, label.data[0]) - nibbles) << (*length % 8 ? 0 : 4);
        else if (first->size == IPV6_SIZE || !span_to_number(label, UINT8_MAX, &value) ||
                 (label.size > 1 && label.data[0] == '0'))
            return false;
        first->bytes[*length / 8] |= (uint8_t)value;
    }
    return first->size > 0 && !name.data;
}

bool block_parse_name(struct address_block *block, struct span name)
{
    size_t length;
    if (!read_name(&block->first, &length, name))
        return false;
    block->last = block->first;
    return fill_host_bits(&block->last, 8 * block->last.size - length);
}

struct span block_prefix_of_name(struct span name, char room[PREFIX_TEXT_MAX])
{
    struct ip_address first;
    size_t length;
    if (!read_name(&first, &length, name))
        return SPAN_NONE;
    size_t size = address_format(&first, room).size;
    snprintf(room + size, PREFIX_TEXT_MAX - size, "/%zu", length);
    return span_of(room);
}

bool block_take_prefix(struct address_block *rest, size_t step, size_t *length)
{
    struct ip_address end = rest->first;
    while (!fill_host_bits(&end, 8 * end.size - *length) || compare(&end, &rest->last) > 0) {
        end = rest->first;
        *length += step;
    }
    rest->first = end;
    for (size_t i = end.size; i-- > 0 && ++rest->first.bytes[i] == 0;)
        continue;
    return compare(&end, &rest->last) < 0;
}

/* The same for a prefix that has a reverse name, and is no shorter than `split`. */
static bool take_prefix(struct address_block *rest, unsigned split, size_t *length)
{
    size_t step = label_bits(&rest->first);
    *length = split > step ? split : step;
    return block_take_prefix(rest, step, length);
}

bool block_take_name(struct address_block *rest, unsigned split, struct identifier *identifier)
{
    size_t length;
    address_identify(identifier, &rest->first);
    bool goes_on = take_prefix(rest, split, &length);
    struct span name = identifier_name(identifier), label;
    for (; length < 8 * rest->first.size; length += label_bits(&rest->first))
        span_split(&name, '.', &label);
    memmove(identifier->name, name.data, name.size);
    identifier->name_size = name.size;
    identifier->kind = KIND_PREFIX;
    return goes_on;
}

uint64_t block_count_names(struct address_block block, unsigned split)
{
    uint64_t count = 0;
    for (bool goes_on = true; goes_on;) {
        size_t length;
        goes_on = take_prefix(&block, 0, &length);
        size_t bits = split > length ? split - length : 0;
        count += UINT64_C(1) << (bits < 33 ? bits : 33);
    }
    return count;
}
