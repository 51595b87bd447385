"""The ranges over all optima, as a solution holds, stores and prints them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeVar

from ..display.tables import MOST_ROWS, Part, TextTable
from ..language.arrays import Number
from ..policies.json_form import Json

Range = tuple[Number, Number]  # the least and the most
End = TypeVar("End")


@dataclass(frozen=True)
class Optima:
    """What differs among the optima. All but the notes are None if that was not found."""

    unique: bool | None = None
    outcomes: Mapping[str, Range] | None = None
    utilities: Mapping[str, Mapping[str, Range]] | None = None
    notes: tuple[str, ...] = ()

    def outcomes_as(self, cast: Callable[[Number], End]) -> dict[str, list[End]] | None:
        return None if self.outcomes is None else _converted(self.outcomes, cast)

    def utilities_as(self, cast: Callable[[Number], End]) -> dict[str, dict[str, list[End]]] | None:
        if self.utilities is None:
            return None
        return {receiver: _converted(by_type, cast) for receiver, by_type in self.utilities.items()}

    def as_json(self, exact: bool) -> Json:
        found: Json = {"unique": self.unique}
        found |= {"outcome_ranges": self.outcomes_as(float), "utility_ranges": self.utilities_as(float)}
        if exact:
            found |= {"exact_outcome_ranges": self.outcomes_as(str), "exact_utility_ranges": self.utilities_as(str)}
        return found

    def parts(self, everything: bool) -> list[Part]:
        if self.outcomes is None or self.utilities is None:
            return []
        rows = [[name, *ends] for name, ends in self.outcomes.items()]
        for receiver, by_type in self.utilities.items():
            for type_, ends in by_type.items():
                rows.append([f"utility of {receiver}" + (f", {type_}" if len(by_type) > 1 else ""), *ends])
        verdict = (
            "The optimum is unique in each type's chance of each action in each state."
            if self.unique
            else "The optimum is not unique."
        )
        most = None if everything else MOST_ROWS + len(self.outcomes)
        return [verdict, TextTable("Over all optima", ["", "least", "most"], rows, most)]


def _converted(ranges: Mapping[str, Range], cast: Callable[[Number], End]) -> dict[str, list[End]]:
    return {name: [cast(end) for end in ends] for name, ends in ranges.items()}
