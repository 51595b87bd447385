"""What the reader of a kind of sender is given, and what it returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from persuasion_solvers.errors import LimitError

from .. import limits
from ..entries import Entry, brief
from ..interaction import Interaction
from ..posteriors import PosteriorFormula
from ..receivers import Declared
from ..scope import NamedSet, Reader
from .utility import SenderUtility


@dataclass(frozen=True)
class Setting:
    """The rest of the model, which has been read by the time that the sender is."""

    reader: Reader
    states: NamedSet
    receivers: Sequence[Declared]
    has_oracle: bool
    interaction: Interaction | None = None  # of the names for what other receivers do

    @property
    def names(self) -> list[str]:
        return [receiver.player.name for receiver in self.receivers]

    def require_two_actions(self, entry: Entry) -> None:
        for receiver in self.receivers:
            if len(receiver.player.actions) != 2:
                entry.fail(
                    f"this kind of sender needs two actions per receiver, and {brief(receiver.player.name)} has "
                    f"{len(receiver.player.actions)}; use 'utility' or 'table'"
                )

    def require_room(self, entry: Entry, rows: int) -> None:
        """Refuse a utility whose `rows` in every state would pass the limit on values."""
        if rows * len(self.states.layers) > limits.VALUES:
            entry.fail(
                f"the sender's utility is limited to {limits.VALUES:,} values; use fewer states or rows", LimitError
            )


class DeclaredSender(NamedTuple):
    """The sender's utility as read."""

    utility: SenderUtility
    notes: tuple[str, ...] = ()  # what was assumed about it
    posterior: PosteriorFormula | None = None  # paid as well
