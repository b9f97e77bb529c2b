/* A gzip file (RFC 1952) is one member. zlib makes the deflate stream; the header and trailer are
 * made here, since zlib cannot be told the checksum of what came before.
 *
 * In zstd (RFC 8878) a block depends on the offsets and tables of those before it, which a fresh
 * compressor cannot be told. So each flush ends a frame, with a checksum of its own.
 *
 * With fixed arguments, either library fails only for want of memory. */
#include "output/file/compressor.h"

#include <stdlib.h>
#define ZLIB_CONST
#include <zlib.h>
#include <zstd.h>

#include "output/format/formats.h"
#include "parsers/base/memory.h"

/* Rows repeat so much that the fastest level gains nearly all there is to gain. */
enum { LEVEL = 1, RAW_DEFLATE = -MAX_WBITS, MEMORY_LEVEL = 8, STEP = 64 * 1024 };

struct compressor {
    ZSTD_CCtx *zstd; /* NULL for gzip. */
    z_stream zlib;
};

struct compressor *compressor_for(const char *path)
{
    if (!path_is_gzip(path) && !path_is_zstd(path))
        return NULL;
    struct compressor *compressor = memory_new(1, sizeof *compressor);
    if (path_is_gzip(path)) {
        int status = deflateInit2(&compressor->zlib, LEVEL, Z_DEFLATED, RAW_DEFLATE, MEMORY_LEVEL,
                                  Z_DEFAULT_STRATEGY);
        return memory_check(status == Z_OK ? compressor : NULL);
    }
    compressor->zstd = memory_check(ZSTD_createCCtx());
    ZSTD_CCtx_setParameter(compressor->zstd, ZSTD_c_compressionLevel, LEVEL);
    ZSTD_CCtx_setParameter(compressor->zstd, ZSTD_c_checksumFlag, true);
    return compressor;
}

void compressor_destroy(struct compressor *compressor)
{
    if (compressor && compressor->zstd)
        ZSTD_freeCCtx(compressor->zstd);
    else if (compressor)
        deflateEnd(&compressor->zlib);
    free(compressor);
}

/* deflate() has done all that it was asked once it leaves room. */
static void run_zlib(z_stream *zlib, struct span bytes, int flush, struct buffer *out)
{
    zlib->next_in = (const Bytef *)bytes.data;
    zlib->avail_in = (uInt)bytes.size;
    do {
        zlib->next_out = (Bytef *)buffer_reserve(out, STEP);
        zlib->avail_out = STEP;
        deflate(zlib, flush);
        out->size += STEP - zlib->avail_out;
    } while (zlib->avail_out == 0);
}

static void run_zstd(ZSTD_CCtx *zstd, struct span bytes, ZSTD_EndDirective end, struct buffer *out)
{
    ZSTD_inBuffer in = {bytes.data, bytes.size, 0};
    size_t held;
    do {
        ZSTD_outBuffer room = {buffer_reserve(out, STEP), STEP, 0};
        held = ZSTD_compressStream2(zstd, &room, &in, end);
        memory_check(ZSTD_isError(held) ? NULL : zstd);
        out->size += room.pos;
    } while (in.pos < in.size || (end == ZSTD_e_end && held > 0));
}

void compressor_begin(struct compressor *compressor, struct buffer *out)
{
    if (!compressor->zstd)
        buffer_put(out, SPAN("\x1F\x8B\x08\0\0\0\0\0\0\x03")); /* Deflate, no name or time, Unix. */
}

void compressor_add(struct compressor *compressor, struct span bytes, uint32_t *crc,
                    struct buffer *out)
{
    while (bytes.size > 0) {
        struct span piece = span_head(bytes, bytes.size < STEP ? bytes.size : STEP);
        if (compressor->zstd) {
            run_zstd(compressor->zstd, piece, ZSTD_e_continue, out);
        } else {
            *crc = (uint32_t)crc32(*crc, (const Bytef *)piece.data, (uInt)piece.size);
            run_zlib(&compressor->zlib, piece, Z_NO_FLUSH, out);
        }
        bytes = span_skip(bytes, piece.size);
    }
}

void compressor_flush(struct compressor *compressor, struct buffer *out)
{
    if (compressor->zstd)
        run_zstd(compressor->zstd, SPAN(""), ZSTD_e_end, out);
    else
        run_zlib(&compressor->zlib, SPAN(""), Z_SYNC_FLUSH, out);
}

static void put_little_endian(uint32_t number, struct buffer *out)
{
    for (int shift = 0; shift < 32; shift += 8)
        buffer_put_char(out, (char)(number >> shift));
}

void compressor_end(struct compressor *compressor, uint32_t crc, uint64_t size, struct buffer *out)
{
    if (compressor->zstd) {
        compressor_flush(compressor, out);
    } else {
        run_zlib(&compressor->zlib, SPAN(""), Z_FINISH, out);
        put_little_endian(crc, out);
        put_little_endian((uint32_t)size, out);
    }
}
