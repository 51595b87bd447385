"""What `solve` returns."""

from __future__ import annotations

import copy
import math
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from types import MappingProxyType
from typing import Any, cast, overload

from persuasion_solvers.errors import (
    InputError,
)
from persuasion_solvers.problem import Array

from ..display.frames import free_heading
from ..display.tables import Part, TextTable, number
from ..language.arrays import Number
from ..language.game import Game, has_receivers
from ..language.observations import read_profile
from ..language.observed import origin_of
from ..policies import Menus, Policy, Scheme, Signal
from ..policies.expectations import outcome_values, receiver_utilities
from ..policies.json_form import RESULT_FORMAT, Json, expectations_json, policy_json, settings_json
from ..policies.menus import Reports
from ..policies.probabilities import Randomness
from ..policies.saving import Saveable, format_by_suffix
from ..policies.tables import outcome_table, policy_tables, utility_tables
from ..policies.tidy import tidy_columns
from ..problems.problem import Problem
from .baselines import Status
from .ordinary import Ordinary
from .ranges import Optima


def _baseline(value: float, status: Status) -> str:
    if math.isnan(value):
        return status if status == "not found" else "no pure equilibrium"
    return f"at least {number(value)}" if status == "lower bound" else number(value)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution(Saveable):
    """What `solve` returns: a scheme or menus that passed our checks against the game. Values are in your units.

    Attributes:
        value: The sender's expected utility. `exact_value` is the same as a fraction, after an exact solve.
        no_information: The sender's value from saying nothing, with ties broken for the sender.
        full_disclosure: The same from revealing the state. Where receivers affect each other, both are the values of
            the equilibrium that the sender likes best. Each is NaN if public signals leave them no pure one, or if it
            was not found in time, which a note then says.
        status: "optimal"; "approximate" or "time limit", when the optimum lies between `value` and `upper_bound`;
            "estimate", when `value` is a sample mean with the 95% `interval`; or "feasible", under an objective of
            your own, whose optimum is then `objective` and `exact_objective`. A formula of the posterior may also
            end "feasible" or at the "time limit" with no `upper_bound`: nothing then shows that no scheme is better.
        policy: The `scheme`, or with type reporting the `menus`.
        game: The game that was solved, and `mode` how: "private", "public" or "reporting". If the types were
            `observed`, its states are the pairs of a state and a type profile.
        method: The method used, `solver` the back end, and `seconds` the time taken.
        residual: How far the back end's answer was from the conditions of optimality.
        notes: What else you should know about this answer.

    Example:
        >>> from persuasion_dsl import load, solve
        >>> solution = solve(load("prosecutor"))
        >>> round(solution.value, 9), solution.status, solution.full_disclosure
        (0.6, 'optimal', 0.3)
        >>> dict(solution.draw("guilty")["judge"])
        {'default': 'convict'}
    """

    game: Game
    mode: str
    policy: Policy
    value: float
    upper_bound: float | None
    status: str
    method: str
    solver: str
    no_information: float
    full_disclosure: float
    residual: float
    seconds: float
    exact_value: Fraction | None = None
    objective: float | None = None
    exact_objective: Fraction | None = None
    interval: tuple[float, float] | None = None
    notes: tuple[str, ...] = ()
    _problem: Problem
    _state_prices: Mapping[str, Number] | None = None
    _optima: Optima | None = None
    _ordinary: Ordinary | None = None
    _certificate: Json | None = field(default=None)
    _baseline_statuses: tuple[Status, Status] = ("found", "found")

    @property
    def margin(self) -> Fraction:
        """By how much each recommendation was asked to beat each other action."""
        return self._problem.margin

    @property
    def report_margin(self) -> Fraction:
        """By how much each type was asked to prefer its own entry of the menu to each other."""
        return self._problem.report_margin

    @property
    def observed(self) -> bool:
        """Whether the sender sees the types."""
        return self._problem.observed

    @property
    def ordinary_value(self) -> float | None:
        """Under another assumption, the optimum without it. None otherwise, or if a note says that it was not found."""
        return None if self._ordinary is None else self._ordinary.value

    @property
    def prices(self) -> Mapping[str, Mapping[str, Number]] | None:
        """With `prices`: what each type pays for its entry, by receiver."""
        return cast("Mapping[str, Mapping[str, Number]] | None", self._findings.get("prices"))

    @property
    def worst_prior(self) -> Mapping[str, object] | None:
        """With `ambiguity`: the prior that gives `value`, by type. Each further receiver adds a level of types."""
        return cast("Mapping[str, object] | None", self._findings.get("worst_prior"))

    @property
    def messages(self) -> Mapping[str, Mapping[str, object]] | None:
        """With `credibility`: for each message, what is `announced`, the `fallback`, and the receivers' `response`."""
        return cast("Mapping[str, Mapping[str, object]] | None", self._findings.get("messages"))

    @property
    def regret(self) -> float | None:
        """With `regret`: the most that this answer falls short of the best one for a prior in the ball."""
        return float(cast(Number, self._findings["regret"])) if "regret" in self._findings else None

    @property
    def exact_regret(self) -> Fraction | None:
        """The same as a fraction, after an exact solve."""
        return None if self.exact_value is None else cast("Fraction | None", self._findings.get("regret"))

    @property
    def regret_prior(self) -> Mapping[str, object] | None:
        """With `regret`: the prior at which it falls that short, in the form of `worst_prior`."""
        return cast("Mapping[str, object] | None", self._findings.get("regret_prior"))

    @cached_property
    def _findings(self) -> dict[str, object]:
        return self._problem.assumption.findings(self.policy)

    @property
    def gap(self) -> float | None:
        """By how much `upper_bound` exceeds `value`, if there is a bound."""
        return None if self.upper_bound is None else max(0.0, self.upper_bound - self.value)

    @property
    def certificate(self) -> dict[str, Any] | None:
        """After an exact solve, the weights that prove it optimal; see docs/results.md."""
        return copy.deepcopy(self._certificate)

    @property
    def scheme(self) -> Scheme:
        """The signals, without type reporting."""
        if not isinstance(self.policy, Scheme):
            raise AttributeError("with type reporting a solution has `menus`, not a `scheme`")
        return self.policy

    @property
    def menus(self) -> Menus:
        """The menus, with type reporting."""
        if not isinstance(self.policy, Menus):
            raise AttributeError("without type reporting a solution has a `scheme`, not `menus`")
        return self.policy

    @cached_property
    def utilities(self) -> Mapping[str, Mapping[str, Number]]:
        """Each type's expected utility, by receiver."""
        by_receiver = {
            player.name: MappingProxyType(dict(zip(player.types, values)))
            for player, values in zip(self.game.receivers, receiver_utilities(self.policy))
        }
        return MappingProxyType(by_receiver)

    @cached_property
    def outcomes(self) -> Mapping[str, Number]:
        """The expectation of each outcome that the model declares."""
        return MappingProxyType(outcome_values(self.policy))

    @cached_property
    def state_prices(self) -> Mapping[str, float] | None:
        """The worth of a unit more of each state's prior, if that is not 0. None if the method cannot give them."""
        if self._state_prices is None:
            return None
        return MappingProxyType({state: float(price) for state, price in self._state_prices.items()})

    @cached_property
    def exact_state_prices(self) -> Mapping[str, Fraction] | None:
        """The same as fractions, after an exact solve."""
        if self._state_prices is None or self.exact_value is None:
            return None
        return MappingProxyType({state: Fraction(price) for state, price in self._state_prices.items()})

    @property
    def unique(self) -> bool | None:
        """With `all_optima`: whether every optimum gives each type the same chance of each action in each state."""
        return optima_of(self).unique

    @property
    def outcome_ranges(self) -> dict[str, list[Number]] | None:
        """With `all_optima`: each outcome's least and most over the optima, as fractions after an exact solve."""
        return optima_of(self).outcomes_as(lambda end: end)

    @property
    def utility_ranges(self) -> dict[str, dict[str, list[Number]]] | None:
        """The same for each type's expected utility, by receiver."""
        return optima_of(self).utilities_as(lambda end: end)

    @overload
    def draw(self, state: str, reports: None = None, *, rng: Randomness = None) -> Mapping[str, Signal]: ...
    @overload
    def draw(self, state: str, reports: Reports, *, rng: Randomness = None) -> Mapping[str, str]: ...
    def draw(
        self, state: str, reports: Reports | None = None, *, rng: Randomness = None
    ) -> Mapping[str, Signal] | Mapping[str, str]:
        """Each receiver's signal in a state; or with type reporting, given the `reports`, its recommended action.

        With observed types, pass the model's state and each receiver's type, likewise, for the recommended actions;
        or one of `game.states` alone, for the signals. `rng` is a NumPy generator or a seed.
        """
        if reports is not None and (origin := origin_of(self.game)):
            profile = read_profile(self.game, reports)
            signals = self.scheme.draw(self.game.states[origin.place(state, profile)], rng)
            return {own.name: signals[own.name][own.types[type_]] for own, type_ in zip(self.game.receivers, profile)}
        if isinstance(self.policy, Scheme):
            return self.policy.draw(state, rng)
        if reports is None:
            raise InputError("with type reporting, `reports` must give each receiver's type")
        return self.policy.draw(state, reports, rng)

    def as_dict(self) -> dict[str, Any]:
        """What `persuade solve --json` prints."""
        exact = self.exact_value is not None
        found: dict[str, Any] = {
            "format": RESULT_FORMAT,
            "title": self.game.title,
            "mode": self.mode,
            "value": self.value,
        }
        found |= {"exact_value": str(self.exact_value)} if exact else {}
        keys = ("status", "upper_bound", "gap", "no_information", "full_disclosure", "method", "solver", "residual")
        found |= {key: getattr(self, key) for key in keys}
        found |= {key: None for key in ("no_information", "full_disclosure") if math.isnan(found[key])}
        found |= {} if self.objective is None else {"objective": self.objective}
        found |= {} if self.exact_objective is None else {"exact_objective": str(self.exact_objective)}
        found |= {"interval": list(self.interval)} if self.interval else {}
        found |= settings_json(self.game)
        found |= self._problem.assumption.as_json(self.policy, exact)
        found |= {} if self._ordinary is None else self._ordinary.as_json()
        found["notes"] = list(self.notes)
        found |= expectations_json(self.policy, exact)
        found["state_prices"] = None if self.state_prices is None else dict(self.state_prices)
        if self.exact_state_prices is not None:
            found["exact_state_prices"] = {state: str(price) for state, price in self.exact_state_prices.items()}
        found |= {} if self._optima is None else self._optima.as_json(exact)
        found |= policy_json(self.policy, exact)
        return found | ({"certificate": self.certificate} if self._certificate is not None else {})

    def _caveats(self) -> dict[str, str | float]:
        """The columns by which the tidy table says that an answer is not known to be optimal, and by how much."""
        found: dict[str, str | float] = {"status": self.status}
        if self.status != "optimal":
            found["value"] = self.value
            found |= {} if self.upper_bound is None else {"upper_bound": self.upper_bound}
            found |= dict(zip(("interval_low", "interval_high"), self.interval or ()))
        return found

    def _document(self) -> Mapping[str, object]:
        return self.as_dict()

    def _columns(self) -> dict[str, Array]:
        columns = tidy_columns(self.policy, self._caveats())
        more = self._problem.assumption.more_columns(self.policy, columns)
        return columns | {free_heading(name, "solution", list(columns)): column for name, column in more.items()}

    def save(self, path: str | os.PathLike[str], *, format: str | None = None, everything: bool = False) -> None:
        """Write the solution to a file.

        Args:
            path: The file.
            format: "json", the default under any name, is `as_dict`, which `verify` can check. "csv" is the table of
                `to_frame`, and "latex" the printed tables, for `\\input`.
            everything: Leave no row or receiver out of the LaTeX. JSON and CSV never do.
        """
        if format is None and (suggested := format_by_suffix(path)) != "json":
            warnings.warn(f"{path} will hold JSON; for a table, pass format={suggested!r}", stacklevel=2)
        super().save(path, format=format or "json", everything=everything)

    def headline(self) -> str:
        if self.exact_value is not None:
            return f"{self.exact_value}" + (f" = {number(self.value)}" if self.exact_value.denominator > 1 else "")
        if self.interval is not None:
            return f"{number(self.value)}, estimated; 95% interval {' to '.join(map(number, self.interval))}"
        if self.status == "optimal" or self.objective is not None or not self._problem.assumption.shows_its_aim:
            return number(self.value)
        if self.upper_bound is None:
            return (
                f"{number(self.value)} ({'time limit; ' * (self.status == 'time limit')}the best found, with no bound)"
            )
        bound = f"the optimum is at most {number(self.upper_bound)}, gap {self.gap:.2g}"
        return f"{number(self.value)} ({self.status}; {bound})"

    def parts(self, *, everything: bool = False) -> list[Part]:
        values = [
            ["this scheme" if isinstance(self.policy, Scheme) else "these menus", self.headline()],
            *([] if self._ordinary is None else [["ordinary optimum", str(self._ordinary)]]),
            ["no information", _baseline(self.no_information, self._baseline_statuses[0])],
            ["full disclosure", _baseline(self.full_disclosure, self._baseline_statuses[1])],
        ]
        summary, *details = policy_tables(self.policy, everything=everything)
        prices = self.exact_state_prices or self.state_prices
        assumption = self._problem.assumption
        setting = " and ".join(
            filter(None, [self._problem.concept.words, "observed types" * self.observed, assumption.words])
        )
        return [
            self.game.title,
            summary,
            TextTable("Sender's value" + f" with {setting}" * has_receivers(self.game), [], values),
            *assumption.parts(self.policy, everything),
            outcome_table(self.game, self.outcomes),
            *details,
            *utility_tables(self.policy, everything=everything),
            *optima_of(self).parts(everything),
            *([TextTable("State prices", [], list(prices.items()), None)] if everything and prices else []),
            "\n".join([f"Method {self.method}, solver {self.solver}; checked against the game.", *self.notes]),
        ]


def optima_of(solution: Solution) -> Optima:
    """What differs among the optima. It is empty unless `all_optima` was asked for."""
    return solution._optima or Optima()


def figures_of(solution: Solution) -> dict[str, float | None]:
    """Under another assumption, the ordinary value and the findings that are single numbers."""
    if solution._ordinary is None:
        return {}
    own = {name: float(cast(Number, solution._findings[name])) for name in solution._problem.assumption.figures}
    return own | {"ordinary_value": solution.ordinary_value}
