"""The data files that a model file names."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator
from pathlib import Path

from persuasion_solvers.errors import InputError

from .text_files import read_text
from .yaml_reader import parse_yaml

PLACES = (
    *("states", "receivers.*.actions", "receivers.*.types", "receivers.*.members", "sender.network.edges"),
    *("payoffs", "payoffs.*"),
)


def data_files(model: Path) -> list[str]:
    """The existing data files that a model names, relative to its folder. A file that is no model names none."""
    try:
        with warnings.catch_warnings(action="ignore"):  # Whoever loads the model hears these.
            data = parse_yaml(read_text(model), str(model))
    except InputError:
        return []
    names = dict.fromkeys(name for place in PLACES for name in _texts(data, place.split(".")))
    return [name for name in names if os.path.isfile(model.parent / name)]


def _texts(data: object, steps: list[str]) -> Iterator[str]:
    if not steps and isinstance(data, str):
        yield str(data)
    elif steps and isinstance(data, dict):
        for key, value in data.items():
            if steps[0] in ("*", str(key).strip().casefold()):
                yield from _texts(value, steps[1:])
