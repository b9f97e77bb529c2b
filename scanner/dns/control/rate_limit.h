/* How many queries a second an address or an operator is sent.
 *
 * Each answer raises the rate, the faster the longer ago it was last cut. It is cut by a third or
 * more when a good part of recent queries were lost. A query counts as lost only once the same
 * question has been answered, so dead names and lame zones cut nothing. */
#pragma once

#include <stdbool.h>

#include "parsers/base/clock.h"

struct rate_limit {
    float rate;
    float loss;      /* The share of recent queries. */
    float failing;   /* With those that may yet turn out dead. It shows an overshoot sooner. */
    float answers;   /* How many are recent, as of `answered_at`. */
    float most_gain; /* What an answer adds to the rate before the first cut. */
    float ceiling;   /* For a while after `blocked_at`. */
    usec answered_at, cut_at, blocked_at;
};

/* Registries are built for far more than any one operator's servers. */
struct rate_limit rate_limit_start(bool at_registry);

/* The rate, held back for as long as queries fail. */
float rate_limit_pace(const struct rate_limit *rate_limit);

/* A query was answered, or has failed for its own name's sake. `was_paced` if the rate held. */
void rate_limit_note_answer(struct rate_limit *rate_limit, bool was_paced, usec now);

/* A first try has failed, for whatever reason. */
void rate_limit_note_miss(struct rate_limit *rate_limit, usec sent_at);

/* `was_refused` unless it was met by silence. `background` is the share that the network loses
 * anyway. Returns whether the rate is cut. */
bool rate_limit_note_loss(struct rate_limit *rate_limit, usec sent_at, bool was_refused,
                          float background, usec now);

/* It answers again, after it had stopped for so long that it has probably blocked us. */
void rate_limit_note_block(struct rate_limit *rate_limit, usec now);
