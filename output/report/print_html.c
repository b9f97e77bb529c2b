/* The report as one page. It needs no script and loads nothing, and its policy forbids both. */
#include "output/format/text.h"
#include "output/report/chart.h"
#include "output/report/markup.h"
#include "output/report/wording.h"

enum { LINES_SHOWN = 100 };

static const char page_head[] =
    "<!DOCTYPE html>\n<html lang='en'>\n<head>\n<meta charset='utf-8'>\n"
    "<meta name='viewport' content='width=device-width,initial-scale=1'>\n"
    "<meta http-equiv='Content-Security-Policy' "
    "content=\"default-src 'none'; style-src 'unsafe-inline'\">\n"
    "<title>CAA adoption</title>\n<style>\n"
    "* { box-sizing: border-box }\n"
    "body { max-width: 1560px; margin: 0 auto; padding: clamp(10px, 3vw, 40px);\n"
    "  font: 16px/1.45 Helvetica, Arial, sans-serif; color: #1c2530; background: #f4f6f8 }\n"
    "h1 { margin: .3em 0 .2em; font-size: 2.1em }\n"
    "h2 { margin: 1.7em 0 .6em; font-size: 1.5em; break-after: avoid }\n"
    "p { margin: .3em 0; color: #56616e }\n"
    "a, summary { color: #0065a0; cursor: pointer }\n"
    "nav { display: grid; gap: 16px; margin-top: 24px;\n"
    "  grid-template-columns: repeat(auto-fit, minmax(min(100%, 280px), 1fr)) }\n"
    ".figures { columns: 400px; column-gap: 16px }\n"
    "nav a, figure, dl { margin: 0; padding: clamp(12px, 2vw, 22px); background: #fff;\n"
    "  border: 1px solid #dde2e8; border-radius: 8px; break-inside: avoid }\n"
    "nav a { color: inherit; text-decoration: none }\n"
    "nav a:hover { border-color: #0072b2 }\n"
    "nav strong { margin-right: .15em; font-size: 2.6em; color: #0072b2 }\n"
    "nav h3 { margin: 0; font-size: 1em }\n"
    "nav p, figcaption { font-size: .875em }\n"
    "figure { position: relative; margin-bottom: 16px }\n"
    "svg { display: block; width: 100%; max-width: 600px }\n"
    "figcaption { display: flex; justify-content: space-between; margin-top: 10px }\n"
    /* An open table lies over its chart. If it took room, figures would jump between columns. */
    "details div { position: absolute; inset: 10px 10px 48px; overflow: auto; background: #fff }\n"
    "caption { padding-bottom: 6px; text-align: left; font-weight: 700 }\n"
    "table { width: 100%; border-collapse: collapse; font-size: .9em }\n"
    "th, td { padding: 3px 6px; border-bottom: 1px solid #edf0f3; text-align: right }\n"
    "th { vertical-align: bottom }\n"
    "tr > :first-child { min-width: 9em; padding-left: 0; text-align: left; overflow-wrap: anywhere }\n"
    "dl { display: grid; grid-template-columns: auto 1fr; gap: 6px 16px; font-size: .9em }\n"
    "dt { font-weight: 700 }\n"
    "dd { margin: 0 }\n"
    "footer { margin-top: 24px; font-size: .875em; color: #56616e }\n"
    "@media print { body { background: none } figcaption { display: none } }\n"
    "</style>\n</head>\n<body>\n<h1>CAA adoption</h1>\n";

/* Uses `text` up. */
static void print_paragraph(struct buffer *text, struct buffer *out)
{
    markup_put_element(out, "p", buffer_span(text));
    buffer_free(text);
}

static void print_headline(const struct report *report, size_t section, struct buffer *out)
{
    const struct section_spec *spec = &section_specs[section];
    struct view tags = report_view(report, section, TOPIC_TAGS);
    struct span tag = caa_tag_name(spec->subject);
    struct percent_text share =
        percent_text(figure_count(tags.figure, tag, COLUMN_TOTAL), tags.total);
    struct buffer text = {0};
    buffer_printf(out, "<a href='#%s'><h3>%s</h3>", spec->key, spec->title);
    markup_put_element(out, "strong", span_of(share.text));
    buffer_printf(out, " with %s", tag.data);
    say_adoption(report, section, &text);
    print_paragraph(&text, out);
    buffer_put_string(out, "</a>\n");
}

static void print_row(struct cells cells, const char *element, struct buffer *out)
{
    buffer_put_string(out, "<tr>");
    markup_put_element(out, element, span_of(cells.label));
    for (size_t i = 0; i < cells.count; i++)
        markup_put_element(out, element, span_of(cells.texts[i]));
    buffer_put_string(out, "</tr>\n");
}

static void print_table(const struct view *view, struct buffer *out)
{
    size_t shown = view->figure->count < LINES_SHOWN ? view->figure->count : LINES_SHOWN;
    buffer_put_string(out, "<details><summary>Table</summary><div><table>\n<caption>");
    markup_put(out, span_of(view->title));
    buffer_printf(out, ", of %s %s</caption>\n", count_text(view->total).text, view->of);
    print_row(heading_cells(view), "th", out);
    for (size_t i = 0; i < shown; i++)
        print_row(line_cells(view, &view->figure->lines[i]), "td", out);
    buffer_put_string(out, "</table>");
    if (view->figure->distinct > shown)
        buffer_printf(out, "<p>and %s more</p>", count_text(view->figure->distinct - shown).text);
    buffer_put_string(out, "</div></details>\n");
}

/* The link holds the whole file, so that saving a chart needs no script. */
static void print_download(const struct view *view, size_t section, struct buffer *out)
{
    struct buffer file = {0};
    chart_print(view, true, &file);
    buffer_printf(out, "<a download='caa-%s-%s.svg' href=\"data:image/svg+xml,",
                  section_specs[section].key, view->spec->key);
    for (size_t i = 0; i < file.size; i++) {
        if (ascii_is_alnum(file.data[i]) || span_has(SPAN("'=-.,/"), file.data[i]))
            buffer_put_char(out, file.data[i]);
        else
            buffer_printf(out, "%%%02X", (uint8_t)file.data[i]);
    }
    buffer_put_string(out, "\">Save as SVG</a>");
    buffer_free(&file);
}

static void print_section(const struct report *report, size_t section, struct buffer *out)
{
    const struct section_spec *spec = &section_specs[section];
    buffer_printf(out, "<section id='%s'>\n<h2>%s</h2>\n<div class='figures'>\n", spec->key,
                  spec->title);
    for (enum topic topic = 0; topic < TOPIC_COUNT; topic++) {
        if (!report_shows(report, section, topic))
            continue;
        struct view view = report_view(report, section, topic);
        buffer_printf(out, "<figure id='%s-%s'>", spec->key, view.spec->key);
        chart_print(&view, false, out);
        buffer_put_string(out, "\n<figcaption>");
        print_table(&view, out);
        print_download(&view, section, out);
        buffer_put_string(out, "</figcaption></figure>\n");
    }
    buffer_put_string(out, "</div>\n</section>\n");
}

static void print_terms(struct buffer *out)
{
    buffer_put_string(out, "<h2>Terms</h2>\n<dl>\n");
    for (const struct definition *definition = definitions; definition->term; definition++) {
        markup_put_element(out, "dt", span_of(definition->term));
        markup_put_element(out, "dd", span_of(definition->meaning));
    }
    buffer_put_string(out, "\n</dl>\n");
}

void report_print_html(const struct report *report, struct buffer *out)
{
    struct buffer text = {0};
    buffer_put_string(out, page_head);
    say_scope(report, &text);
    print_paragraph(&text, out);

    buffer_put_string(out, "\n<nav>\n");
    for (size_t section = 0; section < SECTION_COUNT; section++)
        if (section_specs[section].subject != TAG_UNKNOWN && report_shows_section(report, section))
            print_headline(report, section, out);
    buffer_put_string(out, "</nav>\n");

    for (size_t section = 0; section < SECTION_COUNT; section++)
        if (report_shows_section(report, section))
            print_section(report, section, out);
    print_terms(out);
    buffer_put_string(out, "<footer>caascan " CAASCAN_VERSION "</footer>\n</body>\n</html>\n");
}
