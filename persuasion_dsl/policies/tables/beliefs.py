"""What a scheme does to beliefs, in sentences, for a sender who is paid by the posterior."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import GAP

from ...display.tables import number
from ...language.arrays import equal_places
from ...language.game import posterior_formulas
from ..noise import denoised, occurs
from .cutting import likeliest
from .names import listed
from .printout import Printout, cleaned

MOST_SENTENCES = 6
MOST_MEANS = 2


def _sent(printout: Printout) -> tuple[Array, Array]:
    """The signals that are sent, and for each the number of states in which it is."""
    support = occurs(printout.experiments[0].probabilities)[:, printout.policy.numbers.prior > 0].sum(axis=1)
    return np.flatnonzero(support), support[support > 0]


def _numbered(signals: Sequence[int]) -> str:
    shown = [f"{signal + 1:,}" for signal in signals]
    if len(shown) > MOST_SENTENCES:
        return f"{len(shown):,} signals"
    return f"Signal{'s' * (len(shown) > 1)} {listed(shown)}"


def by_signal(printout: Printout) -> tuple[list[str], str]:
    """A sentence for each signal, but one for all that reveal their state, and a note on what they leave out."""
    given, prior = printout.experiments[0].probabilities, printout.policy.numbers.prior
    (sent, support), masses = _sent(printout), given @ prior
    pooling, revealing = sent[support > 1].tolist(), sent[support == 1].tolist()
    cut = likeliest(masses[pooling].tolist(), printout.most(MOST_SENTENCES), "signals")
    sentences = {
        signal: f"{_numbered([signal])} {_move(printout, cleaned(given[signal]) * prior)}"
        f" (probability {number(masses[signal])})."
        for signal in (pooling[place] for place in cut.kept)
    }
    if revealing:
        states = {int((cleaned(given[signal]) * prior).argmax()) for signal in revealing}
        sentences[revealing[0]] = (
            f"{_numbered(revealing)} reveal{'s' * (len(revealing) == 1)} the state{'s' * (len(states) > 1)} "
            f"{printout.states.of(states)} (probability {number(masses[revealing].sum())})."
        )
    return [sentences[signal] for signal in sorted(sentences)], cut.note


def _move(printout: Printout, joint: Array) -> str:
    """How a signal moves the means that the formulas use, or else the probability that rises most."""
    game, prior, belief = printout.game, printout.policy.numbers.prior, joint / joint.sum()
    if np.abs(belief - prior).max() < GAP:
        return "leaves the prior as it is"
    means = {
        f"mean {name}": np.array(values, float)
        for formula in posterior_formulas(game).values()
        for name, values in formula.written.attributes.items()
    }
    if not 0 < len(means) <= MOST_MEANS:
        state = 0 if len(prior) == 2 else int((belief - prior).argmax())
        means = {f"P({game.states[state]})": (np.arange(len(prior)) == state).astype(float)}
    moves = [
        f"{name} from {' to '.join(number(denoised(own @ values, own @ np.abs(values))) for own in (prior, belief))}"
        for name, values in means.items()
    ]
    return f"moves {', and '.join(moves)}"


def shared_recommendations(printout: Printout) -> list[str]:
    """A sentence for each recommendation that several signals make."""
    sent = _sent(printout)[0].tolist()
    told = [printout.told_to_all([signal] * len(printout.game.receivers)) for signal in sent]
    return [
        f"{_numbered([sent[place] for place in places])} recommend {told[places[0]]}, at different posteriors."
        for places in equal_places(told)
        if len(places) > 1
    ][: printout.most(MOST_SENTENCES)]
