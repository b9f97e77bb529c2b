/* Compresses a file so that a later run can resume it after any flush. */
#pragma once

#include "parsers/base/buffer.h"

struct compressor;

/* For gzip or zstd, as the extension of `path` says. NULL for any other. */
struct compressor *compressor_for(const char *path);
void compressor_destroy(struct compressor *compressor);

/* Appends the file's header. */
void compressor_begin(struct compressor *compressor, struct buffer *out);

/* Compresses `bytes`. If the format ends with their CRC-32, adds them to `crc`. */
void compressor_add(struct compressor *compressor, struct span bytes, uint32_t *crc,
                    struct buffer *out);

/* Appends all buffered output. A new compressor can continue from this point. */
void compressor_flush(struct compressor *compressor, struct buffer *out);

/* `crc` and `size` are those of all that was added since the start, by any compressor. */
void compressor_end(struct compressor *compressor, uint32_t crc, uint64_t size, struct buffer *out);
