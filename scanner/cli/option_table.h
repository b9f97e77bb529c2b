/* One table of options feeds parsing, --help, the summary and --resume. */
#pragma once

#include "scanner/cli/options.h"

/* A set of commands has these bits. */
enum command_bit {
    SCAN = 1,
    CHECK = 2,
    CERTS = 4,
    SMIMEA = 8,
    REPORT = 16,
    DIFF = 32,
    TREND = 64,
    MERGE = 128,
    EVALUATE = 256,
};

enum option_trait {
    OPTION_REPEATS = 1,
    OPTION_SHAPES_ROWS = 2, /* A resumed run must have the same value. */
    OPTION_READS_FILE = 4,  /* The value is a file, which the job must not write over. */
    OPTION_MAY_REPEAT = 8,  /* As a setting it is one value, and a list only if it does repeat. */
    OPTION_ITERATIVE = 16,  /* It serves only the built-in resolver. */
};

/* How an option's value is read, and where it goes. */
struct option_value {
    /* Returns NULL, or a phrase that says what the value should have been. */
    const char *(*parse)(struct options *options, const char *value, const struct option_value *how,
                         struct fault *fault);
    size_t offset;        /* Of its member in struct options. */
    double least, most;   /* Of a number. */
    const char *expected; /* The phrase for a number; NULL for any other value. */
    struct span tag;      /* Of the one parameter that the option is for, or none. */
};

struct option_spec {
    const char *name;
    char letter;          /* Or 0. */
    const char *argument; /* Its name in the help; NULL if there is none. */
    unsigned commands;
    unsigned traits;
    const char *preset; /* The default, as it would be typed; or NULL. */
    struct option_value value;
    const char *help;
    const char *heading; /* Starts a new group in the help. */
};

/* Ends with an item whose name is NULL. */
extern const struct option_spec option_specs[];
