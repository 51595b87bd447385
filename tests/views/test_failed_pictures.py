"""Every shape of game has a picture, and one that fails never costs the answer."""

import pytest

from persuasion_dsl import loads, plot, solve
from persuasion_dsl.cli import options
from persuasion_dsl.views import plots

FIRMS = """
states: {w: {v: 1 to %d}}
receivers:
  firm: {count: %d, actions: {a: {q: 0 to %d}}, utility: q * (v - q - others.q)}
sender: {utility: q}
"""
COMMANDS = [
    ["solve", "prosecutor"],
    ["evaluate", "prosecutor", "test.csv"],
    ["frontier", "fair_trial", "sender", "wrongful"],
    ["learn", "prosecutor", "--rounds", 3],
    ["sweep", "prosecutor", "--vary", "p=0.1,0.2", "--workers", 1],
    ["compare", "prosecutor", "--learner", "silence", "--rounds", 3, "--seeds", 1, "--workers", 1],
]


def fail(*arguments, **keywords):
    raise ValueError("no <ink>")


@pytest.fixture
def command(request, tmp_path):
    (tmp_path / "test.csv").write_text("state,yes,no\nguilty,1,0\ninnocent,0,1\n")
    return request.param


@pytest.mark.parametrize(("states", "firms", "most"), [(9, 2, 2), (6, 3, 1), (20, 2, 9)])
def test_receivers_who_affect_each_other_are_drawn_over_many_states(states, firms, most):
    assert plot(solve(loads(FIRMS % (states, firms, most)))).axes[0].get_xlabel() == "v"


def test_their_report_has_its_picture(persuade, tmp_path):
    (tmp_path / "firms.yaml").write_text(FIRMS % (9, 2, 2))
    status, out, _ = persuade("audit", "firms.yaml", "--format", "html")
    assert status == 0 and '<img class="plot"' in out


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command[0], indirect=True)
def test_a_failure_leaves_a_note_and_the_answer(command, persuade, monkeypatch, tmp_path):
    answer = persuade(*command)[1]
    monkeypatch.setattr(plots, "render", fail)
    status, out, err = persuade(*command, "--plot", "a.png")
    assert (status, out) == (0, answer) and "note: a.png was not drawn: ValueError: no <ink>" in err
    assert not (tmp_path / "a.png").exists()


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command[0], indirect=True)
@pytest.mark.parametrize("path", ["a.gif", "nowhere/a.png", "test.csv/a.png"])
def test_a_path_that_cannot_work_is_refused_first(command, path, persuade):
    status, out, err = persuade(*command, "--plot", path)
    assert (status, out) == (2, "") and err.startswith(f"error: {path}")


def test_a_report_survives_its_picture_and_its_formulas(persuade, monkeypatch):
    monkeypatch.setattr(plots, "render", fail)
    monkeypatch.setattr("matplotlib.mathtext.math_to_image", fail)
    status, out, _ = persuade("audit", "prosecutor", "--format", "html")
    assert status == 0 and "was not drawn: ValueError: no &lt;ink&gt;" in out
    assert "Certificate" in out and "<code>" in out and "<img" not in out


@pytest.mark.parametrize("command", [COMMANDS[0], COMMANDS[2]], ids=lambda command: command[0])
@pytest.mark.parametrize("late", [False, True])
def test_a_picture_is_not_begun_long_after_the_time_limit(command, late, persuade, monkeypatch, tmp_path):
    monkeypatch.setattr(options, "SECONDS_OF_GRACE", -2e6 if late else 0)
    status, out, err = persuade(*command, "--time-limit", 1e6, "--plot", "a.png")
    assert status == 0 and out
    assert ("the time limit had passed" in err, (tmp_path / "a.png").exists()) == (late, not late)
