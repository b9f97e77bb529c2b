/* The files that libunbound will read for --unbound-conf, so that a job writes over none. */
#pragma once

#include "scanner/cli/options.h"

/* Adds to the job's `files_read` the settings at `path`, those that they include, and the zones,
 * keys and hints that any of them name. What cannot be read is left for libunbound to refuse. A
 * usage fault if they set another `directory`. */
void unbound_files_add(struct options *options, const char *path, struct fault *fault);
