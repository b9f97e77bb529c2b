#include "parsers/base/fault.h"

#include <stdarg.h>
#include <stdio.h>

bool fault_set(struct fault *fault, enum fault_kind kind, bool is_damage, const char *format, ...)
{
    if (fault->kind != FAULT_NONE)
        return false;
    fault->kind = kind;
    fault->is_damage = is_damage;
    va_list args;
    va_start(args, format);
    vsnprintf(fault->message, sizeof fault->message, format, args);
    va_end(args);
    return false;
}
