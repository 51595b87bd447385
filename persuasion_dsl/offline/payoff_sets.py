"""What `frontier` returns."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from ..display.frames import Columns, data_frame, free_heading
from ..display.tables import Displayed, Part, TextTable
from ..language.game import Game, margin_of
from ..language.observed import origin_of
from ..policies.json_form import settings_json
from ..problems.concepts import BY_NAME
from .polygons import Point

if TYPE_CHECKING:
    from pandas import DataFrame

FRONTIER_FORMAT = 1
MARKS = {"no_information": "no information", "full_disclosure": "full disclosure", "optimum": "sender's optimum"}

Pair = tuple[float, float]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Frontier(Displayed):
    """The pairs of two quantities that some scheme reaches: a convex polygon, a segment or a point.

    Attributes:
        x: The name of the first quantity, and `y` of the second.
        corners: The vertices, anticlockwise from the lowest of the leftmost. `exact_corners` has them as fractions.
        status: "complete"; "stopped" at a limit; or "approximate", if some solve was.
        gap: When stopped, how far the set may reach outside the corners, as a share of its width and height.
        no_information: The pair from saying nothing, and `full_disclosure` from revealing the state. None
            where public signals leave receivers who affect each other no pure equilibrium.
        optimum: The pair of one scheme that is best for the sender.
        notes: What else you should know about this answer.
    """

    game: Game
    mode: str
    x: str
    y: str
    corners: tuple[Pair, ...]
    exact_corners: tuple[Point, ...] | None
    status: str
    gap: float
    no_information: Pair | None
    full_disclosure: Pair | None
    optimum: Pair
    notes: tuple[str, ...]

    @property
    def margin(self) -> Fraction:
        """By how much each recommendation was asked to beat each other action."""
        return margin_of(self.game)

    @property
    def observed(self) -> bool:
        """Whether the sender sees the types."""
        return origin_of(self.game) is not None

    def as_dict(self) -> dict[str, Any]:
        """What `persuade frontier --json` prints."""
        found: dict[str, Any] = {"format": FRONTIER_FORMAT, "kind": "frontier", "title": self.game.title}
        found |= {key: getattr(self, key) for key in ("mode", "x", "y", "status", "gap")}
        found["corners"] = list(map(list, self.corners))
        if self.exact_corners is not None:
            found["exact_corners"] = [list(map(str, corner)) for corner in self.exact_corners]
        found |= {key: (pair := getattr(self, key)) and list(pair) for key in MARKS}
        return found | settings_json(self.game) | {"notes": list(self.notes)}

    def to_frame(self) -> DataFrame:
        """A pandas table with a row per corner, in order round the set, and a column for each quantity."""
        own: Columns = {"status": [self.status] * len(self.corners)}
        own |= {"gap": [self.gap] * len(self.corners)} if self.gap else {}
        columns: Columns = {}
        for name, amounts in zip((self.x, self.y), zip(*self.corners)):
            columns[free_heading(name, "outcome", columns | own)] = list(amounts)
        for name, exact in zip(list(columns), zip(*self.exact_corners or ())):
            columns[free_heading(f"exact_{name}", "outcome", columns)] = list(map(str, exact))
        return data_frame(columns | own)

    def parts(self) -> list[Part]:
        title = f"Corners of the pairs that can be reached with {BY_NAME[self.mode].words}"
        title += " and observed types" if self.observed else ""
        marks = [[words, *getattr(self, key)] for key, words in MARKS.items() if getattr(self, key)]
        return [
            self.game.title,
            TextTable(title, [self.x, self.y], self.exact_corners or self.corners, None),
            TextTable("For comparison", ["", self.x, self.y], marks),
            "\n".join(self.notes),
        ]
