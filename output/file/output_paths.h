/* The files that an output may write, replace or remove. A list or a night's scan must not be lost
 * to a slip of the hand, so these are compared with a run's other files before any is opened. */
#pragma once

#include "output/format/string_list.h"
#include "parsers/base/fault.h"

/* The working files stand beside the output's target, with these after its name. */
#define SUFFIX_PART ".part"
#define SUFFIX_CHECKPOINT ".checkpoint"

struct output_paths {
    const char *path; /* NULL and "-" are standard output. */
    bool has_checkpoint;
};

/* A usage fault if the claim takes in one of `inputs`, where "-" is standard input. */
bool output_spares_inputs(struct output_paths output, const struct string_list *inputs,
                          struct fault *fault);

/* A usage fault if the two have a file in common. */
bool outputs_are_apart(struct output_paths a, struct output_paths b, struct fault *fault);
