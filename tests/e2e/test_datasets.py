"""What a published result needs: zstd, a name that tells the truth, and its provenance."""
import gzip
import hashlib
import json
import re
import ssl
import subprocess

import pytest

from pki import Cert
from servers import wait_until
from test_jobs import NAMES, numbered, rows_in


def unpacked(path):
    return subprocess.run(["zstd", "-dc", path], stdout=subprocess.PIPE, check=True).stdout


def described(path, data):
    return dict(path=path, bytes=len(data), sha256=hashlib.sha256(data).hexdigest())


def summary_of(caascan):
    return json.loads((caascan.folder / "s.json").read_text())


@pytest.mark.parametrize("name", ["r.csv.zst", "r.jsonl.zst", "r.json.zst"])
@pytest.mark.parametrize("names", [NAMES, []], ids=["many", "none"])
def test_the_format_stands_before_zst(caascan, resolver, name, names):
    assert name not in caascan.run("scan", *resolver, "-o", name, stdin="\n".join(names)).stderr
    assert numbered(rows_in(caascan.folder / name)) == list(enumerate(names, 1))


@pytest.mark.threads
def test_stored_rows_are_read_and_written_as_zstd(caascan, resolver):
    caascan.run("scan", *resolver, "-o", "old.csv.zst", stdin="a.example")
    caascan.run("scan", *resolver, "-o", "new.csv.zst", stdin="b.example")
    for command, name, start, inputs in [
            ("report", "report.json.zst", b"{", ["new.csv.zst"]), ("report", "r.html.ZST", b"<!", ["new.csv.zst"]),
            ("diff", "d.jsonl.zst", b"{", ["old.csv.zst", "new.csv.zst"]),
            ("trend", "t.csv.zst", b"date,", ["report.json.zst"])]:
        caascan.run(command, "-o", name, *inputs)
        assert unpacked(caascan.folder / name).startswith(start)


@pytest.mark.parametrize("name, promise", [
    ("r.csv.xz", ".xz"), ("r.PARQUET", ".parquet"), ("r.xlsx", ".xlsx"), ("r.tar.gz", ".tar"), ("r.gz.zst", ".gz"),
    ("r.html", ".html")])
def test_an_extension_that_promises_another_format_is_refused_without_f(caascan, resolver, name, promise):
    told = caascan.run("scan", *resolver, "-o", name, stdin="a.example", status=2).stderr
    assert f"does not write {promise};".lower() in told.lower() and not list(caascan.folder.iterdir())
    told = caascan.run("scan", "-q", *resolver, "-f", "csv", "-o", name, stdin="a.example").stderr
    assert f"not what {promise} promises".lower() in told.lower() and (caascan.folder / name).exists()


@pytest.mark.parametrize("name", ["r.out", "r.2026-12-24", "r", "r.zst"])
def test_any_other_extension_is_the_users_own(caascan, resolver, name):
    assert caascan.run("scan", "-q", *resolver, "-o", name, stdin="a.example").stderr == ""


@pytest.mark.parametrize("form, name, warns", [("jsonl", "r.csv.gz", True), ("csv", "r.ndjson", True),
                                               ("jsonl", "r.json", False), ("jsonl", "r.NDJSON", False)])
def test_an_extension_that_differs_from_f_draws_a_warning(caascan, resolver, form, name, warns):
    assert ("promises" in caascan.run("scan", *resolver, "-f", form, "-o", name, stdin="a.example").stderr) == warns


def test_a_report_refuses_a_misleading_extension_too(caascan, resolver):
    caascan.run("scan", *resolver, "-o", "r.csv", stdin="a.example")
    assert "does not write .pdf" in caascan.run("report", "-o", "r.pdf", "r.csv", status=2).stderr


@pytest.mark.threads
def test_the_summary_has_the_sha256_of_files_and_pipes(caascan, resolver):
    packed, piped = gzip.compress("\n".join(NAMES).encode()), "\n".join(NAMES * 3).encode()
    caascan.file("list.gz", packed)
    caascan.run("scan", *resolver, "--summary", "s.json", "list.gz", "-", stdin=piped)
    summary = summary_of(caascan)
    assert summary["inputs"] == [described("list.gz", packed), described("-", piped)]
    assert all(re.match(r"\d+\.\d+\.\d+", summary["libraries"][name]) for name in ("c-ares", "libunbound", "libcrypto"))
    assert (summary["sources"], summary["trust_anchor"], summary["first_expiry"]) == ([], [], None)
    assert "packets" not in summary


def test_the_digest_is_of_what_was_scanned_if_a_file_changes_before_its_turn(caascan, scripted):
    server = scripted()
    caascan.file("later", "old.example")
    process = caascan.start("scan", *server.options, "--summary", "s.json", "-o", "r.csv", "-", "later",
                            stdin=subprocess.PIPE)
    wait_until(lambda: server.seen, "the start")
    caascan.file("later", "newer.example")
    process.communicate(b"first.example\n")
    assert numbered(rows_in(caascan.folder / "r.csv")) == [(1, "first.example"), (2, "newer.example")]
    assert summary_of(caascan)["inputs"][1] == described("later", b"newer.example")


def test_the_summary_has_the_files_of_options_but_no_key(caascan, scripted):
    cert, tls = Cert("dns.example"), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(caascan.file("server", cert.pem + cert.private_key()))
    listing = f"tls://{scripted(tls=tls).address}#dns.example".encode()
    caascan.run("scan", "--resolvers-file", caascan.file("resolvers", listing).name, "--summary", "s.json",
                "--tls-ca", caascan.file("ca", cert.pem).name, "--tls-cert", caascan.file("cert", cert.pem).name,
                "--tls-key", caascan.file("key", cert.private_key()))
    assert summary_of(caascan)["option_files"] == [
        described("resolvers", listing), described("ca", cert.pem), described("cert", cert.pem)]
