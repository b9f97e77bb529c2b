#include "parsers/format/lines.h"

bool lines_feed(struct line_splitter *lines, struct span text, line_handler *handle, void *context)
{
    size_t limit = lines->limit ? lines->limit : RECORD_MAX;
    for (struct span piece; span_split(&text, '\n', &piece);) {
        if (!text.data) {
            record_hold(&lines->held, piece, limit);
            break;
        }
        struct record line = record_end(&lines->held, piece, limit, ++lines->count);
        if (!handle(context, &line))
            return false;
    }
    return true;
}

bool lines_finish(struct line_splitter *lines, line_handler *handle, void *context)
{
    return lines->held.size == 0 || lines_feed(lines, SPAN("\n"), handle, context);
}

bool line_starts_with_error(struct span line)
{
    return text_is_among(text_before(line, ",;|\t"),
                         "#DIV/0! #ERROR! #N/A #NAME? #NULL! #NUM! #REF! #SPILL! #VALUE!");
}

bool line_starts_with_mailbox(struct span text)
{
    struct span word = text_before(text, " \t,;:<(");
    struct span domain = span_skip(word, text_until(word, "@"));
    return span_has(domain, '.');
}

bool line_may_be_row(struct span line)
{
    if (line.size < 2 || (line.data[0] != '#' && line.data[0] != ';'))
        return false;
    struct span rest = span_skip(line, 1);
    struct span first = text_before(rest, ",;|\t");
    if (line.data[0] == ';')
        return !span_starts_with(text_skip(rest, ";"), SPAN(" "));
    return first.size < rest.size &&
           (!text_is_one_of(rest.data[0], " #") || text_is_made_of(first, " 0123456789"));
}

bool line_take(struct span *rest, struct span *line)
{
    while (span_split(rest, '\n', line)) {
        *line = text_trim(*line);
        if (!line_is_skipped(*line))
            return true;
    }
    return false;
}

uint64_t lines_count(struct span text)
{
    uint64_t count = 0;
    for (size_t i = 0; i < text.size; i++)
        count += text.data[i] == '\n';
    return count;
}
