"""`frontier`: every pair of two quantities that some scheme brings about. Each direction is an ordinary solve."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import InputError, LimitError, TimeLimitError
from persuasion_solvers.tolerances import COARSE, GAP, NEGLIGIBLE, NOISE, TIGHT

from ..display.failures import cause_of
from ..language.arrays import Number
from ..language.conditioning import wide_range
from ..language.entries import Names
from ..language.exact_arrays import ExactArray
from ..language.game import Game, Margin, bounded_outcomes, scaled
from ..language.senders import SenderUtility
from ..language.senders.additive import ExactAdditive, Sum
from ..language.senders.combinations import combined
from ..policies import Policy, Scheme
from ..policies.expectations import expectation, value_of
from ..problems.features import ANY_SIGNALS, CONSTRAINTS, GAME_DATA, INTERACTION
from ..problems.problem import Problem
from ..problems.support import Support
from .baselines import find_baselines
from .infeasibility import explained
from .job import Job, Result
from .payoff_sets import Frontier, Pair
from .polygons import AXES, Outline, Point, SupportPoint, hull
from .solving import find_optimum, require_support

SIMPLE_DENOMINATOR = 100_000

FRONTIERS = Support(ANY_SIGNALS | GAME_DATA | CONSTRAINTS | {INTERACTION})


def frontier(
    game: Game,
    x: str,
    y: str,
    *,
    reporting: bool = False,
    public: bool = False,
    observed: bool = False,
    exact: bool = False,
    margin: Margin = 0,
    solver: str | None = None,
    options: Mapping[str, object] | None = None,
    max_corners: int = 200,
    time_limit: float | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Frontier:
    """Find the corners of the set of pairs (x, y) that some scheme reaches, within the bounds on outcomes.

    Args:
        game: The game, whose receivers do as they are told when indifferent.
        x: The name of an outcome, or "sender".
        y: Another.
        reporting: Receivers report their types first, and are offered menus.
        public: Everybody hears the same signal.
        observed: The sender sees the types. With private signals, this gives Bergemann and Morris's bounds.
        exact: Answer in fractions, and check a certificate for each direction.
        margin: By how much each recommendation must beat each other action, as in `solve`.
        solver: The back end.
        options: Passed to that back end.
        max_corners: Stop at this many points, and say how much of the set may be missing.
        time_limit: Stop likewise after this many seconds.
        progress: Called after each direction with the number solved, and the number known to be needed.

    Returns:
        A frontier, with `corners` in order round the set; see docs/payoffs.md.

    Example:
        >>> from persuasion_dsl import frontier, loads
        >>> game = loads('''
        ... states: {guilty: 0.3, innocent: 0.7}
        ... receivers: {judge: {actions: [acquit, convict], utility: {acquit: [0, 1], convict: [1, 0]}}}
        ... sender: {utility: {acquit: 0, convict: 1}}
        ... outcomes: {justice: {utility: receiver_utility}}
        ... ''')
        >>> frontier(game, "sender", "justice", exact=True).corners
        ((0.0, 0.7), (0.6, 0.7), (0.3, 1.0))
    """
    if not isinstance(game, Game):
        raise InputError(f"frontier takes a Game, not {type(game).__name__}; open a file with `load`")
    if not max_corners >= 4:
        raise InputError(f"the most corners must be at least 4, not {max_corners}")
    problem = Problem.stated(game, reporting=reporting, public=public, observed=observed, margin=margin)
    FRONTIERS.require("`frontier`", problem.features)
    require_support(problem, exact)
    game, job = problem.game, Job(problem, Solver.within(time_limit, solver, options), needs_digits=False)
    x, y = _axis(game, x), _axis(game, y)
    plane = _Plane(job, [_utility(game, x), _utility(game, y)], exact)
    with explained(job):
        best = find_optimum(job, exact)
    corners, gap, stop = _search(plane, best, max_corners, progress)
    baselines = find_baselines(problem, job.solver, exact=exact)
    silence, disclosure = (None if own.scheme is None else _in_floats(plane.point(own.scheme)) for own in baselines)
    notes = [*game.notes, *problem.concept.notes_on_frontier(game), *baselines.failures, *([stop] if stop else [])]
    if best.status == "time limit":
        notes.append("Time ran out on the sender's optimum, which stands here for the best scheme that was found.")
    if plane.approximate:
        notes.append("Some directions were solved only approximately, so the set may be larger.")
    if job.problem.constrained:
        notes.append("No information and full disclosure ignore the margin and the bounds, so they may lie outside.")
    return Frontier(
        game=game,
        mode=problem.concept.name,
        x=x,
        y=y,
        corners=tuple(map(_in_floats, corners)),
        exact_corners=tuple(corners) if exact else None,
        status="stopped" if stop else "approximate" if plane.approximate else "complete",
        gap=gap,
        no_information=silence,
        full_disclosure=disclosure,
        optimum=_in_floats(plane.point(plane.optimum(best).policy)),
        notes=tuple(notes),
    )


def _search(
    plane: _Plane, best: Result, max_corners: int, progress: Callable[[int, int], object] | None
) -> tuple[list[Point], float, str]:
    """The corners, how much may be missing, and why the search stopped early, if it did."""
    try:
        on_axes = plane.extremes()
    except TimeLimitError:
        reached = [plane.point(best.policy), *plane.reached]
        stop = "Time ran out before the set's extent was known. These points are in it; raise --time-limit for more."
        return hull(reached, plane.noise(reached)), math.sqrt(2), stop
    outline, points, solves = Outline(on_axes, plane.noise(on_axes)), len(set(on_axes)), len(AXES)
    with suppress(TimeLimitError):
        while outline.open_edges and points < max_corners:
            points += outline.refine(plane.furthest)
            solves += 1
            if progress is not None:
                progress(solves, solves + outline.open_edges)
    corners, gap = outline.polygon()
    limit = "--max-corners" if points >= max_corners else "--time-limit"
    stop = (
        f"Stopped at {len(corners)} points, all on the boundary. The set reaches outside them by at most {gap:.2g} "
        f"of its width and height; raise {limit} for more."
    )
    return corners, gap, stop if outline.open_edges else ""


def _in_floats(point: Point) -> Pair:
    return float(point[0]), float(point[1])


def _axis(game: Game, name: str) -> str:
    axes = Names(["sender", *game.outcomes], "outcome")
    if any(player.name == name for player in game.receivers) and axes.find(name) is None:
        raise InputError(f"{name!r} is a receiver; for an axis, declare outcomes: {{welfare: receiver_utility}}")
    return axes.match(name)


def _utility(game: Game, name: str) -> SenderUtility:
    if name != "sender":
        return game.outcomes[name].utility
    if len(game.receivers) > 1 or isinstance(game.sender, ExactAdditive):
        return game.sender
    actions = np.arange(len(game.receivers[0].actions))[:, None]  # With one receiver, every sender is a sum.
    return ExactAdditive([ExactArray.of(game.sender.values(actions)[None])])


def _simple(direction: Point) -> Point:
    """A direction rounded to short fractions.

    Rounding error in it would keep two utilities from cancelling, and pass for a wide range of sizes.
    """
    longer = max(map(abs, direction))

    def rounded(part: Fraction) -> Fraction:
        simple = part.limit_denominator(SIMPLE_DENOMINATOR)
        return simple if abs(simple - part) <= NOISE * abs(part) else Fraction(float(part))

    return rounded(direction[0] / longer), rounded(direction[1] / longer)


@dataclass
class _Plane:
    """Where schemes lie in the plane of two utilities."""

    job: Job
    utilities: Sequence[SenderUtility]
    exact: bool
    approximate: bool = False
    backends: list[str] = field(default_factory=list)  # of each solve
    reached: list[Point] = field(default_factory=list)

    def solved(self, problem: Problem) -> Result:
        self.job.solver.seconds_left()
        result = find_optimum(replace(self.job, problem=problem), self.exact)
        self.reached.append(self.point(result.policy))
        if result.status == "time limit" and self.job.solver.deadline is not None:
            raise TimeLimitError("the time limit was reached")
        self.approximate |= result.status != "optimal"
        self.backends.append(result.solver)
        return result

    def extremes(self) -> list[Point]:
        """The furthest points along the axes. A set that is tiny beside the utilities' spans needs more digits."""
        on_axes = [self.furthest(direction).point for direction in AXES]
        tiny = any(on_axes[axis][axis] - on_axes[axis + 2][axis] < COARSE * self._span(axis) for axis in (0, 1))
        if tiny and not (self.exact or self.job.needs_digits) and wide_range(self.job.game) is not None:
            self.job = replace(self.job, needs_digits=True)
            return self.extremes()
        return on_axes

    def optimum(self, best: Result) -> Result:
        """The sender's optimum, solved again if the set turned out to need more digits."""
        if self.job.needs_digits:
            with suppress(TimeLimitError):
                return self.solved(self.job.problem)
        return best

    def _span(self, axis: int) -> Fraction:
        low, high = self.utilities[axis].bounds()
        return np.dot(high - low, np.array(self.job.game.prior))

    def furthest(self, direction: Point) -> SupportPoint:
        game, direction = self.job.game, direction if self.exact else _simple(direction)
        aim = combined(list(zip(direction, self.utilities)), [len(player.actions) for player in game.receivers])
        try:
            self.solved(self.job.problem.with_aims(aim, bounded_outcomes(game)))
        except LimitError as error:
            if isinstance(aim, Sum):
                raise
            cause = cause_of(error)
            raise LimitError(
                f"a frontier of a sender who is no sum over receivers lists every action profile, and here {cause}; "
                "use fewer receivers or types, or put outcomes on both axes"
            ) from None
        return SupportPoint(direction, self.reached[-1])

    def point(self, policy: Policy) -> Point:
        x, y = (
            Fraction(self._to_sender(policy) if self._is_coupled_sender(utility) else expectation(policy, utility))
            for utility in self.utilities
        )
        return x, y

    def _is_coupled_sender(self, utility: SenderUtility) -> bool:
        return utility is self.job.game.sender and not isinstance(utility, Sum)

    def _to_sender(self, policy: Policy) -> Number:
        """What a policy that was made for another aim is worth to the real sender, with the draws that it has."""
        game = self.job.game
        if policy.game is game:
            return value_of(policy)
        if isinstance(policy, Scheme):
            return value_of(replace(policy, game=game))
        numbers, value = scaled(game, policy.numbers.dtype is object), 0
        for profile, probabilities in numbers.profiles_by_state.items():
            for state in np.flatnonzero(weights := probabilities * numbers.prior).tolist():
                draw = policy.joint(profile, state)
                value += weights[state] * (
                    draw.probabilities @ numbers.sender.given(profile).in_state(draw.choices, state)
                )
        return numbers.in_user_units(value)

    def noise(self, on_axes: Sequence[Point]) -> Point:
        """Just after the solves along the axes: how far each coordinate may be off."""

        def along(axis: int) -> Fraction:
            values = [point[axis] for point in on_axes]
            used = [name for name in self.backends[-len(AXES) :][axis::2] if "exact" not in name]
            of_span = max((NOISE if name == "highs" else GAP for name in used), default=0)  # Simplex is far sharper.
            extent, size = max(values) - min(values), max(map(abs, values))
            return Fraction(max(TIGHT * extent, NEGLIGIBLE * size, of_span * self._span(axis)))

        return (Fraction(0), Fraction(0)) if self.exact else (along(0), along(1))
