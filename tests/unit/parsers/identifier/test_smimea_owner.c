#include "parsers/identifier/smimea_owner.h"

#include <stdio.h>

#include "parsers/identifier/parse.h"
#include "unit.h"

static struct identifier owner_of(const char *address)
{
    struct identifier identifier;
    identifier_parse(&identifier, span_of(address));
    smimea_owner(&identifier);
    return identifier;
}

static bool same_owner(const char *one, const char *other)
{
    struct identifier a = owner_of(one), b = owner_of(other);
    assert_int_equal(a.kind, KIND_EMAIL);
    assert_int_equal(b.kind, KIND_EMAIL);
    return span_equal(identifier_name(&a), identifier_name(&b));
}

TEST(gives_the_example_of_rfc_8162_section_3)
{
    struct identifier owner = owner_of("hugh@example.com");
    assert_span(identifier_name(&owner),
                "c93f1e400f26708f98cb19d936620da35eec8f72e57f9eec01c1afd6._smimecert.example.com");
}

TEST(drops_comments_and_white_space_around_dots)
{
    assert_true(same_owner("a.b@example.com", "a (one (two) \\) \") .\t(three)b@example.com"));
}

TEST(drops_quotes_and_backslashes)
{
    assert_true(same_owner("hugh@example.com", "\"hu\\gh\"@example.com"));
    assert_true(same_owner("a.b@example.com", "\"a\".\"b\"@example.com"));
}

TEST(keeps_what_is_within_quotes)
{
    assert_false(same_owner("a.b@example.com", "\"a .b\"@example.com"));
    assert_false(same_owner("a@example.com", "\"a(b)\"@example.com"));
    assert_false(same_owner("a@example.com", "\"a\\\"\"@example.com"));
    assert_false(same_owner("a@example.com", "\"a\\\\\"@example.com"));
}

TEST(composes_characters_but_maps_nothing)
{
    assert_true(same_owner("j\u00f6rg@example.com", "jo\u0308rg@example.com"));
    assert_false(same_owner("\ufb01@example.com", "fi@example.com"));
    assert_false(same_owner("hugh@example.com", "Hugh@example.com"));
    assert_false(same_owner("hugh@example.com", "hugh+tag@example.com"));
    assert_false(same_owner("hugh@example.com", "hu.gh@example.com"));
}

TEST(has_the_domain_in_lower_case_a_labels)
{
    assert_true(same_owner("a@xn--bcher-kva.example", "a@B\u00fccher.Example"));
}

TEST(needs_an_address_whose_domain_leaves_room)
{
    char address[256];
    snprintf(address, sizeof address, "a@x%059d.x%059d.x%062d", 0, 0, 0); /* 185 of 253. */
    assert_int_equal(owner_of(address).name_size, 253);
    snprintf(address, sizeof address, "a@x%060d.x%059d.x%062d", 0, 0, 0);
    assert_int_equal(owner_of(address).flaw, FLAW_TOO_LONG);
    assert_int_equal(owner_of("example.com").flaw, FLAW_BAD_EMAIL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gives_the_example_of_rfc_8162_section_3),
        cmocka_unit_test(drops_comments_and_white_space_around_dots),
        cmocka_unit_test(drops_quotes_and_backslashes),
        cmocka_unit_test(keeps_what_is_within_quotes),
        cmocka_unit_test(composes_characters_but_maps_nothing),
        cmocka_unit_test(has_the_domain_in_lower_case_a_labels),
        cmocka_unit_test(needs_an_address_whose_domain_leaves_room),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
