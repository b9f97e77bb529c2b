/* zstd (RFC 8878), straight through libzstd: libarchive refuses the windows of `zstd --long`. */
#include <stdlib.h>
#include <zstd.h>
#include <zstd_errors.h>

#include "parsers/base/memory.h"
#include "parsers/stream/stream.h"

struct zstd {
    struct stream stream;
    ZSTD_DCtx *context;
    ZSTD_inBuffer packed;
    bool in_frame;
    bool block_was_full; /* libzstd may then hold more output, even with no input left. */
    char block[STREAM_BLOCK];
};

static enum source_flow refill(struct zstd *zstd, int timeout_ms, struct fault *fault)
{
    struct span packed;
    enum source_flow flow = stream_read(zstd->stream.below, timeout_ms, &packed, fault);
    if (flow == FLOW_BYTES) {
        zstd->packed = (ZSTD_inBuffer){packed.data, packed.size, 0};
    } else if (flow == FLOW_END && zstd->in_frame) {
        stream_fail(&zstd->stream, "zstd", NULL, false, fault);
        return FLOW_FAULT;
    }
    return flow;
}

static enum source_flow read_zstd(struct stream *stream, int timeout_ms, struct span *bytes,
                                  struct fault *fault)
{
    struct zstd *zstd = (struct zstd *)stream;
    ZSTD_outBuffer out = {zstd->block, sizeof zstd->block, 0};
    while (out.pos == 0) {
        if (zstd->packed.pos == zstd->packed.size && !zstd->block_was_full) {
            enum source_flow flow = refill(zstd, timeout_ms, fault);
            if (flow != FLOW_BYTES)
                return flow;
        }
        size_t status = ZSTD_decompressStream(zstd->context, &out, &zstd->packed);
        if (ZSTD_isError(status)) {
            stream_fail(stream, "zstd", ZSTD_getErrorName(status),
                        ZSTD_getErrorCode(status) == ZSTD_error_memory_allocation, fault);
            return FLOW_FAULT;
        }
        zstd->in_frame = status != 0;
        zstd->block_was_full = zstd->in_frame && out.pos == out.size;
    }
    *bytes = (struct span){zstd->block, out.pos};
    return FLOW_BYTES;
}

static void release_zstd(struct stream *stream)
{
    ZSTD_freeDCtx(((struct zstd *)stream)->context);
}

struct stream *stream_open_zstd(struct stream *below, struct fault *fault)
{
    struct zstd *zstd = memory_new(1, sizeof *zstd);
    zstd->stream = (struct stream){
        .read = read_zstd, .release = release_zstd, .below = below, .name = below->name};
    zstd->context = memory_check(ZSTD_createDCtx());
    size_t status = ZSTD_DCtx_setParameter(zstd->context, ZSTD_d_windowLogMax,
                                           ZSTD_dParam_getBounds(ZSTD_d_windowLogMax).upperBound);
    if (!ZSTD_isError(status))
        return &zstd->stream;
    fault_fail(fault, "%s: cannot start libzstd: %s", below->name, ZSTD_getErrorName(status));
    stream_close(&zstd->stream);
    return NULL;
}
