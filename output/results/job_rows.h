/* Makes one table of a job's shards and passes: each row number once, in order, with all columns.
 * The rows are sorted in bounded memory. docs/commands.md gives the rules for choosing a row. */
#pragma once

#include "output/file/file.h"
#include "output/format/string_list.h"
#include "output/results/result.h"
#include "output/status/progress.h"

struct job_rows;

/* Counts of the rows that were written. */
struct job_tally {
    uint64_t rows, replaced, missing;
    uint64_t errors, invalid, unvalidated, expired_permits;
    uint64_t decisions[DECISION_COUNT];
};

/* The rows will be written in `format`. `fault` must outlive them; any function here may raise it,
 * and after that none does any more work. */
struct job_rows *job_rows_create(const struct format *format, struct meter *meter,
                                 struct fault *fault);
void job_rows_destroy(struct job_rows *rows);

/* May change a row before it is added, or raise the fault. `path` is for messages. */
typedef void row_editor(void *context, const char *path, struct result *row);

/* Adds the rows of these files. `edit` may be NULL. Returns how many rows there were. */
uint64_t job_rows_read(struct job_rows *rows, const struct string_list *paths, row_editor *edit,
                       void *context);

/* Writes the whole table. A gap in the numbers up to `last_row` is a fault unless `partial` is set,
 * or the rows are of certificates. With such a fault, or with rows of another list, nothing is
 * written to a file that cannot be taken back. */
struct job_tally job_rows_write(struct job_rows *rows, uint64_t last_row, bool partial,
                                struct file *file);
