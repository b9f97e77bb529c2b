"""caascan-nightly, and the systemd units of docs/examples."""
import csv
import fcntl
import gzip
import json
import os
import re
import signal
import subprocess
import time
from datetime import datetime, timedelta, timezone

import pytest

from scripted import SERVFAIL, caa_record
from servers import BUILD, ROOT, wait_until

EXAMPLES = ROOT / "docs/examples"
SERVICE = (EXAMPLES / "caascan-nightly.service").read_text()
ENVIRONMENT = {**os.environ, "PATH": f"{BUILD}:{ROOT}/scanner:{os.environ['PATH']}"}


class Nightly:
    """Runs the service's own command, with other paths and a resolver."""

    def __init__(self, caascan, resolver):
        self.caascan, self.folder = caascan, caascan.folder / "nights"
        program, *args = re.search("^ExecStart=(.*)", SERVICE, re.M)[1].split()
        assert args == ["/etc/caascan/list", "/var/lib/caascan"]
        self.command = [program, "list", "nights", *resolver]

    def list(self, *numbers):
        self.caascan.file("list", "".join(f"n{n}.example\n" for n in numbers))

    def run(self, *options, status=0):
        done = subprocess.run([*self.command, *options], cwd=self.caascan.folder, env=ENVIRONMENT,
                              stderr=subprocess.PIPE, text=True, timeout=300)
        assert done.returncode == status, done.stderr
        return done.stderr

    def interrupt(self):
        process = subprocess.Popen([*self.command, "--rate", "100"], cwd=self.caascan.folder, env=ENVIRONMENT,
                                   start_new_session=True)
        try:
            wait_until((self.folder / "unfinished/scan.csv.gz.checkpoint").exists, "a checkpoint")
            assert "another run" in self.run(status=1)
        finally:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()
        lock = os.open(self.folder, os.O_RDONLY)
        fcntl.flock(lock, fcntl.LOCK_EX)  # The scanner may outlive the script by a moment.
        os.close(lock)

    def move_latest_back(self, days):
        night = (self.folder / "latest").resolve()
        day = str(datetime.fromisoformat(night.name).date() - timedelta(days))
        (night / "report.json").write_text((night / "report.json").read_text().replace(night.name, day))
        night.rename(self.folder / day)
        (self.folder / "latest").unlink()
        (self.folder / "latest").symlink_to(day)
        return day

    def table(self, name):
        with (gzip.open if name.endswith(".gz") else open)(self.folder / name, "rt", newline="") as file:
            return list(csv.DictReader(file))


def date_in_2020(path):
    rows = re.sub(rb"\d{4}-\d\d-\d\dT", b"2020-01-01T", gzip.decompress(path.read_bytes()))
    path.write_bytes(gzip.compress(rows))
    return rows


@pytest.fixture
def nightly(caascan, resolver):
    return Nightly(caascan, resolver)


def test_two_nights_give_dated_results_a_diff_and_a_trend(nightly):
    nightly.list(1, 2, 3)
    nightly.run()
    first = nightly.move_latest_back(2)
    nightly.list(1, 3, 7)
    before = str(datetime.now(timezone.utc).date())
    nightly.run("--issuer", "ca.example", "--cert-type", "smime", "--trust-anchor", "none",
                "--fail-on", "deny", status=3)
    second = os.readlink(nightly.folder / "latest")

    assert second >= before
    assert sorted(os.listdir(nightly.folder)) == [first, second, "latest", "trend.csv", "trend.html"]
    assert sorted(os.listdir(nightly.folder / second)) == \
        ["changes.csv", "report.html", "report.json", "retry.json", "scan.csv.gz", "scan.csv.gz.sha256",
         "summary.json"]
    subprocess.run(["sha256sum", "-c", "scan.csv.gz.sha256"], cwd=nightly.folder / second, check=True)
    assert {("n2.example", "removed"), ("n7.example", "added")} <= \
        {(row["name"], row["change"]) for row in nightly.table("latest/changes.csv")}
    assert [(row["date"], row["count"], row["denominator"]) for row in nightly.table("trend.csv")
            if row["tag"] == "issuemail"] == [(first, "1", "3"), (second, "2", "3")]
    assert "<svg" in (nightly.folder / "trend.html").read_text()


def test_the_rows_the_report_and_the_diff_have_what_the_second_pass_found(caascan, scripted):
    def script(query):
        if query.name == "n2.example":
            second = (nightly.folder / "unfinished/summary.json").exists()
            return query.reply(caa_record("issuemail", issuer)) if second else query.reply(rcode=SERVFAIL)

    nightly = Nightly(caascan, scripted(script).options)
    caascan.file("list", "my group,name\nx,n1.example\ny,n2.example\n")
    for issuer in ("old.example", "new.example"):
        nightly.run("--tries", "1", "--keep", "my group", "--", "--by", "keep.my group")
        assert [(row["issuers"], row["keep.my group"]) for row in nightly.table("latest/scan.csv.gz")] == \
            [("", "x"), (issuer, "y")]
        assert json.loads((nightly.folder / "latest/report.json").read_text())["groups"]["y"]["tags"]["issuemail"] == 1
        nightly.move_latest_back(2 if issuer == "old.example" else 1)
    assert [(row["name"], row["change"]) for row in nightly.table("latest/changes.csv")] == [("n2.example", "changed")]


def test_rows_are_filed_although_the_report_fails_and_a_later_run_makes_it(nightly):
    nightly.list(1, 2)
    nightly.run("--", "--mistyped", status=2)
    assert len(nightly.table("latest/scan.csv.gz")) == 2
    (nightly.folder / "latest").resolve().rename(nightly.folder / "2020-01-01")
    scan = nightly.folder / "2020-01-01/scan.csv.gz"
    rows = date_in_2020(scan)

    nightly.run()
    assert gzip.decompress(scan.read_bytes()) == rows and (scan.parent / "report.html").exists()
    assert len({row["date"] for row in nightly.table("trend.csv")}) == 2


def test_a_damaged_night_costs_the_next_only_its_diff(nightly):
    nightly.list(1, 2)
    nightly.run()
    (nightly.folder / nightly.move_latest_back(3) / "scan.csv.gz").write_text("damaged\n")
    nightly.run(status=1)
    assert {"scan.csv.gz", "report.html"} <= set(os.listdir(nightly.folder / "latest"))
    assert not (nightly.folder / "latest/changes.csv").exists()
    nightly.move_latest_back(1)
    nightly.run()
    assert nightly.table("latest/changes.csv") == []


def test_a_night_with_separate_passes_is_read_and_left_as_it_is(caascan, resolver, scripted, nightly):
    nightly.list(1, 3)
    old = nightly.folder / "2020-01-01"
    old.mkdir(parents=True)
    failing = scripted(lambda query: query.reply(rcode=SERVFAIL) if query.name == "n3.example" else None)
    caascan.run("scan", *failing.options, "--tries", 1, "-o", old / "scan.csv.gz", "list")
    caascan.run("scan", *resolver, "--retry", old / "scan.csv.gz", "-o", old / "retry.csv.gz", "list")
    for path in old.iterdir():
        date_in_2020(path)
    stored = {path: path.read_bytes() for path in old.iterdir()}
    nightly.run()
    assert all(path.read_bytes() == content for path, content in stored.items())
    assert "recovered" not in {row["change"] for row in nightly.table("latest/changes.csv")}
    assert json.loads((old / "report.json").read_text())["tags"]["issuemail"] == 1


def test_a_first_pass_is_filed_alone_if_the_list_has_changed(caascan, resolver, nightly):
    nightly.list(1, 2)
    work = nightly.folder / "unfinished"
    work.mkdir(parents=True)
    caascan.run("scan", *resolver, "-o", work / "scan.csv.gz", "--summary", work / "summary.json", "list")
    nightly.list(3, 4)
    assert "no second pass" in nightly.run()
    assert [row["name"] for row in nightly.table("latest/scan.csv.gz")] == ["n1.example", "n2.example"]


def test_a_shard_in_json_stays_so(nightly):
    nightly.list(*range(40))
    nightly.run("--shard", "1/2", "-f", "jsonl")
    rows = gzip.decompress((nightly.folder / "latest/scan.csv.gz").read_bytes()).splitlines()
    assert 0 < len(list(map(json.loads, rows))) < 40


def test_a_day_is_scanned_once(nightly):
    nightly.list(1)
    nightly.run()
    scan = (nightly.folder / "latest/scan.csv.gz").resolve()
    written = scan.stat().st_mtime_ns
    nightly.run()
    assert scan.stat().st_mtime_ns == written


@pytest.mark.parametrize("since, runs", [("nothing", 2), ("another list", 1), ("a day", 2)])
def test_an_interrupted_night_is_finished(nightly, since, runs):
    numbers = range(2000)
    nightly.list(*numbers)
    nightly.interrupt()
    if since == "another list":
        nightly.list(*(numbers := range(5, 50)))
    if since == "a day":
        for path in (nightly.folder / "unfinished").iterdir():
            os.utime(path, (time.time() - 86400,) * 2)
    nightly.run()
    assert [row["name"] for row in nightly.table("latest/scan.csv.gz")] == [f"n{n}.example" for n in numbers]
    assert json.loads((nightly.folder / "latest/summary.json").read_text())["runs"] == runs
    assert len(list(nightly.folder.glob("interrupted-*/scan.csv.gz.part"))) == (since == "another list")


def test_a_mistyped_option_costs_no_checkpoint(nightly):
    nightly.list(*range(2000))
    nightly.interrupt()
    nightly.run("--isuer", status=2)
    assert "resuming" in nightly.run()


# Runs in a mount namespace, where the machine's own users, units and service manager are out of reach. With no manager
# to start the service, its command is run as its user.
SET_UP_A_SERVICE = """
cp -a /etc "$1/etc"
mount --bind "$1/etc" /etc
for folder in /run /var/lib /var/log /usr/local/bin; do mount -t tmpfs -o mode=755 none $folder; done
cp "$2/caascan" "$3/scanner/caascan-nightly" /usr/local/bin
! id caascan || userdel caascan
systemctl() {{ command systemctl --root=/ "$1" "$3"; }}
{commands}
test -e /etc/systemd/system/timers.target.wants/caascan-nightly.timer
systemd-analyze verify /etc/systemd/system/caascan-nightly.*
install -d -o {User} -m {StateDirectoryMode} /var/lib/{StateDirectory}
cd /
runuser -u {User} -- {ExecStart} "$4" "$5"
gzip -dc /var/lib/caascan/latest/scan.csv.gz
"""


@pytest.mark.release_only
@pytest.mark.skipif(os.geteuid() != 0, reason="only root can add a user")
def test_the_commands_of_the_manual_set_up_a_service_that_can_scan(tmp_path, resolver):
    commands = re.search(r"^ +useradd .*\n(?: +.+\n)+", (ROOT / "docs/nightly.md").read_text(), re.M)[0]
    script = SET_UP_A_SERVICE.format(commands=commands, **dict(re.findall(r"^(\w+)=(.*)", SERVICE, re.M)))
    done = subprocess.run(["unshare", "--mount", "sh", "-ec", script, "sh", tmp_path, BUILD, ROOT, *resolver],
                          cwd=EXAMPLES, env={"PATH": "/usr/local/bin:/usr/sbin:/usr/bin"}, capture_output=True,
                          text=True, timeout=300)
    if done.stderr.startswith("unshare:"):
        pytest.skip(f"no mount namespace is to be had: {done.stderr}")
    assert done.returncode == 0, done.stderr
    listed = gzip.decompress((EXAMPLES / "list.txt.gz").read_bytes()).decode()
    rows = list(csv.DictReader(done.stdout.splitlines()))
    assert rows and all(row["input"] in listed and row["policy"] != "error" for row in rows)


def test_the_timer_knows_no_daylight_saving():
    assert re.search("^OnCalendar=.* UTC$", (EXAMPLES / "caascan-nightly.timer").read_text(), re.M)
