"""What an audit says about a program: its general form, size, reductions, rows and shadow prices."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
from pyomo.core import maximize

from persuasion_solvers.live import Matrices
from persuasion_solvers.tolerances import TOLERANCE

from ..display.tables import TextTable, number
from ..formulations.families import Family
from ..formulations.program import Iterate, Program
from ..language.arrays import Number, equal_places
from ..language.game import Game, has_receivers, posterior_formulas
from ..online.applications.cell_program import COVERAGE, LOSS, PROBABILITY, ROWS, CellProgram
from ..policies.noise import value_span
from .document import MOST_TERMS, Block, General, Heading, Line, Summand
from .rows import Name, Row, RowReader

SECURITY_TITLE = "Security game: the disjunctive program over its best-response cells"
SIGN_CONVENTION = (
    "A shadow price is the change in the optimum per unit added to a row's right-hand side, in the user's units. "
    "Demanding more of a ≥ row cannot help a maximum, so its price is at most 0."
)


def some(names: Sequence[str]) -> str:
    """The first eight names, and how many there are if that is not all."""
    return ", ".join(names[:8]) + (f", ... ({len(names):,} in all)" if len(names) > 8 else "")


def _with_type_weights(family: Family, game: Game) -> Family:
    """Rewrite a family in a type's units with the type's weights on the states, if any differ from the prior."""
    if family.unit != "type" or not _weights_note(game):
        return family
    text, latex = family.text.replace("prior(θ)", "w_rk(θ)"), family.latex.replace(r"\mu_\theta", r"w^{r,k}_\theta")
    return replace(family, text=text, latex=latex)


def _by_state(goal: Family, game: Game) -> Family:
    """Rewrite an objective to average over types given the state, if types are informative."""
    if all(player.likelihood is None for player in game.receivers):
        return goal
    text = goal.text.replace("E_types", "E_(types | θ)")
    text = text.replace("Σ_k prior(k) · V_k", "Σ_θ prior(θ) Σ_k P(k | θ) · V_kθ")
    latex = goal.latex.replace(r"\mathrm{E}_k", r"\mathrm{E}_{k | \theta}")
    latex = latex.replace(r"\sum_k \Pr(k) \, V_k", r"\sum_\theta \mu_\theta \sum_k \Pr(k | \theta) \, V_{k, \theta}")
    return replace(goal, text=text, latex=latex)


def _weights_note(game: Game) -> list[Block]:
    """A note on who weighs the states how. Empty if everybody uses the prior."""
    weights = []
    for player in game.receivers:
        start = "the prior" if player.belief is None else "the type's own belief"
        weights.append(start if player.likelihood is None else f"{start} times the chance of the type in that state")
    holders = {weights[group[0]]: [game.receivers[r].name for r in group] for group in equal_places(weights)}
    if list(holders) == ["the prior"]:
        return []
    cases = "; ".join(f"for {some(names)}, {weight}" for weight, names in holders.items())
    return [f"A type's rows weigh each state by w in place of the prior. That is: {cases}."]


def general_form(program: Program, reader: RowReader) -> list[Block]:
    """The sections on a program's sets, variables, objective and rows in symbols, and on its size."""
    game, matrices = program.game, reader.matrices
    sets = [
        ["θ", "states", some(game.states)],
        ["r", "receivers", some([player.name for player in game.receivers])],
        ["k", "types, or profiles of them", some(list(dict.fromkeys(k for p in game.receivers for k in p.types)))],
        ["a", "actions", some(list(dict.fromkeys(a for p in game.receivers for a in p.actions)))],
    ]
    if not has_receivers(game):
        del sets[1:]
    elif "signal" in program.families:
        sets.append(["s", "signals: an action for each type", some(list(program.legends[0].parts))])
    variables = Counter(Name.of(variable).family for variable in matrices.variables)
    rows = Counter(name.family for name in reader.names)
    sense = "maximise" if matrices.objective.sense == maximize else "minimise"
    blocks: list[Block] = [Heading("General form"), TextTable("Sets", [], sets)]
    blocks += ["Variables", *(General(program.families[name]) for name in variables if name in program.families)]
    utilities = ", f the sender's utility and u a receiver's" * has_receivers(game)
    blocks.append(f"Objective, where μ is the prior{utilities}")
    kept = program.keeps_objective(matrices)
    blocks.append(General(_by_state(program.goal, game), sense) if kept else "The user's own; see the rows below.")
    for name, formula in posterior_formulas(game).items():
        whose = "The sender's formula" if name == "sender" else f"The outcome {name!r}"
        blocks.append(f"{whose}, at each signal's posterior: {formula.written.text}")
    if game.sender.typed:
        blocks.append("Here f depends on the receivers' types as well as their actions.")
    families = [program.families[name] for name in rows if name in program.families]
    blocks += ["Rows", *(General(_with_type_weights(family, game)) for family in families)]
    if any(family.unit in ("type", "ratio") for family in program.families.values()):
        blocks += _weights_note(game)
    if added := [name for name in (*variables, *rows) if name not in program.families]:
        blocks.append(f"Added by the user: {', '.join(added)}.")
    if whole := dict.fromkeys(Name.of(matrices.variables[column]).family for column in matrices.problem.integers):
        blocks.append(f"Integer variables: {', '.join(whole)}. With those, rows have no shadow prices.")
    scale = "Coefficients as the model holds them, with each type's utility scaled to a span of 1"
    return [*blocks, *size(reader, scale)]


def security_form(program: CellProgram, reader: RowReader) -> list[Block]:
    """The same sections as `general_form`, for a security game."""
    sets = [
        ["t", "targets", some(program.payoffs.targets)],
        ["k", "types of attacker", some(list(program.payoffs.attackers))],
        ["c", "cells: a target c_k for each type", some(list(program.legends[0].parts))],
    ]
    return [
        Heading("General form"),
        TextTable("Sets", [], sets),
        "Variables",
        *map(General, (PROBABILITY, COVERAGE, LOSS)),
        "Objective",
        General(program.goal, "minimise"),
        "Rows",
        *map(General, ROWS),
        *size(reader, "Coefficients"),
    ]


def size(reader: RowReader, caption: str) -> list[Block]:
    """The section that counts each family's variables and rows, and gives the range of its coefficients."""
    variables = Counter(Name.of(variable).family for variable in reader.matrices.variables)
    counts = TextTable("", ["variables", "count"], [[family, count] for family, count in variables.items()])
    return [Heading("Size"), counts, _ranges(reader, caption)]


def _ranges(reader: RowReader, caption: str) -> TextTable:
    counts = Counter(name.family for name in reader.names)
    matrices, rows = reader.matrices, reader.matrices.problem.rows
    sizes = np.abs(rows.coefficients) * matrices.row_scale[rows.owners]
    families = np.array([name.family for name in reader.names])
    table: list[list[object]] = []
    for family, count in counts.items():
        of_family = sizes[(families == family)[rows.owners] & (sizes > 0)]
        smallest, largest = (of_family.min(), of_family.max()) if len(of_family) else (0, 0)
        table.append([family, count, len(of_family), smallest, largest])
    costs = np.abs(np.append(matrices.problem.cost, matrices.problem.curvature / 2) * matrices.unit)
    if costs.any():
        table.append(["objective", 1, int(np.count_nonzero(costs)), costs[costs > 0].min(), costs.max()])
    header = ["rows", "count", "coefficients", "smallest", "largest"]
    return TextTable(caption, header, table, None)


def reductions(program: Program | CellProgram, limit: int | None) -> list[Block]:
    """The section on what the program leaves out and why, followed by its legends."""
    blocks: list[Block] = [
        Heading("Reductions"),
        *(program.reductions[:limit] or ["None: the program is written out in full."]),
    ]
    if limit is not None and len(program.reductions) > limit:
        blocks.append(f"... and {len(program.reductions) - limit:,} more")
    return blocks + legends(program, limit)


def legends(program: Program | CellProgram, limit: int | None) -> list[Block]:
    """Tables that say what each abbreviated label stands for."""
    blocks: list[Block] = []
    for labels in program.legends:
        if numbered := [[label, ", ".join(parts)] for label, parts in labels.parts.items() if label != "/".join(parts)]:
            blocks.append(TextTable(f"What each {labels.kind} stands for", [], numbered, limit))
    return blocks


def _line(row: Row, most: int | None) -> Line:
    terms = [Summand(coefficient, variable) for coefficient, variable in row.terms]
    if row.upper is None or row.lower == row.upper:
        return Line(str(row.name), terms, None, "≥" if row.upper is None else "=", row.lower, most)
    return Line(str(row.name), terms, row.lower, "≤", row.upper, most)


def actual_rows(reader: RowReader, places: Sequence[int], limit: int | None, with_objective: bool) -> list[Block]:
    """The section that writes out the rows at `places`, up to `limit` of each family."""
    most = None if limit is None else MOST_TERMS
    blocks: list[Block] = [Heading("Rows, in the user's units")]
    if with_objective:
        constant, linear, squares = reader.objective()
        terms = [Summand(constant, None)] if constant else []
        terms += [Summand(coefficient, variable) for coefficient, variable in linear]
        terms += [Summand(coefficient, variable, squared=True) for coefficient, variable in squares]
        blocks.append(Line("maximise" if reader.matrices.objective.sense == maximize else "minimise", terms, most=most))
    families: dict[str, list[int]] = {}
    for place in places:
        families.setdefault(reader.names[place].family, []).append(place)
    for family, members in families.items():
        if family in reader.program.families:
            blocks.append(f"{family}[{', '.join(reader.program.families[family].axes)}]")
        blocks += [_line(reader.row(place), most) for place in members[:limit]]
        if limit is not None and len(members) > limit:
            blocks.append(f"... and {len(members) - limit:,} more {family} rows")
    return blocks if families else [*blocks, "No row matches."]


def shadow_prices(reader: RowReader, places: Sequence[int], optimum: Number, limit: int | None) -> list[Block]:
    """The section on the optimum: which of the rows at `places` bind, and their prices."""
    assert reader.binding is not None
    rows = reader.matrices.problem.rows
    binding = [place for place in places if reader.binding[place]]
    inequalities = [place for place in places if rows.lower[place] != rows.upper[place]]
    tight = int(reader.binding[inequalities].sum())
    summary = f"The optimum is {number(optimum)}. Binding inequalities: {tight:,} of {len(inequalities):,}."
    if reader.duals is None:
        return [
            Heading("At the optimum"),
            summary,
            TextTable("", ["binding row"], [[str(reader.names[p])] for p in binding], limit),
        ]
    prices = {place: reader.price(place) for place in binding}

    def interest(place: int) -> tuple[bool, bool, Fraction]:
        """Rows with a price come first, inequalities before equations, and then the dearest."""
        price = Fraction(prices[place] or 0)
        return price == 0, rows.lower[place] == rows.upper[place], -abs(price)

    binding.sort(key=interest)
    table = TextTable(
        "", ["binding row", "shadow price"], [[str(reader.names[place]), prices[place]] for place in binding], limit
    )
    return [Heading("At the optimum"), summary, SIGN_CONVENTION, table]


def optimality_remarks(program: Program, last: Iterate) -> list[str]:
    """Remarks on how near column generation has proved the restricted master's optimum to be to the game's."""
    if last.upper - last.optimum.objective <= TOLERANCE * value_span(program.game, last.optimum.objective):
        search = "The separation program" if program.pricing_problems() else "A global search"
        verdict = f"{search} finds no better one, so its optimum is the game's."
    elif last.upper == np.inf:
        verdict = "Its optimum may fall short of the game's."
    else:
        verdict = f"Its optimum may fall short of the game's, which is at most {number(last.upper)}."
    return [f"This holds a pool of generated signals. {verdict}", *program.notes]


def pricing_blocks(program: Program, limit: int | None) -> list[Block]:
    """A section for each pricing problem of column generation, up to `limit` of them."""
    blocks: list[Block] = []
    pricing_problems = program.pricing_problems()
    for pricing in pricing_problems[:limit]:
        reader = RowReader(pricing, Matrices(pricing.model, integers=True), None, None)
        blocks += [
            Heading(pricing.title[0].upper() + pricing.title[1:]),
            "It looks for a posterior that is worth more than it costs, at the last prices of the search. No scheme "
            "is worth more than the pool's optimum, plus this program's for each audience.",
            *general_form(pricing, reader),
            *legends(pricing, limit),
            *actual_rows(reader, range(len(reader.names)), limit, True),
        ]
    if limit is not None and len(pricing_problems) > limit:
        blocks.append(f"... and {len(pricing_problems) - limit:,} more separation programs")
    return blocks
