#include "parsers/cert/names.h"

#include <arpa/inet.h>
#include <openssl/x509v3.h>
#include <stdlib.h>

#include "parsers/base/buffer.h"
#include "parsers/base/memory.h"
#include "parsers/cert/extension.h"
#include "parsers/identifier/parse.h"

/* They bound the memory and the time that one certificate can take. */
enum { NAMES_MAX = 20000, ATTRIBUTES_MAX = 100 };

struct purposes {
    bool email;
    bool server;
};

static void drop_last(struct cert_names *names)
{
    free((char *)names->items[--names->count].text.data);
}

static void clear(struct cert_names *names)
{
    while (names->count > 0)
        drop_last(names);
    names->ruled_out = names->foreign = 0;
}

void cert_names_free(struct cert_names *names)
{
    clear(names);
    free(names->items);
}

/* The identifier is left to be set. */
static struct cert_name *add(struct cert_names *names, struct span text)
{
    if (names->count == names->capacity) {
        names->capacity = 2 * names->capacity + 8;
        names->items = memory_resize(names->items, names->capacity, sizeof *names->items);
    }
    char *copy = memory_new(text.size, 1);
    if (text.size > 0)
        memcpy(copy, text.data, text.size);
    struct cert_name *name = &names->items[names->count++];
    name->text = (struct span){copy, text.size};
    return name;
}

static void add_exact(struct cert_names *names, enum identifier_kind kind, struct span text)
{
    struct cert_name *name = add(names, text);
    identifier_parse_exact(&name->identifier, kind, name->text);
}

static void add_address(struct cert_names *names, struct span octets)
{
    struct buffer hex = {0};
    char text[INET6_ADDRSTRLEN];
    int family = octets.size == sizeof(struct in_addr)    ? AF_INET
                 : octets.size == sizeof(struct in6_addr) ? AF_INET6
                                                          : AF_UNSPEC;
    if (family == AF_UNSPEC)
        buffer_put_hex(&hex, octets);
    struct cert_name *name = add(
        names, family == AF_UNSPEC ? buffer_span(&hex)
                                   : span_of(inet_ntop(family, octets.data, text, sizeof text)));
    identifier_parse_exact(&name->identifier, KIND_IP, octets);
    buffer_free(&hex);
}

static bool is_mailbox(const GENERAL_NAME *name)
{
    return name->type == GEN_EMAIL ||
           (name->type == GEN_OTHERNAME &&
            OBJ_obj2nid(name->d.otherName->type_id) == NID_id_on_SmtpUTF8Mailbox);
}

static void add_mailbox(struct cert_names *names, const GENERAL_NAME *name)
{
    if (name->type == GEN_EMAIL)
        add_exact(names, KIND_EMAIL, span_of_asn1(name->d.rfc822Name));
    else if (name->d.otherName->value->type == V_ASN1_UTF8STRING)
        add_exact(names, KIND_EMAIL, span_of_asn1(name->d.otherName->value->value.utf8string));
    else
        identifier_reject(&add(names, SPAN(""))->identifier, FLAW_BAD_EMAIL,
                          "the SmtpUTF8Mailbox is not a UTF8String");
}

static void add_alternative(struct cert_names *names, const GENERAL_NAME *name,
                            struct purposes purposes)
{
    if (name->type == GEN_DNS)
        add_exact(names, KIND_DOMAIN, span_of_asn1(name->d.dNSName));
    else if (name->type == GEN_IPADD)
        add_address(names, span_of_asn1(name->d.iPAddress));
    else if (!is_mailbox(name))
        names->foreign++;
    else if (purposes.email)
        add_mailbox(names, name);
    else
        names->ruled_out++;
}

static bool last_is_new(const struct cert_names *names)
{
    const struct cert_name *last = &names->items[names->count - 1];
    const struct identifier *sought = &last->identifier;
    for (const struct cert_name *name = names->items; name < last; name++)
        if (name->identifier.kind == sought->kind &&
            span_equal(identifier_name(&name->identifier), identifier_name(sought)) &&
            span_equal_nocase(name->identifier.local_part, sought->local_part) &&
            (sought->kind != KIND_INVALID || span_equal(name->text, last->text)))
            return false;
    return true;
}

/* A commonName may as well be a person's name or a label. One that is shaped like a domain counts
 * even if it is invalid, as "bank.example\0.other.example" is. */
static bool is_identifier(const struct cert_name *name)
{
    if (name->identifier.kind == KIND_INVALID)
        return span_has(name->text, '.') && !span_has(name->text, ' ');
    return name->identifier.kind != KIND_DOMAIN ||
           span_has(identifier_name(&name->identifier), '.');
}

/* False if the attribute may be a name and is no text. */
static bool add_attribute(struct cert_names *names, const X509_NAME_ENTRY *attribute,
                          struct purposes purposes)
{
    int nid = OBJ_obj2nid(X509_NAME_ENTRY_get_object(attribute));
    if (nid != NID_commonName && nid != NID_pkcs9_emailAddress)
        return true;
    uint8_t *utf8;
    int size = ASN1_STRING_to_UTF8(&utf8, X509_NAME_ENTRY_get_data(attribute));
    if (size < 0)
        return false;
    struct cert_name *name = add(names, (struct span){(const char *)utf8, (size_t)size});
    OPENSSL_free(utf8);

    bool counts;
    if (nid == NID_commonName) {
        identifier_parse(&name->identifier, name->text);
        counts =
            is_identifier(name) && (span_has(name->text, '@') ? purposes.email : purposes.server);
    } else {
        identifier_parse_exact(&name->identifier, KIND_EMAIL, name->text);
        counts = purposes.email;
    }
    if (!counts || !last_is_new(names))
        drop_last(names);
    return true;
}

/* Without the extension, a key may serve any purpose (RFC 5280 section 4.2.1.12). */
static bool read_purposes(const X509 *x509, struct purposes *purposes)
{
    void *value;
    if (!extension_decode(x509, NID_ext_key_usage, ASN1_ITEM_rptr(EXTENDED_KEY_USAGE), &value))
        return false;
    EXTENDED_KEY_USAGE *usages = value;
    int count = sk_ASN1_OBJECT_num(usages);
    *purposes = (struct purposes){!usages, !usages};
    for (int i = 0; i < count; i++) {
        int nid = OBJ_obj2nid(sk_ASN1_OBJECT_value(usages, i));
        purposes->email |= nid == NID_email_protect || nid == NID_anyExtendedKeyUsage;
        purposes->server |= nid == NID_server_auth || nid == NID_anyExtendedKeyUsage;
    }
    EXTENDED_KEY_USAGE_free(usages);
    return count != 0;
}

static const char *add_all(struct cert_names *names, const GENERAL_NAMES *alternatives,
                           const X509_NAME *subject, struct purposes purposes)
{
    if (sk_GENERAL_NAME_num(alternatives) > NAMES_MAX ||
        X509_NAME_entry_count(subject) > ATTRIBUTES_MAX)
        return "the certificate has more than 20,000 names or 100 subject attributes";
    for (int i = 0; i < sk_GENERAL_NAME_num(alternatives); i++)
        add_alternative(names, sk_GENERAL_NAME_value(alternatives, i), purposes);
    for (int i = 0; i < X509_NAME_entry_count(subject); i++)
        if (!add_attribute(names, X509_NAME_get_entry(subject, i), purposes))
            return "a name in the subject cannot be read as text";
    return NULL;
}

const char *cert_names_read(struct cert_names *names, const X509 *x509)
{
    struct purposes purposes;
    void *alternatives;
    clear(names);
    if (!read_purposes(x509, &purposes))
        return "the extendedKeyUsage extension is repeated or malformed";
    if (!extension_decode(x509, NID_subject_alt_name, ASN1_ITEM_rptr(GENERAL_NAMES), &alternatives))
        return "the subjectAltName extension is repeated or malformed";
    const char *problem = add_all(names, alternatives, X509_get_subject_name(x509), purposes);
    GENERAL_NAMES_free(alternatives);
    if (problem)
        clear(names);
    return problem;
}
