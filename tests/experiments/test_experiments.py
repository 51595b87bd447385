import contextlib
import csv
import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from persuasion_dsl import Additive, Game, InputError, Receiver, compare, learn, load, plot, sweep
from persuasion_dsl.experiments.jobs import Journal, run_cells
from support import COMMAND, wait_for


class Counting(ThreadPoolExecutor):
    submitted = 0

    def submit(self, *arguments):
        self.submitted += 1
        return super().submit(*arguments)


def test_a_sweep_matches_the_closed_form_and_survives_a_bad_cell(persuade, tmp_path):
    status, _, err = persuade(
        "sweep", "prosecutor", "--vary", "p=0:1.2:0.3", "--exact", "-o", "out.csv", "--plot", "out.png"
    )
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [(row["p"], row["exact_value"]) for row in rows] == [
        ("0.0", "0"),
        ("0.3", "3/5"),
        ("0.6", "1"),
        ("0.9", "1"),
        ("1.2", ""),
    ]
    assert status == 1 and "cannot be negative" in rows[-1]["error"] and "1 of the cells failed" in err
    assert (tmp_path / "out.png").stat().st_size > 1000


def test_results_do_not_depend_on_the_executor(tmp_path):
    game = Game(
        parameters={"p": 0.3, "cost": 1},
        states={"good": "p", "bad": lambda p: 1 - p},
        receivers=[Receiver("r", actions=["no", "yes"], utility={"no": 0, "yes": [1, "-cost"]})],
        sender=Additive({"no": 0, "yes": 1}),
    )
    grid = {"p": [0.1, 0.2], "cost": [1, 2]}
    with Counting(2) as threads:
        result = sweep(game, grid, executor=threads)
        curves = compare(load("shoppers"), "partial", seeds=2, rounds=50, executor=threads)
    assert [row["value"] for row in result.rows] == pytest.approx([0.2, 0.15, 0.4, 0.3])
    assert sweep(game, grid).rows == result.rows
    assert compare(load("shoppers"), "partial", seeds=2, rounds=50).rows == curves.rows
    assert curves.curves()["scrible"][1][1, -1] == pytest.approx(
        learn(load("shoppers"), "partial", "scrible", rounds=50, seed=1).regret
    )
    assert len(plot(curves).axes[0].collections) == len(curves.curves())
    assert len(plot(result).axes[0].lines) == 2


def test_an_interrupted_job_resumes_but_not_from_another_model(tmp_path):
    def interrupt(done, total):
        if done == 3:
            raise KeyboardInterrupt

    grid, output = {"quota": [0.5, 0.6, 0.7, 0.8, 0.9]}, tmp_path / "out.csv"
    for game, to_do in ((load("voting"), 2), (load("voting", voters=9), 5)):
        with Counting(1) as pool, pytest.raises(KeyboardInterrupt):
            sweep(load("voting"), grid, output=output, executor=pool, progress=interrupt)
        assert not output.exists()
        with open(f"{output}.cells.jsonl", "a") as journal:
            journal.write('\n{"key": "cut sho')
        with Counting(1) as pool:
            resumed = sweep(game, grid, output=output, executor=pool)
            assert pool.submitted == to_do
            assert resumed.rows == sweep(game, grid, executor=pool).rows
        output.unlink()
        assert not list(tmp_path.iterdir())


def test_a_crashing_cell_does_not_lose_the_others():
    journal = Journal(None)
    errors = run_cells({"a": (abs, -1), "crash": (os._exit, 1), "b": (abs, -2), "c": (abs, -3)}, journal, None, 2, None)
    assert (journal.cells, list(errors)) == ({"a": 1, "b": 2, "c": 3}, ["crash"])


def test_bad_grids_are_refused_before_any_work():
    with pytest.raises(InputError, match="unknown parameter 'q'"):
        sweep(load("prosecutor"), {"q": [1]})
    with pytest.raises(InputError, match="limited to 100,000 cells"):
        sweep(load("voting"), {"voters": range(400), "quota": range(400)})


def test_ctrl_c_stops_a_sweep_cleanly(tmp_path):
    command = [*COMMAND, "compare", "shoppers", "--seeds", "200", "--rounds", "500", "-o", "out.csv"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        journal = tmp_path / "out.csv.cells.jsonl"
        wait_for(lambda: journal.exists() and journal.read_text().count("\n") > 8)
        os.killpg(process.pid, signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=30)[1]
    assert process.returncode == 130 and [path.name for path in tmp_path.iterdir()] == [journal.name]


def test_a_dask_cluster_that_loses_a_worker(tmp_path):
    dask, info = [sys.executable, "-m", "dask"], tmp_path / "scheduler.json"
    with contextlib.ExitStack() as stack:

        def start(*command):
            process = stack.enter_context(
                subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
            return process

        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        start(*dask, "scheduler", *local, "--port", "0", "--scheduler-file", info)
        wait_for(lambda: info.exists() and info.read_text().rstrip().endswith("}"))
        address = json.loads(info.read_text())["address"]
        workers = [start(*dask, "worker", address, *local, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        from distributed import Client

        client = stack.enter_context(Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=90)
        job = start(
            *COMMAND,
            "compare",
            "shoppers",
            "--learner",
            "action-hedge",
            "--seeds",
            "10",
            "--rounds",
            "1500",
            "--scheduler",
            address,
            "-o",
            "out.csv",
        )
        wait_for(lambda: (tmp_path / "out.csv.cells.jsonl").exists())
        wait_for(lambda: all(client.processing().values()))
        workers[0].kill()
        assert job.wait(timeout=120) == 0
    with ThreadPoolExecutor(1) as pool:
        compare(
            load("shoppers"),
            "partial",
            ["action-hedge"],
            seeds=10,
            rounds=1500,
            executor=pool,
            output=tmp_path / "local.csv",
        )
    assert (tmp_path / "out.csv").read_text() == (tmp_path / "local.csv").read_text()


def test_a_range_may_be_written_as_in_a_model_file(persuade):
    in_words = persuade("sweep", "prosecutor", "--vary", "p=0.1 to 0.3 by 0.1")
    assert in_words[:2] == persuade("sweep", "prosecutor", "--vary", "p=0.1:0.3:0.1")[:2] and in_words[0] == 0
