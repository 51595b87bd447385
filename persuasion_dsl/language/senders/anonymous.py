"""A sender who cares only how many receivers act."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from persuasion_solvers.oracles import best_by_sorting
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import LAST_BITS

from ..arrays import equal_places, frozen
from ..entries import Entry
from ..scope import Formula, Layer
from ..type_counts import can_count, count_distribution, likely_tallies
from ..type_prior import TypePrior
from .setting import DeclaredSender, Setting
from .utility import Oracle, SenderUtility, SetUtility, binary_preference


@dataclass(frozen=True, eq=False)
class AnonymousUtility(SetUtility):
    """A utility of how many receivers act."""

    by_count: Array  # [how many act, state]
    anonymous = True

    def __post_init__(self) -> None:
        bends = np.diff(self.by_count, 2, axis=0)
        slack = 0 if bends.dtype == object else LAST_BITS
        object.__setattr__(self, "supermodular", bool((bends >= -slack).all()))

    def values(self, actions: Array) -> Array:
        return self.by_count[actions.sum(axis=1)]

    def bounds(self) -> tuple[Array, Array]:
        return self.by_count.min(axis=0), self.by_count.max(axis=0)

    def rescaled(self, factor: Array, dtype: type) -> SenderUtility:
        return AnonymousUtility(frozen((self.by_count - self.bounds()[0]) * factor, dtype))

    def content(self) -> list[object]:
        return ["anonymous", self.by_count.tolist()]

    def numbers(self) -> Array:
        return self.by_count

    def expected(self, probabilities: Sequence[Array]) -> Array:
        # Cases that differ only in who has which probability, such as the rotations of one draw, have the same value.
        ranked = np.sort(np.stack([own[:, 1] for own in probabilities], axis=1), axis=1)
        places: dict[object, int] = {}
        keys = map(tuple, ranked.tolist()) if ranked.dtype == object else (row.tobytes() for row in ranked)
        place = np.array([places.setdefault(key, len(places)) for key in keys])
        distinct = np.unique(place, return_index=True)[1]
        return (count_distribution([own[distinct] for own in probabilities]) @ self.by_count)[place]

    def menus_value(self, menus: Sequence[Array], types: TypePrior) -> Array | None:
        """The menus' value by state, found by counting receivers with the same menu and type distribution."""
        from persuasion_solvers.set_sizes import best_by_size  # Reading a model does not need Pyomo.

        if types.listed is not None:
            return None
        groups = equal_places((*menu.flat, *own.flat) for menu, own in zip(menus, types.type_probabilities))
        if len(groups) == len(menus) or not can_count(types, groups):
            return None
        acting = np.concatenate([menus[group[0]][:, :, 1] for group in groups])
        values: Array = np.zeros(self.by_count.shape[1], types.dtype)
        for state in range(len(values)):
            if types.informed or state == 0:
                tallies, weights, _ = likely_tallies(types, groups, state)
            values[state] = weights @ best_by_size(self.by_count[:, state], tallies, acting[:, state])
        return values

    def preferred(self, receiver: int, type_: int, actions: int) -> Array:
        steps = np.diff(self.by_count, axis=0)
        return binary_preference(bool((steps >= 0).all()), bool((steps <= 0).all()))

    def oracle(self) -> Oracle:
        return Oracle(lambda state, bonus: best_by_sorting(self.by_count[:, state], bonus[:, 1]), "sorting")


def read_anonymous(entry: Entry, setting: Setting) -> DeclaredSender:
    """Read a sender's `anonymous`: a formula or function of the count, or a list of values."""
    reader, states = setting.reader, setting.states
    setting.require_two_actions(entry)
    receivers = len(setting.receivers)
    size = Layer("the number of receivers", {"n": receivers})
    free = [Layer("how many act", {"count": 0})]
    columns = []
    for part, state in zip(reader.per_state(entry, states, lists=False), states.layers):
        if part.is_list:
            values = part.items(f"values, for 0 to {receivers} receivers acting", receivers + 1)
            columns.append([reader.number(value, state, size) for value in values])
        else:
            formula = Formula(reader, part, reader.layers(state, size), free)
            columns.append([formula({"count": count}, count) for count in range(receivers + 1)])
    return DeclaredSender(AnonymousUtility(frozen(list(zip(*columns)))))
