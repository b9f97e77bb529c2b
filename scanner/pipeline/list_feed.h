/* Feeds the pipeline from lists of identifiers. An item is a subject and then its extra cells. */
#pragma once

#include "parsers/list/input.h"
#include "scanner/pipeline/feed.h"

/* May change an identifier before it gets its row, or end the job with a fault. */
typedef bool identifier_hook(struct identifier *identifier, struct fault *fault);

/* The body of a feed_reader. `prepare`, if not NULL, may change each identifier first. */
bool list_feed_read(const char *path, const struct input_settings *settings,
                    identifier_hook *prepare, struct feed *feed, struct fault *fault);
