"""Fixtures of the end-to-end tests. CAASCAN_BUILD names the build folder under test."""
import json
import os
import subprocess
import tempfile
from pathlib import Path

import pytest

from scripted import Scripted
from servers import BUILD, Synthetic, Tree

ASKING_COMMANDS = ("scan", "check", "certs", "smimea")

# A sanitizer's report must not pass for one of the program's own exit statuses.
os.environ["ASAN_OPTIONS"] = os.environ["UBSAN_OPTIONS"] = "exitcode=99"


class Caascan:
    """Runs the program in a folder of the test's own."""

    def __init__(self, folder):
        self.folder = folder
        self.started = []

    def command(self, *args):
        args = [arg if isinstance(arg, bytes) else str(arg) for arg in args]
        if args and args[0] in ASKING_COMMANDS:
            assert {"-r", "--resolver", "--resolvers-file", "--help"} & set(args), \
                "a test must never ask the system's resolver"
        return [str(BUILD / "caascan"), *args]

    def run(self, *args, stdin=b"", status=0, **more):
        """Checks the exit status, unless that is None. Standard output is bytes, standard error text."""
        data = stdin.encode() if isinstance(stdin, str) else stdin
        done = subprocess.run(self.command(*args), input=data, cwd=self.folder, timeout=300,
                              **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **more})
        done.stderr = done.stderr.decode()
        assert status is None or done.returncode == status, done.stderr
        return done

    def start(self, *args, **more):
        """A process that is killed at the end of the test, if it still runs."""
        self.started.append(subprocess.Popen(self.command(*args), cwd=self.folder, **more))
        return self.started[-1]

    def rows(self, command, *args, lines=(), **more):
        """The rows of a run, with `lines` on standard input."""
        more.setdefault("stdin", "".join(f"{line}\n" for line in lines))
        done = self.run(command, "-f", "jsonl", *args, **more)
        return [json.loads(line) for line in done.stdout.splitlines()]

    def row(self, *args):
        """The row of a scan of the last argument."""
        row, = self.rows("scan", *args[:-1], lines=args[-1:])
        return row

    def file(self, name, content):
        path = self.folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path


@pytest.fixture
def caascan(tmp_path):
    runner = Caascan(tmp_path)
    yield runner
    for process in runner.started:
        process.kill()
        process.wait()


def server_factory(make):
    servers = []

    def start(*args, **more):
        servers.append(make(*args, **more))
        return servers[-1]

    yield start
    for server in servers:
        server.stop()


@pytest.fixture
def scripted():
    """Starts scripted.Scripted resolvers."""
    yield from server_factory(Scripted)


@pytest.fixture
def synthetic():
    """Starts servers.Synthetic resolvers."""
    yield from server_factory(Synthetic)


@pytest.fixture(scope="module")
def resolver():
    """The options that name a fast resolver without faults. See bench/resolver.c for its answers."""
    with Synthetic() as server:
        yield server.options


@pytest.fixture(scope="module")
def signed_tree():
    """Starts servers.Tree resolvers, given their zones' lines."""
    with tempfile.TemporaryDirectory(prefix="caascan") as top:  # Short, for Knot's control socket.
        yield from server_factory(lambda *args, **more: Tree(Path(tempfile.mkdtemp(dir=top)), *args, **more))
