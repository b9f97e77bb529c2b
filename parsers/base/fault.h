/* A fatal error: a message for the user, and the exit status. */
#pragma once

#include <stdbool.h>

/* The values are the program's exit statuses. */
enum fault_kind { FAULT_NONE = 0, FAULT_FAILURE = 1, FAULT_USAGE = 2 };

/* A zeroed fault means no error. The message may quote untrusted text. */
struct fault {
    enum fault_kind kind;
    bool is_damage; /* The input itself is damaged, so running again would not help. */
    char message[1024];
};

/* Sets the fault, unless one is set already. Always returns false, for `return fault_...()`. A
 * message names the thing, the cause and the way out. */
bool fault_set(struct fault *fault, enum fault_kind kind, bool is_damage, const char *format, ...)
    __attribute__((format(printf, 4, 5)));

#define fault_fail(fault, ...) fault_set(fault, FAULT_FAILURE, false, __VA_ARGS__)
#define fault_damage(fault, ...) fault_set(fault, FAULT_FAILURE, true, __VA_ARGS__)
#define fault_usage(fault, ...) fault_set(fault, FAULT_USAGE, false, __VA_ARGS__)
