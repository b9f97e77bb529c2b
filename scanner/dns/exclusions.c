/* An entry is kept as a hash of 64 bits, so a million take 16 MiB. A false match, which only holds
 * a name back, comes once in 10^13 tests. */
#include "scanner/dns/exclusions.h"

#include <stdlib.h>
#include <xxhash.h>

#include "parsers/base/memory.h"
#include "parsers/base/random.h"
#include "parsers/dns/name.h"
#include "parsers/identifier/block.h"
#include "parsers/identifier/domain.h"
#include "scanner/dns/address.h"

struct exclusions {
    uint64_t seed;
    uint64_t *slots; /* 0 for an empty one. At most half are taken. */
    size_t slot_count, count;
    bool has_length[2][8 * IPV6_SIZE + 1]; /* For IPv4 and for IPv6. */
};

static uint64_t *slot_of(const struct exclusions *list, uint64_t hash)
{
    size_t at = (size_t)(hash >> 1) & (list->slot_count - 1);
    while (list->slots[at] && list->slots[at] != hash)
        at = (at + 1) & (list->slot_count - 1);
    return &list->slots[at];
}

static void add(struct exclusions *list, uint64_t hash)
{
    if (++list->count > list->slot_count / 2) {
        uint64_t *old = list->slots;
        list->slots = memory_new(list->slot_count *= 2, sizeof hash);
        for (size_t i = 0; i < list->slot_count / 2; i++)
            if (old[i])
                *slot_of(list, old[i]) = old[i];
        free(old);
    }
    *slot_of(list, hash) = hash;
}

static uint64_t hash_name(const struct exclusions *list, struct span name)
{
    return XXH3_64bits_withSeed(name.data, name.size, list->seed) | 1;
}

static uint64_t hash_prefix(const struct exclusions *list, struct ip_address address, size_t length)
{
    if (length % 8)
        address.bytes[length / 8] &= (uint8_t)(0xFF00 >> length % 8);
    uint64_t seed = list->seed + 256 * address.size + length;
    return XXH3_64bits_withSeed(address.bytes, (length + 7) / 8, seed) | 1;
}

static void add_block(struct exclusions *list, struct address_block rest)
{
    for (bool more = true; more;) {
        struct ip_address first = rest.first;
        size_t length = 0;
        more = block_take_prefix(&rest, 1, &length);
        list->has_length[first.size == IPV6_SIZE][length] = true;
        add(list, hash_prefix(list, first, length));
    }
}

/* A prefix with host bits set excludes its whole network, which is the safer reading. */
static bool add_entry(struct exclusions *list, struct span text)
{
    struct address_block block;
    struct identifier domain;
    const char *problem;
    if (address_parse(&block.first, text)) {
        add_block(list, (struct address_block){.first = block.first, .last = block.first});
        return true;
    }
    if (block_parse(&block, text, &problem) && (!problem || span_has(text, '/'))) {
        add_block(list, block);
        return true;
    }
    if (!domain_read(&domain, text, FLAW_BAD_DOMAIN))
        return false;
    struct span name = identifier_name(&domain);
    add(list, hash_name(list, name));
    return !text_is_made_of(name_step_down(name, 0), "0123456789-"); /* A mistyped address. */
}

struct exclusions_file {
    struct exclusions *list;
    const char *path;
    struct fault *fault;
};

static void add_line(void *context, struct span line, size_t number)
{
    struct exclusions_file *file = context;
    if (!add_entry(file->list, line))
        fault_usage(
            file->fault,
            "%s, line %zu: \"%.*s\" is no domain, address, prefix or range; put one on each line, such as example.com or 192.0.2.0/24",
            file->path, number, SPAN_ARG(text_excerpt(line)));
}

bool exclusions_read(struct exclusions **list, const char *path, struct fault *fault)
{
    if (!*list) {
        *list = memory_new(1, sizeof **list);
        **list = (struct exclusions){
            .seed = random_u64(), .slots = memory_new(2, sizeof(uint64_t)), .slot_count = 2};
    }
    return address_file_read(path, add_line,
                             &(struct exclusions_file){.list = *list, .path = path, .fault = fault},
                             fault);
}

void exclusions_destroy(struct exclusions *list)
{
    if (list)
        free(list->slots);
    free(list);
}

static bool holds_block(const struct exclusions *list, const struct address_block *block)
{
    for (size_t length = 0; length <= 8 * block->first.size; length++) {
        if (!list->has_length[block->first.size == IPV6_SIZE][length])
            continue;
        uint64_t hash = hash_prefix(list, block->first, length);
        if (*slot_of(list, hash) && hash == hash_prefix(list, block->last, length))
            return true;
    }
    return false;
}

bool exclusions_match_address(const struct exclusions *list, const struct ip_address *address)
{
    return list && holds_block(list, &(struct address_block){*address, *address});
}

bool exclusions_match_name(const struct exclusions *list, struct span name)
{
    struct address_block block;
    if (list && block_is_in_reverse_tree(name) && block_parse_name(&block, name) &&
        holds_block(list, &block))
        return true;
    for (; list && name.size > 0; name = name_parent(name))
        if (*slot_of(list, hash_name(list, name)))
            return true;
    return false;
}
