/* Two limits make the load. A window bounds the queries that are awaited, so answers release the
 * next ones and no queue can grow. A rate, which is unbounded until the resolver loses queries,
 * keeps below a limiter. A query that is far slower than nearly all answers is overdue and leaves
 * the window, though its timeout runs on. One that fails at once keeps its place about as long.
 *
 * Each round measures one load, and a change stands only if it does what it was made for:
 *
 *   WIDENING     while latency rises less than the load, which means more answers a second
 *   STEADY       for a few rounds, and then widens again
 *   DRAINING     when latency has risen, for as long as a narrower window brings it down
 *   BACKING_OFF  when live names are lost (see loss.h), until that ends or proves random
 *
 * Dead names are no loss and have no latency, so they change nothing, in whatever number. */
#include "scanner/dns/control/pacer.h"

enum {
    FIRST_WINDOW = 64,
    WINDOW_MIN = 16,
    SAMPLE_MIN = 32,
    CAREFUL_SAMPLE_MIN = 128,
    STEADY_ROUNDS = 4,
    ANSWERS_REMEMBERED = 2048,
    CANARIES_REMEMBERED = 32,
};

#define RATE_MIN 8.0
#define RATE_UNBOUNDED 1e9
#define LOSS_TOLERATED 0.03
#define QUEUE_TOLERATED 1.5 /* Times the latency without one. */
#define WINDOW_STEP 1.4
#define CAREFUL_STEP 1.04 /* A limiter gives no warning, so this creeps up to it. */
#define SPREAD 1.5        /* A window goes out over that much less than a round trip. */
#define ROUND_MIN (5 * MILLISECOND)
#define CAREFUL_ROUND_MIN (150 * MILLISECOND)
#define ANSWERED_FEW 0.25 /* So small a share says little of what the resolver can take. */
#define SERVED_MOST 0.8
#define SILENCE_TOLERATED (200 * MILLISECOND)

static void begin_round(struct pacer *pacer, enum pace_state state)
{
    pacer->rounds_in_state = state == pacer->state ? pacer->rounds_in_state + 1 : 0;
    pacer->state = state;
    pacer->load.window = fmin(pacer->ceiling, fmax(WINDOW_MIN, pacer->load.window));
    pacer->load.rate = fmax(RATE_MIN, pacer->load.rate);
    uint32_t next = pacer->round.number % UINT32_MAX + 1;
    pacer->round = (struct pace_round){.number = next};
}

void pacer_init(struct pacer *pacer, size_t ceiling, usec harmless_latency)
{
    *pacer = (struct pacer){
        .load = {FIRST_WINDOW, RATE_UNBOUNDED},
        .step = 2,
        .before.latency = INFINITY,
        .best_latency = INFINITY,
        .cut_at = 1,
        .ceiling = (double)ceiling,
        .harmless_latency = seconds_of(harmless_latency),
    };
    list_init(&pacer->awaited);
    begin_round(pacer, PACE_WIDENING);
}

/* At first, only the cached answers have had time to come. */
static usec patience(const struct pacer *pacer, usec now)
{
    bool early = now - pacer->started_at < SECOND && pacer->latency.count < 1000;
    return usec_max(latency_patience(&pacer->latency), early ? SECOND : 0);
}

/* Once the resolver has lost queries, rounds are longer and steps smaller. */
static bool is_careful(const struct pacer *pacer)
{
    return pacer->load.rate < RATE_UNBOUNDED;
}

static double answered_share(const struct pace_round *round)
{
    return (double)round->answered / (round->answered + round->unanswered);
}

/* The mean latency of the round's answers, moved by `errors` standard errors. With too few of them
 * it could be anything. */
static double mean_latency(const struct pacer *pacer, double errors)
{
    const struct pace_round *round = &pacer->round;
    if (round->answered < SAMPLE_MIN / 4)
        return errors < 0 ? 0 : INFINITY;
    return round->latencies / round->answered + errors * sqrt(pacer->variance / round->answered);
}

static bool is_slower_than(const struct pacer *pacer, double latency)
{
    return mean_latency(pacer, -1) > fmax(latency, pacer->harmless_latency);
}

static enum pace_state change(struct pacer *pacer, enum pace_state state, struct load load)
{
    pacer->before.load = pacer->load;
    pacer->before.latency = mean_latency(pacer, state == PACE_WIDENING ? 1 : 0);
    pacer->load = load;
    return state;
}

static enum pace_state undo(struct pacer *pacer)
{
    pacer->load = pacer->before.load;
    return PACE_STEADY;
}

static bool is_recovering(const struct pacer *pacer)
{
    return pacer->load.rate * 1.5 < pacer->safe_rate;
}

static enum pace_state widen(struct pacer *pacer, double step)
{
    const struct pace_round *round = &pacer->round;
    struct load load = pacer->load;
    if (!round->rate_held && (!round->window_held || load.window >= pacer->ceiling))
        return PACE_STEADY;
    pacer->step = step = fmin(2, step);
    if (is_recovering(pacer)) {
        pacer->step = CAREFUL_STEP;
        step = fmin(2, pacer->safe_rate / load.rate);
    }
    load.window *= round->window_held ? step : 1;
    load.rate *= round->rate_held ? step : 1;
    return change(pacer, PACE_WIDENING, load);
}

/* A busy machine's delays look like a queue too, so only loss takes the window below its first. */
static enum pace_state drain(struct pacer *pacer)
{
    struct load load = pacer->load;
    load.window = fmax(fmin(load.window, FIRST_WINDOW), load.window / WINDOW_STEP);
    return change(pacer, PACE_DRAINING, load);
}

static enum pace_state after_round_without_loss(struct pacer *pacer, usec now)
{
    pacer->best_latency = fmin(pacer->best_latency, mean_latency(pacer, 1));
    bool queued = is_slower_than(pacer, pacer->best_latency * QUEUE_TOLERATED);
    bool long_round = now - pacer->round.began_at > 2 * SECOND;
    switch (pacer->state) {
    case PACE_WIDENING:
        if (queued ||
            is_slower_than(pacer, pacer->before.latency * sqrt(fmax(pacer->step, WINDOW_STEP))))
            return undo(pacer);
        return widen(pacer, pow(pacer->step, long_round ? 2.5 : 1.5));
    case PACE_DRAINING:
        if (mean_latency(pacer, 0) < pacer->before.latency / sqrt(WINDOW_STEP))
            return queued ? drain(pacer) : PACE_STEADY;
        pacer->best_latency = mean_latency(pacer, 1); /* It was no queue: these names are slower. */
        return undo(pacer);
    default:
        if (queued)
            return drain(pacer);
        if (long_round || is_recovering(pacer) ||
            (pacer->state == PACE_STEADY && pacer->rounds_in_state + 1 >= STEADY_ROUNDS))
            return widen(pacer, is_careful(pacer) ? CAREFUL_STEP : WINDOW_STEP);
        return PACE_STEADY;
    }
}

/* Whether a round's loss is like that of the onset. Slight loss always is, for dead names move the
 * share of answers by more. Heavy loss that follows a wider step is a limit found again. */
static bool is_same_loss(const struct pacer *pacer, double served)
{
    double answered = answered_share(&pacer->round), at_onset = pacer->onset.answered;
    return served >= SERVED_MOST || (pacer->state != PACE_WIDENING && answered >= ANSWERED_FEW &&
                                     answered <= fmin(1.5 * at_onset, 0.7 + 0.3 * at_onset));
}

/* Whether loss has outlasted so many cuts that overload would have eased. A rate that fell steeply
 * is no mark to go by: it was a burst, such as a limiter with a full bucket lets through. */
static bool loss_is_random(struct pacer *pacer, double rate, double served)
{
    struct pace_onset *onset = &pacer->onset;
    bool steep = rate < pacer->cut_rate / 2.5;
    pacer->cut_rate = rate;
    if (rate < onset->rate && !steep && is_same_loss(pacer, served)) {
        if (++onset->cuts >= 4 && rate < onset->rate / 4)
            return true;
    } else {
        *onset = (struct pace_onset){rate, answered_share(&pacer->round), 0};
    }
    /* Or until no cut is left to try, though most gets through. */
    pacer->cuts_in_vain = rate <= RATE_MIN && served >= 0.5 ? pacer->cuts_in_vain + 1 : 0;
    return pacer->cuts_in_vain >= 3;
}

/* Cuts the load to a little less than what got through, or takes back a larger step that has just
 * been made. The first cut takes the rate of the sample, which errs high, because a socket buffer
 * that has overflowed needs only a narrower window. */
static enum pace_state back_off(struct pacer *pacer, usec now)
{
    const struct pace_round *round = &pacer->round;
    double rate = round->sent_in_all / seconds_of(now - round->began_at);
    if (!is_careful(pacer))
        rate = fmax(rate, round->sent / seconds_of(round->closed_at - round->began_at));
    rate = fmin(rate, pacer->load.rate);
    double served = fmax(answered_share(round), 1 - 2 * loss_share(&pacer->loss));
    pacer->cut_at = now;
    pacer->loss = (struct loss_counts){0};
    pacer->canaries_lost_in_a_row = 0;
    if (loss_is_random(pacer, rate, served)) {
        double answered = fmin(answered_share(round), pacer->onset.answered);
        pacer->random_loss = 1 - fmax(ANSWERED_FEW, answered);
        pacer->onset.rate = 0;
        return widen(pacer, 2);
    }
    double factor = fmax(ANSWERED_FEW, 0.93 * served);
    if (pacer->state == PACE_BACKING_OFF)
        factor = fmin(factor, 0.7);
    else
        pacer->safe_rate = rate / 2;
    struct load load = {pacer->load.window * fmax(0.5, factor), rate * factor};
    if (pacer->state == PACE_WIDENING && pacer->before.load.window > 0 &&
        pacer->before.load.window < load.window)
        load = (struct load){pacer->before.load.window, rate};
    return change(pacer, PACE_BACKING_OFF, load);
}

/* Whether more goes unanswered than chance explains. Dead names may still. At a limiter's very rate
 * the names get through, and only the canaries behind them do not. */
static bool is_troubled(const struct pacer *pacer)
{
    double expected = pacer->round.sent * pacer->random_loss;
    return pacer->round.unanswered >
               expected + 2 * sqrt(expected) + 1 + pacer->round.sent * LOSS_TOLERATED ||
           pacer->canaries_lost_in_a_row > 2 + 20 * pacer->random_loss;
}

static bool loses_live_names(const struct pacer *pacer)
{
    const struct loss_counts *loss = &pacer->loss;
    return loss->lost > 2 + loss->answered * (LOSS_TOLERATED / 2 + pacer->random_loss) ||
           loss->canaries_lost > 1 + loss->canaries * (LOSS_TOLERATED * 2 + pacer->random_loss);
}

static bool sample_is_full(const struct pacer *pacer, usec age)
{
    const struct pace_round *round = &pacer->round;
    bool careful = is_careful(pacer);
    if (age < ROUND_MIN || seconds_of(age) < pacer->stay)
        return false;
    if (age >= SECOND)
        return round->sent >= SAMPLE_MIN / 4;
    if (!careful ||
        (round->unanswered >= SAMPLE_MIN / 2 && is_troubled(pacer) && loses_live_names(pacer)))
        return round->sent >= SAMPLE_MIN;
    return round->sent >= CAREFUL_SAMPLE_MIN && age >= CAREFUL_ROUND_MIN;
}

static void learn_from_round(struct pacer *pacer, usec wait)
{
    const struct pace_round *round = &pacer->round;
    double count = fmax(1, round->answered), mean = round->latencies / count;
    pacer->variance = fmax(0.75 * pacer->variance, round->squares / count - mean * mean);
    pacer->stay = (round->latencies + round->unanswered * seconds_of(wait)) / round->sent;
    if (1 - answered_share(round) < pacer->random_loss / 2)
        pacer->random_loss *= 0.75;
}

/* The round is over when its sample has told all that it can. */
static void review_round(struct pacer *pacer, usec canary_patience, usec now)
{
    struct pace_round *round = &pacer->round;
    usec wait = patience(pacer, now);
    if (round->sent > 0 && !round->closed_at && sample_is_full(pacer, now - round->began_at))
        round->closed_at = now;
    if (!round->closed_at || round->answered + round->unanswered < round->sent)
        return;
    if (!round->settled_at)
        round->settled_at = now;

    bool troubled = is_troubled(pacer), overloaded = troubled && loses_live_names(pacer);
    if (troubled && !overloaded && now - round->settled_at < usec_max(wait, canary_patience))
        return; /* Retries and canaries are still to tell. */
    learn_from_round(pacer, wait);
    begin_round(pacer, overloaded ? back_off(pacer, now) : after_round_without_loss(pacer, now));
}

static double spread_rate(const struct pacer *pacer)
{
    return pacer->stay > 0 ? SPREAD * pacer->load.window / pacer->stay : RATE_UNBOUNDED;
}

void pacer_tick(struct pacer *pacer, usec canary_patience, usec now)
{
    if (now >= pacer->failed_until)
        pacer->failed = 0;
    review_round(pacer, canary_patience, now);
    throttle_fill(&pacer->throttle, fmin(pacer->load.rate, spread_rate(pacer)), now);
}

bool pacer_admits(struct pacer *pacer)
{
    bool room = (double)(pacer->awaited.count + pacer->failed) < pacer->load.window;
    if (room && pacer->throttle.tokens >= 1)
        return true;
    if (room && pacer->load.rate < spread_rate(pacer))
        pacer->round.rate_held = true;
    else
        pacer->round.window_held = true;
    return false;
}

void pacer_sent(struct pacer *pacer, struct pace_ticket *ticket, usec now)
{
    struct pace_round *round = &pacer->round;
    pacer->started_at = pacer->started_at ? pacer->started_at : now;
    round->began_at = round->began_at ? round->began_at : now;
    round->sent_in_all++;
    *ticket = (struct pace_ticket){
        .sent_at = now, .round = round->closed_at ? 0 : round->number, .awaited = true};
    list_append(&pacer->awaited, &ticket->link);
    round->sent += !round->closed_at;
    pacer->throttle.tokens--;
}

/* Returns whether the query is in the round's sample. */
static bool leave_window(struct pacer *pacer, struct pace_ticket *ticket)
{
    if (!ticket->awaited)
        return false;
    list_remove(&pacer->awaited, &ticket->link);
    ticket->awaited = false;
    return ticket->round == pacer->round.number;
}

/* While nothing newer is answered either, the resolver may only have paused. */
struct pace_ticket *pacer_take_overdue(struct pacer *pacer, usec heard_until)
{
    struct link *link = list_first(&pacer->awaited);
    if (!link)
        return NULL;
    struct pace_ticket *ticket = CONTAINER_OF(link, struct pace_ticket, link);
    usec age = heard_until - ticket->sent_at;
    if (age < patience(pacer, heard_until) ||
        (ticket->sent_at >= pacer->newest_answered_at && age < SILENCE_TOLERATED))
        return NULL;
    pacer->round.unanswered += leave_window(pacer, ticket);
    return ticket;
}

void pacer_answered(struct pacer *pacer, struct pace_ticket *ticket, usec lost_at, usec now)
{
    if (leave_window(pacer, ticket)) {
        double latency = seconds_of(now - ticket->sent_at);
        pacer->round.answered++;
        pacer->round.latencies += latency;
        pacer->round.squares += latency * latency;
    }
    pacer->newest_answered_at = usec_max(pacer->newest_answered_at, ticket->sent_at);
    if (lost_at != ticket->sent_at)
        latency_add(&pacer->latency, now - ticket->sent_at);

    struct loss_counts *loss = &pacer->loss;
    loss->lost += lost_at >= pacer->cut_at;
    if (++loss->answered == ANSWERS_REMEMBERED) {
        loss->answered /= 2;
        loss->lost /= 2;
    }
}

void pacer_failed(struct pacer *pacer, struct pace_ticket *ticket, usec now)
{
    if (ticket->awaited && pacer->failed++ == 0)
        pacer->failed_until = ticket->sent_at + patience(pacer, now);
    pacer->round.unanswered += leave_window(pacer, ticket);
}

void pacer_note_canary(struct pacer *pacer, usec sent_at, bool lost)
{
    struct loss_counts *loss = &pacer->loss;
    if (sent_at < pacer->cut_at)
        return;
    pacer->canaries_lost_in_a_row = lost ? pacer->canaries_lost_in_a_row + 1 : 0;
    loss->canaries_lost += lost;
    if (++loss->canaries == CANARIES_REMEMBERED) {
        loss->canaries /= 2;
        loss->canaries_lost /= 2;
    }
}
