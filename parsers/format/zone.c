#include "parsers/format/zone.h"

#include "parsers/base/text.h"

static const char never_closed[] = "a '(' is never closed";

static bool is_gap(char c)
{
    return c == ' ' || c == '\t' || c == '\r';
}

static void flatten(struct zone_splitter *zone, struct span text, uint64_t line)
{
    bool quoted = false, escaped = false;
    for (size_t i = 0; i < text.size && (quoted || escaped || text.data[i] != ';'); i++) {
        char c = text.data[i];
        bool is_parenthesis = !quoted && !escaped && (c == '(' || c == ')');
        if (is_parenthesis && zone->is_open == (c == '(')) {
            zone->problem = zone->is_open ? never_closed : "a ')' closes nothing";
            zone->line = zone->is_open ? zone->line : line;
            return;
        }
        zone->is_open ^= is_parenthesis;
        quoted ^= c == '"' && !escaped;
        escaped = c == '\\' && !escaped;
        if (zone->joined.size <= RECORD_MAX)
            buffer_put_char(&zone->joined, (char)(is_parenthesis ? ' ' : c));
    }
    record_hold(&zone->joined, SPAN(" "), RECORD_MAX);
}

enum split zone_join(struct zone_splitter *zone, const struct record *line, struct record *entry)
{
    struct span text = line->text;
    if (!zone->is_open)
        zone->line = line->line;
    if (zone->is_open || span_has(text, '(') || span_has(text, ')') || span_has(text, ';')) {
        flatten(zone, text, line->line);
        text = SPAN("");
    }
    if (zone->problem || zone->is_open)
        return zone->problem ? SPLIT_BROKEN : SPLIT_NONE;
    *entry = record_end(&zone->joined, text, RECORD_MAX, zone->line);
    return SPLIT_RECORD;
}

bool zone_finish(struct zone_splitter *zone)
{
    if (zone->is_open && !zone->problem)
        zone->problem = never_closed;
    return !zone->problem;
}

struct span zone_take_word(struct span *rest)
{
    size_t start = 0;
    while (start < rest->size && is_gap(rest->data[start]))
        start++;
    size_t end = start;
    for (; end < rest->size; end++) {
        char c = rest->data[end];
        if (c >= 'a') /* One test for most bytes. */
            continue;
        if (is_gap(c) || c == ';')
            break;
        end += c == '\\' && end + 1 < rest->size;
    }
    struct span word = span_skip(span_head(*rest, end), start);
    *rest = span_skip(*rest, end);
    return word;
}

struct zone_record zone_parse(struct span entry)
{
    struct zone_record record = {0};
    if (entry.size > 0 && !is_gap(entry.data[0]))
        record.owner = zone_take_word(&entry);
    record.data = entry;
    if (span_starts_with(record.owner, SPAN("$")))
        return record;
    struct span word = zone_take_word(&entry);
    for (int field = 0; field < 2 && word.size > 0; field++) { /* TTL and class, in any order. */
        if (!ascii_is_digit(word.data[0]) && !text_is_among(word, "IN CH HS CLASS1"))
            break;
        record.has_class = record.has_class || !ascii_is_digit(word.data[0]);
        word = zone_take_word(&entry);
    }
    record.data = entry;
    bool has_data = zone_take_word(&entry).size > 0;
    if (word.size > 0 && text_is_letter(word.data[0]) && !span_has(word, '.') && has_data)
        record.type = word;
    return record;
}

bool zone_next(struct zone_splitter *zone, struct span *text, struct zone_record *record)
{
    for (struct record line = {0}, entry; !zone->problem && span_split(text, '\n', &line.text);) {
        line.line = ++zone->lines;
        if (zone_join(zone, &line, &entry) != SPLIT_RECORD)
            continue;
        *record = zone_parse(entry.text);
        if (record->owner.size > 0 && record->owner.data[0] != '$') {
            zone->owner.size = 0;
            buffer_put(&zone->owner, record->owner);
        }
        record->owner = buffer_span(&zone->owner);
        if (entry.too_long)
            zone->problem = "the record is longer than 64 KiB";
        else if (record->type.size > 0)
            return true;
    }
    zone_finish(zone);
    return false;
}

void zone_free(struct zone_splitter *zone)
{
    buffer_free(&zone->joined);
    buffer_free(&zone->owner);
}
