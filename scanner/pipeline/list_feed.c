/* The feed measures progress in bytes read. That is too coarse for a small or compressed file,
 * which may be one block, or where a line stands for millions of rows. So the entries of such a
 * file are counted in a separate pass, once the job has run for long enough to need a forecast. */
#include "scanner/pipeline/list_feed.h"

#include <sys/stat.h>

#include "scanner/pipeline/subject.h"

#define COUNTING_TIME SECOND

enum { SMALL_FILE = 1 << 20, SMALL_FILE_OF_BLOCKS = 16 << 20, ENTRIES_PER_NOTE = 32 };

struct list_feed {
    const struct input_settings *settings;
    identifier_hook *prepare;
    struct fault *fault;
    struct feed *feed;

    const char *to_count; /* The path of a small file, until it has been counted. */
    usec count_until;
    uint64_t entries; /* 0 unless it has been. */
    uint64_t entries_read;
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

static bool is_small(const char *path, const struct input_settings *settings)
{
    struct stat file;
    return stat(path, &file) == 0 && S_ISREG(file.st_mode) &&
           file.st_size <=
               (settings->prefixes || settings->expand_cidr ? SMALL_FILE_OF_BLOCKS : SMALL_FILE);
}

static void count_entries(struct list_feed *list)
{
    struct input_settings settings = *list->settings;
    struct source_host host = {.context = list, .wait = check_time};
    settings.block_rows = &list->entries;
    list->count_until = clock_now() + COUNTING_TIME;
    if (!input_read(list->to_count, &settings, &host, count_entry, list, &(struct fault){0}))
        list->entries = 0;
    list->to_count = NULL;
}

static void note_share(struct list_feed *list)
{
    if (list->to_count && feed_wants_forecast(list->feed))
        count_entries(list);
    feed_set_share(list->feed, list->to_count  ? 0
                               : list->entries ? (double)list->entries_read / (double)list->entries
                                               : SHARE_BY_BYTES);
}

static bool on_entry(void *context, const struct input_entry *entry)
{
    struct list_feed *list = context;
    const struct identifier *identifier = &entry->identifier;
    struct identifier prepared;
    if (list->prepare) {
        prepared = *identifier;
        if (!list->prepare(&prepared, list->fault))
            return false;
        identifier = &prepared;
    }
    struct span key = identifier->kind == KIND_INVALID ? entry->text : identifier_name(identifier);
    if (list->entries_read++ % ENTRIES_PER_NOTE == 0)
        note_share(list);
    if (feed_wants_keyed(list->feed, entry->text, key)) {
        struct buffer *item = feed_begin_item(list->feed);
        subject_put(item, entry->text, identifier);
        if (list->settings->with_delegations)
            item_put(item, entry->name_servers);
        for (size_t i = 0; i < list->settings->extra_count; i++)
            item_put(item, entry->extras[i]);
        feed_end_item(list->feed);
    }
    return feed_should_continue(list->feed);
}

bool list_feed_read(const char *path, const struct input_settings *settings,
                    identifier_hook *prepare, struct feed *feed, struct fault *fault)
{
    struct list_feed list = {
        .settings = settings, .prepare = prepare, .fault = fault, .feed = feed};
    const char *anew = strcmp(path, "-") == 0 ? "/proc/self/fd/0" : path;
    list.to_count = is_small(anew, settings) ? anew : NULL;
    return input_read(path, settings, feed_host(feed), on_entry, &list, fault) && !fault->kind;
}
