"""Checking menus, and the joint draws after each report."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from persuasion_solvers.errors import LimitError

from ..language.arrays import Number
from ..language.entries import Entry
from ..language.senders import AnonymousUtility, PolynomialUtility
from .counting import counted_menus_value
from .evidence import Array, Evidence, Fields, Profile, fields_of, listed, show


def check_menus(evidence: Evidence, result: Fields) -> list[Array]:
    """Check the menus' probabilities, obedience and truthfulness, and return them [receiver][type, state, action]."""
    menus = check_obedient_menus(evidence, result)
    for receiver, menu in enumerate(menus):
        for type_ in range(len(menu)):
            _check_truthfulness(evidence, receiver, type_, menu)
    return menus


def check_obedient_menus(evidence: Evidence, result: Fields) -> list[Array]:
    """The same, but for truthfulness."""
    game = evidence.game
    menus = evidence.stated(result, "menus", lambda entry: _read_menus(evidence, entry))
    for receiver, (player, menu) in enumerate(zip(game.receivers, menus)):
        for type_, name in enumerate(player.types):
            for state, row in zip(game.states, menu[type_]):
                evidence.check_distribution(row, f"the menu of {player.name!r} for type {name!r} in state {state!r}")
            for told, action in enumerate(player.actions):
                signal = f"signal {action!r} after a true report"
                evidence.check_obedience(receiver, type_, told, menu[type_, :, told], signal)
    return menus


def _read_menus(evidence: Evidence, entry: Entry) -> list[Array]:
    menus = evidence.blank_menus()
    for receiver, by_type in entry.keyed(evidence.receivers, complete=True).items():
        for type_, by_state in by_type.keyed(evidence.types[receiver], complete=True).items():
            for state, by_action in by_state.keyed(evidence.states, complete=True).items():
                for action, probability in by_action.keyed(evidence.actions[receiver], complete=False).items():
                    menus[receiver][type_, state, action] = evidence.number(probability)
    return menus


def _check_truthfulness(evidence: Evidence, receiver: int, type_: int, menu: Array) -> None:
    """Check that no false report pays, even when it is followed by the best reply to each recommendation.

    With a report margin, it must lose at least that much.
    """
    player, needed = evidence.game.receivers[receiver], evidence.report_lead(receiver, type_)
    table = evidence.weighted_gains[receiver][type_]
    honest = (table.T * menu[type_]).sum()
    slack = evidence.tolerance * np.abs(table).max(axis=0).sum()
    for report in range(len(player.types)):
        if report == type_:
            continue
        replies = table @ menu[report]  # [played, told]
        gain = replies.max(axis=0).sum() - honest
        if gain > slack:
            best_replies = zip(replies.argmax(axis=0), player.actions)
            plan = ", ".join(f"{player.actions[played]!r} on {told!r}" for played, told in best_replies)
            evidence.failures.append(
                f"truthful reporting: receiver {player.name!r} of type {player.types[type_]!r} gains {show(gain)} by "
                f"reporting {player.types[report]!r} and then playing {plan}"
            )
        elif gain + needed > slack:
            lead = show(-gain / sum(evidence.weights[receiver][type_]) + 0)
            evidence.failures.append(
                f"truthful reporting: receiver {player.name!r} of type {player.types[type_]!r} loses {lead} by "
                f"reporting {player.types[report]!r}, less than the report margin {show(evidence.report_margin)}"
            )


def menus_value(evidence: Evidence, result: Fields, menus: list[Array]) -> Number:
    """The sender's value, under the result's own joint draws where it has them, and otherwise under the best ones."""
    sender = evidence.game.sender
    draw_values = _stated_draw_values(evidence, result, menus)
    if evidence.additive:
        return evidence.mean(evidence.sender_shares(), menus)
    if isinstance(sender, PolynomialUtility) and evidence.is_supermodular(sender) and not draw_values:
        return _value_by_groups(evidence, sender, menus)
    independent = evidence.game.profiles is None and evidence.profile_count() > 1
    if isinstance(sender, AnonymousUtility) and independent and not (draw_values or evidence.exact):
        with suppress(LimitError):  # Receivers who all differ may still be few enough to list.
            return counted_menus_value(evidence, sender, menus)
    total: Number = 0
    for profile, probabilities in evidence.profiles():
        weights = probabilities * evidence.prior
        for state in np.flatnonzero(weights).tolist():
            if (profile, state) not in draw_values:
                draw_values[profile, state] = _best_draw_value(evidence, menus, profile, state)
            total += weights[state] * draw_values[profile, state]
    return total


def menus_values(evidence: Evidence, result: Fields, menus: list[Array], profiles: list[Profile]) -> list[Number]:
    """The same, against each of these type profiles."""
    stated = _stated_draw_values(evidence, result, menus)
    if evidence.additive:
        by_type = [
            (share.astype(evidence.dtype).transpose(0, 2, 1) * menu).sum(axis=2) @ evidence.prior
            for share, menu in zip(evidence.sender_shares(), menus)
        ]
        return [sum(own[type_] for own, type_ in zip(by_type, profile)) for profile in profiles]

    def value(profile: Profile, state: int) -> Number:
        known = stated.get((profile, state))
        return _best_draw_value(evidence, menus, profile, state) if known is None else known

    states = np.flatnonzero(evidence.prior).tolist()
    return [sum(evidence.prior[state] * value(profile, state) for state in states) for profile in profiles]


def _promised(menus: list[Array], profile: Profile, state: int) -> list[Array]:
    """[receiver][action]: the probabilities that the menus promise after these reports."""
    return [menu[type_, state] for menu, type_ in zip(menus, profile)]


def _stated_draw_values(evidence: Evidence, result: Fields, menus: list[Array]) -> dict[tuple[Profile, int], Number]:
    """The value of each joint draw that the result states, by reports and state."""
    values = {}
    for entry in listed(result, "couplings", "joint draws"):
        fields = fields_of(entry, "types", "joint")
        profile = evidence.read_profile(fields["types"], evidence.types, "types")
        for state, outcomes in fields["joint"].keyed(evidence.states, complete=True).items():
            values[profile, state] = _draw_value(evidence, outcomes, menus, profile, state)
    return values


def _value_by_groups(evidence: Evidence, sender: PolynomialUtility, menus: list[Array]) -> Number:
    """A supermodular polynomial's value under nested sets, where a group acts as often as its least likely member."""
    total: Number = 0
    for group, rewards in zip(sender.groups, sender.rewards.astype(evidence.dtype) * evidence.prior):
        for types, probabilities in evidence.profiles(group):
            acting = [menus[member][type_, :, 1] for member, type_ in zip(group, types)]
            total += (probabilities * rewards) @ np.min(acting, axis=0) if group else probabilities @ rewards
    return total


def _draw_value(evidence: Evidence, entry: Entry, menus: list[Array], profile: Profile, state: int) -> Number:
    """Check one stated joint draw against the menus, and return its value."""
    outcomes = [fields_of(outcome, "actions") for outcome in entry.items("draws")]
    if not outcomes:
        entry.fail("there must be at least one draw")
    stated = [evidence.stated(fields, "probability", evidence.number) for fields in outcomes]
    probabilities: Array = np.array(stated, evidence.dtype)
    actions = np.array([evidence.read_profile(fields["actions"], evidence.actions, "actions") for fields in outcomes])
    evidence.check_distribution(probabilities, entry.path)
    for player, own, column in zip(evidence.game.receivers, _promised(menus, profile, state), actions.T):
        if any(
            abs(probabilities[column == action].sum() - probability) > evidence.tolerance
            for action, probability in enumerate(own)
        ):
            evidence.failures.append(f"marginals: {entry.path} does not give {player.name!r} what its menu promises")
    return np.dot(probabilities, evidence.sender(actions, profile)[:, state])


def _best_draw_value(evidence: Evidence, menus: list[Array], profile: Profile, state: int) -> Number:
    """The value of the best joint draw with the marginals that the menus promise."""
    sender, promised = evidence.game.sender.given(profile), _promised(menus, profile, state)
    if sender.supermodular:  # Nested sets are optimal.
        acting = np.array([own[1] for own in promised])
        levels: Array = np.array(sorted({0, 1, *acting.tolist()}), evidence.dtype)
        nested_sets = (acting >= levels[1:, None]).astype(int)
        return np.dot(np.diff(levels), sender.in_state(nested_sets, state).astype(evidence.dtype))
    if evidence.exact:
        raise LimitError("an exact value for this sender needs the joint draws, under the key 'couplings'")
    from scipy.optimize import linprog

    if isinstance(sender, AnonymousUtility):
        values = sender.by_count[:, state]
        counts = np.arange(len(promised) + 1)
        largest = np.cumsum(np.clip(sorted((own[1] for own in promised), reverse=True), 0, 1))
        rows = {"A_ub": -np.minimum.outer(counts[1:], counts), "b_ub": -largest}
        rows |= {"A_eq": np.array([np.ones_like(counts), counts]), "b_eq": np.array([1, largest[-1]])}
    else:
        actions = evidence.action_profiles()
        values = sender.in_state(actions, state)
        chosen = [actions[:, r] == action for r, own in enumerate(promised) for action in range(len(own))]
        rows = {"A_eq": np.array(chosen, float), "b_eq": np.concatenate([own / own.sum() for own in promised])}
    best = linprog(((values.min() - values) / evidence.span).astype(float), bounds=(0, 1), **rows)
    if best.status != 0:
        raise LimitError("no joint draw has the menus' marginals")
    return float(values.min()) - best.fun * float(evidence.span)
