/* gzip (RFC 1952), straight through zlib: libarchive's gzip filter does not verify the checksum,
 * and holds back what a slow pipe has sent. */
#define ZLIB_CONST
#include <stdlib.h>
#include <zlib.h>

#include "parsers/base/memory.h"
#include "parsers/stream/stream.h"

enum { GZIP_WRAPPER = 16 };

struct gzip_stream {
    struct stream stream;
    z_stream zlib;
    bool in_member;
    bool block_was_full; /* zlib may then hold more output, even with no input left. */
    char block[STREAM_BLOCK];
};

static enum source_flow refill(struct gzip_stream *gzip, int timeout_ms, struct fault *fault)
{
    struct span packed;
    enum source_flow flow = stream_read(gzip->stream.below, timeout_ms, &packed, fault);
    if (flow == FLOW_BYTES) {
        gzip->zlib.next_in = (const Bytef *)packed.data;
        gzip->zlib.avail_in = (uInt)packed.size;
    } else if (flow == FLOW_END && gzip->in_member) {
        stream_fail(&gzip->stream, "gzip", NULL, false, fault);
        return FLOW_FAULT;
    }
    return flow;
}

/* Zeros may pad a member to a block size. Anything else must be the next member. */
static bool find_member(struct gzip_stream *gzip)
{
    z_stream *zlib = &gzip->zlib;
    for (; zlib->avail_in > 0 && *zlib->next_in == 0; zlib->avail_in--)
        zlib->next_in++;
    gzip->in_member = zlib->avail_in > 0;
    return gzip->in_member;
}

static enum source_flow read_gzip(struct stream *stream, int timeout_ms, struct span *bytes,
                                  struct fault *fault)
{
    struct gzip_stream *gzip = (struct gzip_stream *)stream;
    z_stream *zlib = &gzip->zlib;
    for (;;) {
        if (zlib->avail_in == 0 && !gzip->block_was_full) {
            enum source_flow flow = refill(gzip, timeout_ms, fault);
            if (flow != FLOW_BYTES)
                return flow;
        }
        bool starts_member = !gzip->in_member;
        if (starts_member && !find_member(gzip))
            continue;

        zlib->next_out = (Bytef *)gzip->block;
        zlib->avail_out = sizeof gzip->block;
        int status = starts_member ? inflateReset(zlib) : Z_OK;
        if (status == Z_OK)
            status = inflate(zlib, Z_NO_FLUSH);
        if (status != Z_OK && status != Z_STREAM_END && status != Z_BUF_ERROR) {
            stream_fail(stream, "gzip", zlib->msg ? zlib->msg : zError(status),
                        status == Z_MEM_ERROR, fault);
            return FLOW_FAULT;
        }
        gzip->in_member = status != Z_STREAM_END;
        gzip->block_was_full = gzip->in_member && zlib->avail_out == 0;
        *bytes = (struct span){gzip->block, sizeof gzip->block - zlib->avail_out};
        if (bytes->size > 0)
            return FLOW_BYTES;
    }
}

static void release_gzip(struct stream *stream)
{
    inflateEnd(&((struct gzip_stream *)stream)->zlib);
}

struct stream *stream_open_gzip(struct stream *below, struct fault *fault)
{
    struct gzip_stream *gzip = memory_new(1, sizeof *gzip);
    int status = inflateInit2(&gzip->zlib, MAX_WBITS + GZIP_WRAPPER);
    if (status != Z_OK) {
        free(gzip);
        fault_fail(fault, "%s: cannot start zlib: %s", below->name, zError(status));
        return NULL;
    }
    gzip->stream = (struct stream){
        .read = read_gzip, .release = release_gzip, .below = below, .name = below->name};
    return &gzip->stream;
}
