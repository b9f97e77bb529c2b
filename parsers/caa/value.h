/* Parses the value of issue, issuewild, issuemail and ip, which share the ABNF of RFC 8659 section
 * 4.2, and the two parameters of RFC 8657. */
#pragma once

#include "parsers/base/span.h"

struct issue_value {
    struct span issuer;     /* As written; may be empty. */
    struct span parameters; /* For issue_next_parameter(). */
};

struct issue_parameter {
    struct span tag;
    struct span value;
};

/* False if `text` does not match the ABNF. The value then has no issuer and no parameters. */
bool issue_value_parse(struct issue_value *value, struct span text);

/* Takes the first parameter off `parameters`. False if there is none. */
bool issue_next_parameter(struct span *parameters, struct issue_parameter *parameter);

/* The ABNF's `label`, which is also its `tag`, and its `issuer-domain-name`. */
bool issue_is_label(struct span text);
bool issue_is_domain(struct span text);

/* Whether `text` can be the value of accounturi (a URI) or of validationmethods. */
bool issue_is_account_uri(struct span text);
bool issue_is_method_list(struct span text);

/* Whether accounturi or validationmethods is repeated or malformed, so that nobody can satisfy
 * the record. */
bool issue_is_unsatisfiable(const struct issue_value *value);

#define PARAMETER_ACCOUNT SPAN("accounturi")
#define PARAMETER_METHODS SPAN("validationmethods")
