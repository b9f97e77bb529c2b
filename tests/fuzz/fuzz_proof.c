/* Reads the input as a length, a proof of that length, and the keys. Both also go through the
 * signature filter.
 *
 * The seeds are signed for the zone "tld", most of them with the key below. There signed.tld has a
 * DS, moved.tld is a DNAME and www.tld is no delegation. So however their records are put together,
 * no proof for those may hold under that key. */
#include <stdlib.h>

#include "parsers/dns/message.h"
#include "parsers/dns/rrset.h"
#include "scanner/dns/validator/proof.h"
#include "scanner/dns/validator/rrsig_filter.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

enum { NOW = 1800000000 };

#define ZONE SPAN("\3tld\0")
#define DNSKEY                                                                      \
    SPAN("\x01\x01\x03\x0f\x03\xa1\x07\xbf\xf3\xce\x10\xbe\x1d\x70\xdd\x18\xe7\x4b" \
         "\xc0\x99\x67\xe4\xd6\x30\x9b\xa5\x0d\x5f\x1d\xdc\x86\x64\x12\x55\x31\xb8")
#define RRSIG SPAN("its signer follows\3tld\0")

static void make_true_keys(struct buffer *keys)
{
    struct dns_record records[] = {{.type = TYPE_DNSKEY, .rdata = DNSKEY},
                                   {.type = TYPE_RRSIG, .rdata = RRSIG}};
    message_begin(keys, FLAG_QR, ZONE, TYPE_DNSKEY);
    for (size_t i = 0; i < COUNT_OF(records); i++)
        message_add(keys, SECTION_ANSWER, ZONE, &(struct dns_message){0}, &records[i]);
}

static bool may_be_insecure(struct span proof)
{
    struct dns_message message;
    if (!message_read(&message, proof))
        return false;
    struct span cut = wire_name_span(&message.name);
    return wire_name_within(cut, ZONE) && cut.size > ZONE.size &&
           !wire_name_within(cut, SPAN("\6signed\3tld\0")) &&
           !wire_name_within(cut, SPAN("\5moved\3tld\0")) && !span_equal(cut, SPAN("\3www\3tld\0"));
}

static void filter(struct span reply, struct span keys)
{
    static struct revoked_keys revoked;
    struct buffer filtered = {0};
    memset(&revoked, 0, sizeof revoked);
    revoked_keys_add(&revoked, keys);
    struct dns_message message;
    if (message_read(&message, reply) && message.name.size > 0)
        rrsig_filter(&filtered, reply, &revoked, 0);
    buffer_free(&filtered);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct span keys = {(const char *)data, size}, proof;
    if (!rrset_next(&keys, &proof))
        return 0;
    struct signatures signatures;
    struct buffer true_keys = {0};
    signatures_init(&signatures);
    make_true_keys(&true_keys);
    filter(proof, keys);
    filter(keys, keys);
    proof_add_to_batch(&signatures, proof);
    bool holds = proof_holds(&signatures, proof, keys, NOW);
    if (proof_holds(&signatures, proof, buffer_span(&true_keys), NOW) && !may_be_insecure(proof))
        abort();
    if (proof_holds(&signatures, proof, keys, NOW) != holds) /* This time from the cache. */
        abort();
    buffer_free(&true_keys);
    signatures_free(&signatures);
    return 0;
}
