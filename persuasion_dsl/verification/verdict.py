"""`verify`: read a result, check every part of it, and say what was and was not established."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from persuasion_solvers.errors import InputError, LimitError, SolveError

from ..language import limits
from ..language.entries import Entry, brief
from ..language.files.text_files import read_text
from ..language.game import Game
from . import reported_menus, signal_schemes
from .evidence import Evidence, fields_of, fraction, show

FORMAT = 1
TOLERANCE = 1e-6
MOST_FAILURES_SHOWN = 10


@dataclass(frozen=True)
class Verdict:
    """True when nothing failed. `optimal` is true only when a certificate proved it."""

    passed: tuple[str, ...]
    failures: tuple[str, ...]
    unchecked: tuple[str, ...]
    optimal: bool

    def __bool__(self) -> bool:
        return not self.failures

    def __str__(self) -> str:
        lines = [f"ok           {text}" for text in self.passed] + [f"not checked  {text}" for text in self.unchecked]
        lines += [f"FAILED       {text}" for text in self.failures[:MOST_FAILURES_SHOWN]]
        if len(self.failures) > MOST_FAILURES_SHOWN:
            lines.append(f"... and {len(self.failures) - MOST_FAILURES_SHOWN:,} more failures")
        closing = (
            "Verified, and proved optimal." if self.optimal else "Verified." if self else "The result does not verify."
        )
        return "\n".join([*lines, closing])

    def require(self) -> None:
        if not self:
            raise SolveError(f"the result does not verify: {self.failures[0]}")


def _load(path: Path) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            keys = [key for key, _ in pairs]
            raise ValueError(f"the key {brief(next(key for key in keys if keys.count(key) > 1))} appears twice")
        return found

    text = read_text(path, limits.LOG_BYTES)
    try:
        return json.loads(text, object_pairs_hook=unique)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None


def verify(game: Game, result: Any, *, tolerance: float = TOLERANCE) -> Verdict:
    """Check a Solution, its JSON form, or a file of that. A result with `exact_value` is held to a tolerance of 0.

    `tolerance` is a share of what is at stake: of 1 for probabilities, and of the spread of a utility.
    """
    if not 0 <= tolerance < 1:
        raise InputError(f"the tolerance must be at least 0 and below 1, not {tolerance}")
    file = str(result) if isinstance(result, str | os.PathLike) else None
    root = Entry(_load(Path(file)) if file else result if isinstance(result, Mapping) else result.as_dict(), file=file)
    fields = fields_of(root)
    if "format" in fields and fraction(fields["format"]) != FORMAT:
        fields["format"].fail(f"this release reads results of format {FORMAT}; upgrade persuasion-dsl")
    reporting = "menus" in fields or "exact_menus" in fields
    if reporting == ("scheme" in fields):
        root.fail("a result has either a 'scheme' or 'menus'")
    mode = fields["mode"].name().lower() if "mode" in fields else "reporting" if reporting else "private"
    if mode not in (("reporting",) if reporting else ("private", "public")):
        fields["mode"].fail(f"the mode {brief(mode)} does not fit this result's {'menus' if reporting else 'scheme'}")
    evidence = Evidence(game, "exact_value" in fields, tolerance)
    margin = "exactly" if evidence.exact else f"within {tolerance:g}"
    passed, unchecked = [], []

    def step(claim: str, failures_before: int) -> None:
        if len(evidence.failures) == failures_before:
            passed.append(claim)

    if reporting:
        menus = reported_menus.check_menus(evidence, fields)
        step(f"probabilities, obedience and truthful reporting, {margin}", 0)
    else:
        told, chances, (signals, given) = signal_schemes.check_scheme(evidence, fields, mode == "public")
        masks = [own[:, :, None] == np.arange(len(p.actions)) for own, p in zip(signals, game.receivers)]
        menus = [np.tensordot(mask.astype(int), own, (0, 0)).transpose(0, 2, 1) for mask, own in zip(masks, given)]
        step(f"probabilities, marginals and obedience, {margin}", 0)
    if "utilities" in fields:
        _check_utilities(evidence, fields["utilities"], menus)
    before, value = len(evidence.failures), None
    try:
        if reporting:
            value = reported_menus.menus_value(evidence, fields, menus)
        else:
            value = (evidence.expected_sender(told) * chances).sum(axis=0) @ evidence.prior
        step(_check_value(evidence, fields, value, margin), before)
    except LimitError as error:
        # An estimate claims no exact value, but any other claim that cannot be checked must not pass.
        if "interval" not in fields and {"value", "exact_value"} & fields.keys() and not evidence.failures:
            raise
        unchecked.append(f"the value: {error}")
    optimal = False
    if "certificate" in fields and value is not None:
        optimal = _check_certificate(evidence, fields["certificate"], mode, value)
        passed += [f"optimality {margin}: the certificate bounds every {mode} alternative by {show(value)}"] * optimal
    else:
        unchecked.append("optimality: there is no certificate (`solve --exact` writes one)")
    if evidence.failures and "parameters" in fields:
        stated = {key.name(): fraction(entry) for key, entry in fields["parameters"].pairs("parameters")}
        changed = [f"--set {name}={v}" for name, v in stated.items() if game.parameters.get(name, v) != v]
        unchecked += [f"the result's own parameters, which differ from the model's; add {' '.join(changed)}"] * bool(
            changed
        )
    return Verdict(tuple(passed), tuple(evidence.failures), tuple(unchecked), optimal)


def _close(evidence: Evidence, stated: Any, value: Any) -> bool:
    return abs(stated - value) <= (0 if evidence.exact else evidence.tolerance * evidence.span + 1e-14 * abs(value))


def _check_value(evidence: Evidence, fields: dict[str, Entry], value: Any, margin: str) -> str:
    if not {"value", "exact_value"} & fields.keys():
        return f"no value is stated; it is {show(value)}"
    stated = evidence.stated(fields, "value", evidence.number)
    if "interval" in fields and not evidence.exact:
        low, high = map(evidence.number, fields["interval"].items("ends", 2))
        if not low <= value <= high:
            evidence.failures.append(f"the value is {show(value)}, outside the stated interval")
        return f"the value is {show(value)}, inside the interval of the estimate {show(stated)}"
    if not _close(evidence, stated, value):
        evidence.failures.append(f"the stated value is {show(stated)}, but the sender gets {show(value)}")
    return f"the value {show(value)}, {margin}"


def _check_utilities(evidence: Evidence, entry: Entry, menus: list[Any]) -> None:
    for receiver, by_type in entry.keyed(evidence.receivers, complete=False).items():
        for kind, stated in by_type.keyed(evidence.types[receiver], complete=False).items():
            table = (
                np.array(evidence.game.receivers[receiver].utility[kind], float).T
                * evidence.prior.astype(float)[:, None]
            )
            actual = (table * menus[receiver][kind].astype(float)).sum()
            if abs(evidence.number(stated) - actual) > max(evidence.tolerance, 1e-9) * np.abs(table).sum():
                evidence.failures.append(f"{stated.path} should be {show(actual)}")


def _check_certificate(evidence: Evidence, certificate: Entry, mode: str, value: Any) -> bool:
    exact = Evidence(evidence.game, True, 0)  # Large weights would turn rounding error into a false proof.
    if mode == "reporting":
        bound = reported_menus.bound_from_certificate(exact, certificate)
    else:
        bound = signal_schemes.bound_from_certificate(exact, certificate, mode == "public")
    evidence.failures += exact.failures
    if not evidence.failures and not _close(evidence, bound, value):
        evidence.failures.append(
            f"optimality: the certificate's bound is {show(bound)}, but the value is {show(value)}"
        )
    return not evidence.failures
