/* What a scan of a model may take. Each bound is worked out from the model, by the same rules for
 * all: what a client would need that knew the resolver's limits, and an rate limit to find them. */
#pragma once

#include "simulation.h"

#define FIRST_WINDOW 64

struct bounds {
    double seconds, queries_per_name, queue;
    bool gives_up, may_be_set_aside, regains_pace;
};

static inline bool has_limit(const struct model *model)
{
    return model->rate > 0 || model->slots || model->buffer > 0;
}

/* Such a limit moves: a load is too high only long after it began, and for long after it ends. */
static inline bool clogs(const struct model *model)
{
    return model->slots && model->dead_holds;
}

static inline double dead_share(const struct model *model)
{
    return model->dead + (double)(model->dead_until - model->dead_from) / (double)model->names;
}

/* A recursion takes from half to one and a half times its mean. */
static inline double share_that_times_out(const struct model *model)
{
    return model->recursion ? fmax(0, 1.5 - (double)timeout_of(model) / (double)model->recursion)
                            : 0;
}

/* Where over 2% are lost, or about 5% in search of a limit, a dead name gets five tries, of which
 * an attempt is a part. SERVFAIL adds a query with CD. */
static inline double attempts_at_dead(const struct model *model, double loss)
{
    bool lossy = loss > 0.02 || has_limit(model);
    return (lossy ? ceil(5 * log(0.02) / log(fmax(loss, has_limit(model) ? 0.05 : 0)))
                  : tries_of(model)) +
           !model->dead_holds;
}

static inline double queries_needed(const struct model *model)
{
    double live = 1 / (1 - model->loss) + share_that_times_out(model), dead = dead_share(model);
    return (1 - dead) * live + dead * attempts_at_dead(model, model->loss);
}

/* Early repeats add at most 5%. It takes more to find a limit or an outage, which only loss shows,
 * or to measure the loss that dead names are to be forgiven. */
static inline double queries_allowed(const struct model *model)
{
    bool searches =
        has_limit(model) || model->outage_until || (model->loss > 0.01 && dead_share(model) > 0);
    if (model->rate > 0 && model->burst == 0 && model->loss == 0 && !model->outage_until)
        return queries_needed(model) * 1.15 + 5.0 * FIRST_WINDOW / (double)model->names;
    if (model->then && model->loss > 0)
        return 1.25 +
               model->loss * model->rate * seconds_of(model->turns_at) / (double)model->names;
    return queries_needed(model) * (clogs(model) ? 2 : searches ? 1.25 : 1.05);
}

static inline double mean_latency(const struct model *model)
{
    return seconds_of(model->distance) +
           (1 - model->cached) * seconds_of(model->recursion) * (1 + 9 * model->slow);
}

static inline double longest_latency(const struct model *model)
{
    return seconds_of(model->distance) +
           1.5 * seconds_of(model->recursion) * (model->slow > 0 ? 10 : 1);
}

static inline double or_unlimited(double limit)
{
    return limit > 0 ? limit : INFINITY;
}

/* The names of `model` a second, at the tightest of the limits that `resolver` has. */
static inline double capacity(const struct model *model, const struct model *resolver)
{
    double silent =
        model->dead_holds ? dead_share(model) * attempts_at_dead(model, model->loss) : 0;
    double in_flight =
        mean_latency(resolver) + (silent + model->loss) * seconds_of(timeout_of(model));
    double in_slot = mean_latency(resolver) + silent * seconds_of(model->dead_holds);
    double awake = 1 / (1 + 5 * seconds_of(resolver->pause) / 2);
    double ours = fmin(CONCURRENCY / in_flight, or_unlimited(resolver->trickle));
    return fmin(fmin(ours, or_unlimited((double)resolver->slots) / in_slot),
                fmin(or_unlimited(resolver->rate), or_unlimited(resolver->speed) * awake) /
                    queries_needed(model));
}

/* Of what the resolver can take, 70% is put to use, or half if it clogs. */
static inline double seconds_at_pace(const struct model *model)
{
    double names = (double)model->names, first = capacity(model, model),
           turn = seconds_of(model->turns_at);
    double ideal =
        model->then ? turn + (names - turn * first) / capacity(model, model->then) : names / first;
    return ideal / (clogs(model) ? 0.5 : 0.7);
}

/* To try a load takes the longest round trip to send and as long to hear, and twice that to be sure
 * of dead names. The window doubles each time, the last time in vain, and a false alarm costs four
 * such rounds. */
static inline double seconds_to_start(const struct model *model, const struct model *resolver)
{
    double window = capacity(model, resolver) * queries_needed(model) * mean_latency(resolver);
    double rounds = 5 + log2(fmax(1, window / FIRST_WINDOW));
    return rounds * 2 * longest_latency(resolver) * (dead_share(model) > 0 ? 2 : 1);
}

/* Loss is known to be random once it has outlasted the cuts of several seconds, and some hundred
 * queries have been lost at a quarter of the first window. */
static inline double seconds_to_tell_random_loss(const struct model *model)
{
    double loss = model->loss + share_that_times_out(model);
    return loss > 0.01 ? 10 + 128 / loss * queries_needed(model) * mean_latency(model) /
                                  (FIRST_WINDOW / 4.0)
                       : 0;
}

/* The last name may be lost once to a limit, each time to a buffer that a first window overflows,
 * or by chance as often as one run in 10,000 has it. Or it is dead, with tries after SERVFAIL that
 * span 7 s and are then 1.35 s apart; it may meet, or be forgiven, twice the mean loss. */
static inline double seconds_to_end(const struct model *model)
{
    double each = seconds_of(timeout_of(model)) + 0.125, unlucky = 2 * model->loss;
    double lost = model->loss > 0 ? ceil(log(1e-4 / (double)model->names) / log(model->loss))
                  : or_unlimited(model->buffer) < FIRST_WINDOW
                      ? tries_of(model)
                      : model->rate > 0 || model->slots || model->stall || model->pause ||
                            (model->buffer > 0 && model->cached == 0);
    double attempts = attempts_at_dead(model, unlucky);
    double dead = model->dead_holds ? attempts * each
                                    : 7 + 1.35 * fmax(0, attempts - 5) + unlucky * attempts * each;
    return fmax(lost * each, dead_share(model) > 0 ? dead : 0) + longest_latency(model);
}

/* In seconds. A window may stand at twice what keeps the resolver busy, or at twice its first. */
static inline double queue_allowed(const struct model *model)
{
    return mean_latency(model) + seconds_of(model->pause + model->stall) +
           2 * FIRST_WINDOW / or_unlimited(model->speed);
}

static inline struct bounds bounds_of(const struct model *model)
{
    usec outage = model->outage_until - model->outage_from;
    if (outage > OUTAGE_WAIT) {
        /* It shows when canaries have failed for 3 s, and the first and the last may time out. */
        usec end = model->outage_from + 4 * SECOND + 2 * timeout_of(model) + OUTAGE_WAIT;
        return (struct bounds){seconds_of(end), tries_of(model), INFINITY, .gives_up = true,
                               .may_be_set_aside = true};
    }
    return (struct bounds){
        .seconds = seconds_to_start(model, model) + seconds_to_tell_random_loss(model) +
                   seconds_at_pace(model) +
                   (model->then ? seconds_to_start(model, model->then) : 0) +
                   (outage ? seconds_of(outage + timeout_of(model)) : 0) + seconds_to_end(model),
        .queries_per_name = queries_allowed(model),
        .queue = queue_allowed(model->then ? model->then : model),
        .may_be_set_aside = outage || clogs(model),
        .regains_pace = outage,
    };
}

/* What is wrong with a run, or NULL. The pace before an outage may be a doubling that was on trial.
 */
static inline const char *bounds_breach(const struct bounds *bounds, const struct run *run)
{
    if (run->wrong_rows > 0)
        return "a live name failed, or a dead one did not";
    if (run->gave_up != bounds->gives_up || (run->times_set_aside > 0 && !bounds->may_be_set_aside))
        return "an outage was missed or invented";
    if (run->seconds > bounds->seconds)
        return "too slow";
    if (run->queries_per_name > bounds->queries_per_name)
        return "too many queries";
    if (run->queue > bounds->queue)
        return "too long a queue";
    if (bounds->regains_pace && 2 * run->answers_after < run->answers_before)
        return "the old pace was not regained";
    return NULL;
}
