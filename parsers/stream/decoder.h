/* Reads a source's current member as UTF-8, with LF line ends and no terminal colour codes. Bytes
 * that are invalid in the encoding come out as invalid UTF-8. */
#pragma once

#include "parsers/stream/source.h"

struct decoder;

bool decoder_knows(const char *encoding);

/* `encoding` is NULL for UTF-8, or one that the decoder knows. A byte order mark overrules it,
 * so that one option can serve several files. */
struct decoder *decoder_create(struct source *source, const char *encoding);

/* For a program's own output, whose cells may hold CR and other control codes: these stay,
 * unless the first line ends in CR. */
struct decoder *decoder_create_exact(struct source *source);

/* Whether an exact decoder has met an encoding or a line end that the program does not write. */
bool decoder_was_resaved(const struct decoder *decoder);

void decoder_destroy(struct decoder *decoder);

/* As source_poll(). It is a fault if the member is not text, or ends inside a character. */
enum source_flow decoder_poll(struct decoder *decoder, int timeout_ms, struct span *text,
                              struct fault *fault);
