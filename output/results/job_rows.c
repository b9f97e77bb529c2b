/* Merges stored rows by their numbers. Each row becomes an entry of the sorter: a struct row_head,
 * and then the number, size and bytes of each cell that has a value. Cells are converted to the
 * output's format as they are read. */
#include "output/results/job_rows.h"

#include <endian.h>
#include <inttypes.h>
#include <stdlib.h>

#include "output/format/text.h"
#include "output/results/reader.h"
#include "output/results/sorter.h"
#include "output/row/row.h"
#include "parsers/base/text.h"

enum { COLUMNS_MAX = 4096, WRITE_STEP = 64 * 1024 };

/* What the choice between two rows needs. Entries sort by the first two members. */
struct __attribute__((packed)) row_head {
    uint64_t number; /* Big-endian. */
    uint32_t file;   /* Big-endian. */
    uint64_t identity;
    int64_t checked_at, valid_until;
    uint8_t decision;
    bool failed, is_incomplete, is_invalid, is_unvalidated;
};

struct output_column {
    char *name;
    bool is_kept;
    enum value_type type;
    bool is_inherited; /* It is no part of the verdict, so any row of the number may supply it. */

    bool has_value; /* These two are of the row that is being put together. */
    struct buffer value;
};

/* A setting that shows in the rows, and must be the same in all of them. */
struct shared_setting {
    bool is_known;
    unsigned value;
    uint32_t file;
};

struct job_rows {
    struct table table;
    struct meter *meter;
    struct fault *fault;
    struct sorter *sorter;
    struct output_column *columns;
    size_t column_count, field_count;
    struct shared_setting command, decides, cert_type, safeguards;
    time_t now;

    const char *const *paths;
    uint32_t file;
    row_editor *edit;
    void *context;
    uint64_t added;
    struct buffer entry;
};

struct job_rows *job_rows_create(const struct format *format, struct meter *meter,
                                 struct fault *fault)
{
    struct job_rows *rows = memory_new(1, sizeof *rows);
    *rows = (struct job_rows){.table.format = format, .meter = meter, .fault = fault};
    rows->sorter = sorter_create(SORTER_MEMORY, fault);
    rows->now = time(NULL);
    return rows;
}

void job_rows_destroy(struct job_rows *rows)
{
    for (size_t i = 0; i < rows->column_count; i++) {
        free(rows->columns[i].name);
        buffer_free(&rows->columns[i].value);
    }
    free(rows->columns);
    sorter_destroy(rows->sorter);
    table_free(&rows->table);
    buffer_free(&rows->entry);
    free(rows);
}

static const char *path_of(const struct job_rows *rows, uint32_t file)
{
    return source_name_of(rows->paths[file]);
}

/* Returns the number of the output's column for `stored`, and adds one if it is new. The search
 * starts at `guess`. A column that caascan cannot have written is carried as a kept one. */
static size_t find_column(struct job_rows *rows, const struct stored_column *stored, size_t guess)
{
    struct span name = stored->name;
    bool is_kept =
        stored->is_kept || !text_is_made_of(name, "abcdefghijklmnopqrstuvwxyz0123456789_");
    for (size_t i = 0; i < rows->column_count; i++) {
        size_t number = (guess + i) % rows->column_count;
        if (rows->columns[number].is_kept == is_kept && span_is(name, rows->columns[number].name))
            return number;
    }
    if (rows->column_count == COLUMNS_MAX || (!is_kept && rows->field_count == FIELDS_MAX)) {
        fault_fail(rows->fault,
                   "%s: has more columns than caascan writes; give the file that it wrote",
                   path_of(rows, rows->file));
        return 0;
    }
    struct output_column column = {
        .name = memory_printf("%.*s", SPAN_ARG(name)),
        .is_kept = is_kept,
        .type = is_kept ? VALUE_TEXT : stored_column_type(name),
        .is_inherited = is_kept || text_is_among(name, "mail prefix"),
    };
    rows->field_count += !is_kept;
    ARRAY_APPEND(rows->columns, rows->column_count, column);
    return rows->column_count - 1;
}

static void on_header(void *context, const struct stored_column *columns, size_t count)
{
    for (size_t i = 0; i < count; i++)
        find_column(context, &columns[i], i);
}

static void require_same(struct job_rows *rows, struct shared_setting *setting, unsigned value,
                         const char *what)
{
    if (!setting->is_known)
        *setting = (struct shared_setting){.is_known = true, .value = value, .file = rows->file};
    else if (setting->value != value)
        fault_usage(rows->fault,
                    "%s and %s differ in %s; give only the shards and passes of one job",
                    path_of(rows, setting->file), path_of(rows, rows->file), what);
}

/* Otherwise a pass with weaker options could put its permits among those of the first. */
static void check_settings(struct job_rows *rows, const struct result *row)
{
    unsigned safeguards = (result_column(row, SPAN("quorum")) ? WITH_PERSPECTIVES : 0) |
                          (result_column(row, SPAN("request")) ? WITH_STRICT : 0) |
                          (result_column(row, SPAN("ca_domains")) ? WITH_CCADB : 0);
    require_same(rows, &rows->command, row->command, "the command that wrote them");
    require_same(rows, &rows->safeguards, safeguards, "--perspectives, --strict or --ccadb");
    if (row->command == RESULT_OF_SCAN || !result_is_failure(row))
        require_same(rows, &rows->decides, row->decision.size > 0, "whether --issuer was given");
    if (span_equal(row->kind, kind_words.names[KIND_DOMAIN]))
        require_same(rows, &rows->cert_type,
                     (unsigned)vocabulary_find(&request_words, row->request), "--cert-type");
}

static void put_cell(struct job_rows *rows, const struct result *row,
                     const struct stored_column *stored, size_t number)
{
    struct output_column *column = &rows->columns[number];
    struct buffer *entry = &rows->entry;
    if (stored->node && stored->node->kind == NODE_NULL)
        return;
    buffer_put_u16(entry, (uint16_t)number);
    buffer_reserve(entry, sizeof(uint32_t));
    size_t start = entry->size += sizeof(uint32_t);
    if (!column->is_kept && span_is(stored->name, "row")) {
        buffer_put_number(entry, row->number);
    } else if (!column->is_kept && span_is(stored->name, "records") &&
               row->command == RESULT_OF_SCAN) {
        column->type = VALUE_CAA;
        buffer_put(entry, row->records);
    } else if (column->type == VALUE_NESTED && rows->table.format->nests) {
        stored_column_put_json(stored, entry);
    } else {
        stored_column_put_text(stored, entry);
    }
    uint32_t size = htobe32((uint32_t)(entry->size - start));
    memcpy(entry->data + start - sizeof size, &size, sizeof size);
    if (size == 0 && !rows->table.format->nests) /* In CSV an empty cell has no value. */
        entry->size -= sizeof(uint16_t) + sizeof size;
}

static void on_result(void *context, const struct result *stored)
{
    struct job_rows *rows = context;
    struct result row = *stored;
    if (!result_require_number(&row, path_of(rows, rows->file), rows->fault))
        return;
    if (rows->edit)
        rows->edit(rows->context, path_of(rows, rows->file), &row);
    check_settings(rows, &row);

    size_t decision = vocabulary_find(&decision_words, row.decision);
    struct row_head head = {
        .number = htobe64(row.number),
        .file = htobe32(rows->file),
        .identity = result_is_invalid(&row) ? 0 : row_identity(row.input, row.name, &rows->entry),
        .checked_at = row.checked_at,
        .valid_until = row.valid_until,
        .decision = (uint8_t)(decision < DECISION_COUNT ? decision : DECISION_UNKNOWN),
        .failed = result_is_failure(&row),
        .is_incomplete = result_is_incomplete(&row),
        .is_invalid = result_is_invalid(&row),
        .is_unvalidated = span_equal(row.dnssec, dnssec_words.names[DNSSEC_UNKNOWN]),
    };
    rows->entry.size = 0;
    buffer_put_bytes(&rows->entry, &head, sizeof head);
    for (size_t i = 0; i < row.column_count && !rows->fault->kind; i++)
        put_cell(rows, &row, &row.columns[i], find_column(rows, &row.columns[i], i));
    sorter_add(rows->sorter, buffer_span(&rows->entry));
    rows->added++;
    meter_count(rows->meter);
}

uint64_t job_rows_read(struct job_rows *rows, const struct string_list *paths, row_editor *edit,
                       void *context)
{
    struct source_host host = meter_begin_reading(rows->meter, paths->items, paths->count);
    struct results_options options = {
        .host = &host, .of_any_job = true, .with_columns = true, .on_header = on_header};
    rows->paths = paths->items;
    rows->edit = edit;
    rows->context = context;
    for (; rows->file < paths->count && !rows->fault->kind; rows->file++)
        results_read(paths->items[rows->file], &options, on_result, rows, rows->fault);
    meter_end(rows->meter);
    return rows->added;
}

static bool has_expired(const struct row_head *row, time_t time)
{
    return permit_has_expired(row->decision, row->valid_until, time);
}

/* Whether `next` is to be written in place of `best`, which comes from the same file or an earlier
 * one. A certificate's row in CSV has no time, and two rows may have the same second. */
static bool replaces(const struct row_head *next, const struct row_head *best, time_t now)
{
    bool are_dated = next->checked_at && best->checked_at && next->checked_at != best->checked_at;
    bool is_later = !are_dated || next->checked_at > best->checked_at;
    if (next->failed != best->failed) {
        /* A failure stands only against a permit that had expired before it. */
        const struct row_head *failure = next->failed ? next : best;
        bool failure_stands = next->failed == is_later &&
                              has_expired(next->failed ? best : next,
                                          failure->checked_at ? failure->checked_at : now);
        return failure_stands == next->failed;
    }
    if (are_dated)
        return is_later;
    if ((next->decision == DECISION_DENY) != (best->decision == DECISION_DENY))
        return next->decision == DECISION_DENY;
    return next->is_incomplete != best->is_incomplete ? best->is_incomplete
                                                      : next->valid_until >= best->valid_until;
}

/* Whether an inherited cell tells nothing. MX is a look-up of its own, which may fail alone. */
static bool is_lacking(const struct output_column *column, struct span value)
{
    return value.size == 0 || (!column->is_kept && text_is_among(value, "error \"error\" null"));
}

/* Takes all cells of a row that wins, and from one that loses what the winner lacks. */
static void take_cells(struct job_rows *rows, struct span cells, bool is_first, bool wins)
{
    for (size_t i = 0; i < rows->column_count && wins; i++)
        rows->columns[i].has_value &= !is_first && rows->columns[i].is_inherited;
    for (struct cursor in = cursor_over(cells); in.rest.size > 0;) {
        struct output_column *column = &rows->columns[cursor_u16(&in)];
        struct span value = cursor_take(&in, cursor_u32(&in));
        if (column->is_inherited && column->has_value
                ? !is_lacking(column, value) &&
                      (wins || is_lacking(column, buffer_span(&column->value)))
                : wins || column->is_inherited) {
            column->has_value = true;
            column->value.size = 0;
            buffer_put(&column->value, value);
        }
    }
}

/* Like table_write_fields(), for the current cells. `kept` has room for the kept ones. */
static void write_cells(struct job_rows *rows, struct span *kept, struct buffer *out)
{
    struct field fields[FIELDS_MAX];
    size_t field_count = 0, kept_count = 0;
    for (size_t i = 0; i < rows->column_count; i++) {
        const struct output_column *column = &rows->columns[i];
        struct span value = column->has_value ? buffer_span(&column->value) : SPAN_NONE;
        if (column->is_kept)
            kept[kept_count++] = value;
        else
            fields[field_count++] =
                (struct field){.name = column->name,
                               .value = value.data ? value_of(column->type, value) : NO_VALUE};
    }
    bool has_keep = kept_count > 0 || rows->command.value != RESULT_OF_CERTS;
    table_write_fields(&rows->table, fields, field_count, has_keep ? kept : NULL, out);
}

static void count_row(struct job_tally *tally, const struct row_head *row, time_t now)
{
    tally->rows++;
    tally->errors += row->failed;
    tally->invalid += row->is_invalid;
    tally->unvalidated += row->is_unvalidated;
    tally->expired_permits += has_expired(row, now);
    tally->decisions[row->decision]++;
}

static bool next_entry(struct job_rows *rows, struct row_head *head, struct span *cells)
{
    if (!sorter_next(rows->sorter, cells))
        return false;
    memcpy(head, cells->data, sizeof *head);
    *cells = span_skip(*cells, sizeof *head);
    meter_count(rows->meter);
    return true;
}

/* Goes through the sorted rows, and writes them unless `file` is NULL. */
static struct job_tally merge(struct job_rows *rows, uint64_t last_row, bool partial,
                              struct file *file, struct buffer *out)
{
    struct job_tally tally = {0};
    struct span *kept = memory_new(rows->column_count + 1, sizeof *kept), cells;
    struct row_head next;
    uint64_t last = 0, first_missing = 0;
    meter_begin(rows->meter, file ? "writing" : "comparing", rows->added);
    for (bool more = next_entry(rows, &next, &cells); more;) {
        struct row_head best = next;
        uint64_t number = be64toh(best.number);
        take_cells(rows, cells, true, true);
        while ((more = next_entry(rows, &next, &cells)) && next.number == best.number) {
            if (next.identity != best.identity)
                fault_usage(rows->fault,
                            "%s and %s are of different lists: they differ in row %" PRIu64
                            "; give only the shards and passes of one job",
                            path_of(rows, be32toh(best.file)), path_of(rows, be32toh(next.file)),
                            number);
            bool wins = replaces(&next, &best, rows->now);
            take_cells(rows, cells, false, wins);
            best = wins ? next : best;
            tally.replaced++;
        }
        if (rows->command.value != RESULT_OF_CERTS && number > last + 1) {
            first_missing = first_missing ? first_missing : last + 1;
            tally.missing += number - last - 1;
        }
        last = number;
        if (file) {
            buffer_put(out, tally.rows > 0 ? rows->table.format->between : SPAN_NONE);
            write_cells(rows, kept, out);
            if (out->size >= WRITE_STEP && file_write(file, buffer_span(out), rows->fault))
                out->size = 0;
        }
        count_row(&tally, &best, rows->now);
    }
    tally.missing += last_row > last ? last_row - last : 0;
    if (tally.missing > 0 && !partial)
        fault_fail(rows->fault,
                   "the results lack %s of the job's rows, first row %" PRIu64
                   "; give every shard, or --partial to go on without them",
                   count_text(tally.missing).text, first_missing ? first_missing : last + 1);
    meter_end(rows->meter);
    free(kept);
    return tally;
}

struct job_tally job_rows_write(struct job_rows *rows, uint64_t last_row, bool partial,
                                struct file *file)
{
    struct buffer out = {0};
    struct string_list kept_names = {0};
    struct table *table = &rows->table;
    for (size_t i = 0; i < rows->column_count; i++) {
        if (rows->columns[i].is_kept)
            string_list_add(&kept_names, rows->columns[i].name);
        else
            table->fields.names[table->fields.count++] = rows->columns[i].name;
    }
    if (rows->column_count == 0) /* JSON without rows names no fields, but CSV needs a header. */
        row_write(&(struct row){0}, table, NULL, NULL);
    table->kept_names = kept_names.items;
    table->kept_count = kept_names.count;
    table->for_terminal = file_is_terminal(file);

    if (!file_target(file)) {
        merge(rows, last_row, partial, NULL, NULL);
        sorter_rewind(rows->sorter);
    }
    table_begin(table, &out);
    struct job_tally tally = merge(rows, last_row, partial, file, &out);
    buffer_put(&out, table->format->closing);
    if (!rows->fault->kind)
        file_write(file, buffer_span(&out), rows->fault);
    buffer_free(&out);
    free((void *)kept_names.items);
    return tally;
}
