/* Jobs whose rows finish at random, and that are killed at random and resumed. */
#include "scanner/pipeline/order.h"

#include "unit.h"

enum { ROWS = 300, SEEDS = 300 };

struct model_job {
    uint64_t seed;
    bool unordered;
    bool in_shard[ROWS + 1];
    unsigned times_written[ROWS + 1];
    uint64_t highest_written;
    struct position done;
};

static uint64_t numbering_of(uint64_t row)
{
    return row * 0x9E3779B97F4A7C15U;
}

static struct task *begin(struct order *order, uint64_t row, size_t item_size)
{
    char item[1024] = {0};
    memcpy(item, &(uint64_t){numbering_of(row)}, sizeof(uint64_t));
    return order_begin(order, row, (struct span){item, sizeof(uint64_t) + item_size});
}

static void release(struct task *task)
{
    (void)task;
}

static bool covers(const struct position *position, uint64_t row)
{
    const uint64_t *unfinished = (const uint64_t *)position->unfinished.data;
    for (size_t i = 0; i < position->unfinished.size / sizeof *unfinished; i++) {
        assert_true(i == 0 || unfinished[i - 1] < unfinished[i]);
        if (unfinished[i] == row)
            return false;
    }
    return row <= position->last_row;
}

/* What the feed would hand over after `row`; beyond ROWS at the end. */
static uint64_t next_row(const struct model_job *job, uint64_t row)
{
    do
        row++;
    while (row <= ROWS && (!job->in_shard[row] || covers(&job->done, row)));
    return row;
}

static void write_next(struct model_job *job, struct order *order, size_t finished)
{
    struct task *task = order_next(order);
    if (job->unordered)
        assert_int_equal(task != NULL, finished > 0);
    if (!task)
        return;
    assert_int_equal(task->pending, 0);
    assert_true(job->unordered || task->row > job->highest_written);
    job->times_written[task->row]++;
    job->highest_written = task->row > job->highest_written ? task->row : job->highest_written;
    order_drop(order, task);
}

/* One run, of so many steps. Returns whether the job is complete. */
static bool run(struct model_job *job, size_t steps)
{
    struct order order;
    struct task *asking[ROWS];
    size_t count = 0;
    uint64_t row = next_row(job, 0);
    order_init(&order, sizeof(struct task), job->unordered);
    while (steps-- > 0) {
        size_t step = random_below(&job->seed, 3);
        if (step == 0 && row <= ROWS) {
            asking[count] = begin(&order, row, random_below(&job->seed, 1000));
            order_add_size(&order, asking[count++], random_below(&job->seed, 100));
            row = next_row(job, row);
        } else if (step == 1 && count > 0) {
            size_t lucky = random_below(&job->seed, count);
            order_finish(&order, asking[lucky]);
            asking[lucky] = asking[--count];
        } else if (step == 2) {
            write_next(job, &order, order.done_count);
        }
        assert_int_equal(order_count(&order) - order.done_count, count);
    }
    bool complete = row > ROWS && order_count(&order) == 0;
    assert_true(!complete || order.size == 0);
    struct position now = order_position(&order, &job->done);
    buffer_free(&job->done.unfinished);
    job->done = now;
    order_free(&order, release);
    return complete;
}

static void check_jobs(bool unordered)
{
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct model_job job = {.seed = seed, .unordered = unordered};
        for (size_t row = 1; row <= ROWS; row++)
            job.in_shard[row] = random_below(&job.seed, 1 + seed % 3) == 0;
        for (bool complete = false; !complete;) {
            complete = run(&job, random_below(&job.seed, 4 * (size_t)ROWS) >> seed % 4);
            assert_int_equal(job.done.last_row, job.highest_written);
            assert_int_equal(job.done.numbering, numbering_of(job.highest_written));
            for (size_t row = 1; row <= ROWS; row++) {
                assert_int_equal(job.times_written[row],
                                 job.in_shard[row] && covers(&job.done, row));
                assert_true(!complete || job.times_written[row] == job.in_shard[row]);
            }
        }
        buffer_free(&job.done.unfinished);
    }
}

TEST(rows_are_written_in_order_and_once_over_any_number_of_runs)
{
    check_jobs(false);
}

TEST(without_order_a_finished_row_never_waits_and_none_is_lost_or_repeated)
{
    check_jobs(true);
}

/* docs/architecture.md gives both limits. */
TEST(the_rows_behind_a_slow_one_are_bounded_in_number_and_in_bytes)
{
    struct order order;
    order_init(&order, sizeof(struct task), false);
    struct task *slow = begin(&order, 1, 0);
    for (uint64_t row = 2; order_has_room(&order, 0); row++)
        order_finish(&order, begin(&order, row, 0));
    assert_int_equal(order_count(&order), 524288);
    assert_null(order_next(&order));

    order_finish(&order, slow);
    order_drop(&order, order_next(&order));
    assert_true(order_has_room(&order, 0));
    assert_false(order_has_room(&order, 144 << 20));
    order_add_size(&order, order_next(&order), 144 << 20);
    assert_false(order_has_room(&order, 0));
    order_free(&order, release);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rows_are_written_in_order_and_once_over_any_number_of_runs),
        cmocka_unit_test(without_order_a_finished_row_never_waits_and_none_is_lost_or_repeated),
        cmocka_unit_test(the_rows_behind_a_slow_one_are_bounded_in_number_and_in_bytes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
