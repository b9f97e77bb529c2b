/* How many queries a second an address or an operator is sent.
 *
 * Each answer raises the rate, the faster the longer ago it was last cut. It is cut by a third or
 * more when a good part of recent queries were lost. A query counts as lost only once the same
 * question has been answered, so dead names and lame zones cut nothing. */
#pragma once

#include <stdbool.h>

#include "parsers/base/clock.h"

struct allowance {
    float rate;
    float loss;      /* The share of recent queries. */
    float failing;   /* With those that may yet turn out dead. It shows an overshoot sooner. */
    float answers;   /* How many are recent, as of `answered_at`. */
    float most_gain; /* What an answer adds to the rate before the first cut. */
    float ceiling;   /* For a while after `blocked_at`. */
    usec answered_at, cut_at, blocked_at;
};

/* Registries are built for far more than any one firm's servers. */
struct allowance allowance_start(bool at_registry);

/* The rate, held back for as long as queries fail. */
float allowance_pace(const struct allowance *allowance);

/* A query was answered, or has failed for its own name's sake. `was_paced` if the rate held. */
void allowance_note_answer(struct allowance *allowance, bool was_paced, usec now);

/* A first try has failed, for whatever reason. */
void allowance_note_miss(struct allowance *allowance, usec sent_at);

/* `was_refused` unless it was met by silence. `background` is the share that the network loses
 * anyway. Returns whether the rate is cut. */
bool allowance_note_loss(struct allowance *allowance, usec sent_at, bool was_refused,
                         float background, usec now);

/* It answers again, after it had stopped for so long that it has probably blocked us. */
void allowance_note_block(struct allowance *allowance, usec now);
