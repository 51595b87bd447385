"""The persuasive polytope, for private or public signals, with obedience signal by signal."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from persuasion_solvers.backends import Solver
from persuasion_solvers.expressions import building, linear
from persuasion_solvers.live import LiveModel, Optimum
from persuasion_solvers.problem import Array

from ...language.game import Game, scaled
from ...language.scaling import count_text, grid
from ...language.senders.utility import AdditiveUtility
from ..program import VIOLATION, Family, Program, Terms, check_size, paired, total, values_of
from .audiences import Audience, Pruning, audiences, listeners_by_audience, signal_count

SIGNAL = Family(
    "signal",
    ("receiver", "state", "signal"),
    "The chance that a receiver hears a signal in a state. A signal recommends one action to each type, in order.",
    "signal[r, θ, s] ≥ 0",
    r"\varphi^r_\theta(s) \geq 0",
)
PUBLIC_SIGNAL = Family(
    "signal",
    ("state", "signal"),
    "The chance of a public signal in a state. It recommends one action to each type of each receiver, in order.",
    "signal[θ, s] ≥ 0",
    r"\varphi_\theta(s) \geq 0",
)
JOINT = Family(
    "joint",
    ("state", "signals"),
    "The chance of a profile of signals, one per receiver, in a state.",
    "joint[θ, s₁…sₙ] ≥ 0",
    r"\phi_\theta(s_1, \dots, s_n) \geq 0",
)
TOTAL = Family(
    "total",
    ("receiver", "state"),
    "In each state a receiver hears exactly one signal.",
    "Σ_s signal[r, θ, s] = 1",
    r"\sum_s \varphi^r_\theta(s) = 1",
)
PUBLIC_TOTAL = Family(
    "total", ("state",), "In each state one signal is sent.", "Σ_s signal[θ, s] = 1", r"\sum_s \varphi_\theta(s) = 1"
)
MARGINAL = Family(
    "marginal",
    ("receiver", "state", "signal"),
    "What a receiver hears is its part of the joint draw.",
    "Σ {joint[θ, s₁…sₙ] : s_r = s} = signal[r, θ, s]",
    r"\sum_{s_1, \dots, s_n : s_r = s} \phi_\theta(s_1, \dots, s_n) = \varphi^r_\theta(s)",
)
OBEDIENCE = Family(
    "obedience",
    ("receiver", "signal", "type", "deviation"),
    "After each signal, no type gains by playing another action than the one recommended to it.",
    "Σ_θ prior(θ) · signal[r, θ, s] · (u_rk(s_k, θ) − u_rk(a, θ)) ≥ 0",
    r"\sum_\theta \mu_\theta \, \varphi^r_\theta(s) \, (u^r_k(s_k, \theta) - u^r_k(a, \theta)) \geq 0",
    "type",
)
SENDER_UTILITY = Family(
    "sender_utility",
    (),
    "The sender's expected utility when every type follows its recommendation.",
    "Σ_θ prior(θ) Σ_s P(s | θ) · E_types f_θ(the actions that s recommends)",
    r"\sum_\theta \mu_\theta \sum_s \phi_\theta(s) \, \mathrm{E}_k f_\theta(s_k)",
)

# From this many actions, few of the obedience rows bind.
LAZY_FROM_ACTIONS = 8
ROWS_PER_SIGNAL_AND_ROUND = 4


class PersuasionProgram(Program):
    """`method` is enumerate (the textbook LP), prune, lazy or split; the last three all drop unusable signals."""

    def __init__(
        self,
        game: Game,
        method: str,
        *,
        public: bool,
        pruning: Pruning,
        exact: bool,
        solver: Solver,
        complete: bool = False,
    ) -> None:
        """With `complete`, the first rows describe the whole polytope, as a learner needs."""
        numbers = scaled(game)
        self.name, self.method, self.public = "public" if public else "persuasion", method, public
        several = len(game.receivers) > 1 and not public
        split = several and method != "enumerate" and isinstance(numbers.sender, AdditiveUtility)
        many_actions = method != "enumerate" and max(numbers.action_counts) >= LAZY_FROM_ACTIONS
        self._lazy, self._complete = not complete and (method == "lazy" or many_actions), complete
        if method == "enumerate":
            groups = listeners_by_audience(game, public)
            counts = [signal_count(game, listeners) for listeners in groups]
            rivals = [sum(numbers.action_counts[receiver] - 1 for receiver, _ in listeners) for listeners in groups]
            self._check_size(game, counts, sum(map(math.prod, zip(counts, rivals))), several)
        self.audiences = audiences(game, public, None if method == "enumerate" else pruning, solver)
        self._first_rows = [list(self._needed_at_first(game, audience)) for audience in self.audiences]
        counts = [len(audience.signals) for audience in self.audiences]
        self._check_size(game, counts, sum(map(len, self._first_rows)), several and not split)

        super().__init__(game, exact=exact)
        self._present: list[set[tuple[int, int, int]]] = [set() for _ in self.audiences]
        self.signal_labels: list[list[str]] = []
        self.signal: list[Array] = []  # [audience][signal, state]
        self.rows(OBEDIENCE)
        labels = self.labels("signal")
        for place, audience in enumerate(self.audiences):
            solver.seconds_left()
            self._add_audience(place, audience, labels)
        self.draws = grid(counts) if several and not split else None  # [draw, receiver] -> signal
        self.joint = None if self.draws is None else self._add_joint(self.draws)
        self.on_demand = self._lazy
        self.set_objective(SENDER_UTILITY, linear(self.payoff_terms()))
        self._explain(split)

    def _check_size(self, game: Game, signals: list[int], rows: int, joint: bool) -> None:
        states, draws = len(game.states), math.prod(signals) if joint else 0
        advice = "use --reporting (the program 'menus'), or fewer receivers or types"
        if self.method == "enumerate":
            advice = "leave out --method enumerate"
        check_size((sum(signals) + draws) * states, (rows + draws * len(signals)) * states, advice)

    def _needed_at_first(self, game: Game, audience: Audience) -> Iterator[tuple[int, int, int]]:
        """(signal, listener, rival) for each obedience row that the model starts with."""
        cells = audience.cells.usable if audience.cells else []
        if cells and cells[0].walls is not None and self.method != "lazy":
            # The walls of a cell imply its other rows. Separation still guards against rounding.
            everything = len(cells) * sum(len(game.receivers[r].actions) - 1 for r, _ in audience.listeners)
            if self._lazy or self._complete or everything > 500:
                self._lazy = not self._complete
                yield from ((signal, *wall) for signal, cell in enumerate(cells) for wall in cell.walls or ())
                return
        if not self._lazy:
            for signal, actions in enumerate(audience.signals.tolist()):
                for listener, ((receiver, _), action) in enumerate(zip(audience.listeners, actions)):
                    rivals = range(len(game.receivers[receiver].actions))
                    yield from ((signal, listener, rival) for rival in rivals if rival != action)

    def _add_audience(self, place: int, audience: Audience, label: Any) -> None:
        game = self.game
        names = [game.receivers[receiver].actions for receiver, _ in audience.listeners]
        labels = [label([own[action] for own, action in zip(names, row)]) for row in audience.signals.tolist()]
        owner = () if self.public else (game.receivers[place].name,)
        keys = [(*owner, state, signal) for signal in labels for state in game.states]
        variables = self.variables(PUBLIC_SIGNAL if self.public else SIGNAL, keys).reshape(len(labels), -1)
        self.signal_labels.append(labels)
        self.signal.append(variables)
        for state, column in zip(game.states, variables.T):
            self.rows(PUBLIC_TOTAL if self.public else TOTAL)[(*owner, state)] = linear(total(column)) == 1
        for row in self._first_rows[place]:
            self._add_obedience(place, *row)

    def _add_obedience(self, place: int, signal: int, listener: int, rival: int) -> None:
        audience = self.audiences[place]
        receiver, kind = audience.listeners[listener]
        player, gains = self.game.receivers[receiver], self.numbers.weighted_gains[receiver][kind]
        advantage = (gains[audience.signals[signal, listener]] - gains[rival]).tolist()
        self._present[place].add((signal, listener, rival))
        if any(advantage):
            key = (player.name, self.signal_labels[place][signal], player.types[kind], player.actions[rival])
            self.model.obedience[key] = linear(zip(advantage, self.signal[place][signal])) >= 0

    def _add_joint(self, draws: Array) -> Array:
        game = self.game
        names = [[labels[signal] for labels, signal in zip(self.signal_labels, draw)] for draw in draws.tolist()]
        joint = self.variables(JOINT, [(state, *draw) for draw in names for state in game.states]).reshape(
            len(draws), -1
        )
        for receiver, player in enumerate(game.receivers):
            for signal, label in enumerate(self.signal_labels[receiver]):
                for state, column, own in zip(
                    game.states, joint[draws[:, receiver] == signal].T, self.signal[receiver][signal]
                ):
                    self.rows(MARGINAL)[player.name, state, label] = linear([*total(column), (-1.0, own)]) == 0
        return joint

    def payoff_terms(self, profile: Array | None = None) -> Terms:
        """The sender's scaled utility against one type profile, or against the prior."""
        numbers = self.numbers
        if self.draws is None and not self.public:
            assert isinstance(numbers.sender, AdditiveUtility)
            terms = []
            for receiver, (audience, table) in enumerate(zip(self.audiences, numbers.sender.tables)):
                values = table[audience.signals]
                mean = numbers.type_priors[receiver] @ values if profile is None else values[:, profile[receiver]]
                terms += paired(mean * numbers.prior, self.signal[receiver])
            return terms
        plays, variables = self.audiences[0].signals, self.signal[0]
        if self.draws is not None and self.joint is not None:
            plays = np.hstack([audience.signals[draw] for audience, draw in zip(self.audiences, self.draws.T)])
            variables = self.joint
        if profile is None:
            return paired(numbers.sender_values(plays) * numbers.prior, variables)
        return paired(numbers.sender.values(plays[:, numbers.listeners_in(profile)]) * numbers.prior, variables)

    def plays(self, receiver: int, kind: int, state: int, action: int) -> Array:
        place, listener = (0, self.numbers.first_type[receiver] + kind) if self.public else (receiver, kind)
        return self.signal[place][self.audiences[place].signals[:, listener] == action, state]

    def separate(self, live: LiveModel, optimum: Optimum) -> None:
        self.add_violated([values_of(variables, live, optimum.point) for variables in self.signal])

    @building()
    def add_violated(self, chances: list[Array]) -> bool:
        """Add each signal's most violated obedience rows. Fractions are held to a tolerance of 0."""
        exact, added = chances[0].dtype == object, False
        for place, (audience, chance) in enumerate(zip(self.audiences, chances)):
            sent = np.flatnonzero((chance > 0).any(axis=1))
            broken: dict[int, list[tuple[Any, int, int]]] = {}
            for listener, (receiver, kind) in enumerate(audience.listeners):
                gains = scaled(self.game, exact).weighted_gains[receiver][kind]
                utilities = chance[sent] @ gains.T
                regrets = utilities - utilities[np.arange(len(sent)), audience.signals[sent, listener]][:, None]
                for at, rival in zip(*np.nonzero(regrets > 0)):
                    signal = int(sent[at])
                    scale = 0 if exact else np.abs(gains[rival] - gains[audience.signals[signal, listener]]).max()
                    if regrets[at, rival] > VIOLATION * scale and (signal, listener, rival) not in self._present[place]:
                        broken.setdefault(signal, []).append((regrets[at, rival], listener, int(rival)))
            for signal, rows in broken.items():
                for _, listener, rival in sorted(rows, reverse=True)[:ROWS_PER_SIGNAL_AND_ROUND]:
                    self._add_obedience(place, signal, listener, rival)
                    added = True
        return added

    def _explain(self, split: bool) -> None:
        told = set()
        for place, audience in enumerate(self.audiences):
            if audience.cells is None or id(audience.cells) in told or len(audience.signals) == audience.possible:
                continue
            told.add(id(audience.cells))
            whom = (
                "" if len(self.audiences) == 1 else f" for {self.game.receivers[place].name} and any receiver like it"
            )
            ties = ", or ties with a signal that the sender likes at least as much" if audience.cells.dominated else ""
            self.reductions.append(
                f"{len(audience.signals):,} of {count_text(audience.possible)} signals "
                f"{'are kept' if ties else 'can occur'}{whom}. "
                f"Each of the others is a best response for all types at no posterior{ties}."
            )
        if split:
            self.reductions.append(
                "The sender's utility is a sum over receivers, so the joint draw affects nothing and is left out."
            )
        if self._lazy:
            self.reductions.append(
                "Obedience rows are generated on demand. The optimum breaks none of the others, so adding them "
                "changes nothing."
            )
