"""Permits that expire before their job ends, on a clock that the test moves."""
import json
import ssl

import pytest
from cryptography import x509

from clock import Clock
from pki import Cert, authority
from servers import wait_until
from test_datasets import described
from test_jobs import numbered, rows_in
from test_resume_releases import Interrupted

pytestmark = pytest.mark.release_only  # AddressSanitizer must be the first library to be loaded.

NAMES = [f"n{n}.example" for n in range(40)]
REGIONS = dict(a="ARIN", b="ARIN", c="APNIC", d="RIPE", e="RIPE")


class Job:
    """A scan of NAMES with five perspectives. `at_last` is the primary's script for the last name."""

    def __init__(self, caascan, scripted):
        self.caascan, self.scripted, self.clock = caascan, scripted, Clock(caascan)
        self.output = caascan.folder / "r.jsonl"
        self.at_last = lambda: None
        ca = authority("Views")
        cert = Cert(*(x509.DNSName(f"{name}.view.example") for name in REGIONS), issuer=ca)
        self.tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self.tls.load_cert_chain(caascan.file("server.pem", cert.pem + cert.private_key()))
        self.remotes = {}
        for host, name in enumerate(REGIONS, 1):
            self.place(name, host)
        primary = scripted(lambda query: self.at_last() if query.name == NAMES[-1] else None, validates=True)
        self.command = ["scan", *primary.options, "--issuer", "ca.example", "--cert-type", "tls", "--perspectives",
                        "views", "--tls-ca", caascan.file("ca.pem", ca.pem), "--timeout", 60, "--resume", "--summary",
                        "s.json", "-o", self.output, caascan.file("list", "\n".join(NAMES))]

    def place(self, name, host):
        server = self.scripted(validates=True, tls=self.tls, host=f"127.0.1.{host}")
        self.remotes[name] = f"tls://127.0.1.{host}:{server.port}"
        self.caascan.file("views", "".join(f"{name} {REGIONS[name]} {address}#{name}.view.example\n"
                                           for name, address in self.remotes.items()))

    def interrupt(self, *options):
        """Every row but the last is written."""
        self.at_last = lambda: []
        process = self.caascan.start(*self.command, *options, env=self.clock.env)
        checkpoint = self.caascan.folder / "r.jsonl.checkpoint"
        wait_until(lambda: checkpoint.exists() and json.loads(checkpoint.read_text())["last_row"] == len(NAMES) - 1,
                   "a checkpoint")
        process.kill()
        process.wait()
        self.at_last = lambda: None

    def run(self, *options, status=0):
        return self.caascan.run(*self.command, "-q", *options, env=self.clock.env, status=status).stderr

    def expired(self):
        rows = rows_in(self.output)
        assert numbered(rows) == list(enumerate(NAMES, 1)) and {row["decision"] for row in rows} == {"permit"}
        assert self.summary()["first_expiry"] == min(row["valid_until"] for row in rows)
        return sum(row["valid_until"] <= self.clock.now() for row in rows)

    def summary(self):
        return json.loads((self.caascan.folder / "s.json").read_text())


@pytest.fixture
def job(caascan, scripted):
    return Job(caascan, scripted)


@pytest.mark.parametrize("hours, runs", [(6.9, 2), (7.1, 1), (10, 1)])
def test_strict_resumes_only_while_every_permit_holds(job, hours, runs):
    job.interrupt("--strict")
    job.clock.move(hours)
    assert ("starting afresh, because the first permits" in job.run("--strict")) == (runs == 1)
    assert (job.expired(), job.summary()["runs"]) == (0, runs)
    assert job.summary()["output"] == described(str(job.output), job.output.read_bytes())


def test_strict_starts_afresh_if_a_permit_expires_after_the_resume(job):
    job.interrupt("--strict")
    job.clock.move(6)
    job.at_last = lambda: job.clock.move(8.5)
    assert "starting afresh" in job.run("--strict")
    assert (job.expired(), job.summary()["runs"]) == (0, 1)


def test_certs_that_start_afresh_count_each_unchecked_row_once(job):
    job.command[0] = "certs"
    job.caascan.file("list", b"".join(cert.pem for cert in [*(Cert(x509.DNSName(name)) for name in NAMES), Cert()]))
    job.interrupt("--strict")
    job.clock.move(6)
    job.at_last = lambda: job.clock.move(8.5)
    told = job.run("--strict")
    assert "starting afresh" in told and "nothing could be checked in 1 row;" in told


def test_a_second_pass_that_starts_afresh_still_has_the_results_of_a_pipe(job):
    rows = job.caascan.run(*job.command[:3], "list").stdout.replace(b"unrestricted,,no_records", b"error,,timeout")
    job.command += ["--strict", "--retry", job.caascan.file("first.csv", rows.replace(b"issuemail", b"issue"))]
    job.interrupt()
    job.clock.move(6)
    job.at_last = lambda: job.clock.move(8.5)
    told = job.caascan.run(*job.command[:-1], "-", stdin=job.command[-1].read_bytes(), env=job.clock.env).stderr
    assert "starting afresh" in told and job.expired() == 0


def test_strict_does_not_publish_a_job_that_outlasts_its_permits(job):
    def late():
        wait_until((job.caascan.folder / "r.jsonl.checkpoint").exists, "a checkpoint")
        job.clock.move(8.5)

    job.at_last = late
    job.caascan.file("list", "\n".join([NAMES[0], *[NAMES[0]] * 100_000, NAMES[-1]]))
    told = job.run("--strict", status=1)
    assert "is not published" in told and "--shard" in told and "stay in" in told and not job.output.exists()


@pytest.mark.parametrize("hours, expired", [(7.9, 0), (8.1, len(NAMES) - 1)])
def test_without_strict_it_goes_on_and_warns(job, hours, expired):
    job.interrupt()
    job.clock.move(hours)
    assert job.run().count("permits that have expired") == bool(expired)
    assert (job.expired(), job.summary()["runs"]) == (expired, 2)


@pytest.mark.parametrize("case, warns", [("checkpoint-2/mailboxes", True), ("checkpoint-1/plain", False)])
def test_the_permits_of_an_older_checkpoint_draw_the_warning_too(caascan, scripted, case, warns):
    run, clock = Interrupted(caascan, scripted(validates=True).options, case), Clock(caascan)
    clock.move(24 * 3650)
    assert ("permits that have expired" in run.resume(env=clock.env)) == warns


def test_each_address_of_a_perspective_gets_its_own_corroborations(job):
    job.interrupt("--strict")
    old = job.remotes["c"]
    job.place("c", 9)
    job.run("--strict")
    name = "c.view.example"
    assert job.summary()["perspectives"]["c"] == dict(
        resolver=job.remotes["c"], rir="APNIC", tls_name=name, corroborations=len(NAMES), disagreements=0, addresses=[
            dict(resolver=old, tls_name=name, corroborations=len(NAMES) - 1, disagreements=0),
            dict(resolver=job.remotes["c"], tls_name=name, corroborations=1, disagreements=0)])
    assert len(job.summary()["perspectives"]["a"]["addresses"]) == 1
