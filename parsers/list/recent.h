/* A set of names in bounded memory. It forgets them all when it has RECENT_NAMES. */
#pragma once

#include "parsers/base/span.h"

enum { RECENT_NAMES = 1 << 19 };

struct recent;

struct recent *recent_create(void);
void recent_destroy(struct recent *recent);

bool recent_has(const struct recent *recent, struct span name);

/* Remembers `name`. False if it was known already. */
bool recent_add(struct recent *recent, struct span name);
