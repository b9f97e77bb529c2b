/* What the records of a row are compared with. */
#pragma once

#include "parsers/caa/value.h"

struct span_list {
    struct span *items;
    size_t count;
};

/* Without regard to case. */
bool span_list_has(const struct span_list *list, struct span word);

/* The CA on whose behalf records are evaluated. Nothing in it depends on case. */
struct issuer_profile {
    struct span_list names; /* Empty if there is no CA, and so no decision. */
    struct span_list ignored_parameters;
    struct span_list known_tags; /* With no items, those of enum caa_tag. */
};

/* What a CA is asked to issue under. Several parameters may have one tag, as an account may have
 * several URIs and a method several labels; any one of them may match. A value of
 * validationmethods is one label. */
struct request {
    const struct issuer_profile *issuer;
    const struct issue_parameter *parameters;
    size_t count;
};

bool request_supplies(const struct request *request, struct span tag);
