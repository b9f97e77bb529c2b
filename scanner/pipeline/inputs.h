/* A job's input files, and the digests that show later whether they are the same files. */
#pragma once

#include <sys/stat.h>

#include "output/file/digest.h"
#include "output/format/string_list.h"
#include "output/status/console.h"
#include "parsers/list/input.h"

struct input_file {
    const char *path; /* "-" is standard input. */
    struct stat status;
    off_t start;           /* Standard input may be handed over part-way. */
    struct digest *digest; /* NULL unless digests were asked for. */
    bool is_digested;      /* To its end. */
};

/* Zeroed, there are none. */
struct input_files {
    struct input_file *items;
    size_t count;
    const char *stream; /* The name of one that cannot be read twice, or NULL. */
    uint64_t size;      /* Of them all, if there is no stream. */
};

/* Adds a file, if it can be read. `path` must outlive the list. */
bool inputs_add(struct input_files *inputs, const char *path, struct console *console,
                struct fault *fault);
void inputs_free(struct input_files *inputs);

/* Reads the regular files for their digests. The others get theirs through input_digest_bytes(). */
bool inputs_digest(struct input_files *inputs, bool with_sha256, struct fault *fault);

/* Call it before an input is read: its turn may come hours after its digest was taken. */
bool inputs_renew_digest(struct input_files *inputs, size_t index, struct fault *fault);

/* Takes the next bytes of a stream, and at its end an empty span. */
void input_digest_bytes(struct input_file *input, struct span bytes);

/* Goes back to the start of standard input, if that is among them and is a regular file. */
bool inputs_rewind(const struct input_files *inputs, struct fault *fault);

/* Whether one has been written to or replaced since it was added. */
bool inputs_have_changed(const struct input_files *inputs);

/* For the summary: the path, size and SHA-256 of each. */
json_t *inputs_to_json(const struct input_files *inputs);

/* Gives each regular file among `paths` a dry run, so that an ambiguous one is refused before the
 * first query. `are_exports` tells certificates from lists. Other faults are left to the job. */
bool inputs_check(const struct string_list *paths, const struct input_settings *settings,
                  bool are_exports, struct fault *fault);
