#include "scanner/smimea/match.h"

#include <openssl/err.h>

#include "parsers/cert/digest.h"
#include "parsers/dns/smimea_numbers.h"

/* Bounds the signature checks that one RRset can cause on the event loop. */
enum { PUBLISHED_ANCHORS_MAX = 8 };

static const struct match_result unrelated = {
    .association = ASSOCIATION_MISMATCH,
    .why = "no record names the certificate or a known issuer of it"};

struct matching {
    const struct trust *trust;
    const struct candidate *candidate;
    size_t published_anchors;
    struct match_result best;
};

static void consider(struct matching *matching, struct match_result result)
{
    matching->best = match_result_prefer(result, matching->best);
}

static bool record_matches(const struct smimea_record *record, struct span der,
                           struct span key_info)
{
    struct span selected = record->selector == SELECTOR_CERT ? der : key_info;
    if (record->matching_type == MATCHING_FULL)
        return span_equal(record->data, selected);
    uint8_t room[EVP_MAX_MD_SIZE];
    const EVP_MD *algorithm =
        record->matching_type == MATCHING_SHA256 ? EVP_sha256() : EVP_sha512();
    return span_equal(record->data, digest_of(algorithm, selected, room));
}

/* False if the record matches none of the candidate's ancestors. */
static bool try_ancestors(struct matching *matching, const struct smimea_record *record)
{
    const struct cert_paths *paths = &matching->candidate->paths;
    bool named = false;
    for (size_t i = 0; i < paths->ancestor_count; i++) {
        const struct ancestor *ancestor = &paths->ancestors[i];
        const struct authority *ca = ancestor->authority;
        if (!record_matches(record, buffer_span(&ca->der), buffer_span(&ca->key_info)))
            continue;
        named = true;
        consider(matching, record->usage == USAGE_DANE_TA ? ancestor->path : ancestor->pkix);
    }
    return named;
}

/* RFC 7671 section 5.2.2. */
static void try_published_certificate(struct matching *matching, X509 *leaf, struct span der)
{
    X509 *anchor = path_decode(der);
    if (anchor && X509_cmp(anchor, leaf) != 0)
        consider(matching, path_to_anchor(matching->trust, leaf, anchor));
    X509_free(anchor);
}

/* RFC 7671 section 5.2.3: a bare key anchors a path whose topmost certificate it has signed. */
static void try_published_key(struct matching *matching, X509 *leaf, struct span key_info)
{
    const struct cert_paths *paths = &matching->candidate->paths;
    const uint8_t *end = (const uint8_t *)key_info.data;
    EVP_PKEY *key = d2i_PUBKEY(NULL, &end, (long)key_info.size);
    if (key && (const char *)end == key_info.data + key_info.size) {
        struct match_result result = path_to_itself(matching->trust, leaf);
        if (path_to_key(leaf, key, &result))
            consider(matching, result);
        for (size_t i = 0; i < paths->ancestor_count; i++) {
            result = paths->ancestors[i].path;
            if (path_to_key(paths->ancestors[i].authority->x509, key, &result))
                consider(matching, result);
        }
    }
    EVP_PKEY_free(key);
}

static void try_published(struct matching *matching, const struct smimea_record *record)
{
    if (matching->published_anchors++ >= PUBLISHED_ANCHORS_MAX)
        return;
    X509 *leaf = path_decode(matching->candidate->der);
    if (leaf && record->selector == SELECTOR_CERT)
        try_published_certificate(matching, leaf, record->data);
    else if (leaf)
        try_published_key(matching, leaf, record->data);
    X509_free(leaf);
    ERR_clear_error();
}

static void try_record(struct matching *matching, const struct smimea_record *record)
{
    const struct candidate *candidate = matching->candidate;
    if (usage_is_end_entity(record->usage)) {
        if (record_matches(record, candidate->der, candidate->key_info))
            consider(matching,
                     record->usage == USAGE_DANE_EE ? candidate->paths.own : candidate->paths.pkix);
    } else if (!try_ancestors(matching, record) && record->usage == USAGE_DANE_TA &&
               record->matching_type == MATCHING_FULL) {
        try_published(matching, record);
    }
}

struct match_result match_records(const struct trust *trust, const struct candidate *candidate,
                                  struct span rrset)
{
    struct smimea_record record;
    bool any_usable = false, has_sha512[USAGE_COUNT][SELECTOR_COUNT] = {{false}};
    for (struct span rest = rrset; smimea_next(&rest, &record);) {
        if (smimea_is_usable(&record)) {
            any_usable = true;
            has_sha512[record.usage][record.selector] |= record.matching_type == MATCHING_SHA512;
        }
    }
    if (!any_usable)
        return (struct match_result){
            .association = ASSOCIATION_MISMATCH,
            .why = "every record has an unknown number or a digest of the wrong size"};

    /* Of the digests for one usage and selector, only the strongest count (RFC 7671 section 9). */
    struct matching matching = {.trust = trust, .candidate = candidate, .best = unrelated};
    while (matching.best.association != ASSOCIATION_MATCH && smimea_next(&rrset, &record))
        if (smimea_is_usable(&record) &&
            !(record.matching_type == MATCHING_SHA256 && has_sha512[record.usage][record.selector]))
            try_record(&matching, &record);
    return matching.best;
}
