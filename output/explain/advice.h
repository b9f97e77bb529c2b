/* Advice on how to fix a CAA record. */
#pragma once

#include "parsers/base/buffer.h"
#include "parsers/caa/findings.h"

/* Appends a sentence or two on a finding of `record`, in printable ASCII. */
void advice_put(const struct caa_record *record, enum finding finding, struct buffer *out);
