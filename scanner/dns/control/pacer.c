/* A window limits the queries that are awaited, and they are spread over a round trip. A query
 * that is slower than nearly all answers is overdue and leaves the window, though its timeout runs
 * on. So a dead name holds a place only briefly, and loss shows long before a timeout.
 *
 * An unanswered query is no proof of overload: its name may be dead, or the network may lose a
 * little at random. But only overload depends on the load, so the pacer experiments. Each round
 * takes a sample under one window and measures the share that goes unanswered:
 *
 * - No more than usual: widen the window, by doubling at first and with care after a cut.
 * - More than usual: start a trial and cut the window. If the share falls, that was overload and
 *   the cut stands. If it does not fall after several cuts, the names are to blame: that share is
 *   the usual one now, and the window is restored.
 *
 * A resolver with a deep queue loses nothing until its answers come too late. So the window
 * also narrows when even the fastest answers turn slow, for as long as that speeds them up.
 *
 * A retry that succeeds is slower evidence, but certain: that name is alive, so its first query
 * was lost. While many retries succeed, growth is slower and trials go deeper. */
#include "scanner/dns/control/pacer.h"

enum {
    FIRST_WINDOW = 64,
    SAMPLE_MIN = 32,
    TRIAL_CUTS = 3,
    DEEP_TRIAL_CUTS = 8,
    CAUTION_AFTER_QUEUE = 24, /* A queue takes some rounds to show, so bold growth overshoots. */
    ANSWERS_KEPT = 2048,
};

#define WINDOW_MIN 0.25     /* Below one, only the spacing of queries still changes. */
#define LOSS_TOLERATED 0.03 /* On top of the usual. */
#define GROWTH_AFTER_CUT (1.0 / 32)
#define RESCUES_SOME 0.01 /* Shares of recent answers. */
#define RESCUES_MANY 0.4
#define SPREAD_MARGIN 1.1 /* A window is spread over a little less than a round trip. */
#define ROUND_TRIP_MIN (4 * MILLISECOND)
#define QUEUE_TOLERATED (50 * MILLISECOND)
#define OVERLOAD_LINGERS (10 * SECOND)
#define DEEP_TRIAL_TRUST (20 * SECOND)

static void begin_round(struct pacer *pacer, usec now)
{
    uint32_t next = pacer->round.number % UINT32_MAX + 1;
    pacer->round = (struct pace_round){.number = next, .began_at = now, .fastest = INT32_MAX};
}

static void set_window(struct pacer *pacer, double window)
{
    pacer->window = fmin(pacer->ceiling, fmax(WINDOW_MIN, window));
}

void pacer_restart(struct pacer *pacer, usec now)
{
    set_window(pacer, FIRST_WINDOW);
    pacer->started_at = now;
    pacer->fastest = INT32_MAX;
    pacer->usual_loss = pacer->answers = pacer->rescues = 0;
    pacer->growth = 1;
    pacer->trial.cuts = 0;
    begin_round(pacer, now);
}

void pacer_init(struct pacer *pacer, size_t ceiling, usec now)
{
    *pacer = (struct pacer){.ceiling = (double)ceiling};
    list_init(&pacer->awaited);
    pacer_restart(pacer, now);
}

static usec round_trip(const struct pacer *pacer)
{
    return usec_max(pacer->latency.mean, ROUND_TRIP_MIN);
}

/* The age at which a query is overdue. In the first second, slow answers have had no chance yet. */
static usec patience(const struct pacer *pacer, usec now)
{
    usec learnt = pacer->latency.count > 0 ? pacer->latency.slowest * 5 / 4 + 15 * MILLISECOND
                                           : 250 * MILLISECOND;
    return now - pacer->started_at < SECOND ? usec_max(learnt, SECOND) : learnt;
}

static bool rescues_exceed(const struct pacer *pacer, double share)
{
    return pacer->rescues > 2 + share * pacer->answers;
}

static unsigned usual_caution(const struct pacer *pacer)
{
    return rescues_exceed(pacer, RESCUES_SOME) ? 2 : 0;
}

/* How far the loss in a sample may lie above `expected` by chance: 2.5 standard deviations. */
static double leeway(double expected, uint32_t sample)
{
    return 2.5 * sqrt(fmax(expected * (1 - expected), 0.02) / sample);
}

/* If even the round's fastest answer seems to have stood in a queue, narrows the window. */
static bool drain_queue(struct pacer *pacer)
{
    usec fastest = pacer->round.fastest;
    if (pacer->round.answered == 0 || fastest < 2 * pacer->fastest + QUEUE_TOLERATED) {
        pacer->drain.rounds = 0;
        return false;
    }
    if (pacer->drain.rounds == 0 || fastest < pacer->drain.fastest * 7 / 8 ||
        fastest > pacer->drain.fastest * 5 / 4) {
        pacer->drain.rounds = 0;
        pacer->drain.fastest = fastest;
        pacer->drain.window = pacer->window;
    }
    if (pacer->drain.rounds++ < TRIAL_CUTS) {
        set_window(pacer, pacer->window * 0.75);
        pacer->growth = GROWTH_AFTER_CUT;
        pacer->cautious_rounds = CAUTION_AFTER_QUEUE;
    } else { /* That changed nothing: these names are just slower. */
        pacer->fastest = fastest;
        pacer->cautious_rounds = 0;
        set_window(pacer, pacer->drain.window);
    }
    return true;
}

static void grow(struct pacer *pacer)
{
    if (!pacer->round.held_back || pacer->round.answered == 0)
        return;
    set_window(pacer, pacer->window * (1 + pacer->growth));
    if (pacer->cautious_rounds-- == 0) {
        pacer->cautious_rounds = usual_caution(pacer);
        pacer->growth = fmin(1, 2 * pacer->growth);
    }
}

/* Whether clearly more is answered than before the trial. */
static bool trial_helps(const struct pacer *pacer, double loss)
{
    double before = pacer->trial.loss;
    double clearly = fmin((before - pacer->usual_loss) / 2, (1 - before) / 2);
    return before - loss > fmax(clearly, leeway(before, pacer->round.sent));
}

static void cut(struct pacer *pacer, double loss, usec now)
{
    if (pacer->trial.cuts == 0 || trial_helps(pacer, loss)) {
        pacer->trial.cuts = 0;
        pacer->trial.loss = loss;
        pacer->trial.window = pacer->window;
        pacer->trial.growth = pacer->growth;
    }
    if (pacer->trial.cuts >= (rescues_exceed(pacer, RESCUES_MANY) ? DEEP_TRIAL_CUTS : TRIAL_CUTS)) {
        if (pacer->trial.cuts >= DEEP_TRIAL_CUTS)
            pacer->trusted_until = now + DEEP_TRIAL_TRUST;
        pacer->trial.cuts = 0;
        pacer->usual_loss = fmax(loss, pacer->trial.loss);
        pacer->growth = pacer->trial.growth;
        set_window(pacer, pacer->trial.window);
        return;
    }
    /* The first cut is to just below what got through. */
    double served = (1 - loss) / (1 - pacer->usual_loss);
    set_window(pacer, pacer->window * (pacer->trial.cuts++ == 0 ? fmax(0.5, 0.9 * served) : 0.5));
    pacer->growth = GROWTH_AFTER_CUT;
    pacer->cautious_rounds = usual_caution(pacer);
    pacer->overloaded_until = now + OVERLOAD_LINGERS;
}

/* It follows chance both ways, or it would sink to the luckiest sample. It rises further only just
 * after a cut, when the load is low: otherwise overload could creep into it. */
static void learn_usual_loss(struct pacer *pacer, double loss)
{
    const struct pace_round *round = &pacer->round;
    double change = loss - pacer->usual_loss;
    if (change > 0 && round->settled < round->sent)
        return; /* The loss of a round that was judged early is too high. */
    if (fabs(change) < leeway(pacer->usual_loss, round->sent))
        pacer->usual_loss += change / 8;
    else if (change < 0 || pacer->trial.cuts > 0)
        pacer->usual_loss += change / 2;
}

static void judge_round(struct pacer *pacer, usec now)
{
    /* So much real loss passes for usual only after a deep trial. */
    if (rescues_exceed(pacer, RESCUES_MANY) && now >= pacer->trusted_until)
        pacer->usual_loss = 0;
    const struct pace_round *round = &pacer->round;
    double loss = 1 - (double)round->answered / round->sent, usual = pacer->usual_loss;
    if (loss > usual + LOSS_TOLERATED * (1 - usual) + leeway(usual, round->sent)) {
        cut(pacer, loss, now);
    } else {
        learn_usual_loss(pacer, loss);
        if (pacer->trial.cuts == 0 && !drain_queue(pacer))
            grow(pacer);
        pacer->trial.cuts = 0;
    }
    begin_round(pacer, now);
}

static void settle(struct pacer *pacer, struct pace_ticket *ticket, bool answered)
{
    list_remove(&pacer->awaited, &ticket->link);
    ticket->awaited = false;
    if (ticket->round == pacer->round.number) {
        pacer->round.settled++;
        pacer->round.answered += answered;
    }
}

/* The more goes unanswered anyway, the larger a sample must be to show a change. */
static double sample_needed(const struct pacer *pacer)
{
    return (double)SAMPLE_MIN + 600 * pacer->usual_loss * (1 - pacer->usual_loss);
}

void pacer_tick(struct pacer *pacer, usec heard_until, usec now)
{
    usec overdue_before = heard_until - patience(pacer, now);
    for (struct link *link; (link = list_first(&pacer->awaited));) {
        struct pace_ticket *ticket = CONTAINER_OF(link, struct pace_ticket, link);
        if (ticket->sent_at >= overdue_before)
            break;
        settle(pacer, ticket, false);
    }

    struct pace_round *round = &pacer->round;
    round->closed |=
        round->sent >= sample_needed(pacer) && now - round->began_at >= round_trip(pacer) / 2;
    /* With nearly all answered, the few that are out cannot change the verdict. */
    if (round->closed &&
        (round->settled == round->sent || round->answered >= round->sent * (1 - LOSS_TOLERATED)))
        judge_round(pacer, now);

    throttle_fill(&pacer->throttle, SPREAD_MARGIN * pacer->window / seconds_of(round_trip(pacer)),
                  now);
}

bool pacer_admits(struct pacer *pacer)
{
    bool admitted = (double)pacer->awaited.count < pacer->window && pacer->throttle.tokens >= 1;
    pacer->round.held_back |= !admitted;
    return admitted;
}

void pacer_sent(struct pacer *pacer, struct pace_ticket *ticket, bool retry, usec now)
{
    /* Retries are mostly of dead names, and would skew the sample. But where many succeed they are
     * not, and at the end of a list they are all there is to go by. */
    bool sampled = !pacer->round.closed && (!retry || rescues_exceed(pacer, RESCUES_MANY));
    *ticket = (struct pace_ticket){
        .sent_at = now, .round = sampled ? pacer->round.number : 0, .awaited = true};
    list_append(&pacer->awaited, &ticket->link);
    pacer->round.sent += sampled;
    pacer->throttle.tokens--;
}

void pacer_ended(struct pacer *pacer, struct pace_ticket *ticket, bool retry, bool answered,
                 usec now)
{
    struct pace_round *round = &pacer->round;
    if (answered && ticket->round == round->number) {
        round->fastest = usec_min(round->fastest, now - ticket->sent_at);
        pacer->fastest = usec_min(pacer->fastest, round->fastest);
    }
    if (ticket->awaited)
        settle(pacer, ticket, answered);
    if (!answered)
        return;
    latency_add(&pacer->latency, now - ticket->sent_at);
    pacer->rescues += retry;
    if (++pacer->answers >= (double)ANSWERS_KEPT) {
        pacer->answers /= 2;
        pacer->rescues /= 2;
    }
}
