/* What the readers of all layouts share: the sample, the text of one member, and emitting entries.
 * The readers' functions return false when reading must stop, after a fault or at the visitor's
 * wish. */
#pragma once

#include "parsers/base/clock.h"
#include "parsers/format/csv.h"
#include "parsers/format/lines.h"
#include "parsers/list/cell.h"
#include "parsers/list/extent.h"
#include "parsers/stream/decoder.h"
#include "parsers/stream/sheet.h"

enum { SAMPLE_RECORDS = 1000 }; /* Layout detection reads at most this many. */

#define NO_SEPARATOR '\0' /* For a sheet, which has cells and no separator. */

/* Zeroed settings detect everything. */
struct input_settings {
    const char *format;   /* --input-format */
    const char *encoding; /* --encoding */
    const char *column;   /* --column: a name, or a number from 1 */
    bool has_issuer; /* Rows get a decision, so no second column of identifiers may go unread. */
    bool is_dry_run; /* Only look for a reason to refuse the file. Nothing is visited. */
    bool with_delegations; /* --zone-delegations */
    bool expand_cidr;
    bool prefixes;
    unsigned split_v4, split_v6; /* --split: shorter prefixes are split down to these lengths. */
    uint64_t *block_rows; /* If set, the entries of a block are not visited, but counted here. */

    /* If set, the text is JSON or a table, and each cell of the column is one unparsed entry. Its
     * `identifier` only reports a faulty record, in `flaw` and `problem`. */
    const struct cell_type *type;

    /* Further columns whose cells come with each entry, by name or number. */
    const char *const *extra_columns;
    size_t extra_count;
};

/* The input of one result row. Its spans are valid during the visit. */
struct input_entry {
    struct span text; /* As given, trimmed. Of a record that is too long, its start. */
    struct identifier identifier;
    const struct span *extras; /* One for each extra column; none where the record lacks it. */
    struct span
        name_servers; /* Under --zone-delegations, those of an unsigned domain; else none. */
};

/* Returns false to stop reading. */
typedef bool input_visitor(void *context, const struct input_entry *entry);

struct list_reader {
    const struct input_settings *settings;
    struct source *source;
    struct decoder *decoder; /* The member is read as text, */
    struct sheet *sheet;     /* or else as cells. Its held rows are then the sample. */
    struct fault *fault;
    input_visitor *visit;
    void *context;

    struct span *extras;      /* The reader fills these before it emits the entries of a record. */
    struct span name_servers; /* Filled at the same time. */

    /* The sample of the identifiers' column, which tells a name such as `na` from a missing value.
     */
    struct column_counts column;
    enum extent extent; /* How the next column ends a block of addresses. */
    struct buffer block;

    bool may_refuse_late; /* Any record may bring a refusal, so a dry run reads to the end. */
    uint64_t entries;
    size_t invalid;      /* Among the first entries. */
    const char *problem; /* Of the last of those. */

    struct span sample;   /* The whole lines at the start of the text. */
    bool sample_is_all;   /* Nothing follows them. */
    struct span unread;   /* Text that was taken for the sample and is still to be read. */
    usec sample_deadline; /* When to stop waiting for a fuller sample; 0 before any text. */
};

/* The next text, starting with the sample. Otherwise as source_poll(). */
enum source_flow reader_poll(struct list_reader *reader, int timeout_ms, struct span *text);

/* How much longer to wait for a slow pipe to fill the sample. */
int reader_sample_wait_ms(const struct list_reader *reader);

/* Calls `handle` for each line of the text. */
bool reader_each_line(struct list_reader *reader, line_handler *handle, void *context);

/* The same for each row of a table. A broken quote is a fault. */
bool reader_each_row(struct list_reader *reader, char separator,
                     bool (*handle)(void *context, const struct cell_row *row), void *context);

/* A pass over the first SAMPLE_RECORDS rows of the sample. Free `csv` afterwards. */
struct sample_rows {
    const struct list_reader *reader;
    const struct cell_type *type;
    struct csv_splitter csv;
    struct span rest;
    size_t index; /* In a sheet. */
    size_t count; /* For the caller: the rows that count towards SAMPLE_RECORDS. */
    struct cell_row row;
};

struct sample_rows reader_sample_rows(const struct list_reader *reader, char separator);

/* Moves `row` on. False after the last, or at a broken quote, which sets `csv.problem`. */
bool sample_next_row(struct sample_rows *rows);

/* The next line of a list that is neither blank nor a comment, trimmed. A pass that calls only
 * this can be copied, and has nothing to free. */
bool sample_next_line(struct sample_rows *rows, struct record *line);

/* Fills the extras from the cells of `row` that `columns` number. */
void reader_take_extras(struct list_reader *reader, const struct cell_row *row,
                        const size_t *columns);

/* Emits `text` as one entry, or as one for each of several identifiers or each part of a block. */
bool reader_emit(struct list_reader *reader, struct span text);

/* Emits each line of a cell; an empty cell is one invalid entry. `next` is the cell after it. */
bool reader_emit_cell(struct list_reader *reader, struct span cell, struct span next);

bool reader_reject(struct list_reader *reader, struct span text, enum identifier_flaw flaw,
                   const char *problem);
bool reader_reject_too_long(struct list_reader *reader, const struct record *record);

/* Reports damage on `line`. */
bool reader_fail(struct list_reader *reader, uint64_t line, const char *problem);

/* Refuses the file as ambiguous. The message gives the cause and the option that resolves it. */
bool reader_refuse(struct list_reader *reader, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Refuses the file if the sample of the identifiers' column, or its heading, shows that the cells
 * mean something else than they would be read as. */
bool reader_check_column(struct list_reader *reader, struct span heading);

/* Warns once if most of the first entries were invalid. Call it at the end of the member. */
void reader_warn_of_invalid(struct list_reader *reader);

#define reader_note(reader, ...) \
    ((reader)->settings->is_dry_run ? (void)0 : source_note((reader)->source, __VA_ARGS__))
#define reader_warn(reader, ...) \
    ((reader)->settings->is_dry_run ? (void)0 : source_warn((reader)->source, __VA_ARGS__))

/* Whether the user has left both the layout and the column to be detected. */
static inline bool reader_is_guessing(const struct list_reader *reader)
{
    return !reader->settings->format && !reader->settings->column;
}

static inline const char *reader_plural(const struct list_reader *reader)
{
    return reader->settings->type ? reader->settings->type->plural : "identifiers";
}

static inline size_t reader_record_max(const struct list_reader *reader)
{
    return reader->settings->type ? reader->settings->type->record_max : RECORD_MAX;
}

/* Layout detection reads this many bytes. */
static inline size_t reader_sample_size(const struct list_reader *reader)
{
    return 2 * reader_record_max(reader);
}

static inline bool reader_ok(const struct list_reader *reader)
{
    return reader->fault->kind == FAULT_NONE;
}
