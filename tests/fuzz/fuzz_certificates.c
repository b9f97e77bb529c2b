#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "parsers/cert/bundle.h"
#include "parsers/cert/certificate.h"
#include "parsers/identifier/smimea_owner.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

struct run {
    struct certificate_parser *parser;
    size_t entries;
};

/* A damaged certificate must offer no name that could be permitted. */
static bool check(void *context, const struct bundle_entry *entry)
{
    struct run *run = context;
    struct certificate certificate = certificate_parse(run->parser, entry->der);
    run->entries++;
    if (!entry->problem == !entry->der.data || (certificate.problem && certificate.names.count > 0))
        abort();
    for (size_t i = 0; i < certificate.names.count; i++) {
        struct identifier owner = certificate.names.items[i].identifier;
        if (owner.kind != KIND_INVALID && span_has(identifier_name(&owner), '\0'))
            abort();
        smimea_owner(&owner);
    }
    return true;
}

/* No file may pass without an entry or a fault. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct certificate_parser *parser; /* Too slow to make for each input. */
    struct run run = {parser = parser ? parser : certificate_parser_create(), 0};
    struct fault fault = {0};
    char path[32];
    int fd = memfd_create("bundle", 0);
    if (fd < 0 || write(fd, data, size) != (ssize_t)size)
        abort();
    snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    if (bundle_read(path, PEM_CERTIFICATE, NULL, check, &run, &fault) ? run.entries == 0
                                                                      : !fault.kind)
        abort();
    close(fd);
    return 0;
}
