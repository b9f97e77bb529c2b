#include "scanner/dns/perspective.h"

#include "parsers/base/memory.h"
#include "parsers/base/text.h"
#include "parsers/dns/name.h"

struct perspective_file {
    struct perspective_list *list;
    const char *path;
    const struct address_list *primary;
    struct fault *fault;
};

static const char *rir_named(struct span name)
{
    static const char *const rirs[] = {"AFRINIC", "APNIC", "ARIN", "LACNIC", "RIPE"};
    for (size_t i = 0; i < COUNT_OF(rirs); i++)
        if (span_equal_nocase(name, span_of(rirs[i])))
            return rirs[i];
    return NULL;
}

/* Returns what is wrong, or NULL. */
static const char *read_line(const struct perspective_file *file, struct span line,
                             struct perspective *added)
{
    struct span id = text_take_word(&line);
    if (id.size >= sizeof added->id || !name_is_plain(id))
        return "an ID has up to 31 letters, digits, '-', '_' and '.'";
    memcpy(added->id, id.data, id.size);
    if (!(added->rir = rir_named(text_take_word(&line))))
        return "the second word must be AFRINIC, APNIC, ARIN, LACNIC or RIPE";
    if (!address_read(&added->resolver, line))
        return "the third word must be the last, and a resolver such as tls://192.0.2.53#fra.ca.example";
    for (size_t i = 0; i < file->primary->count; i++)
        if (address_is_same(&file->primary->items[i], &added->resolver))
            return "that is a resolver of the primary perspective";
    for (size_t i = 0; i < file->list->count; i++) {
        if (span_equal_nocase(id, span_of(file->list->items[i].id)))
            return "an earlier line has that ID";
        if (address_is_same(&file->list->items[i].resolver, &added->resolver))
            return "an earlier line has that resolver, and one cannot be two perspectives";
    }
    return file->list->count == PERSPECTIVES_MAX ? "there can be at most 32 perspectives" : NULL;
}

static void add_line(void *context, struct span line, size_t number)
{
    const struct perspective_file *file = context;
    struct perspective_list *list = file->list;
    struct perspective added = {0};
    const char *problem = read_line(file, line, &added);
    if (problem) {
        fault_usage(file->fault, "%s, line %zu: \"%.*s\": %s", file->path, number,
                    SPAN_ARG(text_excerpt(line)), problem);
        return;
    }
    ARRAY_APPEND(list->items, list->count, added);
}

bool perspective_list_read(struct perspective_list *list, const char *path,
                           const struct address_list *primary, struct fault *fault)
{
    struct perspective_file file = {.list = list, .path = path, .primary = primary, .fault = fault};
    return address_file_read(path, add_line, &file, fault) &&
           (perspectives_make_quorum(list, UINT32_MAX) ||
            fault_usage(
                fault,
                "%s: a quorum needs at least two remote perspectives, in the regions of two RIRs; put ID RIR RESOLVER on each line",
                path));
}

bool perspectives_make_quorum(const struct perspective_list *list, uint32_t set)
{
    size_t missing = 0;
    const char *first_rir = NULL;
    bool two_rirs = false;
    for (size_t i = 0; i < list->count; i++) {
        if (!(set >> i & 1))
            missing++;
        else if (!first_rir)
            first_rir = list->items[i].rir;
        else
            two_rirs |= list->items[i].rir != first_rir;
    }
    return two_rirs && missing <= (list->count >= 6 ? 2U : 1U);
}
