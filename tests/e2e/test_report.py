"""The figures of `caascan report`, against counts that were worked out by hand."""
import gzip
import json
import random

import pytest

from scripted import CNAME, NXDOMAIN, SERVFAIL, caa_record, record, wire_name

BLOCK = "0.192.in-addr.arpa"


def result(name, *records, **fields):
    """A row as scan writes it. A record is a tag and a value."""
    return {
        "row": 1, "input": name, "kind": "domain", "name": name, "property": "issuemail",
        "policy": "restricted" if records else "unrestricted", "decision": None,
        "reason": "issuers_named" if records else "no_records", "issuers": [],
        "owner": name if records else None, "alias": None, "rcode": "NOERROR", "dnssec": "insecure",
        "ttl": 300, "records": [{"flags": 0, "tag": tag, "value": value} for tag, value in records],
        "findings": [], "checked_at": "2026-01-01T00:00:00Z", "valid_until": "2026-01-01T08:00:00Z",
        "detail": None, **fields}


def failure(name, **fields):
    return result(name, **{"policy": "error", "reason": "timeout", "rcode": None, "ttl": None, **fields})


def json_lines(rows):
    return "".join(json.dumps(row) + "\n" for row in rows)


def report_on(caascan, *rows):
    return json.loads(caascan.run("report", "-f", "json", "-", stdin=json_lines(rows)).stdout)


def counts(figure, column="count"):
    return {word: line[column] for word, line in figure["values"].items() if line["count"]}


def world(query):
    if query.name == "own.example":
        return query.reply(caa_record("issuemail", "CA.example; AccountURI=https://ca.example/1"),
                           caa_record("issuemail", "ca.example"), caa_record("issue", "tls.example"))
    if query.name == "alias.example":
        return query.reply(record(CNAME, wire_name("host.test")),
                           caa_record("issuemail", ";", owner="host.test"))
    if query.name == "typo.test":
        return query.reply(caa_record("isue", "ca.example"), caa_record("issue", "ca.example."))
    if query.name == BLOCK:
        return query.reply(caa_record("ip", "ca.example"))
    if query.name.startswith("broken."):
        return query.reply(rcode=SERVFAIL)
    if query.name.startswith(("gone.", "9.")):
        return query.reply(rcode=NXDOMAIN)
    return None


LIST = """a@own.example b@own.example own.example sub.own.example alias.example typo.test plain.example
gone.example gone.own.example broken.example broken.own.example not..valid
192.0.2.1 192.0.3.1 192.0.2.9 198.51.100.1 198.51.100.9 2001:db8::1""".split()


def scan(caascan, scripted, output, *options):
    caascan.run("scan", *scripted(world).options, "--tries", 1, "-o", output, *options, stdin="\n".join(LIST))
    return output


@pytest.fixture
def report(caascan, scripted):
    return json.loads(caascan.run("report", "-f", "json", scan(caascan, scripted, "scan.csv")).stdout)


def test_totals_count_distinct_names_and_owners(report):
    assert (report["rows"], report["invalid_rows"], report["names"]) == (18, 1, 15)
    assert report["policies"] == {"restricted": 6, "forbidden": 1, "unrestricted": 6, "error": 2}
    unused = dict.fromkeys(["issuewild", "iodef", "contactemail", "contactphone", "issuevmc"], 0)
    assert report["tags"] == {"issuemail": 4, "issue": 4, "ip": 3, "isue": 1, **unused}
    assert report["publishers"] == {"issuemail": 2, "issue": 2, "ip": 1, "isue": 1, **unused}
    assert counts(report["sections"]["all"]["invalid"]) == {"bad_domain": 1}


def test_failures_and_dead_domains_are_in_no_share_of_adoption(report):
    email = report["sections"]["smime"]
    assert counts(email["outcomes"]) == {"own": 2, "aliased": 1, "inherited": 1, "no_caa": 1,
                                         "nxdomain_covered": 1, "nxdomain": 1, "failed": 2}
    assert [email[key]["denominator"] for key in ("outcomes", "tags", "policies", "tlds", "failures")] \
        == [9, 5, 5, 5, 2]
    assert email["tags"]["values"]["issuemail"] == {
        "count": 3, "own": 1, "aliased": 1, "inherited": 1, "publishers": 2, "alias_publishers": 1}
    assert counts(email["policies"]) == {"restricted": 2, "forbidden": 1, "unrestricted": 2}
    assert counts(email["failures"]) == {"servfail": 2}


def test_an_address_counts_without_a_reverse_name_and_a_block_is_one_publisher(report):
    addresses = report["sections"]["ip"]
    assert counts(addresses["outcomes"]) \
        == {"inherited": 2, "nxdomain_covered": 1, "no_caa": 2, "nxdomain": 1}
    assert (addresses["tags"]["unit"], addresses["tags"]["denominator"]) == ("IP addresses", 6)
    assert counts(addresses["tags"]) == {"ip": 3}
    assert counts(addresses["tags"], "publishers") == {"ip": 1}
    assert counts(addresses["tlds"]) == {"in-addr.arpa": 5, "ip6.arpa": 1}


def test_issuers_parameters_tlds_and_findings(report):
    email = report["sections"]["smime"]
    assert counts(email["issuers_issuemail"]) == {"ca.example": 2, "(no issuer)": 1}
    assert counts(email["issuers_issue"]) == {"tls.example": 2, "(malformed)": 1}
    assert email["issuers_issuemail"]["denominator"] == 3
    assert (counts(email["parameters"]), email["parameters"]["denominator"]) == ({"accounturi": 2}, 4)
    assert counts(email["tlds"]) == {"example": 4, "test": 1}
    assert counts(email["tlds"], "with_property") == {"example": 3, "test": 0}
    assert counts(email["dnssec"]) == {"unknown": 5}
    assert counts(email["findings"]) == {"malformed_value": 1, "unknown_tag": 1}
    assert counts(email["unknown_tags"]) == {"isue": 1}


@pytest.mark.parametrize("name", ["scan.csv.gz", "scan.jsonl", "scan.json.gz"])
def test_every_format_gives_the_same_figures(caascan, scripted, report, name):
    other = json.loads(caascan.run("report", "-f", "json", scan(caascan, scripted, name)).stdout)
    assert other["sections"] == report["sections"]


def test_shards_add_up_as_files_or_joined_with_cat(caascan, scripted, report):
    shards = [scan(caascan, scripted, f"{part}.csv.gz", "--shard", f"{part}/3") for part in (1, 2, 3)]
    caascan.file("joined.csv.gz", b"".join((caascan.folder / shard).read_bytes() for shard in shards))
    for files in (shards, ["joined.csv.gz"]):
        whole = json.loads(caascan.run("report", "-f", "json", *files).stdout)
        assert (whole["rows"], whole["sections"]) == (18, report["sections"])


def test_text_states_each_unit_and_denominator(caascan, scripted):
    text = " ".join(caascan.run("report", scan(caascan, scripted, "scan.csv")).stdout.decode().split())
    assert "15 distinct names in 18 rows, looked up from" in text
    assert ("issuemail covers 3 of the 5 domains that answered and exist, and has 2 publishers. "
            "Any CAA covers 4. Left out: 2 failed look-ups and 2 NXDOMAIN.") in text
    assert "ip covers 3 of the 6 IP addresses that answered, NXDOMAIN included, and has 1 publisher." in text
    assert "Issuers named by issuemail, of 3 domains with issuemail" in text
    assert "ca.example 2 66.7% 1 0 1 1 0" in text


REPEATS = [
    failure("retried.example", checked_at="2026-01-02T00:00:00Z"),
    result("retried.example", ("issuemail", "a.example")),
    result("moved.example", ("issuemail", "a.example")),
    result("moved.example", ("issuemail", "b.example"), checked_at="2026-01-01T00:00:01Z"),
    result("tied.example", ("issuemail", "c.example"), dnssec="secure"),
    result("tied.example", ("issuemail", "c.example")),
    result("both.example", ("issue", "a.example"), policy="unrestricted", reason="no_property"),
    result("both.example", ("issue", "a.example"), property="issue"),
    failure("both.example", kind="wildcard", property="issue"),
    failure("dead.example"),
    failure("dead.example", reason="servfail"),
]


def test_a_repeated_name_counts_once_by_its_newest_answer(caascan):
    report = report_on(caascan, *REPEATS)
    assert (report["names"], report["conflicting_names"]) == (5, 1)
    assert report["policies"] == {"restricted": 4, "unrestricted": 1, "forbidden": 0, "error": 1}
    assert (report["tags"]["issue"], report["publishers"]["issue"]) == (1, 1)
    sections = report["sections"]
    assert counts(sections["smime"]["issuers_issuemail"]) == {"a.example": 1, "b.example": 1, "c.example": 1}
    assert [counts(sections[key]["outcomes"]) for key in ("smime", "tls", "wildcard", "all")] \
        == [{"own": 4, "failed": 1}, {"own": 1}, {"failed": 1}, {"own": 4, "failed": 1}]


def test_the_order_of_rows_changes_nothing(caascan):
    expected, shuffler = report_on(caascan, *REPEATS), random.Random(1)
    for _ in range(10):
        assert report_on(caascan, *shuffler.sample(REPEATS, len(REPEATS))) == expected


def test_a_flood_of_words_hides_neither_a_known_tag_nor_the_largest(caascan):
    flood = [result(f"n{n}.example", (f"a{n}", ""), ("zz", "")) for n in range(5000)]
    report = report_on(caascan, *flood, result("one.example", ("issuemail", ";")))
    unknown = report["sections"]["smime"]["unknown_tags"]
    assert (report["tags"]["issuemail"], report["tags"]["zz"]) == (1, 5000)
    assert (unknown["distinct"], len(unknown["values"])) == (5001, 2000)


def test_a_terminal_gets_no_control_bytes(caascan):
    row = result("a.\x1b[2J", ("\\027]0;x\\007", ""), reason="\x9b\u202e", findings=["\x07"])
    text = caascan.run("report", "-", stdin=json_lines([row])).stdout.decode("ascii")
    assert "\\027]0;x\\007" in text and text.replace("\n", "").isprintable()


@pytest.mark.parametrize("options, start", [
    (["-o", "out"], b"CAA adoption"), (["-o", "out.json"], b"{"), (["-o", "out.HTML"], b"<!DOCTYPE"),
    (["-o", "out.html.gz"], b"<!DOCTYPE"), (["-o", "out.html", "-f", "text"], b"CAA adoption")])
def test_the_format_follows_the_option_or_else_the_extension(caascan, options, start):
    caascan.run("report", *options, "-", stdin=json_lines(REPEATS))
    written = (caascan.folder / options[1]).read_bytes()
    assert (gzip.decompress(written) if options[1].endswith(".gz") else written).startswith(start)


def test_a_format_of_rows_is_wrong_usage(caascan):
    assert "expected text, json or html" in caascan.run("report", "-f", "csv", "-", status=2).stderr


@pytest.mark.parametrize("arguments, status, message", [
    (["report", "-o", "out.csv", "rows"], 2, "does not write .csv"),
    (["diff", "-o", "out.html", "rows", "rows"], 2, "does not write .html"),
    (["trend", "-f", "html", "-o", "out.csv", "report.json"], 0, "warning: out.csv: will hold html")])
def test_an_extension_of_another_format_is_refused_unless_a_format_is_given(caascan, arguments, status, message):
    assert caascan.run("report", "-qo", "report.json", caascan.file("rows", json_lines(REPEATS))).stderr == ""
    assert message in caascan.run(*arguments, "-q", status=status).stderr
