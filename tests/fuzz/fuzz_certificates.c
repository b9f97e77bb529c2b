#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "parsers/cert/ccadb.h"
#include "parsers/cert/certificate.h"
#include "parsers/cert/export.h"
#include "parsers/cert/mailbox.h"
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
    struct certificate certificate = certificate_parse_or_request(run->parser, entry->der);
    struct buffer key_id = {0};
    certificate_put_authority_key_id(&certificate, &key_id);
    buffer_free(&key_id);
    run->entries++;
    if (certificate_is_ca(&certificate) && certificate.problem)
        abort();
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

static void check_listed(void *context, const struct ccadb_entry *entry)
{
    (void)context;
    if (!text_is_ascii(entry->domains) || span_ends_with(entry->domains, SPAN(" ")))
        abort();
}

/* What is found among words is never an address that its own field would refuse. */
static void check_words(struct span words)
{
    struct identifier found, alone;
    for (struct span text; cert_mailbox_find(&words, &text, &found);) {
        cert_mailbox_parse(&alone, text, true);
        if (!span_has(text, '@') || (found.kind != KIND_INVALID && alone.kind != KIND_EMAIL))
            abort();
    }
}

/* No file may pass without an entry or a fault. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct certificate_parser *parser; /* Too slow to make for each input. */
    struct run run = {parser = parser ? parser : certificate_parser_create(PURPOSE_BY_KEY_USAGE),
                      0};
    struct fault fault = {0};
    char path[32];
    int fd = memfd_create("bundle", 0);
    if (fd < 0 || write(fd, data, size) != (ssize_t)size)
        abort();
    snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    if (export_read(path, &(struct input_settings){0}, NULL, check, &run, &fault) ? run.entries == 0
                                                                                  : !fault.kind)
        abort();
    ccadb_read(path, size % 2 ? CCADB_BY_KEY_ID : CCADB_BY_OWNER, check_listed, NULL,
               &(struct fault){0});
    check_words((struct span){(const char *)data, size});
    close(fd);
    return 0;
}
