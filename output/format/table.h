/* Rows of named values, and the formats that write them. Each kind of row has one table of
 * fields, which feeds every format. Whatever the values hold, the output is valid UTF-8. */
#pragma once

#include <time.h>

#include "parsers/base/buffer.h"
#include "parsers/base/vocabulary.h"

enum value_type {
    VALUE_NONE,
    VALUE_NUMBER,
    VALUE_TIME,     /* Seconds since 1970, written as RFC 3339. */
    VALUE_WORD,     /* Our own text, which needs no escape in any format. */
    VALUE_TEXT,     /* Untrusted bytes. */
    VALUE_LIST,     /* Texts, split by single spaces. */
    VALUE_CAA,      /* An RRset. */
    VALUE_SMIMEA,   /* An RRset. */
    VALUE_NESTED,   /* JSON takes the bytes as they are; CSV takes them as text. */
    VALUE_CALLBACK, /* The same, but a callback writes the bytes. */
};

struct table;

/* Under CSV, `out` is the table's scratch buffer, so the callback must not write with the table. */
typedef void value_writer(const void *source, struct table *table, struct buffer *out);

/* A word or a text whose span is none is written as none. */
struct value {
    enum value_type type;
    union {
        uint64_t number;
        struct span bytes;
        struct {
            value_writer *make;
            const void *source;
        };
    };
};

#define NO_VALUE ((struct value){.type = VALUE_NONE})

static inline struct value value_of(enum value_type type, struct span bytes)
{
    return (struct value){.type = type, .bytes = bytes};
}

static inline struct value value_word(const struct vocabulary *words, size_t index)
{
    return value_of(VALUE_WORD, words->names[index]);
}

static inline struct value value_number(uint64_t number)
{
    return (struct value){.type = VALUE_NUMBER, .number = number};
}

/* None if `source` is NULL. */
static inline struct value value_callback(value_writer *make, const void *source)
{
    return (struct value){
        .type = source ? VALUE_CALLBACK : VALUE_NONE, .make = make, .source = source};
}

/* None for the time 0. */
static inline struct value value_time(time_t time)
{
    return (struct value){.type = time > 0 ? VALUE_TIME : VALUE_NONE, .number = (uint64_t)time};
}

enum { TIME_TEXT_SIZE = sizeof "2006-01-02T15:04:05Z" - 1 };

enum { FIELDS_MAX = 32, ALWAYS = 0, NEVER = 1 << 30 };

/* One line in the table of a kind of row. */
struct field {
    const char *name;
    unsigned option; /* ALWAYS, or the bit of the option that turns it on. */
    struct value value;
};

/* Appends a row of those fields that the table shows. `kept` has a cell for each kept column; it is
 * NULL for a kind of row that never has any, which in JSON then has no `keep`. */
typedef void row_writer(struct table *table, const struct field *fields, size_t count,
                        const struct span *kept, struct buffer *out);

struct format {
    const char *name;       /* Also the file's extension. */
    const char *other_name; /* Or NULL. */
    bool nests;             /* Whether VALUE_NESTED must be JSON. */
    void (*header)(struct table *table, struct buffer *out); /* May be NULL. */
    row_writer *row;                                         /* NULL if it writes no table. */
    struct span opening;                                     /* Text before the first row. */
    struct span between;                                     /* Text between two rows. */
    struct span closing;                                     /* Text after the last row. */
};

/* The caller sets `format`, `options`, `kept_names`, `kept_count` and `for_terminal`. */
struct table {
    const struct format *format;
    unsigned options;
    const char *const *kept_names; /* Input columns that are copied to the output. */
    size_t kept_count;
    bool for_terminal;

    struct {
        const char *names[FIELDS_MAX];
        size_t count;
    } fields; /* The fields that it shows. */
    struct buffer scratch;
    struct {
        uint64_t time;
        char text[TIME_TEXT_SIZE];
    } recent_times[61];
};

void table_free(struct table *table);

/* Appends all that stands before the first row. */
void table_begin(struct table *table, struct buffer *out);

static inline bool table_shows(const struct table *table, const struct field *field)
{
    return !(field->option & ~table->options);
}

/* Appends one row in the table's format, without what stands between rows. Without `out` it only
 * notes the names of the fields, up to FIELDS_MAX, which table_begin() needs. */
row_writer table_write_fields;

/* A time as text, valid until the next call. Rows share few times, so recent ones are kept. */
struct span table_time(struct table *table, uint64_t time);

/* Writes a time from 1970 to 9999 as RFC 3339, in UTC and without a NUL. */
void time_to_text(time_t time, char text[TIME_TEXT_SIZE]);
