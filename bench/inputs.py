"""Seeded inputs, and the decision that bench/answers.h leads to for each line."""
import ipaddress
import itertools
import random
from collections.abc import Iterator

SUFFIXES = ("com", "com", "com", "net", "org", "de", "uk", "info")
FIRST_BLOCK = 11 << 16  # The number of 11.0.0.0/24.


def domains(count: int) -> Iterator[str]:
    pick = random.Random(1)
    for number in range(count):
        yield f"{'thelongestname'[:pick.randrange(1, 15)]}{number}.{pick.choice(SUFFIXES)}"


def some_dead(count: int) -> Iterator[str]:
    """One name in a hundred gets no answer."""
    return (f"dead{name}" if number % 100 == 50 else name for number, name in enumerate(domains(count)))


def dead_runs(count: int) -> Iterator[str]:
    """As many dead names, but together, as in a sorted list."""
    return (f"dead{name}" if number % 50_000 >= 49_500 else name for number, name in enumerate(domains(count)))


def ranked(count: int) -> Iterator[str]:
    """domains() as a table with a header, with a rank and one of 250 countries."""
    pick = random.Random(5)
    yield "rank,domain,country"
    yield from (f"{rank},{name},c{pick.randrange(250)}" for rank, name in enumerate(domains(count), 1))


def mailboxes(count: int) -> Iterator[str]:
    """At 20,000 domains whose popularity follows Zipf's law."""
    names = list(domains(20_000))
    weights = list(itertools.accumulate(1 / rank for rank in range(1, len(names) + 1)))
    chosen = random.Random(2).choices(names, cum_weights=weights, k=count)
    return (f"user{number}@{name}" for number, name in enumerate(chosen))


def ipv4_ranges(count: int) -> Iterator[str]:
    """Whole /24s."""
    networks = random.Random(3).sample(range(11 << 16, 100 << 16), count // 256 + 1)
    return (str(ipaddress.IPv4Address(networks[n // 256] * 256 + n % 256)) for n in range(count))


def blocks(count: int) -> Iterator[str]:
    """The fewest prefixes that hold this many /24s: 65,536 make a /8."""
    first = ipaddress.IPv4Address(FIRST_BLOCK << 8)
    return map(str, ipaddress.summarize_address_range(first, first + count * 256 - 1))


def sparse_ipv6(count: int) -> Iterator[str]:
    """Scattered over one /32, as in a hit list."""
    pick = random.Random(4)
    return (str(ipaddress.IPv6Address(0x20010DB8 << 96 | pick.getrandbits(96))) for _ in range(count))


def certified_names(count: int) -> Iterator[str]:
    """The domain of each certificate that bench/certificates.c writes."""
    return (f"n{number}.example" for number in range(count))


def decision(line: str) -> str:
    """For the issuer ca.example."""
    labels = line.rpartition("@")[2].split(".")
    if labels[0].startswith("dead"):
        return "unknown"
    publisher = labels[2] if len(labels) == 4 else labels[0] if len(labels) == 2 else ""
    return "deny" if publisher.endswith("7") else "permit"
