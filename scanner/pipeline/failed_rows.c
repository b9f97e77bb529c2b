/* Chooses the rows for --retry. The results are sorted by row number, on disk if need be, and then
 * read alongside the list. Every row is compared, so that another list is noticed wherever it
 * differs. The chosen rows go to a second sorter, which serves the next reading of the list. */
#include "scanner/pipeline/failed_rows.h"

#include <endian.h>
#include <stdlib.h>
#include <xxhash.h>

#include "output/format/text.h"
#include "output/results/reader.h"
#include "output/results/sorter.h"
#include "output/status/progress.h"
#include "parsers/base/memory.h"
#include "parsers/cert/digest.h"

enum {
    MEMORY = SORTER_MEMORY / 4,
    WHOLE_SCAN_MIN = 64, /* Results with just the rows 1 to N, for so large an N, are no shard. */
};

/* An entry of the sorter. */
struct __attribute__((packed)) earlier_row {
    uint64_t number; /* Big-endian, so that it sorts. */
    uint64_t identity;
    bool failed;
    uint32_t file;
};

struct failed_rows {
    struct retry_settings settings;
    time_t now;
    struct console *console;
    struct fault fault; /* The sorters raise it too. */
    uint64_t digest;
    struct buffer scratch, sha256;

    /* While the results are read. */
    uint32_t file;
    struct meter meter;

    /* While the list is read. */
    bool was_read_before;
    struct sorter *rows, *chosen;
    struct earlier_row next; /* Its number is 0 after the last. */
    uint64_t listed, wanted, lacking, found, last_found;
};

static void add_result(void *context, const struct result *result)
{
    struct failed_rows *failed = context;
    const struct retry_settings *settings = &failed->settings;
    const char *path = settings->paths->items[failed->file];
    if (result->command != settings->command)
        fault_usage(&failed->fault,
                    "%s: another command wrote this; give --retry results of this one", path);
    result_require_number(result, path, &failed->fault);
    if (span_equal(result->kind, kind_words.names[KIND_DOMAIN]) &&
        !span_equal_nocase(result->request, settings->cert_type))
        fault_usage(&failed->fault,
                    "%s: was scanned with --cert-type %.*s; give that again with --retry", path,
                    SPAN_ARG(result->request));

    /* A spreadsheet may have changed an invalid row's text. A damaged certificate has no digest. */
    bool is_comparable = !result_is_invalid(result) && result->input.size > 0;
    struct earlier_row row = {
        .number = htobe64(result->number),
        .identity = is_comparable ? row_identity(result->input, result->name, &failed->scratch) : 0,
        .failed = result_is_incomplete(result) && !result_is_excluded(result),
        .file = failed->file,
    };
    failed->digest += XXH3_64bits(&row, offsetof(struct earlier_row, file));
    row.failed |= settings->decides && result_has_expired(result, failed->now);
    sorter_add(failed->rows, (struct span){(const char *)&row, sizeof row});
    meter_count(&failed->meter);
}

static uint64_t identity_in_list(struct failed_rows *failed, struct span input, struct span name)
{
    if (failed->settings.command != RESULT_OF_CERTS)
        return row_identity(input, name, &failed->scratch);
    uint8_t storage[EVP_MAX_MD_SIZE];
    failed->sha256.size = 0;
    buffer_put_hex(&failed->sha256, digest_of(EVP_sha256(), input, storage));
    return row_identity(buffer_span(&failed->sha256), SPAN(""), &failed->scratch);
}

static void advance(struct failed_rows *failed)
{
    struct span entry;
    failed->next.number = 0;
    if (sorter_next(failed->rows, &entry))
        memcpy(&failed->next, entry.data, sizeof failed->next);
}

/* Returns whether there is none. */
static bool pass_on_fault(const struct failed_rows *failed, struct fault *fault)
{
    if (failed->fault.kind && !fault->kind)
        *fault = failed->fault;
    return !failed->fault.kind;
}

struct failed_rows *failed_rows_read(struct retry_settings settings, struct console *console,
                                     struct fault *fault)
{
    struct failed_rows *failed = memory_new(1, sizeof *failed);
    const struct string_list *paths = settings.paths;
    *failed = (struct failed_rows){
        .settings = settings, .now = time(NULL), .console = console, .meter = meter_make(console)};
    failed->rows = sorter_create(MEMORY, &failed->fault);
    failed->chosen = sorter_create(MEMORY, &failed->fault);

    struct source_host host = meter_begin_reading(&failed->meter, paths->items, paths->count);
    struct results_options options = {.host = &host, .of_any_job = true};
    for (; failed->file < paths->count && !failed->fault.kind; failed->file++)
        results_read(paths->items[failed->file], &options, add_result, failed, &failed->fault);
    meter_end(&failed->meter);
    advance(failed);
    if (pass_on_fault(failed, fault))
        return failed;
    failed_rows_destroy(failed);
    return NULL;
}

void failed_rows_destroy(struct failed_rows *failed)
{
    if (!failed)
        return;
    sorter_destroy(failed->rows);
    sorter_destroy(failed->chosen);
    buffer_free(&failed->scratch);
    buffer_free(&failed->sha256);
    free(failed);
}

uint64_t failed_rows_digest(const struct failed_rows *failed)
{
    return failed->digest;
}

#define OTHER_LIST "%s: is a scan of another list: "
#define SAME_LIST "; give --retry the list and the options of that scan"

bool failed_rows_want(struct failed_rows *failed, struct span input, struct span name,
                      bool in_shard, struct fault *fault)
{
    const struct earlier_row row = failed->next;
    if (row.number != htobe64(++failed->listed)) {
        /* --expires-within and --skip leave certificates without a row. */
        failed->lacking += in_shard && failed->settings.command == RESULT_OF_SCAN;
        return false;
    }
    failed->found++;
    failed->last_found = failed->listed;
    uint64_t identity = identity_in_list(failed, input, name);
    struct span shown =
        failed->settings.command == RESULT_OF_CERTS ? buffer_span(&failed->sha256) : input;
    bool wanted = in_shard;
    for (; failed->next.number == row.number; advance(failed)) {
        wanted &= failed->next.failed;
        if (failed->next.identity && failed->next.identity != identity)
            fault_usage(&failed->fault,
                        OTHER_LIST "its row %s differs from this list's, \"%.*s\"" SAME_LIST,
                        failed->settings.paths->items[failed->next.file],
                        count_text(failed->listed).text,
                        SPAN_ARG(span_head(shown, shown.size < 256 ? shown.size : 256)));
    }
    failed->wanted += wanted;
    if (wanted)
        sorter_add(failed->chosen, (struct span){(const char *)&row, sizeof row});
    return pass_on_fault(failed, fault) && wanted;
}

static void conclude(struct failed_rows *failed)
{
    const char *path = failed->settings.paths->items[0];
    if (failed->lacking > 0 && failed->found == failed->last_found &&
        failed->found >= WHOLE_SCAN_MIN) {
        fault_usage(&failed->fault, OTHER_LIST "it ends at row %s, and this list has %s" SAME_LIST,
                    path, count_text(failed->found).text, count_text(failed->listed).text);
        return;
    }
    if (failed->lacking > 0)
        console_warn(
            failed->console,
            "%s: lacks %s of the list's rows, which are not scanned; for other shards or passes, repeat --retry",
            path, count_text(failed->lacking).text);
    console_note(failed->console, "retrying %s of %s rows", count_text(failed->wanted).text,
                 count_text(failed->listed).text);
}

bool failed_rows_end(struct failed_rows *failed, struct fault *fault)
{
    if (failed->next.number)
        fault_usage(&failed->fault, OTHER_LIST "it has a row %s, and this list only %s" SAME_LIST,
                    failed->settings.paths->items[failed->next.file],
                    count_text(be64toh(failed->next.number)).text, count_text(failed->listed).text);
    else if (!failed->was_read_before)
        conclude(failed);

    sorter_destroy(failed->rows);
    failed->rows = failed->chosen;
    failed->chosen = sorter_create(MEMORY, &failed->fault);
    failed->was_read_before = true;
    failed->listed = 0;
    advance(failed);
    return pass_on_fault(failed, fault);
}
