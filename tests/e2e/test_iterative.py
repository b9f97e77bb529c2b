"""The built-in resolver: its files, its pacing, and what it makes of dead names and a lost network."""
import base64
import contextlib
import csv
import json
import re
import resource
import select
import socket
import subprocess
import time
from pathlib import Path

import dns.dnssec
import dns.rdata
import dns.zone
import pytest

from internet import Internet, domains, wrong_rows
from pki import smimea
from servers import ROOT, Example, Synthetic, caa, wait_until

SYSTEM_ANCHOR = Path("/usr/share/dns/root.key")
SYSTEM_HINTS = SYSTEM_ANCHOR.with_name("root.hints")
DEAD_HOST = ["dead-ns.net. NS ns.dead-ns.net.", "ns.dead-ns.net. A 127.0.0.99"]


def limit_files(count, soft=None):
    return lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (soft or count, count))


@pytest.fixture(scope="module")
def tree(signed_tree):
    special = ["a.localhost", "a.test", "a.invalid", "a.home.arpa", "a.resolver.arpa", "a.service.arpa",
               "1.0.0.127.in-addr.arpa", "1.0.0.10.in-addr.arpa", "1.1.168.192.in-addr.arpa",
               "1" + ".0" * 31 + ".ip6.arpa", "0.d.f.ip6.arpa"]
    tree = signed_tree([smimea("hugh@example.com", b"\3\1\1" + bytes(32)),
                        *(caa(name, "issuemail", ";") for name in special)],
                       unsigned=[smimea("hugh@unsigned.example", b"\3\1\1" + bytes(32))],
                       bogus=[caa("bogus.example", "issuemail", "ca.example")])
    tree.special = special
    return tree


@pytest.fixture
def engine(tree):
    return tree.iterative


def with_option(options, option, value):
    at = options.index(option) + 1
    return [*options[:at], value, *options[at + 1:]]


def test_the_example_zone_is_served_signed_as_it_is_written(caascan, example_zone):
    def records(name):
        zone = dns.zone.from_file(str(Example.FOLDER / name), ".", relativize=False)
        return {(owner, ttl, data) for owner, ttl, data in zone.iterate_rdatas()
                if data.rdtype.name not in ("RRSIG", "NSEC", "DNSKEY")}
    assert records("example.zone.signed") == records("example.zone")
    row = caascan.row(*example_zone, "a@www.shop.example")
    assert (row["issuers"], row["dnssec"]) == (["ca.example"], "secure")
    absent = caascan.rows("scan", *example_zone, lines=["nope.example", "nope", "192.0.3.1"])
    assert {(row["reason"], row["dnssec"]) for row in absent} == {("no_records", "secure")}


@pytest.mark.threads
def test_no_name_is_answered_locally(caascan, tree, engine):
    rows = caascan.rows("scan", *engine, lines=[f"a@{name}" for name in tree.special])
    assert [(row["reason"], row["dnssec"]) for row in rows] == [("no_issuer", "secure")] * len(tree.special)


@pytest.mark.threads
def test_smimea_needs_and_gets_validation(caascan, engine):
    rows = caascan.rows("smimea", *engine, lines=["hugh@example.com", "hugh@unsigned.example", "hugh@bogus.example"])
    assert [row["status"] for row in rows] == ["found", "insecure", "error"]
    done = caascan.run("smimea", *with_option(engine, "--trust-anchor", "none"), stdin="a@b.example", status=1)
    assert "--trust-anchor" in done.stderr


def test_without_an_anchor_nothing_passes_for_validated(caascan, engine):
    row = caascan.row(*with_option(engine, "--trust-anchor", "none"), "bogus.example")
    assert (row["dnssec"], row["issuers"]) == ("unknown", ["ca.example"])


@pytest.mark.parametrize("option", [["--servers"], ["--all-servers"], ["--source", "127.0.0.1"], ["--server-rate", 9],
                                    ["--server-wait", 9]], ids=lambda option: option[0])
def test_what_needs_the_iterator_is_refused_without_it(caascan, tree, option):
    assert f"{option[0]} serves only the built-in" in caascan.run("scan", *tree.options, *option, status=2).stderr


def test_an_anchor_may_be_a_ds_or_span_lines_or_come_from_a_pipe(caascan, engine):
    anchor = Path(engine[engine.index("--trust-anchor") + 1]).read_text()
    key = dns.rdata.from_text("IN", "DNSKEY", anchor.removeprefix(". DNSKEY "))
    text = base64.b64encode(key.key).decode()
    for anchor in (f"; (a comment\r\n.\t3600\tin\tds\t{dns.dnssec.make_ds('.', key, 'SHA256')}\r\n",
                   f"$TTL 1d\n@ NS a.\n  DNSKEY 257 3 13 ( ; first\n {text[:40]}\n{text[40:]} ) ;{{id = 1}}"):
        done = caascan.run("check", *with_option(engine, "--trust-anchor", "/dev/stdin"), "--threads", 3,
                           "a.test", stdin=anchor)
        assert b"DNSSEC secure" in done.stdout


@pytest.mark.parametrize("anchor", [". DS 7 13 2 " + "5a" * 32, ". DS 7 200 2 " + "5a" * 32],
                         ids=["another key", "unknown algorithm"])
def test_a_root_that_fails_the_anchor_stops_the_job(caascan, engine, anchor):
    options = with_option(engine, "--trust-anchor", caascan.file("anchor", anchor))
    done = caascan.run("scan", *options, stdin="a.example\n", status=1)
    assert "fail the trust anchor" in done.stderr and b"a.example" not in done.stdout


@pytest.mark.parametrize("option, content, problem", [
    *((option, None, "No such file") for option in ("--root-hints", "--trust-anchor")),
    ("--root-hints", Path, "Is a directory"), ("--trust-anchor", Path, "Is a directory"),
    ("--root-hints", "", "no root hints"), ("--root-hints", "a. A 127.0.0.1\n", "no root hints"),
    ("--root-hints", "com. NS a.\na. A 127.0.0.1\n", "no root hints"),
    ("--root-hints", ". NS a.\na. A 127.0.0\n", "is no address"), ("--root-hints", b"\0\xff(", "no root hints"),
    ("--trust-anchor", "; nothing\n", "no trust anchor"), ("--trust-anchor", "com. DS 1 13 2 00\n", "no trust anchor"),
    ("--trust-anchor", ". DS 7 13 2 xyz\n", "damaged"),
])
def test_a_bad_file_is_named(caascan, namespace, option, content, problem):
    if content is Path:
        (caascan.folder / "the-file").mkdir()
    elif content is not None:
        caascan.file("the-file", content)
    done = caascan.run("scan", "--iterative", option, "the-file", stdin="a.example\n", status=1)
    assert "caascan: the-file: " in done.stderr and problem in done.stderr and b"a.example" not in done.stdout


def test_too_few_open_files_are_an_error(caascan, engine):
    done = caascan.run("scan", *engine, "--threads", 8, preexec_fn=limit_files(100), status=1)
    assert "ulimit -n" in done.stderr


@pytest.mark.parametrize("hints", [[], ["--root-hints", SYSTEM_HINTS], ["--root-hints", "silent"]])
def test_a_root_out_of_reach_stops_the_job(caascan, namespace, hints):
    caascan.file("silent", ". NS a.\na. A 127.0.0.9\n")
    done = caascan.run("scan", "--iterative", *hints, "--timeout", 0.3, stdin="a.example\n", status=1)
    assert "root servers do not answer" in done.stderr and b"a.example" not in done.stdout
    assert "-r system" in done.stderr and "-r ADDR" in done.stderr


def test_the_message_for_a_root_out_of_reach_is_cut_between_two_servers(caascan, namespace):
    done = caascan.run("scan", "--iterative", "--timeout", 0.3, stdin="a.example\n", status=1)
    assert "could not be reached (Network is unreachable); ...); check --root-hints" in done.stderr


@pytest.mark.skipif(not SYSTEM_ANCHOR.exists(), reason="dns-root-data is not installed")
def test_the_built_in_keys_are_those_of_dns_root_data():
    keys = re.findall(r"DNSKEY\s+([^;\n]+)", SYSTEM_ANCHOR.read_text())
    system = {dns.dnssec.make_ds(".", dns.rdata.from_text("IN", "DNSKEY", key), "SHA256") for key in keys}
    source = (ROOT / "scanner/dns/root.c").read_text()
    assert {dns.rdata.from_text("IN", "DS", text) for text in re.findall(r"IN DS ([\w ]+)", source)} == system


@pytest.mark.skipif(not SYSTEM_HINTS.exists(), reason="dns-root-data is not installed")
def test_the_built_in_root_addresses_are_those_of_dns_root_data():
    system = re.findall(r"^(\w)\.root-servers\.net\.\s+\d+\s+a+\s+(\S+)", SYSTEM_HINTS.read_text().lower(), re.M)
    pairs = re.findall(r'\{"([\d.]+)", "([\da-f:]+)"\}', (ROOT / "scanner/dns/root.c").read_text())
    assert len(pairs) == 13
    assert sorted(system) == sorted((chr(ord("a") + n), address) for n, pair in enumerate(pairs) for address in pair)


def test_the_default_anchor_is_the_systems_or_else_built_in(caascan, namespace, internet):
    net = internet([])
    scan = caascan.command("check", *net.options[:2], "a.com")

    def run(prepare):
        script = f'mount -t tmpfs none {SYSTEM_ANCHOR.parent} && {prepare} || exit 77; exec "$@"'
        return subprocess.run([*net.enter, "unshare", "--mount", "sh", "-c", script, "sh", *scan[len(net.enter):]],
                              capture_output=True, text=True)
    without = run("true")
    if without.returncode == 77 or "unshare:" in without.stderr:
        pytest.skip("no mount namespace is to be had, to hide the system's anchor")
    assert without.returncode == 1 and "fail the trust anchor" in without.stderr
    assert "DNSSEC secure" in run(f"cp {net.anchor} {SYSTEM_ANCHOR}").stdout


@pytest.mark.parametrize("root, reached", [("192.0.2.1", set()), ("127.0.0.2", {"127.0.0.9", "::1"}),
                                           ("10.9.9.9", {"10.0.0.1", "172.31.0.1", "192.168.0.1", "fd00::1"})])
def test_a_delegation_leads_to_no_local_address_unless_the_root_is_there(caascan, namespace, internet, root, reached):
    hosts = ["127.0.0.9", "10.0.0.1", "172.31.0.1", "192.168.0.1", "169.254.7.7", "192.0.2.9"]
    if Path("/proc/net/if_inet6").exists():
        hosts += ["::1", "fd00::1"]
    for address in {root, "192.0.2.2", *hosts} - {"::1"}:
        namespace.add_address(address)
    with contextlib.ExitStack() as stack:
        traps = {stack.enter_context(namespace.udp_socket(socket.AF_INET6 if ":" in host else socket.AF_INET)): host
                 for host in [*hosts, "127.0.0.1"]}
        for trap, host in traps.items():
            trap.bind((host, 53))
        targets = [*hosts, "0.0.0.0", "::", "::ffff:127.0.0.1"]  # The last three would reach loopback.
        net = internet([], [line for n, host in enumerate(targets) for line in (
            f"d{n}.com. NS ns.d{n}.com.", f"ns.d{n}.com. {'AAAA' if ':' in host else 'A'} {host}")],
            root=root, registry="192.0.2.2")
        rows = caascan.rows("scan", *net.options, "--timeout", 1, "--tries", 1,
                            lines=[f"d{n}.com" for n in range(len(targets))])
        assert {traps[trap] for trap in select.select(list(traps), [], [], 0)[0]} == reached & {*hosts} | {"192.0.2.9"}
    assert {row["policy"] for row in rows} == {"error"}


@pytest.mark.threads
@pytest.mark.parametrize("threads", [1, 3])
def test_each_domain_is_asked_once_at_its_own_server(caascan, internet, threads):
    names = domains(2000)
    net = internet(names)
    rows = caascan.rows("scan", *net.options, "--threads", threads, "--summary", "s.json", lines=names)
    assert not wrong_rows(rows, names) and {row["dnssec"] for row in rows} == {"insecure"}
    resolver, = json.loads((caascan.folder / "s.json").read_text())["resolvers"]
    assert (resolver["address"], resolver["validates"]) == ("built-in", True)
    assert net.hosting.stop()["queries"] < 1.5 * len(names)


def test_a_name_that_the_zone_rate_holds_back_waits_longer_than_its_timeout(caascan, internet):
    names = [f"w{n}x.big.com" for n in range(60)]
    options = internet(["big.com"]).options
    start = time.monotonic()
    rows = caascan.rows("scan", *options, "--zone-rate", 20, "--timeout", 1.5, "--tries", 1, "--threads", 3,
                        lines=names)
    assert not wrong_rows(rows, names)
    assert time.monotonic() - start > (len(names) - 2) / 20  # The first two may go at once.


def test_registries_are_not_held_to_the_zone_rate(caascan, internet):
    """At this rate, a name that was held back would wait for hours."""
    names = [f"x{n}x.{suffix}" for n in range(200) for suffix in ("com", "co.uk")]
    assert not wrong_rows(caascan.rows("scan", *internet([]).options, "--zone-rate", 0.01, lines=names), names)


def test_a_dead_or_slow_server_does_not_fail_a_zone(caascan, internet):
    names = domains(40)
    slow = ["slow1.com. NS ns.slow1.com.", "ns.slow1.com. A 127.0.0.5"]
    net = internet(names, [*DEAD_HOST, *slow, *(f"{name}. NS ns.dead-ns.net." for name in names)])
    with Synthetic(port=net.port, hosting=5, delay_ms=1000):
        assert not wrong_rows(caascan.rows("scan", *net.options, lines=[*names, "slow1.com"]), [*names, "slow1.com"])


@pytest.mark.parametrize("files", [600, None])
def test_dead_and_lame_zones_in_a_row_are_no_outage(caascan, internet, files):
    """With few files, look-ups that are never given up would take every port."""
    names = [*domains(1500, "dead"), *domains(200), *domains(1500, "lame"), *domains(200, "more")]
    done = caascan.run("scan", *internet(names).options, "-f", "jsonl", "--timeout", 1, "--tries", 1, "--threads", 1,
                       stdin="\n".join(names), preexec_fn=files and limit_files(files))
    rows = [json.loads(line) for line in done.stdout.splitlines()]
    assert not wrong_rows(rows, names) and "set aside" not in done.stderr


@contextlib.contextmanager
def unreachable(net):
    net.namespace.ip("route", "del", "local", "127.0.0.0/8", "table", "local")
    yield
    net.namespace.ip("route", "add", "local", "127.0.0.0/8", "dev", "lo", "table", "local")


def start_scan(caascan, internet, *options):
    """The list has new TLDs all along, so the loss also hits look-ups of keys."""
    names = [f"live{n}.{'com' if n % 2 else f'tld{n // 40}'}" for n in range(800)]
    net = internet(names, delay_ms=20)
    command = ["scan", *net.options, "--threads", 2, "-o", "rows.csv", caascan.file("list", "\n".join(names)), *options]
    scan = caascan.start(*command, "--rate", 300, stderr=subprocess.PIPE, text=True)
    part = caascan.folder / "rows.csv.part"
    wait_until(lambda: part.exists() and part.read_text().count("\n") > 1, "the first rows")
    return names, net, command, scan


def written_rows(caascan):
    return list(csv.DictReader((caascan.folder / "rows.csv").read_text().splitlines()))


@pytest.mark.parametrize("loss, seconds", [(unreachable, 0.2), (unreachable, 5), (Internet.silent, 6)])
def test_a_network_that_comes_back_leaves_no_error_rows(caascan, namespace, internet, loss, seconds):
    names, net, _, scan = start_scan(caascan, internet, "--timeout", 1)
    with loss(net):
        time.sleep(seconds)
        assert scan.poll() is None
    messages = scan.communicate(timeout=200)[1]
    assert scan.returncode == 0 and not wrong_rows(written_rows(caascan), names), messages


@pytest.mark.threads
@pytest.mark.parametrize("loss", [unreachable, Internet.silent])
def test_a_network_that_stays_lost_stops_the_job_for_a_resume(caascan, namespace, internet, loss):
    names, net, command, scan = start_scan(caascan, internet, "--timeout", 1, "--outage-wait", 1)
    with loss(net):
        messages = scan.communicate(timeout=200)[1]
    assert scan.returncode == 1 and "the network is lost" in messages and "--resume" in messages
    caascan.run(*command, "--resume")
    assert not wrong_rows(written_rows(caascan), names)
