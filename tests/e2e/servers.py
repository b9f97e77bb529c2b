"""Real DNS servers on high loopback ports: Knot signs a tree, and Unbound validates it.

The benchmark runner uses these too, which is why they have type annotations.
"""
import contextlib
import json
import os
import random
import shutil
import socket
import subprocess
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import dns.exception
import dns.message
import dns.query

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("CAASCAN_BUILD", ROOT / "build")).resolve()
S = TypeVar("S", bound="Server")

# What a CA needs to decide on bare domains through a resolver that does not validate.
UNVALIDATED_CA = ["--issuer", "ca.example", "--cert-type", "smime", "--trust-anchor", "none"]


def program(name: str) -> str:
    """Servers live in sbin, which an ordinary user's PATH lacks."""
    return shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin:/sbin") or name


def free_port() -> int:
    """A port for UDP and TCP, below the range from which the kernel gives out source ports."""
    while True:
        port = random.SystemRandom().randrange(10000, 32000)
        with socket.socket() as tcp, socket.socket(type=socket.SOCK_DGRAM) as udp:
            with contextlib.suppress(OSError):
                tcp.bind(("127.0.0.1", port))
                udp.bind(("127.0.0.1", port))
                return port


def wait_until(condition: Callable[[], Any], what: str, seconds: float = 60) -> Any:
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return result


def first_answer(port: int, name: str, kind: str) -> Any:
    def ask() -> Any:
        with contextlib.suppress(dns.exception.DNSException, OSError):
            query = dns.message.make_query(name, kind, use_edns=0)
            return dns.query.udp(query, "127.0.0.1", port=port, timeout=0.2).answer
    return wait_until(ask, f"an answer on port {port}")[0]


class Server:
    """Something that answers DNS on 127.0.0.1. `options` name it to caascan."""
    enter: Sequence[str] = ()  # What a command needs before it, to reach the server.
    port: int
    process: "subprocess.Popen[Any]"

    @property
    def address(self) -> str:
        return f"127.0.0.1:{self.port}"

    @property
    def options(self) -> list[str]:
        return ["-r", self.address]

    def stop(self) -> Any:
        self.process.terminate()
        self.process.wait()

    def __enter__(self: S) -> S:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()


def caa(owner: str, tag: str | bytes, value: str | bytes, flags: int = 0) -> str:
    """A zone file line in the generic form of RFC 3597, which carries any bytes."""
    rdata = caa_rdata(tag, value, flags)
    return f"{owner}. TYPE257 \\# {len(rdata)} {rdata.hex()}"


def caa_rdata(tag: str | bytes, value: str | bytes, flags: int = 0) -> bytes:
    tag_bytes, value_bytes = (text.encode() if isinstance(text, str) else text for text in (tag, value))
    return bytes([flags, len(tag_bytes)]) + tag_bytes + value_bytes


def start_knot(folder: Path, listen: str, zones: dict[str, list[str]], more: Sequence[str] = (),
               enter: Sequence[str] = ()) -> "subprocess.Popen[Any]":
    """`zones` has the settings of each, whose file is ORIGINzone in `folder`. `more` goes before them."""
    config = ["server:", f"  listen: {listen}", f"  rundir: {folder}", "  udp-workers: 1", "  tcp-workers: 1",
              "  background-workers: 1", "control:", "  listen: s", "database:", f"  storage: {folder}", *more, "zone:"]
    for origin, settings in zones.items():
        config += [f"  - domain: {origin}", *(f"    {line}" for line in (
            f"file: {folder}/{origin}zone", "zonefile-sync: -1", "journal-content: none", *settings))]
    (folder / "knot.conf").write_text("\n".join(config) + "\n")
    with open(folder / "knot.log", "w") as log:
        return subprocess.Popen([*enter, program("knotd"), "-c", folder / "knot.conf"], stdout=log, stderr=log)


class Knot(Server):
    """Serves a signed root zone of `lines`, and three zones below it.

    unsigned.example has no DS. bogus.example has a DS and no signatures. lame.example has no data,
    so Knot answers SERVFAIL for it.
    """
    CHILDREN = ("unsigned.example.", "bogus.example.", "lame.example.")

    def __init__(self, folder: Path, lines: Iterable[str], unsigned: Iterable[str] = (),
                 bogus: Iterable[str] = ()):
        self.port = free_port()
        cuts = [f"{child} NS ns." for child in self.CHILDREN] + ["bogus.example. DS 7 13 2 " + "5a" * 32]
        zones: dict[str, Iterable[str] | None] = {
            ".": ["ns. A 127.0.0.1", *cuts, *lines], "unsigned.example.": unsigned,
            "bogus.example.": bogus, "lame.example.": None}
        for origin, records in zones.items():
            if records is not None:
                apex = ["$TTL 300", f"{origin} SOA ns. hostmaster. 1 1h 1h 1d 120", f"{origin} NS ns."]
                (folder / f"{origin}zone").write_text("\n".join([*apex, *records, ""]))
        self.process = start_knot(folder, f"127.0.0.1@{self.port}",
                                  {origin: ["dnssec-signing: on"] * (origin == ".") for origin in zones})
        self.trust_anchor = next(key for key in first_answer(self.port, ".", "DNSKEY") if key.flags == 257)


class Unbound(Server):
    """Resolves everything at `upstream`. It sends from loopback only, so nothing can leave."""

    def __init__(self, folder: Path, upstream: Server, settings: Iterable[str] = (), base: str = "",
                 recursive: bool = False):
        self.port = free_port()
        lines = [f"interface: 127.0.0.1@{self.port}", "outgoing-interface: 127.0.0.1", "do-ip6: no",
                 'username: ""', 'chroot: ""', 'pidfile: ""', f'directory: "{folder}"', "use-syslog: no",
                 "do-not-query-localhost: no", *settings]
        if isinstance(upstream, Knot):
            lines.append(f'trust-anchor: ". DNSKEY {upstream.trust_anchor}"')
            for zone in (".", *upstream.CHILDREN):
                lines += ["stub-zone:", f'name: "{zone}"', f"stub-addr: 127.0.0.1@{upstream.port}"]
        elif recursive:
            lines += ["qname-minimisation: no", "stub-zone:", 'name: "."', f"stub-addr: 127.0.0.1@{upstream.port}"]
        else:
            lines += ["forward-zone:", 'name: "."', f"forward-addr: 127.0.0.1@{upstream.port}"]
        config = folder / f"unbound-{self.port}.conf"
        config.write_text(base + "\nserver:\n" + "\n".join(lines) + "\n")
        with open(config.with_suffix(".log"), "w") as log:
            self.process = subprocess.Popen([program("unbound"), "-d", "-c", config], stderr=log)
        first_answer(self.port, "localhost.", "A")


def iterative_options(folder: Path, root: Server) -> list[str]:
    """The options with which the built-in resolver starts at `root`, and sends from loopback only."""
    hints, anchor = (folder / f"{root.port}.{kind}" for kind in ("hints", "key"))
    hints.write_text(". NS ns.\nns. A 127.0.0.1\n")
    if isinstance(root, Knot):
        anchor.write_text(f". DNSKEY {root.trust_anchor}\n")
    return ["--root-hints", str(hints), "--server-port", str(root.port), "--source", "127.0.0.1",
            "--trust-anchor", str(anchor) if isinstance(root, Knot) else "none"]


class Tree(Server):
    """A validating Unbound in front of Knot."""

    def __init__(self, folder: Path, lines: Iterable[str], unsigned: Iterable[str] = (),
                 bogus: Iterable[str] = (), settings: Iterable[str] = ()):
        self.lines = lines, unsigned, bogus = list(lines), list(unsigned), list(bogus)
        self.knot = Knot(folder, lines, unsigned, bogus)
        self.unbound = Unbound(folder, self.knot, ["unblock-lan-zones: yes", *settings])
        self.port = self.unbound.port
        self.iterative = iterative_options(folder, self.knot)  # The built-in resolver, in place of Unbound.

    def stop(self) -> Any:
        self.unbound.stop()
        self.knot.stop()


class Example(Server):
    """The name server of ./quickstart. `options` make the built-in resolver start at it."""
    FOLDER = ROOT / "docs/examples"

    def __init__(self) -> None:
        self.process = subprocess.Popen([BUILD / "example_server", "example.conf"], cwd=self.FOLDER,
                                        stdout=subprocess.PIPE)
        assert self.process.stdout
        self.port = int(self.process.stdout.readline())

    @property
    def options(self) -> list[str]:
        return ["--root-hints", str(self.FOLDER / "example.hints"), "--server-port", str(self.port),
                "--trust-anchor", str(self.FOLDER / "example.anchor"), "--source", "127.0.0.1"]


class Synthetic(Server):
    """bench/resolver.c, whose head gives its settings. stop() returns its counts."""

    def __init__(self, enter: Sequence[str] = (), /, **settings: float):
        command = [*enter, str(BUILD / "bench_resolver"), *(f"{name}={value}" for name, value in settings.items())]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        assert self.process.stdout
        self.port = int(self.process.stdout.readline())
        self.counts: dict[str, int] = {}

    def stop(self) -> dict[str, int]:
        if not self.counts:
            self.process.terminate()
            self.counts = json.loads(self.process.communicate()[0])
        return self.counts
