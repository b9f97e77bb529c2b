#include "parsers/dns/caa.h"

#include "parsers/dns/rrset.h"

static const struct span tag_names[] = {
    [TAG_ISSUE] = SPAN_INIT("issue"),
    [TAG_ISSUEWILD] = SPAN_INIT("issuewild"),
    [TAG_ISSUEMAIL] = SPAN_INIT("issuemail"),
    [TAG_IP] = SPAN_INIT("ip"),
    [TAG_IODEF] = SPAN_INIT("iodef"),
    [TAG_CONTACTEMAIL] = SPAN_INIT("contactemail"),
    [TAG_CONTACTPHONE] = SPAN_INIT("contactphone"),
    [TAG_ISSUEVMC] = SPAN_INIT("issuevmc"),
    [TAG_UNKNOWN] = {NULL, 0},
};

bool caa_record_parse(struct caa_record *record, struct span rdata)
{
    struct cursor in = cursor_over(rdata);
    record->flags = cursor_u8(&in);
    record->tag = cursor_take(&in, cursor_u8(&in));
    record->value = cursor_rest(&in); /* May be empty: `0 issue ""` forbids issuance. */
    return cursor_ok(&in) && record->tag.size > 0;
}

bool caa_next(struct span *rrset, struct caa_record *record)
{
    struct span rdata;
    return rrset_next(rrset, &rdata) && caa_record_parse(record, rdata);
}

int caa_rdata_compare(struct span a, struct span b)
{
    struct caa_record x, y;
    caa_record_parse(&x, a);
    caa_record_parse(&y, b);
    if (x.flags != y.flags)
        return x.flags - y.flags;
    int order = span_compare_nocase(x.tag, y.tag);
    return order ? order : span_compare(x.value, y.value);
}

void caa_rdata_fold_tag(char *rdata)
{
    char *tag = rdata + 2;
    for (size_t i = 0; i < (uint8_t)rdata[1]; i++)
        tag[i] = ascii_lower(tag[i]);
}

enum caa_tag caa_tag_of(struct span tag)
{
    enum caa_tag known = 0;
    while (known < TAG_UNKNOWN && !span_equal(tag, tag_names[known]))
        known++;
    return known;
}

struct span caa_tag_name(enum caa_tag tag)
{
    return tag_names[tag];
}
