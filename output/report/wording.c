#include "output/report/wording.h"

#include <stdio.h>

#include "output/format/text.h"

const struct definition definitions[] = {
    {"any CAA", "CAA records of any tag apply to the name."},
    {"own", "The name itself has the records."},
    {"aliased", "The records were reached through a CNAME, of the name or of an ancestor."},
    {"inherited", "The name has no records, and an ancestor's apply."},
    {"publishers", "Distinct owners of the records, where that is not the number of names."},
    {"aliases", "Those publishers that are a CNAME for someone else's records."},
    {"with property", "The records have the tag that governs the request, such as issuemail."},
    {"TLS only", "The records have issue but no issuemail, so any CA may issue for S/MIME."},
    {"NXDOMAIN", "Left out of the shares of domains. An address counts without a reverse name."},
    {"failed", "Nothing is known about the name. It is left out of every share of adoption."},
    {"excluded", "An owner opted out, so nothing was asked. It is in no share either."},
    {"space", "Each address counts once, under the most specific block that has it."},
    {"repeats", "A name counts once. An answer beats a failure, and a newer one an older."},
    {NULL, NULL},
};

struct percent_text percent_text(uint64_t part, uint64_t whole)
{
    struct percent_text result = {"-"};
    if (whole == 0)
        return result;
    double percent = 100.0 * (double)part / (double)whole;
    int decimals = part == 0 || part == whole ? 0 : 1;
    for (double scaled = percent; scaled > 0 && scaled < 1; decimals++)
        scaled *= 10;
    if (part < whole && percent > 99.9)
        snprintf(result.text, sizeof result.text, ">99.9%%");
    else
        snprintf(result.text, sizeof result.text, "%.*f%%", decimals, percent);
    return result;
}

const char *line_label(const struct figure_view *view, const struct line *line)
{
    static const char *const outcome_labels[OUTCOME_COUNT] = {
        [OUTCOME_OWN] = "own CAA",
        [OUTCOME_ALIASED] = "aliased CAA",
        [OUTCOME_INHERITED] = "inherited CAA",
        [OUTCOME_NO_CAA] = "exists, no CAA",
        [OUTCOME_NXDOMAIN_COVERED] = "NXDOMAIN, CAA above it",
        [OUTCOME_NXDOMAIN] = "NXDOMAIN, none above it",
        [OUTCOME_FAILED] = "look-up failed",
        [OUTCOME_EXCLUDED] = "excluded",
    };
    static const char *const combination_labels[COMBINATION_COUNT] = {
        [COMBINATION_ANY_TLS] = "issue or issuewild",
        [COMBINATION_TLS_ONLY] = "TLS only, S/MIME open",
    };
    size_t outcome = vocabulary_find(&outcome_words, span_of(line->word));
    size_t combination = vocabulary_find(&combination_words, span_of(line->word));
    if (view->topic == TOPIC_OUTCOMES && outcome < OUTCOME_COUNT)
        return outcome_labels[outcome];
    if (view->topic == TOPIC_COMBINATIONS && combination < COMBINATION_COUNT)
        return combination_labels[combination];
    return line->word;
}

uint64_t line_with_caa(const struct line *line)
{
    return line->counts[COLUMN_OWN] + line->counts[COLUMN_ALIASED] + line->counts[COLUMN_INHERITED];
}

/* Returns a bit for each column. Omits publishers where they equal the number of names. */
static unsigned columns_to_show(const struct figure_view *view, size_t line_count)
{
    for (const struct line *line = view->figure->lines; line_count-- > 0; line++)
        if (line->counts[COLUMN_PUBLISHERS] != line->counts[COLUMN_TOTAL])
            return view->spec->columns;
    return view->spec->columns & ~(1U << COLUMN_PUBLISHERS | 1U << COLUMN_ALIAS_PUBLISHERS);
}

static void add_headings(const struct figure_view *view, unsigned columns, struct grid *grid)
{
    static const char *const headings[COLUMN_COUNT] = {
        [COLUMN_OWN] = "own",
        [COLUMN_ALIASED] = "aliased",
        [COLUMN_INHERITED] = "inherited",
        [COLUMN_WITH_PROPERTY] = "with property",
        [COLUMN_PUBLISHERS] = "publishers",
        [COLUMN_ALIAS_PUBLISHERS] = "aliases",
        [COLUMN_FAILED] = "failed",
    };
    grid_printf(grid, "%s\t%s\tshare", view->spec->heading, view->unit);
    if (view->spec->shows_caa_share)
        grid_printf(grid, "with %s", view->compared);
    for (enum figure_column column = COLUMN_TOTAL + 1; column < COLUMN_COUNT; column++)
        if (columns & 1U << column)
            grid_add(grid, headings[column]);
    grid_end_row(grid);
}

static void add_line(const struct figure_view *view, const struct line *line, unsigned columns,
                     struct grid *grid)
{
    uint64_t total = line->counts[COLUMN_TOTAL];
    grid_add(grid, line_label(view, line));
    grid_add(grid, count_text(total).text);
    grid_add(grid, percent_text(total, view->total).text);
    if (view->spec->shows_caa_share)
        grid_add(grid, percent_text(line_with_caa(line), total).text);
    for (enum figure_column column = COLUMN_TOTAL + 1; column < COLUMN_COUNT; column++)
        if (columns & 1U << column)
            grid_add(grid, count_text(line->counts[column]).text);
    grid_end_row(grid);
}

void tabulate_figure(const struct figure_view *view, size_t most, struct grid *grid)
{
    size_t shown = view->figure->count < most ? view->figure->count : most;
    buffer_printf(&grid->caption, "%s, of %s %s", view->title, count_text(view->total).text,
                  view->of);
    unsigned columns = columns_to_show(view, shown);
    add_headings(view, columns, grid);
    for (size_t i = 0; i < shown; i++)
        add_line(view, &view->figure->lines[i], columns, grid);
    grid->rows_left_out = view->figure->distinct - shown;
}

static void describe_time(const char *lead, time_t time, struct buffer *out)
{
    struct tm parts = {0};
    char text[32] = "";
    strftime(text, sizeof text, "%Y-%m-%d %H:%M", gmtime_r(&time, &parts));
    buffer_printf(out, "%s%s", lead, text);
}

/* A sentence about `count` things, unless there are none. */
static void describe_if_any(const char *lead, uint64_t count, const char *noun, const char *end,
                            struct buffer *out)
{
    if (count == 0)
        return;
    buffer_put_string(out, lead);
    text_put_count(out, count, noun);
    buffer_put_string(out, end);
}

void describe_scope(const struct report *report, struct buffer *out)
{
    text_put_count(out, report_names(report, SECTION_ALL), "distinct name");
    buffer_put_string(out, " in ");
    text_put_count(out, report->rows, "row");
    if (report->first_checked_at > 0) {
        describe_time(", looked up from ", report->first_checked_at, out);
        describe_time(" to ", report->last_checked_at, out);
        buffer_put_string(out, " UTC");
    }
    buffer_put_char(out, '.');
    describe_if_any(" Only a panel of ", report->tally.panel_names, "name", " counts.", out);
    describe_if_any(" That leaves out ", report->tally.off_panel, "row", ".", out);
    describe_if_any(" Another pass replaced ", report->tally.replaced, "row", ".", out);
    describe_if_any(" Answers differed for ", report->conflicts, "name", "; the newest counts.",
                    out);
    describe_if_any(" Not corroborated by other perspectives: ", report->uncorroborated, "name",
                    ", counted by the primary's answer.", out);
}

static void describe_names_left_out(const struct report *report, size_t section, struct buffer *out)
{
    text_put_count(out, report_outcome(report, section, OUTCOME_FAILED), "failed look-up");
    describe_if_any(", ", report_outcome(report, section, OUTCOME_EXCLUDED), "excluded name", "",
                    out);
    uint64_t absent = report_outcome(report, section, OUTCOME_NXDOMAIN) +
                      report_outcome(report, section, OUTCOME_NXDOMAIN_COVERED);
    if (!section_specs[section].base_has_nxdomain)
        buffer_printf(out, " and %s NXDOMAIN", count_text(absent).text);
}

void describe_adoption(const struct report *report, size_t section, enum topic topic,
                       struct buffer *out)
{
    struct figure_view tags = report_view(report, section, topic);
    struct span tag = caa_tag_name(section_specs[section].tag);
    uint64_t count = figure_count(tags.figure, tag, COLUMN_TOTAL);
    uint64_t publishers = figure_count(tags.figure, tag, COLUMN_PUBLISHERS);
    buffer_printf(out, "%s covers %s of the %s %s", tag.data, count_text(count).text,
                  count_text(tags.total).text, tags.of);
    describe_if_any(", and has ", publishers != count ? publishers : 0, "publisher", "", out);
    buffer_printf(out, ". Any CAA covers %s. %s out: ", count_text(tags.with_caa).text,
                  topic == TOPIC_MAIL_TAGS ? "Also left" : "Left");
    if (topic == TOPIC_TAGS)
        describe_names_left_out(report, section, out);
    else if (topic == TOPIC_MAIL_TAGS)
        text_put_count(out,
                       figure_count(&report->figures[section][TOPIC_MAIL],
                                    mail_words.names[MAIL_ERROR], COLUMN_TOTAL),
                       "failed MX look-up");
    else
        buffer_printf(out, "%s in failed or excluded blocks",
                      count_text(report->space[topic].failed + report->space[topic].excluded).text);
    buffer_put_char(out, '.');
}

static bool describe_missing(const struct report *report, struct buffer *out)
{
    enum { SHARDS_NAMED = 10 };
    const struct shard_check *check = &report->shards;
    struct span words = buffer_span(&check->missing), word;
    uint64_t count = check->missing_count, named = 0;
    for (; named < count && named < SHARDS_NAMED && span_split(&words, ' ', &word); named++)
        buffer_printf(out, "%s%.*s",
                      named > 0   ? ", "
                      : count > 1 ? "shards "
                                  : "shard ",
                      SPAN_ARG(word));
    if (count > named)
        buffer_printf(out, " and %s more", count_text(count - named).text);
    if (count > 0)
        buffer_printf(out, " %s missing%s", count > 1 ? "are" : "is",
                      report->tally.added > check->rows_written ? ", or came without a summary"
                                                                : "");
    if (report->tally.added < check->rows_written) {
        buffer_printf(out, "%sthe summaries count ", count > 0 ? "; " : "");
        text_put_count(out, check->rows_written, "row");
        buffer_printf(out, ", and the results have %s", count_text(report->tally.added).text);
    } else if (count == 0 && !report_is_complete(report)) {
        buffer_printf(out, "the results have only %s of the scan's first ",
                      count_text(report->tally.added - report->tally.replaced).text);
        text_put_count(out, check->last_row, "row");
    }
    return !report_is_complete(report);
}

/* Every large scan has a few names below a failed ancestor. Warn only of 10 or more, or 1%. */
static bool describe_failed_ancestors(const struct report *report, struct buffer *out)
{
    enum { MANY = 10, ONE_IN = 100 };
    bool said = false;
    for (size_t section = 0; section < SECTION_ALL; section++) {
        const struct figure *ancestors = &report->figures[section][TOPIC_FAILED_ANCESTORS];
        uint64_t names = ancestors->count > 0 ? ancestors->lines->counts[COLUMN_TOTAL] : 0;
        if (names == 0 || (names < MANY && names * ONE_IN < report_names(report, section)))
            continue;
        buffer_printf(out, "the ancestor %s failed for %s of the %s", ancestors->lines->word,
                      count_text(names).text, section_specs[section].unit);
        describe_if_any(", and ", ancestors->distinct - 1, "other ancestor", " for more", out);
        buffer_put_string(out, "; ");
        said = true;
    }
    if (said)
        buffer_put_string(out, "only names with records below it could answer, so adoption there "
                               "is overstated");
    return said;
}

const struct report_warning report_warnings[] = {
    {describe_missing, "give report every shard's results and summary"},
    {describe_failed_ancestors, "fill the gaps with scan --retry"},
    {NULL, NULL},
};
