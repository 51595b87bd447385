"""An audit as one HTML page that needs no network: formulas and plots are embedded images."""

from __future__ import annotations

import base64
import html
import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..display.failures import reason
from ..display.tables import TextTable
from ..language.game import Game, has_receivers, interaction_of, posterior_payoff
from ..language.observations import type_names
from ..language.senders import SenderUtility
from .document import Block, General, Heading, Line
from .rows import ratio_text
from .senders import MOST_INTERACTING, describe, situations

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_STATES = 8

STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2330; background: #fff }
body { max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h2 { border-bottom: 1px solid #d5d9e0; margin-top: 2.2rem }
table { border-collapse: collapse; margin: .8rem 0; font-variant-numeric: tabular-nums }
caption { font-weight: 600; padding-bottom: .2rem }
th, td { padding: .15rem .7rem; border-bottom: 1px solid #e6e9ee } th { color: #566070 }
.wide { overflow-x: auto } .plot { max-width: 100% }
.general { margin: .7rem 0 .7rem 1rem } .general img { vertical-align: middle; margin-left: 1rem; max-width: 80% }
.general p { margin: 0; color: #566070 }
.row { font: 13px/1.5 ui-monospace, monospace; margin: .4rem 0 .4rem 1rem; overflow-wrap: anywhere }
.row div { margin-left: 2rem } .row span { display: inline-block }
"""


@dataclass(frozen=True)
class EmbeddedPlot:
    """A plot in the report, which is drawn only when the page is written."""

    draw: Callable[[], Figure]
    description: str


def model_blocks(game: Game) -> list[Block]:
    """The section that lists the game's numbers, as they were read."""
    states = game.states[:MOST_STATES]
    blocks: list[Block] = [
        Heading("Model"),
        TextTable("States", ["state", "prior"], list(zip(game.states, game.prior))),
    ]
    if game.parameters:
        blocks.append(TextTable("Parameters", ["name", "value"], list(game.parameters.items())))
    if game.formulas:
        from ..language.formulas.symbolic import as_text

        formulas = [[place, as_text(formula)] for place, formula in game.formulas.items()]
        blocks.append(TextTable("Formulas", ["place", "expression"], formulas))
    cut = f" (the first {MOST_STATES} of {len(game.states):,} states)" if len(game.states) > MOST_STATES else ""
    interaction = interaction_of(game)
    shown = len(game.receivers) if interaction is None else MOST_INTERACTING
    utilities = [
        [player.name, type_, prior, when, *by_state[:MOST_STATES]]
        for receiver, player in enumerate(game.receivers[:shown])
        for type_, prior, table in zip(player.types, player.prior, player.table.fractions)
        for when, by_state in situations(player, table, interaction.descriptions(receiver) if interaction else None)
    ]
    whose = "Receivers'" if len(game.receivers) <= shown else f"The first {shown} receivers'"
    if has_receivers(game):
        blocks.append(TextTable(f"{whose} utilities{cut}", ["receiver", "type", "prior", "action", *states], utilities))
    if game.profiles is not None:
        rows = [[", ".join(type_names(game, row)), prior] for row, prior in game.profiles.items()]
        blocks.append(TextTable("Type profiles", ["types", "prior"], rows))
    knowledge = {
        "The chance of each type in each state": [player.likelihood for player in game.receivers],
        "Receivers' own priors": [player.belief for player in game.receivers],
    }
    for title, tables in knowledge.items():
        by_type = [
            [player.name, type_, *row[:MOST_STATES]]
            for player, table in zip(game.receivers, tables)
            for type_, row in zip(player.types, table or ())
        ]
        if by_type:
            blocks.append(TextTable(f"{title}{cut}", ["receiver", "type", *states], by_type))
    if has_receivers(game):
        blocks += _utility_blocks("Sender's utility", game.sender, game, cut)
    if (formula := posterior_payoff(game)) is not None:
        also = "also " * has_receivers(game)
        blocks.append(f"The sender is {also}paid, at each signal's posterior: {formula.written.text}")
    for name, outcome in game.outcomes.items():
        if outcome.posterior is None:
            blocks += _utility_blocks(f"Outcome {name!r}", outcome.utility, game, cut)
        else:
            blocks.append(f"Outcome {name!r}, at each signal's posterior: {outcome.posterior.written.text}")
        sides = (("at least", outcome.at_least), ("at most", outcome.at_most))
        if bounds := [f"{words} {ratio_text(bound)}" for words, bound in sides if bound is not None]:
            blocks.append(f"Its expectation must be {' and '.join(bounds)}.")
    return blocks


def _utility_blocks(title: str, utility: SenderUtility, game: Game, cut: str) -> list[Block]:
    described = describe(utility, game)
    if isinstance(described, str):
        return [described, *game.notes]
    summed = ", added up" if described.added_up else ""
    cases = [[case.when, *case.by_state[:MOST_STATES]] for case in described.cases]
    return [TextTable(f"{title}{summed}{cut}", ["when", *game.states[:MOST_STATES]], cases)]


def certificate_blocks(certificate: Mapping[str, Sequence[Mapping[str, object]]]) -> list[Block]:
    """A table for each part of a certificate that is not empty."""
    titles = {
        "equilibrium": "Weights on obedience rows",
        "alike": "Receivers who are alike, and share the weights on the first of them",
        "misreports": "Weights on false reports",
        "bounds": "Weights on the outcomes' bounds",
        "prior": "The prior on the types under which the weights below hold",
        "corners": "Weights on the corners of the ball of priors",
        "prices": "Prices of the marginals",
        "impossible": "Recommendations that are obeyed at no posterior",
    }

    switches = {
        "separate_types": "Types that never occur in the same state are taken group by group.",
        "shared_signals": "Types that never occur in the same state share the entries of a signal.",
    }

    def cell(value: object) -> object:
        if not isinstance(value, list):
            return value
        if isinstance(value[0], list):
            return ", ".join("/".join(signal) for signal in value)
        if isinstance(value[0], str):
            return "/".join(value)
        return ", or ".join(f"{row['receiver']} of type {row['type']} prefers {row['deviation']}" for row in value)

    def table(key: str, entries: Sequence[Mapping[str, object]]) -> TextTable:
        if key in switches:
            return TextTable("", [], [[switches[key]]])
        rows = [[cell(value) for value in entry.values()] for entry in entries]
        return TextTable(titles.get(key, f"Weights on {key} rows"), list(entries[0]), rows)

    return [table(key, entries) for key, entries in certificate.items() if entries]


def _image(svg: bytes, description: str, css_class: str = "") -> str:
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
    return f'<img class="{css_class}" alt="{html.escape(description)}" src="{source}">'


def _picture(picture: EmbeddedPlot) -> str:
    """The plot as an embedded image, or a note if it cannot be drawn."""
    buffer = io.BytesIO()
    try:
        picture.draw().savefig(buffer, format="svg")
    except Exception as error:
        return _html(f"{picture.description} was not drawn: {reason(error)}")
    return _image(buffer.getvalue(), picture.description, "plot")


def _formula(latex: str, text: str) -> str:
    """The formula as an embedded image, or its plain text if it cannot be drawn."""
    buffer = io.BytesIO()
    try:
        from matplotlib.font_manager import FontProperties
        from matplotlib.mathtext import math_to_image

        math_to_image(f"${latex}$", buffer, FontProperties(size=13, math_fontfamily="cm"), format="svg")
    except Exception:
        return f" <code>{html.escape(text)}</code>"
    return _image(buffer.getvalue(), text)


def _html(block: Block | EmbeddedPlot) -> str:
    if isinstance(block, Heading):
        return f"<h2>{html.escape(block.text)}</h2>"
    if isinstance(block, EmbeddedPlot):
        return _picture(block)
    if isinstance(block, General):
        family = block.family
        name, meaning = html.escape(block.lead or family.name), html.escape(family.meaning)
        return f'<div class="general"><b>{name}</b>{_formula(family.latex, family.text)}<p>{meaning}</p></div>'
    if isinstance(block, Line):
        chunks = " ".join(f"<span>{html.escape(chunk)}</span>" for chunk in block.chunks())
        return f'<div class="row"><b>{html.escape(block.label)}</b><div>{chunks}</div></div>'
    if isinstance(block, TextTable):
        return f'<div class="wide">{block.html(html.escape)}</div>'
    return "<p>" + html.escape(block).replace("\n", "<br>") + "</p>"


def page(title: str, blocks: Iterable[Block | EmbeddedPlot]) -> str:
    """Render the blocks as a complete HTML page."""
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    return (
        f'<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}"><title>{html.escape(title)}</title>'
        f"<style>{STYLE}</style></head><body>\n<h1>{html.escape(title)}</h1>\n"
        + "\n".join(map(_html, blocks))
        + "\n</body></html>\n"
    )
