#include "scanner/dns/control/rate_limit.h"

#include <math.h>

#define RATE_MIN 1.0F
#define LOSS_TOLERATED 0.12F
#define BASE_LOSS_MAX 0.7F
#define REFUSAL_WEIGHT 4.0F /* A network drops at random, but does not refuse. */
#define MILDEST_CUT (2.0F / 3)
#define DEEPEST_CUT 0.25F
#define BLOCK_MEMORY (600 * SECOND)

/* A loss shows late, and must not be weighed against only the few answers that come after it. So a
 * share is taken over this many queries, or over this time if that holds more. */
#define LOSS_SAMPLES 64
#define FAILING_SAMPLES 16
#define RECENT (250 * MILLISECOND)

/* After a cut the rate grows by this share each second, by twice as much after GAIN_DOUBLING_TIME,
 * and so on by the square. */
#define GAIN_AFTER_CUT 0.02F
#define GAIN_DOUBLING_TIME (4 * SECOND)

/* A farther server's overload shows later, so its rate grows more slowly, down to half as fast. */
#define NEAR_RTT (40 * MILLISECOND)

/* A review finds that the loss goes on after so many losses and a second, because some servers
 * count by whole seconds. To find that the loss is gone takes longer, because losses are known
 * late. */
enum { REVIEW_LOSSES = 12, REVIEW_QUERIES = 48 };
#define TIME_TO_FIND_LOSS SECOND
#define TIME_TO_RULE_OUT_LOSS (3 * SECOND)
#define BELOW_ANSWER_RATE 0.8F

struct rate_limit rate_limit_start(bool is_fast)
{
    return is_fast ? (struct rate_limit){.rate = 200, .most_gain = 8}
                   : (struct rate_limit){.rate = 100, .most_gain = 2};
}

/* The share of the queries that fail though the base loss would have spared them. */
static float excess_failing(const struct rate_limit *limit)
{
    return fdimf(limit->failing, limit->base_loss) / (1 - limit->base_loss);
}

float rate_limit_pace(const struct rate_limit *limit)
{
    if (limit->review.is_running && limit->review.previous_loss > 0)
        return limit->rate; /* It is already below what the server answers. */
    return limit->rate * fmaxf(DEEPEST_CUT, 1 - excess_failing(limit));
}

/* How much the latest query counts in a moving average over at least `samples`. */
static float sample_weight(const struct rate_limit *limit, float samples)
{
    return 1 / fmaxf(samples, limit->answers);
}

/* How far chance usually moves a share that is measured over so many samples. */
static float standard_error(float share, float samples)
{
    return sqrtf(share * (1 - share) / samples);
}

static void set_rate(struct rate_limit *limit, float rate, usec now)
{
    limit->rate = fmaxf(RATE_MIN, rate);
    limit->failing = 0;
    limit->changed_at = now;
}

/* Cuts the rate to `wanted` or less, and begins the review of that. */
static enum rate_change cut(struct rate_limit *limit, float wanted, float expected_loss, usec now)
{
    struct cut_review *review = &limit->review;
    *review = (struct cut_review){
        .is_running = true,
        .expected_loss = expected_loss,
        .old_rate = review->is_running ? review->old_rate : limit->rate,
        .old_cut_at = review->is_running ? review->old_cut_at : limit->cut_at,
    };
    set_rate(limit, fminf(wanted, limit->rate * MILDEST_CUT), now);
    limit->loss = fmaxf(expected_loss, LOSS_TOLERATED / 2);
    limit->cut_at = now;
    return RATE_CUT;
}

static enum rate_change take_back(struct rate_limit *limit, float base_loss, usec now)
{
    set_rate(limit, limit->review.old_rate, now);
    limit->cut_at = limit->review.old_cut_at;
    limit->loss = limit->base_loss = base_loss;
    limit->review.is_running = false;
    limit->restored_at = now;
    return RATE_RESTORED;
}

static float review_samples(const struct cut_review *review)
{
    return (float)(review->answers - review->answers_before_loss + review->losses);
}

/* The first loss only marks where the count begins. */
static float review_share_lost(const struct cut_review *review)
{
    return review->losses > 1 ? (float)(review->losses - 1) / review_samples(review) : 0;
}

static bool is_loss_gone(const struct cut_review *review)
{
    return review->losses <= 1 ||
           review_share_lost(review) <=
               review->expected_loss + LOSS_TOLERATED / 4 +
                   2 * standard_error(review->expected_loss, review_samples(review));
}

/* The time since the last answer, without a gap in which the list may have had no names for it. */
static usec busy_time_since(const struct rate_limit *limit, usec now)
{
    return usec_min(now - usec_max(limit->answered_at, limit->changed_at), SECOND);
}

static void review_answer(struct rate_limit *limit)
{
    struct cut_review *review = &limit->review;
    review->answers++;
    review->answers_before_loss += review->losses == 0;
    if (review->answers + review->misses < REVIEW_QUERIES ||
        review->busy_time < TIME_TO_RULE_OUT_LOSS || !is_loss_gone(review))
        return;
    review->is_running = false;
    limit->rate = fmaxf(limit->rate, review->rate_to_keep);
    if (limit->base_loss > 0)
        limit->base_loss =
            review->losses > 1 ? (limit->base_loss + review_share_lost(review)) / 2 : 0;
}

static float odds(float share)
{
    return share / (1 - share);
}

/* The loss has outlasted a cut. */
static enum rate_change cut_again_or_take_back(struct rate_limit *limit, usec now)
{
    struct cut_review *review = &limit->review;
    float loss = review_share_lost(review);
    if (review->previous_loss > 0 && odds(loss) > odds(review->previous_loss) / 2 &&
        loss < BASE_LOSS_MAX)
        return take_back(limit, (loss + review->previous_loss) / 2, now);

    float seconds = (float)seconds_of(review->busy_time + busy_time_since(limit, now)),
          answered = (float)review->answers / seconds,
          sent = answered + (float)review->misses / seconds;
    float likely_limit = fminf(sent, limit->rate) * fminf(1 - loss, MILDEST_CUT);
    cut(limit, fmaxf(BELOW_ANSWER_RATE * answered, sent * DEEPEST_CUT), review->expected_loss, now);
    review->rate_to_keep = likely_limit;
    review->previous_loss = loss;
    return RATE_CUT;
}

static void grow(struct rate_limit *limit, float most_gain, usec now)
{
    float since_cut = (float)(now - limit->cut_at) / GAIN_DOUBLING_TIME;
    float gain = GAIN_AFTER_CUT * (1 + since_cut * since_cut) + 1 / limit->rate;
    gain = limit->cut_at ? fminf(gain, most_gain) : most_gain;
    limit->rate += gain * fmaxf(DEEPEST_CUT, 1 - 4 * excess_failing(limit));
    if (limit->blocked_at && now - limit->blocked_at < BLOCK_MEMORY)
        limit->rate = fminf(limit->rate, limit->ceiling);
}

static float recent_answers(const struct rate_limit *limit, usec now)
{
    return limit->answers / (1 + (float)(now - limit->answered_at) / RECENT);
}

static void note_end(struct rate_limit *limit, float most_gain, usec now)
{
    limit->answers = recent_answers(limit, now) + 1;
    limit->review.busy_time += busy_time_since(limit, now);
    limit->answered_at = now;
    limit->loss -= limit->loss * sample_weight(limit, LOSS_SAMPLES);
    limit->failing -= limit->failing * sample_weight(limit, FAILING_SAMPLES);
    if (!limit->review.is_running && most_gain > 0)
        grow(limit, most_gain, now);
}

void rate_limit_note_answer(struct rate_limit *limit, usec sent_at, bool was_paced, usec now)
{
    float nearness = fmaxf(0.5F, NEAR_RTT / (float)usec_max(NEAR_RTT, now - sent_at));
    if (limit->review.is_running && sent_at >= limit->changed_at)
        review_answer(limit);
    note_end(limit, was_paced ? limit->most_gain * nearness : 0, now);
}

void rate_limit_note_dead_name(struct rate_limit *limit, bool is_paced, usec now)
{
    note_end(limit, is_paced ? limit->most_gain : 0, now);
}

void rate_limit_note_miss(struct rate_limit *limit, usec sent_at, bool was_retry)
{
    if (sent_at < limit->changed_at)
        return;
    limit->review.misses++;
    if (!was_retry)
        limit->failing += (1 - limit->failing) * sample_weight(limit, FAILING_SAMPLES);
}

/* Whether an address loses so much more than its operator that it must have its own limit. */
static bool loses_alone(const struct cut_review *review, const struct cut_review *of_operator)
{
    return review->is_running && review->losses > REVIEW_LOSSES &&
           review_share_lost(review) >
               2 * fmaxf(review_share_lost(of_operator), of_operator->previous_loss);
}

/* Lets an address follow the changes of its operator. Returns whether its cuts are taken back. */
static bool follow_operator(struct rate_limit *limit, const struct rate_limit *parent, usec now)
{
    struct cut_review *review = &limit->review;
    if (parent->restored_at > limit->changed_at && parent->base_loss > limit->base_loss) {
        limit->base_loss = parent->base_loss;
        if (review->is_running)
            return take_back(limit, parent->base_loss, now);
    }
    if (review->is_running && parent->changed_at > limit->changed_at) {
        /* The operator's cut may have ended the loss, so the count begins again. */
        review->answers = review->misses = review->losses = review->answers_before_loss = 0;
        review->busy_time = 0;
        limit->changed_at = now;
    }
    return false;
}

enum rate_change rate_limit_note_loss(struct rate_limit *limit, const struct rate_limit *parent,
                                      struct lost_query lost, usec now)
{
    struct cut_review *review = &limit->review;
    bool follows = parent && !loses_alone(review, &parent->review);
    if (follows && follow_operator(limit, parent, now))
        return RATE_RESTORED;
    if (lost.sent_at < limit->changed_at)
        return RATE_UNCHANGED;

    float weight = sample_weight(limit, LOSS_SAMPLES);
    limit->loss += (1 - limit->loss) * weight *
                   (lost.was_refused && limit->base_loss == 0 ? REFUSAL_WEIGHT : 1);
    if (review->is_running) {
        bool is_too_early = ++review->losses <= REVIEW_LOSSES ||
                            review->busy_time + busy_time_since(limit, now) < TIME_TO_FIND_LOSS ||
                            (follows && parent->review.is_running);
        return is_too_early || is_loss_gone(review) ? RATE_UNCHANGED
                                                    : cut_again_or_take_back(limit, now);
    }
    float expected = fmaxf(limit->base_loss, lost.network_loss);
    if (limit->loss <
        expected + LOSS_TOLERATED * (1 - expected) + 3 * standard_error(expected, 1 / weight))
        return RATE_UNCHANGED;
    float pace = rate_limit_pace(limit), served = recent_answers(limit, now) * SECOND / RECENT;
    return cut(limit, fminf(pace, fmaxf(served, pace * MILDEST_CUT)), expected, now);
}

void rate_limit_note_block(struct rate_limit *limit, usec now)
{
    set_rate(limit, limit->rate * DEEPEST_CUT, now);
    limit->review.is_running = false;
    limit->loss = limit->base_loss;
    limit->ceiling = 2 * limit->rate;
    limit->cut_at = limit->blocked_at = now;
}
