/* A parsed identifier, with the text that it was read from. */
#pragma once

#include "parsers/identifier/identifier.h"

struct subject {
    enum identifier_kind kind;
    enum identifier_flaw flaw;
    const char *problem;
    struct span input;
    struct span name;
    struct span name_servers; /* Under --zone-delegations, those that the file gives; else empty. */
};
