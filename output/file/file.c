#include "output/file/file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <poll.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "output/file/gzip.h"
#include "output/format/formats.h"
#include "parsers/base/memory.h"

enum { LINKS_MAX = 40, WRITEBACK_STEP = 4 << 20 };

struct file {
    const char *name;
    char *target; /* Both are NULL for a file that is written directly. */
    char *aside;
    int fd;
    bool started;
    bool published;
    struct file_mark written;
    uint64_t handed_to_disk;
    struct gzip *gzip;
    struct buffer packed;
};

static bool fail(const struct file *file, struct fault *fault)
{
    return fault_fail(fault, "%s: cannot write: %s", file->name, strerror(errno));
}

bool file_spares_inputs(const char *path, const char *const *inputs, size_t count,
                        struct fault *fault)
{
    struct stat output, input;
    if (!path || stat(path, &output) != 0 || !S_ISREG(output.st_mode))
        return true;
    for (size_t i = 0; i < count; i++)
        if ((strcmp(inputs[i], "-") ? stat(inputs[i], &input) : fstat(STDIN_FILENO, &input)) == 0 &&
            input.st_dev == output.st_dev && input.st_ino == output.st_ino)
            return fault_usage(fault, "%s: is both input and output; choose another output", path);
    return true;
}

static char *folder_of(const char *path)
{
    char *copy = memory_printf("%s", path);
    char *folder = memory_printf("%s", dirname(copy));
    free(copy);
    return folder;
}

/* Where a chain of links ends, whether or not a file is there. NULL if the chain leads through a
 * descriptor, as /dev/stdout does: to replace that file would take it from under the shell. */
static char *follow_links(const char *path)
{
    char *place = memory_printf("%s", path);
    for (int i = 0; i < LINKS_MAX; i++) {
        char link[PATH_MAX];
        if (span_starts_with(span_of(place), SPAN("/proc/")) ||
            span_starts_with(span_of(place), SPAN("/dev/fd/")))
            break;
        int size = (int)readlink(place, link, sizeof link);
        if (size <= 0)
            return place;
        char *folder = folder_of(place);
        free(place);
        place = link[0] == '/' ? memory_printf("%.*s", size, link)
                               : memory_printf("%s/%.*s", folder, size, link);
        free(folder);
    }
    free(place);
    return NULL;
}

static bool open_aside(struct file *file, struct fault *fault)
{
    for (;;) {
        file->fd = open(file->aside, O_WRONLY | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0666);
        if (file->fd < 0)
            return fault_fail(fault, "%s: cannot create %s: %s", file->name, file->aside,
                              strerror(errno));
        /* Any other error is a file system without locks, which is no reason to stop. */
        if (flock(file->fd, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
            return fault_fail(fault,
                              "%s: another run is writing it; wait for that run to end, or "
                              "choose another output",
                              file->name);

        /* The last holder of the lock may have renamed or removed the file before it let go. */
        struct stat held, named;
        if (fstat(file->fd, &held) != 0)
            return fail(file, fault);
        if (stat(file->aside, &named) == 0 && named.st_ino == held.st_ino)
            return true;
        close(file->fd);
    }
}

static bool open_path(struct file *file, const char *path, struct fault *fault)
{
    struct stat old;
    bool exists = stat(path, &old) == 0;
    if (!exists || S_ISREG(old.st_mode))
        file->target = follow_links(path);
    if (!file->target) {
        file->fd = open(path, O_WRONLY | O_APPEND | O_NOCTTY | O_CLOEXEC);
        return file->fd >= 0 || fail(file, fault);
    }
    file->aside = memory_printf("%s.part", file->target);
    if (!open_aside(file, fault))
        return false;
    if (exists) /* A file that was private stays so. Its owner must be able to resume it. */
        fchmod(file->fd, (old.st_mode & 0777) | S_IWUSR);
    return true;
}

struct file *file_open(const char *path, struct fault *fault)
{
    bool standard = !path || strcmp(path, "-") == 0;
    struct file *file = memory_new(1, sizeof *file);
    file->name = standard ? "standard output" : path;
    file->fd = standard ? fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1) : -1;
    if (standard ? file->fd < 0 && !fail(file, fault) : !open_path(file, path, fault)) {
        file_close(file, true);
        return NULL;
    }
    if (!standard && path_is_gzip(path))
        file->gzip = gzip_create();
    return file;
}

void file_close(struct file *file, bool keep)
{
    if (!file)
        return;
    if (file->aside && !file->published && !keep)
        unlink(file->aside);
    if (file->fd >= 0)
        close(file->fd);
    gzip_destroy(file->gzip);
    buffer_free(&file->packed);
    free(file->target);
    free(file->aside);
    free(file);
}

const char *file_name(const struct file *file)
{
    return file->name;
}

const char *file_target(const struct file *file)
{
    return file->target;
}

bool file_is_terminal(const struct file *file)
{
    return isatty(file->fd);
}

static uint64_t size_aside(const struct file *file)
{
    struct stat status;
    return file->aside && fstat(file->fd, &status) == 0 ? (uint64_t)status.st_size : 0;
}

bool file_has_remains(const struct file *file)
{
    return !file->published && size_aside(file) > 0;
}

bool file_continue(struct file *file, const struct file_mark *mark)
{
    file->written = *mark;
    file->handed_to_disk = mark->stored;
    return size_aside(file) >= mark->stored;
}

static ssize_t write_cancellably(int fd, struct span bytes)
{
    int state;
    pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, &state);
    ssize_t count = write(fd, bytes.data, bytes.size);
    if (count < 0 && (errno == EAGAIN || errno == EINTR)) { /* The descriptor came non-blocking. */
        poll(&(struct pollfd){.fd = fd, .events = POLLOUT}, 1, -1);
        count = 0;
    }
    pthread_setcancelstate(state, NULL);
    return count;
}

static bool store(struct file *file, struct span bytes, struct fault *fault)
{
    while (bytes.size > 0) {
        ssize_t count = write_cancellably(file->fd, bytes);
        if (count < 0)
            return fail(file, fault);
        bytes = span_skip(bytes, (size_t)count);
        file->written.stored += (uint64_t)count;
    }
    /* The disk works while the scan does, so that a sync has little left to wait for. */
    if (file->aside && file->written.stored - file->handed_to_disk >= WRITEBACK_STEP) {
        sync_file_range(file->fd, (off_t)file->handed_to_disk, 0, SYNC_FILE_RANGE_WRITE);
        file->handed_to_disk = file->written.stored;
    }
    return true;
}

static bool store_packed(struct file *file, struct fault *fault)
{
    struct span bytes = buffer_span(&file->packed);
    file->packed.size = 0;
    return store(file, bytes, fault);
}

/* Drops what an earlier run wrote beyond the place where this one begins. */
static bool start(struct file *file, struct fault *fault)
{
    off_t place = (off_t)file->written.stored;
    if (file->started)
        return true;
    file->started = true;
    if (file->aside && (ftruncate(file->fd, place) != 0 || lseek(file->fd, place, SEEK_SET) < 0))
        return fail(file, fault);
    if (file->gzip && place == 0)
        gzip_begin(&file->packed);
    return true;
}

bool file_write(struct file *file, struct span bytes, struct fault *fault)
{
    if (!start(file, fault))
        return false;
    file->written.size += bytes.size;
    if (!file->gzip)
        return store(file, bytes, fault);
    gzip_add(file->gzip, bytes, &file->written.crc, &file->packed);
    return store_packed(file, fault);
}

static bool flush(struct file *file, struct fault *fault)
{
    if (!start(file, fault))
        return false;
    if (file->gzip)
        gzip_flush(file->gzip, &file->packed);
    return store_packed(file, fault);
}

bool file_flush(struct file *file, struct fault *fault)
{
    return file->aside || flush(file, fault);
}

static bool sync_data(struct file *file, struct fault *fault)
{
    return !file->aside || fdatasync(file->fd) == 0 || fail(file, fault);
}

bool file_sync(struct file *file, struct file_mark *mark, struct fault *fault)
{
    bool synced = flush(file, fault) && sync_data(file, fault);
    *mark = file->written;
    return synced;
}

bool file_finish(struct file *file, struct fault *fault)
{
    if (!start(file, fault))
        return false;
    if (file->gzip)
        gzip_end(file->gzip, file->written.crc, file->written.size, &file->packed);
    if (!store_packed(file, fault) || !sync_data(file, fault))
        return false;
    if (file->aside)
        return true;
    /* A network file system may report a failed write no sooner than this. */
    int fd = file->fd;
    file->fd = -1;
    return close(fd) == 0 || errno == EINTR || fail(file, fault);
}

bool file_publish(struct file *file, struct fault *fault)
{
    if (!file->aside)
        return true;
    if (rename(file->aside, file->target) != 0)
        return fail(file, fault);
    file->published = true;

    /* The new name is on disk once its folder is. Not every folder can be opened or synced. */
    char *path = folder_of(file->target);
    int folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    free(path);
    if (folder < 0)
        return true;
    bool synced = fsync(folder) == 0 || errno == EINVAL || fail(file, fault);
    close(folder);
    return synced;
}

bool file_put(const char *path, struct span contents, struct fault *fault)
{
    struct file *file = file_open(path, fault);
    bool done = file && file_write(file, contents, fault) && file_finish(file, fault) &&
                file_publish(file, fault);
    file_close(file, false);
    return done;
}
