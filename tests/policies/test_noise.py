"""Rounding error is shown as 0, and a number that is truly small is shown as it is."""

import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from matplotlib.text import Text

from persuasion_dsl import compare, learn, load, loads, plot, solve, sweep
from persuasion_dsl.cli.terminal import show_bounds

TINY = re.compile(r"\de[-\N{MINUS SIGN}]\d")
# Whatever is sent, the sender's value and the outcome cancel to 0.
CANCELLING = """
parameters: {tilt: 0.1}
states: {w: {v: -%d/10 to %d/10 by 0.2}}
receivers:
  r: {actions: {a: {q: 0 to 1}}, utility: q * (v - 0.05)}
sender: {utility: tilt * v}
outcomes: {drift: {utility: 0.3 * v}}
"""


def lettering(result):
    figure = plot(result)
    figure.draw_without_rendering()
    return "\n".join(text.get_text() for text in figure.findobj(Text))


@pytest.mark.parametrize("reach", [1, 7, 9, 19])
def test_a_value_that_cancels_is_zero_in_legends_runs_and_sweeps(reach):
    game = loads(CANCELLING % (reach, reach))
    with ThreadPoolExecutor(1) as threads:
        swept = sweep(game, {"tilt": [0.1, 0.7]}, executor=threads)
    assert [row["value"] for row in swept.rows] == [0, 0]
    assert not TINY.search(lettering(solve(game)) + str(learn(game, "full", rounds=7)))


@pytest.mark.parametrize(
    ("model", "feedback"), [("prosecutor", "full"), ("letter", "reporting"), ("routes", "partial")]
)
def test_a_learner_that_is_best_from_the_start_has_no_regret(model, feedback):
    run = learn(load(model), feedback, rounds=12)
    assert run.regret == 0 and not run.regret_by_round.any()
    assert not TINY.search(str(run) + lettering(run))


def test_a_comparison_shows_no_noise():
    with ThreadPoolExecutor(1) as threads:
        result = compare(load("prosecutor"), "full", seeds=2, rounds=12, executor=threads)
    assert not TINY.search(str(result))


@pytest.mark.filterwarnings("ignore:the priors differ in size")
def test_a_value_that_is_small_because_a_state_is_rare_is_shown():
    game = load("prosecutor", p="1e-9")
    assert "value 2e-09" in lettering(solve(game))
    run = learn(game, "full", "silence", rounds=10)
    assert (run.regret, run.silence_regret, run.best_in_hindsight) == pytest.approx([2e-8] * 3, rel=1e-6, abs=0)


def test_progress_shows_no_noise(capsys):
    show_bounds(-8.68e-19, 0.5)
    show_bounds(1e-9, 1.7e-9)
    first, second = capsys.readouterr().err.splitlines()
    assert "between 0 and 0.5" in first and "between 1e-09 and 1.7e-09 (gap 7e-10)" in second
