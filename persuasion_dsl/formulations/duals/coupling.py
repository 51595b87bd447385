"""The dual of the coupling LP.

    minimise    Σ_θ μ_θ (y_θ + Σ_r Σ_a x_rθ(a) p_θ(r, a))
    subject to  y_θ + Σ_r p_θ(r, a_r) ≥ f_θ(a)     cover, for each action profile a

μ is the prior, f the sender's utility and x the given marginals. The base y and the prices p are free, except that each
receiver's first action has the price 0.
"""

from __future__ import annotations

import numpy as np

from persuasion_solvers.couplings import Draw, comonotone
from persuasion_solvers.expressions import linear
from persuasion_solvers.tolerances import GAP, SINGULAR

from ...policies.probabilities import distributions
from ..coupling.program import COUPLING, coupling_outcome
from ..families import Family
from ..method import Method
from ..program import StepOutcome, StepProgram
from ..reading import Reading
from ..request import Request
from ..terms import Terms, paired
from .program import DualProgram, PricedDraw

COUPLING_BOUND = Family(
    "upper_bound",
    (),
    "A bound on the value of every joint draw with the marginals x, plus the sender's lowest utility.",
    "Σ_θ prior(θ) · (base[k, θ] + Σ_r Σ_a x[r, θ, a] · price[k, θ, r, a])",
    r"\sum_\theta \mu_\theta \left( y^k_\theta + \sum_{r, a} x^r_\theta(a) \, p^k_\theta(r, a) \right)",
)


class CouplingDual(DualProgram, StepProgram):
    """The program above. The multipliers of its cover rows give the joint draw."""

    name, title = "coupling-dual", "the dual of the coupling LP"
    ellipsoid_gap = GAP

    def __init__(self, request: Request, method: str) -> None:
        super().__init__(request, method, len(request.game.states))
        assert request.marginals is not None
        self.marginals = request.marginals
        terms: Terms = []
        for state, prior in enumerate(self.numbers.prior.tolist()):
            if prior:
                marginals = self.marginals[:, state]
                unpadded = [row[:size].astype(float) for row, size in zip(marginals, self.numbers.action_counts)]
                draw = self.add_draw("given", state, prior, comonotone(unpadded).choices)
                terms.append((prior, draw.base))
                terms += paired(prior * marginals[draw.priced], draw.prices[draw.priced])
        self.set_objective(COUPLING_BOUND, linear(terms))

    def _joint(self, draw: PricedDraw, reading: Reading) -> Draw:
        probabilities = self.multipliers(draw.covered.values(), reading) / float(draw.weight)
        used = probabilities > SINGULAR
        return Draw(distributions(probabilities[used]), np.array(list(draw.covered))[used])

    def outcome(self, reading: Reading) -> StepOutcome:
        draws = {draw.state: self._joint(draw, reading) for draw in self.draws}
        return coupling_outcome(self.game, self.marginals, draws)


METHODS = [
    Method(name, ("coupling-dual",), CouplingDual, COUPLING) for name in ("separation", "ellipsoid", "enumerate")
]
