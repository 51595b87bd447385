"""What a policy does, in a few sentences."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from persuasion_solvers.problem import Array

from ...display.tables import TextTable, number
from ...language.arrays import Number, equal_places
from ...language.game import has_receivers
from ..base_scheme import BaseScheme
from ..noise import occurs
from ..turnout import mean_turnout, mean_turnouts, turnout
from .beliefs import by_signal, shared_recommendations
from .cutting import falling, likeliest
from .names import listed
from .printout import Printout, cleaned
from .runs import by_runs

MOST_SENTENCES = 6
MOST_CASES = 4  # in one sentence
MOST_MENU_DRAWS = 64  # each may cost a small program
MOST_EXACT_CROWD = 200  # with types; the fractions of a binomial distribution grow with it


def summary(printout: Printout) -> TextTable:
    """What the policy does, in a few sentences."""
    policy, game = printout.policy, printout.game
    title = "What the scheme does" if isinstance(policy, BaseScheme) else "What the menus do"
    if printout.statistic is not None:
        sentences, note = by_runs(printout, printout.statistic)
    elif printout.plane is not None and not printout.everything:
        grid = f"The states lie on a grid of {' and '.join(printout.plane.names)}, whose posterior means are below."
        sentences, note = [*_extreme(printout), grid], "--plot draws a map of the signals, and --all lists their states"
    elif not has_receivers(game):
        sentences, note = (extreme, "") if (extreme := _extreme(printout)) else by_signal(printout)
    else:
        sentences, note = _by_state(printout)
        if any(len(player.types) > 1 for player in game.receivers):
            title += ", with types drawn from the prior"
        sentences = [*_extreme(printout), *sentences, *(shared_recommendations(printout) if printout.numbered else ())]
    return TextTable(title, [], [[sentence] for sentence in sentences], None, note, wraps=True)


def _extreme(printout: Printout) -> list[str]:
    """A sentence if nothing or everything is revealed."""
    possible = printout.policy.numbers.reference > 0
    experiments = [experiment.probabilities[:, possible] for experiment in printout.experiments]
    if np.count_nonzero(possible) < 2:
        return []
    if not any(occurs(abs(probabilities - probabilities[:, :1])).any() for probabilities in experiments):
        alone = len(printout.game.receivers) == 1 or printout.public
        return ["Nothing is revealed about the state." if alone else "Nobody's own signal says anything of the state."]
    if all(occurs(probabilities).sum(axis=1).max() == 1 for probabilities in experiments):
        return ["The state is revealed in full."]
    return []


def _by_state(printout: Printout) -> tuple[list[str], str]:
    """States of which the same is said share a sentence."""
    prior = printout.policy.numbers.prior
    states = [state for state, probability in enumerate(printout.game.prior) if probability]
    clauses = _clauses(printout, states)
    alike = [[states[place] for place in places] for places in equal_places(clauses)]
    cut = likeliest(
        [sum(prior[own].tolist()) for own in alike], printout.most(MOST_SENTENCES), "states", [*map(len, alike)]
    )
    said, sentences = dict(zip(states, clauses)), []
    for own in (alike[place] for place in cut.kept):
        if len(own) == 1:
            where = f"the state {printout.game.states[own[0]]}"
        else:
            where = "every state" if len(alike) == 1 else f"the states {printout.states.of(own)}"
        sentences.append(f"In {where}, {said[own[0]]}.")
    return sentences, cut.note


def _clauses(printout: Printout, states: Sequence[int]) -> list[str]:
    policy, players = printout.policy, printout.game.receivers
    size = len(players)
    if size == 1:
        taken = mean_turnouts(policy)
        probabilities = np.array(list(taken.values()))
        return [_alone(players[0].name, list(taken), probabilities[:, state]) for state in states]
    if all(len(player.actions) == 2 for player in players) and len({player.actions[1] for player in players}) == 1:
        action = players[0].actions[1]
        slow = policy.probabilities.dtype == object and size > MOST_EXACT_CROWD and policy.numbers.profile_count > 1
        counts = None if slow else turnout(policy, most_draws=MOST_MENU_DRAWS)
        if counts is not None:
            return [_crowd(action, counts[state]) for state in states]
        means = mean_turnout(policy).tolist()
        return [f"on average {number(means[state])} of {size:,} are told {action}" for state in states]
    tallies = _tallies(printout, states)
    if None not in tallies:
        return [str(tally) for tally in tallies]
    taken = mean_turnouts(policy)
    means = np.array(list(taken.values()))
    return [tally or _on_average(list(taken), means[:, state]) for tally, state in zip(tallies, states)]


def _cases(probabilities: Mapping[str, Number]) -> str:
    """Exclusive cases that cover everything, with the likeliest first."""
    *others, last = sorted(probabilities, key=lambda case: falling(probabilities[case]))
    if not others:
        return last
    return ", ".join(f"{case} with chance {number(probabilities[case])}" for case in others) + f", and otherwise {last}"


def _alone(name: str, actions: Sequence[str], probabilities: Array) -> str:
    told = {actions[action]: probabilities[action] for action in np.flatnonzero(occurs(probabilities)).tolist()}
    if len(told) <= MOST_CASES:
        return f"{name} is {'always ' * (len(told) == 1)}told {_cases(told)}"
    mode = max(told, key=told.__getitem__)
    return f"{name} is told one of {len(told):,} actions, most often {mode} (with chance {number(told[mode])})"


def _crowd(action: str, probabilities: Array) -> str:
    size, counts = len(probabilities) - 1, np.flatnonzero(occurs(probabilities)).tolist()
    if len(counts) > MOST_CASES:
        floats = probabilities.astype(float)
        low, high = np.searchsorted(np.cumsum(floats), [0.05, 0.95]).tolist()
        within = f"{low:,}" if low == high else f"{low:,} to {high:,}"
        spread = "" if high - low == size else f" ({within} with chance {number(floats[low : high + 1].sum())})"
        return f"on average {number(np.dot(np.arange(size + 1), probabilities))} of {size:,} are told {action}{spread}"
    first, *others = sorted(counts, key=lambda count: falling(probabilities[count]))
    short = {0: "nobody", size: "both" if size == 2 else f"all {size:,}"}
    who = short.get(first, f"exactly {first:,} of {size:,}")
    cases = {f"{who} {'is' if first < 2 else 'are'} told {action}": probabilities[first]}
    return _cases(cases | {short.get(count, f"exactly {count:,}"): probabilities[count] for count in others})


def _tallies(printout: Printout, states: Sequence[int]) -> list[str | None]:
    """How many are told each action, for the states in which that has few cases."""
    scheme, players = printout.policy, printout.game.receivers
    if not isinstance(scheme, BaseScheme) or any(len(player.types) > 1 for player in players):
        return [None] * len(states)
    codes: dict[str, int] = {}
    coded = [np.array([codes.setdefault(action, len(codes)) for action in player.actions]) for player in players]
    told = np.sort(np.stack([own[plays] for own, plays in zip(coded, scheme.plays.T)], axis=1), axis=1)
    alike, names = equal_places(row.tobytes() for row in told), list(codes)
    probabilities = cleaned(np.array([scheme.probabilities[draws].sum(axis=0) for draws in alike]))
    found: list[str | None] = []
    for state in states:
        cases = {
            tuple(told[alike[case][0]].tolist()): probabilities[case, state]
            for case in np.flatnonzero(probabilities[:, state])
        }
        brief = len(cases) < MOST_CASES and all(len(set(case)) <= MOST_CASES for case in cases)
        said = (
            {_tally([names[code] for code in case]): probability for case, probability in cases.items()}
            if brief
            else {}
        )
        found.append(_cases(said) if brief else None)
    return found


def _tally(actions: Sequence[str]) -> str:
    counts = Counter(actions)
    if len(counts) == 1:
        return f"{'both' if len(actions) == 2 else 'all'} are told {actions[0]}"
    return listed([f"{'one is' if count == 1 else f'{count:,} are'} told {action}" for action, count in counts.items()])


def _on_average(actions: Sequence[str], means: Array) -> str:
    order = sorted(np.flatnonzero(occurs(means)).tolist(), key=lambda action: falling(means[action]))
    parts = [f"{number(means[action])} are told {actions[action]}" for action in order[:MOST_CASES]]
    if rest := order[MOST_CASES:]:
        parts.append(f"{number(means[rest].sum())} something else")
    return f"on average {listed(parts)}"
