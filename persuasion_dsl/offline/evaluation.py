"""What `evaluate` returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from persuasion_solvers.tolerances import GAP, SUM_ROUNDING

from ..display.frames import Columns, data_frame
from ..display.tables import Displayed, Part, TextTable, number
from ..language.arrays import Number
from ..language.game import Game, has_receivers, interaction_of, posterior_formulas, posterior_payoff
from ..language.outcomes import Outcome
from ..policies.json_form import Json, in_both_forms
from ..policies.noise import value_span
from ..policies.tables import MOST_STATE_COLUMNS
from ..policies.tidy import attribute_columns
from .solution import Solution

if TYPE_CHECKING:
    from pandas import DataFrame

EVALUATION_FORMAT = 1
MOST_RESPONSE_COLUMNS = 4

ActionsByType = Mapping[str, Mapping[str, tuple[str, ...]]]  # receiver -> type -> actions


@dataclass(frozen=True)
class Message:
    """One message of an experiment. One that is never sent has no posterior and no responses."""

    name: str
    given: dict[str, Number]  # its probability in each state
    probability: Number
    posterior: dict[str, Number] | None  # from the model's prior
    best_responses: ActionsByType
    near_responses: ActionsByType  # also the actions that trail by less than the margin
    value: Number | None  # the sender's, given the message
    worst_value: Number | None

    def as_dict(self, exact: bool, margin: bool) -> Json:
        found: Json = {"message": self.name}
        for key in ("given", "probability", "posterior", "value", "worst_value"):
            found |= {key: None} if getattr(self, key) is None else in_both_forms(key, getattr(self, key), exact)
        for key in ("best_responses", "near_responses")[: 1 + margin]:
            by_receiver = getattr(self, key).items()
            found[key] = {name: {type_: list(tied) for type_, tied in own.items()} for name, own in by_receiver}
        return found


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Evaluation(Displayed):
    """What an experiment is worth, in your units. With `exact`, outcomes and messages hold fractions.

    Attributes:
        value: The sender's expected utility, with ties broken for the sender. `exact_value` is the same as a fraction.
        worst_value: The same with ties broken against the sender, and `exact_worst_value` likewise.
        tie_bounds: None, unless ties were too many to try all: then a range that no tie-break takes the value out of.
        outcomes: Each outcome's expectation under the tie-breaks of `value`.
        outcome_ranges: The least and the most that it can be under any tie-breaks.
        bounds_met: For each outcome that has a bound, whether its value in `outcomes` meets it.
        messages: Each has `name`, `given`, `probability`, `posterior`, `best_responses`, `value` and `worst_value`.
        best_public: The Solution with public signals, or None if it is out of reach; `best_private` likewise.
        notes: What else you should know about this answer.
    """

    game: Game
    margin: Fraction
    value: float
    worst_value: float
    exact_value: Fraction | None
    exact_worst_value: Fraction | None
    tie_bounds: tuple[float, float] | None
    outcomes: dict[str, Number]
    outcome_ranges: dict[str, tuple[Number, Number]]
    bounds_met: dict[str, bool]
    messages: tuple[Message, ...]
    best_public: Solution | None = None
    best_private: Solution | None = None
    notes: tuple[str, ...] = ()

    def _short_of(self, best: Solution) -> Number:
        if best.exact_value is not None and self.exact_value is not None:
            return best.exact_value - self.exact_value
        noise = SUM_ROUNDING * abs(self.value)
        if posterior_formulas(self.game):  # The search for the best scheme stops this close to it.
            noise += GAP * value_span(self.game, best.value)
        return 0.0 if abs(best.value - self.value) <= noise else best.value - self.value

    @property
    def shortfall(self) -> Number | None:
        """How much more the best public scheme is worth; or the best private one, if receivers affect each other.

        It can be negative if the experiment breaks a bound.
        """
        best = self.best_private if self._interacting else self.best_public
        return None if best is None else self._short_of(best)

    @property
    def _interacting(self) -> bool:
        return interaction_of(self.game) is not None

    def _best_json(self, best: Solution | None) -> Json | None:
        if best is None:
            return None
        exact = best.exact_value is not None
        found = in_both_forms("value", best.exact_value if exact else best.value, exact)
        found |= in_both_forms("shortfall", self._short_of(best), exact)
        return found | {"status": best.status, "upper_bound": best.upper_bound}

    def as_dict(self) -> dict[str, Any]:
        """What `persuade evaluate --json` prints."""
        exact = self.exact_value is not None
        found: dict[str, Any] = {"format": EVALUATION_FORMAT, "kind": "evaluation", "title": self.game.title}
        found |= in_both_forms("value", self.exact_value if exact else self.value, exact)
        found |= in_both_forms("worst_value", self.exact_worst_value if exact else self.worst_value, exact)
        found |= {"tie_bounds": list(self.tie_bounds)} if self.tie_bounds else {}
        found |= in_both_forms("outcomes", self.outcomes, exact)
        found["outcome_ranges"] = {name: list(map(float, ends)) for name, ends in self.outcome_ranges.items()}
        found["bounds_met"] = dict(self.bounds_met)
        found |= {key: self._best_json(getattr(self, key)) for key in ("best_public", "best_private")}
        found["parameters"] = {name: str(value) for name, value in self.game.parameters.items()}
        found |= in_both_forms("margin", self.margin, True) if self.margin else {}
        found["messages"] = [message.as_dict(exact, bool(self.margin)) for message in self.messages]
        return found | {"notes": list(self.notes)}

    def to_frame(self) -> DataFrame:
        """A tidy pandas table, with a row per message and state. A message that is never sent has NaN for posterior."""
        game = self.game
        rows = [(message, state) for message in self.messages for state in game.states]
        amounts: dict[str, list[Number | None]] = {
            "given": [message.given[state] for message, state in rows],
            "probability": [message.probability for message, _ in rows],
            "posterior": [None if message.posterior is None else message.posterior[state] for message, state in rows],
            "value": [message.value for message, _ in rows],
            "worst_value": [message.worst_value for message, _ in rows],
        }
        columns: Columns = {"message": [message.name for message, _ in rows], "state": [state for _, state in rows]}
        columns["prior"] = np.resize(np.array(game.prior, float), len(rows))
        columns |= {key: np.array(own, float) for key, own in amounts.items()}
        if self.exact_value is not None:
            columns |= {f"exact_{key}": [None if a is None else str(a) for a in own] for key, own in amounts.items()}
        return data_frame(columns | attribute_columns(game, len(rows), list(columns)))

    def _values(self) -> TextTable:
        def shown(value: float, exact: Fraction | None) -> str:
            return number(value) if exact is None else f"{exact}" + f" = {number(value)}" * (exact.denominator > 1)

        against = f"ties, and leads under {float(self.margin):g}, against" if self.margin else "ties against the sender"
        worst = "in the worst equilibrium" if self._interacting else f"with {against}"
        rows = [
            ["this experiment", shown(self.value, self.exact_value), ""],
            [worst, shown(self.worst_value, self.exact_worst_value), ""],
        ]
        schemes = [("best public scheme", self.best_public), ("best private signals", self.best_private)]
        if not has_receivers(self.game):  # Nobody breaks ties, or could be told in private.
            rows, schemes = rows[:1], [("best scheme", self.best_public)]
        for name, best in schemes[: len(self.game.receivers)]:
            if best is not None:
                more = self._short_of(best)
                words = f"{number(abs(more))} {'more' if more > 0 else 'less'}" if more else "the same"
                rows.append([name, best.headline(), words])
        return TextTable("Sender's value", [], rows)

    def _outcomes(self) -> Part:
        rows = []
        for name, value in self.outcomes.items():
            (least, most), verdict = self.outcome_ranges[name], ""
            if name in self.bounds_met:
                verdict = f"{_bounds(self.game.outcomes[name])}: {'met' if self.bounds_met[name] else 'NOT met'}"
            cause = "over the equilibria" if self._interacting else "as ties fall"
            spread = f"{number(least)} to {number(most)} {cause}" if least != most else ""
            rows.append([name, value, "; ".join(filter(None, [verdict, spread]))])
        return TextTable("Outcomes", [], rows, None) if rows else ""

    def _messages(self) -> TextTable:
        game, few = self.game, len(self.game.states) <= MOST_STATE_COLUMNS
        who = [p.name if len(p.types) == 1 else f"{p.name} {type_}" for p in game.receivers for type_ in p.types]
        who, paid = who if has_receivers(game) else [], posterior_payoff(game) is not None
        tallied, rows = len(who) > MOST_RESPONSE_COLUMNS, []
        for message in self.messages:
            if message.posterior is None:
                continue
            plays = [_either(tied) for own in message.best_responses.values() for tied in own.values()]
            if tallied:
                plays = [", ".join(f"{plays.count(play)} × {play}" for play in dict.fromkeys(plays))]
            beliefs: list[object] = [*message.posterior.values()] if few else [_likeliest(message.posterior)]
            rows.append([message.name, message.probability, *beliefs, *[message.value] * paid, *plays])
        header = ["message", "probability", *([f"P({state})" for state in game.states] if few else ["posterior"])]
        title = f"Messages, posteriors and {'actions' if self._interacting else 'best responses'}"
        header += ["sender's value"] * paid + (["types"] if tallied else who)
        return TextTable(title if who else "Messages and posteriors", header, rows)

    def parts(self) -> list[Part]:
        return [self.game.title, self._values(), self._outcomes(), self._messages(), "\n".join(self.notes)]


def _bounds(outcome: Outcome) -> str:
    sides = (("at least", outcome.at_least), ("at most", outcome.at_most))
    return ", ".join(f"{words} {number(float(bound))}" for words, bound in sides if bound is not None)


def _likeliest(posterior: Mapping[str, Number]) -> str:
    first, *rest = sorted((state for state in posterior if posterior[state]), key=lambda state: -posterior[state])
    shown = ", ".join(f"P({state}) = {number(posterior[state])}" for state in (first, *rest[:1]))
    return shown + (f", and {len(rest) - 1:,} more" if len(rest) > 1 else "")


def _either(actions: tuple[str, ...]) -> str:
    return " or ".join(actions) if len(actions) <= 3 else f"any of {len(actions)}"
