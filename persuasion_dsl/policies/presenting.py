"""The printed, JSON and tidy forms of a Scheme or Menus."""

from __future__ import annotations

from typing import Any, cast

from persuasion_solvers.problem import Array

from ..display.tables import Part
from .base_menus import SchemeOrMenus
from .json_form import result_json
from .saving import Saveable
from .tables import policy_tables
from .tidy import tidy_columns


class Presented(Saveable):
    """Gives a BaseScheme or BaseMenus its printed and saved forms."""

    def parts(self, *, everything: bool = False) -> list[Part]:
        return policy_tables(cast(SchemeOrMenus, self), everything=everything)

    def as_result(self) -> dict[str, Any]:
        """The JSON form, which `verify` can check. It claims no value."""
        return result_json(cast(SchemeOrMenus, self))

    _document = as_result

    def _columns(self) -> dict[str, Array]:
        return tidy_columns(cast(SchemeOrMenus, self))
