/* The CAA record (RFC 8659 section 4.1) and the tags that caascan knows. */
#pragma once

#include "parsers/base/span.h"

enum { CAA_CRITICAL = 128 };

struct caa_record {
    uint8_t flags;
    struct span tag;
    struct span value;
};

/* The first four are the properties that name issuers. */
enum caa_tag {
    TAG_ISSUE,
    TAG_ISSUEWILD,
    TAG_ISSUEMAIL,
    TAG_IP,
    TAG_IODEF,
    TAG_CONTACTEMAIL,
    TAG_CONTACTPHONE,
    TAG_ISSUEVMC,
    TAG_UNKNOWN,
};

/* The record points into `rdata`. False unless it splits into flags, a tag and a value. */
bool caa_record_parse(struct caa_record *record, struct span rdata);

/* Takes the first record off an RRset (see dns/rrset.h). False if there is none. */
bool caa_next(struct span *rrset, struct caa_record *record);

/* For RDATA that parses: order by flags, tag without case, and value; lower the tag's case. */
int caa_rdata_compare(struct span a, struct span b);
void caa_rdata_fold_tag(char *rdata);

/* `tag` is in lower case. */
enum caa_tag caa_tag_of(struct span tag);

/* None for TAG_UNKNOWN. */
struct span caa_tag_name(enum caa_tag tag);
