/* Sorts entries in memory, writes them to a file in runs, and merges the runs with a heap. */
#include "output/results/sorter.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "parsers/base/buffer.h"
#include "parsers/base/memory.h"

enum { BLOCK = 64 * 1024, PREFETCH_DISTANCE = 8 };

/* In memory and in the file, each entry follows its size. */
typedef uint32_t entry_size;

/* An entry in memory. Its first bytes decide most comparisons without a look at the entry. */
struct place {
    uint64_t prefix;
    size_t offset;
};

struct run {
    off_t start, next, end; /* In the file. */
    struct buffer block;
    size_t used; /* The bytes of the block up to the end of `entry`. */
    struct span entry;
};

struct sorter {
    size_t memory;
    struct fault *fault;
    bool draining;

    struct buffer entries;
    struct buffer places;
    size_t places_taken;

    const char *folder;
    FILE *file;
    off_t file_size;
    struct run *runs;
    size_t run_count;
    size_t heap_size; /* While draining: the runs that have entries left, as a min-heap. */
};

struct sorter *sorter_create(size_t memory, struct fault *fault)
{
    struct sorter *sorter = memory_new(1, sizeof *sorter);
    const char *folder = getenv("TMPDIR");
    sorter->memory = memory;
    sorter->fault = fault;
    sorter->folder = folder && *folder ? folder : "/var/tmp"; /* /tmp is often held in memory. */
    return sorter;
}

void sorter_destroy(struct sorter *sorter)
{
    for (size_t i = 0; i < sorter->run_count; i++)
        buffer_free(&sorter->runs[i].block);
    if (sorter->file)
        fclose(sorter->file);
    buffer_free(&sorter->entries);
    buffer_free(&sorter->places);
    free(sorter->runs);
    free(sorter);
}

static bool fail(struct sorter *sorter)
{
    return fault_fail(sorter->fault,
                      "%s: cannot use a temporary file: %s; set TMPDIR to a folder with room",
                      sorter->folder, strerror(errno));
}

static struct span entry_at(const char *bytes)
{
    entry_size size;
    memcpy(&size, bytes, sizeof size);
    return (struct span){bytes + sizeof size, size};
}

static size_t place_count(const struct sorter *sorter)
{
    return sorter->places.size / sizeof(struct place);
}

static struct span entry_in_memory(const struct sorter *sorter, size_t index)
{
    return entry_at(sorter->entries.data + ((struct place *)sorter->places.data)[index].offset);
}

/* Sorted entries lie all over memory, and each would miss the CPU's cache. Most entries span three
 * cache lines. */
static void prefetch_entry(const struct sorter *sorter, size_t index)
{
    if (index + PREFETCH_DISTANCE >= place_count(sorter))
        return;
    const struct place *place =
        (const struct place *)sorter->places.data + index + PREFETCH_DISTANCE;
    for (size_t at = place->offset; at < place->offset + 192 && at < sorter->entries.size; at += 64)
        __builtin_prefetch(sorter->entries.data + at);
}

static int compare_places(const void *a, const void *b, void *entries)
{
    const struct place *x = a, *y = b;
    if (x->prefix != y->prefix)
        return x->prefix < y->prefix ? -1 : 1;
    return span_compare(entry_at((char *)entries + x->offset),
                        entry_at((char *)entries + y->offset));
}

static void sort_memory(struct sorter *sorter)
{
    if (place_count(sorter) > 1)
        qsort_r(sorter->places.data, place_count(sorter), sizeof(struct place), compare_places,
                sorter->entries.data);
}

static bool open_file(struct sorter *sorter)
{
    char *path = memory_printf("%s/caascan-XXXXXX", sorter->folder);
    int fd = mkostemp(path, O_CLOEXEC);
    if (fd >= 0) {
        unlink(path); /* So that no kind of exit leaves it behind. */
        sorter->file = memory_check(fdopen(fd, "w"));
    } else {
        fail(sorter);
    }
    free(path);
    return sorter->file;
}

static bool write_run(struct sorter *sorter)
{
    if (!sorter->file && !open_file(sorter))
        return false;
    sort_memory(sorter);
    for (size_t i = 0; i < place_count(sorter); i++) {
        prefetch_entry(sorter, i);
        struct span entry = entry_in_memory(sorter, i);
        if (!fwrite(entry.data - sizeof(entry_size), sizeof(entry_size) + entry.size, 1,
                    sorter->file))
            return fail(sorter);
    }
    off_t start = sorter->file_size;
    sorter->file_size += (off_t)sorter->entries.size;
    struct run run = {.start = start, .next = start, .end = sorter->file_size};
    ARRAY_APPEND(sorter->runs, sorter->run_count, run);
    sorter->entries.size = sorter->places.size = 0;
    return fflush(sorter->file) == 0 || fail(sorter);
}

void sorter_add(struct sorter *sorter, struct span entry)
{
    bool full = sorter->entries.size + sorter->places.size >= sorter->memory;
    if (sorter->fault->kind || (full && !write_run(sorter)))
        return;
    struct place place = {.offset = sorter->entries.size};
    for (size_t i = 0; i < sizeof place.prefix; i++)
        place.prefix = place.prefix << 8 | (i < entry.size ? (uint8_t)entry.data[i] : 0);
    buffer_put_bytes(&sorter->places, &place, sizeof place);
    buffer_put_bytes(&sorter->entries, &(entry_size){(entry_size)entry.size}, sizeof(entry_size));
    buffer_put(&sorter->entries, entry);
}

/* Brings the run's next `size` bytes into its block. False if it has fewer, or with a fault. */
static bool run_fill(struct sorter *sorter, struct run *run, size_t size)
{
    while (run->block.size - run->used < size) {
        size_t wanted = run->end - run->next < BLOCK ? (size_t)(run->end - run->next) : BLOCK;
        if (wanted == 0)
            return false;
        if (run->used > 0)
            buffer_consume(&run->block, run->used);
        run->used = 0;
        errno = EIO; /* The error to report if the file has been cut short. */
        ssize_t count =
            pread(fileno(sorter->file), buffer_reserve(&run->block, wanted), wanted, run->next);
        if (count <= 0)
            return fail(sorter);
        run->block.size += (size_t)count;
        run->next += count;
    }
    return true;
}

static bool run_advance(struct sorter *sorter, struct run *run)
{
    if (!run_fill(sorter, run, sizeof(entry_size)))
        return false;
    size_t size = sizeof(entry_size) + entry_at(run->block.data + run->used).size;
    if (!run_fill(sorter, run, size))
        return false;
    run->entry = entry_at(run->block.data + run->used);
    run->used += size;
    return true;
}

static void swap_runs(struct run *a, struct run *b)
{
    struct run other = *a;
    *a = *b;
    *b = other;
}

static void sift_down(struct sorter *sorter, size_t parent)
{
    struct run *heap = sorter->runs;
    for (size_t child; (child = 2 * parent + 1) < sorter->heap_size; parent = child) {
        if (child + 1 < sorter->heap_size &&
            span_compare(heap[child + 1].entry, heap[child].entry) < 0)
            child++;
        if (span_compare(heap[parent].entry, heap[child].entry) <= 0)
            break;
        swap_runs(&heap[parent], &heap[child]);
    }
}

static void begin_merge(struct sorter *sorter)
{
    if (place_count(sorter) > 0 && !write_run(sorter))
        return;
    buffer_free(&sorter->entries);
    buffer_free(&sorter->places);
    sorter->heap_size = sorter->run_count;
    for (size_t i = sorter->run_count; i-- > 0 && run_advance(sorter, &sorter->runs[i]);)
        sift_down(sorter, i);
}

static void drop_least(struct sorter *sorter)
{
    struct run *least = sorter->runs;
    if (!run_advance(sorter, least)) {
        least->next = least->start; /* For sorter_rewind(). */
        swap_runs(least, &sorter->runs[--sorter->heap_size]);
    }
    sift_down(sorter, 0);
}

static bool next_from_file(struct sorter *sorter, struct span *entry)
{
    if (!sorter->draining)
        begin_merge(sorter);
    else if (sorter->heap_size > 0)
        drop_least(sorter);
    if (sorter->fault->kind || sorter->heap_size == 0)
        return false;
    *entry = sorter->runs[0].entry;
    return true;
}

static bool next_from_memory(struct sorter *sorter, struct span *entry)
{
    if (!sorter->draining)
        sort_memory(sorter);
    if (sorter->places_taken == place_count(sorter))
        return false;
    prefetch_entry(sorter, sorter->places_taken);
    *entry = entry_in_memory(sorter, sorter->places_taken++);
    return true;
}

bool sorter_next(struct sorter *sorter, struct span *entry)
{
    if (sorter->fault->kind)
        return false;
    bool found = sorter->file ? next_from_file(sorter, entry) : next_from_memory(sorter, entry);
    sorter->draining = true;
    return found;
}

void sorter_rewind(struct sorter *sorter)
{
    sorter->places_taken = 0;
    sorter->draining = !sorter->file; /* What is in memory is sorted already. */
}
