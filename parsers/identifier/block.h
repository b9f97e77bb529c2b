/* Blocks of addresses, and the reverse names that make them up. */
#pragma once

#include "parsers/identifier/address.h"

enum { PREFIX_TEXT_MAX = ADDRESS_TEXT_MAX + 4 };

/* Every address from the first to the last, which are of one family. */
struct address_block {
    struct ip_address first, last;
};

/* Reads ADDRESS/LENGTH, or FIRST-LAST with or without spaces. False if `text` has neither form.
 * `problem` is NULL, or a static sentence: the range is backwards, and `block` must not be used; or
 * the prefix has host bits set, and `block` is its whole network. */
bool block_parse(struct address_block *block, struct span text, const char **problem);

/* Whether `name`, as an identifier has it, is in-addr.arpa, ip6.arpa or below one of them. */
bool block_is_in_reverse_tree(struct span name);

/* Reads such a name. False if its labels are not the octets or nibbles of a prefix. */
bool block_parse_name(struct address_block *block, struct span name);

/* The prefix that such a name stands for, as in `192.0.2.0/24`, written into `room`; or none. */
struct span block_prefix_of_name(struct span name, char room[PREFIX_TEXT_MAX]);

/* Removes the largest prefix that starts `rest`, trying lengths from `*length` up by `step`. Leaves
 * its length in `*length`. False if it was the last. */
bool block_take_prefix(struct address_block *rest, size_t step, size_t *length);

/* Makes `identifier` the first of the fewest reverse names that make up `rest`, none of them for a
 * prefix shorter than `split`, and takes that off. False if it was the last. The roots of the
 * reverse tree, which no climb asks, are never among them. */
bool block_take_name(struct address_block *rest, unsigned split, struct identifier *identifier);

/* How many names that gives, or some number over 2^32. */
uint64_t block_count_names(struct address_block block, unsigned split);
