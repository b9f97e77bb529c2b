/* What --help prints. */
#pragma once

#include "scanner/cli/command.h"

void help_for_program(const struct command *const *commands, size_t count, struct buffer *out);
void help_for_command(const struct command *command, struct buffer *out);
