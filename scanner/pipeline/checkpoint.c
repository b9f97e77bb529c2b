#include "scanner/pipeline/checkpoint.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>
#include <xxhash.h>

#include "output/format/json_values.h"
#include "parsers/base/memory.h"

enum { FORMAT = 1, READ_SIZE = 256 * 1024 };

#define START_AFRESH "run without --resume to start afresh"

struct checkpoints {
    char *path;
    json_t *shape;
    json_t *fingerprints;
    const char *const *inputs;
};

static char *path_beside(const char *target)
{
    return memory_printf("%s.checkpoint", target);
}

/* The contents count, not the name or the time: a file that was fetched again is the same input. */
static bool add_fingerprint(json_t *fingerprints, const char *path, struct fault *fault)
{
    bool standard = strcmp(path, "-") == 0;
    int fd = standard ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return fault_fail(fault, "%s: %s", path, strerror(errno));
    XXH3_state_t *hash = memory_check(XXH3_createState());
    char *block = memory_new(1, READ_SIZE);
    off_t place = lseek(fd, 0, SEEK_CUR);
    ssize_t count;
    XXH3_64bits_reset(hash);
    for (; (count = pread(fd, block, READ_SIZE, place)) > 0; place += count)
        XXH3_64bits_update(hash, block, (size_t)count);
    if (count < 0)
        fault_fail(fault, "%s: %s", path, strerror(errno));
    json_add(fingerprints, json_sprintf("%016" PRIx64, (uint64_t)XXH3_64bits_digest(hash)));

    free(block);
    XXH3_freeState(hash);
    if (!standard)
        close(fd);
    return count == 0;
}

struct checkpoints *checkpoints_create(const char *target, json_t *shape, const char *const *inputs,
                                       size_t input_count, struct fault *fault)
{
    struct checkpoints *checkpoints = memory_new(1, sizeof *checkpoints);
    *checkpoints =
        (struct checkpoints){path_beside(target), json_incref(shape), json_array(), inputs};
    for (size_t i = 0; i < input_count; i++) {
        if (!add_fingerprint(checkpoints->fingerprints, inputs[i], fault)) {
            checkpoints_destroy(checkpoints);
            return NULL;
        }
    }
    return checkpoints;
}

void checkpoints_destroy(struct checkpoints *checkpoints)
{
    if (!checkpoints)
        return;
    json_decref(checkpoints->shape);
    json_decref(checkpoints->fingerprints);
    free(checkpoints->path);
    free(checkpoints);
}

/* The first setting of `these` that `those` lack or hold otherwise; NULL if there is none. */
static const char *first_difference(json_t *these, const json_t *those)
{
    for (void *at = json_object_iter(these); at; at = json_object_iter_next(these, at))
        if (!json_equal(json_object_iter_value(at),
                        json_object_get(those, json_object_iter_key(at))))
            return json_object_iter_key(at);
    return NULL;
}

static bool is_same_job(const struct checkpoints *checkpoints, json_t *shape, const json_t *inputs,
                        struct fault *fault)
{
    const char *setting = first_difference(shape, checkpoints->shape);
    if (setting || (setting = first_difference(checkpoints->shape, shape)))
        return fault_usage(
            fault,
            "%s: the interrupted run had another setting for \"%s\"; give the same options, or " START_AFRESH,
            checkpoints->path, setting);
    if (json_array_size(inputs) != json_array_size(checkpoints->fingerprints))
        return fault_usage(
            fault,
            "%s: the interrupted run had another number of input files; give the same, or " START_AFRESH,
            checkpoints->path);
    for (size_t i = 0; i < json_array_size(inputs); i++)
        if (!json_equal(json_array_get(inputs, i), json_array_get(checkpoints->fingerprints, i)))
            return fault_usage(
                fault, "%s: the input %s has changed since the interrupted run; " START_AFRESH,
                checkpoints->path, checkpoints->inputs[i]);
    return true;
}

static bool read_unfinished(const json_t *rows, struct position *done)
{
    uint64_t last = 0;
    for (size_t i = 0; i < json_array_size(rows); i++) {
        uint64_t row = (uint64_t)json_integer_value(json_array_get(rows, i));
        if (row <= last || row > done->last_row)
            return false;
        buffer_put_bytes(&done->unfinished, &row, sizeof row);
        last = row;
    }
    return json_is_array(rows);
}

static bool take_up(const struct checkpoints *checkpoints, json_t *saved, struct file *file,
                    struct position *done, struct figures *figures, struct fault *fault)
{
    uint64_t format = json_get_count(saved, "format");
    if (format > FORMAT)
        return fault_fail(fault,
                          "%s: has format %" PRIu64
                          ", from a later caascan; use that one, or " START_AFRESH,
                          checkpoints->path, format);
    json_t *shape, *inputs, *unfinished, *counts;
    json_int_t last_row, stored, size, crc;
    bool whole =
        format == FORMAT &&
        json_unpack(saved, "{so so sI so so s{sI sI sI}}", "settings", &shape, "inputs", &inputs,
                    "last_row", &last_row, "unfinished", &unfinished, "figures", &counts, "output",
                    "stored", &stored, "size", &size, "crc", &crc) == 0 &&
        last_row >= 0;
    done->last_row = whole ? (uint64_t)last_row : 0;
    if (!whole || !read_unfinished(unfinished, done))
        return fault_fail(fault, "%s: is damaged or no checkpoint; " START_AFRESH,
                          checkpoints->path);
    if (!is_same_job(checkpoints, shape, inputs, fault))
        return false;
    struct file_mark mark = {(uint64_t)stored, (uint64_t)size, (uint32_t)crc};
    if (!file_continue(file, &mark))
        return fault_fail(fault, "%s.part: does not hold what its checkpoint says; " START_AFRESH,
                          file_target(file));
    figures_from_json(figures, counts);
    return true;
}

bool checkpoints_resume(struct checkpoints *checkpoints, struct file *file, struct position *done,
                        struct figures *figures, struct fault *fault)
{
    /* Without its rows, a checkpoint is nothing to go on from. */
    if (!checkpoint_exists(file_target(file)) || !file_has_remains(file))
        return true;
    json_t *saved = json_load_file(checkpoints->path, 0, NULL);
    bool taken = take_up(checkpoints, saved, file, done, figures, fault);
    json_decref(saved);
    return taken;
}

json_t *checkpoints_draft(const struct position *position, const struct figures *figures)
{
    json_t *draft = json_object();
    json_put(draft, "format", json_count(FORMAT));
    json_put(draft, "last_row", json_count(position->last_row));
    json_t *unfinished = json_put(draft, "unfinished", json_array());
    for (size_t i = 0; i < position->unfinished.size / sizeof(uint64_t); i++)
        json_add(unfinished, json_count(((const uint64_t *)position->unfinished.data)[i]));
    figures_to_json(figures, json_put(draft, "figures", json_object()));
    return draft;
}

bool checkpoints_save(struct checkpoints *checkpoints, json_t *draft, struct file *file,
                      struct fault *fault)
{
    struct file_mark mark;
    if (!file_sync(file, &mark, fault))
        return false;
    json_put(draft, "settings", json_incref(checkpoints->shape));
    json_put(draft, "inputs", json_incref(checkpoints->fingerprints));
    json_t *output = json_put(draft, "output", json_object());
    json_put(output, "stored", json_count(mark.stored));
    json_put(output, "size", json_count(mark.size));
    json_put(output, "crc", json_count(mark.crc));

    struct buffer text = {0};
    json_print(draft, &text);
    bool saved = file_put(checkpoints->path, buffer_span(&text), fault);
    buffer_free(&text);
    return saved;
}

bool checkpoint_exists(const char *target)
{
    char *path = path_beside(target);
    bool exists = access(path, F_OK) == 0;
    free(path);
    return exists;
}

bool checkpoint_remove(const char *target, struct fault *fault)
{
    char *path = path_beside(target), *aside = memory_printf("%s.part", path);
    unlink(aside); /* A kill may have left it. */
    bool gone = unlink(path) == 0 || errno == ENOENT ||
                fault_fail(fault, "%s: cannot remove: %s", path, strerror(errno));
    free(aside);
    free(path);
    return gone;
}
