/* Reads a file, pipe or terminal: the bottom layer. It blocks only in the host's wait(). */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#include "parsers/base/memory.h"
#include "parsers/stream/stream.h"

struct file_stream {
    struct stream stream;
    struct source_host host;
    int fd;
    bool owned;
    bool may_block;
    uint64_t left;     /* Of the host's `size`. */
    off_t start, size; /* Of a regular file. Standard input may be handed over part-way. */
    char block[STREAM_BLOCK];
};

static bool is_readable(int fd, int timeout_ms)
{
    struct pollfd request = {.fd = fd, .events = POLLIN};
    return poll(&request, 1, timeout_ms) > 0;
}

static enum source_wait await(const struct file_stream *file, int timeout_ms)
{
    if (!file->may_block || is_readable(file->fd, 0))
        return SOURCE_READY;
    if (file->host.wait)
        return file->host.wait(file->host.context, file->fd, timeout_ms);
    return is_readable(file->fd, timeout_ms) ? SOURCE_READY : SOURCE_IDLE;
}

static bool interrupt(const struct stream *stream, struct fault *fault)
{
    return fault_fail(fault, "%s: reading was interrupted", stream->name);
}

bool stream_file_may_go_on(const struct stream *stream, struct fault *fault)
{
    const struct file_stream *file = (const struct file_stream *)stream;
    return !file->host.wait ||
           file->host.wait(file->host.context, file->fd, 0) != SOURCE_CANCELLED ||
           interrupt(stream, fault);
}

static enum source_flow read_file(struct stream *stream, int timeout_ms, struct span *bytes,
                                  struct fault *fault)
{
    struct file_stream *file = (struct file_stream *)stream;
    if (file->left == 0) {
        *bytes = file->host.trailer;
        file->host.trailer.size = 0;
        return bytes->size > 0 ? FLOW_BYTES : FLOW_END;
    }
    for (;;) {
        enum source_wait wait = await(file, timeout_ms);
        if (wait == SOURCE_CANCELLED) {
            interrupt(stream, fault);
            return FLOW_FAULT;
        }
        if (wait == SOURCE_IDLE) {
            if (timeout_ms >= 0)
                return FLOW_IDLE;
            continue;
        }

        ssize_t size = read(file->fd, file->block, MIN(sizeof file->block, file->left));
        if (size >= 0) {
            file->left -= (size_t)size;
            *bytes = (struct span){file->block, (size_t)size};
            if (file->host.on_bytes)
                file->host.on_bytes(file->host.context, *bytes);
            return size > 0 ? FLOW_BYTES : FLOW_END;
        }
        if (errno != EINTR && errno != EAGAIN) {
            fault_fail(fault, "cannot read %s: %s", stream->name, strerror(errno));
            return FLOW_FAULT;
        }
    }
}

int64_t stream_file_size(const struct stream *stream)
{
    const struct file_stream *file = (const struct file_stream *)stream;
    return file->may_block || file->start < 0 ? -1 : file->size - file->start;
}

ssize_t stream_file_read_at(const struct stream *stream, int64_t offset, char *block, size_t size,
                            struct fault *fault)
{
    const struct file_stream *file = (const struct file_stream *)stream;
    ssize_t found = TEMP_FAILURE_RETRY(pread(file->fd, block, size, file->start + offset));
    if (found < 0)
        fault_fail(fault, "cannot read %s: %s", stream->name, strerror(errno));
    return found;
}

static void release_file(struct stream *stream)
{
    struct file_stream *file = (struct file_stream *)stream;
    if (file->owned)
        close(file->fd);
}

struct stream *stream_open_file(const char *path, const struct source_host *host,
                                struct fault *fault)
{
    /* Opening a FIFO would block until it has a writer. This way poll() does that waiting. */
    bool owned = strcmp(path, "-") != 0;
    int fd = owned ? open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC | O_NOCTTY) : STDIN_FILENO;
    if (fd < 0) {
        fault_fail(fault, "cannot open %s: %s", path, strerror(errno));
        return NULL;
    }

    struct file_stream *file = memory_new(1, sizeof *file);
    struct stat status;
    file->stream =
        (struct stream){.read = read_file, .release = release_file, .name = source_name_of(path)};
    if (host)
        file->host = *host;
    file->left = file->host.size ? file->host.size : UINT64_MAX;
    file->fd = fd;
    file->owned = owned;
    file->may_block = fstat(fd, &status) != 0 || !S_ISREG(status.st_mode);
    if (!file->may_block) {
        file->start = lseek(fd, 0, SEEK_CUR);
        file->size = status.st_size;
    }
    return &file->stream;
}
