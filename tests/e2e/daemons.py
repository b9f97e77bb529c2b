"""Real resolvers in front of an Internet, in its namespace. Each has its default settings, but for the root.

The benchmark runner uses them too.
"""
import subprocess
import tempfile
from pathlib import Path

import dns.dnssec

from internet import Internet
from servers import ROOT, Server, program

EXAMPLE_UNBOUND = (ROOT / "docs/examples/unbound.conf").read_text()


class Daemon(Server):
    """Runs `command` with the path of a file of `config` at its end, in a folder of its own."""

    def __init__(self, internet: Internet, port: int, command: list[str], config: str):
        assert internet.enter, "outside a namespace, this resolver could reach the real network"
        self.port, self.enter = port, internet.enter
        folder = Path(tempfile.mkdtemp(dir=internet.hints.parent))
        (folder / "config").write_text(config)
        with open(folder / "log", "w") as log:
            self.process = subprocess.Popen([*self.enter, *command, folder / "config"], cwd=folder, stderr=log)
        internet.namespace.first_answer("127.0.0.1", ".", "SOA", port)

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()


def unbound(internet: Internet, settings: str = "", core: int | None = None) -> Daemon:
    pinned = [] if core is None else ["taskset", "-c", str(core)]
    return Daemon(internet, 53, [*pinned, program("unbound"), "-d", "-c"], f"""{settings}
        server:
        num-threads: 1
        do-ip6: no
        username: ""
        chroot: ""
        pidfile: ""
        directory: ""
        use-syslog: no
        do-not-query-localhost: no
        root-hints: "{internet.hints}"
        trust-anchor-file: "{internet.anchor}"
    """)


def bind(internet: Internet) -> Daemon:
    ds = dns.dnssec.make_ds(".", internet.root.keys["."], "SHA256")
    return Daemon(internet, 5302, [program("named"), "-4", "-g", "-c"], f"""
        options {{
            pid-file none; session-keyfile none; dnssec-validation yes;
            listen-on port 5302 {{ 127.0.0.1; }}; listen-on-v6 {{ none; }};
        }};
        controls {{ }};
        trust-anchors {{ . static-ds {ds.key_tag} {int(ds.algorithm)} 2 "{ds.digest.hex()}"; }};
        zone "." {{ type hint; file "{internet.hints}"; }};
    """)


def dnsmasq(internet: Internet, upstream: Server, *settings: str) -> Daemon:
    return Daemon(internet, 5303, [program("dnsmasq"), "--no-daemon", "-C"], "\n".join([
        "port=5303", "listen-address=127.0.0.1", "bind-interfaces", "no-resolv", "no-hosts",
        f"server=127.0.0.1#{upstream.port}", *settings, ""]))
