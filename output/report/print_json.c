/* The report for programs. Its keys are part of the product's interface: add, never rename. */
#include "output/format/json_values.h"
#include "output/report/topics.h"

/* Adds each word of the figure to `object`, with its count in `column`. */
static json_t *put_counts(json_t *object, const struct figure *figure, enum figure_column column)
{
    for (size_t i = 0; i < figure->count; i++)
        json_put(object, figure->lines[i].word, json_count(figure->lines[i].counts[column]));
    return object;
}

static json_t *every_tag(const struct figure *figures, enum figure_column column)
{
    json_t *known = put_counts(json_object(), &figures[TOPIC_TAGS], column);
    return put_counts(known, &figures[TOPIC_UNKNOWN_TAGS], column);
}

static json_t *figure_json(const struct report *report, const struct figure_view *view)
{
    json_t *figure = json_object();
    json_put(figure, "unit", json_string(view->unit));
    json_put(figure, "denominator", json_count(view->total));
    json_put(figure, "of", json_string(view->of));
    if (view->topic <= TOPIC_MAIL_TAGS)
        json_put(figure, "any_caa", json_count(view->with_caa));
    if (view->topic <= TOPIC_SPACE_IPV6) {
        json_put(figure, "failed", json_count(report->space[view->topic].failed));
        json_put(figure, "excluded", json_count(report->space[view->topic].excluded));
    }
    json_put(figure, "distinct", json_count(view->figure->distinct));
    json_t *lines = json_put(figure, "values", json_object());
    for (size_t i = 0; i < view->figure->count; i++) {
        const struct line *line = &view->figure->lines[i];
        json_t *counts = json_put(lines, line->word, json_object());
        for (enum figure_column column = 0; column < COLUMN_COUNT; column++)
            if (view->spec->columns & 1U << column)
                json_put(counts, column_words.names[column].data, json_count(line->counts[column]));
    }
    return figure;
}

static json_t *section_json(const struct report *report, size_t section)
{
    json_t *object = json_object();
    json_put(object, "names", json_count(report_names(report, section)));
    for (enum topic topic = 0; topic < TOPIC_COUNT; topic++) {
        struct figure_view view = report_json_view(report, section, topic);
        if (section_has_topic(report, section, topic))
            json_put(object, view.spec->key, figure_json(report, &view));
    }
    if (section != SECTION_ALL) {
        struct buffer text = {0};
        sketch_print(&report->sketches[section], &text);
        json_put(object, "names_sketch", json_text(buffer_span(&text)));
        buffer_free(&text);
    }
    return object;
}

/* What a report and each of its parts have. */
static json_t *put_figures(json_t *root, const struct report *report)
{
    const struct figure *all = report->figures[SECTION_ALL];
    json_put(root, "first_checked_at", json_time(report->first_checked_at));
    json_put(root, "last_checked_at", json_time(report->last_checked_at));
    json_put(root, "rows", json_count(report->rows));
    json_put(root, "invalid_rows", json_count(report->invalid_rows));
    json_put(root, "names", json_count(report_names(report, SECTION_ALL)));
    json_put(root, "conflicting_names", json_count(report->conflicts));
    json_put(root, "not_corroborated_names", json_count(report->uncorroborated));
    json_put(root, "outcomes", put_counts(json_object(), &all[TOPIC_OUTCOMES], COLUMN_TOTAL));

    json_t *policies =
        json_put(root, "policies", put_counts(json_object(), &all[TOPIC_POLICIES], COLUMN_TOTAL));
    json_put(policies, policy_words.names[POLICY_ERROR].data,
             json_count(report_outcome(report, SECTION_ALL, OUTCOME_FAILED)));
    json_put(root, "tags", every_tag(all, COLUMN_TOTAL));
    json_put(root, "publishers", every_tag(all, COLUMN_PUBLISHERS));
    json_put(root, "combinations",
             put_counts(json_object(), &all[TOPIC_COMBINATIONS], COLUMN_TOTAL));

    json_t *sections = json_put(root, "sections", json_object());
    for (size_t section = 0; section < SECTION_COUNT; section++)
        if (section == SECTION_ALL || report_names(report, section) > 0)
            json_put(sections, section_specs[section].key, section_json(report, section));
    return root;
}

/* Each part gets this too, since `trend` may be given a part alone. */
static json_t *put_shards(json_t *root, const struct report *report)
{
    if (!report->shards.has_summaries && report_is_complete(report))
        return root;
    json_t *object = json_put(root, "shards", json_object());
    json_put(object, "complete", json_boolean(report_is_complete(report)));
    json_put(object, "rows_written",
             json_count(report->shards.has_summaries ? report->shards.rows_written
                                                     : report->shards.last_row));
    json_t *missing = json_put(object, "missing", json_array());
    struct span words = buffer_span(&report->shards.missing), word;
    while (words.size > 0 && span_split(&words, ' ', &word))
        json_add(missing, json_text(word));
    return root;
}

/* Appends `value` as it would stand `depth` levels down, and frees it. */
static void print_nested(json_t *value, int depth, struct buffer *out)
{
    struct buffer text = {0};
    json_print(value, &text);
    struct span rest = span_head(buffer_span(&text), text.size - 1), line;
    while (span_split(&rest, '\n', &line)) {
        buffer_put(out, line);
        if (rest.data)
            buffer_printf(out, "\n%*s", 2 * depth, "");
    }
    buffer_free(&text);
    json_decref(value);
}

/* A part at a time, since Jansson's values take several times the memory of their text. */
static void print_breakdown(const struct report *report, enum breakdown_kind kind,
                            struct buffer *out, struct file *file, struct fault *fault)
{
    const struct breakdown *breakdown = &report->breakdowns[kind];
    if (!breakdown->field)
        return;
    buffer_printf(out, ",\n  \"%s\": ", kind == BY_RANK ? "rank" : "by");
    print_nested(json_string(breakdown->field), 1, out);
    buffer_printf(out, ",\n  \"%s\": {", kind == BY_RANK ? "top" : "groups");
    for (size_t i = 0; i < breakdown->count; i++) {
        if (file) {
            if (fault->kind || !file_write(file, buffer_span(out), fault))
                return;
            out->size = 0;
        }
        buffer_put_string(out, i > 0 ? ",\n    " : "\n    ");
        print_nested(json_string(breakdown->parts[i].key), 2, out);
        buffer_put_string(out, ": ");
        json_t *part = put_figures(json_object(), &breakdown->parts[i].report);
        print_nested(put_shards(part, report), 2, out);
    }
    buffer_put_string(out, "\n  }");
}

void report_print_json(const struct report *report, struct buffer *out, struct file *file,
                       struct fault *fault)
{
    json_t *root = json_object();
    json_put(root, "schema", json_count(REPORT_SCHEMA));
    json_put(root, "version", json_string(CAASCAN_VERSION));
    put_figures(root, report);
    json_put(root, "replaced_rows", json_count(report->tally.replaced));
    if (report->tally.panel_names > 0) {
        json_t *panel = json_put(root, "panel", json_object());
        json_put(panel, "names", json_count(report->tally.panel_names));
        json_put(panel, "rows_left_out", json_count(report->tally.off_panel));
    }
    if (report->breakdowns[BY_VALUE].field)
        json_put(root, "distinct_values", json_count(report->breakdowns[BY_VALUE].distinct));
    print_nested(put_shards(root, report), 0, out);

    const struct span closing = SPAN("\n}");
    out->size -= closing.size;
    print_breakdown(report, BY_RANK, out, file, fault);
    print_breakdown(report, BY_VALUE, out, file, fault);
    buffer_put(out, closing);
    buffer_put_char(out, '\n');
}
