/* The identifiers in a file, whatever its container, encoding and layout. Memory does not grow
 * with the file. */
#pragma once

#include "parsers/identifier.h"
#include "parsers/input/source.h"

/* Zeroed settings detect everything. */
struct input_settings {
    const char *format;   /* --input-format */
    const char *encoding; /* --encoding */
    const char *column;   /* --column: a name, or a number from 1 */
    bool expand_cidr;

    /* Further columns whose cells come with each entry, by name or number. */
    const char *const *extra_columns;
    size_t extra_count;
};

/* One row to be. Its spans are valid during the visit. */
struct input_entry {
    struct span text; /* As given, trimmed. Of a record that is too long, its start. */
    struct identifier identifier;
    const struct span *extras; /* One for each extra column; none where the record lacks it. */
};

/* Returns false to stop reading. */
typedef bool input_visitor(void *context, const struct input_entry *entry);

/* Checks the settings that need no file to be judged. */
bool input_check_settings(const struct input_settings *settings, struct fault *fault);

/* Visits every entry of `path` ("-" is standard input) in order. True if it reached the end;
 * false if the visitor stopped it, or with a fault. */
bool input_read(const char *path, const struct input_settings *settings,
                const struct source_host *host, input_visitor *visit, void *context,
                struct fault *fault);
