/* The feed judges progress by the bytes that were read, and reading takes whole blocks. One of them
 * may be all of a small or packed file, and one line may stand for millions of rows. So the entries
 * of such a file are counted first, and its bytes are then reported in step with the entries. */
#include "scanner/pipeline/list_feed.h"

#include <sys/stat.h>

#include "scanner/pipeline/subject.h"

#define COUNTING_TIME SECOND

enum { SMALL_FILE = 1 << 20, SMALL_FILE_OF_BLOCKS = 16 << 20 };

struct list_feed {
    const struct input_settings *settings;
    void (*prepare)(struct identifier *identifier);
    struct feed *feed;

    usec count_until;
    uint64_t entries;
    double entry_size; /* The share of each in the file's bytes; 0 if they were not counted. */
};

static bool count_entry(void *context, const struct input_entry *entry __attribute__((unused)))
{
    struct list_feed *list = context;
    return ++list->entries % 4096 != 0 || clock_now() < list->count_until;
}

static enum source_wait check_time(void *context, int fd __attribute__((unused)),
                                   int timeout_ms __attribute__((unused)))
{
    return clock_now() < ((struct list_feed *)context)->count_until ? SOURCE_READY
                                                                    : SOURCE_CANCELLED;
}

static void count_entries(struct list_feed *list, const char *path)
{
    struct input_settings settings = *list->settings;
    struct stat file;
    path = strcmp(path, "-") == 0 ? "/proc/self/fd/0" : path; /* Which opens it anew. */
    if (stat(path, &file) != 0 || !S_ISREG(file.st_mode) ||
        file.st_size >
            (settings.prefixes || settings.expand_cidr ? SMALL_FILE_OF_BLOCKS : SMALL_FILE))
        return;
    settings.block_rows = &list->entries;
    list->count_until = clock_now() + COUNTING_TIME;
    struct source_host host = {.context = list, .wait = check_time};
    if (input_read(path, &settings, &host, count_entry, list, &(struct fault){0}) &&
        list->entries > 0)
        list->entry_size = (double)file.st_size / (double)list->entries;
}

static bool on_entry(void *context, const struct input_entry *entry)
{
    struct list_feed *list = context;
    const struct identifier *identifier = &entry->identifier;
    struct identifier prepared;
    if (list->prepare) {
        prepared = *identifier;
        list->prepare(&prepared);
        identifier = &prepared;
    }
    struct span key = identifier->kind == KIND_INVALID ? entry->text : identifier_name(identifier);
    feed_advance(list->feed, list->entry_size);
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
    struct list_feed list = {.settings = settings, .prepare = prepare, .feed = feed};
    struct source_host host = *feed_host(feed);
    if (host.advance)
        count_entries(&list, path);
    host.advance = list.entry_size > 0 ? NULL : host.advance;
    return input_read(path, settings, &host, on_entry, &list, fault);
}
