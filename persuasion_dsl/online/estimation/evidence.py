"""What has been seen of the receivers' types, as counts."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache

from persuasion_solvers.problem import Array

from ...language.game import Game
from ...language.receivers import Player
from .. import Json

TypeSet = tuple[int, ...]
# How a signal sorts a receiver's types: the set that may play each action. Sets overlap where a type is indifferent.
Split = tuple[TypeSet, ...]
# For each split, how often the action pointed to each of its sets. An action that fits no type points to the empty set.
SplitCounts = dict[Split, Counter[TypeSet]]


def split_of(sets: Iterable[TypeSet]) -> Split:
    """The split into these sets, in a form that does not depend on which action is whose."""
    return tuple(sorted(set(filter(None, sets))))


@lru_cache(maxsize=4096)
def _obeyed(told: tuple[int, ...]) -> tuple[Split, dict[int, TypeSet]]:
    """The split made by recommending `told[type]`, and the set for each action."""
    by_action = {action: tuple(type_ for type_, own in enumerate(told) if own == action) for action in set(told)}
    return split_of(by_action.values()), by_action


class TypeEvidence:
    """Counts of what each receiver's type was narrowed down to, beside what else the same signal could have shown.

    Attributes:
        game: The game whose receivers were watched.
        rounds: How many rounds were added.
        unexplained: In how many of those some receiver's action fitted no type.
        counts: By receiver. Its size grows with the distinct signals, and not with the rounds.
    """

    def __init__(self, game: Game) -> None:
        self.game = game
        self.rounds = 0
        self.unexplained = 0
        self.counts: list[SplitCounts] = [{} for _ in game.receivers]

    def add_types(self, profile: Sequence[int]) -> None:
        """Add a round in which the types were seen."""
        for receiver, (player, type_) in enumerate(zip(self.game.receivers, profile, strict=True)):
            self.count(receiver, _obeyed(tuple(range(len(player.types))))[0], (int(type_),))
        self.rounds += 1

    def add_actions(self, plays: Array, actions: Array) -> None:
        """Add a round in which agents were told `plays[agent]`, and receivers did `actions[receiver]`.

        Each type is taken to do as it was told, also where it is indifferent.
        """
        told, first, explained = tuple(plays.tolist()), 0, True
        for receiver, (player, action) in enumerate(zip(self.game.receivers, actions.tolist(), strict=True)):
            split, by_action = _obeyed(told[first : first + len(player.types)])
            self.count(receiver, split, by_action.get(action, ()))
            first, explained = first + len(player.types), explained and action in by_action
        self.rounds += 1
        self.unexplained += not explained

    def count(self, receiver: int, split: Split, fitting: TypeSet, times: int = 1) -> None:
        """Count one receiver's part of some rounds. The caller adds to `rounds` and `unexplained`."""
        if (seen := self.counts[receiver].get(split)) is None:
            seen = self.counts[receiver][split] = Counter()
        seen[fitting] += times

    def consistent(self) -> list[dict[TypeSet, int]]:
        """For each receiver, how often its type was narrowed down to each set. Unexplained actions are left out."""
        totals: list[Counter[TypeSet]] = [Counter() for _ in self.counts]
        for total, own in zip(totals, self.counts):
            for seen in own.values():
                total.update(seen)
        return [{types: times for types, times in sorted(total.items()) if types} for total in totals]

    def copy(self) -> TypeEvidence:
        """A copy that later rounds do not reach."""
        other = TypeEvidence(self.game)
        other.rounds, other.unexplained = self.rounds, self.unexplained
        other.counts = [{split: seen.copy() for split, seen in own.items()} for own in self.counts]
        return other

    def state(self) -> Json:
        """The counts as JSON, in the game's own names."""
        receivers = {
            player.name: [
                {
                    "sets": [[player.types[type_] for type_ in types] for types in split],
                    "counts": [own[split][types] for types in split],
                    "unexplained": own[split][()],
                }
                for split in sorted(own)
            ]
            for player, own in zip(self.game.receivers, self.counts)
        }
        return {"rounds": self.rounds, "unexplained": self.unexplained, "receivers": receivers}

    def restore(self, state: Json) -> None:
        """Take the counts from a `state`. If they do not fit the game, raise ValueError and change nothing."""
        try:
            rounds, unexplained = _whole(state["rounds"]), _whole(state["unexplained"])
            if set(state["receivers"]) != {player.name for player in self.game.receivers}:
                raise ValueError("the evidence is about other receivers")
            counts = [_read_counts(player, state["receivers"][player.name]) for player in self.game.receivers]
        except (KeyError, TypeError) as error:
            raise ValueError(f"the evidence has a part that is missing or of the wrong kind: {error}") from None
        if unexplained > rounds or any(sum(seen.total() for seen in own.values()) != rounds for own in counts):
            raise ValueError("the evidence's counts do not add up to its rounds")
        self.rounds, self.unexplained, self.counts = rounds, unexplained, counts


def _whole(count: object) -> int:
    if type(count) is not int or count < 0:
        raise ValueError(f"a count must be a whole number from 0 up, not {count!r}")
    return count


def _read_counts(player: Player, stored: Iterable[Json]) -> SplitCounts:
    places = {name: type_ for type_, name in enumerate(player.types)}
    counts: SplitCounts = {}
    for entry in stored:
        if {name for names in entry["sets"] for name in names} != set(places) or not all(entry["sets"]):
            raise ValueError(f"the evidence is about other types than those of {player.name}")
        sets = [tuple(sorted({places[name] for name in names})) for names in entry["sets"]]
        seen = counts.setdefault(split_of(sets), Counter())
        for types, times in zip([*sets, ()], [*entry["counts"], entry["unexplained"]], strict=True):
            if _whole(times):
                seen[types] += times
    return counts
