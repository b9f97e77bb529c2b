"""The iterator at healthy Knot and BIND servers: the shapes that delegations take, signed and not."""
import ipaddress
import json
import signal
import socket
import subprocess
import time

import pytest

from delegations import (BIND, BIND6, KNOT, KNOT2, KNOT6, REGISTRY, ROOT_SERVER, Zone, check_rows, grant, hosted,
                         registries, spare_addresses)
from pki import owner, smimea
from scripted import A, AA, CAA, DNSKEY, DS, NS, SMIMEA, caa_record, record, wire_name
from servers import wait_until
from test_ancestors import rows_of, start
from test_iterative import limit_files

DIGEST = b"\3\1\1" + bytes(32)
SOFTWARE = {"knot": KNOT, "bind": BIND}
SIGNINGS = {"plain": "", "nsec": "nsec", "nsec3": "nsec3"}
SIX = ipaddress.ip_address("2001:db8::1").reverse_pointer
SHOPS = [f"{software}-{signing}.com" for software in SOFTWARE for signing in SIGNINGS]


def shop_zones(origin):
    """The same family of zones at each kind of server, with each kind of signing."""
    software, signing = origin.removesuffix(".com").split("-")
    address, signed = SOFTWARE[software], SIGNINGS[signing]
    child = [grant("@", "child"), "www A 192.0.2.1", f"up CNAME own.{origin}."]
    return [
        Zone(origin, address, signed=signed, lines=[
            grant("@", "apex"), grant("own", "own"), "www A 192.0.2.1", "a.empty A 192.0.2.1",
            grant("*.wild", "wild"), "bare.wild A 192.0.2.1", "*.hosts A 192.0.2.1", "*.aliases CNAME own",
            "inside CNAME OWN", "twice CNAME inside", "to-empty CNAME www", "to-nothing CNAME gone",
            "to-signed CNAME own.target.net.", "to-plain CNAME own.target.org.", "to-gone CNAME gone.target.net.",
            "to-child CNAME signed", "to-root CNAME .", "to-wild CNAME x.wild", "moved DNAME target.net.",
            "to-moved CNAME own.moved", *(f"to-odd{n} CNAME {label}" for n, label in enumerate(ODD_LABELS)),
            *(grant(label, "odd") for label in ODD_LABELS), *(grant("large", f"ca{n:03}") for n in range(400)),
            smimea(f"hugh@{origin}", DIGEST)]),
        Zone(f"signed.{origin}", KNOT2, child, signed), Zone(f"plain.{origin}", KNOT2, child),
        Zone(f"a.b.deep.{origin}", KNOT2, child, signed),
        Zone(f"same-signed.{origin}", address, child, signed), Zone(f"same-plain.{origin}", address, child),
        Zone(f"no-ds.{origin}", KNOT2, child, "nsec", has_ds=False)]


ODD_LABELS = ["a/b", "_a", r"a\032b", r"a\\b", r"a\255b", r"\@\(\;\$"]

# By the name below a shop: the issuer, the rcode, and whether it is secure in a signed shop.
IN_A_SHOP = {
    "own": ("own", "NOERROR", True), "www": ("apex", "NOERROR", True), "empty": ("apex", "NOERROR", True),
    "a.b.gone": ("apex", "NXDOMAIN", True),
    # RFC 4592
    "x.wild": ("wild", "NOERROR", True), "x.y.wild": ("wild", "NOERROR", True), "bare.wild": ("apex", "NOERROR", True),
    "x.bare.wild": ("apex", "NXDOMAIN", True), "x.hosts": ("apex", "NOERROR", True),
    "x.aliases": ("own", "NOERROR", True), "to-wild": ("wild", "NOERROR", True),
    # RFC 8659 section 3: the climb is from the name, never from its target. RFC 6604: the rcode is the target's.
    "inside": ("own", "NOERROR", True), "twice": ("own", "NOERROR", True), "to-empty": ("apex", "NOERROR", True),
    "to-nothing": ("apex", "NXDOMAIN", True), "to-signed": ("net", "NOERROR", True),
    "to-plain": ("org", "NOERROR", False), "to-gone": ("apex", "NXDOMAIN", True),
    "to-child": ("child", "NOERROR", True), "to-root": ("apex", "NOERROR", True),
    **{f"to-odd{n}": ("odd", "NOERROR", True) for n in range(len(ODD_LABELS))},
    # RFC 6672 section 2.3: a DNAME does not redirect its owner.
    "own.moved": ("net", "NOERROR", True), "moved": ("apex", "NOERROR", True),
    "gone.moved": ("apex", "NXDOMAIN", True), "to-moved": ("net", "NOERROR", True),
    **{prefix + child: (issuer, rcode, child in ("signed", "same-signed", "a.b.deep"))
       for child in ("signed", "plain", "a.b.deep", "same-signed", "same-plain", "no-ds")
       for prefix, issuer, rcode in (("", "child", "NOERROR"), ("www.", "child", "NOERROR"), ("up.", "own", "NOERROR"),
                                     ("x.gone.", "child", "NXDOMAIN"))},
}


ZONES = [
    *registries("com", "net", "org", "arpa", "uk"), *(zone for shop in SHOPS for zone in shop_zones(shop)),
    Zone("target.net", BIND, [grant("@", "target"), grant("own", "net")], "nsec3"),
    Zone("target.org", KNOT2, [grant("@", "target"), grant("own", "org"),
                               "to-island CNAME island.knot-plain.com.",
                               f"fleeting 0 A {KNOT}"]),
    hosted("glueless.com", {"dns.target.org": KNOT}), hosted("sibling.com", {"ns.knot-plain.com": KNOT}),
    hosted("far1.com", {"ns.far2.net": KNOT}), hosted("far2.net", {"ns.far3.org": BIND}),
    hosted("far3.org", {"ns.glueless.com": KNOT2}),
    hosted("six.com", KNOT6), hosted("six-bind.com", BIND6, signed="nsec"),
    hosted("six-glueless.com", {"six.target.org": BIND6}),
    hosted("apex-host.com", {"apex-host.com": KNOT}),
    hosted("renamed.com", {"ns.target.net": BIND}, lines=["@ DNAME target.net."], signed="nsec"),
    hosted("at-registry.com", REGISTRY), hosted("signed-at-registry.com", REGISTRY, signed="nsec"),
    hosted("at-root.com", ROOT_SERVER),
    Zone("co.uk", REGISTRY, ["renamed DNAME knot-nsec.com."], "opt-out"),
    hosted("shop.co.uk", KNOT, signed="nsec", lines=[smimea("hugh@shop.co.uk", DIGEST)]),
    Zone("new-algorithm.org", KNOT2, ["child DS 7 200 2 " + "5a" * 32], "nsec"),
    hosted("child.new-algorithm.org", KNOT),
    hosted("island.knot-plain.com", KNOT2, signed="nsec"), hosted("plain.island.knot-plain.com", KNOT),
    hosted("stripped.island.knot-plain.com", KNOT, signed="nsec", copies={KNOT: dict(signed="")}),
    hosted("fleeting.com", {"fleeting.target.org": None, "unused.unregistered.net": KNOT}, ttl=0, signed="nsec", lines=[
        grant("own 0", "own"), "alias 0 CNAME own", "moved 0 DNAME target.net."]),
    hosted("capitals.com", {"NS.Target.NET": BIND}, signed="nsec", lines=[
        grant("MiXed", "own"), "Alias CNAME MIXED.Capitals.COM.", "Moved DNAME Target.NET.", grant("*.Wild", "wild")]),
    hosted("many-hosts.com", {f"{'x' * 50}{n}.many-hosts.com": KNOT for n in range(40)}),
    hosted("huge.com", BIND, [grant("www", f"ca{n:04}") for n in range(1200)], signed="nsec"),
    *(Zone(".".join(SIX.split(".")[-labels:]), {f"ns.{shop}": address}, [f'@ CAA 0 ip "{labels}"'], signed)
      for labels, shop, address, signed in [(2, "knot-nsec.com", KNOT, "nsec"), (10, "target.net", BIND, "nsec3"),
                                            (14, "knot-nsec.com", KNOT, "nsec"), (30, "knot-nsec.com", KNOT, "")]),
    # RFC 2317
    Zone("in-addr.arpa", KNOT2, signed="nsec"),
    Zone("2.0.192.in-addr.arpa", {"ns.knot-plain.com": KNOT}, signed="nsec", lines=[
        '@ CAA 0 ip "block"', *(f"{n} CNAME {n}.{n // 128 * 128}/25" for n in (1, 2, 129))]),
    Zone("0/25.2.0.192.in-addr.arpa", {"ns.target.net": BIND}, ['@ CAA 0 ip "half"', '1 CAA 0 ip "host"'], "nsec"),
    Zone("128/25.2.0.192.in-addr.arpa", {"ns.target.net": BIND}, ['129 CAA 0 ip "host"']),
]

ELSEWHERE = {
    **dict.fromkeys(["glueless.com", "sibling.com", "far1.com", "six.com", "six-glueless.com", "apex-host.com",
                     "at-registry.com", "at-root.com", "child.new-algorithm.org", "island.knot-plain.com"],
                    ("apex", "NOERROR", "insecure")),
    **dict.fromkeys(["six-bind.com", "renamed.com", "signed-at-registry.com", "shop.co.uk"],
                    ("apex", "NOERROR", "secure")),
    "www.at-registry.com": ("apex", "NXDOMAIN", "insecure"), "own.renamed.com": ("net", "NOERROR", "secure"),
    "a.no-such-tld": ("no_records", "NXDOMAIN", "secure"),
    "www.unregistered.com": ("no_records", "NXDOMAIN", "insecure"),  # By opt-out: RFC 5155 section 9.2.
    "192.0.2.1": ("host", "NOERROR", "secure"), "192.0.2.2": ("block", "NXDOMAIN", "secure"),
    **{f"{name}.fleeting.com": ("own", "NOERROR", "secure") for name in ("own", "alias")},
    **{f"{name}.capitals.com": ("own", "NOERROR", "secure") for name in ("mixed", "alias")},
    **{f"own.moved.{zone}.com": ("net", "NOERROR", "secure") for zone in ("fleeting", "capitals")},
    "x.wild.capitals.com": ("wild", "NOERROR", "secure"), "many-hosts.com": ("apex", "NOERROR", "insecure"),
    "2001:db8::1": ("30", "NXDOMAIN", "insecure"), "2001:db8:0:1::1": ("14", "NXDOMAIN", "secure"),
    "2001:db8:1::1": ("10", "NXDOMAIN", "secure"),
    "192.0.2.129": ("host", "NOERROR", "insecure"),
}

EXPECTED = {**ELSEWHERE, **{
    f"{name}.{shop}": (issuer, rcode, "secure" if secure and "plain" not in shop else "insecure")
    for shop in SHOPS for name, (issuer, rcode, secure) in IN_A_SHOP.items()}}


@pytest.fixture
def options(caascan, net):
    return net.options_for(caascan)


@pytest.mark.parametrize("more", [["--threads", 1], ["--threads", 4], ["--concurrency", 1], ["--all-servers"]],
                         ids=lambda more: " ".join(map(str, more)))
def test_each_shape_of_delegation(caascan, options, more):
    check_rows(caascan.rows("scan", *options, *more, lines=EXPECTED), EXPECTED, "rcode", "dnssec")


def test_few_open_files_fail_no_name(caascan, options):
    """Of a soft limit that would be too low, only the hard one counts."""
    rows = caascan.rows("scan", *options, "--threads", 1, lines=EXPECTED, preexec_fn=limit_files(110, soft=30))
    check_rows(rows, EXPECTED, "rcode", "dnssec")


def test_signals_in_mid_scan_lose_and_spoil_no_row(caascan, net, options):
    """Each comes later, to meet look-ups in other states. One server is silent, so that none comes too late."""
    def count():
        return sum(len(front.seen) for front in net.fronts.values())
    command = ["scan", *options, "--threads", 2, "--resume", "-o", "r.jsonl", caascan.file("list", "\n".join(EXPECTED))]
    net.fronts[KNOT6].script = lambda query: []
    for n, how in enumerate([signal.SIGTERM, signal.SIGINT] * 3):
        goal = count() + 3 ** n
        scan = caascan.start(*command, "--timeout", 60, stderr=subprocess.PIPE, text=True)
        wait_until(lambda: count() >= goal, "more queries")
        scan.send_signal(how)
        messages = scan.communicate()[1]
        assert scan.returncode in (128 + how, -how) and "Sanitizer" not in messages, messages
    net.reset()
    caascan.run(*command)
    rows = [json.loads(line) for line in (caascan.folder / "r.jsonl").read_text().splitlines()]
    check_rows(rows, EXPECTED, "rcode", "dnssec")


def test_without_an_anchor_the_records_are_the_same_and_no_keys_are_fetched(caascan, net, options):
    rows = caascan.rows("scan", *options[:-1], "none", lines=EXPECTED)
    check_rows(rows, {name: (*found[:2], "unknown") for name, found in EXPECTED.items()}, "rcode", "dnssec")
    assert not {query.type for front in net.fronts.values() for query in front.seen} & {DS, DNSKEY}


def test_a_large_rrset_comes_whole_over_tcp(caascan, net, options):
    rows = caascan.rows("scan", *options, lines=[f"large.{shop}" for shop in SHOPS])
    assert [row["issuers"] for row in rows] == [[f"ca{n:03}" for n in range(400)]] * len(SHOPS)
    huge = caascan.row(*options, "www.huge.com")
    assert (huge["detail"], len(huge["issuers"]), huge["dnssec"]) == (None, 1200, "secure")
    assert [query.tcp for query in net.fronts[KNOT].asked("large.knot-plain.com")][-1]


def test_alias_and_ttl_are_those_of_the_whole_chain(caascan, options):
    """RFC 2308 section 5: an absence lasts for the SOA's minimum."""
    rows = caascan.rows("scan", *options, lines=["to-moved.knot-nsec.com", "www.knot-plain.com", "192.0.2.1"])
    assert [(row["owner"], row["alias"]) for row in rows] == [
        ("to-moved.knot-nsec.com", "own.target.net"), ("knot-plain.com", None),
        ("1.2.0.192.in-addr.arpa", "1.0/25.2.0.192.in-addr.arpa")]
    assert 120 < rows[0]["ttl"] <= 300 and 0 < rows[1]["ttl"] <= 120


def test_an_unsigned_domain_costs_one_query_at_its_registry_and_one_at_its_server(caascan, net, options):
    names = [f"n{n}.knot-plain.com" for n in range(50)]
    caascan.rows("scan", *options, lines=names)
    assert len({query.name for query in net.fronts[REGISTRY].seen if query.name.endswith("plain.com")}) == 1
    assert {(query.name, query.type) for query in net.fronts[KNOT].seen} \
        == {(name, CAA) for name in [*names, "knot-plain.com"]}
    assert {(query.flags, query.opt[3:5], query.opt[7]) for query in net.fronts[KNOT].seen} \
        == {(0, (1232).to_bytes(2, "big"), 0x80)}  # No recursion is asked for; DNSSEC records are.


def test_a_second_anchor_secures_a_zone_below_an_unsigned_one(caascan, net, options):
    """The first name lets the iterator prove the zone above it unsigned."""
    island = "island.knot-plain.com"
    names = ["knot-plain.com", island, f"www.{island}", f"plain.{island}", f"stripped.{island}", "to-island.target.org"]

    def statuses(ds):
        anchors = caascan.file("anchors", f"{net.anchor.read_text()}{ds}\n")
        return [row["dnssec"] for row in caascan.rows("scan", *options[:-1], anchors, "--concurrency", 1, lines=names)]
    assert statuses(net.ds[island]) == ["insecure", "secure", "secure", "insecure", "bogus", "insecure"]
    assert statuses(f"{island}. DS 7 13 2 " + "5a" * 32) == ["insecure"] + ["bogus"] * 5


def test_smimea_shows_no_hash_to_the_root_or_a_registry_and_ends_over_tcp(caascan, net, options):
    expected = {**{f"hugh@{shop}": "insecure" if "plain" in shop else "found" for shop in SHOPS},
                "hugh@shop.co.uk": "found", "nobody@knot-nsec3.com": "none", "hugh@signed.knot-nsec.com": "none",
                "hugh@glueless.com": "insecure", "hugh@unregistered.com": "insecure", "hugh@a.no-such-tld": "none"}
    rows = caascan.rows("smimea", *options, lines=expected)
    assert {row["input"]: row["detail"] if row["status"] == "error" else row["status"] for row in rows} == expected
    hashes = {owner(address).partition(".")[0] for address in expected}
    shown = {address: [query for query in front.seen if hashes & {*query.name.split(".")}]
             for address, front in net.fronts.items()}
    assert shown[ROOT_SERVER] == shown[REGISTRY] == []
    assert {query.tcp for query in shown[KNOT] if query.type == SMIMEA} == {True}


def test_smimea_shows_no_hash_to_a_registry_that_has_a_dname(caascan, net, options):
    row, = caascan.rows("smimea", *options, lines=["hugh@renamed.co.uk"])
    assert (row["status"], row["alias"]) == ("found", owner("hugh@knot-nsec.com"))
    assert not [query for query in net.fronts[REGISTRY].seen if query.name == row["name"]]


def test_check_shows_the_way_from_the_root(caascan, options):
    text = caascan.run("check", *options, "to-plain.signed.knot-nsec.com", "to-plain.knot-nsec.com").stdout.decode()
    for way in (["the root delegates com to ns.com", "com delegates knot-nsec.com to ns.knot-nsec.com",
                 "knot-nsec.com delegates signed.knot-nsec.com", f"ns.signed.knot-nsec.com at {KNOT2} answered"],
                [f"ns.knot-nsec.com at {KNOT} answered for to-plain.knot-nsec.com",
                 "org delegates target.org to ns.target.org, and proves it unsigned",
                 f"ns.target.org at {KNOT2} answered for own.target.org"]):
        places = [text.find(step) for step in way]
        assert -1 not in places and places == sorted(places), text


def test_a_delegation_is_kept_for_its_ttl_and_no_longer(caascan, net, options, serve):
    """The old server goes on naming itself, for a day, which must not keep a withdrawn zone alive."""
    def answer(issuer):
        return lambda query: query.reply(caa_record("issuemail", issuer), flags=AA,
                                         authority=[record(NS, wire_name("ns.old.com"), "brief.com", 86400)])

    def refer(query):
        zone = ".".join(query.name.split(".")[-2:])
        if zone in ("brief.com", "lasting.com"):
            ttl = 2 if zone == "brief.com" else 3600
            return query.reply(flags=0, authority=[record(NS, wire_name(f"ns.{zone}"), zone, ttl)],
                               additional=[record(A, socket.inet_aton(address), f"ns.{zone}", ttl)])
    old, new = next(spare_addresses), next(spare_addresses)
    serve(old, answer("old"))
    serve(new, answer("new"))
    address = old
    net.fronts[REGISTRY].script = refer
    scan = start(caascan, ["scan", *options[:-1], "none", "-q", "-f", "jsonl"])
    assert [row["issuers"] for row in rows_of(scan, ["a.brief.com", "a.lasting.com"])] == [["old"], ["old"]]
    address = new
    time.sleep(2.1)
    assert [row["issuers"] for row in rows_of(scan, ["b.brief.com", "b.lasting.com"])] == [["new"], ["old"]]
