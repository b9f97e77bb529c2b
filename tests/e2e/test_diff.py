"""What `caascan diff` calls a change."""
import csv
import io
import os
import random
import resource

import pytest

from scripted import SERVFAIL, caa_record
from test_report import failure, json_lines, result

NAME = "a.example"
ONE, TWO = ("issuemail", "one.example"), ("issuemail", "two.example")
LATER = {"checked_at": "2026-01-02T00:00:00Z"}
EXCLUDED = failure(NAME, reason="excluded")
INVALID = result(None, kind="invalid", property=None, policy="invalid", reason="bad_domain")


def diff(caascan, old, new):
    return caascan.rows("diff", caascan.file("old", json_lines(old)), caascan.file("new", json_lines(new)))


CASES = {
    "another issuer": ([result(NAME, ONE)], [result(NAME, TWO)], "changed"),
    "a record withdrawn": ([result(NAME, ONE)], [result(NAME)], "changed"),
    "a record of another tag": ([result(NAME, ONE)], [result(NAME, ONE, ("iodef", "x"))], "changed"),
    "another policy": ([result(NAME, ONE)], [result(NAME, ONE, policy="forbidden")], "changed"),
    "another decision": ([result(NAME, ONE, decision="permit")], [result(NAME, ONE, decision="deny")],
                         "changed"),
    "a failure": ([result(NAME, ONE)], [failure(NAME)], "failed"),
    "a failure without records before": ([result(NAME)], [failure(NAME)], "failed"),
    "a later kind of failure": ([result(NAME, ONE)], [result(NAME, policy="skipped")], "failed"),
    "an answer again": ([failure(NAME)], [result(NAME, ONE)], "recovered"),
    "new on the list": ([], [failure(NAME)], "added"),
    "off the list": ([result(NAME, ONE)], [], "removed"),
    "two failures": ([failure(NAME)], [failure(NAME, reason="servfail")], None),
    "an opt-out": ([result(NAME, ONE)], [EXCLUDED], "excluded"),
    "an opt-out after a failure": ([failure(NAME)], [EXCLUDED], "excluded"),
    "an opt-out as before": ([EXCLUDED], [EXCLUDED], None),
    "an opt-out withdrawn": ([EXCLUDED], [result(NAME)], "recovered"),
    "times and order": ([result(NAME, ONE, TWO)], [result(NAME, TWO, ONE, ttl=5, row=9, **LATER)], None),
    "a scan without --issuer": ([result(NAME, ONE, decision="deny")], [result(NAME, ONE)], None),
    "a mailbox for its domain": ([result(NAME, ONE)], [result(NAME, ONE, kind="email")] * 2, None),
    "other MX, and a quorum that still holds": (
        [result(NAME, ONE, decision="permit", mail="mx", quorum="5/5")],
        [result(NAME, ONE, decision="permit", mail="error", quorum="4/5")], None),
    "invalid rows": ([INVALID], [{**INVALID, "reason": "bad_ip"}], None),
    "a failure beside an answer": ([result(NAME, ONE)], [failure(NAME, **LATER), result(NAME, ONE)], None),
    "a change in mid-scan": ([result(NAME, ONE)], [result(NAME, TWO, **LATER), result(NAME, ONE)], "changed"),
    "rows with their own accounts": (
        [result(NAME, ONE, decision="deny"), result(NAME, ONE, decision="permit", **LATER)],
        [result(NAME, ONE, decision="permit"), result(NAME, ONE, decision="deny", **LATER)], None),
}


@pytest.mark.parametrize("case", CASES)
def test_change(caascan, case):
    old, new, change = CASES[case]
    for step in (1, -1):
        assert [row["change"] for row in diff(caascan, old[::step], new[::step])] == [change] * bool(change)


def test_the_records_of_a_failure_are_unknown_and_not_empty(caascan):
    old = [result("failed.example", ONE), result("withdrawn.example", ONE)]
    failed, withdrawn = diff(caascan, old, [failure("failed.example"), result("withdrawn.example")])
    assert failed == {
        "name": "failed.example", "request": "smime", "change": "failed",
        "old_policy": "restricted", "new_policy": "error", "old_decision": None, "new_decision": None,
        "old_records": [{"flags": 0, "tag": "issuemail", "value": "one.example"}], "new_records": None,
        "old_reason": "issuers_named", "new_reason": "timeout",
        "old_owner": "failed.example", "new_owner": None, "old_rcode": "NOERROR", "new_rcode": None}
    assert withdrawn["new_records"] == []


def test_each_request_of_a_name_is_joined_apart(caascan):
    old = [result(NAME), result(NAME, property="issue"), result(NAME, kind="wildcard", property="issue")]
    new = [result(NAME, ("issuewild", ";"), kind="wildcard", property="issuewild"), result(NAME),
           result(NAME, kind="ip", property="ip")]
    assert [(row["request"], row["change"]) for row in diff(caascan, old, new)] \
        == [("ip", "added"), ("tls", "removed"), ("wildcard", "changed")]


def test_hostile_records_survive_a_change_of_format(caascan, scripted):
    hostile = caa_record(b"= |\xff", b'",\n\\034 | \x00\xe9')

    def night(output, **answers):
        def script(query):
            answer = answers.get(query.name.partition(".")[0])
            return query.reply(rcode=SERVFAIL) if answer == SERVFAIL else answer and query.reply(answer)
        caascan.run("scan", *scripted(script).options, "--tries", 1, "-o", output,
                    stdin="same.example\nbroke.example\n")
        return output

    done = caascan.run("diff", night("old.csv.gz", same=hostile, broke=hostile),
                       night("new.json", same=hostile, broke=SERVFAIL))
    row, = csv.DictReader(io.StringIO(done.stdout.decode()))
    assert (row["name"], row["change"], row["new_records"]) == ("broke.example", "failed", "")
    assert row["old_records"] == r'0 =\032\124\255 "\034,\010\092034 | \000\233"'
    assert "0 changed, 1 failed, 0 recovered, 0 added, 0 removed, 1 as before" in done.stderr


def test_a_word_from_a_file_cannot_become_a_formula(caascan):
    new = json_lines([result("-a.example", ONE, policy='=1,"2')])
    text = caascan.run("diff", caascan.file("old", ""), "-", stdin=new).stdout.decode()
    row, = csv.DictReader(io.StringIO(text))
    assert (row["name"], row["new_policy"]) == ("'-a.example", "'=1,\"2")


def test_scans_with_nothing_in_common_draw_a_warning(caascan):
    old = caascan.file("old", json_lines([result(NAME, property="issue")]))
    assert "--cert-type" in caascan.run("diff", "-q", old, "-", stdin=json_lines([result(NAME)])).stderr
    assert caascan.run("diff", "-q", old, old).stderr == ""


@pytest.mark.parametrize("operands", [[], ["a"], ["a", "b", "c"], ["-", "-"]])
def test_diff_takes_two_files(caascan, operands):
    caascan.run("diff", *operands, status=2)


def test_a_scan_too_large_for_memory_goes_through_a_file_that_must_have_room(caascan):
    names = [f"n{n:04}.example" for n in range(1500)]
    bulky = ("iodef", "x" * 60000)  # 90 MB in all.
    shuffled = random.Random(1).sample(names, len(names))
    old = caascan.file("old", json_lines(result(name, bulky) for name in shuffled))
    new = caascan.file("new", json_lines([result(names[2], bulky)]))
    scratch = caascan.folder / "scratch"
    scratch.mkdir()
    environment = {**os.environ, "TMPDIR": str(scratch)}

    rows = caascan.rows("diff", old, new, env=environment)
    assert [row["name"] for row in rows] == names[:2] + names[3:]
    assert not list(scratch.iterdir())

    done = caascan.run("diff", old, new, env=environment, status=1,
                       preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20)))
    assert "set TMPDIR" in done.stderr and done.stdout == b""
    old.unlink()
