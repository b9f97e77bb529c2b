"""That the benchmark runs, and notices wrong rows. Nothing here looks at a time."""
import os
import subprocess
import sys

import pytest

from servers import BUILD, ROOT

pytestmark = pytest.mark.release_only


def bench(*args):
    return subprocess.run([sys.executable, "-B", ROOT / "bench/runner.py", "--rounds", "1", "--scale", "0.002", *args],
                          env={**os.environ, "PYTHONPATH": str(ROOT / "tests/e2e")}, capture_output=True, text=True)


def test_each_kind_of_workload_gives_a_line():
    done = bench("domains", "mailboxes", "ipv4", "ipv6-cut", "perspectives", "certs", "results-1m", "study-10m")
    assert done.returncode == 0, done.stderr
    assert [line.split(" | ")[1] for line in done.stdout.splitlines()[2:]] == [
        "scan", "bare loop", "dnsperf", "scan", "scan", "scan", "scan", "certs", "report", "diff",
        "report", "report --by keep.country --rank keep.rank"]


def test_the_workloads_with_real_delegations_give_a_line(namespace):
    done = bench("unbound-warm", "iterative", "iterative-daemon")
    assert done.returncode == 0, done.stderr
    assert [line.split()[1] for line in done.stdout.splitlines()[2:]] == [
        "unbound-warm", "unbound-warm", "iterative", "iterative-daemon"]


def test_a_wrong_row_ends_the_benchmark(caascan):
    program = caascan.file("lenient", f'#!/bin/sh\nexec {BUILD}/caascan "$@" --issuer other.example\n')
    program.chmod(0o755)
    done = bench("--program", program, "ipv4", "domains")
    assert done.returncode == 1 and "'permit'), not (" in done.stderr
