#include "parsers/base/random.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/random.h>

void random_fill(void *bytes, size_t size)
{
    for (size_t filled = 0; filled < size;) {
        ssize_t count = getrandom((char *)bytes + filled, size - filled, 0);
        if (count < 0 && errno != EINTR) {
            perror("caascan: getrandom");
            _Exit(1);
        }
        filled += count > 0 ? (size_t)count : 0;
    }
}
