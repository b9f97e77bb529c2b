/* Compares the rows of an interrupted job with its input. The rows may be in any order, so each
 * side sums a hash of every row's number and input, and the sums are compared.
 *
 * Two kinds of certificate cannot be compared: one that could not be read has no `sha256`, and one
 * that was not due has no row. They are taken as unchanged if a later row still has its number. */
#include "scanner/pipeline/checkpoint_rows.h"

#include <endian.h>
#include <stdlib.h>
#include <xxhash.h>

#include "output/format/formats.h"
#include "output/format/json_values.h"
#include "output/format/text.h"
#include "output/results/reader.h"
#include "parsers/base/memory.h"
#include "parsers/cert/digest.h"

struct row_sum {
    uint64_t count;
    uint64_t sum;
};

struct checkpoint_rows {
    bool is_csv, has_certificates, selects;
    uint64_t row_limit;
    struct fault damage;

    struct row_sum stored, current;
    struct buffer compared; /* A bit for each row number: whether it is in the sums. */
    uint64_t last_row;
    struct buffer text;
};

static bool is_compared(const struct checkpoint_rows *rows, uint64_t row)
{
    return row / 8 < rows->compared.size && (uint8_t)rows->compared.data[row / 8] & 1U << row % 8;
}

static void add_stored(void *context, const struct result *result)
{
    struct checkpoint_rows *rows = context;
    const struct stored_column *input =
        result_column(result, span_of(rows->has_certificates ? "sha256" : "input"));
    uint64_t row = result->number;
    if (!input || row == 0 || row > rows->row_limit) {
        fault_fail(&rows->damage, "the row is not one of the job's");
        return;
    }
    rows->stored.count++;
    rows->last_row = row > rows->last_row ? row : rows->last_row;
    if (rows->has_certificates && result->input.size == 0)
        return;
    while (rows->compared.size <= row / 8)
        buffer_put_char(&rows->compared, 0);
    ((uint8_t *)rows->compared.data)[row / 8] |= (uint8_t)(1U << row % 8);
    rows->stored.sum += XXH3_64bits_withSeed(input->text.data, input->text.size, row);
}

/* What would have made the file whole at `mark`. For gzip that is an empty last block and the
 * trailer, whose CRC the reader then checks, and another member for a JSON array's bracket. */
static void put_trailer(const struct file_mark *mark, bool is_gzip, bool is_array,
                        struct buffer *out)
{
    const uint32_t sums[] = {htole32(mark->crc), htole32((uint32_t)mark->size)};
    if (is_gzip) {
        buffer_put(out, SPAN("\3\0"));
        buffer_put_bytes(out, sums, sizeof sums);
    }
    if (is_array && is_gzip) /* A header, one stored block, and its CRC and size. */
        buffer_put(out, SPAN("\x1f\x8b\x08\0\0\0\0\0\0\3"
                             "\1\1\0\xfe\xff]"
                             "\xc4\xc2\xd8\xc7\1\0\0\0"));
    else if (is_array)
        buffer_put_char(out, ']');
}

struct checkpoint_rows *checkpoint_rows_read(const struct file *file, const struct file_mark *mark,
                                             const json_t *shape, uint64_t last_row)
{
    struct checkpoint_rows *rows = memory_new(1, sizeof *rows);
    *rows = (struct checkpoint_rows){
        .is_csv = span_is(json_get_text(shape, "format"), "csv"),
        .has_certificates = span_is(json_get_text(shape, "command"), "certs"),
        .selects = json_object_get(shape, "expires-within"),
        .row_limit = last_row,
    };
    put_trailer(mark, path_is_gzip(file_name(file)),
                span_is(json_get_text(shape, "format"), "json"), &rows->text);
    struct source_host host = {.size = mark->stored, .trailer = buffer_span(&rows->text)};
    struct results_options options = {.host = &host, .of_any_job = true, .with_columns = true};
    if (results_read(file_part_path(file), &options, add_stored, rows, &rows->damage))
        return rows;
    checkpoint_rows_destroy(rows);
    return NULL;
}

void checkpoint_rows_destroy(struct checkpoint_rows *rows)
{
    if (!rows)
        return;
    buffer_free(&rows->compared);
    buffer_free(&rows->text);
    free(rows);
}

uint64_t checkpoint_rows_count(const struct checkpoint_rows *rows)
{
    return rows->stored.count;
}

/* Returns `input` as it would be read back from a row. */
static struct span as_stored(struct checkpoint_rows *rows, struct span input)
{
    uint8_t storage[EVP_MAX_MD_SIZE];
    struct character c;
    rows->text.size = 0;
    if (!rows->has_certificates)
        while (text_next(&input, &c))
            buffer_put(&rows->text, c.code == 0 && rows->is_csv ? REPLACEMENT_CHARACTER : c.bytes);
    else
        buffer_put_hex(&rows->text, digest_of(EVP_sha256(), input, storage));
    return buffer_span(&rows->text);
}

static void add_current(void *context, uint64_t row, struct span input)
{
    struct checkpoint_rows *rows = context;
    rows->current.count++;
    if (is_compared(rows, row)) {
        struct span text = as_stored(rows, input);
        rows->current.sum += XXH3_64bits_withSeed(text.data, text.size, row);
    }
}

/* Nothing after the last stored row can be checked, so that part is done again. */
static void end_at(struct position *done, uint64_t last_row)
{
    const uint64_t *unfinished = (const uint64_t *)done->unfinished.data;
    size_t count = done->unfinished.size / sizeof *unfinished;
    while (count > 0 && unfinished[count - 1] > last_row)
        count--;
    done->unfinished.size = count * sizeof *unfinished;
    done->last_row = last_row;
}

bool checkpoint_rows_match(struct checkpoint_rows *rows, const struct feed_settings *reading,
                           struct position *done, struct fault *fault)
{
    struct review review = {.visit = add_current, .context = rows};
    end_at(done, rows->last_row);
    if (!is_compared(rows, rows->last_row) || !feed_review(reading, &review, fault))
        return false;
    done->numbering = review.numbering;
    return review.reached && rows->current.sum == rows->stored.sum &&
           (rows->selects || rows->current.count == rows->stored.count);
}
