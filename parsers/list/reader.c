#include "parsers/list/reader.h"

#include <inttypes.h>

#include "parsers/identifier/address.h"
#include "parsers/identifier/parse.h"

#define PATIENCE (100 * MILLISECOND)

int reader_patience_ms(const struct list_reader *reader)
{
    return (int)(usec_max(0, reader->settle_by - clock_now()) / MILLISECOND);
}

enum source_flow reader_poll(struct list_reader *reader, int timeout_ms, struct span *text)
{
    if (reader->unread.size > 0) {
        *text = reader->unread;
        reader->unread = SPAN_NONE;
        return FLOW_BYTES;
    }
    enum source_flow flow = decoder_poll(reader->decoder, timeout_ms, text, reader->fault);
    if (flow == FLOW_BYTES && reader->settle_by == 0)
        reader->settle_by = clock_now() + PATIENCE;
    return flow;
}

uint64_t reader_line_at(const struct list_reader *reader, const char *position)
{
    struct span before = {reader->sample.data, (size_t)(position - reader->sample.data)};
    return reader->lines_skipped + lines_count(before) + 1;
}

bool reader_each_line(struct list_reader *reader, line_handler *handle, void *context)
{
    struct line_splitter lines = {.count = reader->lines_skipped};
    bool going = true;
    for (struct span text; going && reader_poll(reader, -1, &text) == FLOW_BYTES;)
        going = lines_feed(&lines, text, handle, context);
    going = going && reader_ok(reader) && lines_finish(&lines, handle, context);
    buffer_free(&lines.held);
    return going;
}

static inline bool visit(struct list_reader *reader, const struct input_entry *entry)
{
    if (reader->watch.entries < WATCHED_ENTRIES && !reader->settings->type)
        watch_add(&reader->watch, &entry->identifier);
    return reader->visit(reader->context, entry);
}

bool reader_reject(struct list_reader *reader, struct span text, enum identifier_flaw flaw,
                   const char *problem)
{
    struct input_entry entry = {.text = text_trim(text), .extras = reader->extras};
    identifier_reject(&entry.identifier, flaw, problem);
    return visit(reader, &entry);
}

bool reader_reject_too_long(struct list_reader *reader, const struct record *record)
{
    for (size_t i = 0; i < reader->settings->extra_count; i++)
        reader->extras[i] = SPAN_NONE;
    return reader_reject(reader, text_excerpt(record->text), FLAW_TOO_LONG,
                         reader->settings->type ? "the record is too long"
                                                : "the record is longer than 64 KiB");
}

bool reader_fail(struct list_reader *reader, uint64_t line, const char *problem)
{
    return fault_damage(reader->fault, "%s: line %" PRIu64 ": %s", source_name(reader->source),
                        line, problem);
}

static bool has_host_bits(const struct ip_address *address, size_t host_bits)
{
    for (size_t bit = 0; bit < host_bits; bit++)
        if (address->bytes[address->size - 1 - bit / 8] >> bit % 8 & 1)
            return true;
    return false;
}

static void increment(struct ip_address *address)
{
    for (size_t i = address->size; i-- > 0 && ++address->bytes[i] == 0;)
        continue;
}

static bool emit_prefix(struct list_reader *reader, struct span text, struct ip_address address,
                        size_t host_bits)
{
    if (host_bits > PREFIX_BITS_MAX)
        return reader_reject(reader, text, FLAW_UNSUPPORTED,
                             "the prefix is too large to expand; the limit is an IPv4 /12 or an "
                             "IPv6 /108");
    if (has_host_bits(&address, host_bits))
        return reader_reject(reader, text, FLAW_BAD_IP,
                             "bits are set after the prefix, so either one address or its whole "
                             "network could be meant");

    struct input_entry entry = {.extras = reader->extras};
    char room[ADDRESS_TEXT_MAX];
    for (uint32_t left = UINT32_C(1) << host_bits; left > 0; left--, increment(&address)) {
        entry.text = address_format(&address, room);
        address_identify(&entry.identifier, &address);
        if (!visit(reader, &entry))
            return false;
    }
    return true;
}

/* An identifier from among others is valid or unsupported, and so splits no further. */
static bool emit_several(struct list_reader *reader, struct span text)
{
    bool is_identifier, going = true;
    watch_several(&reader->watch, text);
    for (struct span piece; going && cell_take_piece(&text, &piece, &is_identifier);)
        going = is_identifier
                    ? reader_emit(reader, piece)
                    : reader_reject(reader, piece, FLAW_UNSUPPORTED,
                                    "this stands among identifiers, and is not clearly one");
    return going;
}

/* Why a valid name without a dot is not meant as one in this column, or NULL. */
static const char *doubt_word(const struct column_counts *column, struct span text)
{
    if (column->labels > column->identifiers)
        return NULL;
    if (cell_is_placeholder(text))
        return "this word stands for a missing value; if it is a domain, give it a final dot";
    if (column->identifiers > 0 && cell_heading(NULL, text) == HEADING_NAMES &&
        !span_has(text, '.') && !cell_is_heading_or_tld(text))
        return "this word seems to be a heading; if it is a domain, give it a final dot";
    if (column->addresses > 0 && column->addresses == column->identifiers && !span_has(text, '.'))
        return "a single word stands in a column of addresses";
    return NULL;
}

bool reader_emit(struct list_reader *reader, struct span text)
{
    struct input_entry entry; /* Not zeroed: the name's room is large, and this is the hot path. */
    struct ip_address address;
    size_t host_bits;

    entry.text = text_trim(text);
    entry.extras = reader->extras;
    identifier_parse(&entry.identifier, entry.text);
    if (entry.identifier.flaw == FLAW_UNSUPPORTED && reader->settings->expand_cidr &&
        address_parse_prefix(&address, &host_bits, entry.text))
        return emit_prefix(reader, entry.text, address, host_bits);
    if (entry.identifier.kind == KIND_INVALID && entry.identifier.flaw != FLAW_UNSUPPORTED &&
        cell_has_several(entry.text))
        return emit_several(reader, entry.text);
    if (entry.identifier.kind == KIND_DOMAIN &&
        (entry.text.size <= SPAN("n.a.").size || !span_has(entry.text, '.'))) {
        const char *problem = doubt_word(&reader->column, entry.text);
        if (problem)
            identifier_reject(&entry.identifier, FLAW_EMPTY, problem);
    }
    return visit(reader, &entry);
}

bool reader_emit_cell(struct list_reader *reader, struct span cell)
{
    cell = text_trim(cell);
    if (reader->settings->type)
        return reader->visit(reader->context,
                             &(struct input_entry){.text = cell, .extras = reader->extras});
    if (!span_has(cell, '\n'))
        return reader_emit(reader, cell);
    for (struct span line; span_split(&cell, '\n', &line);)
        if (text_trim(line).size > 0 && !reader_emit(reader, line))
            return false;
    return true;
}
