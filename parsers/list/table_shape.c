/* A title and a header are looked for only above the first row that has an unmistakable identifier.
 * A line that could be either counts as a row, since an invalid row shows and a skipped line does
 * not. */
#include "parsers/list/table_shape.h"

#include "parsers/list/cell.h"
#include "parsers/list/layouts.h"

static bool is_skipped(const struct sample_rows *pass, size_t width)
{
    return table_row_is_skipped(&pass->row, pass->csv.separator, width);
}

static bool pass_next(struct sample_rows *pass)
{
    if (!sample_next_row(pass))
        return false;
    pass->count += !is_skipped(pass, pass->row.count);
    return true;
}

bool table_row_is_skipped(const struct cell_row *row, char separator, size_t width)
{
    size_t blanks = 0;
    while (blanks < row->count && text_trim(row->cells[blanks]).size == 0)
        blanks++;
    if (blanks == row->count && !row->record.too_long)
        return true;
    if (!row->has_comment_mark)
        return false;
    struct span line = text_trim(row->record.text);
    if (line.data[0] == ';' && separator == ';') /* Its first cell is empty. */
        return row->count != width && !line_may_be_row(line);
    bool is_first_cell =
        line.data == row->record.text.data || row->record.text.data[0] != separator;
    if (!is_first_cell)
        return false;
    return line.data[0] == ';' || row->count != width || width < 2 || !line_may_be_row(line);
}

/* How many cells of a row are of each sort. */
struct cell_counts {
    size_t filled;
    size_t numbers;
    size_t identifiers;
    size_t attempts; /* Not identifiers, but shaped like one. */
    size_t headings; /* Of a column of identifiers. */
    size_t usual;    /* Usual headings of any column. */
    bool is_numbered;
    bool has_mailbox; /* Within one word, as in `TYPE=WORK:jo@a.example`. */
};

static struct cell_counts count_cells(const struct sample_rows *pass)
{
    const struct cell_row *row = &pass->row;
    struct cell_counts counts = {.is_numbered = row->count > 0 && cell_is_numeric(row->cells[0])};
    for (size_t i = 0; i < row->count; i++) {
        struct span cell = text_trim(row->cells[i]);
        if (cell.size == 0)
            continue;
        enum heading heading;
        counts.filled++;
        counts.has_mailbox |= !span_has(cell, ' ') && cell_mentions_mailbox(cell);
        if (cell_is_wanted(pass->type, cell))
            counts.identifiers++;
        else if (!span_has(cell, ' ') && text_may_hold_identifier(cell))
            counts.attempts++;
        else if (cell_is_numeric(cell))
            counts.numbers++;
        else if ((heading = cell_heading(pass->type, cell)) != HEADING_OTHER) {
            counts.headings += heading == HEADING_NAMES;
            counts.usual++;
        }
    }
    return counts;
}

enum header_rank { NOT_HEADER, LONE_HEADING, ONLY_WORDS, WITH_HEADING };

static enum header_rank rank_as_header(const struct cell_counts *counts)
{
    if (counts->is_numbered || counts->identifiers > 0 || counts->has_mailbox)
        return NOT_HEADER;
    if (counts->headings > 0)
        return counts->filled > 1 ? WITH_HEADING : LONE_HEADING;
    return counts->filled > 1 && counts->numbers + counts->attempts == 0 ? ONLY_WORDS : NOT_HEADER;
}

/* Counts that show how well one separator fits the sample. */
struct separator_fit {
    size_t split;       /* Rows of several cells. */
    size_t found;       /* Split rows with an identifier. */
    size_t clean;       /* Found rows in which no cell looks like a part of one. */
    size_t decisive;    /* Found rows that cannot be a line of a list. */
    size_t several;     /* Found rows of nothing but identifiers. */
    size_t whole;       /* Rows that are one identifier. */
    size_t marked;      /* Rows with an identifier that may be comments. */
    size_t width;       /* Of the last row that was found. */
    bool is_ragged;     /* The widths differ, also from that of a lone heading above. */
    bool has_tall_cell; /* A lone one, with several lines of identifiers. */
    enum header_rank header;
};

/* An address and then its names are the columns of a hosts file, not a list. */
static bool is_decisive(const struct sample_rows *pass, const struct cell_counts *counts,
                        struct span line)
{
    char separator = pass->csv.separator;
    const struct span *cells = pass->row.cells;
    if (separator == ' ')
        return counts->identifiers < counts->filled ||
               (cell_kind(cells[0]) == KIND_IP && cell_kind(cells[1]) == KIND_DOMAIN);
    return counts->is_numbered || !cell_is_identifier(line) ||
           (text_is_one_of(separator, "\t;") && span_has(line, separator));
}

static void add_row(struct separator_fit *fit, const struct sample_rows *pass)
{
    const struct cell_row *row = &pass->row;
    struct cell_counts counts = count_cells(pass);
    struct span line = list_strip_comment(text_trim(row->record.text));
    if (row->has_comment_mark && counts.identifiers > 0) {
        fit->marked += line_may_be_row(text_trim(row->record.text));
    } else if (row->count == 1 || cell_is_array(line) ||
               (pass->csv.separator == ' ' && cell_is_identifier(line))) {
        bool is_whole = counts.identifiers > 0 || cell_is_wanted(pass->type, line);
        fit->has_tall_cell = fit->has_tall_cell || (is_whole && row->spans_lines);
        fit->whole += is_whole;
        fit->width = is_whole || counts.headings > 0 ? 1 : fit->width;
    } else if (counts.identifiers > 0) {
        fit->split++;
        fit->found++;
        fit->clean += counts.attempts == 0;
        fit->decisive += is_decisive(pass, &counts, line);
        fit->several += counts.identifiers == counts.filled;
        fit->is_ragged = fit->is_ragged || (fit->width > 0 && fit->width != row->count);
        fit->width = row->count;
    } else if (!row->has_comment_mark || pass->csv.separator == row->record.text.data[0]) {
        fit->split++;
        if (fit->found + fit->whole == 0 && rank_as_header(&counts) > fit->header)
            fit->header = rank_as_header(&counts);
    }
}

static struct separator_fit try_separator(const struct list_reader *reader, char separator)
{
    struct separator_fit fit = {0};
    struct sample_rows pass = reader_sample_rows(reader, separator);
    while (pass_next(&pass)) {
        bool is_prose =
            pass.row.has_comment_mark && !line_may_be_row(text_trim(pass.row.record.text));
        if (!is_prose && !is_skipped(&pass, pass.row.count) && !pass.row.record.too_long)
            add_row(&fit, &pass);
    }
    csv_free(&pass.csv);
    if (fit.whole == 0) { /* No line of a list says that they are comments. */
        fit.split += fit.marked;
        fit.found += fit.marked;
        fit.decisive += fit.marked;
    }
    return fit;
}

/* `Doe, Jo <jo@a.example>` and `a|b@a.example` split into cells too, but are better left whole. So
 * are lines of nothing but identifiers, if they do not make columns. */
static bool makes_table(const struct separator_fit *fit, char separator)
{
    if (fit->header == WITH_HEADING || (fit->header != NOT_HEADER && fit->found > fit->whole) ||
        (fit->has_tall_cell && fit->split == 0))
        return true;
    if (fit->several == fit->found && (fit->is_ragged || fit->whole > 0))
        return false;
    return fit->found > fit->whole && (2 * fit->decisive > fit->found ||
                                       (separator == '|' && fit->whole == 0 && fit->found > 1));
}

/* Any prose has spaces, so they must split every line, and more than one. */
static bool spaces_make_table(const struct separator_fit *fit)
{
    return fit->whole == 0 && fit->found + (fit->header == WITH_HEADING) > 1 &&
           2 * fit->found >= fit->split && 2 * fit->decisive > fit->found;
}

static bool is_better(const struct separator_fit *a, const struct separator_fit *b)
{
    if (a->found != b->found)
        return a->found > b->found;
    if (a->header != b->header)
        return a->header > b->header;
    return a->clean != b->clean ? a->clean > b->clean : a->split > b->split;
}

/* Whether the options speak of a column that a list of identifiers would not have. */
static bool wants_columns(const struct input_settings *settings)
{
    return settings->extra_count > 0 || (settings->column && column_number(settings->column) != 0);
}

/* It has several columns, or a cell with lines of identifiers. */
static bool sheet_is_table(const struct list_reader *reader)
{
    struct sample_rows pass = reader_sample_rows(reader, NO_SEPARATOR);
    const struct cell_row *row = &pass.row;
    while (pass_next(&pass))
        if (row->count > 1 ? !is_skipped(&pass, 0)
                           : row->count == 1 && span_has(row->cells[0], '\n') &&
                                 cell_is_wanted(NULL, row->cells[0]))
            return true;
    return false;
}

char table_guess_separator(const struct list_reader *reader, bool *is_table)
{
    if (reader->sheet) {
        *is_table = sheet_is_table(reader);
        return NO_SEPARATOR;
    }
    struct separator_fit best = {0};
    char separator = ',';
    for (const char *c = "\t;,|"; *c; c++) {
        if (*c != ',' && !span_has(reader->sample, *c))
            continue;
        struct separator_fit fit = try_separator(reader, *c);
        if (is_better(&fit, &best) || *c == separator) { /* Commas, unless another fits. */
            best = fit;
            separator = *c;
        }
    }
    const struct input_settings *settings = reader->settings;
    bool asked = wants_columns(settings) || (settings->column && best.found == 0);
    *is_table = makes_table(&best, separator) || (asked && best.split > best.whole);
    bool has_blanks = span_has(reader->sample, ' ') || span_has(reader->sample, '\t');
    if (*is_table || settings->type || settings->format || !has_blanks)
        return separator;

    struct separator_fit spaces = try_separator(reader, ' ');
    *is_table = spaces_make_table(&spaces) || (asked && spaces.found > spaces.whole);
    return (char)(*is_table ? ' ' : separator);
}

static struct span heading_in(const struct cell_row *row, size_t index)
{
    struct span cell = text_trim(row->cells[index]);
    if (cell.size > 1 && row->has_comment_mark)
        text_take_prefix(&cell, SPAN("#"));
    return text_trim(cell);
}

static void adopt_header(struct table_shape *shape, const struct cell_row *row)
{
    columns_free(&shape->columns);
    for (size_t i = 0; i < row->count; i++)
        columns_add(&shape->columns, heading_in(row, i));
    shape->header_line = row->record.line;
    shape->first_line = row->record.line + 1;
}

static void drop_header(struct table_shape *shape)
{
    columns_free(&shape->columns);
    shape->header_line = shape->first_line = 0;
}

static bool has_cell(const struct cell_row *row, const char *name)
{
    for (size_t i = 0; column_is_name(name) && i < row->count; i++)
        if (span_equal_nocase(heading_in(row, i), span_of(name)))
            return true;
    return false;
}

bool table_find_named_header(struct table_shape *shape, const struct list_reader *reader)
{
    struct sample_rows pass = reader_sample_rows(reader, shape->separator);
    bool found = false;
    while (!found && pass_next(&pass)) {
        if (has_cell(&pass.row, reader->settings->column)) {
            adopt_header(shape, &pass.row);
            found = pass.row.count > 1 && !is_skipped(&pass, 0);
        }
    }
    csv_free(&pass.csv);
    return shape->header_line > 0;
}

/* `id,user.email` may be a header, though it holds a valid domain, if it has no empty cell and the
 * next row is unlike it. That is a guess if the domain could exist, as `company.site` could. */
static void find_dotted_header(struct table_shape *shape, struct sample_rows *pass, bool may_guess)
{
    const struct cell_row *row = &pass->row;
    size_t column = NO_COLUMN;
    for (size_t i = 0; i < row->count; i++) {
        if (text_trim(row->cells[i]).size == 0 && i > 0)
            return;
        if (!cell_is_identifier(row->cells[i]))
            continue;
        if (cell_kind(row->cells[i]) != KIND_DOMAIN ||
            cell_heading(NULL, row->cells[i]) != HEADING_NAMES)
            return;
        column = i;
    }
    adopt_header(shape, row);
    bool unlike = false;
    if (pass_next(pass) && column < row->count) {
        struct span name = buffer_span(&shape->columns.items[column].heading);
        struct span last = text_take_last_label(&name);
        enum identifier_kind kind = cell_kind(row->cells[column]);
        unlike = kind == KIND_EMAIL || kind == KIND_IP || count_cells(pass).numbers > 0;
        shape->header_is_guess = !text_is_among(
            last, kind == KIND_EMAIL ? "address email mail"
                                     : "addr address domain fqdn hostname ip ipv4 ipv6 uri url");
    }
    if (!unlike || (shape->header_is_guess && !may_guess))
        drop_header(shape);
}

static bool has_above_identifier(const struct columns *columns, const struct sample_rows *pass,
                                 bool (*matches)(struct span heading))
{
    for (size_t i = 0; i < pass->row.count; i++)
        if (cell_is_wanted(pass->type, pass->row.cells[i]) &&
            matches(i < columns->count ? buffer_span(&columns->items[i].heading) : SPAN("")))
            return true;
    return false;
}

static bool is_empty(struct span heading)
{
    return heading.size == 0;
}

static bool is_usual_name(struct span heading)
{
    return cell_is_usual_host(heading) || cell_is_usual_tld(heading);
}

/* Returns the number of cells in the first row that cannot be a comment; 0 if there is none. */
static size_t find_header(struct table_shape *shape, const struct list_reader *reader)
{
    struct sample_rows pass = reader_sample_rows(reader, shape->separator);
    enum header_rank best = NOT_HEADER;
    struct cell_counts header = {0};
    size_t width = 0;
    bool after_gap = false;
    while (pass_next(&pass)) {
        struct cell_counts counts = count_cells(&pass);
        enum header_rank rank = rank_as_header(&counts);
        if (is_skipped(&pass,
                       best == NOT_HEADER || counts.identifiers == 0 ? 0 : shape->columns.count)) {
            after_gap = true;
            /* `#,Domain` and `# rank,domain` may be headers, but any prose splits at spaces. */
            if (best == NOT_HEADER && rank >= ONLY_WORDS &&
                !(shape->separator == ' ' && span_is(pass.row.cells[0], "#")))
                adopt_header(shape, &pass.row);
        } else if (counts.identifiers > 0) {
            width = pass.row.count;
            bool is_stray_comment = best == NOT_HEADER && shape->columns.count != pass.row.count;
            /* `Jo,Doe,` above an address is a row. */
            if (is_stray_comment ||
                (best < WITH_HEADING && has_above_identifier(&shape->columns, &pass, is_empty)))
                drop_header(shape);
            else
                shape->header_is_guess =
                    best != NOT_HEADER &&
                    (header.usual == 0 ||
                     has_above_identifier(&shape->columns, &pass, is_usual_name)) &&
                    counts.numbers <= header.numbers;
            if (shape->header_line == 0 && counts.numbers == 0 && !pass.type)
                find_dotted_header(shape, &pass, reader_is_guessing(reader));
            break;
        } else if (counts.filled > 1 && (counts.is_numbered || counts.attempts > 0) &&
                   rank == NOT_HEADER) {
            width = pass.row.count; /* A row, though a faulty one. */
            break;
        } else if (rank > best || (rank == best && rank != NOT_HEADER && after_gap)) {
            adopt_header(shape, &pass.row);
            best = rank;
            header = counts;
            after_gap = false;
        }
    }
    csv_free(&pass.csv);
    return width;
}

/* With no header to mark its end, a title is a phrase that stands alone in its row. */
static bool is_title(const struct sample_rows *pass)
{
    const struct cell_row *row = &pass->row;
    struct cell_counts counts = count_cells(pass);
    return counts.filled == 1 && counts.identifiers + counts.attempts + counts.numbers == 0 &&
           text_trim(row->cells[0]).size > 0 && !cell_is_single_label(row->cells[0]);
}

static void count_row(struct table_shape *shape, const struct sample_rows *pass)
{
    const struct cell_row *row = &pass->row;
    struct columns *columns = &shape->columns;
    shape->has_rows = true;
    while ((shape->header_line == 0 || shape->separator == NO_SEPARATOR) &&
           columns->count < row->count)
        columns_add(columns, SPAN_NONE);
    for (size_t i = 0; i < row->count && i < columns->count; i++) {
        cell_count(&columns->items[i].cells, pass->type, row->cells[i]);
        if (i > 0 && !pass->type)
            extent_count(columns->items[i].extents, row->cells[i - 1], row->cells[i]);
    }
}

bool table_measure(struct table_shape *shape, struct list_reader *reader)
{
    size_t first_width = table_find_named_header(shape, reader) ? 0 : find_header(shape, reader);
    struct sample_rows pass = reader_sample_rows(reader, shape->separator);
    while (pass_next(&pass)) {
        uint64_t line = pass.row.record.line;
        size_t width = shape->columns.count;
        if (width == 0 && count_cells(&pass).identifiers > 0)
            width = first_width ? first_width : pass.row.count;
        if (is_skipped(&pass, width) || line == shape->header_line)
            continue;
        if (shape->header_line == 0 && !shape->has_rows && is_title(&pass))
            shape->first_line = line + 1;
        if (line >= shape->first_line)
            count_row(shape, &pass);
    }
    shape->saw_all = reader->sample_is_all && pass.count < SAMPLE_RECORDS;
    csv_free(&pass.csv);
    return !pass.csv.problem || reader_fail(reader, pass.csv.lines + 1, pass.csv.problem);
}
