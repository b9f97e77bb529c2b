/* Random perspectives and answers, against the Baseline Requirements section 3.2.2.9. */
#include "fake_client.h"
#include "scanner/caa/corroborator.h"

enum { SEEDS = 300, ASKED = 5, ATTEMPTS = 40, ANSWERS_MAX = 4096 };

static const char *const rirs[] = {"ARIN", "RIPE", "APNIC"};

static bool is_quorum(const struct perspective_list *list, uint32_t set)
{
    size_t agreed = 0, regions = 0;
    for (size_t rir = 0; rir < COUNT_OF(rirs); rir++) {
        size_t before = agreed;
        for (size_t i = 0; i < list->count; i++)
            agreed += set >> i & 1 && list->items[i].rir == rirs[rir];
        regions += agreed > before;
    }
    return regions >= 2 && list->count - agreed <= (list->count <= 5 ? 1U : 2U);
}

TEST(all_but_one_or_two_must_agree_in_two_regions)
{
    size_t passed = 0;
    for (uint64_t round = 0, seed = 1; round < 100000; round++) {
        struct perspective items[PERSPECTIVES_MAX];
        struct perspective_list list = {items, 2 + random_below(&seed, round % 2 ? 6 : 31)};
        uint32_t set = UINT32_MAX;
        for (size_t i = 0; i < list.count; i++)
            items[i].rir = rirs[random_below(&seed, 4) ? 0 : random_below(&seed, 3)];
        for (size_t missing = random_below(&seed, 4); missing > 0; missing--)
            set &= ~(1U << random_below(&seed, list.count));
        assert_int_equal(perspectives_make_quorum(&list, set), is_quorum(&list, set));
        passed += is_quorum(&list, set);
    }
    assert_in_range(passed, 20000, 80000);
}

/* Attempts at one name, for two accounts. Each answer has a time of its own, which identifies it.
 */
struct world {
    struct fake_client fakes[ASKED];
    struct perspective_stats stats;
    struct corroborator corroborator;
    time_t answers;
    bool is_spent[ANSWERS_MAX]; /* It has corroborated an attempt that failed. */
    size_t passed, failed;
};

struct trial {
    struct world *world;
    struct quorum_attempt *attempt;
};

static void on_concluded(void *owner)
{
    struct trial *trial = owner;
    struct world *world = trial->world;
    struct row row = {0};
    quorum_attempt_finish(trial->attempt, &row);
    uint32_t set = 0;
    for (size_t i = 0; i < ASKED; i++) {
        const struct perspective_verdict *verdict = &row.corroboration.verdicts[i];
        assert_int_equal(verdict->corroborates, verdict->reason == REASON_ISSUER_LISTED);
        if (!verdict->corroborates)
            continue;
        set |= 1U << i;
        if (row.corroboration.has_quorum)
            assert_false(world->is_spent[verdict->checked_at]);
        else
            world->is_spent[verdict->checked_at] = true;
    }
    assert_int_equal(row.corroboration.has_quorum,
                     is_quorum(world->corroborator.clients->perspectives, set));
    ++*(row.corroboration.has_quorum ? &world->passed : &world->failed);
}

static void answer_one(struct world *world, struct fake_client *fake, uint64_t *seed)
{
    static const char *const values[] = {"ca", "ca", "ca", "ca; accounturi=u:0", ";", NULL};
    const char *value = values[random_below(seed, COUNT_OF(values))];
    struct buffer rrset = {0};
    struct answer answer = {.failed = !value,
                            .failure.reason = REASON_SERVFAIL,
                            .arrived_at = ++world->answers,
                            .ttl = random_below(seed, 3) ? 300 : 0,
                            .rrset = value ? fake_records(value, &rrset) : SPAN_NONE};
    assert_true(world->answers < ANSWERS_MAX);
    client_answer(&fake->client, fake_take(fake, seed), &answer);
    buffer_free(&rrset);
}

static void run_attempts(struct world *world, const struct climber *primary, uint64_t seed)
{
    struct issuer_profile issuer = {.names = {&SPAN("ca"), 1}};
    struct issue_parameter accounts[] = {{PARAMETER_ACCOUNT, SPAN("u:0")},
                                         {PARAMETER_ACCOUNT, SPAN("u:1")}};
    struct climb permit = {.climber = primary, .name = SPAN("shop")};
    struct trial trials[ATTEMPTS];
    size_t started = 0, goal = world->passed + world->failed + ATTEMPTS, size;
    while (world->passed + world->failed < goal) {
        struct fake_client *fake = &world->fakes[random_below(&seed, ASKED)];
        fake->network.now += SECOND;
        if (started < ATTEMPTS && random_below(&seed, 4) == 0) {
            struct trial *trial = &trials[started++];
            struct request request = {&issuer, &accounts[random_below(&seed, 2)], 1};
            *trial = (struct trial){world, quorum_attempt_create(&world->corroborator, trial,
                                                                 KIND_DOMAIN, &request, &size)};
            if (quorum_attempt_start(trial->attempt, &permit))
                on_concluded(trial);
        } else if (fake->count > 0) {
            answer_one(world, fake, &seed);
        }
    }
    assert_int_equal(started, ATTEMPTS);
    while (started > 0)
        quorum_attempt_destroy(trials[--started].attempt);
}

TEST(no_attempt_passes_on_a_corroboration_of_one_that_failed)
{
    static struct world world;
    struct perspective items[ASKED] = {0};
    struct perspective_client each[1 + ASKED] = {0};
    struct clients clients = {.perspectives = &(struct perspective_list){items, ASKED}, each};
    struct climber primary = {.shared = shared_answers_create()};
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        memset(world.is_spent, 0, sizeof world.is_spent);
        world.answers = 0;
        for (size_t i = 0; i < ASKED; i++) {
            fake_open(&world.fakes[i]);
            items[i].rir = rirs[i % 2];
            each[1 + i].cache = world.fakes[i].cache;
            each[1 + i].stats = &world.stats;
        }
        corroborator_init(&world.corroborator, &clients, &primary, CERT_TLS, on_concluded);
        run_attempts(&world, &primary, seed);
        for (size_t i = 0; i < ASKED; i++)
            cache_destroy(world.fakes[i].cache);
    }
    assert_true(world.passed > SEEDS && world.failed > SEEDS);
    assert_int_equal(shared_answers_size(primary.shared), 0);
    shared_answers_destroy(primary.shared);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(all_but_one_or_two_must_agree_in_two_regions),
        cmocka_unit_test(no_attempt_passes_on_a_corroboration_of_one_that_failed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
