/* Where results go. A regular file is written aside, as NAME.part, and gets its name only when it
 * is complete and on disk; until then an older file of that name stays as it is. The new file
 * takes over its permissions and owner. Standard output, devices and pipes are written directly. A
 * name that ends in ".gz" or ".zst" is compressed. */
#pragma once

#include "parsers/base/fault.h"
#include "parsers/base/span.h"

/* A point at which writing can be taken up again. */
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

/* Before the file is written or continued: has its SHA-256 worked out, for file_digest(). */
void file_want_sha256(struct file *file);
const struct digest *file_digest(const struct file *file);

/* What this run has written aside is removed, unless it is finished or `keep` is given. */
void file_close(struct file *file, bool keep);

/* What messages call the file. */
const char *file_name(const struct file *file);

/* The path that the file will have, with links followed; NULL if it is written directly. */
const char *file_target(const struct file *file);

/* NAME.part; NULL if the file is written directly. */
const char *file_aside(const struct file *file);

/* Opening and publishing may meet what the user should know, though it is no reason to fail. Gives
 * each such sentence once, and then NULL. `file` may be NULL. */
const char *file_next_warning(struct file *file);

bool file_is_terminal(const struct file *file);

/* Whether anything stands in NAME.part, or may. */
bool file_has_remains(const struct file *file);

/* Before the first write: goes on from `mark` of an earlier run. Reads the bytes that it keeps, and
 * sets the mark's `stored` and `digest` to what it found, for the caller to compare. */
bool file_continue(struct file *file, struct file_mark *mark, struct fault *fault);

/* Blocks until the bytes are taken. A thread can be cancelled while it blocks here. */
bool file_write(struct file *file, struct span bytes, struct fault *fault);

/* Pushes out what compression holds back, if someone may be reading the file as it grows. */
bool file_flush(struct file *file, struct fault *fault);

/* Puts all that was written aside on disk, and marks the place. */
bool file_sync(struct file *file, struct file_mark *mark, struct fault *fault);

/* Ends the contents and puts them on disk. After that, gives the file its name. */
bool file_finish(struct file *file, struct fault *fault);
bool file_publish(struct file *file, struct fault *fault);

/* Renames NAME.part, as it stands, to NAME.earlier-N with the first free N. Returns that path, to
 * be freed, or NULL with a fault. The file can then only be closed. */
char *file_keep_earlier(struct file *file, struct fault *fault);

/* All of the above, for contents that are at hand. */
bool file_put(const char *path, struct span contents, struct fault *fault);

/* Replaces the working file at `path`, which the lock of `owner` covers. It has the same readers as
 * what is written aside. A link at `path` is replaced, not followed. */
bool file_put_beside(const struct file *owner, const char *path, struct span contents,
                     struct fault *fault);
