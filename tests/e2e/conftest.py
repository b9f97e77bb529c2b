"""Fixtures of the end-to-end tests. CAASCAN_BUILD names the build folder under test."""
import contextlib
import ipaddress
import json
import os
import re
import signal
import subprocess
import tempfile
import threading
from pathlib import Path

import pytest

from delegations import Delegations
from internet import Internet, Loopback, Namespace, NoNamespace
from scripted import Scripted
from servers import BUILD, Example, Synthetic, Tree, iterative_options

ASKING_COMMANDS = ("scan", "check", "certs", "smimea")

# A sanitizer's report must not pass for one of the program's own exit statuses.
os.environ["ASAN_OPTIONS"] = os.environ["UBSAN_OPTIONS"] = "exitcode=99"
os.environ["TSAN_OPTIONS"] = "exitcode=99 halt_on_error=1"

# A shell's background job ignores SIGINT, and so would a scan that gets one before it has set its handlers.
# The workers of xdist inherit these settings, and may load this file in a thread that cannot change them.
if threading.current_thread() is threading.main_thread():
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGHUP, signal.SIG_DFL)  # Under nohup, a scan goes on ignoring it.


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    """Many tests need a namespace, so CI must not pass without them."""
    report = (yield).get_result()
    if report.skipped and os.environ.get("CI") and "namespace" in report.longrepr[2]:
        report.outcome, report.longrepr = "failed", f"CI is set, so this may not be skipped. {report.longrepr[2]}"


def check_confined(args, folder):
    """A delegation can lead anywhere, so hints on loopback are not enough."""
    assert {"--root-hints", "--source"} <= set(args), "outside a namespace, a test needs -r, or hints and a source"
    hints = (folder / args[args.index("--root-hints") + 1]).read_text()
    servers = re.findall(r"^[^;\n]*\sA(?:AAA)?\s+(\S+)", hints, re.I | re.M)
    sources = [value for option, value in zip(args, args[1:]) if option == "--source"]
    assert servers and all(ipaddress.ip_address(each).is_loopback for each in servers + sources), \
        "outside a namespace, root hints and --source must be on loopback"


class Caascan:
    """Runs the program in a folder of the test's own, and in its `namespace` if it has one."""

    def __init__(self, folder):
        self.folder = folder
        self.started = []
        self.namespace = None

    def command(self, *args):
        args = [arg if isinstance(arg, bytes) else str(arg) for arg in args]
        if self.namespace:
            return [*self.namespace.enter, str(BUILD / "caascan"), *args]
        if args and args[0] in ASKING_COMMANDS and not {"-r", "--resolver", "--resolvers-file", "--help"} & set(args):
            check_confined(args, self.folder)
        assert "system" not in args, "outside a namespace, a test must never ask the system's resolver"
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


def new_namespace():
    try:
        return Namespace()
    except NoNamespace as problem:
        pytest.skip(str(problem))


@pytest.fixture
def namespace(caascan):
    """A network of nothing but loopback, in which `caascan` then runs."""
    with new_namespace() as caascan.namespace:
        yield caascan.namespace


@pytest.fixture
def internet(request, tmp_path_factory):
    """Starts an Internet in the test's namespace if it has one, or else on a high port."""
    with contextlib.ExitStack() as stack:
        has_namespace = "namespace" in request.fixturenames
        network = request.getfixturevalue("namespace") if has_namespace else stack.enter_context(Loopback())
        yield lambda *args, **more: stack.enter_context(
            Internet(tmp_path_factory.mktemp("net"), network, *args, **more))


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
    """The options that name a fast resolver without faults. See bench/answers.h for its answers."""
    with Synthetic() as server:
        yield server.options


@pytest.fixture(scope="session")
def example_zone():
    """The options with which the built-in resolver answers from docs/examples/example.zone alone."""
    with Example() as server:
        yield server.options


@pytest.fixture(scope="module")
def signed_tree():
    """Starts servers.Tree resolvers, given their zones' lines."""
    with tempfile.TemporaryDirectory(prefix="caascan") as top:  # Short, for Knot's control socket.
        yield from server_factory(lambda *args, **more: Tree(Path(tempfile.mkdtemp(dir=top)), *args, **more))


@pytest.fixture(scope="module")
def delegations():
    """Starts delegations.Delegations, each in a namespace of its own."""
    with contextlib.ExitStack() as stack:
        def start(zones):
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="caascan")))
            return stack.enter_context(Delegations(folder, stack.enter_context(new_namespace()), zones))
        yield start


@pytest.fixture(scope="module")
def net_of_module(request, delegations):
    return delegations(request.module.ZONES)


@pytest.fixture
def net(net_of_module):
    """The servers of the ZONES in the test's module, without what earlier tests did to them."""
    net_of_module.reset()
    return net_of_module


@pytest.fixture
def serve(net, scripted):
    """Puts a script at an address of `net`, for one test. With None, the address stays closed."""
    def start(address, script, **more):
        return script and scripted(script, host=address, port=53, namespace=net.namespace, **more)
    return start


@pytest.fixture(params=["resolver", "iterator"])
def engine_for(request, tmp_path_factory):
    """Gives the options with which each engine in turn gets the answers of a Tree, or of a Scripted root."""
    def options(server):
        if request.param == "resolver":
            return server.options
        if isinstance(server, Tree):
            return server.iterative
        return iterative_options(tmp_path_factory.mktemp("root"), server)
    return options
