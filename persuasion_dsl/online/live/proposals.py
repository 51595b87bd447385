"""The proposals that a learner has made, and how a drawn signal says which one it came from.

A signal carries its proposal's number and ticket: all that the strategy needs to credit it later. So it can be observed
after any number of other rounds, and after a restart from a checkpoint that never saw it.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from persuasion_solvers.errors import InputError
from persuasion_solvers.tolerances import SLACK

from ...language.game import Game
from .. import Json
from ..learners.stored import finite, whole
from ..learners.strategy import Ticket

# A signal may come back this many proposals late. No more than that many unanswered ones are remembered.
MOST_DELAY = 10_000


@dataclass(frozen=True, eq=False)
class ProposalRecord:
    """One proposal of the learner called `learner`. Most tickets are never needed, so each is worked out on demand."""

    game: Game
    learner: str
    number: int
    make_ticket: Callable[[], Ticket]

    @cached_property
    def ticket(self) -> Ticket:
        return self.make_ticket()

    def as_dict(self) -> Json:
        return {"game": self.game.fingerprint[:16], "learner": self.learner, "number": self.number} | self.stored()

    def stored(self) -> Json:
        return {"number": self.number} | ({"ticket": dict(self.ticket)} if self.ticket else {})

    def is_same(self, other: ProposalRecord) -> bool:
        """Whether both are one proposal. A number alone can come twice, after a restart from an older checkpoint."""
        if other is self:
            return True
        if other.number != self.number or other.ticket.keys() != self.ticket.keys():
            return False
        pairs = ((own, other.ticket[key]) for key, own in self.ticket.items())
        return all(len(own) == len(theirs) and np.allclose(own, theirs, SLACK, SLACK) for own, theirs in pairs)


def read_record(game: Game, learner: str, stored: Json) -> ProposalRecord:
    """The reverse of `ProposalRecord.stored`. Raises ValueError, KeyError or TypeError if it is damaged."""
    ticket = {
        key: finite(own, (len(own),), "its ticket").tolist() for key, own in dict(stored.get("ticket", {})).items()
    }
    return ProposalRecord(game, learner, whole(stored["number"], "its number"), partial(dict, ticket))


def read_origin(game: Game, learner: str, stored: object) -> ProposalRecord:
    """The reverse of `ProposalRecord.as_dict`, for signals that were stored."""
    if not isinstance(stored, Mapping):
        raise InputError("these stored signals were not drawn from a learner's proposal")
    if (stored.get("game"), stored.get("learner")) != (game.fingerprint[:16], learner):
        raise InputError(f"these signals are from another game or learner, and not from this {learner!r}")
    try:
        return read_record(game, learner, dict(stored))
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"the proposal of these stored signals is damaged: {error}") from None


class OpenProposals:
    """The proposals that have had no answer yet, oldest first."""

    def __init__(self) -> None:
        self.made = 0
        self._open: dict[int, ProposalRecord] = {}

    def __len__(self) -> int:
        return len(self._open)

    @property
    def records(self) -> list[ProposalRecord]:
        return list(self._open.values())

    def add(self, record: ProposalRecord) -> None:
        self._open[record.number] = record
        self.made = max(self.made, record.number)
        while (oldest := self.oldest()).number <= self.made - MOST_DELAY:
            self.close(oldest)

    def oldest(self) -> ProposalRecord:
        if not self._open:
            raise InputError("there is nothing to observe: call propose first")
        return next(iter(self._open.values()))

    def newest(self) -> ProposalRecord:
        return next(reversed(self._open.values()))

    def close(self, record: ProposalRecord) -> None:
        if record.number in self._open and self._open[record.number].is_same(record):
            del self._open[record.number]

    def require_recent(self, record: ProposalRecord) -> None:
        if (delay := self.made - record.number) >= MOST_DELAY:
            raise InputError(
                f"these signals are too old: {delay:,} proposals have been made since theirs, and the limit is "
                f"{MOST_DELAY - 1:,}; drop them, and let one proposal serve more rounds"
            )
