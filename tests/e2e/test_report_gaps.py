"""Gaps and bias in `caascan report`: a second pass, a panel, failed ancestors, opt-outs, and very many groups."""
import collections
import json
import random
import subprocess

import pytest

from scripted import SERVFAIL, caa_record
from test_report import counts, failure, json_lines, report_on, result
from test_report_study import MAIL, figures_of, jumble, report_with, text_with

LATER = "2026-01-01T00:10:00Z"


def report_of(caascan, *arguments):
    return json.loads(caascan.run("report", "-f", "json", *arguments).stdout)


@pytest.mark.parametrize("time", [LATER, "2026-01-01T00:00:00Z"], ids=["later", "in the same second"])
def test_two_passes_give_the_report_of_one_scan_without_the_gaps(caascan, time):
    choose = random.Random(1).choice
    first, second, final = [], [], []
    for number in range(1, 1501):
        name, fields = f"n{choose(range(900))}.example", {"row": number, "mail": "mx", "operator": choose("ab")}
        good = result(name, *[MAIL] * ("7" in name), **fields)
        gap = choose([None, None, failure(name, **{**fields, "operator": None}), {**good, "mail": "error"},
                      {**good, "reason": "not_corroborated", "operator": "c"}])
        first.append(gap or good)
        second += [{**good, "checked_at": time}] * bool(gap)
        final.append(second[-1] if gap else good)
    files = [caascan.file(name, json_lines(rows)) for name, rows in (("1", first), ("2", second), ("all", final))]
    options = ["--rank", "row", "--by", "operator"]
    both, one = report_of(caascan, *options, *files[:2]), report_of(caascan, *options, files[2])
    assert both == {**one, "replaced_rows": len(second)} == report_of(caascan, *options, files[1], files[0])
    assert (both["rows"], both["top"]["1000"]["rows"], set(both["groups"])) == (1500, 1000, {"a", "b"})
    assert f"replaced {len(second)} rows".encode() in b" ".join(caascan.run("report", *files[:2]).stdout.split())


def test_a_row_that_fails_twice_counts_as_it_did_last_and_other_rows_of_its_name_stay(caascan):
    report = report_with(caascan, ["--by", "reason"], [
        failure("a.example"), failure("a.example", reason="servfail", checked_at=LATER),
        failure("b.example", row=2, reason="refused"), result("b.example", row=3), failure("c.example", row=3)])
    assert {key: group["rows"] for key, group in report["groups"].items()} \
        == {"servfail": 1, "refused": 1, "no_records": 1, "timeout": 1}


@pytest.mark.parametrize("number", ["1e+05", "100000.0"], ids=["R", "pandas"])
def test_a_second_pass_replaces_a_row_whose_number_another_program_rewrote(caascan, number):
    first = json_lines([failure("a.example", row="N")]).replace('"N"', number)
    second = json_lines([result("a.example", row=100000, checked_at=LATER)])
    report = report_of(caascan, caascan.file("1", first), caascan.file("2", second))
    assert (report["rows"], report["replaced_rows"]) == (1, 1)


def test_a_failed_second_pass_still_gives_its_mx(caascan):
    report = report_on(caascan, result("a.example", mail="error"), failure("a.example", mail="mx", checked_at=LATER))
    assert counts(report["sections"]["smime"]["mail"]) == {"mx": 1}


def test_the_summaries_of_both_passes_find_nothing_missing_but_a_second_pass_is_no_shard(caascan, scripted):
    names = caascan.file("list", "".join(f"n{n}.example\n" for n in range(40)))
    flaky = scripted(lambda query: query.reply(rcode=SERVFAIL) if query.name.endswith("7.example") else None)
    for shard in "12":
        command = ["scan", "--tries", 1, "--shard", f"{shard}/2", names]
        caascan.run(*command, *flaky.options, "-o", f"{shard}.csv", "--summary", f"{shard}.summary.json")
        caascan.run(*command, *scripted(lambda query: None).options, "--retry", f"{shard}.csv",
                    "-o", f"{shard}b.csv", "--summary", f"{shard}b.summary.json")
    report = report_of(caascan, "1.csv", "2.csv", "1b.csv", "2b.csv")
    assert (report["rows"], report["replaced_rows"], report["policies"]["error"]) == (40, 4, 0)
    assert report["shards"] == {"complete": True, "rows_written": 44, "missing": []}
    assert report_of(caascan, "1.csv", "1b.csv", "2b.csv")["shards"]["missing"] == ["2/2"]


def test_the_rows_of_a_second_pass_do_not_stand_in_for_missing_ones(caascan):
    report = report_on(caascan, failure("b.example", row=2), result("b.example", row=2, checked_at=LATER))
    assert report["shards"]["complete"] is False


@pytest.mark.parametrize("seed", range(2))
def test_a_panel_gives_the_report_of_the_rows_that_have_its_names(caascan, seed):
    rows, options = list(jumble(seed)), ["--by", "keep.sector", "--rank", "keep.rank"]
    names = [f"{host}d{n}.example" for n in range(0, 50, 3) for host in ("", "www.")]
    panel = caascan.file("panel", json_lines(
        [*map(failure, names), *(result(name, property="issue") for name in names), rows[-1] | {"policy": "invalid"}]))
    kept = [row for row in rows if row["name"] in names]
    report = report_with(caascan, [*options, "--panel", panel], rows)
    assert report.pop("panel") == {"names": len(names), "rows_left_out": len(rows) - len(kept)}
    alone = report_with(caascan, options, kept)
    assert figures_of(report) == figures_of(alone)
    for parts in ("top", "groups"):
        assert report[parts] == {key: figures_of(part) for key, part in alone[parts].items()}
    assert f"Only a panel of {len(names)} names counts." in text_with(caascan, ["--panel", panel], rows)


def test_several_panels_count_the_names_that_are_in_all(caascan):
    def night(name, *numbers):
        return caascan.file(name, json_lines(result(f"n{n}.example") for n in numbers))

    first, second, third = night("1", 1, 1, 1, 2, 3, 4), night("2", 2, 3, 3, 4, 5), night("3", 5, 5, 4, 3, 1, 3)
    report = report_of(caascan, "--panel", first, "--panel", second, "--panel", third, second)
    assert (report["names"], report["panel"]) == (2, {"names": 2, "rows_left_out": 2})
    for other, message in ((night("4", 9), "the panels have no name in common"), (night("5"), "5: the panel has no")):
        assert message in caascan.run("report", "--panel", first, "--panel", other, first, status=1).stderr


def test_a_panel_that_will_not_do_is_named_and_none_is_overwritten(caascan):
    rows = caascan.file("rows", json_lines([result("a.example")]))
    for content, message in (("", "panel: the panel has no names"), ("a.example\n", "not a result of caascan scan")):
        assert message in caascan.run("report", "--panel", caascan.file("panel", content), rows, status=1).stderr
    done = caascan.run("report", "--panel", "-", rows, stdin=json_lines([result("b.example")]))
    assert "no name in common" in done.stderr
    assert "only one of" in caascan.run("report", "--panel", "-", "-", status=2).stderr
    assert "choose another output" in caascan.run("report", "--panel", "panel", "-o", "panel", rows, status=2).stderr


@pytest.mark.parametrize("name", ["scan.csv", "scan.jsonl"])
def test_a_failed_ancestor_draws_a_warning_and_its_tld_shows_the_failures(caascan, scripted, name):
    def script(query):
        if query.name in ("test", "dead.example", "dead.only"):
            return query.reply(rcode=SERVFAIL)
        return query.reply(caa_record(*MAIL)) if query.name.startswith("own") else None

    names = ["own1.test", "own2.test", *(f"n{n}.test" for n in range(5)), "a.example", "dead.example", "dead.only"]
    caascan.run("scan", *scripted(script).options, "--tries", 1, "-o", name, stdin="\n".join(names))
    email = report_of(caascan, name)["sections"]["smime"]
    assert counts(email["failed_ancestors"]) == {"test": 5}
    assert counts(email["failed_tlds"]) == {"test": 5, "example": 1, "only": 1}
    assert {tld: (line["count"], line["failed"]) for tld, line in email["tlds"]["values"].items()} \
        == {"test": (2, 5), "example": (1, 1)}
    for form in ("html", "text"):
        done = caascan.run("report", "-qf", form, name)
        assert "warning: the ancestor test failed for 5 of the domains; " in done.stderr
        assert b"Warning: the ancestor test failed" in done.stdout
    assert b"test 2 66.7% 100% 2 0 0 2 5" in b" ".join(done.stdout.split())


@pytest.mark.parametrize("failed, warns", [(9, False), (10, True)])
def test_a_few_names_below_a_failed_ancestor_in_a_long_list_draw_no_warning(caascan, failed, warns):
    rows = [*(result(f"n{n}.example") for n in range(2000)),
            *(failure(f"n{n}.a.test", detail="the look-up of a.test failed") for n in range(failed)),
            *(failure(f"n{n}.b.test", detail=f"the look-up of n{n}.b.test failed: b.test is lame") for n in range(20))]
    stderr = caascan.run("report", "-q", "-", stdin=json_lines(rows)).stderr
    assert ("ancestor a.test failed" in stderr, "b.test" in stderr) == (warns, False)


def test_excluded_names_are_neither_failures_nor_in_a_share(caascan):
    rows = [result("a.example", MAIL), result("b.example"), failure("c.example"),
            *(failure(f"{n}.out.example", reason="excluded", detail="out.example is excluded") for n in range(3))]
    report = report_on(caascan, *rows)
    email = report["sections"]["smime"]
    assert counts(email["outcomes"]) == {"own": 1, "no_caa": 1, "failed": 1, "excluded": 3}
    assert (email["tags"]["denominator"], counts(email["failures"]), counts(email["failed_ancestors"])) \
        == (2, {"timeout": 1}, {})
    assert (report["names"], report["outcomes"]["excluded"], report["policies"]["error"]) == (6, 3, 1)
    text = text_with(caascan, ["--rank", "row"], rows)
    assert "Left out: 1 failed look-up, 3 excluded names and 0 NXDOMAIN." in text
    assert "rank listed failed excluded counted" in text and "top 1,000 6 1 3 2 50.0%" in text


def test_without_exclusions_the_outcomes_are_the_seven_that_old_reports_have(caascan):
    assert report_on(caascan, failure("a.example"))["sections"]["smime"]["outcomes"]["distinct"] == 7


def test_findings_count_only_among_the_names_that_have_records(caascan):
    rows = [result("a.example", MAIL, findings=["servers_differ"]), result("b.example", findings=["servers_differ"])]
    figure = report_on(caascan, *rows)["sections"]["smime"]["findings"]
    assert (counts(figure), figure["denominator"]) == ({"servers_differ": 1}, 1)


def test_of_many_groups_those_with_most_names_are_exact_and_the_rest_are_one(caascan):
    sizes = {**{f"big{n}.net": 2 + n % 3 for n in range(300)}, **{f"small{n}.net": 1 for n in range(400)}, "(other)": 9}
    rows = [result(f"n{n}.{number}.example", *[MAIL] * (n % 2), operator=operator)
            for number, (operator, size) in enumerate(sizes.items()) for n in range(size)]
    rows += [result("one.example", MAIL, operator=f"small{n % 2}.net ") for n in range(50)]  # Many rows, one name.
    random.Random(1).shuffle(rows)
    report = report_with(caascan, ["--by", "operator"], rows)
    *largest, rest = report["groups"]
    names = collections.Counter({key: size for key, size in sizes.items() if key.startswith("big")})
    assert [(key, report["groups"][key]["names"]) for key in largest] \
        == sorted(names.items(), key=lambda item: (-item[1], item[0]))
    assert (rest, report["distinct_values"]) == ("(other)", 703)
    assert report["groups"][rest] == figures_of(report_on(caascan, *(r for r in rows if r["operator"] not in names)))
    assert "the largest 300 of 703 groups, and the rest as one" in text_with(caascan, ["--by", "operator"], rows)


def test_rows_too_many_for_memory_are_read_twice_from_the_temporary_file(caascan):
    bulky = ("iodef", "x" * 60000)  # 90 MB in all.
    rows = [result(f"n{n * 7 % 1500}.example", bulky, row=n + 1, operator=f"o{min(n, 400)}") for n in range(1500)]
    panel = caascan.file("panel", json_lines(result(row["name"]) for row in rows[100:]))
    groups = report_with(caascan, ["--by", "operator", "--panel", panel], rows)["groups"]
    assert [group["names"] for group in groups.values()] == [1100] + [1] * 300


def block(third, *records, **fields):
    return result(f"{third}.18.198.in-addr.arpa", *records, **{
        "kind": "prefix", "property": "ip", "prefix": f"198.18.{third}.0/24",
        "name_servers": ["a.ns.test", "b.ns.test"], "operator": "ns.test", "server": "192.0.2.53", **fields})


def test_blocks_are_a_request_of_their_own_in_report_diff_and_trend(caascan):
    covered = {"owner": "18.198.in-addr.arpa"}
    rows = [block(0, ("ip", "ca.example"), **covered), block(1, ("ip", "ca.example"), rcode="NXDOMAIN", **covered),
            block(2, rcode="NXDOMAIN"), block(3), block(3, kind="ip", prefix=None)]
    packed = subprocess.run(["zstd"], input=json_lines(rows).encode(), capture_output=True, check=True).stdout
    old = caascan.file("old.jsonl.zst", packed)
    caascan.run("report", "--by", "name_servers", "-o", "report.json", old)
    report = json.loads((caascan.folder / "report.json").read_text())
    blocks = report["sections"]["prefix"]
    assert (blocks["tags"]["denominator"], counts(blocks["tags"]), counts(blocks["tags"], "publishers")) \
        == (4, {"ip": 2}, {"ip": 1})
    assert (counts(blocks["tlds"]), "combinations" in blocks) == ({"in-addr.arpa": 4}, False)
    assert (report["sections"]["ip"]["names"], list(report["groups"])) == (1, ["a.ns.test b.ns.test"])
    assert [(row["request"], row["count"], row["denominator"]) for row in caascan.rows("trend", "report.json")
            if row["tag"] == "ip"] == [("ip", 0, 1), ("prefix", 2, 4)]
    new = caascan.file("new", json_lines([*rows[:3], block(3, ("ip", ";")), rows[4] | {"server": "192.0.2.54"}]))
    assert [(row["name"], row["request"], row["change"]) for row in caascan.rows("diff", old, new)] \
        == [("3.18.198.in-addr.arpa", "prefix", "changed")]
