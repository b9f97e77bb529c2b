#include "output/file/gzip.h"

#include <stdlib.h>
#define ZLIB_CONST
#include <zlib.h>

#include "parsers/base/memory.h"

/* Rows repeat so much that the fastest level gains nearly all there is to gain. */
enum { LEVEL = 1, RAW_DEFLATE = -MAX_WBITS, MEMORY_LEVEL = 8, STEP = 64 * 1024 };

struct gzip {
    z_stream stream;
};

struct gzip *gzip_create(void)
{
    struct gzip *gzip = memory_new(1, sizeof *gzip);
    int status = deflateInit2(&gzip->stream, LEVEL, Z_DEFLATED, RAW_DEFLATE, MEMORY_LEVEL,
                              Z_DEFAULT_STRATEGY);
    memory_check(status == Z_OK ? gzip : NULL); /* With fixed arguments, only memory can fail. */
    return gzip;
}

void gzip_destroy(struct gzip *gzip)
{
    if (gzip)
        deflateEnd(&gzip->stream);
    free(gzip);
}

/* deflate() cannot fail on a sound stream, and has done all it was asked once it leaves room. */
static void run(struct gzip *gzip, int flush, struct buffer *out)
{
    do {
        gzip->stream.next_out = (Bytef *)buffer_reserve(out, STEP);
        gzip->stream.avail_out = STEP;
        deflate(&gzip->stream, flush);
        out->size += STEP - gzip->stream.avail_out;
    } while (gzip->stream.avail_out == 0);
}

void gzip_begin(struct buffer *out)
{
    buffer_put(out, SPAN("\x1F\x8B\x08\0\0\0\0\0\0\x03")); /* Deflate, no name or time, Unix. */
}

void gzip_add(struct gzip *gzip, struct span bytes, uint32_t *crc, struct buffer *out)
{
    while (bytes.size > 0) {
        uInt size = bytes.size < STEP ? (uInt)bytes.size : STEP;
        *crc = (uint32_t)crc32(*crc, (const Bytef *)bytes.data, size);
        gzip->stream.next_in = (const Bytef *)bytes.data;
        gzip->stream.avail_in = size;
        run(gzip, Z_NO_FLUSH, out);
        bytes = span_skip(bytes, size);
    }
}

void gzip_flush(struct gzip *gzip, struct buffer *out)
{
    run(gzip, Z_SYNC_FLUSH, out);
}

static void put_little_endian(uint32_t number, struct buffer *out)
{
    for (int shift = 0; shift < 32; shift += 8)
        buffer_put_char(out, (char)(number >> shift));
}

void gzip_end(struct gzip *gzip, uint32_t crc, uint64_t size, struct buffer *out)
{
    run(gzip, Z_FINISH, out);
    put_little_endian(crc, out);
    put_little_endian((uint32_t)size, out);
}
