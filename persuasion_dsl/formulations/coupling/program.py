"""The coupling LP: the sender's best joint draw of actions with given marginals.

    maximise    Σ_θ μ_θ Σ_a q_θ(a) f_θ(a)
    subject to  Σ_a q_θ(a) = 1
                Σ {q_θ(a) : a_r = b} = x_rθ(b)     for each receiver r, and each action b but its first

q_θ(a) ≥ 0 is the probability of the action profile a in the state θ, μ is the prior, f the sender's utility, and x the
given marginals. For an anonymous sender, q can instead be the distribution of the number N who act, subject to

    E min(i, N) ≥ the sum of the i largest probabilities of acting,    with equality when i is all the receivers
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from persuasion_solvers.couplings import Draw, comonotone, sets_with_sizes
from persuasion_solvers.expressions import coefficient, linear
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import SLACK

from ...language.arrays import Number, grid
from ...language.game import Game, scaled
from ...language.senders import AnonymousUtility
from ...policies.checks import check_marginals
from ...policies.json_form import draw_json
from ...policies.probabilities import distributions
from ...problems.features import ADDED_ROWS, GAME_DATA, MARGIN, OUTCOME_BOUNDS, TYPE_REPORTING, TYPED_SENDER
from ...problems.support import Support
from ..families import Family
from ..method import Method
from ..program import StepOutcome, StepProgram
from ..reading import Reading
from ..request import Request
from ..sizes import check_enumerable
from ..terms import Affine, Terms, paired
from .draws import BY_COUNTS, add_counts, add_joint, count_probabilities

LARGEST = Family(
    "largest",
    ("profile", "state", "cap"),
    "The i receivers likeliest to act fit into i places; at i = n this is an equality.",
    "capped[k, θ, i] ≥ the sum of the i largest x[r, θ]",
    r"C^k_\theta(i) \geq \max_{|S| = i} \sum_{r \in S} x^r_\theta",
)
SENDER_UTILITY = Family(
    "sender_utility",
    (),
    "The sender's expected utility from the joint draw.",
    "Σ_θ prior(θ) Σ_a joint[k, θ, a] · f_θ(a)",
    r"\sum_\theta \mu_\theta \sum_a \phi^k_\theta(a) \, f_\theta(a)",
)
# Up to this many receivers, listing the action profiles is quick and easier to read.
FEW_RECEIVERS = 10


def sums_of_largest(acting: Array) -> Array:
    return np.cumsum(np.sort(acting)[::-1])


class CouplingProgram(StepProgram):
    """The program above. `method` is enumerate, or counts for an anonymous sender."""

    name, title = "coupling", "the coupling LP"

    def __init__(self, request: Request, method: str, state: int | None = None) -> None:
        """With `state`, the program is that state's alone, as if it were certain."""
        super().__init__(request, method)
        assert request.marginals is not None
        self.marginals = request.marginals
        weights = dict(enumerate(self.numbers.prior.tolist())) if state is None else {state: 1}
        if method == "enumerate":
            advice = "use the program 'coupling-dual', which lists only the sets it needs"
            check_enumerable(self.game, len(weights), advice)
            self.actions = grid(self.numbers.action_counts)
        else:
            self.reductions.append(BY_COUNTS)
        self.chosen: dict[int, Array] = {}  # by state: the joint variables, or the capped counts
        terms: Terms = []
        constant: Number = 0
        for at, weight in weights.items():
            key = ("given", self.game.states[at])
            value = self._add_profiles(key, at) if method == "enumerate" else self._add_counts(key, at)
            terms += [(weight * amount, variable) for amount, variable in value.terms]
            constant += weight * value.constant
        self.set_objective(SENDER_UTILITY, linear(terms, constant))

    def _add_profiles(self, key: tuple[str, str], state: int) -> Affine:
        self.chosen[state] = joint = add_joint(self, key, self.actions, self.marginals[:, state].tolist())
        return Affine(paired(self.numbers.sender.in_state(self.actions, state), joint))

    def _add_counts(self, key: tuple[str, str], state: int) -> Affine:
        assert isinstance(self.numbers.sender, AnonymousUtility)
        by_count = self.numbers.sender.by_count[:, state]
        capped, terms = add_counts(self, key, by_count)
        for cap, least in enumerate(sums_of_largest(self.marginals[:, state, 1]).tolist(), 1):
            side, bound = linear([(1.0, capped[cap - 1])]), coefficient(least)
            self.rows(LARGEST)[(*key, cap)] = side >= bound if cap < len(capped) else side == bound
        self.chosen[state] = capped
        return Affine(terms, by_count.tolist()[0])

    def draw(self, reading: Reading, state: int, marginals: Array, noise: float = SLACK) -> Draw:
        """One state's joint draw. `marginals` is [receiver, action], as the rows held them when it was solved."""
        values = reading.values(self.chosen[state])
        if self.method == "counts":
            return sets_with_sizes(marginals[:, 1].astype(float), count_probabilities(values))
        return Draw(distributions(values[values > noise]), self.actions[values > noise])

    def outcome(self, reading: Reading) -> StepOutcome:
        draws = {state: self.draw(reading, state, self.marginals[:, state]) for state in self.chosen}
        return coupling_outcome(self.game, self.marginals, draws)


def coupling_outcome(game: Game, marginals: Array, draws: Mapping[int, Draw]) -> StepOutcome:
    """Check each state's joint draw against the marginals, and compute their value from the game."""
    numbers, value, joint = scaled(game), 0.0, {}
    for state, name in enumerate(game.states):
        promised = marginals[:, state].astype(float)
        # In a state that cannot occur, any draw will do.
        draw = draws.get(state) or comonotone([row[:size] for row, size in zip(promised, numbers.action_counts)])
        check_marginals(draw, promised)
        value += numbers.prior[state] * (draw.probabilities @ numbers.sender.in_state(draw.choices, state))
        joint[name] = draw_json(game, draw)
    return StepOutcome(float(numbers.in_user_units(value)), joint=joint)


COUPLING = Support(
    {TYPE_REPORTING, ADDED_ROWS} | (GAME_DATA - {TYPED_SENDER}),
    {
        MARGIN: "it has no obedience rows, so it takes no margin",
        OUTCOME_BOUNDS: "it has no scheme for all types, whose outcomes could be bounded",
    },
)

COUNTS = Method(
    "counts",
    ("coupling",),
    CouplingProgram,
    COUPLING,
    fits=lambda request: scaled(request.game).sender.anonymous,
    suits=lambda request: len(request.game.receivers) > FEW_RECEIVERS,
)
ENUMERATE = Method("enumerate", ("coupling",), CouplingProgram, COUPLING)
