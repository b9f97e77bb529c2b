/* An identifier that a certificate can name: an email address, a domain, a wildcard or an IP
 * address. */
#pragma once

#include "parsers/base/text.h"

enum { NAME_TEXT_MAX = 253 }; /* A domain name without its final dot (RFC 1035 section 2.3.4). */

enum identifier_kind {
    KIND_EMAIL,
    KIND_DOMAIN,
    KIND_WILDCARD,
    KIND_IP,
    KIND_INVALID,
    KIND_PREFIX, /* A block of addresses that has one reverse name. */
    KIND_COUNT,
};

/* Whether its name is a reverse name. */
static inline bool kind_is_reverse(enum identifier_kind kind)
{
    return kind == KIND_IP || kind == KIND_PREFIX;
}

enum identifier_flaw {
    FLAW_NONE,
    FLAW_EMPTY,
    FLAW_BAD_EMAIL,
    FLAW_BAD_DOMAIN,
    FLAW_BAD_IP,
    FLAW_TOO_LONG,
    FLAW_UNSUPPORTED,
};

struct identifier {
    enum identifier_kind kind;
    enum identifier_flaw flaw; /* Set exactly if `kind` is KIND_INVALID, and so is `problem`. */
    const char *problem;       /* A static sentence that says what is wrong. */
    struct span local_part;    /* Of an email address, as written. It points into the text. */

    /* Where the climb starts: labels of lower-case letters, digits, '-' and '_', joined by dots,
     * with no final dot. For an address, its reverse name. Empty if invalid. */
    size_t name_size;
    char name[NAME_TEXT_MAX];
};

static inline struct span identifier_name(const struct identifier *identifier)
{
    return (struct span){identifier->name, identifier->name_size};
}

/* Makes `identifier` invalid. */
static inline void identifier_reject(struct identifier *identifier, enum identifier_flaw flaw,
                                     const char *problem)
{
    identifier->kind = KIND_INVALID;
    identifier->flaw = flaw;
    identifier->problem = problem;
    identifier->local_part = SPAN_NONE;
    identifier->name_size = 0;
}
