"""The built-in resolver at careless servers and delegations. The expected rows follow from how each tree was built.
SEEDS says how many random trees are tried."""
import os
import random
import socket

import pytest

from careless import BEHAVIOURS, REGISTRY, CarelessTree, glue_record, issuemail
from delegations import check_rows
from scripted import A, AA, CAA, CNAME, NOTIMP, NS, NXDOMAIN, TC, caa_record, soa_record, wire_name
from servers import caa_rdata
from signed_trees import ROOT_SERVER, resigned
from signed_zones import Key, Reply, RRset
from test_ancestors import rows_of, start
from test_strict import strict, world  # noqa: F401

SEEDS = range(int(os.environ.get("SEEDS", 2)))
QUICK = ["--timeout", 1, "--tries", 2]
CA = ["--issuer", "ca.example", "--cert-type", "smime"]
GOOD = "127.0.2.1"


@pytest.fixture
def tree(caascan, scripted):
    return CarelessTree(caascan, scripted)


def add_shop(tree, name, addresses=(GOOD,), keys=()):
    """Its apex grants to its own name."""
    zone = tree.add(name, addresses, keys)
    tree.put_caa(name)
    return zone


def outcome_at(behaviours, zone, name):
    """A reply without AA, or an absence without the SOA, counts only if no server does better or fails."""
    if behaviours & {"honest", "overcounts"} or ("no-soa" in behaviours and name == zone.name):
        return zone.name
    if behaviours - {"no-aa", "no-soa", "parked"}:
        return "error"
    return zone.name if behaviours != {"parked"} else "error" if zone.keys else "no_records"


@pytest.mark.parametrize("more", [[], ["--all-servers"]], ids=["one server", "all servers"])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_last_resort_reply_counts_only_if_no_server_has_failed(tree, seed, more):
    chance, expected = random.Random(seed), {}
    address_of = {behaviour: f"127.0.3.{n}" for n, behaviour in enumerate(BEHAVIOURS, 1)}
    tree.behaviours = {address: BEHAVIOURS[behaviour] for behaviour, address in address_of.items()}
    for n in range(60):
        behaviours = chance.choices(list(BEHAVIOURS), [1, 1, 3, 2, 3, 1, 1, 1, 1], k=chance.randint(1, 3))
        is_signed = chance.random() < 0.4 and not {"no-soa", "parked"} <= {*behaviours}
        zone = add_shop(tree, f"{'-'.join(behaviours)}{n}.tld", [*{address_of[each]: 0 for each in behaviours}],
                        [Key()] * is_signed)
        tree.hosts[zone.name] = [(f"ns{i}.{zone.name}", address) for i, address in enumerate(zone.addresses)]
        expected |= {name: outcome_at({*behaviours}, zone, name) for name in (zone.name, f"www.{zone.name}")}
    rows = tree.scan(expected, *QUICK, *more)
    check_rows([{**row, "reason": "error"} if row["policy"] == "error" else row for row in rows], expected)
    assert not any("too much work" in (row["detail"] or "") for row in rows)


@pytest.mark.parametrize("seed", SEEDS)
def test_under_all_servers_the_worst_decision_counts_and_shows_its_records(tree, seed):
    """Each server has its own version of www and of the apex. A name without records leads to those of the apex."""
    decisions = {"ca.example": "permit", "ca.example; accounturi=u:1": "conditional", "lame": "unknown",
                 "other.example": "deny"}
    chance, versions, expected = random.Random(seed), {}, {}
    addresses = [f"127.0.3.{n}" for n in range(1, 4)]
    targets = tree.add("targets.tld", [GOOD])
    target_of = {value: f"t{n}.targets.tld" for n, value in enumerate(decisions)} | {"lame": "lame.tld"}
    for value, target in target_of.items():
        if value != "lame":
            targets.add(target, CAA, caa_rdata("issuemail", value))
    tree.add("lame.tld", ["127.0.3.9"])
    tree.behaviours["127.0.3.9"] = BEHAVIOURS["recursive"]

    def behaviour(address):
        def reply(query, honest):
            value, is_alias = versions[address, query.name]
            if is_alias and value:
                return Reply((RRset(query.name, CNAME, (wire_name(target_of[value]),)),))
            return issuemail(query.name, value) if value else honest
        return reply
    tree.behaviours |= {address: behaviour(address) for address in addresses}
    for n in range(60):
        zone = tree.add(f"d{n}.tld", addresses)
        tree.hosts[zone.name] = [(f"ns{i}.{zone.name}", address) for i, address in enumerate(addresses)]
        reached, is_reached = [], True
        for name in (f"www.{zone.name}", zone.name):
            values = chance.choices([None, *decisions], [5, 8, 2, 1, 2], k=len(addresses))
            versions |= {(address, name): (value, value == "lame" or chance.random() < 0.3)
                         for address, value in zip(addresses, values)}
            reached += [(value, name) for value in values if value and is_reached]
            is_reached = None in values
        expected[f"www.{zone.name}"] = max(reached, key=lambda end: list(decisions).index(end[0]), default=(None, None))
    for row in tree.scan(expected, "--all-servers", *CA):
        value, owner = expected[row["input"]]
        shown = ([], None) if value in (None, "lame") else ([value], owner)
        assert (row["decision"], [record["value"] for record in row["records"]], row["owner"]) == \
            (decisions.get(value, "permit"), *shown), row


def test_all_servers_asks_each_address_of_a_host(tree):
    addresses = [f"127.0.3.{n}" for n in range(1, 4)]
    tree.behaviours = {address: lambda query, reply, n=n: issuemail(
        query.name, "other.example" if query.name.startswith(f"d{n}") else "ca.example")
        for n, address in enumerate(addresses)}
    expected = {tree.add(f"d{n}-{i}.tld", addresses).name: "other.example" for n in range(3) for i in range(3)}
    check_rows(tree.scan(expected, "--all-servers", *CA), expected)


@pytest.mark.parametrize("how", ["answers", "refers elsewhere"])
@pytest.mark.parametrize("odd", ["127.0.3.1", "127.0.3.2"])
def test_all_servers_goes_on_after_a_referral_even_if_that_is_cached(caascan, tree, odd, how):
    zone = tree.add("shop.tld", ["127.0.3.1", "127.0.3.2"])
    tree.hosts[zone.name] = [(f"ns{i}.shop.tld", address) for i, address in enumerate(zone.addresses)]
    tree.add("sub.shop.tld", [GOOD])
    referral = Reply((), (RRset("sub.shop.tld", NS, (wire_name("old.shop.tld"),)),),
                     (glue_record("old.shop.tld", "127.0.3.3"),), flags=0)
    tree.behaviours = {GOOD: lambda query, reply: issuemail(query.name, "ca.example"),
                       "127.0.3.3": lambda query, reply: issuemail(query.name, "other.example")}
    tree.behaviours[odd] = tree.behaviours["127.0.3.3"] if how == "answers" else lambda query, reply: referral
    scan = start(caascan, ["scan", *tree.options(), "--all-servers", *CA, "-q", "-f", "jsonl"])
    assert [rows_of(scan, [f"{label}.sub.shop.tld"])[0]["decision"] for label in "ab"] == ["deny"] * 2


def test_a_parked_server_does_not_count_while_a_host_cannot_be_found(tree):
    """The parked server is at the host's stale glue, or at so many addresses that no other would be asked."""
    parked = [f"127.0.3.{n}" for n in range(1, 17)]
    tree.behaviours = dict.fromkeys(parked, BEHAVIOURS["parked"]) | {"127.0.4.1": BEHAVIOURS["recursive"]}
    tree.add("firm.tld", ["127.0.4.1"])
    many = [("a.many.tld", address) for address in parked]
    tree.hosts = {"stale.tld": [("dns.firm.tld", parked[0])], "many.tld": [*many, ("dns.firm.tld", None)],
                  "late.tld": [*(("a.late.tld", address) for address in parked), ("dns.ok.tld", None)]}
    tree.add("ok.tld", [GOOD]).add("dns.ok.tld", A, socket.inet_aton(GOOD))
    for name in tree.hosts:
        add_shop(tree, name)
    expected = {"stale.tld": "servfail", "many.tld": "servfail", "late.tld": "late.tld"}
    check_rows(tree.scan(expected), expected)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_name_server_is_found_by_any_right_address_whatever_else_is_in_the_list(tree, seed):
    """Each zone's only server is named in the zone before it. Its address is right in one place alone: the zone's own
    referral, the zone that holds the host, or the referral to that zone."""
    chance, stale = random.Random(seed), "127.0.3.9"
    tree.behaviours[stale] = BEHAVIOURS["recursive"]
    expected = {}
    for chain in range(6):
        holder = add_shop(tree, f"c{chain}.tld")
        tree.hosts[holder.name] = [(holder.host, GOOD)]
        for link in range(3):
            address = f"127.0.4.{3 * chain + link + 1}"
            zone, host = add_shop(tree, f"c{chain}-{link}.tld", [address]), f"dns.{holder.name}"
            right = chance.choice(["glue", "zone", "zone", "parent"])
            tree.hosts[zone.name] = [(host, address if right == "glue" else chance.choice([stale, None]))]
            if right == "zone" or chance.random() < 0.5:
                holder.add(host, A, socket.inet_aton(address if right == "zone" else stale))
            if right == "parent":
                tree.hosts[holder.name].append((host, address))
                tree.behaviours[address] = only_for(zone)
            expected[zone.name], holder = zone.name, zone
    for names in [*([name] for name in chance.sample(list(expected), 5)), chance.sample(list(expected), len(expected))]:
        check_rows(tree.scan(names), {name: name for name in names})


def only_for(zone):
    """Lame for other zones, in a way that is not asked again."""
    return lambda query, reply: reply if query.name.endswith(zone.name) else BEHAVIOURS["recursive"](query, reply)


@pytest.mark.parametrize("working", [4, 12])
def test_only_a_late_address_of_a_host_works(tree, working):
    addresses = [f"127.0.3.{n}" for n in range(1, working + 1)]
    tree.behaviours = dict.fromkeys(addresses[:-1], BEHAVIOURS["recursive"])
    add_shop(tree, "glue.tld", addresses)
    add_shop(tree, "glueless.tld", addresses)
    tree.add("firm.tld", [GOOD]).add("dns.firm.tld", A, *map(socket.inet_aton, addresses))
    tree.hosts["glueless.tld"] = [("dns.firm.tld", None)]
    check_rows(tree.scan(["glue.tld", "glueless.tld"]), {name: name for name in ("glue.tld", "glueless.tld")})


def test_the_root_and_a_registry_see_only_the_next_label(tree):
    """RFC 9156. co.tld is an empty non-terminal, and the root proves that corp does not exist."""
    for name in ("acme.tld", "shop.co.tld", "mail.tld"):
        add_shop(tree, name)
    tree.zones["acme.tld"].add("alias.acme.tld", CNAME, wire_name("secret.mail.tld"))
    expected = {"merger.internal.acme.tld": "acme.tld", "a.b.shop.co.tld": "shop.co.tld", "alias.acme.tld": "acme.tld",
                "merger.internal.corp": "no_records"}
    check_rows(tree.scan(expected), expected)
    assert set(tree.shown_to(ROOT_SERVER)) == {"", "tld", "corp"}
    assert set(tree.shown_to(REGISTRY)) == {"tld", "acme.tld", "co.tld", "shop.co.tld", "mail.tld"}


def test_a_registered_domain_costs_one_query_at_its_registry(tree):
    expected = {name: name for n in range(40) for name in (f"d{n}.tld", f"d{n}.co.tld")}
    for name in expected:
        add_shop(tree, name)
    check_rows(tree.scan(expected, "--timeout", 60), expected)
    asked = {(query.name, query.type) for query in tree.servers[REGISTRY].seen if query.name != "tld"}
    assert asked == {("co.tld", A), *((name, CAA) for name in expected)}


@pytest.mark.parametrize("denial", ["nsec", "opt-out"])
@pytest.mark.parametrize("how", ["nxdomain", "parked", "fails"])
def test_a_registry_that_fails_at_an_empty_non_terminal_hides_no_zone(caascan, scripted, denial, how):
    tree = CarelessTree(caascan, scripted, denial)
    spoil = BEHAVIOURS.get(how, lambda query, reply: reply._replace(rcode=NXDOMAIN))
    tree.behaviours[REGISTRY] = lambda query, reply: spoil(query, reply) if query.name == "co.tld" else reply
    add_shop(tree, "shop.co.tld")
    check_rows(tree.scan(["www.shop.co.tld"], *QUICK), {"www.shop.co.tld": "shop.co.tld"})
    assert "www.shop.co.tld" not in tree.shown_to(REGISTRY)


def test_a_reverse_name_is_not_minimised(tree):
    tree.scan(["192.0.2.1"])
    assert {query.type for query in tree.servers[ROOT_SERVER].seen if query.name} == {CAA}


@pytest.mark.parametrize("first", [[], ["live"]], ids=["none has answered", "one has answered"])
def test_dead_names_at_a_load_balancer_that_refuses_its_soa_fail_no_live_one(caascan, tree, first):
    zone = tree.add("gslb.tld", ["127.0.3.1", "127.0.3.2"])
    tree.behaviours = dict.fromkeys(zone.addresses, lambda query, reply: issuemail(query.name, "live")
                                    if query.name.startswith("live") else BEHAVIOURS["recursive"](query, reply))
    scan = start(caascan, ["scan", *tree.options(), "-q", "-f", "jsonl"])
    for label in [*first, *(f"dead{n}" for n in range(40 if first else 6))]:
        rows_of(scan, [f"{label}.gslb.tld"])
    assert [row["issuers"] for row in rows_of(scan, [f"live{n}.gslb.tld" for n in range(50)])] == [["live"]] * 50


def test_a_run_of_live_names_is_found_behind_many_dead_ones(tree):
    zone = tree.add("gslb.tld", ["127.0.3.1"])
    tree.behaviours["127.0.3.1"] = lambda query, reply: issuemail(query.name, "live") \
        if query.name.startswith("live") else BEHAVIOURS["refuses"](query, reply)
    expected = {f"dead{n}.{zone.name}": "servfail" for n in range(150)}
    expected |= {f"live{n}.{zone.name}": "live" for n in range(30)}
    check_rows(tree.scan(expected, *QUICK), expected)


def test_each_label_of_a_name_does_not_get_200_packets_anew(tree):
    """Each name on the climb is an alias that leads through 15 more."""
    def aliases(query, reply):
        hops = query.name.count("-")
        return reply if hops == 15 else Reply((RRset(query.name, CNAME, (wire_name("x-" + query.name),)),))
    tree.add("deep.tld", [GOOD])
    tree.behaviours[GOOD] = aliases
    short, long = tree.scan(["a." * 3 + "deep.tld", "b." * 80 + "deep.tld"])
    assert short["reason"] == "no_records" and "too much work" in long["detail"]
    assert sum("b." in name for name in tree.shown_to(GOOD)) <= 250


def test_a_signature_that_has_just_expired_counts_but_is_not_cached(tree):
    zone = add_shop(tree, "shop.tld", keys=[Key()])
    tree.behaviours[GOOD] = lambda query, reply: reply._replace(answer=tuple(resigned(zone, reply.answer, 1.0001)))
    check_rows(tree.scan(["shop.tld"]), {"shop.tld": ("shop.tld", "secure", 0)}, "dnssec", "ttl")


def test_a_maze_of_name_servers_costs_about_200_packets(tree):
    letters, lame = "abcdefghijklmnop", [f"127.0.3.{n}" for n in range(1, 17)]

    def maze(query, reply):
        cut = ".".join(query.name.split(".")[-2:])
        if not cut.startswith("x"):
            return reply
        is_last = cut.index(".") == 3
        hosts = [f"{letter}.{cut}" if is_last else f"ns.{cut[:-4]}{letter}.tld" for letter in letters]
        glue = tuple(map(glue_record, hosts, lame * is_last))
        return Reply((), (RRset(cut, NS, tuple(map(wire_name, hosts))),), glue, flags=0)
    tree.behaviours = {REGISTRY: maze, **dict.fromkeys(lame, BEHAVIOURS["recursive"])}
    row, = tree.scan(["x.tld"])
    assert row["reason"] == "servfail" and "too much work" in row["detail"]
    assert sum(len(server.seen) for server in tree.servers.values()) <= 220


def test_under_strict_each_query_has_a_port_of_its_own(caascan, scripted, strict, world):  # noqa: F811
    """A socket stays open until its reply has come, so no port of these is given out twice."""
    server = scripted(lambda query: query.reply(caa_record("issue", ";"), flags=AA), host="127.0.0.9", port=53,
                      namespace=world.namespace, delay=lambda query: 0.3)
    caascan.rows("scan", *strict, *world.options, lines=[f"n{n}.moving.com" for n in range(8)])
    assert len({query.port for query in server.seen if query.type == CAA}) >= 8


@pytest.mark.parametrize("inner, words", [("10.0.0.1", "no public address"), ("127.0.3.1", "exclusion list")])
def test_nat64_glue_is_checked_as_its_ipv4_address(caascan, tree, inner, words):
    add_shop(tree, "shop.tld")
    tree.hosts["shop.tld"] = [("ns.shop.tld", f"64:ff9b::{inner}")]
    row, = tree.scan(["shop.tld"], "--exclude", caascan.file("opt-out", "127.0.3.0/24"))
    assert row["policy"] == "error" and words in row["detail"]


@pytest.mark.parametrize("glue, cause", [("192.0.2.1", "Network is unreachable"), ("127.0.0.1", "has answered")])
def test_a_machine_without_ipv4_stops_with_the_cause(caascan, namespace, scripted, glue, cause):
    def root(query):
        if not query.name:
            return Reply((RRset("", NS, (wire_name("ns"),)),)).to(query)
        return Reply((), (RRset("tld", NS, (wire_name("ns.tld"),)),), (glue_record("ns.tld", glue),), flags=0).to(query)
    port = scripted(root, host="::1", namespace=namespace).port
    scripted(lambda query: [], port=port, namespace=namespace)
    hints = caascan.file("hints", ". NS ns.\nns. AAAA ::1\n" + "ns. A 127.0.0.1\n" * glue.startswith("127"))
    done = caascan.run("scan", "--root-hints", hints, "--trust-anchor", "none", "--server-port", port, *QUICK,
                       "-f", "jsonl", stdin="shop.tld\n", status=1)
    assert "cannot reach IPv4" in done.stderr and cause in done.stderr and not done.stdout


def test_a_name_that_was_truncated_is_asked_over_udp_again_when_tcp_is_closed(tree):
    def truncates_once(query, reply):
        return reply if len(server.asked(query.name)) > 1 else Reply(flags=AA | TC)
    add_shop(tree, "shop.tld")
    tree.behaviours[GOOD] = truncates_once
    server = tree.serve(GOOD, tcp=False)
    check_rows(tree.scan(["shop.tld"]), {"shop.tld": "shop.tld"})


def test_an_error_row_has_the_rcode_that_the_servers_gave(tree):
    scripts = {"REFUSED": BEHAVIOURS["refuses"], "SERVFAIL": BEHAVIOURS["fails"], "NOERROR": BEHAVIOURS["recursive"],
               "NOTIMP": lambda query, reply: Reply(rcode=NOTIMP, flags=0), None: BEHAVIOURS["silent"]}
    for n, script in enumerate(scripts.values(), 1):
        tree.behaviours[tree.add(f"d{n}.tld", [f"127.0.3.{n}"]).addresses[0]] = script
    tree.add("lost.tld", [GOOD])
    tree.hosts["lost.tld"] = [("ns.unregistered.tld", None)]
    rows = tree.scan([*(f"d{n + 1}.tld" for n in range(len(scripts))), "lost.tld"], *QUICK)
    assert [(row["policy"], row["rcode"]) for row in rows] == [("error", rcode) for rcode in [*scripts, None]]


def test_a_dangling_cname_keeps_its_alias(tree):
    tree.add("lame.tld", ["127.0.3.1"])
    tree.behaviours["127.0.3.1"] = BEHAVIOURS["recursive"]
    for zone in (add_shop(tree, "shop.tld"), tree.add("bare.tld", [GOOD])):
        zone.add(f"gone.{zone.name}", CNAME, wire_name("unregistered.tld"))
        zone.add(f"lame.{zone.name}", CNAME, wire_name("lame.tld"))
    expected = {"gone.shop.tld": ("shop.tld", "unregistered.tld"), "gone.bare.tld": ("no_records", "unregistered.tld"),
                "lame.shop.tld": ("servfail", "lame.tld")}
    check_rows(tree.scan(expected), expected, "alias")


def test_a_long_ttl_is_shown_as_received(tree):
    week = 7 * 86400
    tree.add("shop.tld", [GOOD])
    tree.behaviours[GOOD] = lambda query, reply: query.reply(caa_record("issuemail", "x", ttl=week), flags=AA) \
        if query.name == "shop.tld" else query.reply(flags=AA, authority=[soa_record("shop.tld", 7200, 7200)])
    assert [row["ttl"] for row in tree.scan(["shop.tld", "www.shop.tld"])] == [week, 7200]


def test_a_firm_with_one_name_under_several_suffixes_is_one_operator(tree):
    expected = {"ns-1.awsdns-01.com": "awsdns.co.uk", "ns-2.awsdns-02.org": "awsdns.co.uk",
                "pdns1.ultradns.net": "ultradns.biz", "edns1.ultradns.org": "ultradns.biz",
                "ns1.dnsimple.com": "dnsimple.com", "ns2.dnsimple-edge.net": "dnsimple.com",
                "ns.pa.gov": "pa.gov", "ns.dns-7.net": "dns.net"}
    for n, host in enumerate(expected):
        tree.hosts[add_shop(tree, f"d{n}.tld").name] = [(host, None)]
    rows = tree.scan([f"d{n}.tld" for n in range(len(expected))], "--servers")
    assert [row["operator"] for row in rows] == list(expected.values())
