#include "scanner/pipeline/checkpoint.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#include "output/file/output_paths.h"
#include "output/format/json_values.h"
#include "parsers/base/memory.h"
#include "scanner/pipeline/checkpoint_rows.h"

enum { FORMAT = 2, FORMAT_WITHOUT_DIGESTS = 1 };

#define START_AFRESH "run without --resume to start afresh"

struct checkpoints {
    char *path;
    json_t *shape;
    json_t *fingerprints;
    const struct input_files *inputs;
};

static char *path_beside(const char *target)
{
    return memory_printf("%s" SUFFIX_CHECKPOINT, target);
}

json_t *json_digest(uint64_t digest)
{
    return json_sprintf("%016" PRIx64, digest);
}

static bool read_digest(const json_t *object, const char *key, uint64_t *digest)
{
    const char *text = json_get_text(object, key).data;
    char *end = NULL;
    *digest = text ? strtoull(text, &end, 16) : 0;
    return text && end == text + 16 && *end == '\0';
}

struct checkpoints *checkpoints_create(const char *target, json_t *shape,
                                       const struct input_files *inputs)
{
    struct checkpoints *checkpoints = memory_new(1, sizeof *checkpoints);
    *checkpoints = (struct checkpoints){.path = path_beside(target),
                                        .shape = json_incref(shape),
                                        .fingerprints = json_array(),
                                        .inputs = inputs};

    /* The contents count, not the name or the time: a file that was fetched again is the same. */
    for (size_t i = 0; i < inputs->count; i++)
        json_add(checkpoints->fingerprints, json_digest(digest_value(inputs->items[i].digest)));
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

/* A checkpoint, as it was read. */
struct saved_checkpoint {
    uint64_t format;
    json_t *shape, *inputs, *stats;
    struct position done;
    struct file_mark mark;
};

/* The first setting of `these` that `those` lack or hold otherwise; NULL if there is none. The
 * fields follow from the other settings and from the release, and are compared apart. */
static const char *first_difference(json_t *these, const json_t *those)
{
    for (void *at = json_object_iter(these); at; at = json_object_iter_next(these, at)) {
        const char *key = json_object_iter_key(at);
        if (strcmp(key, "fields") != 0 &&
            !json_equal(json_object_iter_value(at), json_object_get(those, key)))
            return key;
    }
    return NULL;
}

/* Before 2.0, a checkpoint named no version, and its run may have guessed how to read the input
 * where this release must be told. The numbering of the rows shows whether both read the same. */
static void adopt_reading_options(const json_t *checkpoint, json_t *saved_shape,
                                  const json_t *shape)
{
    static const char *const options[] = {"encoding", "column", "input-format"};
    for (size_t i = 0; i < COUNT_OF(options) && !json_object_get(checkpoint, "version"); i++)
        if (json_object_get(shape, options[i]) && !json_object_get(saved_shape, options[i]))
            json_object_set(saved_shape, options[i], json_object_get(shape, options[i]));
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
                checkpoints->path, checkpoints->inputs->items[i].path);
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

/* NULL if it is no JSON, or with a fault if it cannot be read just now. */
static json_t *load(const char *path, struct fault *fault)
{
    FILE *file = fopen(path, "re");
    json_t *json = file ? json_loadf(file, 0, NULL) : NULL;
    if (!json && (!file || ferror(file)))
        fault_fail(fault, "%s: cannot read: %s", path, strerror(errno));
    if (file)
        fclose(file);
    return json;
}

static bool read_saved(const char *path, json_t *json, struct saved_checkpoint *saved,
                       struct fault *fault)
{
    saved->format = json_get_count(json, "format");
    if (saved->format > FORMAT)
        return fault_fail(fault,
                          "%s: has format %" PRIu64
                          ", from a later caascan; use that one, or " START_AFRESH,
                          path, saved->format);
    json_t *unfinished, *output = json_object_get(json, "output");
    saved->done.last_row = json_get_count(json, "last_row");
    saved->mark = (struct file_mark){.stored = json_get_count(output, "stored"),
                                     .size = json_get_count(output, "size"),
                                     .crc = (uint32_t)json_get_count(output, "crc")};
    bool whole =
        saved->format > 0 && saved->done.last_row > 0 && saved->mark.stored > 0 &&
        json_unpack(json, "{so so so so}", "settings", &saved->shape, "inputs", &saved->inputs,
                    "unfinished", &unfinished, "figures", &saved->stats) == 0 &&
        json_get_count(saved->stats, "rows") > 0 && read_unfinished(unfinished, &saved->done) &&
        (saved->format == FORMAT_WITHOUT_DIGESTS ||
         (read_digest(json, "numbering", &saved->done.numbering) &&
          read_digest(output, "digest", &saved->mark.digest)));
    return whole || fault_fail(fault, "%s: is damaged or no checkpoint; " START_AFRESH, path);
}

static bool refuse_rows(const struct file *file, struct fault *fault)
{
    return fault_fail(fault, "%s: does not hold what its checkpoint says; " START_AFRESH,
                      file_part_path(file));
}

static bool continue_file(struct file *file, const struct saved_checkpoint *saved,
                          struct fault *fault)
{
    struct file_mark found = saved->mark;
    if (!file_continue(file, &found, fault))
        return false;
    return (found.stored == saved->mark.stored &&
            (saved->format == FORMAT_WITHOUT_DIGESTS || found.digest == saved->mark.digest)) ||
           refuse_rows(file, fault);
}

/* Without digests, the rows themselves show whether they are whole and what they stand for. */
static bool match_kept_rows(struct saved_checkpoint *saved, const struct feed_settings *reading,
                            const struct file *file, struct fault *fault)
{
    struct checkpoint_rows *kept =
        checkpoint_rows_read(file, &saved->mark, saved->shape, saved->done.last_row);
    bool same = kept && checkpoint_rows_count(kept) == json_get_count(saved->stats, "rows")
                    ? checkpoint_rows_match(kept, reading, &saved->done, fault)
                    : refuse_rows(file, fault);
    checkpoint_rows_destroy(kept);
    return same;
}

/* Whether this release would have begun the same file. False with a fault if it cannot tell. */
static bool is_same_beginning(const struct checkpoints *checkpoints, struct saved_checkpoint *saved,
                              struct feed_settings reading, const struct file *file,
                              struct fault *fault)
{
    struct review review = {0};
    reading.done = &saved->done;
    reading.failed = NULL;
    if (!json_equal(json_object_get(saved->shape, "fields"),
                    json_object_get(checkpoints->shape, "fields")))
        return false;
    if (saved->format == FORMAT_WITHOUT_DIGESTS)
        return match_kept_rows(saved, &reading, file, fault);
    return feed_review(&reading, &review, fault) && review.reached &&
           review.numbering == saved->done.numbering;
}

/* Before 1.2, a file named .zst got plain CSV. */
static bool lacks_compression(const struct checkpoints *checkpoints,
                              const struct saved_checkpoint *saved)
{
    return json_object_get(checkpoints->shape, "compression") &&
           !json_object_get(saved->shape, "compression");
}

static void warn_of_old_verdicts(const struct saved_checkpoint *saved, const struct file *file,
                                 struct console *console)
{
    if (saved->format == FORMAT_WITHOUT_DIGESTS &&
        span_is(json_get_text(saved->shape, "command"), "certs"))
        console_warn(
            console,
            "%s: the rows so far are from caascan 1.0, which checked fewer of a certificate's names; to have them checked again, run without --resume",
            file_name(file));
}

bool checkpoints_resume(struct checkpoints *checkpoints, struct feed_settings reading,
                        struct file *file, struct position *done, struct stats *stats,
                        struct fault *fault)
{
    /* Without its rows, a checkpoint is nothing to go on from. */
    if (!checkpoint_exists(file_target(file)) || !file_has_partial_data(file))
        return true;
    json_t *json = load(checkpoints->path, fault);
    if (fault->kind)
        return false;

    struct saved_checkpoint saved = {0};
    adopt_reading_options(json, json_object_get(json, "settings"), checkpoints->shape);
    bool goes_on = read_saved(checkpoints->path, json, &saved, fault) &&
                   !lacks_compression(checkpoints, &saved) &&
                   is_same_job(checkpoints, saved.shape, saved.inputs, fault) &&
                   continue_file(file, &saved, fault) &&
                   is_same_beginning(checkpoints, &saved, reading, file, fault);
    if (goes_on) {
        *done = saved.done;
        stats_from_json(stats, saved.stats);
        warn_of_old_verdicts(&saved, file, reading.console);
    } else {
        buffer_free(&saved.done.unfinished);
        if (!fault->kind)
            console_warn(
                reading.console,
                "%s: starting afresh, because the interrupted run was of a release that %s",
                file_name(file),
                lacks_compression(checkpoints, &saved)
                    ? "did not write zstd"
                    : "makes other rows of this input; to go on could lose or repeat some");
    }
    json_decref(json);
    return goes_on;
}

json_t *checkpoints_draft(const struct position *position, const struct stats *stats)
{
    json_t *draft = json_object();
    json_put(draft, "format", json_count(FORMAT));
    json_put(draft, "version", json_string(CAASCAN_VERSION));
    json_put(draft, "last_row", json_count(position->last_row));
    json_put(draft, "numbering", json_digest(position->numbering));
    json_t *unfinished = json_put(draft, "unfinished", json_array());
    for (size_t i = 0; i < position->unfinished.size / sizeof(uint64_t); i++)
        json_add(unfinished, json_count(((const uint64_t *)position->unfinished.data)[i]));
    stats_to_json(stats, json_put(draft, "figures", json_object()));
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
    json_put(output, "digest", json_digest(mark.digest));
    json_put(output, "size", json_count(mark.size));
    json_put(output, "crc", json_count(mark.crc));

    struct buffer text = {0};
    json_print(draft, &text);
    bool saved = file_put_working_file(file, checkpoints->path, buffer_span(&text), fault);
    buffer_free(&text);
    return saved;
}

bool checkpoint_exists(const char *target)
{
    char *path = path_beside(target);
    bool exists = access(path, F_OK) == 0 || (errno != ENOENT && errno != ENAMETOOLONG);
    free(path);
    return exists;
}

bool checkpoint_remove(const char *target, struct fault *fault)
{
    char *path = path_beside(target), *aside = memory_printf("%s" SUFFIX_PART, path);
    unlink(aside); /* A kill may have left it. */
    bool gone = unlink(path) == 0 || errno == ENOENT ||
                fault_fail(fault, "%s: cannot remove: %s", path, strerror(errno));
    free(aside);
    free(path);
    return gone;
}
