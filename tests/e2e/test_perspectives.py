"""Corroboration through real Unbounds that serve TLS. Some of them see a hijacker's copy of a zone."""
import contextlib
import csv
import json
import signal
import subprocess
import tempfile
from pathlib import Path

import jsonschema
import pytest

from pki import Cert, authority
from scripted import caa_record
from servers import ROOT, Knot, Unbound, caa, free_port, iterative_options, wait_until

CA = authority("Resolvers")
REGIONS = dict(a="ARIN", b="ARIN", c="ARIN", d="ARIN", e="RIPE", f="APNIC")
UNPROVEN = ("restricted", "unknown", "not_corroborated")

# The perspectives at which each name leads to the hijacker, and what that one serves. P is the primary.
HIJACKS = {
    "ban-a": ("a", ";"), "ban-ab": ("ab", ";"), "ban-abc": ("abc", ";"), "ban-e": ("e", ";"), "ban-p": ("p", ";"),
    "wider-ab": ("ab", "ca.example"), "narrow-ab": ("ab", "ca.example; accounturi=https://ca.example/1"),
    "narrow-pab": ("pab", "ca.example; accounturi=https://ca.example/1"), "fail-bc": ("bc", None),
}


def zone(label):
    return f"{label}.unsigned.example"


def host(me):
    return f"127.0.1.{list(REGIONS).index(me) + 1}"


class Networks:
    """A primary Unbound and six remote ones, each of the latter with the example configuration."""

    def __init__(self, top, stack):
        def knot(name, lines):
            (top / name).mkdir()
            return stack.enter_context(Knot(top / name, [], lines))
        self.owner = knot("o", [caa(zone(label), "issuemail", "ca.example") for label in ("*", *HIJACKS)])
        forged = [(label, value) for label, (_, value) in HIJACKS.items() if value] + [("wider-ab", "evil.example")]
        self.hijacker = knot("h", [caa(zone(label), "issuemail", value) for label, value in forged])
        self.top, self.ports, self.servers = top, {me: free_port() for me in REGIONS}, {}
        (top / "ca.pem").write_bytes(CA.pem)
        for me in ("p", *REGIONS):
            self.servers[me] = stack.enter_context(Unbound(top, self.owner, base=self.config(me)))

    def config(self, me):
        stubs = "".join(f"stub-zone:\nname: {zone(label)}\nstub-addr: 127.0.0.1@{self.hijacker.port if value else 9}\n"
                        for label, (where, value) in HIJACKS.items() if me in where)
        if me == "p":
            return stubs
        cert = Cert(f"{me}.ca.example", issuer=CA)
        (self.top / f"{me}.pem").write_bytes(cert.pem)
        (self.top / f"{me}.key").write_bytes(cert.private_key())
        example = (ROOT / "docs/examples/unbound-perspective.conf").read_text()
        return stubs + (example.replace("192.0.2.53", host(me)).replace("853", str(self.ports[me]))
                        .replace("/etc/unbound/perspective", str(self.top / me)))

    def listing(self, ids="abcde", down=""):
        return "".join(f"{me} {REGIONS[me]} tls://{host(me)}:{free_port() if me in down else self.ports[me]}"
                       f"#{me}.ca.example # a comment\n" for me in ids)

    def options(self, caascan, listing=None, primary=None):
        return [*(primary or self.servers["p"].options), "--issuer", "ca.example", "--cert-type", "smime",
                "--timeout", "1", "--tls-ca", self.top / "ca.pem",
                "--perspectives", caascan.file("perspectives", listing or self.listing())]

    @contextlib.contextmanager
    def silent(self, ids):
        for me in ids:
            self.servers[me].process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            for me in ids:
                self.servers[me].process.send_signal(signal.SIGCONT)


@pytest.fixture(scope="module")
def networks():
    with tempfile.TemporaryDirectory(prefix="caascan") as top, contextlib.ExitStack() as stack:
        yield Networks(Path(top), stack)


def verdicts(rows):
    return [(row["policy"], row["decision"], row["reason"], row["quorum"]) for row in rows]


def permit(quorum):
    return "restricted", "permit", "issuer_listed", quorum


def test_the_quorum_of_five(caascan, networks):
    expected = {
        "plain": permit("5/5"), "ban-a": permit("4/5"), "wider-ab": permit("5/5"),
        "ban-ab": (*UNPROVEN, "3/5"), "fail-bc": (*UNPROVEN, "3/5"), "narrow-ab": (*UNPROVEN, "3/5"),
        "ban-e": (*UNPROVEN, "4/5"),  # The other four are in one region.
        "narrow-pab": ("restricted", "conditional", "parameter_needed", "5/5"),
        "ban-p": ("forbidden", "deny", "no_issuer", None),
        "bad..name": ("invalid", "unknown", "bad_domain", None),
    }
    done = caascan.run("scan", "-q", *networks.options(caascan), "--tries", 1, "-f", "jsonl", "--summary", "s.json",
                       stdin="\n".join(map(zone, expected)))
    rows = [json.loads(line) for line in done.stdout.splitlines()]
    assert verdicts(rows) == list(expected.values()) and done.stderr == ""
    assert [bool(row["valid_until"]) for row in rows] == [row["decision"] != "unknown" for row in rows]
    assert rows[1]["perspectives"][:2] == [dict(id="a", decision="deny", reason="no_issuer"),
                                           dict(id="b", decision="permit", reason="issuer_listed")]
    assert rows[-2]["perspectives"] is None

    summary = json.loads((caascan.folder / "s.json").read_text())
    assert {me: each["disagreements"] for me, each in summary["perspectives"].items()} == dict(a=3, b=3, c=1, d=0, e=1)
    assert summary["reasons"]["not_corroborated"] == 4
    jsonschema.validate(summary, json.loads((ROOT / "docs/summary.schema.json").read_text()))
    for row in rows:
        jsonschema.validate(row, json.loads((ROOT / "docs/row.schema.json").read_text()))


def test_of_six_two_may_differ(caascan, networks):
    rows = caascan.rows("scan", *networks.options(caascan, networks.listing("abcdef")),
                        lines=map(zone, ["ban-ab", "ban-abc"]))
    assert verdicts(rows) == [permit("4/6"), (*UNPROVEN, "3/6")]


def test_a_rows_own_account_counts_at_every_perspective(caascan, networks):
    lines = ["domain,account", *(f"{zone('narrow-ab')},https://ca.example/{n}" for n in (1, 2))]
    rows = caascan.rows("scan", *networks.options(caascan), "--column", "domain", "--account-column", "account",
                        lines=lines)
    assert verdicts(rows) == [permit("5/5"), (*UNPROVEN, "3/5")]


def test_the_built_in_resolver_may_be_the_primary(caascan, networks):
    options = networks.options(caascan, primary=iterative_options(caascan.folder, networks.owner))
    rows = caascan.rows("scan", *options, lines=map(zone, ["ban-a", "ban-ab"]))
    assert verdicts(rows) == [permit("4/5"), (*UNPROVEN, "3/5")]


def test_the_columns_of_csv_and_fail_on(caascan, networks):
    done = caascan.run("scan", *networks.options(caascan), "--fail-on", "unknown", stdin=zone("ban-ab"), status=3)
    row, = csv.DictReader(done.stdout.decode().splitlines())
    assert list(row)[-3:] == ["detail", "quorum", "perspectives"]
    assert row["perspectives"].split()[1:3] == ["b:deny:no_issuer", "c:permit:issuer_listed"]


def test_the_closing_summary_counts_a_name_without_a_quorum_under_its_policy(caascan, networks):
    told = caascan.run("scan", *networks.options(caascan), stdin=f"a@{zone('ban-ab')}\n").stderr
    assert "policy    1 restricted\n" in told and "decision  1 unknown\n" in told


def test_check_shows_what_those_that_disagree_saw(caascan, networks):
    text = caascan.run("check", *networks.options(caascan), zone("ban-ab"), status=3).stdout.decode()
    assert "3 of 5 agree" in text and 'a: deny (no_issuer); it sees other records:\n    0 issuemail ";"' in text
    assert "must not issue" in text and "Valid until" not in text


def test_a_certificate_is_as_good_as_its_weakest_name(caascan, networks):
    pems = [Cert(f"jo@{zone('plain')}", f"jo@{zone(label)}").pem for label in ("ban-a", "ban-ab")]
    rows = caascan.rows("certs", *networks.options(caascan), caascan.file("certs.pem", b"".join(pems)))
    assert [(row["decision"], row["quorum"], bool(row["valid_until"])) for row in rows] == [
        ("permit", "4/5", True), ("unknown", "3/5", False)]


def test_a_perspective_that_is_down_counts_against_every_row(caascan, networks):
    done = caascan.run("scan", "-q", *networks.options(caascan, networks.listing(down="c")), "-f", "jsonl",
                       stdin="\n".join(map(zone, ["plain", "ban-a"])))
    assert verdicts(map(json.loads, done.stdout.splitlines())) == [permit("4/5"), (*UNPROVEN, "3/5")]
    assert "perspective c is down" in done.stderr


@pytest.mark.parametrize("down", ["ab", "e"])
def test_with_no_quorum_to_be_had_the_job_stops(caascan, networks, down):
    done = caascan.run("scan", *networks.options(caascan, networks.listing(down=down)), stdin=zone("plain"), status=1)
    assert "too many perspectives are down" in done.stderr and b"plain" not in done.stdout


def start_job(caascan, networks, stem):
    names = [zone(f"{stem}{n}") for n in range(600)]
    command = ["scan", *networks.options(caascan), "--outage-wait", 1, "-o", "rows.jsonl", "--summary", "s.json",
               caascan.file("list", "\n".join(names))]
    job = caascan.start(*command, "--rate", 150, stderr=subprocess.PIPE, text=True)
    wait_until((caascan.folder / "rows.jsonl.checkpoint").exists, "a checkpoint")
    return names, command, job


def written(caascan, names):
    rows = [json.loads(line) for line in (caascan.folder / "rows.jsonl").read_text().splitlines()]
    assert [row["name"] for row in rows] == names
    return set(verdicts(rows))


def test_one_perspective_that_goes_silent_does_not_stop_the_job(caascan, networks):
    names, _, job = start_job(caascan, networks, "one")
    with networks.silent("a"):
        messages = job.communicate(timeout=200)[1]
    assert job.returncode == 0 and written(caascan, names) == {permit("5/5"), permit("4/5")}, messages


def test_two_that_go_silent_stop_it_for_a_resume(caascan, networks):
    names, command, job = start_job(caascan, networks, "two")
    with networks.silent("ab"):
        messages = job.communicate(timeout=200)[1]
    assert job.returncode == 1 and "too many perspectives are down" in messages and "--resume" in messages
    caascan.run(*command, "--resume")
    assert written(caascan, names) <= {permit("5/5"), permit("4/5")}
    figures = json.loads((caascan.folder / "s.json").read_text())["perspectives"]
    assert figures["e"]["corroborations"] == len(names)


def test_shards_share_out_the_rows(caascan, networks):
    names = [zone(f"part{n}") for n in range(40)]
    rows = [row for part in ("1/2", "2/2")
            for row in caascan.rows("scan", *networks.options(caascan), "--shard", part, lines=names)]
    assert sorted(row["row"] for row in rows) == list(range(1, 41)) and set(verdicts(rows)) == {permit("5/5")}


def test_too_few_perspectives_and_plain_dns_draw_warnings(caascan, networks):
    listing = networks.listing("a") + f"e RIPE {networks.servers['e'].address}\n"
    told = caascan.run("scan", "-q", *networks.options(caascan, listing), stdin=zone("plain")).stderr
    assert "asked for five" in told and "perspective e is asked without TLS" in told


@pytest.mark.parametrize("second, shared", [
    ("tls://127.0.0.1:854#b", "host"), ("tls://[::1]#b", "host"), ("tls://[::ffff:127.0.0.1]:854#b", "host"),
    ("tls://127.0.0.2#A.", "TLS name")])
def test_one_resolver_under_two_addresses_draws_a_warning(caascan, namespace, second, shared):
    listing = caascan.file("list", f"a ARIN tls://127.0.0.1#a\nb RIPE {second}\n")
    done = caascan.run("scan", "-r", "127.0.0.9", "--issuer", "ca.example", "--perspectives", listing, status=1)
    assert f"perspectives a and b have one {shared}" in done.stderr


def test_a_later_attempt_counts_no_corroboration_of_one_that_failed(caascan, scripted):
    """At first d and e dissent, for no time. Later they agree, and a, b and c have changed their minds."""
    later = []

    def perspective(agrees_at_first):
        def script(query):
            if query.name == "shop.example":
                agrees = agrees_at_first != bool(later)
                return query.reply(caa_record("issuemail", "ca.example" if agrees else ";", ttl=300 * agrees))
        return scripted(script, validates=True).address

    listing = "".join(f"{me} {'RIPE' if me in 'ad' else 'ARIN'} {perspective(me in 'abc')}\n" for me in "abcde")
    job = caascan.start("scan", *scripted(validates=True).options, "--issuer", "ca.example", "-f", "jsonl",
                        "--perspectives", caascan.file("list", listing),
                        stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    for quorum in ("3/5", "2/5"):
        print("jo@www.shop.example", file=job.stdin, flush=True)
        row = json.loads(job.stdout.readline())
        assert (row["reason"], row["quorum"]) == ("not_corroborated", quorum)
        later.append(True)


@pytest.mark.parametrize("listing, problem", [
    ("a ARIN 127.0.0.2\n", "at least two"),
    ("a ARIN 127.0.0.2\nb arin 127.0.0.3\n", "two RIRs"),
    ("a ARIN 127.0.0.2\nb RIPE 127.0.0.2:53\n", "line 2"),
    ("a ARIN 127.0.0.2\nb RIPE [::ffff:127.0.0.2]\n", "line 2"),
    ("a ARIN tls://127.0.0.2#a\nb RIPE tls://127.0.0.2#b\n", "line 2"),
    ("a ARIN 127.0.0.2\nA RIPE 127.0.0.3\n", "that ID"),
    ("a ARIN 127.0.0.2\nb RIPE 127.0.0.1:9\n", "primary"),
    ("a EUROPE 127.0.0.2\n", "AFRINIC"),
    ("a,b ARIN 127.0.0.2\n", "an ID"),
    ("a ARIN\n", "third word"),
])
def test_a_list_that_can_give_no_quorum_is_exit_2(caascan, listing, problem):
    done = caascan.run("scan", "-r", "127.0.0.1:9", "--issuer", "ca.example", "--perspectives",
                       caascan.file("networks", listing), status=2)
    assert problem in done.stderr


def test_perspectives_need_an_issuer_and_the_example_list_is_valid(caascan, namespace):
    options = ["-r", "127.0.0.1:9", "--perspectives", ROOT / "docs/examples/perspectives.txt"]
    assert "--issuer" in caascan.run("scan", *options, status=2).stderr
    assert "127.0.0.1:9" in caascan.run("scan", *options, "--issuer", "ca.example", status=1).stderr
