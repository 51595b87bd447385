"""`evaluate` and `frontier`, against Bayes' rule by hand and an LP of their own, on games given as plain arrays."""

import itertools
import json
import math
import warnings
from fractions import Fraction as F

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from persuasion_dsl import (
    Anonymous,
    InfeasibleError,
    InputError,
    ModelWarning,
    evaluate,
    frontier,
    load,
    loads,
    plot,
    solve,
)
from support import MODES, ROOT, as_saved, flags, voters

LITERATURE = ROOT / "models"
TRIANGLE = [(0, F(4, 3)), (F(2, 3), F(4, 3)), (0, 2)]


def distributions(rng, *shape):
    weights = rng.integers(0, 3, shape) + (np.arange(shape[-1]) == rng.integers(shape[-1], size=(*shape[:-1], 1)))
    return weights.astype(object) * F(1) / weights.sum(axis=-1, keepdims=True).astype(object)


def text(values):
    return np.vectorize(str)(values).tolist()


class Case:
    """Two states and two receivers with two actions. The first has two types, which may know something."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.prior = np.array([p := F(int(rng.integers(1, 4)), 4), 1 - p])
        self.probabilities = [distributions(rng, int(rng.integers(1, 3)), 2)[[0, -1]].T, np.ones((1, 2), int)]
        self.beliefs = [distributions(rng, 2) if rng.random() < 0.4 else self.prior for _ in range(2)]
        self.gains = [rng.integers(0, 3, (kinds, 2)) * [1, -1] for kinds in (2, 1)]
        self.by_count = rng.integers(-2, 3, 3).tolist() if rng.random() < 0.5 else None
        self.care, self.cost = int(rng.integers(-1, 2)), rng.integers(-2, 3, 2).tolist()
        self.experiment = distributions(rng, 2, 3)
        receivers = {
            f"r{r}": {
                "actions": ["no", "yes"],
                "belief": text(self.beliefs[r]),
                "types": {
                    f"k{k}": {"prior": text(self.probabilities[r][k]), "utility": {"no": 0, "yes": own.tolist()}}
                    for k, own in enumerate(self.gains[r])
                },
            }
            for r in range(2)
        }
        additive = {"utility": {"no": 0, "yes": f"1 + {self.care} * receiver_utility"}}
        self.model = {
            "states": dict(zip("ab", text(self.prior))),
            "receivers": receivers,
            "sender": {"anonymous": self.by_count} if self.by_count else additive,
            "outcomes": {"welfare": {"utility": "receiver_utility"}, "cost": {"utility": {"no": 0, "yes": self.cost}}},
        }

    def worth(self, name, plays, state):
        """`plays` are the actions of the first receiver's two types, and of the second receiver."""
        total = 0
        for kind in range(2):
            count = plays[kind] + plays[2]
            welfare = plays[kind] * int(self.gains[0][kind, state]) + plays[2] * int(self.gains[1][0, state])
            sender = self.by_count[count] if self.by_count else count + self.care * welfare
            value = {"sender": sender, "welfare": welfare, "cost": count * self.cost[state]}[name]
            total += self.prior[state] * self.probabilities[0][kind, state] * value
        return total

    def lead(self, agent, action, margin=0):
        """By state, how much a listener prefers an action to the other."""
        r, k = divmod(agent, 2)
        informed = len(set(self.probabilities[r][k])) > 1
        return (
            self.beliefs[r]
            * (self.probabilities[r][k] if informed else 1)
            * (self.gains[r][k] * (2 * action - 1) - margin)
        )

    def support(self, direction, names, public, margin, cap):
        """None if there is no scheme."""
        plays = list(itertools.product(range(2), repeat=3))
        rows = [
            [self.lead(who, own[who], margin) * all(own[at] == other[at] for at in heard) for other in plays]
            for own in plays
            for who in range(3)
            for heard in [range(3) if public else [(0, 1), (0, 1), (2,)][who]]
        ]
        worth = {
            n: np.array([self.worth(n, own, s) for own in plays for s in range(2)], float) for n in (*names, "cost")
        }
        rows = np.vstack([-np.array(rows, float).reshape(-1, 16), worth["cost"]])
        aim = sum(weight * worth[name] for weight, name in zip(direction, names))
        found = linprog(-aim, rows, [0] * (len(rows) - 1) + [cap], np.tile(np.eye(2), 8), [1, 1])
        return -found.fun if found.success else None


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from([0, F(1, 2)]))
def test_values_follow_bayes_rule(seed, margin):
    case = Case(seed)
    found = evaluate(loads(json.dumps(case.model)), case.experiment, exact=seed % 4 == 0, margin=margin)
    best, worst, welfare = 0, 0, np.zeros(2, object)
    for message, probabilities in zip(found.messages, case.experiment.T):
        tied = [[a for a in range(2) if case.lead(who, a) @ probabilities >= 0] for who in range(3)]
        near = [[a for a in range(2) if a in tied[w] or case.lead(w, a, -margin) @ probabilities > 0] for w in range(3)]

        def values(name, allowed, probabilities=probabilities):
            return [probabilities @ [case.worth(name, own, s) for s in range(2)] for own in itertools.product(*allowed)]

        best, worst = best + max(values("sender", tied)), worst + min(values("sender", near))
        welfare += [min(values("welfare", tied)), max(values("welfare", tied))]
        if mass := probabilities @ case.prior:
            assert float(message.posterior["a"]) == float(probabilities[0] * case.prior[0] / mass)
            assert message.best_responses["r0"]["k1"] == tuple(["no", "yes"][a] for a in tied[1])
    assert (found.value, found.worst_value) == (float(best), float(worst))
    assert list(map(float, found.outcome_ranges["welfare"])) == list(map(float, welfare))
    assert found.best_public.value == pytest.approx(case.support([1], ["sender"], True, 0, 99))
    assert found.shortfall >= -1e-9


def assert_strictly_convex(corners):
    assert all(math.dist(a, b) > 1e-5 for a, b in itertools.combinations(corners, 2))
    for (ax, ay), (bx, by), (cx, cy) in zip(corners, corners[1:] + corners[:1], corners[2:] + corners[:2]):
        assert len(corners) < 3 or (bx - ax) * (cy - by) - (by - ay) * (cx - bx) > 1e-7


@settings(max_examples=14)
@given(st.integers(0, 10**6))
def test_corners_have_the_support_function_of_the_textbook_program(seed):
    case, rng = Case(seed), np.random.default_rng(seed + 1)
    public, margin, cap = bool(rng.integers(2)), F(int(rng.random() < 0.2), 20), [99, 0.25][rng.integers(2)]
    names = [("sender", "welfare"), ("cost", "sender"), ("cost", "welfare")][rng.integers(3)]
    settings = [{}, {"solver": "piqp"}, {"exact": True}][rng.integers(3)]
    case.model["outcomes"]["cost"]["at_most"] = cap
    game = loads(json.dumps(case.model))
    if case.support([0, 0], names, public, margin, cap) is None:
        with pytest.raises(InfeasibleError):
            frontier(game, *names, public=public, margin=margin, **settings)
        return
    corners = frontier(game, *names, public=public, margin=margin, **settings).corners
    assert_strictly_convex(corners)
    normals = [(by - ay, ax - bx) for (ax, ay), (bx, by) in zip(corners, corners[1:] + corners[:1])]
    for direction in [*normals, *rng.normal(size=(6, 2))]:
        expected = case.support(direction, names, public, margin, cap)
        assert max(np.array(corners) @ direction) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_reporting_reaches_the_best_and_the_worst_of_any_sender(seed):
    case = Case(seed)
    ends = []
    for sign in (-1, 1):
        case.model["sender"] = {"anonymous": [sign * value for value in (1, -2, 2)]}
        ends.append(sign * solve(game := loads(json.dumps(case.model)), reporting=True).value)
    corners = frontier(game, "sender", "welfare", reporting=True, exact=seed == 0).corners
    assert_strictly_convex(corners)
    assert [min(corners)[0], max(corners)[0]] == pytest.approx(ends)


@pytest.mark.parametrize("mode", MODES)
def test_the_triangle_of_bergemann_brooks_and_morris(mode):
    game = load(LITERATURE / "triangle.yaml")
    assert list(frontier(game, "sender", "profit", exact=True, **flags(mode)).exact_corners) == TRIANGLE
    found = frontier(game, "sender", "profit", solver="piqp", **flags(mode))
    assert np.array(found.corners) == pytest.approx(np.array(TRIANGLE, float), abs=1e-6)
    assert [*found.full_disclosure, *found.optimum] == pytest.approx([0, 2, 2 / 3, 4 / 3], abs=1e-6)


@pytest.mark.parametrize("solver", ["highs", "piqp"])
def test_a_segment_and_a_point(solver):
    segment = frontier(load("prosecutor"), "sender", "sender", solver=solver)
    assert np.array(segment.corners) == pytest.approx(np.array([[0, 0], [0.6, 0.6]]), abs=1e-6)
    point = frontier(load(LITERATURE / "triangle.yaml", top=1), "sender", "profit", solver=solver)
    assert np.array(point.corners) == pytest.approx(np.array([[0, 1]]), abs=1e-6)
    assert [len(plot(found).axes[0].lines) for found in (segment, point)] == [4, 4]


def test_a_frontier_that_stops_says_how_much_is_missing():
    model = (LITERATURE / "lobbying.yaml").read_text() + "outcomes: {welfare: {utility: receiver_utility}}"
    game = loads(model, steps=4)
    whole, part = (frontier(game, "sender", "welfare", max_corners=most) for most in (200, 5))
    assert (whole.status, whole.gap, part.status) == ("complete", 0, "stopped")
    size = np.ptp(whole.corners, axis=0)
    directions = np.array([(math.cos(turn), math.sin(turn)) for turn in np.linspace(0, 7, 200)]).T
    far, near = ((found.corners / size @ directions).max(axis=0) for found in (whole, part))
    assert 0 < max(far - near) <= part.gap


def test_ties_are_exact_and_a_margin_widens_them():
    def values(probability, **more):
        found = evaluate(load("prosecutor"), [[0, 1], [1 - probability, probability]], **more)
        return round(found.value, 9), round(found.worst_value, 9)

    assert values(F(3, 7)) == (0.6, 0)
    assert values(F(3, 7) + F(1, 10**30)) == (0, 0)
    assert values(F(3, 7) - F(1, 10**30)) == (0.6, 0.6)
    assert values(F(1, 4), margin="5/19") == (0.475, 0.475)
    assert values(F(1, 4), margin=0.27) == (0.475, 0)


def test_many_ties_are_broken_together_or_bounded():
    sender, silence = Anonymous("(count - 5)^2"), [[1], [1]]
    found = evaluate(voters(14, sender, prior="1/2"), silence, time_limit=1e-9)
    assert (found.value, found.worst_value, found.tie_bounds) == (81, 0, None)
    found = evaluate(voters(7, Anonymous("(count - 2)^2 * (count - 3)^2"), (1, 1, 9), "1/2"), silence, time_limit=1e-9)
    assert found.tie_bounds[0] <= found.worst_value < found.value <= found.tie_bounds[1]
    assert "too many" in found.notes[0]


@pytest.mark.parametrize(
    "table",
    [
        "\ufeffForensic test;;\r\n\r\nState;clean;match;\r\nINNOCENT;0,75;0,25;\r\nguilty;;1;\r\n",
        "message,guilty,innocent\nclean,0,75%\nmatch,100%,1/4\n",
        ",state,clean,match\n0,guilty,0,1\n1,innocent,0.75,0.25\n",
        "match,clean,truth\n1,0,guilty\n0.25,0.75,innocent\n",
        {"innocent": {"clean": 0.75, "match": "1/4"}, "guilty": {"match": 1}},
        pd.read_csv(LITERATURE / "forensic_test.csv"),
        pd.read_csv(LITERATURE / "forensic_test.csv", index_col=0),
        pd.read_csv(LITERATURE / "forensic_test.csv", index_col=0).T,
    ],
)
def test_experiments_are_read_as_people_write_them(table, tmp_path):
    if isinstance(table, str):
        (path := tmp_path / "test.csv").write_bytes(table.encode())
        table = path
    with warnings.catch_warnings(action="error", category=ModelWarning):
        found = evaluate(load(LITERATURE / "fair_trial.yaml"), table)
    assert {message.name: message.probability for message in found.messages} == {"clean": 0.525, "match": 0.475}
    assert (found.outcomes, found.bounds_met) == ({"wrongful": 0.175}, {"wrongful": False})


def test_values_of_a_range_may_be_spelt_in_any_way():
    table = {"1.00": [1, 0], 1 / 3: [0, 1], "0.666666666666667": [1, 0], "0/3": [0, 1]}
    found = evaluate(load(LITERATURE / "lobbying.yaml", steps=3), table)
    assert list(found.messages[0].given.values()) == [0, 0, 1, 1]


@pytest.mark.parametrize(
    ("table", "complaint"),
    [
        ("s,a,b\nguilty,0,1\ninnocent,0.7,0.2", "line 3: the chances in the state 'innocent' sum to 0.9"),
        ("s,guilty,innocent\nguilty,1,0.25\ninnocent,0,0.75", "may be transposed"),
        ("s,a,b\nguilty,0,1", "'innocent' has no row"),
        ("s,a,b\nguilty,0,1\ninocent,1,0", "did you mean 'innocent'"),
        ("s,a,b\nguilty,0,1\nguilty,1,0", "given twice"),
        ("s,a,a\nguilty,0,1\ninnocent,1,0", "the message 'a' is given twice"),
        ("s,a,b\nguilty,-1,2\ninnocent,1,0", "cannot be negative"),
        ("s,a,b\nguilty,0,1,3\ninnocent,1,0", "no heading"),
        ("s,a,b\nguilty,n/a,1\ninnocent,1,0", "line 2: the chance is missing"),
        ("guilty,0,1\ninnocent,1,0", "must be a header"),
        ("s,a,b\n,%,%\nguilty,0,1\ninnocent,1,0", "line 2: this row .* names no state"),
        ("", "expected a header"),
    ],
)
def test_bad_experiments_are_refused(table, complaint, tmp_path):
    (tmp_path / "test.csv").write_text(table)
    with pytest.raises(InputError, match=complaint):
        evaluate(load("prosecutor"), tmp_path / "test.csv")


def test_an_optimum_out_of_reach_does_not_stop_an_evaluation():
    game = loads((LITERATURE / "fair_trial.yaml").read_text().replace("at_most: 0.07", "at_least: 0.5"))
    found = evaluate(game, LITERATURE / "forensic_test.csv")
    assert (found.value, found.shortfall, as_saved(found)["best_public"]) == (0.475, None, None)
    assert "can range from 0 to 0.3" in found.notes[0]


@pytest.mark.parametrize(
    ("stored", "arguments"),
    [
        ("evaluation", ["evaluate", LITERATURE / "fair_trial.yaml", LITERATURE / "forensic_test.csv"]),
        ("frontier", ["frontier", LITERATURE / "triangle.yaml", "sender", "profit"]),
    ],
)
def test_the_json_keeps_its_stored_form(stored, arguments, persuade, tmp_path):
    status, out, _ = persuade(*arguments, "--exact", "--json", "--plot", "picture.svg")
    old, new = json.loads((ROOT / "tests" / "stored" / f"{stored}.json").read_text()), json.loads(out)
    assert status == 0 and {key: new[key] for key in old} == old | {"title": load(arguments[1]).title}
    assert (tmp_path / "picture.svg").stat().st_size


def test_a_receiver_named_as_an_axis_is_pointed_to_outcomes():
    with pytest.raises(InputError, match="'judge' is a receiver.*receiver_utility"):
        frontier(load("prosecutor"), "sender", "judge")
