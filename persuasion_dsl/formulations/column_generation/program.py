"""The restricted master of column generation: the persuasive polytope on a pool S of signals, which pricing grows.

    maximise    Σ_θ μ_θ Σ_{s in S} φ_θ(s) v_θ(s)
    subject to  Σ_{s in S} φ_θ(s) = 1                                 in each state θ
                Σ_θ μ_θ φ_θ(s) (u_i(s_i, θ) − u_i(a, θ)) ≥ 0          for each s in S, agent i and action a

φ_θ(s) ≥ 0 is the probability of the signal s, which recommends s_i to the agent i. μ is the prior, u an agent's utility
and v the sender's value. In private each receiver has a pool and rows of its own, and their values add up.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from persuasion_solvers.errors import TimeLimitError
from persuasion_solvers.expressions import building
from persuasion_solvers.live import LiveModel
from persuasion_solvers.problem import Array

from ...language.arrays import count_text
from ...language.game import bounded_outcomes, scaled
from ...language.senders import AdditiveUtility
from ...problems.features import ADDED_ROWS, CERTIFICATE, CONSTRAINTS, GAME_DATA, SIGNALS
from ...problems.support import Support
from ..method import Method
from ..program import Iterate, Program
from ..reading import Reading
from ..request import Request
from ..signals.channels import Channel, signal_count
from ..signals.program import PersuasionProgram
from ..sizes import MOST_COEFFICIENTS, MOST_VARIABLES
from .payoffs import ChannelPayoffs
from .rounds import ColumnGeneration
from .senders import smallest_linearisation

DEFAULT_SECONDS = 60
# Listing is slower than column generation once this many random posteriors lead to this many different signals.
SAMPLES, MANY_SIGNALS = 2_000, 150


class RestrictedMaster(PersuasionProgram):
    """The program above. Its `model` is built anew as the pool changes, on the signals sent and the baselines'."""

    provable = False
    iterates_are_feasible = True
    generates_columns = True
    prices_from_totals = False  # Its own duals know nothing of the signals outside the pool.

    def __init__(self, request: Request, method: str) -> None:
        # A pool is small, so it has all its rows, and it is stated and solved even after the deadline.
        self._request = replace(request, complete=True, solver=replace(request.solver, deadline=None))
        self._generation = ColumnGeneration(request)
        self._restate(method)

    @building()
    def _restate(self, method: str) -> None:
        super().__init__(self._request, method)

    def _list_signals(self, request: Request) -> list[Channel]:
        generation = self._generation
        pools = [generation.signals(at) for at in range(len(generation.channels))]
        by_place = {place: pool for channel, pool in zip(generation.channels, pools) for place in channel.places}
        return [
            Channel(agents, by_place[place], signal_count(self.game, agents), None)
            for place, agents in enumerate(self.concept.agents_by_channel(self.game))
        ]

    def _explain(self) -> None:
        super()._explain()
        kept = sum(len(channel.signals) for channel in self.channels)
        possible = sum(channel.possible for channel in self.channels)
        self.reductions.append(
            f"Signals are generated: {kept:,} of {count_text(possible)} are in this pool. The separation program "
            "bounds what the others could add."
        )

    def pricing_problems(self) -> list[Program]:
        """The pricing problem of each distinct channel, at the last prices."""
        return [self._generation.pricing_problem(place) for place in range(len(self._generation.channels))]

    def _unbounded_prices(self, reading: Reading) -> Array | None:
        return None if bounded_outcomes(self.game) else float(self.numbers.unit) * self._generation.state_prices

    def iterates(self, live: LiveModel) -> Iterator[Iterate]:
        generation, given = self._generation, live.solver
        solver = replace(given, deadline=time.monotonic() + DEFAULT_SECONDS) if given.deadline is None else given
        self.notes = notes = list[str]()
        if not solver.takes_integers:
            notes.append(f"{solver.name} takes no integer variables, so the separation is left to highs.")
        stated = None
        try:
            for _ in generation.stages(solver):
                if stated is not generation.solution:
                    stated = generation.solution
                    self._restate(self.method)
                    live.reload(self.model)
                    live.solver = self._request.solver
                    optimum = live.solve()
                    live.solver = given
                upper = float(scaled(self.game).in_user_units(generation.upper))
                yield Iterate(optimum, upper, optimum.objective)
        except TimeLimitError:
            if given.deadline is None:
                advice = "To go on, give `solve` a longer --time-limit (time_limit in Python), or inf for none"
                notes.append(f"Generating signals stopped after {DEFAULT_SECONDS:g} seconds. {advice}.")
            raise


def _fits(request: Request) -> bool:
    """Whether the channels can be priced one by one, by a pricing problem within the size limits."""
    numbers = scaled(request.game)
    if not request.concept.public and not isinstance(numbers.sender, AdditiveUtility):
        return False
    states, counts = len(request.game.states), numbers.action_counts
    pairs = len(numbers.agents) * max(counts) ** 2
    if pairs * states > MOST_COEFFICIENTS or (linearisation := smallest_linearisation(numbers)) is None:
        return False
    return (linearisation.size + sum(counts[receiver] for receiver, _ in numbers.agents)) * states <= MOST_VARIABLES


def _suits(request: Request) -> bool:
    """Whether random posteriors lead to so many different signals that listing them would be slow."""
    game = request.game
    if np.count_nonzero(scaled(game).reference) <= 3:  # Cells are then polygons, and listing them takes no LP.
        return False
    for agents in request.concept.agents_by_channel(game):
        if len(agents) > 1 and signal_count(game, agents) > MANY_SIGNALS:
            payoffs, generator, seen = ChannelPayoffs(game, agents, []), np.random.default_rng(0), set[bytes]()
            for _ in range(10):
                signals = payoffs.responses(payoffs.random_posteriors(SAMPLES // 10, generator))
                seen.update(signal.tobytes() for signal in signals)
                if len(seen) > MANY_SIGNALS:
                    return True
    return False


GENERATE = Method(
    "generate",
    ("persuasion", "public"),
    RestrictedMaster,
    Support(
        SIGNALS | GAME_DATA | CONSTRAINTS,
        {ADDED_ROWS: "its pricing knows nothing of them", CERTIFICATE: "a solver's bound is no certificate"},
    ),
    fits=_fits,
    suits=_suits,
    last_resort=True,
)
