#include "parsers/dns/types.h"

#include "parsers/dns/caa.h"
#include "parsers/dns/mx.h"
#include "parsers/dns/smimea.h"

static bool is_caa(struct span rdata)
{
    return caa_record_parse(&(struct caa_record){0}, rdata);
}

static bool is_smimea(struct span rdata)
{
    return smimea_record_parse(&(struct smimea_record){0}, rdata);
}

static bool is_ipv4(struct span rdata)
{
    return rdata.size == 4;
}

static bool is_ipv6(struct span rdata)
{
    return rdata.size == 16;
}

#define TYPE(type) \
    .number = TYPE_##type, .name = #type, .damage = "holds a damaged " #type " record"

static const struct record_type types[] = {
    {TYPE(CAA), .is_well_formed = is_caa, .compare = caa_rdata_compare, .fold = caa_rdata_fold_tag},
    {TYPE(NS), .names = 1},
    {TYPE(A), .is_well_formed = is_ipv4},
    {TYPE(AAAA), .is_well_formed = is_ipv6},
    {TYPE(SOA), .names = 2, .after = 20},
    {TYPE(RRSIG)},
    {TYPE(NSEC3)},
    {TYPE(NSEC)},
    {TYPE(DS)},
    {TYPE(DNSKEY)},
    {TYPE(CNAME), .names = 1},
    {TYPE(DNAME), .names = 1},
    {TYPE(MX), .before = MX_PREFERENCE_SIZE, .names = 1},
    {TYPE(SMIMEA), .is_well_formed = is_smimea, .is_personal = true},
};

const struct record_type *record_type_of(unsigned number)
{
    for (size_t i = 0; i < COUNT_OF(types); i++)
        if (types[i].number == number)
            return &types[i];
    return NULL;
}
