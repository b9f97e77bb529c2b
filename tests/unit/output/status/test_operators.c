/* What the iterator tells of operators, in a checkpoint and in the closing message. */
#include <stdio.h>
#include <unistd.h>

#include "output/format/json_values.h"
#include "output/status/progress.h"
#include "unit.h"

/* Valid until the next call. */
static const char *closing_message(const struct stats *stats)
{
    static char text[4096];
    struct console console = console_make();
    FILE *file = tmpfile();
    int real = dup(STDERR_FILENO);
    assert_true(file && real >= 0 && dup2(fileno(file), STDERR_FILENO) >= 0);
    progress_summarise(&console, stats);
    assert_true(dup2(real, STDERR_FILENO) >= 0 && fseek(file, 0, SEEK_SET) == 0);
    text[fread(text, 1, sizeof text - 1, file)] = '\0';
    close(real);
    fclose(file);
    return text;
}

TEST(a_resumed_job_adds_to_its_packets_operators_and_sources)
{
    struct stats first = {.dns.packets = 900}, second = {0};
    stats_add_operator(&first.dns, &(struct operator_stats){"small.net", 100, 7, 0, 0});
    stats_add_operator(&first.dns, &(struct operator_stats){"large.net", 800, 0, 400, 2.5});
    stats_add_source(&first, "192.0.2.1");
    json_t *checkpoint = json_object(), *summary = json_object();
    stats_to_json(&first, checkpoint);

    stats_from_json(&second, checkpoint);
    second.dns.packets += 1000;
    stats_add_operator(&second.dns, &(struct operator_stats){"small.net", 1000, 1, 0, 0});
    stats_add_source(&second, "192.0.2.2");
    stats_add_source(&second, "192.0.2.1");
    stats_to_json(&second, summary);

    json_t *operators =
        json_pack("[{ss si si sn sf} {ss si si sf sf}]", "operator", "small.net", "queries", 1100,
                  "failures", 8, "limit", "seconds_waited", 0.0, "operator", "large.net", "queries",
                  800, "failures", 0, "limit", 400.0, "seconds_waited", 2.5);
    json_t *sources = json_pack("[ss]", "192.0.2.1", "192.0.2.2");
    assert_int_equal(json_get_count(summary, "packets"), 1900);
    assert_true(json_equal(json_object_get(summary, "operators"), operators));
    assert_true(json_equal(json_object_get(summary, "sources"), sources));
    json_decref(operators);
    json_decref(sources);
    json_decref(checkpoint);
    json_decref(summary);
    stats_free(&first);
    stats_free(&second);
}

TEST(the_closing_message_names_only_the_operators_that_mattered)
{
    struct stats stats = {.seconds = 60, .dns.packets = 41000, .policies[POLICY_ERROR] = 1000};
    stats_add_operator(&stats.dns, &(struct operator_stats){"limited.net", 9000, 0, 400, 55});
    stats_add_operator(&stats.dns, &(struct operator_stats){"dead.net", 50, 900, 0, 0});
    stats_add_operator(&stats.dns, &(struct operator_stats){"large.net", 30000, 40, 2000, 3});
    const char *text = closing_message(&stats);
    assert_non_null(strstr(text, "41,000 packets"));
    assert_non_null(strstr(text, "limited.net set the pace: names waited for it for 55 s, at 400"));
    assert_non_null(strstr(text, "dead.net holds many of the errors: 900 "));
    assert_null(strstr(text, "large.net"));
    stats_free(&stats);
}

TEST(a_small_job_blames_nobody)
{
    struct stats stats = {.seconds = 0.4, .dns.packets = 9, .policies[POLICY_ERROR] = 1};
    stats_add_operator(&stats.dns, &(struct operator_stats){"only.net", 9, 1, 50, 0.3});
    assert_null(strstr(closing_message(&stats), "only.net"));
    stats_free(&stats);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_resumed_job_adds_to_its_packets_operators_and_sources),
        cmocka_unit_test(the_closing_message_names_only_the_operators_that_mattered),
        cmocka_unit_test(a_small_job_blames_nobody),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
