"""A small DNS with real delegations. Those cannot name a port, so all its servers have the same one.

Other resolvers than the built-in one expect port 53, which takes a network namespace.
The benchmark runner uses it too.
"""
import collections
import contextlib
import os
import signal
import socket
import subprocess
import sys
import threading
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import dns.dnssec
import dns.exception
import dns.message
import dns.query

from servers import Server, Synthetic, free_port, program, start_knot, wait_until

# Keeps the namespace alive, and hands out sockets that belong to it.
KEEPER = """
import socket
parent = socket.socket(fileno=0)
while kind := parent.recv(2):
    with socket.socket(*kind) as made:
        socket.send_fds(parent, [b"."], [made.fileno()])
"""


class NoNamespace(Exception):
    pass


class Network(Server):
    """The addresses of loopback, at which name servers listen on `port`."""

    def new_socket(self, family: int, kind: int) -> socket.socket:
        return socket.socket(family, kind)

    def udp_socket(self, family: int = socket.AF_INET) -> socket.socket:
        return self.new_socket(family, socket.SOCK_DGRAM)

    def first_answer(self, address: str, name: str, kind: str, port: int | None = None) -> Any:
        def ask() -> Any:
            with self.udp_socket() as source, contextlib.suppress(dns.exception.DNSException, OSError):
                source.setblocking(False)
                query = dns.message.make_query(name, kind, use_edns=0)
                return dns.query.udp(query, address, port=port or self.port, timeout=0.2, sock=source).answer
        return wait_until(ask, f"an answer from {address}", 600)[0]


class Loopback(Network):
    """The machine's own loopback, with a high port. `options` keep the built-in resolver within it."""

    def __init__(self) -> None:
        self.port = free_port()
        self.reservation = self.udp_socket()  # Keeps free_port() from giving the port to another test.
        self.reservation.bind(("127.0.0.1", self.port))

    @property
    def options(self) -> list[str]:
        return ["--server-port", str(self.port), "--source", "127.0.0.1"]

    def stop(self) -> None:
        self.reservation.close()


class Namespace(Network):
    """A network that has only loopback. An ordinary user gets one where the kernel allows that."""
    port = 53

    def __init__(self) -> None:
        as_root = os.geteuid() == 0
        unshare = ["unshare", "--net", *([] if as_root else ["--map-root-user"])]
        trial = subprocess.run([*unshare, program("ip"), "link", "set", "lo", "up"], capture_output=True, text=True)
        if trial.returncode:
            raise NoNamespace(f"no network namespace is to be had: {trial.stderr.strip()}")
        self.keeper, theirs = socket.socketpair()
        self.lock = threading.Lock()
        with theirs:
            self.process = subprocess.Popen([*unshare, sys.executable, "-c", KEEPER], stdin=theirs.fileno())
        self.udp_socket().close()  # Only now is the keeper surely inside.
        self.enter = ["nsenter", f"--target={self.process.pid}", "--net",
                      *([] if as_root else ["--user", "--preserve-credentials"])]
        self.ip("link", "set", "lo", "up")

    def ip(self, *args: str) -> None:
        subprocess.run([*self.enter, program("ip"), *args], check=True)

    def add_address(self, address: str) -> None:
        self.ip("address", "replace", address, "dev", "lo", *["nodad"] * (":" in address))

    def new_socket(self, family: int, kind: int) -> socket.socket:
        with self.lock:
            self.keeper.send(bytes([family, kind]))
            return socket.socket(fileno=socket.recv_fds(self.keeper, 1, 1)[1][0])

    def stop(self) -> None:
        self.keeper.close()
        self.process.wait()


class Authority(Server):
    """Knot at `address`, which signs `zones`. `keys` has the key-signing key of each."""

    def __init__(self, folder: Path, network: Network, address: str, zones: dict[str, list[str]],
                 opt_out: bool = False):
        folder.mkdir()
        policy = ["policy:", "  - id: hashed", "    nsec3: on", "    nsec3-salt-length: 0",
                  f"    nsec3-opt-out: {'on' if opt_out else 'off'}"]
        for origin, records in zones.items():
            path = folder / f"{origin}zone"
            path.write_text("\n".join(["$TTL 86400", f"{origin} SOA root. hostmaster. 1 1h 1h 1d 900", *records, ""]))
        settings = {origin: ["dnssec-signing: on", *["dnssec-policy: hashed"] * (origin != ".")] for origin in zones}
        self.process = start_knot(folder, f"{address}@{network.port}", settings, policy, network.enter)
        self.keys = {origin: next(key for key in network.first_answer(address, origin, "DNSKEY") if key.flags == 257)
                     for origin in zones}


def top_level_zone(origin: str) -> list[str]:
    """It has some signed names, as a real one does. Below the first hash of an NSEC3 chain, Unbound
    asks again for a DS that the referral has denied."""
    return [f"{origin} NS registry.", *(f"signed{n}.{origin} TXT x" for n in range(64))]


class Internet(Server):
    """A signed root, signed TLDs, and an unsigned zone at bench/resolver.c for each of `domains`.

    The zones' servers are named in the zones of 64 hosting firms, without glue. `lines` go to the
    zone of their TLD. Only the hosting server is `delay_ms` away.
    """
    REGISTRY, HOSTING, FIRMS = "127.0.0.3", 4, 64

    def __init__(self, folder: Path, network: Network, domains: Iterable[str], lines: Iterable[str] = (),
                 delay_ms: int = 0, opt_out: bool = True, root: str = "127.0.0.2", registry: str = REGISTRY,
                 root_lines: Iterable[str] = ()):
        self.namespace, self.enter, self.port = network, network.enter, network.port
        zones = {tld: top_level_zone(tld) for tld in ("com.", "net.", "org.")}
        firms = (line for n in range(self.FIRMS)
                 for line in (f"firm{n}.net. NS ns.firm{n}.net.", f"ns.firm{n}.net. A 127.0.0.{self.HOSTING}"))
        cuts = (f"{domain}. NS ns.firm{zlib.crc32(domain.encode()) % self.FIRMS}.net." for domain in domains)
        for line in (*firms, *cuts, *lines):
            tld = line.split()[0].split(".")[-2] + "."
            if tld not in zones:
                zones[tld] = top_level_zone(tld)
            zones[tld].append(line)

        with contextlib.ExitStack() as stack:
            self.hosting = stack.enter_context(
                Synthetic(self.enter, port=network.port, hosting=self.HOSTING, delay_ms=delay_ms))
            self.registry = stack.enter_context(Authority(folder / "registry", network, registry, zones, opt_out))
            top = [". NS root.", f"root. A {root}", f"registry. A {registry}", *root_lines]
            for tld, key in self.registry.keys.items():
                top += [f"{tld} NS registry.", f"{tld} DS {dns.dnssec.make_ds(tld, key, 'SHA256')}"]
            self.root = stack.enter_context(Authority(folder / "root", network, root, {".": top}))
            self.servers = stack.pop_all()
        self.hints, self.anchor = folder / "root.hints", folder / "root.key"
        self.hints.write_text(f". 3600000 NS root.\nroot. 3600000 A {root}\n")
        self.anchor.write_text(f". DNSKEY {self.root.keys['.']}\n")

    @property
    def options(self) -> list[str]:
        confinement = self.namespace.options if isinstance(self.namespace, Loopback) else []
        return ["--root-hints", str(self.hints), "--trust-anchor", str(self.anchor), *confinement]

    @contextlib.contextmanager
    def silent(self) -> Iterator[None]:
        processes = [server.process for server in (self.root, self.registry, self.hosting)]
        for process in processes:
            process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            for process in processes:
                process.send_signal(signal.SIGCONT)

    def stop(self) -> None:
        self.servers.close()


def domains(count: int, stem: str = "live") -> list[str]:
    return [f"{stem}{n}.{('com', 'net', 'org', 'de')[n % 4]}" for n in range(count)]


def wrong_rows(rows: list[dict[str, str]], names: list[str]) -> collections.Counter[str]:
    """The reasons of the rows that are not what bench/answers.h leads to."""
    def is_right(row: dict[str, str]) -> bool:
        label = row["input"].partition(".")[0]
        if label.startswith(("dead", "lame")):
            return row["policy"] == "error"
        return row["reason"] == ("issuers_named" if label[-1] in "37" else "no_records")
    assert [row["input"] for row in rows] == names
    return collections.Counter(row["reason"] for row in rows if not is_right(row))
