"""What the kernel may answer, brought about by strace."""
import os
import subprocess

import pytest

from test_jobs import interrupt

pytestmark = pytest.mark.release_only  # LeakSanitizer does not work under a tracer.

COUNT = 5000


def traced(caascan, resolver, calls, injection, *options, only=()):
    if subprocess.run(["strace", "-o", os.devnull, "true"]).returncode:
        pytest.skip("tracing is not allowed here")
    source = caascan.file("list", "".join(f"n{n}.example\n" for n in range(COUNT)))
    caascan.file("r.csv", "last night")
    done = subprocess.run(["strace", "-f", "-o", "trace", "-e", f"trace={calls}", "-e", f"inject={calls}:{injection}",
                           *only, *caascan.command("scan", *resolver, "-o", "r.csv", *options, source)],
                          cwd=caascan.folder, stderr=subprocess.PIPE, text=True, timeout=300)
    assert "(INJECTED)" in (caascan.folder / "trace").read_text()
    return done, (caascan.folder / "r.csv").read_text()


@pytest.mark.parametrize("calls, injection", [
    ("sendmmsg", "error=EAGAIN:when=2+2"),  # A send buffer that is full every other time.
    ("sendmmsg,recvmmsg,getrandom", "error=EINTR:when=2+2"),
    ("sync_file_range,flock", "error=ENOSYS"),
])
def test_no_query_is_lost(caascan, resolver, calls, injection):
    done, rows = traced(caascan, resolver, calls, injection, "--tries", "1", "--timeout", "30")
    assert done.returncode == 0 and " 0 retries" in done.stderr
    assert rows.count("\n") == COUNT + 1 and ",error," not in rows


@pytest.mark.parametrize("calls, injection, cause", [
    ("fdatasync", "error=EIO", "Input/output error"), ("fdatasync", "error=ENOSPC", "No space left"),
    ("/^rename", "error=EACCES", "Permission denied"), ("/^epoll_p?wait", "error=EIO", "event loop"),
    ("/^eventfd", "error=EMFILE", "cannot start the event loop: Too many open files"),
    ("/^clone", "error=EAGAIN", "cannot start a thread")])
def test_a_job_that_fails_is_not_published(caascan, resolver, calls, injection, cause):
    done, rows = traced(caascan, resolver, calls, injection)
    assert done.returncode == 1 and cause in done.stderr and rows == "last night"


@pytest.mark.parametrize("calls, path", [
    ("/^open", "list"), ("pread64", "list"), ("read", "list"), ("pread64", "r.csv.part"),
    ("/access,/^open", "r.csv.checkpoint"), ("read", "r.csv.checkpoint")])
def test_a_file_that_cannot_be_read_just_now_costs_no_checkpoint(caascan, resolver, calls, path):
    source = caascan.file("list", "".join(f"n{n}.example\n" for n in range(COUNT)))
    command = ["scan", *resolver, "-o", "r.csv", "--resume", source]
    interrupt(caascan, command, "r.csv")
    done, _ = traced(caascan, resolver, calls, "error=ESTALE", "--resume", only=["-P", path])
    assert done.returncode == 1 and "Stale file handle" in done.stderr and "afresh" not in done.stderr
    assert "resuming" in caascan.run(*command).stderr
    assert (caascan.folder / "r.csv").read_text().count("\n") == COUNT + 1


def test_finished_rows_stay_when_they_cannot_be_renamed(caascan, resolver):
    """As with a single file that is mounted into a container."""
    done, rows = traced(caascan, resolver, "/^rename", "error=EBUSY", only=["-P", "r.csv.part"])
    assert done.returncode == 1 and "stays in r.csv.part" in done.stderr and rows == "last night"
    assert (caascan.folder / "r.csv.part").read_text().count("\n") == COUNT + 1


@pytest.mark.parametrize("calls, injection, warning", [
    ("flock", "error=ENOLCK", "cannot be locked"), ("fsync", "error=EIO", "folder cannot be synced"),
    ("fchmod", "error=EPERM", "permissions")])
def test_a_file_system_that_can_do_less_draws_a_warning(caascan, resolver, calls, injection, warning):
    done, rows = traced(caascan, resolver, calls, injection, "-q")
    assert done.returncode == 0 and done.stderr.count(warning) == 1 and rows.count("\n") == COUNT + 1


def test_a_group_that_cannot_be_kept_passes_on_no_rights(caascan, resolver):
    if os.getuid() != 0:
        pytest.skip("only root can give a file to another group")
    output = caascan.file("r.csv", "")
    os.chown(output, 12, 34)
    output.chmod(0o664)
    done, _ = traced(caascan, resolver, "/^fchown", "error=EPERM")
    assert done.returncode == 0 and (output.stat().st_mode & 0o777, output.stat().st_gid) == (0o644, os.getgid())


def test_a_link_that_the_kernel_will_not_follow_is_not_followed(caascan, resolver):
    """As under fs.protected_symlinks."""
    (caascan.folder / "r.csv").symlink_to("other")
    done, rows = traced(caascan, resolver, "%%stat,/^open", "error=EACCES", only=["-P", "r.csv"])
    assert done.returncode == 1 and "Permission denied" in done.stderr and rows == "last night"
