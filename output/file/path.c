#include "output/file/path.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "parsers/base/memory.h"
#include "parsers/base/span.h"

enum { LINKS_MAX = 40 };

char *path_folder(const char *path)
{
    int size = (int)(basename(path) - path);
    return size > 0 ? memory_printf("%.*s", size, path) : memory_printf(".");
}

char *path_target(const char *path)
{
    /* stat() comes first since it obeys fs.protected_symlinks, and readlink() does not. */
    struct stat status;
    if (stat(path, &status) == 0 ? !S_ISREG(status.st_mode) : errno != ENOENT)
        return NULL;

    char *place = memory_printf("%s", path);
    for (int i = 0; i < LINKS_MAX; i++) {
        char link[PATH_MAX];
        if (span_starts_with(span_of(place), SPAN("/proc/")) ||
            span_starts_with(span_of(place), SPAN("/dev/fd/")))
            break;
        int size = (int)readlink(place, link, sizeof link);
        if (size <= 0)
            return place;
        int folder_size = link[0] == '/' ? 0 : (int)(basename(place) - place);
        char *next = memory_printf("%.*s%.*s", folder_size, place, size, link);
        free(place);
        place = next;
    }
    free(place);
    return NULL;
}

static bool is_one_file(const char *a, const char *b)
{
    struct stat x, y;
    return stat(a, &x) == 0 && stat(b, &y) == 0 && x.st_dev == y.st_dev && x.st_ino == y.st_ino;
}

static bool is_one_place(const char *a, const char *b)
{
    char *folder_a = path_folder(a), *folder_b = path_folder(b);
    bool same = strcmp(basename(a), basename(b)) == 0 && is_one_file(folder_a, folder_b);
    free(folder_a);
    free(folder_b);
    return same;
}

bool path_is_same(const char *a, const char *b)
{
    char *target_a = path_target(a), *target_b = path_target(b);
    bool same = is_one_file(a, b) || (target_a && target_b && is_one_place(target_a, target_b));
    free(target_a);
    free(target_b);
    return same;
}
