/* Climbs in random trees, with answers in random order, against RFC 8659 section 3. */
#include <stdio.h>

#include "fake_client.h"
#include "scanner/caa/climb.h"
#include "scanner/cache/ancestors.h"

enum { SEEDS = 300, CLIMBS = MANY_ROWS - 1 /* More would draw warnings. */, HOUR = 3600 };

struct trial {
    struct climb climb;
    char name[32];
    unsigned ended;
};

/* The tree of a seed. `rrset` holds the records, which name their owner. */
static struct answer answer_of(uint64_t seed, struct span name, struct buffer *rrset)
{
    for (size_t i = 0; i < name.size; i++)
        seed = (seed + (uint8_t)name.data[i]) * 1099511628211U;
    size_t kind = random_below(&seed, 10);
    struct answer answer = {
        .failed = kind == 0,
        .failure.reason = REASON_TIMEOUT,
        .rcode = kind >= 6 ? RCODE_NXDOMAIN : RCODE_NOERROR,
        .dnssec = random_below(&seed, 4) ? DNSSEC_SECURE : DNSSEC_INSECURE,
        .arrived_at = 1 + (time_t)random_below(&seed, 1000),
        .ttl = 1 + (uint32_t)random_below(&seed, 48UL * HOUR),
        .alias = random_below(&seed, 4) ? SPAN_NONE : SPAN("target.example"),
        .server = name,
        .servers_differ = random_below(&seed, 8) == 0,
    };
    char owner[32];
    snprintf(owner, sizeof owner, "%.*s", SPAN_ARG(name));
    if (kind == 1 || kind == 2)
        answer.rrset = fake_records(owner, rrset);
    return answer;
}

static void check_climb(uint64_t seed, const struct trial *trial, bool reverse, bool strict)
{
    const struct climb *climb = &trial->climb;
    struct buffer rrset = {0};
    const char *name = trial->name;
    struct answer last = answer_of(seed, span_of(name), &rrset), all = last;
    for (const char *dot; !last.failed && last.rrset.size == 0 && (dot = strchr(name, '.')) &&
                          !(reverse && strcmp(dot, ".ip6.arpa") == 0);) {
        last = answer_of(seed, span_of(name = dot + 1), &rrset);
        all.ttl = last.ttl < all.ttl ? last.ttl : all.ttl;
        all.arrived_at = last.arrived_at < all.arrived_at ? last.arrived_at : all.arrived_at;
        all.dnssec = last.dnssec == DNSSEC_SECURE ? all.dnssec : last.dnssec;
        all.servers_differ |= last.servers_differ;
    }
    assert_int_equal(trial->ended, 1);
    assert_span(climb_name(climb, climb->size), name);
    assert_true(span_equal(climb_records(climb), last.rrset));
    assert_int_equal(climb->last && climb->last->failed, last.failed);
    assert_true(climb->rcode == all.rcode && climb->dnssec == all.dnssec && climb->ttl == all.ttl &&
                climb->checked_at == all.arrived_at && climb->servers_differ == all.servers_differ);
    assert_span(climb->first->server, trial->name);

    time_t validity = strict                                      ? 7L * HOUR
                      : last.rrset.size > 0 && all.ttl > 8 * HOUR ? all.ttl
                                                                  : 8L * HOUR;
    assert_int_equal(climb_valid_until(climb), last.failed ? 0 : all.arrived_at + validity);
    buffer_free(&rrset);
}

static void on_done(struct climb *climb)
{
    ((struct trial *)climb)->ended++;
}

/* The letters are few, so that climbs meet. */
static void make_name(uint64_t *seed, bool reverse, char *name)
{
    for (size_t labels = 1 + random_below(seed, 5); labels > 0; labels--) {
        *name++ = (char)('a' + random_below(seed, 2));
        *name++ = '.';
    }
    snprintf(name - 1, sizeof ".ip6.arpa", "%s", reverse ? ".ip6.arpa" : "");
}

static void run_climbs(uint64_t tree, bool reverse, bool strict)
{
    static struct fake_client fake;
    fake_open(&fake);
    struct climber climber = {fake.cache, shared_answers_create(), CUT_NEVER, strict,
                              .done = on_done};
    struct trial trials[CLIMBS] = {0};
    struct buffer rrset = {0}, asked = {0};
    uint64_t seed = tree;
    for (size_t started = 0; started < CLIMBS || fake.count > 0;) {
        if (started < CLIMBS && (fake.count == 0 || random_below(&seed, 2))) {
            struct trial *trial = &trials[started++];
            make_name(&seed, reverse, trial->name);
            if (climb_start(&trial->climb, &climber, 1,
                            &(struct subject){.kind = reverse ? KIND_IP : KIND_DOMAIN,
                                              .name = span_of(trial->name)}))
                climber.done(&trial->climb);
            continue;
        }
        struct query *query = fake_take(&fake, &seed);
        size_t earlier = asked.size;
        buffer_printf(&asked, "<%.*s>", SPAN_ARG(query->question.name));
        assert_null(memmem(asked.data, earlier, asked.data + earlier, asked.size - earlier));
        struct answer answer = answer_of(tree, query->question.name, &rrset);
        client_answer(&fake.client, query, &answer);
    }
    for (size_t i = 0; i < CLIMBS; i++) {
        check_climb(tree, &trials[i], reverse, strict);
        climb_release(&trials[i].climb);
    }
    assert_int_equal(shared_answers_size(climber.shared), 0);
    shared_answers_destroy(climber.shared);
    cache_destroy(fake.cache);
    buffer_free(&rrset);
    buffer_free(&asked);
}

TEST(the_first_records_or_failure_end_a_climb_and_each_name_is_asked_once)
{
    for (uint64_t seed = 0; seed < SEEDS; seed++)
        run_climbs(seed, false, seed % 2);
}

TEST(a_reverse_name_stops_below_its_tree)
{
    for (uint64_t seed = 0; seed < SEEDS; seed++)
        run_climbs(seed, true, false);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_first_records_or_failure_end_a_climb_and_each_name_is_asked_once),
        cmocka_unit_test(a_reverse_name_stops_below_its_tree),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
