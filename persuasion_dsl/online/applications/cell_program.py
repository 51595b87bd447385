"""A security game as one LP: the disjunctive program over its best-response cells.

A cell c fixes the target c_k of each type k of attacker. It is played with probability p(c), and x(c, t) is the
probability of playing in it and covering the target t. With u and f the attackers' and the defender's utilities:

    minimise    Σ_k L(k),  where L(k) = −Σ_c f(c, c_k)
    subject to  Σ_c p(c) = 1,  0 ≤ x(c, t) ≤ p(c),  Σ_t x(c, t) ≤ R p(c),  u_k(c, c_k) ≥ u_k(c, t)
"""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from pyomo.core import Any as AnyIndex
from pyomo.core import ConcreteModel, Constraint, NonNegativeReals, Objective, Var

from persuasion_solvers.expressions import linear

from ...formulations.families import Family, Labels
from .cell_search import Findings
from .coverage import SecurityPayoffs, Utilities

PROBABILITY = Family("chance", ("cell",), "The chance of playing a coverage of the cell.", "p(c) ≥ 0", r"p(c) \geq 0")
COVERAGE = Family(
    "coverage",
    ("cell", "target"),
    "The chance of playing in the cell and covering the target.",
    "x(c, t) ≥ 0",
    r"x(c, t) \geq 0",
)
LOSS = Family("loss", ("type",), "The defender's expected loss against a type of attacker.", "L(k)", "L(k)")
TOTAL = Family("total", (), "One cell is played.", "Σ_c p(c) = 1", r"\sum_c p(c) = 1")
AT_MOST_SURE = Family(
    "at_most_sure", ("cell", "target"), "No target is more than covered.", "x(c, t) ≤ p(c)", r"x(c, t) \leq p(c)"
)
BUDGET = Family(
    "budget",
    ("cell",),
    "A coverage uses at most the resources.",
    "Σ_t x(c, t) ≤ R p(c)",
    r"\sum_t x(c, t) \leq R\,p(c)",
)
BEST_RESPONSE = Family(
    "best_response",
    ("cell", "type", "deviation"),
    "No target is better for the attacker than the cell's. Here u_k(c, t) is x(c, t) times its utility if t is "
    "covered, plus p(c) - x(c, t) times its utility if not.",
    "u_k(c, c_k) ≥ u_k(c, t)",
    r"u_k(c, c_k) \geq u_k(c, t)",
)
EXPECTED_LOSS = Family(
    "expected_loss",
    ("type",),
    "The loss is minus the defender's utility f at the attacked target, which is formed as u is.",
    "L(k) + Σ_c f(c, c_k) = 0",
    r"L(k) + \sum_c f(c, c_k) = 0",
)
TOTAL_LOSS = Family("total_loss", (), "The loss from one attack by each type.", "Σ_k L(k)", r"\sum_k L(k)")
ROWS = (TOTAL, AT_MOST_SURE, BUDGET, BEST_RESPONSE, EXPECTED_LOSS)


def _as_written(number: float) -> Fraction:
    """The decimal that a float prints as, so that a listing shows 0.3 - 0.1 as 0.2."""
    return Fraction(repr(float(number)))


class CellProgram:
    """The LP over the cells that a search kept, as `Audit` lists it.

    The losses of its feasible points are those of mixed coverages. All numbers are in the user's units.
    """

    goal = TOTAL_LOSS

    def __init__(self, payoffs: SecurityPayoffs, findings: Findings) -> None:
        self.payoffs = payoffs
        self.families = {family.name: family for family in (PROBABILITY, COVERAGE, LOSS, *ROWS)}
        targets, label = payoffs.targets, Labels("cell")
        cells = {
            label([targets[at] for at in cell]): cell for cell in sorted({corner.cell for corner in findings.corners})
        }
        self.legends = [label]
        self.reductions = [
            f"{findings.cells:,} of {len(targets) ** len(payoffs.attackers):,} cells can occur. "
            "No coverage brings about any of the others.",
            f"The program holds {len(cells):,} of those. Mixing their coverages is at least as good as any other "
            "coverage, against every type at once.",
        ]
        self.model = model = ConcreteModel(name="security")
        model.chance = Var(list(cells), domain=NonNegativeReals, doc=PROBABILITY.meaning)
        model.coverage = Var(list(cells), list(targets), domain=NonNegativeReals, doc=COVERAGE.meaning)
        model.loss = Var(list(payoffs.attackers), doc=LOSS.meaning)
        model.total = Constraint(
            expr=linear((1, probability) for probability in model.chance.values()) == 1, doc=TOTAL.meaning
        )
        for family in ROWS[1:]:
            model.add_component(family.name, Constraint(AnyIndex, doc=family.meaning))
        for name, cell in cells.items():
            self._add_cell(name, cell)
        for place, attacker in enumerate(payoffs.attackers):
            ours = [term for name, cell in cells.items() for term in self._utility(payoffs.defender, name, cell[place])]
            model.expected_loss[attacker] = linear([(1, model.loss[attacker]), *ours]) == 0
        model.total_loss = Objective(expr=linear((1, loss) for loss in model.loss.values()), doc=TOTAL_LOSS.meaning)

    def _utility(self, player: Utilities, cell: str, target: int) -> list[tuple[Fraction, Any]]:
        uncovered, covered = _as_written(player.uncovered[target]), _as_written(player.covered[target])
        coverage = self.model.coverage[cell, self.payoffs.targets[target]]
        return [(uncovered, self.model.chance[cell]), (covered - uncovered, coverage)]

    def _add_cell(self, name: str, cell: Iterable[int]) -> None:
        model, targets, probability = self.model, self.payoffs.targets, self.model.chance[name]
        for target in targets:
            model.at_most_sure[name, target] = linear([(1, model.coverage[name, target]), (-1, probability)]) <= 0
        resources = _as_written(min(self.payoffs.resources, len(targets)))
        model.budget[name] = (
            linear([*((1, model.coverage[name, at]) for at in targets), (-resources, probability)]) <= 0
        )
        for (attacker, utilities), attacked in zip(self.payoffs.attackers.items(), cell):
            (base, _), slope = self._utility(utilities, name, attacked)
            for other, deviation in enumerate(targets):
                if other != attacked:
                    (other_base, _), (other_slope, coverage) = self._utility(utilities, name, other)
                    lead = linear([(base - other_base, probability), slope, (-other_slope, coverage)])
                    model.best_response[name, attacker, deviation] = lead >= 0
