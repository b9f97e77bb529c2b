/* Loads what the sheets of an XLSX workbook (ECMA-376) share: their names, the shared strings, and
 * which styles show a number as a date. */
#pragma once

#include "parsers/stream/xml_part.h"

#define PACKAGE_PATH "_rels/.rels"      /* Tells where the workbook is. */
#define WORKBOOK_PATH "xl/workbook.xml" /* Where it is if nothing tells. */

/* With four bytes for each string. */
enum { SHARED_STRINGS_MAX = 128 << 20, SHEETS_MAX = 1000 };

struct workbook {
    struct {
        char *name, *id;
        char *path; /* NULL if the workbook does not say. */
    } sheets[SHEETS_MAX];
    size_t sheet_count;
    bool counts_from_1904;
    struct buffer strings, string_ends;
    struct buffer date_styles; /* A bool for each style. */
};

/* Fills a zeroed `book`, which must be freed after a fault too. */
bool workbook_read(struct workbook *book, struct stream *zip, struct zip_directory *directory,
                   struct fault *fault);
void workbook_free(struct workbook *book);

/* The shared string with that number; none if there is none. */
struct span workbook_string(const struct workbook *book, struct span number);

bool workbook_is_date_style(const struct workbook *book, struct span number);
