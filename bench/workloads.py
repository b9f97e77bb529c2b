"""What the benchmark measures: an input, a resolver and options."""
import contextlib
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import inputs
from internet import Daemon, Internet, Namespace
from servers import ROOT, Knot, Server, Synthetic, Unbound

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


def synthetic(**settings: float) -> Resolver:
    return lambda folder, count: Synthetic(secure=1, **settings)


@contextlib.contextmanager
def tuned_unbound(folder: Path, count: int) -> Iterator[Server]:
    """The example configuration, validating a zone that Knot signs."""
    example = (ROOT / "docs/examples/unbound.conf").read_text().replace("interface:", "# interface:")
    with Knot(folder, inputs.zone(count)) as knot, Unbound(folder, knot, ["num-threads: 1"], example) as unbound:
        yield unbound


@contextlib.contextmanager
def default_unbound(folder: Path, count: int) -> Iterator[Server]:
    """Unbound as it comes, whose upstream takes 300 ms."""
    with Synthetic(delay_ms=300) as upstream, Unbound(folder, upstream) as unbound:
        yield unbound


def delegated(lines: Callable[[int], Iterator[str]], delay_ms: int = 20, opt_out: bool = True,
              daemon: bool = False) -> Resolver:
    """Each domain is a zone of its own, for --iterative or for an Unbound on the client's core."""
    @contextlib.contextmanager
    def start(folder: Path, count: int) -> Iterator[Server]:
        with Namespace() as namespace, Internet(folder, namespace, lines(count), (), delay_ms, opt_out) as internet:
            if daemon:
                with Daemon(folder, internet, CLIENT_CORE) as unbound:
                    yield unbound
            else:
                yield internet
    return start


CLIENT_CORE = min(os.sched_getaffinity(0))
FAST = synthetic()
ROUGH = ("--timeout", "0.5", "--tries", "5")

WORKLOADS = [
    *(Workload("domains", inputs.domains, 1_000_000, FAST, client=client)
      for client in ("scan", "bare loop", "dnsperf", "massdns")),
    Workload("domains-jsonl", inputs.domains, 1_000_000, FAST, output="rows.jsonl"),
    Workload("domains-gzip", inputs.domains, 1_000_000, FAST, output="rows.csv.gz"),
    Workload("domains-10m", inputs.domains, 10_000_000, FAST),
    Workload("mailboxes", inputs.mailboxes, 1_000_000, synthetic(delay_ms=20)),
    Workload("ipv4", inputs.ipv4_ranges, 1_000_000, FAST),
    Workload("ipv6", inputs.sparse_ipv6, 50_000, FAST),
    Workload("ipv6-cut", inputs.sparse_ipv6, 500_000, FAST, ("--nxdomain-cut",)),
    Workload("50ms", inputs.domains, 1_000_000, synthetic(delay_ms=50)),
    Workload("50ms-dead-lossy", inputs.some_dead, 1_000_000, synthetic(delay_ms=50, loss=0.005), ROUGH),
    Workload("50ms-dead-runs", inputs.dead_runs, 1_000_000, synthetic(delay_ms=50), ROUGH),
    Workload("limit-2000", inputs.domains, 40_000, synthetic(delay_ms=20, rate=2_000)),
    Workload("limit-20000", inputs.domains, 400_000, synthetic(delay_ms=20, rate=20_000)),
    Workload("unbound-cold", inputs.domains, 50_000, tuned_unbound),
    Workload("unbound-warm", inputs.domains, 50_000, tuned_unbound, warm=True),
    Workload("unbound-default-slow", inputs.domains, 40_000, default_unbound),
    Workload("iterative", inputs.domains, 100_000, delegated(inputs.domains)),
    Workload("iterative-2-threads", inputs.domains, 100_000, delegated(inputs.domains), cores=2),
    Workload("iterative-daemon", inputs.domains, 100_000, delegated(inputs.domains, daemon=True)),
    Workload("iterative-300k", inputs.domains, 300_000, delegated(inputs.domains)),
    Workload("iterative-1m", inputs.domains, 1_000_000, delegated(inputs.domains)),
    Workload("iterative-dead", inputs.some_dead, 100_000, delegated(inputs.some_dead, delay_ms=100)),
    Workload("iterative-proofs", inputs.domains, 20_000, delegated(inputs.domains, opt_out=False)),
    Workload("certs", inputs.certified_names, 100_000, FAST, client="certs"),
    *(Workload(name, lines, count, FAST, options, client=client)
      for name, lines, count, options in (("results-1m", inputs.domains, 1_000_000, ()),
                                          ("results-10m", inputs.domains, 10_000_000, ()),
                                          ("results-ipv6-10m", inputs.sparse_ipv6, 10_000_000, ("--nxdomain-cut",)))
      for client in ("report", "diff")),
    *(Workload("study-10m", inputs.ranked, 10_000_000, FAST, ("--keep", "rank,country"), client=client)
      for client in ("report", "report --by keep.country --rank keep.rank")),
]
