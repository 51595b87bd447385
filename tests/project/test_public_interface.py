"""What `help()`, mypy and the command's help tell a user is complete and true."""

import doctest
import inspect
import re
import subprocess
import sys

import pytest

import persuasion_dsl
from persuasion_dsl.formulations.table import METHODS, PROGRAMS
from support import ROOT

PUBLIC = [getattr(persuasion_dsl, name) for name in persuasion_dsl.__all__]
EXPLAINED = [thing for thing in PUBLIC if not (inspect.isclass(thing) and issubclass(thing, Exception))]
# Users receive these, and never call them.
RESULTS = {"Learner", "Program", "Run", "Solution"}


def arguments(function):
    return [name for name in inspect.signature(function).parameters if name not in ("self", "cls")]


@pytest.mark.parametrize("thing", EXPLAINED, ids=lambda thing: thing.__name__)
def test_help_explains_every_argument_with_an_example_that_runs(thing, tmp_path, monkeypatch):
    from persuasion_solvers import backends

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(backends, "_registered", dict(backends._registered))
    text = inspect.getdoc(thing)
    if thing.__name__ not in RESULTS:
        assert [name for name in arguments(thing) if not re.search(rf"^ +\**{name}: ", text, re.MULTILINE)] == []
    assert ">>>" in text
    runner, report = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE), []
    for example in doctest.DocTestFinder().find(thing, thing.__name__, globs={}):
        runner.run(example, out=report.append)
    assert runner.tries and not runner.failures, "".join(report)


def test_the_help_and_the_manual_list_the_methods_of_the_table(persuade):
    def listed(command, flag):
        text = persuade(command, "--help")[1].partition(f"{flag} NAME")[2].partition(".")[0]
        return set(re.findall(r"[a-z-]+", re.sub(r"-\s+", "-", text))) - {"or"}

    manual = (ROOT / "docs" / "backends.md").read_text().partition("## Choose a method")[2].partition("\n## ")[0]
    assert listed("solve", "--method") == set(METHODS)
    assert set(re.findall(r"^\| `([\w-]+)` \|", manual, re.MULTILINE)) == set(METHODS) - {"auto"}
    assert listed("audit", "--program") == set(PROGRAMS)


USERS_SCRIPT = """
from typing import assert_type

from persuasion_dsl import Run, Solution, formulate, learn, learner, load, resume, solve
from persuasion_dsl.policies import Menus, Scheme

game = load("shoppers")
assert_type(solve(game).scheme, Scheme)
assert_type(solve(formulate(game), exact=True), Solution)
assert_type(solve(formulate(game, "coupling", marginals={})).upper_bound, float)
assert_type(learner(game, "partial").propose(), Scheme)
assert_type(learner(game, "reporting").propose(), Menus)
assert_type(resume(game, "saved.json").propose(), Scheme | Menus)
assert_type(learn(game, "full"), Run)
"""


def test_mypy_knows_what_a_users_script_gets(tmp_path):
    (tmp_path / "script.py").write_text(USERS_SCRIPT)
    # In the root, for the project's settings and the cache that `make lint` then reuses.
    command = [sys.executable, "-m", "mypy", tmp_path / "script.py"]
    checked = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout
