"""Where cells run: local processes that die with their parent, or a Dask cluster."""

from __future__ import annotations

import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, Pipe

from persuasion_solvers.errors import InputError

from ..language.entries import ModelWarning

PR_SET_PDEATHSIG = 1


def _exit_with_parent(lifeline: Connection) -> None:
    with suppress(EOFError, OSError):
        lifeline.recv_bytes()  # Nothing is ever sent; the system closes the other end when the parent dies.
    os._exit(1)


def _prepare_worker(lifeline: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    warnings.simplefilter("ignore", ModelWarning)  # The parent has already read the model, and warned.
    threading.Thread(target=_exit_with_parent, args=(lifeline,), daemon=True).start()
    if sys.platform == "linux":  # That thread cannot run while a solver holds the interpreter's lock.
        import ctypes

        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)


@contextmanager
def local_processes(workers: int | None) -> Iterator[Executor]:
    """A pool of Loky's processes. They start afresh, and need no `if __name__ == "__main__"` in a user's script."""
    from loky import ProcessPoolExecutor

    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    lifeline, held = Pipe(duplex=False)
    with lifeline, held:
        pool = ProcessPoolExecutor(workers, initializer=_prepare_worker, initargs=(lifeline,), env=threads)
        try:
            yield pool
        except BaseException:
            pool.shutdown(kill_workers=True)
            raise
        pool.shutdown()


@contextmanager
def dask_cluster(address: str) -> Iterator[Executor]:
    """An executor on the Dask cluster whose scheduler is at this address."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'dask[distributed]'") from None
    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    try:
        yield client.get_executor(pure=False)
    finally:
        logger = logging.getLogger("distributed.client")
        level = logger.level
        lost = client.status != "running"
        if lost:  # That has been reported, and Dask would add a traceback of its attempt to reconnect.
            logger.setLevel(logging.CRITICAL)
        with suppress(OSError):
            client.close(timeout=2 if lost else 30)
        logger.setLevel(level)


class ClusterWatch:
    """Notices a lost scheduler or a lack of workers, which Dask does not report. It ignores other executors."""

    def __init__(self, executor: Executor) -> None:
        dask = sys.modules.get("distributed.cfexecutor")
        self._client = vars(executor)["_client"] if dask and isinstance(executor, dask.ClientExecutor) else None
        self._address = getattr(getattr(self._client, "scheduler", None), "address", "its address")
        self._had_workers = True

    def loss(self) -> str | None:
        """A message if the connection to the scheduler has been lost, and otherwise None."""
        if self._client is None or self._client.status == "running":
            return None
        return f"the connection to the Dask scheduler at {self._address} was lost; start it and run the job again"

    def warn_if_no_workers(self) -> None:
        """Warn if the cluster has no workers. It is no error, since a batch queue or an adaptive cluster adds them."""
        if self._client is None or self.loss():
            return
        with suppress(OSError):  # The scheduler has just gone, which `loss` will tell.
            has_workers = bool(self._client.nthreads(callback_timeout=5))
            if self._had_workers and not has_workers:
                warnings.warn(
                    f"the Dask scheduler at {self._address} has no workers, so the job is waiting; "
                    f"start one with `dask worker {self._address}`",
                    RuntimeWarning,
                    stacklevel=2,
                )
            self._had_workers = has_workers
