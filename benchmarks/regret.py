"""Each learner's regret against the horizon, on log axes. Writes docs/images/regret.png."""

from pathlib import Path

import numpy as np

from bandits import family, mean_regret
from instances import anonymous
from measuring import heading, row
from persuasion_dsl import learn
from persuasion_dsl.views.figures import new_figure, save

LONG, SHORT = [250, 1000, 4000, 16_000], [30, 100, 300, 1000]
RUNS = {"exp2": 4}  # of each game; the others have one, to save time
BASELINES = {"silence": ":", "prior-best": "-.", "EXP3": "--"}


def _slope(horizons, regrets):
    return np.polyfit(np.log(horizons), np.log(regrets), 1)[0]


def _fitted(name, horizons, runs):
    """`runs` is [run, horizon]. The slope is that of their mean."""
    regrets = np.mean(runs, axis=0)
    slope, spread = _slope(horizons, regrets), ""
    if name in RUNS:
        own = [_slope(horizons, run) for run in runs]
        spread = f" (single runs: {min(own):.2f} to {max(own):.2f})"
    label = name if name == "EXP3" else f"`{name}`"
    if name not in ("silence", "prior-best"):  # The part `bandits` has their regret.
        row(label, f"{horizons[0]:,} to {horizons[-1]:,}", f"{regrets[-1]:,.1f}", f"{slope:.2f}{spread}")
    return regrets, slope


def on_the_family():
    cases = family()
    figure, axes = new_figure(f"Regret against the horizon: fixed types, mean of {len(cases)} games")
    for name in ("silence", "scrible", "prior-best", "EXP3", "exp2", "action-hedge", "thompson", "ogd"):
        horizons = LONG if name in ("exp2", "EXP3") else LONG[:-1]  # to save time
        runs = [
            [mean_regret(cases, name, "fixed", rounds, run=run) for rounds in horizons]
            for run in range(RUNS.get(name, 1))
        ]
        regrets, slope = _fitted(name, horizons, runs)
        style = {"color": "grey", "linestyle": BASELINES[name]} if name in BASELINES else {}
        label = f"{name}{' (sees types)' if name == 'ogd' else ''}, slope {slope:.2f}"
        axes.loglog(horizons, regrets, marker="o", ms=4, label=label, **style)
    axes.set(xlabel="horizon T", ylabel="regret after T rounds")
    axes.legend(frameon=False, fontsize=9, loc="center left", bbox_to_anchor=(1, 0.5))
    save(figure, Path(__file__).parents[1] / "docs" / "images" / "regret.png")


def main():
    heading("Learner", "Horizons", "Regret at the last", "Fitted slope")
    on_the_family()
    voters = anonymous(6, "count > n / 2", 2)
    for name in ("ftrl", "menu-gradient"):
        runs = [
            [learn(voters, "reporting", name, rounds=rounds, seed=seed).regret for rounds in SHORT] for seed in (0, 1)
        ]
        _fitted(name, SHORT, runs)
