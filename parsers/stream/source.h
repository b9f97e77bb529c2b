/* Reads the unpacked bytes of a file or pipe. A container is detected by content, never by name. */
#pragma once

#include "parsers/stream/stream.h"

struct source;

/* Opens `path`, or standard input for "-". `path` and `host`, which may be NULL, must outlive the
 * source, and so must `fault`, which every later call is given too. NULL on a fault. */
struct source *source_open(const char *path, const struct source_host *host, struct fault *fault);
void source_close(struct source *source);

/* What messages call the source. */
const char *source_name(const struct source *source);

/* The current member, if it is a workbook's sheet; else NULL. Take its rows or its bytes, not both.
 */
struct sheet *source_sheet(const struct source *source);

/* Moves to the first member, and after that to the next. What is no archive has one member.
 * source_name() then names the member too. False after the last, or with a fault. */
bool source_next_member(struct source *source, struct fault *fault);

/* The next bytes of the current member, valid until the next call; never empty. Hands over what a
 * pipe has so far. FLOW_FAULT if the file is unreadable, cut or corrupt. FLOW_IDLE if a pipe has
 * been silent for `timeout_ms` (-1: no limit); only plain, gzip and zstd input can tell. A member's
 * first bytes are at least ten, a whole line or all there is, which is enough to show a byte order
 * mark.
 */
enum source_flow source_poll(struct source *source, int timeout_ms, struct span *bytes,
                             struct fault *fault);

/* Puts back bytes of the current member, so that the next poll starts with them. */
void source_unread(struct source *source, struct span bytes);

/* Gives the host a notice that starts with the source's name. */
void source_notify(const struct source *source, bool warning, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

#define source_note(source, ...) source_notify(source, false, __VA_ARGS__)
#define source_warn(source, ...) source_notify(source, true, __VA_ARGS__)
