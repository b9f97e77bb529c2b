/* Checks email addresses here, and leaves other types of name to OpenSSL. For an SmtpUTF8Mailbox,
 * OpenSSL doubles the dot of ".example.com", which then matches nothing, and compares U-labels
 * where RFC 9598 has A-labels. It also misses an address among the words of a subject. */
#include "scanner/smimea/constraints.h"

#include <openssl/x509v3.h>

#include "parsers/base/memory.h"
#include "parsers/cert/extension.h"
#include "parsers/cert/names.h"

/* A constraint that is outside the specifications is UNCLEAR: it permits nothing, and excludes what
 * it may mean. */
enum constraint_fit { FIT_OUTSIDE, FIT_UNCLEAR, FIT_INSIDE };

bool constraints_rechecks_error(int error)
{
    return error == X509_V_ERR_PERMITTED_VIOLATION || error == X509_V_ERR_EXCLUDED_VIOLATION ||
           error == X509_V_ERR_UNSUPPORTED_NAME_SYNTAX ||
           error == X509_V_ERR_UNSUPPORTED_CONSTRAINT_TYPE;
}

static bool is_for_email(const GENERAL_SUBTREE *subtree)
{
    const GENERAL_NAME *base = subtree->base;
    return base->type == GEN_EMAIL ||
           (base->type == GEN_OTHERNAME &&
            OBJ_obj2nid(base->d.otherName->type_id) == NID_id_on_SmtpUTF8Mailbox);
}

static bool is_within(struct span domain, struct span base)
{
    if (span_starts_with(base, SPAN(".")) && domain.size > base.size)
        domain = span_skip(domain, domain.size - base.size);
    return span_equal_nocase(domain, base);
}

/* A base is a host, a dot and a domain for the hosts below it, or one ASCII mailbox. */
static enum constraint_fit fit_of(const struct identifier *address, const GENERAL_SUBTREE *subtree)
{
    if (subtree->base->type != GEN_EMAIL || subtree->maximum ||
        (subtree->minimum && ASN1_INTEGER_get(subtree->minimum) != 0))
        return FIT_UNCLEAR;
    struct span base = span_of_asn1(subtree->base->d.rfc822Name);
    if (base.size == 0 || !text_is_ascii(base))
        return FIT_UNCLEAR;
    const char *sign = memrchr(base.data, '@', base.size);
    struct span local_part = span_head(base, sign ? (size_t)(sign - base.data) : 0);
    if (!is_within(identifier_name(address), span_skip(base, sign ? local_part.size + 1 : 0)))
        return FIT_OUTSIDE;
    if (local_part.size == 0 || span_equal(local_part, address->local_part))
        return FIT_INSIDE;
    return text_is_ascii(address->local_part) ? FIT_OUTSIDE : FIT_UNCLEAR;
}

static enum constraint_fit best_fit(const struct identifier *address,
                                    STACK_OF(GENERAL_SUBTREE) * subtrees)
{
    enum constraint_fit best = FIT_OUTSIDE;
    for (int i = 0; i < sk_GENERAL_SUBTREE_num(subtrees); i++) {
        enum constraint_fit fit = fit_of(address, sk_GENERAL_SUBTREE_value(subtrees, i));
        best = fit > best ? fit : best;
    }
    return best;
}

static int check_address(const struct cert_name *name, const NAME_CONSTRAINTS *email)
{
    const struct identifier *address = &name->identifier;
    if (address->kind != KIND_EMAIL)
        return address->flaw == FLAW_BAD_EMAIL || span_has(name->text, '@')
                   ? X509_V_ERR_UNSUPPORTED_NAME_SYNTAX
                   : X509_V_OK;
    if (email->permittedSubtrees && best_fit(address, email->permittedSubtrees) != FIT_INSIDE)
        return X509_V_ERR_PERMITTED_VIOLATION;
    return best_fit(address, email->excludedSubtrees) == FIT_OUTSIDE
               ? X509_V_OK
               : X509_V_ERR_EXCLUDED_VIOLATION;
}

static int check_addresses(const X509 *x509, const NAME_CONSTRAINTS *email)
{
    struct cert_names names = {0};
    int error = cert_names_read(&names, X509_get_subject_name(x509), X509_get0_extensions(x509),
                                PURPOSE_BY_KEY_USAGE, false)
                    ? X509_V_ERR_UNSUPPORTED_NAME_SYNTAX
                    : X509_V_OK;
    for (size_t i = 0; error == X509_V_OK && i < names.count; i++)
        error = check_address(&names.items[i], email);
    cert_names_free(&names);
    return error;
}

/* Takes the subtrees for email out of `subtrees`. NULL if there are none. */
static STACK_OF(GENERAL_SUBTREE) * take_for_email(STACK_OF(GENERAL_SUBTREE) * subtrees)
{
    STACK_OF(GENERAL_SUBTREE) *taken = NULL;
    for (int i = sk_GENERAL_SUBTREE_num(subtrees) - 1; i >= 0; i--) {
        if (!is_for_email(sk_GENERAL_SUBTREE_value(subtrees, i)))
            continue;
        taken = taken ? taken : memory_check(sk_GENERAL_SUBTREE_new_reserve(NULL, i + 1));
        sk_GENERAL_SUBTREE_push(taken, sk_GENERAL_SUBTREE_delete(subtrees, i));
    }
    return taken;
}

/* Constraints do not apply to a self-issued intermediate (RFC 5280 section 6.1.3). */
static int check_below(STACK_OF(X509) * path, int ca)
{
    void *value;
    if (!extension_decode(X509_get0_extensions(sk_X509_value(path, ca)), NID_name_constraints,
                          ASN1_ITEM_rptr(NAME_CONSTRAINTS), &value))
        return X509_V_ERR_UNSUPPORTED_CONSTRAINT_SYNTAX;
    if (!value)
        return X509_V_OK;
    NAME_CONSTRAINTS *others = value, *email = memory_check(NAME_CONSTRAINTS_new());
    email->permittedSubtrees = take_for_email(others->permittedSubtrees);
    email->excludedSubtrees = take_for_email(others->excludedSubtrees);
    int error = X509_V_OK;
    for (int i = 0; error == X509_V_OK && i < ca; i++) {
        X509 *x509 = sk_X509_value(path, i);
        if (i > 0 && X509_get_extension_flags(x509) & EXFLAG_SI)
            continue;
        error = NAME_CONSTRAINTS_check(x509, others);
        if (error == X509_V_OK && (email->permittedSubtrees || email->excludedSubtrees))
            error = check_addresses(x509, email);
    }
    NAME_CONSTRAINTS_free(others);
    NAME_CONSTRAINTS_free(email);
    return error;
}

int constraints_check(STACK_OF(X509) * path)
{
    int error = X509_V_OK;
    for (int ca = 1; error == X509_V_OK && ca < sk_X509_num(path); ca++)
        error = check_below(path, ca);
    return error;
}
