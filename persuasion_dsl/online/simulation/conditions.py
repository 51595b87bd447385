"""How a simulation departs from the theorems' setting."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral, Real

from persuasion_solvers.errors import InputError

from ...language.entries import Names

TIES = ("for", "against")


@dataclass(frozen=True)
class Conditions:
    """A simulation's batches, ties and trembles. The defaults are what the theorems assume."""

    batch: int = 1  # rounds for each proposal
    ties: str = "for"  # or against the sender
    tremble: float = 0.0  # each receiver's probability, each round, of acting at random

    @classmethod
    def checked(cls, batch: int, ties: str, tremble: float) -> Conditions:
        if not isinstance(batch, Integral) or batch < 1:
            raise InputError(f"the batch must be a whole number of rounds from 1 up, not {batch!r}")
        if not isinstance(tremble, Real) or not 0 <= tremble <= 1:
            raise InputError(f"the tremble is a chance, so it must lie between 0 and 1, not {tremble!r}")
        return cls(int(batch), Names(TIES, "way to break ties").match(str(ties)), float(tremble))
