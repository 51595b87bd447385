"""Checking menus, the joint draws after each report, and the certificate of their optimality."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np

from persuasion_solvers.errors import LimitError

from ..language.entries import Entry
from ..language.senders import AnonymousUtility, PolynomialUtility
from .evidence import Evidence, fields_of, show

MOST_ACTION_PROFILES = 100_000


def check_menus(evidence: Evidence, result: dict[str, Entry]) -> list[Any]:
    """Returns the menus as [receiver][type, state, action]."""
    game = evidence.game

    def read(entry: Entry) -> list[Any]:
        found = [np.zeros((len(p.types), len(game.states), len(p.actions)), evidence.dtype) for p in game.receivers]
        for receiver, by_type in entry.keyed(evidence.receivers, complete=True).items():
            for kind, by_state in by_type.keyed(evidence.types[receiver], complete=True).items():
                for state, by_action in by_state.keyed(evidence.states, complete=True).items():
                    for action, chance in by_action.keyed(evidence.actions[receiver], complete=False).items():
                        found[receiver][kind, state, action] = evidence.number(chance)
        return found

    menus = evidence.stated(result, "menus", read)
    for receiver, (player, menu) in enumerate(zip(game.receivers, menus)):
        for kind, name in enumerate(player.types):
            for state, row in zip(game.states, menu[kind]):
                evidence.check_distribution(row, f"the menu of {player.name!r} for type {name!r} in state {state!r}")
            for told, action in enumerate(player.actions):
                evidence.check_obedience(
                    receiver, kind, told, menu[kind, :, told], f"signal {action!r} after a true report"
                )
            stakes = evidence.stakes[receiver][kind]
            honest = (stakes.T * menu[kind]).sum()
            for report in set(range(len(player.types))) - {kind}:
                replies = stakes @ menu[report]  # [played, told]
                if (gain := replies.max(axis=0).sum() - honest) > evidence.tolerance * np.abs(stakes).max(axis=0).sum():
                    plan = ", ".join(
                        f"{player.actions[a]!r} on {told!r}" for a, told in zip(replies.argmax(axis=0), player.actions)
                    )
                    evidence.failures.append(
                        f"truthful reporting: receiver {player.name!r} of type {name!r} gains {show(gain)} by "
                        f"reporting {player.types[report]!r} and then playing {plan}"
                    )
    return menus


def _profile(evidence: Evidence, entry: Entry, names: Any, what: str) -> tuple[int, ...]:
    return tuple(part.among(own) for part, own in zip(entry.items(f"{what}, one per receiver", len(names)), names))


def menus_value(evidence: Evidence, result: dict[str, Entry], menus: list[Any]) -> Any:
    """Under the result's own joint draws where it has them, and otherwise under the best ones."""
    sender, stated = evidence.game.sender, {}
    for entry in result["couplings"].items("joint draws") if "couplings" in result else ():
        fields = fields_of(entry, "types", "joint")
        profile = _profile(evidence, fields["types"], evidence.types, "types")
        for state, outcomes in fields["joint"].keyed(evidence.states, complete=True).items():
            stated[profile, state] = _draw_value(
                evidence, outcomes, [menu[k, state] for menu, k in zip(menus, profile)], state
            )
    if evidence.additive:
        by_type = [(menu * evidence.own_table(r).T).sum(axis=2) @ evidence.prior for r, menu in enumerate(menus)]
        return sum(values @ evidence.type_priors(r) for r, values in enumerate(by_type))
    if isinstance(sender, PolynomialUtility) and sender.supermodular and not stated:
        total = 0
        for group, rewards in zip(sender.groups, sender.rewards.astype(evidence.dtype) * evidence.prior):
            for types, weight in evidence.profiles(group):
                acting = [menus[member][kind, :, 1] for member, kind in zip(group, types)]
                total += weight * (rewards @ np.min(acting, axis=0) if group else rewards.sum())
        return total
    total = 0
    for (profile, weight), state in itertools.product(evidence.profiles(), np.flatnonzero(evidence.prior).tolist()):
        if (profile, state) not in stated:
            stated[profile, state] = _best_draw_value(
                evidence, [menu[k, state] for menu, k in zip(menus, profile)], state
            )
        total += weight * evidence.prior[state] * stated[profile, state]
    return total


def _draw_value(evidence: Evidence, entry: Entry, promised: list[Any], state: int) -> Any:
    outcomes = [fields_of(outcome, "actions") for outcome in entry.items("draws")]
    if not outcomes:
        entry.fail("there must be at least one draw")
    chances = np.array([evidence.stated(fields, "probability", evidence.number) for fields in outcomes], evidence.dtype)
    actions = np.array([_profile(evidence, fields["actions"], evidence.actions, "actions") for fields in outcomes])
    evidence.check_distribution(chances, entry.path)
    for player, own, column in zip(evidence.game.receivers, promised, actions.T):
        if any(abs(chances[column == action].sum() - chance) > evidence.tolerance for action, chance in enumerate(own)):
            evidence.failures.append(f"marginals: {entry.path} does not give {player.name!r} what its menu promises")
    return chances @ evidence.sender(actions)[:, state]


def _action_profiles(evidence: Evidence) -> Any:
    sizes = [len(player.actions) for player in evidence.game.receivers]
    if math.prod(sizes) > MOST_ACTION_PROFILES:
        raise LimitError(f"this check would list more than {MOST_ACTION_PROFILES:,} action profiles")
    return np.array(list(itertools.product(*map(range, sizes))))


def _best_draw_value(evidence: Evidence, promised: list[Any], state: int) -> Any:
    sender, size = evidence.game.sender, len(promised)
    if sender.supermodular:  # Nested sets are optimal.
        acting = np.array([own[1] for own in promised])
        levels = np.array(sorted({0, 1, *acting.tolist()}), evidence.dtype)
        return np.diff(levels) @ sender.in_state((acting >= levels[1:, None]).astype(int), state).astype(evidence.dtype)
    if evidence.exact:
        raise LimitError("an exact value for this sender needs the joint draws, under the key 'couplings'")
    from scipy.optimize import linprog

    if isinstance(sender, AnonymousUtility):
        values, counts = sender.by_count[:, state], np.arange(size + 1)
        largest = np.cumsum(np.clip(sorted((own[1] for own in promised), reverse=True), 0, 1))
        rows = {"A_ub": -np.minimum.outer(counts[1:], counts), "b_ub": -largest}
        rows |= {"A_eq": np.array([counts**0, counts]), "b_eq": np.array([1, largest[-1]])}
    else:
        actions = _action_profiles(evidence)
        values = sender.in_state(actions, state)
        chosen = [actions[:, r] == action for r, own in enumerate(promised) for action in range(len(own))]
        rows = {"A_eq": np.array(chosen, float), "b_eq": np.concatenate([own / own.sum() for own in promised])}
    best = linprog(((values.min() - values) / evidence.span).astype(float), bounds=(0, 1), **rows)
    if best.status != 0:
        raise LimitError("no joint draw has the menus' marginals")
    return float(values.min()) - best.fun * float(evidence.span)


def bound_from_certificate(evidence: Evidence, certificate: Entry) -> Any:
    """No truthful, obedient menus are worth more than this.

    The incentive rows, with weights >= 0, and the marginals, at any prices, are added to the objective. What is left
    is largest when every menu entry and every joint draw picks its best action.
    """
    game, parts = evidence.game, fields_of(certificate, "obedience")
    earned = [np.zeros((len(p.types), len(game.states), len(p.actions)), object) for p in game.receivers]
    shares: dict[tuple[int, int, int], list[Any]] = {}
    for family in ("obedience", "misreports"):
        for entry in parts[family].items("weights") if family in parts else ():
            fields = fields_of(
                entry, "receiver", "type", "told", "deviation", "weight", *["report"] * (family != "obedience")
            )
            receiver, weight = fields["receiver"].among(evidence.receivers), evidence.number(fields["weight"])
            kind = fields["type"].among(evidence.types[receiver])
            told, played = (fields[key].among(evidence.actions[receiver]) for key in ("told", "deviation"))
            if weight < 0:
                evidence.failures.append(f"{fields['weight'].path} is negative")
            stakes = evidence.stakes[receiver][kind]
            report = kind if family == "obedience" else fields["report"].among(evidence.types[receiver])
            earned[receiver][report, :, told] -= weight * stakes[played]
            earned[receiver][kind, :, told] += weight * stakes[told]
            if family == "misreports":
                shares.setdefault((receiver, kind, report), [0] * len(stakes))[told] += weight
    for (receiver, kind, _), totals in shares.items():
        if len(set(totals)) > 1:  # Only a complete plan of replies to a false report is a deviation.
            player = game.receivers[receiver]
            evidence.failures.append(
                f"certificate: the misreport weights of {player.name!r} of type {player.types[kind]!r} are uneven"
            )
    prices: dict[tuple[tuple[int, ...], int], list[tuple[int, int, Any]]] = {}
    for entry in parts["prices"].items("prices") if "prices" in parts else ():
        fields = fields_of(entry, "types", "state", "receiver", "action", "price")
        receiver = fields["receiver"].among(evidence.receivers)
        key = _profile(evidence, fields["types"], evidence.types, "types"), fields["state"].among(evidence.states)
        price = receiver, fields["action"].among(evidence.actions[receiver]), evidence.number(fields["price"])
        prices.setdefault(key, []).append(price)
    bound = 0
    if evidence.additive:  # The joint draw affects nothing, so prices are not needed.
        for receiver, own in enumerate(earned):
            own += np.multiply.outer(evidence.type_priors(receiver), (evidence.own_table(receiver) * evidence.prior).T)
    else:
        actions = _action_profiles(evidence)
        values = evidence.sender(actions) * evidence.prior
        for (profile, weight), state in itertools.product(evidence.profiles(), range(len(game.states))):
            net = weight * values[:, state]
            for receiver, action, amount in prices.get((profile, state), []):
                net[actions[:, receiver] == action] -= amount
                earned[receiver][profile[receiver], state, action] += amount
            bound += net.max()
    return bound + sum(own.max(axis=2).sum() for own in earned)
