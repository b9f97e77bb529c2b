/* Reads what `report -f json` wrote, in any version and any container. */
#pragma once

#include "output/status/console.h"
#include "output/trend/trend.h"

/* Adds a day for each report in `path` ("-" is standard input). A report of no look-ups has no
 * day, and gets a warning. False with a fault if the file is cut, damaged or no report. */
bool trend_read(struct trend *trend, const char *path, struct console *console,
                struct fault *fault);
