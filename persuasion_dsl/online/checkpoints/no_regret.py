"""NoRegret's checkpoint. Every vector in it has a number for each of the adversary's choices, under its name."""

from __future__ import annotations

import os
from collections.abc import Callable

import numpy as np

from persuasion_solvers.errors import InputError
from persuasion_solvers.tolerances import DRIFT

from .. import Json
from ..decisions.base import DecisionSet
from .files import read_sealed, write_sealed

KIND, FORMAT = "persuasion-dsl NoRegret checkpoint", 1
VECTORS = ("losses", "reply_to", "estimate", "probe")  # the keys under which our minimisers keep such vectors
PROBES = 8


def _labels(decisions: DecisionSet) -> list[str]:
    labels = [str(name) for name in decisions.names]
    if len(set(labels)) < len(labels):
        raise InputError("a checkpoint names the adversary's choices, so no two of them may read the same as text")
    return labels


def _converted(state: Json, convert: Callable[..., object]) -> Json:
    converted = {key: convert(value) if key in VECTORS else value for key, value in state.items()}
    return converted | (
        {"vertices": [_converted(each, convert) for each in state["vertices"]]} if "vertices" in state else {}
    )


def named(state: Json, decisions: DecisionSet) -> Json:
    """A minimiser's state, with each vector as a mapping from the names of the adversary's choices."""
    labels = _labels(decisions)
    return _converted(state, lambda vector: dict(zip(labels, vector)))


def ordered(state: Json, decisions: DecisionSet) -> Json:
    """The reverse of `named`."""
    labels = _labels(decisions)
    state = _converted(state, lambda vector: [float(vector[label]) for label in labels])
    return _converted(state, _finite)


def _finite(vector: list[float]) -> list[float]:
    if not np.isfinite(vector).all():
        raise ValueError("its numbers must be finite")
    return vector


def _least(decisions: DecisionSet, weights: dict[str, float]) -> float:
    vector = np.array([weights[label] for label in _labels(decisions)], float)
    return float(decisions.best(vector).losses @ vector)


def outline(decisions: DecisionSet) -> Json:
    """A fingerprint of a decision set that holds on any machine: its scale, and its least loss for some weights."""
    labels = sorted(_labels(decisions))
    mixes = [dict(zip(labels, row)) for row in np.random.default_rng(0).dirichlet([0.5] * len(labels), PROBES).tolist()]
    probes = [{"weights": weights, "least": _least(decisions, weights)} for weights in mixes]
    return {"choices": labels, "lowest": float(decisions.lowest), "span": float(decisions.span), "probes": probes}


def check_outline(saved: Json, decisions: DecisionSet) -> None:
    """Raise ValueError unless `saved` is the outline of these decisions."""
    if saved["choices"] != sorted(_labels(decisions)):
        raise ValueError(f"its adversary has the choices {saved['choices']}, not {_labels(decisions)}")
    misses = [(saved[key] - getattr(decisions, key)) / decisions.span for key in ("lowest", "span")]
    misses += [probe["least"] - _least(decisions, probe["weights"]) for probe in saved["probes"]]
    if not np.abs(misses).max() <= DRIFT:
        raise ValueError("it was saved with other decisions or other losses")


def write(path: str | os.PathLike[str], content: Json) -> None:
    write_sealed(path, {"kind": KIND, "format": FORMAT}, content)


def read(path: str | os.PathLike[str]) -> Json:
    return read_sealed(path, KIND, FORMAT, "a checkpoint of NoRegret")["content"]
