/* gzip (RFC 1952) and zstd (RFC 8878), straight through their libraries. libarchive holds back what
 * a slow pipe has sent, verifies no gzip checksum, and refuses the windows of `zstd --long`. */
#define ZLIB_CONST
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

#include "parsers/base/memory.h"
#include "parsers/stream/stream.h"

enum { GZIP_WRAPPER = 16 };

struct decompressor {
    struct stream stream;
    ZSTD_DCtx *zstd; /* NULL for gzip. */
    z_stream zlib;
    struct span packed;
    bool in_frame;       /* gzip calls a frame a member. */
    bool block_was_full; /* The library may then hold more output, even with no input left. */
    char block[STREAM_BLOCK];
};

/* These two unpack some of `packed` into the block, and set `size` to how much that gave. */

static bool unpack_gzip(struct decompressor *gzip, size_t *size, struct fault *fault)
{
    /* Zeros may pad a member to a block size. Anything else must be the next member. */
    while (!gzip->in_frame && span_starts_with(gzip->packed, SPAN("\0")))
        gzip->packed = span_skip(gzip->packed, 1);
    if (!gzip->in_frame && gzip->packed.size == 0)
        return true;

    z_stream *zlib = &gzip->zlib;
    zlib->next_in = (const Bytef *)gzip->packed.data;
    zlib->avail_in = (uInt)gzip->packed.size;
    zlib->next_out = (Bytef *)gzip->block;
    zlib->avail_out = sizeof gzip->block;
    int status = gzip->in_frame ? Z_OK : inflateReset(zlib);
    if (status == Z_OK)
        status = inflate(zlib, Z_NO_FLUSH);
    gzip->packed = span_skip(gzip->packed, gzip->packed.size - zlib->avail_in);
    gzip->in_frame = status != Z_STREAM_END;
    *size = sizeof gzip->block - zlib->avail_out;
    return status == Z_OK || status == Z_STREAM_END || status == Z_BUF_ERROR ||
           stream_fail(&gzip->stream, "gzip", zlib->msg ? zlib->msg : zError(status),
                       status == Z_MEM_ERROR, fault);
}

static bool unpack_zstd(struct decompressor *zstd, size_t *size, struct fault *fault)
{
    ZSTD_inBuffer in = {zstd->packed.data, zstd->packed.size, 0};
    ZSTD_outBuffer out = {zstd->block, sizeof zstd->block, 0};
    size_t status = ZSTD_decompressStream(zstd->zstd, &out, &in);
    zstd->packed = span_skip(zstd->packed, in.pos);
    zstd->in_frame = status != 0;
    *size = out.pos;
    return !ZSTD_isError(status) ||
           stream_fail(&zstd->stream, "zstd", ZSTD_getErrorName(status),
                       ZSTD_getErrorCode(status) == ZSTD_error_memory_allocation, fault);
}

static enum source_flow read_unpacked(struct stream *stream, int timeout_ms, struct span *bytes,
                                      struct fault *fault)
{
    struct decompressor *state = (struct decompressor *)stream;
    for (*bytes = (struct span){state->block, 0}; bytes->size == 0;) {
        enum source_flow flow = state->packed.size > 0 || state->block_was_full
                                    ? FLOW_BYTES
                                    : stream_read(stream->below, timeout_ms, &state->packed, fault);
        if (flow == FLOW_END && state->in_frame) {
            stream_fail(stream, state->zstd ? "zstd" : "gzip", NULL, false, fault);
            flow = FLOW_FAULT;
        }
        if (flow != FLOW_BYTES) {
            state->packed = SPAN_NONE;
            return flow;
        }
        if (!(state->zstd ? unpack_zstd : unpack_gzip)(state, &bytes->size, fault))
            return FLOW_FAULT;
        state->block_was_full = state->in_frame && bytes->size == sizeof state->block;
    }
    return FLOW_BYTES;
}

static void release_decompressor(struct stream *stream)
{
    struct decompressor *state = (struct decompressor *)stream;
    if (state->zstd)
        ZSTD_freeDCtx(state->zstd);
    else
        inflateEnd(&state->zlib);
}

static struct decompressor *create(struct stream *below)
{
    struct decompressor *state = memory_new(1, sizeof *state);
    state->stream = (struct stream){.read = read_unpacked,
                                    .release = release_decompressor,
                                    .below = below,
                                    .name = below->name};
    return state;
}

/* With fixed arguments, either library fails to start only for want of memory. */
struct stream *stream_open_gzip(struct stream *below, struct fault *fault __attribute__((unused)))
{
    struct decompressor *gzip = create(below);
    return memory_check(inflateInit2(&gzip->zlib, MAX_WBITS + GZIP_WRAPPER) == Z_OK ? gzip : NULL);
}

struct stream *stream_open_zstd(struct stream *below, struct fault *fault __attribute__((unused)))
{
    struct decompressor *zstd = create(below);
    zstd->zstd = memory_check(ZSTD_createDCtx());
    ZSTD_DCtx_setParameter(zstd->zstd, ZSTD_d_windowLogMax,
                           ZSTD_dParam_getBounds(ZSTD_d_windowLogMax).upperBound);
    return &zstd->stream;
}
