"""What the benchmark measures: an input, a resolver and options."""
import contextlib
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import daemons
import inputs
from internet import Internet, Namespace
from remotes import Corroborated
from servers import Server, Synthetic, Unbound

Resolver = Callable[[Path, int], contextlib.AbstractContextManager[Server]]


@dataclass(frozen=True)
class Workload:
    name: str
    lines: Callable[[int], Iterator[str]]
    count: int
    resolver: Resolver
    options: tuple[str, ...] = ()
    output: str = "rows.csv"
    client: str = "scan"  # A command of caascan, for report with its options, or a peer.
    warm: bool = False  # Scan once before the scan that counts.
    cores: int = 1
    peer_window: int | None = None  # The queries in flight that suit dnsperf and massdns, if their usual do not.


def synthetic(**settings: float) -> Resolver:
    return lambda folder, count: Synthetic(secure=1, **settings)


@contextlib.contextmanager
def default_unbound(folder: Path, count: int) -> Iterator[Server]:
    """Unbound as it comes, whose upstream takes 300 ms."""
    with Synthetic(delay_ms=300) as upstream, Unbound(folder, upstream) as unbound:
        yield unbound


def delegated(lines: Callable[[int], Iterator[str]], delay_ms: int = 20, opt_out: bool = True,
              unbound: str | None = None, core: int | None = None) -> Resolver:
    """Each domain is a zone of its own: for --iterative, or for an Unbound with these settings, on `core`."""
    @contextlib.contextmanager
    def start(folder: Path, count: int) -> Iterator[Server]:
        with Namespace() as namespace, Internet(folder, namespace, lines(count), (), delay_ms, opt_out) as internet:
            if unbound is None:
                yield internet
            else:
                with daemons.unbound(internet, unbound, core) as daemon:
                    yield daemon
    return start


CLIENT_CORE = min(os.sched_getaffinity(0))
FAST = synthetic()
TUNED = daemons.EXAMPLE_UNBOUND
LARGE_CACHE = "server:\nmsg-cache-size: 128m\nrrset-cache-size: 256m"
ROUGH = ("--timeout", "0.5", "--tries", "5")

WORKLOADS = [
    *(Workload("domains", inputs.domains, 1_000_000, FAST, client=client)
      for client in ("scan", "bare loop", "dnsperf", "massdns")),
    Workload("domains-jsonl", inputs.domains, 1_000_000, FAST, output="rows.jsonl"),
    Workload("domains-gzip", inputs.domains, 1_000_000, FAST, output="rows.csv.gz"),
    Workload("domains-10m", inputs.domains, 10_000_000, FAST),
    Workload("domains-mx", inputs.domains, 1_000_000, FAST, ("--mx",)),
    Workload("mailboxes", inputs.mailboxes, 1_000_000, synthetic(delay_ms=20)),
    Workload("ipv4", inputs.ipv4_ranges, 1_000_000, FAST),
    Workload("ipv6", inputs.sparse_ipv6, 50_000, FAST),
    Workload("ipv6-cut", inputs.sparse_ipv6, 500_000, FAST, ("--nxdomain-cut",)),
    Workload("50ms", inputs.domains, 1_000_000, synthetic(delay_ms=50)),
    Workload("50ms-dead-lossy", inputs.some_dead, 1_000_000, synthetic(delay_ms=50, loss=0.005), ROUGH),
    Workload("50ms-dead-runs", inputs.dead_runs, 1_000_000, synthetic(delay_ms=50), ROUGH),
    Workload("limit-2000", inputs.domains, 40_000, synthetic(delay_ms=20, rate=2_000)),
    Workload("limit-20000", inputs.domains, 400_000, synthetic(delay_ms=20, rate=20_000)),
    *(Workload("unbound-cold", inputs.domains, 100_000, delegated(inputs.domains, unbound=TUNED), client=client)
      for client in ("scan", "dnsperf", "massdns")),
    *(Workload("unbound-warm", inputs.domains, 100_000, delegated(inputs.domains, unbound=LARGE_CACHE),
               client=client, warm=True, peer_window=100)
      for client in ("scan", "dnsperf", "massdns")),
    Workload("unbound-default-slow", inputs.domains, 40_000, default_unbound),
    Workload("iterative", inputs.domains, 100_000, delegated(inputs.domains)),
    Workload("iterative-2-threads", inputs.domains, 100_000, delegated(inputs.domains), cores=2),
    Workload("iterative-daemon", inputs.domains, 100_000, delegated(inputs.domains, unbound=TUNED, core=CLIENT_CORE)),
    Workload("iterative-300k", inputs.domains, 300_000, delegated(inputs.domains)),
    Workload("iterative-1m", inputs.domains, 1_000_000, delegated(inputs.domains)),
    Workload("iterative-dead", inputs.some_dead, 100_000, delegated(inputs.some_dead, delay_ms=100)),
    Workload("iterative-proofs", inputs.domains, 20_000, delegated(inputs.domains, opt_out=False)),
    Workload("perspectives", inputs.domains, 300_000, lambda folder, count: Corroborated(folder, delay_ms=50)),
    Workload("certs", inputs.certified_names, 100_000, FAST, client="certs"),
    *(Workload(name, lines, count, FAST, options, client=client)
      for name, lines, count, options in (("results-1m", inputs.domains, 1_000_000, ()),
                                          ("results-10m", inputs.domains, 10_000_000, ()),
                                          ("results-ipv6-10m", inputs.sparse_ipv6, 10_000_000, ("--nxdomain-cut",)))
      for client in ("report", "diff")),
    *(Workload("study-10m", inputs.ranked, 10_000_000, FAST, ("--keep", "rank,country"), client=client)
      for client in ("report", "report --by keep.country --rank keep.rank")),
]
