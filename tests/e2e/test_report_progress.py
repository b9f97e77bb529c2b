"""The status line of `report` and `diff`."""
import os
import pty
import select
import subprocess

import pytest

from test_report import json_lines, result

BATCH = json_lines(result(f"n{n}.example") for n in range(1024)).encode()


def shown_on_a_terminal(caascan, arguments, batches):
    """Feeds rows until the terminal shows something, or so many batches are gone."""
    terminal, its_end = pty.openpty()
    process = caascan.start(*arguments, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=its_end,
                            env={**os.environ, "TERM": "xterm"})
    for _ in range(batches):
        process.stdin.write(BATCH)
        process.stdin.flush()
        if select.select([terminal], [], [], 0.1)[0]:
            break
    process.stdin.close()
    assert process.wait() == 0
    shown = b""
    while select.select([terminal], [], [], 0.1)[0]:
        shown += os.read(terminal, 4096)
    os.close(terminal)
    os.close(its_end)
    return shown


@pytest.mark.parametrize("arguments", [["report", "-"], ["diff", "-", "empty.jsonl"]], ids=["report", "diff"])
def test_long_work_has_a_status_line_that_is_removed_unless_it_is_quiet(caascan, arguments):
    caascan.file("empty.jsonl", "")
    shown = shown_on_a_terminal(caascan, arguments, 300)
    assert shown.startswith(b"\rreading: ") and b" rows\x1b[K" in shown
    assert shown.partition(b"caascan: ")[0].endswith(b"\r\x1b[K")
    assert shown_on_a_terminal(caascan, [*arguments, "-q"], 6) == b""
