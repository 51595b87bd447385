"""Running independent cells on an executor, saving each as it arrives so that an interrupted job can resume."""

from __future__ import annotations

import hashlib
import json
import os
import queue
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar, cast

from persuasion_solvers.errors import InputError

from .workers import ClusterWatch, local_processes

JOURNAL_FORMAT = 1
SECONDS_BETWEEN_LOOKS = 2.0

Task = tuple[Callable[..., object], *tuple[object, ...]]  # a function, then its arguments
Result = TypeVar("Result")


class CellResult(NamedTuple):
    """What a cell returned, or the error that it raised."""

    key: str
    result: object = None
    error: Exception | None = None


def cell_key(*parts: object) -> str:
    """A hash of all that decides a cell's result, under which the journal keeps it."""
    return hashlib.sha256(json.dumps([JOURNAL_FORMAT, *parts], sort_keys=True, default=str).encode()).hexdigest()


class Journal(Generic[Result]):
    """Finished cells, one JSON line each, beside the output. A line cut short by a crash is simply done again."""

    def __init__(self, output: str | os.PathLike[str] | None) -> None:
        self.path = None if output is None else Path(f"{output}.cells.jsonl")
        self.cells: dict[str, Result] = {}
        if self.path is None or not self.path.exists():
            return
        for line in self.path.read_bytes().splitlines():
            try:
                saved = json.loads(line)
                self.cells[saved["key"]] = saved["result"]
            except (ValueError, KeyError, TypeError):
                continue

    def add(self, key: str, result: Result) -> None:
        self.cells[key] = result
        if self.path is not None:
            with open(self.path, "a", encoding="utf-8") as file:
                file.write("\n" + json.dumps({"key": key, "result": result}))

    def discard(self) -> None:
        if self.path is not None:
            self.path.unlink(missing_ok=True)


def _results(executor: Executor, tasks: Mapping[str, Task], futures: dict[Future[object], str]) -> Iterator[CellResult]:
    """Each task's key with its result or error, as they arrive. `futures` holds those still out."""
    watch = ClusterWatch(executor)
    watch.warn_if_no_workers()
    finished: queue.SimpleQueue[Future[object]] = queue.SimpleQueue()

    def explained(error: Exception) -> Exception:
        if loss := watch.loss():
            return ConnectionError(loss)
        return CancelledError("the executor cancelled this cell") if isinstance(error, CancelledError) else error

    for key, (function, *arguments) in tasks.items():
        try:
            future = executor.submit(function, *arguments)
        except Exception as error:
            if not (isinstance(error, BrokenExecutor) or watch.loss()):
                raise
            yield CellResult(key, error=explained(error))
        else:
            futures[future] = key
            future.add_done_callback(finished.put)
    while futures:
        try:
            future = finished.get(timeout=SECONDS_BETWEEN_LOOKS)
        except queue.Empty:
            if loss := watch.loss():
                yield from (CellResult(key, error=ConnectionError(loss)) for key in futures.values())
                return
            watch.warn_if_no_workers()
            continue
        key = futures.pop(future)
        try:
            yield CellResult(key, future.result())
        except Exception as error:
            yield CellResult(key, error=explained(error))


def run_cells(
    tasks: Mapping[str, Task],
    journal: Journal[Result],
    executor: Executor | None,
    workers: int | None,
    progress: Callable[[int, int], object] | None,
) -> dict[str, str]:
    """Run the tasks that the journal lacks, and add their results to it. Returns the failures' errors, by key."""
    if workers is not None and workers < 1:
        raise InputError("the number of workers must be at least 1")
    errors: dict[str, str] = {}
    futures: dict[Future[object], str] = {}
    waiting = {key: task for key, task in tasks.items() if key not in journal.cells}

    def collect(pool: Executor, batch: Mapping[str, Task], crashes_count: bool) -> None:
        futures.clear()
        for key, result, error in _results(pool, batch, futures):
            if isinstance(error, BrokenExecutor) and not crashes_count:
                continue
            if error is None:
                journal.add(key, cast(Result, result))
            else:
                errors[key] = " ".join(str(error).split()) or type(error).__name__
            del waiting[key]
            if progress is not None:
                progress(len(tasks) - len(waiting), len(tasks))

    if executor is not None:
        try:
            collect(executor, dict(waiting), crashes_count=True)
        finally:  # The executor is the caller's to shut down, but after Ctrl-C our cells must not keep it busy.
            for future in futures:
                future.cancel()
    # A crash takes down the whole pool. The first cells still waiting include the culprit, so those run alone.
    count = min(workers or os.cpu_count() or 1, max(len(waiting), 1))
    while waiting:
        with local_processes(count) as pool:
            collect(pool, dict(waiting), crashes_count=False)
        for key in list(waiting)[:count]:
            with local_processes(1) as pool:
                collect(pool, {key: waiting[key]}, crashes_count=True)
    return errors
