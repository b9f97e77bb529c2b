/* The framing of a DNS message (RFC 1035 section 4.1): its header, question and records. */
#pragma once

#include "parsers/dns/name.h"
#include "parsers/dns/protocol.h"

struct dns_record {
    struct span owner; /* From where it starts in the message. It may be compressed. */
    uint16_t type;
    uint32_t ttl; /* 0 if its top bit was set (RFC 2181 section 8). */
    struct span rdata;
};

/* Copy one to read it: section_next() uses it up. */
struct dns_section {
    struct cursor in;
    unsigned count;
};

struct dns_message {
    struct span bytes;
    uint16_t flags;
    int rcode;             /* With the upper bits from EDNS. */
    struct wire_name name; /* Its size is 0 without a question. */
    uint16_t type;
    struct dns_section answer, authority, additional;
    struct span edns_options; /* None without an OPT record. */
    bool overcounts; /* ARCOUNT is too high: the message ends between two additional records. */
};

/* False if `bytes` are cut short or damaged; `flags` and `rcode` are set even so. Only an error may
 * lack the question, since a server that could not read a query cannot repeat it. */
bool message_read(struct dns_message *message, struct span bytes);

/* The next record of the class IN. */
bool section_next(struct dns_section *section, struct dns_record *record);

/* Reads the name at the start of `place`, which lies in the message. */
bool message_name(const struct dns_message *message, struct span place, struct wire_name *name);

/* Appends the RDATA with its names expanded and in lower case. False if it is damaged. */
bool message_rdata(const struct dns_message *message, const struct dns_record *record,
                   struct buffer *out);

/* How long an SOA record lets an absence be kept (RFC 2308 section 5). False if it is damaged. */
bool soa_negative_ttl(const struct dns_record *soa, uint32_t *ttl);

enum dns_section_id { SECTION_ANSWER, SECTION_AUTHORITY, SECTION_ADDITIONAL };

/* Makes `out` a message with only a question. Names here are in wire format. */
void message_begin(struct buffer *out, uint16_t flags, struct span name, unsigned type);

/* Adds a record of the message `from`, under `owner`. Sections must come in their order. False
 * if the record is damaged, and `out` is then unusable. */
bool message_add(struct buffer *out, enum dns_section_id section, struct span owner,
                 const struct dns_message *from, const struct dns_record *record);

/* Copies a message that the two functions above made into `out`, with another question. */
void message_copy_with_question(struct buffer *out, struct span message, struct span name,
                                unsigned type);

/* The name and type of a message that message_begin() made, as they stand there. */
struct span message_question(struct span message);
