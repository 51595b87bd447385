"""The signals that each receiver may hear, or the menu that it is offered."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from persuasion_solvers.problem import Array

from ...display.tables import Part, TextTable, number
from ...language.receivers import Player
from ...language.scaling import state_weights
from .. import Scheme
from ..noise import occurs
from ..pools import Pool, signal_probabilities
from .cutting import SEE_ALL, largest, likeliest
from .names import MOST_PIECES, counted, level, stretches
from .reading import Reading, cleaned

MOST_GROUPS = 6
MOST_SIGNALS = 12
MOST_REPORTS = 4  # where there are many
MOST_TOLD_COLUMNS = 4
WIDEST_TOLD_COLUMNS = 50  # characters
FEWEST_MERGED_SIGNALS = 4

Row = list[object]


class Block(NamedTuple):
    """A table without its title."""

    header: list[str]
    rows: list[Row]
    note: str


class Told(NamedTuple):
    """The columns that say what a signal recommends."""

    header: list[str]
    cells: Callable[[int], list[str]]


def signal_tables(reading: Reading) -> list[Part]:
    policy, players = reading.policy, reading.game.receivers
    kept, left_out = largest(reading.shown_groups, reading.most(MOST_GROUPS))
    groups = [reading.shown_groups[place] for place in kept]
    if not isinstance(policy, Scheme):
        aside = ", leaving aside what the report reveals" * any(player.likelihood is not None for player in players)
        parts = _titled(reading, groups, [_menu(reading, group[0]) for group in groups], ("Menu for", "Menus"), aside)
    elif policy.public:
        block = _signals(reading, policy.marginals[0], _told_in_public(reading, policy))
        whom = f" to {reading.receivers.of(groups[0])}" if len(groups) == 1 < len(players) else ""
        parts = [_table(f"Public signals{whom}{_legend(reading, players)}", block)]
    else:
        blocks = [_signals(reading, policy.marginals[g[0]], _told_to(reading, policy, g[0])) for g in groups]
        parts = _titled(reading, groups, blocks, ("Signals to", "Signals"))
    parts += filter(None, (_beliefs(reading, group) for group in groups))
    hidden = [receiver for place in left_out for receiver in reading.shown_groups[place]]
    if hidden and (not reading.public or any(_has_own_beliefs(players[receiver]) for receiver in hidden)):
        parts.append(f"... and {len(hidden):,} more receivers, told in {len(left_out):,} different ways; {SEE_ALL}")
    return parts


def _has_own_beliefs(player: Player) -> bool:
    return bool(player.belief or player.likelihood)


def _legend(reading: Reading, players: Sequence[Player]) -> str:
    whose = "sender's " * any(map(_has_own_beliefs, players))
    if reading.wide:
        return f", with the {whose}posterior" if whose else ""
    return f": chance by state, overall, and the {whose}posterior"


def _whom(reading: Reading, group: Sequence[int]) -> str:
    return "each of " * (len(group) > 1) + reading.receivers.of(group)


def _table(title: str, block: Block) -> TextTable:
    header, rows = block.header, block.rows
    if header[0] == "recommend" and any(len(str(row[0])) > WIDEST_TOLD_COLUMNS / 2 for row in rows):
        # Only the last column can wrap.
        header, rows = [*header[1:], header[0]], [[*row[1:], row[0]] for row in rows]
    return TextTable(title, header, rows, None, block.note, all(isinstance(row[-1], str) for row in rows))


def _titled(
    reading: Reading, groups: Sequence[list[int]], blocks: Sequence[Block], words: tuple[str, str], aside: str = ""
) -> list[Part]:
    """Neighbours with the same columns share a table, unless rows were cut. `words` title one, and many."""
    parts: list[Part] = []
    for _, places in itertools.groupby(range(len(groups)), lambda at: at if blocks[at].note else blocks[at].header):
        shared = [(groups[place], blocks[place]) for place in places]
        legend = _legend(reading, [reading.game.receivers[group[0]] for group, _ in shared]) + aside
        title, block = f"{words[0]} {_whom(reading, shared[0][0])}", shared[0][1]
        if len(shared) > 1:
            rows = [
                ["" if place else reading.receivers.of(group), *row]
                for group, own in shared
                for place, row in enumerate(own.rows)
            ]
            title, block = words[1], Block(["receiver", *block.header], rows, "")
        parts.append(_table(title + legend, block))
    return parts


def _told_to(reading: Reading, scheme: Scheme, receiver: int) -> Told:
    player = reading.game.receivers[receiver]
    if not 1 < len(player.types) <= MOST_TOLD_COLUMNS:
        return Told(["recommend"], lambda signal: [reading.told(receiver, signal)])
    told = scheme.recommendations[receiver]
    return Told(list(player.types), lambda signal: [player.actions[action] for action in told[signal]])


def _told_in_public(reading: Reading, scheme: Scheme) -> Told:
    players, groups = reading.game.receivers, reading.shown_groups
    if len(groups) == 1:
        return _told_to(reading, scheme, 0)
    header = [reading.receivers.of(group) for group in groups]
    if len("  ".join(header)) > WIDEST_TOLD_COLUMNS or any(len(player.types) > 1 for player in players):
        return Told(["recommend"], lambda signal: [reading.told_to_all([signal] * len(players))])
    return Told(header, lambda signal: [reading.told(group[0], signal) for group in groups])


def _signals(reading: Reading, probabilities: Array, told: Told) -> Block:
    """For chances [signal, state]."""
    if reading.statistic is not None and not reading.everything:
        return _pools(reading, probabilities, told)
    sent = np.flatnonzero(occurs(probabilities).any(axis=1) | reading.everything).tolist()
    overall = reading.probabilities(cleaned(probabilities[sent]))
    cut = likeliest(overall, reading.most(MOST_SIGNALS), "signals")
    pools = reading.ruler.pools(probabilities) if reading.statistic is not None else []
    means = {pool.signal: pool.mean for pool in pools}
    rows: list[Row] = []
    for place in cut.kept:
        signal, given = sent[place], cleaned(probabilities[sent[place]])
        posterior = reading.posterior(given, reading.policy.numbers.prior)
        if not reading.wide:
            rows.append([*told.cells(signal), *given.tolist(), overall[place], *posterior])
        elif reading.everything:
            belief = [means.get(signal, "-")] if reading.statistic is not None else posterior
            rows.append(
                [*told.cells(signal), overall[place], *belief, reading.states.by_probability(given, occurs(given))]
            )
        else:
            rows.append([*told.cells(signal), overall[place], *posterior])
    by_state = [] if reading.wide else [f"if {state}" for state in reading.game.states]
    beliefs = reading.posterior_header if reading.statistic is None else [f"mean {reading.statistic}"]
    sent_in = ["chance by state"] if reading.wide and reading.everything else []
    return Block([*told.header, *by_state, "probability", *beliefs, *sent_in], rows, cut.note)


def _pools(reading: Reading, probabilities: Array, told: Told) -> Block:
    """A row for each signal, but one for all the signals of a long run that is revealed or nearly so."""
    lines: list[Sequence[Pool]] = []
    for run in reading.ruler.runs(probabilities):
        merged = run.kind != "overlapping" and len(run.pools) >= FEWEST_MERGED_SIGNALS
        lines += [run.pools] if merged else [[pool] for pool in run.pools]
    masses = [sum(pool.mass for pool in pools) for pools in lines]
    cut = likeliest(masses, reading.most(MOST_SIGNALS), "signals", [*map(len, lines)])
    rows: list[Row] = []
    for place in cut.kept:
        pools = lines[place]
        if len(pools) == 1:
            rows.append([_where(reading, pools[0]), masses[place], pools[0].mean, *told.cells(pools[0].signal)])
            continue
        where = f"{level(pools[0].low)} to {level(max(pool.high for pool in pools))} ({counted(len(pools), 'signal')})"
        means = " to ".join(number(end(pool.mean for pool in pools)) for end in (min, max))
        columns = zip(*(told.cells(pool.signal) for pool in pools))
        rows.append([where, masses[place], means, *map(_along_run, columns)])
    return Block([f"sent at {reading.statistic}", "probability", "posterior mean", *told.header], rows, cut.note)


def _along_run(told: Sequence[str]) -> str:
    changes = [cell for cell, _ in itertools.groupby(told)]
    if len(changes) == 1:
        return changes[0]
    if any(": " in cell for cell in changes):
        return "varies with the signal"
    return ", then ".join(changes) if len(changes) <= 3 else f"{changes[0]} at the low end, {changes[-1]} at the top"


def _where(reading: Reading, pool: Pool) -> str:
    pieces = []
    for first, last in stretches(pool.levels, pool.whole[1:] != pool.whole[:-1]):
        ends = dict.fromkeys(level(reading.ruler.levels[pool.levels[end]]) for end in (first, last))
        pieces.append(" to ".join(ends) + ("" if pool.whole[first] else " in part"))
    if len(pieces) > MOST_PIECES:
        return f"{len(pool.levels):,} values between {level(pool.low)} and {level(pool.high)}"
    return ", ".join(pieces)


def _menu(reading: Reading, receiver: int) -> Block:
    player, alike = reading.game.receivers[receiver], reading.reports(receiver)
    priors = reading.policy.numbers.type_priors[receiver]
    most = reading.most(MOST_REPORTS) if len(alike) > MOST_SIGNALS / 2 else None
    cut = likeliest([sum(priors[kinds].tolist()) for kinds in alike], most, "reports", [*map(len, alike)])
    told = Told(["recommend"], lambda action: [player.actions[action]])
    rows: list[Row] = []
    notes = []
    for kinds in (alike[place] for place in cut.kept):
        probabilities, name = (
            signal_probabilities(reading.policy, receiver, kinds[0]),
            reading.names(player.types).of(kinds),
        )
        block = _signals(reading, probabilities, told)
        rows += [[name, *row] for row in block.rows]
        notes += [f"after the report {name}: {block.note.removeprefix('... and ')}"] if block.note else []
    return Block(["report", *block.header], rows, "\n  ".join(filter(None, (*notes, cut.note))))


def _beliefs(reading: Reading, group: Sequence[int]) -> Part:
    """Nothing, where the receiver's posteriors are the sender's."""
    policy, receiver, player = reading.policy, group[0], reading.game.receivers[group[0]]
    if (weights := state_weights(player, reading.game.prior)) is None:
        return ""
    weights, numbers = weights.astype(policy.probabilities.dtype), policy.numbers
    cases = []
    for kind, own in enumerate(weights):
        probabilities = cleaned(signal_probabilities(policy, receiver, kind))
        overall = reading.probabilities(probabilities * numbers.type_probabilities[receiver][kind])
        cases += [
            (kind, signal, overall[signal]) for signal in np.flatnonzero((probabilities * own).any(axis=1)).tolist()
        ]
    cut = likeliest([probability for _, _, probability in cases], reading.most(MOST_SIGNALS), "cases")
    rows: list[Row] = []
    for kind, signal, _ in (cases[place] for place in cut.kept):
        posterior = reading.posterior(signal_probabilities(policy, receiver, kind)[signal], weights[kind])
        if isinstance(policy, Scheme):
            action = player.actions[policy.recommendations[receiver][signal, kind]]
            whole = [reading.told(receiver, signal)] if len(player.types) > 1 else []
            rows.append([player.types[kind], *whole, action, *posterior])
        else:
            rows.append([player.types[kind], player.actions[signal], *posterior])
    whole = ["signal"] if isinstance(policy, Scheme) and len(player.types) > 1 else []
    block = Block(["type", *whole, "recommend", *reading.posterior_header], rows, cut.note)
    if len(player.types) == 1:
        block = Block(block.header[1:], [row[1:] for row in rows], cut.note)
    return _table(f"What {_whom(reading, group)} then believes", block)
