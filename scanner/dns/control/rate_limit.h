/* Adapts the query rate to one name server address or operator to the loss that it shows.
 *
 * Each answer raises the rate, and the longer ago the last cut was, the more. The rate is cut by a
 * third or more when a good part of recent queries were lost. A query counts as lost only once the
 * same question has been answered, so dead names and lame zones cause no cut.
 *
 * After a cut the rate stands still while the loss is measured again. If the loss is gone, the cut
 * stays. If not, the rate is cut to less than the server has just answered, which ends any loss
 * that a rate limit causes. If even that does not lower the loss, the cuts are taken back, and that
 * much loss is tolerated from then on. */
#pragma once

#include <stdbool.h>

#include "parsers/base/clock.h"

/* The measurement after a cut. It counts the queries that were sent since. */
struct cut_review {
    bool is_running;
    unsigned answers, misses, losses;
    unsigned answers_before_loss; /* Losses are known late, so these have none to compare with. */
    usec busy_time;               /* How long it has run, as of the last answer. */
    float expected_loss;
    float previous_loss; /* What the review before this one found, or 0. */
    float rate_to_keep;  /* If the loss is gone, the rate rises to this at once. */

    /* What to restore: the state before the first of these cuts. */
    float old_rate;
    usec old_cut_at;
};

struct rate_limit {
    float rate;
    float loss;      /* The share of recent queries that were lost. */
    float base_loss; /* The share that is lost at any rate. */
    float failing;   /* The share that failed, dead names included. It shows overload sooner. */
    float answers;   /* How many answers are recent, as of `answered_at`. */
    float most_gain; /* What an answer adds to the rate before the first cut. */
    float ceiling;   /* The highest rate for a while after `blocked_at`. */
    usec answered_at, blocked_at;
    usec cut_at;      /* The last cut that was not taken back, or 0. */
    usec restored_at; /* The last time that a cut was taken back. */
    usec changed_at;  /* Queries sent before this say nothing about the present rate. */
    struct cut_review review;
};

enum rate_change { RATE_UNCHANGED, RATE_CUT, RATE_RESTORED };

/* A fast start suits a registry, which is built for far more than one operator's servers. It also
 * overshoots a limit by more, before the first loss shows. */
struct rate_limit rate_limit_start(bool is_fast);

/* The rate to send at now. It is below `rate` for as long as queries fail. */
float rate_limit_pace(const struct rate_limit *limit);

/* `was_paced` if the rate was in full use when the query was sent: only then does it grow. */
void rate_limit_note_answer(struct rate_limit *limit, usec sent_at, bool was_paced, usec now);

/* A query turns out to have failed because its name is dead. That counts as an answer. */
void rate_limit_note_dead_name(struct rate_limit *limit, bool is_paced, usec now);

/* A query has failed, for whatever reason. */
void rate_limit_note_miss(struct rate_limit *limit, usec sent_at, bool was_retry);

struct lost_query {
    usec sent_at;
    bool was_refused;   /* It got an error or a truncated reply, and not silence. */
    float network_loss; /* The share that is lost on the way to other servers too. */
};

/* For an address, `parent` is its operator's limit; otherwise it is NULL. The operator sees more
 * queries, so an address that loses about as much waits for the end of the operator's review, and
 * takes over the base loss that this finds. */
enum rate_change rate_limit_note_loss(struct rate_limit *limit, const struct rate_limit *parent,
                                      struct lost_query lost, usec now);

/* The server answers again, after a silence so long that it had probably blocked us. */
void rate_limit_note_block(struct rate_limit *limit, usec now);
