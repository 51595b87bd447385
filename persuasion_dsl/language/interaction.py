"""What receivers who affect each other see of the others' actions.

Every name such as `others.price` or `west` is a sum over receivers. All of them are packed into the digits of one
whole number, so that each action has a code, and a receiver's context is the sum of the others' codes.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from persuasion_solvers.errors import InputError, LimitError
from persuasion_solvers.problem import Array

from . import limits
from .arrays import distinct, map_shared
from .entries import Names, brief
from .exact_arrays import ExactArray
from .scope import NamedSet

NOT_ALONE = "in this game a utility depends on what other receivers do"
TOO_MANY_UTILITIES = (
    f"a game is limited to {limits.VALUES:,} utilities, counting each way in which the others' actions can add up; "
    "use a coarser grid, or fewer receivers who differ"
)


def without_contexts(tables: Sequence[ExactArray]) -> tuple[ExactArray, ...] | None:
    """The tables less their last axis, if the context makes no difference to any of them."""
    if any(map_shared(lambda table: any((own != own[..., :1]).any() for own in table.numerators), tables)):
        return None
    return map_shared(lambda table: table[..., 0], tables)


class Misfit(NamedTuple):
    """The one receiver whose actions a sum over others cannot count. It alone can use that sum."""

    receiver: int
    reason: str


class ActionSum(NamedTuple):
    """A name such as `others.price` or `west`: a sum over receivers of an amount for the action that each plays."""

    name: str
    amounts: Sequence[tuple[Fraction | int, ...]]  # [receiver][action]
    owner: int | None  # the one receiver that it is about, who sees its own action in it
    attribute: str | None
    misfit: Misfit | None = None
    words: Sequence[Mapping[int, str]] = ()  # [receiver]: what each value means, for a sum that no formula can name

    @classmethod
    def of_nothing(cls, actions: Sequence[NamedSet]) -> ActionSum:
        """The nameless sum that is always 0."""
        amounts = [(0,) * len(own.layers) for own in actions]
        return cls("", amounts, None, None, words=[{0: "the others do anything"}] * len(actions))

    def is_open_to(self, receiver: int) -> bool:
        return self.misfit is None or self.misfit.receiver == receiver


def find_action_sum(
    name: str, receivers: Sequence[str], actions: Sequence[NamedSet], everybody: str = "others"
) -> ActionSum | None:
    """The ActionSum that an undefined name stands for, or None. A Python function writes _ for the point."""
    whose = Names(dict.fromkeys([*receivers, everybody]), "receiver")
    splits = [(name, None), *((name[:at], name[at + 1 :]) for at, sign in enumerate(name) if sign in "._")]
    for who, attribute in splits:
        if (place := whose.find(who)) is None:
            continue
        owner = place if place < len(receivers) else None
        counted = range(len(receivers)) if owner is None else [owner]
        if attribute is not None:
            sets = distinct(actions[receiver] for receiver in counted)
            known = Names({key: None for own in sets for layer in own.layers for key in layer.values}, "attribute")
            if known.find(attribute) is None:
                if "." not in name:
                    continue
                raise InputError(f"{brief(name)} can name only an attribute of actions: {known.unknown(attribute)}")
            attribute = known.match(attribute)
        amounts, misfit = [(Fraction(0),) * len(own.layers) for own in actions], None
        for receiver in counted:
            try:
                amounts[receiver] = _amounts(name, receivers[receiver], actions[receiver], attribute)
            except InputError as error:
                if owner is not None or misfit is not None:
                    raise InputError(misfit.reason if misfit else str(error)) from None
                misfit = Misfit(receiver, str(error))
        return ActionSum(name, amounts, owner, attribute, misfit)
    return None


def _amounts(name: str, receiver: str, actions: NamedSet, attribute: str | None) -> tuple[Fraction, ...]:
    if attribute is None:
        if len(actions.layers) != 2:
            raise InputError(
                f"{brief(name)} counts who plays the second of two actions, and {brief(receiver)} has "
                f"{len(actions.layers)}; give the actions an attribute, and use it as in {name}.price"
            )
        return Fraction(0), Fraction(1)
    for action, layer in zip(actions.names.names, actions.layers):
        if attribute not in layer.values:
            raise InputError(
                f"{brief(name)} needs {brief(attribute)} for the action {brief(action)} of {brief(receiver)}"
            )
        if not isinstance(layer.values[attribute], int | Fraction):
            raise InputError(f"no formula can be derived in a parameter that sets the amounts in {brief(name)}")
    return tuple(Fraction(layer.values[attribute]) for layer in actions.layers)


class _Digit(NamedTuple):
    """One ActionSum's digit in a context, which is `code // weight % base`.

    The sum's value is `(digit + the others' lowest) / denominator`.
    """

    action_sum: ActionSum
    weight: int
    base: int
    lowest: list[int]  # by receiver
    denominator: int


class Interaction:
    """The code of each action under some ActionSums, and the way back from a context to the sums' values."""

    def __init__(self, action_sums: Sequence[ActionSum]) -> None:
        self._digits: list[_Digit] = []
        codes = [[0] * len(own) for own in action_sums[0].amounts]
        weight = 1
        for action_sum in sorted(action_sums, key=lambda action_sum: action_sum.name):
            denominator = math.lcm(*{amount.denominator for own in action_sum.amounts for amount in own})
            whole = [[int(amount * denominator) for amount in own] for own in action_sum.amounts]
            lowest = [min(own) for own in whole]
            for code, own, low in zip(codes, whole, lowest):
                code[:] = [before + weight * (amount - low) for before, amount in zip(code, own)]
            base = 1 + sum(max(own) - low for own, low in zip(whole, lowest))
            self._digits.append(_Digit(action_sum, weight, base, lowest, denominator))
            weight *= base
        self._dtype = np.int64 if weight < 2**62 else object
        rows = [tuple(code) for code in codes]
        self.codes = map_shared(lambda row: np.array(row, self._dtype), rows, key=tuple)  # [receiver][action]

    @cached_property
    def contexts(self) -> tuple[Array, ...]:
        """[receiver]: every sum of the others' codes, in order."""
        rows = [tuple(codes.tolist()) for codes in self.codes]
        everybody = Counter(rows)
        return map_shared(lambda row: self._sums(everybody, row), rows, key=tuple)

    @cached_property
    def totals(self) -> Array:
        """Every sum of all the receivers' codes, in order."""
        return self._sums(Counter(tuple(codes.tolist()) for codes in self.codes), ())

    def total_values(self) -> dict[str, ExactArray]:
        """Each name's value at each of the `totals`, when nobody is left out."""
        totals = self.totals.astype(object)
        return {
            action_sum.name: ExactArray(totals // weight % base + sum(lowest), denominator)
            for action_sum, weight, base, lowest, denominator in self._digits
            if not action_sum.words
        }

    def content(self) -> list[object]:
        """Plain nested lists that identify the interaction, for the game's fingerprint."""
        return ["interaction", [codes.tolist() for codes in self.codes]]

    def _sums(self, everybody: Counter[tuple[int, ...]], own: tuple[int, ...]) -> Array:
        sums = np.zeros(1, self._dtype)
        for row in (everybody - Counter([own])).elements():
            # Each distinct row will need a table with a value for every sum, and this one for every action too.
            if len(sums) * max(len(row), len(everybody) if own else 0) > limits.VALUES:
                raise LimitError(TOO_MANY_UTILITIES)
            # Merging sorted runs is far quicker than np.unique.
            reached = np.sort(np.add.outer(np.array(row, self._dtype), sums), axis=None, kind="stable")
            sums = reached[np.append(True, reached[1:] != reached[:-1])]
            if len(sums) > limits.CONTEXTS:
                raise LimitError(
                    f"the others' actions can add up in more than {limits.CONTEXTS:,} ways, which is the limit; "
                    "name fewer receivers, or use a coarser grid"
                )
        return sums

    def viewpoint(self, receiver: int) -> Hashable:
        """A key that is equal for receivers to whom the names mean the same."""
        return tuple(
            (own.amounts[receiver], own.owner == receiver, own.is_open_to(receiver)) for own, *_ in self._digits
        )

    def tables(self, receiver: int) -> dict[str, ExactArray]:
        """Each name's values, as [type, action, state, context] with one row on the axes that do not matter."""
        contexts, found = self.contexts[receiver].astype(object), {}
        for action_sum, weight, base, lowest, denominator in self._digits:
            if action_sum.owner == receiver:
                found[action_sum.name] = ExactArray.of(action_sum.amounts[receiver])[None, :, None, None]
            elif action_sum.is_open_to(receiver) and not action_sum.words:
                sums = contexts // weight % base + sum(lowest) - lowest[receiver]
                found[action_sum.name] = ExactArray(sums, denominator)[None, None, None, :]
        return found

    def sums_of(self, action_sum: ActionSum, receiver: int) -> list[int]:
        """A nameless sum's value in each of a receiver's contexts."""
        digit = next(digit for digit in self._digits if digit.action_sum is action_sum)
        return (self.contexts[receiver] // digit.weight % digit.base).tolist()

    def descriptions(self, receiver: int) -> list[str]:
        """Each context in words, such as "others = 2"."""
        tables, about_others = self.tables(receiver), [own.name for own, *_ in self._digits if own.owner != receiver]
        columns = [
            [f"{name} = {value}" for value in tables[name].fractions.flat] for name in about_others if name in tables
        ]
        for own, *_ in self._digits:
            if own.words:
                columns.insert(0, [own.words[receiver][total] for total in self.sums_of(own, receiver)])
        return [", ".join(parts) for parts in zip(*columns)] or ["the others do anything"]
