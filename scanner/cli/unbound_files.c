#include "scanner/cli/unbound_files.h"

#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "output/file/path.h"
#include "parsers/base/memory.h"
#include "parsers/base/text.h"

#define SPACE " \t\r\n"

enum keyword { KEYWORD_OTHER, KEYWORD_INCLUDE, KEYWORD_FILE, KEYWORD_DIRECTORY };

/* The next keyword or value, without its quotes. None at a comment and at the end. */
static struct span take_word(struct span *line)
{
    *line = span_skip(*line, text_while(*line, SPACE));
    if (line->size == 0 || line->data[0] == '#')
        return SPAN_NONE;
    struct span word;
    char quote = line->data[0];
    if (quote == '"' || quote == '\'') {
        *line = span_skip(*line, 1);
        return span_split(line, quote, &word) ? word : SPAN_NONE;
    }
    size_t size = text_until(*line, SPACE), colon = text_until(*line, ":");
    word = span_head(*line, colon < size ? colon + 1 : size);
    *line = span_skip(*line, word.size);
    return word;
}

/* Each name once, so that settings which include themselves come to an end. */
static void add_matches(struct options *options, struct span pattern, struct string_list *list)
{
    char *text = memory_printf("%.*s", SPAN_ARG(pattern));
    glob_t found = {0};
    size_t count = glob(text, GLOB_BRACE | GLOB_TILDE, NULL, &found) == 0 ? found.gl_pathc : 0;
    for (size_t i = 0; i < count; i++) {
        if (string_list_has(list, span_of(found.gl_pathv[i])))
            continue;
        char *path = memory_printf("%s", found.gl_pathv[i]);
        string_list_add(&options->owned, path);
        string_list_add(list, path);
    }
    globfree(&found);
    free(text);
}

/* libunbound moves the whole process there, and the job's own paths would then name other files. */
static void check_directory(struct span folder, const char *settings, struct fault *fault)
{
    char *path = memory_printf("%.*s", SPAN_ARG(folder));
    if (folder.size > 0 && !path_is_same(path, "."))
        fault_usage(
            fault,
            "%s: \"directory:\" would move caascan to %s; remove it, and name files by their full paths",
            settings, path);
    free(path);
}

static enum keyword keyword_of(struct span word)
{
    if (text_is_among(word, "include: include-toplevel:"))
        return KEYWORD_INCLUDE;
    if (text_is_among(word, "zonefile: root-hints: trust-anchor-file: auto-trust-anchor-file: "
                            "trusted-keys-file: tls-cert-bundle:"))
        return KEYWORD_FILE;
    return span_is(word, "directory:") ? KEYWORD_DIRECTORY : KEYWORD_OTHER;
}

static void read_settings(struct options *options, const char *path, struct string_list *settings,
                          struct fault *fault)
{
    struct stat status;
    FILE *file = stat(path, &status) == 0 && S_ISREG(status.st_mode) ? fopen(path, "re") : NULL;
    if (!file)
        return;
    char *text = NULL;
    size_t capacity = 0;
    enum keyword before = KEYWORD_OTHER;
    for (ssize_t size; (size = getline(&text, &capacity, file)) > 0;) {
        struct span line = {text, (size_t)size};
        for (struct span word; (word = take_word(&line)).data; before = keyword_of(word)) {
            if (before == KEYWORD_INCLUDE)
                add_matches(options, word, settings);
            else if (before == KEYWORD_FILE)
                add_matches(options, word, &options->job.files_read);
            else if (before == KEYWORD_DIRECTORY)
                check_directory(word, path, fault);
        }
    }
    free(text);
    (void)fclose(file);
}

void unbound_files_add(struct options *options, const char *path, struct fault *fault)
{
    struct string_list settings = {0};
    string_list_add(&settings, path);
    for (size_t i = 0; i < settings.count; i++) {
        string_list_add(&options->job.files_read, settings.items[i]);
        read_settings(options, settings.items[i], &settings, fault);
    }
    free((void *)settings.items);
}
