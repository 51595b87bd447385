"""What every program has: a Pyomo model, the meaning of its parts, and a limit on its size."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core import Any as AnyIndex
from pyomo.core import ConcreteModel, Constraint, Expression, NonNegativeReals, Objective, Reals, Set, Var, maximize

from persuasion_solvers.errors import LimitError
from persuasion_solvers.expressions import linear, rescaled
from persuasion_solvers.live import LiveModel, Matrices, Optimum
from persuasion_solvers.loading import check_rows, load_answer
from persuasion_solvers.problem import Array

from ..language.game import Game, scaled
from ..language.scaling import count_text

MOST_VARIABLES = 400_000
MOST_COEFFICIENTS = 4_000_000
# A lazy row is added once it is broken by this much, on the scale where utilities span 1.
VIOLATION = 1e-9

Terms = list[tuple[Any, Any]]


@dataclass(frozen=True)
class Family:
    """A family of variables or rows, in words and symbols.

    `unit` says what takes a member to the user's units: the sender's scale, its type's scale, or the ratio of the two.
    """

    name: str
    axes: tuple[str, ...]
    meaning: str
    text: str
    latex: str
    unit: str | None = None


def check_size(variables: int, coefficients: int, advice: str) -> None:
    for count, most, what in (
        (variables, MOST_VARIABLES, "variables"),
        (coefficients, MOST_COEFFICIENTS, "coefficients"),
    ):
        if count > most:
            raise LimitError(
                f"this program would have {count_text(count)} {what}, past the limit of {most:,}; {advice}"
            )


class Labels:
    """Short names for tuples of names, such as buy/leave/rent, with no two alike."""

    def __init__(self, kind: str) -> None:
        self.kind = kind
        self.parts: dict[str, Sequence[str]] = {}
        self._labels: dict[Hashable, str] = {}

    def __call__(self, parts: Sequence[str]) -> str:
        if (key := tuple(parts)) not in self._labels:
            label = "/".join(parts)
            if len(parts) > 1 and len(label) > 60:
                label = f"{self.kind} {len(self._labels) + 1}"
            while label in self.parts:
                label += "'"
            self._labels[key], self.parts[label] = label, key
        return self._labels[key]


class Program:
    """A game compiled to `model`, an ordinary Pyomo ConcreteModel. Add rows to it and pass this to `solve`."""

    name: str
    method: str

    def __init__(self, game: Game, *, exact: bool) -> None:
        self.game = game
        self.numbers = scaled(game, exact)
        self.families: dict[str, Family] = {}
        self.reductions: list[str] = []
        self.legends: list[Labels] = []
        self.mode = "private"  # what a solution is read as: private, public or reporting
        self.on_demand = False  # whether `separate` may still add rows
        self.model = model = ConcreteModel(name="persuasion")
        model.states = Set(initialize=game.states)
        model.receivers = Set(initialize=[player.name for player in game.receivers])
        model.types = Set(initialize=[(p.name, kind) for p in game.receivers for kind in p.types], dimen=2)
        model.actions = Set(initialize=[(p.name, action) for p in game.receivers for action in p.actions], dimen=2)

    def __repr__(self) -> str:
        size = f"{self.model.nvariables():,} variables, {self.model.nconstraints():,} rows"
        return f"<Program {self.name!r} by {self.method!r}: {size}>"

    def separate(self, live: LiveModel, optimum: Optimum) -> None:
        """Add to the model some of the rows that are left out and that `optimum` breaks."""

    def labels(self, kind: str) -> Labels:
        self.legends.append(Labels(kind))
        return self.legends[-1]

    def variables(self, family: Family, keys: Iterable[tuple[Any, ...]], *, free: bool = False) -> Array:
        """New members of a family of variables, as an array of Pyomo objects."""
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
        if family.name not in self.families:
            self.families[family.name] = family
            self.model.add_component(family.name, Constraint(AnyIndex, doc=family.meaning))
        return self.model.component(family.name)

    def set_objective(self, family: Family, scaled_value: Any, *, rounds: int = 1, sense: Any = maximize) -> None:
        """State the objective in the user's units, around its scaled form."""
        self.goal = family
        self.stated_objective = rescaled(scaled_value, self.numbers.unit, rounds * self.numbers.offset)
        if self.model.component(family.name) is None:
            self.model.add_component(
                family.name, Objective(expr=self.stated_objective, sense=sense, doc=family.meaning)
            )
        else:
            self.model.component(family.name).expr = self.stated_objective

    def keeps_objective(self, matrices: Matrices) -> bool:
        objective = matrices.objective
        return objective.expr is self.stated_objective and (objective.sense == maximize) != self.name.endswith("dual")

    def hold(self, matrices: Matrices, point: Array, duals: Array | None) -> None:
        """Leave the answer in the model for its user to read, and have Pyomo check the rows there."""
        load_answer(matrices, point, duals)
        check_rows(matrices, trusted=self.families)

    def add_conveniences(self, plays: Callable[[int, int, int, int], Iterable[Any]]) -> None:
        """Expressions for users' own rows. `plays` gives the variables that add up to one action's chance."""
        game, chances, utilities = self.game, {}, {}
        for receiver, kind in self.numbers.listeners:
            player = game.receivers[receiver]
            terms: Terms = []
            for state, prior in enumerate(game.prior):
                for action, name in enumerate(player.actions):
                    variables = list(plays(receiver, kind, state, action))
                    chances[player.name, player.types[kind], game.states[state], name] = linear(
                        (1, v) for v in variables
                    )
                    terms += [(prior * player.utility[kind][action][state], variable) for variable in variables]
            utilities[player.name, player.types[kind]] = linear(terms)
        self.model.plays = Expression(list(chances), initialize=chances, doc="The chance of an action in a state.")
        self.model.receiver_utility = Expression(
            self.model.types, initialize=utilities, doc="A type's expected utility."
        )


def values_of(variables: Array, matrices: Matrices, point: Any) -> Array:
    """The values of an array of Pyomo variables, in the same shape."""
    return np.asarray(point)[matrices.columns(variables.flat)].reshape(variables.shape)


def paired(coefficients: Array, variables: Array) -> Terms:
    return list(zip(coefficients.ravel().tolist(), variables.flat))


def total(variables: Iterable[Any]) -> Terms:
    return [(1.0, variable) for variable in variables]
