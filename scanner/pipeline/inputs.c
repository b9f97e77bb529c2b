#include "scanner/pipeline/inputs.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "output/format/json_values.h"
#include "parsers/base/memory.h"
#include "parsers/cert/export.h"

static bool is_standard(const struct input_file *input)
{
    return strcmp(input->path, "-") == 0;
}

static bool fail(const struct input_file *input, struct fault *fault)
{
    return fault_fail(fault, "%s: %s", source_name_of(input->path), strerror(errno));
}

static bool look_at(const struct input_file *input, struct stat *status)
{
    return is_standard(input) ? fstat(STDIN_FILENO, status) == 0
                              : stat(input->path, status) == 0 && access(input->path, R_OK) == 0;
}

static bool has_changed(const struct input_file *input)
{
    struct stat now;
    return !look_at(input, &now) || now.st_size != input->status.st_size ||
           memcmp(&now.st_ctim, &input->status.st_ctim, sizeof now.st_ctim) != 0;
}

bool inputs_add(struct input_files *inputs, const char *path, struct console *console,
                struct fault *fault)
{
    struct input_file input = {.path = path};
    if (!look_at(&input, &input.status))
        return fail(&input, fault);
    if (S_ISDIR(input.status.st_mode))
        return fault_fail(fault, "%s: is a folder; name the files in it",
                          source_name_of(input.path));
    if (is_standard(&input) && isatty(STDIN_FILENO))
        console_note(console, "reading from the terminal; end with Ctrl-D");
    if (!S_ISREG(input.status.st_mode))
        inputs->stream = source_name_of(input.path);
    else if (is_standard(&input) && (input.start = lseek(STDIN_FILENO, 0, SEEK_CUR)) < 0)
        return fail(&input, fault);
    inputs->size += (uint64_t)(input.status.st_size - input.start);
    ARRAY_APPEND(inputs->items, inputs->count, input);
    return true;
}

void inputs_free(struct input_files *inputs)
{
    for (size_t i = 0; i < inputs->count; i++)
        digest_destroy(inputs->items[i].digest);
    free(inputs->items);
    *inputs = (struct input_files){0};
}

static bool digest_whole(struct input_file *input, struct fault *fault)
{
    int fd = is_standard(input) ? STDIN_FILENO : open(input->path, O_RDONLY | O_CLOEXEC);
    input->is_digested =
        (fd >= 0 && digest_add_file(input->digest, fd, input->start, UINT64_MAX)) ||
        fail(input, fault);
    if (fd >= 0 && !is_standard(input))
        close(fd);
    return input->is_digested;
}

bool inputs_digest(struct input_files *inputs, bool with_sha256, struct fault *fault)
{
    for (size_t i = 0; i < inputs->count; i++) {
        struct input_file *input = &inputs->items[i];
        if (input->digest)
            continue;
        input->digest = digest_create(with_sha256);
        if (S_ISREG(input->status.st_mode) && !digest_whole(input, fault))
            return false;
    }
    return true;
}

bool inputs_renew_digest(struct input_files *inputs, size_t index, struct fault *fault)
{
    struct input_file *input = index < inputs->count ? &inputs->items[index] : NULL;
    if (!input || !input->digest || !S_ISREG(input->status.st_mode) || !has_changed(input))
        return true;
    digest_destroy(input->digest);
    input->digest = digest_create(true);
    return digest_whole(input, fault);
}

void input_digest_bytes(struct input_file *input, struct span bytes)
{
    if (!input->digest || input->is_digested)
        return;
    digest_add(input->digest, bytes);
    input->is_digested = bytes.size == 0;
}

bool inputs_rewind(const struct input_files *inputs, struct fault *fault)
{
    for (size_t i = 0; i < inputs->count; i++) {
        const struct input_file *input = &inputs->items[i];
        if (is_standard(input) && S_ISREG(input->status.st_mode))
            return lseek(STDIN_FILENO, input->start, SEEK_SET) >= 0 || fail(input, fault);
    }
    return true;
}

bool inputs_have_changed(const struct input_files *inputs)
{
    for (size_t i = 0; i < inputs->count; i++)
        if (has_changed(&inputs->items[i]))
            return true;
    return false;
}

json_t *inputs_to_json(const struct input_files *inputs)
{
    json_t *list = json_array();
    for (size_t i = 0; i < inputs->count; i++) {
        const struct input_file *input = &inputs->items[i];
        json_add(list, digest_to_json(input->is_digested ? input->digest : NULL, input->path));
    }
    return list;
}

bool inputs_check(const struct string_list *paths, const struct input_settings *settings,
                  bool are_exports, struct fault *fault)
{
    struct input_settings dry = *settings;
    dry.is_dry_run = true;
    for (size_t i = 0; i < paths->count; i++) {
        struct input_file input = {.path = paths->items[i]};
        struct fault found = {0};
        if (!look_at(&input, &input.status) || !S_ISREG(input.status.st_mode))
            continue;
        input.start = is_standard(&input) ? lseek(STDIN_FILENO, 0, SEEK_CUR) : 0;
        if (are_exports)
            export_read(input.path, &dry, NULL, NULL, NULL, &found);
        else
            input_read(input.path, &dry, NULL, NULL, NULL, &found);
        if (is_standard(&input) && lseek(STDIN_FILENO, input.start, SEEK_SET) < 0)
            return fail(&input, fault);
        if (found.kind == FAULT_USAGE)
            return fault_usage(fault, "%s", found.message);
    }
    return true;
}
