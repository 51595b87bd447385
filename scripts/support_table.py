"""Write the table in docs/support.md from what each method, learner, option and command declares."""

from pathlib import Path

from persuasion_dsl.derivation.finding import DERIVATION
from persuasion_dsl.formulations.table import PROGRAMS, TABLE
from persuasion_dsl.offline.evaluating import EVALUATION
from persuasion_dsl.offline.exact import EXACT_ANSWERS
from persuasion_dsl.offline.frontiers import FRONTIERS
from persuasion_dsl.offline.optima import RANGES
from persuasion_dsl.offline.sampling import SAMPLING
from persuasion_dsl.offline.state_prices import STATE_PRICES
from persuasion_dsl.online.estimation.estimating import ESTIMATION
from persuasion_dsl.online.learners.table import TABLE as LEARNERS
from persuasion_dsl.problems.features import (
    ALL_ROWS,
    ANY_SIGNALS,
    ASSUMPTIONS,
    FEATURES,
    MARGIN,
    POSTERIOR_OUTCOME,
    REPORT_MARGIN,
    TYPE_REPORTING,
    USES,
)
from persuasion_dsl.problems.support import Support
from persuasion_dsl.verification.review import MENU_CHECKS, SCHEME_CHECKS
from persuasion_dsl.verification.verdict import DERIVATION_CHECKS

PAGE = Path(__file__).parents[1] / "docs" / "support.md"
RARE_BELOW = 0.4  # of the declarations
MARK = "<!-- Below this line, the page is written by scripts/support_table.py. -->"


def declarations():
    """The kind of thing, its name, its support, and whether it is ever asked for a certificate or a user's rows."""
    methods = [own for own in TABLE if not PROGRAMS[own.programs[0]].needs]  # The others are inner steps.
    for method in methods:
        if not method.supports.features & ASSUMPTIONS:
            yield "methods", method.name, method.supports, True
    for assumption in (own for own in FEATURES if own in ASSUMPTIONS):
        if takers := [own.supports.features for own in methods if assumption in own.supports.features]:
            yield f"{assumption.label}, at best", "", Support(frozenset().union(*takers) - {assumption}), True
    for strategy in LEARNERS:
        yield "learners", strategy.name, strategy.supports, False
    yield "state prices", "", STATE_PRICES, False
    yield "", "--samples", SAMPLING, False
    yield "", "--exact", EXACT_ANSWERS, False
    yield "", "--all-optima", RANGES, False
    yield "", "evaluate", EVALUATION, False
    yield "", "frontier", FRONTIERS, False
    yield "", "derive", DERIVATION, False
    yield "", "estimate", ESTIMATION, False
    yield "`verify` a scheme", "", SCHEME_CHECKS, False
    yield "`verify` menus", "", MENU_CHECKS, False
    yield "`verify` a derivation", "", DERIVATION_CHECKS, False


def moot(support, is_program):
    """The features that it is never asked for, and so does not lack."""
    reports = TYPE_REPORTING in support.features
    return ({POSTERIOR_OUTCOME} if is_program else USES) | (set() if reports else {REPORT_MARGIN})


def table():
    """Each row lists what it lacks of the features that most honour, and which of the rarer ones it has."""
    features = [own for own in FEATURES if own not in ANY_SIGNALS | {ALL_ROWS}]
    declared = [
        (kind, name, support.features | moot(support, is_program)) for kind, name, support, is_program in declarations()
    ]
    takers = {own: sum(own in honoured for _, _, honoured in declared) for own in features}
    rare = [own for own in features if own not in USES and takers[own] < RARE_BELOW * len(declared)]
    rows = {}
    for kind, name, honoured in declared:
        signals = (
            "any"
            if honoured >= ANY_SIGNALS
            else ", ".join(own.label for own in FEATURES if own in ANY_SIGNALS & honoured)
        )
        lacks = ", ".join(own.label for own in features if own not in rare and own not in honoured)
        more = ", ".join(own.label for own in rare if own in honoured)
        rows.setdefault((kind, "" if kind else name, signals, lacks, more), {})[f"`{name}`" if name else ""] = None
    usual = ", ".join(own.label for own in features if own not in rare)
    lines = [
        f"The usual features are: {usual}.",
        "",
        "| What | Signals | Lacks of those | Also takes |",
        "|---" * 4 + "|",
    ]
    for (kind, _, *cells), names in rows.items():
        lines.append(f"| {': '.join(filter(None, [kind, ', '.join(names)]))} | {' | '.join(cells)} |")
    return "\n".join(lines)


def page():
    rows = table()
    plain = ANY_SIGNALS | ASSUMPTIONS | {MARGIN, REPORT_MARGIN}
    unclear = [own for own in FEATURES if own.label in rows and own not in plain]
    words = "\n".join(f"- *{own.label}*: {own.words}" for own in unclear)
    key = f"Besides margins and [assumptions](assumptions.md), the features are:\n\n{words}"
    return f"{PAGE.read_text().partition(MARK)[0]}{MARK}\n\n{rows}\n\n{key}\n"


if __name__ == "__main__":
    PAGE.write_text(page())
