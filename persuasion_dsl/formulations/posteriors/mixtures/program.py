"""The method `posteriors`: the best mixture of generated posteriors that averages to the prior.

    maximise    Σ_s x_s Σ_θ μ_θ ℓ_s(θ) (v_θ(a_s) + f(q_s))
    subject to  Σ_s x_s ℓ_s(θ) = 1          in each state θ whose prior μ_θ is positive

A signal s has a posterior q_s, and a recommendation a_s that is obeyed there. Its chance in a state is x_s ℓ_s(θ),
where ℓ_s is q_s / μ scaled to a largest entry of 1, so that a rare state's row is like any other. v is the sender's
utility of the actions, and f the formula.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from persuasion_solvers.errors import InputError, LimitError, TimeLimitError
from persuasion_solvers.expressions import building, linear
from persuasion_solvers.live import LiveModel
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import COARSE, NEGLIGIBLE, SLACK, SUM_ROUNDING, TIGHT

from ....language.game import bounded_outcomes, posterior_payoff, scaled
from ....language.posteriors import PosteriorFormula, Posteriors
from ....language.posteriors.domain import described
from ....language.senders import SenderUtility
from ....policies import Scheme
from ....policies.scheme import scheme_from_marginals
from ....problems.features import ADDED_ROWS, CERTIFICATE, CONSTRAINTS, GAME_DATA, POSTERIOR_PAYOFF, SIGNALS
from ....problems.support import Support
from ...families import Family
from ...method import Method
from ...program import Iterate, Program
from ...reading import Reading
from ...request import Request
from ...terms import Terms
from .generation import PosteriorGeneration
from .merging import completed, merged
from .pool import SignalMix

MOST_STATES = 5_000
MOST_STATES_DISCLOSED = 1_000  # in a master that does not need them
SECONDS_BETWEEN_STATEMENTS = 1.0

SENT = Family(
    "sent",
    ("posterior",),
    "The chance of the signal that leads to a posterior, in the state that sends it most. Its name gives the "
    "posterior, and the actions that are best there.",
    "sent[q] ≥ 0",
    r"x_q \geq 0",
)
AVERAGE = Family(
    "total",
    ("state",),
    "In each state one signal is sent, so the posteriors average to the prior. A signal's likelihood is its posterior "
    "over the prior, scaled to a largest entry of 1.",
    "Σ_q likelihood(q, θ) · sent[q] = 1",
    r"\sum_q \ell_q(\theta) \, x_q = 1",
)
PAYOFF = Family(
    "sender_utility",
    (),
    "The sender's expected payoff: the formula at each posterior, and its utility of the actions taken there.",
    "Σ_q sent[q] Σ_θ prior(θ) · likelihood(q, θ) · (formula(q) + utility_θ(the actions at q))",
    r"\sum_q x_q \sum_\theta \mu_\theta \, \ell_q(\theta) \, (f(q) + v_\theta(a_q))",
)
NO_BOUND = "This is the best scheme that a {} search found. There is no upper bound, so a better scheme may exist."


class PosteriorMaster(Program):
    """The program above. Its `model` is built anew on the posteriors that are sent, and on those of the baselines."""

    title = "the best mixture of posteriors"
    provable = False
    generates_columns = True

    def __init__(self, request: Request, method: str) -> None:
        if len(request.game.states) > MOST_STATES:
            raise LimitError(
                f"a formula of the whole posterior, or of several means, may have up to {MOST_STATES:,} states, and "
                f"this model has {len(request.game.states):,}; use a coarser grid"
            )
        numbers = scaled(request.game)
        if len(doubted := np.flatnonzero((numbers.prior == 0) & (numbers.reference > 0))):
            raise InputError(
                f"a receiver believes in the state {request.game.states[doubted[0]]!r}, whose prior is 0, and the "
                "method 'posteriors' cannot choose its signals; give it a small prior, or a `belief` of 0"
            )
        self.name = "public" if request.concept.public else "persuasion"
        self._request, self._generation = request, PosteriorGeneration(request)
        self._columns = columns = self._generation.columns
        first = self._generation.plain
        if not len(first.advice):  # The margin rules out the baselines. This model is replaced before it is solved.
            first = SignalMix(columns.prior[None] > 0, np.zeros(1, int))
        self._state(first, method)

    @building()
    def _state(self, mixture: SignalMix, method: str) -> None:
        super().__init__(self._request, method)
        game, columns = self.game, self._columns
        chances = mixture.chances / mixture.chances.max(axis=1, keepdims=True)
        distinct = {(own, row.tobytes()): at for at, (row, own) in enumerate(zip(chances, mixture.advice))}
        self._stated = SignalMix(*(part[list(distinct.values())] for part in (chances, mixture.advice)))
        self._joint = self._stated.chances * columns.prior
        self._posteriors = Posteriors.of(self._joint)
        self._plays = np.array(columns.advice)[self._stated.advice]
        self.sent = self.variables(SENT, [(self._name(at),) for at in range(len(self._joint))])
        for state in columns.possible:
            if len(signals := np.flatnonzero(own := self._stated.chances[:, state])):
                self.rows(AVERAGE)[game.states[state]] = linear(zip(own[signals].tolist(), self.sent[signals])) == 1
        masses, unit = self._joint.sum(axis=1), float(self.numbers.unit)
        gains = masses * columns.amounts(self._posteriors, self._stated.advice)[:, 0] / unit
        self.set_aim(PAYOFF, linear(zip(gains.tolist(), self.sent), self._disclosed / unit))
        self.reductions.append(f"Posteriors are generated, and {len(masses):,} are in this pool.")
        if self._disclosed:
            self.remarks.append("The objective's constant holds what the formula would pay under full disclosure.")

    @property
    def _disclosed(self) -> float:
        formula = posterior_payoff(self.game)
        return 0.0 if formula is None else float(self._columns.prior @ formula.when_certain)

    def _name(self, signal: int) -> str:
        name = f"{signal + 1}: {described(self._posteriors, signal, self.game.states)}"
        agents = zip(self._columns.channel.agents, self._plays[signal])
        told = "/".join(self.game.receivers[receiver].actions[action] for (receiver, _), action in agents)
        return f"{name}: {told}" if self._columns.channel.sizes.max() > 1 else name

    def expected_outcome(self, utility: SenderUtility) -> Terms:
        by_state = self.numbers.averaged(utility, self._plays).astype(float)
        return list(zip((self._joint * by_state).sum(axis=1).tolist(), self.sent))

    def expected_at(self, formula: PosteriorFormula) -> Terms:
        return list(zip((self._joint.sum(axis=1) * formula.values(self._posteriors)).tolist(), self.sent))

    def _iterate(self, live: LiveModel) -> Iterate:
        """State the master on the best signals so far, and solve it, even after the deadline."""
        generation, given = self._generation, live.solver
        parts = [generation.best()]
        if len(self._columns.possible) <= MOST_STATES_DISCLOSED:
            parts.append(generation.plain)
        self._state(SignalMix(*map(np.concatenate, zip(*parts))), self.method)
        live.solver = replace(given, deadline=None)
        try:
            live.reload(self.model)
            optimum = live.solve()
        finally:
            live.solver = given
        return Iterate(optimum, generation.offset + generation.upper, optimum.objective)

    def iterates(self, live: LiveModel) -> Iterator[Iterate]:
        generation, has_scheme = self._generation, False
        due = time.monotonic() + SECONDS_BETWEEN_STATEMENTS
        try:
            for _ in generation.stages(live.solver):
                has_scheme = True
                if (started := time.monotonic()) > due:
                    yield self._iterate(live)
                    due = time.monotonic() + max(SECONDS_BETWEEN_STATEMENTS, 10 * (time.monotonic() - started))
        except TimeLimitError:
            self.notes = self._caveats()
            if has_scheme:
                yield self._iterate(live)
            raise
        self.notes = self._caveats()
        yield self._iterate(live)

    def _caveats(self) -> list[str]:
        generation, notes = self._generation, []
        if generation.upper == math.inf:
            notes.append(NO_BOUND.format("local" if generation.regions is None else "global"))
        if generation.stopped_after is not None:
            advice = "To go on, give `solve` a longer --time-limit (time_limit in Python), or inf for none"
            notes.append(f"Generating posteriors stopped after {generation.stopped_after:g} seconds. {advice}.")
        return notes

    def read(self, reading: Reading) -> Scheme:
        columns, span, weights = self._columns, self._generation.span, reading.values(self.sent)
        # An answer from inside the feasible set has a little of every signal, where a corner has exact zeros.
        sent = weights > (NEGLIGIBLE if weights.min() <= 0 else SLACK)
        mixture = SignalMix(self._stated.chances[sent] * weights[sent, None], self._stated.advice[sent])
        chances, advice = merged(columns, completed(columns, mixture, TIGHT * span), SUM_ROUNDING * span)
        order = np.argsort(chances @ np.arange(chances.shape[1]) / chances.sum(axis=1), kind="stable")
        chances, plays = chances[order], np.array(columns.advice)[advice[order]]
        chances[:, columns.prior == 0] = chances[:, [columns.prior.argmax()]]
        return scheme_from_marginals(self.game, columns.numbers.by_receiver(plays), [chances], self.concept.public)

    def state_prices(self, reading: Reading) -> Array | None:
        """The prices that prove the bound. The master's own duals know nothing of the posteriors outside it."""
        columns, proof = self._columns, self._generation.proof
        if proof is None or columns.prior[columns.possible].min() < COARSE**2:
            return None
        prices, place = columns.floors + proof.states, 1
        for outcome in bounded_outcomes(self.game).values():
            disclosed = outcome.utility.bounds()[0] if outcome.posterior is None else outcome.posterior.when_certain
            for side in (side for side in (outcome.at_least, outcome.at_most) if side is not None):
                dual = -proof.weights[place] * columns.quantities[place].weight
                prices, place = prices + dual * (float(side) - disclosed.astype(float)), place + 1
        return prices


def _fits(request: Request) -> bool:
    """Whether there is a formula, and one posterior."""
    return POSTERIOR_PAYOFF in request.features and len(request.concept.agents_by_channel(request.game)) == 1


POSTERIORS = Method(
    "posteriors",
    ("persuasion", "public"),
    PosteriorMaster,
    Support(
        SIGNALS | GAME_DATA | CONSTRAINTS | {POSTERIOR_PAYOFF},
        {ADDED_ROWS: "its pricing knows nothing of them", CERTIFICATE: "its bound is found in floating point"},
    ),
    fits=_fits,
)
