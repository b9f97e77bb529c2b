/* Writes one gzip member (RFC 1952) that another process can take up after a flush. zlib makes the
 * deflate stream; the header and trailer are made here, since zlib cannot be told the checksum of
 * what came before. */
#pragma once

#include "parsers/base/buffer.h"

struct gzip;

struct gzip *gzip_create(void);
void gzip_destroy(struct gzip *gzip);

void gzip_begin(struct buffer *out);

/* Compresses `bytes`, and adds them to `crc`. */
void gzip_add(struct gzip *gzip, struct span bytes, uint32_t *crc, struct buffer *out);

/* Ends the output so far on a byte boundary. A fresh compressor can go on from there. */
void gzip_flush(struct gzip *gzip, struct buffer *out);

/* `crc` and `size` are those of all that was added since gzip_begin(), by any compressor. */
void gzip_end(struct gzip *gzip, uint32_t crc, uint64_t size, struct buffer *out);
