#include "scanner/commands/cert_feed.h"

#include "parsers/cert/export.h"
#include "parsers/identifier/smimea_owner.h"
#include "parsers/model/detail.h"

enum { DAY = 24 * 60 * 60 };

void cert_feed_init(struct cert_feed *reader, const struct options *options,
                    const struct trust *trust, const struct ca_list *cas)
{
    const struct caa_settings *caa = &options->caa;
    enum cert_purpose purpose = !caa->cert_type_given        ? PURPOSE_BY_KEY_USAGE
                                : caa->cert_type == CERT_TLS ? PURPOSE_SERVER
                                                             : PURPOSE_EMAIL;
    double days = options->expires_within;
    *reader = (struct cert_feed){.options = options,
                                 .trust = trust,
                                 .cas = cas,
                                 .due_by = days < 0 ? 0 : time(NULL) + (time_t)(days * (double)DAY),
                                 .parser = certificate_parser_create(purpose)};
}

void cert_feed_free(struct cert_feed *reader)
{
    certificate_parser_destroy(reader->parser);
    buffer_free(&reader->scratch);
}

static bool skips(const struct cert_feed *reader, enum skip skip)
{
    return reader->options->skip & 1U << skip;
}

/* SKIP_COUNT if the name counts. */
static enum skip reason_to_skip(const struct cert_feed *reader, const struct cert_name *name)
{
    if (skips(reader, SKIP_IP) && name->identifier.kind == KIND_IP)
        return SKIP_IP;
    return skips(reader, SKIP_ONION) && cert_name_is_onion(name) ? SKIP_ONION : SKIP_COUNT;
}

static void count_names(const struct cert_feed *reader, const struct certificate *certificate,
                        struct cert_head *head)
{
    for (size_t i = 0; i < certificate->names.count; i++) {
        const struct cert_name *name = &certificate->names.items[i];
        enum skip skip = reason_to_skip(reader, name);
        if (skip == SKIP_COUNT)
            head->name_count++;
        else
            head->skipped[skip]++;
        head->asks_smimea |=
            name->identifier.kind == KIND_EMAIL && reader->options->smimea && certificate->x509;
    }
}

/* Under --ccadb. Returns why there is no CA to decide for, or NULL. */
static const char *find_ca(struct cert_feed *reader, const struct certificate *certificate,
                           struct cert_head *head)
{
    reader->scratch.size = 0;
    certificate_put_authority_key_id(certificate, &reader->scratch);
    if (reader->scratch.size == 0)
        return "without an authority key identifier, its CA cannot be found in CCADB's list";
    const struct listed_ca *ca = ca_list_find(reader->cas, buffer_span(&reader->scratch));
    if (!ca)
        return "its CA is not in CCADB's list";
    head->issuer = &ca->profile;
    head->info.ca = buffer_span(&ca->owner);
    head->info.ca_domains = buffer_span(&ca->domains);
    return ca->domains.size > 0 ? NULL : "CCADB's list has no CAA domain for its CA";
}

/* Whatever in a certificate was not checked, its row says so. */
static struct span remarks(struct cert_feed *reader, const struct certificate *certificate,
                           const struct cert_head *head, const char *lack_of_ca)
{
    struct buffer *detail = &reader->scratch;
    const struct cert_names *names = &certificate->names;
    size_t skipped = names->count - head->name_count;
    if (certificate->problem)
        return span_of(certificate->problem);
    detail->size = 0;
    if (head->name_count == 0)
        buffer_printf(detail, "the %s has no name to check",
                      certificate->x509 ? "certificate" : "request");
    if (lack_of_ca)
        buffer_put_string(detail_next(detail), lack_of_ca);
    if (skipped > 0)
        buffer_printf(detail_next(detail), "not checked: %zu name%s that --skip leaves out",
                      skipped, skipped == 1 ? "" : "s");
    if (names->ruled_out > 0)
        buffer_printf(detail_next(detail),
                      "not checked: %zu email address%s, as %s rules out email", names->ruled_out,
                      names->ruled_out == 1 ? "" : "es",
                      certificate->x509 ? "the extended key usage" : "--cert-type tls");
    if (names->foreign > 0)
        buffer_printf(detail_next(detail),
                      "not checked: %zu name%s of a type that CAA does not govern", names->foreign,
                      names->foreign == 1 ? "" : "s");
    if (!certificate->capabilities.data)
        buffer_put_string(detail_next(detail), "the S/MIME capabilities are malformed");
    return buffer_span(detail);
}

static void put_candidate(struct cert_feed *reader, const X509 *x509, struct span der,
                          struct buffer *item)
{
    reader->scratch.size = 0;
    certificate_put_key_info(x509, &reader->scratch);
    struct candidate candidate = {.der = der,
                                  .key_info = buffer_span(&reader->scratch),
                                  .paths = path_build_all(reader->trust, x509, der)};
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

/* All of a head but its candidate, which is large. */
#define HEAD_SIZE offsetof(struct cert_head, candidate)

/* The CA's spans point into its list, and stay as they are. */
static void put_head(const struct cert_head *head, struct buffer *item)
{
    const struct cert_info *info = &head->info;
    buffer_put_bytes(item, head, HEAD_SIZE);
    buffer_put(item, info->file);
    buffer_put(item, info->sha256);
    buffer_put(item, info->serial);
    buffer_put(item, info->subject);
    buffer_put(item, info->capabilities);
    buffer_put(item, info->detail);
}

void cert_head_take(struct span *item, struct cert_head *head)
{
    struct cert_info *info = &head->info;
    item_take_bytes(item, head, HEAD_SIZE);
    take_bytes(item, &info->file);
    take_bytes(item, &info->sha256);
    take_bytes(item, &info->serial);
    take_bytes(item, &info->subject);
    take_bytes(item, &info->capabilities);
    take_bytes(item, &info->detail);
    head->cells = item_take(item);
    if (head->asks_smimea)
        take_candidate(item, &head->candidate);
}

static void put_cells(struct cert_feed *reader, const struct span *cells, struct buffer *item)
{
    reader->scratch.size = 0;
    for (size_t i = 0; i < reader->options->input.extra_count; i++)
        item_put(&reader->scratch, cells ? cells[i] : SPAN_NONE);
    item_put(item, buffer_span(&reader->scratch));
}

static void put_item(struct cert_feed *reader, const struct bundle_entry *entry,
                     const struct certificate *certificate, struct buffer *item)
{
    const struct cert_names *names = &certificate->names;
    struct cert_head head = {
        .info = {.file = span_of(entry->file),
                 .line = entry->line,
                 .sha256 = certificate->sha256,
                 .serial = certificate->serial,
                 .subject = certificate->subject,
                 .not_after = certificate->not_after,
                 .capabilities = certificate->capabilities},
        .issuer = &reader->options->caa.issuer,
        .skipped[SKIP_CA] = skips(reader, SKIP_CA) && certificate_is_ca(certificate),
    };
    if (!head.skipped[SKIP_CA])
        count_names(reader, certificate, &head);
    const char *lack_of_ca = reader->options->ccadb ? find_ca(reader, certificate, &head) : NULL;
    head.info.detail = remarks(reader, certificate, &head, lack_of_ca);
    put_head(&head, item);
    put_cells(reader, entry->cells, item);
    if (head.asks_smimea)
        put_candidate(reader, certificate->x509, entry->der, item);

    for (size_t i = 0; i < names->count; i++) {
        const struct cert_name *name = &names->items[i];
        if (reason_to_skip(reader, name) != SKIP_COUNT)
            continue;
        subject_put(item, name->text, &name->identifier);
        if (head.asks_smimea && name->identifier.kind == KIND_EMAIL) {
            struct identifier owner = name->identifier;
            smimea_owner(&owner);
            subject_put(item, SPAN_NONE, &owner);
        }
    }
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
        struct certificate certificate =
            entry->problem ? (struct certificate){.problem = entry->problem}
                           : certificate_parse_or_request(reader->parser, entry->der);
        if (certificate.problem || !reader->due_by || certificate.not_after <= reader->due_by) {
            put_item(reader, entry, &certificate, feed_begin_item(reader->feed));
            feed_end_item(reader->feed);
        }
    }
    return feed_should_continue(reader->feed);
}

bool cert_feed_read(struct cert_feed *reader, const char *path, struct feed *feed,
                    struct fault *fault)
{
    reader->feed = feed;
    return export_read(path, &reader->options->input, feed_host(feed), on_entry, reader, fault);
}
