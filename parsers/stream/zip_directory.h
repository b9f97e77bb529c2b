/* Reads a zip file's members through its central directory. Only the directory tells a symbolic
 * link from a file, and lets the parts of a workbook be read out of order. */
#pragma once

#include "parsers/stream/stream.h"

/* A zip file that is not seekable, as in a pipe, is held in memory up to this size. */
enum { ZIP_HELD_MAX = 32 << 20 };

struct zip_directory;

/* `zip` has only been peeked at, and stays so. NULL if it is too large to hold or has no valid
 * directory, and with a fault if it cannot be read. Later calls report to the same `fault`. */
struct zip_directory *zip_directory_open(struct stream *zip, struct fault *fault);
void zip_directory_close(struct zip_directory *directory);

/* Moves to the next member, in the order of the file. Returns its path, or NULL after the last.
 * `link_size` is that of a symbolic link's target, and 0 for any other member. */
const char *zip_directory_next(struct zip_directory *directory, int64_t *link_size);

/* Moves to the member at `path`, in any case, percent-encoded or not. False if there is none. */
bool zip_directory_find(struct zip_directory *directory, const char *path);

/* The next bytes of that member, as source_poll() gives them. */
enum source_flow zip_directory_read(struct zip_directory *directory, struct span *bytes);
