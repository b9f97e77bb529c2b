"""What the benchmark measures: an input, servers, options, and the clients that are compared on them."""
import contextlib
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import daemons
import inputs
import plans
from internet import Internet, Namespace
from plans import Plan
from remotes import Corroborated
from servers import Server, Synthetic, Unbound
from world import World

Servers = Callable[[Path, int], contextlib.AbstractContextManager[Server]]


@dataclass(frozen=True)
class Workload:
    name: str
    lines: Callable[[int], Iterator[str]]
    count: int
    servers: Servers
    options: tuple[str, ...] = ()
    output: str = "rows.csv"
    clients: tuple[str, ...] = ("scan",)  # Each is a peer, or a command of caascan with its further options.
    plan: Callable[[int], Plan] | None = None  # Knows the rows, where bench/answers.h does not give them.
    rounds: int = 1
    warm: bool = False  # The servers stay, and one scan comes before the runs that count.
    peer_window: int | None = None  # The queries in flight that suit dnsperf and massdns, if their usual do not.

    @property
    def reads_zone(self) -> bool:
        """Its input is a zone file of the plan, and its scan can have no issuer."""
        return "--zone-delegations" in self.options


def synthetic(**settings: float) -> Servers:
    return lambda folder, count: Synthetic(validates=1, **settings)


def planned(plan: Callable[[int], Plan]) -> Callable[[Path, int], contextlib.AbstractContextManager[World]]:
    @contextlib.contextmanager
    def start(folder: Path, count: int) -> Iterator[World]:
        with Namespace() as namespace, World(folder, namespace, plan(count)) as world:
            yield world
    return start


def example_unbound(plan: Callable[[int], Plan], core: int | None = None) -> Servers:
    @contextlib.contextmanager
    def start(folder: Path, count: int) -> Iterator[Server]:
        with planned(plan)(folder, count) as world, daemons.unbound(world, daemons.EXAMPLE_UNBOUND, core) as daemon:
            yield daemon
    return start


def from_the_root(name: str, plan: Callable[[int], Plan], count: int = 100_000, peers: tuple[str, ...] = (),
                  rounds: int = 1, output: str = "rows.csv") -> Workload:
    return Workload(name, inputs.domains, count, planned(plan), (), output, ("scan", *peers), plan, rounds)


@contextlib.contextmanager
def caching_unbound(folder: Path, count: int) -> Iterator[Server]:
    """With its default socket buffer and room for every answer, in front of Knot."""
    with Namespace() as namespace, Internet(folder, namespace, inputs.domains(count)) as internet:
        with daemons.unbound(internet, "server:\nmsg-cache-size: 128m\nrrset-cache-size: 256m") as daemon:
            yield daemon


@contextlib.contextmanager
def default_unbound(folder: Path, count: int) -> Iterator[Server]:
    """Unbound as it comes, whose upstream takes 300 ms."""
    with Synthetic(delay_ms=300) as upstream, Unbound(folder, upstream) as unbound:
        yield unbound


CLIENT_CORE = min(os.sched_getaffinity(0))
COM = plans.com_like()
FAST = synthetic()
SIGNED = synthetic(secure=1)  # With an issuer, only a secure NXDOMAIN makes a cut.
PEERS = ("scan", "dnsperf", "massdns")
ROUGH = ("--timeout", "0.5", "--tries", "5")
UNTIDY = from_the_root("untidy", plans.untidy, output="rows.csv.gz")

# The tables of docs/performance.md, and one that runs only when it is named.
TABLES = {
    "root": [
        from_the_root("com", COM, peers=("scan --threads 2", "bare loop"), rounds=3),
        Workload("com-zone", inputs.domains, 100_000, planned(COM), ("--zone-delegations",), plan=COM, rounds=3),
        from_the_root("com-unsigned", plans.com_like(signed_share=0), peers=("bare loop",)),
        from_the_root("com-signed", plans.com_like(signed_share=0.6), 40_000),
        from_the_root("few-proofs", plans.com_like(signed_share=0, proof_bits=6)),
        from_the_root("lossy", plans.com_like(loss=0.15)),
        UNTIDY,
        Workload("reverse", inputs.blocks, 65_536, planned(plans.reverse), ("--split", "24"), plan=plans.reverse),
    ],
    "memory": [from_the_root("million", plans.com_like(domains_a_firm=10), 1_000_000, ("scan --cache-size 8",))],
    "unbound": [
        Workload("unbound-cold", inputs.domains, 40_000, example_unbound(COM), clients=PEERS, plan=COM),
        Workload("unbound-warm", inputs.domains, 100_000, caching_unbound, clients=PEERS, warm=True,
                 peer_window=100),
    ],
    "client": [
        Workload("domains", inputs.domains, 1_000_000, FAST, clients=("scan", "bare loop", "dnsperf", "massdns")),
        Workload("ipv6", inputs.sparse_ipv6, 50_000, SIGNED, clients=("scan", "scan --nxdomain-cut")),
        Workload("certs", inputs.certified_names, 100_000, FAST, clients=("certs",)),
        Workload("perspectives", inputs.domains, 150_000, lambda folder, count: Corroborated(folder, delay_ms=50),
                 output="rows.jsonl", clients=("scan", "scan --strict")),
    ],
    "reports": [Workload("results-10m", inputs.domains, 10_000_000, FAST, clients=("report", "diff"))],
    "more": [
        Workload("com-daemon", inputs.domains, 100_000, example_unbound(COM, core=CLIENT_CORE), plan=COM),
        Workload("unbound-default-slow", inputs.domains, 40_000, default_unbound, ("--trust-anchor", "none")),
        Workload("domains-jsonl", inputs.domains, 1_000_000, FAST, output="rows.jsonl"),
        Workload("domains-gzip", inputs.domains, 1_000_000, FAST, output="rows.csv.gz"),
        Workload("domains-10m", inputs.domains, 10_000_000, FAST),
        Workload("domains-mx", inputs.domains, 1_000_000, FAST, ("--mx",)),
        Workload("mailboxes", inputs.mailboxes, 1_000_000, synthetic(delay_ms=20)),
        Workload("ipv4", inputs.ipv4_ranges, 1_000_000, FAST),
        Workload("50ms", inputs.domains, 1_000_000, synthetic(delay_ms=50)),
        Workload("50ms-dead-lossy", inputs.some_dead, 1_000_000, synthetic(delay_ms=50, loss=0.005), ROUGH),
        Workload("50ms-dead-runs", inputs.dead_runs, 1_000_000, synthetic(delay_ms=50), ROUGH),
        Workload("limit-2000", inputs.domains, 40_000, synthetic(delay_ms=20, rate=2_000)),
        Workload("limit-20000", inputs.domains, 400_000, synthetic(delay_ms=20, rate=20_000)),
        Workload("results-ipv6-10m", inputs.sparse_ipv6, 10_000_000, SIGNED, ("--nxdomain-cut",),
                 clients=("report", "diff")),
        Workload("study-10m", inputs.ranked, 10_000_000, FAST, ("--keep", "rank,country"),
                 clients=("report", "report --by keep.country --rank keep.rank")),
    ],
}
