"""Runs the workloads, checks every row that it has timed, and prints the tables of docs/performance.md.

The client has the first core to itself, and the servers have the last. All of it stays on loopback.
"""
import argparse
import contextlib
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import tables
from clients import Trial
from internet import NoNamespace
from meter import Failure, Run, cpu_seconds_of
from servers import BUILD, Server
from tables import Result
from workloads import TABLES, UNTIDY
from world import World

WRONG_USAGE = 2


@contextlib.contextmanager
def servers_of(trial: Trial) -> Iterator[Server]:
    with tempfile.TemporaryDirectory(dir=trial.folder) as folder:
        with trial.workload.servers(Path(folder), trial.count) as server:
            yield server


def clients_of(trial: Trial) -> list[str]:
    clients = [client for client in trial.workload.clients if client != "massdns" or trial.settings.massdns]
    return [*clients, "baseline"] if trial.settings.baseline and "scan" in clients else clients


def run_once(trial: Trial, client: str, server: Server) -> Run:
    """Says how busy a world's servers were: near 100%, they and not the client were measured."""
    if isinstance(server, World):
        before = cpu_seconds_of(server.process.pid)
        run = trial.run(client, server)
        load = f", servers {(cpu_seconds_of(server.process.pid) - before) / run.seconds:.0%} busy"
        server.stop()
        run.packets = server.packets
    else:
        run, load = trial.run(client, server), ""
    print(f"{trial.workload.name}, {client}: {trial.count:,} rows in {run.seconds:.2f} s{load}", file=sys.stderr)
    return run


def results_of(trial: Trial) -> list[Result]:
    """The clients take turns. Each run has new servers, unless the workload is warm."""
    name, results = trial.workload.name, [Result(trial, client, []) for client in clients_of(trial)]
    with contextlib.ExitStack() as stack:
        kept = stack.enter_context(servers_of(trial)) if trial.workload.warm else None
        if kept:
            trial.run("scan", kept)
        for result in results * (trial.settings.rounds or trial.workload.rounds):
            try:
                with contextlib.nullcontext(kept) if kept else servers_of(trial) as server:
                    result.runs.append(run_once(trial, result.client, server))
            except Failure as failure:
                if (result.client, failure.status) != ("baseline", WRONG_USAGE):
                    raise Failure(f"{result.client}: {failure}") from None
                print(f"{name}: the baseline is left out: {failure}", file=sys.stderr)
    return [result for result in results if result.runs]


def print_table(table: str, trials: list[Trial]) -> bool:
    """Returns whether all went well. A workload that fails has no line."""
    results, good = [], True
    for trial in trials:
        try:
            results += results_of(trial)
        except NoNamespace as problem:
            print(f"{trial.workload.name} is left out: {problem}", file=sys.stderr)
        except Failure as failure:
            print(f"{trial.workload.name} FAILED, {failure}", file=sys.stderr)
            good = False
    if results:
        nights = (tables.night(result) for result in results
                  if result.trial.workload is UNTIDY and result.client == "scan")
        parts = (f"## {table}", tables.figures(table, results), "\n".join(tables.ratios(results)), *nights)
        print(*filter(None, parts), sep="\n\n", end="\n\n", flush=True)
    return good


def parse_arguments() -> argparse.Namespace:
    listing = (f"  {table}: {' '.join(workload.name for workload in workloads)}" for table, workloads in TABLES.items())
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__,
                                     epilog="\n".join(["tables, and their workloads:", *listing]),
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help='a table or a workload (default: all but "more")')
    parser.add_argument("--rounds", type=int, help="runs of each client (default: 1 or 3, by the workload)")
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--scale", type=float, default=1, help="multiplies the size of every input")
    size.add_argument("--rows", type=int, help="the size of every input")
    parser.add_argument("--program", metavar="PATH", default=BUILD / "caascan", help="the caascan to measure")
    parser.add_argument("--baseline", metavar="PATH", help="also scan with this caascan, and count its wrong rows")
    parser.add_argument("--massdns", metavar="PATH", help="also run this massdns")
    settings = parser.parse_args()
    known = {*TABLES, *(workload.name for workloads in TABLES.values() for workload in workloads)}
    if unknown := set(settings.names) - known:
        parser.error(f"no such table or workload: {', '.join(sorted(unknown))}")
    if any(number is not None and not number > 0 for number in (settings.rounds, settings.scale, settings.rows)):
        parser.error("--rounds, --scale and --rows must be more than 0")
    for path in (settings.program, settings.baseline, settings.massdns):
        if path and not shutil.which(path):
            parser.error(f"no such program: {path}")
    return settings


def main() -> int:
    settings = parse_arguments()
    names = set(settings.names or TABLES.keys() - {"more"})
    cores = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, cores[-1:])  # The servers inherit this.
    good, start = True, time.monotonic()
    with tempfile.TemporaryDirectory(prefix="caascan") as folder:
        for table, workloads in TABLES.items():
            good &= print_table(table, [
                Trial(each, settings.rows or max(1, int(each.count * settings.scale)), Path(folder), cores, settings)
                for each in workloads if names & {table, each.name}])
    print(f"That took {(time.monotonic() - start) / 60:.1f} minutes.", file=sys.stderr)
    return 0 if good else 1


if __name__ == "__main__":
    sys.exit(main())
