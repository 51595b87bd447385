"""The Bayes correlated equilibrium that the sender likes best.

    maximise    Σ_θ μ_θ Σ_s q_θ(s) E f_θ(the actions that s recommends)
    subject to  Σ_s q_θ(s) = 1
                Σ_θ Σ {μ_θ q_θ(s) E[u_rk(t_k, others, θ) − u_rk(a, others, θ)] : s_r = t} ≥ 0

q_θ(s) ≥ 0 is the probability of the profile of signals s in the state θ. μ is the prior, f the sender's utility and u a
type's, and E averages over types. There is an obedience row for each receiver r, signal t, type k and action a, where t
recommends t_k and the others obey s. In public there is one for each whole profile s. Where alike receivers are
counted, s says only how many of a group hear each signal, and a private row weighs it by the share who hear t.

Where states rule types out, a private signal serves types that never occur together (see `type_slots`), and a row
holds only the states of its type.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np

from persuasion_solvers.expressions import building, linear
from persuasion_solvers.live import Matrices
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import SCALING_ROUNDING

from ...language.arrays import added, map_shared
from ...language.game import scaled
from ...language.interaction import NOT_ALONE
from ...language.senders import SenderUtility
from ...language.senders.joint_sum import JointSum
from ...language.symmetry import alike_groups
from ...policies import Scheme
from ...policies.baselines import Information
from ...policies.json_form import Json
from ...policies.probabilities import cleaned
from ...policies.scheme import scheme_from_marginals, tidy_scheme
from ...problems.features import CONSTRAINTS, GAME_DATA, INTERACTION, SIGNALS, TYPE_REPORTING, USES
from ...problems.support import Support
from ..families import Family
from ..method import Method
from ..program import Program
from ..reading import Reading
from ..request import Request
from ..sizes import check_exact_size, check_size
from ..terms import Terms, paired, total
from .draws import ADVICE, Draws, InformationSet, count_draws
from .mirrors import Mirror, find_mirrors, representatives
from .waiting import ObedienceBlock, WaitingRows, possible_entries

# Rows wait until they are broken if there are this many coefficients in all, and either each row is long, so that few
# can bind, or each state is a game of its own. With many short rows, interior point on them all is quicker.
ON_DEMAND_FROM, LONG_ROW = 200_000, 500
BY_STATE_FROM = 5_000  # Dominance removes most rows of the games in each state, so it pays sooner.

JOINT = Family(
    "joint",
    ("state", "signals"),
    "The chance of a profile of signals in a state. A signal recommends an action to each of a receiver's types. "
    "For a group that is counted, the profile says only how many hear each.",
    "joint[θ, s₁…sₙ] ≥ 0",
    r"\phi_\theta(s_1, \dots, s_n) \geq 0",
)
TOTAL = Family(
    "total",
    ("state",),
    "In each state one profile of signals is sent.",
    "Σ_s joint[θ, s₁…sₙ] = 1",
    r"\sum_s \phi_\theta(s_1, \dots, s_n) = 1",
)
OBEDIENCE = Family(
    "obedience",
    ("receiver", "signal", "type", "deviation"),
    "After its own signal, no type gains by another action while the others obey. The mean is over the others' types.",
    "Σ_θ Σ {joint[θ, s₁…sₙ] : s_r = s} · prior(θ) · E[u_rk(s_k, others, θ) − u_rk(a′, others, θ)] ≥ 0",
    r"\sum_\theta \sum_{s : s_r} \mu_\theta \, \phi_\theta(s) \,"
    r" \mathrm{E}[u^r_k(s_{r,k}, a_{-r}, \theta) - u^r_k(a', a_{-r}, \theta)] \geq 0",
    "type",
)
PUBLIC_OBEDIENCE = Family(
    "obedience",
    ("receiver", "signal", "type", "deviation", "signals"),
    "Everybody hears the whole profile of signals, and no type gains by another action while the others obey.",
    "Σ_θ joint[θ, s₁…sₙ] · prior(θ) · E[u_rk(s_k, others, θ) − u_rk(a′, others, θ)] ≥ 0",
    r"\sum_\theta \mu_\theta \, \phi_\theta(s) \,"
    r" \mathrm{E}[u^r_k(s_{r,k}, a_{-r}, \theta) - u^r_k(a', a_{-r}, \theta)] \geq 0",
    "type",
)
SENDER_UTILITY = Family(
    "sender_utility",
    (),
    "The sender's expected utility when everybody obeys, averaged over their types.",
    "Σ_θ Σ_s prior(θ) · joint[θ, s₁…sₙ] · E[f_θ(actions)]",
    r"\sum_{\theta, s} \mu_\theta \, \phi_\theta(s) \, \mathrm{E} f_\theta(a)",
)


class EquilibriumProgram(Program):
    """The program above. `method` is enumerate, or symmetric to count the receivers who are alike.

    `information` restricts it to a baseline: with none, all states share one draw, and under full disclosure obedience
    holds state by state.
    """

    prices_from_totals = True

    def __init__(self, request: Request, method: str, information: Information = "any") -> None:
        super().__init__(request, method)
        game, self.public, self._information = request.game, request.concept.public, information
        self._solver, self._open_ended = request.solver, request.open_ended
        self.name = self.concept.program
        self.title = f"the Bayes correlated equilibrium ({self.concept.words})"
        groups = alike_groups(game) if method == "symmetric" else [[r] for r in range(len(game.receivers))]
        # Sharing a signal would tell a listener in public what kind of state it is, and silence cannot vary with it.
        shared = information == "full" or (information == "any" and not self.public)
        slots = self.numbers.slots if shared else [np.arange(len(own.types)) for own in game.receivers]
        if request.proving:
            check_exact_size(count_draws(game, groups, slots) * len(game.states))
        self.draws = Draws(game, groups, slots)
        self._signal_counts = [len(own) for own in self.draws.recommendations]
        self._sender_values: Array | None = None
        # Certificates and users' rows need every variable and row to be there.
        self._plain = not (request.exact or request.proving or request.open_ended or request.complete or self.public)
        self._mirrors = self._find_mirrors() if method == "symmetric" and len(groups) == len(game.receivers) else []
        images = {mirror.second for mirror in self._mirrors}
        self._plan_rows([group for group in groups if group[0] not in images])
        self._label, self._profile_label = self.labels("signal"), self.labels("profile")
        self._signal_labels = map_shared(
            self._name_signals,
            range(len(game.receivers)),
            lambda r: (id(game.receivers[r].table), slots[r].tobytes()),
        )
        self._draw_keys = [self._key(signals) for signals in self.draws.signals]
        self._possible: Array | None = None  # [draw, state], if dominance has ruled some out
        self._family = PUBLIC_OBEDIENCE if self.public else OBEDIENCE
        self._columns: tuple[Matrices, Array] | None = None
        self._draw_of: dict[str, int] = {}
        blocks = (
            block
            for information_set in self.draws.information_sets(self.numbers.dtype)
            if information_set.receiver not in images
            for block in self._blocks(information_set)
        )
        if self.on_demand:
            self._start_on_demand(list(blocks))
        else:
            self.joint = self._add_joint(self._firsts())
            self.rows(self._family)
            for block in blocks:
                self._add_obedience(block)
        self.set_aim(SENDER_UTILITY, linear(self.expected_outcome(self.numbers.sender)))
        for group in groups:
            if len(group) > 1:
                self.reductions.append(
                    f"{game.receivers[group[0]].name} and {len(group) - 1:,} more are alike, so some optimum treats "
                    "them alike. A draw says only how many of them hear each signal, and the first stands for all."
                )
        for first, second, _ in self._mirrors:
            self.reductions.append(
                f"{game.receivers[second].name} is like {game.receivers[first].name} once the states are swapped too, "
                "so mirror images share a variable, and the rows of one stand for both."
            )
        if self._has_shared_signals():
            self.reductions.append("Types that never occur in the same state share the entries of a signal.")

    def _has_shared_signals(self) -> bool:
        return any(own.max() + 1 < len(own) for own in self.draws.slots)

    def _find_mirrors(self) -> list[Mirror]:
        """The swaps that keep the incentives, the sender's utility and every outcome."""
        if not self._plain or self._information == "none" or not (mirrors := find_mirrors(self.numbers)):
            return []
        outcomes = (self.numbers.shifted(outcome.utility).above for outcome in self.game.outcomes.values())
        aims = [self._values(aim) for aim in (self.numbers.sender, *outcomes)]
        return [mirror for mirror in mirrors if all(mirror.keeps(aim, self._signal_counts) for aim in aims)]

    def _plan_rows(self, groups: list[list[int]]) -> None:
        """Check the size of these groups' rows, and decide whether they wait until they are broken."""
        numbers, draws, states = self.numbers, len(self.draws.signals), np.arange(len(self.game.states))
        rows = coefficients = 0  # A counted draw is in each member's rows, so these count fewer rows to match.
        for receiver, *copies in groups:
            rivals = numbers.action_counts[receiver] - 1
            for type_ in range(len(self.game.receivers[receiver].types)):
                rows += rivals * max(1, self._signal_counts[receiver] // (1 + len(copies)))
                coefficients += rivals * draws * len(states[numbers.states_of(receiver, type_)])
        check_size(draws * len(states), draws * len(states) + coefficients, ADVICE)
        least = {"full": BY_STATE_FROM, "any": max(ON_DEMAND_FROM, LONG_ROW * rows)}.get(self._information)
        self.on_demand = self._plain and least is not None and coefficients >= least
        self.iterates_are_feasible = not self.on_demand
        self._waiting: list[WaitingRows] = []

    def _name_signals(self, receiver: int) -> list[str]:
        actions, firsts = self.game.receivers[receiver].actions, np.unique(self.draws.slots[receiver], True)[1]
        by_slot = self.draws.recommendations[receiver][:, firsts]
        return [self._label([actions[told] for told in row]) for row in by_slot.tolist()]

    def _spelt_out(self, receiver: int, label: str) -> list[str]:
        """The action that a signal recommends to each type."""
        return [self._label.parts[label][slot] for slot in self.draws.slots[receiver].tolist()]

    def _key(self, signals: Array) -> tuple[str, ...]:
        """A draw's index in the model: for each group, its signal or how many hear each."""
        parts = []
        for group in self.draws.groups:
            labels, heard = self._signal_labels[group[0]], Counter(signals[group].tolist())
            counted = " + ".join(f"{count} {labels[signal]}" for signal, count in heard.items())
            parts.append(counted if len(group) > 1 else labels[signals[group[0]]])
        return tuple(parts)

    def _firsts(self) -> Array:
        """[draw, state]: the flat place of the entry whose variable each entry uses."""
        draws, states = len(self.draws.signals), 1 if self._information == "none" else len(self.game.states)
        firsts = representatives(self._mirrors, self._signal_counts, states) if self._mirrors else range(draws * states)
        return np.array(firsts).reshape(draws, states)

    def _add_joint(self, firsts: Array) -> Array:
        """Add the variables q and their totals. Returns them as [draw, state]."""
        names, stated = self.game.states, np.unique(firsts[0]).tolist()  # The first draw is its own mirror image.
        possible = np.ones(firsts.shape, bool) if self._possible is None else self._possible
        if not possible.all():  # One variable, which is held at 0, stands for all that are ruled out.
            firsts = np.where(possible, firsts, firsts[~possible][0])
        kept, places = np.unique(firsts, return_inverse=True)
        entries = zip(*(part.tolist() for part in np.divmod(kept, firsts.shape[1])))
        variables = self.variables(JOINT, [(names[state], *self._draw_keys[draw]) for draw, state in entries])
        joint = variables[places.reshape(firsts.shape)]
        for variable in joint[~possible][:1]:
            variable.setub(0)
        for state in stated:
            self.rows(TOTAL)[names[state]] = linear(total(joint[possible[:, state], state])) == 1
        return np.broadcast_to(joint, (len(joint), len(names)))

    def _blocks(self, information_set: InformationSet) -> Iterator[ObedienceBlock]:
        receiver, signal, draws, shares, plays = information_set
        player, opponents = self.game.receivers[receiver], self.numbers.opponents(plays)
        for type_, name in enumerate(player.types):
            self._solver.seconds_left()
            advantages = self.numbers.advantages(opponents, receiver, type_)
            yield ObedienceBlock(
                key=(player.name, self._signal_labels[receiver][signal], name),
                actions=player.actions,
                told=int(self.draws.recommendations[receiver][signal, type_]),
                draws=draws,
                states=np.arange(len(self.game.states))[self.numbers.states_of(receiver, type_)],
                coefficients=advantages if self.public else advantages * shares[:, None, None],
            )

    def _add_obedience(self, block: ObedienceBlock) -> None:
        key, actions, _, draws, states, coefficients = block
        # A row with no negative coefficient cannot be broken.
        tempting, variables = (coefficients < 0).any(axis=2), self.joint[draws[:, None], states]
        if self.public:
            for at, rival in np.argwhere(tempting).tolist():
                whole = (*key, actions[rival], self._name_draw(draws[at]))
                self._add_row(whole, coefficients[at, rival], variables[at], states)
        else:
            for rival in np.flatnonzero(tempting.any(axis=0)).tolist():
                self._add_row((*key, actions[rival]), coefficients[:, rival], variables, states)

    def _start_on_demand(self, blocks: list[ObedienceBlock]) -> None:
        by_state, firsts = self._information == "full", self._firsts()
        self._waiting = [WaitingRows(block, by_state) for block in blocks]
        if by_state:  # Once the state is known, most play is dominated.
            self._possible = possible_entries(self._waiting, firsts, self._solver)
            for waiting in self._waiting:
                waiting.keep_only(self._possible)
        self.joint = self._add_joint(firsts)
        self.rows(self._family)
        for waiting in self._waiting:
            self._solver.seconds_left()
            self._add_waiting(waiting.block, waiting.take_likely())

    @building()
    def separate(self, reading: Reading) -> None:
        """For each type and signal, add the row that is broken most."""
        if self._columns is None or self._columns[0] is not reading.matrices:
            self._columns = reading.matrices, reading.matrices.columns(self.joint.flat).reshape(self.joint.shape)
        probabilities = reading.point[self._columns[1]]
        for waiting in self._waiting:
            self._add_waiting(waiting.block, waiting.take_worst(probabilities))

    def _add_waiting(self, block: ObedienceBlock, taken: Iterable[tuple[int, int]]) -> None:
        for rival, place in taken:
            within = slice(place, place + 1) if self._information == "full" else slice(None)
            key, states = (*block.key, block.actions[rival]), block.states[within]
            self._add_row(key, block.coefficients[:, rival, within], self.joint[block.draws[:, None], states], states)

    def _name_draw(self, draw: int) -> str:
        label = self._profile_label(self._draw_keys[draw])
        self._draw_of[label] = draw
        return label

    def _add_row(self, key: tuple[str, ...], coefficients: Array, variables: Array, states: Array) -> None:
        rows = self.rows(self._family)
        if self._information == "any":
            rows[key] = linear(paired(coefficients, variables)) >= 0
        elif self._information == "none":
            pooled = np.atleast_1d(coefficients.sum(axis=-1))
            if self.numbers.dtype is float:  # A tie at the prior must not become a row of rounding error.
                pooled[np.abs(pooled) < SCALING_ROUNDING * np.abs(coefficients).sum(axis=-1)] = 0
            rows[key] = linear(paired(pooled, np.atleast_1d(variables[..., 0]))) >= 0
        else:
            for at in np.flatnonzero((np.atleast_2d(coefficients) < 0).any(axis=0)).tolist():
                rows[(*key, int(states[at]))] = linear(paired(coefficients[..., [at]], variables[..., [at]])) >= 0

    def expected_outcome(self, utility: SenderUtility) -> Terms:
        values = self._values(utility)
        return paired(values if self._possible is None else values * self._possible, self.joint)

    def _values(self, utility: SenderUtility) -> Array:
        """[draw, state]: the prior times the utility's mean over types."""
        if utility is self.numbers.sender and self._sender_values is not None:
            return self._sender_values
        if isinstance(utility, JointSum):
            values = self._group_by_group(utility) * self.numbers.prior
        else:
            values = self.numbers.averaged(utility, self.draws.plays) * self.numbers.prior
        if utility is self.numbers.sender:
            self._sender_values = values
        return values

    def _group_by_group(self, utility: JointSum) -> Array:
        """The utility's values [draw, state]. Members who hear the same signal earn the same, so one is valued."""
        numbers, sizes = self.numbers, {group[0]: len(group) for group in self.draws.groups}
        values: Array = np.zeros((len(self.draws.signals), len(self.game.states)), numbers.dtype)
        for receiver, _, draws, shares, plays in self.draws.information_sets(numbers.dtype):
            self._solver.seconds_left()
            earned = numbers.opponents(plays).played(receiver, utility.exact[receiver].as_type(numbers.dtype))
            values[draws] += numbers.mean(receiver, earned) * (shares * sizes[receiver])[:, None]
        return values

    def prepare_for_user(self) -> None:
        """Add the expressions for users' rows. Where receivers are counted, a member's are the means over its group."""
        numbers, opponents = self.numbers, self.numbers.opponents(self.draws.plays)
        probabilities: dict[tuple[int, int, int, int], Terms] = {}
        utilities: dict[tuple[int, int], Terms] = {}
        for group in self.draws.groups:
            share, table = Fraction(1, len(group)), self.game.receivers[group[0]].table.fractions
            told = np.stack([opponents.told[member] for member in group])  # [member, draw, type]
            earned = added(opponents.played(member, table) for member in group) / len(group)  # [draw, type, state]
            for type_, weights in enumerate(numbers.states_given_type(group[0])):
                mean = paired(earned[:, type_] * weights, self.joint)
                utilities |= {(member, type_): mean for member in group}
                for action, state in np.ndindex(table.shape[1:3]):
                    counts = (told[:, :, type_] == action).sum(axis=0).astype(object)
                    terms = paired(counts * share, self.joint[:, state])
                    probabilities |= {(member, type_, state, action): terms for member in group}
        self.add_expressions(lambda *entry: probabilities[entry], lambda *agent: utilities[agent])

    def one_order(self, reading: Reading) -> Scheme:
        """A public scheme with each counted group's signals in one order, which gives every aim its true value."""
        probabilities = cleaned(reading.values(self.joint))
        sent = (probabilities > 0).any(axis=1)
        return self._announced(self.draws.signals[sent], probabilities[sent])

    def _announced(self, signals: Array, probabilities: Array) -> Scheme:
        told = [actions[heard] for actions, heard in zip(self.draws.recommendations, signals.T)]
        return scheme_from_marginals(self.game, told, [probabilities], public=True)

    def read(self, reading: Reading) -> Scheme:
        # In public, turning the groups only multiplies the signals. But a user's rows speak of a group's means.
        if self.public and not self._open_ended:
            return self.one_order(reading)
        probabilities, recommendations = cleaned(reading.values(self.joint)), self.draws.recommendations
        signals, by_turn = [], []
        for draw in np.flatnonzero((probabilities > 0).any(axis=1)).tolist():
            shares, profiles = self.draws.rotations(draw)
            signals.append(profiles)
            by_turn.append(np.multiply.outer(shares.astype(probabilities.dtype), probabilities[draw]))
        if self.public:
            return self._announced(np.vstack(signals), np.vstack(by_turn))
        return tidy_scheme(self.game, recommendations, np.vstack(signals), np.vstack(by_turn))

    def _per_unit_of_prior(self, worth: Array) -> Array:
        """Mirror images share one total, and so its price."""
        if not self._mirrors:
            return super()._per_unit_of_prior(worth)
        firsts = self._firsts()[0]
        return super()._per_unit_of_prior(worth[firsts] / np.bincount(firsts)[firsts])

    def certificate(self, reading: Reading) -> Json:
        names = [player.name for player in self.game.receivers]
        places = {name: place for place, name in enumerate(names)}
        obedience = self.weights(self._family, reading)
        for entry in obedience:
            entry["signal"] = self._spelt_out(places[str(entry["receiver"])], str(entry["signal"]))
            if self.public:
                heard = self.draws.signals[self._draw_of[str(entry["signals"])]].tolist()
                entry["signals"] = [
                    list(self._label.parts[labels[at]]) for labels, at in zip(self._signal_labels, heard)
                ]
        alike = [{"receivers": [names[member] for member in group]} for group in self.draws.groups if len(group) > 1]
        shared = {"shared_signals": True} if self._has_shared_signals() else {}
        return {"equilibrium": obedience, "alike": alike, **shared, **self.bound_weights(reading)}


def _interacting(request: Request) -> bool:
    return INTERACTION in request.features


def _has_alike(request: Request) -> bool:
    game = request.game
    return _interacting(request) and (len(alike_groups(game)) < len(game.receivers) or bool(find_mirrors(scaled(game))))


EQUILIBRIA = Support(
    SIGNALS | GAME_DATA | CONSTRAINTS | USES | {INTERACTION},
    {TYPE_REPORTING: f"{NOT_ALONE}, so what a false report gains would depend on the others' menus too"},
)

METHODS = [
    Method(
        "symmetric",
        ("persuasion", "public"),
        EquilibriumProgram,
        EQUILIBRIA,
        fits=_has_alike,
        suits=lambda request: not request.open_ended,  # A user's rows may tell the members apart.
    ),
    Method("enumerate", ("persuasion", "public"), EquilibriumProgram, EQUILIBRIA, fits=_interacting),
]
