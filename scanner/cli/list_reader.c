#include "scanner/cli/list_reader.h"

#include "scanner/subject.h"

struct reading {
    const struct input_settings *settings;
    void (*prepare)(struct identifier *identifier);
    struct feed *feed;
};

static bool on_entry(void *context, const struct input_entry *entry)
{
    const struct reading *reading = context;
    const struct identifier *identifier = &entry->identifier;
    struct identifier prepared;
    if (reading->prepare) {
        prepared = *identifier;
        reading->prepare(&prepared);
        identifier = &prepared;
    }
    if (feed_wants(reading->feed,
                   identifier->kind == KIND_INVALID ? entry->text : identifier_name(identifier))) {
        struct buffer *item = feed_begin_item(reading->feed);
        subject_put(item, entry->text, identifier);
        for (size_t i = 0; i < reading->settings->extra_count; i++)
            item_put(item, entry->extras[i]);
        feed_end_item(reading->feed);
    }
    return feed_goes_on(reading->feed);
}

bool list_reader_feed(const char *path, const struct input_settings *settings,
                      void (*prepare)(struct identifier *identifier), struct feed *feed,
                      struct fault *fault)
{
    struct reading reading = {settings, prepare, feed};
    return input_read(path, settings, feed_host(feed), on_entry, &reading, fault);
}
