"""caascan smimea and check --smimea (RFC 8162)."""
import itertools
import json
import signal
import subprocess

import pytest

from pki import CAPABILITIES, SOME_CAPABILITIES, Cert, owner, raw_extension, smimea
from scripted import AD, HANG_UP, RA, SERVFAIL, SMIMEA, Raw, record
from servers import wait_until

HUGH = "c93f1e400f26708f98cb19d936620da35eec8f72e57f9eec01c1afd6._smimecert.example.com"  # Section 3.
DIGEST = b"\3\1\1" + b"\xab" * 32
CAPABLE = [raw_extension(CAPABILITIES, SOME_CAPABILITIES)]
WHOLE, LAPSED = (Cert(days=days, subject="Holder", extensions=CAPABLE) for days in (9, -9))
ADDRESSES = [f"user{n}@example.com" for n in range(200)]


@pytest.fixture(scope="module")
def tree(signed_tree):
    zone = [smimea("hugh@example.com", DIGEST), f"{owner('alias@example.com')}. CNAME {HUGH}.",
            smimea("whole@example.com", WHOLE.rdata(3, 0, 0)), smimea("large@example.com", bytes(20000)),
            smimea("lapsed@example.com", LAPSED.rdata(3, 0, 0)),
            f"{owner('leaves@example.com')}. CNAME {owner('hugh@unsigned.example')}."]
    return signed_tree(zone, unsigned=[smimea("hugh@unsigned.example", DIGEST)],
                       bogus=[smimea("hugh@bogus.example", DIGEST)]).options


@pytest.mark.parametrize("address, expected", {
    "hugh@example.com": dict(status="found", name=HUGH, dnssec="secure", reason=None, detail=None,
                             records=[dict(usage=3, selector=1, matching_type=1, data="ab" * 32)]),
    "Hugh <hugh@EXAMPLE.com>": dict(status="found", name=HUGH),
    "Hugh@example.com": dict(status="none", records=[]),
    "alias@example.com": dict(status="found", alias=HUGH),
    "large@example.com": dict(records=[dict(usage=0, selector=0, matching_type=0, data="00" * 19997)]),
    "whole@example.com": dict(status="found", capabilities=["aes-256-cbc", "rc2-cbc/128", "1.2.3.4"]),
    "lapsed@example.com": dict(capabilities=[],
                               detail="record 1: the certificate has expired and must not be used"),
    "hugh@unsigned.example": dict(status="insecure", records=[]),
    "nobody@unsigned.example": dict(status="insecure"),
    "leaves@example.com": dict(status="insecure", records=[]),
    "hugh@bogus.example": dict(status="error", reason="dnssec_bogus", records=[], ttl=None),
    "hugh@lame.example": dict(status="error", reason="servfail"),
    "example.com": dict(status="invalid", reason="bad_email", name=None),
}.items())
def test_rows(caascan, tree, address, expected):
    row, = caascan.rows("smimea", *tree, lines=[address])
    assert {field: row[field] for field in expected} == expected


def test_csv_with_kept_columns_summary_and_fail_on(caascan, tree):
    done = caascan.run("smimea", *tree, "--keep", "id", "--summary", "s.json", "--fail-on", "invalid",
                       stdin="id,email\n7,hugh@example.com\n8,none@example.com\n9,@\n", status=3)
    head, found, *_ = done.stdout.decode().splitlines()
    assert head.startswith("row,input,name,status,records,") and head.endswith(",keep.id")
    assert found.startswith(f"1,hugh@example.com,{HUGH},found,3 1 1 {'ab' * 32},") and found.endswith(",7")
    assert json.loads((caascan.folder / "s.json").read_text())["smimea"] == \
        dict(found=1, none=1, insecure=0, error=0, invalid=1)


def test_check_shows_the_records_only_when_asked(caascan, tree):
    text = caascan.run("check", *tree, "--smimea", "hugh@example.com", "example.com", "whole@example.com",
                       "hugh@unsigned.example").stdout.decode()
    assert [line for line in text.splitlines() if line.startswith("SMIMEA")] == \
        ["SMIMEA: found", "SMIMEA: found", "SMIMEA: insecure"]
    assert text.count("3 1 1 abab") == 1 and HUGH in text and "DANE-EE" in text
    assert "Subject: CN=Holder" in text and "Capabilities: aes-256-cbc" in text
    assert b"SMIMEA" not in caascan.run("check", *tree, "hugh@example.com").stdout


@pytest.mark.parametrize("command", [["smimea"], ["check", "--smimea", "a@example.com"],
                                     ["certs", "--smimea", "-"]], ids=" ".join)
def test_a_validating_resolver_is_required(caascan, scripted, command):
    server = scripted()
    done = caascan.run(*command, *server.options, stdin="a@example.com\n", status=1)
    assert "DNSSEC" in done.stderr and not done.stdout and not server.asked()


def own_name(query):
    """A reply that only this query could have got."""
    return query.reply(record(SMIMEA, b"\3\1\0" + query.name.encode()), flags=RA | AD)


def serve(scripted, script):
    return scripted(lambda query: script(query) if query.type == SMIMEA else None, validates=True)


def assert_all_found(rows, addresses=ADDRESSES):
    assert [[bytes.fromhex(item["data"]).decode() for item in row["records"]] for row in rows] == \
        [[owner(address)] for address in addresses]


def test_queries_are_pipelined_and_need_not_be_answered_in_turn(caascan, scripted):
    replies = {}

    def first_after_second(query):
        ours = replies.setdefault(query.port, [])
        ours.append(own_name(query))
        return [] if len(ours) == 1 else ours[::-1] if len(ours) == 2 else ours[-1]

    server = serve(scripted, first_after_second)
    assert_all_found(caascan.rows("smimea", *server.options, lines=ADDRESSES))
    assert all(query.tcp for query in server.asked()) and server.connections < 10


@pytest.mark.parametrize("every, ending", [
    (1, lambda reply: [reply, HANG_UP]),
    (3, lambda reply: [reply, HANG_UP]),
    (5, lambda reply: [HANG_UP]),
    (5, lambda reply: [Raw(b"\0"), HANG_UP]),
    (5, lambda reply: [Raw(len(reply).to_bytes(2, "big") + reply[:40]), HANG_UP]),
], ids=["after each reply", "after three", "before a reply", "within a length", "within a reply"])
def test_a_server_that_closes_the_connection_costs_no_row(caascan, scripted, every, ending):
    turn = itertools.count(1)
    server = serve(scripted, lambda query: own_name(query) if next(turn) % every else ending(own_name(query)))
    assert_all_found(caascan.rows("smimea", *server.options, lines=ADDRESSES))
    assert server.connections > 1


def test_a_name_that_makes_the_server_hang_up_fails_alone(caascan, scripted):
    server = serve(scripted, lambda query: HANG_UP if query.name == owner(ADDRESSES[0]) else own_name(query))
    first, *others = caascan.rows("smimea", *server.options, lines=ADDRESSES)
    assert (first["status"], first["reason"]) == ("error", "network")
    assert_all_found(others, ADDRESSES[1:])


def test_a_resolver_without_tcp_never_means_none(caascan, scripted):
    done = caascan.run("smimea", *scripted(validates=True, tcp=False).options, "--outage-wait", 1,
                       "--fail-on", "error", stdin="a@example.com\n", status=None)
    assert done.returncode in (1, 3) and b",none," not in done.stdout


def test_a_record_without_its_numbers_is_a_bad_response(caascan, scripted):
    server = serve(scripted, lambda query: query.reply(record(SMIMEA, b"\3\1"), flags=RA | AD))
    row, = caascan.rows("smimea", *server.options, lines=ADDRESSES[:1])
    assert (row["status"], row["reason"]) == ("error", "bad_response")


def test_absences_and_failures_are_remembered(caascan, scripted):
    server = serve(scripted, lambda query: query.reply(rcode=SERVFAIL) if "fails" in query.name else None)
    process = caascan.start("smimea", *server.options, "-q", "-f", "jsonl", "--input-format", "list",
                            stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)

    def ask():
        process.stdin.write(b"a@fails.example\na@example.com\n")
        assert [json.loads(process.stdout.readline())["status"] for _ in range(2)] == ["error", "none"]
        return len(server.asked())

    assert ask() == ask()


def test_shard_and_resume(caascan, scripted):
    path = caascan.file("list", "\n".join(ADDRESSES))
    command = ["smimea", *serve(scripted, own_name).options, path]
    process = caascan.start(*command, "--shard", "1/2", "-o", "out.jsonl", "--rate", 20, "-q")
    wait_until((caascan.folder / "out.jsonl.checkpoint").exists, "a checkpoint")
    process.send_signal(signal.SIGKILL)
    process.wait()
    assert "resuming" in caascan.run(*command, "--shard", "1/2", "-o", "out.jsonl", "--resume").stderr
    rows = [json.loads(line) for line in (caascan.folder / "out.jsonl").read_text().splitlines()]
    rows += caascan.rows(*command, "--shard", "2/2")
    assert_all_found(sorted(rows, key=lambda row: row["row"]))


def test_fail_on_a_decision_advises_no_option_that_smimea_lacks(caascan):
    told = caascan.run("smimea", "-r", "127.0.0.1:9", "--fail-on", "deny", status=2).stderr
    assert "use error, invalid" in told and "--issuer" not in told
