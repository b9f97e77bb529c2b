/* Resolves paths, and compares the files that they name. */
#pragma once

#include <stdbool.h>

/* Release the strings with free(). */

char *path_folder(const char *path);

/* The regular file that `path` names once its links are followed. It need not exist yet. NULL for
 * anything else: a device, a pipe, a link that the system will not follow, or a descriptor such as
 * /dev/stdout, whose file belongs to the shell. */
char *path_target(const char *path);

/* Whether two paths are one file, through any links, or would be once it is made. */
bool path_is_same(const char *a, const char *b);
