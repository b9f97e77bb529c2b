"""Seeded worlds for bench/world/ to serve, and the row that each name in them must get."""
import bisect
import functools
import ipaddress
import itertools
import math
import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import inputs

FIRST_HOST = int(ipaddress.IPv4Address("127.1.0.0"))
NEAR_MS = 20
LARGE_SHARES = (0.20, 0.13)  # Of all zones, at the two large firms.
LARGE_LIMIT = 1000  # Queries a second that each of them takes in an untidy world.
Hosts = Sequence[int]


class Truth(NamedTuple):
    """Fields of a row, for the issuer ca.example. A failure may have any reason and DNSSEC status."""
    decision: str
    reason: str | None = None
    dnssec: str | None = None

    def without_issuer(self) -> "Truth":
        return Truth("", "no_records" if self.reason == "no_records" else "issuers_named", self.dnssec)


FAILURE = Truth("unknown")


@functools.cache  # A million zones share a few of these.
def answered(issuer: str | None, secure: bool) -> Truth:
    decision, reason = {None: ("permit", "no_records"), "ca.example": ("permit", "issuer_listed"),
                        "other.example": ("deny", "issuer_not_listed")}[issuer]
    return Truth(decision, reason, "secure" if secure else "insecure")


def address(host: int) -> str:
    return str(ipaddress.IPv4Address(FIRST_HOST + host))


class Zone(NamedTuple):
    hosts: Hosts
    signed: bool
    issuer: str | None  # Its own, or the one that it inherits.
    failing: bool

    @property
    def truth(self) -> Truth:
        return FAILURE if self.failing else answered(self.issuer, self.signed)


@dataclass
class Plan:
    """Starts with a signed root and signed TLDs, of which com and net share their servers."""
    proof_bits: int = 48  # So many NSEC3 records that no two domains have the same.
    loss: float = 0
    far: bool = False  # Each hosting firm has a distance of its own.
    rows: list[tuple[str, Truth]] = field(default_factory=list)  # What to scan, in order.

    def __post_init__(self) -> None:
        self.pick = random.Random(6)
        self.zones: dict[str, Zone] = {}
        self.firm_of: list[int] = []  # For each host.
        self.lines: dict[str, list[str]] = {"firm": [], "host": [], "zone": []}
        self.root = self.add_hosts("root-servers.net", ["answers"] * 4)
        self.add_zone(".", self.root, "nsec")
        self.com = self.add_hosts("gtld-servers.net", ["answers"] * 6)
        for tld in dict.fromkeys(inputs.SUFFIXES):
            hosts = self.com if tld in ("com", "net") else self.add_hosts(f"nic.{tld}", ["answers"] * 4)
            self.add_zone(tld, hosts, "opt-out")
            if hosts is not self.com:
                self.add_zone(f"nic.{tld}", hosts)
        self.add_zone("root-servers.net", self.root)
        self.add_zone("gtld-servers.net", self.com)
        self.large: list[list[Hosts]] = []  # The large firms' pairs of hosts.

    def add_hosts(self, domain: str, behaviours: Sequence[str], delay_ms: int = NEAR_MS,
                  limit: tuple[float, str] = (0, "drops"), loss: float = 0) -> Hosts:
        """They make up a new firm, which loses the share `loss` of its queries at any rate."""
        firm, first = len(self.lines["firm"]), len(self.firm_of)
        self.lines["firm"].append(f"{limit[0]} {limit[1]} {loss}")
        self.lines["host"] += (f"ns{n}.{domain} {firm} {delay_ms} {behaviour}"
                               for n, behaviour in enumerate(behaviours, 1))
        self.firm_of += [firm] * len(behaviours)
        return range(first, len(self.firm_of))

    def zone_of(self, name: str) -> Zone:
        while name not in self.zones:
            name = name.partition(".")[2] or "."
        return self.zones[name]

    def add_zone(self, name: str, hosts: Hosts, signing: str = "unsigned", issuer: str | None = None,
                 lame: bool = False, dead: bool = False) -> None:
        """After its parent. `dead` says that none of `hosts` answers."""
        parent = self.zone_of(name) if self.zones else Zone((), True, None, False)
        signing = signing if parent.signed else "unsigned"
        self.zones[name] = Zone(hosts, signing != "unsigned", issuer or parent.issuer, lame or dead or parent.failing)
        self.lines["zone"].append(f"{name} {signing} {'lame' if lame else 'served'} {issuer or '-'} "
                                  f"{len(hosts)} {' '.join(map(str, hosts))}")

    def add_customer(self, name: str, hosts: Hosts, signed_share: float, lame: bool = False,
                     dead: bool = False) -> None:
        """One in ten has CAA records, and half of those name our CA."""
        issuer = self.pick.choice(("ca.example", "other.example")) if self.pick.random() < 0.1 else None
        self.add_zone(name, hosts, "nsec" if self.pick.random() < signed_share else "unsigned", issuer, lame, dead)

    def add_firm(self, behaviours: Sequence[str], limit: tuple[float, str] = (0, "drops"), loss: float = 0) -> Hosts:
        """Its hosts have glue only for domains in their own TLD. A large firm has the zone of every third."""
        domain = f"firm{len(self.lines['firm'])}.{self.pick.choice(inputs.SUFFIXES)}"
        delay_ms = round(min(400, max(5, self.pick.lognormvariate(math.log(50), 0.8)))) if self.far else NEAR_MS
        hosts = self.add_hosts(domain, behaviours, delay_ms, limit, loss)
        housed = len(self.large) == len(LARGE_SHARES) and self.pick.random() < 1 / 3
        self.add_zone(domain, self.pick.choice(self.pick.choice(self.large)) if housed else hosts[:4])
        return hosts

    def hosting(self, firms: int, limited: bool = False, loss: float = 0) -> Iterator[Hosts]:
        """The hosts of one zone after another.

        The large firms have a pair of hosts for each percent of the zones. The others have one pair, and their
        shares follow Zipf's law, but one zone in nine goes to each of them in turn, until all have one. With
        `limited`, the large firms and every twentieth other one drop or refuse what exceeds a rate. The large
        firms and every tenth other one lose the share `loss` at any rate.
        """
        for share, behaviour in zip(LARGE_SHARES, ("drops", "refuses")):
            hosts = self.add_firm(["answers"] * 2 * round(share * 100), (LARGE_LIMIT * limited, behaviour), loss)
            self.large.append([hosts[n:n + 2] for n in range(0, len(hosts), 2)])
        small = [self.add_firm(["answers"] * 2, (50 * (limited and n % 20 == 19), ("drops", "refuses")[n // 20 % 2]),
                               loss * (n % 10 == 0))
                 for n in range(firms)]
        weights = list(itertools.accumulate(1 / (n + 10) for n in range(firms)))
        unused = self.pick.sample(small, len(small))
        while True:
            lot = self.pick.random()
            if lot < sum(LARGE_SHARES):
                yield self.pick.choice(self.large[lot >= LARGE_SHARES[0]])
            elif unused and lot > 8 / 9:
                yield unused.pop()
            else:
                yield small[bisect.bisect(weights, self.pick.random() * weights[-1])]

    def delegations(self) -> Iterator[str]:
        """The lines of a zone file with the domains that are to be scanned. Only the presence of a DS matters."""
        for name, _ in self.rows:
            zone = self.zones[name]
            yield from (f"{name}. 172800 IN NS {self.lines['host'][host].split()[0]}." for host in zone.hosts)
            if zone.signed:
                yield f"{name}. 86400 IN DS 1 13 2 {'00' * 32}"

    def text(self) -> str:
        """As bench/world/plan.h describes it."""
        counts = " ".join(str(len(lines)) for lines in self.lines.values())
        return f"world {counts} {self.proof_bits} {self.loss}\n" + "".join(
            f"{kind} {line}\n" for kind, lines in self.lines.items() for line in lines)


def com_like(signed_share: float = 0.05, proof_bits: int = Plan.proof_bits,
             domains_a_firm: int = 50, loss: float = 0) -> Callable[[int], Plan]:
    """Every domain is alive, and every server is near. `loss` is as in Plan.hosting()."""
    @functools.cache
    def make(count: int) -> Plan:
        plan = Plan(proof_bits)
        for name, hosts in zip(inputs.domains(count), plan.hosting(count // domains_a_firm + 1, loss=loss)):
            plan.add_customer(name, hosts, signed_share)
            plan.rows.append((name, plan.zones[name].truth))
        return plan
    return make


@functools.cache
def untidy(count: int) -> Plan:
    """As a zone file: of 100 domains 4 are dead, 6 are lame, and 8 have one dead server of two."""
    plan = Plan(loss=0.005, far=True)
    healthy = plan.hosting(count // 10 + 1, limited=True)
    dead, refusing, limping = ([plan.add_firm(plan.pick.sample(behaviours, 2)) for _ in range(count // 100 + 1)]
                               for behaviours in (["drops"] * 2, ["refuses"] * 2, ["answers", "drops"]))
    for name in inputs.domains(count):
        firms, state = plan.pick.choices([(dead, "dead"), (refusing, "dead"), (limping, "live"), (None, "lame"),
                                          (None, "live")], [4, 3, 8, 3, 82])[0]
        hosts = plan.pick.choice(firms) if firms else next(healthy)
        plan.add_customer(name, hosts, 0.05, lame=state == "lame", dead=state == "dead")
        plan.rows.append((name, plan.zones[name].truth))
    return plan


@functools.cache
def reverse(count: int) -> Plan:
    """The /24s of inputs.blocks(), below a registry that signs with NSEC.

    It delegates three /16s in four whole, and their holders pass on one /24 in ten. Of the other /16s it delegates
    each /24. One delegation in twenty is lame, and one in a hundred is dead.
    """
    plan = Plan()
    registry = plan.add_hosts("rir.net", ["answers"] * 6)
    plan.add_zone("rir.net", registry)
    plan.add_zone("arpa", plan.root, "nsec")
    plan.add_zone("in-addr.arpa", plan.com, "nsec")
    healthy = plan.hosting(count // 50 + 1)
    dead = [plan.add_firm(["drops"] * 2) for _ in range(count // 1000 + 1)]

    def delegate(name: str) -> None:
        lot = plan.pick.random()
        hosts = plan.pick.choice(dead) if lot < 0.01 else next(healthy)
        plan.add_customer(name, hosts, 0.05, lame=lot > 0.95, dead=lot < 0.01)

    for number in range(inputs.FIRST_BLOCK, inputs.FIRST_BLOCK + count):
        first, second, third = number.to_bytes(3, "big")
        slash8 = f"{first}.in-addr.arpa"
        slash16 = f"{second}.{slash8}"
        name = f"{third}.{slash16}"
        if slash8 not in plan.zones:
            plan.add_zone(slash8, registry, "nsec")
        if third == 0 and second % 4 != 1:
            delegate(slash16)
        if slash16 not in plan.zones or (plan.pick.random() < 0.1 and not plan.zones[slash16].failing):
            delegate(name)
        plan.rows.append((name, plan.zone_of(name).truth))
    return plan
