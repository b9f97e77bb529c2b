/* Rows that the writers wrote, read back. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "output/format/formats.h"
#include "output/results/reader.h"
#include "output/row/row.h"
#include "parsers/caa/text.h"
#include "parsers/caa/text_parse.h"
#include "parsers/dns/rrset.h"
#include "unit.h"

static const struct format *const formats[] = {&format_csv, &format_jsonl, &format_json};

/* A row, and the bytes that it points to. */
struct sample {
    struct row row;
    struct buffer input, name, owner, alias, kept, rrset;
};

/* Text that is awkward for CSV, for JSON or for a spreadsheet. */
static struct span hostile_text(uint64_t *seed, struct buffer *text)
{
    static const char *const pieces[] = {
        "'", "=", "+", "-",   "@", "\t", "\r",   "\n",       "\"",           ",",     " ",    "\\",
        "[", "{", "}", "\"}", "|", "a",  "\x1b", "\xC3\xA9", "\xE2\x80\xA8", "\\034", "null",
    };
    text->size = 0;
    for (size_t count = 1 + random_below(seed, 6); count > 0; count--)
        buffer_put_string(text, pieces[random_below(seed, COUNT_OF(pieces))]);
    buffer_put_char(text, 'z'); /* Spaces around a name are dropped. */
    if (text_trim(buffer_span(text)).size < text->size && !text_is_one_of(text->data[0], "\t\r"))
        return hostile_text(seed, text);
    return buffer_span(text);
}

static void put_hostile_bytes(uint64_t *seed, size_t count, struct buffer *out)
{
    const struct span awkward = SPAN("\"\\ |,'0\n\0\xFF");
    for (; count > 0; count--) {
        if (random_below(seed, 2))
            buffer_put_char(out, awkward.data[random_below(seed, awkward.size)]);
        else
            buffer_put_char(out, (char)random_below(seed, 256));
    }
}

/* Rising flags keep the records in the order that scan gives them. */
static struct span hostile_rrset(uint64_t *seed, struct buffer *rrset)
{
    struct buffer rdata = {0};
    rrset->size = 0;
    for (size_t flags = random_below(seed, 300); flags < 256;
         flags += 1 + random_below(seed, 150)) {
        size_t tag_size = random_below(seed, 50) ? 1 + random_below(seed, 6) : 255;
        size_t value_size = random_below(seed, 500) ? random_below(seed, 12) : 60000;
        rdata.size = 0;
        buffer_put_bytes(&rdata, (uint8_t[]){(uint8_t)flags, (uint8_t)tag_size}, 2);
        put_hostile_bytes(seed, tag_size + value_size, &rdata);
        caa_rdata_fold_tag(rdata.data);
        rrset_add(rrset, buffer_span(&rdata));
    }
    buffer_free(&rdata);
    return buffer_span(rrset);
}

static void next_sample(uint64_t *seed, struct sample *sample)
{
    struct row *row = &sample->row;
    *row = (struct row){.kind = KIND_EMAIL,
                        .property = TAG_ISSUEMAIL,
                        .reason = REASON_ISSUER_NOT_LISTED,
                        .decision = DECISION_DENY,
                        .dnssec = DNSSEC_SECURE};
    sample->input.size = 0;
    put_hostile_bytes(seed, random_below(seed, 9), &sample->input);
    row->input = row->detail = buffer_span(&sample->input);
    row->name = hostile_text(seed, &sample->name);
    row->owner = hostile_text(seed, &sample->owner);
    row->alias = random_below(seed, 2) ? hostile_text(seed, &sample->alias) : SPAN_NONE;
    row->records = hostile_rrset(seed, &sample->rrset);
    row->checked_at = 1 + (time_t)random_below(seed, INT32_MAX);
    hostile_text(seed, &sample->kept);
}

static void sample_free(struct sample *sample)
{
    struct buffer *buffers[] = {&sample->input, &sample->name, &sample->owner,
                                &sample->alias, &sample->kept, &sample->rrset};
    for (size_t i = 0; i < COUNT_OF(buffers); i++)
        buffer_free(buffers[i]);
}

/* Notes in `ends`, unless that is NULL, where each row ends. */
static struct buffer write_samples(const struct format *format, uint64_t seed, size_t count,
                                   size_t *ends)
{
    struct table table = {
        .format = format, .kept_names = (const char *[]){"policy"}, .kept_count = 1};
    struct buffer out = {0};
    struct sample sample = {0};
    row_write(&sample.row, &table, NULL, NULL);
    table_begin(&table, &out);
    for (size_t i = 0; i < count; i++) {
        next_sample(&seed, &sample);
        buffer_put(&out, i > 0 ? format->between : SPAN_NONE);
        row_write(&sample.row, &table, (struct span[]){buffer_span(&sample.kept)}, &out);
        if (ends)
            ends[i] = out.size;
    }
    buffer_put(&out, format->closing);
    sample_free(&sample);
    table_free(&table);
    return out;
}

struct replay {
    uint64_t seed;
    struct sample sample;
    size_t count;
    struct span asked[3];
};

static void expect_next_sample(void *context, const struct result *result)
{
    struct replay *replay = context;
    const struct row *row = &replay->sample.row;
    next_sample(&replay->seed, &replay->sample);
    assert_true(span_equal(result->name, row->name));
    assert_true(span_equal(result->owner, row->owner));
    assert_true(span_equal(result->alias, row->alias));
    assert_true(span_equal(result->records, row->records));
    assert_int_equal(result->checked_at, row->checked_at);
    assert_span(result->request, "smime");
    assert_span(result->policy, "restricted");
    assert_span(result->decision, "deny");
    assert_span(result->reason, "issuer_not_listed");
    assert_span(result->rcode, "NOERROR");
    assert_span(result->dnssec, "secure");
    struct buffer records = {0};
    caa_print_rrset(&records, row->records);
    assert_true(span_equal(replay->asked[0], buffer_span(&replay->sample.kept)));
    assert_true(span_equal(replay->asked[1], buffer_span(&records)));
    assert_span(replay->asked[2], "0");
    buffer_free(&records);
    replay->count++;
}

/* The number of rows, each checked against its sample; -1 if the file is refused. */
static int read_samples(struct span contents, uint64_t seed)
{
    char path[32];
    int fd = memfd_create("results", 0);
    assert_int_equal(write(fd, contents.data, contents.size), contents.size);
    snprintf(path, sizeof path, "/dev/fd/%d", fd);

    struct replay replay = {.seed = seed};
    struct fault fault = {0};
    struct results_options options = {
        .fields = {"keep.policy", "records", "ttl"}, .texts = replay.asked, .field_count = 3};
    bool read = results_read(path, &options, expect_next_sample, &replay, &fault);
    assert_int_equal(fault.kind, read ? FAULT_NONE : FAULT_FAILURE);
    sample_free(&replay.sample);
    close(fd);
    return read ? (int)replay.count : -1;
}

TEST(hostile_rows_read_back_exactly)
{
    for (uint64_t seed = 1; seed <= 4; seed++) {
        for (size_t i = 0; i < COUNT_OF(formats); i++) {
            struct buffer file = write_samples(formats[i], seed, 2000, NULL);
            assert_int_equal(read_samples(buffer_span(&file), seed), 2000);
            buffer_free(&file);
        }
    }
}

TEST(a_cut_is_refused_unless_it_falls_between_lines)
{
    enum { SEED = 7, ROWS = 4 };
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        size_t ends[ROWS];
        struct buffer file = write_samples(formats[i], SEED, ROWS, ends);
        size_t header = (size_t)((char *)memchr(file.data, '\n', file.size) + 1 - file.data);
        for (size_t size = 1; size < file.size - 1; size++) {
            int whole_rows = formats[i] == &format_csv && size == header ? 0 : -1;
            for (int row = 0; row < ROWS && formats[i] != &format_json; row++)
                if (size == ends[row] || (formats[i] == &format_jsonl && size == ends[row] - 1))
                    whole_rows = row + 1;
            assert_int_equal(read_samples(span_head(buffer_span(&file), size), SEED), whole_rows);
        }
        buffer_free(&file);
    }
}

TEST(record_text_becomes_the_rdata_of_rfc_8659)
{
    struct buffer rrset = {0};
    assert_true(
        caa_parse_rrset(&rrset, SPAN("0 Issue \"\" | 128 a\\032b \"x | \\034\\000\\255\"")));
    assert_true(span_equal(buffer_span(&rrset), SPAN("\0\x07"
                                                     "\0\x05issue"
                                                     "\0\x0c"
                                                     "\x80\x03"
                                                     "a bx | \"\0\xFF")));
    buffer_free(&rrset);
}

TEST(damaged_record_text_is_refused)
{
    static const char *const texts[] = {
        "0",
        "0 issue",
        "0 issue ",
        "0 issue a",
        "0 issue \"a",
        "256 issue \"\"",
        "0  \"no tag\"",
        "0 issue \"\\25\"",
        "x issue \"\"",
        "0 issue \"\" | ",
        "0 issue \"\\256\"",
        "0 issue \"\"0 issue \"\"",
    };
    struct buffer rrset = {0};
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        if (caa_parse_rrset(&rrset, span_of(texts[i])))
            fail_msg("accepted: %s", texts[i]);
    buffer_free(&rrset);
}

TEST(a_record_must_fit_its_length_fields)
{
    enum { VALUE_MAX = 65535 - 3 };
    struct buffer rrset = {0};
    char *letters = memset(test_malloc(VALUE_MAX + 1), 'a', VALUE_MAX + 1);
    assert_true(caa_parse_record(&rrset, SPAN("0"), (struct span){letters, 255}, SPAN("")));
    assert_false(caa_parse_record(&rrset, SPAN("0"), (struct span){letters, 256}, SPAN("")));
    assert_true(caa_parse_record(&rrset, SPAN("0"), SPAN("t"), (struct span){letters, VALUE_MAX}));
    assert_false(
        caa_parse_record(&rrset, SPAN("0"), SPAN("t"), (struct span){letters, VALUE_MAX + 1}));
    test_free(letters);
    buffer_free(&rrset);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(hostile_rows_read_back_exactly),
        cmocka_unit_test(a_cut_is_refused_unless_it_falls_between_lines),
        cmocka_unit_test(record_text_becomes_the_rdata_of_rfc_8659),
        cmocka_unit_test(damaged_record_text_is_refused),
        cmocka_unit_test(a_record_must_fit_its_length_fields),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
