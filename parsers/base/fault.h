/* Why a job cannot go on: a sentence for the user, and whose mistake it was. */
#pragma once

#include <stdbool.h>

/* The values are the program's exit statuses. */
enum fault_kind { FAULT_NONE = 0, FAULT_FAILURE = 1, FAULT_USAGE = 2 };

/* A zeroed fault is no fault. The message may quote a stranger's text. */
struct fault {
    enum fault_kind kind;
    bool is_damage; /* The input's own bytes are at fault, so no later run would do better. */
    char message[1024];
};

/* Keeps an earlier fault, which is the cause, and returns false for `return fault_...()`.
 * A message names the thing, the cause and the way out. */
bool fault_set(struct fault *fault, enum fault_kind kind, bool is_damage, const char *format, ...)
    __attribute__((format(printf, 4, 5)));

#define fault_fail(fault, ...) fault_set(fault, FAULT_FAILURE, false, __VA_ARGS__)
#define fault_damage(fault, ...) fault_set(fault, FAULT_FAILURE, true, __VA_ARGS__)
#define fault_usage(fault, ...) fault_set(fault, FAULT_USAGE, false, __VA_ARGS__)
