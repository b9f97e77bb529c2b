#include "output/report/chart.h"

#include "output/format/text.h"
#include "output/report/markup.h"
#include "output/report/wording.h"

/* Lengths are in the chart's own units. Each label stands above its bar, which leaves a phone the
 * whole width for both. */
enum {
    WIDTH = 440,
    FILE_MARGIN = 16,
    BARS_MAX = 10,
    ROW_HEIGHT = 42,
    BAR_GAP = 5,
    BAR_HEIGHT = 14,
    NOTE_HEIGHT = 17,
    NOTE_LETTERS = 70, /* That fit in the width, */
    ROW_LETTERS = 54,  /* and those of a label and its figures together. */
};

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

static const char *const origin_colours[] = {
    [COLUMN_OWN] = BLUE, [COLUMN_ALIASED] = GREEN, [COLUMN_INHERITED] = SKY};

static const char *const outcome_colours[OUTCOME_COUNT] = {
    [OUTCOME_OWN] = BLUE,         [OUTCOME_ALIASED] = GREEN,           [OUTCOME_INHERITED] = SKY,
    [OUTCOME_NO_CAA] = SLATE,     [OUTCOME_NXDOMAIN_COVERED] = PURPLE, [OUTCOME_NXDOMAIN] = ORANGE,
    [OUTCOME_FAILED] = VERMILION,
};

struct chart {
    const struct view *view;
    size_t bar_count;
    double scale; /* The share that fills the width. */
    int y;        /* The bottom of what is drawn so far. */
    struct buffer body;
};

static bool is_split(const struct view *view)
{
    return view->spec->columns & 1U << COLUMN_OWN;
}

/* A bar is this many names, */
static uint64_t part_of(const struct view *view, const struct line *line)
{
    return view->spec->compares ? line_covered(line) : line->counts[COLUMN_TOTAL];
}

/* out of this many. */
static uint64_t whole_of(const struct view *view, const struct line *line)
{
    return view->spec->compares ? line->counts[COLUMN_TOTAL] : view->total;
}

/* The least of 100%, 50%, 20%, 10%, 5% and so on that holds every bar. */
static double choose_scale(const struct chart *chart)
{
    static const double steps[] = {0.5, 0.4, 0.5};
    double longest = 0, scale = 1;
    for (size_t i = 0; i < chart->bar_count; i++) {
        const struct line *line = &chart->view->figure->lines[i];
        double share = (double)part_of(chart->view, line) / (double)whole_of(chart->view, line);
        longest = share > longest ? share : longest;
    }
    for (size_t i = 0; longest > 0 && scale * steps[i % COUNT_OF(steps)] >= longest; i++)
        scale *= steps[i % COUNT_OF(steps)];
    return scale;
}

static void draw_heading(struct chart *chart)
{
    const struct view *view = chart->view;
    chart->y += 18;
    buffer_printf(&chart->body, "<text y='%d' font-size='18' font-weight='700'>", chart->y);
    markup_put(&chart->body, span_of(view->title));
    buffer_put_string(&chart->body, "</text>");

    struct buffer note = {0};
    if (view->spec->compares)
        buffer_printf(&note, "Share with CAA in each group of the");
    else
        buffer_printf(&note, "Share of the");
    buffer_printf(&note, " %s %s", count_text(view->total).text, view->of);
    if (view->figure->distinct > chart->bar_count)
        buffer_printf(&note, "; top %zu of %s", chart->bar_count,
                      count_text(view->figure->distinct).text);
    chart->y += 3;
    for (struct span rest = buffer_span(&note); rest.size > 0;) {
        chart->y += NOTE_HEIGHT;
        buffer_printf(&chart->body, "<text y='%d' font-size='13' fill='" MUTED "'>", chart->y);
        markup_put(&chart->body, take_wrapped(&rest, NOTE_LETTERS));
        buffer_put_string(&chart->body, "</text>");
    }
    buffer_free(&note);
}

static void draw_legend(struct chart *chart)
{
    int x = 0;
    chart->y += 22;
    for (enum column column = COLUMN_OWN; column <= COLUMN_INHERITED; column++) {
        struct span word = column_words.names[column];
        buffer_printf(&chart->body,
                      "<rect x='%d' y='%d' width='10' height='10' fill='%s'/>"
                      "<text x='%d' y='%d' font-size='13' fill='" MUTED "'>%s</text>",
                      x, chart->y - 10, origin_colours[column], x + 15, chart->y, word.data);
        x += 38 + 6 * (int)word.size;
    }
}

/* The start of `label` that takes no more room than so many ordinary letters. */
static struct span fitting_part(struct span label, size_t letters)
{
    size_t size = 0;
    for (size_t used = 0; size < label.size; size++)
        if ((used += 1 + span_has(SPAN("mw@%&+=<>~"), label.data[size])) > letters)
            break;
    return span_head(label, size);
}

/* The figures stand at the right, and the label gets the room that they leave. */
static void draw_label(struct chart *chart, const struct line *line)
{
    const struct view *view = chart->view;
    struct percent_text share = percent_text(part_of(view, line), whole_of(view, line));
    uint64_t publishers = line->counts[COLUMN_PUBLISHERS];
    struct buffer counts = {0};
    buffer_put_string(&counts, count_text(part_of(view, line)).text);
    if (view->spec->compares)
        buffer_printf(&counts, " of %s", count_text(whole_of(view, line)).text);
    else if (publishers > 0)
        buffer_printf(&counts, " (%s publisher%s)", count_text(publishers).text,
                      publishers == 1 ? "" : "s");

    struct span label = span_of(line_label(view, line));
    size_t taken = counts.size * 3 / 4 + strlen(share.text) + 3; /* Counts are in small type. */
    struct span shown = fitting_part(label, taken + 8 < ROW_LETTERS ? ROW_LETTERS - taken : 8);
    buffer_printf(&chart->body, "<text y='%d'>", chart->y);
    markup_put(&chart->body, shown);
    buffer_printf(&chart->body,
                  "%s</text><text x='%d' y='%d' text-anchor='end'>"
                  "<tspan font-size='12' fill='" MUTED "'>%.*s</tspan>"
                  "<tspan dx='8' font-weight='700'>",
                  shown.size < label.size ? "&#8230;" : "", WIDTH, chart->y,
                  SPAN_ARG(buffer_span(&counts)));
    markup_put(&chart->body, span_of(share.text));
    buffer_put_string(&chart->body, "</tspan></text>");
    buffer_free(&counts);
}

/* What is not nothing gets at least a hair's width. */
static void draw_segment(struct chart *chart, double x, double width, const char *colour)
{
    if (width > 0)
        buffer_printf(&chart->body, "<rect x='%.2f' y='%d' width='%.2f' height='%d' fill='%s'/>", x,
                      chart->y + BAR_GAP, width < 1 ? 1 : width, BAR_HEIGHT, colour);
}

/* A trough reads as 100%, so under a shorter scale there is only a line. */
static void draw_track(struct chart *chart)
{
    if (chart->scale == 1)
        draw_segment(chart, 0, WIDTH, TRACK);
    else
        buffer_printf(&chart->body, "<path d='M0 %dh%d' stroke='" RULE "' stroke-dasharray='1 3'/>",
                      chart->y + BAR_GAP + BAR_HEIGHT / 2, WIDTH);
}

static const char *colour_of(const struct view *view, const struct line *line)
{
    if (view->topic == TOPIC_OUTCOMES)
        return outcome_colours[vocabulary_find(&outcome_words, span_of(line->word))];
    return view->topic == TOPIC_FAILURES ? VERMILION : SLATE;
}

static void draw_bar(struct chart *chart, const struct line *line)
{
    const struct view *view = chart->view;
    double unit = (double)WIDTH / chart->scale / (double)whole_of(view, line), x = 0;
    draw_track(chart);
    if (!is_split(view)) {
        draw_segment(chart, 0, unit * (double)part_of(view, line), colour_of(view, line));
        return;
    }
    for (enum column column = COLUMN_OWN; column <= COLUMN_INHERITED; column++) {
        draw_segment(chart, x, unit * (double)line->counts[column], origin_colours[column]);
        x += unit * (double)line->counts[column];
    }
}

static void draw_axis(struct chart *chart)
{
    static const char *const anchors[] = {"start", "middle", "end"};
    chart->y += BAR_GAP + BAR_HEIGHT + 8;
    buffer_printf(&chart->body, "<path d='M.5 %dv-4h%gv4v-4h%gv4' fill='none' stroke='" RULE "'/>",
                  chart->y + 4, (WIDTH - 1) / 2.0, (WIDTH - 1) / 2.0);
    chart->y += 17;
    for (int i = 0; i <= 2; i++)
        buffer_printf(&chart->body,
                      "<text x='%d' y='%d' text-anchor='%s' font-size='12' fill='" MUTED
                      "'>%g%%</text>",
                      i * WIDTH / 2, chart->y, anchors[i], i * 50 * chart->scale);
}

static void draw(struct chart *chart)
{
    draw_heading(chart);
    if (is_split(chart->view))
        draw_legend(chart);
    chart->y -= 12;
    for (size_t i = 0; i < chart->bar_count; i++) {
        chart->y += ROW_HEIGHT;
        draw_label(chart, &chart->view->figure->lines[i]);
        draw_bar(chart, &chart->view->figure->lines[i]);
    }
    draw_axis(chart);
    chart->y += 4;
}

void chart_print(const struct view *view, bool as_file, struct buffer *out)
{
    struct chart chart = {
        .view = view,
        .bar_count = view->figure->count < BARS_MAX ? view->figure->count : BARS_MAX,
    };
    chart.scale = choose_scale(&chart);
    draw(&chart);

    int margin = as_file ? FILE_MARGIN : 0;
    int width = WIDTH + 2 * margin, height = chart.y + 2 * margin;
    buffer_printf(out,
                  "<svg%s viewBox='%d %d %d %d' role='img' font-size='14' fill='" INK "' "
                  "font-family='Helvetica,Arial,sans-serif'>",
                  as_file ? " xmlns='http://www.w3.org/2000/svg'" : "", -margin, -margin, width,
                  height);
    markup_put_element(out, "title", span_of(view->title));
    if (as_file)
        buffer_printf(out, "<rect x='%d' y='%d' width='%d' height='%d' fill='#fff'/>", -margin,
                      -margin, width, height);
    buffer_put(out, buffer_span(&chart.body));
    buffer_put_string(out, "</svg>");
    buffer_free(&chart.body);
}
