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

struct unpacker;

struct archive_format {
    const char *name;
    int (*enable)(struct archive *archive);
    bool has_members;
    bool (*has_valid_end)(const struct unpacker *unpacker);
};

struct unpacker {
    struct stream stream;
    const struct archive_format *format;
    struct archive *archive;
    struct fault *fault; /* That of the call in progress. */
    locale_t utf8;       /* In the C locale, libarchive withholds names that are not ASCII. */
    char *member_name;
    uint64_t entries;
    struct buffer links; /* The symbolic links of a zip file, in order. */
    size_t links_passed;
    bool found_member;
    uint64_t packed_size; /* So far. */
    struct buffer tail;   /* The last packed bytes: TAIL_SIZE or more. */
};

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
    return stream_fail(&unpacker->stream, unpacker->format->name,
                       archive_error_string(unpacker->archive),
                       archive_errno(unpacker->archive) == ENOMEM, unpacker->fault);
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
    if (!unpacker->format->has_valid_end(unpacker))
        stream_fail(unpacker->stream.below, unpacker->format->name, "its end is wrong", false,
                    unpacker->fault);
    return unpacker->fault->kind == FAULT_NONE;
}

static enum source_flow read_unpacked(struct stream *stream, int timeout_ms __attribute__((unused)),
                                      struct span *bytes, struct fault *fault)
{
    struct unpacker *unpacker = (struct unpacker *)stream;
    const void *block = NULL;
    size_t size = 0;
    la_int64_t offset;
    int status = ARCHIVE_OK;

    unpacker->fault = fault;
    while (status == ARCHIVE_OK && size == 0)
        status = archive_read_data_block(unpacker->archive, &block, &size, &offset);
    *bytes = (struct span){block, size};
    if (status == ARCHIVE_OK)
        return FLOW_BYTES;
    if (status == ARCHIVE_EOF)
        return unpacker->format->has_members || check_end(unpacker) ? FLOW_END : FLOW_FAULT;
    fail(unpacker); /* A wrong CRC in a zip file is a mere ARCHIVE_WARN. */
    return FLOW_FAULT;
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

/* A link holds its target's name, and only the directory tells it from a file. Each is noted with
 * its size too, so that a directory which disagrees with the members hides no list. */
struct zip_link {
    uint64_t number;
    uint64_t target_size;
};

static bool is_link(struct unpacker *unpacker, struct archive_entry *entry)
{
    const struct zip_link *links = (const struct zip_link *)unpacker->links.data;
    if (unpacker->links_passed == unpacker->links.size / sizeof *links ||
        links[unpacker->links_passed].number != unpacker->entries)
        return false;
    uint64_t size = links[unpacker->links_passed++].target_size;
    return archive_entry_size(entry) == 0 || (uint64_t)archive_entry_size(entry) == size;
}

static bool next_member(struct stream *stream, struct fault *fault)
{
    struct unpacker *unpacker = (struct unpacker *)stream;
    unpacker->fault = fault;
    stream->name = stream->below->name;
    for (;;) {
        struct archive_entry *entry;
        locale_t previous = uselocale(unpacker->utf8);
        int status = archive_read_next_header(unpacker->archive, &entry);
        bool found = status == ARCHIVE_OK || status == ARCHIVE_WARN; /* Warned of an odd name. */
        const char *path = found ? archive_entry_pathname(entry) : NULL;
        uselocale(previous);

        if (status == ARCHIVE_EOF) {
            if (check_end(unpacker) && !unpacker->found_member)
                fault_damage(fault, "%s: the archive holds no files", stream->name);
            return false;
        }
        if (!found)
            return fail(unpacker);
        unpacker->entries++;
        path = path ? path : "a member";
        if (!is_link(unpacker, entry) && archive_entry_filetype(entry) == AE_IFREG &&
            !is_desktop_file(path))
            return enter_member(unpacker, entry, path);
    }
}

static void release_unpacker(struct stream *stream)
{
    struct unpacker *unpacker = (struct unpacker *)stream;
    archive_read_free(unpacker->archive);
    if (unpacker->utf8)
        freelocale(unpacker->utf8);
    free(unpacker->member_name);
    buffer_free(&unpacker->tail);
    buffer_free(&unpacker->links);
}

static bool start(struct unpacker *unpacker)
{
    struct archive *archive = unpacker->archive;
    const struct archive_format *format = unpacker->format;
    struct archive_entry *entry;

    /* ARCHIVE_WARN here announces that an external program would be run. */
    if (format->enable(archive) != ARCHIVE_OK)
        return fault_fail(unpacker->fault, "%s: this libarchive was built without %s",
                          unpacker->stream.name, format->name);
    if (!format->has_members && (archive_read_support_format_raw(archive) != ARCHIVE_OK ||
                                 archive_read_support_format_empty(archive) != ARCHIVE_OK))
        return fail(unpacker);
    if (archive_read_open(archive, unpacker, NULL, feed, NULL) != ARCHIVE_OK)
        return fail(unpacker);
    if (format->has_members)
        return true;

    int status = archive_read_next_header(archive, &entry);
    if ((status != ARCHIVE_OK && status != ARCHIVE_EOF) || archive_filter_count(archive) < 2)
        return fail(unpacker);
    unpacker->stream.ended = status == ARCHIVE_EOF;
    return !unpacker->stream.ended || check_end(unpacker);
}

static struct stream *open_as(const struct archive_format *format, struct stream *below,
                              struct fault *fault)
{
    struct unpacker *unpacker = memory_new(1, sizeof *unpacker);
    unpacker->stream = (struct stream){.read = read_unpacked,
                                       .next_member = format->has_members ? next_member : NULL,
                                       .release = release_unpacker,
                                       .below = below,
                                       .name = below->name};
    unpacker->format = format;
    unpacker->archive = memory_check(archive_read_new());
    unpacker->fault = fault;
    if (format->has_members)
        unpacker->utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
    if (start(unpacker))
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
    static const struct archive_format xz = {.name = "xz",
                                             .enable = archive_read_support_filter_xz,
                                             .has_members = false,
                                             .has_valid_end = all_was_unpacked};
    return open_as(&xz, below, fault);
}

struct stream *stream_open_bzip2(struct stream *below, struct fault *fault)
{
    static const struct archive_format bzip2 = {.name = "bzip2",
                                                .enable = archive_read_support_filter_bzip2,
                                                .has_members = false,
                                                .has_valid_end = all_was_unpacked};
    return open_as(&bzip2, below, fault);
}

struct stream *stream_open_zip(struct stream *below, struct fault *fault)
{
    static const struct archive_format zip = {.name = "zip",
                                              .enable = archive_read_support_format_zip_streamable,
                                              .has_members = true,
                                              .has_valid_end = zip_has_valid_end};
    struct zip_directory *directory = zip_directory_open(below, fault);
    struct buffer links = {0};
    struct zip_link link = {0};
    for (const char *path;
         directory && (path = zip_directory_next(directory, &link.target_size));) {
        if (text_is_among(span_of(path), PACKAGE_PATH " " WORKBOOK_PATH)) {
            buffer_free(&links);
            return stream_open_xlsx(below, directory, fault);
        }
        link.number++;
        if (link.target_size > 0)
            buffer_put_bytes(&links, &link, sizeof link);
    }
    zip_directory_close(directory);

    struct stream *stream = fault->kind == FAULT_NONE ? open_as(&zip, below, fault) : NULL;
    if (stream)
        ((struct unpacker *)stream)->links = links;
    else
        buffer_free(&links);
    return stream;
}

struct stream *stream_open_tar(struct stream *below, struct fault *fault)
{
    static const struct archive_format tar = {.name = "tar",
                                              .enable = enable_tar,
                                              .has_members = true,
                                              .has_valid_end = tar_has_valid_end};
    return open_as(&tar, below, fault);
}
