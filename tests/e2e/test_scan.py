"""The command line, the cache, the formats and the flow of rows."""
import collections
import contextlib
import csv
import gzip
import io
import json
import os
import pty
import re
import signal
import subprocess
import time

import pytest

from scripted import AD, NXDOMAIN, RA, SERVFAIL, caa_record, soa_record
from servers import ROOT, UNVALIDATED_CA, wait_until

COLUMNS = ("row input kind name property policy decision reason issuers owner alias rcode dnssec ttl records "
           "findings checked_at valid_until detail").split()


def read_csv(data):
    return list(csv.DictReader(io.StringIO(data.decode(), newline="")))


def piped(caascan, *args):
    """A scan that is fed line by line. Returns a function from a line to its row."""
    process = caascan.start("scan", "-f", "jsonl", *args, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)

    def ask(line):
        process.stdin.write(f"{line}\n".encode())
        return json.loads(process.stdout.readline())
    return ask


@pytest.mark.parametrize("options, cause", [
    (["--bogus"], "--bogus"), (["--issue", "x"], "--issue"), (["-z"], "-z"), (["--tries"], "needs a value"),
    (["--quiet=1"], "takes no value"), (["--smimea"], "not an option of this command"),
    *(([option, value], option) for option, values in {
        "--tries": ["0", "-1", "1.5", "x", ""], "--timeout": ["0", "nan", "inf", "1s"], "--rate": ["0", "-5"],
        "--concurrency": ["0", "99999999999999999999"], "--cache-size": ["0"], "--format": ["xml"],
        "--resolver": ["dns.example", "127.1", "127.0.0.1:0", "127.0.0.1:65536", "[::1", "[::1]53"],
        "--issuer": ["", "a b", "a,b", "https://ca.example"], "--cert-type": ["code"], "--fail-on": ["never", ""],
        "--shard": ["0/3", "4/3", "1/0", "1", "1/3/5"], "--param": ["a", "=b"], "--account-uri": ["1234"],
        "--validation-method": ["a,b"], "--output": [""], "--keep": ["a,a"]}.items() for value in values),
    (["--fail-on", "deny"], "--issuer"), (["--param", "a=b"], "--issuer"),
    (["--issuer", "x", "--param", "a=1", "--param", "A=2"], "one value"),
    (["-o", "x", "--summary", "x"], "--summary"),
])
def test_wrong_usage_is_exit_2_with_the_cause(caascan, resolver, options, cause):
    done = caascan.run("scan", *resolver, *options, status=2)
    assert cause in done.stderr and done.stdout == b""


def test_help_and_version(caascan):
    version = re.search(r"project\(caascan VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[1]
    assert caascan.run("--version").stdout.decode().split()[:2] == ["caascan", version]
    assert b"scan" in caascan.run("--help").stdout and b"Examples:" in caascan.run("scan", "--help").stdout
    assert "command" in caascan.run(status=2).stderr and "frobnicate" in caascan.run("frobnicate", status=2).stderr


@pytest.mark.parametrize("name", ["r.csv", "r.csv.gz", "r.jsonl", "r.jsonl.gz", "r.json", "r.JSON.gz", "r.txt"])
@pytest.mark.parametrize("count", [0, 1, 3])
def test_the_format_follows_the_extension(caascan, resolver, name, count):
    lines = ["a@n3.example", "n7.example", "not one"][:count]
    assert caascan.run("scan", *resolver, "-o", name, stdin="\n".join(lines)).stdout == b""
    data = (caascan.folder / name).read_bytes()
    data = gzip.decompress(data) if name.endswith(".gz") else data
    if ".jsonl" in name:
        rows = [json.loads(line) for line in data.splitlines()]
    elif ".json" in name.lower():
        rows = json.loads(data)
    else:
        assert data.decode().splitlines()[0].split(",") == COLUMNS
        rows = read_csv(data)
    assert [row["input"] for row in rows] == lines and all(list(row)[:len(COLUMNS)] == COLUMNS for row in rows)
    assert os.listdir(caascan.folder) == [name]


def test_csv_cells(caascan, scripted):
    server = scripted(lambda q: q.reply(caa_record("issuemail", "b.example"), caa_record("issuemail", "a.example"),
                                        caa_record("x", 'a,"|\n', 3)))
    lines = ['"a,b"@x.example', "=cmd@x.example", "+1@x.example", "-2@x.example", "@x", "'q@x.example"]
    rows = read_csv(caascan.run("scan", *server.options, "--input-format", "list", stdin="\n".join(lines)).stdout)
    assert [row["input"] for row in rows] == [lines[0], *(f"'{line}" for line in lines[1:])]
    assert rows[0]["records"] == r'0 issuemail "a.example" | 0 issuemail "b.example" | 3 x "a,\034|\010"'
    assert (rows[0]["issuers"], rows[0]["findings"]) == ("a.example b.example", "reserved_flags unknown_tag")


def on_terminal(caascan, *args, stream):
    master, slave = pty.openpty()
    process = caascan.start(*args, **{stream: slave}, env={**os.environ, "TERM": "xterm"})
    os.close(slave)
    shown = b""
    with contextlib.suppress(OSError), open(master, "rb", buffering=0) as screen:
        while piece := screen.read(4096):
            shown += piece
    assert process.wait() == 0
    return shown.decode()


def test_a_terminal_gets_no_control_bytes(caascan, resolver):
    source = caascan.file("list", "a.example\n\x1b[2J\x07\u009b.example\n")
    for form in ("csv", "jsonl"):
        shown = on_terminal(caascan, "scan", *resolver, "-f", form, source, stream="stdout")
        assert "[2J" in shown and shown.replace("\r\n", "").isprintable()


@pytest.mark.threads
def test_progress_on_a_terminal(caascan, resolver):
    source = caascan.file("list", "".join(f"n{n}.example\n" for n in range(1000)))
    shown = on_terminal(caascan, "scan", *resolver, "--rate", "500", "-o", "r.csv", source, stream="stderr")
    assert all(piece in shown for piece in ("%), ", " rows/s, 0 errors, ", " left\x1b[K", "1,000 rows in"))
    assert on_terminal(caascan, "scan", *resolver, "-q", "-o", "r.csv", source, stream="stderr") == ""


@pytest.mark.parametrize("lines, options", [
    ("".join(f"n{n}.example\n" for n in range(32768)), []), ("10.0.0.0/17\n", ["--expand-cidr"])],
    ids=["packed", "prefix"])
def test_the_share_that_is_done_is_right_where_one_read_holds_every_row(caascan, resolver, lines, options):
    source = caascan.file("list.gz", gzip.compress(lines.encode()))
    shown = on_terminal(caascan, "scan", *resolver, *options, "--rate", "10000", "-o", "r.csv", source, stream="stderr")
    errors = [100 * int(rows.replace(",", "")) / 32768 - int(share)
              for rows, share in re.findall(r"([\d,]+) rows \((\d+)%\)", shown)]
    assert len(errors) > 2 and max(map(abs, errors)) < 2


@pytest.mark.parametrize("condition, line, status", [
    ("deny", "n7.example", 3), ("deny", "n3.example", 0), ("invalid", "a@", 3), ("error", "a@", 0),
    ("unknown", "a@", 3), ("error,deny", "dead.example", 3), ("unvalidated", "n3.example", 3),
    ("conditional", "n3.example", 0)])
def test_fail_on(caascan, resolver, condition, line, status):
    caascan.run("scan", *resolver, *UNVALIDATED_CA, "--fail-on", condition,
                *["--timeout", "0.2"] * line.startswith("dead"), "-o", "r.csv", stdin=line, status=status)
    assert len(read_csv((caascan.folder / "r.csv").read_bytes())) == 1


def test_parameters_for_each_row_override_the_common_ones(caascan, scripted):
    record = caa_record("issuemail", "ca.example; accounturi=u:1; validationmethods=m; k=v")
    table = ["mail,account,method,k", *(f"a@x.example,{cells}" for cells in ("u:1,m,v", "u:2,m,v", ",m,v", "u:1,m,"))]
    rows = caascan.rows("scan", *scripted(lambda q: q.reply(record)).options, *UNVALIDATED_CA,
                        "--column", "mail", "--account-column", "account", "--method-column", "3",
                        "--param-column", "k=k", "--param", "k=w", lines=table)
    assert [row["decision"] for row in rows] == ["permit", "deny", "conditional", "conditional"]


@pytest.mark.parametrize("args, cause", [
    (["missing.txt"], "missing.txt: No such file"), (["."], "folder"), (["-o", "/dev/full"], "No space left"),
    (["-o", "no/such/r.csv"], "no/such/r.csv"), (["--summary", "no/s.json"], "no/s.json"), (["-o", "."], "directory")])
def test_what_cannot_be_read_or_written_is_exit_1(caascan, resolver, args, cause):
    assert cause in caascan.run("scan", *resolver, *args, stdin="a.example\n", status=1).stderr


def test_a_closed_pipe_is_exit_1(caascan, resolver):
    reader, writer = os.pipe()
    os.close(reader)
    assert "Broken pipe" in caascan.run("scan", *resolver, stdin="a.example\n", stdout=writer, status=1).stderr
    os.close(writer)


def test_each_name_is_asked_once(caascan, scripted):
    server = scripted()
    lines = [f"u{n}@h{n % 7}.shop.example" for n in range(3000)] + ["192.0.2.1", "192.0.2.2", "::1"]
    assert [row["input"] for row in caascan.rows("scan", *server.options, lines=lines)] == lines
    expected = [*(f"h{n}.shop.example" for n in range(7)), "shop.example", "example", "1.2.0.192.in-addr.arpa",
                "2.2.0.192.in-addr.arpa", "2.0.192.in-addr.arpa", "0.192.in-addr.arpa", "192.in-addr.arpa",
                "1." + "0." * 31 + "ip6.arpa", *("0." * n + "ip6.arpa" for n in range(1, 32))]
    assert collections.Counter(query.name for query in server.asked()) == collections.Counter(expected)


def test_answers_live_for_their_ttl_and_a_pipe_holds_nothing_back(caascan, scripted):
    server = scripted(lambda q: {"brief.example": q.reply(caa_record("ip", ";", ttl=1)),
                                 "gone.example": q.reply(rcode=NXDOMAIN, authority=[soa_record(minimum=1)]),
                                 "failing.example": q.reply(rcode=SERVFAIL, ede=22)}.get(q.name))
    ask = piped(caascan, *server.options, "--tries", "1")
    assert ask("failing.example")["reason"] == ask("failing.example")["reason"] == "servfail"
    names = ["lasting.example", "brief.example", "gone.example"]
    first = [ask(name) for name in names]
    time.sleep(1.1)
    second = [ask(name) for name in names]
    assert [len(server.asked(name)) for name in ["failing.example", *names]] == [1, 1, 2, 2]
    assert second[0]["checked_at"] == first[0]["checked_at"] and second[0]["ttl"] == first[0]["ttl"] == 300
    assert second[1]["checked_at"] > first[1]["checked_at"]


def test_nxdomain_cut(caascan, scripted):
    def script(query):
        secure = AD * (not query.name.endswith("unsigned.example"))
        if query.name.endswith(("0.0.2.ip6.arpa", "gone.example", "unsigned.example")):
            return query.reply(rcode=NXDOMAIN, flags=RA | secure)
        return query.reply(caa_record("ip", ";"), flags=RA | AD) if query.name == "2.ip6.arpa" else None
    server = scripted(script, validates=True)
    ask = piped(caascan, *server.options, "--nxdomain-cut", "--issuer", "ca.example", "--cert-type", "smime")
    for address in ("2001:db8::1", "2001:db8::2"):
        row = ask(address)
        assert (row["decision"], row["owner"], row["rcode"]) == ("deny", "2.ip6.arpa", "NXDOMAIN")
        assert row["detail"].startswith("0.0.2.ip6.arpa does not exist")
    assert [query.name for query in server.asked()] == ["2.ip6.arpa", "0.2.ip6.arpa", "0.0.2.ip6.arpa"]
    for name in ("gone.example", "www.gone.example", "unsigned.example", "www.unsigned.example"):
        ask(name)
    assert not server.asked("www.gone.example") and server.asked("www.unsigned.example")


@pytest.mark.threads
def test_a_reader_that_stops_stops_the_scan_and_a_signal_still_ends_it(caascan, synthetic):
    server = synthetic()
    source = caascan.file("list", "".join(f"n{n}.example\n" for n in range(400_000)))
    process = caascan.start("scan", *server.options, source, stdout=subprocess.PIPE)
    process.stdout.read(1)

    def idle():
        before = open(f"/proc/{process.pid}/stat").read().split()[13:15]
        time.sleep(0.5)
        return before == open(f"/proc/{process.pid}/stat").read().split()[13:15]
    wait_until(idle, "the scan to stand still")
    process.send_signal(signal.SIGINT)
    assert process.wait() == 128 + signal.SIGINT
    assert server.stop()["queries"] < 200_000
