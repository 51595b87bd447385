"""Finding numbers that are so far apart that a solver's tolerance could swallow the small ones."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import LAST_BITS, SCALING_ROUNDING, SUM_ROUNDING

from .arrays import distinct
from .exact_arrays import ExactArray
from .game import Game, bounded_outcomes, scaled
from .senders.additive import ExactAdditive

JUMP, SPREAD = 1e5, 1e6
# A gap that was meant gives the same last digits wherever it is added; rounding gives different ones.
NOISY_TAILS = 3
LONG_NUMERATOR = 10**12


@dataclass(frozen=True)
class WideRange:
    """A set of a game's numbers whose sizes lie far apart.

    `abrupt` means a gap between neighbouring sizes, such as a huge penalty. A gradual spread is usually harmless.
    """

    reason: str
    abrupt: bool
    of_priors: bool = False


def _has_long_tail(number: Fraction) -> bool:
    """Whether it has more decimal digits than anybody types. A float above 1e9 has too few after the point to count."""
    return abs(number.numerator) > LONG_NUMERATOR and math.gcd(number.denominator, 10**20) > 10**7


def _shows_rounding(numbers: Iterable[Fraction], negligible: float) -> bool:
    """Whether a table was worked out in floating point. A tiny number that somebody meant leaves no such marks."""
    tails = set()
    for number in filter(_has_long_tail, numbers):
        size = abs(float(number))
        if size > negligible:
            tail = abs(abs(number) - Fraction(f"{size:.11e}"))
            if tail > LAST_BITS / 1000 * size:  # A float cannot hold a smaller one.
                tails.add(tail)
        elif size.as_integer_ratio()[0] < 2**16:  # The few last bits in which two floats differed.
            return True
        if len(tails) >= NOISY_TAILS:
            return True
    return False


def _is_short(table: ExactArray) -> bool:
    """Whether no number in it has a long tail. That is quick to see, and spares reading the fractions."""
    whole = table.machine_integers()
    return whole is not None and np.abs(whole).max() <= LONG_NUMERATOR


def _residue(table: Array, unit: float) -> float:
    """The share of `unit` up to which a difference in this table of fractions is rounding residue; often 0."""
    largest = float(np.abs(table).max())
    # What floating point leaves of a zero or a tie, as a share of the span. A large offset leaves more.
    share = min(max(5 * SCALING_ROUNDING, 4 * math.ulp(largest) / unit), SUM_ROUNDING)
    return share if _shows_rounding(table.flat, share * unit) else 0.0


def receiver_residue(game: Game, receiver: int, type_: int) -> float:
    """The size up to which a difference between this type's scaled gains is residue, and no preference."""
    table = game.receivers[receiver].table[type_]
    if _is_short(table):
        return 0.0
    spread = (table.numerators.max(axis=0) - table.numerators.min(axis=0)).max() / table.denominator
    return _residue(table.fractions, float(spread) or 1.0)


def _range_of(name: str, group: Array, residue: float = 0.0) -> WideRange | None:
    sizes = np.sort(np.abs(group[np.abs(group) > residue]))
    if len(sizes) < 2 or sizes[-1] / JUMP <= sizes[0]:
        return None
    abrupt = bool((sizes[1:] / JUMP > sizes[:-1]).any())
    reason = f"{name} differ in size by a factor of 1e{np.log10(sizes[-1]) - np.log10(sizes[0]):.0f}"
    return WideRange(reason, abrupt) if abrupt or sizes[-1] / SPREAD > sizes[0] else None


def _ranges(game: Game) -> Iterator[WideRange | None]:
    """The wide ranges among utilities, margins and bounds, with None for each set of numbers that is fine.

    Residue is looked for only where it would matter, because that reads the fractions one by one.
    """
    numbers = scaled(game)
    for *_, receiver in numbers.copies:
        name = f"the utilities of {game.receivers[receiver].name}"
        for type_, gains in enumerate(numbers.leads[receiver]):
            for part in (gains, gains.max(axis=0) - gains):
                yield _range_of(name, part) and _range_of(name, part, receiver_residue(game, receiver, type_))
            if numbers.margins is not None and gains.any():
                yield _range_of(f"the margin and {name}", np.array([numbers.margins[receiver][type_].max(), 1.0]))
    possible = numbers.prior > 0
    aims = {"the sender's utilities": game.sender}
    aims |= {f"the values of the outcome {name!r}": own.utility for name, own in bounded_outcomes(game).items()}
    for name, utility in aims.items():
        found = _range_of(name, values := utility.rough_numbers()[:, possible])
        if found and isinstance(utility, ExactAdditive) and all(map(_is_short, utility.exact)):
            yield found
        elif found:
            low, high = utility.bounds()
            unit = min(float(max((high - low)[possible]) or 1), np.abs(values).max())
            yield _range_of(name, values, unit * _residue(utility.numbers()[:, possible], unit))
    for name, outcome in bounded_outcomes(game).items():
        least, most = (np.dot(numbers.exact_prior, ends) for ends in outcome.utility.bounds())
        for bound in filter(lambda bound: bound is not None, (outcome.at_least, outcome.at_most)):
            room = np.array([bound - least, most - bound], float)
            yield _range_of(f"the room on either side of the bound on {name!r}", np.clip(room, 0, None))


def _worst(ranges: Iterable[WideRange | None]) -> WideRange | None:
    gradual = None
    for found in filter(None, ranges):
        if found.abrupt:
            return found
        gradual = found
    return gradual


def wide_range(game: Game) -> WideRange | None:
    """The most worrying range, if there is one. `of_priors` says that no range of utilities is as bad."""
    numbers = scaled(game)
    priors = (numbers.prior, *distinct(numbers.type_priors))
    of_priors, of_utilities = _worst(_range_of("the priors", prior) for prior in priors), _worst(_ranges(game))
    if of_priors is not None and of_priors.abrupt:  # With beliefs, that may be the cause of the other.
        return replace(of_priors, of_priors=not (of_utilities and of_utilities.abrupt))
    return of_utilities or (of_priors and replace(of_priors, of_priors=True))
