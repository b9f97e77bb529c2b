#include "parsers/list/watch.h"

/* Large, and seldom a host's name. */
static const char top_level_domains[] = "com org net edu gov au br cn de fr jp nl pl ru uk";

static const char turn_around[] = "they are checked as they stand, so turn them around first";

static void count_order(struct watch *watch, struct span name)
{
    const char *dot = memrchr(name.data, '.', name.size);
    if (!dot)
        return;
    struct span last = span_skip(name, (size_t)(dot + 1 - name.data));
    if (last.size == 2 || text_is_among(last, top_level_domains))
        watch->forward++;
    else
        watch->reversed += text_is_among(span_head(name, text_until(name, ".")), top_level_domains);
}

static void warn(const struct watch *watch, const struct source *source)
{
    if (2 * watch->invalid > watch->entries)
        source_notify(source, true,
                      "%zu of the first %zu rows are invalid (%s); if the file is misread, give "
                      "--column or --input-format, or cut the identifiers out of it first",
                      watch->invalid, watch->entries, watch->problem);
    if (watch->reversed > watch->forward && 4 * watch->reversed > watch->entries)
        source_notify(source, true, "the names seem to be reversed, as in com.example; %s",
                      turn_around);
}

void watch_add(struct watch *watch, const struct source *source,
               const struct identifier *identifier)
{
    if (identifier->kind == KIND_INVALID) {
        watch->invalid++;
        watch->problem = identifier->problem;
    } else if (identifier->kind == KIND_DOMAIN) {
        count_order(watch, identifier_name(identifier));
    }
    if (++watch->entries == WATCHED_ENTRIES)
        warn(watch, source);
}

void watch_finish(const struct watch *watch, const struct source *source)
{
    if (watch->entries < WATCHED_ENTRIES)
        warn(watch, source);
}

void watch_heading(const struct source *source, struct span heading)
{
    for (struct span rest = heading; rest.size > 0;) {
        struct span word = span_head(rest, text_until(rest, "_-. "));
        rest = span_skip(rest, word.size + (word.size < rest.size));
        if (text_is_among(word, "rev reversed surt")) {
            source_notify(source, true,
                          "column \"%.*s\" seems to hold reversed names, as in com.example; %s",
                          SPAN_ARG(text_excerpt(heading)), turn_around);
            return;
        }
    }
}
