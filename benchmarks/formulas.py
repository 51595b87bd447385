"""Deriving formulas, against a sweep of exact solves over the same range. Times are CPU time."""

import time
from fractions import Fraction

from measuring import alone, heading, row, seconds
from persuasion_dsl import Anonymous, Game, Receiver, load, solve
from persuasion_dsl.derivation.finding import find_pieces

POINTS = 21


def voting():
    """The bundled model, with its prior as a parameter."""
    voters = Receiver("voter", count=25, actions=["no", "yes"], utility={"no": 0, "yes": [1, -1]})
    states = {"good": "p", "bad": "1 - p"}
    return Game(parameters={"p": "1/3"}, states=states, receivers=[voters], sender=Anonymous("count > n / 2"))


CASES = {
    "`prosecutor`": (lambda: load("prosecutor"), "p", 0, 1),
    "`informed_firm`": (lambda: load("informed_firm"), "accuracy", Fraction(1, 2), 1),
    "`two_firms`": (lambda: load("two_firms"), "spillover", -1, 1),
    "the same with 6 firms": (lambda: load("two_firms").with_parameters(firms=6), "spillover", -1, 1),
    "`voting`, by its prior": (voting, "p", 0, 1),
}


def measured(case):
    make, name, low, high = CASES[case]
    solve(load("letter"), exact=True)
    find_pieces(load("letter"), {"wage": (0, 1)})
    game, started = make(), time.process_time()
    pieces = find_pieces(game, {name: (low, high)})
    derived = time.process_time()
    points = [low + (high - low) * Fraction(step, POINTS - 1) for step in range(POINTS)]
    values = [solve(game.with_parameters(**{name: point}), exact=True).exact_value for point in points]
    swept = time.process_time()
    for point, value in zip(points, values):
        assert next(piece for piece in pieces if point <= piece.span.high).value.subs(name, point) == value
    return len(pieces), derived - started, swept - derived


def main():
    heading("Model", "Range", "Pieces", "Finding them", f"{POINTS} exact solves", "Ratio")
    for case, (_, name, low, high) in CASES.items():
        pieces, taken, baseline = alone(measured, case)
        row(case, f"{name} from {low} to {high}", pieces, seconds(taken), seconds(baseline), f"{baseline / taken:.2g}×")


if __name__ == "__main__":
    main()
