"""Small helpers for arrays that hold floats or, with the dtype object, fractions."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import reduce
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from persuasion_solvers.problem import Array

Number = float | Fraction
Item = TypeVar("Item")
Result = TypeVar("Result")


def frozen(values: ArrayLike | Sequence[object], dtype: type = object) -> Array:
    array: Array = np.array(values, dtype)
    array.flags.writeable = False
    return array


def added(arrays: Iterable[Array]) -> Array:
    return reduce(np.add, arrays)


def map_shared(function: Callable[[Item], Result], items: Sequence[Item]) -> tuple[Result, ...]:
    """Apply a function once per distinct object, since the copies of a receiver share their tables."""
    distinct = {id(item): item for item in items}
    results = {key: function(item) for key, item in distinct.items()}
    return tuple(results[id(item)] for item in items)


def whole_numbers(fractions: Array) -> tuple[Array, int]:
    """The array times a common denominator, and that. Arithmetic stays exact, and is ten times faster."""
    ratios, multiple = [number.as_integer_ratio() for number in fractions.flat], 1
    for denominator in {denominator for _, denominator in ratios}:
        if (multiple := math.lcm(multiple, denominator)).bit_length() > 1000:
            return fractions, 1
    whole = [numerator * (multiple // denominator) for numerator, denominator in ratios]
    return np.array(whole, object).reshape(fractions.shape), multiple


def grid(sizes: Sequence[int]) -> Array:
    """Every tuple below `sizes`, one per row, with the last place changing fastest."""
    return np.array(list(itertools.product(*map(range, sizes))), int).reshape(-1, len(sizes))


def count_text(count: int) -> str:
    return f"{count:,}" if count < 10**12 else f"about 10^{math.log10(count):.0f}"


def padded(blocks: Sequence[Array], fill: float) -> Array:
    """Arrays [type, state, action], one per receiver, as one array [listener, state, action]."""
    listeners, states = sum(map(len, blocks)), blocks[0].shape[1]
    stacked = np.full((listeners, states, max(block.shape[2] for block in blocks)), fill)
    start = 0
    for block in blocks:
        stacked[start : start + len(block), :, : block.shape[2]] = block
        start += len(block)
    return stacked
