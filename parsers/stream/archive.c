/* xz, bzip2, zip and tar, through libarchive.
 *
 * libarchive verifies checksums and notices data that stops midway, but it is lenient about where
 * a stream ends. It ignores what follows a bzip2 stream, skips a zip member whose signature is
 * damaged, and accepts a zip or tar file that is cut between members. Each of these would lose
 * rows silently, so every format has a check of its own for the end. */
#include <archive.h>
#include <archive_entry.h>
#include <errno.h>
#include <fnmatch.h>
#include <locale.h>
#include <stdlib.h>

#include "parsers/base/memory.h"
#include "parsers/base/text.h"
#include "parsers/stream/workbook.h"

enum {
    ZIP_END_SIZE = 22,   /* The end of central directory record, without its comment. */
    ZIP64_END_SIZE = 56, /* ZIP64 puts these two before it. */
    ZIP64_LOCATOR_SIZE = 20,
    TAR_END_SIZE = 1024,
    TAIL_SIZE = ZIP64_LOCATOR_SIZE + ZIP_END_SIZE + UINT16_MAX,
};

struct unpacker {
    struct stream stream;
    const char *format;
    bool (*has_valid_end)(const struct unpacker *unpacker);
    struct archive *archive;
    struct fault *fault; /* That of the call in progress. */
    char *member_name;
    uint64_t entries;
    struct buffer link_sizes; /* For each entry of a zip file, as zip_directory_next() gave it. */
    bool found_member;
    uint64_t packed_size; /* So far. */
    struct buffer tail;   /* The last packed bytes: TAIL_SIZE or more. */
};

enum source_flow libarchive_next(struct archive *archive, struct archive_entry **entry,
                                 const char **path)
{
    /* In the C locale, libarchive withholds names that are not ASCII. */
    locale_t utf8 = memory_check(newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0));
    locale_t previous = uselocale(utf8);
    int status = archive_read_next_header(archive, entry);
    bool found = status == ARCHIVE_OK || status == ARCHIVE_WARN; /* Warned of an odd name. */
    *path = found && archive_entry_pathname(*entry) ? archive_entry_pathname(*entry) : "a member";
    uselocale(previous);
    freelocale(utf8);
    return found ? FLOW_BYTES : status == ARCHIVE_EOF ? FLOW_END : FLOW_FAULT;
}

static bool fail_in(struct archive *archive, const struct stream *stream, const char *format,
                    struct fault *fault)
{
    return stream_fail(stream, format, archive_error_string(archive),
                       archive_errno(archive) == ENOMEM, fault);
}

enum source_flow libarchive_read(struct archive *archive, const struct stream *stream,
                                 const char *format, struct span *bytes, struct fault *fault)
{
    const void *block = NULL;
    size_t size = 0;
    int status = ARCHIVE_OK;
    while (status == ARCHIVE_OK && size == 0)
        status = archive_read_data_block(archive, &block, &size, &(la_int64_t){0});
    *bytes = status == ARCHIVE_OK ? (struct span){block, size} : SPAN("");
    if (status == ARCHIVE_OK || status == ARCHIVE_EOF)
        return status == ARCHIVE_OK ? FLOW_BYTES : FLOW_END;
    fail_in(archive, stream, format, fault); /* A wrong CRC in a zip file is only ARCHIVE_WARN. */
    return FLOW_FAULT;
}

static la_ssize_t feed(struct archive *archive __attribute__((unused)), void *context,
                       const void **block)
{
    struct unpacker *unpacker = context;
    struct span bytes;
    enum source_flow flow = stream_read(unpacker->stream.below, -1, &bytes, unpacker->fault);
    if (flow != FLOW_BYTES)
        return flow == FLOW_END ? 0 : -1;

    if (unpacker->tail.size > 4 * (size_t)TAIL_SIZE)
        buffer_consume(&unpacker->tail, unpacker->tail.size - TAIL_SIZE);
    buffer_put(&unpacker->tail,
               span_skip(bytes, bytes.size > TAIL_SIZE ? bytes.size - TAIL_SIZE : 0));
    unpacker->packed_size += bytes.size;
    *block = bytes.data;
    return (la_ssize_t)bytes.size;
}

static bool fail(const struct unpacker *unpacker)
{
    return fail_in(unpacker->archive, &unpacker->stream, unpacker->format, unpacker->fault);
}

static bool all_was_unpacked(const struct unpacker *unpacker)
{
    return (uint64_t)archive_filter_bytes(unpacker->archive, -1) == unpacker->packed_size;
}

static bool tar_has_valid_end(const struct unpacker *unpacker)
{
    static const char zeros[TAR_END_SIZE];
    return span_ends_with(buffer_span(&unpacker->tail), (struct span){zeros, sizeof zeros});
}

static uint64_t little_endian(const char *bytes, size_t size)
{
    uint64_t value = 0;
    while (size-- > 0)
        value = value << 8 | (uint8_t)bytes[size];
    return value;
}

/* The closing record counts the members and says where it stands itself (APPNOTE 4.3.16). */
static bool zip_has_valid_end(const struct unpacker *unpacker)
{
    struct span tail = buffer_span(&unpacker->tail);
    for (size_t back = ZIP_END_SIZE; back <= tail.size; back++) {
        const char *end = tail.data + tail.size - back;
        if (memcmp(end, "PK\5\6", 4) != 0)
            continue;
        uint64_t entries = little_endian(end + 10, 2);
        uint64_t offset = little_endian(end + 12, 4) + little_endian(end + 16, 4);
        if (back + ZIP64_LOCATOR_SIZE <= tail.size &&
            memcmp(end - ZIP64_LOCATOR_SIZE, "PK\6\7", 4) == 0)
            offset = little_endian(end - ZIP64_LOCATOR_SIZE + 8, 8) + ZIP64_END_SIZE +
                     ZIP64_LOCATOR_SIZE;
        return offset == unpacker->packed_size - back &&
               (entries == (uint16_t)unpacker->entries || entries == UINT16_MAX);
    }
    return false;
}

/* Reading to the very end also makes the layer below verify its checksum. */
static bool check_end(struct unpacker *unpacker)
{
    const void *block;
    while (feed(unpacker->archive, unpacker, &block) > 0)
        continue;
    if (!unpacker->has_valid_end(unpacker))
        stream_fail(unpacker->stream.below, unpacker->format, "its end is wrong", false,
                    unpacker->fault);
    return unpacker->fault->kind == FAULT_NONE;
}

static enum source_flow read_unpacked(struct stream *stream, int timeout_ms __attribute__((unused)),
                                      struct span *bytes, struct fault *fault)
{
    struct unpacker *unpacker = (struct unpacker *)stream;
    unpacker->fault = fault;
    enum source_flow flow =
        libarchive_read(unpacker->archive, stream, unpacker->format, bytes, fault);
    return flow != FLOW_END || stream->next_member || check_end(unpacker) ? flow : FLOW_FAULT;
}

static bool matches(const char *path, const char *const *patterns)
{
    while (*patterns && fnmatch(*patterns, path, 0) != 0)
        patterns++;
    return *patterns;
}

/* Files that a desktop adds to an archive. */
static bool is_desktop_file(const char *path)
{
    static const char *const names[] = {"._*", ".DS_Store", "Thumbs.db", "desktop.ini", NULL};
    const char *slash = strrchr(path, '/');
    return strstr(path, "__MACOSX/") || matches(slash ? slash + 1 : path, names);
}

static bool is_office_part(const char *path)
{
    static const char *const parts[] = {
        "\\[Content_Types].xml", "_rels/.rels", "docProps/*.xml", "xl/*.xml*", "mimetype",
        "Index/*.iwa",           NULL};
    return matches(path, parts);
}

static bool enter_member(struct unpacker *unpacker, struct archive_entry *entry, const char *path)
{
    struct stream *stream = &unpacker->stream;
    if (is_office_part(path))
        return fault_damage(
            unpacker->fault,
            "%s: this is an office document other than XLSX, or a workbook that is cut, or one over 32 MiB "
            "in a pipe or an archive; give the whole file by name, or save it as CSV",
            stream->name);
    if (archive_entry_is_encrypted(entry))
        return fault_damage(unpacker->fault, "%s: %s is encrypted; unpack it first", stream->name,
                            path);
    free(unpacker->member_name);
    stream->name = unpacker->member_name = memory_printf("%s (%s)", stream->name, path);
    stream->ended = false;
    stream->peeked.size = 0;
    unpacker->found_member = true;
    return true;
}

/* A link holds its target's name, and only the directory tells it from a file. The sizes must
 * agree, so that a directory which disagrees with the members hides no list. */
static bool is_link(const struct unpacker *unpacker, struct archive_entry *entry)
{
    const int64_t *sizes = (const int64_t *)unpacker->link_sizes.data;
    int64_t size = unpacker->entries <= unpacker->link_sizes.size / sizeof size
                       ? sizes[unpacker->entries - 1]
                       : 0;
    return size > 0 && (archive_entry_size(entry) == 0 || archive_entry_size(entry) == size);
}

static bool next_member(struct stream *stream, struct fault *fault)
{
    struct unpacker *unpacker = (struct unpacker *)stream;
    unpacker->fault = fault;
    stream->name = stream->below->name;
    for (;;) {
        struct archive_entry *entry;
        const char *path;
        enum source_flow flow = libarchive_next(unpacker->archive, &entry, &path);
        if (flow == FLOW_END) {
            if (check_end(unpacker) && !unpacker->found_member)
                fault_damage(fault, "%s: the archive holds no files", stream->name);
            return false;
        }
        if (flow == FLOW_FAULT)
            return fail(unpacker);
        unpacker->entries++;
        if (!is_link(unpacker, entry) && archive_entry_filetype(entry) == AE_IFREG &&
            !is_desktop_file(path))
            return enter_member(unpacker, entry, path);
    }
}

static void release_unpacker(struct stream *stream)
{
    struct unpacker *unpacker = (struct unpacker *)stream;
    archive_read_free(unpacker->archive);
    free(unpacker->member_name);
    buffer_free(&unpacker->tail);
    buffer_free(&unpacker->link_sizes);
}

static bool start(struct unpacker *unpacker, int (*enable)(struct archive *archive))
{
    struct archive *archive = unpacker->archive;
    struct archive_entry *entry;

    /* ARCHIVE_WARN here announces that an external program would be run. */
    if (enable(archive) != ARCHIVE_OK)
        return fault_fail(unpacker->fault, "%s: this libarchive was built without %s",
                          unpacker->stream.name, unpacker->format);
    if (!unpacker->stream.next_member && (archive_read_support_format_raw(archive) != ARCHIVE_OK ||
                                          archive_read_support_format_empty(archive) != ARCHIVE_OK))
        return fail(unpacker);
    if (archive_read_open(archive, unpacker, NULL, feed, NULL) != ARCHIVE_OK)
        return fail(unpacker);
    if (unpacker->stream.next_member)
        return true;

    int status = archive_read_next_header(archive, &entry);
    if ((status != ARCHIVE_OK && status != ARCHIVE_EOF) || archive_filter_count(archive) < 2)
        return fail(unpacker);
    unpacker->stream.ended = status == ARCHIVE_EOF;
    return !unpacker->stream.ended || check_end(unpacker);
}

/* `has_valid_end` is NULL for a compressed stream, which has no members. */
static struct stream *open_as(const char *format, int (*enable)(struct archive *archive),
                              bool (*has_valid_end)(const struct unpacker *unpacker),
                              struct stream *below, struct fault *fault)
{
    struct unpacker *unpacker = memory_new(1, sizeof *unpacker);
    unpacker->stream = (struct stream){.read = read_unpacked,
                                       .next_member = has_valid_end ? next_member : NULL,
                                       .release = release_unpacker,
                                       .below = below,
                                       .name = below->name};
    unpacker->format = format;
    unpacker->has_valid_end = has_valid_end ? has_valid_end : all_was_unpacked;
    unpacker->archive = memory_check(archive_read_new());
    unpacker->fault = fault;
    if (start(unpacker, enable))
        return &unpacker->stream;
    stream_close(&unpacker->stream);
    return NULL;
}

static int enable_tar(struct archive *archive)
{
    int status = archive_read_support_format_tar(archive);
    return status != ARCHIVE_OK
               ? status
               : archive_read_set_format_option(archive, "tar", "read_concatenated_archives", "1");
}

struct stream *stream_open_xz(struct stream *below, struct fault *fault)
{
    return open_as("xz", archive_read_support_filter_xz, NULL, below, fault);
}

struct stream *stream_open_bzip2(struct stream *below, struct fault *fault)
{
    return open_as("bzip2", archive_read_support_filter_bzip2, NULL, below, fault);
}

struct stream *stream_open_zip(struct stream *below, struct fault *fault)
{
    struct zip_directory *directory = zip_directory_open(below, fault);
    struct buffer links = {0};
    int64_t link_size;
    for (const char *path; directory && (path = zip_directory_next(directory, &link_size));) {
        if (text_is_among(span_of(path), PACKAGE_PATH " " WORKBOOK_PATH)) {
            buffer_free(&links);
            return stream_open_xlsx(below, directory, fault);
        }
        buffer_put_bytes(&links, &link_size, sizeof link_size);
    }
    zip_directory_close(directory);

    struct stream *stream = fault->kind == FAULT_NONE
                                ? open_as("zip", archive_read_support_format_zip_streamable,
                                          zip_has_valid_end, below, fault)
                                : NULL;
    if (stream)
        ((struct unpacker *)stream)->link_sizes = links;
    else
        buffer_free(&links);
    return stream;
}

struct stream *stream_open_tar(struct stream *below, struct fault *fault)
{
    return open_as("tar", enable_tar, tar_has_valid_end, below, fault);
}
