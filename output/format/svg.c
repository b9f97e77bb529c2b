/* SVG does not wrap text, and the reader's machine chooses the font. So text is laid out for the
 * widest fonts that may stand in for Helvetica, such as DejaVu Sans, and any other leaves room. */
#include "output/format/svg.h"

#include "output/format/markup.h"
#include "output/format/text.h"
#include "parsers/base/text.h"

enum {
    PAGE_MARGIN = 2, /* Some letters reach beyond their place. */
    FILE_MARGIN = 16,
    HEADING_LINES = 4,
};

#define ELLIPSIS "&#8230;"
#define BOLD_WIDENING 1.16

static const struct {
    int size;
    bool bold;
    const char *colour;
} styles[] = {
    [STYLE_TITLE] = {17, true, INK},    [STYLE_NOTE] = {13, false, MUTED},
    [STYLE_LABEL] = {14, false, INK},   [STYLE_SHARE] = {14, true, INK},
    [STYLE_SMALL] = {12, false, MUTED},
};

void svg_free(struct svg *svg)
{
    buffer_free(&svg->title);
    buffer_free(&svg->body);
}

/* In ems. Each class has the width of its widest member. */
static double character_width(uint32_t code)
{
    if (code > '~' || text_is_one_of((char)code, "mMW@%"))
        return 1.1;
    if (text_is_one_of((char)code, "fijlrtIJ .,:;!'|/\\-()[]"))
        return 0.48;
    return (code >= 'A' && code <= 'Z') || text_is_one_of((char)code, "w#&+<=>^~") ? 0.89 : 0.65;
}

double svg_text_width(enum svg_style style, struct span text)
{
    double ems = 0;
    for (struct character c; text_next(&text, &c);)
        ems += character_width(c.code);
    return ems * styles[style].size * (styles[style].bold ? BOLD_WIDENING : 1);
}

static void open_text(struct svg *svg, enum svg_style style, enum svg_anchor anchor, double x,
                      double y)
{
    static const char *const anchors[] = {"", " text-anchor='middle'", " text-anchor='end'"};
    buffer_printf(&svg->body, "<text x='%.4g' y='%.6g' font-size='%d' fill='%s'%s%s>", x, y,
                  styles[style].size, styles[style].colour,
                  styles[style].bold ? " font-weight='700'" : "", anchors[anchor]);
}

void svg_text(struct svg *svg, enum svg_style style, enum svg_anchor anchor, double x, double y,
              struct span text)
{
    open_text(svg, style, anchor, x, y);
    markup_put(&svg->body, text);
    buffer_put_string(&svg->body, "</text>");
}

/* Takes off `text` the words that fit in `room`, or as much of one word as does. */
static struct span take_line(struct span *text, enum svg_style style, double room)
{
    struct span rest = *text;
    size_t fitting = 0, last_space = 0;
    for (struct character c; text_next(&rest, &c); fitting = text->size - rest.size) {
        last_space = c.code == ' ' ? fitting : last_space;
        if ((room -= svg_text_width(style, c.bytes)) < 0)
            break;
    }
    bool at_space = fitting < text->size && last_space > 0;
    struct span line = span_head(*text, at_space ? last_space : fitting);
    *text = span_skip(*text, line.size + at_space);
    return line;
}

double svg_paragraph(struct svg *svg, enum svg_style style, struct span text, int most_lines)
{
    double width = 0;
    for (int count = 1; count <= most_lines && text.size > 0; count++) {
        bool cut = count == most_lines && svg_text_width(style, text) > (double)SVG_WIDTH;
        double ellipsis = cut ? svg_text_width(style, SPAN("m")) : 0;
        struct span line = take_line(&text, style, (double)SVG_WIDTH - ellipsis);
        svg->y += styles[style].size + 4;
        open_text(svg, style, ANCHOR_START, 0, svg->y);
        markup_put(&svg->body, line);
        buffer_printf(&svg->body, "%s</text>", cut ? ELLIPSIS : "");
        width = svg_text_width(style, line) + ellipsis;
    }
    return width;
}

void svg_heading(struct svg *svg, struct span title, struct span note)
{
    buffer_put(&svg->title, title);
    svg_paragraph(svg, STYLE_TITLE, title, HEADING_LINES);
    svg->y += 3;
    svg_paragraph(svg, STYLE_NOTE, note, HEADING_LINES);
}

double svg_scale_for(double share)
{
    static const double steps[] = {0.5, 0.4, 0.5};
    double scale = 1;
    for (size_t i = 0; share > 0 && scale * steps[i % COUNT_OF(steps)] >= share; i++)
        scale *= steps[i % COUNT_OF(steps)];
    return scale;
}

void svg_print(const struct svg *svg, bool as_file, struct buffer *out)
{
    int margin = as_file ? FILE_MARGIN : PAGE_MARGIN;
    int width = SVG_WIDTH + 2 * margin, height = svg->y + 5 + 2 * margin; /* With descenders. */
    buffer_printf(out,
                  "<svg%s viewBox='%d %d %d %d' role='img' text-rendering='geometricPrecision' "
                  "font-family='Helvetica,Arial,sans-serif'>",
                  as_file ? " xmlns='http://www.w3.org/2000/svg'" : "", -margin, -margin, width,
                  height);
    markup_put_element(out, "title", buffer_span(&svg->title));
    if (as_file)
        buffer_printf(out, "<rect x='%d' y='%d' width='%d' height='%d' fill='#fff'/>", -margin,
                      -margin, width, height);
    buffer_put(out, buffer_span(&svg->body));
    buffer_put_string(out, "</svg>");
}
