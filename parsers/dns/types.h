/* The record types that caascan asks for or reads. A new one is a row in types.c. */
#pragma once

#include "parsers/base/span.h"
#include "parsers/dns/protocol.h"

struct record_type {
    const char *name;
    const char *damage; /* For bad RDATA: a phrase that follows "the reply". */

    /* Each may be NULL. They are for RDATA without names. */
    bool (*is_well_formed)(struct span rdata);
    int (*compare)(struct span a, struct span b); /* Ties are sorted by their bytes. */
    void (*fold)(char *rdata);                    /* Normalises it, to the form that rows show. */

    enum dns_type number;

    /* Where RDATA may be compressed (RFC 3597 section 4): bytes, names, and bytes. */
    uint8_t before, names, after;

    /* Its owner name identifies a person, so it is sent only to the zone's own servers, and over
     * TCP (RFC 8162 section 7). */
    bool is_personal;
};

/* NULL for a type that has no row. */
const struct record_type *record_type_of(unsigned number);
