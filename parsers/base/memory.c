#include "parsers/base/memory.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

void *memory_check(void *block)
{
    if (!block) {
        fputs("caascan: out of memory\n", stderr);
        _Exit(1);
    }
    return block;
}

void *memory_new(size_t count, size_t size)
{
    return memory_check(calloc(count ? count : 1, size));
}

void *memory_resize(void *block, size_t count, size_t size)
{
    return memory_check(reallocarray(block, count ? count : 1, size));
}

char *memory_printf(const char *format, ...)
{
    char *text = NULL;
    va_list args;
    va_start(args, format);
    int size = vasprintf(&text, format, args);
    va_end(args);
    return memory_check(size < 0 ? NULL : text);
}
