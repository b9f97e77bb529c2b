"""evaluate: stored records, judged for another request."""
import json

import pytest

from scripted import NXDOMAIN, SERVFAIL, caa_record

CA = ["--issuer", "ca.example", "--cert-type", "tls"]
RECORDS = {
    "a.example": [("issue", "ca.example; accounturi=u:1"), ("issuemail", ";")],
    "b.example": [("issue", "other.example"), ("issuewild", "ca.example")],
    "c.example": [("issue", "ca.example; validationmethods=ca-tbr-19")],
}
LINES = ["a.example", "jo@a.example", "www.b.example", "*.b.example", "c.example", "d.example", "192.0.2.1",
         "lame.example", "a@@"]


@pytest.fixture
def scan(caascan, scripted):
    """Scans `lines` to a file, through a resolver that does not validate. Returns the file's rows."""
    def script(query):
        if query.name == "lame.example":
            return query.reply(rcode=SERVFAIL)
        if query.name == "2.0.192.in-addr.arpa":
            return query.reply(rcode=NXDOMAIN)
        return query.reply(*(caa_record(*record) for record in RECORDS[query.name])) if query.name in RECORDS else None
    server = scripted(script)

    def run(name, *options, lines=LINES):
        caascan.run("scan", *server.options, "--tries", 1, "--trust-anchor", "none", *options, "-o", name,
                    stdin="\n".join(lines))
        return caascan.rows("merge", name)
    return run


def evaluate(caascan, *args):
    return caascan.rows("evaluate", "--trust-anchor", "none", *args)


def rewrite(caascan, rows, **changes):
    return caascan.file("changed.jsonl", "".join(json.dumps(row | changes) + "\n" for row in rows))


@pytest.mark.parametrize("name", ["stored.csv", "stored.jsonl"])
@pytest.mark.parametrize("before, after", [
    ([], CA), ([], [*CA, "--account-uri", "u:1", "--validation-method", "http-01"]), ([], ["--cert-type", "tls"]),
    (CA, []), (CA, ["--issuer", "other.example", "--cert-type", "smime"])])
def test_it_gives_the_rows_of_a_second_scan_with_the_times_of_the_first(caascan, scan, name, before, after):
    stored, wanted = scan(name, *before), scan("second.jsonl", *after)
    assert evaluate(caascan, *after, name) == \
        [row | {key: old[key] for key in ("checked_at", "valid_until")} for row, old in zip(wanted, stored)]


def test_the_decisions_follow_the_records(caascan, scan):
    scan("stored.csv")
    assert [row["decision"] for row in evaluate(caascan, *CA, "stored.csv")] == \
        ["conditional", "deny", "deny", "permit", "conditional", "permit", "permit", "unknown", "unknown"]
    done = caascan.run("evaluate", *CA, "--trust-anchor", "none", "--fail-on", "deny", "stored.csv", status=3)
    assert "2 found" in done.stderr


def test_an_old_permit_stays_old(caascan, scan):
    times = {"checked_at": "2020-01-01T00:00:00Z", "valid_until": "2020-01-01T08:00:00Z"}
    path = rewrite(caascan, scan("stored.csv", lines=["d.example"]), **times)
    done = caascan.run("evaluate", *CA, "--trust-anchor", "none", "-f", "jsonl", path)
    assert times.items() <= json.loads(done.stdout).items() and "have expired" in done.stderr


def test_parameters_come_from_kept_columns_and_an_empty_one_supplies_nothing(caascan, scan):
    scan("stored.csv", "--keep", "account", lines=["name,account", "a.example,u:1", "a.example,u:2", "a.example,"])
    for column in ("account", "keep.account"):
        rows = evaluate(caascan, *CA, "--account-uri", "u:1", "--account-column", column, "stored.csv")
        assert [row["decision"] for row in rows] == ["permit", "deny", "conditional"]
    done = caascan.run("evaluate", *CA, "--trust-anchor", "none", "--account-column", "x", "stored.csv", status=2)
    assert "keep.x" in done.stderr


def test_an_unsigned_nxdomain_cut_gives_no_permit(caascan, scan):
    stored, = scan("stored.csv", "--nxdomain-cut", lines=["192.0.2.1"])
    assert evaluate(caascan, "stored.csv") == [stored] and stored["reason"] == "no_records"
    row, = evaluate(caascan, *CA, "stored.csv")
    assert (row["policy"], row["decision"], row["valid_until"]) == ("error", "unknown", None)
    assert evaluate(caascan, *CA, rewrite(caascan, [stored], dnssec="secure"))[0]["decision"] == "permit"


def test_one_of_several_servers_that_differed_gives_no_permit(caascan, scan):
    path = rewrite(caascan, scan("stored.csv", lines=["c.example"]), findings=["servers_differ"])
    assert evaluate(caascan, "--cert-type", "tls", path)[0]["policy"] == "restricted"
    row, = evaluate(caascan, *CA, "--validation-method", "ca-tbr-19", path)
    assert (row["policy"], row["decision"]) == ("error", "unknown") and "differed" in row["detail"]


def test_a_row_without_the_detail_that_would_show_a_cut_is_refused(caascan, scan):
    row, = scan("stored.csv", "--nxdomain-cut", lines=["192.0.2.1"])
    del row["detail"]
    assert "detail" in caascan.run("evaluate", *CA, "--trust-anchor", "none", rewrite(caascan, [row]), status=1).stderr


def test_a_report_on_both_passes_counts_a_permit_that_was_asked_again_once(caascan, scan):
    times = {"checked_at": "2020-01-01T00:00:00Z", "valid_until": "2020-01-01T08:00:00Z"}
    first = rewrite(caascan, scan("second.csv", *CA, lines=["d.example"]), **times)
    assert json.loads(caascan.run("report", "-f", "json", first, "second.csv").stdout)["rows"] == 1


@pytest.mark.parametrize("options, changes, status, problem", [
    (["--issuer", "ca.example"], {}, 2, "--cert-type"),
    (CA, {"dnssec": "unknown"}, 1, "--trust-anchor none"),
    (CA, {"records": []}, 1, "do not fit"),
    ([], {"quorum": "5/5"}, 2, "quorum"),
    ([], {"quorum": None}, 2, "quorum"),
    (["--trust-anchor", "root.key"], {}, 2, "none")])
def test_what_cannot_be_decided_is_refused(caascan, scan, options, changes, status, problem):
    path = rewrite(caascan, scan("stored.csv", lines=["a.example"]), **{"dnssec": "secure", **changes})
    done = caascan.run("evaluate", *options, path, status=status)
    assert problem in done.stderr and done.stdout == b""
