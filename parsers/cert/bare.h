/* Finds base64 and hex that stand in text without PEM's boundaries: on one line or wrapped, alone
 * or among other words. The text may come in pieces of any size. */
#pragma once

#include "parsers/base/buffer.h"

/* Some encoded bytes, which may be anything. It is valid during the call. */
struct bare_run {
    uint64_t line;
    struct span text;  /* Without white space. */
    struct span bytes; /* As far as they could be decoded. */
    bool is_hex;
    bool is_decoded; /* All of the text was decoded. */
};

/* The options, and then the state, which starts as zero. */
struct bare {
    void (*found)(void *context, const struct bare_run *run);
    void *context;
    size_t limit; /* On the text of a run. The rest of a longer one is lost. */

    struct buffer word;
    uint64_t word_line;
    bool after_space; /* Only white space stands between the word and the one before. */

    /* The open run. It is handed on when something else follows it. */
    struct buffer text;
    uint64_t line;
    size_t words;
    size_t last_word_size;
    size_t full_size; /* Of the text, as its first bytes declare. */
    bool is_hex;
    bool holds_others; /* It is PKCS #7, in which a line may start like a certificate. */
    struct buffer bytes;
};

void bare_free(struct bare *bare);

/* `text` is on one line. */
void bare_take(struct bare *bare, struct span text, uint64_t line);

/* The text is over, or the dashes that were last taken turn out to start a boundary. */
void bare_finish(struct bare *bare);

/* The same, but the run that leads up to those dashes is dropped. */
void bare_drop(struct bare *bare);

/* Whether a run that is no object still holds a part of a certificate or request, as one does that
 * has lost its start. */
bool bare_holds_fragment(const struct bare_run *run);
