"""A sender's set function that is evaluated while the game is solved, long after it was declared."""

from __future__ import annotations

import itertools
import random
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache, partial

from ..python_functions import CHANGED, still_gives
from ..scope import Formula

WITNESSES = 16
CACHED_VALUES = 200_000

Values = dict[bytes, Fraction]  # by who acts


class BlackBox:
    """A set function that can be pickled: (who acts, state) -> a fraction.

    A Python function is tabulated if `tabulate`, and never called again. Otherwise its values on some sets are kept
    as witnesses, and it is refused once it contradicts them.
    """

    def __init__(
        self, formulas: Sequence[Formula], names: Sequence[str], known: Callable[[bytes, int], Fraction], tabulate: bool
    ) -> None:
        self._names = tuple(names)
        self._formulas: dict[int, Formula] = {}
        self._tables: dict[int, Values] = {}
        self._witnesses: dict[int, Values] = {}
        first: dict[object, int] = {}
        self._like = [  # States that the formula cannot tell apart share their values.
            first.setdefault((id(formula.entry.value), *formula.bound.items()), state)
            for state, formula in enumerate(formulas)
        ]
        for state in first.values():
            formula = formulas[state]
            if formula.tree is None and tabulate:
                sets = map(bytes, itertools.product((0, 1), repeat=len(names)))
                self._tables[state] = {acting: known(acting, state) for acting in sets}
                continue
            if formula.tree is None:
                self._witnesses[state] = {acting: known(acting, state) for acting in _sets_of_all_sizes(len(names))}
            self._formulas[state] = formula.unrecorded()
        self._start_cache()

    def _start_cache(self) -> None:
        self._cached = lru_cache(CACHED_VALUES)(self._evaluate)

    def _evaluate(self, acting: bytes, state: int) -> Fraction:
        formula = self._formulas[state]
        members = frozenset(itertools.compress(self._names, acting)) if formula.positional else None
        return formula(dict(zip(self._names, acting)), members)

    def __call__(self, acting: bytes, state: int) -> Fraction:
        return self.values([acting], state)[0]

    def values(self, sets: Sequence[bytes], state: int) -> list[Fraction]:
        state = self._like[state]
        if state in self._tables:
            return [self._tables[state][acting] for acting in sets]
        misses = self._cached.cache_info().misses
        found = [self._cached(acting, state) for acting in sets]
        if state in self._witnesses and self._cached.cache_info().misses != misses:
            witnesses = self._witnesses[state]
            self._confirm(state, [next(reversed(witnesses))])  # everybody, in whose value most changes show
        return found

    def check_unchanged(self) -> None:
        """Raise an InputError if the function contradicts one of its witnesses."""
        for state, witnesses in self._witnesses.items():
            self._confirm(state, list(witnesses))

    def _confirm(self, state: int, sets: Sequence[bytes]) -> None:
        for acting in sets:
            if not still_gives(partial(self._evaluate, acting, state), self._witnesses[state][acting]):
                self._cached.cache_clear()  # It may hold some of the new answers.
                self._formulas[state].fail(CHANGED)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_cached"}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._start_cache()


def _sets_of_all_sizes(receivers: int) -> list[bytes]:
    """Fixed random sets, whose sizes run from nobody to everybody."""
    generator = random.Random(0)
    sets = [bytes(generator.random() < step / WITNESSES for _ in range(receivers)) for step in range(WITNESSES)]
    everybody = bytes([1] * receivers)
    return [*(acting for acting in sets if acting != everybody), everybody]
