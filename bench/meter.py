"""Runs a command on given cores, and says what it took."""
import contextlib
import os
import re
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

TIME_LIMIT = 1800  # Seconds for one run.


@dataclass
class Run:
    seconds: float
    cpu_seconds: float
    peak_mib: float
    peaks: list[float]  # In MiB so far, at even steps of time.
    queries: int | None = None  # A real resolver does not count those of a peer.
    packets: list[int] = field(default_factory=list)  # In a world, those sent to each firm.
    output_bytes: int = 0
    wrong_rows: int = 0


class Failure(Exception):
    def __init__(self, message: str, status: int = 1):
        super().__init__(message)
        self.status = status


def peak_below(pid: int) -> list[float]:
    """The peak memory of the process that `pid` wraps, as a list of one, or of none if that has just ended."""
    with contextlib.suppress(OSError):
        while children := Path(f"/proc/{pid}/task/{pid}/children").read_text().split():
            pid = int(children[0])
        return [int(kib) / 1024 for kib in re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())]
    return []


def cpu_seconds_of(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def measure(command: Sequence[object], cores: Sequence[int], folder: Path, stdin: Path = Path(os.devnull)) -> Run:
    """GNU time stands between, since a child of Python would inherit its peak memory."""
    usage = folder / "usage"
    wrappers = ["time", "-f", "%U %S %M", "-o", usage, "timeout", "--foreground", TIME_LIMIT,
                "taskset", "-c", ",".join(map(str, cores))]
    peaks: list[float] = []
    start = time.monotonic()
    with open(stdin) as source, subprocess.Popen([*map(str, wrappers), *map(str, command)], stdin=source, text=True,
                                                 stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        while True:
            try:
                messages = process.communicate(timeout=0.5)[1]
                break
            except subprocess.TimeoutExpired:
                peaks += peak_below(process.pid)
    seconds = time.monotonic() - start
    if process.returncode:
        raise Failure(f"exit {process.returncode}: {messages.strip()}", process.returncode)
    user, system, peak = map(float, usage.read_text().split())
    return Run(seconds, user + system, peak / 1024, [*peaks, peak / 1024])
