"""The job array of docs/examples on a real one-node Slurm, on loopback and as the current user."""
import csv
import getpass
import gzip
import json
import os
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

from servers import BUILD, ROOT, free_port, program, wait_until

pytestmark = pytest.mark.release_only


class Slurm:
    def __init__(self, folder):
        user, host = getpass.getuser(), socket.gethostname().partition(".")[0]
        for name in ("state", "spool"):
            (folder / name).mkdir()
        (folder / "key").write_bytes(os.urandom(128))
        (folder / "key").chmod(0o600)
        (folder / "cgroup.conf").write_text("CgroupPlugin=disabled\n" if self.version() >= (24, 5) else "")
        (folder / "slurm.conf").write_text(f"""
            ClusterName=test
            SlurmctldHost={host}(127.0.0.1)
            SlurmctldPort={free_port()}
            SlurmdPort={free_port()}
            SlurmUser={user}
            SlurmdUser={user}
            CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
            AuthInfo=socket={folder}/munge,cred_expire=5
            StateSaveLocation={folder}/state
            SlurmdSpoolDir={folder}/spool
            SlurmctldPidFile={folder}/slurmctld.pid
            SlurmdPidFile={folder}/slurmd.pid
            ProctrackType=proctrack/pgid
            TaskPlugin=task/none
            MpiDefault=none
            MailProg=/bin/true
            SelectType=select/cons_tres
            SchedulerParameters=sched_interval=1,batch_sched_delay=0
            SlurmdParameters=config_overrides
            NodeName=node NodeHostname=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=8192
            PartitionName=all Nodes=node Default=YES
        """)
        self.environment = {**os.environ, "SLURM_CONF": str(folder / "slurm.conf"),
                            "PATH": f"{BUILD}:{os.environ['PATH']}"}
        self.folder, self.daemons = folder, []

    @staticmethod
    def version():
        text = subprocess.check_output([program("slurmd"), "-V"], text=True)
        return tuple(map(int, text.split()[1].split(".")[:2]))

    def start(self):
        self.daemon("munged", "--foreground", "--force", f"--socket={self.folder}/munge",
                    *(f"--{kind}-file={self.folder}/{kind}" for kind in ("key", "pid", "seed")))
        wait_until((self.folder / "munge").exists, "munged")
        self.daemon("slurmctld", "-D")
        self.daemon("slurmd", "-D", "-N", "node")
        wait_until(lambda: self.run("sinfo", "-ho", "%t", check=False) == "idle", "the node")

    def daemon(self, name, *args):
        self.daemons.append(subprocess.Popen([program(name), *args], env=self.environment))

    def run(self, *command, check=True):
        return subprocess.run(list(map(str, command)), env=self.environment, cwd=self.folder, check=check,
                              stdout=subprocess.PIPE, text=True).stdout.strip()

    def stop(self):
        for daemon in reversed(self.daemons):
            daemon.terminate()
            daemon.wait()


@pytest.fixture
def slurm():
    with tempfile.TemporaryDirectory(prefix="slurm") as folder:
        cluster = Slurm(Path(folder))
        try:
            cluster.start()
            yield cluster
        finally:
            cluster.stop()


def verdicts(*paths):
    rows = []
    for path in paths:
        with gzip.open(path, "rt", newline="") as file:
            rows += [(int(row["row"]), row["name"], row["reason"], row["records"]) for row in csv.DictReader(file)]
    return sorted(rows)


@pytest.fixture
def whole(caascan, resolver):
    """The rows of an unsharded scan of the file "list"."""
    source = caascan.file("list", "".join(f"n{n}.example\n" for n in range(6000)))
    caascan.run("scan", *resolver, "-o", "whole.csv.gz", source)
    return verdicts(caascan.folder / "whole.csv.gz")


def submit(slurm, *args):
    return slurm.run(ROOT / "docs/examples/slurm-submit", *args).split()[2].rstrip(";")


def wait_for_the_queue(slurm):
    wait_until(lambda: not slurm.run("squeue", "-h"), "the queue to empty", 240)


def test_shards_are_requeued_and_add_up_to_the_whole(caascan, resolver, slurm, whole):
    out = caascan.folder / "out"
    job = submit(slurm, 3, caascan.folder / "list", out, *resolver, "--rate", 200)
    for shard, interruption in ((1, ["scancel", "--batch", "--signal=USR1"]), (2, ["scontrol", "requeue"])):
        wait_until((out / f"shard-{shard}-of-3.csv.gz.checkpoint").exists, "a checkpoint")
        slurm.run(*interruption, f"{job}_{shard}")  # The time limit's warning, and preemption.
    wait_for_the_queue(slurm)

    assert verdicts(*out.glob("shard-*.csv.gz")) == verdicts(out / "scan.csv.gz") == whole
    assert len(list(out.glob("retry-*.csv.gz"))) == 3
    subprocess.run(["sha256sum", "-c", "scan.csv.gz.sha256"], cwd=out, check=True)
    assert [json.loads(path.read_text())["runs"] for path in sorted(out.glob("shard-*.summary.json"))] == [2, 2, 1]
    report = json.loads((out / "report.json").read_text())
    assert (report["names"], report["tags"]["issuemail"]) == (6000, 1200)
    assert "<svg" in (out / "report.html").read_text()


def test_a_cancelled_shard_stays_so_and_another_list_is_scanned_afresh(caascan, resolver, slurm, whole):
    out = caascan.folder / "out"
    earlier = caascan.file("earlier", "".join(f"old{n}.example\n" for n in range(1200)))
    job = submit(slurm, 2, earlier, out, *resolver, "--rate", 100)
    wait_until((out / "shard-2-of-2.csv.gz.checkpoint").exists, "a checkpoint")
    slurm.run("scancel", f"{job}_2")  # The last task has the id of the whole array.
    wait_for_the_queue(slurm)
    assert [path.name for path in out.glob("s*.csv.gz")] == ["shard-1-of-2.csv.gz"]

    submit(slurm, 2, caascan.folder / "list", out, *resolver)
    wait_for_the_queue(slurm)
    assert verdicts(*out.glob("shard-*.csv.gz")) == whole

    times = [path.stat().st_mtime_ns for path in sorted(out.glob("*-of-2.csv.gz"))]
    submit(slurm, 2, caascan.folder / "list", out, *resolver)
    wait_for_the_queue(slurm)
    assert [path.stat().st_mtime_ns for path in sorted(out.glob("*-of-2.csv.gz"))] == times


def test_the_gnu_parallel_line_of_the_manual(caascan, resolver, whole):
    line = next(line for line in (ROOT / "docs/nightly.md").read_text().splitlines() if line.startswith("parallel "))
    command = line.replace("-r 127.0.0.1", " ".join(resolver)).replace("list.txt.gz", "list")
    assert resolver[1] in command
    subprocess.run(["bash", "-c", command], cwd=caascan.folder, check=True,
                   env={**os.environ, "HOME": str(caascan.folder), "PATH": f"{BUILD}:{os.environ['PATH']}"})
    assert verdicts(*caascan.folder.glob("shard-*.csv.gz")) == whole
