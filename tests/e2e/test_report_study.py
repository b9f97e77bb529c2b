"""What a study asks of `caascan report`: groups, ranks, CAs, mail domains, and whether shards are missing."""
import json
import random
import resource

import pytest

from scripted import CAA, SERVFAIL, caa_record
from test_report import counts, failure, json_lines, result, scan

MAIL, TLS = ("issuemail", "ca.example"), ("issue", "ca.example")
ONLY_OF_THE_WHOLE = ("schema", "version", "by", "groups", "rank", "top", "replaced_rows", "distinct_values",
                     "shards")


def report_with(caascan, options, rows):
    return json.loads(caascan.run("report", "-f", "json", *options, "-", stdin=json_lines(rows)).stdout)


def text_with(caascan, options, rows):
    return " ".join(caascan.run("report", *options, "-", stdin=json_lines(rows)).stdout.decode().split())


def figures_of(report):
    return {key: value for key, value in report.items() if key not in ONLY_OF_THE_WHOLE}


def jumble(seed):
    """Few names with many rows each, which disagree in every way."""
    choose = random.Random(seed).choice
    for number in range(1, 401):
        name = f"{choose(['', 'www.', 'mx.'])}d{choose(range(40))}.example"
        fields = {"keep": {"sector": choose(["gov", "edu", "Santé"]), "rank": str(choose([7, 1001, 10000, 100001]))},
                  "checked_at": f"2026-01-0{choose('123')}T00:00:00Z", "property": choose(["issue", "issuemail"]),
                  "mail": choose(["mx", "none", "error"]), "decision": choose(["permit", "deny"]), "row": number}
        yield choose([
            result(name, **fields), result(name, rcode="NXDOMAIN", **fields), failure(name, **fields),
            result(name, TLS, MAIL, **fields), result(name, TLS, owner=name[name.index("d"):], **fields),
            result(None, kind="invalid", policy="invalid", reason="bad_domain", **fields)])


@pytest.mark.parametrize("seed", range(3))
def test_a_part_is_the_report_of_its_rows_and_the_whole_stays_as_it_was(caascan, seed):
    rows, options = list(jumble(seed)), ["--by", "keep.sector", "--rank", "keep.rank"]
    report = report_with(caascan, options, rows)
    assert figures_of(report) == figures_of(report_with(caascan, [], rows))
    assert (set(report["groups"]), list(report["top"])) == ({"gov", "edu", "Santé"}, ["1000", "10000", "100000"])
    for sector, group in report["groups"].items():
        alone = report_with(caascan, [], [r for r in rows if r["keep"]["sector"] == sector])
        assert figures_of(group) == figures_of(alone)
    for last, top in report["top"].items():
        alone = report_with(caascan, [], [r for r in rows if int(r["keep"]["rank"]) <= int(last)])
        assert figures_of(top) == figures_of(alone)
    assert json.dumps(report_with(caascan, options, rows[::-1])) == json.dumps(report)


def ranked(*ranks):
    return [result(f"n{n}.example", keep={"rank": rank}) for n, rank in enumerate(ranks)]


@pytest.mark.parametrize("ranks, tops", [
    (["1", "1000", "1001"], {"1000": 2, "10000": 3}),
    (["10000", "99999"], {"1000": 0, "10000": 1}),
    ([" 5 ", "1000.0", "1000.5", "1e+05"], {"1000": 2, "10000": 3, "100000": 4})])
def test_a_top_holds_its_last_rank_and_exists_if_the_list_reaches_it(caascan, ranks, tops):
    report = report_with(caascan, ["--rank", "keep.rank"], ranked(*ranks))
    assert {last: top["names"] for last, top in report["top"].items()} == tops


def test_a_row_without_a_rank_is_in_no_top_and_one_without_a_value_has_a_group(caascan):
    done = caascan.run("report", "-qf", "json", "--rank", "keep.rank", "--by", "keep.rank", "-",
                       stdin=json_lines(ranked("1", "", None)))
    report = json.loads(done.stdout)
    assert "keep.rank is empty in 2 of the rows" in done.stderr and report["top"]["1000"]["names"] == 1
    assert {value: group["names"] for value, group in report["groups"].items()} == {"(none)": 2, "1": 1}


@pytest.mark.parametrize("options, rows, message", [
    (["--by", "keep.sector"], ranked("1"), "keep.sector"),
    (["--rank", "rank"], ranked("1"), '"rank"'),
    *((["--rank", "keep.rank"], ranked("1", bad), f'line 2: keep.rank is "{bad}", which is no number')
      for bad in ("first", "-1", "1,000", "10.000", "1e", "nan"))])
def test_a_field_that_will_not_do_is_named(caascan, options, rows, message):
    done = caascan.run("report", *options, "-", stdin=json_lines(rows), status=2)
    assert message in done.stderr and done.stdout == b""


def test_any_field_of_a_scan_will_do_in_any_format(caascan, scripted):
    for name in ("scan.csv", "scan.jsonl"):
        report = json.loads(caascan.run("report", "-f", "json", "--by", "kind", "--rank", "row",
                                        scan(caascan, scripted, name)).stdout)
        assert {kind: group["rows"] for kind, group in report["groups"].items()} \
            == {"domain": 9, "ip": 6, "email": 2, "invalid": 1}
        assert report["top"]["1000"]["sections"] == report["sections"]


MAIL_ROWS = [
    result("both.example", MAIL, TLS, mail="mx"),
    result("sub.both.example", MAIL, TLS, owner="both.example", mail="mx"),
    result("web.example", TLS, mail="mx"),
    result("web.example", TLS, mail="error", checked_at="2026-01-02T00:00:00Z"),
    result("bare.example", mail="mx"),
    result("parked.example", MAIL, mail="null_mx"),
    result("wild.example", ("issuewild", ";"), mail="none"),
    result("shut.example", TLS, ("odd", ""), policy="forbidden", reason="critical_tag", mail="error"),
    failure("broken.example", mail="mx"),
]


def test_adoption_among_mail_domains_leaves_out_all_that_are_not_known_to_have_mx(caascan):
    email = report_with(caascan, [], MAIL_ROWS)["sections"]["smime"]
    assert counts(email["mail"]) == {"mx": 4, "null_mx": 1, "none": 1, "error": 1}
    assert (counts(email["mail_tags"]), email["mail_tags"]["denominator"]) == ({"issue": 3, "issuemail": 2}, 4)
    assert counts(email["mail_tags"], "publishers") == {"issue": 2, "issuemail": 1}
    assert ("issuemail covers 2 of the 4 domains that answered and have MX, and has 1 publisher. "
            "Any CAA covers 3. Also left out: 1 failed MX look-up.") in text_with(caascan, [], MAIL_ROWS)
    assert "mail_tags" not in report_with(caascan, [], [result("a.example")])["sections"]["smime"]


def test_smime_is_open_only_without_issuemail_and_without_a_critical_tag(caascan):
    report = report_with(caascan, [], MAIL_ROWS)
    figure = report["sections"]["smime"]["combinations"]
    assert counts(figure) == report["combinations"] == {"issue_or_issuewild": 5, "tls_restricted_smime_open": 1}
    assert figure["denominator"] == 7


def test_text_shows_the_parts_side_by_side(caascan):
    text = text_with(caascan, ["--by", "mail", "--rank", "row"], MAIL_ROWS)
    assert "mail listed failed counted any CAA issuemail issue(wild) TLS only with MX of these, issuemail " \
           "mx 5 1 4 75.0% 50.0% 75.0% 25.0% 4 50.0% error 2 0 2 100% 0% 100% 50.0% 0 -" in text
    assert "top 1,000 8 1 7 85.7% 42.9% 71.4% 14.3% 4 50.0%" in text


def test_publishers_are_shown_only_where_they_are_not_the_names(caascan):
    for form in ("text", "html"):
        own, shared = (text_with(caascan, ["-f", form], MAIL_ROWS[:count]).partition("Terms")[0] for count in (1, 2))
        assert "publisher" not in own and "publishers" in shared and "has 1 publisher" in shared


@pytest.mark.parametrize("options, title", [
    (["--rank", "keep.1"], "rank"), (["--by", "keep.sector"], "sector"), (["--by", "keep.1"], "keep.1")])
def test_a_chart_of_parts_is_titled_in_words(caascan, options, title):
    page = text_with(caascan, ["-f", "html", *options], [result("a.example", keep={"1": "5", "sector": "gov"})])
    assert f"<title>issuemail by {title}</title>" in page and f"Adoption by {title};" in page


def test_a_name_that_was_not_corroborated_has_answered(caascan):
    lacking = {"decision": "unknown", "reason": "not_corroborated", "quorum": "3/5",
               "perspectives": [{"id": "fra", "decision": "unknown", "reason": "timeout"}]}
    agreed = {"decision": "permit", "quorum": "5/5", "perspectives": [], "row": 9}
    rows = [result("a.example", MAIL, **lacking), result("b.example", **lacking), result("c.example", **lacking),
            result("c.example", checked_at="2026-01-02T00:00:00Z", **agreed),
            result("d.example", TLS, decision="deny", quorum=None, perspectives=None)]
    report = report_with(caascan, ["--by", "quorum"], rows)
    assert (report["not_corroborated_names"], report["policies"]["error"], report["tags"]["issuemail"]) == (2, 0, 1)
    assert counts(report["sections"]["smime"]["outcomes"]) == {"own": 2, "no_caa": 2}
    assert counts(report["sections"]["smime"]["decisions"]) == {"unknown": 2, "permit": 1, "deny": 1}
    assert {key: group["names"] for key, group in report["groups"].items()} == {"3/5": 3, "5/5": 1, "(none)": 1}
    assert "Not corroborated by other perspectives: 2 names" in text_with(caascan, [], rows)


def view(me):
    """As seen from a and b, ban-ab.example forbids and fail-ab.example fails. The primary is p."""
    def script(query):
        what, _, where = query.name.partition(".")[0].partition("-")
        if query.is_probe or not where or query.type != CAA:
            return None
        if what == "fail" and me in where:
            return query.reply(rcode=SERVFAIL)
        return query.reply(caa_record("issuemail", ";" if me in where else "ca.example"))
    return script


@pytest.mark.parametrize("form", ["csv", "jsonl", "json"])
def test_report_and_diff_read_a_scan_with_perspectives_and_mx(caascan, scripted, form):
    views = caascan.file("views", "".join(f"{me} {rir} {scripted(view(me)).address}\n"
                                          for me, rir in zip("abc", ("ARIN", "RIPE", "APNIC"))))
    names = caascan.file("list", "".join(f"{name}.example\n" for name in
                                         ("ban-x", "ban-a", "ban-ab", "fail-bc", "ban-p", "fail-p", "bad.")))
    command = ["scan", *scripted(view("p")).options, "--issuer", "ca.example", "--cert-type", "smime",
               "--trust-anchor", "none", "--tries", 1, names]
    caascan.run(*command, "-o", "plain.csv")
    caascan.run(*command, "--mx", "--perspectives", views, "-f", form, "-o", "checked")

    report = json.loads(caascan.run("report", "-f", "json", "--by", "quorum", "checked").stdout)
    email = report["sections"]["smime"]
    assert (report["not_corroborated_names"], report["tags"]["issuemail"]) == (2, 5)
    assert counts(email["policies"]) == {"restricted": 4, "forbidden": 1}
    assert counts(email["decisions"]) == {"permit": 2, "unknown": 2, "deny": 1}
    assert (counts(email["failures"]), counts(email["mail"])) == ({"servfail": 1}, {"none": 5})
    assert {key: group["rows"] for key, group in report["groups"].items()} \
        == {"3/3": 1, "2/3": 1, "1/3": 2, "(none)": 3}
    assert "a:deny:no_issuer b:deny:no_issuer c:permit:issuer_listed" in json.loads(
        caascan.run("report", "-f", "json", "--by", "perspectives", "checked").stdout)["groups"]
    assert [(row["name"], row["change"], row["old_decision"], row["new_decision"], row["new_reason"])
            for row in caascan.rows("diff", "plain.csv", "checked")] \
        == [(f"{name}.example", "changed", "permit", "unknown", "not_corroborated") for name in ("ban-ab", "fail-bc")]


def test_a_failure_to_write_among_the_groups_leaves_the_old_report(caascan):
    old = caascan.file("r.json", "last night")
    done = caascan.run("report", "--by", "name", "-o", old, "-", stdin=json_lines(ranked(*["1"] * 100)), status=1,
                       preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000)))
    assert "cannot write" in done.stderr and old.read_text() == "last night"


@pytest.mark.parametrize("heading, cell", [("CA Owner", "{}"), ("Subject", "CN=Root; O={}; C=TR")])
def test_a_ca_counts_once_for_a_name_under_all_its_issuer_domains(caascan, heading, cell):
    listed = [("Güven CA", "ca.example, old.example"), ("GüVEN CA", "ca.example"), ("Customer", "ca.example"),
              ("One", "shared.example"), ("Two", "shared.example")]
    names = caascan.file("ccadb.csv", f"{heading},Recognized CAA Domains\n"
                         + "".join(f'"{cell.format(owner)}","{domains}"\n' for owner, domains in listed))
    rows = [result("a.example", TLS, ("issue", "old.example")), result("b.example", ("issue", "OLD.example; a=b")),
            result("c.example", ("issue", "shared.example"), ("issue", "unlisted.example"), ("issuemail", ";"))]
    email = report_with(caascan, ["--ca-names", names], rows)["sections"]["smime"]
    assert counts(email["cas_issue"]) == counts(email["cas_issue"], "publishers") \
        == {"Güven CA": 2, "One": 1, "Two": 1, "unlisted.example": 1}
    assert (email["cas_issue"]["denominator"], counts(email["cas_issuemail"])) == (3, {"(no issuer)": 1})
    assert "CAs named by issue, of 3 domains with issue" in text_with(caascan, ["--ca-names", names], rows)
    done = caascan.run("report", "--ca-names", names, "-f", "text", "-o", names, "-", status=2)
    assert "choose another output" in done.stderr


@pytest.fixture
def shards(caascan, scripted):
    for n in (1, 2, 3):
        scan(caascan, scripted, f"{n}.csv.gz", "--shard", f"{n}/3", "--summary", f"s{n}.json")
    return lambda *files: caascan.run("report", "-qf", "json", *files)


def test_a_missing_shard_is_named(caascan, shards):
    done = shards("1.csv.gz", "2.csv.gz", "3.csv.gz", "s1.json", "s2.json", "s3.json")
    assert (json.loads(done.stdout)["shards"], done.stderr) \
        == ({"complete": True, "rows_written": 18, "missing": []}, "")
    for summaries in (["s1.json", "s3.json"], ["s1.json", "s2.json", "s3.json"]):
        done = shards("1.csv.gz", "3.csv.gz", *summaries)
        assert "warning: shard 2/3 is missing" in done.stderr
        assert json.loads(done.stdout)["shards"]["missing"] == ["2/3"]
    for form in ("text", "html"):
        assert b"Warning: shards 1/3, 3/3 are missing." in shards("-f", form, "2.csv.gz", "s2.json").stdout
    assert "or came without a summary" in shards("1.csv.gz", "2.csv.gz", "3.csv.gz", "s1.json", "s2.json").stderr


def test_a_shard_without_a_summary_is_told_by_its_row_numbers_and_marked_in_every_part(caascan, shards):
    assert "shards" not in json.loads(shards("1.csv.gz", "2.csv.gz", "3.csv.gz").stdout)
    done = shards("--rank", "row", "2.csv.gz")
    report = json.loads(done.stdout)
    assert f"the results have only {report['rows']} of the scan's first " in done.stderr
    for part in (report, report["top"]["1000"]):
        day = caascan.file("day.json", json.dumps(part))
        assert {"missing_shards" in row["marks"] for row in caascan.rows("trend", day)} == {True}


def test_joined_shards_are_checked_by_their_rows(caascan, shards):
    for parts, complete in (("123", True), ("13", False)):
        caascan.file("joined", b"".join((caascan.folder / f"{n}.csv.gz").read_bytes() for n in parts))
        done = shards("joined", "s1.json", "s2.json", "s3.json")
        assert json.loads(done.stdout)["shards"] == {"complete": complete, "rows_written": 18, "missing": []}
        assert ("the summaries count 18 rows" in done.stderr) != complete


def test_a_summary_beside_its_shard_is_found_and_spared(caascan, shards):
    for n in (1, 2):
        (caascan.folder / f"s{n}.json").rename(caascan.folder / f"{n}.summary.json")
    assert "shard 3/3 is missing;" in shards("1.csv.gz", "2.csv.gz", "2.summary.json").stderr
    caascan.run("report", "-o", "1.summary.json", "1.csv.gz", status=2)
    assert "give the results too" in caascan.run("report", "s3.json", status=1).stderr
