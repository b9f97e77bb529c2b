#include "parsers/dns/query.h"

#include "parsers/dns/name.h"

enum { FLAGS_AT = 2, QUESTION_COUNT_AT = 4, ADDITIONAL_COUNT_AT = 10 };

/* No name, type OPT, 1232 bytes, version 0, no flags, no options. */
#define OPT_RECORD SPAN("\0\0\x29\x04\xD0\0\0\0\0\0\0")
#define NSID_OPTION SPAN("\0\3\0\0")

static void store_u16(char *place, unsigned number)
{
    place[0] = (char)(number >> 8);
    place[1] = (char)number;
}

size_t query_write(char wire[QUERY_SIZE_MAX], uint16_t id, uint16_t flags,
                   const struct question *question)
{
    memset(wire, 0, DNS_HEADER_SIZE);
    memcpy(wire, &id, sizeof id);
    store_u16(wire + FLAGS_AT, flags);
    store_u16(wire + QUESTION_COUNT_AT, 1);
    size_t size = DNS_HEADER_SIZE + name_to_wire(question->name, wire + DNS_HEADER_SIZE);
    store_u16(wire + size, question->type);
    store_u16(wire + size + 2, DNS_CLASS_IN);
    return size + 4;
}

size_t query_add_edns(char wire[QUERY_SIZE_MAX], size_t size)
{
    store_u16(wire + ADDITIONAL_COUNT_AT, 1);
    memcpy(wire + size, OPT_RECORD.data, OPT_RECORD.size);
    return size + OPT_RECORD.size;
}

void query_want_signatures(char wire[QUERY_SIZE_MAX], size_t size)
{
    store_u16(wire + size - 4, 0x8000); /* The OPT record's flags. */
}

size_t query_add_nsid(char wire[QUERY_SIZE_MAX], size_t size)
{
    store_u16(wire + size - 2, (unsigned)NSID_OPTION.size); /* The OPT record's RDLENGTH. */
    memcpy(wire + size, NSID_OPTION.data, NSID_OPTION.size);
    return size + NSID_OPTION.size;
}
