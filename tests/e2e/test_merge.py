"""merge: one file from the shards and passes of a job."""
import json
import re

import pytest

from pki import Cert, authority, smimea
from scripted import SERVFAIL
from test_jobs import rows_in

CA = ["--issuer", "ca.example", "--cert-type", "smime", "--trust-anchor", "none"]
TIMES = re.compile(r"\d{4}-\d\d-\d\dT[\d:]+Z|(?<=secure,)\d+|(?<=ttl.:)\d+")
ODD = ["=x@n3.example", '"J\u00f6 \u2028 Doe" <jo@n8.example>', "*.n13.example", "192.0.2.1", "a@@", "NA"]


@pytest.fixture
def flaky(scripted):
    """The options of a resolver at which names whose first label ends in 7 fail."""
    def script(query):
        return query.reply(rcode=SERVFAIL) if not query.is_probe and query.name.partition(".")[0][-1:] == "7" else None
    return [*scripted(script).options, "--tries", 1]


@pytest.fixture
def ranked(caascan):
    return caascan.file("list.csv", "rank,name\n" + "".join(f"{n},n{n}.example\n" for n in range(1, 101)))


def dated(path, checked_at, valid_until=None):
    """Sets the times of every row in a file of JSON Lines."""
    text = re.sub(r'"checked_at":"[^"]*"', f'"checked_at":"{checked_at}T00:00:00Z"', path.read_text())
    path.write_text(re.sub(r'"valid_until":"[^"]*"', f'"valid_until":"{valid_until or checked_at}T08:00:00Z"', text))
    return path


def test_shards_and_passes_in_any_order_and_format_give_each_row_once(caascan, resolver, flaky, ranked):
    caascan.run("scan", *flaky, "--keep", "rank", "--shard", "1/2", "--unordered", "-o", "1.csv.gz", ranked)
    caascan.run("scan", *flaky, "--keep", "rank", "--shard", "2/2", "-o", "2.json", ranked)
    caascan.run("scan", *resolver, "--retry", "1.csv.gz", "--retry", "2.json", "-o", "retry.jsonl", ranked)
    rows = caascan.rows("merge", "retry.jsonl", "2.json", "1.csv.gz", "2.json")
    assert [(row["row"], row["name"], row["keep"]) for row in rows] == \
        [(n, f"n{n}.example", {"rank": str(n)}) for n in range(1, 101)]
    assert "error" not in {row["policy"] for row in rows}


@pytest.mark.parametrize("command", [["scan", "--mx", *CA], ["smimea"]])
def test_every_format_converts_to_what_the_job_would_have_written(caascan, resolver, signed_tree, command):
    if command == ["smimea"]:
        resolver = signed_tree([smimea("jo@n8.example", bytes([3, 1, n]) + bytes(32 * n)) for n in (1, 2)]).options
    source = caascan.file("list", "\n".join([*ODD, *(f"n{n}.example" for n in range(20))]))
    names = ["r.csv", "r.jsonl", "r.json"]
    for name in names:
        caascan.run(*command, *resolver, "-o", name, source)
    for wanted in names:
        for given in names:
            caascan.run("merge", "-o", f"merged-{wanted}", given)
            merged, direct = (TIMES.sub("", (caascan.folder / name).read_text())
                              for name in (f"merged-{wanted}", wanted))
            assert merged == direct, (given, wanted)
    assert any(row["records"] for row in caascan.rows("merge", "r.csv"))


def test_objects_and_unknown_columns_survive(caascan, resolver):
    row = caascan.row(*resolver, "n3.example")
    row.update(quorum="1/1", perspectives=[{"id": "a", "decision": "permit", "reason": "no_records"}],
               request={"issuers": ["ca.example"], "params": {}}, later="x", keep={"a,b": '"', "ttl": "7"})
    caascan.run("merge", "-o", "r.csv", caascan.file("r.jsonl", json.dumps(row) + "\n"))
    assert rows_in(caascan.folder / "r.csv")[0]["perspectives"] == "a:permit:no_records"
    assert caascan.rows("merge", "r.csv") == [row]


def test_a_missing_row_needs_partial(caascan, resolver, ranked):
    caascan.run("scan", *resolver, "--shard", "1/2", "-o", "1.csv", ranked)
    done = caascan.run("merge", "1.csv", status=1)
    assert "--partial" in done.stderr and done.stdout == b""
    caascan.run("merge", "-o", "out.csv", "1.csv", status=1)
    assert not list(caascan.folder.glob("out*"))
    assert caascan.run("merge", "--partial", "1.csv").stdout == (caascan.folder / "1.csv").read_bytes()


def test_a_summary_shows_that_the_last_rows_are_missing(caascan, resolver):
    whole = caascan.run("scan", *resolver, "--summary", "s.json", stdin="a.example\nb.example\n").stdout
    caascan.file("t.json", (caascan.folder / "s.json").read_bytes())
    assert caascan.run("merge", caascan.file("whole.csv", whole), "s.json", "t.json").stdout == whole
    done = caascan.run("merge", caascan.file("cut.csv", b"".join(whole.splitlines(True)[:2])), "s.json", status=1)
    assert "first row 2" in done.stderr and not done.stdout


def test_summaries_show_a_missing_shard_that_leaves_no_gap(caascan, resolver):
    source = caascan.file("list", "n1.example\n")
    for shard in (1, 2):
        caascan.run("scan", *resolver, "--shard", f"{shard}/2", "-o", f"{shard}.csv",
                    "--summary", f"{shard}.summary.json", source)
    empty = next(name for name in ("1.csv", "2.csv") if not rows_in(caascan.folder / name))
    assert "lack shard" in caascan.run("merge", empty, status=1).stderr
    assert caascan.run("merge", "--partial", empty).stdout == (caascan.folder / empty).read_bytes()
    assert len(caascan.rows("merge", "1.csv", "2.csv")) == 1


@pytest.mark.parametrize("options, line, problem", [
    ([], "n2.example", "different lists"), ([], "a@n1.example", "different lists"), ([], "a@@", "different lists"),
    (["--cert-type", "tls"], "n1.example", "--cert-type"), (CA, "n1.example", "--issuer")])
def test_rows_of_another_job_are_refused(caascan, resolver, options, line, problem):
    caascan.run("scan", *resolver, "-o", "a.csv", stdin="n1.example\n")
    caascan.run("scan", *resolver, *options, "-o", "b.csv", stdin=line)
    done = caascan.run("merge", "a.csv", "b.csv", status=2)
    assert "a.csv and b.csv" in done.stderr and problem in done.stderr and done.stdout == b""


def test_a_pass_without_perspectives_does_not_join_one_with_them(caascan, resolver):
    row = caascan.row(*resolver, *CA, "n1.example")
    files = [caascan.file(name, json.dumps(row | more) + "\n") for name, more in (("a", {"quorum": "0/5"}), ("b", {}))]
    assert "--perspectives" in caascan.run("merge", *files, status=2).stderr


@pytest.mark.parametrize("permit, failure, decision", [
    (("2020-01-01",), "2020-01-02", "unknown"), (("2020-01-01", "2020-01-03"), "2020-01-02", "permit"),
    (("2020-01-02",), "2020-01-01", "permit")])
def test_a_failure_replaces_only_a_permit_that_had_expired(caascan, resolver, flaky, permit, failure, decision):
    for name, server, times in (("permit.jsonl", resolver, permit), ("failure.jsonl", flaky, [failure])):
        caascan.run("scan", *server, *CA, "-o", name, stdin="x7.n1.example\n")
        dated(caascan.folder / name, *times)
    for files in (["permit.jsonl", "failure.jsonl"], ["failure.jsonl", "permit.jsonl"]):
        assert [row["decision"] for row in caascan.rows("merge", *files)] == [decision]


def test_a_failed_mx_takes_the_answer_of_another_pass(caascan, resolver, flaky):
    first = caascan.row(*resolver, "--mx", "n7.example") | {"mail": "error"}
    second = caascan.row(*flaky, "--mx", "n7.example") | {"mail": "mx"}
    rows = caascan.rows("merge", "-", lines=map(json.dumps, (first, second)))
    assert rows == [first | {"mail": "mx"}]


def test_expired_permits_are_asked_again_and_replaced(caascan, resolver, ranked):
    caascan.run("scan", *resolver, *CA, "-o", "first.jsonl", ranked)
    assert caascan.rows("scan", *resolver, *CA, "--retry", "first.jsonl", ranked) == []
    first = rows_in(dated(caascan.folder / "first.jsonl", "2020-01-01"))
    assert caascan.rows("scan", *resolver, "--retry", "first.jsonl", ranked) == []
    assert "have expired" in caascan.run("merge", "first.jsonl").stderr

    caascan.run("scan", *resolver, *CA, "--retry", "first.jsonl", "-o", "second.csv", ranked)
    rows = caascan.rows("merge", "second.csv", "first.jsonl")
    assert [row["checked_at"] < "2021" for row in rows] == [row["decision"] == "deny" for row in first]
    assert {row["decision"] for row in rows} == {"permit", "deny"}


@pytest.fixture
def bundle(caascan):
    root = authority("Root")
    return caascan.file("bundle.pem", b"".join(Cert(f"a@n{n}.example", issuer=root).pem for n in range(1, 21)))


@pytest.mark.parametrize("name", ["first.csv", "first.jsonl"])
def test_unknown_certificates_are_asked_again_and_merged(caascan, resolver, flaky, bundle, name):
    caascan.run("certs", *flaky, *CA, "-o", name, bundle)
    caascan.run("certs", *resolver, *CA, "--retry", name, "-o", "second.csv", bundle)
    assert [row["row"] for row in rows_in(caascan.folder / "second.csv")] == ["7", "17"]
    for files in ([name, "second.csv"], ["second.csv", name]):
        rows = caascan.rows("merge", *files)
        assert [row["row"] for row in rows] == list(range(1, 21)) and "unknown" not in {row["decision"] for row in rows}
    assert len(caascan.rows("merge", "second.csv")) == 2  # Not every certificate has a row.


def test_certificates_convert_between_formats(caascan, flaky, bundle):
    for name in ("r.csv", "r.jsonl"):
        caascan.run("certs", *flaky, *CA, "-o", name, bundle)
        assert caascan.run("merge", "-f", name[2:], name).stdout == (caascan.folder / name).read_bytes()
    caascan.run("merge", "-o", "merged.csv", "r.jsonl")
    assert [row["identifiers"] for row in rows_in(caascan.folder / "merged.csv")] == \
        [row["identifiers"] for row in rows_in(caascan.folder / "r.csv")]
    assert caascan.rows("merge", "r.csv")[6]["identifiers"] == \
        [{"input": "a@n7.example", "decision": "unknown", "reason": "servfail"}]


def test_an_expired_certificate_is_asked_again_and_a_denial_replaces_it(caascan, resolver, bundle):
    caascan.run("certs", *resolver, *CA, "-o", "first.jsonl", bundle)
    first = rows_in(dated(caascan.folder / "first.jsonl", "2020-01-01"))
    again = caascan.rows("certs", *resolver, *CA, "--retry", "first.jsonl", bundle)
    assert [row["row"] for row in again] == [row["row"] for row in first if row["decision"] == "permit"] != []
    denial = json.dumps(again[0] | {"decision": "deny", "valid_until": None})
    caascan.run("merge", "-o", "second.csv", "-", stdin=denial + "\n")
    assert caascan.rows("merge", "second.csv", "first.jsonl")[again[0]["row"] - 1]["decision"] == "deny"


def test_certs_retry_refuses_other_results(caascan, resolver, bundle):
    caascan.run("certs", *resolver, *CA, "-o", "certs.csv", bundle)
    caascan.run("scan", *resolver, "-o", "scan.csv", stdin="n1.example\n")
    other = caascan.file("other.pem", Cert("a@n1.example").pem + bundle.read_bytes())
    assert "its row 1 differs" in caascan.run("certs", *resolver, *CA, "--retry", "certs.csv", other, status=2).stderr
    assert "another command" in caascan.run("certs", *resolver, *CA, "--retry", "scan.csv", bundle, status=2).stderr
    assert "the command" in caascan.run("merge", "certs.csv", "scan.csv", status=2).stderr
