"""The signals that each receiver may hear, or the menu that it is offered."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from persuasion_solvers.problem import Array

from ...display.tables import Part, TextTable, number
from ...language.game import has_receivers
from ...language.receivers import Player
from ...language.scaling import state_weights
from ..base_scheme import BaseScheme
from ..noise import occurs
from ..pools import Pool, signal_probabilities
from .cutting import SEE_ALL, largest, likeliest
from .names import MOST_PIECES, counted, level, stretches
from .printout import Printout, cleaned

MOST_GROUPS = 6
MOST_SIGNALS = 12
MOST_REPORTS = 4  # where there are many
MOST_TOLD_COLUMNS = 4
WIDEST_TOLD_COLUMNS = 50  # characters
FEWEST_MERGED_SIGNALS = 4

Row = list[object]


class TableBody(NamedTuple):
    """A table without its title."""

    header: list[str]
    rows: list[Row]
    note: str


class RecommendationColumns(NamedTuple):
    """The columns that say what a signal recommends."""

    header: list[str]
    cells: Callable[[int], list[str]]


def signal_tables(printout: Printout) -> list[Part]:
    """The tables of signals or menus, and of the beliefs of receivers who do not share the sender's."""
    policy, players = printout.policy, printout.game.receivers
    kept, left_out = largest(printout.shown_groups, printout.most(MOST_GROUPS))
    groups = [printout.shown_groups[place] for place in kept]
    if not isinstance(policy, BaseScheme):
        aside = ", leaving aside what the report reveals" * any(player.likelihood is not None for player in players)
        parts = _titled(printout, groups, [_menu(printout, group[0]) for group in groups], ("Menu for", "Menus"), aside)
    elif not has_receivers(printout.game):
        body = _signals(printout, policy.marginals[0], RecommendationColumns([], lambda signal: []))
        parts = [_table(f"Signals{_legend(printout, players)}", body)]
    elif policy.public:
        body = _signals(printout, policy.marginals[0], _told_in_public(printout, policy))
        whom = f" to {printout.receivers.of(groups[0])}" if len(groups) == 1 < len(players) else ""
        parts = [_table(f"Public signals{whom}{_legend(printout, players)}", body)]
    else:
        bodies = [_signals(printout, policy.marginals[g[0]], _told_to(printout, policy, g[0])) for g in groups]
        parts = _titled(printout, groups, bodies, ("Signals to", "Signals"))
    parts += filter(None, (_beliefs(printout, group) for group in groups))
    hidden = [receiver for place in left_out for receiver in printout.shown_groups[place]]
    if hidden and (not printout.public or any(_has_own_beliefs(players[receiver]) for receiver in hidden)):
        parts.append(f"... and {len(hidden):,} more receivers, told in {len(left_out):,} different ways; {SEE_ALL}")
    return parts


def _has_own_beliefs(player: Player) -> bool:
    return bool(player.belief or player.likelihood)


def _legend(printout: Printout, players: Sequence[Player]) -> str:
    whose = "sender's " * any(map(_has_own_beliefs, players))
    if printout.wide:
        return f", with the {whose}posterior" if whose else ""
    return f": chance by state, overall, and the {whose}posterior"


def _whom(printout: Printout, group: Sequence[int]) -> str:
    return "each of " * (len(group) > 1) + printout.receivers.of(group)


def _table(title: str, body: TableBody) -> TextTable:
    header, rows = body.header, body.rows
    if header[0] == "recommend" and any(len(str(row[0])) > WIDEST_TOLD_COLUMNS / 2 for row in rows):
        # Only the last column can wrap.
        header, rows = [*header[1:], header[0]], [[*row[1:], row[0]] for row in rows]
    return TextTable(title, header, rows, None, body.note, all(isinstance(row[-1], str) for row in rows))


def _titled(
    printout: Printout,
    groups: Sequence[list[int]],
    bodies: Sequence[TableBody],
    words: tuple[str, str],
    aside: str = "",
) -> list[Part]:
    """Neighbours with the same columns share a table, unless rows were cut. `words` title one, and many."""
    parts: list[Part] = []
    for _, places in itertools.groupby(range(len(groups)), lambda at: at if bodies[at].note else bodies[at].header):
        shared = [(groups[place], bodies[place]) for place in places]
        legend = _legend(printout, [printout.game.receivers[group[0]] for group, _ in shared]) + aside
        title, body = f"{words[0]} {_whom(printout, shared[0][0])}", shared[0][1]
        if len(shared) > 1:
            rows = [
                ["" if place else printout.receivers.of(group), *row]
                for group, own in shared
                for place, row in enumerate(own.rows)
            ]
            title, body = words[1], TableBody(["receiver", *body.header], rows, "")
        parts.append(_table(title + legend, body))
    return parts


def _told_to(printout: Printout, scheme: BaseScheme, receiver: int) -> RecommendationColumns:
    player = printout.game.receivers[receiver]
    if not 1 < len(player.types) <= MOST_TOLD_COLUMNS:
        return RecommendationColumns(["recommend"], lambda signal: [printout.told(receiver, signal)])
    told = scheme.recommendations[receiver]
    return RecommendationColumns(list(player.types), lambda signal: [player.actions[action] for action in told[signal]])


def _told_in_public(printout: Printout, scheme: BaseScheme) -> RecommendationColumns:
    players, groups = printout.game.receivers, printout.shown_groups
    if len(groups) == 1:
        return _told_to(printout, scheme, 0)
    header = [printout.receivers.of(group) for group in groups]
    if len("  ".join(header)) > WIDEST_TOLD_COLUMNS or any(len(player.types) > 1 for player in players):
        return RecommendationColumns(["recommend"], lambda signal: [printout.told_to_all([signal] * len(players))])
    return RecommendationColumns(header, lambda signal: [printout.told(group[0], signal) for group in groups])


def _signals(printout: Printout, probabilities: Array, told: RecommendationColumns) -> TableBody:
    """The rows for signals whose probabilities are [signal, state]."""
    if printout.statistic is not None and not printout.everything:
        return _pools(printout, probabilities, told)
    sent = np.flatnonzero(occurs(probabilities).any(axis=1) | printout.everything).tolist()
    overall = printout.probabilities(cleaned(probabilities[sent]))
    cut = likeliest(overall, printout.most(MOST_SIGNALS), "signals")
    pools = printout.ruler.pools(probabilities) if printout.statistic is not None else []
    means = {pool.signal: pool.mean for pool in pools}
    rows: list[Row] = []
    for place in cut.kept:
        signal, given = sent[place], cleaned(probabilities[sent[place]])
        posterior = printout.posterior(given, printout.policy.numbers.prior)
        label, paid = [*_number(printout, signal), *told.cells(signal)], printout.payments([signal])
        if not printout.wide:
            rows.append([*label, *given.tolist(), overall[place], *posterior, *paid])
        elif printout.everything:
            belief = [means.get(signal, "-")] if printout.statistic is not None else posterior
            rows.append([*label, overall[place], *paid, *belief, printout.states.by_probability(given, occurs(given))])
        else:
            rows.append([*label, overall[place], *paid, *posterior])
    by_state = [] if printout.wide else [f"if {state}" for state in printout.game.states]
    beliefs = printout.posterior_header if printout.statistic is None else [f"mean {printout.statistic}"]
    sent_in = ["chance by state"] if printout.wide and printout.everything else []
    # A wide posterior is text, and only the last column can wrap.
    found = [*printout.payment_header, *beliefs] if printout.wide else [*beliefs, *printout.payment_header]
    header = [*["signal"] * printout.numbered, *told.header, *by_state, "probability", *found, *sent_in]
    return TableBody(header, rows, cut.note)


def _number(printout: Printout, signal: int) -> list[str]:
    return [f"{signal + 1:,}"] * printout.numbered


def _pools(printout: Printout, probabilities: Array, told: RecommendationColumns) -> TableBody:
    """A row for each signal, but one for all the signals of a long run that is revealed or nearly so."""
    lines: list[Sequence[Pool]] = []
    for run in printout.ruler.runs(probabilities):
        merged = run.kind != "overlapping" and len(run.pools) >= FEWEST_MERGED_SIGNALS
        lines += [run.pools] if merged else [[pool] for pool in run.pools]
    masses = [sum(pool.mass for pool in pools) for pools in lines]
    cut = likeliest(masses, printout.most(MOST_SIGNALS), "signals", [*map(len, lines)])
    rows: list[Row] = []
    for place in cut.kept:
        pools = lines[place]
        paid = printout.payments([pool.signal for pool in pools])
        if len(pools) == 1:
            rows.append([_where(printout, pools[0]), masses[place], pools[0].mean, *paid, *told.cells(pools[0].signal)])
            continue
        where = f"{level(pools[0].low)} to {level(max(pool.high for pool in pools))} ({counted(len(pools), 'signal')})"
        means = " to ".join(number(end(pool.mean for pool in pools)) for end in (min, max))
        columns = zip(*(told.cells(pool.signal) for pool in pools))
        rows.append([where, masses[place], means, *paid, *map(_along_run, columns)])
    paid_header = [f"mean {name}" for name in printout.payment_header]
    header = [f"sent at {printout.statistic}", "probability", "posterior mean", *paid_header, *told.header]
    return TableBody(header, rows, cut.note)


def _along_run(told: Sequence[str]) -> str:
    changes = [cell for cell, _ in itertools.groupby(told)]
    if len(changes) == 1:
        return changes[0]
    if any(": " in cell for cell in changes):
        return "varies with the signal"
    return ", then ".join(changes) if len(changes) <= 3 else f"{changes[0]} at the low end, {changes[-1]} at the top"


def _where(printout: Printout, pool: Pool) -> str:
    pieces = []
    for first, last in stretches(pool.levels, pool.whole[1:] != pool.whole[:-1]):
        ends = dict.fromkeys(level(printout.ruler.levels[pool.levels[end]]) for end in (first, last))
        pieces.append(" to ".join(ends) + ("" if pool.whole[first] else " in part"))
    if len(pieces) > MOST_PIECES:
        return f"{len(pool.levels):,} values between {level(pool.low)} and {level(pool.high)}"
    return ", ".join(pieces)


def _menu(printout: Printout, receiver: int) -> TableBody:
    player, alike = printout.game.receivers[receiver], printout.reports(receiver)
    priors = printout.policy.numbers.type_priors[receiver]
    most = printout.most(MOST_REPORTS) if len(alike) > MOST_SIGNALS / 2 else None
    cut = likeliest([sum(priors[type_group].tolist()) for type_group in alike], most, "reports", [*map(len, alike)])
    told = RecommendationColumns(["recommend"], lambda action: [player.actions[action]])
    rows: list[Row] = []
    notes = []
    for type_group in (alike[place] for place in cut.kept):
        probabilities, name = (
            signal_probabilities(printout.policy, receiver, type_group[0]),
            printout.names(player.types).of(type_group),
        )
        body = _signals(printout, probabilities, told)
        rows += [[name, *row] for row in body.rows]
        notes += [f"after the report {name}: {body.note.removeprefix('... and ')}"] if body.note else []
    return TableBody(["report", *body.header], rows, "\n  ".join(filter(None, (*notes, cut.note))))


def _beliefs(printout: Printout, group: Sequence[int]) -> Part:
    """The table of a receiver's own posteriors, or nothing if they are the sender's."""
    policy, receiver, player = printout.policy, group[0], printout.game.receivers[group[0]]
    if (weights := state_weights(player, printout.game.prior)) is None:
        return ""
    weights, numbers = weights.astype(policy.probabilities.dtype), policy.numbers
    cases = []
    for type_, own in enumerate(weights):
        probabilities = cleaned(signal_probabilities(policy, receiver, type_))
        overall = printout.probabilities(probabilities * numbers.type_probabilities[receiver][type_])
        cases += [
            (type_, signal, overall[signal]) for signal in np.flatnonzero((probabilities * own).any(axis=1)).tolist()
        ]
    cut = likeliest([probability for _, _, probability in cases], printout.most(MOST_SIGNALS), "cases")
    rows: list[Row] = []
    for type_, signal, _ in (cases[place] for place in cut.kept):
        posterior = printout.posterior(signal_probabilities(policy, receiver, type_)[signal], weights[type_])
        if isinstance(policy, BaseScheme):
            action = player.actions[policy.recommendations[receiver][signal, type_]]
            whole = _number(printout, signal) or [printout.told(receiver, signal)] * (len(player.types) > 1)
            rows.append([player.types[type_], *whole, action, *posterior])
        else:
            rows.append([player.types[type_], player.actions[signal], *posterior])
    whole = ["signal"] if isinstance(policy, BaseScheme) and (len(player.types) > 1 or printout.numbered) else []
    body = TableBody(["type", *whole, "recommend", *printout.posterior_header], rows, cut.note)
    if len(player.types) == 1:
        body = TableBody(body.header[1:], [row[1:] for row in rows], cut.note)
    return _table(f"What {_whom(printout, group)} then believes", body)
