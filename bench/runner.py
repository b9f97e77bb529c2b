"""Runs the workloads in turns, checks every row that it has timed, and prints the medians.

The client has the first core to itself, and the servers have the last. All of it stays on loopback.
"""
import argparse
import csv
import gzip
import itertools
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import inputs
from internet import NoNamespace
from servers import BUILD, Server, Synthetic
from workloads import WORKLOADS, Workload

TIME_LIMIT = 900  # Seconds for one run.


@dataclass
class Run:
    seconds: float
    cpu_seconds: float
    peak_mib: float
    queries: int | None = None  # A real resolver does not count those of a peer.


class Bench:
    def __init__(self, folder: Path, settings: argparse.Namespace):
        self.folder, self.settings = folder, settings
        self.cores = sorted(os.sched_getaffinity(0))
        os.sched_setaffinity(0, self.cores[-1:])  # The servers inherit this.

    def count(self, workload: Workload) -> int:
        return max(1, int(workload.count * self.settings.scale))

    def input_file(self, workload: Workload, extension: str, suffix: str = "") -> Path:
        path = self.folder / f"{workload.lines.__name__}-{self.count(workload)}.{extension}"
        if not path.exists():
            with gzip.open(path, "wt", compresslevel=6) if extension == "gz" else open(path, "w") as file:
                file.writelines(f"{line}{suffix}\n" for line in workload.lines(self.count(workload)))
        return path

    def timed(self, *command: object, stdin: Path = Path(os.devnull), cores: int = 1) -> Run:
        usage = self.folder / "usage"
        wrappers = ["timeout", TIME_LIMIT, "time", "-f", "%U %S %M", "-o", usage,
                    "taskset", "-c", ",".join(map(str, self.cores[:cores]))]
        start = time.monotonic()
        with open(stdin) as source:
            done = subprocess.run([*map(str, wrappers), *map(str, command)], stdin=source,
                                  stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
        seconds = time.monotonic() - start
        if done.returncode:
            sys.exit(f"{command[0]} failed:\n{done.stderr}")
        user, system, peak = map(float, usage.read_text().split())
        return Run(seconds, user + system, peak / 1024)

    def job(self, command: str, workload: Workload, server: Server, source: Path, output: Path) -> Run:
        summary = self.folder / "summary.json"
        run = self.timed(*server.enter, self.settings.program, command, *server.options, "--issuer", "ca.example",
                         *workload.options, "-o", output, "--summary", summary, source, cores=workload.cores)
        run.queries = json.loads(summary.read_text())["queries"]
        return run

    def run_scan(self, workload: Workload, server: Server, folder: Path) -> Run:
        output = folder / workload.output
        run = self.job("scan", workload, server, self.input_file(workload, "gz"), output)
        verify(workload, ((row["input"], row["decision"]) for row in rows_in(output)),
               ((line, inputs.decision(line)) for line in workload.lines(self.count(workload))))
        output.unlink()
        return run

    def run_certs(self, workload: Workload, server: Server, folder: Path) -> Run:
        bundle, output = self.folder / "bundle.pem", folder / workload.output
        if not bundle.exists():
            with open(bundle, "w") as file:
                subprocess.run([BUILD / "bench_certificates", str(self.count(workload))], stdout=file, check=True)
        run = self.job("certs", workload, server, bundle, output)
        verify(workload, (row["decision"] for row in rows_in(output)),
               map(inputs.decision, workload.lines(self.count(workload))))
        return run

    def run_reader(self, workload: Workload, server: Server, folder: Path) -> Run:
        """report reads the results of a scan, and diff compares them with themselves."""
        results, output = self.folder / f"{workload.name}.csv", folder / "out.json"
        if not results.exists():
            self.job("scan", workload, server, self.input_file(workload, "gz"), results)
        run = self.timed(self.settings.program, *workload.client.split(), "-o", output,
                         *[results] * (2 if workload.client == "diff" else 1))
        found = json.loads(output.read_text())
        if workload.client == "diff":
            verify(workload, found, [])
        else:
            verify(workload, [found["names"]], [self.count(workload)])
        if "--by" in workload.client:
            verify(workload, [sum(group["names"] for group in found["groups"].values())], [found["names"]])
        if "--rank" in workload.client:
            verify(workload, (top["names"] for top in found["top"].values()),
                   (min(int(last), found["names"]) for last in found["top"]))
        return run

    def run_peer(self, workload: Workload, server: Server, folder: Path) -> Run:
        """The peers send one query for each name and do not climb. Their input is not compressed."""
        if workload.client == "bare loop":
            run = self.timed(BUILD / "bench_bare_loop", server.address, stdin=self.input_file(workload, "txt"))
        elif workload.client == "dnsperf":
            run = self.timed(*server.enter, "dnsperf", "-s", "127.0.0.1", "-p", server.port, "-b", 4000, "-n", 1,
                             "-q", workload.peer_window or 2000, "-d", self.input_file(workload, "queries", " CAA"))
        else:
            (folder / "resolvers").write_text(server.address + "\n")
            run = self.timed(*server.enter, self.settings.massdns, "--root", "-q", "-t", "CAA", "-o", "J",
                             "--rcvbuf", 4_000_000, "-s", workload.peer_window or 10_000, "-r", folder / "resolvers",
                             "-w", folder / "answers", self.input_file(workload, "txt"))
        run.queries = server.stop()["queries"] if isinstance(server, Synthetic) else None
        return run

    def run(self, workload: Workload) -> Run:
        with tempfile.TemporaryDirectory(dir=self.folder) as name:
            with workload.resolver(Path(name), self.count(workload)) as server:
                run_client = {"scan": self.run_scan, "certs": self.run_certs, "report": self.run_reader,
                              "diff": self.run_reader}.get(workload.client.split()[0], self.run_peer)
                if workload.warm:
                    self.run_scan(workload, server, Path(name))
                return run_client(workload, server, Path(name))


def rows_in(path: Path) -> Iterator[dict[str, str]]:
    with gzip.open(path, "rt", newline="") if path.suffix == ".gz" else open(path, newline="") as file:
        yield from map(json.loads, file) if path.suffix == ".jsonl" else csv.DictReader(file)


def verify(workload: Workload, found: Iterable[object], wanted: Iterable[object]) -> None:
    for number, (got, expected) in enumerate(itertools.zip_longest(found, wanted), 1):
        if got != expected:
            sys.exit(f"{workload.name}, {workload.client}: result {number} is {got}, not {expected}")


def table_line(workload: Workload, rows: int, runs: list[Run]) -> str:
    median = statistics.median
    queries = [run.queries for run in runs if run.queries is not None]
    cells = [workload.name, workload.client, f"{rows:,}",
             f"{median(run.seconds for run in runs):.2f}",
             f"{round(median(rows / run.seconds for run in runs), -1):,.0f}",
             f"{median(run.cpu_seconds for run in runs) / rows * 1e6:.1f}",
             f"{median(queries) / rows:.3f}" if queries else "",
             f"{median(run.peak_mib for run in runs):.0f}"]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    names = list(dict.fromkeys(workload.name for workload in WORKLOADS))
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("workloads", nargs="*", metavar="WORKLOAD", help=f"default: all of {', '.join(names)}")
    parser.add_argument("--rounds", type=int, default=3, help="runs of each workload (default: 3)")
    parser.add_argument("--scale", type=float, default=1, help="multiplies the size of every input")
    parser.add_argument("--massdns", metavar="PATH", help="also run this massdns")
    parser.add_argument("--program", metavar="PATH", default=BUILD / "caascan", help="the caascan to measure")
    settings = parser.parse_args()
    if unknown := set(settings.workloads) - set(names):
        parser.error(f"no such workload: {', '.join(sorted(unknown))}")

    runs: dict[Workload, list[Run]] = {
        workload: [] for workload in WORKLOADS
        if workload.name in (settings.workloads or names) and (workload.client != "massdns" or settings.massdns)}
    with tempfile.TemporaryDirectory(prefix="caascan") as folder:
        bench = Bench(Path(folder), settings)
        for turn, workload in itertools.product(range(1, settings.rounds + 1), runs):
            try:
                runs[workload].append(bench.run(workload))
            except NoNamespace as problem:
                print(f"{workload.name} is left out: {problem}", file=sys.stderr)
                continue
            print(f"round {turn}: {workload.name}, {workload.client}: {runs[workload][-1].seconds:.2f} s",
                  file=sys.stderr)
    print("| Workload | Client | Rows | Seconds | Rows/s | CPU µs/row | Queries/row | Peak MiB |")
    print("|---|---|--:|--:|--:|--:|--:|--:|")
    for workload, results in runs.items():
        if results:
            print(table_line(workload, bench.count(workload), results))


if __name__ == "__main__":
    main()
