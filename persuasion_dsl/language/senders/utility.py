"""The sender's utility of an action profile, in each state.

Tables hold fractions in a Game and floats once scaled; the same code serves both. A stack of action profiles is an
integer array [profile, receiver], and values come back as [profile, state].
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

import numpy as np

from persuasion_solvers.oracles import best_by_minimum_norm
from persuasion_solvers.problem import Array

from ..receivers import Profile
from ..type_prior import TypePrior
from .closures import Closure, SortedClosure


class Oracle(NamedTuple):
    """A maximiser: `best(state, bonus[receiver, action])` gives the actions with the most utility plus bonuses.

    First actions have no bonus.
    """

    best: Callable[[int, Array], Array]
    name: str


def binary_preference(never_falls: bool, never_rises: bool) -> Array:
    """`preferred` for two actions, from what acting can do to the sender's utility."""
    return np.array([[False, never_falls], [never_rises and not never_falls, False]])


class SenderUtility(ABC):
    """The base of every kind of sender, which needs the five abstract methods.

    The other methods are shortcuts, and return None where a kind has none.
    """

    supermodular = False
    anonymous = False  # whether only the number who act matters
    typed = False  # whether the receivers' types matter, so that it has `values` only when `given` them

    @abstractmethod
    def values(self, actions: Array) -> Array:
        """The value [profile, state] of actions[profile, receiver]."""

    @abstractmethod
    def bounds(self) -> tuple[Array, Array]:
        """By state, a value that no action profile is below and one that none is above."""

    @abstractmethod
    def rescaled(self, factor: Array, dtype: type) -> SenderUtility:
        """(value - the lower bound) × factor, by state."""

    @abstractmethod
    def content(self) -> list[object]:
        """Plain nested lists that identify the utility."""

    @abstractmethod
    def numbers(self) -> Array:
        """The values that the utility is built from, as [number, state]."""

    def check_unchanged(self) -> None:  # noqa: B027
        """Refuse if the utility rests on a Python function that now gives other answers."""

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        for value in state.values():  # Pickling makes arrays writeable.
            for part in value if isinstance(value, tuple) else [value]:
                if isinstance(part, np.ndarray):
                    part.flags.writeable = False

    def given(self, profile: Profile | Array) -> SenderUtility:
        """The utility when the receivers are of these types."""
        return self

    def role(self, receiver: int) -> Hashable:
        """A key such that swapping two receivers who share it, with their types and actions, keeps the utility."""
        return None if self.anonymous else receiver

    def rough_numbers(self) -> Array:
        """`numbers`, as floats."""
        return self.numbers().astype(float)

    def in_state(self, actions: Array, state: int) -> Array:
        """The value of each action profile in one state."""
        return self.values(actions)[:, state]

    def oracle(self) -> Oracle | None:
        """A way to find the best action profile without listing them all."""
        if not self.supermodular:
            return None

        def best(state: int, bonus: Array) -> Array:
            return best_by_minimum_norm(lambda sets: self.in_state(sets, state), bonus[:, 1])

        return Oracle(best, "submodular minimisation")

    def closure(self) -> Closure | None:
        """The concave closure in closed form. Without one, the coupling LP is solved."""
        return SortedClosure(self.in_state) if self.supermodular else None

    def expected(self, probabilities: Sequence[Array]) -> Array | None:
        """The value when receivers play independently, with probabilities[receiver][case, action]."""
        return None

    def averaged(self, plays: Array, types: TypePrior) -> Array | None:
        """The value [case, state] of plays[case, agent] against the prior, without listing type profiles."""
        return None

    def menus_value(self, menus: Sequence[Array], types: TypePrior) -> Array | None:
        """The value by state of menus[receiver][type, state, action], without listing type profiles."""
        return None

    def preferred(self, receiver: int, type_: int, actions: int) -> Array:
        """[action, rival]: is the rival never worse for the sender? Of two equal actions, only one is preferred."""
        return np.zeros((actions, actions), bool)

    def contenders(self, receiver: int, type_: int, actions: int, tied: Array, weights: Array) -> Array:
        """Of a type's tied actions, enough to include the sender's favourite under these weights on the states."""
        beaten = self.preferred(receiver, type_, actions)[np.ix_(tied, tied)].any(axis=1)
        return tied[~beaten]


class SetUtility(SenderUtility):
    """A utility of the set who act that has `expected`, and so can average over independent types."""

    @abstractmethod
    def expected(self, probabilities: Sequence[Array]) -> Array: ...

    def averaged(self, plays: Array, types: TypePrior) -> Array | None:
        if types.listed is not None or types.profile_count == 1:
            return None
        by_receiver = types.by_receiver(plays)

        def against(priors: Sequence[Array]) -> Array:
            pairs = zip(by_receiver, priors)
            return self.expected([np.stack([(told == 0) @ own, (told == 1) @ own], axis=1) for told, own in pairs])

        if not types.informed:
            return against(types.type_priors)
        states = range(types.type_probabilities[0].shape[1])
        return np.stack(
            [against([own[:, state] for own in types.type_probabilities])[:, state] for state in states], axis=1
        )
