"""What a nightly job relies on: whole files, resume, shards and the summary."""
import csv
import gzip
import io
import json
import os
import random
import resource
import signal
import subprocess
import time

import jsonschema
import pytest

from scripted import SERVFAIL, caa_record
from servers import ROOT, UNVALIDATED_CA, wait_until

NAMES = [f"n{n}.example" for n in range(6000)]
SLOWLY = ["--rate", "1500"]


@pytest.fixture
def source(caascan):
    return caascan.file("list.gz", gzip.compress("\n".join(NAMES).encode()))


def rows_in(path):
    unpack = {".gz": ["gzip", "-dc"], ".zst": ["zstd", "-dc"]}.get(path.suffix, ["cat"])
    data = subprocess.run([*unpack, path], stdout=subprocess.PIPE, check=True).stdout
    if ".csv" in path.name:
        return list(csv.DictReader(io.StringIO(data.decode(), newline="")))
    return [json.loads(line) for line in data.splitlines()] if ".jsonl" in path.name else json.loads(data)


def numbered(rows):
    return [(int(row["row"]), row["name"]) for row in rows]


def interrupt(caascan, command, output, how=signal.SIGKILL):
    process = caascan.start(*command, *SLOWLY, stderr=subprocess.DEVNULL)
    wait_until((caascan.folder / f"{output}.checkpoint").exists, "a checkpoint")
    process.send_signal(how)
    return process.wait()


@pytest.mark.parametrize("order", [[], ["--unordered"]])
@pytest.mark.parametrize("name", ["r.csv", "r.csv.gz", "r.jsonl", "r.jsonl.zst", "r.json", "r.json.gz"])
def test_kills_at_random_moments_lose_and_repeat_nothing(caascan, synthetic, source, name, order):
    pick = random.Random(name)
    output = caascan.file(name, "last night")
    server = synthetic(delay_ms=2, loss=0.01)  # Loss makes rows finish out of order.
    command = ["scan", *server.options, *order, *UNVALIDATED_CA, "--timeout", "0.1", "--tries", "9",
               "-o", name, "--summary", "s.json", "--resume", source]
    for _ in range(7):
        process = caascan.start(*command, "--rate", "500", stderr=subprocess.DEVNULL)
        time.sleep(pick.uniform(0, 1.5))
        process.send_signal(pick.choice([signal.SIGKILL, signal.SIGKILL, signal.SIGTERM, signal.SIGINT]))
        assert process.wait() != 0 and output.read_text() == "last night"
    interrupt(caascan, command, name)
    assert "resuming" in caascan.run(*command).stderr

    rows = numbered(rows_in(output))
    assert (sorted(rows) if order else rows) == list(enumerate(NAMES, 1))
    summary = json.loads((caascan.folder / "s.json").read_text())
    assert (summary["rows"], summary["decisions"]["deny"], summary["policies"]["restricted"]) == (6000, 600, 1200)
    assert summary["runs"] > 1 and summary["queries"] > 6000
    assert sorted(os.listdir(caascan.folder)) == ["list.gz", name, "s.json"]


@pytest.mark.threads
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_is_128_and_its_number(caascan, resolver, source, how):
    assert interrupt(caascan, ["scan", *resolver, "-o", "r.csv", source], "r.csv", how) == 128 + how
    assert not (caascan.folder / "r.csv").exists()


@pytest.mark.threads
@pytest.mark.parametrize("name", ["r.csv", "r.json.gz", "r.csv.zst"])
def test_a_full_disk_can_be_resumed(caascan, resolver, source, name):
    command = ["scan", *resolver, "-o", name, "--resume", source]
    interrupt(caascan, command, name)
    room = (caascan.folder / f"{name}.part").stat().st_size + 3000
    done = caascan.run(*command, status=1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)))
    assert "cannot write" in done.stderr and "--resume" in done.stderr
    assert "resuming" in caascan.run(*command).stderr
    assert numbered(rows_in(caascan.folder / name)) == list(enumerate(NAMES, 1))


def test_resume_refuses_another_job_and_leaves_the_checkpoint(caascan, resolver, synthetic, source):
    command = ["scan", "-o", "r.csv", "--resume", *UNVALIDATED_CA, source]
    interrupt(caascan, [*command, *resolver], "r.csv")
    for option in (["--issuer", "b.example"], ["--cert-type", "tls"], ["--format", "json"], ["--shard", "1/2"],
                   ["--unordered"], ["--mx"]):
        assert option[0][2:] in caascan.run(*command, *resolver, *option, status=2).stderr
    original = source.read_bytes()
    source.write_bytes(gzip.compress("\n".join([*NAMES[:-1], "other.example"]).encode()))
    assert "has changed" in caascan.run(*command, *resolver, status=2).stderr
    caascan.run(*command, "-r", "127.0.0.1:9", status=2)

    source.write_bytes(original)  # The same contents, at a later time.
    caascan.run(*command, "-r", "127.0.0.1:9", status=1)
    assert "resuming" in caascan.run(*command, *synthetic().options, "--timeout", "9", "--summary", "s.json").stderr
    assert numbered(rows_in(caascan.folder / "r.csv")) == list(enumerate(NAMES, 1))
    assert len(json.loads((caascan.folder / "s.json").read_text())["resolvers"]) == 2


def test_resume_needs_the_same_perspectives_and_mx(caascan, resolver, synthetic, source):
    first, second = (synthetic().options[1] for _ in range(2))
    lines = f"a RIPE {first}\nb ARIN {second}\n"
    command = ["scan", *resolver, "-o", "r.csv", "--resume", *UNVALIDATED_CA, source]
    remotes = ["--perspectives", caascan.file("remotes", lines)]
    interrupt(caascan, [*command, *remotes, "--mx"], "r.csv")
    assert '"mx"' in caascan.run(*command, *remotes, status=2).stderr
    assert '"perspectives"' in caascan.run(*command, "--mx", status=2).stderr
    for changed in (lines + "c APNIC 127.0.0.1:9\n", lines.replace("ARIN", "APNIC"), lines.replace("b ", "c ")):
        caascan.file("remotes", changed)
        assert '"perspectives"' in caascan.run(*command, *remotes, "--mx", status=2).stderr
    same = caascan.file("moved", "# One resolver has moved.\n" + lines.replace(second, synthetic().address))
    assert "resuming" in caascan.run(*command, "--perspectives", same, "--mx").stderr
    assert numbered(rows_in(caascan.folder / "r.csv")) == list(enumerate(NAMES, 1))


@pytest.mark.parametrize("option", [["--zone-rate", "5"], ["--threads", "2"], ["--server-port", "5353"]])
def test_an_option_of_the_built_in_resolver_is_not_ignored(caascan, resolver, option):
    assert f"{option[0]} serves only the built-in" in caascan.run("scan", *resolver, *option, status=2).stderr


@pytest.mark.parametrize("name, spoil, cause", [
    ("r.csv.checkpoint", lambda text: text[:50], "damaged"),
    ("r.csv.checkpoint", lambda text: text.replace('"format": 2', '"format": 3'), "later caascan"),
    ("r.csv.part", lambda text: text[:50], "does not hold"),
    ("r.csv.part", lambda text: text.replace("no_records", "no_recordz", 1), "does not hold")])
def test_spoilt_remains_are_refused_and_a_fresh_run_replaces_them(caascan, resolver, source, name, spoil, cause):
    command = ["scan", *resolver, "-o", "r.csv", source]
    interrupt(caascan, command, "r.csv")
    caascan.file(name, spoil((caascan.folder / name).read_text()))
    assert cause in caascan.run(*command, "--resume", status=1).stderr
    caascan.run(*command)
    assert numbered(rows_in(caascan.folder / "r.csv")) == list(enumerate(NAMES, 1))


def test_where_resuming_cannot_work_it_is_refused_at_the_start(caascan, scripted, source):
    server = scripted()
    assert "pipe" in caascan.run("scan", *server.options, "--resume", "-o", "r.csv", stdin="a.example", status=2).stderr
    assert "-o" in caascan.run("scan", *server.options, "--resume", source, status=2).stderr
    assert server.seen == [] and os.listdir(caascan.folder) == ["list.gz"]


def test_two_runs_cannot_write_one_output(caascan, resolver, source):
    first = caascan.start("scan", *resolver, "-o", "r.csv", stdin=subprocess.PIPE)
    first.stdin.write(b"first.example\n")
    first.stdin.flush()
    part = caascan.folder / "r.csv.part"
    wait_until(lambda: part.exists() and part.stat().st_size, "the first row")
    assert "another run" in caascan.run("scan", *resolver, "-o", "./r.csv", source, status=1).stderr
    first.stdin.close()
    assert first.wait() == 0 and numbered(rows_in(caascan.folder / "r.csv")) == [(1, "first.example")]


@pytest.mark.threads
def test_damaged_input_leaves_the_old_file_and_nothing_else(caascan, resolver, source):
    source.write_bytes(source.read_bytes()[:-6])
    output = caascan.file("r.csv", "last night")
    assert "list.gz" in caascan.run("scan", *resolver, "--rate", "4000", "-o", output, source, status=1).stderr
    assert output.read_text() == "last night" and sorted(os.listdir(caascan.folder)) == ["list.gz", "r.csv"]


@pytest.mark.parametrize("mishap", ["away", "half copied"])
def test_an_input_that_is_out_of_reach_for_a_moment_costs_no_rows(caascan, resolver, source, mishap):
    many = [f"m{n}.example" for n in range(60_000)]  # More than is read ahead.
    command = ["scan", *resolver, "--resume", "-o", "r.csv", caascan.file("first", "\n".join(many)), source]
    process = caascan.start(*command, "--rate", "10000", stderr=subprocess.PIPE, text=True)
    wait_until((caascan.folder / "r.csv.checkpoint").exists, "a checkpoint")
    process.send_signal(signal.SIGSTOP)
    whole = source.read_bytes()
    source.unlink() if mishap == "away" else source.write_bytes(whole[:-1000])
    process.send_signal(signal.SIGCONT)
    assert "run the same command with --resume" in process.communicate()[1] and process.returncode == 1
    source.write_bytes(whole)
    assert "resuming r.csv after 6" in caascan.run(*command).stderr
    assert numbered(rows_in(caascan.folder / "r.csv")) == list(enumerate(many + NAMES, 1))


def test_links_modes_pipes_and_the_input_itself_as_output(caascan, resolver):
    source = caascan.file("list", "a.example\n")
    caascan.file("real.csv", "old").chmod(0o600)
    (caascan.folder / "link.csv").symlink_to("real.csv")
    caascan.run("scan", *resolver, "-o", "link.csv", source)
    assert (caascan.folder / "link.csv").is_symlink() and (caascan.folder / "real.csv").stat().st_mode & 0o777 == 0o600
    assert numbered(rows_in(caascan.folder / "real.csv")) == [(1, "a.example")]
    assert b"a.example" in caascan.run("scan", *resolver, "-o", "/dev/stdout", source).stdout
    assert "both input and output" in caascan.run("scan", *resolver, "-o", "list", source, status=2).stderr


@pytest.mark.threads
def test_shards_make_up_the_whole_and_keep_a_name_together(caascan, resolver):
    lines = [*NAMES[:900], *(f"a@{name.upper()}" for name in NAMES[:900]), "a@", "192.0.2.1"]
    parts = [caascan.rows("scan", *resolver, "--shard", f"{n}/3", lines=lines) for n in (1, 2, 3)]
    assert sorted((row["row"], row["input"]) for part in parts for row in part) == list(enumerate(lines, 1))
    assert sum(len({row["name"] for row in part}) for part in parts) == 902 and min(map(len, parts)) > 500


def test_the_shard_of_a_name_never_changes(caascan, resolver):
    xxh3 = 0x8b66107e8045bb73  # printf example.com | xxhsum -H3
    rows = caascan.rows("scan", *resolver, "--shard", f"{xxh3 % 1000003 + 1}/1000003", lines=["example.com"])
    assert len(rows) == 1


def test_rows_and_summaries_follow_their_schemas(caascan, scripted):
    server = scripted(lambda q: {"ok": q.reply(caa_record("issuemail", "ca.example; a=b"), caa_record("x", b"\xff", 1)),
                                 "bad": q.reply(rcode=SERVFAIL)}.get(q.name.partition(".")[0]), validates=True)
    lines = ["name,id", *(f"{name},7" for name in ("a@ok.example", "bad.example", "*.x.example", "::1", "a@", ""))]

    def scan(*options):
        rows = caascan.rows("scan", *server.options, *options, "--column", "name", "--summary", "s.json", lines=lines)
        summary = json.loads((caascan.folder / "s.json").read_text())
        for kind, values in (("row", rows), ("summary", [summary])):
            schema = json.loads((ROOT / f"docs/{kind}.schema.json").read_text())
            jsonschema.Draft202012Validator.check_schema(schema)
            for value in values:
                jsonschema.Draft202012Validator(schema).validate(value)
                assert set(schema["required"]) <= set(value) <= set(schema["properties"])
        return rows, summary

    first, second = (scripted(validates=True).address for _ in range(2))
    remotes = caascan.file("remotes", f"a RIPE {first}\nb ARIN {second}\n")
    ca = ["--issuer", "ca.example", "--cert-type", "smime"]
    scan(*ca, "--mx", "--perspectives", remotes)
    for options in ([], [*ca, "--keep", "id", "--rate", "900.5", "--nxdomain-cut"]):
        server.seen.clear()
        rows, summary = scan(*options)
        assert summary["rows"] == len(rows) == 6
        assert summary["policies"] == {"unrestricted": 2, "restricted": 1, "forbidden": 0, "error": 1, "invalid": 2}
        assert (summary["retries"], summary["settings"]["tries"]) == (4, 4)
        assert summary["queries"] == len(server.asked())
