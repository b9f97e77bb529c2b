/* d2i_X509() also tries to decode the public key, and OpenSSL 3.0 searches all its providers anew
 * for each one, which takes most of the time. A key that cannot be decoded is no error, though. So
 * certificates are decoded in a library context whose only provider has no algorithms. */
#include "parsers/cert/certificate.h"

#include <openssl/err.h>
#include <openssl/provider.h>
#include <stdlib.h>

#include "parsers/base/memory.h"
#include "parsers/cert/capabilities.h"
#include "parsers/cert/extension.h"

struct certificate_parser {
    OSSL_LIB_CTX *keyless;
    OSSL_PROVIDER *null_provider; /* A context without any would load the default one. */
    EVP_MD *sha256;

    /* Of the latest certificate. */
    X509 *x509;
    struct cert_names names;
    BIO *subject;
    struct buffer fingerprint;
    struct buffer serial;
    struct buffer capabilities;
};

struct certificate_parser *certificate_parser_create(void)
{
    struct certificate_parser *parser = memory_new(1, sizeof *parser);
    parser->sha256 = memory_check(EVP_MD_fetch(NULL, "SHA256", NULL));
    parser->keyless = memory_check(OSSL_LIB_CTX_new());
    parser->null_provider = memory_check(OSSL_PROVIDER_load(parser->keyless, "null"));
    parser->subject = memory_check(BIO_new(BIO_s_mem()));
    return parser;
}

void certificate_parser_destroy(struct certificate_parser *parser)
{
    X509_free(parser->x509);
    cert_names_free(&parser->names);
    BIO_free(parser->subject);
    buffer_free(&parser->fingerprint);
    buffer_free(&parser->serial);
    buffer_free(&parser->capabilities);
    EVP_MD_free(parser->sha256);
    OSSL_PROVIDER_unload(parser->null_provider);
    OSSL_LIB_CTX_free(parser->keyless);
    free(parser);
}

static bool decode(struct certificate_parser *parser, struct span der)
{
    const uint8_t *end = (const uint8_t *)der.data;
    X509_free(parser->x509);
    parser->x509 = (X509 *)ASN1_item_d2i_ex(NULL, &end, (long)der.size, ASN1_ITEM_rptr(X509),
                                            parser->keyless, NULL);
    return parser->x509 && (const char *)end == der.data + der.size;
}

static struct span fingerprint(struct certificate_parser *parser, struct span der)
{
    uint8_t digest[EVP_MAX_MD_SIZE];
    unsigned size = 0;
    EVP_Digest(der.data, der.size, digest, &size, parser->sha256, NULL);
    parser->fingerprint.size = 0;
    buffer_put_hex(&parser->fingerprint, (struct span){(const char *)digest, size});
    return buffer_span(&parser->fingerprint);
}

static struct span serial_text(struct certificate_parser *parser)
{
    const ASN1_INTEGER *serial = X509_get0_serialNumber(parser->x509);
    parser->serial.size = 0;
    if (ASN1_STRING_type(serial) == V_ASN1_NEG_INTEGER)
        buffer_put_char(&parser->serial, '-');
    buffer_put_hex(&parser->serial, span_of_asn1(serial));
    return buffer_span(&parser->serial);
}

static struct span subject_text(struct certificate_parser *parser)
{
    BIO_reset(parser->subject);
    if (X509_NAME_print_ex(parser->subject, X509_get_subject_name(parser->x509), 0,
                           XN_FLAG_RFC2253 & ~ASN1_STRFLGS_ESC_MSB) < 0)
        return SPAN_NONE;
    char *text;
    long size = BIO_get_mem_data(parser->subject, &text);
    return size > 0 ? (struct span){text, (size_t)size} : SPAN("");
}

static void describe(struct certificate_parser *parser, struct certificate *certificate)
{
    certificate->x509 = parser->x509;
    certificate->serial = serial_text(parser);
    certificate->subject = subject_text(parser);
    parser->capabilities.size = 0;
    if (capabilities_print(parser->x509, &parser->capabilities))
        certificate->capabilities = buffer_span(&parser->capabilities);

    struct tm not_after;
    if (!ASN1_TIME_to_tm(X509_get0_notAfter(parser->x509), &not_after)) {
        certificate->problem = "the certificate's notAfter is not a time";
        return;
    }
    certificate->not_after = timegm(&not_after);
    certificate->problem = cert_names_read(&parser->names, parser->x509);
    certificate->names = parser->names;
}

struct certificate certificate_parse(struct certificate_parser *parser, struct span der)
{
    struct certificate certificate = {0};
    if (der.size > 0 && decode(parser, der)) {
        certificate.sha256 = fingerprint(parser, der);
        describe(parser, &certificate);
    } else {
        certificate.problem = "the data is not a well-formed X.509 certificate";
    }
    ERR_clear_error();
    return certificate;
}

void certificate_put_key_info(const X509 *x509, struct buffer *out)
{
    uint8_t *der = NULL;
    int size = i2d_X509_PUBKEY(X509_get_X509_PUBKEY(x509), &der);
    buffer_put_bytes(out, memory_check(der), (size_t)size);
    OPENSSL_free(der);
}
