#include "output/explain/explain.h"

#include "output/format/text.h"
#include "parsers/cert/certificate.h"
#include "parsers/dns/smimea_numbers.h"

static void put_meaning(const struct smimea_record *record, struct buffer *out)
{
    static const char *const usages[USAGE_COUNT] = {
        [USAGE_PKIX_TA] = "PKIX-TA: a CA on the path to the trust store",
        [USAGE_PKIX_EE] = "PKIX-EE: the holder, who also needs a path to the trust store",
        [USAGE_DANE_TA] = "DANE-TA: a trust anchor",
        [USAGE_DANE_EE] = "DANE-EE: the holder",
    };
    static const char *const forms[MATCHING_COUNT] = {
        [MATCHING_FULL] = "whole",
        [MATCHING_SHA256] = "SHA-256 of the",
        [MATCHING_SHA512] = "SHA-512 of the",
    };
    if (smimea_is_usable(record))
        buffer_printf(out, "    %s; the %s %s.\n", usages[record->usage],
                      forms[record->matching_type],
                      record->selector == SELECTOR_CERT ? "certificate" : "public key");
    else
        buffer_put_string(out,
                          "    Unusable: a number is unknown, or the data has the wrong size.\n");
}

static void put_certificate(const struct certificate *certificate, time_t now, struct buffer *out)
{
    if (certificate->problem) {
        buffer_printf(out, "    Unusable: %s.\n", certificate->problem);
        return;
    }
    char not_after[TIME_TEXT_SIZE];
    time_to_text(certificate->not_after, not_after);
    buffer_put_string(out, "    Subject: ");
    text_put_printable(out, certificate->subject);
    buffer_printf(out, "\n    Not after: %.*s%s\n", TIME_TEXT_SIZE, not_after,
                  certificate->not_after < now ? " (expired, so it must not be used)" : "");
    if (certificate->capabilities.size > 0)
        buffer_printf(out, "    Capabilities: %.*s\n", SPAN_ARG(certificate->capabilities));
}

static void put_records(const struct smimea_row *row, struct buffer *out)
{
    struct certificate_parser *parser = certificate_parser_create(PURPOSE_BY_KEY_USAGE);
    struct smimea_record record;
    for (struct span rest = row->records; smimea_next(&rest, &record);) {
        buffer_put_string(out, "  ");
        smimea_print_record(out, &record);
        buffer_put_char(out, '\n');
        put_meaning(&record, out);
        if (smimea_holds_certificate(&record)) {
            struct certificate certificate = certificate_parse(parser, record.data);
            put_certificate(&certificate, row->checked_at, out);
        }
    }
    certificate_parser_destroy(parser);
}

void explain_smimea(const struct smimea_row *row, struct buffer *out)
{
    buffer_printf(out, "\nSMIMEA: %s\n", status_words.names[row->status].data);
    if (row->name.size > 0)
        buffer_printf(out, "  Name: %.*s\n", SPAN_ARG(row->name));
    if (row->alias.size > 0)
        buffer_printf(out, "  An alias of %.*s\n", SPAN_ARG(row->alias));
    if (row->status == STATUS_NONE)
        buffer_put_string(out, "  DNSSEC proves that the address has no records.\n");
    if (row->status == STATUS_FOUND)
        put_records(row, out);
    if (row->detail.size > 0) {
        buffer_put_string(out, "  Detail: ");
        text_put_printable(out, row->detail);
        buffer_put_char(out, '\n');
    }
}
