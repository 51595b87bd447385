"""How many receivers act in each state, and the sender's utility of that count."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import GAP

from ..language.game import Game
from ..language.senders.anonymous import AnonymousUtility
from ..policies import Policy
from ..policies.turnout import mean_turnout, turnout
from .figures import SMALL, Panel, percent, short
from .probability_plots import draw_dots
from .scales import Scale, state_names, state_scale
from .styles import GREY, INK, LINE, stroke

MOST_STATE_ROWS = 5
MOST_COUNTS_TICKED = 9
LEAST_PROBABILITY_NAMED = 0.005


def turnout_panel(policy: Policy) -> Panel:
    """A panel of how many receivers act in each state: the distribution if it is known, and else the mean."""

    def draw(axes: Axes) -> None:
        game, probabilities = policy.game, turnout(policy)
        if probabilities is None:
            _draw_means(axes, game, mean_turnout(policy).astype(float))
        elif len(game.states) <= MOST_STATE_ROWS:
            _draw_stems(axes, game, probabilities.astype(float))
        else:
            states = state_scale(game, mean_turnout(policy).astype(float))
            draw_dots(axes, states, _counts(game), probabilities.astype(float))
        if (needed := _threshold(game)) is not None:
            upright = probabilities is not None and len(game.states) <= MOST_STATE_ROWS
            line = axes.axvline if upright else axes.axhline
            line(needed - 0.5, c=INK, ls=":", lw=1, label=f"the sender needs {needed:,}")

    states = len(policy.game.states)
    return Panel(draw, max(2.5, 1 + 0.65 * states) if states <= MOST_STATE_ROWS else 3)


def utility_panels(game: Game) -> list[Panel]:
    """A panel of the sender's utility by count, if it cares only for that and has no single threshold; or none."""
    if (utility := _utility(game)) is None or _threshold(game) is not None:
        return []
    same = (utility == utility[:, :1]).all()
    if not same and len(game.states) > MOST_STATE_ROWS:
        return []

    def draw(axes: Axes) -> None:
        for state, values in enumerate(utility.T[: 1 if same else None]):
            colour, dashes, marker = stroke(state)
            label, marker = None if same else short(game.states[state]), marker if len(values) <= 30 else ""
            axes.plot(values, c=INK if same else colour, ls=dashes, marker=marker, ms=3.5, lw=1.2, label=label)
        _mark_counts(axes, game)
        axes.set_ylabel("sender's utility")

    return [Panel(draw, 2)]


def _utility(game: Game) -> Array | None:
    return game.sender.by_count.astype(float) if isinstance(game.sender, AnonymousUtility) else None


def _threshold(game: Game) -> int | None:
    """The count at which the sender's utility steps up in every state, if it changes nowhere else."""
    if (utility := _utility(game)) is None:
        return None
    steps = np.diff(utility, axis=0)
    changes = np.flatnonzero(steps.any(axis=1))
    return int(changes[0]) + 1 if len(changes) == 1 and (steps[changes] > 0).all() else None


def _counts(game: Game) -> Scale:
    actions = {player.actions[1] for player in game.receivers}
    what = f"choose “{actions.pop()}”" if len(actions) == 1 else "take their second action"
    return Scale(f"how many of {len(game.receivers):,} {what}", np.arange(len(game.receivers) + 1))


def _mark_counts(axes: Axes, game: Game) -> None:
    _counts(game).mark(axes.xaxis)
    if len(game.receivers) < MOST_COUNTS_TICKED:
        axes.set_xticks(range(len(game.receivers) + 1))
    room = max(0.5, 0.08 * len(game.receivers))
    axes.set_xlim(-room, len(game.receivers) + room)


def _draw_stems(axes: Axes, game: Game, probabilities: Array) -> None:
    """Draw a row of stems for each state. One whose probabilities are all small is stretched, to show its shape."""
    for state, row in enumerate(probabilities):
        counts = np.flatnonzero(row > GAP)
        tops = 0.45 * row[counts] / min(1, 2 * row.max()) - state
        axes.axhline(-state, c=GREY, lw=0.5)
        axes.vlines(counts, -state, tops, LINE, lw=float(np.clip(130 / len(row), 2.5 if len(counts) < 9 else 0.8, 14)))
        named: list[int] = []
        for place in np.argsort(-row[counts], kind="stable"):
            count, few = counts[place], len(row) <= MOST_COUNTS_TICKED
            clear = few or all(abs(count - other) > 0.13 * len(row) for other in named)
            peak = few or row[count] >= row[max(0, count - 1) : count + 2].max()
            if clear and peak and row[count] >= LEAST_PROBABILITY_NAMED:
                named.append(count)
                words = percent(row[count]) if few else f"{count:,}\n{percent(row[count])}"
                backing = {"fc": "white", "lw": 0, "pad": 0.5}
                where = (count, tops[place])
                axes.annotate(words, where, (0, 4), textcoords="offset points", ha="center", size=SMALL, bbox=backing)
    _mark_counts(axes, game)
    axes.set_yticks(
        -np.arange(len(probabilities)), [short(name, 20) for name in state_names(game)], usetex=False, parse_math=True
    )
    axes.set(ylim=(0.9 - len(probabilities), 0.9), ylabel="chance, by state")


def _draw_means(axes: Axes, game: Game, means: Array) -> None:
    states, counts = state_scale(game, means), _counts(game)
    axes.plot(states.places, means, "o", c=LINE, ms=6 if len(means) <= 30 else 2.5, label="on average")
    if len(means) <= 8:
        for place, mean in zip(states.places, means):
            axes.annotate(f"{mean:.4g}", (place, mean), (7, 0), textcoords="offset points", va="center", size=SMALL)
        axes.margins(x=0.25)
    states.mark(axes.xaxis)
    counts.mark(axes.yaxis)
    axes.set_ylim(-0.05 * len(game.receivers), 1.05 * len(game.receivers))
