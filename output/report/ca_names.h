/* Maps an issuer domain name to its CA, by CCADB's list. */
#pragma once

#include "parsers/base/fault.h"
#include "parsers/base/span.h"

struct ca_names;

/* NULL with a fault. */
struct ca_names *ca_names_read(const char *path, struct fault *fault);
void ca_names_destroy(struct ca_names *names);

/* The CAs of `issuer`, which is in lower case: printable UTF-8, split by line feeds. Nearly always
 * there is one. None if the issuer is not listed. */
struct span ca_names_find(const struct ca_names *names, struct span issuer);
