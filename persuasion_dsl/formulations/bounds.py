"""The rows that bound outcomes, and their part of a certificate."""

from __future__ import annotations

from persuasion_solvers.expressions import coefficient, linear

from ..language.game import bounded_outcomes
from ..policies.json_form import Json
from .families import Family
from .program import Program
from .reading import Reading

BOUND = Family(
    "outcome_bound",
    ("outcome", "side"),
    "An outcome's expectation stays within its bound. Its lowest value in each state is taken off both sides.",
    "E[outcome] ≥ at_least,  E[outcome] ≤ at_most",
    r"\mathrm{E}[o] \geq o_{\min}, \quad \mathrm{E}[o] \leq o_{\max}",
)


def add_bounds(program: Program) -> None:
    for name, outcome in bounded_outcomes(program.game).items():
        lowest, above = program.numbers.shifted(outcome.utility)
        mean = linear(program.expected_outcome(above))
        if outcome.at_least is not None:
            program.rows(BOUND)[name, "at_least"] = mean >= coefficient(outcome.at_least - lowest)
        if outcome.at_most is not None:
            program.rows(BOUND)[name, "at_most"] = mean <= coefficient(outcome.at_most - lowest)


def bound_weights(program: Program, reading: Reading) -> Json:
    """What the sender would gain from a unit more room under each bound."""
    if BOUND.name not in program.families:
        return {}
    rows = program.rows(BOUND)
    priced = zip(rows.keys(), reading.prices(rows.values()))
    return {
        "bounds": [{"outcome": name, "side": side, "weight": str(abs(dual))} for (name, side), dual in priced if dual]
    }
