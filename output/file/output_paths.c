#include "output/file/output_paths.h"

#include <stdlib.h>
#include <sys/stat.h>

#include "output/file/path.h"

static const char *const suffixes[] = {"", SUFFIX_PART, SUFFIX_CHECKPOINT,
                                       SUFFIX_CHECKPOINT SUFFIX_PART};

/* The output itself comes first. */
struct paths {
    char *items[COUNT_OF(suffixes)];
    size_t count;
};

static bool is_standard(const char *path)
{
    return !path || strcmp(path, "-") == 0;
}

/* A terminal, a socket or /dev/null may be read and written at once. */
static bool holds_data(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && (S_ISREG(status.st_mode) || S_ISBLK(status.st_mode));
}

static struct paths paths_of(struct output_paths output)
{
    struct paths paths = {0};
    const char *path = is_standard(output.path) ? "/dev/stdout" : output.path;
    char *target = path_target(path);
    size_t count = !target ? holds_data(path) : output.has_checkpoint ? COUNT_OF(suffixes) : 2;
    for (; paths.count < count; paths.count++)
        paths.items[paths.count] =
            memory_printf("%s%s", target ? target : path, suffixes[paths.count]);
    free(target);
    return paths;
}

static void paths_free(struct paths *paths)
{
    for (size_t i = 0; i < paths->count; i++)
        free(paths->items[i]);
}

/* The index of `path` in `paths`, or their count if it is absent. */
static size_t find(const struct paths *paths, const char *path)
{
    size_t i = 0;
    while (i < paths->count && !path_is_same(paths->items[i], path))
        i++;
    return i;
}

static const char *name_of(struct output_paths output)
{
    return is_standard(output.path) ? "standard output" : output.path;
}

bool output_check_against_inputs(struct output_paths output, const struct string_list *inputs,
                                 struct fault *fault)
{
    struct paths paths = paths_of(output);
    size_t place = paths.count;
    for (size_t i = 0; place == paths.count && i < inputs->count; i++)
        place = find(&paths, is_standard(inputs->items[i]) ? "/dev/stdin" : inputs->items[i]);
    bool spared = place == paths.count;
    if (!spared && place == 0)
        fault_usage(fault, "%s: is both input and output; choose another output", name_of(output));
    else if (!spared)
        fault_usage(fault,
                    "%s: is an input, and would be a working file of %s; choose another output",
                    paths.items[place], name_of(output));
    paths_free(&paths);
    return spared;
}

bool outputs_check_distinct(struct output_paths a, struct output_paths b, struct fault *fault)
{
    struct paths these = paths_of(a), those = paths_of(b);
    bool apart = true;

    /* Two that are written directly only append, one after the other. */
    for (size_t i = 0; apart && i < these.count && these.count + those.count > 2; i++)
        if (find(&those, these.items[i]) < those.count)
            apart = fault_usage(fault, "%s and %s would both write %s; choose another name for one",
                                name_of(a), name_of(b), these.items[i]);
    paths_free(&these);
    paths_free(&those);
    return apart;
}
