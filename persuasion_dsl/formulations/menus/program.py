"""The best menus against the prior.

    maximise    Σ_θ μ_θ Σ_k P(k | θ) V_kθ(φ)
    subject to  each receiver's menus φ are truthful and obedient (see `polytope`)

μ is the prior of the states, and P that of the type profiles k. V_kθ is the value of the best joint draw of actions
whose marginals the menus give, which one of the `valuations` states.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.expressions import linear
from persuasion_solvers.live import Matrices
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import SLACK

from ...language.arrays import padded
from ...language.game import scaled
from ...language.senders import AdditiveUtility
from ...language.senders.closures import Closure
from ...policies import Menus
from ...policies.json_form import Json
from ...policies.probabilities import distributions
from ...problems.features import CONSTRAINTS, PRIVATE_SIGNALS, REPORT_MARGIN, TYPE_REPORTING, USES
from ...problems.support import Support
from ..coupling.closures import closure
from ..families import Family
from ..method import Method
from ..program import Program
from ..reading import Reading
from ..request import Request
from ..sizes import check_exact_size
from ..terms import Terms, paired
from .misreports import Misreports, check_comparable, made_truthful, receivers_with_many_types
from .polytope import BEST_REPLY, OBEDIENCE, add_menu, add_obedient_menu, check_menu_size
from .valuations.base import Valuation

SENDER_UTILITY = Family(
    "sender_utility",
    (),
    "The sender's expected utility, where V is the value of the best joint draw for the reported types.",
    "Σ_k prior(k) · V_k(menu)",
    r"\sum_k \Pr(k) \, V_k(\varphi)",
)
# Up to this many action profiles the polytope of signals is quick, and is the easier program to read.
SMALL_JOINT = 64


class MenuPolytope(Program):
    """Every receiver's menus, and a valuation of them for the sender. Subclasses add the objective.

    The receivers in `lazy` get their misreport rows on demand.
    """

    def __init__(self, request: Request, valuation: type[Valuation], lazy: Sequence[int] = ()) -> None:
        receivers = range(len(request.game.receivers))
        check_menu_size(request.game, receivers, lazy)
        check_comparable(request.game, lazy)
        super().__init__(request, valuation.name)
        self.menu = []
        for receiver in receivers:
            request.solver.seconds_left()
            self.menu.append((add_obedient_menu if receiver in lazy else add_menu)(self, receiver))
        self._lazy, self._misreports = lazy, Misreports(self, self.menu, lazy)
        self.valuation = valuation(self, self.menu, request.solver)
        self.on_demand = self.valuation.on_demand or bool(lazy)
        self.iterates_are_feasible = not lazy
        if lazy:
            self.reductions.append(
                "Misreport rows start with those between neighbouring types, and the rest are generated on demand. "
                "The optimum tempts no type to any other report, so adding them changes nothing."
            )
        if self.valuation.reduction and len(receivers) > 1:
            self.reductions.append(self.valuation.reduction)
        self._columns: tuple[Matrices, Array] | None = None
        self._closure: tuple[Solver, Closure] | None = None

    def expected(self, utility: AdditiveUtility) -> Terms:
        terms: Terms = []
        for probabilities, share, menu in zip(self.numbers.type_probabilities, utility.shares, self.menu):
            terms += paired((probabilities * self.numbers.prior)[:, :, None] * share.transpose(0, 2, 1), menu)
        return terms

    def prepare_for_user(self) -> None:
        self.add_conveniences(lambda receiver, type_, state, action: [self.menu[receiver][type_, state, action]])

    def columns(self, matrices: Matrices) -> Array:
        """The menus' columns in the solver, as [agent, state, action], with -1 for padding."""
        if self._columns is None or self._columns[0] is not matrices:
            blocks = [matrices.columns(menu.flat).reshape(menu.shape) for menu in self.menu]
            self._columns = matrices, padded(blocks, -1)
        return self._columns[1]

    def probabilities(self, reading: Reading) -> Array:
        """The menus at an answer, as [agent, state, action]."""
        return np.append(reading.point, 0)[self.columns(reading.matrices)]

    def _by_receiver(self, probabilities: Array) -> list[Array]:
        """Split probabilities [agent, state, action] into views [receiver][type, state, action]."""
        starts = self.numbers.first_agent
        return [probabilities[start : start + len(menu), :, : menu.shape[2]] for start, menu in zip(starts, self.menu)]

    def _separate_misreports(self, reading: Reading) -> bool:
        return bool(self._lazy) and self._misreports.separate(self._by_receiver(self.probabilities(reading)))

    def separate(self, reading: Reading) -> None:
        self._separate_misreports(reading)
        self.valuation.separate(reading, distributions(self.probabilities(reading)))

    def read(self, reading: Reading) -> Menus:
        if self._closure is None or self._closure[0] is not reading.solver:
            self._closure = reading.solver, closure(self.game, reading.solver)
        probabilities = distributions(self.probabilities(reading), SLACK)
        # An unfinished answer may break rows that are still missing. With a report margin none is used.
        if self._lazy and not reading.exact and not self.problem.report_margin:
            menus = self._by_receiver(probabilities)
            for receiver in self._lazy:
                menus[receiver][:] = made_truthful(scaled(self.game).weighted_gains[receiver], menus[receiver])
        return Menus(self.game, probabilities, self._closure[1], self.valuation.draws(reading))


class MenuProgram(MenuPolytope):
    """The program above."""

    name, title = "menus", "the best menus"
    prices_from_totals = True

    def __init__(self, request: Request, valuation: type[Valuation], lazy: Sequence[int] = ()) -> None:
        if request.proving:
            entries = sum(len(player.types) * len(player.actions) for player in request.game.receivers)
            check_exact_size(len(request.game.states) * (entries + valuation.variables_per_state(request.game)))
        valuation.check_prior_size(request.game)
        super().__init__(request, valuation, lazy)
        self.valuation.proving = request.proving
        self.provable = request.proving or not self.valuation.on_demand
        self.set_aim(SENDER_UTILITY, linear(*self.valuation.against_prior()))

    def separate_exactly(self, reading: Reading) -> bool:
        tempted = self._separate_misreports(reading)
        overvalued = self.valuation.on_demand and self.valuation.separate_exactly(reading, self.probabilities(reading))
        return tempted or overvalued

    def _unbounded_prices(self, reading: Reading) -> Array | None:
        prices = super()._unbounded_prices(reading)
        return None if prices is None else prices + self.numbers.unit * self.valuation.constants(reading)

    def certificate(self, reading: Reading) -> Json:
        return {
            "obedience": self.weights(OBEDIENCE, reading),
            "misreports": self.weights(BEST_REPLY, reading),
            "prices": self.valuation.prices(reading),
            **self.bound_weights(reading),
        }


def menus_fit(request: Request) -> bool:
    """Whether menus solve the request. With one type each there is nothing to report, so private signals are menus."""
    return request.concept.has_menus or all(len(player.types) == 1 for player in request.game.receivers)


def menus_suit(request: Request) -> bool:
    return request.concept.has_menus or math.prod(scaled(request.game).action_counts) > SMALL_JOINT


def best_menus(valuation: type[Valuation]) -> Method:
    """The method that states the best menus with this valuation."""

    def fits(request: Request) -> bool:
        game = request.game
        return menus_fit(request) and valuation.fits(game) and (not request.proving or valuation.certifies(game))

    def suits(request: Request) -> bool:
        game = request.game
        return menus_suit(request) and valuation.suits(game) and (valuation.proves_by_default or not request.proving)

    def build(request: Request, name: str) -> MenuProgram:
        in_full = request.open_ended or request.complete or name == "enumerate"
        return MenuProgram(request, valuation, () if in_full else receivers_with_many_types(request.game))

    signals = {TYPE_REPORTING, PRIVATE_SIGNALS} if valuation.beats_signals else {TYPE_REPORTING}
    support = Support(signals | valuation.game_data | CONSTRAINTS | {REPORT_MARGIN} | USES)
    return Method(valuation.name, ("menus",), build, support, fits, suits)
