"""`plot`: the picture that suits a solution, a run or an experiment."""

from __future__ import annotations

import math
import os
from collections import defaultdict
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from persuasion_solvers.errors import InputError, LimitError
from persuasion_solvers.problem import Array

from ..experiments.comparisons import Comparison
from ..experiments.sweeps import Sweep
from ..experiments.table import column
from ..formulations.request import MODES
from ..language.game import bounded_outcomes, interaction_of, scaled
from ..language.senders import PolynomialUtility
from ..offline.evaluation import Evaluation
from ..offline.payoff_sets import Frontier
from ..offline.solution import Solution
from ..online.simulation.run import Run
from .belief_plots import draw_envelope, draw_simplex
from .figures import INK, LINE, new_figure, plain, save
from .payoff_plots import evaluation_figure, frontier_figure

MOST_TICKS = 30

Drawable = Solution | Evaluation | Frontier | Run | Sweep | Comparison


def plot(result: Drawable, path: str | os.PathLike[str] | None = None) -> Figure:
    """Draw a solution's beliefs or signals, an evaluation, a frontier, a run's regret, or a sweep's curves.

    Args:
        result: What `solve`, `evaluate`, `frontier`, `learn`, `sweep` or `compare` returned.
        path: A .png, .svg or .pdf file to save the picture in.

    Returns:
        A Matplotlib figure, which you can change and save again.

    Example:
        >>> from persuasion_dsl import load, plot, solve
        >>> figure = plot(solve(load("prosecutor")), "prosecutor.svg")
        >>> figure.axes[0].get_ylabel()
        "sender's utility"
    """
    match result:
        case Solution():
            figure = _solution(result)
        case Evaluation():
            figure = evaluation_figure(result)
        case Frontier():
            figure = frontier_figure(result)
        case Run():
            figure = _run(result)
        case Sweep():
            figure = _sweep(result)
        case Comparison():
            figure = _comparison(result)
        case _:
            raise InputError(f"there is no plot of a {type(result).__name__}")
    if path is not None:
        save(figure, path)
    return figure


def _solution(solution: Solution) -> Figure:
    game, sender = solution.game, solution.game.sender
    alone = len(game.receivers) == 1 and (solution.mode != "reporting" or len(game.receivers[0].types) == 1)
    painter = _heat_map
    if isinstance(sender, PolynomialUtility) and len(sender.groups[-1]) == 2:
        painter = _network
    elif interaction_of(game) is not None:
        painter = _heat_map
    # Value is a function of one belief only when everybody hears the same, and no bound ties the signals together.
    elif (alone or solution.mode == "public") and all(game.prior) and not bounded_outcomes(game):
        painter = {2: draw_envelope, 3: draw_simplex}.get(len(game.states), _heat_map)
    title = game.title or MODES[solution.mode].capitalize()
    with suppress(LimitError):
        figure, axes = new_figure(title)
        painter(axes, solution)
        return figure
    figure, axes = new_figure(title)
    _heat_map(axes, solution)
    return figure


class _SignalChances(NamedTuple):
    labels: list[str]
    chances: Array  # [signal, state]


def _signal_chances(solution: Solution) -> _SignalChances:
    labels: list[str] = []
    rows: list[Array] = []
    if solution.mode == "public":
        rows += list(solution.scheme.marginals[0])
        labels += [f"signal {place + 1}" for place in range(len(rows))]
    elif solution.mode == "reporting":
        for receiver, player in enumerate(solution.game.receivers):
            for kind, chances in zip(player.types, solution.policy.action_chances(receiver)):
                labels += [f"{player.name} ({kind}): {action}" for action in player.actions]
                rows += list(chances.T)
    else:
        for receiver, player in enumerate(solution.game.receivers):
            labels += [f"{player.name}: {'/'.join(signal.values())}" for signal in solution.scheme.signals(player.name)]
            rows += list(solution.scheme.marginals[receiver])
    return _SignalChances(labels, np.array(rows, float))


def _heat_map(axes: Axes, solution: Solution) -> None:
    game = solution.game
    labels, chances = _signal_chances(solution)
    axes.figure.colorbar(
        axes.imshow(chances, cmap="Blues", vmin=0, vmax=1, aspect="auto"), label="chance of the signal in the state"
    )
    for axis, names in ((axes.xaxis, game.states), (axes.yaxis, labels)):
        ticks = range(0, len(names), math.ceil(len(names) / MOST_TICKS))
        axis.set_ticks(
            ticks, [plain(names[at] if len(names[at]) < 44 else names[at][:40] + "...") for at in ticks], fontsize=8
        )
    axes.tick_params("x", labelrotation=90 if len(game.states) > 8 else 0)
    axes.set_xlabel("state")
    if len(labels) <= 20 and len(game.states) <= 10:
        for (signal, state), chance in np.ndenumerate(chances):
            colour = "white" if chance > 0.55 else INK
            axes.text(state, signal, f"{chance:.2f}", ha="center", va="center", fontsize=8, color=colour)


def _network(axes: Axes, solution: Solution) -> None:
    import networkx as nx

    game, numbers, sender = solution.game, scaled(solution.game), solution.game.sender
    assert isinstance(sender, PolynomialUtility)
    graph = nx.empty_graph(len(game.receivers))
    graph.add_edges_from(group for group in sender.groups if len(group) == 2)
    places = nx.spring_layout(graph, seed=0, iterations=100 if len(graph) < 500 else 20)
    acting = [
        (chances * solution.policy.action_chances(r)[:, :, 1].astype(float)).sum(axis=0) @ numbers.prior
        for r, chances in enumerate(numbers.type_chances)
    ]
    axes.add_collection(
        LineCollection([(places[a], places[b]) for a, b in graph.edges], color="#b9c0cb", lw=0.8, zorder=1)
    )
    lowest, highest = (0, 1) if np.ptp(acting) < 1e-6 else (None, None)  # Do not stretch rounding error into colours.
    x, y = np.array(list(places.values())).T
    dots = axes.scatter(
        x, y, s=min(300, 8000 / len(graph)), c=acting, ec=INK, lw=0.4, zorder=2, vmin=lowest, vmax=highest
    )
    axes.figure.colorbar(dots, label="chance of acting")
    if len(graph) <= MOST_TICKS:
        for receiver, player in enumerate(game.receivers):
            axes.annotate(
                plain(player.name), places[receiver], (0, 11), textcoords="offset points", ha="center", fontsize=8
            )
    axes.margins(0.08)
    axes.axis("off")


def _run(run: Run) -> Figure:
    figure, axes = new_figure(
        f"{run.game.title}\n{run.learner} under {run.feedback} feedback".strip().replace("\n", ": ")
    )
    best = "the best policy in hindsight" if run.regret_bounds is None else "the best policy found"
    axes.plot(np.arange(1, run.rounds + 1), run.regret_by_round, color=LINE, label=f"regret against {best}")
    reach = 8 * np.abs(run.regret_by_round).max()
    for name, level, style in (("silence", run.silence_regret, ":"), ("bound", run.bound, "--")):
        if level is not None:
            near = abs(level) <= reach
            label = f"{name} at the last round: {level:,.4g}" + ("" if near else ", off the chart")
            axes.plot([1, run.rounds], [level if near else np.nan] * 2, color=INK, ls=style, lw=1, label=label)
    axes.axhline(0, color="#b9c0cb", lw=0.8, zorder=0)
    axes.set(xlabel="round", ylabel="cumulative regret")
    axes.legend(frameon=False)
    return figure


def _sweep(sweep: Sweep) -> Figure:
    figure, axes = new_figure(sweep.title)
    first, *others = sweep.parameters
    curves = defaultdict(list)
    solved = [row for row in sweep.rows if not row["error"]]
    for place in np.argsort(column(solved, first), kind="stable"):
        row = solved[place]
        curves[", ".join(f"{name} = {row[name]:g}" for name in others) or "best scheme"].append(row)
    for label, rows in curves.items():
        varied = column(rows, first)
        axes.plot(varied, column(rows, "value"), marker="o", ms=3, label=plain(label))
        if not others:
            axes.plot(varied, column(rows, "full_disclosure"), color=INK, ls="--", lw=1, label="full disclosure")
            axes.plot(varied, column(rows, "no_information"), color=INK, ls=":", lw=1, label="no information")
    axes.set(xlabel=plain(first), ylabel="sender's value")
    if curves:
        axes.legend(frameon=False)
    return figure


def _comparison(comparison: Comparison) -> Figure:
    figure, axes = new_figure(comparison.title)
    for name, (rounds, regrets) in comparison.curves().items():
        (line,) = axes.plot(rounds, regrets.mean(axis=0), label=f"{name}, mean of {len(regrets)} seeds")
        axes.fill_between(rounds, regrets.min(axis=0), regrets.max(axis=0), color=line.get_color(), alpha=0.2, lw=0)
    axes.set(xlabel="round", ylabel="cumulative regret (band: lowest to highest seed)")
    if axes.lines:
        axes.legend(frameon=False)
    return figure
