"""The method that `solve` chooses, against each one that can be forced."""

import sys
import warnings
from functools import partial

from instances import anonymous, network, one_receiver
from measuring import heading, row, seconds, timed
from persuasion_dsl import PersuasionError, load, loads, solve
from persuasion_dsl.formulations.table import METHODS
from persuasion_dsl.language.model_files import catalogue

MODES = {"private": {}, "public": {"public": True}, "reporting": {"reporting": True}}
LONGEST = 20  # seconds for `auto`; a forced method is stopped once it can no longer be the quicker
ESTIMATOR = """
states: {{s: {{x: 0 to 1 by 1/{steps}, prior: 1 + x}}}}
receivers:
  r: {{actions: {{say: {{q: 0 to 1 by 1/{actions}}}}}, utility: -(q - x)^2}}
sender: {{utility: q^2 * (1 - q)}}
"""
THRESHOLDS = """
states: {{s: {{x: 0 to 1 by 1/{steps}}}}}
receivers:
  r: {{actions: {{no: {{p: 0}}, yes: {{p: 1}}}}, types: {{k: {{c: 0 to 1 by 1/{types}}}}}, utility: p * (x - c)}}
sender: {{utility: p * (1 + x^2)}}
"""


def written(text, **sizes):
    return partial(loads, text.format(**sizes))


# name -> how to make the game, and the kinds of signals to try
CASES = {name: (partial(load, name), list(MODES)) for name in catalogue()}
for actions, states in ((30, 2), (500, 2), (30, 3), (200, 3), (45, 4), (100, 10)):
    CASES[f"an estimate: {actions} actions, {states} states"] = (
        written(ESTIMATOR, steps=states - 1, actions=actions),
        ["private"],
    )
for types, states in ((30, 2), (300, 2), (100, 3), (45, 4), (20, 30)):
    CASES[f"thresholds: {types} types, {states} states"] = (
        written(THRESHOLDS, steps=states - 1, types=types),
        ["private", "reporting"],
    )
for sizes in ((9, 3, 3), (1, 50, 200), (1, 300, 3), (6, 3, 20), (4, 3, 8), (2, 12, 6), (20, 4, 3), (100, 5, 2)):
    CASES["random: {} types, {} actions, {} states".format(*sizes)] = (partial(one_receiver, *sizes), ["private"])
for count, formula in ((8, "count > n / 2"), (100, "count >= 0.8 * n"), (100, "sqrt(count)"), (100, "count ^ 2")):
    CASES[f"{count} voters, {formula}"] = (partial(anonymous, count, formula), ["private", "public"])
for formula in ("count > n / 2", "count ^ 2"):
    CASES[f"6 voters with 2 types, {formula}"] = (partial(anonymous, 6, formula, 2), list(MODES))
CASES["network of 60"] = (partial(network, 60, 150, 1), ["private", "public"])
CASES["network of 8 with 2 types"] = (partial(network, 8, 16, 2), ["public", "reporting"])


def best_time(make, limit, **arguments):
    """The solution and the best of up to three times, each on a new game; or None if there is no optimum in time."""
    times = []
    while len(times) < 3 and sum(times) < 0.5:
        try:
            solution, taken = timed(solve, make(), time_limit=limit, **arguments)
        except PersuasionError:
            return None
        if solution.status != "optimal":
            return None
        times.append(taken)
    return solution, min(times)


def compare(make, mode):
    """None if no method is optimal in time. Where `auto` is not, its time counts as the limit."""
    chosen, taken, forced = "none", LONGEST, {}
    if (first := best_time(make, LONGEST, **MODES[mode])) is not None:
        chosen, taken = first[0].method, first[1]
        forced[chosen] = taken
    limit = max(taken, 0.02) if first else LONGEST / 3
    for method in sorted(set(METHODS) - {"auto", "ellipsoid", chosen}):
        if (found := best_time(make, limit, method=method, **MODES[mode])) is not None:
            assert not first or abs(found[0].value - first[0].value) <= 1e-5 * max(1, abs(first[0].value))
            forced[method] = found[1]
    if not forced:
        return None
    quickest = min(forced, key=forced.get)
    return taken / forced[quickest], chosen, taken, quickest, forced[quickest]


def main(shown=3):
    warnings.simplefilter("ignore")
    solve(load("prosecutor"))
    cases = [(name, make, mode) for name, (make, modes) in CASES.items() for mode in modes]
    found = [(*times, name, mode) for name, make, mode in cases if (times := compare(make, mode))]
    heading(f"The worst {shown} of {len(found)}", "Signals", "`auto`", "Quickest forced", "Ratio")
    for ratio, chosen, taken, quickest, least, name, mode in sorted(found, reverse=True)[:shown]:
        row(name, mode, f"{chosen}, {seconds(taken)}", f"{quickest}, {seconds(least)}", f"{ratio:.1f}×")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
