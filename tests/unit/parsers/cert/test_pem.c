/* The base64 is from RFC 4648 section 10. */
#include "parsers/cert/pem.h"

#include "unit.h"

#define BEGIN "-----BEGIN CERTIFICATE-----\n"
#define END "-----END CERTIFICATE-----\n"

static void note(const struct pem_block *block, struct buffer *seen)
{
    if (block->wanted)
        buffer_printf(seen, "%d:%.*s ", (int)block->line,
                      SPAN_ARG(block->problem ? SPAN("!") : block->bytes));
}

/* `expected` has each block's line and bytes, or "!" for damage. Every size of piece is tried. */
static void assert_blocks(const char *whole, const char *expected)
{
    for (size_t step = 1; step <= strlen(whole); step++) {
        struct pem pem = {.wanted = PEM_CERTIFICATE, .limit = 6};
        struct pem_block block;
        struct buffer seen = {0};
        for (struct span rest = span_of(whole); rest.size > 0;) {
            struct span piece = span_head(rest, step < rest.size ? step : rest.size);
            rest = span_skip(rest, piece.size);
            while (pem_take(&pem, &piece, &block))
                note(&block, &seen);
        }
        while (pem_finish(&pem, &block))
            note(&block, &seen);
        assert_span(buffer_span(&seen), expected);
        buffer_free(&seen);
        pem_free(&pem);
    }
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

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(decodes_with_any_padding),
        cmocka_unit_test(counts_every_kind_of_line_end_once),
        cmocka_unit_test(needs_no_last_line_end_and_forgives_lost_dashes),
        cmocka_unit_test(passes_over_other_blocks_even_if_they_do_not_end),
        cmocka_unit_test(reports_a_lost_boundary_and_goes_on),
        cmocka_unit_test(reports_text_that_is_cut_anywhere),
        cmocka_unit_test(reports_what_is_not_base64_or_too_large),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
