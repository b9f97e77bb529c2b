#include "scanner/pipeline/list_feed.h"

#include "scanner/pipeline/subject.h"

struct list_feed {
    const struct input_settings *settings;
    void (*prepare)(struct identifier *identifier);
    struct feed *feed;
};

static bool on_entry(void *context, const struct input_entry *entry)
{
    const struct list_feed *list = context;
    const struct identifier *identifier = &entry->identifier;
    struct identifier prepared;
    if (list->prepare) {
        prepared = *identifier;
        list->prepare(&prepared);
        identifier = &prepared;
    }
    struct span key = identifier->kind == KIND_INVALID ? entry->text : identifier_name(identifier);
    if (feed_wants_keyed(list->feed, entry->text, key)) {
        struct buffer *item = feed_begin_item(list->feed);
        subject_put(item, entry->text, identifier);
        for (size_t i = 0; i < list->settings->extra_count; i++)
            item_put(item, entry->extras[i]);
        feed_end_item(list->feed);
    }
    return feed_goes_on(list->feed);
}

bool list_feed_read(const char *path, const struct input_settings *settings,
                    void (*prepare)(struct identifier *identifier), struct feed *feed,
                    struct fault *fault)
{
    struct list_feed list = {settings, prepare, feed};
    return input_read(path, settings, feed_host(feed), on_entry, &list, fault);
}
