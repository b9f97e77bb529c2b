#include "scanner/dns/domain.h"

#include "parsers/dns/name.h"

static struct span last_labels(struct span name, size_t count)
{
    struct span tail = SPAN("");
    for (; count > 0; count--) {
        if (tail.size == name.size)
            return SPAN_NONE;
        tail = name_step_down(name, tail.size);
    }
    return tail;
}

struct span domain_of(const psl_ctx_t *suffixes, const char *name)
{
    struct span rest = span_of(name), domain = SPAN_NONE;
    if (span_ends_with(rest, SPAN(".in-addr.arpa")))
        return last_labels(rest, 2 + 2);
    if (span_ends_with(rest, SPAN(".ip6.arpa")))
        return last_labels(rest, 2 + 8);
    while (span_has(rest, '.') && !psl_is_public_suffix2(suffixes, rest.data, PSL_TYPE_ICANN)) {
        domain = rest;
        rest = name_parent(rest);
    }
    return domain;
}
