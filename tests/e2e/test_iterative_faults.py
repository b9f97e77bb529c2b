"""The iterator at broken servers. Each case has a domain and addresses of its own, and many share a scan."""
import collections
import socket

import pytest

import test_faults
from delegations import KNOT, KNOT2, KNOT6, REGISTRY, ROOT_SERVER, Zone, check_rows, grant, hosted, spare_addresses
from scripted import (A, AA, AAAA, CAA, CNAME, DNAME, DNSKEY, FORMERR, HANG_UP, NOTIMP, NS, NXDOMAIN, RA, REFUSED,
                      SERVFAIL, TC, caa_record, record, soa_record, wire_name)
from test_faults import BAN, GRANT, alias, other_id

QUICK = ["--timeout", 1, "--tries", 2]
TRAP = next(spare_addresses)  # Grants every name. Only what must be ignored leads there.


def domain_of(query):
    return ".".join(query.name.split(".")[-2:])


def ns(zone, host):
    return record(NS, wire_name(host), zone)


def glue(host, address):
    return record(A, socket.inet_aton(address), host)


def chaos(wire):
    """The same record, of a compressed owner, in class CH."""
    return wire[:5] + b"\3" + wire[6:]


def referral(query, zone, host, address, flags=0):
    return query.reply(flags=flags, authority=[ns(zone, host)], additional=[glue(host, address)])


def absence(query, **more):
    return query.reply(flags=AA, authority=[soa_record(domain_of(query))], **more)


def forbids(query):
    return query.reply(BAN, flags=AA) if query.type == CAA else absence(query)


def only_over_tcp(replies):
    return lambda q: replies(q) if q.tcp else q.reply(flags=AA | TC, authority=[])


# What a server does that is no answer, the reason if all the zone's servers do so, and what `detail` then says.
LAME = {
    "silent": (lambda q: [], "timeout", "did not answer"),
    "closed": (None, "timeout", "could not be reached"),
    "refused": (lambda q: q.reply(rcode=REFUSED, flags=0), "servfail", "REFUSED"),
    "refused-bare": (lambda q: q.reply(rcode=REFUSED, flags=0, question=b""), "servfail", "REFUSED"),
    "refused-with-soa": (lambda q: absence(q, rcode=REFUSED), "servfail", "REFUSED"),
    "servfail": (lambda q: q.reply(GRANT, rcode=SERVFAIL, flags=AA), "servfail", "SERVFAIL"),
    "notimp": (lambda q: q.reply(rcode=NOTIMP, flags=AA), "servfail", "NOTIMP"),
    "formerr": (lambda q: q.reply(rcode=FORMERR, flags=AA), "servfail", "FORMERR"),
    "notauth": (lambda q: q.reply(rcode=9, flags=0), "servfail", "answered"),
    "badvers": (lambda q: absence(q, rcode=16), "servfail", "answered"),
    "empty": (lambda q: q.reply(flags=0, authority=[]), "servfail", "not authoritative"),
    "nxdomain-without-aa": (lambda q: q.reply(rcode=NXDOMAIN, flags=0), "servfail", "not authoritative"),
    "cached-absence": (lambda q: q.reply(authority=[soa_record(domain_of(q))]), "servfail", "not authoritative"),
    "cached-grant": (lambda q: q.reply(GRANT), "servfail", "not authoritative"),
    "cached-alias": (lambda q: q.reply(alias("good.net")), "servfail", "not authoritative"),
    "to-the-root": (lambda q: referral(q, "", "a.root", TRAP), "servfail", "referral"),
    "to-the-root-with-aa": (lambda q: referral(q, "", "a.root", TRAP, AA), "servfail", "referral"),
    "to-the-tld": (lambda q: referral(q, "com", "a.com", TRAP, RA), "servfail", "referral"),
    "to-itself": (lambda q: referral(q, domain_of(q), f"x.{domain_of(q)}", TRAP), "servfail", "referral"),
    "sideways": (lambda q: referral(q, f"side.{domain_of(q)}", f"x.{domain_of(q)}", TRAP), "servfail", "referral"),
    "past-the-name": (lambda q: referral(q, f"x.{q.name}", f"x.{q.name}", TRAP), "servfail", "referral"),
    "other-owner": (lambda q: q.reply(caa_record("issuemail", "x", owner="good.net"), flags=AA), "servfail", "asked"),
    "other-type": (lambda q: q.reply(record(A, bytes(4)), flags=AA), "servfail", "asked"),
    "other-class": (lambda q: q.reply(chaos(GRANT), flags=AA), "servfail", "asked"),
    "foreign-dname": (lambda q: q.reply(record(DNAME, wire_name("net"), "com"), flags=AA), "servfail", "asked"),
    "tcp-closed": (lambda q: q.reply(GRANT, flags=AA | TC), "servfail", "TCP"),
    "tcp-silent": (only_over_tcp(lambda q: []), "servfail", "TCP"),
    "tcp-hangs-up": (only_over_tcp(lambda q: [HANG_UP]), "servfail", "TCP"),
    "tcp-truncated": (lambda q: q.reply(GRANT, flags=AA | TC), "servfail", "TCP"),
    "other-id": (lambda q: other_id(q.reply(GRANT, flags=AA)), "timeout", "did not answer"),
    "other-name": (lambda q: q.reply(GRANT, flags=AA, question=wire_name("x") + q.question[-4:]), "timeout",
                   "did not answer"),
    "cut-short": (lambda q: q.reply(GRANT, flags=AA)[:-13], "bad_response", "damaged"),
    "bad-caa": (lambda q: q.reply(record(CAA, b"\0\x20issuemail"), GRANT, flags=AA), "bad_response", "CAA"),
    "two-aliases": (lambda q: q.reply(alias("good.net"), alias("www.good.net"), flags=AA), "bad_response", "two"),
}

# Absences with AA but without the zone's SOA. They count only if no server does better or fails.
DOUBTFUL = {
    "no-soa": lambda q: q.reply(flags=AA, authority=[]),
    "no-soa-nxdomain": lambda q: q.reply(rcode=NXDOMAIN, flags=AA, authority=[]),
    "own-ns": lambda q: q.reply(flags=AA, authority=[ns(domain_of(q), "x.good.net")]),
    "soa-of-the-root": lambda q: q.reply(flags=AA),
    "soa-of-the-tld": lambda q: q.reply(rcode=NXDOMAIN, flags=AA, authority=[soa_record("com")]),
    "soa-of-another": lambda q: q.reply(flags=AA, authority=[soa_record("good.net")]),
    "soa-from-below": lambda q: q.reply(flags=AA, authority=[soa_record(f"x.{q.name}")]),
}
BAD = {**{case: script for case, (script, *_) in LAME.items()}, **DOUBTFUL}


def with_alias(target, *more, **settings):
    """A zone whose every name but the apex is an alias."""
    return lambda q: forbids(q) if q.name == domain_of(q) else q.reply(alias(target), *more, flags=AA, **settings)


def chain(length):
    """www leads over `length` aliases to a grant, one in each reply."""
    def script(query):
        step = int(query.name.split(".")[0].strip("wn") or 0)
        return query.reply(alias(f"n{step + 1}.{domain_of(query)}") if step < length else GRANT, flags=AA)
    return script


def fans_out(query):
    """Each name server is in a zone of its own, which has 20 more."""
    cut = ".".join(query.name.split(".")[-3:])
    stem = cut.split(".")[0][:40]
    return query.reply(flags=0, authority=[ns(cut, f"ns.{stem}{letter}.{domain_of(query)}")
                                           for letter in "abcdefghijklmnopqrst"])


CHILD = next(spare_addresses)  # Forbids every name.

# Zones of one server, and the outcome for www.
ODD = {
    "formerr-to-edns": (lambda q: q.reply(rcode=FORMERR, flags=0) if q.opt else forbids(q), "no_issuer"),
    "bare-formerr-to-edns": (lambda q: q.reply(rcode=FORMERR, question=b"") if q.opt else forbids(q), "no_issuer"),
    "ignores-edns": (lambda q: forbids(type(q)(q.wire[:-len(q.opt) or None], q.tcp, ("", 0))), "no_issuer"),
    "no-edns-and-large": (lambda q: q.reply(rcode=FORMERR) if q.opt else only_over_tcp(forbids)(q), "no_issuer"),
    "truncated-in-a-record": (lambda q: forbids(q) if q.tcp else q.reply(GRANT, flags=AA | TC)[:-15], "no_issuer"),
    "forged-first": (lambda q: [other_id(q.reply(GRANT, flags=AA)), forbids(q)], "no_issuer"),
    "capitals": (lambda q: q.reply(BAN, flags=AA, question=q.question.upper()), "no_issuer"),
    "two-classes": (lambda q: q.reply(chaos(GRANT), BAN, flags=AA), "no_issuer"),
    "absence-with-ns": (lambda q: forbids(q) if q.name == domain_of(q) else q.reply(
        flags=AA, authority=[ns(q.name, "trap.good.net"), soa_record(domain_of(q))]), "no_issuer"),
    "referral-with-aa": (lambda q: referral(q, q.name, f"ns.{q.name}", CHILD, AA), "no_issuer"),
    "referral-with-ra": (lambda q: referral(q, q.name, f"ns.{q.name}", CHILD, RA), "no_issuer"),
    "referral-among-others": (lambda q: q.reply(flags=0, authority=[
        ns("com", "trap.good.net"), ns(f"side.{domain_of(q)}", "trap.good.net"),
        chaos(record(NS, wire_name("trap.good.net"))), ns(q.name, "child.good.net")]), "no_issuer"),
    "glue-of-a-wrong-size": (lambda q: q.reply(flags=0, authority=[ns(q.name, f"ns.{q.name}")], additional=[
        record(A, bytes(3), f"ns.{q.name}"), record(AAAA, socket.inet_aton(TRAP), f"ns.{q.name}"),
        glue(f"ns.{q.name}", CHILD)]), "no_issuer"),
    # What a server says of other zones does not count.
    "foreign-glue": (lambda q: referral(q, q.name, "child.good.net", TRAP), "no_issuer"),
    "foreign-target": (with_alias("good.net", caa_record("issuemail", "x", owner="good.net")), "apex"),
    "foreign-absence": (with_alias("good.net", rcode=NXDOMAIN, authority=[soa_record("net")]), "apex"),
    "foreign-ns": (with_alias("good.net", authority=[ns("good.net", "x.good.net")],
                              additional=[glue("x.good.net", TRAP)]), "apex"),
    "foreign-chain": (with_alias("good.net", alias("elsewhere.org", "good.net")), "apex"),
    "same-alias-twice": (with_alias("good.net", alias("good.net")), "apex"),
    # RFC 6672 section 3.4: the DNAME counts, and not the CNAME that comes with it.
    "dname-alone": (lambda q: q.reply(record(DNAME, wire_name("good.net"), domain_of(q)), flags=AA), "www"),
    "dname-last": (lambda q: q.reply(alias("good.net"), record(DNAME, wire_name("good.net"), domain_of(q)), flags=AA),
                   "www"),
    "dname-too-long": (lambda q: q.reply(record(DNAME, wire_name(".".join(["x" * 62] * 4)), domain_of(q)), flags=AA),
                       "servfail"),
    "dname-into-itself": (lambda q: q.reply(record(DNAME, wire_name(f"x.{domain_of(q)}"), domain_of(q)), flags=AA),
                          "servfail"),
    "alias-of-itself": (with_alias("www.alias-of-itself.com"), "servfail"),
    "ping": (with_alias("www.pong.com"), "servfail"), "pong": (with_alias("www.ping.com"), "servfail"),
    "alias-of-a-lame-name": (with_alias("refused.org"), "servfail"),
    # A label with a dot cannot be asked for, and must not be taken for two.
    "alias-of-a-dotted-label": (lambda q: q.reply(record(CNAME, b"\x08www.good\3net\0"), flags=AA), "servfail"),
    "alias-at-the-apex": (lambda q: q.reply(alias("good.net"), flags=AA), "apex"),
    "long-chain": (chain(10), "ca.example"), "endless-chain": (chain(10 ** 9), "servfail"),
    "fan": (fans_out, "servfail"),
}


def spare_hosts(origin, *labels):
    return {f"{label}.{origin}": next(spare_addresses) for label in labels}


ALONE = {case: Zone(f"{case}.org", spare_hosts(f"{case}.org", "a", "b")) for case in BAD}
BESIDE = {case: Zone(f"{case}.net", spare_hosts(f"{case}.net", "a", "b")) for case in BAD}
CROWD = Zone("crowd.org", spare_hosts("crowd.org", *(letter * 60 for letter in "abcdefghijkl")))
ODD_ZONES = {case: Zone(f"{case}.com", next(spare_addresses)) for case in ODD}
STALE, FORGED, REPLIES, LAME_HOST = (next(spare_addresses) for _ in range(4))
SIGNED = dict(hosts={"a.good.net": KNOT, "b.good.net": KNOT2}, signed="nsec")
SPOILED = {"expired": dict(expired=True), "stripped": dict(signed="")}
CHILDREN = [f"{child}{n}.{kind}-at-{where}.com" for kind in SPOILED for where in "ab" for child in ("signed", "plain")
            for n in range(3)]

# Zones whose name servers are hard to find, and the outcome. A host under unregistered.net only says who serves a zone.
HOSTS = {
    "circle1.com": ({"ns.circle2.net": None}, "servfail"), "circle2.net": ({"ns.circle1.com": None}, "servfail"),
    "without-glue.com": ({"ns.without-glue.com": None}, "servfail"),
    "way-out1.com": ({"ns.way-out2.net": KNOT, "z.good.net": KNOT}, "apex"),
    "way-out2.net": ({"ns.way-out1.com": KNOT}, "apex"),
    "lost-host.com": ({"ns.unregistered.net": None}, "servfail"),
    "lost-hosts.com": ({**{f"n{n}.unregistered.net": None for n in range(12)}, "z.good.net": KNOT}, "apex"),
    "host-without-address.com": ({"www.good.net": None}, "servfail"),
    "host-in-a-lame-zone.com": ({"x.refused.org": None, "z.good.net": KNOT}, "apex"),
    "host-in-a-dead-zone.com": ({"x.silent.org": None, "z.good.net": KNOT}, "apex"),
    "host-is-an-alias.com": ({"alias.good.net": None, "unused.unregistered.net": KNOT}, "apex"),
    "host-is-the-root.com": ({"": None, "z.good.net": KNOT}, "apex"),
    "stale-glue.com": ({"old.moved.com": KNOT}, "apex"),
    "stale-and-lame-glue.com": ({"older.moved.com": KNOT}, "apex"),
}

ZONES = [
    Zone(".", signed="nsec"), Zone("net", REGISTRY, signed="opt-out"), Zone("org", REGISTRY, signed="nsec"),
    Zone("com", REGISTRY, [f"old.moved A {STALE}", f"older.moved A {LAME_HOST}", "moved NS old.moved",
                           "moved NS older.moved"], "opt-out"),
    *ALONE.values(), *BESIDE.values(), *ODD_ZONES.values(), hosted("moved.com", KNOT),
    hosted("good.net", KNOT, [grant("www", "www"), f"trap A {TRAP}", f"child A {CHILD}", "alias CNAME ns",
                              f"both A {STALE}", f"both AAAA {KNOT6}"]),
    *(hosted(origin, hosts) for origin, (hosts, _) in HOSTS.items()),
    Zone("forged.com", FORGED), Zone("example", REPLIES), hosted("signed.com", **SIGNED),
    *(hosted(f"{kind}-at-{where}.com", **SIGNED, copies=dict.fromkeys(at, change))
      for kind, change in SPOILED.items()
      for where, at in (("a", [KNOT]), ("b", [KNOT2]), ("both", [KNOT, KNOT2]))),
    *(hosted(origin, KNOT, signed="nsec" * origin.startswith("signed")) for origin in CHILDREN),
    hosted("two-families.com", {"both.good.net": None, "unused.unregistered.net": KNOT6}),
    CROWD, Zone("behind-the-crowd.com", {"x.crowd.org": None}),
]


@pytest.fixture
def trap(serve):
    server = serve(TRAP, lambda query: query.reply(GRANT, flags=AA))
    yield server
    assert not server.seen


@pytest.fixture
def scan(caascan, net):
    return lambda names, *more: caascan.rows("scan", *net.options_for(caascan), *QUICK, *more, lines=names)


def test_a_name_fails_when_all_its_servers_have_and_says_what_each_did(scan, serve, trap):
    for case, zone in ALONE.items():
        for address in zone.hosts.values():
            serve(address, BAD[case], tcp=case != "tcp-closed")
    expected = {**{f"{case}.org": reason for case, (_, reason, _) in LAME.items()},
                **{f"{case}.org": "no_records" for case in DOUBTFUL}}
    rows = scan(expected)
    check_rows(rows, expected)
    for row, (case, (*_, words)) in zip(rows, LAME.items()):
        _, said = row["detail"].split(f"no server of {case}.org gave an answer: ")
        for part, (host, address) in zip(said.split("; "), ALONE[case].hosts.items(), strict=True):
            assert part.startswith(f"{host} at {address} ") and words in part.removeprefix(host), row["detail"]


def test_a_long_account_is_cut_between_two_servers(scan, serve):
    for address in CROWD.hosts.values():
        serve(address, BAD["refused"])
    whole = {f"{host} at {address} answered REFUSED" for host, address in CROWD.hosts.items()}
    for row, end in zip(scan(["crowd.org", "behind-the-crowd.com"]), ["...", "...)"], strict=True):
        *parts, last = row["detail"].split("no server of crowd.org gave an answer: ")[1].split("; ")
        assert parts and set(parts) < whole and last == end, row["detail"]


def test_check_names_what_each_server_said(caascan, net, serve):
    (first, one), (second, other) = ALONE["refused"].hosts.items()
    serve(one, BAD["refused"])
    serve(other, BAD["to-the-root"])
    lines = caascan.run("check", *net.options_for(caascan), *QUICK, "refused.org").stdout.decode().splitlines()
    assert {f"org delegates refused.org to {first} {second}, and proves it unsigned",
            f"{first} at {one} answered REFUSED",
            f"{second} at {other} sent a reply that is a referral that leads no nearer to the name"} \
        <= {line.strip() for line in lines}, lines


@pytest.mark.parametrize("more", [[], ["--all-servers"]], ids=["one server", "all servers"])
def test_a_lame_server_beside_one_that_forbids_never_permits(scan, serve, trap, more):
    """The good server loses the first query for each name, so that the lame one is asked for sure."""
    def forbids_later(query):
        asked[query.name] += 1
        return forbids(query) if asked[query.name] > 1 else []
    asked, lame = collections.Counter(), []
    for case, zone in BESIDE.items():
        first, second = zone.hosts.values()
        lame.append(serve(first, BAD[case], tcp=case != "tcp-closed"))
        serve(second, forbids_later)
    expected = {f"{name}{case}.net": "no_issuer" for case in BAD for name in ("", "www.")}
    check_rows(scan(expected, "--tries", 3, *more), expected)
    assert all(server.seen for server in lame if server)


def test_odd_replies(scan, serve, trap):
    servers = {case: serve(*ODD_ZONES[case].hosts.values(), script) for case, (script, _) in ODD.items()}
    serve(CHILD, forbids)
    for address in ALONE["refused"].hosts.values():
        serve(address, BAD["refused"])
    expected = {**{f"www.{case}.com": outcome for case, (_, outcome) in ODD.items()}, "good.net": "apex"}
    check_rows(scan(expected), expected)
    assert max(len(server.seen) for server in servers.values()) < 200  # The work for one name is bounded.


def test_name_servers_that_are_hard_to_find(scan, serve):
    serve(STALE, BAD["silent"])
    for address in (LAME_HOST, *ALONE["refused"].hosts.values()):
        serve(address, BAD["refused"])
    expected = {origin: outcome for origin, (_, outcome) in HOSTS.items()}
    for names in (expected, dict(reversed(expected.items()))):
        check_rows(scan(names), names)


# Where test_faults.CASES end otherwise at a name server. Its Extended DNS Errors count for nothing, the end of an
# alias is asked for afresh (here it is empty), and a reply that is neither an answer nor damaged gives `servfail`.
AT_A_NAME_SERVER = {
    **dict.fromkeys(["blocked", "filtered", "stale", "forged", "stale-nxdomain", "chain-backwards", "chain-unfinished",
                     "chain-out-of-zone", "loop", "dname-alone",
                     *(case for case in test_faults.CASES if case.startswith("empty-with-ede"))], "issuer_listed"),
    **dict.fromkeys(["refused", "refused-without-question", "notimp", "badvers", "badcookie", "expired-signature",
                     "answers-only-unchecked", "neither-ra-nor-aa", "other-owner-only", "other-type-only",
                     "chain-left-to-us-fails", "chain-left-to-us-loops", "formerr-always", "referral",
                     *test_faults.TCP_CASES], "servfail"),
    "referral-with-ra": "issuer_listed",  # The root's glue leads back here, where it is an absence without an SOA.
    "tcp-in-pieces": "servfail",  # as_authority() cannot set AA in its bytes.
}


@pytest.mark.parametrize("group", ["tcp", "formerr", "others"])
def test_the_replies_that_a_resolver_is_tested_with(scan, serve, group):
    """One server gives them all. Those that break its connection, or turn EDNS off for it, go apart."""
    def group_of(case):
        return "tcp" if case in test_faults.TCP_CASES else "formerr" if case.startswith("formerr") else "others"
    serve(REPLIES, test_faults.as_authority)
    expected = {f"{case}.grant.example": AT_A_NAME_SERVER.get(case, reason)
                for case, (_, reason) in test_faults.CASES.items() if group_of(case) == group}
    rows = scan(expected, "--issuer", "ca.example", "--cert-type", "smime")
    check_rows([{**row, "issuers": []} for row in rows], expected)


def test_a_reply_from_another_address_or_port_is_ignored(scan, net, serve):
    def forges_first(query):
        for forger in forgers:
            forger.sendto(query.reply(GRANT, flags=AA), (query.source, query.port))
        return forbids(query)
    with net.namespace.udp_socket() as first, net.namespace.udp_socket() as second:
        forgers = first, second
        first.bind((TRAP, 53))
        second.bind((FORGED, 54))
        serve(FORGED, forges_first)
        expected = {f"n{n}.forged.com": "no_issuer" for n in range(50)}
        check_rows(scan(expected), expected)


def test_a_server_with_bad_signatures_fails_a_name_only_if_all_have_them(scan):
    expected = {f"{name}{zone.origin}": ("apex", "secure") if len(zone.copies) == 1 else ("dnssec_bogus", "bogus")
                for zone in ZONES if zone.copies for name in ("", *(f"n{n}." for n in range(20)))}
    rows = scan(expected)
    check_rows(rows, expected, "dnssec")
    detail, = (row["detail"] for row in rows if row["input"] == "expired-at-both.com")
    assert all(words in detail for words in ("expired-at-both.com", KNOT, KNOT2, "signature expired")), detail
    assert not [row["detail"] for row in rows if "from 127.0.0.1" in (row["detail"] or "")]  # The forwarder.


def test_a_parents_server_with_bad_signatures_fails_no_child(scan):
    expected = {origin: ("apex", "secure" if origin.startswith("signed") else "insecure") for origin in CHILDREN}
    check_rows(scan(expected), expected, "dnssec")


def failing(net, name, kind, how, times):
    """Makes the first `times` queries of that name and kind fail, at any Knot. Returns a list of them."""
    def script(query):
        if (query.name, query.type) == (name, kind) and len(failed) < times:
            failed.append(query)
            return BAD[how](query)
    failed = []
    for front in net.fronts.values():
        front.script = script
    return failed


@pytest.mark.parametrize("zone, how", [("com", "silent"), ("com", "servfail"), ("signed.com", "refused"),
                                       ("com", "no-soa"), ("signed.com", "no-soa")])
def test_keys_that_fail_for_a_moment_fail_no_name(scan, net, zone, how):
    failed = failing(net, zone, DNSKEY, how, 1 if how == "no-soa" else 3 if zone == "com" else 5)
    expected = {f"n{n}.{domain}": ("apex", status) for n in range(20)
                for domain, status in (("signed.com", "secure"), ("moved.com", "insecure"))}
    check_rows(scan(expected), expected, "dnssec")
    assert failed


@pytest.mark.parametrize("how, reason", [("silent", "timeout"), ("refused", "servfail")])
def test_keys_that_cannot_be_fetched_are_not_bogus(scan, net, how, reason):
    failing(net, "signed.com", DNSKEY, how, 10 ** 9)
    row, = scan(["signed.com"])
    assert (row["reason"], row["dnssec"]) == (reason, "unknown") and "DNSKEY of signed.com" in row["detail"]


@pytest.mark.parametrize("kind", [None, A], ids=["its address", "the look-up of its address"])
def test_ipv6_serves_where_ipv4_fails(scan, net, kind):
    failing(net, "both.good.net", kind, "servfail", 10 ** 9)
    check_rows(scan(["two-families.com"]), {"two-families.com": "apex"})


def test_a_dead_zone_is_not_asked_for_each_of_its_names(scan, serve):
    servers = [serve(address, BAD[case]) for case in ("silent", "refused") for address in ALONE[case].hosts.values()]
    expected = {f"n{n}.{case}.org": LAME[case][1] for n in range(3000) for case in ("silent", "refused")}
    check_rows(scan(expected, "--concurrency", 50), expected)
    assert sum(len(server.seen) for server in servers) < len(expected) / 2


@pytest.mark.parametrize("how", ["silent", "servfail"])
def test_a_zone_that_answers_other_names_is_not_dead(scan, serve, how):
    serve(FORGED, lambda query: BAD[how](query) if query.name.startswith("bad") else forbids(query))
    expected = {**{f"bad{n}.forged.com": LAME[how][1] for n in range(30)},
                **{f"good{n}.forged.com": "no_issuer" for n in range(30)}}
    check_rows(scan(expected, "--concurrency", 10), expected)


def test_a_ttl_with_the_top_bit_is_zero(scan, serve):
    """RFC 2181 section 8. It must not make a permit last."""
    serve(FORGED, lambda query: query.reply(caa_record("issuemail", "ca.example", ttl=2 ** 31), flags=AA))
    assert scan(["forged.com"])[0]["ttl"] == 0


def test_priming_finds_the_roots_that_the_hints_lack(caascan, net, serve):
    """The hints name a dead server, a lame one, and a retired one that knows only who the root's servers are now."""
    def retired(query):
        if (query.name, query.type) != ("", NS):
            return BAD["refused"](query)
        return query.reply(ns("", "ns"), flags=AA, additional=[glue("ns", ROOT_SERVER)])
    serve(LAME_HOST, BAD["refused"])
    serve(FORGED, retired)
    hints = caascan.file("hints", "".join(f". NS n{n}.\nn{n}. A {address}\n"
                                          for n, address in enumerate([STALE, LAME_HOST, FORGED])))
    row = caascan.row(*net.options_for(caascan), "--root-hints", hints, "signed.com")
    assert (row["issuers"], row["dnssec"]) == (["apex"], "secure")


def test_the_hints_serve_when_priming_gives_no_address(scan, net):
    net.root.script = lambda query: query.reply(ns("", "other"), flags=AA) if query.type == NS else None
    check_rows(scan(["good.net"]), {"good.net": "apex"})
