#include "parsers/input/reading.h"

#include <inttypes.h>

#include "parsers/identifier/address.h"
#include "parsers/identifier/text.h"

#define PATIENCE (100 * MILLISECOND)

int reading_patience_ms(const struct reading *reading)
{
    return (int)(usec_max(0, reading->settle_by - clock_now()) / MILLISECOND);
}

enum source_flow reading_poll(struct reading *reading, int timeout_ms, struct span *text)
{
    if (reading->unread.size > 0) {
        *text = reading->unread;
        reading->unread = SPAN_NONE;
        return FLOW_BYTES;
    }
    enum source_flow flow = decoder_poll(reading->decoder, timeout_ms, text, reading->fault);
    if (flow == FLOW_BYTES && reading->settle_by == 0)
        reading->settle_by = clock_now() + PATIENCE;
    return flow;
}

uint64_t reading_line_at(const struct reading *reading, const char *position)
{
    struct span before = {reading->sample.data, (size_t)(position - reading->sample.data)};
    return reading->lines_skipped + lines_count(before) + 1;
}

bool reading_each_line(struct reading *reading, line_handler *handle, void *context)
{
    struct line_splitter lines = {.count = reading->lines_skipped};
    bool going = true;
    for (struct span text; going && reading_poll(reading, -1, &text) == FLOW_BYTES;)
        going = lines_feed(&lines, text, handle, context);
    going = going && reading_ok(reading) && lines_finish(&lines, handle, context);
    buffer_free(&lines.held);
    return going;
}

bool reading_reject(struct reading *reading, struct span text, enum identifier_flaw flaw,
                    const char *problem)
{
    struct input_entry entry = {.text = identifier_trim(text), .extras = reading->extras};
    identifier_reject(&entry.identifier, flaw, problem);
    return reading->visit(reading->context, &entry);
}

bool reading_reject_too_long(struct reading *reading, const struct record *record)
{
    for (size_t i = 0; i < reading->settings->extra_count; i++)
        reading->extras[i] = SPAN_NONE;
    return reading_reject(reading, text_excerpt(record->text), FLAW_TOO_LONG,
                          "the record is longer than 64 KiB");
}

bool reading_fail(struct reading *reading, uint64_t line, const char *problem)
{
    return fault_fail(reading->fault, "%s: line %" PRIu64 ": %s", source_name(reading->source),
                      line, problem);
}

static bool has_host_bits(const struct address *address, size_t host_bits)
{
    for (size_t bit = 0; bit < host_bits; bit++)
        if (address->bytes[address->size - 1 - bit / 8] >> bit % 8 & 1)
            return true;
    return false;
}

static void increment(struct address *address)
{
    for (size_t i = address->size; i-- > 0 && ++address->bytes[i] == 0;)
        continue;
}

static bool emit_prefix(struct reading *reading, struct span text, struct address address,
                        size_t host_bits)
{
    if (host_bits > PREFIX_BITS_MAX)
        return reading_reject(reading, text, FLAW_UNSUPPORTED,
                              "the prefix is too large to expand; the limit is an IPv4 /12 or an "
                              "IPv6 /108");
    if (has_host_bits(&address, host_bits))
        return reading_reject(reading, text, FLAW_BAD_IP,
                              "bits are set after the prefix, so either one address or its whole "
                              "network could be meant");

    struct input_entry entry = {.extras = reading->extras};
    char room[ADDRESS_TEXT_MAX];
    for (uint32_t left = UINT32_C(1) << host_bits; left > 0; left--, increment(&address)) {
        entry.text = address_format(&address, room);
        address_identify(&entry.identifier, &address);
        if (!reading->visit(reading->context, &entry))
            return false;
    }
    return true;
}

bool reading_emit(struct reading *reading, struct span text)
{
    struct input_entry entry; /* Not zeroed: the name's room is large, and this is the hot path. */
    struct address address;
    size_t host_bits;

    entry.text = identifier_trim(text);
    entry.extras = reading->extras;
    identifier_parse(&entry.identifier, entry.text);
    if (entry.identifier.flaw == FLAW_UNSUPPORTED && reading->settings->expand_cidr &&
        address_parse_prefix(&address, &host_bits, entry.text))
        return emit_prefix(reading, entry.text, address, host_bits);
    return reading->visit(reading->context, &entry);
}

bool reading_emit_cell(struct reading *reading, struct span cell)
{
    cell = identifier_trim(cell);
    if (!span_has(cell, '\n'))
        return reading_emit(reading, cell);
    for (struct span line; span_split(&cell, '\n', &line);)
        if (identifier_trim(line).size > 0 && !reading_emit(reading, line))
            return false;
    return true;
}
