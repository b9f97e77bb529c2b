/* Reads a query, and writes its reply one RRset after another. Names are in wire format. */
#pragma once

#include "parsers/dns/name.h"
#include "parsers/dns/protocol.h"
#include "signer.h"

enum { EDNS_DO = 0x8000 };

/* In the order in which they must be written. */
enum message_section { IN_ANSWER, IN_AUTHORITY, IN_ADDITIONAL };

struct message {
    struct signer *signer;
    uint32_t signed_at;

    struct wire_name name; /* These four are the query's. */
    uint16_t type;
    bool edns, dnssec;

    struct buffer *out;
    struct buffer signed_data;
};

/* Starts the reply in `out`, with NOERROR and no records. False if `query` is none. */
bool message_start(struct message *message, struct span query, struct buffer *out);

/* Sorts `rdata`, and appends a record for each. `zone` signs them, unless it is none or the query
 * did not ask for that. */
void message_put(struct message *message, enum message_section section, struct span zone,
                 struct span owner, uint16_t type, struct span *rdata, size_t count);

/* `flags` are AA and the response code. */
void message_finish(struct message *message, uint16_t flags);
