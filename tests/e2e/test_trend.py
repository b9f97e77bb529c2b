"""The rows and marks of `caascan trend`."""
import gzip
import json

import pytest

from test_report import failure, json_lines, result


def night(caascan, date, adopters=10, plain=90, failed=0, excluded=0, **fields):
    """Writes the report of a scan that began just before the end of `date`."""
    fields = {"checked_at": f"{date}T23:59:59Z", **fields}
    rows = [*(result(f"a{n}.example", ("issuemail", "ca.example"), **fields) for n in range(adopters)),
            *(result(f"p{n}.example", **fields) for n in range(plain)),
            *(failure(f"f{n}.example", **fields) for n in range(failed)),
            *(failure(f"x{n}.example", reason="excluded", **fields) for n in range(excluded))]
    caascan.run("report", "--rank", "row", "-o", f"{date}.json", "-", stdin=json_lines(rows))
    return f"{date}.json"


def edited(caascan, name, edit):
    return caascan.file("edited.json", json.dumps(edit(json.loads((caascan.folder / name).read_text()))))


def issuemail(caascan, *files):
    return [row for row in caascan.rows("trend", *files) if row["tag"] == "issuemail"]


def lasting_marks(rows):
    """The marks that compare a day with the usual one."""
    return [[mark for mark in row["marks"] if mark != "names_changed"] for row in rows]


def test_rows_come_oldest_first_with_a_share_of_the_names_that_answered(caascan):
    files = night(caascan, "2026-03-02", 25, 75, 1, mail="mx"), night(caascan, "2025-12-31")
    lines = caascan.run("trend", *files, env={"TZ": "Asia/Tokyo"}).stdout.decode().splitlines()
    assert [line for line in lines if "issuemail" in line or "date" in line] == [
        "date,request,tag,count,denominator,share,names,failed,marks,mail_count,mail_denominator,mail_share,"
        "space_ipv4_count,space_ipv4_denominator,space_ipv4_share,"
        "space_ipv6_count,space_ipv6_denominator,space_ipv6_share",
        "2025-12-31,smime,issuemail,10,100,0.1,100,0,,,,,,,,,,",
        "2026-03-02,smime,issuemail,25,100,0.25,101,1,names_changed,25,100,0.25,,,,,,"]
    assert json.loads(caascan.run("trend", "-f", "json", *files).stdout) == caascan.rows("trend", *files)
    assert len(lines) == 1 + 2 * 9


def test_a_bad_night_is_marked_and_spoils_no_other(caascan):
    nights = [(10, 90, 1), (10, 90, 2), (4, 86, 7), (10, 90, 0), (2, 48, 0), (11, 89, 1), (0, 0, 60), (12, 140, 0)]
    files = [night(caascan, f"2026-03-0{day}", *sizes) for day, sizes in enumerate(nights, 1)]
    rows = issuemail(caascan, *files)
    assert lasting_marks(rows) \
        == [[], [], ["many_failures"], [], ["smaller_list"], [], ["many_failures", "smaller_list"], []]
    assert (rows[6]["denominator"], rows[6]["share"]) == (0, None)
    assert "2026-03-05 (2026-03-05.json) is marked: smaller_list" in caascan.run("trend", *files).stderr
    assert lasting_marks(issuemail(caascan, *files[4:6])) == [["smaller_list"], []]


def test_failed_mx_look_ups_mark_only_the_share_among_mail_domains(caascan):
    for day, errors in enumerate((4, 4, 9, 5), 2):
        rows = [result(f"n{n}.example", checked_at=f"2026-03-0{day}T01:00:00Z", mail="error" if n < errors else "mx")
                for n in range(100)]
        caascan.run("report", "-o", f"{day}.json", "-", stdin=json_lines(rows))
    files = ["2.json", "3.json", "4.json", "5.json", night(caascan, "2026-03-01")]  # The first is without --mx.
    assert lasting_marks(issuemail(caascan, *files)) == [[], [], [], ["many_mx_failures"], []]
    base, _, mail = caascan.run("trend", "-f", "html", *files).stdout.decode().split("<figure ")[1:]
    assert "many_mx_failures" not in base and "2026-03-04: 0%, many_mx_failures" in mail
    assert "<td>100</td><td>0%</td><td>9.0%</td><td>many_mx_failures</td>" in mail


def test_a_large_opt_out_has_a_mark_of_its_own(caascan):
    rows = issuemail(caascan, night(caascan, "2026-03-01"), night(caascan, "2026-03-02", 10, 88, 1, excluded=1),
                     night(caascan, "2026-03-03", 10, 70, excluded=20))
    assert [(row["failed"], row["denominator"]) for row in rows] == [(0, 100), (1, 98), (0, 80)]
    assert lasting_marks(rows) == [[], [], ["more_excluded"]]


def test_a_list_that_stays_smaller_becomes_the_usual_one(caascan):
    files = [night(caascan, f"2026-03-0{day}", 1, 9 if day < 3 else 4) for day in range(1, 7)]
    assert list(map(bool, lasting_marks(issuemail(caascan, *files)))) == [False, False, True, True, True, False]


def as_in_version_1(report):
    for section in report["sections"].values():
        section.pop("names_sketch", None)
        for figure in ("tags", "mail_tags"):
            section.get(figure, {}).pop("any_caa", None)
    return report


def day_of(caascan, day, rows, edit=dict):
    rows = [{**row, "checked_at": f"2026-03-0{day}T01:00:00Z"} for row in rows]
    report = json.loads(caascan.run("report", "-f", "json", "-", stdin=json_lines(rows)).stdout)
    return caascan.file(f"{day}.json", json.dumps(edit(report)))


@pytest.mark.parametrize("edit, marked", [(dict, [3, 5, 6]), (as_in_version_1, [5, 6])])
def test_a_day_whose_names_differ_by_over_one_percent_is_marked(caascan, edit, marked):
    lists = [range(2000), range(10, 2010), range(50, 2050), range(50, 2060), range(50, 2090), range(80, 2090)]
    rows = issuemail(caascan, *(day_of(caascan, day, (result(f"n{n}.example") for n in names), edit)
                                for day, names in enumerate(lists, 1)))
    assert [row["marks"] for row in rows] == [["names_changed"] * (day in marked) for day in range(1, 7)]


@pytest.mark.parametrize("edit", [dict, as_in_version_1])
def test_any_caa_counts_a_name_once_whatever_its_tags(caascan, edit):
    rows = [result("a.example", ("issue", ";"), ("issuemail", ";"), mail="mx"), result("b.example", mail="mx"),
            result("c.example", ("odd", ""), mail="none"), result("x.a.example", ("issue", ";"), owner="a.example"),
            result("gone.a.example", ("issue", ";"), owner="a.example", rcode="NXDOMAIN"), failure("d.example")]
    row, = (row for row in caascan.rows("trend", day_of(caascan, 1, rows, edit)) if row["tag"] == "(any)")
    assert [row[key] for key in ("count", "denominator", "mail_count", "mail_denominator")] == [3, 4, 1, 2]


def test_the_page_shows_a_small_change_on_an_axis_that_fits_it(caascan):
    report = json.loads((caascan.folder / night(caascan, "2026-03-01")).read_text())
    section = report["sections"]["smime"]
    section["names"] = section["tags"]["denominator"] = 1_000_000
    for day, count in ((1, 100_000), (2, 100_030)):
        section["tags"]["values"]["issuemail"]["count"] = count
        caascan.file(f"{day}.json", json.dumps({**report, "first_checked_at": f"2026-03-0{day}T01:00:00Z"}))
    page = caascan.run("trend", "-f", "html", "1.json", "2.json").stdout.decode()
    assert all(f">{text}<" in page for text in ("Change since 2026-03-01: +0.0030 points", "10.000%", "10.003%"))


def test_a_report_that_lacks_a_shard_is_marked(caascan):
    path = edited(caascan, night(caascan, "2026-03-01"), lambda report: {**report, "shards": {"complete": False}})
    assert issuemail(caascan, path)[0]["marks"] == ["missing_shards"]


def test_a_part_of_a_report_and_a_packed_one_are_reports_too(caascan):
    name = night(caascan, "2026-03-01")
    packed = caascan.file("packed", gzip.compress(b"\xef\xbb\xbf" + (caascan.folder / name).read_bytes()))
    assert issuemail(caascan, edited(caascan, name, lambda report: report["top"]["1000"])) \
        == issuemail(caascan, packed) == issuemail(caascan, name) != []


def test_two_reports_of_one_day_are_both_named(caascan):
    name = night(caascan, "2026-03-01")
    done = caascan.run("trend", name, edited(caascan, name, dict).name, status=2)
    assert "2026-03-01.json and edited.json are both reports of 2026-03-01" in done.stderr


def test_a_report_of_nothing_is_left_out_with_a_warning(caascan):
    empty = night(caascan, "2026-03-01", 0, 0)
    done = caascan.run("trend", "-qf", "json", empty)
    assert json.loads(done.stdout) == [] and "2026-03-01.json: the report has no look-ups" in done.stderr
    assert b"0 reports." in caascan.run("trend", "-f", "html", empty).stdout


@pytest.mark.parametrize("spoil", [
    lambda text: text[:-20], lambda text: "", lambda text: text + text, lambda text: "row,input\n1,a\n",
    lambda text: json_lines([result("a.example")]), lambda text: text.replace('"schema": 1', '"schema": 2'),
    lambda text: text.replace("2026-03-01T", "yesterday"), lambda text: text.replace('"count": 10,', '"count": 101,'),
    lambda text: text.replace('"denominator": 100', '"denominator": "100"')])
def test_what_is_no_whole_report_is_refused_and_the_old_output_stays(caascan, spoil):
    bad = caascan.file("bad.json", spoil((caascan.folder / night(caascan, "2026-03-01")).read_text()))
    output = caascan.file("trend.csv", "last night")
    assert "bad.json: " in caascan.run("trend", "-o", output, bad, status=1).stderr
    assert output.read_text() == "last night"


def test_the_output_is_chosen_as_elsewhere_and_spares_the_reports(caascan):
    name = night(caascan, "2026-03-01")
    caascan.run("trend", "-o", "trend.html", name)
    assert "<svg" in (caascan.folder / "trend.html").read_text()
    assert "choose another output" in caascan.run("trend", "-o", name, name, status=2).stderr
    assert "expected csv, jsonl, json or html" in caascan.run("trend", "-f", "text", name, status=2).stderr
