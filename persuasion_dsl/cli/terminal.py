"""Standard output carries the result and nothing else; progress and warnings go to standard error."""

from __future__ import annotations

import io
import math
import os
import signal
import socket
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

SECONDS_TO_UNWIND = 2.0
SECONDS_BETWEEN_LINES = 2.0


def prepare_terminal() -> None:
    """Escape what the streams cannot encode, print each warning once, and let Ctrl-C stop a busy solver."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    said: set[str] = set()

    def show(message: object, *details: object, **more: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            print(f"warning: {message}", file=sys.stderr)

    warnings.showwarning = show
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    signal.set_wakeup_fd(writer.detach())
    threading.Thread(target=_exit_if_stuck, args=(reader,), daemon=True).start()


def _exit_if_stuck(reader: socket.socket) -> None:
    """Exit if the process is still running shortly after Ctrl-C.

    Python cannot act on it while a solver's own code runs. No file is being written then, so leaving is safe.
    """
    while reader.recv(1) != bytes([signal.SIGINT]):
        pass
    time.sleep(SECONDS_TO_UNWIND)
    os._exit(130)


@contextmanager
def output_guarded() -> Iterator[None]:
    """Send standard output to standard error, even the banners that solvers print beneath Python's streams."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)


def print_document(text: str) -> None:
    """Print HTML, LaTeX or JSON. They are read as UTF-8, so a file or a pipe gets that whatever the locale."""
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8", errors=sys.stdout.errors)
    print(text, end="")


def show_bounds(lower: float, upper: float) -> None:
    """Print a long solve's current bounds to standard error."""
    from ..policies.noise import denoised

    size = max((abs(end) for end in (lower, upper) if math.isfinite(end)), default=0.0)
    lower, upper, gap = (denoised(amount, size) for amount in (lower, upper, max(upper - lower, 0)))
    print(f"the optimum is between {lower:.8g} and {upper:.8g} (gap {gap:.2g})", file=sys.stderr)


@contextmanager
def counting(what: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a `progress(done, total)` that draws a bar on a terminal, and otherwise prints a line now and then."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

        columns = (what, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
        with Progress(
            *columns, console=Console(stderr=True), transient=True, redirect_stdout=False, redirect_stderr=False
        ) as bar:
            task = bar.add_task(what, total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
        return
    due = time.monotonic() + SECONDS_BETWEEN_LINES

    def line(done: int, total: int) -> None:
        nonlocal due
        if time.monotonic() > due or done == total:
            print(f"{what} {done:,} of {total:,}", file=sys.stderr)
            due = time.monotonic() + SECONDS_BETWEEN_LINES

    yield line
