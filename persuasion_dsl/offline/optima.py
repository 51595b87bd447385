"""What differs among the optima: whether there is only one, and the range of each outcome and utility.

The optima are a face of a program that holds every policy. In fractions, a row that keeps the sender's value at the
optimum cuts it out. In floats that row would let in near-optima, so complementary slackness does: each variable and row
with a price is held at its bound. The face has one set of action probabilities just when a random weighting of them has
its least and its most at the same ones, which takes two LPs.
"""

from __future__ import annotations

import random
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np
from pyomo.core import Constraint, Var

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import InputError, LimitError, PersuasionError, SolveError, TimeLimitError
from persuasion_solvers.expressions import coefficient, fraction, linear
from persuasion_solvers.live import LiveModel
from persuasion_solvers.problem import Array
from persuasion_solvers.reading import QuadraticForm, read_terms
from persuasion_solvers.tolerances import COARSE, GAP, NOISE, SCALING_ROUNDING, SLACK, SUM_ROUNDING, TOLERANCE

from ..display.failures import cause_of
from ..formulations.choice import build, supporting_methods
from ..formulations.program import Program
from ..formulations.reading import Reading
from ..formulations.request import Request
from ..formulations.sizes import check_exact_size
from ..language.arrays import Number
from ..language.conditioning import wide_range
from ..language.game import interaction_of, scaled
from ..language.senders import AdditiveUtility
from ..policies.expectations import outcome_values, receiver_utilities
from ..problems.features import ANY_SIGNALS, CONSTRAINTS, GAME_DATA, INTERACTION, POSTERIORS, REPORT_MARGIN
from ..problems.problem import Problem
from ..problems.support import Support
from .exact import compact_method, prove
from .job import RESCUE_SECONDS, Job, Result
from .ranges import Optima, Range
from .search import run_to_end

WEIGHTS = 2**50  # Two different optima get the same total with a chance below one in this many.
RANGES = Support(
    ANY_SIGNALS | GAME_DATA | CONSTRAINTS | {INTERACTION, REPORT_MARGIN},
    dict.fromkeys(POSTERIORS, "it is not linear in the scheme"),
    instead="leave out --all-optima",
)
Form = QuadraticForm[float] | QuadraticForm[Fraction]


def every_policy(job: Job, exact: bool) -> Program:
    """A program that neither drops nor merges optima, as one for a user's own rows may not."""
    solver = Solver(deadline=job.solver.deadline)
    request = Request(job.problem, solver=solver, exact=exact, proving=exact, open_ended=True)
    try:
        try:
            program = build(request)
            check_exact_size(program.model.nvariables() if exact else 0)
            return program
        except LimitError:
            if not exact or (method := compact_method(request)) is None:
                raise
        return build(request, method)
    except LimitError as error:
        cause = cause_of(error)
        raise LimitError(f"--all-optima needs a program that holds every policy, and {cause}; leave it out") from None


def require_ranges(problem: Problem, exact: bool, samples: int | None) -> None:
    """Refuse a problem whose optima cannot be compared."""
    RANGES.require("--all-optima", problem.features)
    if samples is not None:
        raise InputError("an estimate from samples has no optima to compare; leave out --samples or --all-optima")
    for name, outcome in problem.game.outcomes.items():
        if interaction_of(problem.game) is None and not isinstance(outcome.utility, AdditiveUtility):
            raise InputError(f"--all-optima cannot range the `joint` outcome {name!r} in this game; leave one out")
    supporting_methods(Request(problem, proving=exact, open_ended=True))


def find_optima(job: Job, result: Result, program: Program | None) -> Optima:
    """The ranges around an answer. A failure leaves them empty, with a note, and raises no error."""
    exact = result.exact_value is not None
    try:
        if result.status != "optimal":
            raise SolveError("the answer is not known to be optimal")
        job.solver.seconds_left()
        face = _Face(program or every_policy(job, exact), job, result, exact)
        if face.doubtful and job.game.rational:
            with suppress(PersuasionError):
                brief = replace(job, solver=_sooner(job.solver))
                return _Face(every_policy(brief, True), brief, result, True).ranges()
        return face.ranges()
    except TimeLimitError:
        cause = "time ran out"
    except (PersuasionError, MemoryError) as error:
        cause = cause_of(error)
    return Optima(notes=(f"The ranges over all optima were not found: {cause}.",))


def _sooner(solver: Solver) -> Solver:
    """A solver with time for a rescue, which leaves half of what remains for floating point."""
    return Solver.within(min(RESCUE_SECONDS, (solver.seconds_left() or np.inf) / 2), None, None)


class _Face:
    """A program whose feasible set has been cut down to its optima."""

    def __init__(self, program: Program, job: Job, result: Result, exact: bool) -> None:
        self.program, self.game, self.result, self.exact = program, job.game, result, exact
        self.solver = Solver(deadline=job.solver.deadline)  # Prices must be those of a vertex, as HiGHS's are.
        self.doubtful = False  # whether floating point may have taken a near tie for a tie
        self.sender = self._form(program.stated_objective)
        if exact:
            reading, optimum = prove(program, self.solver)
            program.model.optimal = Constraint(expr=program.stated_objective >= coefficient(optimum))
        else:
            reading = self._hold_priced()
            self.live = LiveModel(program.model, self.solver)
        self._check(reading)
        self.solver.seconds_left()
        program.prepare_for_user()

    def _hold_priced(self) -> Reading:
        """Solve in floats, and hold each variable and row that has a price at its bound."""
        live = LiveModel(self.program.model, self.solver, duals=True)
        optimum, problem = run_to_end(self.program, live).optimum, live.problem
        duals = optimum.prices(np.arange(len(problem.rows))) * live.row_scale / live.unit
        reduced = problem.cost - problem.rows.transposed_times(duals, problem.width)
        duals[problem.rows.lower == problem.rows.upper] = 0
        sizes = np.abs(np.append(duals, reduced))
        self.doubtful = wide_range(self.game) is not None or bool(((sizes > NOISE) & (sizes < GAP)).any())
        for column in np.flatnonzero(np.abs(reduced) > SLACK):
            bound = (problem.lower if reduced[column] > 0 else problem.upper)[column]
            if np.isfinite(bound):
                live.variables[column].bounds = (float(bound), float(bound))
        for place in np.flatnonzero(np.abs(duals) > SLACK):
            lower, body, upper = live.constraints[place].to_bounded_expression()
            if (side := lower if duals[place] > 0 else upper) is not None:
                live.constraints[place].set_value((side, body, side))
        return Reading.of(live, optimum)

    def _form(self, expression: object) -> Form:
        return read_terms(expression, fraction) if self.exact else read_terms(expression, float)

    def _values(self, forms: list[Form], reading: Reading) -> Array:
        point = dict(zip(map(id, reading.matrices.variables), reading.point.tolist()))
        totals = [own.constant + sum(weight * point[key] for key, weight in own.linear.items()) for own in forms]
        return np.array(totals, reading.point.dtype)

    def _check(self, reading: Reading) -> None:
        """Raise SolveError unless a point is worth as much as the answer."""
        value, stated = self._values([self.sender], reading)[0], self.result.exact_value
        slack = TOLERANCE * float(scaled(self.game).unit) + SCALING_ROUNDING * abs(self.result.value)
        if abs(value - self.result.value) > slack if stated is None else value != stated:
            raise SolveError(f"their program gave the value {float(value):.9g}")

    def _ends(self, weights: Mapping[int, Number]) -> list[Reading]:
        """The optima with the least and the most of a weighted sum of variables."""
        model, found = self.program.model, []
        variables = {id(own): own for own in model.component_data_objects(Var)}
        for sign in (-1, 1):
            self.solver.seconds_left()
            aim = linear((sign * weight, variables[key]) for key, weight in weights.items())
            model.component(self.program.goal.name).expr = aim
            if self.exact:
                found.append(prove(self.program, self.solver).reading)
            else:
                self.live.sync()
                found.append(Reading.of(self.live, run_to_end(self.program, self.live).optimum))
            self._check(found[-1])
        return found

    def _is_unique(self) -> tuple[bool, Reading]:
        """Whether all optima agree on each type's actions in each state where it occurs, and one of them."""
        numbers, model, plays = scaled(self.game, True), self.program.model, []
        for receiver, player in enumerate(self.game.receivers):
            self.solver.seconds_left()
            for type_, state in np.argwhere(numbers.type_probabilities[receiver] * numbers.prior > 0).tolist():
                key = (player.name, player.types[type_], self.game.states[state])
                plays += [self._form(model.plays[(*key, action)].expr) for action in player.actions]
        rng, weights = random.Random(0), dict[int, Number]()
        for form in plays:
            drawn = Fraction(rng.randint(-WEIGHTS, WEIGHTS), WEIGHTS)
            for key_, weight in form.linear.items():
                weights[key_] = weights.get(key_, 0) + weight * (drawn if self.exact else float(drawn))
        least, most = self._ends(weights)
        apart = np.abs(self._values(plays, most) - self._values(plays, least)).max()
        return bool(apart <= (0 if self.exact else TOLERANCE)), most

    def ranges(self) -> Optima:
        """Whether the optimum is unique, and the range of each outcome and of each type's utility."""
        game, model, numbers = self.game, self.program.model, scaled(self.game, True)
        unique, one = self._is_unique()
        # Unless receivers affect each other, their action probabilities settle everything.
        settled, strays = unique and interaction_of(game) is None, []

        def span(expression: object, own: Number, size: float, occurs: bool = True) -> Range:
            form = self._form(expression)
            ends = [one, one] if (settled and occurs) or not form.linear else self._ends(form.linear)
            least, most = (self._values([form], end)[0] for end in ends)
            if self.result.exact_value is None:  # An end that is the answer's but for rounding is given as that.
                own, noise = float(own), SLACK * size + SUM_ROUNDING * abs(float(own))
                least, most = (
                    own if abs(end - own) <= noise else 0.0 if abs(end) <= NOISE * size else float(end)
                    for end in (least, most)
                )
            if occurs and max(least - own, own - most) > COARSE * size:
                strays.append(own)
            return min(least, own), max(most, own)

        outcomes = {}
        for name, mean in outcome_values(self.result.policy).items():
            low, high = game.outcomes[name].utility.bounds()
            outcomes[name] = span(model.outcome[name].expr, mean, float(np.dot(numbers.prior, high - low)))
        utilities: dict[str, dict[str, Range]] = {player.name: {} for player in game.receivers}
        for receiver, (player, means) in enumerate(zip(game.receivers, receiver_utilities(self.result.policy))):
            for place, (type_, mean) in enumerate(zip(player.types, means)):
                occurs = bool((numbers.type_probabilities[receiver][place] * numbers.prior).any())
                spread = np.ptp(np.moveaxis(player.table.floats[place], 1, 0).reshape(len(game.states), -1), axis=1)
                size = float(spread @ numbers.states_given_type(receiver)[place].astype(float))
                utilities[player.name][type_] = span(
                    model.receiver_utility[player.name, type_].expr, mean, size, occurs
                )
        notes = []
        if self.doubtful:
            notes.append("Some schemes are within rounding error of optimal, and the ranges may include them.")
        if strays:
            notes.append("This answer is optimal only within the tolerance, so the ranges were widened to hold it.")
        return Optima(unique, outcomes, utilities, tuple(notes))
