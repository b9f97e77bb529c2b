#include "output/file/access.h"

#include <errno.h>
#include <linux/limits.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "parsers/base/memory.h"

#define ACL "system.posix_acl_access"

/* With an ACL, the mode's group bits are only its mask (acl(5)). Copying the mode alone would give
 * access to the file's group, or to whoever is in the folder's default ACL. */
static bool copy_acl(int fd, const char *model)
{
    char *list = memory_new(1, XATTR_SIZE_MAX);
    ssize_t size = getxattr(model, ACL, list, XATTR_SIZE_MAX);
    bool copied = size > 0 ? fsetxattr(fd, ACL, list, (size_t)size, 0) == 0
                           : fremovexattr(fd, ACL) == 0 || errno == ENODATA || errno == ENOTSUP;
    free(list);
    return copied;
}

static bool copy_permissions(int fd, const char *model, const struct stat *wanted, mode_t extra)
{
    struct stat now;
    if (fstat(fd, &now) != 0)
        return false;
    mode_t mode = (wanted->st_mode & ACCESSPERMS) | extra;
    bool same_group = now.st_gid == wanted->st_gid || fchown(fd, (uid_t)-1, wanted->st_gid) == 0;
    if (!same_group || !copy_acl(fd, model))
        mode &= ~(mode_t)S_IRWXG | (mode & S_IRWXO) << 3;

    /* A file system with one mode for all files refuses even that mode. */
    return fchmod(fd, mode) == 0 || now.st_mode == wanted->st_mode;
}

bool access_copy(int fd, const char *model)
{
    struct stat wanted;
    return stat(model, &wanted) != 0 || copy_permissions(fd, model, &wanted, S_IRUSR | S_IWUSR);
}

bool access_copy_with_owner(int fd, const char *model)
{
    struct stat wanted;
    if (stat(model, &wanted) != 0)
        return true;
    bool copied = copy_permissions(fd, model, &wanted, 0);

    /* Only root may give a file away, and only to a user whom its namespace knows. */
    return (fchown(fd, wanted.st_uid, (gid_t)-1) == 0 || errno == EPERM || errno == EINVAL) &&
           copied;
}
