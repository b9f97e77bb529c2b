"""Trees of signed_zones.Zone: their servers, what is true in them, random ones, and ways to corrupt their replies."""
import base64
import collections

from scripted import CAA, CNAME, DNAME, NS, NXDOMAIN, SERVFAIL, SOA, Scripted, wire_name
from servers import caa_rdata
from signed_zones import (DNSKEY, DS, ED25519, NSEC, NSEC3, P256, P384, REVOKED, RSA_SHA1, RSA_SHA256, RSA_SHA512, TXT,
                          UNKNOWN, Key, Reply, RRset, Zone, ancestors, below, bitmap, honest_reply, labels, text_name,
                          within)

ROOT_SERVER, IMPOSTOR = "127.0.1.1", Zone("", None, ["127.0.1.66"])
SERVERS = [f"127.0.1.{n}" for n in range(2, 9)]
FORGED = (caa_rdata("issuemail", "forged.example"),)
AN_HOUR_LATE = 25 / 24  # As `days_ago`, for a signature that expired an hour ago.

Row = collections.namedtuple("Row", "dnssec rcode owner alias issuers")


class Tree:
    """`changes` has, for a name, a function from (zone, name, type, reply) to the reply that is sent. It sees each
    question at or below that name, at the addresses in `meddling` if that is set."""

    def __init__(self, *root_args, **root_more):
        self.root = Zone("", None, [ROOT_SERVER], *root_args or [[Key()]], **root_more)
        self.zones, self.changes, self.meddling = {"": self.root}, {}, None

    def zone_of(self, name):
        return next(self.zones[above] for above in ancestors(name) if above in self.zones)

    def add(self, name, *args, **more):
        self.zones[name] = Zone(name, self.zone_of(name), *args, **more)
        return self.zones[name]

    def put_caa(self, *names):
        """Each names an issuer of its own."""
        for name in names:
            self.zone_of(name).add(name, CAA, caa_rdata("issuemail", name.replace("*", "any")))

    def reply(self, address, name, kind):
        if address in IMPOSTOR.addresses:
            if kind == CAA:
                return Reply((RRset(name, CAA, FORGED),))
            cut = next((above for above in ancestors(name) if above in self.changes), name)
            return Reply((), (IMPOSTOR.rrset("", SOA)._replace(owner=cut),))
        zone, reply = honest_reply([zone for zone in self.zones.values() if address in zone.addresses], name, kind)
        if zone and kind == DNSKEY and zone.keys and zone.keys[0].algorithm == UNKNOWN:
            return Reply(rcode=SERVFAIL, flags=0)  # A validator does not need these keys.
        for above in ancestors(name):
            if zone and above in self.changes and self.meddling in (None, address):
                reply = self.changes[above](zone, name, kind, reply)
        return reply

    def anchors(self, *names):
        return "".join(f"{name}. DNSKEY 257 3 {key.algorithm} {base64.b64encode(key.rdata[4:]).decode()}\n"
                       for name in ("", *names) for key in self.zones[name].keys[:1])

    def resolve(self, name):
        """For each link of its chain of aliases: the name, the reply, and whether that is secure."""
        zone = self.zone_of(name)
        reply = zone.answer(name, CAA)
        subject = reply.answer[0].owner if reply.answer else name
        yield name, reply, zone.is_secure and (zone.denial != "opt-out" or subject in zone.provable)
        if reply.answer and reply.answer[-1].kind == CNAME:
            yield from self.resolve(text_name(reply.answer[-1].rdatas[0]))

    def truth(self, name):
        """The row of `name` by RFC 8659 section 3, and the names that it rests on."""
        links, rcode, found = [], None, None
        for owner in ancestors(name)[:-1]:
            links += self.resolve(owner)
            end, reply, _ = links[-1]
            if owner == name:
                rcode = "NXDOMAIN" if reply.rcode == NXDOMAIN else "NOERROR"
                dangling = end if rcode == "NXDOMAIN" and end != name else None
                found = None, dangling, ()
            if reply.answer:
                found = owner, dangling if end == owner else end, (reply.answer[0].rdatas[0][11:].decode(),)
                break
        return Row("secure" if all(link[2] for link in links) else "insecure", rcode, *found), \
            [link[0] for link in links]


class Network:
    """The servers of whichever `tree` it has."""

    def __init__(self, namespace):
        self.tree = None
        self.servers = [Scripted(self.script(address), host=address, port=53, namespace=namespace)
                        for address in (ROOT_SERVER, *IMPOSTOR.addresses, *SERVERS)]

    def script(self, address):
        return lambda query: self.tree.reply(address, query.name.lower(), query.type).to(query)

    def delay(self, seconds_for):
        for server in self.servers:
            server.delay = seconds_for

    def stop(self):
        for server in self.servers:
            server.stop()


def add_random_zone(tree, random, name):
    """One in four shares its parent's server, so that no referral shows the cut."""
    parent = tree.zone_of(name)
    address = parent.addresses[0] if parent.name and random.random() < 0.25 else random.choice(SERVERS)
    state = random.choices(["secure", "unsigned", "no DS", "unknown digest", "unknown algorithm"],
                           [1, 0, 0, 0, 0] if name in ("t0", "t1") else [8, 5, 1, 1, 1])[0]
    algorithm = UNKNOWN if state == "unknown algorithm" else \
        random.choice([RSA_SHA1, RSA_SHA256, RSA_SHA512, P256, P256, P384, ED25519])
    key_flags = random.choice([[257], [257, 256], [257, 257 | REVOKED, 256]])
    keys = [Key(algorithm, flags) for flags in key_flags if state != "unsigned"]
    return tree.add(name, [address], keys, random.choice(["nsec", "nsec", "nsec3", "opt-out", "opt-out", "compact"]),
                    {"no DS": None, "unknown digest": 200}.get(state, 2), random.randbytes(random.choice([0, 0, 1, 8])),
                    random.choice([0, 0, 0, 1, 5, 100, 101]))


def random_tree(random):
    """Returns it, and the names to ask. An alias leads only to an earlier name, so there is no circle."""
    tree = Tree([Key(random.choice([RSA_SHA256, P256]))], random.choice(["nsec", "nsec3"]))
    names = []

    def grow(name, widths):
        zone = add_random_zone(tree, random, name)
        tree.put_caa(*[name] * (random.random() < 0.6), f"www.{name}", f"deep.empty.{name}")
        if "." in name and CAA not in zone.nodes[name] and random.random() < 0.3:
            zone.add(name, CNAME, wire_name(f"www.{name}"))  # RFC 1034 forbids it at an apex, but it is common.
        zone.add(f"text.{name}", TXT, b"\1x")
        zone.add(f"*.wild.{name}", *random.choice([(CAA, caa_rdata("issuemail", f"any.{name}")), (TXT, b"\1x"),
                                                   (CNAME, wire_name(f"www.{name}"))]))
        own = [name, *(f"{label}.{name}" for label in ("www", "text", "empty", "deep.empty", "no", "no.no.www",
                                                       "a.wild", "a.b.wild"))]
        zone.add(f"alias.{name}", CNAME, wire_name(random.choice(names + own)))
        zone.add(f"moved.{name}", DNAME, wire_name(random.choice(list(tree.zones)[1:])))
        own += [f"{label}.{name}" for label in ("alias", "moved", "www.moved", "no.moved")]
        names.extend([name, *random.sample(own[1:], 5)])
        for n in range(widths[0] if zone.is_secure else min(widths[0], 1)):
            grow(below(f"z{n}", random.choice([name] * 6 + [f"{label}.{name}" for label in ("only", "empty", "www")])),
                 widths[1:])

    for n in range(3):
        grow(f"t{n}", [5, 2, 0])
    return tree, names


def resigned(zone, rrsets, days_ago=0):
    return [zone.keys[-1].sign(rrset, zone.name, days_ago) if rrset.signatures else rrset for rrset in rrsets]


def by_revoked_key(zone, rrsets):
    """Unsigned, if the zone has no revoked key."""
    key = next((key for key in zone.keys if key.is_revoked), None)
    return [key.sign(rrset, zone.name) if key and rrset.signatures else rrset._replace(signatures=())
            for rrset in rrsets]


def false_proofs(tree, random, zone, cut):
    """By name, what can be offered for an unsigned delegation at `cut`. None of it is a true proof."""
    kinds = set(zone.nodes.get(cut, ()))
    if cut in zone.provable and (kinds or zone.denial != "nsec") or zone.denial == "compact":
        wished = [zone.link(cut, toggled=kinds & {DS, NS} ^ {NS})]
    else:
        wished = [link._replace(rdatas=(b"\1\1" + link.rdatas[0][2:],)) if link.kind == NSEC3 else link
                  for link in zone.proof(cut)]
    siblings = [name for name, child in zone.children.items() if not child.has_ds and name != cut] or [zone.name]
    sibling = zone.proof(random.choice(siblings))
    other = random.choice([each for each in tree.zones.values() if each.keys and each is not zone])
    child = zone.children.get(cut)
    proofs = {
        "nothing": [],
        "unsigned": [link._replace(signatures=()) for link in wished],
        "expired": resigned(zone, wished, 3),
        "expired an hour ago": resigned(zone, wished, AN_HOUR_LATE),
        "a revoked key's signature": by_revoked_key(zone, wished),
        "a wildcard's NSEC": [zone.from_wildcard(RRset(cut, NSEC, (wire_name(zone.name) + bitmap([NS]),)))],
        "not yet valid": resigned(zone, wished, -3),
        "another record's signature": [link._replace(signatures=sibling[0].signatures) for link in wished],
        "another zone's signature": resigned(other, wished),
        "another zone's key": [other.keys[-1].sign(link, zone.name) for link in wished],
        "a sibling's proof, renamed": [sibling[0]._replace(owner=wished[0].owner)],
        "the child's apex": child.proof(cut) if child else [],
        "the true records": zone.proof(cut),
        "a sibling's proof": sibling,
        "the apex and a neighbour": [zone.link(zone.name), zone.link(below("no", cut))],
        "any three": [zone.link(name) for name in random.sample(sorted(zone.names), 3)],
    }
    can_be_proven = not child.has_ds if child else \
        zone.denial == "opt-out" and cut not in zone.provable and zone.encloser(cut)[0] not in zone.children
    return {how: proof for how, proof in proofs.items()
            if not (can_be_proven and proof and set(proof) <= set(zone.signed.values()))}


def hijack(parent, cut, proof):
    """The change by which the server of `parent` refers to the impostor for `cut`."""
    def change(zone, name, kind, reply):
        if (name, kind) == (cut, DS):
            return parent.absence(proof)
        return parent.referral(cut, proof, IMPOSTOR) if set(zone.addresses) & set(parent.addresses) else reply
    return change


def damages(random, zone, victim):
    """By name, functions from a reply of `zone` to a worse one."""
    def each_rrset(change):
        return lambda reply: reply._replace(answer=tuple(change(reply.answer)),
                                            authority=tuple(change(reply.authority)))
    others = sorted(name for name in zone.names if "*" not in name and (name != victim or name == zone.name))
    elsewhere = zone.answer(random.choice(others), CAA)
    above = ancestors(victim)[1]
    denial = zone.answer(below(random.choice(["no", "text"]), zone.name), CAA)
    return {
        "signatures dropped": each_rrset(lambda rrsets: [each._replace(signatures=()) for each in rrsets]),
        "last RRset dropped": each_rrset(lambda rrsets: rrsets[:-1]),
        "signatures swapped": each_rrset(lambda rrsets: [each._replace(signatures=rrsets[at - 1].signatures)
                                                         for at, each in enumerate(rrsets)]),
        "expired": each_rrset(lambda rrsets: resigned(zone, rrsets, 3)),
        "expired an hour ago": each_rrset(lambda rrsets: resigned(zone, rrsets, AN_HOUR_LATE)),
        "forged by a revoked key": lambda _: Reply(tuple(
            by_revoked_key(zone, [zone.sign(RRset(victim, CAA, FORGED))]))),
        "DNAME from a wildcard": lambda _: Reply(
            (zone.from_wildcard(RRset(above, DNAME, (wire_name("t0"),))),), (zone.link(above),)),
        "records swapped": each_rrset(lambda rrsets: [each._replace(rdatas={
            CAA: FORGED, CNAME: (wire_name("t0"),), DNAME: (wire_name("t0"),), DNSKEY: (*each.rdatas, Key().rdata),
            DS: (Key(UNKNOWN).ds(victim),)}.get(each.kind, each.rdatas)) for each in rrsets]),
        "records replayed": lambda _: elsewhere._replace(
            answer=tuple(each._replace(owner=victim) for each in elsewhere.answer)),
        "absence replayed": lambda _: denial,
        "forged": lambda _: Reply((RRset(victim, CAA, FORGED),)),
        "forged DNAME": lambda _: Reply((RRset(above, DNAME, (wire_name("t0"),)),)),
    }


def spoil(target, victim, wanted, damage):
    """The change of what `target` says of `victim` and the type `wanted`. A referral speaks of the DS."""
    def change(zone, name, kind, reply):
        is_meant = (name, kind) == (victim, wanted) or (wanted == DS and not reply.flags)
        return damage(reply) if zone is target and is_meant else reply
    return change


def meddle(tree, random, names, count):
    """Changes the replies about `count` names, none of them below another. Returns what was done to each."""
    done = {}
    cuts = [name for name in tree.zones if len(labels(name)) > 1]
    for victim in [random.choice(random.choice([cuts, names])) for _ in range(count)]:
        wanted = random.choice([None, None, None, DS, DNSKEY, CAA] if victim in cuts else [None, CAA])
        zone = tree.zone_of(ancestors(victim)[wanted in (None, DS)])
        if not zone.is_secure or victim.count(".") == 0 or "moved." in victim or \
                any(within(victim, other) or within(other, victim) for other in done):
            continue
        choices = damages(random, zone, victim) if wanted else false_proofs(tree, random, zone, victim)
        how = random.choice(list(choices))
        tree.changes[victim] = spoil(zone, victim, wanted, choices[how]) if wanted else \
            hijack(zone, victim, choices[how])
        done[victim] = f"{f'type {wanted}' if wanted else 'hijacked'} in a zone with {zone.denial}: {how}"
    return done
