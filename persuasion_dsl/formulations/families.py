"""The meaning and the names of a program's variables and rows."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Family:
    """A family of variables or rows, described in words and symbols.

    `unit` names the factor that takes a member to the user's units: "sender" or "type" for the scale of that utility,
    or "ratio" for the first over the second.
    """

    name: str
    axes: tuple[str, ...]
    meaning: str
    text: str
    latex: str
    unit: str | None = None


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
