/* What a certificate can name, as people write it: an email address, a domain, a wildcard or an
 * IP address. */
#pragma once

#include "parsers/span.h"

enum {
    NAME_TEXT_MAX = 253,       /* A domain name without its final dot (RFC 1035 section 2.3.4). */
    IDENTIFIER_MAX = 64 * 1024 /* Longer text is FLAW_TOO_LONG. */
};

enum identifier_kind { KIND_EMAIL, KIND_DOMAIN, KIND_WILDCARD, KIND_IP, KIND_INVALID, KIND_COUNT };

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

/* `text` without the white space around it, no-break spaces included. */
struct span identifier_trim(struct span text);

/* Reads any form that a list may hold: display names, URLs, ports, brackets, U-labels.
 * Allocates only for a name that is not ASCII. */
void identifier_parse(struct identifier *identifier, struct span text);

/* Reads `text` as one given kind and in its bare form, as a certificate must hold it: no trimming,
 * URL, port or display name. KIND_DOMAIN admits a wildcard too. For KIND_IP, `text` is the
 * address's 4 or 16 bytes. */
void identifier_parse_exact(struct identifier *identifier, enum identifier_kind kind,
                            struct span text);

/* Makes `identifier` invalid. */
void identifier_reject(struct identifier *identifier, enum identifier_flaw flaw,
                       const char *problem);
