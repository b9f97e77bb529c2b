"""Real DNS servers on high loopback ports: Knot signs a tree, and Unbound validates it."""
import contextlib
import json
import os
import random
import shutil
import socket
import subprocess
import time
from pathlib import Path

import dns.exception
import dns.message
import dns.query

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("CAASCAN_BUILD", ROOT / "build")).resolve()


def program(name):
    """Servers live in sbin, which an ordinary user's PATH lacks."""
    return shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin:/sbin") or name


def free_port():
    """A port for UDP and TCP, below the range from which the kernel gives out source ports."""
    while True:
        port = random.SystemRandom().randrange(10000, 32000)
        with socket.socket() as tcp, socket.socket(type=socket.SOCK_DGRAM) as udp:
            with contextlib.suppress(OSError):
                tcp.bind(("127.0.0.1", port))
                udp.bind(("127.0.0.1", port))
                return port


def wait_until(condition, what, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return result


def first_answer(port, name, kind):
    def ask():
        with contextlib.suppress(dns.exception.Timeout, OSError):
            query = dns.message.make_query(name, kind, use_edns=0)
            return dns.query.udp(query, "127.0.0.1", port=port, timeout=0.2).answer
    return wait_until(ask, f"an answer on port {port}")[0]


class Server:
    """Something that answers DNS on 127.0.0.1. `options` name it to caascan."""
    port = None
    process = None

    @property
    def address(self):
        return f"127.0.0.1:{self.port}"

    @property
    def options(self):
        return ["-r", self.address]

    def stop(self):
        self.process.terminate()
        self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()


def caa(owner, tag, value, flags=0):
    """A zone file line in the generic form of RFC 3597, which carries any bytes."""
    rdata = caa_rdata(tag, value, flags)
    return f"{owner}. TYPE257 \\# {len(rdata)} {rdata.hex()}"


def caa_rdata(tag, value, flags=0):
    tag, value = (text.encode() if isinstance(text, str) else text for text in (tag, value))
    return bytes([flags, len(tag)]) + tag + value


class Knot(Server):
    """Serves a signed root zone of `lines`, and three zones below it.

    unsigned.example has no DS. bogus.example has a DS and no signatures. lame.example has no data,
    so Knot answers SERVFAIL for it.
    """
    CHILDREN = ("unsigned.example.", "bogus.example.", "lame.example.")

    def __init__(self, folder, lines, unsigned=(), bogus=()):
        self.port = free_port()
        cuts = [f"{child} NS ns." for child in self.CHILDREN] + ["bogus.example. DS 7 13 2 " + "5a" * 32]
        zones = {".": ["ns. A 127.0.0.1", *cuts, *lines], "unsigned.example.": unsigned,
                 "bogus.example.": bogus, "lame.example.": None}
        config = ["server:", f"  listen: 127.0.0.1@{self.port}", f"  rundir: {folder}",
                  "  background-workers: 1", "  udp-workers: 1", "  tcp-workers: 1",
                  "control:", f"  listen: {folder}/s", "database:", f"  storage: {folder}", "zone:"]
        for origin, records in zones.items():
            path = folder / f"{origin}zone"
            if records is not None:
                apex = ["$TTL 300", f"{origin} SOA ns. hostmaster. 1 1h 1h 1d 120", f"{origin} NS ns."]
                path.write_text("\n".join([*apex, *records, ""]))
            config += [f"  - domain: {origin}", f"    file: {path}", "    zonefile-sync: -1",
                       "    journal-content: none", f"    dnssec-signing: {'on' if origin == '.' else 'off'}"]
        (folder / "knot.conf").write_text("\n".join(config) + "\n")
        with open(folder / "knot.log", "w") as log:
            self.process = subprocess.Popen([program("knotd"), "-c", folder / "knot.conf"],
                                            stdout=log, stderr=log)
        self.trust_anchor = next(key for key in first_answer(self.port, ".", "DNSKEY") if key.flags == 257)


class Unbound(Server):
    """Resolves everything at `upstream`. It sends from loopback only, so nothing can leave."""

    def __init__(self, folder, upstream, settings=(), base=""):
        self.port = free_port()
        anchor = getattr(upstream, "trust_anchor", None)
        lines = [f"interface: 127.0.0.1@{self.port}", "outgoing-interface: 127.0.0.1", "do-ip6: no",
                 'username: ""', 'chroot: ""', 'pidfile: ""', f'directory: "{folder}"', "use-syslog: no",
                 "do-not-query-localhost: no", *settings]
        if anchor:
            lines.append(f'trust-anchor: ". DNSKEY {anchor}"')
        for zone in (".", *getattr(upstream, "CHILDREN", ())):
            lines += ["stub-zone:", f'name: "{zone}"', f"stub-addr: 127.0.0.1@{upstream.port}"]
        config = folder / f"unbound-{self.port}.conf"
        config.write_text(base + "\nserver:\n" + "\n".join(lines) + "\n")
        with open(config.with_suffix(".log"), "w") as log:
            self.process = subprocess.Popen([program("unbound"), "-d", "-c", config], stderr=log)
        first_answer(self.port, "localhost.", "A")


class Tree(Server):
    """A validating Unbound in front of Knot."""

    def __init__(self, folder, lines, unsigned=(), bogus=(), settings=()):
        self.knot = Knot(folder, lines, unsigned, bogus)
        self.unbound = Unbound(folder, self.knot, ["unblock-lan-zones: yes", *settings])
        self.port = self.unbound.port

    def stop(self):
        self.unbound.stop()
        self.knot.stop()


class Synthetic(Server):
    """bench/resolver.c, whose head gives its settings and answers. stop() returns its counts."""

    def __init__(self, **settings):
        command = [BUILD / "bench_resolver", *(f"{name}={value}" for name, value in settings.items())]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        self.port = int(self.process.stdout.readline())
        self.counts = None

    def stop(self):
        if self.counts is None:
            self.process.terminate()
            self.counts = json.loads(self.process.communicate()[0])
        return self.counts
