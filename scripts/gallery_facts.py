"""What the formulas of gallery_template.md may call: answers of the package, and closed forms that do not use it."""

from functools import cache
from math import nan, sqrt

from persuasion_dsl import Solution, evaluate, frontier, load, solve
from persuasion_dsl.language.model_files import bundled


@cache
def best(name: str, **settings) -> Solution:
    """Each setting is an argument of `solve`, or else a parameter of the model."""
    flags = {key: settings.pop(key) for key in ("public", "reporting", "observed", "margin") if key in settings}
    return solve(load(name, **settings), **flags)


def value(name: str, **settings) -> float:
    return best(name, **settings).value


def same(first: float, second: float) -> float:
    return first if abs(first - second) < 1e-7 else nan


def crossing(name: str, key: str, at: float) -> float:
    """`at`, if silence and full disclosure are worth the same when the parameter has that value."""
    solution = best(name, **{key: at})
    return at if abs(solution.no_information - solution.full_disclosure) < 1e-7 else nan


def parameter(name: str, key: str) -> float:
    return float(load(name).parameters[key])


def signals(name: str, action: str) -> list[dict]:
    """Those that tell the first receiver to take the action, as in the JSON."""
    scheme = next(iter(best(name).as_dict()["scheme"].values()))
    return [sent for sent in scheme if action in sent["recommend"].values()]


def probability(name: str, action: str, state: str) -> float:
    """That the first receiver is told to take the action, in that state."""
    return sum(sent["given"].get(state, 0) for sent in signals(name, action))


def posterior(name: str, action: str, state: str) -> float:
    (sent,) = signals(name, action)
    return sent["posterior"][state]


def crowd_size(name: str, action: str, state: str) -> int:
    """The most receivers that are ever told to take the action at once, in that state."""
    result = best(name).as_dict()
    return max(
        sum(action in own[sent]["recommend"].values() for own, sent in zip(result["scheme"].values(), draw["signals"]))
        for draw in result["joint"][state]
        if draw["probability"] > 1e-9
    )


@cache
def forensic_test():
    return evaluate(load("fair_trial"), bundled("fair_trial").with_name("forensic_test.csv"))


@cache
def triangle():
    return frontier(load("triangle"), "sender", "profit")


def lobbying_on_the_continuum(alignment: float = 0.4, wish: float = 0.9) -> float:
    """The need is uniform, with variance 1/12, and the policy is its posterior mean.

    The loss is bias + alignment² var(need) + (1 - 2 alignment) var(policy), and var(policy) runs from 0 to 1/12.
    """
    bias = ((1 - alignment) * (wish - 1 / 2)) ** 2
    return -(bias + alignment**2 / 12 + min(0, 1 - 2 * alignment) / 12)


# A share H(m) = 4m³ - 3m⁴ buys at the mean m. Pooling the qualities above t gives m = (1 + t) / 2, and at the best t
# the tangent of H at m meets H at t, which comes to 33m² - 34m + 7 = 0.
POOLED_MEAN = (17 + sqrt(58)) / 33
CUTOFF = 2 * POOLED_MEAN - 1
CENSORSHIP_ON_THE_CONTINUUM = CUTOFF**4 - 3 / 5 * CUTOFF**5 + (1 - CUTOFF) * (4 * POOLED_MEAN**3 - 3 * POOLED_MEAN**4)
