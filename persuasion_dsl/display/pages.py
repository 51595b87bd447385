"""Tables and text that belong to no result of their own."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from .tables import Displayed, Part, Table


class Page(Displayed):
    """Prints and shows every row of its tables."""

    def __init__(self, parts: Iterable[Part]) -> None:
        self._parts = [replace(part, most=None) if isinstance(part, Table) else part for part in parts]

    def parts(self) -> list[Part]:
        return list(self._parts)
