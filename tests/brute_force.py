"""Reference answers that share no code with the package: plain tables, itertools and SciPy's linprog.

Nothing is pruned or scaled. Menus are constrained by every plan of replies, not by the extended formulation.
"""

import itertools
import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.optimize import linprog


@dataclass
class Plain:
    prior: list  # by state
    utility: list  # [receiver][type][action][state]
    profiles: dict  # types -> prior, or a list of chances by state
    sender: object  # (actions, state) -> value
    margin: float = 0
    minds: dict = field(default_factory=dict)  # (receiver, type) -> its weights on the states, if not the prior
    aim: object = None  # (types, actions, state) -> value, in place of `sender`
    bounds: tuple = ()  # each a function like `aim`, the least that its mean may be, and the most; None for no limit
    report_margin: float = 0

    def weights(self, r, k):
        return self.minds.get((r, k), self.prior)

    def lead(self, r, k, told, rival, state):
        utility = self.utility[r][k]
        return self.weights(r, k)[state] * (
            utility[told][state] - utility[rival][state] - self.margin * (told != rival)
        )

    def probability(self, types, state):
        given = self.profiles[types]
        return self.prior[state] * (given[state] if isinstance(given, list) else given)

    def payoff(self, types, actions, state):
        return self.aim(types, actions, state) if self.aim else self.sender(actions, state)

    def mean(self, function, signals, state):
        """One state's part of an expectation, when each type plays what its receiver's signal tells it."""
        return sum(
            self.probability(types, state) * function(types, [s[k] for s, k in zip(signals, types)], state)
            for types in self.profiles
        )

    @property
    def states(self):
        return range(len(self.prior))

    @property
    def action_profiles(self):
        return list(itertools.product(*(range(len(own[0])) for own in self.utility)))


class Lp:
    def __init__(self):
        self.gain, self.rows, self.equations = {}, [], []

    def matrix(self, rows):
        place = {key: at for at, key in enumerate(self.gain)}
        matrix = np.zeros((len(rows), len(place)))
        for at, (row, _) in enumerate(rows):
            for key, weight in row:
                matrix[at, place[key]] += float(weight)
        return matrix, np.array([float(side) for _, side in rows])

    def keep_within(self, row, least, most):
        if least is not None:
            self.rows.append((row, least))
        if most is not None:
            self.rows.append(([(key, -weight) for key, weight in row], -most))

    def maximum(self):
        """Rows are >=. None if nothing meets them."""
        a, b = self.matrix(self.rows)
        result = linprog([-float(g) for g in self.gain.values()], -a, -b, *self.matrix(self.equations), bounds=(0, 1))
        assert result.status in (0, 2), result.message
        return -result.fun if result.status == 0 else None


def signalling_value(game, public=False, summed_over_signals=False):
    own = [list(itertools.product(range(len(types[0])), repeat=len(types))) for types in game.utility]
    draws, lp = list(itertools.product(*own)), Lp()
    for state in game.states:
        for draw in draws:
            lp.gain[state, draw] = game.mean(game.payoff, draw, state)
        lp.equations.append(([((state, draw), 1) for draw in draws], 1))
    for r, types in enumerate(game.utility):
        groups = [[draw] for draw in draws] if public else [[d for d in draws if d[r] == signal] for signal in own[r]]
        for group, (k, u) in itertools.product([draws] if summed_over_signals else groups, enumerate(types)):
            for rival in range(len(u)):
                row = [((s, d), game.lead(r, k, d[r][k], rival, s)) for s in game.states for d in group]
                lp.rows.append((row, 0))
    for function, least, most in game.bounds:
        lp.keep_within([((s, d), game.mean(function, d, s)) for s, d in lp.gain], least, most)
    return lp.maximum()


def menu_program(game):
    lp = Lp()
    for r, types in enumerate(game.utility):
        actions = range(len(types[0]))
        for k, state in itertools.product(range(len(types)), game.states):
            lp.gain.update({("menu", r, k, state, a): 0 for a in actions})
            lp.equations.append(([(("menu", r, k, state, a), 1) for a in actions], 1))
        for k, told, rival in itertools.product(range(len(types)), actions, actions) if game.margin else ():
            lp.rows.append(([(("menu", r, k, s, told), game.lead(r, k, told, rival, s)) for s in game.states], 0))
        for (k, u), report in itertools.product(enumerate(types), range(len(types))):
            mind = game.weights(r, k)
            for plan in itertools.product(actions, repeat=len(actions)):
                honest = [(("menu", r, k, s, a), mind[s] * u[a][s]) for s in game.states for a in actions]
                cheat = [(("menu", r, report, s, a), -mind[s] * u[plan[a]][s]) for s in game.states for a in actions]
                lp.rows.append((honest + cheat, game.report_margin * sum(mind) * (report != k)))
    for types, state in itertools.product(game.profiles, game.states):
        for actions in game.action_profiles:
            lp.gain["joint", types, state, actions] = game.probability(types, state) * game.payoff(
                types, actions, state
            )
        for r, k in enumerate(types):
            for a in range(len(game.utility[r][0])):
                row = [(("joint", types, state, actions), 1) for actions in game.action_profiles if actions[r] == a]
                lp.equations.append(([*row, (("menu", r, k, state, a), -1)], 0))
    joint = [key[1:] for key in lp.gain if key[0] == "joint"]
    for function, least, most in game.bounds:
        row = [(("joint", k, s, a), game.probability(k, s) * function(k, a, s)) for k, s, a in joint]
        lp.keep_within(row, least, most)
    return lp


def value(game, mode):
    return menu_program(game).maximum() if mode == "reporting" else signalling_value(game, mode == "public")


def reach(game, mode, function):
    """The least and the most that a function's mean can be; None if there is no scheme."""
    most = value(replace(game, aim=function), mode)
    return None if most is None else (-value(replace(game, aim=lambda *case: -function(*case)), mode), most)


def baselines(game):
    """The values of silence and of full disclosure, with ties broken for the sender."""

    def after(states):
        def replies(r, k):
            worth = [sum(game.weights(r, k)[s] * row[s] for s in states) for row in game.utility[r][k]]
            return [action for action, own in enumerate(worth) if own == max(worth)]

        own = [itertools.product(*(replies(r, k) for k in range(len(types)))) for r, types in enumerate(game.utility)]
        return max(sum(game.mean(game.payoff, signals, s) for s in states) for signals in itertools.product(*own))

    return after(game.states), sum(after([state]) for state in game.states)


def ftrl_step(game, step):
    """The optimum and the menu entries of max Σ count·value − |menu|²/(2·step), with `game.profiles` as counts."""
    import clarabel
    from scipy.sparse import csc_matrix

    lp = menu_program(game)
    (a, b), (e, f), size = lp.matrix(lp.rows), lp.matrix(lp.equations), len(lp.gain)
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.tol_gap_abs, settings.tol_gap_rel = False, 1e-11, 1e-11
    result = clarabel.DefaultSolver(
        csc_matrix(np.diag([(key[0] == "menu") / step for key in lp.gain])),
        -np.array(list(lp.gain.values()), float),
        csc_matrix(np.vstack([e, -a, -np.eye(size)])),
        np.concatenate([f, -b, np.zeros(size)]),
        [clarabel.ZeroConeT(len(e)), clarabel.NonnegativeConeT(len(a) + size)],
        settings,
    ).solve()
    assert "Solved" in str(result.status)
    return -result.obj_val, {key[1:]: x for key, x in zip(lp.gain, result.x) if key[0] == "menu"}


def closure(function, probabilities):
    """The best expected value of a set function, given each member's chance."""
    lp = Lp()
    lp.gain = {members: function(members) for members in itertools.product((0, 1), repeat=len(probabilities))}
    lp.equations = [([(members, 1) for members in lp.gain], 1)]
    lp.equations += [([(members, members[r]) for members in lp.gain], x) for r, x in enumerate(probabilities)]
    return lp.maximum()


def independent(priors):
    kinds = itertools.product(*(range(len(prior)) for prior in priors))
    return {types: math.prod(prior[k] for prior, k in zip(priors, types)) for types in kinds}
