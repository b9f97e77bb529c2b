/* Reads a CA's certificates from bundles, or from a column of a table or of JSON. */
#pragma once

#include "parsers/cert/bundle.h"
#include "parsers/list/input.h"

/* As bundle_read() for certificates, but each member may also be a table or JSON, read under
 * `settings`. A row of it gives an entry for each certificate in its cell, and at least one. */
bool export_read(const char *path, const struct input_settings *settings,
                 const struct source_host *host, bundle_visitor *visit, void *context,
                 struct fault *fault);
