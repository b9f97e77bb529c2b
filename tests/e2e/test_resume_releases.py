"""A checkpoint of one release, resumed by another. See tests/data/README.md."""
import json
import shutil
import subprocess

import pytest

from servers import ROOT, wait_until
from test_jobs import rows_in

DATA = ROOT / "tests/data"


@pytest.fixture
def secure(scripted):
    return scripted(validates=True).options


class Interrupted:
    def __init__(self, caascan, resolver, case):
        shutil.copytree(DATA / case, caascan.folder, dirs_exist_ok=True)
        self.caascan = caascan
        self.command = [*(caascan.folder / "command").read_text().split(), *resolver]
        self.output = caascan.folder / self.command[self.command.index("-o") + 1]
        self.part = caascan.folder / f"{self.output.name}.part"
        self.checkpoint = caascan.folder / f"{self.output.name}.checkpoint"

    def resume(self, *options, **more):
        return self.caascan.run(*self.command, "--resume", *options, **more).stderr

    def rows(self):
        return sorted((int(row["row"]), row.get("input", row.get("sha256"))) for row in rows_in(self.output))

    def ends_like_a_fresh_run(self):
        resumed = self.rows()
        self.caascan.run(*self.command)
        return resumed == self.rows()


@pytest.mark.parametrize("case", [
    *(f"checkpoint-1/{name}" for name in ("plain", "odd-text-csv", "odd-text-json", "unordered-shard", "smimea",
                                          "certs", "change-comes-later")), "checkpoint-2/mailboxes"])
def test_it_goes_on_where_the_rows_so_far_keep_their_numbers(caascan, secure, case):
    run = Interrupted(caascan, secure, case)
    if "odd-text" in case:  # That release took its Windows-1252 for granted.
        run.command += ["--encoding", "cp1252"]
    begun = run.part.read_bytes()
    told = run.resume("--summary", "s.json")
    assert "resuming" in told and ("from caascan 1.0" in told) == case.endswith("certs")
    assert run.output.read_bytes().startswith(begun)
    summary = json.loads((caascan.folder / "s.json").read_text())
    assert (summary["rows"], summary["runs"]) == (len(run.rows()), 2)
    assert run.ends_like_a_fresh_run()


@pytest.mark.parametrize("case, inputs", [
    ("renumbered-comment", ["a@one.example", "b@slow.example", "d@one.example"]),
    ("renumbered-cell", ["slow.example", "a.example", "b.example", "c.example"])])
def test_it_starts_afresh_and_says_why_where_they_do_not(caascan, secure, case, inputs):
    run = Interrupted(caascan, secure, f"checkpoint-1/{case}")
    assert "starting afresh, because" in run.resume("-q", "--summary", "s.json")
    assert run.rows() == list(enumerate(inputs, 1))
    assert json.loads((caascan.folder / "s.json").read_text())["rows"] == len(inputs)


def test_it_starts_afresh_where_an_encoding_was_guessed(caascan, secure):
    run = Interrupted(caascan, secure, "checkpoint-1/odd-text-csv")
    assert "starting afresh, because" in run.resume() and run.ends_like_a_fresh_run()


def test_a_resumed_checkpoint_of_format_1_can_be_interrupted_again(caascan, scripted, secure):
    server = scripted(lambda query: [] if query.name == "slow14.example" else None, validates=True)
    run = Interrupted(caascan, [], "checkpoint-1/unordered-shard")
    process = caascan.start(*run.command, *server.options, "--resume", "--timeout", 60, stderr=subprocess.DEVNULL)
    wait_until(lambda: json.loads(run.checkpoint.read_text())["format"] == 2, "a new checkpoint")
    process.kill()
    process.wait()
    run.command += secure
    assert "resuming" in run.resume() and run.ends_like_a_fresh_run()


@pytest.mark.parametrize("case, place", [("plain", -60), ("odd-text-json", 500), ("unordered-shard", -20)])
def test_damage_shows_in_format_1_too(caascan, secure, case, place):
    run = Interrupted(caascan, secure, f"checkpoint-1/{case}")
    data = bytearray(run.part.read_bytes())
    data[place:place + 4] = bytes(4)
    run.part.write_bytes(data)
    assert "does not hold" in run.resume(status=1) and not run.output.exists()


@pytest.mark.parametrize("case", ["csv-named-zst", "jsonl-named-zst"])
def test_plain_rows_under_the_name_of_zstd_are_scanned_again(caascan, secure, case):
    run = Interrupted(caascan, secure, f"checkpoint-2/{case}")
    assert "did not write zstd" in run.resume()
    assert run.rows() == [(1, "a.example"), (2, "b.example"), (3, "slow.example"), (4, "c.example")]


def test_other_fields_mean_a_fresh_start(caascan, secure):
    run = Interrupted(caascan, secure, "checkpoint-2/mailboxes")
    run.checkpoint.write_text(run.checkpoint.read_text().replace('"findings",', ""))
    assert "starting afresh" in run.resume() and run.ends_like_a_fresh_run()


@pytest.mark.parametrize("today, goes_on", [
    ("a@x.example b@x.example c@slow.example more.example", True),
    ("a@x.example more@x.example b@x.example c@slow.example", False),  # Even the domains stand as they did.
    ("b@x.example c@slow.example", False), ("a@x.example", False)])
def test_a_later_release_may_read_an_input_otherwise(caascan, scripted, resolver, today, goes_on):
    """To the job, that looks like another list under the old one's fingerprint."""
    def interrupt(output, words):
        caascan.file("list", words.replace(" ", "\n"))
        server = scripted(lambda query: [] if "slow" in query.name else None)
        process = caascan.start("scan", *server.options, "--timeout", 60, "-o", output, "list",
                                caascan.file("tail", "slow.example"), stderr=subprocess.DEVNULL)
        wait_until((caascan.folder / f"{output}.checkpoint").exists, "a checkpoint")
        process.terminate()
        process.wait()
        return json.loads((caascan.folder / f"{output}.checkpoint").read_text())

    old = interrupt("r.csv", "a@x.example b@x.example c@slow.example")
    caascan.file("r.csv.checkpoint", json.dumps({**old, "inputs": interrupt("other.csv", today)["inputs"]}))
    told = caascan.run("scan", *resolver, "--resume", "-o", "r.csv", "list", "tail").stderr
    assert ("resuming" if goes_on else "starting afresh") in told
    assert [row["input"] for row in rows_in(caascan.folder / "r.csv")] == [*today.split(), "slow.example"]


def test_a_file_on_standard_input_is_read_again_after_the_comparison(caascan, secure):
    run = Interrupted(caascan, secure, "checkpoint-1/plain")
    with open(caascan.folder / "list.txt") as source:
        assert caascan.start("scan", *secure, "--resume", "-o", "rows.csv", stdin=source).wait() == 0
    assert run.rows() == [(n, f"n{2 * n - 1}.example") for n in (1, 2, 3, 4)]
