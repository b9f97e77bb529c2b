/* Compares the rows of an interrupted job with its input. The rows may be in any order, so each
 * side sums a hash of every row's number and input, and the sums are compared.
 *
 * Two kinds of certificate cannot be compared: one that could not be read has no `sha256`, and one
 * that was not due has no row. They are taken as unchanged if a later row still has its number. */
#include "scanner/pipeline/checkpoint_rows.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>
#include <xxhash.h>
#define ZLIB_CONST
#include <zlib.h>

#include "output/format/formats.h"
#include "output/format/json_values.h"
#include "output/format/text.h"
#include "parsers/base/memory.h"
#include "parsers/cert/digest.h"
#include "parsers/format/csv.h"
#include "parsers/format/json.h"
#include "parsers/format/json_tree.h"

enum { BLOCK_SIZE = 64 * 1024, ROW_MAX = 256 << 20, GZIP_WRAPPER = 16 };

struct row_sum {
    uint64_t count;
    uint64_t sum;
};

struct checkpoint_rows {
    bool is_csv, has_certificates, selects;
    uint64_t row_limit;
    int read_error;

    struct row_sum stored, current;
    struct buffer compared; /* A bit for each row number: whether it is in the sums. */
    uint64_t last_row;

    struct csv_splitter csv;
    size_t cell_count; /* Of the header; 0 before it. */
    struct json_reader json;
    struct json_tree tree;
    struct buffer text;
};

static bool is_compared(const struct checkpoint_rows *rows, uint64_t row)
{
    return row / 8 < rows->compared.size && (uint8_t)rows->compared.data[row / 8] & 1U << row % 8;
}

static bool add_stored(struct checkpoint_rows *rows, struct span number, struct span input)
{
    uint64_t row;
    if (!span_to_number(number, rows->row_limit, &row))
        return false;
    rows->stored.count++;
    rows->last_row = row > rows->last_row ? row : rows->last_row;
    if (rows->has_certificates && input.size == 0)
        return true;
    while (rows->compared.size <= row / 8)
        buffer_put_char(&rows->compared, 0);
    ((uint8_t *)rows->compared.data)[row / 8] |= (uint8_t)(1U << row % 8);
    rows->stored.sum += XXH3_64bits_withSeed(input.data, input.size, row);
    return true;
}

static bool take_csv(struct checkpoint_rows *rows, struct span bytes)
{
    struct cell_row row;
    enum split split;
    while ((split = csv_next(&rows->csv, &bytes, &row)) == SPLIT_RECORD) {
        if (row.count < 2)
            return false;
        struct span input = span_skip(row.cells[1], span_starts_with(row.cells[1], SPAN("'")));
        if (rows->cell_count == 0)
            rows->cell_count = row.count;
        else if (row.count != rows->cell_count || !add_stored(rows, row.cells[0], input))
            return false;
    }
    return split == SPLIT_NONE;
}

static bool take_object(struct checkpoint_rows *rows, struct span text)
{
    const struct json_node *row = json_tree_parse(&rows->tree, text);
    if (!row)
        return false;
    const struct json_node *number = json_find(row, SPAN("row"));
    const struct json_node *input =
        json_find(row, rows->has_certificates ? SPAN("sha256") : SPAN("input"));
    return number && input &&
           add_stored(rows, number->text, input->kind == NODE_NULL ? SPAN("") : input->text);
}

static bool take_json(struct checkpoint_rows *rows, struct span bytes)
{
    struct record record;
    enum split split;
    while ((split = json_next(&rows->json, &bytes, &record)) == SPLIT_RECORD)
        if (!take_object(rows, record.text))
            return false;
    return split == SPLIT_NONE;
}

/* No row has a NUL. A block that a crash has lost is full of them. */
static bool take_text(struct checkpoint_rows *rows, struct span bytes)
{
    return !span_has(bytes, '\0') && (rows->is_csv ? take_csv : take_json)(rows, bytes);
}

/* The stream has no trailer yet. The caller compares zlib's CRC, in `adler`, with the checkpoint's.
 */
static bool take_gzip(struct checkpoint_rows *rows, z_stream *zlib, struct span bytes)
{
    char *block = buffer_reserve(&rows->text, BLOCK_SIZE);
    zlib->next_in = (const Bytef *)bytes.data;
    zlib->avail_in = (uInt)bytes.size;
    do {
        zlib->next_out = (Bytef *)block;
        zlib->avail_out = BLOCK_SIZE;
        int status = inflate(zlib, Z_NO_FLUSH);
        if ((status != Z_OK && status != Z_BUF_ERROR) ||
            !take_text(rows, (struct span){block, BLOCK_SIZE - zlib->avail_out}))
            return false;
    } while (zlib->avail_out == 0);
    return true;
}

static bool take_file(struct checkpoint_rows *rows, int fd, const struct file_mark *mark,
                      bool is_gzip)
{
    z_stream zlib = {0};
    memory_check(inflateInit2(&zlib, MAX_WBITS + GZIP_WRAPPER) == Z_OK ? &zlib : NULL);
    char *block = memory_new(1, BLOCK_SIZE);
    bool sound = true;
    for (uint64_t left = mark->stored; sound && left > 0;) {
        ssize_t count = read(fd, block, left < BLOCK_SIZE ? (size_t)left : BLOCK_SIZE);
        struct span bytes = {block, (size_t)count};
        rows->read_error = count < 0 ? errno : 0;
        sound = count > 0 && (is_gzip ? take_gzip(rows, &zlib, bytes) : take_text(rows, bytes));
        left -= bytes.size;
    }
    sound = sound && (!is_gzip || zlib.adler == mark->crc);
    free(block);
    inflateEnd(&zlib);
    return sound;
}

struct checkpoint_rows *checkpoint_rows_read(const struct file *file, const struct file_mark *mark,
                                             const json_t *shape, uint64_t last_row,
                                             struct fault *fault)
{
    struct checkpoint_rows *rows = memory_new(1, sizeof *rows);
    *rows = (struct checkpoint_rows){
        .is_csv = span_is(json_get_text(shape, "format"), "csv"),
        .has_certificates = span_is(json_get_text(shape, "command"), "certs"),
        .selects = json_object_get(shape, "expires-within"),
        .row_limit = last_row,
        .csv = {.separator = ',', .limit = ROW_MAX},
        .json = {.limit = ROW_MAX},
    };
    int fd = open(file_part_path(file), O_RDONLY | O_CLOEXEC);
    bool sound = fd >= 0 && take_file(rows, fd, mark, path_is_gzip(file_name(file)));
    if (fd < 0 || rows->read_error)
        fault_fail(fault, "%s: cannot read: %s", file_part_path(file),
                   strerror(fd < 0 ? errno : rows->read_error));
    if (fd >= 0)
        close(fd);
    if (sound)
        return rows;
    checkpoint_rows_destroy(rows);
    return NULL;
}

void checkpoint_rows_destroy(struct checkpoint_rows *rows)
{
    if (!rows)
        return;
    buffer_free(&rows->compared);
    csv_free(&rows->csv);
    json_free(&rows->json);
    json_tree_free(&rows->tree);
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
