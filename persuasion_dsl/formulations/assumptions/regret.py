"""The least regret, over the priors on type profiles within a total variation of the model's.

    minimise    z
    subject to  the scheme or the menus are obeyed      as in the ordinary program
                y_k ≤ V_k                               earned, for every type profile k
                B_c − Σ_k Q_c(k) y_k ≤ z                shortfall, for every corner c of the ball

V_k is the sender's expected utility against k, Q_c the prior at a corner, and B_c the ordinary optimum there. The duals
of the rows `shortfall` mix the corners, and the other duals are an ordinary certificate under that mixture.
"""

from __future__ import annotations

from persuasion_solvers.expressions import coefficient, linear

from ...policies.json_form import Json
from ...problems.assumptions.regret import Regret
from ...problems.features import REGRET
from ..families import Family
from ..reading import Reading
from .ambiguity import ProfileAim, methods_for

MOST_REGRET = Family("regret", ("over",), "The most regret over the ball of priors.", "regret[ball]", "z", "sender")
SHORTFALL = Family(
    "shortfall",
    ("corner",),
    "At each corner c of the ball, the sender comes within the regret of the best that it could do under that prior.",
    "Σ_k prior_c(k) · counted[k] + regret[ball] ≥ best_c − least utility",
    r"\sum_k Q_c(k) \, y_k + z \geq B_c - f_{\min}",
    "sender",
)
LESS_REGRET = Family("less_regret", (), "The regret, negated.", "− regret[ball]", "-z")


class LeastRegret(ProfileAim):
    """The objective above, as the most of −z."""

    feature, words = REGRET, "for the least regret"

    def state(self) -> None:
        program, assumption = self.program, self.program.problem.assumption
        assert isinstance(assumption, Regret) and assumption.corners
        (regret,) = program.variables(MOST_REGRET, [("ball",)], free=True)
        counted = dict(zip(self.profiles, self.counted))
        for place, corner in enumerate(assumption.corners):
            mean = [(mass, counted[profile]) for profile, mass in corner.prior.items()]
            program.rows(SHORTFALL)[place] = linear([*mean, (1, regret)]) >= coefficient(corner.best)
        program.set_objective(LESS_REGRET, linear([(-1, regret)]), rounds=0)  # The least utility cancels.

    def certificate(self, reading: Reading) -> Json:
        weights = enumerate(self.weights(SHORTFALL, reading))
        return {"corners": [{"corner": place, "weight": str(weight)} for place, weight in weights if weight]}


METHODS = methods_for(LeastRegret)
