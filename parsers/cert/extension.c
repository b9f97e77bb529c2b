#include "parsers/cert/extension.h"

void *asn1_decode(struct span der, const ASN1_ITEM *type, OSSL_LIB_CTX *library)
{
    const uint8_t *end = (const uint8_t *)der.data;
    ASN1_VALUE *value =
        der.size > 0 ? ASN1_item_d2i_ex(NULL, &end, (long)der.size, type, library, NULL) : NULL;
    if (value && (const char *)end == der.data + der.size)
        return value;
    ASN1_item_free(value, type);
    return NULL;
}

/* X509_get_ext_d2i() would overlook bytes behind the value, where further names could be. */
bool extension_decode(const X509_EXTENSIONS *extensions, int nid, const ASN1_ITEM *type,
                      void **value)
{
    *value = NULL;
    int place = X509v3_get_ext_by_NID(extensions, nid, -1);
    if (place < 0)
        return true;
    if (X509v3_get_ext_by_NID(extensions, nid, place) < 0)
        *value = asn1_decode(
            span_of_asn1(X509_EXTENSION_get_data(X509v3_get_ext(extensions, place))), type, NULL);
    return *value;
}
