#include "parsers/cert/extension.h"

/* X509_get_ext_d2i() would overlook bytes behind the value, where further names could be. */
bool extension_decode(const X509 *x509, int nid, const ASN1_ITEM *type, void **value)
{
    *value = NULL;
    int place = X509_get_ext_by_NID(x509, nid, -1);
    if (place < 0)
        return true;
    if (X509_get_ext_by_NID(x509, nid, place) >= 0)
        return false;
    const ASN1_OCTET_STRING *data = X509_EXTENSION_get_data(X509_get_ext(x509, place));
    const uint8_t *start = ASN1_STRING_get0_data(data), *end = start;
    ASN1_VALUE *decoded = ASN1_item_d2i(NULL, &end, ASN1_STRING_length(data), type);
    if (decoded && end - start == ASN1_STRING_length(data))
        *value = decoded;
    else
        ASN1_item_free(decoded, type);
    return *value;
}
