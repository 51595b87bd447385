"""The pricing problem of column generation: a mixed-integer program for the posterior with the largest reduced cost.

    maximise    Σ_θ ξ_θ (v_θ(z) − y_θ − Σ_j λ_j o_jθ(z))
    subject to  Σ_θ ξ_θ = 1
                Σ_a x_iθ(a) = ξ_θ,    Σ_θ x_iθ(a) = z_i(a)       for each agent i
                Σ_θ x_iθ(a) (u_i(a, θ) − u_i(b, θ)) ≥ 0          for each agent i and actions a ≠ b

ξ ≥ 0 is the posterior, and the binary z_i(a) says that the signal recommends a to i, so that x_i(a) ≥ 0 is ξ z_i(a). u
is an agent's utility, v the sender's value and o the bounded outcomes. y and λ are the restricted master's prices. A
sum over agents is linear in x, and `senders` linearises any other v.
"""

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

# The local search has usually found the best signal, so HiGHS's time is better spent on the bound.
HIGHS_OPTIONS = {
    "mip_heuristic_effort": 0.0,
    "mip_pscost_minreliable": 0,
    "mip_detect_symmetry": False,
}


class PricingResult(NamedTuple):
    """What a solve of the pricing problem found, on the scale where the sender's utility spans 1."""

    bound: float  # no posterior outside the pool has a larger reduced cost
    signal: Array | None  # the best that was found
    finished: bool
    reduced_cost: float = 0.0  # of that signal


class PricingProblem(Program):
    """The program above, for one channel. At a tie it may choose any tied action, as the restricted master may."""

    name = "separation"
    title = "the separation program"
    provable = False

    @building()
    def __init__(
        self, request: Request, payoffs: ChannelPayoffs, add_sender: Callable[[PricingProblem], Terms]
    ) -> None:
        """`add_sender` adds the rows that linearise the sender's value, and returns its terms."""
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
        """The objective's terms for these variables, given the sender's values [..., state] in every state."""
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
        """Cut off a signal that stays in the pool, and that only the solver's tolerance makes look improving."""
        self._excluded += 1
        same = total(chosen[action] for chosen, action in zip(self._chosen, signal))
        self.rows(KNOWN)[self._excluded] = linear(same) <= len(signal) - 1

    @building()
    def price(self, prices: Prices) -> None:
        """Set the objective to the reduced cost at these prices."""
        self._prices = prices
        shares = self.payoffs.priced_shares(prices)[self.payoffs.offered]
        terms = paired(shares, np.vstack(list(self.parts.values()))) + paired(-prices.states, self.posterior)
        self.set_objective(SURPLUS, linear(terms + self._value if prices.sender_weight else terms), rounds=0)

    def _reduced_cost(self, matrices: Matrices, minimum: float) -> float:
        return matrices.unit * minimum / float(self.numbers.unit)

    def relaxed(self, solver: Solver) -> float:
        """Bound the mean reduced cost of any scheme's posteriors by the LP relaxation, or return infinity.

        Without integers the best reduced cost is concave in the posterior. A scheme's posteriors average to the prior,
        so the value there is such a bound.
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
        """Solve at the last prices, warm started from `start`: a signal that is sent, and so is obeyed somewhere."""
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
        """Reject a negative bound, which is false: the posteriors that the master sends have a reduced cost of 0."""
        if self._prices.sender_weight and not self._excluded and not result.bound >= -10 * TOLERANCE:
            raise SolveError(f"{solver} gave a bound that the pool's own signals beat; try another solver")
        return result
