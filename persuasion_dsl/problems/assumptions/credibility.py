"""`--credibility`: the sender's promise may fail, as in Lipnowski, Ravid and Shishkin (2022)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby
from typing import Self

import numpy as np

from persuasion_solvers.errors import InputError
from persuasion_solvers.problem import Array

from ...display.tables import MOST_ROWS, Part, TextTable, number
from ...language.arrays import Number
from ...language.game import Game, interaction_of, posterior_payoff
from ...language.observed import origin_of
from ...policies import Policy, Scheme
from ...policies.credible_scheme import DEPENDS_ON_STATE, CredibleScheme, equilibrium, payoffs, reaching
from ..concepts import Concept
from ..features import CREDIBILITY, Feature
from .base import Assumption
from .flags import AssumptionFlags, read_share


def _in_words(response: Mapping[str, Mapping[str, Mapping[str, Number]]]) -> str:
    """A response, such as "bull: buy; bear: 1/3 buy + 2/3 sell". Neighbours who do the same make a range."""
    replies = []
    for receiver, by_type in response.items():
        for type_, chances in by_type.items():
            mixture = " + ".join(f"{number(chance)} " * (len(chances) > 1) + name for name, chance in chances.items())
            replies.append((" ".join([receiver] * (len(response) > 1) + [type_] * (len(by_type) > 1)), mixture))
    runs = [([who for who, _ in run], mixture) for mixture, run in groupby(replies, key=lambda pair: pair[1])]
    if len(runs) == 1:
        return runs[0][1]
    return "; ".join(f"{f'{who[0]} to {who[-1]}' if len(who) > 3 else ', '.join(who)}: {does}" for who, does in runs)


@dataclass(frozen=True)
class WeakPromise(Assumption):
    """The announced scheme is used with probability `credibility`. Otherwise the sender says what it likes."""

    names = ("credibility",)
    credibility: Fraction = Fraction(1)

    @classmethod
    def read(cls, flags: AssumptionFlags) -> Self:
        assert flags["credibility"] is not None
        return cls(read_share(flags["credibility"], "credibility"))

    @property
    def flags(self) -> AssumptionFlags:
        return {"credibility": self.credibility}

    @property
    def features(self) -> frozenset[Feature]:
        return frozenset({CREDIBILITY})

    @property
    def words(self) -> str:
        return f"credibility {self.credibility if self.credibility.denominator < 10 else float(self.credibility)}"

    def require_fit(self, game: Game, concept: Concept) -> None:
        if concept.has_menus:
            reason = "type reporting, since a sender who breaks its promise could also misuse the reports"
            way_round = "leave out --reporting"
        elif interaction_of(game) is not None:
            reason = "receivers who affect each other, since their mixed equilibria are beyond a linear program"
            way_round = "let no utility name another receiver"
        elif len(game.receivers) > 1 and not concept.public:
            reason = "private signals to several receivers, since the sender could then lie to each one separately"
            way_round = "add --public"
        elif posterior_payoff(game) is not None:
            reason = "a payoff on the posterior, since it tries each of the sender's payoffs in turn"
            way_round = "remove `posterior`"
        elif any(player.likelihood is not None for player in game.receivers):
            types = "that the sender sees" if origin_of(game) else "that are signals of the state"
            reason = f"types {types}, since what a message pays the sender would then depend on the state"
            way_round = "leave out --observed" if origin_of(game) else "give each type one prior"
        elif any((table != table[..., :1]).any() for table in (game.sender.numbers(), *game.sender.bounds())):
            raise InputError(DEPENDS_ON_STATE)
        else:
            return
        raise InputError(f"--credibility cannot take {reason}; {way_round}, or leave out --credibility")

    def admitted(self, baseline: Policy) -> Policy | None:
        assert isinstance(baseline, Scheme)
        values = payoffs(baseline.numbers, baseline.plays)
        if self.credibility < 1 and not reaching(baseline.numbers, values, values.max()).all():
            return None
        return equilibrium(baseline, self.credibility, values.max())

    def findings(self, policy: Policy) -> dict[str, object]:
        assert isinstance(policy, CredibleScheme)
        return {"messages": policy.messages_by_name()}

    def more_columns(self, policy: Policy, columns: dict[str, Array]) -> dict[str, Array]:
        assert isinstance(policy, CredibleScheme)
        messages, places = policy.messages, {state: place for place, state in enumerate(policy.game.states)}
        owners = np.repeat(np.arange(len(messages)), [len(own.response.plays) for own in messages])[columns["signal"]]
        states = [places[state] for state in columns["state"]]
        found = {
            "credibility": np.full(len(states), self.credibility),
            "announced": np.array([own.announced for own in messages])[owners, states],
            "fallback": np.array([own.fallback for own in messages])[owners, states],
            "response": np.concatenate([own.response.chances for own in messages])[columns["signal"]],
        }
        more = {"message": owners + 1} | {key: column.astype(float) for key, column in found.items()}
        if policy.probabilities.dtype == object:
            more |= {f"exact_{key}": np.array(list(map(str, column)), object) for key, column in found.items()}
        return more

    def parts(self, policy: Policy, everything: bool) -> list[Part]:
        assert isinstance(policy, CredibleScheme)
        messages, most = policy.messages_by_name(), None if everything else MOST_ROWS
        replies = [
            [name, own["probability"], own["payoff"], _in_words(own["response"])] for name, own in messages.items()
        ]
        chances = [
            [name, state, own["announced"][state], own["fallback"][state], own["posterior"][state]]
            for name, own in messages.items()
            for state in policy.game.states
            if own["announced"][state] or own["fallback"][state]
        ]
        header = ["message", "state", "announced", "if the promise fails", "posterior"]
        return [
            TextTable("Messages", ["message", "chance", "sender gets", "response"], replies, most, wraps=True),
            TextTable("Chance of each message in each state", header, chances, most),
        ]

    def notes(self, game: Game) -> list[str]:
        return [
            "The value is that of the sender's best equilibrium. The signals are what happens overall, with one for "
            "each action of a mixed response. The ordinary optimum and full disclosure assume commitment."
        ]
