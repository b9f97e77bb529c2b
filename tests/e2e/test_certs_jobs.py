"""caascan certs as a nightly job."""
import json
import signal
import subprocess

import pytest

from pki import Cert, authority
from servers import BUILD, wait_until

COUNT = 300


@pytest.fixture
def bundle(caascan):
    """See bench/certificates.c. The last entry is damaged."""
    made = subprocess.run([BUILD / "bench_certificates", str(COUNT)], stdout=subprocess.PIPE, check=True)
    return caascan.file("bundle.pem", made.stdout + made.stdout[:500])


def interrupt(caascan, *command):
    process = caascan.start(*command, "--rate", 40, stderr=subprocess.DEVNULL)
    wait_until((caascan.folder / "out.jsonl.checkpoint").exists, "a checkpoint")
    process.send_signal(signal.SIGKILL)
    process.wait()


def results(caascan):
    return [json.loads(line) for line in (caascan.folder / "out.jsonl").read_text().splitlines()]


@pytest.mark.threads
def test_the_summary_counts_rows_and_identifiers(caascan, synthetic, bundle):
    caascan.run("certs", *synthetic(secure=1).options, "--issuer", "ca.example", "--summary", "s.json",
                "--fail-on", "deny", bundle, status=3)
    summary = json.loads((caascan.folder / "s.json").read_text())
    assert summary["rows"] == COUNT + 1
    assert summary["decisions"] == {"permit": 270, "conditional": 0, "unknown": 1, "deny": 30}
    assert (summary["kinds"]["email"], summary["kinds"]["domain"]) == (150, 300)


def test_shards_cover_every_row_once(caascan, resolver, bundle):
    shards = [[row["row"] for row in caascan.rows("certs", *resolver, "--shard", f"{i}/3", bundle)]
              for i in (1, 2, 3)]
    assert all(shards) and sorted(sum(shards, [])) == list(range(1, COUNT + 2))


@pytest.mark.threads
@pytest.mark.parametrize("order", [[], ["--unordered"]])
def test_resume_with_a_selection(caascan, resolver, order):
    path = caascan.file("bundle.pem", b"".join(Cert(f"n{n}.example", days=(5, 50)[n % 3 == 0]).pem
                                               for n in range(1, COUNT + 1)))
    command = ["certs", *resolver, *order, "--expires-within", 10, "-o", "out.jsonl", path]
    interrupt(caascan, *command)
    assert "resuming" in caascan.run(*command, "--resume").stderr
    assert sorted((row["row"], row["identifiers"][0]["input"]) for row in results(caascan)) == \
        [(n, f"n{n}.example") for n in range(1, COUNT + 1) if n % 3]


def test_resume_counts_each_skipped_ca_once(caascan, resolver):
    root = authority("Root")
    path = caascan.file("bundle.pem", b"".join(Cert(f"n{n}.example").pem + root.pem for n in range(COUNT)))
    command = ["certs", *resolver, "--skip", "ca", "--summary", "s.json", "-o", "out.jsonl", path]
    interrupt(caascan, *command)
    assert "resuming" in caascan.run(*command, "--resume").stderr
    assert [row["row"] for row in results(caascan)] == list(range(1, 2 * COUNT, 2))
    assert json.loads((caascan.folder / "s.json").read_text())["skipped"]["ca"] == COUNT


def test_resume_refuses_changed_trust_files(caascan, scripted, bundle):
    root, other = authority("Root"), authority("Other")
    files = {"ca-file": (root.pem, root.pem + other.pem), "chain": (root.pem, other.pem),
             "crl": (root.crl(), root.crl(other))}
    options = [text for name in files for text in (f"--{name}", caascan.file(name, files[name][0]))]
    command = ["certs", *scripted(validates=True).options, "--smimea", *options, "-o", "out.jsonl", bundle]
    interrupt(caascan, *command)
    for name, (before, after) in files.items():
        caascan.file(name, after)
        assert f'"{name}"' in caascan.run(*command, "--resume", status=2).stderr
        caascan.file(name, before)
    assert "resuming" in caascan.run(*command, "--resume").stderr
    assert [row["row"] for row in results(caascan)] == list(range(1, COUNT + 2))


def test_resume_refuses_a_changed_ccadb_list(caascan, synthetic, bundle):
    resolver = synthetic(secure=1).options
    listing = "Subject,Subject Key Identifier (Hex),Recognized CAA Domains\nCN=A,01,ca.example\n"
    command = ["certs", *resolver, "--ccadb", caascan.file("ccadb", listing), "-o", "out.jsonl", bundle]
    interrupt(caascan, *command)
    caascan.file("ccadb", listing.replace("ca.example", "other.example"))
    assert '"ccadb"' in caascan.run(*command, "--resume", status=2).stderr
    caascan.file("ccadb", listing)
    assert "resuming" in caascan.run(*command, "--resume").stderr
