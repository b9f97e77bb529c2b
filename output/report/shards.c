#include "output/report/shards.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "output/format/formats.h"
#include "output/format/json_values.h"

enum { MISSING_WORDS_MAX = 1000 };

struct shard_summary {
    dev_t device;
    ino_t inode;
    uint64_t index, count; /* From 1; both are 0 for a scan without --shard. */
    uint64_t rows;
    bool is_retry; /* A second pass does not show that its shard is there. */
    char *output;  /* Without its folder, since results are moved. Empty for standard output. */
};

void shards_free(struct shards *shards)
{
    for (size_t i = 0; i < shards->summary_count; i++)
        free(shards->summaries[i].output);
    for (size_t i = 0; i < shards->found.count; i++)
        free((char *)shards->found.items[i]);
    free(shards->summaries);
    free((void *)shards->results.items);
    free((void *)shards->found.items);
}

/* NULL unless the file is one JSON object. Damage is left for the reader of results to report. */
static json_t *read_object(const char *path)
{
    struct fault ignored = {0};
    json_error_t error;
    struct source *source = source_open(path, NULL, &ignored);
    if (!source)
        return NULL;
    json_t *object =
        source_next_member(source, &ignored) ? json_read_object(source, &error, &ignored) : NULL;
    if (object && source_next_member(source, &ignored)) { /* An archive of more than this. */
        json_decref(object);
        object = NULL;
    }
    source_close(source);
    return object;
}

/* Only a regular file is tried, since a pipe cannot be read again. */
static bool read_summary(const char *path, struct shard_summary *summary)
{
    struct stat file;
    if (strcmp(path, "-") == 0 || stat(path, &file) != 0 || !S_ISREG(file.st_mode))
        return false;
    json_t *object = read_object(path), *settings = json_object_get(object, "settings");
    bool found = json_is_object(settings) && span_is(json_get_text(object, "command"), "scan");
    if (found) {
        struct span count = json_get_text(settings, "shard"), index,
                    output = json_get_text(settings, "output");
        *summary = (struct shard_summary){.device = file.st_dev, .inode = file.st_ino};
        summary->rows = json_get_count(object, "rows");
        summary->is_retry = json_object_get(settings, "retry");
        summary->output = memory_printf("%s", output.data ? basename(output.data) : "");
        if (!span_split(&count, '/', &index) ||
            !span_to_number(count, UINT32_MAX, &summary->count) ||
            !span_to_number(index, summary->count, &summary->index))
            summary->index = summary->count = 0;
    }
    json_decref(object);
    return found;
}

/* A summary may be both named and found. */
static void keep_summary(struct shards *shards, struct shard_summary summary)
{
    for (size_t i = 0; i < shards->summary_count; i++) {
        if (shards->summaries[i].device == summary.device &&
            shards->summaries[i].inode == summary.inode) {
            free(summary.output);
            return;
        }
    }
    ARRAY_APPEND(shards->summaries, shards->summary_count, summary);
}

static void find_summary_beside(struct shards *shards, const char *results)
{
    struct span extension = path_format_extension(results);
    if (!extension.data)
        return;
    char *path = memory_printf("%.*ssummary.json", (int)(extension.data - results), results);
    struct shard_summary summary = {0};
    if (read_summary(path, &summary) && summary.count > 0 &&
        strcmp(summary.output, basename(results)) == 0) {
        keep_summary(shards, summary);
        string_list_add(&shards->found, path);
    } else {
        free(summary.output);
        free(path);
    }
}

void shards_add(struct shards *shards, const char *path)
{
    struct shard_summary summary;
    if (read_summary(path, &summary)) {
        keep_summary(shards, summary);
        return;
    }
    string_list_add(&shards->results, path);
    find_summary_beside(shards, path);
}

static int compare_summaries(const void *a, const void *b)
{
    const struct shard_summary *x = a, *y = b;
    if (x->count != y->count)
        return x->count < y->count ? -1 : 1;
    return (x->index > y->index) - (x->index < y->index);
}

static bool was_given(const struct shards *shards, const struct shard_summary *summary)
{
    for (size_t i = 0; i < shards->results.count; i++)
        if (strcmp(basename(shards->results.items[i]), summary->output) == 0)
            return true;
    return false;
}

/* The shards from `first` up to, but not including, `end`. */
static void add_missing(struct shard_check *check, uint64_t first, uint64_t end, uint64_t count)
{
    for (uint64_t i = first; i < end && check->missing_count + (i - first) < MISSING_WORDS_MAX; i++)
        buffer_printf(&check->missing, "%s%" PRIu64 "/%" PRIu64, check->missing.size > 0 ? " " : "",
                      i, count);
    check->missing_count += end > first ? end - first : 0;
}

void shards_check(struct shards *shards, struct report *report)
{
    struct shard_check *check = &report->shards;
    if (shards->summary_count == 0)
        return;
    qsort(shards->summaries, shards->summary_count, sizeof *shards->summaries, compare_summaries);
    const struct shard_summary *end = shards->summaries + shards->summary_count;
    uint64_t rows_not_named = 0;
    for (const struct shard_summary *summary = shards->summaries; summary < end; summary++) {
        check->rows_written += summary->rows;
        rows_not_named += was_given(shards, summary) ? 0 : summary->rows;
    }
    check->has_summaries = true;

    /* Results may be renamed or joined, so trust their file names only if the row counts agree. */
    bool by_name = report->tally.added + rows_not_named == check->rows_written;
    uint64_t next = 1;
    for (const struct shard_summary *summary = shards->summaries; summary < end; summary++) {
        if (!summary->is_retry && (!by_name || summary->rows == 0 || was_given(shards, summary))) {
            add_missing(check, next, summary->index, summary->count);
            next = summary->index + 1;
        }
        if (summary + 1 == end || summary[1].count != summary->count) {
            add_missing(check, next, summary->count + 1, summary->count);
            next = 1;
        }
    }
}

uint64_t shards_job_rows(const struct shards *shards)
{
    uint64_t rows = 0;
    const struct shard_summary *last = NULL;
    for (size_t i = 0; i < shards->summary_count; i++) {
        const struct shard_summary *summary = &shards->summaries[i];
        if (summary->is_retry ||
            (last && (summary->count != last->count || summary->index == last->index)))
            continue;
        rows += summary->rows;
        last = summary;
    }
    return rows;
}
