/* Reads the identifiers in a file of any container, encoding and layout, in bounded memory. */
#pragma once

#include "parsers/list/reader.h"

/* Checks the settings that can be checked without a file. */
bool input_check_settings(const struct input_settings *settings, struct fault *fault);

/* Visits every entry of `path` ("-" is standard input) in order. True if it reached the end;
 * false if the visitor stopped it, or with a fault. */
bool input_read(const char *path, const struct input_settings *settings,
                const struct source_host *host, input_visitor *visit, void *context,
                struct fault *fault);

/* The same for the current member of `source`, from its start: give back with source_unread() what
 * was taken from it. */
bool input_read_member(struct source *source, const struct input_settings *settings,
                       input_visitor *visit, void *context, struct fault *fault);
