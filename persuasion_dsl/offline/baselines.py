"""What an answer is compared with: saying nothing, and revealing the state."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import InfeasibleError, PersuasionError, TimeLimitError
from persuasion_solvers.problem import Array

from ..formulations.equilibrium.baselines import best_equilibrium
from ..language.arrays import map_shared
from ..language.game import Game, interaction_of, scaled
from ..language.scaling import Scaled
from ..policies import Scheme
from ..policies.expectations import value_of
from ..policies.responses import TieBreak, best_plays, best_responses
from ..policies.scheme import scheme_from_marginals

# Past this many states, full disclosure has one signal for all those in which everybody acts the same.
MOST_STATES_NAMED = 2_000
# When time has run out, one of these two is the answer, so their ties still get this long.
SECONDS_FOR_TIES = 0.5

Status = Literal["found", "lower bound", "no pure equilibrium", "not found"]


@dataclass(frozen=True)
class Baseline:
    scheme: Scheme | None
    status: Status
    value: float = math.nan
    failure: str = ""  # why it was not found


class Baselines(NamedTuple):
    silence: Baseline
    disclosure: Baseline

    def given_optimum(self, optimum: float) -> Baselines:
        """No tie-break beats the optimum, so a lower bound that reaches it is the true value."""

        def settled(own: Baseline) -> Baseline:
            reached = own.status == "lower bound" and own.value >= optimum - 1e-12 * abs(optimum)
            return replace(own, status="found") if reached else own

        return Baselines(*map(settled, self))

    @property
    def failures(self) -> list[str]:
        named = zip(("no-information", "full-disclosure"), self)
        return [f"The {name} value was not found: {own.failure}." for name, own in named if own.failure]

    @property
    def notes(self) -> list[str]:
        ties = "Ties were too many to try all, so a baseline marked 'at least' is a lower bound."
        return self.failures + ([ties] if any(own.status == "lower bound" for own in self) else [])


def find_baselines(game: Game, mode: str, solver: Solver, *, exact: bool = False) -> Baselines:
    """Both baselines, within the solver's deadline. One that fails says why, and raises no error."""

    def baseline(disclosed: bool) -> Baseline:
        try:
            if interaction_of(game) is not None:
                scheme = best_equilibrium(game, mode, "full" if disclosed else "none", solver, exact=exact)
                proved = True
            elif disclosed:
                scheme, proved = full_disclosure(game, exact, mode == "public", solver.deadline)
            else:
                scheme, proved = no_information(game, exact, mode == "public")
            value = float(value_of(scheme))
        except InfeasibleError as error:
            return Baseline(None, "no pure equilibrium") if mode == "public" else _not_found(str(error))
        except TimeLimitError:
            return _not_found("time ran out")
        except (PersuasionError, MemoryError) as error:
            return _not_found(str(error).partition(";")[0] or "memory ran out")  # Any advice is for the main program.
        return Baseline(scheme, "found" if proved else "lower bound", value)

    return Baselines(baseline(False), baseline(True))


def _not_found(failure: str) -> Baseline:
    return Baseline(None, "not found", failure=failure)


class Revealed(NamedTuple):
    scheme: Scheme
    ties_proved: bool  # False if some tie-break that was not tried may be better for the sender


def no_information(game: Game, exact: bool = False, public: bool = False) -> Revealed:
    """For receivers who do not affect each other, as is `full_disclosure`."""
    numbers = scaled(game, exact)
    plays, proved = best_plays(numbers, numbers.reference)
    return Revealed(_scheme(game, numbers, plays[None], np.zeros(len(game.states), int), public), proved)


def full_disclosure(game: Game, exact: bool = False, public: bool = False, deadline: float | None = None) -> Revealed:
    numbers = scaled(game, exact)
    (plays, proved), signals = _plays_when_certain(numbers, deadline), np.arange(len(game.states))
    if len(game.states) > MOST_STATES_NAMED:
        plays, signals = np.unique(plays, axis=0, return_inverse=True)
    return Revealed(_scheme(game, numbers, plays, signals.ravel(), public), proved)


def _scheme(game: Game, numbers: Scaled, plays: Array, signal_by_state: Array, public: bool) -> Scheme:
    chances = (np.arange(len(plays))[:, None] == signal_by_state).astype(np.int8).astype(numbers.dtype)
    return scheme_from_marginals(game, numbers.by_receiver(plays), [chances], public)


def _plays_when_certain(numbers: Scaled, deadline: float | None) -> TieBreak:
    """[state, listener] -> action, as `best_plays` would give state by state. Only ties need it."""
    states = len(numbers.prior)
    deadline = math.inf if deadline is None else max(deadline, time.monotonic() + SECONDS_FOR_TIES)

    def best_and_tied(gains: Array) -> tuple[Array, Array]:
        optimal = best_responses(gains, np.abs(gains))
        return optimal.argmax(axis=1).T, (optimal.sum(axis=1) > 1).any(axis=0)

    best, tied = zip(*map_shared(best_and_tied, numbers.gains))
    plays, proved = np.hstack(best), True
    for state in np.flatnonzero(np.any(tied, axis=0) & (numbers.reference > 0)):
        if time.monotonic() > deadline:
            return TieBreak(plays, False)
        plays[state], all_tried = best_plays(numbers, (np.arange(states) == state).astype(int).astype(numbers.dtype))
        proved &= all_tried
    return TieBreak(plays, proved)
