"""`scan --mx`, through each engine."""
import collections
import csv
import io
import json

import pytest

from scripted import AA, CAA, NS, RA, REFUSED, SERVFAIL, caa_record, record, wire_name
from servers import UNVALIDATED_CA, caa
from test_jobs import interrupt, rows_in

MX = 15

ZONE = [
    "mail.example. MX 10 mail.example.", "mail.example. MX 20 backup.mail.example.",
    caa("mail.example", "issuemail", "ca.example"), "www.mail.example. A 192.0.2.1",
    "never.example. MX 0 .", caa("never.example", "issuemail", ";"),
    "mixed.example. MX 0 .", "mixed.example. MX 10 mail.example.",
    "alias.example. CNAME mail.example.", "far.example. CNAME alias.example.", "shut.example. CNAME never.example.",
    "dangling.example. CNAME gone.example.", "astray.example. CNAME lame.example.",
    "moved.example. DNAME example.", "*.any.example. MX 10 mail.example.", "xn--bcher-kva.example. MX 10 ns.",
    *(f"many.example. MX {n} {'h' * 60}{n}.example." for n in range(60)),  # Too large for UDP.
]

MAIL = {
    "jo@mail.example": "mx", "MAIL.example.": "mx", "jo@bücher.example": "mx", "x.any.example": "mx",
    "many.example": "mx", "unsigned.example": "mx",
    "never.example": "null_mx", "mixed.example": "mx",  # RFC 7505 section 3: a null MX stands alone.
    "www.mail.example": "none", "gone.mail.example": "none",  # Unlike CAA, MX is not inherited.
    "alias.example": "mx", "far.example": "mx", "mail.moved.example": "mx", "shut.example": "null_mx",
    "dangling.example": "none",
    "lame.example": "error", "bogus.example": "error", "astray.example": "error",
    "192.0.2.1": None, "2001:db8::1": None, "*.mail.example": None, "not..valid": None,
}


@pytest.fixture(scope="module")
def tree(signed_tree):
    return signed_tree(ZONE, unsigned=["unsigned.example. MX 10 ns."], bogus=["bogus.example. MX 10 ns."])


def verdicts(rows):
    return [{key: row[key] for key in row.keys() - {"mail", "ttl", "checked_at", "valid_until", "detail"}}
            for row in rows]


def mx_record(host):
    return record(MX, b"\0\x0a" + wire_name(host))


def world(on_mx):
    """Every name of two labels allows ca.example. `on_mx` answers for its MX."""
    def script(query):
        if (query.name, query.type) == ("", NS):
            return query.reply(record(NS, wire_name("ns")), flags=RA | AA)
        if query.name.count(".") != 1 or query.type not in (MX, CAA):
            return query.reply(flags=RA | AA)
        return on_mx(query) if query.type == MX else query.reply(caa_record("issuemail", "ca.example"), flags=RA | AA)
    return script


def by_last_digit(query):
    records = {"0": [], "1": [mx_record(".")]}.get(query.name.partition(".")[0][-1], [mx_record("mx.example")])
    return query.reply(*records, flags=RA | AA)


def test_each_kind_of_name_gets_its_word_and_keeps_its_verdict(caascan, tree, engine_for):
    options = [*engine_for(tree), "--issuer", "ca.example", "--cert-type", "smime", "--tries", 1]
    rows = caascan.rows("scan", *options, "--mx", "--summary", "s.json", lines=MAIL)
    assert {row["input"]: row["mail"] for row in rows} == MAIL
    assert json.loads((caascan.folder / "s.json").read_text())["mail"] \
        == collections.Counter(filter(None, MAIL.values()))
    assert verdicts(rows) == verdicts(caascan.rows("scan", *options, lines=MAIL))


def test_csv_has_the_same_words_and_both_give_one_report(caascan, tree):
    reports = []
    for form in ("jsonl", "csv"):
        results = caascan.run("scan", *tree.options, "--mx", "--tries", 1, "-f", form,
                              stdin="\n".join(MAIL)).stdout
        groups = json.loads(caascan.run("report", "-f", "json", "--by", "mail", "-", stdin=results).stdout)["groups"]
        reports.append({word: (group["rows"], group["tags"]) for word, group in groups.items()})
    assert [row["mail"] or None for row in csv.DictReader(io.StringIO(results.decode()))] == list(MAIL.values())
    assert reports[0] == reports[1] and reports[0]["null_mx"][0] == reports[0]["null_mx"][1]["issuemail"] == 2


def test_a_domain_is_asked_once_and_only_with_the_option(caascan, scripted, engine_for):
    server = scripted(world(by_last_digit))
    lines = [*(f"user{n}@d{n % 3}.example" for n in range(300)), "d2.example", "*.wild.example", "192.0.2.1"]
    assert "mail" not in caascan.rows("scan", *engine_for(server), lines=lines)[0]
    assert not [query for query in server.seen if query.type == MX]
    rows = caascan.rows("scan", *engine_for(server), "--mx", lines=lines)
    assert [row["mail"] for row in rows] == ["none", "null_mx", "mx"] * 100 + ["mx", None, None]
    assert sorted(query.name for query in server.seen if query.type == MX) == [f"d{n}.example" for n in range(3)]


FAILURES = {
    "servfail.example": lambda query: query.reply(rcode=SERVFAIL),
    "refused.example": lambda query: query.reply(rcode=REFUSED),
    "silent.example": lambda query: [],
    "damaged.example": lambda query: query.reply(record(MX, b"\0\x0a\5cut"), flags=RA | AA),
}


def test_a_failed_look_up_is_an_error_and_changes_no_verdict(caascan, scripted, engine_for):
    options = engine_for(scripted(world(lambda query: FAILURES.get(query.name, by_last_digit)(query))))
    rows = caascan.rows("scan", *options, "--mx", *UNVALIDATED_CA, "--timeout", 1, "--tries", 1,
                        "--fail-on", "unknown", lines=[*FAILURES, "d2.example"])
    assert [row["mail"] for row in rows] == ["error"] * len(FAILURES) + ["mx"]
    assert {(row["policy"], row["decision"], row["detail"]) for row in rows} == {("restricted", "permit", None)}


def test_a_name_whose_caa_fails_still_has_its_mx(caascan, scripted, engine_for):
    answer = world(by_last_digit)
    server = scripted(lambda query: query.reply(rcode=SERVFAIL) if (query.name, query.type) == ("d2.example", CAA)
                      else answer(query))
    row = caascan.row(*engine_for(server), "--mx", *UNVALIDATED_CA, "--tries", 1, "d2.example")
    assert (row["policy"], row["decision"], row["mail"]) == ("error", "unknown", "mx")


def test_a_server_that_fails_every_mx_and_no_caa_is_no_outage(caascan, scripted, engine_for):
    options = engine_for(scripted(world(FAILURES["refused.example"])))
    rows = caascan.rows("scan", *options, "--mx", "--outage-wait", 3, lines=[f"d{n}.example" for n in range(300)])
    assert [(row["policy"], row["mail"]) for row in rows] == [("restricted", "error")] * 300


def test_a_resumed_job_has_each_row_once_and_counts_them_all(caascan, scripted, engine_for):
    names = [f"d{n}.example" for n in range(2000)]
    command = ["scan", *engine_for(scripted(world(by_last_digit))), "-o", "r.csv", "--summary", "s.json", "--resume",
               caascan.file("list", "\n".join(names))]
    interrupt(caascan, [*command, "--mx"], "r.csv")
    assert '"mx"' in caascan.run(*command, status=2).stderr
    assert "resuming" in caascan.run(*command, "--mx").stderr
    assert [(row["name"], row["mail"]) for row in rows_in(caascan.folder / "r.csv")] \
        == list(zip(names, (["none", "null_mx"] + ["mx"] * 8) * 200))
    assert json.loads((caascan.folder / "s.json").read_text())["mail"] \
        == {"mx": 1600, "null_mx": 200, "none": 200, "error": 0}
