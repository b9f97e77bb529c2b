/* The command line. One table of options feeds parsing, --help, the summary and --resume. */
#pragma once

#include "parsers/input/input.h"
#include "scanner/pipeline/job.h"
#include "scanner/policy.h"

/* A set of commands has these bits. */
enum command_bit { SCAN = 1, CHECK = 2, CERTS = 4, SMIMEA = 8, REPORT = 16, DIFF = 32 };

struct string_list {
    const char **items;
    size_t count;
};

/* Text in here points into the arguments, or into `owned`. */
struct options {
    struct job_settings job; /* `report` and `diff` use only its output and operands. */
    struct input_settings input;
    const char *format; /* NULL unless -f was given. */
    bool quiet;
    bool help;

    struct issuer_profile issuer;
    enum cert_type cert_type;
    bool cert_type_given;
    bool nxdomain_cut;
    struct buffer parameters; /* Of every request: an array of struct issue_parameter. */

    struct string_list kept_columns;
    struct string_list parameter_columns;
    struct span_list parameter_column_tags; /* One for each of those columns. */

    bool smimea;
    double expires_within; /* Days; negative for no selection. */
    struct string_list ca_files;
    struct string_list chain_files;
    struct string_list crl_files;

    struct string_list extra_columns; /* The kept ones, then those of parameters. */
    struct string_list operands;
    struct string_list owned;
};

enum option_trait {
    OPTION_REPEATS = 1,
    OPTION_NUMERIC = 2,
    OPTION_SHAPES_ROWS = 4, /* A resumed run must have the same value. */
};

struct option_spec {
    const char *name;
    char letter;          /* Or 0. */
    const char *argument; /* Its name in the help; NULL if there is none. */
    unsigned commands;
    unsigned traits;
    const char *preset; /* The default, as it would be typed; or NULL. */

    /* Returns NULL, or a phrase that says what the value should have been. */
    const char *(*parse)(struct options *options, const char *value, struct fault *fault);
    const char *help;
    const char *heading; /* Starts a new group in the help. */
};

/* Ends with an item whose name is NULL. */
extern const struct option_spec option_specs[];

struct command {
    const char *name;
    enum command_bit bit;
    const char *operands;
    const char *summary;
    const char *examples;

    /* Returns the exit status. With a fault, the caller tells the user and takes it from that. */
    int (*run)(struct options *options, struct console *console, struct fault *fault);
};

extern const struct command scan_command, check_command, certs_command, smimea_command,
    report_command, diff_command;

/* `argv[0]` is the command's name. Call options_free() whatever this returns. */
bool options_parse(struct options *options, const struct command *command, int argc, char **argv,
                   struct fault *fault);
void options_free(struct options *options);

/* The format of a table of rows, by -f or else by the output's extension. NULL with a fault. */
const struct format *options_row_format(const struct options *options, struct fault *fault);

/* The parameters that were given for every request. */
struct request options_request(const struct options *options);

void string_list_add(struct string_list *list, const char *item);
