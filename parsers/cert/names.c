#include "parsers/cert/names.h"

#include <arpa/inet.h>
#include <openssl/x509v3.h>
#include <stdlib.h>

#include "parsers/base/memory.h"
#include "parsers/cert/extension.h"
#include "parsers/cert/mailbox.h"
#include "parsers/cert/person.h"
#include "parsers/identifier/parse.h"

/* They bound the memory and the time that one certificate can take. */
enum { NAMES_MAX = 20000, ATTRIBUTES_MAX = 100, SIGNS_MAX = 500 };

struct purposes {
    bool email;
    bool server;
    bool names_server; /* The server purpose is stated, and not merely allowed. */
};

struct name_search {
    struct cert_names *names;
    struct purposes purposes;
    size_t signs; /* The '@'s in distinguished names. */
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
    buffer_free(&names->room);
}

/* The identifier is left to be set. */
static struct cert_name *add(struct cert_names *names, struct span text)
{
    names->room.size = names->count * sizeof *names->items;
    buffer_reserve(&names->room, sizeof *names->items);
    names->items = (struct cert_name *)names->room.data;
    char *copy = memory_new(text.size, 1);
    if (text.size > 0)
        memcpy(copy, text.data, text.size);
    struct cert_name *name = &names->items[names->count++];
    name->text = (struct span){copy, text.size};
    return name;
}

static void add_domain(struct cert_names *names, struct span text)
{
    struct cert_name *name = add(names, text);
    identifier_parse_exact(&name->identifier, KIND_DOMAIN, name->text);
}

static void add_email(struct cert_names *names, struct span text, bool may_be_utf8)
{
    struct cert_name *name = add(names, text);
    cert_mailbox_parse(&name->identifier, name->text, may_be_utf8);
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
        add_email(names, span_of_asn1(name->d.rfc822Name), false);
    else if (name->d.otherName->value->type == V_ASN1_UTF8STRING)
        add_email(names, span_of_asn1(name->d.otherName->value->value.utf8string), true);
    else
        identifier_reject(&add(names, SPAN(""))->identifier, FLAW_BAD_EMAIL,
                          "the SmtpUTF8Mailbox is not a UTF8String");
}

static void add_alternative(struct cert_names *names, const GENERAL_NAME *name,
                            struct purposes purposes)
{
    if (name->type == GEN_DNS)
        add_domain(names, span_of_asn1(name->d.dNSName));
    else if (name->type == GEN_IPADD)
        add_address(names, span_of_asn1(name->d.iPAddress));
    else if (!is_mailbox(name))
        names->foreign += name->type != GEN_DIRNAME;
    else if (purposes.email)
        add_mailbox(names, name);
    else
        names->ruled_out++;
}

static void drop_last_if_repeated(struct cert_names *names)
{
    const struct cert_name *last = &names->items[names->count - 1];
    const struct identifier *wanted = &last->identifier;
    for (const struct cert_name *name = names->items; name < last; name++) {
        if (name->identifier.kind == wanted->kind &&
            span_equal(identifier_name(&name->identifier), identifier_name(wanted)) &&
            span_equal_nocase(name->identifier.local_part, wanted->local_part) &&
            (wanted->kind != KIND_INVALID || span_equal(name->text, last->text))) {
            drop_last(names);
            return;
        }
    }
}

static void add_emails_among_words(struct cert_names *names, struct span words)
{
    struct identifier found;
    for (struct span text; cert_mailbox_find(&words, &text, &found);) {
        struct cert_name *name = add(names, text);
        name->identifier = found;
        if (found.kind == KIND_EMAIL) /* It is to point into the copy. */
            name->identifier.local_part.data = name->text.data;
        drop_last_if_repeated(names);
    }
}

/* An emailAddress is nothing else, and a commonName of one word with an '@' is meant as one. */
static void add_emails(struct cert_names *names, int nid, struct span text)
{
    bool is_one_word = span_has(text, '@') && !text_has_any(text, " \t()<>,;:/|'\"");
    if (nid == NID_pkcs9_emailAddress ||
        (nid == NID_commonName && is_one_word && text_is_ascii(text))) {
        add_email(names, text, false);
        drop_last_if_repeated(names);
    } else {
        add_emails_among_words(names, text);
    }
}

/* Sets `text` to the value in UTF-8, which is kept in `room`. What is no string, as a postal
 * address is not, is searched as it stands. */
static bool read_attribute(const X509_NAME_ENTRY *attribute, uint8_t **room, struct span *text)
{
    const ASN1_STRING *value = X509_NAME_ENTRY_get_data(attribute);
    int type = ASN1_STRING_type(value), size = ASN1_STRING_to_UTF8(room, value);
    *text = size > 0 ? (struct span){(const char *)*room, (size_t)size} : SPAN("");
    if (type == V_ASN1_SEQUENCE)
        *text = span_of_asn1(value);
    return size >= 0 || type == V_ASN1_SEQUENCE || type == V_ASN1_BIT_STRING;
}

static int nid_of(const X509_NAME_ENTRY *attribute)
{
    return OBJ_obj2nid(X509_NAME_ENTRY_get_object(attribute));
}

static bool is_local_part(const struct cert_names *names, struct span text)
{
    for (size_t i = 0; i < names->count; i++)
        if (span_equal_nocase(names->items[i].identifier.local_part, text))
            return true;
    return false;
}

/* A commonName may as well be a person's name or a label. One that is shaped like a domain counts
 * even if it is invalid, as "bank.example\0.other.example" is. For a server, a valid one always
 * counts. */
static bool is_host(const struct name_search *search, const X509_NAME *subject,
                    const struct cert_name *name)
{
    enum identifier_kind kind = name->identifier.kind;
    if (kind == KIND_INVALID)
        return span_has(name->text, '.') && !span_has(name->text, ' ') &&
               !person_name_is_likely(name->text);
    if (kind != KIND_DOMAIN)
        return kind != KIND_EMAIL;
    return span_has(identifier_name(&name->identifier), '.') &&
           (search->purposes.names_server ||
            !(person_name_is_likely(name->text) || person_is_named_in(subject, name->text) ||
              is_local_part(search->names, name->text)));
}

static void add_host(const struct name_search *search, const X509_NAME *subject, struct span text)
{
    struct cert_name *name = add(search->names, text);
    identifier_parse(&name->identifier, name->text);
    bool is_malformed_email = name->identifier.kind == KIND_INVALID && span_has(text, '@');
    if (!is_malformed_email && is_host(search, subject, name))
        drop_last_if_repeated(search->names);
    else
        drop_last(search->names);
}

enum subject_names { EMAILS, HOSTS };

static const char *add_attributes(struct name_search *search, const X509_NAME *name,
                                  enum subject_names wanted)
{
    const char *problem = NULL;
    for (int i = 0; !problem && i < X509_NAME_entry_count(name); i++) {
        const X509_NAME_ENTRY *attribute = X509_NAME_get_entry(name, i);
        int nid = nid_of(attribute);
        bool has_sign = span_has(span_of_asn1(X509_NAME_ENTRY_get_data(attribute)), '@');
        if (wanted == HOSTS ? nid != NID_commonName : nid != NID_pkcs9_emailAddress && !has_sign)
            continue;
        uint8_t *room = NULL;
        struct span text;
        if (!read_attribute(attribute, &room, &text))
            problem = "a name in the subject cannot be read as text";
        for (size_t at = 0; wanted == EMAILS && at < text.size; at++)
            search->signs += text.data[at] == '@';
        search->signs += wanted == EMAILS && !has_sign;
        if (search->signs > SIGNS_MAX)
            problem = "the subject and the directory names have more than 500 addresses";
        if (!problem && wanted == HOSTS)
            add_host(search, name, text);
        else if (!problem)
            add_emails(search->names, nid, text);
        OPENSSL_free(room);
    }
    return problem;
}

/* False if the extension is malformed. `*is_listed` tells whether there is one. */
static bool read_key_usage(const X509_EXTENSIONS *extensions, struct purposes *purposes,
                           bool *is_listed)
{
    void *value;
    if (!extension_decode(extensions, NID_ext_key_usage, ASN1_ITEM_rptr(EXTENDED_KEY_USAGE),
                          &value))
        return false;
    EXTENDED_KEY_USAGE *usages = value;
    int count = sk_ASN1_OBJECT_num(usages);
    *is_listed = usages;
    for (int i = 0; i < count; i++) {
        int nid = OBJ_obj2nid(sk_ASN1_OBJECT_value(usages, i));
        purposes->email |= nid == NID_email_protect || nid == NID_anyExtendedKeyUsage;
        purposes->server |= nid == NID_server_auth || nid == NID_anyExtendedKeyUsage;
        purposes->names_server |= nid == NID_server_auth;
    }
    EXTENDED_KEY_USAGE_free(usages);
    return count != 0;
}

/* A certificate without an extended key usage may serve any purpose (RFC 5280 section 4.2.1.12). A
 * request's is the applicant's word, which can add a purpose and rule out none: only the CA can do
 * that. An applicant can also make any host look like a person. */
static bool choose_purposes(const X509_EXTENSIONS *extensions, enum cert_purpose to_issue,
                            bool is_request, struct purposes *purposes)
{
    bool is_listed;
    if (!read_key_usage(extensions, purposes, &is_listed))
        return false;
    bool serves_any = is_request ? to_issue == PURPOSE_BY_KEY_USAGE : !is_listed;
    purposes->email |= serves_any || to_issue == PURPOSE_EMAIL;
    purposes->server |= serves_any || to_issue == PURPOSE_SERVER;
    purposes->names_server |= is_request || to_issue == PURPOSE_SERVER;
    return true;
}

static const char *add_all(struct name_search *search, const GENERAL_NAMES *alternatives,
                           const X509_NAME *subject)
{
    int count = sk_GENERAL_NAME_num(alternatives);
    if (count > NAMES_MAX || X509_NAME_entry_count(subject) > ATTRIBUTES_MAX)
        return "the certificate has more than 20,000 names or 100 subject attributes";
    for (int i = 0; i < count; i++) {
        const GENERAL_NAME *name = sk_GENERAL_NAME_value(alternatives, i);
        add_alternative(search->names, name, search->purposes);
        search->purposes.names_server |= name->type == GEN_DNS || name->type == GEN_IPADD;
    }
    const char *problem = search->purposes.email ? add_attributes(search, subject, EMAILS) : NULL;
    for (int i = 0; !problem && search->purposes.email && i < count; i++) {
        const GENERAL_NAME *name = sk_GENERAL_NAME_value(alternatives, i);
        if (name->type == GEN_DIRNAME)
            problem = add_attributes(search, name->d.directoryName, EMAILS);
    }
    return !problem && search->purposes.server ? add_attributes(search, subject, HOSTS) : problem;
}

const char *cert_names_read(struct cert_names *names, const X509_NAME *subject,
                            const X509_EXTENSIONS *extensions, enum cert_purpose purpose,
                            bool is_request)
{
    struct name_search search = {.names = names};
    void *alternatives;
    clear(names);
    if (!choose_purposes(extensions, purpose, is_request, &search.purposes))
        return "the extendedKeyUsage extension is repeated or malformed";
    if (!extension_decode(extensions, NID_subject_alt_name, ASN1_ITEM_rptr(GENERAL_NAMES),
                          &alternatives))
        return "the subjectAltName extension is repeated or malformed";
    const char *problem = add_all(&search, alternatives, subject);
    GENERAL_NAMES_free(alternatives);
    if (problem)
        clear(names);
    return problem;
}

bool cert_name_is_onion(const struct cert_name *name)
{
    struct span text = name->text, suffix = SPAN(".onion");
    return name->identifier.flaw == FLAW_UNSUPPORTED && text.size > suffix.size &&
           span_equal_nocase(span_skip(text, text.size - suffix.size), suffix);
}
