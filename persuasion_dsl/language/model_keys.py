"""A model's top level: its format, title and parameters, and the keys that it may leave out."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from persuasion_solvers.errors import InputError

from .entries import Entry, Names, brief, clean
from .payoff_tables import implied_fields
from .scope import Reader

FORMAT = 1
# Who hears the signals where a model leaves out its receivers. It has no choice to make.
AUDIENCE = {"audience": {"actions": ["listen"], "utility": 0}}


class TopLevel(NamedTuple):
    """`fields` has `states`, `receivers` and `sender`, whether they were written or are implied."""

    fields: dict[str, Entry]
    title: str
    has_receivers: bool


def read_top_level(reader: Reader, root: Entry, overrides: Mapping[str, object]) -> TopLevel:
    """Check a model's keys, and give the reader its parameters, with the `overrides` in place of their values."""
    _check_format(root)
    required = ["states", "receivers", "sender"]
    fields = root.fields([], [*required, "title", "format", "parameters", "profiles", "outcomes", "payoffs"])
    if "payoffs" in fields:
        fields = implied_fields(reader, root, fields) | fields
    if without_receivers := "receivers" not in fields and "sender" in fields and _is_posterior(fields["sender"]):
        fields["receivers"] = root.child(AUDIENCE)
    for key in required:
        if key not in fields:
            root.fail(f"the key {key!r} is missing")
    title = fields.get("title", root.child(""))
    if not isinstance(title.value, str):
        title.fail("the title must be text; put it in quotes")
    _read_parameters(reader, fields.get("parameters", root.child({})), overrides)
    printable = "".join(character if character.isprintable() else " " for character in clean(title.value))
    return TopLevel(fields, printable, not without_receivers)


def _check_format(root: Entry) -> None:
    """Refuse a model of another format. This comes first, since a later format may have keys that this one lacks."""
    for key, value in root.pairs("keys such as states, receivers and sender"):
        if key.name().lower() == "format" and value.name() not in (str(FORMAT), f"{FORMAT}.0"):
            value.fail(f"this release reads format {FORMAT}, not {brief(value.value)}; upgrade persuasion-dsl")


def _is_posterior(sender: Entry) -> bool:
    """Whether the sender has a formula of the posterior and nothing else."""
    return sender.is_mapping and [key.name().lower() for key, _ in sender.pairs("kinds to values")] == ["posterior"]


def _read_parameters(reader: Reader, entry: Entry, overrides: Mapping[str, object]) -> None:
    declared = {key.name(): value for key, value in entry.pairs("names to formulas")}
    names = Names(declared, "parameter")
    for name, value in overrides.items():
        if (place := names.find(name)) is None:
            raise InputError(f"cannot set {brief(name)}: {names.unknown(name)}")
        declared[names.names[place]] = Entry(value, f"the value set for {name}")
    for name, value in declared.items():
        reader.parameters[name] = reader.arithmetic.parameter(name, reader.number(value))
