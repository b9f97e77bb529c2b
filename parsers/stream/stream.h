/* One layer of a source: the file itself, or a container that reads from the layer below it. */
#pragma once

#include <sys/types.h>

#include "parsers/base/buffer.h"
#include "parsers/base/fault.h"

enum source_wait { SOURCE_READY, SOURCE_IDLE, SOURCE_CANCELLED };

/* What the owner of a source may set. Each callback may be NULL. */
struct source_host {
    void *context;

    /* Called before a read that would block: waits until `fd` is readable, or for `timeout_ms`
     * (-1: no limit). After SOURCE_CANCELLED the reader fails with a fault. Also called now
     * and then with a timeout of 0, so that a long read can be cancelled. */
    enum source_wait (*wait)(void *context, int fd, int timeout_ms);

    /* A line for the user, such as the layout that was chosen. A warning shows even under -q. */
    void (*notice)(void *context, bool warning, const char *message);

    /* Gets the file's bytes as they are stored, and an empty span at its end. */
    void (*on_bytes)(void *context, struct span bytes);

    /* Unless `size` is 0, only that much of the file is read, and `trailer` follows it. */
    uint64_t size;
    struct span trailer;
};

/* What messages call the input at `path`. */
static inline const char *source_name_of(const char *path)
{
    return strcmp(path, "-") == 0 ? "standard input" : path;
}

enum source_flow { FLOW_BYTES, FLOW_IDLE, FLOW_END, FLOW_FAULT };

enum { STREAM_BLOCK = 64 * 1024 };

/* The first member of each layer's own struct. */
struct stream {
    /* As source_poll(). It is not called again after FLOW_END, until next_member() succeeds. */
    enum source_flow (*read)(struct stream *stream, int timeout_ms, struct span *bytes,
                             struct fault *fault);

    /* Of an archive: moves to its next file. NULL in other layers. */
    bool (*next_member)(struct stream *stream, struct fault *fault);

    /* Releases what the layer holds, but not the layer. */
    void (*release)(struct stream *stream);

    struct stream *below;
    size_t depth;     /* The number of layers below it. */
    const char *name; /* For messages. */

    struct buffer peeked; /* Read to tell the format, and not yet handed on. */
    bool ended;
    struct sheet *sheet; /* Of a workbook, whose members are no containers. Otherwise NULL. */
};

/* The next bytes of `stream`, the peeked ones first. */
enum source_flow stream_read(struct stream *stream, int timeout_ms, struct span *bytes,
                             struct fault *fault);

/* Adds the next bytes to `stream->peeked`. */
enum source_flow stream_peek(struct stream *stream, int timeout_ms, struct fault *fault);

/* Frees `stream` and returns the layer below it. */
struct stream *stream_close(struct stream *stream);

/* Asks the host of a file's stream, without waiting, whether to go on. If not, it is a fault. */
bool stream_file_may_go_on(const struct stream *stream, struct fault *fault);

/* Reports why a library cannot unpack the `format` of `stream`. That is damage, unless it lacked
 * memory. `cause` is NULL if the data just ends. */
bool stream_fail(const struct stream *stream, const char *format, const char *cause,
                 bool lacks_memory, struct fault *fault);

/* The size of a regular file's stream, which can then be read as by pread(); or -1. */
int64_t stream_file_size(const struct stream *stream);
ssize_t stream_file_read_at(const struct stream *stream, int64_t offset, char *block, size_t size,
                            struct fault *fault);

/* Take libarchive's next entry, and that entry's next bytes. Only the second raises a fault. */
struct archive;
struct archive_entry;
enum source_flow libarchive_next(struct archive *archive, struct archive_entry **entry,
                                 const char **path);
enum source_flow libarchive_read(struct archive *archive, const struct stream *stream,
                                 const char *format, struct span *bytes, struct fault *fault);

/* The layers. Each is NULL on a fault. */
struct stream *stream_open_file(const char *path, const struct source_host *host,
                                struct fault *fault);
struct stream *stream_open_gzip(struct stream *below, struct fault *fault);
struct stream *stream_open_zstd(struct stream *below, struct fault *fault);
struct stream *stream_open_xz(struct stream *below, struct fault *fault);
struct stream *stream_open_bzip2(struct stream *below, struct fault *fault);
struct stream *stream_open_zip(struct stream *below, struct fault *fault);
struct stream *stream_open_tar(struct stream *below, struct fault *fault);

/* Takes over `directory`, which is that of `below`. */
struct zip_directory;
struct stream *stream_open_xlsx(struct stream *below, struct zip_directory *directory,
                                struct fault *fault);
