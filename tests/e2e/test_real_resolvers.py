"""Unbound, BIND and dnsmasq at their default settings, in front of live, dead and lame zones."""
import contextlib
import csv
import json
import subprocess
import time

import pytest

import daemons
from internet import domains, wrong_rows
from scripted import AA, CAA, NS, SERVFAIL, caa_record, record, soa_record, wire_name
from servers import UNVALIDATED_CA, program, wait_until

pytestmark = pytest.mark.usefixtures("namespace")  # Real resolvers ask name servers on port 53.

BOTH = pytest.mark.parametrize("daemon", [daemons.unbound, daemons.bind])


@pytest.fixture
def running():
    """Stops a server at the end of the test."""
    with contextlib.ExitStack() as stack:
        yield stack.enter_context


def scan(caascan, resolver, names, *options):
    """Checks that only dead and lame names fail, and that the resolver is kept. Returns its figures."""
    rows = caascan.rows("scan", *resolver.options, "--summary", "s.json", *options, lines=names)
    figures, = json.loads((caascan.folder / "s.json").read_text())["resolvers"]
    assert not wrong_rows(rows, names) and figures["times_set_aside"] == 0
    return figures


def mixed(count, every):
    return [name.replace("live", ("dead", "lame")[n // every % 2]) if n % every == 1 else name
            for n, name in enumerate(domains(count))]


def own_zone(scripted, namespace, script):
    """Serves own.com, and returns its delegation."""
    def serve(query):
        return script(query) if query.type == CAA else query.reply(flags=AA, authority=[soa_record("own.com")])
    scripted(serve, namespace=namespace, host="127.0.0.6", port=53)
    return ["own.com. NS ns.own.com.", "ns.own.com. A 127.0.0.6"]


@BOTH
def test_only_dead_and_lame_names_fail(caascan, internet, running, daemon):
    names = mixed(3000, 20)
    scan(caascan, running(daemon(internet(names, delay_ms=50))), names, "--timeout", 1)


def test_the_example_unbound_takes_more_dead_names_than_the_default_wait_limit(caascan, internet, running):
    names = mixed(6000, 2)
    scan(caascan, running(daemons.unbound(internet(names), daemons.EXAMPLE_UNBOUND)), names, "--timeout", 1)


def test_a_warm_unbound_is_not_overrun(caascan, internet, running):
    names = domains(5000)
    unbound = running(daemons.unbound(internet(names), "server:\nmsg-cache-size: 32m\nrrset-cache-size: 32m"))
    scan(caascan, unbound, names)
    assert scan(caascan, unbound, names)["retries"] < len(names) / 5


@BOTH
def test_a_list_that_starts_with_a_lame_tld(caascan, internet, running, daemon):
    net = internet(domains(200), root_lines=["lame. NS ns.lame.", "ns.lame. A 127.0.0.3"])
    scan(caascan, running(daemon(net)), [f"lame{n}.lame" for n in range(1000)] + domains(200), "--tries", 2)


@BOTH
def test_a_zone_that_dies_is_no_outage(caascan, namespace, internet, scripted, running, daemon):
    def script(query):
        return query.reply(flags=AA, rcode=SERVFAIL) if query.name.startswith("dead") else \
            query.reply(flags=AA, authority=[soa_record("own.com")])
    net = internet(domains(200), own_zone(scripted, namespace, script))
    names = [f"{stem}{n}x.own.com" for stem in ("live", "dead") for n in range(500)]
    resolver = running(daemon(net))
    scan(caascan, resolver, names[:500], "--tries", 2)  # Unbound may hold the zone's failures against any name in it.
    scan(caascan, resolver, names[500:] + domains(200), "--tries", 2)


@BOTH
def test_a_lost_upstream_stops_the_job_for_a_resume(caascan, internet, daemon):
    """Neither a name that is answered locally nor the cached root hides it."""
    names = domains(1000)
    net = internet(names)
    source = caascan.file("list", "".join(f"root@localhost\n{name}\n" for name in names))
    with daemon(net) as resolver:
        command = ["scan", *resolver.options, "--timeout", 1, "--outage-wait", 0.3, "-o", "rows.csv", source]
        job = caascan.start(*command, "--rate", 200, stderr=subprocess.PIPE, text=True)
        wait_until((caascan.folder / "rows.csv.checkpoint").exists, "a checkpoint")
        with net.silent():
            messages = job.communicate(timeout=200)[1]
    assert job.returncode == 1 and "names in com, net and org" in messages and "--resume" in messages
    with daemon(net):
        caascan.run(*command, "--resume")
    rows = list(csv.DictReader((caascan.folder / "rows.csv").read_text().splitlines()))
    assert not wrong_rows(rows[1::2], names)


@pytest.mark.parametrize("tries", [1, 4])
def test_a_servfail_that_bind_repeats_from_its_cache_is_not_bogus(caascan, namespace, internet, scripted, running,
                                                                  tries):
    asked = []

    def script(query):
        asked.append(query)
        return query.reply(flags=AA, rcode=SERVFAIL) if len(asked) == 1 else \
            query.reply(caa_record("issuemail", ";"), flags=AA)
    bind = running(daemons.bind(internet([], own_zone(scripted, namespace, script))))
    assert caascan.row(*bind.options, "--tries", tries, "own.com")["reason"] == "no_issuer" and len(asked) > 1


@pytest.mark.parametrize("failure", [dict(rcode=SERVFAIL), dict(authority=[])], ids=["servfail", "empty"])
def test_the_last_try_outlasts_unbounds_memory_of_a_failure(caascan, namespace, internet, scripted, running, failure):
    asked = []

    def script(query):
        asked.append(time.monotonic())
        return query.reply(flags=0, **failure) if asked[-1] - asked[0] < 1 else \
            query.reply(caa_record("issuemail", ";"), flags=AA)
    unbound = running(daemons.unbound(internet([], own_zone(scripted, namespace, script))))
    assert caascan.row(*unbound.options, "own.com")["reason"] == "no_issuer"


def test_a_lame_server_behind_unbound_is_no_absence(caascan, namespace, internet, scripted, running):
    """Unbound 1.17 passes the reply on and 1.26 fails it. A release between them may do either."""
    passed_on, failed = [("NOERROR", "bad_response"), ("NOERROR", "no_records")], [("SERVFAIL", "servfail")] * 2
    minor = int(subprocess.check_output([program("unbound"), "-V"], text=True).split()[1].split(".")[1])
    expected = [passed_on] if minor <= 17 else [failed] if minor >= 26 else [passed_on, failed]

    def refers_to_itself(query):
        return query.reply(flags=0, authority=[record(NS, wire_name("ns.own.com"), "own.com")])
    net = internet([], own_zone(scripted, namespace, refers_to_itself))
    options = running(daemons.unbound(net)).options
    rows = [caascan.row(*options, *more, "--tries", 1, "own.com") for more in ([], ["--allow-no-soa"])]
    assert [(row["rcode"], row["reason"]) for row in rows] in expected


@BOTH
def test_the_zones_built_into_a_resolver_have_an_soa(caascan, internet, running, daemon):
    lines = ["root@localhost", "a.test", "a.invalid", "10.0.0.1", "127.0.0.1", "::1"]
    rows = caascan.rows("scan", *running(daemon(internet([]))).options, lines=lines)
    assert [row["reason"] for row in rows] == ["no_records"] * len(lines)


def test_dnsmasq_that_drops_ad_from_its_cache_is_kept(caascan, internet, running):
    net = internet(["lame.com"])
    dnsmasq = running(daemons.dnsmasq(net, running(daemons.unbound(net)), "proxy-dnssec"))
    scan(caascan, dnsmasq, ["nx.example", "lame.com"], "--tries", 2)


def test_an_alias_that_dnsmasq_leaves_unfinished_is_followed(caascan, internet, running):
    net = internet(["shop7.com"])
    dnsmasq = running(daemons.dnsmasq(net, running(daemons.unbound(net)), "cname=alias.example,shop7.com"))
    row = caascan.row(*dnsmasq.options, *UNVALIDATED_CA, "a@alias.example")
    assert (row["decision"], row["owner"], row["alias"]) == ("deny", "alias.example", "shop7.com")


@pytest.mark.parametrize("hook, verdict", [("input", "reject"), ("output", "drop")], ids=["ICMP", "EPERM"])
def test_a_rejected_datagram_costs_what_a_lost_one_does(caascan, namespace, synthetic, hook, verdict):
    rule = f"""table ip t {{ chain c {{ type filter hook {hook} priority 0;
                             udp dport 5400 numgen inc mod 100 == 50 counter {verdict}; }}; }}"""
    if subprocess.run([*namespace.enter, program("nft"), "-f", "-"], input=rule.encode()).returncode:
        pytest.skip("this kernel has no nftables")
    names = domains(5000)
    figures = scan(caascan, synthetic(namespace.enter, port=5400, delay_ms=50), names)
    rules = subprocess.check_output([*namespace.enter, program("nft"), "list", "ruleset"], text=True)
    assert "packets 0 " not in rules and figures["retries"] < len(names) / 10
