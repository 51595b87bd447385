"""The mixed-integer program that finds the most improving posterior, or proves that there is none."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from pyomo.core import Binary

from persuasion_solvers.backends import Solver
from persuasion_solvers.backends.diagnosis import require_optimum
from persuasion_solvers.backends.highs import Highs
from persuasion_solvers.errors import InfeasibleError, SolveError, TimeLimitError
from persuasion_solvers.expressions import building, linear
from persuasion_solvers.live import Matrices
from persuasion_solvers.problem import Array, MatrixForm, residuals
from persuasion_solvers.tolerances import TOLERANCE

from ..families import Family
from ..program import Program
from ..request import Request
from ..terms import Terms, paired, total
from .families import BELIEF, CHOSEN, KNOWN, PART, POSTERIOR, RESPONSE, SPLIT, SURPLUS, WHOLE
from .payoffs import ChannelPayoffs, Prices

# The quick search has usually found the best signal, so HiGHS's time is better spent on the bound.
HIGHS_OPTIONS = {
    "mip_heuristic_effort": 0.0,
    "mip_pscost_minreliable": 0,
    "mip_detect_symmetry": False,
}


class PricingResult(NamedTuple):
    bound: float  # no posterior outside the pool has a larger surplus, on the sender's scale
    signal: Array | None  # the best that was found
    finished: bool
    reduced_cost: float = 0.0  # of that signal


class PricingProblem(Program):
    """For one audience. Rows are closed, so at a tie every tied action may be chosen, as in the pool."""

    name = "separation"
    title = "the separation program"
    provable = False

    @building()
    def __init__(
        self, request: Request, payoffs: ChannelPayoffs, add_sender: Callable[[PricingProblem], Terms]
    ) -> None:
        super().__init__(replace(request, exact=False), "generate")
        self.payoffs = payoffs
        if not request.concept.public:
            first, more = self.game.receivers[payoffs.places[0]].name, len(payoffs.places) - 1
            self.title += f" for {first}" + (f" and {more:,} more like it" if more else "")
        self.states = [self.game.states[state] for state in payoffs.states]
        self.profile_label, self.action_label = self.labels("profile of types"), self.labels("profile of actions")
        self.posterior = self.variables(POSTERIOR, [(state,) for state in self.states])
        self.rows(BELIEF)["total"] = linear(total(self.posterior)) == 1
        self.parts: dict[tuple[int, int], Array] = {}  # [action, state]
        self._chosen: list[Array] = []
        self._excluded = 0
        for receiver, type_ in payoffs.agents:
            self._add_agent(receiver, type_)
        for facet in np.flatnonzero(payoffs.can_bind).tolist():
            (receiver, type_), told = payoffs.agents[payoffs.who[facet]], payoffs.told[facet]
            player = self.game.receivers[receiver]
            key = (player.name, player.types[type_], player.actions[told], player.actions[payoffs.rival[facet]])
            self.rows(RESPONSE)[key] = linear(paired(payoffs.leads[facet], self.parts[receiver, type_][told])) >= 0
        self._value = add_sender(self)

    def binaries(self, family: Family, keys: Iterable[tuple[str, ...]]) -> Array:
        variables = self.variables(family, keys)
        for variable in variables:
            variable.domain = Binary
        return variables

    def valued(self, values: Array, variables: Array) -> Terms:
        """For the sender's values [..., state] in all the game's states."""
        return paired(values[..., self.payoffs.states] * self.payoffs.tilt, variables)

    def _add_agent(self, receiver: int, type_: int) -> None:
        player = self.game.receivers[receiver]
        who = (player.name, player.types[type_])
        chosen = self.binaries(CHOSEN, [(*who, action) for action in player.actions])
        keys = [(*who, action, state) for action in player.actions for state in self.states]
        self.parts[receiver, type_] = parts = self.variables(PART, keys).reshape(len(chosen), -1)
        self._chosen.append(chosen)
        for state, column, posterior in zip(self.states, parts.T, self.posterior):
            self.rows(SPLIT)[(*who, state)] = linear([*total(column), (-1.0, posterior)]) == 0
        for action, part, flag in zip(player.actions, parts, chosen):
            self.rows(WHOLE)[(*who, action)] = linear([*total(part), (-1.0, flag)]) == 0

    def exclude(self, signal: Array) -> None:
        """For a signal that stays in the pool, and that only the solver's tolerance makes look improving."""
        self._excluded += 1
        same = total(chosen[action] for chosen, action in zip(self._chosen, signal))
        self.rows(KNOWN)[self._excluded] = linear(same) <= len(signal) - 1

    @building()
    def price(self, prices: Prices) -> None:
        self._prices = prices
        shares = self.payoffs.priced_shares(prices)[self.payoffs.offered]
        terms = paired(shares, np.vstack(list(self.parts.values()))) + paired(-prices.states, self.posterior)
        self.set_objective(SURPLUS, linear(terms + self._value if prices.sender_weight else terms), rounds=0)

    def _reduced_cost(self, matrices: Matrices, minimum: float) -> float:
        return matrices.unit * minimum / float(self.numbers.unit)

    def relaxed(self, solver: Solver) -> float:
        """A bound on the mean surplus of a scheme's posteriors, which average to the prior.

        Without integers the best surplus is concave in the posterior, so its value at the prior is such a bound.
        """
        if self._excluded:
            return math.inf
        matrices = Matrices(self.model, integers=True)
        problem, columns = matrices.problem, matrices.columns(self.posterior)
        problem.lower[columns] = problem.upper[columns] = self.payoffs.reference / self.payoffs.reference.sum()
        relaxation = MatrixForm(problem.cost, problem.curvature, problem.lower, problem.upper, problem.rows)
        try:
            answer, checked = solver.run(Highs(relaxation, {}))
        except SolveError:
            return math.inf
        return self._reduced_cost(matrices, problem.objective(answer.point) - (checked.gap or 0.0))

    def solve(self, solver: Solver, start: Array | None) -> PricingResult:
        """`start` is a signal of the pool that is sent, and so is known to be obeyed somewhere."""
        matrices, limited = Matrices(self.model, integers=True), bool(solver.options)
        if solver.name in (None, "highs"):
            solver = replace(solver, options={**HIGHS_OPTIONS, **solver.options})
        backend = solver.open(matrices.problem)
        columns = [matrices.columns(chosen) for chosen in self._chosen]
        if start is not None:
            flags = [np.arange(len(places)) == action for places, action in zip(columns, start)]
            backend.suggest(np.concatenate(columns), np.concatenate(flags))
        try:
            answer = backend.solve(solver.seconds_left())
        except TimeLimitError:
            return PricingResult(math.inf, None, finished=False)
        except SolveError:
            try:  # Back ends do not all say why they failed.
                require_optimum(matrices.problem, solver.seconds_left)
            except InfeasibleError:
                return self._checked(PricingResult(-math.inf, None, finished=True), backend.name)
            if limited:  # A limit on nodes, say, that the user set.
                return PricingResult(math.inf, None, finished=True)
            raise
        if not residuals(matrices.problem, replace(answer, duals=None)).primal <= 10 * TOLERANCE:
            raise SolveError(f"{backend.name}'s answer breaks a row of the separation program; try another solver")
        reached = matrices.problem.objective(answer.point) if answer.finished else -math.inf
        bound = reached if answer.bound is None else answer.bound
        signal = np.array([answer.point[places].argmax() for places in columns])
        found = self._reduced_cost(matrices, matrices.problem.objective(answer.point))
        result = PricingResult(self._reduced_cost(matrices, bound), signal, answer.finished, found)
        return self._checked(result, backend.name)

    def _checked(self, result: PricingResult, solver: str) -> PricingResult:
        """The posteriors that a scheme sends have a surplus of 0, so no true bound is below that."""
        if self._prices.sender_weight and not self._excluded and not result.bound >= -10 * TOLERANCE:
            raise SolveError(f"{solver} gave a bound that the pool's own signals beat; try another solver")
        return result
