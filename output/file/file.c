#include "output/file/file.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "output/file/access.h"
#include "output/file/compressor.h"
#include "output/file/digest.h"
#include "output/file/output_paths.h"
#include "output/file/path.h"
#include "parsers/base/memory.h"

enum { WRITEBACK_STEP = 4 << 20 };

enum stage { STAGE_OPEN, STAGE_STARTED, STAGE_FINISHED, STAGE_PUBLISHED };

struct file {
    const char *name;
    char *target; /* Both are NULL for a file that is written directly. */
    char *part_path;
    int fd;
    enum stage stage;
    struct file_mark written;
    struct digest *digest; /* Of what is stored; NULL if nobody will ask. */
    uint64_t writeback_offset;
    struct compressor *compressor;
    struct buffer compressed;

    struct buffer warnings; /* Each ends in a NUL. */
    size_t warnings_taken;  /* In bytes. */
};

static bool fail(const struct file *file, struct fault *fault)
{
    return fault_fail(fault, "%s: cannot write: %s", file->name, strerror(errno));
}

static void warn(struct file *file, const char *problem, const char *consequence)
{
    buffer_printf(&file->warnings, "%s: %s (%s), so %s", file->name, problem, strerror(errno),
                  consequence);
    buffer_put_char(&file->warnings, '\0');
}

const char *file_next_warning(struct file *file)
{
    if (!file || file->warnings_taken == file->warnings.size)
        return NULL;
    const char *warning = file->warnings.data + file->warnings_taken;
    file->warnings_taken += strlen(warning) + 1;
    return warning;
}

/* A descriptor stays open when the file's mode changes. So a file that will get the permissions of
 * `model` is created private. */
static bool create_part(struct file *file, const char *model, struct fault *fault)
{
    mode_t mode = access(model, F_OK) == 0 ? S_IRUSR | S_IWUSR : DEFFILEMODE;
    file->fd = open(file->part_path, O_RDWR | O_CREAT | O_NOFOLLOW | O_NOCTTY | O_CLOEXEC, mode);
    return file->fd >= 0 || fault_fail(fault, "%s: cannot create %s: %s", file->name,
                                       file->part_path, strerror(errno));
}

static bool lock_part(struct file *file, struct fault *fault)
{
    if (flock(file->fd, LOCK_EX | LOCK_NB) == 0)
        return true;
    if (errno == EWOULDBLOCK)
        return fault_fail(
            fault,
            "%s: another run is writing it; wait for that run to end, or choose another output",
            file->name);
    warn(file, "cannot be locked", "make sure that no other run writes it at the same time");
    return true;
}

static bool open_part(struct file *file, struct fault *fault)
{
    struct stat held, named;
    for (;;) {
        if (!create_part(file, file->target, fault) || !lock_part(file, fault))
            return false;
        if (fstat(file->fd, &held) != 0)
            return fail(file, fault);

        /* The last holder of the lock may have renamed or removed the file before it released the
         * lock. */
        if (stat(file->part_path, &named) == 0 && named.st_ino == held.st_ino)
            break;
        close(file->fd);
    }
    if (!S_ISREG(held.st_mode) || held.st_nlink > 1)
        return fault_fail(
            fault, "%s: %s is a hard link or no regular file; remove it, or choose another output",
            file->name, file->part_path);
    access_copy(file->fd, file->target); /* If the file system refuses, file_finish() says so. */
    file->digest = digest_create(false);
    return true;
}

static bool open_path(struct file *file, const char *path, struct fault *fault)
{
    file->target = path_target(path);
    if (!file->target) {
        file->fd = open(path, O_WRONLY | O_APPEND | O_NOCTTY | O_CLOEXEC);
        return file->fd >= 0 || fail(file, fault);
    }
    file->part_path = memory_printf("%s" SUFFIX_PART, file->target);
    return open_part(file, fault);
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
    if (!standard)
        file->compressor = compressor_for(path);
    return file;
}

void file_want_sha256(struct file *file)
{
    digest_destroy(file->digest);
    file->digest = digest_create(true);
}

const struct digest *file_digest(const struct file *file)
{
    return file->digest;
}

void file_close(struct file *file, bool keep)
{
    if (!file)
        return;
    bool is_incomplete =
        file->stage == STAGE_STARTED || (file->stage == STAGE_OPEN && !file_has_partial_data(file));
    if (file->part_path && is_incomplete && !keep)
        unlink(file->part_path);
    if (file->fd >= 0)
        close(file->fd);
    compressor_destroy(file->compressor);
    digest_destroy(file->digest);
    buffer_free(&file->compressed);
    buffer_free(&file->warnings);
    free(file->target);
    free(file->part_path);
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

const char *file_part_path(const struct file *file)
{
    return file->part_path;
}

bool file_is_terminal(const struct file *file)
{
    return isatty(file->fd);
}

bool file_has_partial_data(const struct file *file)
{
    struct stat status;
    return file->part_path && file->stage != STAGE_PUBLISHED &&
           (fstat(file->fd, &status) != 0 || status.st_size > 0);
}

bool file_continue(struct file *file, struct file_mark *mark, struct fault *fault)
{
    file->written = *mark;
    if (!digest_add_file(file->digest, file->fd, 0, mark->stored))
        return fault_fail(fault, "%s: cannot read: %s", file->part_path, strerror(errno));
    file->written.stored = digest_size(file->digest);
    file->written.digest = digest_value(file->digest);
    file->writeback_offset = file->written.stored;
    *mark = file->written;
    return true;
}

static ssize_t write_cancellably(int fd, struct span bytes)
{
    int state;
    pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, &state);
    ssize_t count = write(fd, bytes.data, bytes.size);
    if (count < 0 && (errno == EAGAIN || errno == EINTR)) { /* We may inherit it non-blocking. */
        poll(&(struct pollfd){.fd = fd, .events = POLLOUT}, 1, -1);
        count = 0;
    }
    pthread_setcancelstate(state, NULL);
    return count;
}

static bool store(struct file *file, struct span bytes, struct fault *fault)
{
    if (file->digest)
        digest_add(file->digest, bytes);
    while (bytes.size > 0) {
        ssize_t count = write_cancellably(file->fd, bytes);
        if (count < 0)
            return fail(file, fault);
        bytes = span_skip(bytes, (size_t)count);
        file->written.stored += (uint64_t)count;
    }
    /* Start writeback early, so that a later sync has little to wait for. */
    if (file->part_path && file->written.stored - file->writeback_offset >= WRITEBACK_STEP) {
        sync_file_range(file->fd, (off_t)file->writeback_offset, 0, SYNC_FILE_RANGE_WRITE);
        file->writeback_offset = file->written.stored;
    }
    return true;
}

static bool store_compressed(struct file *file, struct fault *fault)
{
    struct span bytes = buffer_span(&file->compressed);
    file->compressed.size = 0;
    return store(file, bytes, fault);
}

/* Before the first write: truncates what an earlier run wrote beyond the resume point. */
static bool start(struct file *file, struct fault *fault)
{
    off_t place = (off_t)file->written.stored;
    if (file->stage != STAGE_OPEN)
        return true;
    file->stage = STAGE_STARTED;
    if (file->part_path &&
        (ftruncate(file->fd, place) != 0 || lseek(file->fd, place, SEEK_SET) < 0))
        return fail(file, fault);
    if (file->compressor && place == 0)
        compressor_begin(file->compressor, &file->compressed);
    return true;
}

bool file_write(struct file *file, struct span bytes, struct fault *fault)
{
    if (!start(file, fault))
        return false;
    file->written.size += bytes.size;
    if (!file->compressor)
        return store(file, bytes, fault);
    compressor_add(file->compressor, bytes, &file->written.crc, &file->compressed);
    return store_compressed(file, fault);
}

static bool flush(struct file *file, struct fault *fault)
{
    if (!start(file, fault))
        return false;
    if (file->compressor)
        compressor_flush(file->compressor, &file->compressed);
    return store_compressed(file, fault);
}

bool file_flush(struct file *file, struct fault *fault)
{
    return file->part_path || flush(file, fault);
}

static bool sync_data(struct file *file, struct fault *fault)
{
    return !file->part_path || fdatasync(file->fd) == 0 || fail(file, fault);
}

bool file_sync(struct file *file, struct file_mark *mark, struct fault *fault)
{
    bool synced = flush(file, fault) && sync_data(file, fault);
    *mark = file->written;
    mark->digest = digest_value(file->digest);
    return synced;
}

/* A network file system may report a failed write no sooner than this. */
static bool close_direct(struct file *file, struct fault *fault)
{
    int fd = file->fd;
    file->fd = -1;
    return close(fd) == 0 || errno == EINTR || fail(file, fault);
}

bool file_finish(struct file *file, struct fault *fault)
{
    if (!start(file, fault))
        return false;
    if (file->compressor)
        compressor_end(file->compressor, file->written.crc, file->written.size, &file->compressed);
    if (!store_compressed(file, fault) || !sync_data(file, fault))
        return false;
    file->stage = STAGE_FINISHED;
    return file->part_path || close_direct(file, fault);
}

/* A new name is on disk once its folder is. */
static void sync_folder(struct file *file)
{
    char *path = path_folder(file->part_path);
    int folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    free(path);

    /* Stay silent if the folder is unreadable, or its file system cannot sync folders. */
    if (folder < 0 ? errno != EACCES : fsync(folder) != 0 && errno != EINVAL)
        warn(file, "is complete, but its folder cannot be synced", "a power cut may yet undo that");
    if (folder >= 0)
        close(folder);
}

bool file_publish(struct file *file, struct fault *fault)
{
    if (!file->part_path)
        return true;
    if (!access_copy_with_owner(file->fd, file->target))
        warn(file, "cannot be given the old file's permissions", "check who can read it");
    if (rename(file->part_path, file->target) != 0) {
        fault_fail(fault,
                   "%s: cannot put the new file in place: %s; it is complete, and stays in %s",
                   file->name, strerror(errno), file->part_path);
        access_copy(file->fd, file->target); /* The next run must be able to write it. */
        return false;
    }
    file->stage = STAGE_PUBLISHED;
    sync_folder(file);
    return true;
}

char *file_keep_earlier(struct file *file, struct fault *fault)
{
    char *path = NULL;
    for (unsigned number = 1; !path || access(path, F_OK) == 0; number++) {
        free(path);
        path = memory_printf("%s.earlier-%u", file->target, number);
    }
    if (rename(file->part_path, path) != 0) {
        fault_fail(fault, "%s: cannot be kept as %s: %s", file->part_path, path, strerror(errno));
        free(path);
        return NULL;
    }
    file->stage = STAGE_PUBLISHED;
    sync_folder(file);
    return path;
}

bool file_put(const char *path, struct span contents, struct fault *fault)
{
    struct file *file = file_open(path, fault);
    bool done = file && file_write(file, contents, fault) && file_finish(file, fault) &&
                file_publish(file, fault);
    file_close(file, false);
    return done;
}

bool file_put_working_file(const struct file *owner, const char *path, struct span contents,
                           struct fault *fault)
{
    struct file *file = memory_new(1, sizeof *file);
    *file = (struct file){.name = path, .part_path = memory_printf("%s" SUFFIX_PART, path)};
    unlink(file->part_path); /* A kill may have left it. */
    bool done = create_part(file, owner->part_path, fault) && start(file, fault);
    if (done)
        access_copy(file->fd, owner->part_path); /* If that fails, it stays private. */
    done = done && store(file, contents, fault) && sync_data(file, fault) &&
           (rename(file->part_path, path) == 0 || fail(file, fault));
    if (done)
        sync_folder(file); /* If that fails, publishing will say so. */
    file_close(file, done);
    return done;
}
