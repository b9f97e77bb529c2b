#include "parsers/cert/person.h"

#include "parsers/base/text.h"

enum { CARD_NUMBER_MIN = 5 }; /* Digits. */

static bool is_letter(char c)
{
    return text_is_letter(c) || c & 0x80;
}

static bool is_name_part(struct span part)
{
    for (size_t i = 0; i < part.size; i++)
        if (!is_letter(part.data[i]) && !text_is_one_of(part.data[i], "-',"))
            return false;
    return part.size > 0;
}

static bool is_capitalised(struct span part)
{
    return part.data[0] != ascii_lower(part.data[0]) &&
           part.data[part.size - 1] == ascii_lower(part.data[part.size - 1]);
}

bool person_name_is_likely(struct span text)
{
    struct span part = SPAN_NONE;
    bool has_apostrophe = span_has(text, '\'');
    text.size -= span_ends_with(text, SPAN("."));
    while (span_split(&text, '.', &part) && text.data)
        if (!is_name_part(part))
            return false;
    if (text_is_made_of(part, "0123456789"))
        return part.size >= CARD_NUMBER_MIN;
    return is_name_part(part) && (has_apostrophe || part.size == 1 || is_capitalised(part));
}

static bool has_part(struct span text, struct span wanted)
{
    if (span_equal_nocase(text, wanted))
        return true;
    for (struct span part; span_split(&text, '.', &part);)
        if (span_equal_nocase(part, wanted))
            return true;
    return false;
}

bool person_is_named_in(const X509_NAME *subject, struct span text)
{
    bool named = false;
    for (int i = 0; !named && i < X509_NAME_entry_count(subject); i++) {
        const X509_NAME_ENTRY *attribute = X509_NAME_get_entry(subject, i);
        int nid = OBJ_obj2nid(X509_NAME_ENTRY_get_object(attribute));
        if (nid != NID_surname && nid != NID_givenName && nid != NID_pseudonym)
            continue;
        uint8_t *utf8 = NULL;
        int size = ASN1_STRING_to_UTF8(&utf8, X509_NAME_ENTRY_get_data(attribute));
        named = size > 0 && has_part(text, (struct span){(const char *)utf8, (size_t)size});
        OPENSSL_free(utf8);
    }
    return named;
}
