/* The rows of the results are sorted by number, on disk if need be, and then read alongside the
 * list. Every row is compared, failed or not, so that another list shows wherever it differs. The
 * rows to be scanned are sorted again, and take the place of the others for the next reading. */
#include "scanner/pipeline/failed_rows.h"

#include <endian.h>
#include <inttypes.h>
#include <stdlib.h>
#include <xxhash.h>

#include "output/format/text.h"
#include "output/results/reader.h"
#include "output/results/sorter.h"
#include "output/status/progress.h"
#include "parsers/base/memory.h"

enum {
    MEMORY = SORTER_MEMORY / 4,
    WHOLE_SCAN_MIN = 64, /* No shard holds so many first rows of a list, and no others. */
};

/* An entry of the sorter. */
struct __attribute__((packed)) earlier_row {
    uint64_t number; /* Big-endian, so that it sorts. */
    uint64_t identity;
    bool failed;
    uint32_t file;
};

struct failed_rows {
    const char *const *paths;
    struct span cert_type;
    struct console *console;
    struct fault fault; /* The sorters' too. */
    uint64_t digest;
    struct buffer scratch;

    /* While the results are read. */
    uint32_t file;
    struct meter meter;

    /* While the list is. */
    bool was_read_before;
    struct sorter *rows, *chosen;
    struct earlier_row next; /* Its number is 0 after the last. */
    uint64_t listed, wanted, lacking, found, last_found;
};

/* A hash of what a row stands for. Of its input, only what every format stores as it is counts. */
static uint64_t identity_of(struct failed_rows *failed, struct span input, struct span name)
{
    char *plain = buffer_reserve(&failed->scratch, input.size);
    size_t size = 0;
    for (size_t i = 0; i < input.size; i++)
        if (input.data[i] > ' ' && input.data[i] <= '~')
            plain[size++] = input.data[i];
    return XXH3_64bits_withSeed(plain, size, XXH3_64bits(name.data, name.size)) | 1;
}

static void add_result(void *context, const struct result *result)
{
    struct failed_rows *failed = context;
    const char *path = failed->paths[failed->file];
    if (result->number == 0 || !result->input.data)
        fault_fail(
            &failed->fault,
            "%s: line %" PRIu64
            " has no number in \"row\", or no \"input\"; give --retry the file that scan wrote",
            path, result->line);
    if (span_equal(result->kind, kind_words.names[KIND_DOMAIN]) &&
        !span_equal_nocase(result->request, failed->cert_type))
        fault_usage(&failed->fault,
                    "%s: was scanned with --cert-type %.*s; give that again with --retry", path,
                    SPAN_ARG(result->request));

    /* An invalid row is never scanned, and its text may not have come through a spreadsheet. */
    struct earlier_row row = {
        .number = htobe64(result->number),
        .identity =
            result_is_invalid(result) ? 0 : identity_of(failed, result->input, result->name),
        .failed = result_has_gap(result) && !result_is_excluded(result),
        .file = failed->file,
    };
    failed->digest += XXH3_64bits(&row, offsetof(struct earlier_row, file));
    sorter_add(failed->rows, (struct span){(const char *)&row, sizeof row});
    meter_count(&failed->meter);
}

static void advance(struct failed_rows *failed)
{
    struct span entry;
    failed->next.number = 0;
    if (sorter_next(failed->rows, &entry))
        memcpy(&failed->next, entry.data, sizeof failed->next);
}

/* Passes on the fault, if there is one. */
static bool is_sound(const struct failed_rows *failed, struct fault *fault)
{
    if (failed->fault.kind && !fault->kind)
        *fault = failed->fault;
    return !failed->fault.kind;
}

struct failed_rows *failed_rows_read(const struct string_list *paths, struct span cert_type,
                                     struct console *console, struct fault *fault)
{
    struct failed_rows *failed = memory_new(1, sizeof *failed);
    *failed = (struct failed_rows){paths->items, cert_type, console, .meter = meter_make(console)};
    failed->rows = sorter_create(MEMORY, &failed->fault);
    failed->chosen = sorter_create(MEMORY, &failed->fault);

    struct source_host host = meter_begin_reading(&failed->meter, paths->items, paths->count);
    struct results_options options = {&host, .with_optional = true};
    for (; failed->file < paths->count && !failed->fault.kind; failed->file++)
        results_read(paths->items[failed->file], &options, add_result, failed, &failed->fault);
    meter_end(&failed->meter);
    advance(failed);
    if (is_sound(failed, fault))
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
    free(failed);
}

uint64_t failed_rows_digest(const struct failed_rows *failed)
{
    return failed->digest;
}

#define OTHER_LIST "%s: is a scan of another list: "
#define SAME_LIST "; give --retry the list and the options of that scan"

bool failed_rows_want(struct failed_rows *failed, struct span input, struct span name, bool ours,
                      struct fault *fault)
{
    const struct earlier_row row = failed->next;
    if (row.number != htobe64(++failed->listed)) {
        failed->lacking += ours;
        return false;
    }
    failed->found++;
    failed->last_found = failed->listed;
    uint64_t identity = identity_of(failed, input, name);
    bool wanted = ours;
    for (; failed->next.number == row.number; advance(failed)) {
        wanted &= failed->next.failed;
        if (failed->next.identity && failed->next.identity != identity)
            fault_usage(&failed->fault,
                        OTHER_LIST "its row %s differs from this list's, \"%.*s\"" SAME_LIST,
                        failed->paths[failed->next.file], count_text(failed->listed).text,
                        SPAN_ARG(span_head(input, input.size < 256 ? input.size : 256)));
    }
    failed->wanted += wanted;
    if (wanted)
        sorter_add(failed->chosen, (struct span){(const char *)&row, sizeof row});
    return is_sound(failed, fault) && wanted;
}

static void conclude(struct failed_rows *failed)
{
    const char *path = failed->paths[0];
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
                    failed->paths[failed->next.file], count_text(be64toh(failed->next.number)).text,
                    count_text(failed->listed).text);
    else if (!failed->was_read_before)
        conclude(failed);

    sorter_destroy(failed->rows);
    failed->rows = failed->chosen;
    failed->chosen = sorter_create(MEMORY, &failed->fault);
    failed->was_read_before = true;
    failed->listed = 0;
    advance(failed);
    return is_sound(failed, fault);
}
