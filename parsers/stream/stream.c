#include "parsers/stream/stream.h"

#include <stdlib.h>

static enum source_flow read_fresh(struct stream *stream, int timeout_ms, struct span *bytes,
                                   struct fault *fault)
{
    enum source_flow flow =
        stream->ended ? FLOW_END : stream->read(stream, timeout_ms, bytes, fault);
    stream->ended = flow == FLOW_END;
    return flow;
}

enum source_flow stream_read(struct stream *stream, int timeout_ms, struct span *bytes,
                             struct fault *fault)
{
    if (stream->peeked.size == 0)
        return read_fresh(stream, timeout_ms, bytes, fault);
    *bytes = buffer_span(&stream->peeked);
    stream->peeked.size = 0;
    return FLOW_BYTES;
}

enum source_flow stream_peek(struct stream *stream, int timeout_ms, struct fault *fault)
{
    struct span bytes;
    enum source_flow flow = read_fresh(stream, timeout_ms, &bytes, fault);
    if (flow == FLOW_BYTES)
        buffer_put(&stream->peeked, bytes);
    return flow;
}

bool stream_fail(const struct stream *stream, const char *format, const char *cause,
                 bool lacks_memory, struct fault *fault)
{
    if (lacks_memory)
        return fault_fail(fault, "%s: there is too little memory to unpack the %s data",
                          stream->name, format);
    cause = cause ? cause : "it ends too early";
    return fault_damage(fault, "%s: the %s data is damaged or incomplete (%.*s)", stream->name,
                        format, (int)strcspn(cause, "\n"), cause);
}

struct stream *stream_close(struct stream *stream)
{
    struct stream *below = stream->below;
    stream->release(stream);
    buffer_free(&stream->peeked);
    free(stream);
    return below;
}
