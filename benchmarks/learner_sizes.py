"""Learners on large games, and after a switch of types. Times are CPU times."""

import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

from instances import anonymous
from measuring import alone, heading, peak_megabytes, row, seconds
from persuasion_dsl import Anonymous, Game, Receiver, learn, learner, load, resume, solve
from persuasion_dsl.language.game import scaled
from persuasion_dsl.online.learners.unknowns import Unknowns

MAJORITY = "count > n / 2"
SWITCH, AFTER, WINDOW = 3_000, 4_000, 50


def cpu(function, *arguments, **keywords):
    started = time.process_time()
    result = function(*arguments, **keywords)
    return result, time.process_time() - started


def divided_voters(count):
    """The two types fear different states, so every voter has all four signals."""
    rng = np.random.default_rng(0)

    def kind(gains):
        return {"utility": {"no": 0, "yes": (gains + rng.uniform(-0.1, 0.1, 3)).round(3)}}

    receivers = [
        Receiver(f"v{voter}", actions=["no", "yes"], types={"k0": kind([1, 0.2, -2]), "k1": kind([1, -2, 0.2])})
        for voter in range(count)
    ]
    return Game(states={"s0": 0.2, "s1": 0.4, "s2": 0.4}, receivers=receivers, sender=Anonymous(MAJORITY))


def partial_feedback(make, *arguments):
    """Each timing has a game of its own, so that none profits from what another has cached."""
    solve(load("shoppers"))
    _, solving = cpu(solve, make(*arguments))
    _, first = cpu(lambda game: learner(game, "partial").propose(), make(*arguments))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run.json")
        run, playing = cpu(learn, make(*arguments), "partial", rounds=1000, checkpoint=path)
        _, resuming = cpu(lambda game: resume(game, path).propose(), make(*arguments))
    times = [f"{seconds(taken)}, {taken / solving:.1f}×" for taken in (first, playing, resuming)]
    return seconds(solving), *times, f"{run.regret:.1f}", f"{peak_megabytes():.0f} MB"


def large_game(name, parameters, feedback, types, wrong):
    """The default learner beside two baselines. `prior-best` is told that the types' shares are `wrong`."""
    solve(load("shoppers"))
    best, solving = cpu(solve, load(name, **parameters), reporting=feedback == "reporting")
    _, first = cpu(lambda game: learner(game, feedback, horizon=1000, seed=0).propose(), load(name, **parameters))
    game = load(name, **parameters)
    run, playing = cpu(learn, game, feedback, rounds=1000, types=types)
    memory, unknowns = peak_megabytes(), Unknowns.of(game, shared=True)
    misled = solve(unknowns.believed([wrong]), reporting=feedback == "reporting").policy
    came = Counter(map(tuple, run.types.tolist()))
    earned = sum(count * scaled(game).in_user_units(misled.scaled_value(profile)) for profile, count in came.items())
    totals = run.expected_utility, run.best_in_hindsight - run.silence_regret, earned
    ends = [run.expected_utility + regret for regret in run.regret_bounds or [run.regret]]
    return (
        f"`{run.learner}`",
        f"{seconds(first)}, {first / solving:.1f}×",
        seconds(playing),
        f"{memory:.0f} MB",
        *(f"{round(total)}" for total in totals),
        " to ".join(f"{end:.0f}" for end in ends),
        f"{1000 * best.value:.0f}" if types == "prior" else "",
    )


def large_games():
    times = "First proposal, over `solve`", "1,000 rounds", "Memory"
    totals = "It earns", "`silence`", "Misled `prior-best`", "Best in hindsight", "`solve` expects"
    heading("Game, feedback", "Default", *times, *totals)
    low_costs = [(50 - cost) ** 4 for cost in range(50)]
    for name, parameters, feedback, types, wrong in [
        ("censorship", {}, "partial", "prior", low_costs),
        ("censorship", {}, "reporting", "prior", low_costs),
        ("censorship", {}, "full", "switching", low_costs),
        ("crowd", {"voters": 101}, "partial", "prior", [4, 1]),
    ]:
        label = f"`{name}`{', switching' if types == 'switching' else ''}, {feedback}"
        row(label, *alone(large_game, name, parameters, feedback, types, wrong))


def ftrl_menus(game, rounds, method):
    """Each round's, against the same random reports whatever the method."""
    sender, menus = learner(game, "reporting", "ftrl", horizon=rounds, method=method), []
    types = len(game.receivers[0].types)
    for reports in np.random.default_rng(0).integers(types, size=(rounds, len(game.receivers))):
        menus.append(sender.propose().probabilities)
        sender.observe([player.types[kind] for player, kind in zip(game.receivers, reports)])
    return np.array(menus)


def rounds_to_follow(game, old, new, memory, seed):
    """Until the mean over a window has made up nine tenths of the way to the best scheme for the new type."""
    best = learn(game, "partial", types=[[new]]).best_in_hindsight
    run = learn(game, "partial", "action-hedge", types=[[old]] * SWITCH + [[new]] * AFTER, memory=memory, seed=seed)
    shortfalls = best - run.expected_by_round[SWITCH:]
    followed = np.convolve(shortfalls, np.full(WINDOW, 1 / WINDOW), "valid") <= shortfalls[0] / 10
    return followed.argmax() if followed.any() else np.inf


def main():
    large_games()

    heading("7 voters, 2 types, 3 states", "`solve`", "First proposal", "1,000 rounds", "Resuming", "Regret", "Memory")
    row("four signals each", *alone(partial_feedback, divided_voters, 7))

    heading("`ftrl`", "Primal", "`separation`", "Ratio", "Largest difference in the menus")
    ftrl_menus(load("syndicate"), 2, "separation")  # so that imports are not timed
    for voters, rounds in [(6, 300), (40, 20)]:
        game = anonymous(voters, MAJORITY, 2)
        (primal, fast), (dual, slow) = (cpu(ftrl_menus, game, rounds, how) for how in ("auto", "separation"))
        label, difference = f"{voters} voters, 2 types, T = {rounds}", np.abs(primal - dual).max()
        row(label, seconds(fast), seconds(slow), f"{slow / fast:.1f}×", f"{difference:.0e}")

    heading(f"`action-hedge` on `subscribers`, a switch at round {SWITCH:,}", "Rounds to follow it", "Ratio")
    game, never = load("subscribers"), None
    old, *_, new = game.receivers[0].types
    for memory in (None, 1000, 100):
        taken = np.median([rounds_to_follow(game, old, new, memory, seed) for seed in range(3)])
        never = never or taken
        row(f"memory {memory:,}" if memory else "no forgetting", f"{taken:,.0f}", f"{taken / never:.2f}")


if __name__ == "__main__":
    main()
