#include "output/format/page.h"

#include "output/format/markup.h"

static const char head[] =
    "<!DOCTYPE html>\n<html lang='en'>\n<head>\n<meta charset='utf-8'>\n"
    "<meta name='viewport' content='width=device-width,initial-scale=1'>\n"
    "<meta http-equiv='Content-Security-Policy' "
    "content=\"default-src 'none'; style-src 'unsafe-inline'\">\n"
    "<style>\n"
    "* { box-sizing: border-box }\n"
    "body { max-width: 1560px; margin: 0 auto; padding: clamp(10px, 3vw, 40px);\n"
    "  font: 16px/1.45 Helvetica, Arial, sans-serif; color: #1c2530; background: #f4f6f8 }\n"
    "h1, h2, p, caption { overflow-wrap: anywhere }\n"
    "h1 { margin: .3em 0 .2em; font-size: 2.1em; line-height: 1.2 }\n"
    "h2 { margin: 1.7em 0 .6em; font-size: 1.5em; break-after: avoid }\n"
    "p { margin: .3em 0; color: #56616e }\n"
    "a, summary { color: #0065a0; cursor: pointer }\n"
    "nav { display: grid; gap: 16px; margin-top: 24px;\n"
    "  grid-template-columns: repeat(auto-fit, minmax(min(100%, 280px), 1fr)) }\n"
    ".warning { color: #a34700; font-weight: 700 }\n"
    ".packed { columns: 400px; column-gap: 16px }\n"
    ".rows { display: grid; column-gap: 16px;\n"
    "  grid-template-columns: repeat(auto-fit, minmax(min(100%, 400px), 1fr)) }\n"
    "nav a, figure, .wide, dl { margin: 0; padding: clamp(12px, 2vw, 22px); background: #fff;\n"
    "  border: 1px solid #dde2e8; border-radius: 8px; break-inside: avoid }\n"
    "nav a { color: inherit; text-decoration: none }\n"
    "nav a:hover { border-color: #0072b2 }\n"
    "nav span { display: inline-block; margin-right: 1.5em }\n"
    "nav strong { margin-right: .15em; font-size: 2.6em; color: #0072b2 }\n"
    "nav span + span strong { color: #56616e }\n"
    "nav h3 { margin: 0; font-size: 1em }\n"
    "nav p, figcaption { font-size: .875em }\n"
    "figure { position: relative; margin-bottom: 16px }\n"
    ".wide { margin-bottom: 16px; max-height: 30em; overflow: auto }\n"
    "svg { display: block; width: 100%; max-width: 600px }\n"
    "figcaption { display: flex; justify-content: space-between; margin-top: 10px }\n"
    /* An open table lies over its chart. If it took room, figures would jump between columns. */
    "details div { position: absolute; inset: 10px 10px 48px; overflow: auto; background: #fff }\n"
    "caption { max-width: 80vw; padding-bottom: 6px; text-align: left; font-weight: 700 }\n"
    "table { width: 100%; border-collapse: collapse; font-size: .9em }\n"
    "th, td { padding: 3px 6px; border-bottom: 1px solid #edf0f3; text-align: right }\n"
    "th { vertical-align: bottom }\n"
    "tr > :first-child { min-width: 9em; padding-left: 0; text-align: left; overflow-wrap: anywhere }\n"
    "dl { display: grid; grid-template-columns: auto 1fr; gap: 6px 16px; font-size: .9em }\n"
    "dt { font-weight: 700 }\n"
    "dd { margin: 0; overflow-wrap: anywhere }\n"
    "footer { margin-top: 24px; font-size: .875em; color: #56616e }\n"
    "@media print { body { background: none } figcaption { display: none }\n"
    "  .wide { max-height: none } }\n"
    "</style>\n";

void page_begin(const char *title, struct buffer *out)
{
    buffer_printf(out, "%s<title>%s</title>\n</head>\n<body>\n<h1>%s</h1>\n", head, title, title);
}

void page_paragraph(struct buffer *text, struct buffer *out)
{
    markup_put_element(out, "p", buffer_span(text));
    buffer_free(text);
}

void page_begin_section(const char *id, const char *title, struct buffer *out)
{
    buffer_printf(out, "<section id='%s'>\n<h2>%s</h2>\n", id, title);
}

void page_end_section(struct buffer *out)
{
    buffer_put_string(out, "</section>\n");
}

void page_begin_figures(enum page_layout layout, struct buffer *out)
{
    buffer_printf(out, "<div class='%s'>\n", layout == LAYOUT_ROWS ? "rows" : "packed");
}

void page_end_figures(struct buffer *out)
{
    buffer_put_string(out, "</div>\n");
}

/* The link holds the whole file, so that saving a chart needs no script. */
static void print_download(const char *id, const struct svg *chart, struct buffer *out)
{
    struct buffer file = {0};
    svg_print(chart, true, &file);
    buffer_printf(out, "<a download='caa-%s.svg' href=\"data:image/svg+xml,", id);
    for (size_t i = 0; i < file.size; i++) {
        if (ascii_is_alnum(file.data[i]) || span_has(SPAN("'=-.,/"), file.data[i]))
            buffer_put_char(out, file.data[i]);
        else
            buffer_printf(out, "%%%02X", (uint8_t)file.data[i]);
    }
    buffer_put_string(out, "\">Save as SVG</a>");
    buffer_free(&file);
}

void page_figure(const char *id, const struct svg *chart, const struct grid *numbers,
                 struct buffer *out)
{
    buffer_printf(out, "<figure id='%s'>", id);
    svg_print(chart, false, out);
    buffer_put_string(out, "\n<figcaption><details><summary>Table</summary><div>");
    grid_print_html(numbers, out);
    buffer_put_string(out, "</div></details>\n");
    print_download(id, chart, out);
    buffer_put_string(out, "</figcaption></figure>\n");
}

void page_table(const struct grid *grid, struct buffer *out)
{
    buffer_put_string(out, "<div class='wide'>");
    grid_print_html(grid, out);
    buffer_put_string(out, "</div>\n");
}

void page_end(const struct definition *definitions, struct buffer *out)
{
    buffer_put_string(out, "<h2>Terms</h2>\n<dl>\n");
    for (const struct definition *definition = definitions; definition->term; definition++) {
        markup_put_element(out, "dt", span_of(definition->term));
        markup_put_element(out, "dd", span_of(definition->meaning));
    }
    buffer_put_string(out, "\n</dl>\n<footer>caascan " CAASCAN_VERSION "</footer>\n");
    buffer_put_string(out, "</body>\n</html>\n");
}
