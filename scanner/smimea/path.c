#include "scanner/smimea/path.h"

#include <openssl/err.h>
#include <openssl/x509v3.h>

#include "parsers/memory.h"

static const struct outcome valid = {ASSOCIATION_MATCH, NULL};

X509 *path_decode(struct span der)
{
    const uint8_t *end = (const uint8_t *)der.data;
    X509 *x509 = d2i_X509(NULL, &end, (long)der.size);
    if (x509 && (const char *)end == der.data + der.size)
        return x509;
    X509_free(x509);
    return NULL;
}

/* Anyone can take a CA's name, so the CRL's signer must be trusted or be the issuer itself. */
static bool is_revoked(const struct trust *trust, X509 *x509)
{
    X509_REVOKED *entry;
    for (size_t i = 0; i < trust->list_count; i++) {
        const struct revocation_list *list = &trust->lists[i];
        if (list->signer && X509_CRL_get0_by_cert(list->crl, &entry, x509) == 1 &&
            (list->signer->trusted || X509_verify(x509, X509_get0_pubkey(list->signer->x509)) == 1))
            return true;
    }
    return false;
}

static struct outcome judge_dates(const X509 *x509)
{
    if (X509_cmp_current_time(X509_get0_notAfter(x509)) <= 0)
        return (struct outcome){ASSOCIATION_EXPIRED, "the certificate has expired"};
    if (X509_cmp_current_time(X509_get0_notBefore(x509)) >= 0)
        return (struct outcome){ASSOCIATION_EXPIRED, "the certificate is not valid yet"};
    return valid;
}

static struct outcome judge_alone(const struct trust *trust, X509 *x509)
{
    return is_revoked(trust, x509)
               ? (struct outcome){ASSOCIATION_REVOKED, "a CRL lists the certificate"}
               : judge_dates(x509);
}

static struct outcome judge_path(const struct trust *trust, STACK_OF(X509) * path)
{
    struct outcome worst = judge_alone(trust, sk_X509_value(path, 0));
    for (int i = 1; i < sk_X509_num(path); i++) {
        X509 *ca = sk_X509_value(path, i);
        if (!(X509_get_extended_key_usage(ca) & (XKU_SMIME | XKU_ANYEKU)))
            return (struct outcome){ASSOCIATION_MISMATCH,
                                    "a CA on the path may not issue for email"};
        enum association association = judge_alone(trust, ca).association;
        if (association > worst.association)
            worst = (struct outcome){association, association == ASSOCIATION_REVOKED
                                                      ? "a CRL lists a CA on the path"
                                                      : "a CA on the path is outside its validity"};
    }
    return worst;
}

/* judge_path() sees to the dates, so that `expired` is said only of a path that is sound. */
static int overlook_dates(int ok, X509_STORE_CTX *context)
{
    int error = X509_STORE_CTX_get_error(context);
    return ok || error == X509_V_ERR_CERT_HAS_EXPIRED || error == X509_V_ERR_CERT_NOT_YET_VALID;
}

static struct outcome validate(const struct trust *trust, X509 *x509, STACK_OF(X509) * anchors)
{
    X509_STORE_CTX *context = memory_check(X509_STORE_CTX_new());
    memory_check(X509_STORE_CTX_init(context, NULL, x509, trust->all) ? context : NULL);
    X509_STORE_CTX_set0_trusted_stack(context, anchors);
    X509_STORE_CTX_set_flags(context, X509_V_FLAG_PARTIAL_CHAIN); /* An anchor need be no root. */
    X509_STORE_CTX_set_trust(context, X509_TRUST_EMAIL);
    X509_STORE_CTX_set_verify_cb(context, overlook_dates);
    struct outcome outcome = {.association = ASSOCIATION_MISMATCH};
    if (X509_verify_cert(context) == 1)
        outcome = judge_path(trust, X509_STORE_CTX_get0_chain(context));
    else
        outcome.why = X509_verify_cert_error_string(X509_STORE_CTX_get_error(context));
    X509_STORE_CTX_free(context);
    ERR_clear_error();
    return outcome;
}

static const struct outcome no_store = {ASSOCIATION_MISMATCH,
                                        "usages 0 and 1 need a trust store; give --ca-file"};

struct outcome path_to_store(const struct trust *trust, X509 *x509)
{
    return trust->store ? validate(trust, x509, trust->store) : no_store;
}

struct outcome path_to_anchor(const struct trust *trust, X509 *x509, X509 *anchor)
{
    STACK_OF(X509) *anchors = memory_check(sk_X509_new_reserve(NULL, 1));
    sk_X509_push(anchors, anchor);
    struct outcome outcome = validate(trust, x509, anchors);
    sk_X509_free(anchors);
    return outcome;
}

static bool is_listed(const struct standing *standing, const X509 *x509)
{
    for (size_t i = 0; i < standing->ancestor_count; i++)
        if (X509_cmp(standing->ancestors[i].authority->x509, x509) == 0)
            return true;
    return false;
}

static void add_issuers(const struct trust *trust, X509 *leaf, X509 *child,
                        struct standing *standing)
{
    for (size_t i = 0; i < trust->authority_count && standing->ancestor_count < ANCESTORS_MAX;
         i++) {
        const struct authority *authority = &trust->authorities[i];
        X509 *ca = authority->x509;
        if (X509_check_issued(ca, child) == X509_V_OK && X509_cmp(ca, leaf) != 0 &&
            !is_listed(standing, ca))
            standing->ancestors[standing->ancestor_count++] =
                (struct ancestor){authority, path_to_anchor(trust, leaf, ca)};
    }
}

/* Every issuer is followed, and not just one path: a record may name a cross-certificate, or a
 * root above a trusted intermediate (RFC 7671 section 5.4). */
struct standing path_standing(const struct trust *trust, const X509 *keyless, struct span der)
{
    struct standing standing = {.own = judge_dates(keyless), .pkix = no_store};
    X509 *leaf = trust->authority_count > 0 ? path_decode(der) : NULL;
    if (!leaf)
        return standing;
    standing.own = judge_alone(trust, leaf);
    standing.pkix = path_to_store(trust, leaf);
    add_issuers(trust, leaf, leaf, &standing);
    for (size_t i = 0; i < standing.ancestor_count; i++)
        add_issuers(trust, leaf, standing.ancestors[i].authority->x509, &standing);
    X509_free(leaf);
    return standing;
}
