"""The sender's utility of an action profile, in each state.

Tables hold fractions in a Game and floats once scaled; the same code serves both. A stack of action profiles is an
integer array [profile, receiver], and values come back as [profile, state].
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from persuasion_solvers.problem import Array

if TYPE_CHECKING:
    from .black_boxes import BlackBox


def frozen(values: Any, dtype: Any = object) -> Array:
    array = np.array(values, dtype)
    array.flags.writeable = False
    return array


def added(arrays: Iterable[Array]) -> Array:
    return reduce(np.add, arrays)


def map_shared(function: Callable[[Any], Any], items: Sequence[Any]) -> tuple[Any, ...]:
    """Apply a function once per distinct object, since the copies of a receiver share their tables."""
    results = {key: function(item) for key, item in {id(item): item for item in items}.items()}
    return tuple(results[id(item)] for item in items)


def whole_numbers(fractions: Array) -> tuple[Array, int]:
    """The array times a common denominator, and that. Arithmetic stays exact, and is ten times faster."""
    ratios, multiple = [number.as_integer_ratio() for number in fractions.flat], 1
    for denominator in {denominator for _, denominator in ratios}:
        if (multiple := math.lcm(multiple, denominator)).bit_length() > 1000:
            return fractions, 1
    whole = [numerator * (multiple // denominator) for numerator, denominator in ratios]
    return np.array(whole, object).reshape(fractions.shape), multiple


def _binary_preference(never_falls: Any, never_rises: Any) -> Array:
    return np.array([[False, never_falls], [never_rises and not never_falls, False]])


class SenderUtility(ABC):
    supermodular = False

    @abstractmethod
    def values(self, actions: Array) -> Array: ...

    @abstractmethod
    def bounds(self) -> tuple[Array, Array]:
        """By state, a value that no action profile is below and one that none is above."""

    @abstractmethod
    def rescaled(self, factor: Array, dtype: Any) -> SenderUtility:
        """(value - the lower bound) × factor, by state."""

    @abstractmethod
    def content(self) -> Any:
        """Plain nested lists that identify the utility."""

    @abstractmethod
    def numbers(self) -> Array:
        """The values that the utility is built from, as [number, state]."""

    def check_unchanged(self) -> None:  # noqa: B027
        """Refuse if the utility rests on a Python function that now gives other answers."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for value in state.values():  # Pickling makes arrays writeable.
            for part in value if isinstance(value, tuple) else [value]:
                if isinstance(part, np.ndarray):
                    part.flags.writeable = False

    def in_state(self, actions: Array, state: int) -> Array:
        return self.values(actions)[:, state]

    def expected(self, chances: Sequence[Array]) -> Array | None:
        """The value when receivers play independently, with chances[receiver][case, action]; None if that is hard."""
        return None

    def preferred(self, receiver: int, actions: int) -> Array:
        """[action, rival]: is the rival never worse for the sender? Of two equal actions, only one is preferred."""
        return np.zeros((actions, actions), bool)


@dataclass(frozen=True, eq=False)
class AdditiveUtility(SenderUtility):
    tables: tuple[Array, ...]  # [receiver][action, state]

    def values(self, actions: Array) -> Array:
        return added(table[actions[:, receiver]] for receiver, table in enumerate(self.tables))

    def bounds(self) -> tuple[Array, Array]:
        ends = map_shared(lambda table: np.array([table.min(axis=0), table.max(axis=0)]), self.tables)
        low, high = added(ends)
        return low, high

    def rescaled(self, factor: Array, dtype: Any) -> SenderUtility:
        def shifted(table: Array) -> Array:
            if dtype is object:
                return frozen((table - table.min(axis=0)) * factor)
            (whole, multiple), (top, bottom) = whole_numbers(table), whole_numbers(factor)
            return frozen((whole - whole.min(axis=0)) * top / (multiple * bottom), dtype)

        return AdditiveUtility(map_shared(shifted, self.tables))

    def content(self) -> Any:
        return ["additive", [table.tolist() for table in self.tables]]

    def numbers(self) -> Array:
        return np.vstack(self.tables)

    def preferred(self, receiver: int, actions: int) -> Array:
        table = self.tables[receiver]
        no_worse = (table[None] >= table[:, None]).all(axis=2)
        return no_worse & (~no_worse.T | (np.arange(actions)[None] > np.arange(actions)[:, None]))


@dataclass(frozen=True, eq=False)
class AnonymousUtility(SenderUtility):
    by_count: Array  # [how many act, state]

    def __post_init__(self) -> None:
        bends = np.diff(self.by_count, 2, axis=0)
        object.__setattr__(self, "supermodular", bool((bends >= (0 if bends.dtype == object else -1e-15)).all()))

    def values(self, actions: Array) -> Array:
        return self.by_count[actions.sum(axis=1)]

    def bounds(self) -> tuple[Array, Array]:
        return self.by_count.min(axis=0), self.by_count.max(axis=0)

    def rescaled(self, factor: Array, dtype: Any) -> SenderUtility:
        return AnonymousUtility(frozen((self.by_count - self.bounds()[0]) * factor, dtype))

    def content(self) -> Any:
        return ["anonymous", self.by_count.tolist()]

    def numbers(self) -> Array:
        return self.by_count

    def expected(self, chances: Sequence[Array]) -> Array:
        counts = np.zeros((len(chances[0]), len(chances) + 1), self.by_count.dtype)
        counts[:, 0] = 1
        for seen, chance in enumerate(chances, 1):
            acting = counts[:, :seen] * chance[:, 1:]
            counts[:, :seen] *= chance[:, :1]
            counts[:, 1 : seen + 1] += acting
        return counts @ self.by_count

    def preferred(self, receiver: int, actions: int) -> Array:
        steps = np.diff(self.by_count, axis=0)
        return _binary_preference((steps >= 0).all(), (steps <= 0).all())


@dataclass(frozen=True, eq=False)
class PolynomialUtility(SenderUtility):
    """A sum of rewards, each paid when all the members of a group act. A network is the case of pairs."""

    groups: tuple[tuple[int, ...], ...]  # the first is empty, and holds the constant
    rewards: Array  # [group, state]

    def __post_init__(self) -> None:
        joint = [len(group) > 1 for group in self.groups]
        object.__setattr__(self, "supermodular", bool((self.rewards[joint] >= 0).all()))

    @classmethod
    def of(cls, terms: Mapping[tuple[int, ...], Sequence[Any]], states: int) -> PolynomialUtility:
        groups = [(), *sorted((group for group in terms if group and any(terms[group])), key=lambda g: (len(g), g))]
        return cls(tuple(groups), frozen([terms.get(group, [0] * states) for group in groups]))

    @cached_property
    def by_size(self) -> list[tuple[Array, Array]]:
        """For each size of group, their members [group, member] and their rewards."""
        sizes = np.array([len(group) for group in self.groups])
        chosen = [np.flatnonzero(sizes == size) for size in np.unique(sizes)]
        return [(np.array([self.groups[at] for at in places], int), self.rewards[places]) for places in chosen]

    def values(self, actions: Array) -> Array:
        """Also the expected value, when `actions` holds independent chances of acting."""
        step = max(1, 2_000_000 // sum(members.size + 1 for members, _ in self.by_size))
        parts = [actions[start : start + step] for start in range(0, len(actions), step)]
        return np.vstack(
            [
                sum(part[:, members].prod(axis=2).astype(paid.dtype) @ paid for members, paid in self.by_size)
                for part in parts
            ]
        )

    def bounds(self) -> tuple[Array, Array]:
        constant, rest = self.rewards[0], self.rewards[1:]
        return constant + np.minimum(rest, 0).sum(axis=0), constant + np.maximum(rest, 0).sum(axis=0)

    def rescaled(self, factor: Array, dtype: Any) -> SenderUtility:
        shifted = np.vstack([self.rewards[0] - self.bounds()[0], self.rewards[1:]])
        return PolynomialUtility(self.groups, frozen(shifted * factor, dtype))

    def content(self) -> Any:
        return ["polynomial", self.groups, self.rewards.tolist()]

    def numbers(self) -> Array:
        return self.rewards

    def expected(self, chances: Sequence[Array]) -> Array:
        return self.values(np.stack([chance[:, 1] for chance in chances], axis=1))

    @cached_property
    def _harmed_and_helped_by(self) -> list[set[int]]:
        signs: Any = ((self.rewards < 0).any(axis=1), (self.rewards > 0).any(axis=1))
        return [{member for group, hit in zip(self.groups, sign) if hit for member in group} for sign in signs]

    def preferred(self, receiver: int, actions: int) -> Array:
        return _binary_preference(*(receiver not in members for members in self._harmed_and_helped_by))


@dataclass(frozen=True, eq=False)
class TableUtility(SenderUtility):
    rows: Mapping[tuple[int, ...], int]  # action profile -> its place in `table`
    table: Array  # [row, state]; the last row is the default, if any profile needs one

    def values(self, actions: Array) -> Array:
        return self.table[[self.rows.get(tuple(profile), -1) for profile in actions.tolist()]]

    def bounds(self) -> tuple[Array, Array]:
        return self.table.min(axis=0), self.table.max(axis=0)

    def rescaled(self, factor: Array, dtype: Any) -> SenderUtility:
        return TableUtility(self.rows, frozen((self.table - self.bounds()[0]) * factor, dtype))

    def content(self) -> Any:
        return ["table", list(self.rows), self.table.tolist()]

    def numbers(self) -> Array:
        return self.table


@dataclass(frozen=True, eq=False)
class SupermodularUtility(SenderUtility):
    """A supermodular function known only through its values."""

    function: Callable[[bytes, int], Any]  # (who acts, state) -> a fraction
    receivers: int
    shift: Array
    factor: Array
    dtype: Any = object
    supermodular = True

    def _raw(self, sets: Sequence[bytes], state: int) -> Sequence[Any]:
        return [self.function(acting, state) for acting in sets]

    def in_state(self, actions: Array, state: int) -> Array:
        raw = self._raw([profile.tobytes() for profile in actions.astype(np.int8)], state)
        return np.array([(value - self.shift[state]) * self.factor[state] for value in raw], self.dtype)

    def values(self, actions: Array) -> Array:
        return np.stack([self.in_state(actions, state) for state in range(len(self.shift))], axis=1)

    @cached_property
    def _gains_alone(self) -> Array:
        """What each receiver adds to the empty set, which is the least that it ever adds."""
        return self.values(np.eye(self.receivers, dtype=int)) - self.values(np.zeros((1, self.receivers), int))

    def bounds(self) -> tuple[Array, Array]:
        nobody, everybody = self.values(np.array([[0], [1]]).repeat(self.receivers, axis=1))
        harm = np.minimum(self._gains_alone, 0).sum(axis=0)
        return nobody + harm, everybody - harm

    def rescaled(self, factor: Array, dtype: Any) -> SenderUtility:
        return replace(self, shift=self.bounds()[0], factor=factor, dtype=dtype)

    def content(self) -> Any:
        return ["supermodular", self.numbers().tolist()]

    def numbers(self) -> Array:
        # A function cannot be compared in full, so it is known by its values on fixed sets of every size.
        draws = np.random.default_rng(0).random((256, self.receivers))
        return self.values((draws < np.linspace(0, 1, 256)[:, None]).astype(int))

    def preferred(self, receiver: int, actions: int) -> Array:
        return _binary_preference((self._gains_alone[receiver] >= 0).all(), False)


@dataclass(frozen=True, eq=False)
class BlackBoxUtility(SupermodularUtility):
    """As a Game holds it: it can be pickled, and keeps the values that it had when it was declared."""

    function: BlackBox

    def _raw(self, sets: Sequence[bytes], state: int) -> Sequence[Any]:
        return self.function.values(sets, state)

    def check_unchanged(self) -> None:
        self.function.check_unchanged()
