"""What the names in a formula stand for, and the Reader that turns entries into exact numbers."""

from __future__ import annotations

import copy
import difflib
import inspect
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from persuasion_solvers.errors import InputError
from persuasion_solvers.tolerances import SUM_ROUNDING

from .entries import Entry, Names, brief
from .formulas.arithmetic import Arithmetic, Number, exact
from .formulas.parser import Tree, parse
from .python_functions import Questioner, ask
from .snapshots import Inputs

PRIOR_ROUNDING = Fraction(1, 100)
RATIO = re.compile(r"[-+]?([0-9]{1,30}/[1-9][0-9]{0,30}|[0-9]{0,30}\.?[0-9]{1,30}([eE][-+]?[0-9]{1,2})?)")


@dataclass(frozen=True)
class Layer:
    """Names from one source, such as the parameters or one state's attributes."""

    source: str
    values: Mapping[str, Number]
    labels: Mapping[str, str] = field(default_factory=dict)  # text that only Python functions can ask for
    yields: bool = False  # whether a name that any other source defines wins over this one's
    yielding: frozenset[str] = frozenset()  # the same, for only these names
    used: set[str] = field(default_factory=set, compare=False)  # by formulas; the layers of one set share it


@dataclass
class NamedSet:
    """The states, or a receiver's actions, types or members: their names, priors and attributes."""

    names: Names
    prior: tuple[Fraction, ...]  # empty for types whose probabilities depend on the state
    layers: list[Layer]
    utilities: list[Entry | None]
    prior_given: bool
    ranges: dict[str, list[int]] = field(default_factory=dict)  # the key of a ranged member -> its values' places
    likelihood: list[tuple[Fraction, ...]] | None = None  # [type][state]
    is_density: bool = False  # whether one range is the whole set

    def keyed(self, entry: Entry) -> list[Entry]:
        """A mapping's value for every member, in order. A range's key stands for those of its values that have none."""
        found: dict[int, Entry] = {}
        fallback: dict[int, Entry] = {}
        ranges = Names(self.ranges, self.names.kind)
        for key, value in entry.pairs(f"{self.names.kind}s to values"):
            place = self.find(key.name())
            if place is None and (ranged := ranges.find(key.name())) is not None:
                fallback |= dict.fromkeys(self.ranges[ranges.names[ranged]], value)
            elif place is None:
                key.fail(Names([*self.ranges, *self.names.names], self.names.kind).unknown(key.name()))
            elif found.setdefault(place, value) is not value:
                key.fail(f"the {self.names.kind} {brief(self.names.names[place])} is given twice")
        found = fallback | found
        for place, name in enumerate(self.names.names):
            if place not in found:
                entry.fail(f"the {self.names.kind} {brief(name)} has no value")
        return [found[place] for place in range(len(found))]

    def shared_attributes(self) -> dict[str, tuple[Fraction, ...]]:
        """The attributes that every member has, each by member."""
        shared = [name for name in self.layers[0].values if all(name in layer.values for layer in self.layers)]
        return {name: tuple(Fraction(1) * layer.values[name] for layer in self.layers) for name in shared}

    def find(self, name: str) -> int | None:
        """A member's position, or None. A value of a range may be written in any way, such as 0.50 or 1/2."""
        place = self.names.find(name)
        if place is None and self.ranges and RATIO.fullmatch(name):
            return self.names.find(value_name(Fraction(name)))
        return place


class SetFromTable(NamedTuple):
    """A named set that came from a table, kept until the whole model is read and its unused columns are known."""

    entry: Entry
    found: NamedSet
    attributes: Sequence[dict[str, Fraction]]  # by member; its layer holds the same dictionary
    optional: set[str]  # this and the next two are the MemberTable's
    left_out: Mapping[str, str]
    notes: tuple[str, ...]


def value_name(value: Fraction) -> str:
    """What a member of a range is called: a decimal where that is exact, and else a fraction."""
    text = format(Decimal(value.numerator) / value.denominator, "f")
    if Fraction(text) == value and len(text) <= 20:
        return text
    return str(value) if len(str(value)) <= 20 else f"{float(value):.15g}"


class UnknownName(InputError):
    """A formula uses a name that stands for nothing where it is."""

    name = ""
    place = ""  # of the formula
    is_declared = False  # whether it is an unusable column, or ambiguous in letter case; the message then says so


def _as_declared(name: str, layers: Sequence[Layer]) -> str | None:
    if any(name in layer.values for layer in layers):
        return name
    known = Names(dict.fromkeys(key for layer in layers for key in layer.values), "name")
    place = known.find(name)
    return None if place is None else known.names[place]


class Formula:
    """A formula, SymPy expression or function with its names resolved, except the `free` ones."""

    def __init__(self, reader: Reader, entry: Entry, layers: Sequence[Layer], free: Sequence[Layer] = ()) -> None:
        self.entry, self.arithmetic, self.left_out = entry, reader.arithmetic, reader.left_out
        self.tree = reader.tree(entry)
        self.bound: dict[str, Any] = {}
        self.free: dict[str, str] = {}  # as written -> as declared
        self.origins: dict[str, tuple[Layer, str]] = {}  # as written -> where it is from, and as declared
        self.positional: str | None = None
        self._where = ", ".join(f"{kind} {brief(name)}" for layer in layers for kind, name in layer.labels.items())
        labels = {kind: name for layer in layers for kind, name in layer.labels.items()} if self.tree is None else {}
        firm = [layer for layer in (*layers, *free) if not layer.yields]
        for place, name in enumerate(self._names()):
            defined = any(name in layer.values for layer in firm)
            if not defined and name in labels:
                self.bound[name] = labels[name]
            elif not defined and self.tree is None and place == 0 and free:
                self.positional = name
            else:
                reader.used.add(self._resolve(name, [firm, *([layer] for layer in layers if layer.yields)], free))
        if self.tree is None:
            try:
                self.arithmetic.require_fixed(self.bound.values(), "is used by a Python function")
                self._ask = reader.questioner.asker(entry.value)
            except InputError as error:
                entry.fail(str(error))

    def unrecorded(self) -> Formula:
        """A copy to call after the model is read, whose answers are no part of the model's record."""
        other = copy.copy(self)
        if self.tree is None:
            other._ask = partial(ask, self.entry.value)
        return other

    def _names(self) -> list[str]:
        if self.tree is not None:
            return sorted(self.tree.names())
        try:
            parameters = inspect.signature(self.entry.value).parameters.values()
        except (TypeError, ValueError):
            self.entry.fail("cannot tell what this function's arguments are; wrap it in a lambda")
        named = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
        return [p.name for p in parameters if p.default is p.empty and p.kind in named]

    def _resolve(self, name: str, ranks: Sequence[Sequence[Layer]], free: Sequence[Layer]) -> str:
        """Bind a name from the first rank of layers that has it. Returns it as it was declared."""
        for layers in ranks:
            if (declared := _as_declared(name, layers)) is not None:
                break
        else:
            raise self._unknown(name, ranks) from None
        owners = [layer for layer in layers if declared in layer.values]
        owners = [layer for layer in owners if declared not in layer.yielding] or owners
        # `count: n` with a parameter n is natural, and then both n's are the same number.
        agreed = declared == "n" and len({layer.values["n"] for layer in owners}) == 1
        if len(owners) > 1 and not agreed:
            self.fail(f"{brief(name)} is both {owners[0].source} and {owners[1].source}; rename one of them")
        owners[0].used.add(declared)
        if any(owners[0] is layer for layer in free):
            self.free[name] = declared
        else:
            self.bound[name] = owners[0].values[declared]
            self.origins[name] = owners[0], declared
        return declared

    def _unknown(self, name: str, ranks: Sequence[Sequence[Layer]]) -> UnknownName:
        known = Names(dict.fromkeys(key for layers in ranks for layer in layers for key in layer.values), "name")
        fault = self.left_out.get(name.casefold()) or self.left_out.get(name.partition(".")[2].casefold())
        error = UnknownName(self.entry.message(fault or self._with_labels(known.unknown(name))))
        error.name, error.place = name, self.entry.place
        error.is_declared = bool(fault) or len(known.in_any_case(name)) > 1
        return error

    def _with_labels(self, cause: str) -> str:
        return f"{cause} (for {self._where})" if self._where else cause

    def fail(self, cause: str, kind: type[InputError] = InputError) -> NoReturn:
        self.entry.fail(self._with_labels(cause), kind)

    def __call__(self, free: Mapping[str, Any] | None = None, positional: object = None) -> Fraction:
        values = self.bound | {name: free[declared] for name, declared in self.free.items()} if free else self.bound
        try:
            if self.tree is not None:
                return self.arithmetic.stored(self.arithmetic.evaluate(self.tree, values))
            extra = {self.positional: positional} if self.positional else {}
            return self.arithmetic.stored(self._ask({**values, **extra}))
        except InputError as error:
            self.fail(str(error), type(error))


class Reader:
    """Turns the entries of one model into exact numbers."""

    def __init__(
        self,
        inputs: Inputs | None = None,
        folder: Path = Path(),
        model: object = None,
        arithmetic: Arithmetic | None = None,
    ) -> None:
        self.model = model  # all of it, as it was written
        self.folder = folder  # where the model's files are
        self.inputs = inputs.copy() if inputs else Inputs()
        self.questioner = Questioner(self.inputs.functions)
        self.arithmetic = arithmetic or Arithmetic()
        self.parameters: dict[str, Fraction] = {}
        self.trees: dict[str, Tree] = {}
        self.used: set[str] = set()
        self.attributes: dict[str, Entry] = {}  # where each was first declared, unless in a table
        self.tables: list[SetFromTable] = []
        self.left_out: dict[str, str] = {}  # a column's heading in lower case -> why no formula can use it
        self.sender: Entry | None = None  # not yet read when `members: network` looks in it

    def layers(self, *more: Layer) -> list[Layer]:
        """The parameters, followed by `more`."""
        return [Layer("a parameter", self.parameters), *more]

    def tree(self, entry: Entry, *, of_posterior: bool = False) -> Tree | None:
        """The tree of a number, formula or SymPy expression. None for a Python function."""
        value = entry.value
        try:
            if isinstance(value, Tree):
                tree = value
            elif isinstance(value, str):
                tree = parse(str(value), of_posterior)
            elif hasattr(value, "free_symbols"):
                from .formulas.symbolic import from_sympy

                tree = from_sympy(value, of_posterior)
            elif callable(value):
                return None
            elif entry.is_list or entry.is_mapping:
                raise InputError(f"expected a number or a formula, not a {'list' if entry.is_list else 'mapping'}")
            else:
                tree = Tree("number", value=exact(value))
        except InputError as error:
            entry.fail(str(error), type(error))
        if tree.kind != "number" and entry.path not in self.trees and (of_posterior or tree.names()):
            self.trees[entry.path] = tree
        return tree

    def plain_number(self, entry: Entry) -> Fraction | None:
        """The entry's value if it is a plain number of ordinary size, and otherwise None.

        Large tables are nearly all such numbers, which need no scope and no range check.
        """
        tree = self.tree(entry)
        if tree is not None and tree.kind == "number" and max(map(int.bit_length, tree.value.as_integer_ratio())) < 900:
            return tree.value
        return None

    def number(self, entry: Entry, *layers: Layer) -> Fraction:
        """Evaluate an entry, whose names may be parameters or come from `layers`."""
        plain = self.plain_number(entry)
        return Formula(self, entry, self.layers(*layers))() if plain is None else plain

    def require_fixed(self, entry: Entry, numbers: Iterable[Number], cause: str) -> None:
        """Refuse, at this entry, numbers that depend on a parameter which is being followed."""
        try:
            self.arithmetic.require_fixed(numbers, cause)
        except InputError as error:
            entry.fail(str(error))

    def per_state(self, entry: Entry, states: NamedSet, *, lists: bool = True) -> list[Entry]:
        """An entry for each state, from a mapping, a list (if `lists`), or one value for all."""
        count = len(states.layers)
        if entry.is_mapping:
            return states.keyed(entry)
        return entry.items("values, one per state", count) if entry.is_list and lists else [entry] * count

    def by_state(self, entry: Entry, states: NamedSet, *layers: Layer) -> tuple[Fraction, ...]:
        """Evaluate an entry in each state."""
        entries = self.per_state(entry, states)
        return tuple(self.number(part, state, *layers) for part, state in zip(entries, states.layers))

    def probability(self, entry: Entry, *layers: Layer) -> Fraction:
        prior = self.number(entry, *layers)
        if prior < 0:
            entry.fail(f"a prior cannot be negative, and this is {float(prior):g}")
        return prior

    def distribution(self, entry: Entry, priors: Sequence[Fraction], where: str = "") -> tuple[Fraction, ...]:
        """The priors, scaled to sum to 1. They must be within PRIOR_ROUNDING of that already."""
        total = self._total(priors)
        if abs(total - 1) > PRIOR_ROUNDING:
            entry.fail(f"the priors{where} sum to {float(total):.6g}, not 1")
        if abs(total - 1) > SUM_ROUNDING:
            entry.warn(f"the priors{where} sum to {float(total):.12g}; they were scaled to sum to 1")
        return tuple(prior / total for prior in priors)

    def density(self, entry: Entry, weights: Sequence[Fraction], where: str = "") -> tuple[Fraction, ...]:
        """The weights, scaled to sum to 1 whatever their total."""
        if not (total := self._total(weights)):
            entry.fail(f"the density{where} is 0 everywhere")
        return tuple(weight / total for weight in weights)

    def _total(self, priors: Sequence[Fraction]) -> Fraction:
        total = Fraction(0)
        for prior in priors:
            total = self.arithmetic.bounded(total + prior)
        return total

    def warn_of_unused_attributes(self) -> None:
        """Warn of attributes that no formula uses: a misspelt `prior` would otherwise leave the priors uniform."""
        for name, entry in self.attributes.items():
            if name not in self.used:
                key = meant_key(name)
                entry.warn(f"no formula uses the attribute {brief(name)}" + (f"; did you mean {key!r}?" if key else ""))


def meant_key(attribute: str) -> str | None:
    """The key that an unused attribute may be a slip for."""
    close = difflib.get_close_matches(attribute.lower(), ["prior", "probability", "utility"], 1)
    return close[0].replace("probability", "prior") if close else None
