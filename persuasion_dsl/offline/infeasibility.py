"""Why a game has no scheme at all: its margin, or the bounds on its outcomes."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from persuasion_solvers.backends import Solver
from persuasion_solvers.errors import InfeasibleError

from ..formulations import margins
from ..language.arrays import map_shared
from ..language.game import Game, bounded_outcomes, interaction_of, with_aims, with_margin
from ..language.outcomes import Outcome
from ..language.senders.additive import Sum
from .guards import solve_guarded
from .job import Job


def _reach(game: Game, mode: str, utility: Sum, bounds: dict[str, Outcome]) -> tuple[float, float]:
    """The least and the most that an outcome can be, under some of the bounds; or limits on those, if time ran out."""

    def most(aim: Sum) -> float:
        best = solve_guarded(Job(with_aims(game, aim, bounds), mode, "auto", Solver()))
        return best.value if best.status == "optimal" or best.upper_bound is None else best.upper_bound

    return -most(utility.with_shares(map_shared(lambda share: -share, utility.exact))) + 0.0, most(utility)


def _unmet(game: Game, mode: str, name: str, others: dict[str, Outcome]) -> str | None:
    outcome = game.outcomes[name]
    least, most = _reach(game, mode, outcome.utility, others)
    if outcome.at_least is not None and float(outcome.at_least) > most:
        wanted = f"at least {float(outcome.at_least):.9g}"
    elif outcome.at_most is not None and float(outcome.at_most) < least:
        wanted = f"at most {float(outcome.at_most):.9g}"
    else:
        return None
    given = f"with {' and '.join(map(repr, others))} in bounds, " if others else ""
    return f"no scheme makes the outcome {name!r} {wanted}: {given}it can range from {least:.9g} to {most:.9g}"


def _cause(game: Game, mode: str) -> str | None:
    """The first bound that cannot be met alone, or else the first that cannot be met beside those before it."""
    bounded = bounded_outcomes(game)
    if mode == "public" and interaction_of(game) is not None:
        try:
            solve_guarded(Job(with_margin(with_aims(game, game.sender, {}), 0), mode, "auto", Solver()))
        except InfeasibleError:
            return "no public signals leave the receivers a pure equilibrium; private signals always have an answer"
    with margins.explained(game, mode):
        for name in bounded:
            if cause := _unmet(game, mode, name, {}):
                return cause
    names = list(bounded)
    for place, name in enumerate(names[1:], 1):
        if cause := _unmet(game, mode, name, {earlier: bounded[earlier] for earlier in names[:place]}):
            return cause
    return None


@contextmanager
def explained(game: Game, mode: str) -> Iterator[None]:
    """Inside this, a game that has no scheme is reported in its own terms."""
    try:
        with nullcontext() if bounded_outcomes(game) else margins.explained(game, mode):
            yield
    except InfeasibleError as error:
        if isinstance(error, margins.MarginError) or (cause := _cause(game, mode)) is None:
            raise
        raise InfeasibleError(cause) from None
