"""What the iterator tells of servers, what it spares them, and what it shows them."""
import contextlib
import csv
import io
import ipaddress
import json
import socket
import struct
import time
from pathlib import Path

import dns.message
import jsonschema
import pytest

from delegations import (BIND, KNOT, KNOT2, KNOT6, REGISTRY, Zone, check_rows, grant, hosted, registries,
                         spare_addresses)
from scripted import REFUSED
from servers import ROOT, wait_until
from test_ancestors import rows_of, start
from test_iterative_faults import BAD, absence, forbids, referral

PAIR = {"b.firm.net": KNOT, "a.firm.net": KNOT2}  # By name, KNOT2 is first.
ROUTE53 = {"ns-1.awsdns-07.org": KNOT, "ns-9.awsdns-52.com": KNOT, "ns-5.awsdns-11.co.uk": KNOT}
OWN, OWN2, CHILD = (next(spare_addresses) for _ in range(3))
MANY = [f"n{n}" for n in range(30)]


def differing(origin, first, second, **more):
    return Zone(origin, PAIR, second, copies={KNOT2: dict(lines=first)}, **more)


# By zone: what the first server has, what the second has, the outcome, and whether that is a difference.
COPIES = {
    "same": ([grant("@", "x"), grant("@", "y")], [grant("@ 77", "y"), grant("@ 77", "x")], "x y", False),
    "none": ([], [], "no_records", False),
    "changed": ([grant("@", "x")], [grant("@", "y")], "x", True),
    "first-only": ([grant("@", "x")], [], "x", True),
    "second-only": ([], [grant("@", "y")], "y", True),
    "subset": ([grant("@", "x")], [grant("@", "x"), grant("@", "y")], "x", True),
}

ZONES = [
    *registries("com", "net", "org", "uk"),
    hosted("firm.net", BIND), hosted("awsdns-07.org", BIND), hosted("awsdns-52.com", BIND),
    hosted("awsdns-11.co.uk", BIND), hosted("cloud.com", ROUTE53), hosted("cloud.org", ROUTE53),
    hosted("shop.com", PAIR, ["@ NS only-the-child.firm.net.", "away CNAME cloud.com.", grant("private", "private")]),
    hosted("sub.shop.com", BIND), hosted("single.com", {"b.firm.net": KNOT}),
    Zone("own.com", OWN),
    Zone("two.com", {"a.two.com": OWN, "b.two.com": OWN2}),
    hosted("six.com", KNOT6), hosted("dual.com", {"a.dual.com": KNOT6, "b.dual.com": KNOT}),
    *(differing(f"{name}.{tld}", first, second, signed=signed)
      for name, (first, second, *_) in COPIES.items() for tld, signed in (("com", ""), ("org", "nsec"))),
    differing("aliases.com", ["www CNAME cloud.com.", "to-changed CNAME changed.com."],
              [grant("www", "y"), "to-changed CNAME changed.com."]),
]


@pytest.fixture
def options(caascan, net):
    return net.options_for(caascan)


def all_seen(net):
    return [query for front in net.fronts.values() for query in front.seen]


def schema_of(kind):
    return json.loads((ROOT / f"docs/{kind}.schema.json").read_text())


def summary_of(caascan):
    summary = json.loads((caascan.folder / "s.json").read_text())
    jsonschema.validate(summary, schema_of("summary"))
    assert set(summary) <= set(schema_of("summary")["properties"])
    return summary


def test_servers_names_the_parents_list_the_operator_and_who_answered(caascan, net, options):
    net.fronts[KNOT2].script = BAD["refused"]
    pair = ["a.firm.net", "b.firm.net"], "firm.net", KNOT
    expected = {
        "shop.com": pair, "jo@gone.shop.com": pair, "away.shop.com": pair,
        "www.sub.shop.com": (["ns.sub.shop.com"], "shop.com", BIND),
        "cloud.com": (sorted(ROUTE53), "awsdns.co.uk", KNOT), "six.com": (["ns.six.com"], "six.com", KNOT6),
        "unregistered.com": (["ns.com"], "ns.com", REGISTRY), "own.com": (["ns.own.com"], "own.com", OWN),
        "not..valid": ([], None, None)}
    rows = caascan.rows("scan", *options, "--servers", "--tries", 1, lines=expected)
    assert {row["input"]: (row["name_servers"], row["operator"], row["server"]) for row in rows} == expected
    for row in rows:
        jsonschema.validate(row, schema_of("row"))
    assert not {"name_servers", "operator", "server"} & set(caascan.row(*options, "single.com"))


@pytest.mark.parametrize("form", ["csv", "jsonl"])
def test_report_by_operator(caascan, options, form):
    names = ["cloud.com", "cloud.org", "www.cloud.org", "shop.com", "none.com", "own.com"]
    results = caascan.run("scan", *options, "--servers", "--tries", 1, "-f", form, stdin="\n".join(names)).stdout
    groups = json.loads(caascan.run("report", "-f", "json", "--by", "operator", "-", stdin=results).stdout)["groups"]
    assert {name: (group["names"], group["tags"]["issuemail"]) for name, group in groups.items()} \
        == {"awsdns.co.uk": (3, 3), "firm.net": (2, 1), "own.com": (1, 0)}
    if form == "csv":
        assert next(csv.DictReader(io.StringIO(results.decode())))["name_servers"] == " ".join(sorted(ROUTE53))


def differences(rows):
    return [{**row, "differs": "servers_differ" in row["findings"]} for row in rows]


def test_all_servers_finds_those_that_differ(caascan, options):
    expected = {f"{below}{name}.{tld}": (*case[2:], status) for name, case in COPIES.items() for below in ("", "www.")
                for tld, status in (("com", "insecure"), ("org", "secure"))}
    expected |= {"www.aliases.com": ("y", True, "insecure"), "to-changed.aliases.com": ("x", True, "insecure")}
    check_rows(differences(caascan.rows("scan", *options, "--all-servers", lines=expected)), expected, "differs",
               "dnssec")


def test_without_all_servers_one_is_asked(caascan, net, options):
    rows = caascan.rows("scan", *options, "--servers", lines=[f"{name}.changed.com" for name in MANY])
    assert not any(row["findings"] for row in rows)
    assert len(net.fronts[KNOT].seen + net.fronts[KNOT2].seen) < 2 * len(MANY)


@pytest.mark.parametrize("first, second", [("no-soa", "refers"), ("refers", "no-soa"), ("absent", "refers")])
def test_all_servers_follows_a_referral_that_only_one_server_has(caascan, options, serve, first, second):
    def refers(query):
        return absence(query) if query.name == "two.com" else referral(query, "sub.two.com", "ns.sub.two.com", CHILD)
    scripts = {**BAD, "refers": refers, "absent": absence}
    serve(OWN, scripts[first])
    serve(OWN2, scripts[second])
    serve(CHILD, forbids)
    row = caascan.row(*options, "--all-servers", "sub.two.com")
    assert row["reason"] == "no_issuer" and (first != "absent" or "servers_differ" in row["findings"])


@pytest.mark.parametrize("second", ["refused", "excluded"])
def test_all_servers_goes_on_after_a_server_that_answered_late(caascan, options, serve, second):
    serve(OWN, forbids).delay = lambda query: 0.6
    serve(OWN2, BAD["refused"])
    excluded = ["--exclude", caascan.file("opt-out", OWN2)] * (second == "excluded")
    assert caascan.row(*options, "--all-servers", *excluded, "two.com")["reason"] == "no_issuer"


EXCLUSIONS = {
    "a name": ("private.shop.com\nCloud.ORG.", [], {
        "private.shop.com": "excluded", "jo@x.private.shop.com": "excluded", "*.private.shop.com": "excluded",
        "not-private.shop.com": "apex", "shop.com": "apex", "cloud.org": "excluded", "cloud.com": "apex"}),
    "the target of an alias": ("cloud.com", [], {"away.shop.com": "excluded", "shop.com": "apex"}),
    "all name servers": ("firm.net", [KNOT, KNOT2], {"shop.com": "excluded", "sub.shop.com": "excluded"}),
    "one name server": ("b.firm.net", [KNOT], {"single.com": "excluded", **{f"{n}.shop.com": "apex" for n in MANY}}),
    "one address": (KNOT, [KNOT], {"cloud.com": "excluded", **{f"{n}.shop.com": "apex" for n in MANY}}),
    "prefixes": ("127.0.0.4/31\n2001:db8::/32", [KNOT, KNOT2, KNOT6],
                 {"shop.com": "excluded", "dual.com": "excluded", "firm.net": "apex"}),
    "who knows the name servers": (BIND, [KNOT, KNOT2], {"single.com": "excluded", "six.com": "apex"}),
    "addresses to check": ("192.0.2.64/26\n2001:db8:7::/48", [], {
        "192.0.2.63": "no_records", "192.0.2.64": "excluded", "192.0.2.127": "excluded", "192.0.2.128": "no_records",
        "2001:db8:7::1": "excluded", "2001:db8:8::1": "no_records"}),
}


@pytest.mark.parametrize("case", EXCLUSIONS)
def test_exclude_sends_nothing_for_or_to_what_is_listed(caascan, net, options, case):
    listing, spared, expected = EXCLUSIONS[case]
    rows = caascan.rows("scan", *options, "--exclude", caascan.file("opt-out", listing), "--issuer", "apex", "--mx",
                        "--cert-type", "smime", "--all-servers", lines=expected)
    check_rows(rows, expected)
    assert {(row["policy"], row["decision"]) for row in rows if row["reason"] == "excluded"} == {("error", "unknown")}
    assert not [query.name for address in spared for query in net.fronts[address].seen]
    banned = [entry.lower().rstrip(".") for entry in listing.split()]
    banned += [row["name"] for row in rows if row["kind"] == "ip" and row["reason"] == "excluded"]
    assert not [query.name for query in all_seen(net) for name in banned if f".{query.name}".endswith(f".{name}")]


@pytest.mark.parametrize("line", ["a.com b.com", "a.com,b.com", "a..com", "192.0.2.0/33", "192.0.2", "192.0.2.256",
                                  "192.0.2.9-192.0.2.1", "2001:db8::/129", "jo@a.com", "https://a.com/", "a\0.com"])
def test_a_bad_exclusion_is_named_by_its_line(caascan, scripted, line):
    server = scripted()
    listing = caascan.file("opt-out", f"# Opted out\n\nb.com\n{line}\nc.com\n")
    assert "opt-out, line 4: " in caascan.run("scan", *server.options, "--exclude", listing, stdin="a.com",
                                              status=2).stderr
    assert not server.seen


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_with_a_resolver_only_identifiers_are_held_back(caascan, scripted, end):
    server = scripted()
    listing = caascan.file("opt-out", end.join(["\ufeff# Opted out", " bücher.example # by mail", "", "192.0.2.0/24"]))
    done = caascan.run("scan", *server.options, "--exclude", listing, "-f", "jsonl",
                       stdin="jo@www.xn--bcher-kva.example\n192.0.2.7\na.example\n")
    assert [json.loads(line)["reason"] for line in done.stdout.splitlines()] == ["excluded", "excluded", "no_records"]
    assert {query.name for query in server.asked()} == {"a.example", "example"}
    assert "warning" in done.stderr and "the built-in resolver" in done.stderr


@pytest.mark.release_only
def test_a_million_exclusions(caascan, options):
    lines = [f"d{n}.com\n{10 + (n >> 16)}.{n >> 8 & 255}.{n & 255}.0/24\n" for n in range(500000)]
    expected = {"d0.com": "excluded", "www.d499999.com": "excluded", "d500000.com": "no_records", "shop.com": "apex",
                "17.161.31.9": "excluded", "17.161.32.9": "no_records"}
    check_rows(caascan.rows("scan", *options, "--exclude", caascan.file("opt-out", "".join(lines)), lines=expected),
               expected)


def test_source_addresses_share_the_queries_and_choose_the_families(caascan, net, options):
    def scan(*sources):
        net.reset()
        rows = caascan.rows("scan", *options, *(f"--source={each}" for each in sources), "--summary", "s.json",
                            lines=["six.com", "dual.com", "shop.com", "cloud.com", "same.org"])
        assert {query.source for query in all_seen(net)} == set(summary_of(caascan)["sources"]) == set(sources)
        return [row["policy"] for row in rows]
    net.namespace.add_address("2001:db8::77")
    assert scan("127.0.7.1", "127.0.7.2") == ["error"] + ["restricted"] * 4
    assert scan("127.0.7.1", "2001:db8::77") == ["restricted"] * 5


@pytest.mark.parametrize("source", ["192.0.2.99", "nowhere", "127.0.0.1:53"])
def test_a_source_that_is_no_local_address_is_named(caascan, net, options, source):
    done = caascan.run("scan", *options, "--source", source, stdin="shop.com", status=None)
    assert done.returncode in (1, 2) and source in done.stderr and not all_seen(net)


def test_the_summary_counts_what_the_servers_saw(caascan, net, options, serve):
    own = serve(OWN, lambda query: query.reply(rcode=REFUSED) if query.name.startswith("n") else forbids(query))
    done = caascan.run("scan", *options, "--tries", 1, "--timeout", 30, "--summary", "s.json",
                       stdin="\n".join(["own.com", "dual.com", *(f"{name}.own.com" for name in MANY)]))
    summary = summary_of(caascan)
    wait_until(lambda: len(all_seen(net) + own.seen) >= summary["packets"], "the servers to read the last queries")
    assert summary["packets"] == len(all_seen(net) + own.seen) and f"{summary['packets']} packets" in done.stderr
    assert summary["sources"] == []
    assert [anchor.split()[-1] for anchor in summary["trust_anchor"]] == [net.ds["."].split()[-1]]
    first, *others = summary["operators"]
    assert (first["operator"], first["failures"]) == ("own.com", len(MANY))
    assert len(MANY) < first["queries"] <= len(own.seen) and not any(other["failures"] for other in others)
    assert f"own.com holds many of the errors: {len(MANY)} look-ups" in done.stderr


def test_server_rate_sets_the_pace_and_fails_no_name(caascan, options, serve):
    serve(OWN, forbids)
    expected = {f"n{n}.own.com": "no_issuer" for n in range(100)}
    done = caascan.run("scan", *options, "--server-rate", 20, "--timeout", 2, "--tries", 1, "--summary", "s.json",
                       "-f", "jsonl", stdin="\n".join(expected))
    check_rows([json.loads(line) for line in done.stdout.splitlines()], expected)
    first = summary_of(caascan)["operators"][0]
    assert (first["operator"], first["limit"]) == ("own.com", 20) and "own.com set the pace" in done.stderr


@pytest.mark.parametrize("wait, outcome", [(1, "timeout"), (600, "no_issuer")])
def test_server_wait_is_how_long_names_wait_for_a_server_that_has_stopped(caascan, options, serve, wait, outcome):
    """It comes back only for the scan that waits, and only after far more than a name's tries."""
    server = serve(OWN, forbids)
    scan = start(caascan, ["scan", *options, "--server-wait", wait, "--timeout", 0.5, "--tries", 1, "-f", "jsonl"])
    assert {row["reason"] for row in rows_of(scan, [f"a{name}.own.com" for name in MANY])} == {"no_issuer"}
    expected = {f"{name}.own.com": outcome for name in MANY}
    back_at = time.monotonic() + (3 if wait > 1 else 9999)
    server.script = lambda query: forbids(query) if time.monotonic() > back_at else []
    check_rows(rows_of(scan, expected), expected)


def udp_sockets(process):
    """Pairs of own and peer address, of the IPv4 sockets that the process has."""
    def endpoint(text):
        host, port = (int(part, 16) for part in text.split(":"))
        return socket.inet_ntoa(struct.pack("=I", host)), port
    own = set()
    for link in Path(f"/proc/{process.pid}/fd").iterdir():
        with contextlib.suppress(FileNotFoundError):
            own.add(str(link.readlink()))
    table = [line.split() for line in Path(f"/proc/{process.pid}/net/udp").read_text().splitlines()[1:]]
    return [(endpoint(line[1]), endpoint(line[2])) for line in table if f"socket:[{line[9]}]" in own]


def test_each_socket_talks_to_one_address(caascan, options, serve):
    servers = {address: serve(address, BAD["silent"]) for address in (OWN, OWN2)}
    scan = caascan.start("scan", *options, "--timeout", 60, caascan.file("list", "a.two.com\nb.two.com\nown.com"))
    wait_until(lambda: all(server.seen for server in servers.values()), "a query at each server")
    asked = {(query.port, (address, 53)) for address, server in servers.items() for query in server.seen}
    assert asked <= {(own[1], peer) for own, peer in udp_sockets(scan)}


def test_ports_are_renewed_and_ids_are_random(caascan, options, serve):
    server = serve(OWN, forbids)
    caascan.rows("scan", *options, "--zone-rate", 9999, "--server-rate", 9999,
                 lines=[f"n{n}.own.com" for n in range(3000)])
    assert len({query.port for query in server.seen}) > 1
    assert len({(b.id - a.id) % 65536 for a, b in zip(server.seen, server.seen[1:])}) > 2500


def test_the_validators_forwarder_answers_no_other_process(caascan, net, options):
    """libunbound's next query comes through the same socket, and so after ours."""
    scan = start(caascan, ["scan", *options, "--threads", 1, "-f", "jsonl"])
    assert rows_of(scan, ["same.org"])[0]["dnssec"] == "secure"
    forwarders = [own for own, peer in udp_sockets(scan) if peer[1] == 0]
    assert forwarders and all(ipaddress.ip_address(host).is_loopback for host, _ in forwarders)
    with net.namespace.udp_socket() as stranger:
        for forwarder in forwarders:
            for name, kind in (("same.org", "CAA"), (".", "DNSKEY"), ("shop.com", "CAA")):
                stranger.sendto(dns.message.make_query(name, kind).to_wire(), forwarder)
        assert rows_of(scan, ["none.org"])[0]["dnssec"] == "secure"
        with pytest.raises(BlockingIOError):
            stranger.recv(512, socket.MSG_DONTWAIT)
    assert not net.fronts[REGISTRY].asked("shop.com")
