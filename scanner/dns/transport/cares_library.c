/* Newer versions of c-ares allocate some 50 small blocks for each query. Lists of spare blocks make
 * that several times cheaper than malloc(). The hooks take no context, so the lists are global. */
#include "scanner/dns/transport/cares_library.h"

#include <ares.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

enum { GRAIN = 32, KEPT_MAX = 512 };

/* Stands before each block. */
struct head {
    _Alignas(max_align_t) size_t size;
    struct head *next_spare;
};

static struct {
    unsigned users;
    struct head *spare[KEPT_MAX / GRAIN + 1]; /* By size. */
} heap;

static void *take(size_t size)
{
    size_t grains = (size + GRAIN - 1) / GRAIN;
    struct head *head = size <= KEPT_MAX ? heap.spare[grains] : NULL;
    if (head)
        heap.spare[grains] = head->next_spare;
    else if ((head = malloc(sizeof *head + grains * GRAIN)))
        head->size = grains * GRAIN;
    if (size <= KEPT_MAX) /* With thousands in flight, the next has left the CPU's cache. */
        __builtin_prefetch(heap.spare[grains]);
    return head ? head + 1 : NULL;
}

static void give(void *block)
{
    struct head *head = block ? (struct head *)block - 1 : NULL;
    if (head && head->size <= KEPT_MAX) {
        head->next_spare = heap.spare[head->size / GRAIN];
        heap.spare[head->size / GRAIN] = head;
    } else {
        free(head);
    }
}

static void *resize(void *block, size_t size)
{
    size_t old_size = block ? ((struct head *)block - 1)->size : 0;
    if (block && size <= old_size)
        return block;
    void *larger = take(size);
    if (larger && block) {
        memcpy(larger, block, old_size);
        give(block);
    }
    return larger;
}

void cares_library_enter(void)
{
    if (heap.users++ == 0) /* It fails only on Windows. */
        ares_library_init_mem(ARES_LIB_INIT_NONE, take, give, resize);
}

void cares_library_leave(void)
{
    if (--heap.users > 0)
        return;
    ares_library_cleanup(); /* This also removes the allocator hooks. */
    for (size_t i = 0; i <= KEPT_MAX / GRAIN; i++) {
        for (struct head *head; (head = heap.spare[i]); free(head))
            heap.spare[i] = head->next_spare;
    }
}
