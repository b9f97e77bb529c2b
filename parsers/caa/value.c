/*  issue-value = *WSP [issuer-domain-name *WSP] [";" *WSP [parameters *WSP]]
 *  issuer-domain-name = label *("." label)
 *  label = (ALPHA / DIGIT) *( *("-") (ALPHA / DIGIT))
 *  parameters = (parameter *WSP ";" *WSP parameters) / parameter
 *  parameter = tag *WSP "=" *WSP value
 *  tag = (ALPHA / DIGIT) *( *("-") (ALPHA / DIGIT))
 *  value = *(%x21-3A / %x3C-7E)
 *
 * No production holds a semicolon, so the text splits at each of them. */
#include "parsers/caa/value.h"

#include "parsers/base/text.h"

static bool is_wsp(char c)
{
    return c == ' ' || c == '\t';
}

static struct span trim_wsp(struct span text)
{
    while (text.size > 0 && is_wsp(text.data[0]))
        text = span_skip(text, 1);
    while (text.size > 0 && is_wsp(text.data[text.size - 1]))
        text.size--;
    return text;
}

static bool is_made_of(struct span text, const char *punctuation)
{
    return text_while_alnum(text, punctuation) == text.size;
}

bool issue_is_label(struct span text)
{
    return text.size > 0 && is_made_of(text, "-") && text.data[0] != '-' &&
           text.data[text.size - 1] != '-';
}

bool issue_is_domain(struct span text)
{
    struct span label;
    bool valid = text.size > 0;
    while (valid && span_split(&text, '.', &label))
        valid = issue_is_label(label);
    return valid;
}

static bool is_parameter_value(struct span text)
{
    for (size_t i = 0; i < text.size; i++)
        if (text.data[i] < '!' || text.data[i] > '~')
            return false;
    return true;
}

bool issue_next_parameter(struct span *parameters, struct issue_parameter *parameter)
{
    struct span text, tag;
    if (!span_split(parameters, ';', &text) || !span_split(&text, '=', &tag))
        return false;
    parameter->tag = trim_wsp(tag);
    parameter->value = trim_wsp(text); /* None if there is no equals sign. */
    return true;
}

bool issue_value_parse(struct issue_value *value, struct span text)
{
    *value = (struct issue_value){0};
    struct span issuer = SPAN_NONE;
    span_split(&text, ';', &issuer);
    issuer = trim_wsp(issuer);
    if (issuer.size > 0 && !issue_is_domain(issuer))
        return false;

    struct span parameters = trim_wsp(text).size > 0 ? text : SPAN_NONE;
    struct issue_parameter parameter;
    for (struct span rest = parameters; issue_next_parameter(&rest, &parameter);)
        if (!issue_is_label(parameter.tag) || !parameter.value.data ||
            !is_parameter_value(parameter.value))
            return false;
    *value = (struct issue_value){.issuer = issuer, .parameters = parameters};
    return true;
}

/* RFC 3986 sections 2 and 3.1: a scheme, a colon, and only the characters that a URI may hold. */
bool issue_is_account_uri(struct span text)
{
    struct span scheme;
    return span_split(&text, ':', &scheme) && text.data && scheme.size > 0 &&
           is_made_of(scheme, "+-.") && text_is_letter(scheme.data[0]) &&
           is_made_of(text, "-._~:/?#[]@!$&'()*+,;=%");
}

/* RFC 8657 section 4: labels of letters, digits and hyphens, split by commas. The RFC allows the
 * empty list too, but that admits no method, which comes to the same as a malformed one. */
bool issue_is_method_list(struct span text)
{
    struct span method;
    while (span_split(&text, ',', &method))
        if (method.size == 0 || !is_made_of(method, "-"))
            return false;
    return true;
}

bool issue_is_unsatisfiable(const struct issue_value *value)
{
    size_t accounts = 0, method_lists = 0;
    struct issue_parameter parameter;
    for (struct span rest = value->parameters; issue_next_parameter(&rest, &parameter);) {
        if (span_equal_nocase(parameter.tag, PARAMETER_ACCOUNT) &&
            (++accounts > 1 || !issue_is_account_uri(parameter.value)))
            return true;
        if (span_equal_nocase(parameter.tag, PARAMETER_METHODS) &&
            (++method_lists > 1 || !issue_is_method_list(parameter.value)))
            return true;
    }
    return false;
}
