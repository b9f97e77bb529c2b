/* What the Baseline Requirements ask of a CA's set-up, as far as the options show it. */
#pragma once

#include "scanner/cli/options.h"

/* Under --strict, a usage fault for the first rule that is broken. Without it, a warning for each
 * weakness of the perspectives. */
bool ca_rules_apply(const struct options *options, struct console *console, struct fault *fault);
