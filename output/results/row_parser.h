/* The state that the CSV and JSON parsers of results share. Each puts a row's fields into `cells`
 * and its records into `rrset`, and then calls row_parser_end_row(). */
#pragma once

#include "output/format/table.h"
#include "output/results/options.h"
#include "output/results/result.h"
#include "parsers/stream/decoder.h"

/* A scan's row stays well below the first limit, even with every byte escaped. A certificate's row
 * holds one such row for each of its names. */
enum { RESULT_ROW_MAX = 8 << 20, CERT_ROW_MAX = 256 << 20 };

/* The fields that a result is made from. */
enum stored_field {
    STORED_KIND,
    STORED_NAME,
    STORED_PROPERTY,
    STORED_POLICY,
    STORED_DECISION,
    STORED_REASON,
    STORED_OWNER,
    STORED_ALIAS,
    STORED_RCODE,
    STORED_DNSSEC,
    STORED_RECORDS,
    STORED_FINDINGS,
    STORED_CHECKED_AT,
    STORED_NEEDED, /* A file may lack the fields from here on. Their cells are then none. */
    STORED_MAIL = STORED_NEEDED,
    STORED_ROW,
    STORED_INPUT,
    STORED_DETAIL,
    STORED_VALID_UNTIL,
    STORED_OPTIONAL, /* The fields from here on are read only under `of_any_job`. */
    STORED_SHA256 = STORED_OPTIONAL,
    STORED_SMIMEA,
    STORED_STATUS,
    STORED_COUNT,
};

/* The time that a field had last. Consecutive rows mostly have the same. */
struct parsed_time {
    size_t size;
    char text[2 * TIME_TEXT_SIZE];
    time_t time;
};

struct row_parser {
    const struct results_options *options;
    struct source *source;
    struct decoder *decoder;
    struct span bytes; /* Decoded, and not yet split. */
    uint64_t line;     /* Of the current row. */
    struct fault *fault;
    result_visitor *visit;
    void *context;

    size_t row_limit;
    enum result_command command;
    struct buffer columns;    /* Of struct stored_column. */
    struct vocabulary fields; /* The names of the fields to read. */
    struct span cells[STORED_COUNT];
    struct buffer rrset, findings, asked_texts[ASKED_MAX];
    uint8_t last_fields[FIELDS_MAX]; /* In JSON: the field of each member of the last row. */

    struct buffer record_spans, sorted_rrset;
    bool warned_of_time;
    struct parsed_time checked_at, valid_until;
};

struct vocabulary stored_fields(const struct results_options *options);

/* Appends to the parser's `columns`. */
void row_parser_add_column(struct row_parser *parser, struct stored_column column);

/* Makes sure that `bytes` is not empty. False at the end of the file, or with a fault. */
bool row_parser_fill(struct row_parser *parser);

/* Tells from `present`, which has a bit for each field, which command wrote the row. Refuses the
 * file unless that is one that the caller reads. */
bool row_parser_require(struct row_parser *parser, unsigned present);

/* Raises the fault that the row lacks `options->fields[index]`. Returns false. */
bool row_parser_lack_field(struct row_parser *parser, size_t index);

/* Checks the row and hands it to the visitor. */
bool row_parser_end_row(struct row_parser *parser);

/* Refuses the file as damaged at the current line. Returns false. */
bool row_parser_refuse(struct row_parser *parser, const char *problem);

/* Each reads to the end of the file, or to a fault. */
void row_parse_csv(struct row_parser *parser);
void row_parse_sheet(struct row_parser *parser);
void row_parse_json(struct row_parser *parser);
