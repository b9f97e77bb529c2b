/* One layer of a source: the file itself, or a container that reads from the layer below it. */
#pragma once

#include "parsers/buffer.h"
#include "parsers/input/source.h"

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
    const char *name; /* For messages. */

    struct buffer peeked; /* Read to tell the format, and not yet handed on. */
    bool ended;
};

/* The next bytes of `stream`, the peeked ones first. */
enum source_flow stream_read(struct stream *stream, int timeout_ms, struct span *bytes,
                             struct fault *fault);

/* Adds the next bytes to `stream->peeked`. */
enum source_flow stream_peek(struct stream *stream, int timeout_ms, struct fault *fault);

/* Frees `stream` and returns the layer below it. */
struct stream *stream_close(struct stream *stream);

/* Asks the host of a file's stream, without waiting, whether to go on. False, with a fault, if not.
 */
bool stream_file_may_go_on(const struct stream *stream, struct fault *fault);

/* The layers. Each is NULL on a fault. */
struct stream *stream_open_file(const char *path, const struct source_host *host,
                                struct fault *fault);
struct stream *stream_open_gzip(struct stream *below, struct fault *fault);
struct stream *stream_open_zstd(struct stream *below, struct fault *fault);
struct stream *stream_open_xz(struct stream *below, struct fault *fault);
struct stream *stream_open_bzip2(struct stream *below, struct fault *fault);
struct stream *stream_open_zip(struct stream *below, struct fault *fault);
struct stream *stream_open_tar(struct stream *below, struct fault *fault);
