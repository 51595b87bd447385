"""What is revealed and what is pooled on ordered states, in sentences."""

from __future__ import annotations

from collections.abc import Sequence

from ...display.tables import number
from ...language.arrays import Number
from ..pools import StateRun
from .cutting import SEE_ALL, likeliest
from .names import counted, level, listed
from .printout import Printout, SharedExperiment

MOST_RUNS = 6
MOST_EXPERIMENTS = 2
MOST_RUNS_OF_EACH = 3  # where there are several experiments
MOST_MEANS = 4


def by_runs(printout: Printout, feature: str) -> tuple[list[str], str]:
    """Sentences on which states are revealed and pooled, and a note on what they leave out."""
    experiments = printout.experiments
    if len(experiments) == 1:
        runs = printout.ruler.runs(experiments[0].probabilities)
        cut = likeliest([run.mass for run in runs], printout.most(MOST_RUNS), "runs")
        sentences = [
            f"{feature} {_clause(runs, place)} (probability {number(runs[place].mass)})." for place in cut.kept
        ]
        if len(runs) == 1 and runs[0].kind == "pooled":
            sentences = [f"Nothing is revealed about {feature}, whose mean is {number(runs[0].mean)}."]
        if len(printout.game.receivers) > 1 and not printout.public:
            sentences.insert(0, f"To each of the {len(printout.game.receivers):,} receivers, by its own signal:")
        return sentences, cut.note
    heard = [len(own.receivers) * _probability_of_reports(printout, own) for own in experiments]
    cut = likeliest(heard, printout.most(MOST_EXPERIMENTS), "schemes")
    note = f"... and {len(cut.left_out):,} more schemes, none of them heard more often; {SEE_ALL}" if cut.note else ""
    return [_sentence(printout, feature, experiments[place]) for place in cut.kept], note


def _probability_of_reports(printout: Printout, experiment: SharedExperiment) -> Number:
    priors = printout.policy.numbers.type_priors[experiment.receivers[0]]
    return sum(priors[experiment.reports].tolist()) if experiment.reports else 1


def _sentence(printout: Printout, feature: str, experiment: SharedExperiment) -> str:
    players, runs = printout.game.receivers, printout.ruler.runs(experiment.probabilities)
    types, whom = players[experiment.receivers[0]].types, []
    if len(players) > 1:
        whom.append(f"to {printout.receivers.of(experiment.receivers)}")
    if experiment.reports and len(types) > 1:
        whom.append(
            f"after the report{'s' * (len(experiment.reports) > 1)} {printout.names(types).of(experiment.reports)}"
        )
    cut = likeliest([run.mass for run in runs], printout.most(MOST_RUNS_OF_EACH), "runs")
    clauses = [_clause(runs, place) for place in cut.kept]
    if cut.left_out:
        mass = sum(runs[place].mass for place in cut.left_out)
        clauses.append(f"{counted(len(cut.left_out), 'more run')} have probability {number(mass)}")
    opening = " ".join(whom)
    return f"{opening[0].upper()}{opening[1:]}, {feature} {'; '.join(clauses)}."


def _clause(runs: Sequence[StateRun], place: int) -> str:
    run = runs[place]
    shared = [other.high for other in runs[max(place - 1, 0) : place]] + [
        other.low for other in runs[place + 1 : place + 2]
    ]
    low, high = (level(end) + " (in part)" * (end in shared) for end in (run.low, run.high))
    where = low if run.low == run.high else f"from {low} to {high}"
    if run.kind == "revealed":
        return f"{where} is revealed"
    if run.kind == "nearly revealed":
        return f"{where} is nearly revealed, to within {level(run.widest)}"
    means = [number(mean) for mean in sorted(pool.mean for pool in run.pools)]
    if run.kind == "pooled":
        return f"{where} is pooled, with posterior mean {means[0]}"
    noun = "pools" if all(pool.low < pool.high for pool in run.pools) else "signals"
    spoken = listed(means) if len(means) <= MOST_MEANS else f"from {means[0]} to {means[-1]}"
    among = "between two" if len(means) == 2 else f"among {len(means):,}"
    return f"{where} is divided {among} {noun}, with posterior means {spoken}"
