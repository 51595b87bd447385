"""What reaches workers, and what happens when they or their parent go."""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from persuasion_dsl import Supermodular, compare, learn, load, register_backend, sweep
from persuasion_dsl.experiments import jobs
from persuasion_solvers import backends
from support import court, paying, wait_for


def test_workers_get_the_declared_game_and_the_users_back_end(monkeypatch):
    from loky import ProcessPoolExecutor

    monkeypatch.setattr(backends, "_registered", dict(backends._registered))

    @register_backend
    class Mine(backends.Highs):
        name = "mine"

    prize, lock = 10, threading.Lock()
    game = paying(lambda: prize)
    prize = 1000
    with ProcessPoolExecutor(1) as pool:
        last = compare(game, "full", ["ogd"], seeds=1, rounds=5, executor=pool).rows[-1]
        own = sweep(load("prosecutor"), {"p": [0.1]}, solver="mine", executor=pool).rows[0]
        unsendable = court(Supermodular(lambda acting: len(acting) + lock.locked(), oracle=lambda *_: []), 2)
        refused = sweep(unsendable, {"p": [0.1]}, executor=pool).rows[0]
    assert last["expected_utility"] == pytest.approx(learn(game, "full", "ogd", rounds=5).expected_by_round.sum())
    assert own["value"] == pytest.approx(0.2)
    assert "cannot be sent to a worker" in refused["error"]


def test_pyomo_solvers_take_turns_on_threads():
    script = """
from concurrent.futures import ThreadPoolExecutor
from persuasion_dsl import load, sweep
grid = {"p": [step / 100 for step in range(1, 13)]}
result = sweep(load("prosecutor"), grid, solver="appsi_highs", executor=ThreadPoolExecutor(4))
print(*(round(100 * row["value"]) for row in result.rows))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=90)
    assert done.stdout.split() == [str(2 * step) for step in range(1, 13)]


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_workers_end_with_their_parent(tmp_path, stop):
    script = """
import pathlib, time
from persuasion_dsl.experiments.jobs import Journal, run_cells
run_cells({"a": (lambda: (pathlib.Path("started").touch(), time.sleep(120)),)}, Journal(None), None, 1, None)
"""

    def running(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, stderr=subprocess.DEVNULL) as parent:
        wait_for((tmp_path / "started").exists)
        children = psutil.Process(parent.pid).children(recursive=True)
        os.kill(parent.pid, stop)
    assert children
    wait_for(lambda: not any(map(running, children)), 30)


def test_a_scheduler_with_no_workers_says_so_and_so_does_a_lost_one(monkeypatch):
    from distributed import Client, LocalCluster

    monkeypatch.setattr(jobs, "SECONDS_BETWEEN_LOOKS", 0.1)
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=0, processes=False, **local) as cluster,
        Client(cluster.scheduler_address, set_as_default=False, timeout=2) as client,
        ThreadPoolExecutor(1) as background,
    ):
        with pytest.warns(RuntimeWarning, match="has no workers"):
            job = background.submit(sweep, load("prosecutor"), {"p": [0.1, 0.2]}, executor=client.get_executor())
            wait_for(lambda: len(cluster.scheduler.tasks) == 2)
        cluster.close()
        errors = [row["error"] for row in job.result(60).rows]
    assert len(errors) == 2 and all("Dask scheduler at tcp://127.0.0.1" in e and "was lost" in e for e in errors)
