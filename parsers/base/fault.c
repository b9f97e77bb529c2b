#include "parsers/base/fault.h"

#include <stdarg.h>
#include <stdio.h>

__attribute__((format(printf, 3, 0))) static void record(struct fault *fault, enum fault_kind kind,
                                                         const char *format, va_list args)
{
    if (fault->kind == FAULT_NONE) {
        fault->kind = kind;
        vsnprintf(fault->message, sizeof fault->message, format, args);
    }
}

bool fault_fail(struct fault *fault, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    record(fault, FAULT_FAILURE, format, args);
    va_end(args);
    return false;
}

bool fault_damage(struct fault *fault, const char *format, ...)
{
    fault->is_damage |= fault->kind == FAULT_NONE;
    va_list args;
    va_start(args, format);
    record(fault, FAULT_FAILURE, format, args);
    va_end(args);
    return false;
}

bool fault_usage(struct fault *fault, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    record(fault, FAULT_USAGE, format, args);
    va_end(args);
    return false;
}
