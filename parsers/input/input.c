#include "parsers/input/input.h"

#include <stdlib.h>

#include "parsers/buffer.h"
#include "parsers/memory.h"

bool input_check_settings(const struct input_settings *settings, struct fault *fault)
{
    if (settings->format && strcmp(settings->format, "list") != 0)
        return fault_usage(fault, "--input-format: \"%s\" is not list", settings->format);
    return true;
}

static bool visit_line(struct span line, struct input_entry *entry, input_visitor *visit,
                       void *context)
{
    entry->text = identifier_trim(line);
    if (entry->text.size == 0 || entry->text.data[0] == '#')
        return true;
    identifier_parse(&entry->identifier, entry->text);
    return visit(context, entry);
}

bool input_read(const char *path, const struct input_settings *settings,
                const struct source_host *host, input_visitor *visit, void *context,
                struct fault *fault)
{
    struct source *source = source_open(path, host, fault);
    if (!source)
        return false;
    struct span *extras = memory_new(settings->extra_count, sizeof *extras);
    struct input_entry entry = {.extras = extras};
    struct buffer partial = {0};
    bool going = true;

    for (struct span bytes, line; going && source_read(source, &bytes, fault);) {
        while (going && span_split(&bytes, '\n', &line)) {
            if (partial.size > 0 || !bytes.data) {
                if (partial.size <= IDENTIFIER_MAX)
                    buffer_put(&partial, line);
                line = buffer_span(&partial);
            }
            if (bytes.data) {
                going = visit_line(line, &entry, visit, context);
                partial.size = 0;
            }
        }
    }
    going = going && fault->kind == FAULT_NONE &&
            visit_line(buffer_span(&partial), &entry, visit, context);
    buffer_free(&partial);
    free(extras);
    source_close(source);
    return going;
}
