"""Replies that broken servers send. None of them may pass for "no CAA"."""
import collections
import os

import pytest

from scripted import (AA, AD, CAA, CD, CNAME, DNAME, FORMERR, HANG_UP, NOTIMP, NS, NXDOMAIN, RA, RD, REFUSED,
                      SERVFAIL, TC, Raw, caa_record, record, soa_record, wire_name)
from servers import UNVALIDATED_CA, Unbound, iterative_options

QUICK = [*UNVALIDATED_CA, "--timeout", "30", "--tries", "2"]  # A test that waits for a timeout gives a shorter one.
GRANT = caa_record("issuemail", "ca.example")
BAN = caa_record("issuemail", ";")
DELEGATION = record(NS, wire_name("ns.example"))


def alias(target, owner=None):
    return record(CNAME, wire_name(target), owner)


def other_id(reply):
    return bytes([reply[0] ^ 1]) + reply[1:]


def over_tcp(replies):
    return lambda q: replies(q) if q.tcp else q.reply(GRANT, flags=RA | TC)


WITHOUT_SOA = {
    "nodata-without-soa": lambda q: q.reply(authority=[]),
    "nxdomain-without-soa": lambda q: q.reply(rcode=NXDOMAIN, authority=[]),
    "nxdomain-with-ns": lambda q: q.reply(rcode=NXDOMAIN, authority=[DELEGATION]),
    "soa-of-another-zone": lambda q: q.reply(authority=[soa_record("other.example")]),
    "soa-of-a-zone-below": lambda q: q.reply(authority=[soa_record(f"www.{q.name}")]),
    "chain-to-nxdomain-without-soa": lambda q: q.reply(alias("x"), rcode=NXDOMAIN),
    "chain-with-the-soa-of-its-start": lambda q: q.reply(alias("x"), rcode=NXDOMAIN, authority=[soa_record("example")]),
    "chain-left-to-us-without-soa": lambda q: q.reply(alias("nodata-without-soa.grant.example")),
}

# What the server does for one name, and the reason that follows. Its parent grants, so a failure
# that was taken for an absence would show as a permit.
CASES = {
    "silence": (lambda q: [], "timeout"),
    "servfail": (lambda q: q.reply(rcode=SERVFAIL), "servfail"),
    "refused": (lambda q: q.reply(rcode=REFUSED), "refused"),
    "refused-without-question": (lambda q: q.reply(rcode=REFUSED, question=b""), "refused"),
    "notimp": (lambda q: q.reply(rcode=NOTIMP), "bad_response"),
    "badvers": (lambda q: q.reply(rcode=16), "bad_response"),
    "badcookie": (lambda q: q.reply(rcode=23), "bad_response"),
    "blocked": (lambda q: q.reply(rcode=NXDOMAIN, ede=15), "refused"),
    "filtered": (lambda q: q.reply(ede=17), "refused"),
    "stale": (lambda q: q.reply(GRANT, ede=3), "bad_response"),
    "forged": (lambda q: q.reply(GRANT, ede=4), "bad_response"),
    "stale-nxdomain": (lambda q: q.reply(rcode=NXDOMAIN, ede=19), "bad_response"),
    **{f"empty-with-ede-{code}": (lambda q, code=code: q.reply(ede=code), "bad_response")
       for code in (3, 4, 6, 14, 18, 20, 22, 23, 24)},
    "proven-empty-with-ede": (lambda q: q.reply(flags=RA | AD, ede=22), "issuer_listed"),
    "records-with-ede": (lambda q: q.reply(BAN, ede=22), "no_issuer"),
    "harmless-ede": (lambda q: q.reply(ede=1), "issuer_listed"),
    "expired-signature": (lambda q: q.reply(rcode=SERVFAIL, ede=7), "dnssec_bogus"),
    "answers-only-unchecked": (lambda q: q.reply(GRANT) if q.flags & CD else q.reply(rcode=SERVFAIL), "dnssec_bogus"),
    "referral": (lambda q: q.reply(flags=0, authority=[DELEGATION]), "bad_response"),
    "referral-with-ra": (lambda q: q.reply(authority=[DELEGATION]), "bad_response"),
    "neither-ra-nor-aa": (lambda q: q.reply(flags=0), "bad_response"),
    "nodata-with-ns-and-soa": (lambda q: q.reply(authority=[DELEGATION, soa_record()]), "issuer_listed"),
    "nxdomain-without-question": (lambda q: q.reply(rcode=NXDOMAIN, question=b""), "bad_response"),
    "nxdomain-with-records": (lambda q: q.reply(BAN, rcode=NXDOMAIN), "bad_response"),
    "authoritative": (lambda q: q.reply(BAN, flags=AA), "no_issuer"),
    "other-owner-only": (lambda q: q.reply(caa_record("issuemail", ";", owner="x.example")), "bad_response"),
    "other-owner-too": (lambda q: q.reply(caa_record("issuemail", "ca.example", owner="x"), BAN), "no_issuer"),
    "other-type-only": (lambda q: q.reply(record(1, bytes(4))), "bad_response"),
    "dname-alone": (lambda q: q.reply(record(DNAME, wire_name("x"), "grant.example")), "bad_response"),
    "loop": (lambda q: q.reply(alias("x"), alias(q.name, "x")), "bad_response"),
    "chain-backwards": (lambda q: q.reply(caa_record("issuemail", ";", owner="Y"), alias("y", "x"), alias("X")),
                        "no_issuer"),
    "chain-unfinished": (lambda q: q.reply(alias("x"), flags=AA), "bad_response"),
    "chain-left-to-us": (lambda q: q.reply(alias("empty-value.grant.example")), "no_issuer"),
    "chain-left-to-us-fails": (lambda q: q.reply(alias("refused.grant.example")), "refused"),
    "chain-left-to-us-loops": (lambda q: q.reply(alias("chain-left-to-us-loops.grant.example")), "bad_response"),
    "chain-out-of-zone": (lambda q: q.reply(alias("x"), flags=AA, authority=[soa_record("example")]), "bad_response"),
    "chain-in-zone": (lambda q: q.reply(alias("x.example"), flags=AA, authority=[soa_record("example")]),
                      "issuer_listed"),
    "alias-beside-records": (lambda q: q.reply(alias("x"), GRANT), "bad_response"),
    "cut-short": (lambda q: q.reply(BAN)[:-13], "bad_response"),
    "tag-overruns": (lambda q: q.reply(record(CAA, b"\0\x20issuemail"), GRANT), "bad_response"),
    "empty-tag": (lambda q: q.reply(record(CAA, b"\0\0x")), "bad_response"),
    "empty-value": (lambda q: q.reply(caa_record("issuemail", "")), "no_issuer"),
    "odd-critical-tag": (lambda q: q.reply(caa_record(b"\0" * 255, "", 128), GRANT), "critical_tag"),
    "wrong-id-first": (lambda q: [other_id(q.reply(GRANT)), q.reply(BAN)], "no_issuer"),
    "wrong-name-first": (lambda q: [q.reply(GRANT, question=wire_name("x") + q.question[-4:]), q.reply(BAN)],
                         "no_issuer"),
    "wrong-class-first": (lambda q: [q.reply(GRANT, question=q.question[:-1] + b"\x09"), q.reply(BAN)], "no_issuer"),
    "junk-first": (lambda q: [b"", b"\xff" * 11, b"\xff" * 40, q.wire, q.reply(BAN)], "no_issuer"),
    "other-case": (lambda q: q.reply(BAN, question=q.question.upper()), "no_issuer"),
    "twice": (lambda q: [q.reply(BAN), q.reply(GRANT)], "no_issuer"),
    "formerr": (lambda q: q.reply(rcode=FORMERR) if q.opt else q.reply(BAN), "no_issuer"),
    "formerr-without-question": (lambda q: q.reply(rcode=FORMERR, question=b"") if q.opt else q.reply(BAN),
                                 "no_issuer"),
    "formerr-always": (lambda q: q.reply(rcode=FORMERR), "bad_response"),
    "oversized": (lambda q: q.reply(BAN) if q.tcp else q.reply(*[GRANT] * 300), "no_issuer"),
    "truncated": (over_tcp(lambda q: q.reply(BAN)), "no_issuer"),
    "tcp-in-pieces": (over_tcp(lambda q: [Raw([byte]) for byte in bytes([0, len(q.reply(BAN))]) + q.reply(BAN)]),
                      "no_issuer"),
    "tcp-truncated": (lambda q: q.reply(GRANT, flags=RA | TC), "bad_response"),
    "tcp-silent": (over_tcp(lambda q: []), "timeout"),
    "tcp-hangs-up": (over_tcp(lambda q: [HANG_UP]), "network"),
    "tcp-junk-and-hangs-up": (over_tcp(lambda q: [other_id(q.reply(GRANT)), HANG_UP]), "network"),
    "tcp-half-a-reply": (over_tcp(lambda q: [Raw(b"\0\x60" + q.reply(GRANT)[:20]), HANG_UP]), "network"),
}


def script(query):
    if query.name == "grant.example":
        return query.reply(GRANT)
    label, _, parent = query.name.partition(".")
    return (WITHOUT_SOA.get(label) or CASES[label][0])(query) if parent == "grant.example" else None


@pytest.mark.parametrize("case", CASES)
def test_reply(caascan, scripted, case):
    brief = ["--timeout", "0.5"] * (CASES[case][1] == "timeout")
    row = caascan.row(*scripted(script).options, *QUICK, *brief, f"a@{case}.grant.example")
    assert row["reason"] == CASES[case][1], row["detail"]
    if row["policy"] == "error":
        assert (row["decision"], row["valid_until"], row["records"]) == ("unknown", None, [])
        assert f"{case}.grant.example" in row["detail"]


def test_an_absence_needs_an_soa(caascan, scripted):
    options, lines = [*scripted(script).options, *QUICK], [f"a@{case}.grant.example" for case in WITHOUT_SOA]
    rows = caascan.rows("scan", *options, lines=lines)
    assert [row["reason"] for row in rows] == ["bad_response"] * len(lines)
    assert all("2 tries" in row["detail"] and "--allow-no-soa" in row["detail"] for row in rows)
    rows = caascan.rows("scan", *options, "--allow-no-soa", lines=lines)
    assert [row["reason"] for row in rows] == ["issuer_listed"] * len(lines)


def test_a_resolver_that_never_gives_an_soa_is_not_taken_for_down(caascan, scripted):
    server = scripted(lambda q: q.reply(BAN) if q.name == "ban.example" else q.reply(authority=[]))
    rows = caascan.rows("scan", *server.options, "--tries", 1, lines=["none.example", "ban.example"])
    assert [row["reason"] for row in rows] == ["bad_response", "no_issuer"]


def as_authority(query):
    """The same replies from a server of the root zone, where they do not say otherwise."""
    def claim(reply):
        is_message = type(reply) is bytes and len(reply) > 11 and reply[2] & 0x80 and reply[3] & RA
        return reply[:2] + bytes([reply[2] | AA >> 8, reply[3] & ~RA]) + reply[4:] if is_message else reply
    replies = query.reply(DELEGATION) if query.type == NS else script(query)
    return list(map(claim, replies if isinstance(replies, list) else [replies or query.reply()]))


def built_in_and_daemon_outcomes(caascan, root, cases):
    def outcomes(options):
        rows = caascan.rows("scan", *options, *QUICK, "--timeout", "1",
                            lines=[f"a@{case}.grant.example" for case in cases])
        return {case: "error" if row["policy"] == "error" else row["reason"] for case, row in zip(cases, rows)}

    with Unbound(caascan.folder, root, recursive=True) as unbound:
        return outcomes(iterative_options(caascan.folder, root)), outcomes(unbound.options)


# Cases that must not share a resolver. Some break a connection that others would use, and a cached DNAME
# redirects every name below its owner (RFC 6672 section 3.4), here to where nothing forbids.
TCP_CASES = [case for case in CASES if case.startswith("tcp-") and case != "tcp-in-pieces"]
UDP_CASES = [case for case in CASES if not case.startswith(("tcp-", "dname-"))]

# Where the built-in resolver is the more careful: it takes no doubtful reply for a grant, and waits out a stray one.
UNLIKE_UNBOUND = {
    "alias-beside-records": "error", "answers-only-unchecked": "error",
    "oversized": "no_issuer", "wrong-class-first": "no_issuer", "wrong-name-first": "no_issuer",
    "junk-first": "no_issuer",
}


@pytest.mark.parametrize("cases, failing", [
    (UDP_CASES, ["silence", "servfail", "refused", "notimp", "referral", "cut-short"]),
    (TCP_CASES, TCP_CASES),
    (["dname-alone"], []),
], ids=["udp", "tcp", "dname"])
def test_the_built_in_resolver_makes_of_each_reply_what_unbound_does(caascan, scripted, cases, failing):
    ours, daemons = built_in_and_daemon_outcomes(caascan, scripted(as_authority), cases)
    assert ours == {case: UNLIKE_UNBOUND.get(case, daemons[case]) for case in cases}
    assert [ours[case] for case in failing] == ["error"] * len(failing)


def test_a_chain_to_a_failure_still_fails_once_only_its_alias_is_cached(caascan, scripted):
    """The last try comes after the 5 s for which Unbound remembers a SERVFAIL."""
    cases = ["chain-left-to-us-fails", "chain-left-to-us-loops"]
    both = built_in_and_daemon_outcomes(caascan, scripted(as_authority), cases)
    assert both == (dict.fromkeys(cases, "error"),) * 2


def test_no_fault_spoils_another_query(caascan, scripted):
    """In c-ares as it comes, some of these close the socket, or turn EDNS off for all."""
    server = scripted(script, delay=lambda query: 0.2 * query.name.endswith(".plain"))
    lines = [line for n, case in enumerate(CASES) for line in (f"{case}.grant.example", f"n{n}.plain")]
    rows = caascan.rows("scan", *server.options, *QUICK, "--timeout", "2", lines=lines)
    assert [row["reason"] for row in rows] == [each for _, reason in CASES.values() for each in (reason, "no_records")]
    plain = [query for query in server.seen if query.name.endswith(".plain")]
    assert len(plain) == len(CASES) and all(query.opt and not query.tcp for query in plain)


def test_a_failure_above_the_name_ends_the_climb(caascan, scripted):
    row = caascan.row(*scripted(script).options, *QUICK, "www.servfail.grant.example")
    assert (row["reason"], row["rcode"], row["owner"]) == ("servfail", "NOERROR", None)
    assert "of servfail.grant.example" in row["detail"]


def test_a_closed_tcp_port_is_a_network_error(caascan, scripted):
    row = caascan.row(*scripted(script, tcp=False).options, *QUICK, "truncated.grant.example")
    assert row["reason"] == "network" and "refused" in row["detail"]


def test_a_server_that_takes_one_query_a_connection_costs_no_tries(caascan, scripted):
    server = scripted(lambda q: over_tcp(lambda q: [q.reply(BAN), HANG_UP])(q) if q.name else None)
    rows = caascan.rows("scan", *server.options, "--tries", "1", lines=[f"n{n}.example" for n in range(100)])
    assert [row["reason"] for row in rows] == ["no_issuer"] * 100


def test_the_form_of_a_query(caascan, scripted):
    server = scripted()
    caascan.rows("scan", *server.options, lines=[f"n{n}.example" for n in range(2000)])
    queries = server.asked()
    assert {(query.flags, query.type) for query in queries} == {(RD | AD, CAA)}
    assert {query.opt for query in queries} == {b"\0\0\x29" + (1232).to_bytes(2, "big") + bytes(6)}
    assert len({query.port for query in queries}) >= 4
    assert len({(b.id - a.id) % 65536 for a, b in zip(queries, queries[1:])}) > 1500


@pytest.mark.parametrize("tries", [1, 3])
def test_tries_are_counted_for_each_name(caascan, scripted, tries):
    server = scripted(script)
    caascan.rows("scan", *server.options, *QUICK, "--timeout", 1, "--tries", tries,
                 lines=[f"{case}.grant.example" for case in ("silence", "servfail", "expired-signature")] * 5)
    asked = collections.Counter((query.name.partition(".")[0], bool(query.flags & CD)) for query in server.asked())
    assert asked == {("silence", False): tries, ("servfail", False): tries, ("servfail", True): 1,
                     ("expired-signature", False): tries}


def test_a_servfail_from_a_cache_of_packets_is_not_bogus(caascan, scripted):
    server = scripted(lambda q: q.reply(BAN) if not q.is_probe and q.wire[2:] != server.asked()[0].wire[2:]
                      else None if q.is_probe else q.reply(rcode=SERVFAIL))
    assert caascan.row(*server.options, *QUICK, "a.example")["reason"] == "no_issuer"
    assert server.asked()[-1].opt[-6:] == b"\0\4\0\3\0\0" and not server.asked()[-1].flags & CD


def test_no_cd_query_never_disables_validation(caascan, scripted):
    server = scripted(script)
    row = caascan.row(*server.options, *QUICK, "--no-cd-query", "answers-only-unchecked.grant.example")
    assert row["reason"] == "servfail" and not any(query.flags & CD for query in server.seen)


def test_quick_answers_do_not_shorten_the_timeout(caascan, scripted):
    """c-ares 1.32 and later would come down to 250 ms."""
    server = scripted(script, delay=lambda query: 1.0 * (query.name == "example"))
    row = caascan.row(*server.options, "--timeout", "20", "--tries", "1", "a.b.c.d.e.f.example")
    assert row["reason"] == "no_records" and len(server.asked("example")) == 1


def test_resolver_options_in_the_environment_change_nothing(caascan, scripted):
    """c-ares reads them, and newer versions let use-vc override their caller."""
    server = scripted(script)
    environment = {**os.environ, "RES_OPTIONS": "use-vc rotate ndots:5 attempts:5", "LOCALDOMAIN": "x.example"}
    row, = caascan.rows("scan", *server.options, lines=["grant.example"], env=environment)
    assert row["issuers"] == ["ca.example"] and [query.tcp for query in server.asked()] == [False]


def test_ad_counts_only_from_a_resolver_that_validates(caascan, scripted):
    def claims(query):
        return query.reply(BAN, flags=RA | AD) if query.name else None
    assert caascan.row(*scripted(claims).options, "a.example")["dnssec"] == "unknown"
    assert caascan.row(*scripted(claims, validates=True).options, "a.example")["dnssec"] == "secure"


def test_one_unsigned_step_makes_the_climb_insecure(caascan, scripted):
    server = scripted(lambda q: q.reply() if q.name == "b.example" else None, validates=True)
    assert caascan.row(*server.options, "a.b.example")["dnssec"] == "insecure"
