/* Rows of named values, and the formats that write them. Each kind of row has one table of
 * fields, which feeds every format. Whatever the values hold, the output is valid UTF-8. */
#pragma once

#include <time.h>

#include "parsers/base/buffer.h"

enum value_type {
    VALUE_NONE,
    VALUE_NUMBER,
    VALUE_TIME,   /* Seconds since 1970, written as RFC 3339. */
    VALUE_WORD,   /* Our own text, which needs no escape in any format. */
    VALUE_TEXT,   /* A stranger's bytes. */
    VALUE_LIST,   /* Words, split by single spaces. */
    VALUE_CAA,    /* An RRset. */
    VALUE_SMIMEA, /* An RRset. */
    VALUE_NESTED, /* JSON takes the bytes as they are; CSV takes them as text. */
};

/* A word or a text whose span is none is written as none. */
struct value {
    enum value_type type;
    union {
        uint64_t number;
        struct span bytes;
    };
};

static inline struct value value_of(enum value_type type, struct span bytes)
{
    return (struct value){.type = type, .bytes = bytes};
}

static inline struct value value_number(uint64_t number)
{
    return (struct value){.type = VALUE_NUMBER, .number = number};
}

/* None for the time 0. */
static inline struct value value_time(time_t time)
{
    return (struct value){.type = time > 0 ? VALUE_TIME : VALUE_NONE, .number = (uint64_t)time};
}

enum { TIME_TEXT_SIZE = sizeof "2006-01-02T15:04:05Z" - 1 };

/* The fields of one kind of row. A row is an array of as many values. */
struct fields {
    const char *const *names;
    size_t count;
};

struct table;

struct format {
    const char *name; /* Also the file's extension. */
    bool nests;       /* Whether VALUE_NESTED must be JSON. */
    void (*header)(struct table *table, struct buffer *out); /* May be NULL. */
    void (*row)(struct table *table, const struct value *values, const struct span *kept,
                struct buffer *out);
    struct span opening; /* What stands before the first row, */
    struct span between; /* between two rows, */
    struct span closing; /* and after the last. */
};

/* Fill in the public part and leave the rest zero. */
struct table {
    const struct format *format;
    struct fields fields;
    const char *const *kept_names; /* Input columns that are copied to the output. */
    size_t kept_count;
    bool for_terminal;

    struct buffer scratch;
    struct {
        uint64_t time;
        char text[TIME_TEXT_SIZE];
    } recent_times[61];
};

void table_free(struct table *table);

/* Appends all that stands before the first row. */
void table_begin(struct table *table, struct buffer *out);

/* Appends one row, without what stands between rows. `kept` has a cell for each kept column; it
 * is NULL for a kind of row that never has any, which in JSON then has no `keep`. */
static inline void table_write(struct table *table, const struct value *values,
                               const struct span *kept, struct buffer *out)
{
    table->format->row(table, values, kept, out);
}

/* A time as text, valid until the next call. Rows share few times, so recent ones are kept. */
struct span table_time(struct table *table, uint64_t time);

/* Writes a time from 1970 to 9999 as RFC 3339, in UTC and without a NUL. */
void time_to_text(time_t time, char text[TIME_TEXT_SIZE]);
