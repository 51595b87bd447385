"""What a Scheme and Menus share: they print, show in a notebook, and save.

The modules that do the work import both classes, so they are imported here on use.
"""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any, cast

from ..display.frames import data_frame
from ..display.tables import Displayed, Page, Part

if TYPE_CHECKING:
    from pandas import DataFrame

    from . import Policy


class Presented(Displayed):
    def parts(self, *, everything: bool = False) -> list[Part]:
        from .tables import policy_tables

        return policy_tables(cast("Policy", self), everything=everything)

    def in_full(self) -> Page:
        """The printout with no row or receiver left out."""
        return Page(self.parts(everything=True))

    def to_frame(self) -> DataFrame:
        """A tidy pandas table, with a row per receiver, signal and state; for menus, per type too."""
        from .tidy import tidy_columns

        return data_frame(tidy_columns(cast("Policy", self)))

    def as_result(self) -> dict[str, Any]:
        """The JSON form, which `verify` can check. It claims no value."""
        from .json_form import result_json

        return result_json(cast("Policy", self))

    def save(self, path: str | os.PathLike[str], *, format: str | None = None, everything: bool = False) -> None:
        """Write JSON, the tidy table as CSV, or the printed tables as LaTeX. The arguments are `Solution.save`'s."""
        from .saving import write_result
        from .tidy import tidy_columns

        write_result(
            path,
            format,
            document=self.as_result,
            columns=lambda: tidy_columns(cast("Policy", self)),
            parts=lambda: self.parts(everything=everything),
        )
