#include "parsers/cert/capabilities.h"

#include <inttypes.h>

#include "parsers/base/text.h"
#include "parsers/cert/extension.h"

/* A capability has the shape of an AlgorithmIdentifier. An integer parameter is a key length. */
static bool put_capability(const X509_ALGOR *capability, struct buffer *out)
{
    const ASN1_OBJECT *oid;
    const void *parameter;
    int type;
    X509_ALGOR_get0(&oid, &type, &parameter, capability);

    char text[128];
    int size = OBJ_obj2txt(text, sizeof text, oid, false);
    if (size > 0 && text_while_alnum(span_of(text), "-_.") < strlen(text))
        size = OBJ_obj2txt(text, sizeof text, oid, true);
    if (size <= 0 || size >= (int)sizeof text)
        return false;
    buffer_put_string(out, text);
    uint64_t bits;
    if (type == V_ASN1_INTEGER && ASN1_INTEGER_get_uint64(&bits, parameter))
        buffer_printf(out, "/%" PRIu64, bits);
    return true;
}

bool capabilities_print(const X509_EXTENSIONS *extensions, struct buffer *out)
{
    void *value;
    bool valid =
        extension_decode(extensions, NID_SMIMECapabilities, ASN1_ITEM_rptr(X509_ALGORS), &value);
    X509_ALGORS *capabilities = value;
    size_t start = out->size;
    for (int i = 0; valid && i < sk_X509_ALGOR_num(capabilities); i++) {
        buffer_put_string(out, i > 0 ? " " : "");
        valid = put_capability(sk_X509_ALGOR_value(capabilities, i), out);
    }
    sk_X509_ALGOR_pop_free(capabilities, X509_ALGOR_free);
    if (!valid)
        out->size = start;
    return valid;
}
