"""The record of a simulation."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import SLACK

from ...display.frames import data_frame
from ...display.tables import Displayed, Part, TextTable, number
from ...language.files.spreadsheets import write_rows
from ...language.game import Game, scaled
from ...policies.noise import denoised
from .. import Json

if TYPE_CHECKING:
    from pandas import DataFrame

RUN_FORMAT = 1
PLAIN_SETTINGS = {
    "margin": 0,
    "report_margin": 0,
    "step": None,
    "memory": None,
    "batch": 1,
    "ties": "for",
    "tremble": 0,
}
LOG_COLUMNS = ("round", "expected_utility", "realised_utility", "hindsight_utility", "regret", "state")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Run(Displayed):
    """What `learn` found: totals and per-round arrays, in the user's units. It prints as a summary.

    When the best policy in hindsight was too large to solve, `best_in_hindsight` and `regret` are upper bounds and
    `regret_bounds` gives both ends.

    Attributes:
        regret: `best_in_hindsight` less `expected_utility`.
        bound: The learner's bound on regret, whose formula is `guarantee`; or None, and `guarantee` says why.
        silence_regret: The regret of saying nothing to the same receivers.
        outcomes: For each of the model's outcomes, its mean per round, in expectation over the state and the signals.
        horizon: The rounds that the learner was tuned for; fewer than `rounds` if the run was extended.
        skipped: The rounds that it could not learn from, since their actions fit no type. They count in the regret.
        expected_by_round: The sender's utility, in expectation over the state and the signals.
        realised_by_round: Its utility in the state and with the actions that came.
        hindsight_by_round: The expected utility of the policy that is best over the whole run.
        regret_by_round: The running total of regret against that policy.
        states: Each round's state, as a position in `game.states`.
        types: [round, receiver], as positions in each receiver's types.
        actions: [round, receiver], as positions in each receiver's actions.

    Example:
        >>> from persuasion_dsl import learn, load
        >>> run = learn(load("shoppers"), "full", rounds=20)
        >>> run.rounds, run.regret_by_round.shape
        (20, (20,))
        >>> run.write_log("rounds.csv")
    """

    game: Game
    learner: str
    feedback: str
    seed: int
    regret: float
    regret_bounds: tuple[float, float] | None
    bound: float | None
    guarantee: str
    silence_regret: float
    outcomes: dict[str, float]
    margin: float
    report_margin: float = 0.0
    step: float | None
    memory: float | None
    batch: int
    ties: str
    tremble: float
    horizon: int
    skipped: int
    seconds: float  # in the rounds, without setting up or solving in hindsight
    expected_by_round: Array
    realised_by_round: Array
    hindsight_by_round: Array
    regret_by_round: Array
    states: Array
    types: Array
    actions: Array

    @property
    def rounds(self) -> int:
        """How many were played."""
        return len(self.states)

    @property
    def expected_utility(self) -> float:
        """The total of `expected_by_round`."""
        return denoised(float(self.expected_by_round.sum()), float(np.abs(self.expected_by_round).sum()), SLACK)

    @property
    def best_in_hindsight(self) -> float:
        """The total expected utility of the best fixed policy against the types that came."""
        return denoised(self.expected_utility + self.regret, abs(self.regret), SLACK)

    @property
    def worst_case(self) -> float:
        """The most that any sender's regret could be."""
        return float(scaled(self.game).unit * self.rounds)

    @property
    def bound_exceeds_worst_case(self) -> bool:
        """Whether the bound says nothing, since no regret could be higher."""
        return self.bound is not None and bool(self.bound >= self.worst_case)

    def as_dict(self) -> Json:
        """What `persuade learn --json` prints."""
        keys = (
            "learner",
            "feedback",
            "seed",
            "rounds",
            "expected_utility",
            "best_in_hindsight",
            "regret",
            "bound",
            "guarantee",
            "silence_regret",
            "worst_case",
            "bound_exceeds_worst_case",
            "horizon",
            "skipped",
            *PLAIN_SETTINGS,
        )
        found = {"format": RUN_FORMAT, "title": self.game.title} | {key: getattr(self, key) for key in keys}
        if self.outcomes:
            found["outcomes"] = dict(self.outcomes)
        if self.regret_bounds is not None:
            found["regret_bounds"] = list(self.regret_bounds)
            found["best_in_hindsight_bounds"] = [self.expected_utility + regret for regret in self.regret_bounds]
        return found

    def write_log(self, path: str | os.PathLike[str]) -> None:
        """Write a row per round. Types are under the receivers' names, so the log can be replayed with `types=`.

        Args:
            path: The CSV file.
        """
        columns = self._columns()
        write_rows(path, list(columns), zip(*(column.tolist() for column in columns.values())))

    def to_frame(self) -> DataFrame:
        """A pandas table with a row per round, and the columns of `write_log`."""
        return data_frame(self._columns())

    def _columns(self) -> dict[str, Array]:
        amounts = [self.expected_by_round, self.realised_by_round, self.hindsight_by_round, self.regret_by_round]
        states = np.array(self.game.states, object)[self.states]
        columns = dict(zip(LOG_COLUMNS, [np.arange(1, self.rounds + 1), *amounts, states]))
        players = self.game.receivers
        named = [(player.name, player.types, indices) for player, indices in zip(players, self.types.T)]
        named += [
            (f"{player.name} action", player.actions, indices) for player, indices in zip(players, self.actions.T)
        ]
        for heading, names, places in named:
            while heading in columns:
                heading += "_"
            columns[heading] = np.array(names, object)[places]
        return columns

    def parts(self) -> list[Part]:
        def amount(upper: float) -> str:
            """A figure that moves with the best total in hindsight, as a range if that total is only bounded."""
            ends = self.regret_bounds or [self.regret]
            return " to ".join(number(upper + (end - self.regret)) for end in ends)

        rows = [
            ["expected utility", number(self.expected_utility)],
            ["best in hindsight", amount(self.best_in_hindsight)],
            ["regret", amount(self.regret)],
            ["regret of silence", amount(self.silence_regret)],
            ["bound", "none" if self.bound is None else number(self.bound)],
        ]
        settings = [f"seed {self.seed}"]
        for key, plain in PLAIN_SETTINGS.items():
            if (value := getattr(self, key)) != plain:
                settings.append(f"{key.replace('_', ' ')} {value if isinstance(value, str) else number(value)}")
        title = f"{self.learner} under {self.feedback} feedback, totals over {self.rounds:,} rounds"
        tables = [TextTable(f"{title} ({', '.join(settings)})", [], rows)]
        if self.outcomes:
            means = [[name, number(mean)] for name, mean in self.outcomes.items()]
            tables.append(TextTable("Outcomes, mean per round", [], means, None))
        return [self.game.title, *tables, "\n".join(self._notes())]

    def _notes(self) -> Iterator[str]:
        if self.regret_bounds is not None:
            yield "The best policy in hindsight was too large to solve in the time allowed, so it is bounded."
        if self.margin or self.report_margin:
            yield "The best in hindsight keeps the same margin; silence need not."
        if self.tremble or self.ties == "against":
            yield "The best in hindsight is valued with receivers who obey."
        if self.skipped:
            yield f"The learner skipped {self.skipped:,} of the rounds, whose actions fit no type."
        if self.horizon < self.rounds:
            yield f"The run was extended. The learner and the adversary are still those for {self.horizon:,} rounds."
        span = scaled(self.game).unit
        times = "" if span == 1 or self.bound is None else f", times the utility's span {number(span)}"
        yield f"The bound is {self.guarantee}{times}."
        if self.bound_exceeds_worst_case:
            yield f"At this horizon it says nothing: no learner's regret can exceed {number(self.worst_case)}."
