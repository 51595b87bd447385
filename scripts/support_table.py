"""Write the table in docs/support.md from what each method, learner, shortcut and verifier declares."""

from pathlib import Path

from persuasion_dsl.derivation.finding import DERIVATION
from persuasion_dsl.formulations.choice import NOTHING_TO_REPORT
from persuasion_dsl.formulations.signals.channels import TIE_PRUNING
from persuasion_dsl.formulations.table import PROGRAMS, TABLE
from persuasion_dsl.offline.evaluating import EVALUATION
from persuasion_dsl.offline.exact import EXACT_ANSWERS
from persuasion_dsl.offline.floats import SUBSTITUTION
from persuasion_dsl.offline.frontiers import FRONTIERS
from persuasion_dsl.offline.intervals import INTERVALS
from persuasion_dsl.offline.optima import RANGES
from persuasion_dsl.offline.sampling import SAMPLING
from persuasion_dsl.offline.state_prices import STATE_PRICES
from persuasion_dsl.online.estimation.estimating import ESTIMATION
from persuasion_dsl.online.learners.table import TABLE as LEARNERS
from persuasion_dsl.problems.features import ALL_ROWS, ANY_SIGNALS, FEATURES, POSTERIOR_OUTCOME, USES
from persuasion_dsl.problems.support import Support
from persuasion_dsl.verification.assumptions import REVIEWS
from persuasion_dsl.verification.review import MENU_CHECKS, SCHEME_CHECKS
from persuasion_dsl.verification.verdict import DERIVATION_CHECKS

PAGE = Path(__file__).parents[1] / "docs" / "support.md"
RARE_BELOW = 0.4  # of the declarations
MARK = "<!-- Below this line, the page is written by scripts/support_table.py. -->"


def declarations():
    """The kind of thing, its name, its support, and whether it is ever asked for a certificate or a user's rows."""
    for method in TABLE:
        step = PROGRAMS[method.programs[0]].needs
        yield (
            f"methods of the program `{method.programs[0]}`" if step else "methods",
            method.name,
            method.supports,
            True,
        )
    for strategy in LEARNERS:
        yield "learners", strategy.name, strategy.supports, False
    yield "pruning of ties", "", TIE_PRUNING, True
    yield "menus for one type each, found as private signals", "", NOTHING_TO_REPORT, False
    yield "a baseline in place of a worse answer", "", SUBSTITUTION, False
    yield "signals dealt out as intervals", "", INTERVALS, False
    yield "state prices", "", STATE_PRICES, False
    yield "", "--samples", SAMPLING, False
    yield "", "--exact", EXACT_ANSWERS, False
    yield "", "--all-optima", RANGES, False
    yield "", "evaluate", EVALUATION, False
    yield "", "frontier", FRONTIERS, False
    yield "", "derive", DERIVATION, False
    yield "", "estimate", ESTIMATION, False
    yield "`verify`, of a scheme", "", SCHEME_CHECKS, False
    yield "`verify`, of menus", "", MENU_CHECKS, False
    for kind, review in list(REVIEWS.items())[1:]:
        features = review.supports(False).features | review.supports(True).features
        yield f"`verify`, with `--{kind.names[0]}`", "", Support(features), False
    yield "`verify`, of a derivation", "", DERIVATION_CHECKS, False


def table():
    """Each row lists what it lacks of the features that most honour, and which of the rarer ones it has."""
    features = [own for own in FEATURES if own not in ANY_SIGNALS | {ALL_ROWS}]
    declared = [
        (kind, name, support.features | ({POSTERIOR_OUTCOME} if is_program else USES))
        for kind, name, support, is_program in declarations()
    ]
    takers = {own: sum(own in honoured for _, _, honoured in declared) for own in features}
    rare = [own for own in features if own not in USES and takers[own] < RARE_BELOW * len(declared)]
    rows = {}
    for kind, name, honoured in declared:
        signals = ", ".join(own.label for own in FEATURES if own in ANY_SIGNALS & honoured)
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
    words = "\n".join(f"| {own.label} | {own.words} |" for own in FEATURES if own not in ANY_SIGNALS | {ALL_ROWS})
    return f"{PAGE.read_text().partition(MARK)[0]}{MARK}\n\n{table()}\n\n| Feature | Meaning |\n|---|---|\n{words}\n"


if __name__ == "__main__":
    PAGE.write_text(page())
