/* Blocks are sorted by subset, family, first address and prefix length, so that each comes after
 * all that contain it. A stack holds the blocks that contain the current one, and each block takes
 * its size from its parent's. */
#include "output/report/space.h"

#include <math.h>

#include "output/report/parts.h"
#include "output/report/topics.h"
#include "parsers/identifier/block.h"

enum { IPV4_UNIT_BITS = 32, IPV6_UNIT_BITS = 48, DEPTH_MAX = 2 * IPV6_SIZE + 1 };

/* A sorter's entry. It has only bytes, in the order that they sort by. */
struct block {
    struct block_set {
        uint8_t subset_high, subset_low, topic;
    } set;
    uint8_t first[IPV6_SIZE];
    uint8_t length;
    uint8_t last[IPV6_SIZE];
    uint8_t outcome, origin;
    uint8_t has_tag[TAG_UNKNOWN];
};

/* Sizes are doubles since a block may be a fraction of a /48. Whole numbers of units are exact. */
struct sweep {
    struct block stack[DEPTH_MAX];
    double sizes[DEPTH_MAX]; /* Without the more specific blocks seen so far. */
    size_t depth;

    double answered, with_caa, failed, excluded;
    double counts[TAG_UNKNOWN][COLUMN_INHERITED + 1];
};

static enum topic parse_block(struct address_block *addresses, const struct result *result)
{
    if (!span_equal(result->request, request_words.names[REQUEST_PREFIX]) ||
        !block_parse_name(addresses, result->name))
        return TOPIC_COUNT;
    return addresses->first.size == IPV4_SIZE ? TOPIC_SPACE_IPV4 : TOPIC_SPACE_IPV6;
}

enum topic space_topic_of(const struct result *result)
{
    struct address_block addresses;
    return parse_block(&addresses, result);
}

void space_add(struct sorter *blocks, const struct result *result, const struct subsets *subsets)
{
    struct address_block addresses;
    struct caa_record record;
    enum topic topic = parse_block(&addresses, result);
    if (topic == TOPIC_COUNT)
        return;
    struct block block = {.set.topic = (uint8_t)topic,
                          .outcome = (uint8_t)outcome_of(result),
                          .origin = (uint8_t)origin_of(result)};
    for (size_t i = 0; i < addresses.first.size; i++) {
        block.first[i] = addresses.first.bytes[i];
        block.last[i] = addresses.last.bytes[i];
        block.length += (uint8_t)(8 - __builtin_popcount(block.first[i] ^ block.last[i]));
    }
    for (struct span rrset = result->records; caa_next(&rrset, &record);)
        if (caa_tag_of(record.tag) != TAG_UNKNOWN)
            block.has_tag[caa_tag_of(record.tag)] = true;
    for (size_t i = 0; i < subsets->count; i++) {
        block.set.subset_high = (uint8_t)(subsets->numbers[i] >> 8);
        block.set.subset_low = (uint8_t)subsets->numbers[i];
        sorter_add(blocks, (struct span){(const char *)&block, sizeof block});
    }
}

static void pop(struct sweep *sweep)
{
    const struct block *block = &sweep->stack[--sweep->depth];
    double size = sweep->sizes[sweep->depth];
    if (block->outcome >= OUTCOME_FAILED) {
        *(block->outcome == OUTCOME_FAILED ? &sweep->failed : &sweep->excluded) += size;
        return;
    }
    sweep->answered += size;
    sweep->with_caa += outcome_has_caa(block->outcome) ? size : 0;
    for (enum caa_tag tag = 0; tag < TAG_UNKNOWN; tag++) {
        if (block->has_tag[tag]) {
            sweep->counts[tag][COLUMN_TOTAL] += size;
            sweep->counts[tag][block->origin] += size;
        }
    }
}

static void push(struct sweep *sweep, const struct block *block)
{
    int unit_bits = block->set.topic == TOPIC_SPACE_IPV4 ? IPV4_UNIT_BITS : IPV6_UNIT_BITS;
    double size = ldexp(1, unit_bits - block->length);
    while (sweep->depth > 0 &&
           memcmp(sweep->stack[sweep->depth - 1].last, block->first, sizeof block->first) < 0)
        pop(sweep);
    if (sweep->depth > 0)
        sweep->sizes[sweep->depth - 1] -= size;
    sweep->stack[sweep->depth] = *block;
    sweep->sizes[sweep->depth++] = size;
}

static uint64_t whole_units(double size)
{
    return (uint64_t)llround(size);
}

static void finish(struct sweep *sweep, struct block_set set, struct report *whole)
{
    struct report *report = parts_report(whole, (size_t)set.subset_high << 8 | set.subset_low);
    struct figure *figure = &report->figures[REQUEST_PREFIX][set.topic];
    while (sweep->depth > 0)
        pop(sweep);
    report->space[set.topic] = (struct space_totals){.answered = whole_units(sweep->answered),
                                                     .with_caa = whole_units(sweep->with_caa),
                                                     .failed = whole_units(sweep->failed),
                                                     .excluded = whole_units(sweep->excluded)};
    for (struct line *line = figure->lines; line < figure->lines + figure->count; line++) {
        const double *counts = sweep->counts[caa_tag_of(span_of(line->word))];
        for (enum figure_column column = COLUMN_TOTAL; column <= COLUMN_INHERITED; column++)
            line->counts[column] = whole_units(counts[column]);
    }
    figure_finish(figure, figure->count);
}

void space_count(struct sorter *blocks, struct report *report)
{
    struct span entry;
    for (bool more = sorter_next(blocks, &entry); more;) {
        struct sweep sweep = {0};
        struct block block;
        do {
            memcpy(&block, entry.data, sizeof block);
            push(&sweep, &block);
            more = sorter_next(blocks, &entry);
        } while (more && memcmp(entry.data, &block.set, sizeof block.set) == 0);
        finish(&sweep, block.set, report);
    }
}
