/* Writes a PEM bundle to standard output, the same on every run.
 *
 *   bench_certificates COUNT
 *
 * Certificate N, from 0, is for nN.example and www.nN.example if N is even, and for
 * user@nN.example if it is odd. All have the usual extensions and one 2048-bit RSA key. They are
 * signed with Ed25519, which is quick and needs no random numbers. */
#include <inttypes.h>
#include <openssl/core_names.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>
#include <stdio.h>
#include <stdlib.h>

#include "parsers/base/span.h"

static void must(bool succeeded)
{
    if (!succeeded) {
        ERR_print_errors_fp(stderr);
        exit(1);
    }
}

/* Nobody needs its private half, so any odd number will do for a modulus. */
static EVP_PKEY *make_holder_key(void)
{
    uint8_t modulus[256];
    unsigned exponent = 65537;
    memset(modulus, 0xA5, sizeof modulus);
    OSSL_PARAM parameters[] = {OSSL_PARAM_BN(OSSL_PKEY_PARAM_RSA_N, modulus, sizeof modulus),
                               OSSL_PARAM_uint(OSSL_PKEY_PARAM_RSA_E, &exponent), OSSL_PARAM_END};
    EVP_PKEY *key = NULL;
    EVP_PKEY_CTX *context = EVP_PKEY_CTX_new_from_name(NULL, "RSA", NULL);
    must(context && EVP_PKEY_fromdata_init(context) == 1 &&
         EVP_PKEY_fromdata(context, &key, EVP_PKEY_PUBLIC_KEY, parameters) == 1);
    EVP_PKEY_CTX_free(context);
    return key;
}

static void set_name(X509 *x509, int (*set)(X509 *, const X509_NAME *), const char *common_name)
{
    const char *const attributes[][2] = {{"C", "NZ"}, {"O", "Example"}, {"CN", common_name}};
    X509_NAME *name = X509_NAME_new();
    for (size_t i = 0; i < COUNT_OF(attributes); i++)
        must(name && X509_NAME_add_entry_by_txt(name, attributes[i][0], MBSTRING_ASC,
                                                (const uint8_t *)attributes[i][1], -1, -1, 0));
    must(set(x509, name));
    X509_NAME_free(name);
}

static void set_extension(X509 *x509, int nid, const char *value)
{
    X509_EXTENSION_free(X509_delete_ext(x509, X509_get_ext_by_NID(x509, nid, -1)));
    X509_EXTENSION *extension = X509V3_EXT_conf_nid(NULL, NULL, nid, value);
    must(extension && X509_add_ext(x509, extension, -1));
    X509_EXTENSION_free(extension);
}

static X509 *make_template(void)
{
    X509 *x509 = X509_new();
    EVP_PKEY *key = make_holder_key();
    must(x509 && X509_set_version(x509, X509_VERSION_3) && X509_set_pubkey(x509, key) &&
         ASN1_TIME_set_string_X509(X509_getm_notBefore(x509), "20260101000000Z") &&
         ASN1_TIME_set_string_X509(X509_getm_notAfter(x509), "20360101000000Z"));
    EVP_PKEY_free(key);
    set_name(x509, X509_set_issuer_name, "Example Issuing CA");
    set_extension(x509, NID_basic_constraints, "critical,CA:FALSE");
    set_extension(x509, NID_key_usage, "critical,digitalSignature,keyEncipherment");
    set_extension(x509, NID_subject_key_identifier, "000102030405060708090a0b0c0d0e0f10111213");
    set_extension(x509, NID_crl_distribution_points, "URI:http://crl.ca.example/issuing.crl");
    set_extension(x509, NID_info_access, "caIssuers;URI:http://ca.example/issuing.cer");
    return x509;
}

static void fill_in(X509 *x509, uint64_t number)
{
    bool for_email = number % 2 == 1;
    char name[64], alternatives[160];
    snprintf(name, sizeof name, "%sn%" PRIu64 ".example", for_email ? "user@" : "", number);
    if (for_email)
        snprintf(alternatives, sizeof alternatives, "email:%s", name);
    else
        snprintf(alternatives, sizeof alternatives, "DNS:%s,DNS:www.%s", name, name);
    must(ASN1_INTEGER_set_uint64(X509_get_serialNumber(x509), number + 1));
    set_name(x509, X509_set_subject_name, name);
    set_extension(x509, NID_ext_key_usage, for_email ? "emailProtection" : "serverAuth");
    set_extension(x509, NID_subject_alt_name, alternatives);
}

int main(int argc, char **argv)
{
    uint64_t count;
    if (argc != 2 || !span_to_number(span_of(argv[1]), UINT32_MAX, &count)) {
        fputs("usage: bench_certificates COUNT\n", stderr);
        return 2;
    }
    static const uint8_t seed[32] = {0};
    EVP_PKEY *signer = EVP_PKEY_new_raw_private_key(EVP_PKEY_ED25519, NULL, seed, sizeof seed);
    X509 *x509 = make_template();
    for (uint64_t number = 0; number < count; number++) {
        fill_in(x509, number);
        must(signer && X509_sign(x509, signer, NULL) > 0 && PEM_write_X509(stdout, x509));
    }
    X509_free(x509);
    EVP_PKEY_free(signer);
    return fflush(stdout) != 0;
}
