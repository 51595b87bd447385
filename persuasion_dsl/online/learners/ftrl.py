"""Follow the regularised leader (FTRL), for type reporting with any number of receivers.

    x ← argmax over incentive-compatible menus x of  Σ_k count(k)·V_k(x) − ‖x‖² / (2·step)

Here count(k) is how often the profile k was reported, and V_k(x) is the sender's scaled utility against it.
"""

from __future__ import annotations

import math
import warnings
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from persuasion_solvers.cutting_planes import cutting_planes
from persuasion_solvers.errors import LimitError
from persuasion_solvers.live import LiveModel
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import SLACK, TOLERANCE

from ...formulations.choice import build, fitting_methods, pick_method
from ...formulations.coupling.closures import closure
from ...formulations.duals.ellipsoid import MOST_DIMENSIONS
from ...formulations.duals.live_ftrl import LiveFtrlDual
from ...formulations.duals.menus import FTRL_DUAL, FtrlDual
from ...formulations.menus.ftrl import FtrlProgram, default_step
from ...formulations.reading import Reading
from ...formulations.request import Request
from ...language.entries import ModelWarning
from ...language.game import scaled, user_oracle
from ...language.receivers import Profile
from ...policies import Menus
from ...policies.probabilities import distributions
from ...problems.features import MARGIN, REPORT_MARGIN, TYPE_REPORTING, TYPED_SENDER
from ...problems.support import refusal
from .. import Json
from .forgetting import NO_BOUND, fading, remembered
from .stored import finite, read_by_profile, whole, write_by_profile
from .strategy import Settings, Strategy, learning

# A profile whose count has faded below this is dropped, so that the program stops growing.
FORGOTTEN = 1e-3
DUAL_METHODS = ("separation", "ellipsoid")


class Ftrl(Strategy[Profile]):
    """The paper's Algorithm 2. Equal reports are merged into counts, and cuts are kept between rounds.

    Every method solves the same step. `separation` goes through the dual and the oracle, and `ellipsoid` does so by
    the paper's method; the others keep one primal program alive, and are faster.
    """

    name = "ftrl"
    feedbacks = ("reporting",)
    supports = learning(TYPE_REPORTING, MARGIN, REPORT_MARGIN, TYPED_SENDER)
    takes = ("step", "method", "memory")

    def __init__(self, settings: Settings) -> None:
        self.game, self.solver = settings.game, settings.solver
        self.horizon, self.memory = settings.horizon, settings.memory
        self.step = settings.step  # None if it shrinks with the rounds
        if not settings.step and settings.horizon:
            self.step = default_step(self.game, remembered(self.memory, settings.horizon))
        self.counts: dict[Profile, float] = {}
        self.rounds = 0
        self.request = Request(settings.problem, "ftrl", self.solver, step=self._step())
        primals = [method.name for method in fitting_methods(self.request)]
        duals = list(DUAL_METHODS) if FTRL_DUAL.covers(self.request.features) else []
        if settings.method in DUAL_METHODS and not duals:
            raise refusal(f"the method {settings.method!r}", [FTRL_DUAL], self.request.features, primals)
        fitting = primals + duals if user_oracle(self.game) is None else duals + primals
        self.method = pick_method(settings.method, fitting, "ftrl on this game")
        self.closure = closure(self.game, self.solver, repeatable=True)
        self._build()
        self._capacity = self._most_profiles()
        self._size_checked = False
        formula = "n·d·|A|·(m/step + step·T)/2" if settings.step else "n·d·|A|·√(m·T)"
        self.guarantee = NO_BOUND if self.memory else formula if self.step else f"1.5·{formula}"

    def _build(self) -> None:
        program = build(self.request, "cuts" if self.method in DUAL_METHODS else self.method)
        assert isinstance(program, FtrlProgram)
        self.program = program
        self.live = LiveModel(self.program.model, self.solver)
        self.dual = LiveFtrlDual(self.request) if self.method in DUAL_METHODS else None
        self._held: set[Profile] = set()  # those that the programs have variables for

    def _most_profiles(self) -> int:
        """How many different reports the method's program has room for."""
        numbers, states = scaled(self.game), len(self.game.states)
        if self.dual is not None and self.method == "ellipsoid":
            each = int(np.count_nonzero(numbers.prior)) * (1 + sum(count - 1 for count in numbers.action_counts))
            shared = self.dual.model.nvariables() - len(self.dual.model.surplus)  # The ellipsoid's has no surpluses.
            return max(0, (MOST_DIMENSIONS - shared) // each)

        def too_many(profiles: int) -> bool:
            try:
                (self.dual or self.program.valuation).check_blocks(self.game, profiles * states)
            except LimitError:
                return True
            return False

        return bisect_left(range(1, 2**30), True, key=too_many)

    def _refusal(self, problem: str) -> LimitError:
        remedies = ["use --learner menu-gradient, which has no such limit"]
        if self.method == "ellipsoid":
            remedies.insert(0, "use --method separation")
        if self._capacity:
            remedies += [f"play at most {self._capacity:,} rounds", "list the `profiles` that occur"]
        return LimitError(
            f"ftrl's program grows with each new profile of reports, and by the method {self.method!r} it has room "
            f"for {self._capacity:,} in this game, but {problem}; {'; or '.join(remedies)}"
        )

    def make_room(self, profiles: int) -> None:
        most = profiles
        if self.memory is not None:
            # No count exceeds 1 + memory, so each is dropped this long after its last report.
            most = min(most, 1 + math.floor(min(most, self.memory * math.log((1 + self.memory) / FORGOTTEN))))
        if most > self._capacity:
            raise self._refusal(f"this run can bring {most:,}")
        self._size_checked = True

    def _warn_of_horizon(self) -> None:
        """Warn if the horizon could bring too many profiles. Real reports may repeat, so it is no reason to refuse."""
        try:
            self.make_room(min(self.horizon or 1, scaled(self.game).profile_count))
        except LimitError as error:
            warnings.warn(str(error), ModelWarning, stacklevel=4)
        self._size_checked = True

    def _step(self) -> float:
        return self.step or default_step(self.game, remembered(self.memory, self.rounds + 1))

    def _by_primal(self, step: float) -> Array:
        self.program.regularise(self.counts, step)
        self.live.sync()
        *_, last = self.program.iterates(self.live)
        return self.program.probabilities(Reading.of(self.live, last.optimum))

    def _by_ellipsoid(self, step: float) -> Array:
        reports = cast("dict[Profile, int]", self.counts)  # The program takes faded counts just as well.
        dual = FtrlDual(replace(self.request, reports=reports, step=step), "ellipsoid")
        live = LiveModel(dual.model, self.solver, duals=True)
        *_, _ = dual.iterates(live)
        # The ellipsoid stops at a small gap, and may have missed a row that the exact step needs.
        *_, last = cutting_planes(live, lambda live, optimum: dual.separate(Reading.of(live, optimum)))
        return dual.probabilities(Reading.of(live, last))

    def propose(self, generator: np.random.Generator) -> Menus:
        if not self._size_checked:
            self._warn_of_horizon()
        if len(self._held | self.counts.keys()) > min(2 * len(self.counts), self._capacity):
            self._build()  # without the profiles that are forgotten
        self._held |= self.counts.keys()
        if self.dual is None:
            probabilities = self._by_primal(self._step())
        elif not self.counts:  # Before the first report there is nothing to separate.
            probabilities = self.dual.last_menus = self._by_primal(self._step())
        elif self.method == "ellipsoid":
            probabilities = self._by_ellipsoid(self._step())
        else:
            probabilities = self.dual.menus_for(self.counts, self._step())
        return Menus(self.game, distributions(probabilities, SLACK), self.closure)

    def observe(self, feedback: Profile) -> None:
        self.observe_batch([feedback])

    def observe_batch(self, feedbacks: Sequence[Profile]) -> None:
        past, new = fading(self.memory, len(feedbacks))
        counts = {profile: past * count for profile, count in self.counts.items()}
        for profile, weight in zip(feedbacks, new.tolist()):
            counts[profile] = counts.get(profile, 0.0) + weight
        counts = {profile: count for profile, count in counts.items() if count >= FORGOTTEN}
        if len(counts) > max(self._capacity, len(self.counts)):
            raise self._refusal(f"these reports make {len(counts):,}")
        self.counts, self.rounds = counts, self.rounds + len(feedbacks)

    def bound(self, rounds: int) -> float | None:
        if self.memory is not None:
            return None
        size = len(self.game.states) * sum(scaled(self.game).action_counts)
        types = max(len(player.types) for player in self.game.receivers)
        if self.step is None:
            return size * (1.5 * math.sqrt(types * rounds))
        return size * (types / self.step + self.step * rounds) / 2

    def state(self) -> Json:
        """Store only the counts. They decide every later step, whose optimum is unique; cuts only save time."""
        counts = [count if self.memory else round(count) for count in self.counts.values()]
        return {"counts": write_by_profile(self.game, self.counts, counts)}

    def restore(self, state: Json, rounds: int) -> None:
        counts = read_by_profile(self.game, state["counts"], "its counts")
        if self.memory is None:
            total = sum(whole(count, "a count") for count in counts.values())
            if total != rounds:
                raise ValueError(f"it counts {total:,} reports in {rounds:,} rounds")
        else:
            weight = finite(list(counts.values()), (len(counts),), "its counts", 0).sum()
            most = remembered(self.memory, rounds)
            if weight > most * (1 + TOLERANCE) or (rounds and not weight):
                raise ValueError(f"its counts add up to {weight:.6g}, but {rounds:,} rounds leave about {most:.6g}")
        self.counts = {profile: float(count) for profile, count in counts.items() if count > 0}
        self.rounds, self._size_checked = rounds, True
