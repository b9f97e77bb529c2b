/* A source is a stack of streams. The first bytes of the top one tell whether another container
 * goes on it, so that `lists.tar.gz` and a gzip file inside a zip file need no code of their own.
 */
#include "parsers/stream/source.h"

#include <stdlib.h>

#include "parsers/base/memory.h"

enum {
    NESTING_MAX = 4,
    MAGIC_MAX = 10,   /* Enough for every container but tar, */
    SNIFF_SIZE = 512, /* which needs its first block. */
    SNIFF_IDLE_MS = 20,
    CHECK_INTERVAL = 16 << 20,
};

struct source {
    struct stream *top;
    const struct stream *file;
    size_t unchecked; /* Bytes handed over since the host was last asked whether to go on. */
    const struct source_host *host;
    bool started;
};

typedef struct stream *stream_opener(struct stream *below, struct fault *fault);

static const struct container {
    size_t offset;
    const char *magic;
    size_t size;
    stream_opener *open;
} containers[] = {
    {0, "\x1f\x8b", 2, stream_open_gzip},
    {0, "\x28\xb5\x2f\xfd", 4, stream_open_zstd},
    {1, "\x2a\x4d\x18", 3, stream_open_zstd}, /* A skippable frame, as pzstd writes. */
    {0, "\3757zXZ\0", 6, stream_open_xz},
    {4, "1AY&SY", 6, stream_open_bzip2}, /* After "BZh9", which could start a name. */
    {4, "\x17\x72\x45\x38\x50\x90", 6, stream_open_bzip2}, /* An empty stream. */
    {0, "PK\3\4", 4, stream_open_zip},
    {0, "PK\5\6", 4, stream_open_zip},
    {257, "ustar\0", 6, stream_open_tar},
    {257, "ustar  \0", 8, stream_open_tar},
};

static const struct container *find_container(struct span start)
{
    for (size_t i = 0; i < COUNT_OF(containers); i++)
        if (start.size >= containers[i].offset + containers[i].size &&
            memcmp(start.data + containers[i].offset, containers[i].magic, containers[i].size) == 0)
            return &containers[i];
    return NULL;
}

/* Detects a container. Stops at a line end, which no magic number has, so as not to stall a pipe.
 */
static const struct container *sniff(struct stream *stream, struct fault *fault)
{
    while (!stream->sheet) {
        struct span start = buffer_span(&stream->peeked);
        const struct container *container = find_container(start);
        if (container || start.size >= SNIFF_SIZE || span_has(start, '\n') || span_has(start, '\r'))
            return container;
        if (stream_peek(stream, start.size < MAGIC_MAX ? -1 : SNIFF_IDLE_MS, fault) != FLOW_BYTES)
            break;
    }
    return NULL;
}

/* Drops the layers that are used up, down to an archive that has another member. */
static bool leave_member(struct source *source, struct fault *fault)
{
    for (; source->top->below; source->top = stream_close(source->top)) {
        struct stream *top = source->top;
        if (top->next_member && top->next_member(top, fault))
            return true;
        if (fault->kind != FAULT_NONE)
            return false;
    }
    return false;
}

bool source_next_member(struct source *source, struct fault *fault)
{
    if (source->started && !leave_member(source, fault))
        return false;
    source->started = true;

    for (const struct container *container; (container = sniff(source->top, fault));) {
        if (source->top->depth == NESTING_MAX)
            return fault_damage(fault, "%s: containers are nested more than %d deep",
                                source->top->name, NESTING_MAX);
        struct stream *stream = container->open(source->top, fault);
        if (!stream)
            return false;
        stream->depth = source->top->depth + 1;
        source->top = stream;
        if (stream->next_member && !leave_member(source, fault))
            return false;
    }
    return fault->kind == FAULT_NONE;
}

enum source_flow source_poll(struct source *source, int timeout_ms, struct span *bytes,
                             struct fault *fault)
{
    /* A small file can unpack to hours of text without a row or a wait. */
    if (source->unchecked >= CHECK_INTERVAL) {
        source->unchecked = 0;
        if (!stream_file_may_go_on(source->file, fault))
            return FLOW_FAULT;
    }
    enum source_flow flow = stream_read(source->top, timeout_ms, bytes, fault);
    source->unchecked += flow == FLOW_BYTES ? bytes->size : 0;
    return flow;
}

void source_unread(struct source *source, struct span bytes)
{
    struct buffer joined = {0}; /* `bytes` may lie in the old buffer. */
    buffer_put(&joined, bytes);
    buffer_put(&joined, buffer_span(&source->top->peeked));
    buffer_free(&source->top->peeked);
    source->top->peeked = joined;
}

struct source *source_open(const char *path, const struct source_host *host, struct fault *fault)
{
    struct stream *file = stream_open_file(path, host, fault);
    if (!file)
        return NULL;
    struct source *source = memory_new(1, sizeof *source);
    source->file = source->top = file;
    source->host = host;
    return source;
}

void source_close(struct source *source)
{
    while (source && source->top)
        source->top = stream_close(source->top);
    free(source);
}

const char *source_name(const struct source *source)
{
    return source->top->name;
}

struct sheet *source_sheet(const struct source *source)
{
    return source->top->sheet;
}

void source_notify(const struct source *source, bool warning, const char *format, ...)
{
    if (!source->host || !source->host->notice)
        return;
    struct buffer message = {0};
    va_list args;
    buffer_printf(&message, "%s: ", source_name(source));
    va_start(args, format);
    buffer_vprintf(&message, format, args);
    va_end(args);
    buffer_put_char(&message, '\0');
    source->host->notice(source->host->context, warning, message.data);
    buffer_free(&message);
}
