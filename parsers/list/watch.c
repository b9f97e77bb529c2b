#include "parsers/list/watch.h"

#include <inttypes.h>

#include "parsers/identifier/block.h"
#include "parsers/list/cell.h"

/* Large, and seldom a host's name. */
static const char top_level_domains[] = "com org net edu gov au br cn de fr jp nl pl ru uk";

static const char turn_around[] = "they are checked as they stand, so turn them around first";

static void count_domain(struct watch *watch, struct span name)
{
    struct span rest = name, last = text_take_last_label(&rest);
    watch->labels += !rest.data;
    watch->hex_words += name.size == 32 && text_is_made_of(name, "0123456789abcdef");
    watch->blocks += block_is_in_reverse_tree(name);
    if (!rest.data)
        return;
    if (last.size == 2 || text_is_among(last, top_level_domains))
        watch->forward++;
    else
        watch->reversed += text_is_among(text_before(name, "."), top_level_domains);
}

void watch_blocks(struct watch *watch, const char *sign)
{
    if (is_first_time(&watch->warned_of_blocks))
        source_warn(watch->source, "%s; to check them as blocks of addresses, use scan --prefixes",
                    sign);
}

static void judge_entries(struct watch *watch)
{
    if (watch->prefixes && 2 * watch->addresses > watch->entries)
        source_warn(
            watch->source,
            "most of the first rows are single addresses; if they start blocks, put each one's prefix length in the next column");
    if (4 * watch->hex_words > watch->entries)
        source_warn(
            watch->source,
            "words of 32 hex digits are checked as domains; if they are IPv6 addresses, put a colon after each four digits");
    /* Nearly any word is a valid label, so a few of those do not speak for the file. */
    if (4 * watch->blocks > watch->entries)
        watch_blocks(watch, "many of the first rows are prefixes, ranges or reverse names");
    else if (2 * watch->invalid > watch->entries - watch->labels &&
             4 * watch->invalid > watch->entries)
        source_warn(watch->source,
                    "%zu of the first %zu rows are invalid (%s); if the file is misread, give "
                    "--column or --input-format, or cut the identifiers out of it first",
                    watch->invalid, watch->entries, watch->problem);
    if (watch->reversed > watch->forward && 4 * watch->reversed > watch->entries &&
        is_first_time(&watch->warned_of_order))
        source_warn(watch->source, "the names seem to be reversed, as in com.example; %s",
                    turn_around);
}

void watch_add(struct watch *watch, const struct identifier *identifier, struct span text)
{
    if (identifier->kind == KIND_INVALID) {
        watch->invalid++;
        watch->problem = identifier->problem;
        watch->blocks += !watch->prefixes && !watch->expand_cidr && cell_is_block(text);
    } else if (identifier->kind == KIND_DOMAIN) {
        count_domain(watch, identifier_name(identifier));
    }
    watch->addresses += identifier->kind == KIND_IP;
    if (++watch->entries == WATCHED_ENTRIES)
        judge_entries(watch);
}

void watch_finish(struct watch *watch)
{
    if (watch->entries < WATCHED_ENTRIES)
        judge_entries(watch);
}

void watch_heading(struct watch *watch, struct span heading)
{
    for (struct span rest = heading, word; text_split(&rest, "_-. ", &word);)
        if (text_is_among(word, "rev reversed surt") && is_first_time(&watch->warned_of_order))
            source_warn(watch->source,
                        "column \"%.*s\" seems to hold reversed names, as in com.example; %s",
                        SPAN_ARG(text_excerpt(heading)), turn_around);
}

/* A phrase may name a site or a file and still be a title. */
void watch_title(struct watch *watch, const struct record *title)
{
    struct span text = text_trim(title->text);
    bool is_like_a_row =
        cell_mentions_mailbox(text) ||
        (!span_has(text, ' ') && (text_has_dotted_name(text) || span_find(text, SPAN("::"))));
    if (is_like_a_row && is_first_time(&watch->warned_of_title))
        source_warn(watch->source,
                    "line %" PRIu64 " is skipped as a title, though it seems to hold an "
                    "identifier; if it is a row, move it below the first one",
                    title->line);
}

void watch_several(struct watch *watch, struct span text)
{
    if (text_is_among(text_before(text, " \t"), "0.0.0.0 127.0.0.1") &&
        is_first_time(&watch->warned_of_hosts))
        source_warn(watch->source,
                    "\"%.*s\" looks like a line of a hosts file, and its address is checked too; "
                    "for the names alone, give --column 2",
                    SPAN_ARG(text_excerpt(text)));
}

void watch_late_column(struct watch *watch, const struct cell_type *type, struct span heading)
{
    if (is_first_time(&watch->warned_of_column))
        source_warn(watch->source,
                    "further on, column \"%.*s\" holds %s too, which are not read; to "
                    "read them, scan again with --column",
                    SPAN_ARG(text_excerpt(heading)), type ? type->plural : "identifiers");
}
