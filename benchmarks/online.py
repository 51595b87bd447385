"""Regret, and the time of a round including the simulated receivers."""

import numpy as np

from instances import anonymous
from measuring import heading, row, seconds, timed
from persuasion_dsl import learn, learner, load

MAJORITY = "count > n / 2"


def through_pyomo(game, profiles):
    """ogd's own projection program, re-solved each round by Pyomo's persistent HiGHS interface: the median time."""
    import pyomo.environ as pyo
    from pyomo.contrib.solver.common.factory import SolverFactory

    minimiser = learner(game, "full", horizon=len(profiles))._strategy.minimiser
    model, point = minimiser.decisions.model, minimiser.point.losses
    model.target = pyo.Param(range(len(point)), mutable=True, initialize=0.0)
    model.image.objective.expr = sum(0.5 * loss**2 - model.target[at] * loss for at, loss in model.image.loss.items())
    solver = SolverFactory("highs")
    solver.config.solver_options["qp_iteration_limit"] = 1000
    solver.solve(model)

    times = []
    for (kind,) in profiles:
        model.target.store_values(dict(enumerate(point - minimiser.step * (np.arange(len(point)) == kind))))
        results, taken = timed(solver.solve, model, load_solutions=False, raise_exception_on_nonoptimal_result=False)
        # HiGHS cycles on a few of these QPs. Those rounds do not count against it.
        if results.solution_status.name == "optimal":
            times.append(taken + timed(results.solution_loader.load_vars)[1])
            point = np.array([loss.value for loss in model.image.loss.values()])
    return np.median(times)


def main():
    shoppers = load("shoppers")
    heading("Shoppers, partial feedback, T = 2,000", "A round", "Over `silence`")
    names = ("silence", "action-hedge", "thompson", "exp2", "scrible")
    times = {name: learn(shoppers, "partial", name, rounds=2000).seconds for name in names}
    for name, taken in times.items():
        row(f"`{name}`", seconds(taken / 2000), f"{taken / times['silence']:.1f}×")

    run = learn(shoppers, "full", rounds=2000)
    slow = through_pyomo(shoppers, run.types.tolist())
    heading("Shoppers, full feedback", "A whole round", "Its QP alone through Pyomo's `highs`", "Ratio")
    row("`ogd`", seconds(run.seconds / 2000), seconds(slow), f"{2000 * slow / run.seconds:.1f}×")

    heading("Majority, 3 states, reporting", "Learner", "Regret", "A round", "Over `menu-gradient`")
    for voters, rounds, names in [(12, 100, ["menu-gradient", "ftrl"]), (100, 1000, ["menu-gradient"])]:
        game, first = anonymous(voters, MAJORITY, 3), None
        for name in names:
            run = learn(game, "reporting", name, rounds=rounds)
            first = first or run.seconds
            regret = " to ".join(f"{end:.1f}" for end in run.regret_bounds or [run.regret])
            times = seconds(run.seconds / rounds), f"{run.seconds / first:.1f}×"
            row(f"{voters} voters, 3 types, T = {rounds:,}", f"`{name}`", regret, *times)
