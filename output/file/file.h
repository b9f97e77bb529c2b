/* An output file that appears whole or not at all. A regular file is written as NAME.part, and
 * renamed only when it is complete and on disk. Until then an older file of that name is untouched.
 * The new file takes over its permissions and owner. Standard output, devices and pipes are written
 * directly. A name that ends in ".gz" or ".zst" is compressed. */
#pragma once

#include "parsers/base/fault.h"
#include "parsers/base/span.h"

/* A position from which a later run can resume writing. */
struct file_mark {
    uint64_t stored; /* Bytes in the file. */
    uint64_t digest; /* Of those bytes. */
    uint64_t size;   /* Bytes before compression. */
    uint32_t crc;    /* Their CRC-32, for the gzip trailer. */
};

struct file;

/* `path` must outlive the file; NULL and "-" are standard output. Takes a lock that keeps other
 * runs away from the same path, and changes nothing yet. NULL on a fault. */
struct file *file_open(const char *path, struct fault *fault);

/* Makes file_digest() include a SHA-256. Call it before the file is written or continued. */
void file_want_sha256(struct file *file);
const struct digest *file_digest(const struct file *file);

/* Removes an unfinished NAME.part that this run wrote, unless `keep` is set. */
void file_close(struct file *file, bool keep);

/* What messages call the file. */
const char *file_name(const struct file *file);

/* The path that the file will have, with links followed; NULL if it is written directly. */
const char *file_target(const struct file *file);

/* NAME.part; NULL if the file is written directly. */
const char *file_part_path(const struct file *file);

/* Returns the next warning from opening or publishing the file, or NULL. Each warning is returned
 * once. `file` may be NULL. */
const char *file_next_warning(struct file *file);

bool file_is_terminal(const struct file *file);

/* Whether NAME.part holds any data. True if that cannot be determined. */
bool file_has_partial_data(const struct file *file);

/* Resumes from an earlier run's `mark`. Call it before the first write. It reads the bytes that it
 * keeps, and sets the mark's `stored` and `digest` to what it found, for the caller to compare. */
bool file_continue(struct file *file, struct file_mark *mark, struct fault *fault);

/* Blocks until the bytes are taken. A thread can be cancelled while it blocks here. */
bool file_write(struct file *file, struct span bytes, struct fault *fault);

/* Flushes the compressor if the file is written directly, since a reader may be waiting. */
bool file_flush(struct file *file, struct fault *fault);

/* Syncs NAME.part to disk, and sets `mark` to its end. */
bool file_sync(struct file *file, struct file_mark *mark, struct fault *fault);

/* file_finish() ends the contents and syncs them. file_publish() then renames NAME.part. */
bool file_finish(struct file *file, struct fault *fault);
bool file_publish(struct file *file, struct fault *fault);

/* Renames NAME.part, as it stands, to NAME.earlier-N with the first free N. Returns that path, to
 * be freed, or NULL with a fault. The file can then only be closed. */
char *file_keep_earlier(struct file *file, struct fault *fault);

/* Opens, writes, finishes and publishes a file in one call. */
bool file_put(const char *path, struct span contents, struct fault *fault);

/* Replaces a working file, such as a checkpoint, under the lock of `owner` and with its
 * permissions. A link at `path` is replaced, not followed. */
bool file_put_working_file(const struct file *owner, const char *path, struct span contents,
                           struct fault *fault);
