"""Choosing a back end, and solving through it with every answer checked."""

from __future__ import annotations

import difflib
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import islice
from typing import TypeVar

import numpy as np

from ..errors import InfeasibleError, InputError, SolveError, TimeLimitError, UnboundedError
from ..problem import Answer, MatrixForm, Residuals, residuals
from ..tolerances import TOLERANCE as TOLERANCE
from .base import Abilities, Backend
from .cbc import Cbc
from .diagnosis import require_feasible, require_optimum
from .forcing import Forcing
from .highs import Highs
from .interior import Clarabel, Piqp
from .named import INSTALL, known_to_pyomo, pyomo_backend

__all__ = ["Abilities", "Backend", "Solver", "backends", "register_backend"]

# Solvers are not told of a longer limit: some count milliseconds in 32 bits.
LONGEST_SECONDS = 2e6
# A remedy can stall where the first try failed at once, so it has a limit even if the job has none.
REMEDY_SECONDS = 60.0

BackendClass = TypeVar("BackendClass", bound=type[Backend])

_registered: dict[str, type[Backend]] = {backend.name: backend for backend in (Highs, Piqp, Clarabel, Cbc)}


def register_backend(backend: BackendClass) -> BackendClass:
    """Make a back end available wherever a `solver` is named. Usable as a class decorator.

    Args:
        backend: A subclass of Backend. It replaces any back end that has the same `name`.

    Example:
        >>> from persuasion_solvers.backends import backends, register_backend
        >>> from persuasion_solvers.backends.highs import Highs
        >>> @register_backend
        ... class Talkative(Highs):
        ...     name = "talkative"  # as in solve(game, solver="talkative")
        ...     def solve(self, seconds):
        ...         print(f"{self.problem.width} variables")
        ...         return super().solve(seconds)
        >>> Talkative in backends()
        True
    """
    _registered[backend.name] = backend
    return backend


def backends() -> list[type[Backend]]:
    """The registered back ends and the common Pyomo ones, installed or not."""
    return [*_registered.values(), *(pyomo_backend(name) for name in INSTALL if name not in _registered)]


@cache
def _available(backend: type[Backend]) -> bool:
    return backend.available()


def _find(name: str) -> type[Backend]:
    backend = _registered.get(name)
    if backend is None:
        known = known_to_pyomo()
        if name not in known:
            close = difflib.get_close_matches(name.lower(), [*_registered, *known], 1)
            hint = f"did you mean {close[0]!r}? " if close else ""
            raise InputError(f"there is no solver {name!r}; {hint}`persuade solvers` lists the choices")
        backend = pyomo_backend(name)
    if not _available(backend):
        raise InputError(f"the solver {name!r} is not installed: {backend.install}")
    return backend


def _lack(backend: type[Backend], problem: MatrixForm, duals: bool) -> str | None:
    """Why the back end cannot be given the problem, if it cannot."""
    abilities = backend.abilities
    if len(problem.integers) and not abilities.integers:
        return "takes no integer variables, which this program has"
    if not (abilities.qp if problem.quadratic else abilities.lp):
        return f"cannot solve {'a QP' if problem.quadratic else 'an LP'}, which this job needs"
    return "gives no duals, which this job needs" if duals and not abilities.duals else None


def _advice(verb: str, instead_of: str, problem: MatrixForm) -> str:
    """The end of an error message, naming up to two other installed solvers that can take the problem."""
    # HiGHS's QP solver is fragile, so it comes last.
    choices = sorted(backends(), key=lambda backend: problem.quadratic and backend.name == "highs")
    others = (
        backend
        for backend in choices
        # The same solver behind another interface would fail in the same way.
        if backend.name != instead_of and not ("highs" in backend.name and "highs" in instead_of)
        if not _lack(backend, problem, duals=not len(problem.integers)) and _available(backend)
    )
    names = [repr(backend.name) for backend in islice(others, 2)]
    return f"; {verb} {' or '.join(names)}" if names else ""


def _without_forcing_rows(backend: Backend, forcing: Forcing, seconds: float) -> Answer:
    return forcing.extended(type(backend)(forcing.rest, backend.options).solve(seconds))


def _with_options(backend: Backend, options: Mapping[str, object], seconds: float) -> Answer:
    return type(backend)(backend.problem, {**options, **backend.options}).solve(seconds)


def _remedies(backend: Backend) -> Iterator[Callable[[float], Answer]]:
    """Other ways to solve the problem after the back end's first try has failed.

    Each takes a time limit in seconds, and uses a copy of the back end that keeps the user's options.
    """
    forcing = Forcing(backend.problem)
    if forcing.chain and forcing.free.any():
        yield partial(_without_forcing_rows, backend, forcing)
    given = {option.lower() for option in backend.options}
    for options in backend.fallback_options():
        if given.isdisjoint(map(str.lower, options)):
            yield partial(_with_options, backend, options)


@dataclass(frozen=True)
class Solver:
    """The user's choice of back end. Without a name, LPs go to HiGHS and QPs to PIQP."""

    name: str | None = None
    options: Mapping[str, object] = field(default_factory=dict)
    deadline: float | None = None  # on the clock of time.monotonic

    @classmethod
    def within(cls, seconds: float | None, name: str | None, options: Mapping[str, object] | None) -> Solver:
        """A Solver whose deadline is `seconds` from now. An unknown or absent back end is refused at once."""
        if seconds is not None and not seconds > 0:
            raise InputError(f"the time limit must be a positive number of seconds, not {seconds}")
        if name is not None:
            _find(name)
        return cls(name, dict(options or {}), None if seconds is None else time.monotonic() + seconds)

    def seconds_left(self) -> float | None:
        """The seconds to the deadline, or None if it is absent or far off. Raises TimeLimitError once it is past."""
        if self.deadline is None:
            return None
        left = self.deadline - time.monotonic()
        if left <= 0:
            raise TimeLimitError("the time limit was reached")
        return left if left < LONGEST_SECONDS else None

    @property
    def takes_integers(self) -> bool:
        return _find(self.name or "highs").abilities.integers

    def open(self, problem: MatrixForm, *, duals: bool = False) -> Backend:
        """Give the problem to the chosen back end, unless that lacks an ability that the problem needs."""
        if len(problem.integers) and (problem.quadratic or duals):
            need = "has a quadratic objective" if problem.quadratic else "is read from its duals"
            raise InputError(f"this program {need}, so it cannot have integer variables")
        backend = _find(self.name or ("piqp" if problem.quadratic else "highs"))
        if lack := _lack(backend, problem, duals):
            raise InputError(f"{backend.name} {lack}{_advice('choose', backend.name, problem)}")
        return backend(problem, self.options)

    def run(self, backend: Backend) -> tuple[Answer, Residuals]:
        """Solve, and refuse an answer that breaks the optimality conditions, whatever the solver called it."""
        try:
            return self._remedied(backend)
        except (InfeasibleError, UnboundedError, TimeLimitError):
            raise
        except SolveError as error:
            given = f" (with the options {dict(backend.options)})" if backend.options else ""
            error.args = (f"{error}{given}{_advice('try the solver', backend.name, backend.problem)}",)
            raise

    def _remedied(self, backend: Backend) -> tuple[Answer, Residuals]:
        try:
            return self._checked(backend, backend.solve(self.seconds_left()))
        except TimeLimitError:
            raise
        except SolveError as error:
            failure = error
        require_optimum(backend.problem, self.seconds_left)
        for remedy in _remedies(backend):
            try:
                return self._checked(backend, remedy(self.seconds_left() or REMEDY_SECONDS))
            except (SolveError, InputError):  # Some versions of a solver lack an option.
                self.seconds_left()
        require_feasible(backend.problem, self.seconds_left)
        if isinstance(failure, InfeasibleError | UnboundedError):
            raise SolveError(f"{failure}, but a second look did not confirm that")
        raise failure

    def _checked(self, backend: Backend, answer: Answer) -> tuple[Answer, Residuals]:
        problem = backend.problem
        if len(problem.integers):
            return self._made_whole(backend, answer)
        found = residuals(problem, answer)
        if found.worst <= TOLERANCE:
            return answer, found
        if not (found.primal <= TOLERANCE and found.worst <= TOLERANCE * abs(problem.objective(answer.point))):
            raise SolveError(f"{backend.name} returned a point that is not optimal (off by {found.worst:.1e})")
        # A point far along an unbounded direction has an objective large enough to excuse any residual.
        require_optimum(problem, self.seconds_left)
        return answer, found

    def _made_whole(self, backend: Backend, claim: Answer) -> tuple[Answer, Residuals]:
        """Round the integers and solve for the rest again: beside a large coefficient, nearly 0 is not 0."""
        problem, columns = backend.problem, backend.problem.integers
        lower, upper, whole = problem.lower.copy(), problem.upper.copy(), np.round(claim.point[columns])
        off = np.max([residuals(problem, Answer(claim.point, None)).primal, *np.abs(whole - claim.point[columns])])
        if not off <= 10 * TOLERANCE:
            raise SolveError(f"{backend.name} returned a point that breaks a row or is not whole (off by {off:.1e})")
        lower[columns] = upper[columns] = whole
        rest = MatrixForm(problem.cost, problem.curvature, lower, upper, problem.rows)
        try:
            answer, found = replace(self, deadline=None)._remedied(self.open(rest))
        except InfeasibleError:
            raise SolveError(
                f"{backend.name}'s answer meets the rows only while its integers are not quite whole; "
                "use smaller coefficients on them"
            ) from None
        bound = claim.bound
        if bound is None:
            bound = problem.objective(claim.point) if claim.finished else -np.inf
        if not bound <= (reached := problem.objective(answer.point)) + TOLERANCE * max(1.0, abs(reached)):
            raise SolveError(f"{backend.name} gave a bound that its own answer beats")
        return Answer(answer.point, None, min(bound, reached), claim.finished), found
