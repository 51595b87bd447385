"""What everybody expects from one profile of signals, where receivers affect each other.

Profiles that differ only by swapping copies of a receiver are worked out once, as a tally of who hears what.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..language.arrays import added
from ..language.exact_arrays import ExactArray
from ..language.game import interaction_of
from ..language.senders import AdditiveUtility, JointUtility, SenderUtility
from ..language.senders.joint_sum import JointSum
from .evidence import Array, Evidence, along

Signal = tuple[int, ...]  # an action for each type


class Recipient(NamedTuple):
    """A receiver, who stands for all its copies, and what it is told."""

    receiver: int
    signal: Signal


Tally = tuple[tuple[Recipient, int], ...]


def joint_mean(evidence: Evidence, utility: JointUtility, profile: Sequence[Signal]) -> Array:
    """By state: the mean of a joint value over the types, when everybody obeys one profile of signals."""
    codes = [[int(own[action]) for action in signal] for own, signal in zip(utility.codes, profile)]
    totals: dict[int, Array] = {}
    if evidence.game.profiles is not None:
        for types, probability in evidence.profiles():
            total = sum(own[type_] for own, type_ in zip(codes, types))
            totals[total] = totals.get(total, 0) + probability
    else:
        totals[0] = np.ones(len(evidence.prior), evidence.dtype)
        for own, of_types in zip(codes, evidence.type_probabilities):
            before, totals = totals, {}
            for code in set(own):
                of_code = of_types[np.equal(own, code)].sum(axis=0)
                for total, probability in before.items():
                    totals[total + code] = totals.get(total + code, 0) + probability * of_code
    table = utility.exact.as_type(evidence.dtype)
    return added(table[:, bisect_left(utility.totals, total)] * probability for total, probability in totals.items())


class Payoffs:
    """Expected utilities over the other receivers' types, for a given tally of signals."""

    def __init__(self, evidence: Evidence) -> None:
        game, interaction = evidence.game, interaction_of(evidence.game)
        assert interaction is not None
        self.evidence, self.game = evidence, game
        self.codes = [codes.tolist() for codes in interaction.codes]
        self.contexts = interaction.contexts
        aims = [game.sender, *(outcome.utility for outcome in game.outcomes.values())]
        firsts: dict[object, int] = {}
        self.stand_in = []
        for receiver, player in enumerate(game.receivers):
            traits = (id(player.table), id(player.prior), id(player.likelihood), id(player.belief))
            roles = (tuple(self.codes[receiver]), *(aim.role(receiver) for aim in aims))
            self.stand_in.append(firsts.setdefault(receiver if game.profiles else (traits, roles), receiver))
        self._others = cache(self._sums_of_others)
        self.leads = cache(self._leads)

    def tally(self, profile: Sequence[Signal]) -> Tally:
        """How many copies of each receiver hear each signal."""
        return tuple(sorted(Counter(map(Recipient, self.stand_in, profile)).items()))

    def _sums_of_others(self, tally: Tally, recipient: Recipient, type_: int) -> dict[int, Array]:
        """The probability in each state of each sum of the others' codes, as one type sees it."""
        certain: Array = np.ones(len(self.game.states), self.evidence.dtype)
        others = Counter(dict(tally)) - Counter([recipient])
        if self.game.profiles is not None:
            agreeing = {
                types: prior for types, prior in self.game.profiles.items() if types[recipient.receiver] == type_
            }
            possible = agreeing if any(agreeing.values()) else self.game.profiles
            total, sums = sum(possible.values()), dict[int, Array]()
            for types, prior in possible.items():
                code = sum(self.codes[other][signal[types[other]]] for other, signal in others)
                sums[code] = sums.get(code, 0) + certain * np.array(prior / total, self.evidence.dtype)
            return sums
        sums = {0: certain}
        for (other, signal), count in others.items():
            if len(set(signal)) == 1:
                sums = {code + count * self.codes[other][signal[0]]: probability for code, probability in sums.items()}
                continue
            for _ in range(count):
                before, sums = sums, {}
                for action, of_type in zip(signal, self.evidence.type_probabilities[other]):
                    for code, probability in before.items():
                        reached = code + self.codes[other][action]
                        sums[reached] = sums.get(reached, 0) + probability * of_type
        return sums

    def _by_action(self, table: Array, tally: Tally, recipient: Recipient, type_: int) -> Array:
        """[action, state], from a table [action, state, context]."""
        contexts = self.contexts[recipient.receiver]
        sums = self._others(tally, recipient, type_)
        return added(table[:, :, bisect_left(contexts, code)] * probability for code, probability in sums.items())

    def _leads(self, tally: Tally, recipient: Recipient, type_: int) -> Array:
        """[rival, state]: what obeying gains over each action, beyond the margin, in the type's weights."""
        table, told = self.game.receivers[recipient.receiver].table[type_], recipient.signal[type_]
        leads = self._by_action((table[told] + -table).as_type(self.evidence.dtype), tally, recipient, type_)
        leads -= np.array(self.evidence.margin, self.evidence.dtype)
        leads[told] = 0
        return leads * self.evidence.weights[recipient.receiver][type_]

    def earned(self, share: ExactArray, tally: Tally, recipient: Recipient, type_: int) -> Array:
        """By state: one type's term of a sum [type, action, state, context], when everybody obeys."""
        table = share.as_type(self.evidence.dtype)[type_ % share.shape[0]]
        return self._by_action(table, tally, recipient, type_)[recipient.signal[type_]]

    def expected(self, utility: SenderUtility, profiles: Sequence[Sequence[Signal]]) -> Array:
        """[profile, state]: the prior times the mean of the sender's utility or of an outcome."""
        evidence = self.evidence
        if isinstance(utility, JointSum):
            return np.array([self._sum_over(utility, self.tally(profile)) for profile in profiles]) * evidence.prior
        told = [np.array(signals) for signals in zip(*profiles)]
        if isinstance(utility, AdditiveUtility):
            return added(along(evidence.weighted_share(r, share), told[r]) for r, share in enumerate(utility.shares))
        if isinstance(utility, JointUtility):
            return np.array([joint_mean(evidence, utility, profile) for profile in profiles]) * evidence.prior
        assert utility is self.game.sender
        return evidence.expected_sender(told)

    def _sum_over(self, utility: JointSum, tally: Tally) -> Array:
        return added(
            count * probabilities * self.earned(utility.exact[recipient.receiver], tally, recipient, type_)
            for recipient, count in tally
            for type_, probabilities in enumerate(self.evidence.type_probabilities[recipient.receiver])
        )
