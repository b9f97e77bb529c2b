/* What the readers of the formats share. Each puts a row's fields into `cells` and its records
 * into `rrset`, and then calls row_parser_end_row(). */
#pragma once

#include "output/format/table.h"
#include "output/results/options.h"
#include "output/results/result.h"
#include "parsers/stream/decoder.h"

/* The longest RRset and input, with every byte escaped, stay well below this. */
enum { RESULT_ROW_MAX = 8 << 20 };

/* The fields that a result is made from, in the order that scan writes them. */
enum needed_field {
    NEEDED_KIND,
    NEEDED_NAME,
    NEEDED_PROPERTY,
    NEEDED_POLICY,
    NEEDED_DECISION,
    NEEDED_REASON,
    NEEDED_OWNER,
    NEEDED_ALIAS,
    NEEDED_RCODE,
    NEEDED_DNSSEC,
    NEEDED_RECORDS,
    NEEDED_FINDINGS,
    NEEDED_CHECKED_AT,
    NEEDED_COUNT,
};

extern const struct vocabulary needed_fields;

struct row_parser {
    const struct results_options *options;
    struct source *source;
    struct decoder *decoder;
    struct span bytes; /* Decoded, and not yet split. */
    uint64_t line;     /* Of the current row. */
    struct fault *fault;
    result_visitor *visit;
    void *context;

    struct span cells[NEEDED_COUNT];
    struct buffer rrset, findings;

    struct buffer record_spans, sorted_rrset;
    bool warned_of_time;
    size_t time_size;
    char time_text[2 * TIME_TEXT_SIZE]; /* The last that was parsed, since rows share few times. */
    time_t time;
};

/* Makes sure that `bytes` is not empty. False at the end of the file, or with a fault. */
bool row_parser_fill(struct row_parser *parser);

/* Refuses the file as foreign unless `present`, a bit for each field, has all that are needed. */
bool row_parser_require(struct row_parser *parser, unsigned present);

/* The row lacks the caller's field `index`. False, with a fault, unless that is optional. */
bool row_parser_miss(struct row_parser *parser, size_t index);

/* Checks the row and hands it to the visitor. */
bool row_parser_end_row(struct row_parser *parser);

/* Refuses the file as damaged at the current line. Returns false. */
bool row_parser_refuse(struct row_parser *parser, const char *problem);

/* Each reads to the end of the file, or to a fault. */
void row_parse_csv(struct row_parser *parser);
void row_parse_json(struct row_parser *parser);
