/* d2i_X509() also tries to decode the public key, and OpenSSL 3.0 searches all its providers anew
 * for each one, which takes most of the time. A key that cannot be decoded is no error, though. So
 * certificates are decoded in a library context whose only provider has no algorithms. */
#include "parsers/cert/certificate.h"

#include <openssl/err.h>
#include <openssl/provider.h>
#include <openssl/x509v3.h>
#include <stdlib.h>

#include "parsers/base/memory.h"
#include "parsers/cert/capabilities.h"
#include "parsers/cert/der.h"
#include "parsers/cert/digest.h"
#include "parsers/cert/extension.h"

struct certificate_parser {
    OSSL_LIB_CTX *keyless;
    OSSL_PROVIDER *null_provider; /* Without it the default one is loaded, which is only slower. */
    EVP_MD *sha256;
    enum cert_purpose purpose;

    /* Of the latest certificate. */
    X509 *x509;
    struct cert_names names;
    BIO *subject;
    struct buffer fingerprint;
    struct buffer serial;
    struct buffer capabilities;
};

struct certificate_parser *certificate_parser_create(enum cert_purpose purpose)
{
    struct certificate_parser *parser = memory_new(1, sizeof *parser);
    parser->purpose = purpose;
    parser->sha256 = EVP_MD_fetch(NULL, "SHA256", NULL);
    parser->keyless = memory_check(OSSL_LIB_CTX_new());
    parser->null_provider = OSSL_PROVIDER_load(parser->keyless, "null");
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
    if (parser->null_provider)
        OSSL_PROVIDER_unload(parser->null_provider);
    OSSL_LIB_CTX_free(parser->keyless);
    free(parser);
}

static struct span fingerprint(struct certificate_parser *parser, struct span der)
{
    uint8_t room[EVP_MAX_MD_SIZE];
    parser->fingerprint.size = 0;
    buffer_put_hex(&parser->fingerprint, digest_of(parser->sha256, der, room));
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

static struct span subject_text(struct certificate_parser *parser, const X509_NAME *subject)
{
    if (BIO_reset(parser->subject) <= 0 ||
        X509_NAME_print_ex(parser->subject, subject, 0, XN_FLAG_RFC2253 & ~ASN1_STRFLGS_ESC_MSB) <
            0)
        return SPAN_NONE;
    char *text;
    long size = BIO_get_mem_data(parser->subject, &text);
    return size > 0 ? (struct span){text, (size_t)size} : SPAN("");
}

/* Fills in what certificates and requests share. An earlier problem stands. */
static void describe(struct certificate_parser *parser, struct span der, const X509_NAME *subject,
                     const X509_EXTENSIONS *extensions, struct certificate *certificate)
{
    certificate->sha256 = fingerprint(parser, der);
    certificate->subject = subject_text(parser, subject);
    parser->capabilities.size = 0;
    if (capabilities_print(extensions, &parser->capabilities))
        certificate->capabilities = buffer_span(&parser->capabilities);
    if (certificate->problem)
        return;
    certificate->problem =
        cert_names_read(&parser->names, subject, extensions, parser->purpose, !certificate->x509);
    certificate->names = parser->names;
}

struct certificate certificate_parse(struct certificate_parser *parser, struct span der)
{
    X509_free(parser->x509);
    X509 *x509 = parser->x509 = asn1_decode(der, ASN1_ITEM_rptr(X509), parser->keyless);
    struct certificate certificate = {.x509 = x509};
    struct tm not_after;
    if (x509) {
        certificate.serial = serial_text(parser);
        if (ASN1_TIME_to_tm(X509_get0_notAfter(x509), &not_after))
            certificate.not_after = timegm(&not_after);
        else
            certificate.problem = "the certificate's notAfter is not a time";
        describe(parser, der, X509_get_subject_name(x509), X509_get0_extensions(x509),
                 &certificate);
    } else {
        certificate.problem = "the data is not a well-formed X.509 certificate";
    }
    ERR_clear_error();
    return certificate;
}

/* Appends the extensions in one value of an attribute. False if it holds anything else. */
static bool add_extensions(const ASN1_TYPE *value, X509_EXTENSIONS *all)
{
    X509_EXTENSIONS *some = value && value->type == V_ASN1_SEQUENCE
                                ? asn1_decode(span_of_asn1(value->value.sequence),
                                              ASN1_ITEM_rptr(X509_EXTENSIONS), NULL)
                                : NULL;
    for (int i = 0; i < sk_X509_EXTENSION_num(some); i++)
        memory_check(sk_X509_EXTENSION_push(all, sk_X509_EXTENSION_value(some, i)) > 0 ? all
                                                                                       : NULL);
    bool decoded = some;
    sk_X509_EXTENSION_free(some);
    return decoded;
}

/* X509_REQ_get_extensions() reads the first value of the first attribute. A CA's software may read
 * another, such as the one that Windows adds. */
static bool collect_extensions(const X509_REQ *request, X509_EXTENSIONS *all)
{
    bool sound = true;
    for (int i = 0; sound && i < X509_REQ_get_attr_count(request); i++) {
        X509_ATTRIBUTE *attribute = X509_REQ_get_attr(request, i);
        int nid = OBJ_obj2nid(X509_ATTRIBUTE_get0_object(attribute));
        if (nid != NID_ext_req && nid != NID_ms_ext_req)
            continue;
        for (int value = 0; sound && value < X509_ATTRIBUTE_count(attribute); value++)
            sound = add_extensions(X509_ATTRIBUTE_get0_type(attribute, value), all);
    }
    return sound;
}

struct certificate certificate_parse_or_request(struct certificate_parser *parser, struct span der)
{
    if (der_kind_of(der) != DER_REQUEST)
        return certificate_parse(parser, der);
    struct certificate certificate = {0};
    X509_REQ *request = asn1_decode(der, ASN1_ITEM_rptr(X509_REQ), parser->keyless);
    X509_EXTENSIONS *extensions = memory_check(sk_X509_EXTENSION_new_null());
    if (!request || !collect_extensions(request, extensions))
        certificate.problem = "the data is not a well-formed certificate request";
    if (request)
        describe(parser, der, X509_REQ_get_subject_name(request), extensions, &certificate);
    sk_X509_EXTENSION_pop_free(extensions, X509_EXTENSION_free);
    X509_REQ_free(request);
    ERR_clear_error();
    return certificate;
}

/* Version 1 has no extensions, and a root of that age is known by being its own issuer. */
bool certificate_is_ca(const struct certificate *certificate)
{
    const X509 *x509 = certificate->x509;
    if (!x509 || certificate->problem)
        return false;
    if (X509_get_version(x509) == X509_VERSION_1)
        return certificate->names.count == 0 &&
               X509_NAME_cmp(X509_get_subject_name(x509), X509_get_issuer_name(x509)) == 0;
    void *value;
    extension_decode(X509_get0_extensions(x509), NID_basic_constraints,
                     ASN1_ITEM_rptr(BASIC_CONSTRAINTS), &value);
    bool is_ca = value && ((BASIC_CONSTRAINTS *)value)->ca;
    BASIC_CONSTRAINTS_free(value);
    ERR_clear_error();
    return is_ca;
}

void certificate_put_authority_key_id(const struct certificate *certificate, struct buffer *out)
{
    void *value = NULL;
    if (certificate->x509)
        extension_decode(X509_get0_extensions(certificate->x509), NID_authority_key_identifier,
                         ASN1_ITEM_rptr(AUTHORITY_KEYID), &value);
    AUTHORITY_KEYID *authority = value;
    if (authority && authority->keyid)
        buffer_put(out, span_of_asn1(authority->keyid));
    AUTHORITY_KEYID_free(authority);
    ERR_clear_error();
}

void certificate_put_key_info(const X509 *x509, struct buffer *out)
{
    uint8_t *der = NULL;
    int size = i2d_X509_PUBKEY(X509_get_X509_PUBKEY(x509), &der);
    buffer_put_bytes(out, memory_check(der), (size_t)size);
    OPENSSL_free(der);
}
