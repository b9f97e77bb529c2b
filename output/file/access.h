/* Copies one file's permissions to another, so that a private result stays private. */
#pragma once

#include <stdbool.h>

/* Both do nothing if there is no file at `model`, and are false if the file system refuses. */

/* Copies the group, the mode and the access control list. If the group cannot be set, the file's
 * own group gets no more rights than others have. The owner can always read and write. */
bool access_copy(int fd, const char *model);

/* Also copies the owner, where that is allowed, and the owner's own permissions. */
bool access_copy_with_owner(int fd, const char *model);
