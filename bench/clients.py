"""Runs one client on one workload, and checks what it wrote."""
import argparse
import csv
import gzip
import itertools
import json
import subprocess
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import inputs
from meter import Failure, Run, measure
from plans import Plan, Truth, address
from servers import BUILD, Server, Synthetic
from workloads import Workload
from world import World


def rows_in(path: Path) -> Iterator[dict[str, str]]:
    with gzip.open(path, "rt", newline="") if path.suffix == ".gz" else open(path, newline="") as file:
        yield from map(json.loads, file) if path.suffix == ".jsonl" else csv.DictReader(file)


def truth_of(row: dict[str, str]) -> Truth:
    return Truth("unknown") if row["policy"] == "error" else Truth(row["decision"], row["reason"], row["dnssec"])


def differences(found: Iterable[object], wanted: Iterable[object]) -> Iterator[str]:
    for number, (got, expected) in enumerate(itertools.zip_longest(found, wanted), 1):
        if got != expected:
            yield f"result {number} is {got}, not {expected}"


def verify(found: Iterable[object], wanted: Iterable[object]) -> None:
    for difference in differences(found, wanted):
        raise Failure(difference)


@dataclass
class Trial:
    """A workload at one size. Its inputs stay in `folder`, for later runs and other workloads."""
    workload: Workload
    count: int
    folder: Path
    cores: Sequence[int]
    settings: argparse.Namespace

    @property
    def plan(self) -> Plan | None:
        return self.workload.plan(self.count) if self.workload.plan else None

    def lines(self) -> Iterator[str]:
        return self.plan.delegations() if self.plan and self.workload.reads_zone else self.workload.lines(self.count)

    def input_file(self, extension: str, suffix: str = "") -> Path:
        kind = "zone" if self.workload.reads_zone else self.workload.lines.__name__
        path = self.folder / f"{kind}-{self.count}.{extension}"
        if not path.exists():
            with gzip.open(path, "wt", compresslevel=6) if extension == "gz" else open(path, "w") as file:
                file.writelines(f"{line}{suffix}\n" for line in self.lines())
        return path

    def job(self, program: str, words: list[str], server: Server, source: Path, output: Path) -> Run:
        """It gets one core, or as many as --threads says."""
        summary = self.folder / "summary.json"
        threads = int(words[words.index("--threads") + 1]) if "--threads" in words else 1
        cert_type = ["--cert-type", "smime"] if words[0] == "scan" else []
        request = [] if self.workload.reads_zone else ["--issuer", "ca.example", *cert_type]
        run = measure([*server.enter, program, *words, *server.options, *request,
                       *self.workload.options, "-o", output, "--summary", summary, source],
                      self.cores[:threads], self.folder)
        run.queries, run.output_bytes = json.loads(summary.read_text())["queries"], output.stat().st_size
        return run

    def run_scan(self, client: str, server: Server) -> Run:
        """A wrong row fails, but those of the baseline are only counted."""
        output = self.folder / self.workload.output
        program, words = self.settings.program, client.split()
        if client == "baseline":  # Before 2.0 the built-in resolver had to be named.
            program, words = self.settings.baseline, ["scan", *["--iterative"] * isinstance(server, World)]
        run = self.job(program, words, server, self.input_file("gz"), output)
        found: Iterable[object] = ((row["input"], row["decision"]) for row in rows_in(output))
        wanted: Iterable[object] = ((line, inputs.decision(line)) for line in self.lines())
        if self.plan:
            found = ((row["name"], truth_of(row)) for row in rows_in(output))
            wanted = ((name, truth.without_issuer() if self.workload.reads_zone else truth)
                      for name, truth in self.plan.rows)
        if client == "baseline":
            run.wrong_rows = sum(1 for _ in differences(found, wanted))
        else:
            verify(found, wanted)
        output.unlink()
        return run

    def run_certs(self, client: str, server: Server) -> Run:
        bundle, output = self.folder / "bundle.pem", self.folder / self.workload.output
        if not bundle.exists():
            with open(bundle, "w") as file:
                subprocess.run([BUILD / "bench_certificates", str(self.count)], stdout=file, check=True)
        run = self.job(self.settings.program, [client], server, bundle, output)
        verify((row["decision"] for row in rows_in(output)), map(inputs.decision, self.lines()))
        return run

    def run_reader(self, client: str, server: Server) -> Run:
        """report reads the results of a scan, and diff compares them with themselves."""
        results, output = self.folder / f"{self.workload.name}.csv", self.folder / "out.json"
        if not results.exists():
            self.job(self.settings.program, ["scan"], server, self.input_file("txt"), results)
        run = measure([self.settings.program, *client.split(), "-o", output, *[results] * (1 + (client == "diff"))],
                      self.cores[:1], self.folder)
        found = json.loads(output.read_text())
        if client == "diff":
            verify(found, [])
        else:
            verify([found["names"]], [self.count])
        if "--by" in client:
            verify([sum(group["names"] for group in found["groups"].values())], [found["names"]])
        if "--rank" in client:
            verify((top["names"] for top in found["top"].values()),
                   (min(int(last), found["names"]) for last in found["top"]))
        return run

    def routes(self, plan: Plan) -> Path:
        """What bench/world/bare_loop.c reads."""
        path = self.folder / "routes"
        with open(path, "w") as file:
            for number, (name, _) in enumerate(plan.rows):
                zones = (plan.zones[name.partition(".")[2]], plan.zones[name])
                print(name, *(address(zone.hosts[number % len(zone.hosts)]) for zone in zones), file=file)
        return path

    def run_peer(self, client: str, server: Server) -> Run:
        """The peers do not climb, and their input is not compressed."""
        window, core = self.workload.peer_window, self.cores[:1]
        if client == "bare loop" and self.plan:
            run = measure([*server.enter, BUILD / "bench_world_loop"], core, self.folder, self.routes(self.plan))
        elif client == "bare loop":
            run = measure([BUILD / "bench_bare_loop", server.address], core, self.folder, self.input_file("txt"))
        elif client == "dnsperf":
            run = measure([*server.enter, "dnsperf", "-s", "127.0.0.1", "-p", server.port, "-b", 4000, "-n", 1,
                           "-q", window or 2000, "-d", self.input_file("queries", " CAA")], core, self.folder)
        else:
            (self.folder / "resolvers").write_text(server.address + "\n")
            run = measure([*server.enter, self.settings.massdns, "--root", "-q", "-t", "CAA", "-o", "J",
                           "--rcvbuf", 4_000_000, "-s", window or 10_000, "-r", self.folder / "resolvers",
                           "-w", self.folder / "answers", self.input_file("txt")], core, self.folder)
        run.queries = server.stop()["queries"] if isinstance(server, Synthetic) else None
        return run

    def run(self, client: str, server: Server) -> Run:
        kinds = {"scan": self.run_scan, "baseline": self.run_scan, "certs": self.run_certs,
                 "report": self.run_reader, "diff": self.run_reader}
        return kinds.get(client.split()[0], self.run_peer)(client, server)
