/* A name's hash picks a counter, and whether to add 1 or -1 to it. Between two sketches the common
 * names cancel out, and each other name adds 1 on average to the sum of squared differences. The
 * counters may wrap, since only their differences matter. */
#include "output/report/sketch.h"

#include <xxhash.h>

#include "parsers/base/text.h"

enum { DIGITS = 4 };

void sketch_add(struct sketch *sketch, struct span name)
{
    uint64_t hash = XXH3_64bits(name.data, name.size);
    uint16_t *counter = &sketch->counters[hash % SKETCH_COUNTERS];
    *counter = (uint16_t)(hash >> 63 ? *counter + 1 : *counter - 1);
}

double sketch_difference(const struct sketch *a, const struct sketch *b)
{
    double sum = 0;
    for (size_t i = 0; i < SKETCH_COUNTERS; i++) {
        double difference = (int16_t)(a->counters[i] - b->counters[i]);
        sum += difference * difference;
    }
    return sum;
}

void sketch_print(const struct sketch *sketch, struct buffer *out)
{
    for (size_t i = 0; i < SKETCH_COUNTERS; i++)
        buffer_printf(out, "%04x", sketch->counters[i]);
}

bool sketch_parse(struct sketch *sketch, struct span text)
{
    if (text.size != (size_t)DIGITS * SKETCH_COUNTERS || !text_is_made_of(text, HEX_DIGITS))
        return false;
    for (size_t i = 0; i < SKETCH_COUNTERS; i++)
        sketch->counters[i] = (uint16_t)text_hex_value(span_skip(text, i * DIGITS), DIGITS);
    return true;
}
