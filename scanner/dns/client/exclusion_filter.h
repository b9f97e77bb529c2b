/* Wraps the stub, and fails names on the exclusion list before any resolver is asked for them. */
#pragma once

#include "scanner/dns/client/client.h"

/* A client that fails those names, and passes all others on to `inner`, which it takes over. */
struct client *exclusion_filter_create(struct client *inner, const struct exclusions *exclusions);
