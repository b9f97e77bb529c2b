/* Feeds the pipeline from lists of identifiers. An item is a subject and then its extra cells. */
#pragma once

#include "parsers/list/input.h"
#include "scanner/pipeline/feed.h"

/* The body of a feed_reader. `prepare`, if not NULL, may change each identifier first. */
bool list_feed_read(const char *path, const struct input_settings *settings,
                    void (*prepare)(struct identifier *identifier), struct feed *feed,
                    struct fault *fault);
