/* The first byte chooses the options, and the rest is the file. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "parsers/base/buffer.h"
#include "parsers/list/input.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

enum { ENTRIES_MAX = 2000 }; /* A few bytes can stand for a million addresses. */

struct run {
    struct input_settings settings;
    size_t entries;
    struct buffer copy; /* Copying makes the sanitizer check every span. */
};

static bool visit(void *context, const struct input_entry *entry)
{
    struct run *run = context;
    if ((entry->identifier.kind == KIND_INVALID) != (entry->identifier.problem != NULL) ||
        run->entries == ENTRIES_MAX)
        abort();
    run->copy.size = 0;
    buffer_put(&run->copy, entry->text);
    buffer_put(&run->copy, entry->identifier.local_part);
    for (size_t i = 0; i < run->settings.extra_count; i++)
        buffer_put(&run->copy, entry->extras[i]);
    return ++run->entries < ENTRIES_MAX;
}

static void notice(void *context, bool warning __attribute__((unused)), const char *message)
{
    buffer_put_string(&((struct run *)context)->copy, message);
}

static struct input_settings settings_for(uint8_t choice)
{
    static const char *const formats[] = {NULL, NULL, NULL, "list", "csv", "tsv", "json", "zone"};
    static const char *const columns[] = {NULL, NULL, "2", "a"};
    static const char *const extras[] = {"1", "id"};
    return (struct input_settings){.format = formats[choice & 7],
                                   .column = columns[choice >> 3 & 3],
                                   .expand_cidr = true,
                                   .extra_columns = extras,
                                   .extra_count = (size_t)(choice >> 6) % 3,
                                   .encoding = choice >> 5 == 7 ? "SHIFT_JIS" : NULL};
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    int fd = memfd_create("input", 0);
    if (fd < 0 || write(fd, data + 1, size - 1) != (ssize_t)size - 1)
        abort();
    char path[32];
    snprintf(path, sizeof path, "/dev/fd/%d", fd);

    struct run run = {.settings = settings_for(data[0])};
    struct source_host host = {.context = &run, .notice = notice};
    struct fault fault = {0};
    bool ended = input_read(path, &run.settings, &host, visit, &run, &fault);
    if (ended != (fault.kind == FAULT_NONE && run.entries < ENTRIES_MAX))
        abort();
    buffer_free(&run.copy);
    close(fd);
    return 0;
}
