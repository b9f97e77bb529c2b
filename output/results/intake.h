/* What the readers of the formats share. Each puts a row's fields into `cells` and its records
 * into `rrset`, and then calls intake_end_row(). */
#pragma once

#include "output/results/reader.h"
#include "output/row.h"
#include "parsers/input/source.h"

/* The longest RRset and input, with every byte escaped, stay well below this. */
enum { RESULT_ROW_MAX = 8 << 20 };

struct intake {
    struct source *source;
    struct span bytes; /* Read from the source, and not yet split. */
    uint64_t line;     /* Of the current row. */
    struct fault *fault;
    result_visitor *visit;
    void *context;

    struct span cells[ROW_FIELD_COUNT];
    struct buffer rrset;

    struct buffer record_spans, sorted_rrset;
    char time_text[TIME_TEXT_SIZE + 1]; /* The last that was parsed, since rows share few times. */
    time_t time;
};

/* Makes sure that `bytes` is not empty. False at the end of the file, or with a fault. */
bool intake_fill(struct intake *intake);

/* The field called `name`, or ROW_FIELD_COUNT. Tries `likely` first. */
enum row_field intake_field_named(struct span name, enum row_field likely);

/* Whether a result is made from the field. */
bool intake_needs(enum row_field field);

/* Refuses the file as foreign unless `present`, a bit for each field, has all that are needed. */
bool intake_require(struct intake *intake, unsigned present);

/* Checks the row and hands it to the visitor. */
bool intake_end_row(struct intake *intake);

/* Refuses the file as damaged at the current line. Returns false. */
bool intake_refuse(struct intake *intake, const char *problem);

/* Each reads to the end of the file, or to a fault. */
void intake_csv(struct intake *intake);
void intake_json(struct intake *intake);
