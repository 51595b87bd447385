"""What the names in a formula stand for, and the readers built on that: named sets and values by state."""

from __future__ import annotations

import copy
import difflib
import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from typing import Any

from persuasion_solvers.errors import InputError

from .entries import Entry, Names, brief
from .formulas.arithmetic import Arithmetic, Number, exact
from .formulas.parser import Tree, parse
from .python_functions import Questioner, ask
from .snapshots import Inputs

PRIOR_ROUNDING = Fraction(1, 100)


@dataclass(frozen=True)
class Layer:
    """Names from one source, such as the parameters or one state's attributes."""

    source: str
    values: Mapping[str, Number]
    labels: Mapping[str, str] = field(default_factory=dict)  # text that only Python functions can ask for


@dataclass
class NamedSet:
    names: Names
    prior: tuple[Fraction, ...]
    layers: list[Layer]
    utilities: list[Entry | None]
    prior_given: bool


class Formula:
    """A formula, SymPy expression or function with its names resolved, except the `free` ones."""

    def __init__(self, reader: Reader, entry: Entry, layers: Sequence[Layer], free: Sequence[Layer] = ()) -> None:
        self.entry, self.arithmetic = entry, reader.arithmetic
        self.tree = reader.tree(entry)
        self.bound: dict[str, Any] = {}
        self.free: dict[str, str] = {}  # as written -> as declared
        self.positional: str | None = None
        self._where = ", ".join(f"{kind} {brief(name)}" for layer in layers for kind, name in layer.labels.items())
        labels = {kind: name for layer in layers for kind, name in layer.labels.items()} if self.tree is None else {}
        for place, name in enumerate(self._names()):
            declared = name if any(name in layer.values for layer in (*layers, *free)) else None
            if declared is None and name in labels:
                self.bound[name] = labels[name]
                continue
            if declared is None:
                known = Names(dict.fromkeys(key for layer in (*layers, *free) for key in layer.values), "name")
                if self.tree is None and place == 0 and free:
                    self.positional = name
                    continue
                if (found := known.find(name)) is None:
                    self.fail(known.unknown(name))
                declared = known.names[found or 0]
            self._resolve(name, declared, layers, free)
            reader.used.add(declared)
        if self.tree is None:
            try:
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

    def _resolve(self, name: str, declared: str, layers: Sequence[Layer], free: Sequence[Layer]) -> None:
        owners = [layer for layer in (*layers, *free) if declared in layer.values]
        # `count: n` with a parameter n is natural, and then both n's are the same number.
        agreed = declared == "n" and len({layer.values["n"] for layer in owners}) == 1
        if len(owners) > 1 and not agreed:
            self.fail(f"{brief(name)} is both {owners[0].source} and {owners[1].source}; rename one of them")
        if any(owners[0] is layer for layer in free):
            self.free[name] = declared
        else:
            self.bound[name] = owners[0].values[declared]

    def fail(self, cause: str, kind: type[InputError] = InputError) -> None:
        self.entry.fail(f"{cause} (for {self._where})" if self._where else cause, kind)

    def __call__(self, free: Mapping[str, Any] | None = None, positional: object = None) -> Fraction:
        values = self.bound | {name: free[declared] for name, declared in self.free.items()} if free else self.bound
        try:
            if self.tree is not None:
                return self.arithmetic.stored(self.arithmetic.evaluate(self.tree, values))
            extra = {self.positional: positional} if self.positional else {}
            return self.arithmetic.stored(self._ask({**values, **extra}))
        except InputError as error:
            self.fail(str(error), type(error))
            raise


class Reader:
    """Turns the entries of one model into exact numbers."""

    def __init__(self, inputs: Inputs | None = None) -> None:
        self.inputs = inputs.copy() if inputs else Inputs()
        self.questioner = Questioner(self.inputs.functions)
        self.arithmetic = Arithmetic()
        self.parameters: dict[str, Fraction] = {}
        self.trees: dict[str, Tree] = {}
        self.used: set[str] = set()
        self._attributes: dict[str, Entry] = {}

    def layers(self, *more: Layer) -> list[Layer]:
        return [Layer("a parameter", self.parameters), *more]

    def tree(self, entry: Entry) -> Tree | None:
        """None for a Python function."""
        value = entry.value
        try:
            if isinstance(value, str):
                tree = parse(str(value))
            elif hasattr(value, "free_symbols"):
                from .formulas.symbolic import from_sympy

                tree = from_sympy(value)
            elif callable(value):
                return None
            elif entry.is_list or entry.is_mapping:
                raise InputError(f"expected a number or a formula, not a {'list' if entry.is_list else 'mapping'}")
            else:
                tree = Tree("number", value=exact(value))
        except InputError as error:
            entry.fail(str(error), type(error))
        if tree.kind != "number" and entry.path not in self.trees and tree.names():
            self.trees[entry.path] = tree
        return tree

    def number(self, entry: Entry, *layers: Layer) -> Fraction:
        tree = self.tree(entry)
        # Large tables are nearly all plain numbers of ordinary size, which need no scope and no range check.
        if tree is not None and tree.kind == "number" and max(map(int.bit_length, tree.value.as_integer_ratio())) < 900:
            return tree.value
        return Formula(self, entry, self.layers(*layers))()

    def per_state(self, entry: Entry, states: NamedSet, *, lists: bool = True) -> list[Entry]:
        count = len(states.layers)
        if entry.is_mapping:
            found = entry.keyed(states.names, complete=True)
            return [found[state] for state in range(count)]
        return entry.items("values, one per state", count) if entry.is_list and lists else [entry] * count

    def by_state(self, entry: Entry, states: NamedSet, *layers: Layer) -> tuple[Fraction, ...]:
        entries = self.per_state(entry, states)
        return tuple(self.number(part, state, *layers) for part, state in zip(entries, states.layers))

    def named_set(self, entry: Entry, kind: str) -> NamedSet:
        members: list[tuple[Entry, Entry | None]]
        if entry.is_mapping:
            members = list(entry.pairs("names"))
        else:
            members = [(item, None) for item in entry.items(f"{kind} names, or a mapping from them")]
        if not members:
            entry.fail(f"there must be at least one {kind}")
        names: dict[str, None] = {}
        priors, layers, utilities = [], [], []
        for key, body in members:
            if (name := key.name()) in names:
                key.fail(f"the {kind} {brief(name)} is declared twice")
            names[name] = None
            prior, attributes, utility = self._member(body, kind)
            priors.append(prior)
            layers.append(Layer(f"an attribute of the {kind}s", attributes, {kind: name}))
            utilities.append(utility)
        given = [prior for prior in priors if prior is not None]
        if given and len(given) < len(priors):
            members[priors.index(None)][0].fail(f"this {kind} has no prior, though others do; give all or none")
        normalised = self.distribution(entry, given) if given else (Fraction(1, len(names)),) * len(names)
        return NamedSet(Names(names, kind), normalised, layers, utilities, bool(given))

    def _member(self, body: Entry | None, kind: str) -> tuple[Fraction | None, dict[str, Fraction], Entry | None]:
        if body is None or body.value is None or (isinstance(body.value, str) and not body.value):
            return None, {}, None
        attributes: dict[str, Fraction] = {}
        special: dict[str, Entry] = {} if body.is_mapping else {"prior": body}
        own = Layer(f"an attribute of the {kind}s", attributes)
        for key, value in body.pairs("attributes") if body.is_mapping else ():
            name = key.name()
            if name.lower() == "prior" or (name.lower() == "utility" and kind == "type"):
                if special.setdefault(name.lower(), value) is not value:
                    key.fail(f"{brief(name)} is given twice")
            else:
                attributes[name] = self.number(value, own)
                self._attributes.setdefault(name, value)
        if "prior" in special and kind == "action":
            special["prior"].fail("actions have no prior; give attributes, as in {price: 2}, or list the names")
        prior = self.probability(special["prior"], own) if "prior" in special else None
        return prior, attributes, special.get("utility")

    def probability(self, entry: Entry, *layers: Layer) -> Fraction:
        prior = self.number(entry, *layers)
        if prior < 0:
            entry.fail(f"a prior cannot be negative, and this is {float(prior):g}")
        return prior

    def distribution(self, entry: Entry, priors: Sequence[Fraction]) -> tuple[Fraction, ...]:
        total = Fraction(0)
        for prior in priors:
            total = self.arithmetic.bounded(total + prior)
        if abs(total - 1) > PRIOR_ROUNDING:
            entry.fail(f"the priors sum to {float(total):.6g}, not 1")
        if abs(total - 1) > 1e-12:
            entry.warn(f"the priors sum to {float(total):.12g}; they were scaled to sum to 1")
        return tuple(prior / total for prior in priors)

    def warn_of_unused_attributes(self) -> None:
        """A misspelt `prior` would otherwise pass for an attribute and leave the priors uniform."""
        for name, entry in self._attributes.items():
            if name not in self.used:
                close = difflib.get_close_matches(name.lower(), ["prior", "probability", "utility"], 1)
                hint = f"; did you mean {close[0].replace('probability', 'prior')!r}?" if close else ""
                entry.warn(f"no formula uses the attribute {brief(name)}{hint}")
