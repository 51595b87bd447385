"""Looking for a posterior at which a formula is undefined, and saying why it is."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from persuasion_solvers.problem import Array

from ..formulas.parser import Tree, written_name
from .algebra import nodes, varies_by_state
from .evaluation import Posteriors, evaluate

MOST_MOMENTS_FOLLOWED = 24
STEPS_ALONG_AN_EDGE = 32
HALVINGS = 60
MOST_STATES_NAMED = 4

Sparse = dict[int, float]  # a posterior, by the places of the states that it allows


def _stacked(posteriors: Sequence[Sparse]) -> Posteriors:
    rows = np.repeat(np.arange(len(posteriors)), [len(own) for own in posteriors])
    states = np.array([state for own in posteriors for state in own], int)
    weights = np.array([weight for own in posteriors for weight in own.values()])
    return Posteriors.from_entries(len(posteriors), rows, states, weights)


def _one_of(posteriors: Posteriors, row: int) -> Sparse:
    own = posteriors.rows == row
    return dict(zip(posteriors.states[own].tolist(), posteriors.probabilities[own].tolist()))


def _mixed(first: Sparse, second: Sparse, share: float) -> Sparse:
    return {at: (1 - share) * first.get(at, 0) + share * second.get(at, 0) for at in first | second}


def landmarks(tree: Tree, prior: Array, possible: Array) -> Posteriors:
    """Posteriors worth trying: each certainty, the prior, and steps between the states where a moment is extreme.

    The steps include the one at which that moment is 0.
    """
    tried: list[Sparse] = [{state: 1.0} for state in possible.tolist()]
    tried.append(dict(zip(possible.tolist(), prior[possible].tolist())))
    moments = list(dict.fromkeys(node.value for node in nodes(tree) if node.kind in ("moment", "attribute")))
    for moment in moments[:MOST_MOMENTS_FOLLOWED]:
        values = moment.floats[possible]
        low, high = values.min(), values.max()
        shares = np.linspace(0, 1, STEPS_ALONG_AN_EDGE + 1).tolist()
        ends = int(possible[values.argmin()]), int(possible[values.argmax()])
        if low < 0 < high:
            tried.append(dict(zip(ends, (high, -low))))
        tried += [dict(zip(ends, (1 - share, share))) for share in shares[1:-1]]
    return _stacked(tried)


def suspects(tree: Tree, prior: Array, possible: Array) -> Iterator[Posteriors]:
    """The landmarks, and then a root of each divisor that changes sign among them.

    A formula that passes may still be undefined elsewhere, so its values are checked wherever they are taken.
    """
    yield (tried := landmarks(tree, prior, possible))
    for node in nodes(tree):
        if node.kind == "power" and node.value < 0 and not varies_by_state(node):
            divisor = node.operands[0]
            while divisor.kind == "abs" or (divisor.kind == "power" and divisor.value > 0):
                divisor = divisor.operands[0]
            values = np.nan_to_num(evaluate(divisor, tried, prior))
            if values.min() < 0 < values.max():
                yield _root(divisor, _one_of(tried, int(values.argmin())), _one_of(tried, int(values.argmax())), prior)


def _root(tree: Tree, below: Sparse, above: Sparse, prior: Array) -> Posteriors:
    for _ in range(HALVINGS):
        middle = _mixed(below, above, 0.5)
        if not abs(value := evaluate(tree, _stacked([middle]), prior)[0]) > 0:
            break
        below, above = (middle, above) if value < 0 else (below, middle)
    return _stacked([middle])


def described(posteriors: Posteriors, row: int, states: Sequence[str]) -> str:
    """One of the posteriors in words, by its likeliest states."""
    posterior = _one_of(posteriors, row)
    likeliest = sorted(sorted(posterior, key=lambda state: -posterior[state])[:MOST_STATES_NAMED])
    named = ", ".join(f"P({_spelt(states[state])}) = {posterior[state]:.6g}" for state in likeliest)
    return named + ", ..." * (len(posterior) > MOST_STATES_NAMED)


def why_undefined(tree: Tree, posteriors: Posteriors, row: int, states: Sequence[str], prior: Array) -> str:
    """The complaint about one of the posteriors, at which the formula is undefined."""
    named, cause = described(posteriors, row, states), _cause(tree, _stacked([_one_of(posteriors, row)]), prior)
    return f"the formula is undefined at the posterior {named}, where it {cause}; give that case a value with `if`"


def _spelt(state: str) -> str:
    return written_name(state) if {"(", ")", "`"} & set(state) else state


def _cause(tree: Tree, posterior: Posteriors, prior: Array, entry: int = 0) -> str:
    """What goes wrong, at one posterior and in one of its entries."""

    def at_entries(part: Tree) -> Array:
        return evaluate(part, posterior, prior, by_entry=True)

    if tree.kind == "mean":
        return _cause(tree.operands[0], posterior, prior, int(np.isnan(at_entries(tree.operands[0])).argmax()))
    values = [at_entries(part)[entry] for part in tree.operands]
    needed = [0, 1 if values[0] else 2] if tree.kind == "if" else range(len(values))
    for place in needed:
        if np.isnan(values[place]):
            return _cause(tree.operands[place], posterior, prior, entry)
    if tree.kind in ("log", "xlogx"):
        return f"takes the logarithm of {values[0]:.6g}"
    if tree.kind == "power" and values[0] == 0:
        return "divides by zero"
    if tree.kind == "power" and values[0] < 0 and tree.value.denominator > 1:
        return "takes a root of a negative number"
    return "is too large for floating point"
