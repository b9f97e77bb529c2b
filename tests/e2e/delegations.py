"""Any tree of zones, at real servers in a namespace. internet.py has one fixed tree, for long lists.

A zone's addresses choose its servers:

    BIND and BIND6    BIND
    127.1.0.0/16      none, for a test to put a script there, or to leave dead
    any other         Knot, behind a Front that records each query and can answer in its place
"""
import collections
import contextlib
import dataclasses
import itertools
import socket
import subprocess

import dns.message
import dns.name

from scripted import Scripted
from servers import Server, program, start_knot

ROOT_SERVER, REGISTRY, KNOT, KNOT2, BIND = (f"127.0.0.{n}" for n in range(2, 7))
KNOT6, BIND6 = "2001:db8::4", "2001:db8::6"
BACKSTAGE = 5300  # The port of a Knot.
SIGNING = {"nsec": [], "nsec3": ["-3", "-", "-H", "0"], "opt-out": ["-3", "-", "-H", "0", "-A"]}

spare_addresses = (f"127.1.{n // 250}.{n % 250 + 1}" for n in itertools.count())


@dataclasses.dataclass
class Zone:
    """`lines` are relative to `origin`. The NS records, addresses, glue and DS are made from the rest.

    `hosts` maps the name servers to their addresses, and an address alone stands for that of ns.ORIGIN.
    A host with None gets no record. `copies` has, by address, the fields in which that server's copy differs.
    """
    origin: str
    hosts: dict | str = ROOT_SERVER
    lines: list = ()
    signed: str = ""  # A key of SIGNING.
    has_ds: bool = True
    expired: bool = False
    ttl: int = 3600  # Of the delegation.
    copies: dict = dataclasses.field(default_factory=dict)

    def __post_init__(self):
        self.name = dns.name.from_text(self.origin)
        if isinstance(self.hosts, str):
            self.hosts = {f"ns.{self.origin}".rstrip("."): self.hosts}


def grant(name, issuer):
    return f'{name} CAA 0 issuemail "{issuer}"'


def hosted(origin, hosts, lines=(), **more):
    """A zone whose apex grants to "apex"."""
    return Zone(origin, hosts, [grant("@", "apex"), *lines], **more)


def check_rows(rows, expected, *fields):
    """`expected` has, by input, an outcome or a tuple of that and `fields`. The outcome is the issuers, or else the
    reason. Many cases share a scan, so this names those that are wrong."""
    assert [row["input"] for row in rows] == list(expected)
    wrong = []
    for row in rows:
        outcome = " ".join(row["issuers"]) or row["reason"]
        found = (outcome, *(row[field] for field in fields)) if fields else outcome
        if found != expected[row["input"]]:
            wrong.append(f"{row['input']}: {found}, not {expected[row['input']]} ({row['detail']})")
    assert not wrong, "\n".join([f"{len(wrong)} rows are wrong", *wrong[:12]])


def registries(*tlds):
    """A signed root and signed TLDs."""
    return [Zone(".", signed="nsec"), *(Zone(tld, REGISTRY, signed="opt-out") for tld in tlds)]


class Front(Scripted):
    """Passes on to the Knot behind it each query for which `script` gives None."""

    def __init__(self, namespace, address):
        self.namespace = namespace
        self.knot = knot_behind(address), BACKSTAGE
        super().__init__(host=address, port=53, namespace=namespace)

    def usual_reply(self, query):
        kind = socket.SOCK_STREAM if query.tcp else socket.SOCK_DGRAM
        with self.namespace.new_socket(socket.AF_INET, kind) as link:
            link.connect(self.knot)
            if not query.tcp:
                link.send(query.wire)
                return link.recv(65535)
            link.sendall(len(query.wire).to_bytes(2, "big") + query.wire)
            return link.recv(int.from_bytes(link.recv(2, socket.MSG_WAITALL), "big"), socket.MSG_WAITALL)

    def reset(self):
        """Queries of a scan that has ended may still be unread, so it first answers one that follows them."""
        self.script = lambda query: None
        with self.namespace.new_socket(self.udp.family, socket.SOCK_DGRAM) as link:
            link.sendto(dns.message.make_query(".", "SOA").to_wire(), self.udp.getsockname())
            link.recv(65535)
        self.seen = []


def knot_behind(address):
    """A Knot listens at its Front's own address, if that is IPv4."""
    return "127.0.6.4" if address == KNOT6 else address


class Delegations(Server):
    """`fronts` has the Front at each address of a Knot, and `ds` the DS of each signed zone."""

    def __init__(self, folder, namespace, zones):
        self.folder, self.namespace, self.enter = folder, namespace, namespace.enter
        self.zones = {zone.name: zone for zone in zones}
        self.keys = {zone.origin: self.run("dnssec-keygen", "-q", "-a13", "-fKSK", zone.origin)
                     for zone in zones if zone.signed}
        self.ds = {origin: self.run("dnssec-dsfromkey", "-2", key) for origin, key in self.keys.items()}
        self.links = collections.defaultdict(list)
        for zone in zones:
            self.link(zone)
        served = collections.defaultdict(dict)
        for zone in zones:
            addresses = [each for each in zone.hosts.values() if each and not each.startswith("127.1.")]
            usual = addresses and self.text_of(zone)
            for address in addresses:
                own = address in zone.copies and self.text_of(dataclasses.replace(zone, **zone.copies[address]))
                served[BIND if address == BIND6 else address][str(zone.name)] = own or usual

        self.fronts = {}
        with contextlib.ExitStack() as stack:
            for address, texts in served.items():
                self.start(stack, address, texts)
            for address, texts in served.items():
                for origin in texts:
                    namespace.first_answer(knot_behind(address), origin, "SOA", 53 if address == BIND else BACKSTAGE)
            self.servers = stack.pop_all()
        self.root = self.fronts[ROOT_SERVER]
        self.hints, self.anchor = folder / "root.hints", folder / "root.key"
        self.hints.write_text(f". NS ns.\nns. A {ROOT_SERVER}\n")
        self.anchor.write_text(self.ds.get(".", "") + "\n")

    def run(self, name, *args):
        return subprocess.run([program(name), *args], cwd=self.folder, check=True, stdout=subprocess.PIPE,
                              text=True).stdout.strip()

    def holder_of(self, name):
        return name if name in self.zones else self.holder_of(name.parent())

    def link(self, zone):
        """Writes what other zones, and the zone itself, say of its servers."""
        parent = self.links[self.holder_of(zone.name.parent())] if zone.origin != "." else []
        parent += [self.ds[zone.origin]] if zone.signed and zone.has_ds else []
        for host, address in zone.hosts.items():
            self.links[zone.name].append(f"@ NS {host}.")
            parent.append(f"{zone.name} {zone.ttl} NS {host}.")
            if address:
                line, name = f"{host}. {'AAAA' if ':' in address else 'A'} {address}", dns.name.from_text(host)
                self.links[self.holder_of(name)].append(line)
                parent += [line] * name.is_subdomain(zone.name)

    def text_of(self, zone):
        text = "\n".join(["$TTL 300", f"$ORIGIN {zone.name}", "@ SOA ns. hostmaster. 1 1h 1h 1d 120",
                          *self.links[zone.name], *zone.lines, ""])
        if not zone.signed:
            return text
        key = self.keys[zone.origin]
        (self.folder / "plain").write_text(text + (self.folder / f"{key}.key").read_text())
        period = ["-s", "20200101000000", "-e", "20200201000000"] if zone.expired else []
        return self.run("dnssec-signzone", "-qzP", "-n1", *SIGNING[zone.signed], *period, "-o", zone.origin, "-f", "-",
                        "plain", key) + "\n"

    def start(self, stack, address, texts):
        folder, server = self.folder / address, Server()
        folder.mkdir()
        for origin, text in texts.items():
            (folder / f"{origin.replace('/', '_')}zone").write_text(text)
        for each in (BIND, BIND6) if address == BIND else [address] * (":" in address):
            self.namespace.add_address(each)
        if address == BIND:
            server.process = start_bind(folder, texts, self.enter)
        else:
            settings = {origin: [] for origin in texts}
            server.process = start_knot(folder, f"{knot_behind(address)}@{BACKSTAGE}", settings, enter=self.enter)
        stack.enter_context(server)
        if address != BIND:
            self.fronts[address] = stack.enter_context(Front(self.namespace, address))

    def options_for(self, caascan):
        """Moves `caascan` into this network."""
        caascan.namespace = self.namespace
        return ["--root-hints", str(self.hints), "--trust-anchor", str(self.anchor) if "." in self.ds else "none"]

    def reset(self):
        for front in self.fronts.values():
            front.reset()

    def stop(self):
        self.servers.close()


def start_bind(folder, origins, enter):
    zones = "".join(f'zone "{origin}" {{ type primary; file "{origin.replace("/", "_")}zone"; }};\n'
                    for origin in origins)
    (folder / "named.conf").write_text(f"""
        options {{
            listen-on {{ {BIND}; }}; listen-on-v6 {{ {BIND6}; }};
            recursion no; notify no; dnssec-validation no; pid-file none; session-keyfile none;
            check-names primary ignore; check-integrity no; max-records-per-type 0;
        }};
        controls {{ }};
        {zones}""")
    with open(folder / "named.log", "w") as log:
        return subprocess.Popen([*enter, program("named"), "-g", "-n1", "-c", folder / "named.conf"], cwd=folder,
                                stderr=log)
