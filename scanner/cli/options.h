/* What the command line has said. */
#pragma once

#include "parsers/list/input.h"
#include "scanner/caa/evaluator.h"
#include "scanner/pipeline/job.h"

struct string_list {
    const char **items;
    size_t count;
};

/* Text in here points into the arguments, or into `owned`. */
struct options {
    struct job_settings job; /* The commands that ask no DNS use only its files. */
    struct input_settings input;
    const char *format; /* NULL unless -f was given. */
    bool quiet;
    bool help;

    struct caa_settings caa;
    struct buffer parameters; /* Of every request: an array of struct issue_parameter. */

    struct string_list kept_columns;
    struct string_list parameter_columns;
    struct span_list parameter_column_tags; /* One for each of those columns. */

    bool smimea;
    double expires_within; /* Days; negative for no selection. */
    unsigned skip;         /* A set of enum skip. */
    const char *ccadb;
    struct string_list ca_files;
    struct string_list chain_files;
    struct string_list crl_files;

    const char *perspectives; /* The path. */
    bool mx;

    const char *report_by;
    const char *report_rank;
    const char *report_panel;
    const char *ca_names;

    struct string_list files_read;    /* Those that options name. */
    struct string_list extra_columns; /* The kept ones, then those of parameters. */
    struct string_list operands;
    struct string_list owned;
};

/* What -f names, or else the output's extension. None if there is neither. */
struct span options_format_name(const struct options *options);

void options_free(struct options *options);

/* The format of a table of rows, by -f or else by the output's extension. NULL with a fault. */
const struct format *options_row_format(const struct options *options, struct fault *fault);

/* A table in that format with the kept columns, which lacks only its fields. */
bool options_row_table(const struct options *options, struct table *table, struct fault *fault);

/* The CA and the parameters that were given for every request. */
struct request options_request(const struct options *options);

void string_list_add(struct string_list *list, const char *item);
bool string_list_has(const struct string_list *list, struct span item);
