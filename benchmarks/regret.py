"""Each learner's regret against the horizon, on log axes. Writes docs/images/regret.png."""

from pathlib import Path

import numpy as np

from bandits import family
from instances import anonymous
from measuring import heading, row
from persuasion_dsl import learn
from persuasion_dsl.views.figures import new_figure, save

LONG, SHORT = [250, 1000, 4000, 16_000], [30, 100, 300, 1000]
BASELINES = {"silence": ":", "prior-best": "-.", "EXP3": "--"}


def _fitted(name, place, horizons, regrets):
    slope = np.polyfit(np.log(horizons), np.log(regrets), 1)[0]
    label = name if name == "EXP3" else f"`{name}`"
    row(label, place, f"{horizons[0]:,} to {horizons[-1]:,}", f"{regrets[-1]:,.1f}", f"{slope:.2f}")
    return slope


def main():
    cases, voters = family(), anonymous(6, "count > n / 2", 2)
    figure, axes = new_figure(f"Regret against the horizon: fixed types, mean of {len(cases)} games")
    heading("Learner", "Games", "Horizons", "Regret at the last", "Fitted slope")
    for name in ("silence", "scrible", "prior-best", "EXP3", "exp2", "action-hedge", "thompson", "ogd"):
        horizons = LONG if name in ("exp2", "EXP3") else LONG[:-1]  # to save time
        regrets = [np.mean([case.regret(name, "fixed", rounds) for case in cases]) for rounds in horizons]
        slope = _fitted(name, "the family", horizons, regrets)
        style = {"color": "grey", "linestyle": BASELINES[name]} if name in BASELINES else {}
        label = f"{name}{' (sees types)' if name == 'ogd' else ''}, slope {slope:.2f}"
        axes.loglog(horizons, regrets, marker="o", ms=4, label=label, **style)
    for name in ("ftrl", "menu-gradient"):
        runs = [[learn(voters, "reporting", name, rounds=rounds, seed=seed) for seed in range(2)] for rounds in SHORT]
        _fitted(name, "6 voters", SHORT, [np.mean([run.regret for run in own]) for own in runs])
    axes.set(xlabel="horizon T", ylabel="regret after T rounds")
    axes.legend(frameon=False, fontsize=9, loc="center left", bbox_to_anchor=(1, 0.5))
    save(figure, Path(__file__).parents[1] / "docs" / "images" / "regret.png")
