"""A value by state that is counted once, and depends on sums over the receivers' actions such as `total.votes`.

The sums are packed into one whole number, as in `interaction`: each action has a code, and the value depends only on
the state and on the total of everybody's codes.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from persuasion_solvers.errors import InputError, LimitError
from persuasion_solvers.oracles import best_by_knapsack
from persuasion_solvers.problem import Array

from ..arrays import added
from ..entries import Entry
from ..exact_arrays import ExactArray
from ..interaction import ActionSum, Interaction, find_action_sum
from ..scope import Layer, UnknownName
from ..type_prior import TypePrior
from ..utilities import Grid, patches, read_table
from .additive import ExactAdditive
from .setting import DeclaredSender, Setting
from .utility import Oracle, SenderUtility

MOST_PROBABILITIES_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class JointUtility(SenderUtility):
    """A utility of the total of the receivers' codes. It does not make the receivers affect each other."""

    codes: tuple[Array, ...]  # [receiver][action]: whole numbers, of which each receiver's least is 0
    totals: Array  # every total that the codes can reach, in order
    exact: ExactArray  # [state, place among the totals]
    cases: Interaction  # what each total means; not the game's interaction
    dtype: type = object

    @property
    def table(self) -> Array:
        """The values [state, place among the totals], in fractions or, once scaled, perhaps in floats."""
        return self.exact.as_type(self.dtype)

    def _places(self, actions: Array) -> Array:
        return np.searchsorted(self.totals, added(own[played] for own, played in zip(self.codes, actions.T)))

    def values(self, actions: Array) -> Array:
        return self.table.T[self._places(actions)]

    def in_state(self, actions: Array, state: int) -> Array:
        return self.table[state, self._places(actions)]

    @cached_property
    def _ends(self) -> ExactArray:
        numerators = self.exact.numerators
        return ExactArray(np.array([numerators.min(axis=1), numerators.max(axis=1)]), self.exact.denominator)

    def bounds(self) -> tuple[Array, Array]:
        low, high = self._ends.as_type(self.dtype)
        return low, high

    def rescaled(self, factor: Array, dtype: type) -> JointUtility:
        shifted = self.exact + -self._ends[0, :, None]
        return replace(self, exact=shifted * ExactArray.of(factor)[:, None], dtype=dtype)

    def content(self) -> list[object]:
        return ["joint", [own.tolist() for own in self.codes], self.exact.signature.hex()]

    def numbers(self) -> Array:
        return self.table.T

    def rough_numbers(self) -> Array:
        return self.exact.floats.T

    def role(self, receiver: int) -> Hashable:
        return tuple(self.codes[receiver].tolist())

    def as_sum(self) -> ExactAdditive | None:
        """The same utility as a sum over receivers, if only one of them matters or it is linear in the total."""
        table, totals = self.exact.numerators, self.totals.astype(object)
        if sum(own.any() for own in self.codes) > 1:
            rises = table - table[:, :1]
            if (rises * totals[-1] != rises[:, -1:] * totals).any():
                return None
        shares = [(table[:, np.searchsorted(self.totals, own)] - table[:, :1]).T[None] for own in self.codes]
        # Equal shares of the constant keep alike receivers alike.
        count, denominator = len(shares), self.exact.denominator
        return ExactAdditive([ExactArray(share * count + table[:, 0], denominator * count) for share in shares])

    @cached_property
    def _trend(self) -> tuple[bool, bool]:
        """Whether the value never falls as the total grows, and whether it never rises."""
        steps = np.diff(self.exact.numerators, axis=1)
        return bool((steps >= 0).all()), bool((steps <= 0).all())

    def preferred(self, receiver: int, type_: int, actions: int) -> Array:
        own, (never_falls, never_rises) = self.codes[receiver], self._trend
        higher = own[None] > own[:, None]
        no_worse = (own[None] == own[:, None]) | (higher & never_falls) | (higher.T & never_rises)
        listed_later = np.arange(actions)[None] > np.arange(actions)[:, None]
        return no_worse & (~no_worse.T | listed_later)

    @cached_property
    def _moves(self) -> list[tuple[int, Array]]:
        """For each receiver in turn, how many totals there are so far, and where [action, earlier total] leads."""
        moves, totals = [], self.totals[:1]
        for own in self.codes:
            reached = np.add.outer(own, totals)
            totals = np.unique(reached)
            moves.append((len(totals), np.searchsorted(totals, reached)))
        return moves

    def oracle(self) -> Oracle:
        moves, table = [leads_to for _, leads_to in self._moves], self.table
        return Oracle(lambda state, bonus: best_by_knapsack(moves, table[state], bonus), "a knapsack")

    def _mean(self, probabilities: Sequence[Array]) -> Array:
        """[case, state], under independent probabilities[receiver][action, case, state or one for all]."""
        spread = np.ones((1, *probabilities[0].shape[1:]), probabilities[0].dtype)
        for (count, leads_to), own in zip(self._moves, probabilities):
            before, spread = spread, np.zeros((count, *spread.shape[1:]), spread.dtype)
            for places, probability in zip(leads_to, own):
                spread[places] += before * probability
        table = self.exact.as_type(object if spread.dtype == object else float)
        return spread[:, :, 0].T @ table.T if spread.shape[2] == 1 else (spread * table.T[:, None]).sum(axis=0)

    def _batches(self, cases: int, states: int) -> list[slice]:
        size = max(1, MOST_PROBABILITIES_AT_ONCE // (len(self.totals) * states))
        return [slice(start, start + size) for start in range(0, max(cases, 1), size)]

    def expected(self, probabilities: Sequence[Array]) -> Array:
        batches = self._batches(len(probabilities[0]), 1)
        return np.vstack([self._mean([own[batch].T[:, :, None] for own in probabilities]) for batch in batches])

    def averaged(self, plays: Array, types: TypePrior) -> Array | None:
        if types.listed is not None:
            return None
        if types.profile_count == 1:
            return self.values(plays)
        priors = types.type_probabilities if types.informed else [own[:, None] for own in types.type_priors]

        def mean(batch: slice) -> Array:
            parts = zip(types.by_receiver(plays[batch]), priors, self.codes)
            return self._mean([np.array([(told == a) @ own for a in range(len(codes))]) for told, own, codes in parts])

        return np.vstack([mean(batch) for batch in self._batches(len(plays), priors[0].shape[1])])


def _action_sum(error: UnknownName, setting: Setting) -> ActionSum:
    """The sum that an unknown name in a joint formula stands for."""
    place = str(error) if error.is_declared else error.place
    try:
        found = find_action_sum(error.name, setting.names, [own.actions for own in setting.receivers], "total")
    except InputError as cause:
        raise InputError(f"{place}: {cause}") from None
    if found is None:
        who, point, attribute = error.name.partition(".")
        if who == "others" or any(own.group == who for own in setting.receivers):
            raise InputError(
                f"{place}: unknown name {error.name!r}; in `joint`, name one receiver, or write "
                f"total{point}{attribute} for the sum over all of them"
            ) from None
        raise InputError(str(error)) from None
    if found.misfit is not None:
        raise InputError(f"{place}: {found.misfit.reason}") from None
    return found


def read_joint_utility(entry: Entry, setting: Setting) -> JointUtility:
    """Read a `joint` value by state. A name such as `total` is looked for only once it proves unknown."""
    reader, states = setting.reader, setting.states
    covering, nobody = patches(reader, [0], [entry], states), [Layer("no receiver", {})]
    nothing = ActionSum.of_nothing([own.actions for own in setting.receivers])
    action_sums: list[ActionSum] = []
    while True:
        cases = Interaction(action_sums or [nothing])
        try:
            totals = cases.totals
        except LimitError as error:
            entry.fail(str(error).replace("the others'", "the receivers'"), LimitError)
        setting.require_room(entry, len(totals))
        names = {name: values[None, None, None] for name, values in cases.total_values().items()}
        try:
            table = read_table(reader, Grid([nobody, nobody, states.layers]).in_contexts(names, len(totals)), covering)
            return JointUtility(cases.codes, totals, table[0, 0], cases)
        except UnknownName as error:
            action_sums.append(_action_sum(error, setting))
            reader.used.add(action_sums[-1].attribute or "")


def read_joint(entry: Entry, setting: Setting) -> DeclaredSender:
    """Read a sender's `joint`."""
    return DeclaredSender(read_joint_utility(entry, setting))
