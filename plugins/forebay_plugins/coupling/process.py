"""Run a program to its end, or end it with all that it started."""

import contextlib
import os
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path

LAST_LINES, _CHUNK = 10, 4096


def run(
    arguments: Sequence[str], folder: Path, seconds: float, cancelled: Callable[[], bool]
) -> tuple[int | None, str]:
    """The exit status, or None if the program had to be ended; and the last lines that it printed."""
    process = subprocess.Popen(
        arguments,
        bufsize=0,
        cwd=folder,
        env=os.environ | {"PWD": str(folder)},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        start_new_session=True,
    )
    tail = bytearray()  # however much it prints, only this is held

    def listen() -> None:
        assert process.stdout is not None
        with process.stdout as output:
            while chunk := output.read(16 * _CHUNK):
                tail[:] = (tail + chunk)[-_CHUNK:]

    listener = threading.Thread(target=listen, daemon=True)
    listener.start()
    status, deadline = None, time.monotonic() + seconds
    try:
        while status is None and time.monotonic() < deadline and not cancelled():
            with contextlib.suppress(subprocess.TimeoutExpired):
                status = process.wait(0.05)
    finally:
        _end(process)
    listener.join(1)
    lines = [line for line in bytes(tail).decode(errors="replace").splitlines() if line.strip()]
    return status, "\n".join(
        "    " + "".join(filter(str.isprintable, line.expandtabs()))[:300] for line in lines[-LAST_LINES:]
    )


def _end(process: "subprocess.Popen[bytes]") -> None:
    """Children may have left the process group, and orphans have left the tree, so both are ended."""
    import psutil

    children = []
    if process.returncode is None:
        with contextlib.suppress(psutil.Error):
            children = psutil.Process(process.pid).children(recursive=True)
    if hasattr(os, "killpg"):
        with contextlib.suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    for child in children:
        with contextlib.suppress(psutil.Error):
            child.kill()
    process.wait()
