"""Small helpers for arrays that hold floats or, with the dtype object, fractions."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Hashable, Iterable, Sequence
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
    """A read-only array of the values."""
    array: Array = np.array(values, dtype)
    array.flags.writeable = False
    return array


def added(arrays: Iterable[Array]) -> Array:
    """The sum of one or more arrays."""
    return reduce(np.add, arrays)


def map_shared(
    function: Callable[[Item], Result], items: Sequence[Item], key: Callable[[Item], Hashable] = id
) -> tuple[Result, ...]:
    """Apply a function once per distinct object, since the copies of a receiver share their tables."""
    by_key = {key(item): item for item in items}
    results = {mark: function(item) for mark, item in by_key.items()}
    return tuple(results[key(item)] for item in items)


def distinct(items: Iterable[Item]) -> list[Item]:
    """The items without repeats, told apart by identity."""
    return list({id(item): item for item in items}.values())


def equal_places(keys: Iterable[Hashable]) -> list[list[int]]:
    """The places of equal keys, in groups. Every grouping of receivers who are alike in some respect is made here."""
    groups: dict[Hashable, list[int]] = {}
    for place, key in enumerate(keys):
        groups.setdefault(key, []).append(place)
    return list(groups.values())


def grid(sizes: Sequence[int]) -> Array:
    """Every tuple below `sizes`, one per row, with the last place changing fastest."""
    return np.array(list(itertools.product(*map(range, sizes))), int).reshape(-1, len(sizes))


def count_text(count: int) -> str:
    """A count for a message: in full, or as a power of ten if it is huge."""
    return f"{count:,}" if count < 10**12 else f"about 10^{math.log10(count):.0f}"


def padded(blocks: Sequence[Array], fill: float) -> Array:
    """Arrays [type, state, action], one per receiver, as one array [agent, state, action]."""
    agents, states = sum(map(len, blocks)), blocks[0].shape[1]
    stacked = np.full((agents, states, max(block.shape[2] for block in blocks)), fill)
    start = 0
    for block in blocks:
        stacked[start : start + len(block), :, : block.shape[2]] = block
        start += len(block)
    return stacked
