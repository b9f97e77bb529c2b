#include "parsers/dns/smimea.h"

#include "parsers/dns/rrset.h"

bool smimea_record_parse(struct smimea_record *record, struct span rdata)
{
    struct cursor in = cursor_over(rdata);
    record->usage = cursor_u8(&in);
    record->selector = cursor_u8(&in);
    record->matching_type = cursor_u8(&in);
    record->data = cursor_rest(&in);
    return cursor_ok(&in);
}

bool smimea_next(struct span *rrset, struct smimea_record *record)
{
    struct span rdata;
    return rrset_next(rrset, &rdata) && smimea_record_parse(record, rdata);
}

void smimea_print_record(struct buffer *out, const struct smimea_record *record)
{
    buffer_printf(out, "%u %u %u ", record->usage, record->selector, record->matching_type);
    buffer_put_hex(out, record->data);
}
