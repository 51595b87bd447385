"""Helpers that several test files share."""

import copy
import json
import sys
import time
from fractions import Fraction
from pathlib import Path

import numpy as np

from persuasion_dsl import (
    Additive,
    Anonymous,
    Game,
    InputError,
    Receiver,
    load,
    solve,
)
from persuasion_dsl.formulations.table import METHODS

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "persuasion_dsl"]
MODES = ["private", "public", "reporting"]
KNOWN = [
    (file.removesuffix(".yaml"), mode, Fraction(value))
    for file, values in json.loads((ROOT / "tests" / "values.json").read_text()).items()
    for mode, value in values.items()
]


def flags(mode):
    return {"reporting": mode == "reporting", "public": mode == "public"}


def source(name):
    return (ROOT / "models" / f"{name}.yaml").read_text()


def as_saved(solution):
    return json.loads(json.dumps(solution.as_dict()))


def one_receiver(types, actions, states, seed=0):
    rng = np.random.default_rng(seed)
    kinds = {f"k{kind}": {"utility": rng.integers(0, 100, (actions, states))} for kind in range(types)}
    return Game(
        states=[f"s{state}" for state in range(states)],
        receivers=[Receiver("r", actions=[f"a{action}" for action in range(actions)], types=kinds)],
        sender=Additive(rng.integers(0, 100, (actions, states))),
    )


def voters(count, sender=None, costs=(1,), prior="1/3"):
    """Acting gains 1 in the good state and loses the type's cost in the bad one."""
    types = {f"k{kind}": {"cost": cost} for kind, cost in enumerate(costs)}
    return Game(
        states={"good": prior, "bad": f"1 - {prior}"},
        receivers=[
            Receiver("v", count=count, actions=["no", "yes"], types=types, utility={"no": 0, "yes": [1, "-cost"]})
        ],
        sender=sender or Anonymous("count > n / 2"),
    )


def places(node, path=()):
    if isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from places(child, (*path, key))
    else:
        yield path, node


def changed(result, path, value):
    result = node = copy.deepcopy(result)
    for key in path[:-1]:
        node = node[key]
    node[path[-1]] = value
    return result


FOLDER = ROOT / "models"


def model(name, **parameters):
    return load(FOLDER / f"{name}.yaml", **parameters)


def by_every_method(game, mode, **options):
    for method in METHODS[:-1]:
        try:
            yield solve(game, method=method, **flags(mode), **options)
        except InputError as error:
            assert "does not fit" in str(error) and method not in ("auto", "enumerate")


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def court(sender, count=None, p="3/10"):
    """Everybody can be convinced with chance 2p."""
    return Game(
        parameters={"p": p},
        states={"guilty": "p", "innocent": "1 - p"},
        receivers=[Receiver("j", count=count, actions=["no", "yes"], utility={"no": 0, "yes": [1, -1]})],
        sender=sender,
    )


def paying(prize, **more):
    return court(Additive({"no": 0, "yes": prize}), **more)
