"""Zones that are signed here, record by record, so that a test can change a reply on its way.

Names are text without a final dot, and the root is "". The replies are those of RFC 4035 section 3.1, RFC 5155
section 7.2 and, for compact denial, RFC 9824.
"""
import base64
import bisect
import functools
import hashlib
import struct
import time
from typing import NamedTuple

from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, padding, rsa, utils

from scripted import AA, CNAME, DNAME, NOERROR, NS, NXDOMAIN, REFUSED, SOA, record, wire_name

A, TXT, DS, RRSIG, NSEC, DNSKEY, NSEC3, NXNAME = 1, 16, 43, 46, 47, 48, 50, 128
RSA_SHA1, RSA_SHA256, RSA_SHA512, P256, P384, ED25519, UNKNOWN = 7, 8, 10, 13, 14, 15, 200
DIGESTS = {RSA_SHA1: hashes.SHA1(), RSA_SHA256: hashes.SHA256(), RSA_SHA512: hashes.SHA512(),
           P256: hashes.SHA256(), P384: hashes.SHA384()}
TTL, DAY = 300, 86400
REVOKED = 128  # A flag of a key.


def labels(name):
    return name.split(".") if name else []


def below(label, name):
    return f"{label}.{name}" if name else label


def ancestors(name):
    """From the name itself up to the root."""
    return [".".join(labels(name)[n:]) for n in range(len(labels(name)) + 1)]


def within(name, zone):
    return not zone or name == zone or name.endswith("." + zone)


def text_name(wire):
    return below(wire[1:1 + wire[0]].decode(), text_name(wire[1 + wire[0]:])) if wire[0] else ""


def bitmap(kinds):
    windows = {}
    for kind in sorted(kinds):
        bits = windows.setdefault(kind >> 8, bytearray(32))
        bits[kind % 256 // 8] |= 0x80 >> kind % 8
    return b"".join(bytes([window, len(bits.rstrip(b"\0"))]) + bits.rstrip(b"\0") for window, bits in windows.items())


class RRset(NamedTuple):
    owner: str
    kind: int
    rdatas: tuple
    signatures: tuple = ()

    def records(self):
        return [record(kind, rdata, self.owner, TTL)
                for kind, rdatas in ((self.kind, self.rdatas), (RRSIG, self.signatures)) for rdata in rdatas]


class Reply(NamedTuple):
    answer: tuple = ()
    authority: tuple = ()
    additional: tuple = ()
    rcode: int = NOERROR
    flags: int = AA

    def to(self, query):
        """Its bytes, as the reply to a scripted.Query."""
        answer, authority, additional = ([each for rrset in dict.fromkeys(section) for each in rrset.records()]
                                         for section in self[:3])
        additional += [b"\0" + struct.pack("!HHIH", 41, 1232, 0x8000, 0)] if query.opt else []
        head = struct.pack("!6H", query.id, 0x8000 | self.flags | self.rcode, 1,
                           len(answer), len(authority), len(additional))
        return head + query.question + b"".join(answer + authority + additional)


class Key:
    """A key of the algorithm UNKNOWN is one of Ed25519 under another number."""

    def __init__(self, algorithm=ED25519, flags=257):
        self.algorithm, self.is_revoked = algorithm, bool(flags & REVOKED)
        if algorithm in (RSA_SHA1, RSA_SHA256, RSA_SHA512):
            self.private = rsa.generate_private_key(65537, 1024)
            public = b"\3\1\0\1" + self.private.public_key().public_numbers().n.to_bytes(128, "big")
        elif algorithm in (P256, P384):
            self.private = ec.generate_private_key(ec.SECP256R1() if algorithm == P256 else ec.SECP384R1())
            public = self.private.public_key().public_bytes(serialization.Encoding.X962,
                                                            serialization.PublicFormat.UncompressedPoint)[1:]
        else:
            self.private = ed25519.Ed25519PrivateKey.generate()
            public = self.private.public_key().public_bytes(serialization.Encoding.Raw, serialization.PublicFormat.Raw)
        self.rdata = struct.pack("!HBB", flags, 3, algorithm) + public
        total = sum(byte << (0 if at % 2 else 8) for at, byte in enumerate(self.rdata))
        self.tag = (total + (total >> 16)) & 0xffff

    def ds(self, name, digest_type=2):
        return struct.pack("!HBB", self.tag, self.algorithm, digest_type) + \
            hashlib.sha256(wire_name(name) + self.rdata).digest()

    def sign(self, rrset, signer, days_ago=0):
        """The signature is valid from a day before `days_ago` to a day after."""
        middle = int(time.time() - days_ago * DAY)
        head = struct.pack("!HBBIIIH", rrset.kind, self.algorithm, len(labels(rrset.owner.removeprefix("*."))), TTL,
                           middle + DAY, middle - DAY, self.tag) + wire_name(signer)
        data = head + b"".join(record(rrset.kind, rdata, rrset.owner, TTL) for rdata in sorted(rrset.rdatas))
        if isinstance(self.private, rsa.RSAPrivateKey):
            signature = self.private.sign(data, padding.PKCS1v15(), DIGESTS[self.algorithm])
        elif isinstance(self.private, ec.EllipticCurvePrivateKey):
            pair = utils.decode_dss_signature(self.private.sign(data, ec.ECDSA(DIGESTS[self.algorithm])))
            signature = b"".join(number.to_bytes(self.private.key_size // 8, "big") for number in pair)
        else:
            signature = self.private.sign(data)
        return rrset._replace(signatures=(head + signature,))


class Zone:
    """`denial` is "nsec", "nsec3", "opt-out" or "compact". The first of `keys` signs them all, and the last signs the
    rest. `digest_type` is that of its DS, or None. Add all records before the first question."""

    def __init__(self, name, parent, addresses, keys=(), denial="nsec", digest_type=2, salt=b"", iterations=0):
        self.name, self.parent, self.addresses, self.keys = name, parent, addresses, keys
        self.denial, self.salt, self.iterations = denial if keys else None, salt, iterations
        self.is_hashed = self.denial in ("nsec3", "opt-out")
        self.has_ds = bool(keys and digest_type)
        self.is_secure = self.has_ds and digest_type == 2 and keys[0].algorithm != UNKNOWN and \
            (not parent or parent.is_secure)
        self.nodes, self.children, self.signed = {}, {}, {}
        self.host = below("ns", name)
        self.add(name, SOA, wire_name(self.host) * 2 + struct.pack("!5I", 1, TTL, TTL, TTL, TTL))
        self.add(name, NS, wire_name(self.host))
        self.add(self.host, A, *(bytes(map(int, address.split("."))) for address in addresses))
        if keys:
            self.add(name, DNSKEY, *(key.rdata for key in keys))
        if parent:
            parent.children[name] = self
            parent.add(name, NS, wire_name(self.host))
            if self.has_ds:
                parent.add(name, DS, keys[0].ds(name, digest_type))

    def add(self, owner, kind, *rdatas):
        self.nodes.setdefault(owner, {})[kind] = rdatas

    def sign(self, rrset):
        if self.keys and rrset not in self.signed:
            self.signed[rrset] = self.keys[0 if rrset.kind == DNSKEY else -1].sign(rrset, self.name)
        return self.signed.get(rrset, rrset)

    def from_wildcard(self, rrset):
        """With the signature that the same records would have at the wildcard beside their owner."""
        wildcard = rrset._replace(owner=below("*", ancestors(rrset.owner)[1]))
        return self.keys[-1].sign(wildcard, self.name)._replace(owner=rrset.owner)

    def rrset(self, owner, kind):
        return self.sign(RRset(owner, kind, self.nodes[owner][kind]))

    def with_ancestors(self, owners):
        return {name for owner in owners for name in ancestors(owner) if within(name, self.name)}

    @functools.cached_property
    def names(self):
        """With the empty non-terminals."""
        return self.with_ancestors(self.nodes)

    @functools.cached_property
    def provable(self):
        """The names whose existence the chain shows."""
        if self.denial != "opt-out":
            return self.names
        return self.with_ancestors(name for name, node in self.nodes.items() if set(node) != {NS})

    def place(self, name):
        """In the order of the chain."""
        return self.hash(name) if self.is_hashed else labels(name)[::-1]

    def hash(self, name):
        digest = wire_name(name)
        for _ in range(self.iterations + 1):
            digest = hashlib.sha1(digest + self.salt).digest()
        return digest

    @functools.cached_property
    def chain(self):
        return sorted((self.place(name), name) for name in (self.provable if self.is_hashed else self.nodes))

    def nsec(self, owner, following, kinds):
        return self.sign(RRset(owner, NSEC, (wire_name(following) + bitmap(kinds | {RRSIG, NSEC}),)))

    def link(self, name, toggled=()):
        """The record that matches or covers `name`, with the types `toggled` in it."""
        if self.denial == "compact":
            kinds = set(self.nodes.get(self.source(name), () if name in self.names else [NXNAME]))
            following = name.replace(".", "\0.", 1) if name in self.children else below("\0", name)
            return self.nsec(name, following, kinds ^ set(toggled))
        at = bisect.bisect_right(self.chain, (self.place(name), name))
        (place, owner), (next_place, following) = self.chain[at - 1], self.chain[at % len(self.chain)]
        kinds = set(self.nodes.get(owner, ()))
        if not self.is_hashed:
            return self.nsec(owner, following, kinds ^ set(toggled))
        kinds |= {RRSIG} if kinds - {NS} else set()
        rdata = struct.pack("!BBHB", 1, self.denial == "opt-out", self.iterations, len(self.salt)) + self.salt + \
            b"\x14" + next_place + bitmap(kinds ^ set(toggled))
        return self.sign(RRset(below(base64.b32hexencode(place).decode().lower(), self.name), NSEC3, (rdata,)))

    def encloser(self, name):
        """The closest provable one, and the next closer name."""
        way = ancestors(name)
        return next((above, way[at]) for at, above in enumerate(way[1:]) if above in self.provable)

    def source(self, name):
        """The name itself, the wildcard that stands for it, or None."""
        if name in self.names:
            return name
        wildcard = below("*", next(above for above in ancestors(name) if above in self.names))
        return wildcard if wildcard in self.nodes else None

    def proof(self, name):
        """Of what `name` lacks."""
        if not self.denial:
            return ()
        if name in self.provable or self.denial == "compact":
            return (self.link(name),)
        encloser, next_closer = self.encloser(name)
        return (*[self.link(encloser)] * self.is_hashed, self.link(next_closer),
                *[self.link(below("*", encloser))] * (name not in self.names))

    def referral(self, cut, evidence=None, to=None):
        """`to` is a zone whose server is named in place of the child's."""
        child = to or self.children[cut]
        if evidence is None:
            evidence = [self.rrset(cut, DS)] if child.has_ds and self.keys else self.proof(cut)
        host = below("ns", cut)
        return Reply((), (RRset(cut, NS, (wire_name(host),)), *evidence),
                     (RRset(host, A, child.nodes[child.host][A]),), flags=0)

    def absence(self, proof, rcode=NOERROR):
        return Reply((), (self.rrset(self.name, SOA), *proof), rcode=rcode)

    def answer(self, name, kind):
        for above in reversed(ancestors(name)):
            if above in self.children and (above, kind) != (name, DS):
                return self.referral(above)
            if above != name and DNAME in self.nodes.get(above, ()):
                target = name.removesuffix(above) + text_name(self.nodes[above][DNAME][0])
                return Reply((self.rrset(above, DNAME), RRset(name, CNAME, (wire_name(target),))))
        source = self.source(name)
        found = next((each for each in (kind, CNAME) if each in self.nodes.get(source, ())), None)
        if not found:
            return self.absence(self.proof(name), NOERROR if source or self.denial == "compact" else NXDOMAIN)
        if source == name or self.denial in (None, "compact"):
            return Reply((self.sign(RRset(name, found, self.nodes[source][found])),))
        return Reply((self.rrset(source, found)._replace(owner=name),), (self.link(self.encloser(name)[1]),))


def honest_reply(zones, name, kind):
    """The zone among a server's `zones` that answers, and its reply. It follows an alias within that zone."""
    holders = [zone for zone in zones if within(name, zone.name)]
    if not holders:
        return None, Reply(rcode=REFUSED, flags=0)
    zone = max(holders, key=lambda each: -1 if (each.name, kind) == (name, DS) else len(each.name))
    reply = zone.answer(name, kind)
    if kind != CNAME and reply.answer and reply.answer[-1].kind == CNAME:
        target = text_name(reply.answer[-1].rdatas[0])
        if within(target, zone.name) and (rest := zone.answer(target, kind)).flags:
            reply = Reply(reply.answer + rest.answer, reply.authority + rest.authority, rcode=rest.rcode)
    return zone, reply
