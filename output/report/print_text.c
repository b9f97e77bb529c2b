/* The report for a terminal. */
#include "output/report/comparison.h"
#include "output/report/wording.h"

enum { LINES_SHOWN = 10, PARAGRAPH_WIDTH = 80 };

/* Takes from `text` as many words as fit in a line; all of it if none does. */
static struct span take_line(struct span *text)
{
    const char *space =
        text->size > PARAGRAPH_WIDTH ? memrchr(text->data, ' ', PARAGRAPH_WIDTH + 1) : NULL;
    struct span taken = space ? span_head(*text, (size_t)(space - text->data)) : *text;
    *text = span_skip(*text, taken.size + (space != NULL));
    return taken;
}

/* Frees `text`. */
static void print_paragraph(struct buffer *text, struct buffer *out)
{
    for (struct span rest = buffer_span(text); rest.size > 0;) {
        buffer_put(out, take_line(&rest));
        buffer_put_char(out, '\n');
    }
    buffer_free(text);
}

static void print_heading(const char *title, struct buffer *out)
{
    buffer_printf(out, "\n%s\n", title);
    for (size_t i = 0; i < strlen(title); i++)
        buffer_put_char(out, '=');
    buffer_put_char(out, '\n');
}

static void print_figures(const struct report *report, size_t section, bool leading,
                          struct buffer *out)
{
    for (enum topic topic = 0; topic < TOPIC_COUNT; topic++) {
        if (topic_comes_first(section, topic) != leading || !report_shows(report, section, topic))
            continue;
        struct figure_view view = report_view(report, section, topic);
        struct grid grid = {0};
        tabulate_figure(&view, LINES_SHOWN, &grid);
        grid_print_text(&grid, out);
        grid_free(&grid);
    }
}

static void print_section(const struct report *report, size_t section, struct buffer *out)
{
    struct buffer text = {0};
    print_heading(section_specs[section].title, out);
    for (enum topic topic = 0; topic <= TOPIC_MAIL_TAGS; topic++) {
        if (report_shows_adoption(report, section, topic))
            describe_adoption(report, section, topic, &text);
        print_paragraph(&text, out);
    }

    for (enum breakdown_kind kind = 0; kind < BREAKDOWN_COUNT; kind++) {
        struct grid grid = {0};
        if (comparison_tabulate(report, kind, section, &grid))
            grid_print_text(&grid, out);
        grid_free(&grid);
    }
    print_figures(report, section, true, out);
    print_figures(report, section, false, out);
}

void report_print_text(const struct report *report, struct buffer *out)
{
    struct buffer text = {0};
    buffer_put_string(out, "CAA adoption\n");
    describe_scope(report, &text);
    print_paragraph(&text, out);
    for (const struct report_warning *warning = report_warnings; warning->describe; warning++) {
        buffer_put_string(&text, "Warning: ");
        if (warning->describe(report, &text))
            buffer_put_char(&text, '.');
        else
            text.size = 0;
        print_paragraph(&text, out);
    }
    if (report->rows == 0)
        return;
    for (size_t section = 0; section < SECTION_COUNT; section++)
        if (report_shows_section(report, section))
            print_section(report, section, out);
    print_heading("Terms", out);
    for (const struct definition *definition = definitions; definition->term; definition++)
        buffer_printf(out, "  %-14s %s\n", definition->term, definition->meaning);
}
