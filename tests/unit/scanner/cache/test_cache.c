#include <stdio.h>

#include "scanner/cache/shared_answers.h"
#include "scanner/cache/store.h"
#include "unit.h"

/* Few hashes, so that chains are long. */
static struct store_key key_of(size_t number, char name[32])
{
    snprintf(name, 32, "n%zu.example", number);
    return (struct store_key){span_of(name), 257, (uint32_t)(number % 5003) * 2654435761U};
}

TEST(an_answer_lives_for_its_ttl_and_a_failure_for_seconds)
{
    struct store *store = store_create(STORE_SIZE_MIN);
    struct store_key good = {SPAN("a"), 257, 1}, bad = {SPAN("b"), 257, 1},
                     other_type = {SPAN("a"), 53, 1};
    struct answer got;
    store_put(store, &good, &(struct answer){.ttl = 60, .arrived_at = 7, .alias = SPAN("c")}, 0, 0);
    store_put(store, &bad,
              &(struct answer){.failed = true, .failure.reason = REASON_REFUSED, .rcode = -1}, 0,
              0);

    assert_true(store_get(store, &good, 60 * SECOND - 1, &got));
    assert_true(got.ttl == 60 && got.arrived_at == 7 && !got.failed && span_is(got.alias, "c"));
    assert_false(store_get(store, &good, 60 * SECOND, &got));
    assert_false(store_get(store, &other_type, 0, &got));
    assert_true(store_get(store, &bad, SECOND, &got));
    assert_true(got.failed && got.failure.reason == REASON_REFUSED && got.rcode == -1 &&
                !got.alias.data);
    assert_false(store_get(store, &bad, 10 * SECOND, &got));

    store_put(store, &good, &(struct answer){.ttl = 5}, 0, 70 * SECOND);
    assert_true(store_get(store, &good, 71 * SECOND, &got) && got.ttl == 5);
    store_forget(store, &good);
    assert_false(store_get(store, &good, 71 * SECOND, &got));

    store_put(store, &good, &(struct answer){.ttl = 86400}, 0, 0);
    assert_true(store_get(store, &good, 3600 * SECOND - 1, &got) && got.ttl == 86400);
    assert_false(store_get(store, &good, 3600 * SECOND, &got));
    store_destroy(store);
}

TEST(what_the_iterator_tells_is_kept_with_an_answer_or_a_failure)
{
    struct store *store = store_create(STORE_SIZE_MIN);
    struct shared_answers *shared = shared_answers_create();
    struct store_key key = {SPAN("a"), 257, 1};
    for (int failed = 0; failed < 2; failed++) {
        struct answer got, put = {.failed = failed,
                                  .ttl = 60,
                                  .cause = SPAN("cause"),
                                  .trace = SPAN("trace"),
                                  .name_servers = SPAN("ns1 ns2"),
                                  .operator_name = SPAN("firm"),
                                  .server = failed ? SPAN("::1") : SPAN("::2"),
                                  .servers_differ = true};
        store_put(store, &key, &put, 0, 0);
        assert_true(store_get(store, &key, 0, &got) && got.servers_differ && got.failed == failed);
        got.failed = false; /* So that only the server tells the two apart. */
        const struct answer *held = shared_answers_hold(shared, &got);
        assert_span(held->cause, "cause");
        assert_span(held->trace, "trace");
        assert_span(held->name_servers, "ns1 ns2");
        assert_span(held->operator_name, "firm");
        assert_true(span_equal(held->server, put.server) && !held->alias.data);
    }
    shared_answers_destroy(shared);
    store_destroy(store);
}

TEST(a_flood_of_names_does_not_push_out_one_that_was_used)
{
    struct store *store = store_create(STORE_SIZE_MIN);
    struct store_key com = {SPAN("com"), 257, 1};
    struct answer answer = {.ttl = 900};
    char name[32];
    size_t evicted = store_put(store, &com, &answer, 100, 0);
    for (size_t i = 0; i < 80000; i++) { /* Five times what fits. */
        struct store_key key = key_of(i, name);
        evicted += store_put(store, &key, &answer, 0, 0);
    }
    struct store_key first = key_of(0, name);
    assert_in_range(evicted, 60000, 70000);
    assert_false(store_get(store, &first, 0, &answer));
    assert_true(store_get(store, &com, 0, &answer));
    store_destroy(store);
}

TEST(whatever_is_found_is_what_was_put)
{
    static char bytes[UINT16_MAX + 3000];
    struct store *store = store_create(STORE_SIZE_MIN);
    uint64_t seed = 1;
    size_t hits = 0;
    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = (char)random_below(&seed, 256);
    for (int round = 0; round < 100000; round++) {
        char name[32];
        size_t number = random_below(&seed, 3000);
        struct store_key key = key_of(number, name);
        struct answer got,
            put = {.ttl = 1 + (uint32_t)number,
                   .rrset = {bytes + number, number % 100 ? number % 700 : UINT16_MAX}};
        if (store_get(store, &key, round * MILLISECOND, &got)) {
            assert_true(got.ttl == put.ttl && span_equal(got.rrset, put.rrset));
            hits++;
        } else {
            store_put(store, &key, &put, 0, round * MILLISECOND);
            assert_true(store_get(store, &key, round * MILLISECOND, &got));
        }
    }
    assert_in_range(hits, 10000, 90000);
    store_destroy(store);
}

TEST(equal_answers_are_held_once_and_until_the_last_release)
{
    struct shared_answers *shared = shared_answers_create();
    char bytes[] = "records";
    struct answer answer = {.rrset = span_of(bytes)};
    const struct answer *first = shared_answers_hold(shared, &answer),
                        *second = shared_answers_hold(shared, &answer);
    bytes[0] = 'R';
    const struct answer *other = shared_answers_hold(shared, &answer);
    assert_ptr_equal(first, second);
    shared_answers_release(shared, first);
    assert_span(second->rrset, "records");
    assert_span(other->rrset, "Records");
    shared_answers_release(shared, second);
    shared_answers_release(shared, other);
    assert_int_equal(shared_answers_size(shared), 0);
    shared_answers_destroy(shared);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_answer_lives_for_its_ttl_and_a_failure_for_seconds),
        cmocka_unit_test(what_the_iterator_tells_is_kept_with_an_answer_or_a_failure),
        cmocka_unit_test(a_flood_of_names_does_not_push_out_one_that_was_used),
        cmocka_unit_test(whatever_is_found_is_what_was_put),
        cmocka_unit_test(equal_answers_are_held_once_and_until_the_last_release),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
