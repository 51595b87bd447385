"""Every bundled model with every command and kind of signals: it answers, or refuses before it prints anything."""

import re
import runpy
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from persuasion_dsl.cli import experiments
from persuasion_dsl.cli.main import app
from persuasion_dsl.language.model_files import catalogue
from persuasion_solvers import backends
from support import ROOT

# The benchmark runs the same commands at full size.
SMALLER = {
    "censorship": [("qualities", 8), ("costs", 4)],
    "first_price": [("bids", 2)],
    "lobbying": [("steps", 6)],
    "smooth_censorship": [("qualities", 8)],
    "smooth_lobbying": [("steps", 6)],
    "voting": [("voters", 5)],
}
NOISE = re.compile(r"\de-(1[4-9]|[2-9]\d)\b")


@pytest.fixture
def commands(monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, str(ROOT / "benchmarks")])
    monkeypatch.setattr(backends, "backends", lambda: [backends.Highs])
    monkeypatch.setattr(experiments, "_executor", lambda scheduler: ThreadPoolExecutor(1))
    return runpy.run_path(str(ROOT / "benchmarks" / "crossing.py"))["commands"]


@pytest.mark.parametrize("name", catalogue())
def test_it_answers_or_refuses_with_the_reason(persuade, commands, tmp_path, name):
    for command, arguments in commands(name, tmp_path, SMALLER.get(name, ()), time_limit=60):
        status, printed, errors = persuade(*arguments)
        where = " ".join(map(str, arguments))
        if status == 0 or command in ("solve", "verify") and "--reporting" not in arguments:
            assert status == 0 and printed.strip(), f"{where}: {errors}"
            assert command == "solvers" or not NOISE.search(printed), where
        else:
            assert (status, printed) == (2, ""), f"{where}: {errors}"
            assert re.search(r"^error: \S+( \S+){5}", errors, re.MULTILINE), where


def test_the_crossing_has_every_command_that_takes_a_model(commands, tmp_path):
    (tmp_path / "private.json").touch()
    crossed = {arguments[0] for _, arguments in commands("prosecutor", tmp_path)}
    assert {command.callback.__name__ for command in app.registered_commands} - crossed == {"models", "new", "schema"}
