/* The state machine of the pacer.
 *
 * Two limits make the load. A window bounds the queries that are awaited, so answers release the
 * next ones and no queue can grow. A rate, which is unbounded until a narrower window has failed to
 * end a loss, keeps below a limiter. A query that is far slower than nearly all answers is overdue
 * and leaves the window, though its timeout runs on. One that fails at once stays as long.
 *
 * Each round measures one load, and a change stands only if it does what it was made for:
 *
 *   STARTING     doubles the window while latency rises less, which means more answers a second
 *   STEADY       for a few rounds
 *   WIDENING     as at the start, by steps that begin small
 *   DRAINING     when latency has risen, for as long as a narrower window brings it down
 *   BACKING_OFF  while live names are lost (see loss.h), and for a few rounds at least
 *   PAUSED       after a cut when even canaries were lost; nothing goes until one passes
 *   OUTAGE       when they are lost without any load: that is an outage, and the cut is taken back
 *
 * Dead names are no loss and have no latency, so they change nothing, in whatever number.
 *
 * The iterator's rule (rate_limit.h) cannot serve here. It has no window, so it would see a queue
 * only once that overflows, and a resolver is meant to be kept at its limit. */
#include "scanner/dns/control/pacer.h"

enum {
    FIRST_WINDOW = 64,
    WINDOW_MIN = 16,
    SAMPLE_FULL = 128,
    SAMPLE_MIN = 8,
    STEADY_ROUNDS = 4,
    LOST_CANARIES_THRESHOLD = 5, /* One fewer than health needs. */
};

#define RATE_MIN 8.0
#define RATE_UNBOUNDED 1e9
#define LOSS_TOLERATED 0.03
#define SERVED_FEW 0.25 /* So small a share says little of what the resolver can take. */
#define UNDER_LIMIT 0.93
#define RANDOM_LOSS_MAX 0.6 /* If all loss counted as random, no overload could show. */
#define STEP 1.4
#define RATE_STEP 1.04                        /* A limiter gives no warning, so creep up to it. */
#define MARGIN 1.5                            /* Over the best latency, and over a window's pace. */
#define SILENCE_TOLERATED (200 * MILLISECOND) /* A limiter takes as long to fill up or run dry. */
#define OUTAGES_APART (10 * SECOND) /* One that comes sooner is saturation by our dead names. */

static void begin_round(struct pacer *pacer, enum pace_state state)
{
    pacer->state = state;
    pacer->load.window = fmin(pacer->ceiling, fmax(WINDOW_MIN, pacer->load.window));
    pacer->load.rate = fmax(RATE_MIN, pacer->load.rate);
    uint32_t next = pacer->round.number % UINT32_MAX + 1;
    pacer->round = (struct pace_round){.number = next};
}

static enum pace_state start(struct pacer *pacer)
{
    pacer->load = pacer->load_before = (struct load){FIRST_WINDOW, RATE_UNBOUNDED};
    pacer->latency_before = pacer->best_latency = INFINITY;
    return PACE_STARTING;
}

void pacer_init(struct pacer *pacer, size_t ceiling, usec harmless_latency)
{
    *pacer = (struct pacer){
        .ceiling = (double)ceiling, .harmless_latency = seconds_of(harmless_latency), .cut_at = 1};
    list_init(&pacer->awaited);
    begin_round(pacer, start(pacer));
}

/* At first, only the cached answers have had time to come. And while nothing newer is answered, the
 * resolver may only have paused. */
static bool is_overdue(const struct pacer *pacer, usec sent_at, usec now)
{
    bool early = now - pacer->started_at < SECOND && pacer->latency.count < 1000;
    return !early && now - sent_at >= latency_rto(&pacer->latency) &&
           (sent_at < pacer->newest_answered_at || now - sent_at >= SILENCE_TOLERATED);
}

/* The mean latency of the round's answers, moved by `errors` standard errors. With too few of them
 * it could be anything. */
static double mean_latency(const struct pace_round *round, double errors)
{
    if (round->answered < SAMPLE_MIN)
        return errors < 0 ? 0 : INFINITY;
    double mean = round->latencies / round->answered;
    double variance = fmax(0, round->squares / round->answered - mean * mean);
    return mean + errors * sqrt(variance / round->answered);
}

static bool is_slower_than(const struct pacer *pacer, double latency)
{
    return mean_latency(&pacer->round, -1) > fmax(latency, pacer->harmless_latency);
}

static enum pace_state change(struct pacer *pacer, enum pace_state state, double window_factor,
                              double rate)
{
    pacer->load_before = pacer->load;
    pacer->latency_before = mean_latency(&pacer->round, 0);
    pacer->load = (struct load){pacer->load.window * window_factor, rate};
    return state;
}

/* Raises whichever limit held. Each step in a row is larger. */
static enum pace_state widen(struct pacer *pacer)
{
    const struct pace_round *round = &pacer->round;
    if (!round->rate_held && !round->window_held)
        return PACE_STEADY;
    if (pacer->state == PACE_STARTING)
        return change(pacer, PACE_STARTING, 2, RATE_UNBOUNDED);
    double power = pacer->state == PACE_WIDENING ? pow(MARGIN, pacer->rounds_in_state + 1) : 1;
    return change(pacer, PACE_WIDENING, round->window_held ? fmin(2, pow(STEP, power)) : 1,
                  pacer->load.rate *
                      (round->rate_held ? fmin(sqrt(STEP), pow(RATE_STEP, power)) : 1));
}

/* A busy machine's delays look like a queue too, so only loss takes the window below its first. */
static enum pace_state drain(struct pacer *pacer)
{
    double factor = fmax(1 / STEP, fmin(1, (double)FIRST_WINDOW / pacer->load.window));
    return change(pacer, PACE_DRAINING, factor, pacer->load.rate);
}

static enum pace_state after_round_without_loss(struct pacer *pacer, usec now)
{
    const struct pace_round *round = &pacer->round;
    pacer->best_latency = fmin(pacer->best_latency, mean_latency(round, 1));
    bool queued = is_slower_than(pacer, pacer->best_latency * MARGIN);
    double step = fmax(STEP, pacer->load.window / pacer->load_before.window);
    switch (pacer->state) {
    case PACE_STARTING:
    case PACE_WIDENING:
        if (!queued && !is_slower_than(pacer, pacer->latency_before * sqrt(step)))
            return widen(pacer);
        pacer->load = pacer->load_before;
        return PACE_STEADY;
    case PACE_DRAINING:
        if (mean_latency(round, 0) < pacer->latency_before / sqrt(STEP))
            return queued ? drain(pacer) : PACE_STEADY;
        pacer->best_latency = mean_latency(round, 1); /* It was no queue: these names are slower. */
        pacer->load = pacer->load_before;
        return widen(pacer);
    default:
        if (queued)
            return drain(pacer);
        if (pacer->rounds_in_state + 1 >= STEADY_ROUNDS || now - round->began_at > 2 * SECOND)
            return widen(pacer);
        return pacer->state;
    }
}

static void forget_loss(struct pacer *pacer, usec now)
{
    pacer->cut_at = now;
    pacer->loss = (struct loss_counts){0};
}

/* The window is soon regained, so it is halved. If that is not enough, the rate is cut to a little
 * less than what got through. No limit loses queries at half of what it has served for seconds on
 * end, bursts and all, so such loss is random. */
static enum pace_state after_loss(struct pacer *pacer, usec now)
{
    const struct pace_round *round = &pacer->round;
    double served = (double)round->answered / round->sent, rate = pacer->load.rate;
    double answer_rate = pacer->peak.answers / seconds_of(now - pacer->peak.since + 1);
    bool cuts_rate = round->rate_held || pacer->state == PACE_BACKING_OFF;
    if (served < SERVED_FEW)
        pacer->peak = (struct pace_peak){.since = now}; /* The limit may have fallen since. */
    if (rate <= fmax(RATE_MIN, pacer->peak.best / 2)) {
        pacer->random_loss = fmin(RANDOM_LOSS_MAX, 1 - served + 1 / sqrt(round->sent));
        return start(pacer);
    }
    /* A window that was lost whole held the sample up. The answers before it then tell more. */
    if (cuts_rate && rate >= RATE_UNBOUNDED)
        rate = fmax(round->sent / seconds_of(round->closed_at - round->began_at),
                    answer_rate / (served + SERVED_FEW));
    if (cuts_rate)
        rate *= fmax(SERVED_FEW, served * UNDER_LIMIT);
    forget_loss(pacer, now);
    return change(pacer, pacer->canaries_lost_in_a_row > 0 ? PACE_PAUSED : PACE_BACKING_OFF, 0.5,
                  rate);
}

/* Whether more queries go unanswered than is tolerated. The cause may still be dead names. Right at
 * a rate limit the names get through, and only the canaries behind them are lost. */
static bool has_excess_timeouts(const struct pacer *pacer)
{
    return pacer->round.unanswered >
               1 + pacer->round.sent * (LOSS_TOLERATED + pacer->random_loss) ||
           pacer->canaries_lost_in_a_row >= LOST_CANARIES_THRESHOLD;
}

/* Retries show a loss late, and canaries roughly. */
static bool is_overloaded(const struct pacer *pacer)
{
    const struct loss_counts *loss = &pacer->loss;
    return has_excess_timeouts(pacer) &&
           (loss->lost > 2 + loss->answered * (LOSS_TOLERATED / 2 + pacer->random_loss) ||
            loss->canaries_lost > 1 + loss->canaries * (LOSS_TOLERATED * 2 + pacer->random_loss));
}

static bool sample_is_full(const struct pacer *pacer, usec age)
{
    const struct pace_round *round = &pacer->round;
    if (round->unanswered >= 2 * SAMPLE_MIN && is_overloaded(pacer))
        return true;
    usec least = round->rate_held ? SILENCE_TOLERATED
                                  : usec_min(SILENCE_TOLERATED, latency_rto(&pacer->latency) / 2);
    return age >= least && round->sent >= (age < SECOND ? SAMPLE_FULL : SAMPLE_MIN);
}

/* The round is over when the outcome of its whole sample is known. */
static void review_round(struct pacer *pacer, usec canary_rto, usec now)
{
    struct pace_round *round = &pacer->round;
    double rto = seconds_of(latency_rto(&pacer->latency));
    if (!round->closed_at && sample_is_full(pacer, now - round->began_at))
        round->closed_at = now;
    if (!round->closed_at || round->answered + round->unanswered < round->sent)
        return;
    if (!round->completed_at)
        round->completed_at = now;
    bool overloaded = is_overloaded(pacer);
    if (!overloaded && has_excess_timeouts(pacer) && now - round->completed_at < canary_rto)
        return; /* Wait for retries and canaries. */

    if (!overloaded) /* Or an outage would leave the old window spread too thin. */
        pacer->time_in_window = (round->latencies + round->unanswered * rto) / round->sent;
    if (round->unanswered < round->sent * pacer->random_loss / 2)
        pacer->random_loss /= STEP;
    enum pace_state next = (overloaded ? after_loss : after_round_without_loss)(pacer, now);
    pacer->rounds_in_state = next == pacer->state ? pacer->rounds_in_state + 1 : 0;
    begin_round(pacer, next);
}

/* A window goes out over most of a round trip, and not in a burst. */
static double spread_rate(const struct pacer *pacer)
{
    return pacer->time_in_window > 0 ? MARGIN * pacer->load.window / pacer->time_in_window
                                     : RATE_UNBOUNDED;
}

void pacer_tick(struct pacer *pacer, usec canary_rto, usec now)
{
    struct pace_peak *peak = &pacer->peak;
    double seconds = seconds_of(now - peak->since);
    if (seconds >= 2)
        *peak = (struct pace_peak){.since = now, .best = fmax(peak->best, peak->answers / seconds)};
    if (is_overdue(pacer, pacer->failed_sent_at, now))
        pacer->failed = 0;
    review_round(pacer, canary_rto, now);
    token_bucket_fill(&pacer->bucket, fmin(pacer->load.rate, spread_rate(pacer)), now);
}

bool pacer_admits(struct pacer *pacer)
{
    bool room = (double)(pacer->awaited.count + pacer->failed) < pacer->load.window;
    if (room && pacer->bucket.tokens >= 1)
        return !pacer_awaits_canary(pacer);
    if (room && pacer->load.rate < spread_rate(pacer))
        pacer->round.rate_held = true;
    else
        pacer->round.window_held = true;
    return false;
}

void pacer_sent(struct pacer *pacer, struct paced_query *paced, bool typical, usec now)
{
    struct pace_round *round = &pacer->round;
    bool sampled = typical && !round->closed_at;

    pacer->started_at = pacer->started_at ? pacer->started_at : now;
    round->began_at = round->began_at ? round->began_at : now;
    round->sent += sampled;
    *paced =
        (struct paced_query){.sent_at = now, .round = sampled ? round->number : 0, .awaited = true};
    list_append(&pacer->awaited, &paced->link);
    pacer->bucket.tokens--;
}

/* Returns whether the query is in the round's sample. */
static bool leave_window(struct pacer *pacer, struct paced_query *paced)
{
    if (!paced->awaited)
        return false;
    list_remove(&pacer->awaited, &paced->link);
    paced->awaited = false;
    return paced->round == pacer->round.number;
}

struct paced_query *pacer_take_overdue(struct pacer *pacer, usec heard_until)
{
    struct link *link = list_first(&pacer->awaited);
    struct paced_query *paced = link ? CONTAINER_OF(link, struct paced_query, link) : NULL;
    if (!paced || !is_overdue(pacer, paced->sent_at, heard_until))
        return NULL;
    pacer->round.unanswered += leave_window(pacer, paced);
    return paced;
}

void pacer_answered(struct pacer *pacer, struct paced_query *paced, usec lost_at, usec now)
{
    if (leave_window(pacer, paced)) {
        double latency = seconds_of(now - paced->sent_at);
        pacer->round.answered++;
        pacer->round.latencies += latency;
        pacer->round.squares += latency * latency;
    }
    pacer->newest_answered_at = usec_max(pacer->newest_answered_at, paced->sent_at);
    if (lost_at != paced->sent_at)
        latency_add(&pacer->latency, now - paced->sent_at);
    pacer->peak.answers++;
    pacer->loss.answered++;
    pacer->loss.lost += lost_at >= pacer->cut_at;
    loss_age(&pacer->loss);
}

void pacer_failed(struct pacer *pacer, struct paced_query *paced)
{
    if (paced->awaited && pacer->failed++ == 0)
        pacer->failed_sent_at = paced->sent_at;
    pacer->round.unanswered += leave_window(pacer, paced);
}

void pacer_note_canary(struct pacer *pacer, usec sent_at, bool lost, usec now)
{
    if (sent_at < pacer->cut_at)
        return;
    pacer->canaries_lost_in_a_row = lost ? pacer->canaries_lost_in_a_row + 1 : 0;
    pacer->loss.canaries++;
    pacer->loss.canaries_lost += lost;
    loss_age(&pacer->loss);
    if (pacer_awaits_canary(pacer) && !lost) {
        forget_loss(pacer, now);
        begin_round(pacer, pacer->state == PACE_PAUSED ? PACE_BACKING_OFF : PACE_STEADY);
    } else if (pacer_awaits_canary(pacer) && sent_at - pacer->cut_at > SILENCE_TOLERATED) {
        if (pacer->cut_at - pacer->outage_at > OUTAGES_APART) {
            pacer->load = pacer->load_before;
            pacer->state = PACE_OUTAGE;
        }
        pacer->outage_at = now;
    }
}

double pacer_tolerated_loss(const struct pacer *pacer, usec sent_at)
{
    bool at_limit = pacer->load.rate < RATE_UNBOUNDED || pacer->cut_at > sent_at - SECOND;
    return fmax(fmin(pacer->random_loss, loss_share(&pacer->loss)), at_limit ? LOSS_TOLERATED : 0);
}
