/* The report for a terminal. */
#include "output/format/text.h"
#include "output/report/wording.h"

enum { LINES_SHOWN = 10, PARAGRAPH_WIDTH = 80 };

/* Uses `text` up. */
static void print_paragraph(struct buffer *text, struct buffer *out)
{
    for (struct span rest = buffer_span(text); rest.size > 0;) {
        buffer_put(out, take_wrapped(&rest, PARAGRAPH_WIDTH));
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

/* The headings are row 0. */
static struct cells cells_of_row(const struct view *view, size_t row)
{
    return row == 0 ? heading_cells(view) : line_cells(view, &view->figure->lines[row - 1]);
}

static void print_figure(const struct view *view, struct buffer *out)
{
    size_t shown = view->figure->count < LINES_SHOWN ? view->figure->count : LINES_SHOWN;
    int label_width = 0, widths[CELLS_MAX] = {0};
    for (size_t row = 0; row <= shown; row++) {
        struct cells cells = cells_of_row(view, row);
        if ((int)strlen(cells.label) > label_width)
            label_width = (int)strlen(cells.label);
        for (size_t i = 0; i < cells.count; i++)
            if ((int)strlen(cells.texts[i]) > widths[i])
                widths[i] = (int)strlen(cells.texts[i]);
    }

    buffer_printf(out, "\n%s, of %s %s\n", view->title, count_text(view->total).text, view->of);
    for (size_t row = 0; row <= shown; row++) {
        struct cells cells = cells_of_row(view, row);
        buffer_printf(out, "  %-*s", label_width, cells.label);
        for (size_t i = 0; i < cells.count; i++)
            buffer_printf(out, "  %*s", widths[i], cells.texts[i]);
        buffer_put_char(out, '\n');
    }
    if (view->figure->distinct > shown)
        buffer_printf(out, "  and %s more\n", count_text(view->figure->distinct - shown).text);
}

static void print_section(const struct report *report, size_t section, struct buffer *out)
{
    struct buffer text = {0};
    print_heading(section_specs[section].title, out);
    if (section_specs[section].subject != TAG_UNKNOWN)
        say_adoption(report, section, &text);
    print_paragraph(&text, out);
    for (enum topic topic = 0; topic < TOPIC_COUNT; topic++) {
        struct view view = report_view(report, section, topic);
        if (report_shows(report, section, topic))
            print_figure(&view, out);
    }
}

void report_print_text(const struct report *report, struct buffer *out)
{
    struct buffer text = {0};
    buffer_put_string(out, "CAA adoption\n");
    say_scope(report, &text);
    print_paragraph(&text, out);
    if (report->rows == 0)
        return;
    for (size_t section = 0; section < SECTION_COUNT; section++)
        if (report_shows_section(report, section))
            print_section(report, section, out);
    print_heading("Terms", out);
    for (const struct definition *definition = definitions; definition->term; definition++)
        buffer_printf(out, "  %-14s %s\n", definition->term, definition->meaning);
}
