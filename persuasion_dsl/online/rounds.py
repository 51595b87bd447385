"""The turns that every learner takes: `propose`, then `observe`."""

from __future__ import annotations

import secrets
from typing import Generic, TypeVar, cast

import numpy as np

from persuasion_solvers.errors import InputError

Proposal = TypeVar("Proposal")


def check_rounds_and_seed(horizon: int | None, seed: int) -> None:
    if horizon is not None and (not isinstance(horizon, int | np.integer) or horizon < 1):
        raise InputError(f"the number of rounds must be a whole number from 1 up, not {horizon!r}")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"the seed must be a whole number from 0 up, not {seed!r}")


def seed_or_fresh(seed: int | None) -> int:
    """The seed, or else a fresh one from the system, so that forked and resumed learners never share it."""
    return secrets.randbits(128) if seed is None else seed


class Rounds(Generic[Proposal]):
    """Keeps `propose` and `observe` in turn, and gives each round its randomness: fresh, or fixed by seed and round."""

    def __init__(self, horizon: int | None, seed: int | None) -> None:
        check_rounds_and_seed(horizon, 0 if seed is None else seed)
        self.horizon: int | None = None if horizon is None else int(horizon)
        self.seed: int | None = None if seed is None else int(seed)
        self.rounds = 0
        self.proposal: Proposal | None = None
        self._proposed = False  # A user's decision may itself be None.

    def _generator(self, seed: int) -> np.random.Generator:
        if self._proposed:
            raise InputError("this round was already proposed: call observe next, or read `proposal` again")
        return np.random.default_rng([seed, 0, self.rounds])

    def _offer(self, proposal: Proposal) -> Proposal:
        self.proposal, self._proposed = proposal, True
        return proposal

    def _pending(self) -> Proposal:
        if not self._proposed:
            raise InputError("there is nothing to observe: call propose first")
        return cast(Proposal, self.proposal)

    def _finish(self, rounds: int = 1) -> None:
        self.proposal, self._proposed = None, False
        self.rounds += rounds
