/* A command, and the reading of its arguments. */
#pragma once

#include "scanner/cli/option_table.h"

struct command {
    const char *name;
    enum command_bit bit;
    const char *operands;
    const char *summary;
    const char *examples;

    /* Returns the exit status. With a fault, the caller tells the user and takes it from that. */
    int (*run)(struct options *options, struct console *console, struct fault *fault);
};

/* Warnings go to `console`. `argv[0]` is the command's name. Call options_free() whatever this
 * returns. */
bool options_parse(struct options *options, const struct command *command, int argc, char **argv,
                   struct console *console, struct fault *fault);
