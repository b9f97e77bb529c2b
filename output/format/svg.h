/* A chart in SVG, drawn from the top down. It has its own title and styles, so that it can be used
 * outside the page. All text is printable UTF-8. */
#pragma once

#include "parsers/base/buffer.h"

/* Lengths are in the chart's own units. */
enum { SVG_WIDTH = 440 };

#define INK "#1c2530"
#define MUTED "#56616e"
#define RULE "#aab3bd"
#define TRACK "#edf0f3"

/* Taken from the palette of Okabe and Ito, which colour-blind readers can tell apart. */
#define BLUE "#0072b2"
#define GREEN "#009e73"
#define SKY "#56b4e9"
#define ORANGE "#e69f00"
#define VERMILION "#d55e00"
#define PURPLE "#cc79a7"
#define SLATE "#6b7a8c"

/* Starts zeroed. */
struct svg {
    struct buffer title;
    struct buffer body;
    int y; /* The bottom of what is drawn so far. */
};

void svg_free(struct svg *svg);

enum svg_style { STYLE_TITLE, STYLE_NOTE, STYLE_LABEL, STYLE_SHARE, STYLE_SMALL };
enum svg_anchor { ANCHOR_START, ANCHOR_MIDDLE, ANCHOR_END };

/* The room that `text` needs in the widest of the common fonts. */
double svg_text_width(enum svg_style style, struct span text);

/* Draws one line of text with its baseline at `y`. */
void svg_text(struct svg *svg, enum svg_style style, enum svg_anchor anchor, double x, double y,
              struct span text);

/* Text below what is drawn, wrapped to the chart's width. Beyond `most_lines` it is cut short.
 * Returns the room that the last line needs. */
double svg_paragraph(struct svg *svg, enum svg_style style, struct span text, int most_lines);

/* Call this before drawing anything else. */
void svg_heading(struct svg *svg, struct span title, struct span note);

/* For an axis of shares: the least of 1, 0.5, 0.2, 0.1, 0.05 and so on that holds `share`. */
double svg_scale_for(double share);

/* Appends the <svg> element. `as_file` gives it what it needs outside a page. */
void svg_print(const struct svg *svg, bool as_file, struct buffer *out);
