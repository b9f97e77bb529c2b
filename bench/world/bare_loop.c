/* The least that a validating scan of the world must do. For each domain it asks the registry,
 * verifies the referral's last signature with libcrypto, and asks the domain's server. It is told
 * the addresses and knows the keys, keeps no cache, and writes nothing.
 *
 *   bench_world_loop < lines of DOMAIN REGISTRY_ADDRESS SERVER_ADDRESS */
#include <arpa/inet.h>
#include <openssl/core_names.h>
#include <openssl/ec.h>
#include <openssl/evp.h>
#include <openssl/sha.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "message.h"
#include "parsers/base/clock.h"
#include "parsers/base/memory.h"
#include "parsers/dns/query.h"

/* A socket's default buffer holds the replies of all its slots. */
enum { SOCKETS = 32, SLOTS = 96, REPLY_MAX = 1232, NAP_US = 250, SILENT_SECONDS_MAX = 5 };
enum { RRSIG_FIXED_SIZE = 18, RECORD_FIXED_SIZE = 10 };

enum stage { AT_REGISTRY, AT_SERVER, IDLE };

/* A domain under way. Its query's id is the slot's number and the stage. */
struct slot {
    enum stage stage;
    struct sockaddr_in addresses[IDLE];
    struct iovec vector;
    char query[QUERY_SIZE_MAX];
};

struct port {
    int fd;
    struct slot slots[SLOTS];
    unsigned queued;
    struct mmsghdr queue[SLOTS];
};

struct loop {
    struct port ports[SOCKETS];
    size_t under_way;
    char replies[SLOTS][REPLY_MAX];
    struct signer *signer;
    EVP_PKEY_CTX *verifiers[KEY_COUNT];
    EVP_MD *sha256;
    struct buffer signed_data;
};

static _Noreturn void fail(const char *problem)
{
    fprintf(stderr, "bench_world_loop: %s\n", problem);
    exit(1);
}

static EVP_PKEY_CTX *verifier_of(struct loop *loop, struct span zone)
{
    const struct zone_key *key = signer_key(loop->signer, zone);
    EVP_PKEY_CTX **verifier = &loop->verifiers[key->number];
    if (*verifier)
        return *verifier;
    unsigned char point[1 + POINT_SIZE] = {POINT_CONVERSION_UNCOMPRESSED};
    memcpy(point + 1, key->dnskey + 4, POINT_SIZE);
    OSSL_PARAM params[] = {OSSL_PARAM_utf8_string(OSSL_PKEY_PARAM_GROUP_NAME, "P-256", 5),
                           OSSL_PARAM_octet_string(OSSL_PKEY_PARAM_PUB_KEY, point, sizeof point),
                           OSSL_PARAM_END};
    EVP_PKEY_CTX *maker = memory_check(EVP_PKEY_CTX_new_from_name(NULL, "EC", NULL));
    EVP_PKEY *public = NULL;
    if (EVP_PKEY_fromdata_init(maker) != 1 ||
        EVP_PKEY_fromdata(maker, &public, EVP_PKEY_PUBLIC_KEY, params) != 1 ||
        EVP_PKEY_verify_init(*verifier = memory_check(EVP_PKEY_CTX_new(public, NULL))) != 1)
        fail("libcrypto refuses a key");
    EVP_PKEY_free(public);
    EVP_PKEY_CTX_free(maker);
    return *verifier;
}

static bool verifies(struct loop *loop, struct span zone, struct span signature)
{
    const unsigned char *halves = (const unsigned char *)signature.data;
    unsigned char digest[SHA256_DIGEST_LENGTH], der[SIGNATURE_SIZE + 8], *end = der;
    ECDSA_SIG *pair = memory_check(ECDSA_SIG_new());
    ECDSA_SIG_set0(pair, BN_bin2bn(halves, 32, NULL), BN_bin2bn(halves + 32, 32, NULL));
    i2d_ECDSA_SIG(pair, &end);
    ECDSA_SIG_free(pair);
    EVP_Digest(loop->signed_data.data, loop->signed_data.size, digest, NULL, loop->sha256, NULL);
    return EVP_PKEY_verify(verifier_of(loop, zone), der, (size_t)(end - der), digest,
                           sizeof digest) == 1;
}

/* The authority section of a referral ends with one NSEC3 or DS record, and its signature. */
static bool is_proven(struct loop *loop, struct span referral)
{
    struct cursor in = cursor_over(referral);
    cursor_take(&in, 8);
    unsigned count = cursor_u16(&in);
    cursor_u16(&in);
    wire_name_skip(&in);
    cursor_u32(&in);
    struct wire_name owner;
    struct span record = SPAN_NONE, rrsig = SPAN_NONE;
    for (unsigned i = 0; i < count; i++) {
        wire_name_read(&owner, &in, referral);
        const char *fields = cursor_take(&in, RECORD_FIXED_SIZE - 2).data;
        rrsig = cursor_take(&in, cursor_u16(&in));
        if (i + 2 == count)
            record = (struct span){fields, RECORD_FIXED_SIZE + rrsig.size};
    }
    if (!cursor_ok(&in) || rrsig.size <= RRSIG_FIXED_SIZE + SIGNATURE_SIZE)
        return false;
    struct span head = span_head(rrsig, rrsig.size - SIGNATURE_SIZE);
    loop->signed_data.size = 0;
    buffer_put(&loop->signed_data, head);
    buffer_put(&loop->signed_data, wire_name_span(&owner));
    buffer_put(&loop->signed_data, record);
    return verifies(loop, span_skip(head, RRSIG_FIXED_SIZE), span_skip(rrsig, head.size));
}

static void ask(struct port *port, struct slot *slot)
{
    slot->query[0] = (char)(slot - port->slots);
    slot->query[1] = (char)slot->stage;
    port->queue[port->queued++].msg_hdr = (struct msghdr){.msg_name = &slot->addresses[slot->stage],
                                                          .msg_namelen = sizeof *slot->addresses,
                                                          .msg_iov = &slot->vector,
                                                          .msg_iovlen = 1};
}

static void flush(struct port *port)
{
    if (port->queued > 0 && sendmmsg(port->fd, port->queue, port->queued, 0) < 0)
        fail("cannot send");
    port->queued = 0;
}

static void start_next(struct loop *loop, struct port *port, struct slot *slot)
{
    char name[LABEL_MAX], addresses[IDLE][INET_ADDRSTRLEN];
    slot->stage = IDLE;
    if (scanf("%62s %15s %15s", name, addresses[AT_REGISTRY], addresses[AT_SERVER]) != 3)
        return;
    for (size_t i = 0; i < IDLE; i++) {
        slot->addresses[i] =
            (struct sockaddr_in){AF_INET, htons(53), {inet_addr(addresses[i])}, {0}};
        if (ntohl(slot->addresses[i].sin_addr.s_addr) >> 24 != IN_LOOPBACKNET)
            fail("an address is not on loopback");
    }
    struct question question = {span_of(name), TYPE_CAA};
    size_t size = query_add_edns(slot->query, query_write(slot->query, 0, 0, &question));
    slot->query[size - 4] = (char)(EDNS_DO >> 8);
    slot->vector = (struct iovec){slot->query, size};
    slot->stage = AT_REGISTRY;
    loop->under_way++;
    ask(port, slot);
}

static void take_reply(struct loop *loop, struct port *port, struct span reply)
{
    struct cursor in = cursor_over(reply);
    struct slot *slot = &port->slots[cursor_u8(&in) % SLOTS];
    if (cursor_u8(&in) != slot->stage)
        return;
    if (slot->stage == AT_REGISTRY) {
        if (!is_proven(loop, reply))
            fail("a referral has no good signature");
        slot->stage = AT_SERVER;
        ask(port, slot);
    } else {
        if ((cursor_u16(&in) & (FLAG_AA | FLAG_RCODE)) != FLAG_AA)
            fail("a domain's server gave no answer");
        loop->under_way--;
        start_next(loop, port, slot);
    }
}

/* Returns whether any reply was there. */
static bool take_replies(struct loop *loop, struct port *port)
{
    struct iovec vectors[SLOTS];
    struct mmsghdr headers[SLOTS];
    for (size_t i = 0; i < SLOTS; i++) {
        vectors[i] = (struct iovec){loop->replies[i], REPLY_MAX};
        headers[i] = (struct mmsghdr){.msg_hdr = {.msg_iov = &vectors[i], .msg_iovlen = 1}};
    }
    int count = recvmmsg(port->fd, headers, SLOTS, MSG_DONTWAIT, NULL);
    for (int i = 0; i < count; i++)
        take_reply(loop, port, (struct span){loop->replies[i], headers[i].msg_len});
    flush(port);
    return count > 0;
}

/* After a silent second, since a small buffer at the servers may have lost queries. */
static void ask_again(struct port *port)
{
    for (struct slot *slot = port->slots; slot < port->slots + SLOTS; slot++) {
        if (slot->stage != IDLE)
            ask(port, slot);
    }
    flush(port);
}

static void run(struct loop *loop)
{
    for (usec heard_at = clock_now(), patience = SECOND; loop->under_way > 0;) {
        bool heard = false;
        for (size_t i = 0; i < SOCKETS; i++)
            heard |= take_replies(loop, &loop->ports[i]);
        if (heard) {
            heard_at = clock_now();
            patience = SECOND;
        } else if (clock_now() - heard_at < patience) {
            usleep(NAP_US);
        } else if ((patience += SECOND) > SILENT_SECONDS_MAX * SECOND) {
            fail("the servers are silent");
        } else {
            for (size_t i = 0; i < SOCKETS; i++)
                ask_again(&loop->ports[i]);
        }
    }
}

int main(void)
{
    struct loop *loop = memory_new(1, sizeof *loop);
    loop->signer = signer_create();
    loop->sha256 = memory_check(EVP_MD_fetch(NULL, "SHA256", NULL));
    for (struct port *port = loop->ports; port < loop->ports + SOCKETS; port++) {
        port->fd = socket(AF_INET, SOCK_DGRAM, 0);
        for (size_t i = 0; i < SLOTS; i++)
            start_next(loop, port, &port->slots[i]);
        flush(port);
    }

    run(loop);

    for (size_t i = 0; i < KEY_COUNT; i++)
        EVP_PKEY_CTX_free(loop->verifiers[i]);
    EVP_MD_free(loop->sha256);
    signer_destroy(loop->signer);
    buffer_free(&loop->signed_data);
    free(loop);
    return 0;
}
