"""Opening a result, and telling which kind it is."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Protocol

from persuasion_solvers.errors import InputError

from ..language import limits
from ..language.entries import Entry, brief
from ..language.files.text_files import read_text
from ..problems.concepts import BY_NAME, PRIVATE, REPORTING, Concept
from .evidence import Fields, fields_of, fraction

FORMAT = 1


class Solved(Protocol):
    """A Solution, which this package may not import."""

    def as_dict(self) -> Mapping[str, object]: ...


Result = Solved | Mapping[str, object] | str | os.PathLike[str]


def open_result(result: Result) -> Fields:
    """A result's top-level fields, from a Solution, a mapping or a JSON file, with its format checked."""
    if isinstance(result, str | os.PathLike):
        root = Entry(_load(Path(result)), file=str(result))
    else:
        root = Entry(result if isinstance(result, Mapping) else result.as_dict())
    fields = fields_of(root)
    if "format" in fields and fraction(fields["format"]) != FORMAT:
        fields["format"].fail(f"this release reads results of format {FORMAT}; upgrade persuasion-dsl")
    if is_derivation(fields):
        return fields_of(root, "variables", "signals")
    has_menus = "menus" in fields or "exact_menus" in fields
    if has_menus == ("scheme" in fields):
        root.fail("a result has either a 'scheme' or 'menus'")
    return fields


def is_derivation(fields: Fields) -> bool:
    return "kind" in fields and fields["kind"].value == "derivation"


def concept_of(fields: Fields) -> Concept:
    """The solution concept that a result's `mode` names. Without one, menus mean reporting and a scheme private."""
    has_menus = "scheme" not in fields and not is_derivation(fields)
    if "mode" not in fields:
        return REPORTING if has_menus else PRIVATE
    mode = fields["mode"].name().lower()
    if mode not in BY_NAME or (BY_NAME[mode].has_menus != has_menus and not is_derivation(fields)):
        fields["mode"].fail(f"the mode {brief(mode)} does not fit this result's {'menus' if has_menus else 'scheme'}")
    return BY_NAME[mode]


def is_observed(fields: Fields) -> bool:
    """Whether a result says that the sender sees the types."""
    if "observed" not in fields:
        return False
    stated = fields["observed"]
    if not isinstance(stated.value, bool):
        stated.fail("expected true or false")
    if stated.value and "scheme" not in fields and not is_derivation(fields):
        stated.fail("a sender who sees the types has a scheme, not menus")
    return stated.value


def _load(path: Path) -> object:
    def unique(pairs: list[tuple[str, object]]) -> dict[str, object]:
        if len(found := dict(pairs)) < len(pairs):
            keys = [key for key, _ in pairs]
            raise ValueError(f"the key {brief(next(key for key in keys if keys.count(key) > 1))} appears twice")
        return found

    text = read_text(path, limits.LOG_BYTES)
    try:
        return json.loads(text, object_pairs_hook=unique)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
