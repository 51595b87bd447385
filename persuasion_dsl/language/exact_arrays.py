"""Arrays of exact numbers, kept over one denominator because whole numbers are ten times faster than fractions."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from types import EllipsisType

import numpy as np
from numpy.typing import ArrayLike

from persuasion_solvers.problem import Array

from .arrays import frozen

# Past this, a common denominator costs more than it saves.
MOST_DENOMINATOR_BITS = 1000
EXACT_IN_FLOATS = 2**53

_fractions = np.frompyfunc(Fraction, 2, 1)
Index = int | slice | None | EllipsisType | Array


def _quotients(numerators: Array, denominators: Array | int) -> Array:
    try:
        return np.asarray(_fractions(numerators, denominators), object)
    except TypeError:  # Some numerators are functions of parameters.
        return np.asarray(numerators * _fractions(1, denominators), object)


@dataclass(frozen=True, eq=False)
class ExactArray:
    """`numerators / denominator`. The numerators are Python's integers or, where no denominator suits, fractions."""

    numerators: Array
    denominator: int = 1

    @classmethod
    def of(cls, fractions: ArrayLike | Fraction | tuple[object, ...] | list[Fraction]) -> ExactArray:
        if isinstance(fractions, tuple) and (known := _stacked(fractions)) is not None:
            return known
        given = np.array(fractions, object)
        ratios = np.array([number.as_integer_ratio() for number in given.flat], object)
        return cls.of_ratios(ratios[:, 0].reshape(given.shape), ratios[:, 1].reshape(given.shape))

    @classmethod
    def of_ratios(cls, numerators: Array, denominators: Array) -> ExactArray:
        common = 1
        for denominator in set(denominators.flat):
            if (common := math.lcm(common, denominator)).bit_length() > MOST_DENOMINATOR_BITS:
                return cls(_quotients(numerators, denominators))
        return cls(np.asarray(numerators * (common // denominators), object), common)

    def __post_init__(self) -> None:
        object.__setattr__(self, "numerators", np.asarray(self.numerators, object))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.numerators.shape

    @cached_property
    def fractions(self) -> Array:
        return frozen(_quotients(self.numerators, self.denominator))

    @cached_property
    def _machine(self) -> tuple[Array, int] | None:
        """The numerators as 64-bit integers, and the largest size among them."""
        if set(map(type, self.numerators.flat)) != {int}:
            return None
        try:
            whole = self.numerators.astype(np.int64)
        except OverflowError:
            return None
        return whole, max(int(whole.max()), -int(whole.min()), 1)

    def machine_integers(self, headroom: int = 1) -> Array | None:
        """The numerators as NumPy's own integers, if they could grow `headroom` times and still be exact as floats."""
        return self._machine[0] if self._machine and self._machine[1] * headroom <= EXACT_IN_FLOATS else None

    @cached_property
    def floats(self) -> Array:
        return frozen(self.numerators / self.denominator, float)

    def as_type(self, dtype: type) -> Array:
        """The values as fractions if `dtype` is object, and otherwise as floats."""
        return self.fractions if dtype is object else self.floats

    @cached_property
    def nested(self) -> tuple[tuple[tuple[Fraction, ...], ...], ...]:
        """An array of three axes as nested tuples of fractions."""
        return tuple(tuple(map(tuple, rows)) for rows in self.fractions.tolist())

    @cached_property
    def signature(self) -> bytes:
        """A digest that is equal for equal arrays, and quick to compare."""
        whole = all(type(numerator) is int for numerator in self.numerators.flat)
        divisor = math.gcd(self.denominator, *self.numerators.flat) if whole else 1
        reduced = (self.numerators // divisor).tolist() if whole else self.numerators.tolist()
        return hashlib.sha256(repr((reduced, self.denominator // divisor)).encode()).digest()

    def __getitem__(self, index: Index | tuple[Index, ...]) -> ExactArray:
        return ExactArray(self.numerators[index], self.denominator)

    def beside(self, other: ExactArray) -> tuple[Array, Array, int]:
        """Both arrays' numerators over a common denominator, and that denominator."""
        common = math.lcm(self.denominator, other.denominator)
        return self._over(common), other._over(common), common

    def _over(self, denominator: int) -> Array:
        factor = denominator // self.denominator
        return self.numerators if factor == 1 else np.asarray(self.numerators * factor, object)

    def __add__(self, other: ExactArray) -> ExactArray:
        left, right, common = self.beside(other)
        return ExactArray(left + right, common)

    def __neg__(self) -> ExactArray:
        return ExactArray(-self.numerators, self.denominator)

    def __mul__(self, other: ExactArray) -> ExactArray:
        return ExactArray(self.numerators * other.numerators, self.denominator * other.denominator)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ExactArray) and np.array_equal(*self.beside(other)[:2])

    def __hash__(self) -> int:
        return hash(self.shape)

    def __reduce__(self) -> tuple[type[ExactArray], tuple[Array, int]]:
        return ExactArray, (self.numerators, self.denominator)


class _FractionRow(tuple[Fraction, ...]):
    """Fractions that keep their ExactArray, which is slow to find one fraction at a time."""

    exact: ExactArray


def rows_of_columns(columns: Sequence[Sequence[Fraction]], chosen: Sequence[int]) -> list[tuple[Fraction, ...]]:
    """The rows of the table whose columns are the `chosen` ones. `ExactArray.of` is quick on a tuple of them."""
    distinct, places = np.array(columns, object).T, np.array(chosen)
    exact, rows = ExactArray.of(distinct)[:, places], list(map(_FractionRow, distinct[:, places].tolist()))
    for place, row in enumerate(rows):
        row.exact = exact[place]
    return list(rows)


def _stacked(rows: Sequence[object]) -> ExactArray | None:
    """The rows as one array, if they all know theirs over one denominator."""
    known = [row.exact for row in rows if isinstance(row, _FractionRow)]
    if len(known) < len(rows) or len({own.denominator for own in known}) != 1:
        return None
    return ExactArray(np.stack([own.numerators for own in known]), known[0].denominator)
