"""DNSSEC in the built-in resolver, compared with the truth of a tree and with an Unbound daemon. SEEDS says how many
random trees are tried."""
import base64
import contextlib
import os
import random
import re
import subprocess

import dns.message
import pytest

from scripted import CAA, CNAME, DNAME, NS, NXDOMAIN, wire_name
from servers import program, wait_until
from signed_trees import (AN_HOUR_LATE, FORGED, ROOT_SERVER, SERVERS, Network, Row, Tree, by_revoked_key, false_proofs,
                          hijack, meddle, random_tree, resigned, spoil)
from signed_zones import (DNSKEY, DS, ED25519, NSEC, NSEC3, P256, REVOKED, RSA_SHA1, UNKNOWN, Key, Reply, RRset,
                          ancestors, bitmap, within)

SEEDS = range(int(os.environ.get("SEEDS", 4)))
BOGUS = Row("bogus", "SERVFAIL", None, None, ())
FALSE_PROOFS = 16  # The most that false_proofs() gives.
UNBOUND = """server:
  interface: 127.0.0.1
  username: ""
  chroot: ""
  pidfile: ""
  use-syslog: no
  do-ip6: no
  do-not-query-localhost: no
  aggressive-nsec: no
  harden-below-nxdomain: no
  qname-minimisation: no
  ede: yes
  root-hints: "{hints}"
  trust-anchor-file: "{anchors}"
"""


class Scanner:
    def __init__(self, caascan, network):
        self.caascan, self.network = caascan, network

    def serve(self, tree, anchors):
        """Returns the files of its root hints and trust anchors."""
        self.network.tree = tree
        return (self.caascan.file("hints", f". NS ns.\nns. A {ROOT_SERVER}\n"),
                self.caascan.file("anchors", tree.anchors(*anchors)))

    def options(self, tree, anchors=()):
        hints, anchor_file = self.serve(tree, anchors)
        return ["--root-hints", hints, "--trust-anchor", anchor_file]

    def scan(self, names, *options):
        """A row that is an error has the dnssec "bogus" or "unknown"."""
        rows = self.caascan.rows("scan", *options, lines=names)
        assert [row["input"] for row in rows] == names
        assert all((row["policy"] == "error") == (row["dnssec"] in ("bogus", "unknown")) for row in rows)
        return {row["input"]: Row(*(row[field] for field in Row._fields[:-1]), tuple(row["issuers"] or ()))
                for row in rows}

    def rows(self, tree, names, *options, anchors=()):
        return self.scan(names, *self.options(tree, anchors), *options)

    def unbound_answers(self):
        with self.caascan.namespace.udp_socket() as udp, contextlib.suppress(OSError):
            udp.settimeout(0.1)
            udp.connect(("127.0.0.1", 53))
            udp.send(dns.message.make_query("localhost.", "A").to_wire())
            return udp.recv(512)

    def unbound_rows(self, tree, names, anchors=()):
        """The rows through a new Unbound daemon, which runs in the test's namespace."""
        hints, anchor_file = self.serve(tree, anchors)
        config = self.caascan.file("unbound.conf", UNBOUND.format(hints=hints, anchors=anchor_file))
        with subprocess.Popen([*self.caascan.namespace.enter, program("unbound"), "-d", "-c", config]) as daemon:
            try:
                wait_until(self.unbound_answers, "Unbound")
                return self.scan(names, "-r", "127.0.0.1")
            finally:
                daemon.terminate()

    def proven(self, tree, names, anchors=()):
        """The delegations that caascan has found insecure by itself."""
        done = self.caascan.run("check", *self.options(tree, anchors), *names, status=None)
        text = " ".join(done.stdout.decode().split())
        return set(re.findall(r"delegates (\S+) to \S+, and proves it unsigned", text))


@pytest.fixture
def scanner(caascan, namespace):
    network = Network(namespace)
    yield Scanner(caascan, network)
    network.stop()


def truth(tree, names):
    return {name: tree.truth(name)[0] for name in names}


def has_plain_proof(zone):
    """RSA with SHA-1, and more than 100 iterations, are left to libunbound."""
    parent = zone.parent
    return parent and parent.is_secure and not zone.has_ds and parent.keys[0].algorithm != RSA_SHA1 and \
        (not parent.is_hashed or parent.iterations <= 100)


def is_referred_to(tree, zone):
    return all(tree.zones[name].addresses != zone.addresses for name in ancestors(zone.name)[1:] if name in tree.zones)


@pytest.mark.threads
@pytest.mark.parametrize("seed", SEEDS)
def test_an_honest_tree_gives_its_true_rows_whoever_proves_it(scanner, seed):
    """Below an anchor of its own, a name is always libunbound's."""
    tree, names = random_tree(random.Random(seed))
    anchors = [name for name, zone in tree.root.children.items() if zone.is_secure]
    expected = truth(tree, names)
    assert scanner.unbound_rows(tree, names) == expected
    assert scanner.rows(tree, names, "--threads", 1 + seed % 3) == expected
    assert scanner.rows(tree, names, anchors=anchors) == expected

    cuts = list(tree.zones)[1:]
    plain = {name for name in cuts if has_plain_proof(tree.zones[name])}
    assert {name for name in plain if is_referred_to(tree, tree.zones[name])} <= scanner.proven(tree, cuts) <= plain
    assert scanner.proven(tree, cuts, anchors) <= set(tree.root.children)


@pytest.mark.parametrize("seed", SEEDS)
def test_meddling_gives_errors_for_its_victims_and_no_false_row(scanner, seed):
    chance = random.Random(seed)
    tree, names = random_tree(chance)
    done = meddle(tree, chance, names, 60)
    ours, theirs = scanner.rows(tree, names, "--threads", 1 + seed % 3), scanner.unbound_rows(tree, names)
    for name in names:
        true, way = tree.truth(name)
        causes = {victim: how for victim, how in done.items() if any(within(step, victim) for step in way)}
        story = f"{name} is {true}; ours {ours[name]}; Unbound's {theirs[name]}; after {causes}"
        if not causes or ours[name].dnssec == "secure":
            assert ours[name] == true, story
        elif ours[name].dnssec == "insecure":
            # Unbound may say bogus: either validator may have cached the true proof from a reply about another name.
            assert true.dnssec == "insecure" and theirs[name].dnssec != "secure", story
    assert BOGUS in ours.values()
    hijacked = [victim for victim, how in done.items() if how.startswith("hijacked")]
    assert not scanner.proven(tree, hijacked) & set(hijacked)


def small_tree(denial="nsec", name="tld"):
    """Returns the tree and its zone `name`. A zone below the TLD sees whole names, where the TLD sees one label."""
    tree = Tree()
    if name != "tld":
        tree.add("tld", SERVERS[-1:], [Key()])
    return tree, tree.add(name, SERVERS[:1], [Key(), Key(flags=257 | REVOKED), Key(flags=256)], denial)


@pytest.mark.parametrize("denial", ["nsec", "nsec3", "opt-out", "compact"])
def test_no_false_proof_takes_a_name_out_of_dnssec(scanner, denial):
    """Each kind of false proof, for each kind of name. Chance alone would take many seeds to pair them all."""
    tree, zone = small_tree(denial, "shop.tld")
    keys = [Key()]
    for n in range(FALSE_PROOFS):
        for label, own_keys in (("signed", keys), ("above", keys), ("unsigned", [])):
            tree.add(f"{label}{n}.shop.tld", SERVERS[1:2], own_keys)
        tree.put_caa(f"plain{n}.shop.tld")
    for kind in ("signed", "www.above", "unsigned", "plain", "absent"):
        for n in range(FALSE_PROOFS):
            victim = f"{kind}{n}.shop.tld"
            for proof in list(false_proofs(tree, random.Random(n), zone, victim).values())[n:n + 1]:
                tree.changes[victim] = hijack(zone, victim, proof)
    victims = list(tree.changes)
    assert not scanner.proven(tree, victims)
    signed = [name for name, row in truth(tree, victims).items() if row.dnssec == "secure"]
    assert scanner.rows(tree, signed) == dict.fromkeys(signed, BOGUS)


@pytest.mark.parametrize("denial", ["nsec", "nsec3"])
def test_a_key_that_is_no_zones_proves_nothing(scanner, denial):
    """Whoever may put a DNSKEY record at some name must not be able to take the names below it out of DNSSEC."""
    tree, zone = small_tree(denial, "shop.tld")
    key = Key()
    zone.add("user.shop.tld", DNSKEY, key.rdata)
    tree.put_caa("www.user.shop.tld")
    proof = key.sign(RRset("www.user.shop.tld", NSEC, (wire_name("shop.tld") + bitmap([NS]),)), "user.shop.tld")
    tree.changes["www.user.shop.tld"] = hijack(zone, "www.user.shop.tld", [proof])
    assert scanner.rows(tree, ["www.user.shop.tld"]) == {"www.user.shop.tld": BOGUS}


@pytest.mark.parametrize("denial", ["nsec", "opt-out"])
def test_a_proof_from_above_a_signed_parent_proves_nothing(scanner, denial):
    """The registry's old chain, from before shop.tld was a zone, is still within its validity."""
    old_tree, old = small_tree(denial)
    old_tree.add("www.shop.tld", SERVERS[1:2])
    tree = Tree()
    tree.add("tld", old.addresses, old.keys, denial)
    shop = tree.add("shop.tld", SERVERS[1:2], [Key()])
    tree.put_caa("www.shop.tld")
    tree.changes["www.shop.tld"] = hijack(shop, "www.shop.tld", old.proof("www.shop.tld"))
    assert scanner.unbound_rows(tree, ["www.shop.tld"]) == {"www.shop.tld": BOGUS}
    assert scanner.rows(tree, ["www.shop.tld"]) == {"www.shop.tld": BOGUS}


@pytest.mark.parametrize("seed", SEEDS)
def test_one_domain_cannot_speak_for_another(scanner, seed):
    """Each planter gets a record of its own into libunbound's cache. The registry's server then offers that record
    as its proof about a victim."""
    chance, tree = random.Random(seed), Tree()
    algorithm = chance.choice([P256, ED25519])
    tld = tree.add("tld", SERVERS[:1], [Key(algorithm)], chance.choice(["nsec", "nsec3", "opt-out"]),
                   salt=chance.randbytes(chance.choice([0, 4])), iterations=chance.choice([0, 5]))
    victims = ["victim0.tld", "victim1.tld"]
    label = base64.b32hexencode(tld.hash(victims[0])).decode().lower()
    planters = [tree.add(name, SERVERS[1:2], [Key(algorithm)]) for name in (f"{label}.tld", "u.tld")]
    for victim in victims:
        tree.add(victim, SERVERS[2:3], [Key(algorithm)])
    tree.put_caa(*victims)

    parameters = b"\1\0" + tld.iterations.to_bytes(2, "big") + bytes([len(tld.salt)]) + tld.salt
    unsigned_cut = planters[0].sign(RRset(planters[0].name, NSEC3, (parameters + b"\x14" * 21 + bitmap([NS]),)))
    overreaching = planters[1].sign(RRset("z.u.tld", NSEC, (wire_name("z.tld") + bitmap([NSEC]),)))
    for planter, planted in zip(planters, (unsigned_cut, overreaching)):
        tree.changes[planter.name] = spoil(planter, f"no.{planter.name}", CAA, lambda reply, planted=planted:
                                           reply._replace(authority=(*reply.authority, planted)))
    tree.changes[victims[0]] = hijack(tld, victims[0], [unsigned_cut])
    tree.changes[victims[1]] = lambda *_: tld.absence([tld.link("*.tld"), overreaching], NXDOMAIN)
    scanner.network.delay(lambda query: 0.3 * ("victim" in query.name))
    rows = scanner.rows(tree, [*(f"no.{planter.name}" for planter in planters), *victims], "--threads", 1)
    assert [rows[victim] for victim in victims] == [BOGUS, BOGUS]


@pytest.mark.parametrize("denial", ["nsec", "nsec3"])
def test_what_older_libunbound_takes_for_secure_is_bogus(scanner, denial):
    tree, zone = small_tree(denial, "shop.tld")
    tree.put_caa("late.shop.tld", "revoked.shop.tld", "www.shop.tld", "drift.shop.tld")
    dname = zone.from_wildcard(RRset("no.shop.tld", DNAME, (wire_name("shop.tld"),)))
    damages = {
        "late.shop.tld": lambda reply: Reply(resigned(zone, reply.answer, AN_HOUR_LATE)),
        "revoked.shop.tld": lambda reply: Reply(by_revoked_key(zone, [reply.answer[0]._replace(rdatas=FORGED)])),
        "www.no.shop.tld": lambda _: Reply((dname,), (zone.link("no.shop.tld"),)),
        "drift.shop.tld": lambda reply: Reply(resigned(zone, reply.answer, 1 + 1 / 86400)),  # The clock may be wrong.
    }
    tree.changes = {name: spoil(zone, name, CAA, damage) for name, damage in damages.items()}
    assert scanner.rows(tree, list(damages)) == dict.fromkeys(damages, BOGUS) | truth(tree, ["drift.shop.tld"])


def test_a_signed_apex_may_be_an_alias_and_keys_of_an_unknown_algorithm_may_fail(scanner):
    tree, _ = small_tree()
    tree.add("apex.tld", SERVERS[1:2], [Key()]).add("apex.tld", CNAME, wire_name("www.tld"))
    tree.add("new.tld", SERVERS[1:2], [Key(UNKNOWN)])
    tree.put_caa("www.tld", "new.tld")
    for names in (["apex.tld", "new.tld"], ["no.apex.tld", "no.new.tld"]):
        assert scanner.rows(tree, names) == truth(tree, names)


@pytest.mark.parametrize("denial", ["nsec3", "opt-out"])
def test_a_delegation_may_lie_many_labels_below_its_parent(scanner, denial):
    tree, _ = small_tree(denial)
    names = [tree.add(f"{label}." * 12 + "tld", SERVERS[1:2], keys).name for label, keys in (("s", [Key()]), ("u", []))]
    tree.put_caa(*names)
    assert scanner.rows(tree, names, anchors=["tld"]) == truth(tree, names)


def test_an_anchor_holds_below_an_unsigned_zone(scanner):
    tree, _ = small_tree()
    plain = tree.add("plain.tld", SERVERS[1:2])
    tree.add("island.plain.tld", SERVERS[2:3], [Key()], digest_type=None)
    tree.put_caa("www.island.plain.tld", "tld")
    names, anchors = ["www.island.plain.tld", "plain.tld"], ["island.plain.tld"]
    assert [row.dnssec for row in scanner.rows(tree, names, anchors=anchors).values()] == ["secure", "insecure"]
    for change in (hijack(plain, "island.plain.tld", []), spoil(
            plain, "island.plain.tld", DS, lambda _: Reply((RRset("plain.tld", DNAME, (wire_name("tld"),)),)))):
        tree.changes["island.plain.tld"] = change
        assert scanner.unbound_rows(tree, names[:1], anchors=anchors)[names[0]].dnssec in ("bogus", "unknown")
        assert scanner.rows(tree, names[:1], anchors=anchors)[names[0]].dnssec in ("bogus", "unknown")


@pytest.mark.parametrize("target", ["www.tld", "www.other", "no.other", "www.moved.other"])
def test_a_zone_may_lie_below_an_alias(scanner, target):
    """On its way down libunbound asks for the DS of the alias, and follows that."""
    tree, tld = small_tree()
    tree.add("other", SERVERS[1:2], [Key()]).add("moved.other", DNAME, wire_name("tld"))
    tld.add("alias.tld", CNAME, wire_name(target))
    tree.add("shop.alias.tld", SERVERS[2:3], [Key()])
    names = ["www.tld", "www.other", "shop.alias.tld"]
    tree.put_caa(*names)
    assert scanner.unbound_rows(tree, names) == truth(tree, names)
    assert scanner.rows(tree, names) == truth(tree, names)


def test_an_nsec_record_corrects_an_nxdomain_for_an_empty_non_terminal(scanner):
    tree, tld = small_tree()
    tree.put_caa("tld", "deep.empty.tld")
    tree.changes["empty.tld"] = spoil(tld, "empty.tld", CAA, lambda reply: reply._replace(rcode=NXDOMAIN))
    assert scanner.unbound_rows(tree, ["empty.tld"]) == truth(tree, ["empty.tld"])
    assert scanner.rows(tree, ["empty.tld"]) == truth(tree, ["empty.tld"])


@pytest.mark.parametrize("stale", SERVERS[:2])
def test_a_registrys_server_with_expired_signatures_fails_no_domain(scanner, stale):
    tree = Tree()
    tld = tree.add("tld", SERVERS[:2], [Key()])
    names = [tree.add(f"d{n}.tld", SERVERS[2:3], [Key()] * (n % 2)).name for n in range(40)]
    tree.put_caa(*names)
    tree.meddling = stale
    tree.changes["tld"] = lambda zone, name, kind, reply: reply._replace(
        answer=resigned(tld, reply.answer, 3), authority=resigned(tld, reply.authority, 3))
    assert scanner.unbound_rows(tree, names) == truth(tree, names)
    assert scanner.rows(tree, names) == truth(tree, names)
