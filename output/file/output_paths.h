/* Checks that an output will not overwrite a run's other files. The check covers every file that
 * the output may write, replace or remove, and runs before any is opened. */
#pragma once

#include "output/format/string_list.h"
#include "parsers/base/fault.h"

/* A working file is named by the output's target and one of these. */
#define SUFFIX_PART ".part"
#define SUFFIX_CHECKPOINT ".checkpoint"

struct output_paths {
    const char *path; /* NULL and "-" are standard output. */
    bool has_checkpoint;
};

/* A usage fault if one of the output's files is among `inputs`, where "-" is standard input. */
bool output_check_against_inputs(struct output_paths output, const struct string_list *inputs,
                                 struct fault *fault);

/* A usage fault if the two have a file in common. */
bool outputs_check_distinct(struct output_paths a, struct output_paths b, struct fault *fault);
