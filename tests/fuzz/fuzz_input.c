/* The first byte chooses the options, and the rest is the file. */
#include <archive.h>
#include <archive_entry.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "parsers/base/buffer.h"
#include "parsers/list/input.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

enum { ENTRIES_MAX = 2000 }; /* A few bytes can stand for a million addresses. */

/* By the top three bits of the first byte. */
enum {
    BLOCKS = 1,
    WORKBOOK = 3,
    BLOCKS_WITH_EXTRAS = 4,
    SHORT_WITH_EXTRAS = 5,
    SHORT_RECORDS = 6,
    OTHER_ENCODING = 7
};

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

static bool is_dotted(struct span cell)
{
    return span_has(cell, '.');
}

/* Checksums would keep mutations out of a workbook. So its parts come bare, with NUL between. */
static void write_workbook(int fd, struct span parts)
{
    static const char *const paths[] = {
        "xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/strings", "xl/styles", "xl/1", "xl/2",
        "_rels/.rels"};
    struct archive *zip = archive_write_new();
    struct archive_entry *entry = archive_entry_new();
    if (archive_write_set_format_zip(zip) || archive_write_zip_set_compression_store(zip) ||
        archive_write_open_fd(zip, fd))
        abort();
    struct span part;
    for (size_t i = 0; i < COUNT_OF(paths) && span_split(&parts, '\0', &part); i++) {
        archive_entry_set_pathname(entry, paths[i]);
        archive_entry_set_filetype(entry, AE_IFREG);
        archive_entry_set_size(entry, (la_int64_t)part.size);
        if (archive_write_header(zip, entry) || archive_write_data(zip, part.data, part.size) < 0)
            abort();
    }
    archive_entry_free(entry);
    if (archive_write_free(zip))
        abort();
}

static struct input_settings settings_for(uint8_t choice)
{
    /* So that a small file reaches what is done about long records, and the end of the sample. */
    static const struct cell_type short_records = {"names", "a", is_dotted, 48};
    bool is_short = choice >> 5 == SHORT_RECORDS || choice >> 5 == SHORT_WITH_EXTRAS;
    bool has_blocks = choice >> 5 == BLOCKS || choice >> 5 == BLOCKS_WITH_EXTRAS;
    static const char *const formats[] = {NULL, NULL, NULL, "list", "csv", "tsv", "json", "zone"};
    static const char *const columns[] = {NULL, NULL, "2", "a"};
    static const char *const extras[] = {"1", "id"};
    return (struct input_settings){.format = formats[choice & 7],
                                   .column = columns[choice >> 3 & 3],
                                   .expand_cidr = !has_blocks,
                                   .prefixes = has_blocks,
                                   .split_v4 = choice & 1 ? 24 : 0,
                                   .split_v6 = choice & 1 ? 48 : 0,
                                   .type = is_short ? &short_records : NULL,
                                   .extra_columns = extras,
                                   .extra_count = (size_t)(choice >> 6) % 3,
                                   .encoding = choice >> 5 == OTHER_ENCODING ? "SHIFT_JIS" : NULL};
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    int fd = memfd_create("input", 0);
    struct span content = {(const char *)data + 1, size - 1};
    if (data[0] >> 5 == WORKBOOK)
        write_workbook(fd, content);
    else if (write(fd, content.data, content.size) != (ssize_t)content.size)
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
