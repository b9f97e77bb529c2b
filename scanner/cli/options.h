/* The parsed command line. */
#pragma once

#include "parsers/list/input.h"
#include "scanner/caa/evaluator.h"
#include "scanner/pipeline/job.h"

/* Text in here points into the arguments, or into `owned`. */
struct options {
    struct job_settings job; /* The commands that ask no DNS use only its files. */
    struct input_settings input;
    const char *format_name; /* NULL unless -f was given. */
    const struct format *format;
    bool quiet;
    bool help;

    struct caa_settings caa;
    struct issue_parameter *parameters; /* Of every request. */
    size_t parameter_count;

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
    bool partial;

    const char *report_by;
    const char *report_rank;
    struct string_list report_panels;
    const char *ca_names;

    struct string_list extra_columns; /* The kept ones, then those of parameters. */
    struct string_list owned;
};

void options_free(struct options *options);

/* The CA and the parameters that were given for every request. */
struct request options_request(const struct options *options);

/* A table with the format, the options and the kept columns, which lacks only its fields. */
struct table options_table(const struct options *options);

/* For a command that is no job: opens the output, unless that would touch a file that is to be
 * read. NULL with a fault. */
struct file *options_open_output(const struct options *options, struct fault *fault);

/* Unless there is a fault: appends `rest` and publishes. Either way, closes the file, which may
 * be NULL after a fault, and frees `rest`. */
bool output_complete(struct file *file, struct buffer *rest, struct console *console,
                     struct fault *fault);
