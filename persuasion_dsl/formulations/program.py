"""The base class of programs: a Pyomo model, the meaning of its parts, and how to read a policy from its answer."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import Any as AnyIndex
from pyomo.core import (
    ConcreteModel,
    Constraint,
    Expression,
    NonNegativeReals,
    Objective,
    Reals,
    Set,
    Var,
    maximize,
)

from persuasion_solvers.cutting_planes import cutting_planes
from persuasion_solvers.expressions import coefficient, fraction, linear, rescaled
from persuasion_solvers.live import LiveModel, Matrices, Optimum
from persuasion_solvers.loading import check_rows, load_answer
from persuasion_solvers.problem import Array

from ..language.arrays import Number
from ..language.game import bounded_outcomes, scaled
from ..language.posteriors import PosteriorFormula
from ..language.senders import AdditiveUtility, SenderUtility
from ..policies import Menus, Policy
from ..policies.json_form import Json
from .families import Family, Labels
from .reading import Reading
from .request import Request
from .terms import Terms

BOUND = Family(
    "outcome_bound",
    ("outcome", "side"),
    "An outcome's expectation stays within its bound. Its lowest value in each state is taken off both sides.",
    "E[outcome] ≥ at_least,  E[outcome] ≤ at_most",
    r"\mathrm{E}[o] \geq o_{\min}, \quad \mathrm{E}[o] \leq o_{\max}",
)


class Iterate(NamedTuple):
    """An intermediate optimum, with the bounds on the final one that are known by then, in the user's units."""

    optimum: Optimum
    upper: float
    lower: float | None = None


def _right_hand_side(row: Any, exact: bool) -> Number:
    """The constant of a row with one bound, which is written as `linear` writes it."""
    lower, body, upper = row.to_bounded_expression()
    number = fraction if exact else float
    constants = (number(term) for term in getattr(body, "args", ())[:1] if isinstance(term, int | float))
    return number(upper if lower is None else lower) - sum(constants)


class Program:
    """A game compiled to an ordinary Pyomo model. Get one from `formulate`, add rows, and pass it to `solve`.

    Attributes:
        model: The Pyomo ConcreteModel. After `solve`, its variables and its suffix `dual` hold the answer.
        game: The game that it states.
        name: Which program it is, such as "persuasion" or "menus".
        method: How it is stated, such as "prune".
        on_demand: Whether rows are generated while solving, so that a fresh model is only a relaxation.

    Example:
        >>> from pyomo.environ import Constraint
        >>> from persuasion_dsl import formulate, load, solve
        >>> program = formulate(load("prosecutor"))
        >>> wrongful = program.model.plays["judge", "default", "innocent", "convict"]
        >>> program.model.cap = Constraint(expr=wrongful <= 0.1)
        >>> solve(program, exact=True).exact_value
        Fraction(37, 100)
    """

    name: str
    title: str
    sense = maximize
    needs_duals = False
    provable = True  # whether the exact simplex can solve it
    generates_columns = False  # if so, `pricing_problems` bound what the missing ones could add
    prices_from_totals = False  # whether every row with a constant belongs to one state, so that the duals price it
    notes: Sequence[str] = ()  # about its last solve
    iterates_are_feasible = True  # whether every iterate meets the incentive rows, finished or not

    def __init__(self, request: Request, method: str) -> None:
        self.game = game = request.game
        self.method, self.problem, self.concept = method, request.problem, request.concept
        self.mode = self.concept.name
        self.numbers = scaled(game, request.exact)
        self.families: dict[str, Family] = {}
        self.reductions: list[str] = []
        self.legends: list[Labels] = []
        self.remarks: list[str] = []
        if margin := request.problem.margin:
            self.remarks.append(f"Each obedience row asks for a lead of {margin}, the margin, in the receiver's units.")
        if margin := request.problem.report_margin:
            self.remarks.append(
                f"Each truthfulness row asks for a lead of {margin}, the report margin, in the type's units."
            )
        self.on_demand = False  # whether `separate` may still add rows
        self.model = model = ConcreteModel(name="persuasion")
        model.states = Set(initialize=game.states)
        model.receivers = Set(initialize=[player.name for player in game.receivers])
        model.types = Set(initialize=[(p.name, type_) for p in game.receivers for type_ in p.types], dimen=2)
        model.actions = Set(initialize=[(p.name, action) for p in game.receivers for action in p.actions], dimen=2)

    def __repr__(self) -> str:
        size = f"{self.model.nvariables():,} variables, {self.model.nconstraints():,} rows"
        return f"<Program {self.name!r} by {self.method!r}: {size}>"

    # For subclasses to override

    def separate(self, reading: Reading) -> None:
        """Add some of the missing rows that the answer violates."""

    def separate_exactly(self, reading: Reading) -> bool:
        """Add missing rows that an answer in fractions violates. Returns whether any was added."""
        return False

    def choose_exactly(self, optimum: Callable[[], Fraction]) -> None:
        """If it is the best of several LPs, state that one. `optimum` solves the model as it stands, in fractions."""

    def iterates(self, live: LiveModel) -> Iterator[Iterate]:
        """Solve by cutting planes, yielding each round's optimum. The last is the program's."""

        def separate(live: LiveModel, optimum: Optimum) -> None:
            self.separate(Reading.of(live, optimum))

        upper = math.inf
        for optimum in cutting_planes(live, separate if self.on_demand else None):
            upper = min(upper, optimum.objective + optimum.error)
            yield Iterate(optimum, upper)

    def pricing_problems(self) -> list[Program]:
        """The pricing problems of column generation, at the last prices. Empty unless `partial`."""
        return []

    def read(self, reading: Reading) -> Policy:
        """The scheme or menus that an answer stands for."""
        raise NotImplementedError

    def certificate(self, reading: Reading) -> Json | None:
        """The exact duals in the game's own terms, as docs/results.md defines them, or None if they are no proof."""
        raise NotImplementedError

    def state_prices(self, reading: Reading) -> Array | None:
        """By state, the worth of a unit more of its prior in the user's units, or None if the duals do not tell.

        States of prior 0 get any number. The caller checks the expectation.
        """
        if (prices := self._unbounded_prices(reading)) is None:
            return None
        prices = prices + self.numbers.floors
        if BOUND.name in self.families:
            rows = self.rows(BOUND)
            for (name, side), dual in zip(rows.keys(), reading.prices(rows.values())):
                outcome = self.game.outcomes[name]
                room = getattr(outcome, side) - outcome.utility.bounds()[0]
                prices = prices + dual * (room - self._left_out(self.numbers.shifted(outcome.utility).above))
        return prices

    def _unbounded_prices(self, reading: Reading) -> Array | None:
        """The prices, but for the sender's floors and the bounds on outcomes: each state's duals over its prior."""
        if not self.prices_from_totals:
            return None
        places = {state: place for place, state in enumerate(self.game.states)}
        worth: Array = np.zeros(len(places), self.numbers.dtype)
        for name, family in self.families.items():
            if "state" in family.axes and isinstance(rows := self.model.component(name), Constraint) and len(rows):
                axis = family.axes.index("state")
                for (key, row), dual in zip(rows.items(), reading.prices(rows.values()).tolist()):
                    if dual:
                        state = key[axis] if isinstance(key, tuple) else key
                        worth[places[state]] += dual * _right_hand_side(row, reading.exact)
        return self._per_unit_of_prior(worth)

    def _per_unit_of_prior(self, worth: Array) -> Array:
        return worth / np.where(self.numbers.prior > 0, self.numbers.prior, 1)

    def _left_out(self, utility: SenderUtility) -> Array | int:
        """By state, the part of a utility that the program states only by its expectation, less that expectation."""
        return 0

    def expected(self, utility: AdditiveUtility) -> Terms:
        """The expectation of a sum over receivers, under the model's prior."""
        raise NotImplementedError

    def expected_outcome(self, utility: SenderUtility) -> Terms:
        """The expectation of an outcome, which is a sum over receivers unless they affect each other."""
        assert isinstance(utility, AdditiveUtility)
        return self.expected(utility)

    def expected_at(self, formula: PosteriorFormula) -> Terms:
        """The expectation of a formula of the posterior, in the user's units."""
        raise NotImplementedError

    def prepare_for_user(self) -> None:
        """Add what `formulate` promises beyond the program's own rows."""

    # For subclasses to build with

    def labels(self, kind: str) -> Labels:
        """A new maker of short names for tuples, whose legend an audit will print."""
        self.legends.append(Labels(kind))
        return self.legends[-1]

    def variables(self, family: Family, keys: Iterable[tuple[str | int, ...]], *, free: bool = False) -> Array:
        """Add members to a family of variables, nonnegative unless `free`. Returns them as a flat array."""
        keys = list(keys)
        if family.name not in self.families:
            self.families[family.name] = family
            index = Set(initialize=keys, dimen=None)
            self.model.add_component(f"{family.name}_index", index)
            domain = Reals if free else NonNegativeReals
            self.model.add_component(family.name, Var(index, domain=domain, doc=family.meaning))
            return np.fromiter(self.model.component(family.name).values(), object, len(keys))
        component = self.model.component(family.name)
        for key in keys:
            component.index_set().add(key)
        return np.fromiter((component[key] for key in keys), object, len(keys))

    def rows(self, family: Family) -> Any:
        """The Pyomo Constraint of a family of rows, created on first use. Assign to a key to add a row."""
        if family.name not in self.families:
            self.families[family.name] = family
            self.model.add_component(family.name, Constraint(AnyIndex, doc=family.meaning))
        return self.model.component(family.name)

    def set_aim(self, family: Family, scaled_value: Any) -> None:
        """Add the rows that bound the outcomes, and set the sender's utility as the objective."""
        for name, outcome in bounded_outcomes(self.game).items():
            lowest, above = self.numbers.shifted(outcome.utility)
            terms = self.expected_outcome(above) if outcome.posterior is None else self.expected_at(outcome.posterior)
            mean = linear(terms)
            if outcome.at_least is not None:
                self.rows(BOUND)[name, "at_least"] = mean >= coefficient(outcome.at_least - lowest)
            if outcome.at_most is not None:
                self.rows(BOUND)[name, "at_most"] = mean <= coefficient(outcome.at_most - lowest)
        self.set_objective(family, scaled_value)

    def set_objective(self, family: Family, scaled_value: Any, *, rounds: int = 1) -> None:
        """Set the objective, in the user's units, from a scaled value that is summed over `rounds`."""
        self.goal = family
        self.stated_objective = rescaled(scaled_value, self.numbers.unit, rounds * self.numbers.offset)
        if self.model.component(family.name) is None:
            self.model.add_component(
                family.name, Objective(expr=self.stated_objective, sense=self.sense, doc=family.meaning)
            )
        else:
            self.model.component(family.name).expr = self.stated_objective

    def keeps_objective(self, matrices: Matrices) -> bool:
        """Whether the objective is still the program's own, and not one that a user put in its place."""
        objective = matrices.objective
        return objective.expr is self.stated_objective and objective.sense == self.sense

    def hold(self, reading: Reading) -> None:
        """Load the answer into the model for its user to read, and have Pyomo check the rows there."""
        load_answer(reading.matrices, reading.point, reading.duals)
        check_rows(reading.matrices, trusted=self.families)

    def weights(self, family: Family, reading: Reading) -> list[Json]:
        """For a certificate: a family's nonzero duals, as the sender's utility per unit of the type's."""
        if family.name not in self.families:
            return []
        rows, found = self.model.component(family.name), []
        units = {
            (player.name, type_): unit
            for player, type_units in zip(self.game.receivers, scaled(self.game, True).units)
            for type_, unit in zip(player.types, type_units)
        }
        for key, dual in zip(rows.keys(), reading.prices(rows.values())):
            if dual:
                entry = dict(zip(family.axes, key))
                found.append(entry | {"weight": str(-dual / units[entry["receiver"], entry["type"]])})
        return found

    def bound_weights(self, reading: Reading) -> Json:
        """For a certificate: what the sender would gain from a unit more room under each bound."""
        if BOUND.name not in self.families:
            return {}
        rows = self.rows(BOUND)
        priced = ((key, dual) for key, dual in zip(rows.keys(), reading.prices(rows.values())) if dual)
        return {"bounds": [{"outcome": name, "side": side, "weight": str(abs(dual))} for (name, side), dual in priced]}

    def add_conveniences(self, plays: Callable[[int, int, int, int], Iterable[Any]]) -> None:
        """Call `add_expressions`, given the variables whose sum is an action's probability.

        `plays` takes a receiver, type, state and action.
        """

        def utility(receiver: int, type_: int) -> Terms:
            weights = scaled(self.game, True).states_given_type(receiver)[type_]
            weighted = self.game.receivers[receiver].table.fractions[type_] * weights
            return [
                (weighted[action, state], variable)
                for state, action in np.ndindex(weighted.shape[::-1])
                for variable in plays(receiver, type_, state, action)
            ]

        self.add_expressions(lambda *entry: [(1, variable) for variable in plays(*entry)], utility)

    def add_expressions(
        self, probability: Callable[[int, int, int, int], Terms], utility: Callable[[int, int], Terms]
    ) -> None:
        """Add `plays`, `receiver_utility` and `outcome` to the model, for users to write their own rows with.

        `probability` takes a receiver, type, state and action, and `utility` a receiver and type.
        """
        game, probabilities, utilities = self.game, {}, {}
        for receiver, type_ in self.numbers.agents:
            player = game.receivers[receiver]
            utilities[player.name, player.types[type_]] = linear(utility(receiver, type_))
            for state, action in np.ndindex(len(game.states), len(player.actions)):
                key = (player.name, player.types[type_], game.states[state], player.actions[action])
                probabilities[key] = linear(probability(receiver, type_, state, action))
        self.model.plays = Expression(
            list(probabilities), initialize=probabilities, doc="The chance of an action in a state."
        )
        self.model.receiver_utility = Expression(
            self.model.types, initialize=utilities, doc="A type's expected utility."
        )
        if game.outcomes:
            # Only the equilibrium program is sure to hold the joint draw that a `joint` outcome needs.
            shifted = {
                name: self.numbers.shifted(outcome.utility)
                for name, outcome in game.outcomes.items()
                if self.numbers.interaction is not None or isinstance(outcome.utility, AdditiveUtility)
                if outcome.posterior is None
            }
            means = {name: linear(self.expected_outcome(above), lowest) for name, (lowest, above) in shifted.items()}
            self.model.outcome = Expression(list(means), initialize=means, doc="An outcome's expectation.")


class StepOutcome(NamedTuple):
    """The answer of a StepProgram. `value` is the primal answer's value in the game, summed over `rounds`."""

    value: float
    rounds: int = 1
    joint: dict[str, list[Json]] | None = None
    menus: Menus | None = None


class StepProgram(Program):
    """A program that is a step of something else, such as a coupling, and whose answer is no solution of the game."""

    provable = False

    def outcome(self, reading: Reading) -> StepOutcome:
        """The primal answer, checked and valued in the game."""
        raise NotImplementedError
