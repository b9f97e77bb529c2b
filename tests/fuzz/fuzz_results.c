/* The input is a file of results. What can be read is reported on, and compared with itself. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "output/diff/diff.h"
#include "output/format/formats.h"
#include "output/report/builder.h"
#include "output/report/topics.h"
#include "output/results/reader.h"
#include "parsers/caa/text.h"
#include "parsers/caa/text_parse.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

struct run {
    struct row_store *all, *old, *new;
    struct span texts[ASKED_MAX];
    struct buffer copy; /* Copying makes the sanitizer check every span. */
};

static void check_records_read_back(struct span rrset)
{
    struct buffer text = {0}, again = {0};
    caa_print_rrset(&text, rrset);
    if (!caa_parse_rrset(&again, buffer_span(&text)) || !span_equal(buffer_span(&again), rrset))
        abort();
    buffer_free(&text);
    buffer_free(&again);
}

/* `merge` writes the JSON form as it is, so it must be one value. */
static void check_conversions(const struct stored_column *column, struct buffer *out)
{
    struct json_tree tree = {0};
    stored_column_put_text(column, out);
    out->size = 0;
    stored_column_put_json(column, out);
    if (!json_tree_parse(&tree, buffer_span(out)))
        abort();
    json_tree_free(&tree);
}

static void visit(void *context, const struct result *result)
{
    struct run *run = context;
    run->copy.size = 0;
    for (size_t i = 0; i < COUNT_OF(run->texts); i++)
        buffer_put(&run->copy, run->texts[i]);
    buffer_put(&run->copy, result->input);
    for (size_t i = 0; i < result->column_count; i++)
        check_conversions(&result->columns[i], &run->copy);
    check_records_read_back(result->records);
    if (result->command != RESULT_OF_SCAN)
        return;
    if (!result_is_invalid(result)) {
        row_store_add(run->old, result);
        row_store_add(run->new, result);
    }
    row_store_add(run->all, result);
}

static void check_report(const struct report *report)
{
    struct buffer out = {0};
    report_print_text(report, &out);
    report_print_json(report, &out, NULL, NULL);
    report_print_html(report, &out);
    for (size_t i = 0; i < out.size; i++)
        if (out.data[i] != '\n' && (out.data[i] < ' ' || out.data[i] > '~'))
            abort();
    if (report_names(report, SECTION_ALL) + report->invalid_rows > report->rows)
        abort();
    buffer_free(&out);
}

static void check_no_change(struct run *run, struct fault *fault)
{
    uint64_t counts[CHANGE_COUNT] = {0};
    struct file *file = file_open("/dev/null", fault);
    if (!file || !diff_write(run->old, run->new, &format_csv, file, counts, fault))
        abort();
    for (enum change change = CHANGE_NONE + 1; change < CHANGE_COUNT; change++)
        if (counts[change] > 0)
            abort();
    file_close(file, false);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    int fd = memfd_create("results", 0);
    if (fd < 0 || write(fd, data, size) != (ssize_t)size)
        abort();
    char path[32];
    snprintf(path, sizeof path, "/dev/fd/%d", fd);

    struct fault fault = {0};
    struct report report = {0};
    struct run run = {.all = row_store_create(NULL, &fault),
                      .old = row_store_create(NULL, &fault),
                      .new = row_store_create(NULL, &fault)};
    struct results_options options = {.with_optional = true,
                                      .of_any_job = true,
                                      .with_columns = true,
                                      .fields = {"records", "issuers", "keep.id"},
                                      .texts = run.texts,
                                      .field_count = size % (COUNT_OF(run.texts) + 1)};
    if (results_read(path, &options, visit, &run, &fault) &&
        report_build(&report, run.all, NULL, NULL, &fault)) {
        check_report(&report);
        check_no_change(&run, &fault);
    }
    row_store_destroy(run.all);
    row_store_destroy(run.old);
    row_store_destroy(run.new);
    report_free(&report);
    buffer_free(&run.copy);
    close(fd);
    return 0;
}
