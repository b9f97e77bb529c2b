"""A tree of zones whose servers and delegations a test can spoil one by one. It runs on loopback at --server-port,
and so needs no namespace."""
import socket

from scripted import A, AAAA, CAA, NS, RA, REFUSED, SERVFAIL, SOA, wire_name
from servers import caa_rdata, free_port
from signed_trees import ROOT_SERVER, Tree
from signed_zones import Key, Reply, RRset

REGISTRY = "127.0.1.2"


def issuemail(name, issuer):
    return Reply((RRset(name, CAA, (caa_rdata("issuemail", issuer),)),))


def without_soa(reply):
    return reply._replace(authority=tuple(rrset for rrset in reply.authority if rrset.kind != SOA))


# What a server makes of a query and the honest reply to it.
BEHAVIOURS = {
    "honest": lambda query, reply: reply,
    "overcounts": lambda query, reply: reply.to(query)[:-11] if query.opt else reply,  # The OPT record is missing.
    "no-aa": lambda query, reply: reply._replace(flags=0),
    "no-soa": lambda query, reply: without_soa(reply),
    "parked": lambda query, reply: Reply(),
    "recursive": lambda query, reply: issuemail(query.name, "cached")._replace(flags=RA),
    "refuses": lambda query, reply: Reply(rcode=REFUSED, flags=0),
    "fails": lambda query, reply: Reply(rcode=SERVFAIL, flags=0),
    "silent": lambda query, reply: [],
}


def glue_record(host, address):
    kind, family = (AAAA, socket.AF_INET6) if ":" in address else (A, socket.AF_INET)
    return RRset(host, kind, (socket.inet_pton(family, address),))


class CarelessTree(Tree):
    """A signed root and a signed `tld`. `behaviours` has a function as in BEHAVIOURS for each address that is not
    honest. `hosts` has, for a zone, the name servers that its referral gives: pairs of a name, and glue or None."""

    def __init__(self, caascan, scripted, denial="opt-out"):
        super().__init__()
        self.caascan, self.scripted, self.port = caascan, scripted, free_port()
        self.behaviours, self.hosts, self.servers = {}, {}, {}
        self.tld = self.add("tld", [REGISTRY], [Key()], denial)

    def with_hosts(self, reply):
        cut = reply.authority[0].owner if reply.authority and reply.authority[0].kind == NS else None
        if cut not in self.hosts:
            return reply
        names = RRset(cut, NS, tuple(wire_name(host) for host, _ in self.hosts[cut]))
        return reply._replace(authority=(names, *reply.authority[1:]),
                              additional=tuple(glue_record(*pair) for pair in self.hosts[cut] if pair[1]))

    def serve(self, address, **more):
        def script(query):
            honest = self.with_hosts(self.reply(address, query.name, query.type))
            reply = self.behaviours.get(address, BEHAVIOURS["honest"])(query, honest)
            return reply.to(query) if isinstance(reply, Reply) else reply
        if address not in self.servers:
            self.servers[address] = self.scripted(script, host=address, port=self.port, **more)
        return self.servers[address]

    def options(self):
        for address in {*self.behaviours, *(address for zone in self.zones.values() for address in zone.addresses)}:
            self.serve(address)
        return ["--root-hints", self.caascan.file("hints", f". NS ns.\nns. A {ROOT_SERVER}\n"),
                "--trust-anchor", self.caascan.file("anchors", self.anchors()),
                "--source", "127.0.0.1", "--server-port", self.port, "--threads", 1]

    def scan(self, names, *more):
        return self.caascan.rows("scan", *self.options(), *more, lines=names)

    def shown_to(self, address):
        return [query.name for query in self.servers[address].seen]
