/* Tells a person's name with dots, such as "J.Doe", from a host in a commonName. */
#pragma once

#include <openssl/x509.h>

#include "parsers/base/span.h"

/* Whether `text` looks like a person's name and not like a host name: "Jo.Doe", "Doe.J.",
 * "j.o'neil", or "DOE.JO.1234567890" as on an identity card. */
bool person_name_is_likely(struct span text);

/* Whether `text` has, between its dots, the subject's surname, given name or pseudonym. */
bool person_is_named_in(const X509_NAME *subject, struct span text);
