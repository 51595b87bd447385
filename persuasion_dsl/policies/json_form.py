"""A scheme or menus as JSON; docs/results.md defines the keys."""

from __future__ import annotations

import numpy as np

from persuasion_solvers.couplings import Draw

from ..language.game import Game, margin_of, posterior_formulas, report_margin_of
from ..language.observations import action_names, type_names
from ..language.observed import origin_of
from ..language.senders import AdditiveUtility
from .base_menus import BaseMenus, SchemeOrMenus
from .base_scheme import BaseScheme, Signal
from .expectations import outcome_values, receiver_utilities

RESULT_FORMAT = 1
MOST_COUPLINGS_WRITTEN = 256  # type profiles; past that, joint draws are left to be worked out from the menus
MOST_ENTRIES_WITH_ZEROS = 2_000_000  # signals × states, over all receivers

Json = dict[str, object]


def in_both_forms(key: str, value: object, exact: bool) -> Json:
    """A number, or nested mappings of numbers, as floats; and after an exact solve as fractions too."""

    def converted(part: object, cast: type) -> object:
        return {name: converted(item, cast) for name, item in part.items()} if isinstance(part, dict) else cast(part)

    return {key: converted(value, float)} | ({f"exact_{key}": converted(value, str)} if exact else {})


def draw_json(game: Game, draw: Draw, exact: bool = False) -> list[Json]:
    """A joint draw of actions, as a list of profiles with their probabilities."""
    return [
        in_both_forms("probability", probability, exact) | {"actions": action_names(game, row)}
        for probability, row in zip(draw.probabilities.tolist(), draw.choices.tolist())
    ]


def _menus_json(menus: BaseMenus, exact: bool) -> Json:
    game, numbers = menus.game, menus.numbers
    found = in_both_forms("menus", menus.as_dict(), exact)
    draws_matter = not isinstance(numbers.sender, AdditiveUtility)
    if menus.fixed_draws or (draws_matter and numbers.profile_count <= MOST_COUPLINGS_WRITTEN):
        found["couplings"] = [
            {
                "types": type_names(game, profile),
                "joint": {
                    state: draw_json(game, menus.joint(profile, at), exact) for at, state in enumerate(game.states)
                },
            }
            for profile in dict.fromkeys([*numbers.profiles_by_state, *(own for own, _ in menus.fixed_draws)])
        ]
    return found


def lists_zeros(scheme: BaseScheme) -> bool:
    """Whether a scheme is written with the states in which a signal is never sent.

    Only a formula of the posterior lets a large one leave them out, since readers of other results may count on them.
    """
    entries = sum(map(len, scheme.recommendations)) * len(scheme.game.states)
    return entries <= MOST_ENTRIES_WITH_ZEROS or not posterior_formulas(scheme.game)


def _signals_json(scheme: BaseScheme, receiver: int, exact: bool) -> list[Json]:
    found: list[Json] = []
    every, zeros = np.array(scheme.game.states, object), lists_zeros(scheme)
    blank = dict.fromkeys(scheme.game.states if zeros else (), 0.0)  # Copying it is quicker than listing the zeros.
    for index, given in enumerate(scheme.marginals[receiver]):
        states = np.flatnonzero(given != 0)
        names, joint = every[states].tolist(), scheme.numbers.prior[states] * given[states]
        probability = sum(joint.tolist())
        signal: Json = {
            "recommend": dict(Signal(scheme, receiver, index)),
            "given": blank | dict(zip(names, map(float, given[states].tolist()))),
        }
        if exact:
            signal["exact_given"] = dict.fromkeys(blank, "0") | dict(zip(names, map(str, given[states].tolist())))
        posterior = blank | dict(zip(names, map(float, (joint / (probability or 1)).tolist())))
        found.append(signal | {"probability": float(probability), "posterior": posterior})
    return found


def _scheme_json(scheme: BaseScheme, exact: bool) -> Json:
    game, names = scheme.game, [player.name for player in scheme.game.receivers]
    found: Json = {"scheme": {name: _signals_json(scheme, receiver, exact) for receiver, name in enumerate(names)}}
    if len(names) > 1:
        draws = scheme.draws.tolist()
        found["joint"] = {
            state: [
                in_both_forms("probability", probability, exact) | {"signals": draw}
                for probability, draw in zip(column, draws)
                if probability
            ]
            for state, column in zip(game.states, scheme.probabilities.T.tolist())
        }
    return found


def settings_json(game: Game) -> Json:
    """The parameters and the margins with which a game was solved, and whether the sender saw the types."""
    found: Json = {"parameters": {name: str(value) for name, value in game.parameters.items()}}
    found |= {"observed": True} if origin_of(game) else {}
    for key, margin in (("margin", margin_of(game)), ("report_margin", report_margin_of(game))):
        found |= in_both_forms(key, margin, True) if margin else {}
    return found


def expectations_json(policy: SchemeOrMenus, exact: bool) -> Json:
    """Each type's expected utility, and the outcomes that the model declares."""
    by_receiver = zip(policy.game.receivers, receiver_utilities(policy))
    found: Json = {"utilities": {p.name: dict(zip(p.types, map(float, own))) for p, own in by_receiver}}
    return found | (in_both_forms("outcomes", outcome_values(policy), exact) if policy.game.outcomes else {})


def result_json(policy: SchemeOrMenus) -> Json:
    """The keys of a solution's JSON that a scheme or menus have by themselves."""
    mode = "reporting" if isinstance(policy, BaseMenus) else "public" if policy.public else "private"
    found: Json = {"format": RESULT_FORMAT, "title": policy.game.title, "mode": mode}
    return found | settings_json(policy.game) | policy_json(policy, policy.probabilities.dtype == object)


def policy_json(policy: SchemeOrMenus, exact: bool) -> Json:
    """The keys that state a scheme or menus."""
    return _menus_json(policy, exact) if isinstance(policy, BaseMenus) else _scheme_json(policy, exact)
