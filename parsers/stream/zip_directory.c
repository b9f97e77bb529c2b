#include "parsers/stream/zip_directory.h"

#include <archive.h>
#include <archive_entry.h>
#include <stdio.h>
#include <stdlib.h>

#include "parsers/base/memory.h"
#include "parsers/base/text.h"

struct zip_directory {
    struct stream *zip;
    struct archive *archive;
    struct fault *fault;
    int64_t stored_size; /* Of a regular file. Otherwise -1, and all of `zip` is peeked. */
    int64_t offset;
    char block[STREAM_BLOCK];
};

static la_ssize_t feed(struct archive *archive __attribute__((unused)), void *context,
                       const void **block)
{
    struct zip_directory *directory = context;
    la_ssize_t size = stream_file_read_at(directory->zip, directory->offset, directory->block,
                                          sizeof directory->block, directory->fault);
    directory->offset += size > 0 ? size : 0;
    *block = directory->block;
    return size;
}

static la_int64_t seek(struct archive *archive __attribute__((unused)), void *context,
                       la_int64_t offset, int whence)
{
    struct zip_directory *directory = context;
    int64_t base = whence == SEEK_END   ? directory->stored_size
                   : whence == SEEK_CUR ? directory->offset
                                        : 0;
    if (offset < -base || offset > directory->stored_size - base)
        return ARCHIVE_FATAL;
    return directory->offset = base + offset;
}

/* libarchive only goes forward, so each search starts anew. */
static bool restart(struct zip_directory *directory)
{
    archive_read_free(directory->archive);
    struct archive *archive = directory->archive = memory_check(archive_read_new());
    const struct buffer *held = &directory->zip->peeked;
    directory->offset = 0;
    if (archive_read_support_format_zip_seekable(archive) != ARCHIVE_OK)
        return false;
    if (directory->stored_size < 0)
        return archive_read_open_memory(archive, held->data, held->size) == ARCHIVE_OK;
    return archive_read_set_seek_callback(archive, seek) == ARCHIVE_OK &&
           archive_read_open(archive, directory, NULL, feed, NULL) == ARCHIVE_OK;
}

struct zip_directory *zip_directory_open(struct stream *zip, struct fault *fault)
{
    int64_t stored_size = zip->below ? -1 : stream_file_size(zip);
    while (stored_size < 0 && !zip->ended)
        if (zip->peeked.size > ZIP_HELD_MAX || stream_peek(zip, -1, fault) == FLOW_FAULT)
            return NULL;

    struct zip_directory *directory = memory_new(1, sizeof *directory);
    directory->zip = zip;
    directory->fault = fault;
    directory->stored_size = stored_size;
    if (restart(directory))
        return directory;
    zip_directory_close(directory);
    return NULL;
}

void zip_directory_close(struct zip_directory *directory)
{
    if (!directory)
        return;
    archive_read_free(directory->archive);
    free(directory);
}

const char *zip_directory_next(struct zip_directory *directory, int64_t *link_size)
{
    struct archive_entry *entry;
    const char *path;
    if (libarchive_next(directory->archive, &entry, &path) != FLOW_BYTES)
        return NULL;
    *link_size = archive_entry_filetype(entry) == AE_IFLNK
                     ? (int64_t)span_of(archive_entry_symlink(entry)).size
                     : 0;
    return path;
}

/* Takes a byte off a path, in lower case. Writers differ in which they spell as `%20` or the like.
 */
static char take_byte(const char **path)
{
    int escaped =
        **path == '%' ? text_hex_value((struct span){*path + 1, strnlen(*path + 1, 2)}, 2) : -1;
    char c = (char)(escaped < 0 ? **path : escaped);
    *path += escaped < 0 ? 1 : 3;
    return ascii_lower(c);
}

static bool is_same_path(const char *a, const char *b)
{
    while (*a && *b)
        if (take_byte(&a) != take_byte(&b))
            return false;
    return *a == *b;
}

bool zip_directory_find(struct zip_directory *directory, const char *path)
{
    int64_t link_size;
    if (restart(directory))
        for (const char *found; (found = zip_directory_next(directory, &link_size));)
            if (is_same_path(found, path))
                return true;
    return false;
}

enum source_flow zip_directory_read(struct zip_directory *directory, struct span *bytes)
{
    return libarchive_read(directory->archive, directory->zip, "zip", bytes, directory->fault);
}
