"""Each learner's regret against the horizon, on log axes. Writes docs/images/regret.png."""

from pathlib import Path

import numpy as np

from instances import anonymous
from measuring import heading, row
from persuasion_dsl import compare, load
from persuasion_dsl.views.figures import new_figure, save


def main():
    shoppers, voters = load("shoppers"), anonymous(6, "count > n / 2", 2)
    long, short = [300, 1000, 3000, 10_000, 30_000], [30, 100, 300, 1000, 3000]
    figure, axes = new_figure("Regret against the horizon: types from the prior, mean of 4 seeds")
    heading("Learner", "Game", "Horizons", "Fitted slope")
    for name, feedback, game, horizons in [
        ("scrible", "partial", shoppers, long),
        ("ftrl", "reporting", voters, short),
        ("action-hedge", "partial", shoppers, long),
        ("ogd", "full", shoppers, long),
        ("menu-gradient", "reporting", voters, short),
    ]:
        regrets = [
            compare(game, feedback, [name], seeds=4, rounds=rounds).curves()[name][1][:, -1].mean()
            for rounds in horizons
        ]
        slope, place = (
            np.polyfit(np.log(horizons), np.log(regrets), 1)[0],
            "shoppers" if game is shoppers else "6 voters",
        )
        axes.loglog(horizons, regrets, marker="o", ms=4, label=f"{name} ({place}), slope {slope:.2f}")
        row(f"`{name}`", place, f"{horizons[0]:,} to {horizons[-1]:,}", f"{slope:.2f}")
    axes.set(xlabel="horizon T", ylabel="regret after T rounds")
    axes.legend(frameon=False, fontsize=9)
    save(figure, Path(__file__).parents[1] / "docs" / "images" / "regret.png")
