#include "parsers/identifier/parse.h"
#include "unit.h"

static void assert_reads(const char *text, enum identifier_kind kind, const char *name)
{
    struct identifier identifier;
    identifier_parse(&identifier, span_of(text));
    if (identifier.kind != kind)
        fail_msg("%s: kind %d, not %d", text, identifier.kind, kind);
    assert_int_equal(identifier.flaw, FLAW_NONE);
    assert_span(identifier_name(&identifier), name);
}

static void assert_flaw(const char *text, enum identifier_flaw flaw)
{
    struct identifier identifier;
    identifier_parse(&identifier, span_of(text));
    if (identifier.flaw != flaw)
        fail_msg("%s: flaw %d, not %d", text, identifier.flaw, flaw);
    assert_int_equal(identifier.kind, KIND_INVALID);
    assert_int_equal(identifier.name_size, 0);
    assert_non_null(identifier.problem);
}

static void assert_mailbox(const char *text, const char *local_part)
{
    struct identifier identifier;
    assert_reads(text, KIND_EMAIL, "a.example");
    identifier_parse(&identifier, span_of(text));
    assert_span(identifier.local_part, local_part);
}

TEST(ascii_names_only_lose_case_and_the_final_dot)
{
    assert_reads("WWW.Example.COM.", KIND_DOMAIN, "www.example.com");
    assert_reads("\u00a0 a.example\t\u200b", KIND_DOMAIN, "a.example");
    assert_reads("_smtp._tcp.r3--a.-b-.example", KIND_DOMAIN, "_smtp._tcp.r3--a.-b-.example");
    assert_reads("xn--zz.example", KIND_DOMAIN, "xn--zz.example");
    assert_reads("com", KIND_DOMAIN, "com");
    assert_reads("1.2.0.192.in-addr.arpa", KIND_DOMAIN, "1.2.0.192.in-addr.arpa");
    assert_reads("*.A.example", KIND_WILDCARD, "a.example");
}

TEST(u_labels_follow_idna2008_without_transition)
{
    assert_reads("faß.example", KIND_DOMAIN, "xn--fa-hia.example");
    assert_reads("FA\u1e9e.example", KIND_DOMAIN, "xn--fa-hia.example");
    assert_flaw("a\u2260b.example", FLAW_BAD_DOMAIN);
    assert_flaw("a=\u0338b.example", FLAW_BAD_DOMAIN);
    assert_reads("BÜCHER.example", KIND_DOMAIN, "xn--bcher-kva.example");
    assert_reads("bu\u0308cher\u3002example", KIND_DOMAIN, "xn--bcher-kva.example");
    assert_reads("_a.r3--a.bücher.example.", KIND_DOMAIN, "_a.r3--a.xn--bcher-kva.example");
    assert_reads("*.bücher.example", KIND_WILDCARD, "xn--bcher-kva.example");
    assert_flaw("\u2603.example", FLAW_BAD_DOMAIN);
    assert_flaw("b\xfc.example", FLAW_BAD_DOMAIN);
    assert_flaw("bü cher.example", FLAW_BAD_DOMAIN);
    assert_flaw("a.example\u00a0b.example", FLAW_BAD_DOMAIN);
}

TEST(labels_have_63_characters_and_names_253)
{
    char text[256] = {0};
    memset(text, 'a', 63);
    assert_reads(text, KIND_DOMAIN, text);
    text[63] = 'a';
    assert_flaw(text, FLAW_BAD_DOMAIN);

    memset(text, 'a', 253);
    text[63] = text[127] = text[191] = '.';
    assert_reads(text, KIND_DOMAIN, text);
    text[253] = 'a';
    assert_flaw(text, FLAW_BAD_DOMAIN);
}

TEST(malformed_names_are_invalid)
{
    const char *const texts[] = {"a..b.example", ".example", "a.example..", ".",   "*",  "a.*.b",
                                 "a b.example",  "a.123",    "n/a",         "---", "42", "a:b"};
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        assert_flaw(texts[i], FLAW_BAD_DOMAIN);
    assert_flaw(" ", FLAW_EMPTY);
}

TEST(urls_and_ports_give_their_host)
{
    assert_reads("HTTPS://A.example:8443/x?y=z@b.example#w", KIND_DOMAIN, "a.example");
    assert_reads("ftp://b.example:secret@a.example", KIND_DOMAIN, "a.example");
    assert_reads("a.example:443", KIND_DOMAIN, "a.example");
    assert_reads("a.example/shop/", KIND_DOMAIN, "a.example");
    assert_reads("http://192.0.2.1:80/", KIND_IP, "1.2.0.192.in-addr.arpa");
    assert_flaw("a.example:65536", FLAW_BAD_DOMAIN);
    assert_flaw("https://a.example\\@b.example/", FLAW_BAD_DOMAIN);
    assert_flaw("https:///x", FLAW_BAD_DOMAIN);
}

TEST(addresses_give_their_reverse_name)
{
    /* The examples of RFC 1035 section 3.5 and RFC 3596 section 2.5. */
    const char *name = "b.a.9.8.7.6.5.0.4.0.0.0.3.0.0.0.2.0.0.0.1.0.0.0.0.0.0.0.1.2.3.4.ip6.arpa";
    assert_reads("10.2.0.52", KIND_IP, "52.0.2.10.in-addr.arpa");
    assert_reads("4321:0:1:2:3:4:567:89AB", KIND_IP, name);
    assert_reads("[4321::1:2:3:4:567:89ab]:443", KIND_IP, name);
    assert_reads("::ffff:192.0.2.1", KIND_IP,
                 "1.0.2.0.0.0.0.c.f.f.f.f.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.ip6.arpa");

    const char *const texts[] = {"192.0.2.256",  "192.0.02.1",   "192.0.2",
                                 "1.2.3.4.5",    "2001:db8:::1", "fe80::1%eth0",
                                 "[2001:db8::1", "192.0.2.0/33", "192.0.2.1-254"};
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        assert_flaw(texts[i], FLAW_BAD_IP);
}

TEST(mailboxes_keep_their_local_part_as_written)
{
    assert_mailbox("Jo.Doe+tag@A.Example.", "Jo.Doe+tag");
    assert_mailbox("jörg@a.example", "jörg");
    assert_mailbox("a|b@a.example", "a|b");
    assert_mailbox("\"a@b, \\\"c\"@a.example", "\"a@b, \\\"c\"");
    assert_mailbox("jo (x) . doe@a.example (Jo)", "jo (x) . doe");
    assert_mailbox("MAILTO:jo@a.example?subject=Hi", "jo");
    assert_mailbox("<jo@a.example>", "jo");
    assert_mailbox("\"Doe, <Jo>\" <jo@a.example>", "jo");
    assert_mailbox("Doe, J.R. <jo@a.example>", "jo");
    assert_mailbox("jo@a.example <mailto:jo@a.example>", "jo");
    assert_mailbox("'jo@a.example' <jo@a.example>", "jo");

    const char *const texts[] = {
        "a@",          "@a.example",       "a..b@a.example", "a b@a.example",  "a@*.a.example",
        "a@192.0.2.1", "Jo <jo@a.example", "mailto:",        "a@a.example:25", "\"a@a.example"};
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        assert_flaw(texts[i], FLAW_BAD_EMAIL);
}

TEST(two_identifiers_never_pass_as_one)
{
    const char *const texts[] = {
        "a@b.example, c@d.example",
        "a@b.example c@d.example",
        "a@b.example|c@d.example",
        "a@b.example, Jo <c@d.example>",
        "A <a@b.example>; C <c@d.example>",
        "b.example, Jo <c@d.example>",
        "a@b.example (c@d.example)",
        "mailto:a@b.example?cc=c%40d.example",
        "mailto:a@b.example,c@d.example",
        "https://b.example/ https://d.example/",
        "https://b.example/,d.example",
        "https://b.example,c@d.example",
        "b.example/d.example",
        "b.example,d.example",
    };
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        struct identifier identifier;
        identifier_parse(&identifier, span_of(texts[i]));
        if (identifier.kind != KIND_INVALID)
            fail_msg("%s passed", texts[i]);
    }
}

TEST(what_has_no_caa_is_unsupported)
{
    assert_flaw("hidden.ONION.", FLAW_UNSUPPORTED);
    assert_flaw("a@hidden.onion", FLAW_UNSUPPORTED);
    assert_flaw("a@[192.0.2.1]", FLAW_UNSUPPORTED);
    assert_flaw("192.0.2.0/24", FLAW_UNSUPPORTED);
    assert_flaw("2001:db8::/126", FLAW_UNSUPPORTED);
}

static enum identifier_kind exact(enum identifier_kind kind, struct span text)
{
    struct identifier identifier;
    identifier_parse_exact(&identifier, kind, text);
    return identifier.kind;
}

TEST(certificates_hold_bare_forms)
{
    assert_int_equal(exact(KIND_DOMAIN, SPAN("*.a.example")), KIND_WILDCARD);
    assert_int_equal(exact(KIND_EMAIL, SPAN("jörg@bücher.example")), KIND_EMAIL);
    assert_int_equal(exact(KIND_IP, SPAN("\xc0\0\2.")), KIND_IP);

    const struct span names[] = {SPAN(" a.example"),           SPAN("a.example."),
                                 SPAN("a.example:1"),          SPAN("192.0.2.1"),
                                 SPAN("bücher.example"),       SPAN("a@a.example"),
                                 SPAN("a.example\0.b.example")};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        assert_int_equal(exact(KIND_DOMAIN, names[i]), KIND_INVALID);
    assert_int_equal(exact(KIND_EMAIL, SPAN("Jo <jo@a.example>")), KIND_INVALID);
    assert_int_equal(exact(KIND_EMAIL, SPAN("a.example")), KIND_INVALID);
    assert_int_equal(exact(KIND_IP, SPAN("12345")), KIND_INVALID);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ascii_names_only_lose_case_and_the_final_dot),
        cmocka_unit_test(u_labels_follow_idna2008_without_transition),
        cmocka_unit_test(labels_have_63_characters_and_names_253),
        cmocka_unit_test(malformed_names_are_invalid),
        cmocka_unit_test(urls_and_ports_give_their_host),
        cmocka_unit_test(addresses_give_their_reverse_name),
        cmocka_unit_test(mailboxes_keep_their_local_part_as_written),
        cmocka_unit_test(two_identifiers_never_pass_as_one),
        cmocka_unit_test(what_has_no_caa_is_unsupported),
        cmocka_unit_test(certificates_hold_bare_forms),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
