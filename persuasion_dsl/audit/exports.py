"""A Pyomo model as an LP or MPS file, with names that a person can read and a solver can parse."""

from __future__ import annotations

import re
import tempfile
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from pyomo.core import Objective, maximize, minimize

from .rows import Name

LONGEST_PART, LONGEST_NAME = 60, 230
SENSE_CAUTION = (
    "This MPS file maximises through OBJSENSE, which CBC ignores and GLPK rejects. "
    "For those, export it with --minimise (in Python, minimise=True), or as an LP file."
)
# An LP reader takes these for keywords or numbers.
RESERVED = re.compile(
    r"(?i)[^a-z]|inf|nan|e[\d_]|(e|s\.?t\.?|end|free|bounds?|bin\w*|gen\w*|int\w*|semi\w*|sos|max\w*|min\w*|subject|such)$"
)


class Labeller:
    """Names variables and rows for LP and MPS files, which allow few characters.

    Each name gets an ASCII token of its own, and `tokens` is the legend.
    """

    def __init__(self) -> None:
        self.tokens: dict[str, str] = {}
        self._labels: dict[int, str] = {}
        self._taken: set[str] = set()

    def _unique(self, wanted: str, space: str) -> str:
        label, copy = wanted, 1
        while space + label.lower() in self._taken:
            copy += 1
            label = f"{wanted}~{copy}"
        self._taken.add(space + label.lower())
        return label

    def token(self, name: str) -> str:
        if name not in self.tokens:
            plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().replace("/", ".")
            self.tokens[name] = self._unique(re.sub(r"[^\w.]+", "_", plain)[:LONGEST_PART] or "_", "token ")
        return self.tokens[name]

    def __call__(self, member: Any) -> str:
        if member.parent_block() is None:  # The writer's own variable, which carries the objective's constant.
            return member.name
        if id(member) not in self._labels:
            name = Name.of(member)
            family = self.token(name.family)
            index = f"({','.join(map(self.token, name.index))[: LONGEST_NAME - len(family)]})" if name.index else ""
            self._labels[id(member)] = self._unique(("x_" if RESERVED.match(family) else "") + family + index, "label ")
        return self._labels[id(member)]


def _objectives(model: Any) -> list[Any]:
    return list(model.component_data_objects(Objective, active=True))


def maximises(model: Any) -> bool:
    return any(objective.sense == maximize for objective in _objectives(model))


@contextmanager
def _negated(model: Any) -> Iterator[None]:
    """Negate the objective temporarily, in place, since a copy of a large model costs more than writing it."""
    (objective,) = _objectives(model)
    expression = objective.expr
    objective.expr, objective.sense = -expression, minimize
    try:
        yield
    finally:
        objective.expr, objective.sense = expression, maximize


def export(model: Any, form: str, remarks: Sequence[str], *, minimise: bool = False) -> str:
    """The text of an "lp" or "mps" file, with the remarks and a legend of names as comments at its top."""
    import pyomo.environ  # noqa: F401  (registers the writers)

    labeller = Labeller()
    negate = minimise and maximises(model)
    options: dict[str, object] = {"labeler": labeller}
    if negate:
        remarks = [*remarks, "The objective is negated: this file's minimum is minus the program's maximum."]
    if form == "mps" and maximises(model) and not minimise:
        remarks = [*remarks, SENSE_CAUTION]
    elif form == "mps":
        options["skip_objective_sense"] = True  # Every reader minimises unless told otherwise.
    with tempfile.TemporaryDirectory() as folder, _negated(model) if negate else nullcontext():
        path = Path(folder) / f"program.{form}"
        model.write(str(path), io_options=options)
        # Pyomo writes a negative zero with two signs, which GLPK rejects and CBC misreads.
        body = path.read_text().replace("\n+-0.0 ", "\n+0.0 ")
    legend = [f"{token} = {name}" for name, token in labeller.tokens.items() if token != name.replace("/", ".")]
    lines = [line for remark in remarks for line in textwrap.wrap(remark, 110)]
    if legend:
        lines += ["Names as they are written here, and in the model:", *legend]
    mark = "\\ " if form == "lp" else "* "
    return "".join(f"{mark}{line}\n" for line in lines) + body
