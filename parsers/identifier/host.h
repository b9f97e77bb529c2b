/* Domains, wildcards and IP addresses, alone or as the host of a URL or of HOST:PORT. */
#pragma once

#include "parsers/identifier/identifier.h"

/* Reads a domain or a wildcard with nothing around it, or rejects `identifier`. */
void host_read_name(struct identifier *identifier, struct span text);

/* Whether `text` starts with SCHEME://. */
bool host_is_url(struct span text);

/* Whether `text` ends as the name of a web page or a picture does, and no top-level domain. */
bool host_is_file_name(struct span text);

/* Reads any of the forms above, or rejects `identifier`. */
void host_read(struct identifier *identifier, struct span text);
