"""What a persuasion learner computes, apart from the bookkeeping that all of them share; and Algorithm 1's two."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import LimitError
from persuasion_solvers.expressions import linear
from persuasion_solvers.live import Matrices
from persuasion_solvers.problem import Array

from ..formulations.coupling.closures import closure
from ..formulations.menus.program import MenuProgram
from ..formulations.menus.valuations.sums import BySum
from ..formulations.program import Program
from ..formulations.reading import Reading
from ..formulations.request import Request
from ..formulations.signals.program import PersuasionProgram
from ..formulations.sizes import check_size
from ..formulations.terms import Terms
from ..language.arrays import Number, count_text
from ..language.game import Game, scaled
from ..language.receivers import Profile
from ..policies import Menus, Policy
from .barrier import BarrierBandit
from .decisions import ConvexDecisions
from .minimisers import GradientDescent, RegretMinimiser
from .no_regret import play
from .stored import AGREEMENT, persuasive, read_menus, read_scheme, read_vector, whole, write_by_profile, write_scheme

MOST_PROFILES = 1_024


@dataclass(frozen=True)
class Settings:
    game: Game
    feedback: str
    horizon: int | None
    seed: int
    solver: Solver
    step: float | None
    method: str


@dataclass(frozen=True)
class Reaction:
    """All that partial feedback shows. There is no type here."""

    consistent: Array  # for each possible type profile, whether it would have answered as the receivers did
    utility: float  # the sender's, scaled


class Strategy(ABC):
    """`observe` changes nothing if it raises, and `propose` gives the same answer until the next `observe`."""

    guarantee: str

    @abstractmethod
    def __init__(self, settings: Settings) -> None: ...

    @abstractmethod
    def propose(self, generator: np.random.Generator) -> Policy: ...

    @abstractmethod
    def observe(self, feedback: Any) -> None:
        """A Reaction under partial feedback, and otherwise the type profile."""

    @abstractmethod
    def bound(self, rounds: int) -> float:
        """On expected regret, for a sender's utility in [0, 1]."""

    def comparator(self, counts: Mapping[Profile, int]) -> float | None:
        """If the bound holds only against some schemes, the best total among those."""
        return None

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """JSON in the game's own terms, built from the parts in `stored`."""

    @abstractmethod
    def restore(self, state: dict[str, Any], rounds: int) -> None:
        """Continue after so many rounds. Raises ValueError if the state does not fit the game."""


def _loss(terms: Terms, constant: Number = 0.0) -> Any:
    return linear([(-amount, variable) for amount, variable in terms], 1.0 - constant)


def persuasion_decisions(settings: Settings) -> ConvexDecisions:
    """The persuasive polytope, or one receiver's menus, with a loss for each possible type profile."""
    game, numbers, solver = settings.game, scaled(settings.game), settings.solver
    if numbers.profile_count > MOST_PROFILES:
        raise LimitError(
            f"this learner keeps a loss for each of the {count_text(numbers.profile_count)} type profiles, and "
            f"stops at {MOST_PROFILES:,}; list those that occur under `profiles`, or use --feedback reporting"
        )
    profiles = [tuple(row) for row in numbers.profiles[0].tolist()]
    if settings.feedback == "reporting":
        menus = MenuProgram(Request(game, "reporting", solver=solver), BySum)
        losses = {profile: _loss(*menus.valuation.against({profile: 1})) for profile in profiles}
        return _decisions(menus, losses, solver)
    program = PersuasionProgram(Request(game, solver=solver, complete=True), "prune")
    size = program.model.nvariables()
    check_size(size, size * len(profiles), "list fewer `profiles`, or use --feedback reporting")
    losses = {profile: _loss(program.payoff_terms(np.array(profile))) for profile in profiles}
    return _decisions(program, losses, solver)


def _decisions(program: Program, losses: Mapping[Profile, Any], solver: Solver) -> ConvexDecisions:
    def decode(matrices: Matrices, point: Array) -> Policy:
        return program.read(Reading(matrices, point, None, solver))

    return ConvexDecisions(program.model, losses, decode, float(program.numbers.unit), solver)


class _AlgorithmOne(Strategy):
    minimiser: RegretMinimiser

    def __init__(self, settings: Settings) -> None:
        self.game, self.seed, self.decisions = settings.game, settings.seed, persuasion_decisions(settings)
        self._policy: Policy | None = None  # Many policies have the same losses, so this round's is kept and stored.

    def propose(self, generator: np.random.Generator) -> Policy:
        if self._policy is None:
            _, options, drawn = play(self.decisions, self.minimiser, generator)
            self._policy = options[drawn]
        return self._policy

    def bound(self, rounds: int) -> float:
        return self.minimiser.bound(rounds)

    @staticmethod
    def write_policy(policy: Policy) -> dict[str, Any]:
        return {"menus": policy.as_dict()} if isinstance(policy, Menus) else {"scheme": write_scheme(policy)}

    def _named(self, key: str) -> dict[str, Any]:
        return {key: write_by_profile(self.game, self.decisions.names, self.minimiser.state()[key])}

    def _vector(self, state: dict[str, Any], key: str) -> Array:
        return read_vector(self.game, self.decisions.names, state[key], f"the numbers under {key!r}")


class Ogd(_AlgorithmOne):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.minimiser = GradientDescent(self.decisions, settings.horizon, settings.step)
        self._reporting = settings.feedback == "reporting"
        self._place = {profile: place for place, profile in enumerate(self.decisions.names)}
        formula = "D/(2·step) + step·T/2" if settings.step else "√(D·T)" if settings.horizon else "√(2·D·T)"
        self.guarantee = f"{formula} with D = {len(self.decisions)}"

    def observe(self, feedback: Profile) -> None:
        self.minimiser.observe(self._place[feedback])
        self._policy = None

    def state(self) -> dict[str, Any]:
        return self._named("losses") | self.write_policy(self.propose(np.random.default_rng(0)))  # Nothing is drawn.

    def restore(self, state: dict[str, Any], rounds: int) -> None:
        game, losses = self.game, self._vector(state, "losses")
        if self._reporting:
            policy = persuasive(Menus(game, read_menus(game, state["menus"]), closure(game, self.decisions.solver)))
        else:
            policy = read_scheme(game, state["scheme"])
        payoffs = np.array([policy.scaled_value(profile) for profile in self.decisions.names])
        if np.abs(1 - payoffs - losses).max() > AGREEMENT:
            raise ValueError("its losses are not those of its scheme in this game")
        self.minimiser.restore({"rounds": rounds, "losses": losses})
        self._policy = policy


class Scrible(_AlgorithmOne):
    minimiser: BarrierBandit

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.minimiser = bandit = BarrierBandit(self.decisions, settings.horizon, settings.step)
        self.lost_rounds = 0  # those whose learning an old checkpoint could not give back
        formula = "2·ϑ·log T/step + 32·step·D²·T" if settings.step else "16·D·√(ϑ·T·log T)"
        self.guarantee = (
            f"{formula} in expectation, with dimension D = {bandit.dimension} "
            f"and barrier parameter ϑ = {bandit.parameter}"
            + ("" if settings.horizon else ", summed over doubling epochs")
        )

    def observe(self, feedback: Reaction) -> None:
        self.minimiser.observe(1 - feedback.utility)
        self._policy = None

    def bound(self, rounds: int) -> float:
        return super().bound(rounds) + min(rounds, self.lost_rounds)

    def state(self) -> dict[str, Any]:
        open_round = {} if self._policy is None else self._named("probe") | self.write_policy(self._policy)
        return self._named("estimate") | {"lost_rounds": self.lost_rounds} | open_round

    def restore(self, state: dict[str, Any], rounds: int) -> None:
        estimate, is_open = self._vector(state, "estimate"), "scheme" in state
        probe = self._vector(state, "probe") if is_open else 0 * estimate
        self.minimiser.restore({"rounds": rounds, "estimate": estimate, "probe": probe})
        self._policy = read_scheme(self.game, state["scheme"]) if is_open else None
        self.lost_rounds = whole(state["lost_rounds"], "its lost rounds")
        if self.lost_rounds:
            self.guarantee += f", plus {self.lost_rounds:,} for rounds whose learning a checkpoint lost"
