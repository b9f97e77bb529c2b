/* Writes the field `request`: the issuer and the parameters that a decision was made for. */
#pragma once

#include "output/format/table.h"
#include "parsers/model/request.h"

/* Only for JSON. No value if `request` is NULL. */
struct value request_value(const struct request *request);
