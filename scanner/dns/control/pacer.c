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

#define RATE_MIN 4.0
#define RATE_UNBOUNDED 1e9
#define LOSS_TOLERATED 0.03
#define LATENCY_FREE                                                            \
    0.0005 /* So short a queue overflows nothing, and makes for larger batches. \
            */
#define WINDOW_STEP 1.4
#define CAREFUL_STEP 1.03 /* A limiter gives no warning, so this creeps up to it. */
#define SPREAD 1.5        /* A window goes out over that much less than a round trip. */
#define ROUND_MIN (5 * MILLISECOND)
#define CAREFUL_ROUND_MIN (150 * MILLISECOND)
#define ANSWERED_FEW 0.25 /* So small a share says little of what the resolver can take. */
#define SILENCE_TOLERATED (200 * MILLISECOND)

static void begin_round(struct pacer *pacer, enum pace_state state, usec now)
{
    pacer->rounds_in_state = state == pacer->state ? pacer->rounds_in_state + 1 : 0;
    pacer->state = state;
    pacer->load.window = fmin(pacer->ceiling, fmax(WINDOW_MIN, pacer->load.window));
    pacer->load.rate = fmax(RATE_MIN, pacer->load.rate);
    uint32_t next = pacer->round.number % UINT32_MAX + 1;
    pacer->round = (struct pace_round){.number = next, .began_at = now};
}

static void forget_loss(struct pacer *pacer, usec now)
{
    pacer->cut_at = now;
    pacer->loss = (struct loss_counts){0};
}

void pacer_restart(struct pacer *pacer, usec now)
{
    pacer->load = (struct load){FIRST_WINDOW, RATE_UNBOUNDED};
    pacer->started_at = now;
    pacer->step = 2;
    pacer->before.latency = pacer->best_latency = INFINITY;
    pacer->random_loss = pacer->stay = pacer->onset.rate = 0;
    forget_loss(pacer, now);
    begin_round(pacer, PACE_WIDENING, now);
}

void pacer_init(struct pacer *pacer, size_t ceiling, usec now)
{
    *pacer = (struct pacer){.ceiling = (double)ceiling};
    list_init(&pacer->awaited);
    pacer_restart(pacer, now);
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

/* The mean latency of the round's answers, moved by `errors` standard errors. */
static double mean_latency(const struct pace_round *round, double errors)
{
    if (round->answered < SAMPLE_MIN / 4)
        return errors < 0 ? 0 : INFINITY;
    double mean = round->latencies / round->answered;
    double variance = fmax(0, round->squares / round->answered - mean * mean);
    return mean + errors * sqrt(variance / round->answered);
}

static bool is_slower_than(const struct pace_round *round, double latency, double factor)
{
    return mean_latency(round, -1.5) > fmax(latency * factor, LATENCY_FREE);
}

static void remember_round(struct pacer *pacer)
{
    pacer->before.load = pacer->load;
    pacer->before.latency = mean_latency(&pacer->round, 0);
    pacer->before.answered = answered_share(&pacer->round);
}

static enum pace_state widen(struct pacer *pacer, double step)
{
    const struct pace_round *round = &pacer->round;
    if (!round->rate_held && (!round->window_held || pacer->load.window >= pacer->ceiling))
        return PACE_STEADY;
    remember_round(pacer);
    pacer->step = fmin(2, step);
    pacer->load.window *= round->window_held ? pacer->step : 1;
    pacer->load.rate *= round->rate_held ? pacer->step : 1;
    return PACE_WIDENING;
}

static enum pace_state drain(struct pacer *pacer)
{
    remember_round(pacer);
    pacer->load.window /= WINDOW_STEP;
    return PACE_DRAINING;
}

static enum pace_state undo(struct pacer *pacer)
{
    pacer->load = pacer->before.load;
    return PACE_STEADY;
}

static enum pace_state after_round_without_loss(struct pacer *pacer)
{
    const struct pace_round *round = &pacer->round;
    double latency = mean_latency(round, 0);
    pacer->best_latency = fmin(pacer->best_latency, mean_latency(round, 1.5));
    bool queued = is_slower_than(round, pacer->best_latency, 1.5);
    switch (pacer->state) {
    case PACE_WIDENING:
        if (is_slower_than(round, pacer->before.latency, sqrt(pacer->step)))
            return undo(pacer);
        return widen(pacer, pow(pacer->step, 1.5));
    case PACE_DRAINING:
        if (latency < pacer->before.latency / sqrt(WINDOW_STEP))
            return queued ? drain(pacer) : PACE_STEADY;
        pacer->best_latency = latency; /* It was no queue: these names are slower. */
        return undo(pacer);
    case PACE_STEADY:
        if (queued)
            return drain(pacer);
        if (pacer->rounds_in_state + 1 >= STEADY_ROUNDS)
            return widen(pacer, is_careful(pacer) ? CAREFUL_STEP : WINDOW_STEP);
        return PACE_STEADY;
    case PACE_BACKING_OFF:
        break;
    }
    return pacer->before.answered < ANSWERED_FEW ? widen(pacer, 2) : PACE_STEADY;
}

/* Cuts the load to a little less than what got through. */
static enum pace_state back_off(struct pacer *pacer, usec now)
{
    const struct pace_round *round = &pacer->round;
    double answered = answered_share(round), at_onset = pacer->onset.answered;
    double rate =
        fmin(pacer->load.rate, round->sent / seconds_of(round->closed_at - round->began_at));
    forget_loss(pacer, now);
    if (rate >= pacer->onset.rate || answered < ANSWERED_FEW ||
        answered > fmin(1.5 * at_onset, 0.7 + 0.3 * at_onset)) {
        pacer->onset.rate = rate;
        pacer->onset.answered = answered;
    } else if (rate < pacer->onset.rate / 4) { /* Overload would have eased by now. */
        pacer->random_loss = 1 - fmin(answered, at_onset);
        pacer->onset.rate = 0;
        return widen(pacer, 2);
    }
    remember_round(pacer);
    double factor = fmax(ANSWERED_FEW, 0.93 * answered);
    if (pacer->state == PACE_BACKING_OFF)
        factor = fmin(factor, 0.7);
    pacer->load.rate = factor * rate;
    pacer->load.window *= fmax(0.5, factor);
    return PACE_BACKING_OFF;
}

/* Whether more goes unanswered than chance explains. Dead names may still. */
static bool is_troubled(const struct pacer *pacer)
{
    double expected = pacer->round.sent * pacer->random_loss;
    return pacer->round.unanswered >
           expected + 2 * sqrt(expected) + 1 + pacer->round.sent * LOSS_TOLERATED;
}

static bool loses_live_names(const struct pacer *pacer)
{
    const struct loss_counts *loss = &pacer->loss;
    return loss->rescues > 2 + loss->answers * LOSS_TOLERATED / 2 ||
           loss->canaries_lost > 1 + loss->canaries * LOSS_TOLERATED * 2;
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

/* The round is over when its sample has told all that it can. */
static void review_round(struct pacer *pacer, usec canary_patience, usec now)
{
    struct pace_round *round = &pacer->round;
    usec wait = patience(pacer, now);
    if (!round->closed_at && sample_is_full(pacer, now - round->began_at))
        round->closed_at = now;
    bool nearly_all_answered = round->answered >= round->sent * (1 - LOSS_TOLERATED);
    if (!round->closed_at ||
        (!nearly_all_answered && round->answered + round->unanswered < round->sent))
        return;
    if (!round->settled_at)
        round->settled_at = now;

    bool troubled = is_troubled(pacer), overloaded = troubled && loses_live_names(pacer);
    if (troubled && !overloaded && now - round->settled_at < usec_max(wait, canary_patience))
        return; /* Retries and canaries are still to tell. */
    pacer->stay = (round->latencies + round->unanswered * seconds_of(wait)) /
                  (round->answered + round->unanswered);
    if (1 - answered_share(round) < pacer->random_loss / 2)
        pacer->random_loss *= 0.75;
    begin_round(pacer, overloaded ? back_off(pacer, now) : after_round_without_loss(pacer), now);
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
    loss->rescues += lost_at >= pacer->cut_at;
    if (++loss->answers == ANSWERS_REMEMBERED) {
        loss->answers /= 2;
        loss->rescues /= 2;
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
    loss->canaries_lost += lost;
    if (++loss->canaries == CANARIES_REMEMBERED) {
        loss->canaries /= 2;
        loss->canaries_lost /= 2;
    }
}
