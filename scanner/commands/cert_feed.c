#include "scanner/commands/cert_feed.h"

#include "output/row/detail.h"
#include "parsers/cert/bundle.h"
#include "parsers/identifier/smimea_owner.h"

void cert_feed_init(struct cert_feed *reader, const struct trust *trust, time_t due_by)
{
    *reader =
        (struct cert_feed){.trust = trust, .due_by = due_by, .parser = certificate_parser_create()};
}

void cert_feed_free(struct cert_feed *reader)
{
    certificate_parser_destroy(reader->parser);
    buffer_free(&reader->scratch);
}

/* Whatever in a certificate was not checked, its row says so. */
static struct span remarks(const struct certificate *certificate, struct buffer *detail)
{
    const struct cert_names *names = &certificate->names;
    if (certificate->problem)
        return span_of(certificate->problem);
    detail->size = 0;
    if (names->count == 0)
        buffer_put_string(detail, "the certificate has no name to check");
    if (names->ruled_out > 0)
        buffer_printf(detail_next(detail),
                      "not checked: %zu email address%s, as the extended key usage rules out email",
                      names->ruled_out, names->ruled_out == 1 ? "" : "es");
    if (names->foreign > 0)
        buffer_printf(detail_next(detail),
                      "not checked: %zu name%s of a type that CAA does not govern", names->foreign,
                      names->foreign == 1 ? "" : "s");
    if (!certificate->capabilities.data)
        buffer_put_string(detail_next(detail), "the S/MIME capabilities are malformed");
    return buffer_span(detail);
}

static bool has_email(const struct cert_names *names)
{
    for (size_t i = 0; i < names->count; i++)
        if (names->items[i].identifier.kind == KIND_EMAIL)
            return true;
    return false;
}

static void put_candidate(struct cert_feed *reader, const X509 *x509, struct span der,
                          struct buffer *item)
{
    reader->scratch.size = 0;
    certificate_put_key_info(x509, &reader->scratch);
    struct candidate candidate = {der, buffer_span(&reader->scratch),
                                  path_standing_of_der(reader->trust, x509, der)};
    buffer_put_bytes(item, &candidate, sizeof candidate);
    buffer_put(item, candidate.der);
    buffer_put(item, candidate.key_info);
}

/* Points a span that came in a struct at its bytes, which follow the struct. None stays none. */
static void take_bytes(struct span *item, struct span *bytes)
{
    bytes->data = bytes->data ? item->data : NULL;
    *item = span_skip(*item, bytes->size);
}

static void take_candidate(struct span *item, struct candidate *candidate)
{
    item_take_bytes(item, candidate, sizeof *candidate);
    take_bytes(item, &candidate->der);
    take_bytes(item, &candidate->key_info);
}

static void put_facts(const struct cert_facts *facts, struct buffer *item)
{
    buffer_put_bytes(item, facts, sizeof *facts);
    buffer_put(item, facts->file);
    buffer_put(item, facts->sha256);
    buffer_put(item, facts->serial);
    buffer_put(item, facts->subject);
    buffer_put(item, facts->capabilities);
    buffer_put(item, facts->detail);
}

static void take_facts(struct span *item, struct cert_facts *facts)
{
    item_take_bytes(item, facts, sizeof *facts);
    take_bytes(item, &facts->file);
    take_bytes(item, &facts->sha256);
    take_bytes(item, &facts->serial);
    take_bytes(item, &facts->subject);
    take_bytes(item, &facts->capabilities);
    take_bytes(item, &facts->detail);
}

static void put_item(struct cert_feed *reader, const struct bundle_entry *entry,
                     const struct certificate *certificate, struct buffer *item)
{
    const struct cert_names *names = &certificate->names;
    bool asks_smimea = reader->trust && has_email(names);
    struct cert_facts facts = {
        .file = span_of(entry->file),
        .line = entry->line,
        .sha256 = certificate->sha256,
        .serial = certificate->serial,
        .subject = certificate->subject,
        .not_after = certificate->not_after,
        .capabilities = certificate->capabilities,
        .detail = remarks(certificate, &reader->scratch),
    };
    put_facts(&facts, item);
    buffer_put_bytes(item, &names->count, sizeof names->count);
    buffer_put_char(item, (char)asks_smimea);
    if (asks_smimea)
        put_candidate(reader, certificate->x509, entry->der, item);

    for (size_t i = 0; i < names->count; i++) {
        const struct cert_name *name = &names->items[i];
        subject_put(item, name->text, &name->identifier);
        if (asks_smimea && name->identifier.kind == KIND_EMAIL) {
            struct identifier owner = name->identifier;
            smimea_owner(&owner);
            subject_put(item, SPAN_NONE, &owner);
        }
    }
}

void cert_head_take(struct span *item, struct cert_head *head)
{
    take_facts(item, &head->facts);
    item_take_bytes(item, &head->name_count, sizeof head->name_count);
    head->asks_smimea = item_take_byte(item);
    if (head->asks_smimea)
        take_candidate(item, &head->candidate);
}

struct cert_entry cert_entry_take(struct span *item, const struct cert_head *head)
{
    struct cert_entry entry = {.subject = subject_take(item)};
    entry.asks_smimea = head->asks_smimea && entry.subject.kind == KIND_EMAIL;
    if (entry.asks_smimea)
        entry.owner = subject_take(item);
    return entry;
}

/* The shard goes by the bytes, so that a run decodes only its own certificates. */
static bool on_entry(void *context, const struct bundle_entry *entry)
{
    struct cert_feed *reader = context;
    if (feed_wants(reader->feed, entry->der)) {
        struct certificate certificate = entry->problem
                                             ? (struct certificate){.problem = entry->problem}
                                             : certificate_parse(reader->parser, entry->der);
        if (certificate.problem || !reader->due_by || certificate.not_after <= reader->due_by) {
            put_item(reader, entry, &certificate, feed_begin_item(reader->feed));
            feed_end_item(reader->feed);
        }
    }
    return feed_goes_on(reader->feed);
}

bool cert_feed_read(struct cert_feed *reader, const char *path, struct feed *feed,
                    struct fault *fault)
{
    reader->feed = feed;
    return bundle_read(path, PEM_CERTIFICATE, feed_host(feed), on_entry, reader, fault);
}
