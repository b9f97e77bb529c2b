"""A time of day that a test moves, for the processes that get its `env`."""
import atexit
import os
import time
from datetime import datetime, timedelta, timezone
from pathlib import Path

# It is preloaded directly. The program `faketime` fails where an earlier process of its id has left a semaphore.
LIBRARY = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)
STARTED_AT = time.time()


class Clock:
    def __init__(self, caascan):
        assert LIBRARY, "libfaketime is not installed"
        self.file = caascan.folder / "clock"
        self.move(0)
        self.env = {**os.environ, "LD_PRELOAD": str(LIBRARY), "FAKETIME_TIMESTAMP_FILE": str(self.file),
                    "FAKETIME_NO_CACHE": "1", "FAKETIME_DONT_FAKE_MONOTONIC": "1"}

    def move(self, hours):
        self.hours = hours
        self.file.with_suffix(".new").write_text(f"+{hours}h\n")
        self.file.with_suffix(".new").replace(self.file)

    def now(self):
        return f"{datetime.now(timezone.utc) + timedelta(hours=self.hours):%Y-%m-%dT%H:%M:%SZ}"


@atexit.register
def remove_what_killed_processes_left():
    """The semaphore goes last: the library copes with finding that alone, and not with the memory alone."""
    for memory in Path("/dev/shm").glob("faketime_shm_*"):
        pid = memory.name.rpartition("_")[2]
        try:
            if memory.stat().st_mtime >= STARTED_AT and not Path("/proc", pid).exists():
                memory.unlink()
                memory.with_name(f"sem.faketime_sem_{pid}").unlink()
        except OSError:
            pass  # Another worker was first, or it is another user's.
