/* What a row needs of an X.509 certificate (RFC 5280) or of a request for one (RFC 2986). No key is
 * decoded and no signature checked. */
#pragma once

#include <time.h>

#include "parsers/base/buffer.h"
#include "parsers/cert/names.h"

struct certificate {
    const char *problem; /* A static sentence if it is damaged. What was not read is then none. */
    struct span sha256;  /* This and the serial number are in lower-case hex. */
    struct span serial;
    struct span subject;      /* As in RFC 4514. */
    time_t not_after;         /* A request has 0, and no serial number. */
    struct span capabilities; /* See capabilities.h. None if they are malformed. */
    struct cert_names names;
    const X509 *x509; /* Without its key. NULL for a request, or if it could not be decoded. */
};

/* For one thread at a time. */
struct certificate_parser;

struct certificate_parser *certificate_parser_create(enum cert_purpose purpose);
void certificate_parser_destroy(struct certificate_parser *parser);

/* `der` must be one certificate and no more. The result is valid until the parser's next call. */
struct certificate certificate_parse(struct certificate_parser *parser, struct span der);

/* The same, but `der` may also be a request. */
struct certificate certificate_parse_or_request(struct certificate_parser *parser, struct span der);

/* Whether it is a well-formed certificate of a CA. What a request claims does not count. */
bool certificate_is_ca(const struct certificate *certificate);

/* Appends the key identifier of its issuer (RFC 5280 section 4.2.1.1), if it has one. */
void certificate_put_authority_key_id(const struct certificate *certificate, struct buffer *out);

/* Appends the DER form of the SubjectPublicKeyInfo. */
void certificate_put_key_info(const X509 *x509, struct buffer *out);
