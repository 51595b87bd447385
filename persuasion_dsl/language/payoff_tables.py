"""A model's `payoffs`: the utilities of all receivers as one table, indexed by each one's action."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from persuasion_solvers.errors import LimitError
from persuasion_solvers.problem import Array

from . import limits
from .entries import Entry, brief
from .exact_arrays import ExactArray
from .files.gambit import StrategicGame, read_nfg
from .interaction import ActionSum, Interaction
from .receivers import Sketch
from .scope import NamedSet, Reader
from .utilities import grouped

MOST_RECEIVERS = 30  # each takes an axis of an array


def _file(reader: Reader, entry: Entry) -> StrategicGame:
    if not entry.value.strip().lower().endswith(".nfg"):
        entry.fail(f"expected nested lists or the path of a Gambit .nfg file, found {brief(entry.value)}")
    return reader.inputs.file(entry, lambda: read_nfg(reader.folder / entry.value.strip()))


def implied_fields(reader: Reader, root: Entry, fields: dict[str, Entry]) -> dict[str, Entry]:
    """The `states` and `receivers` that a model leaves to its `payoffs`."""
    entry = fields["payoffs"]
    by_state = list(entry.pairs("states to tables")) if entry.is_mapping else [(entry.child("only"), entry)]
    if not by_state:
        entry.fail("give a table for each state")
    implied = {"states": entry.child([key.value for key, _ in by_state])}
    if "receivers" not in fields:
        if not (files := [table for _, table in by_state if isinstance(table.value, str)]):
            root.fail("the key 'receivers' is missing; only a .nfg file names the receivers and their actions")
        game = _file(reader, files[0])
        implied["receivers"] = entry.child({name: {"actions": own} for name, own in zip(game.players, game.strategies)})
    return implied


def _shape(sizes: Sequence[int]) -> str:
    return " × ".join(map(str, sizes))


def _cells(entry: Entry, sketches: Sequence[Sketch], depth: int = 0) -> Iterator[Entry]:
    """The cells of nested lists in order, once their shape is checked."""
    sizes = [*(len(own.actions.layers) for own in sketches), len(sketches)]
    if not entry.is_list or len(entry.value) != sizes[depth]:
        each = f"action of {brief(sketches[depth].name)}" if depth < len(sketches) else "receiver"
        entry.fail(
            f"expected a list of {sizes[depth]}, one for each {each}, found "
            f"{len(entry.value) if entry.is_list else brief(entry.value)}; the table's shape must be {_shape(sizes)}"
        )
    for item in entry.items("payoffs"):
        if depth < len(sketches):
            yield from _cells(item, sketches, depth + 1)
        elif item.is_list:
            item.fail(f"expected a number or a formula, found a list; the table's shape must be {_shape(sizes)}")
        else:
            yield item


def _from_file(reader: Reader, entry: Entry, sketches: Sequence[Sketch]) -> Array:
    """A file's payoffs, flat and in the order of nested lists."""
    game, sizes = _file(reader, entry), [len(own.actions.layers) for own in sketches]
    if (found := list(map(len, game.strategies))) != sizes:
        entry.fail(f"the receivers' actions make a {_shape(sizes)} game, and this file has a {_shape(found)} game")
    declared = [[own.name for own in sketches], *(own.actions.names.names for own in sketches)]
    for names, labels in zip(declared, [game.players, *game.strategies]):
        ours, theirs = ([name.casefold() for name in own] for own in (names, labels))
        if ours != theirs and sorted(ours) == sorted(theirs):
            entry.fail(f"this file has {brief(', '.join(labels))} in that order, and the model has them in another")
    backwards = np.array(game.payoffs, object).reshape(*sizes[::-1], len(sizes))
    return backwards.transpose(*reversed(range(len(sizes))), len(sizes)).ravel()


class PayoffTable:
    """The payoffs, and the sum of codes from which a receiver can tell what the others play.

    In a symmetric game all receivers have the same codes, so that they are found to be alike.
    """

    def __init__(self, reader: Reader, entry: Entry, states: NamedSet, sketches: Sequence[Sketch]) -> None:
        self._sketches, self._sizes = sketches, [len(own.actions.layers) for own in sketches]
        shape = (len(states.layers), *self._sizes, len(sketches))
        if math.prod(shape) > limits.VALUES or len(sketches) > MOST_RECEIVERS:
            entry.fail(f"a table is limited to {MOST_RECEIVERS} receivers and {limits.VALUES:,} payoffs", LimitError)
        values: Array = np.empty((shape[0], math.prod(shape[1:])), object)
        for table, places in grouped(reader.per_state(entry, states, lists=False)):
            if isinstance(table.value, str):
                values[places] = _from_file(reader, table, sketches)
                continue
            for at, cell in enumerate(_cells(table, sketches)):
                plain = reader.plain_number(cell)
                for place in places:
                    values[place, at] = reader.number(cell, states.layers[place]) if plain is None else plain
        self._payoffs = ExactArray.of(values.reshape(shape))  # [state, each receiver's action, receiver]
        self.symmetric = len(set(self._sizes)) == 1 and all(map(self._can_swap, range(len(sketches) - 1)))
        codes = self._codes()
        self._profiles = [self._others_profiles(codes, receiver) for receiver in range(len(sketches))]
        words = [
            {total: self._words(receiver, profile) for total, profile in profiles.items()}
            for receiver, profiles in enumerate(self._profiles)
        ]
        self.action_sum = ActionSum("", codes, None, None, words=words)

    def _can_swap(self, first: int) -> bool:
        """Whether the game stays the same when a receiver and the next change places."""
        order, payoffs = list(range(len(self._sizes))), self._payoffs.numerators
        order[first : first + 2] = first + 1, first
        return np.array_equal(payoffs.swapaxes(first + 1, first + 2)[..., order], payoffs)

    def _codes(self) -> list[tuple[int, ...]]:
        sizes = self._sizes
        if len(sizes) <= 2:
            return [tuple(range(size)) for size in sizes]
        if self.symmetric:  # A digit for each action but the first counts the others who play it.
            return [(0, *(len(sizes) ** digit for digit in range(size - 1))) for size in sizes]
        return [tuple(action * math.prod(sizes[:at]) for action in range(size)) for at, size in enumerate(sizes)]

    def _others_profiles(self, codes: Sequence[tuple[int, ...]], receiver: int) -> dict[int, tuple[int, ...]]:
        """For each sum of the others' codes, a profile of their actions that has it."""
        others, found = [*codes[:receiver], *codes[receiver + 1 :]], dict[int, tuple[int, ...]]()
        for profile in itertools.product(*(range(len(own)) for own in others)):
            found.setdefault(sum(own[action] for own, action in zip(others, profile)), profile)
        return found

    def _words(self, receiver: int, profile: tuple[int, ...]) -> str:
        others = [*self._sketches[:receiver], *self._sketches[receiver + 1 :]]
        played = [own.actions.names.names[action] for own, action in zip(others, profile)]
        if self.symmetric and all(own.actions.names.names == self._sketches[0].actions.names.names for own in others):
            return f"the {'other plays' if len(others) == 1 else 'others play'} {', '.join(played)}"
        return ", ".join(f"{own.name} plays {action}" for own, action in zip(others, played))

    def utility(self, receiver: int, interaction: Interaction) -> ExactArray:
        """One receiver's table [type, action, state, context]."""
        own = np.moveaxis(self._payoffs.numerators[..., receiver], [receiver + 1, 0], [-2, -1])
        profiles = [self._profiles[receiver][total] for total in interaction.sums_of(self.action_sum, receiver)]
        table = np.stack([own[profile] for profile in profiles], axis=-1)
        types = len(self._sketches[receiver].types.layers)
        return ExactArray(np.broadcast_to(table, (types, *table.shape)), self._payoffs.denominator)
