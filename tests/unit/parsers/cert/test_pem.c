/* The base64 is from RFC 4648 section 10. */
#include "parsers/cert/pem.h"

#include "unit.h"

#define BEGIN "-----BEGIN CERTIFICATE-----\n"
#define END "-----END CERTIFICATE-----\n"

static void note(void *seen, const struct pem_block *block)
{
    buffer_printf(seen, "%d:%.*s ", (int)block->line,
                  SPAN_ARG(block->problem ? SPAN("!") : block->bytes));
}

/* `expected` has each block's line and bytes, or "!" for damage. Every size of piece is tried. */
static void assert_blocks_within(size_t limit, const char *whole, const char *expected)
{
    for (size_t step = 1; step <= strlen(whole); step++) {
        struct buffer seen = {0};
        struct pem pem = {PEM_CERTIFICATE, limit, limit, note, .context = &seen};
        for (struct span rest = span_of(whole); rest.size > 0;) {
            struct span piece = span_head(rest, step < rest.size ? step : rest.size);
            rest = span_skip(rest, piece.size);
            pem_take(&pem, piece);
        }
        pem_finish(&pem);
        assert_span(buffer_span(&seen), expected);
        buffer_free(&seen);
        pem_free(&pem);
    }
}

static void assert_blocks(const char *whole, const char *expected)
{
    assert_blocks_within(6, whole, expected);
}

TEST(decodes_with_any_padding)
{
    assert_blocks(BEGIN "Zm9v\nYg==\n" END BEGIN "Zm9vYmE=\n" END BEGIN "Zm9vYmFy\n" END,
                  "1:foob 5:fooba 8:foobar ");
}

TEST(counts_every_kind_of_line_end_once)
{
    assert_blocks("a\r\nb\rc\n\n" BEGIN "Zg==" END, "5:f ");
}

TEST(needs_no_last_line_end_and_forgives_lost_dashes)
{
    assert_blocks("----BEGIN CERTIFICATE----\nZg==\n-----END CERTIFICATE", "1:f ");
}

TEST(passes_over_other_blocks_even_if_they_do_not_end)
{
    assert_blocks("-----BEGIN PRIVATE KEY-----\nZm8=\n" BEGIN "Zg==\n" END, "3:f ");
}

TEST(reports_a_lost_boundary_and_goes_on)
{
    assert_blocks(BEGIN "Zm8=\n" BEGIN "Zg==\n" END "Zm8=\n" END, "1:! 3:f 7:! ");
    assert_blocks(BEGIN "Zm8=\n-----END PRIVATE KEY-----\n", "1:! ");
}

TEST(reports_text_that_is_cut_anywhere)
{
    assert_blocks("-----BEGIN CERT", "1:! ");
    assert_blocks("-----BEGIN CERTIFICATE", "1:! ");
    assert_blocks(BEGIN "Zg==\n-----END CERT", "1:! ");
    assert_blocks(BEGIN "Zg==\n-----BEGIN CERTIFICATE", "1:! 3:! ");
    assert_blocks(BEGIN "Zg==\n-----BEG", "1:! 3:! ");
}

TEST(reports_what_is_not_base64_or_too_large)
{
    assert_blocks(BEGIN "Zg=\n" END BEGIN "Zg==Zg==\n" END BEGIN "Zm9v*mFy\n" END, "1:! 4:! 7:! ");
    assert_blocks(BEGIN "====\n" END BEGIN "Z===\n" END, "1:! 4:! ");
    assert_blocks(BEGIN "Zm9vYmFyZm9vYmFy\n" END, "1:! ");
}

TEST(reads_escaped_line_ends_and_slashes)
{
    assert_blocks("-----BEGIN CERTIFICATE-----\\r\\nZm9v\\\\nPz8\\/\\n" END, "1:foo??? ");
    assert_blocks(BEGIN "Zm\\9v\n" END, "1:! ");
}

/* The outline of a certificate of version 3, in 141 bytes of which none is NUL. */
#define OUTLINE_START "\x30\x81\x8a\x30\x81\x87\xa0\x03\x02\x01\x02\x02"
#define FOO_8 "Zm9vZm9vZm9vZm9vZm9vZm9vZm9vZm9v"
#define FIRST_LINE "MIGKMIGHoAMCAQICZm9vZm9vZm9v"

TEST(finds_base64_without_boundaries)
{
    struct buffer expected = {0};
    buffer_put_string(&expected, "2:" OUTLINE_START);
    for (int i = 0; i < 43; i++)
        buffer_put_string(&expected, "foo");
    buffer_put_bytes(&expected, " ", 2);
    assert_blocks_within(200, "a\ncert=" FIRST_LINE FOO_8 FOO_8 FOO_8 FOO_8 FOO_8, expected.data);
    assert_blocks_within(200, "a\n" FIRST_LINE FOO_8 "\n" FOO_8 FOO_8 "\r\n " FOO_8 FOO_8 "\nword",
                         expected.data);
    assert_blocks_within(200, FOO_8 FOO_8 "\n" FOO_8, "");
    buffer_free(&expected);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(decodes_with_any_padding),
        cmocka_unit_test(counts_every_kind_of_line_end_once),
        cmocka_unit_test(needs_no_last_line_end_and_forgives_lost_dashes),
        cmocka_unit_test(passes_over_other_blocks_even_if_they_do_not_end),
        cmocka_unit_test(reads_escaped_line_ends_and_slashes),
        cmocka_unit_test(finds_base64_without_boundaries),
        cmocka_unit_test(reports_a_lost_boundary_and_goes_on),
        cmocka_unit_test(reports_text_that_is_cut_anywhere),
        cmocka_unit_test(reports_what_is_not_base64_or_too_large),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
