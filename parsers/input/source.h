/* The bytes of a file or pipe, unpacked. The container is told by content, never by name. */
#pragma once

#include "parsers/fault.h"
#include "parsers/span.h"

enum source_wait { SOURCE_READY, SOURCE_IDLE, SOURCE_CANCELLED };

/* How a reader keeps in touch with its owner. Every function may be NULL. */
struct source_host {
    void *context;

    /* Called before a read that would block: waits until `fd` is readable, or for `timeout_ms`
     * (-1: no limit). After SOURCE_CANCELLED the reader fails with a fault. Also called now
     * and then with a timeout of 0, so that a long read can be cancelled. */
    enum source_wait (*wait)(void *context, int fd, int timeout_ms);

    /* `size` more bytes were taken from the file, as it is stored. */
    void (*advance)(void *context, size_t size);

    /* A line for the user, such as the layout that was chosen. A warning shows even under -q. */
    void (*notice)(void *context, bool warning, const char *message);
};

struct source;

/* Opens `path`, or standard input for "-". `path` and `host`, which may be NULL, must outlive the
 * source. NULL on a fault. */
struct source *source_open(const char *path, const struct source_host *host, struct fault *fault);
void source_close(struct source *source);

/* What messages call the source. */
const char *source_name(const struct source *source);

enum source_flow { FLOW_BYTES, FLOW_IDLE, FLOW_END, FLOW_FAULT };

/* Moves to the first member, and after that to the next. What is no archive has one member.
 * source_name() then names the member too. False after the last, or with a fault. */
bool source_next_member(struct source *source, struct fault *fault);

/* The next bytes of the current member, valid until the next call; never empty. Hands over what a
 * pipe has so far. FLOW_FAULT if the file is unreadable, cut or corrupt. FLOW_IDLE if a pipe has
 * been silent for `timeout_ms` (-1: no limit); only plain and gzip input can tell. A member's first
 * bytes are at least ten, a whole line or all there is, which is enough to show a byte order mark.
 */
enum source_flow source_poll(struct source *source, int timeout_ms, struct span *bytes,
                             struct fault *fault);

/* Gives the host a notice that starts with the source's name. */
void source_notify(const struct source *source, bool warning, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
