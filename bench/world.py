"""Serves a plan, in a network that has nothing else."""
import base64
import subprocess
from pathlib import Path

from internet import Internet, Namespace
from plans import Plan, address
from servers import BUILD


class World(Internet):
    """bench/world/servers.c in place of Knot, which can neither delay nor limit."""

    def __init__(self, folder: Path, namespace: Namespace, plan: Plan):
        self.namespace, self.enter = namespace, namespace.enter
        self.hints, self.anchor = folder / "root.hints", folder / "root.key"
        (folder / "plan").write_text(plan.text())
        with open(folder / "plan") as source:
            self.process = subprocess.Popen([*self.enter, BUILD / "bench_world"], stdin=source, stdout=subprocess.PIPE,
                                            text=True)
        assert self.process.stdout
        key = bytes.fromhex(self.process.stdout.readline())
        if not key:
            raise SystemExit("the world's servers did not start")
        self.anchor.write_text(f". DNSKEY 257 3 13 {base64.b64encode(key[4:]).decode()}\n")
        self.hints.write_text("".join(f". 3600 NS ns{n}.root-servers.net.\n"
                                      f"ns{n}.root-servers.net. 3600 A {address(host)}\n"
                                      for n, host in enumerate(plan.root, 1)))
        self.packets: list[int] = []

    def stop(self) -> None:
        """Fills `packets` with the number that each firm was sent."""
        if self.process.returncode is None:
            self.process.terminate()
            self.packets = [int(line) for line in self.process.communicate()[0].split()]
