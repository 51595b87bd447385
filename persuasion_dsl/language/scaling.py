"""A game's numbers, shifted and scaled in exact arithmetic so that no solver ever sees the user's units."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, overload

import numpy as np

from persuasion_solvers.cells import less_margin
from persuasion_solvers.errors import InputError
from persuasion_solvers.problem import Array
from persuasion_solvers.tolerances import LAST_BITS

from .arrays import Number, added, equal_places, frozen, map_shared
from .exact_arrays import ExactArray
from .interaction import NOT_ALONE, Interaction
from .opponents import OpponentPlay
from .receivers import Player, Profile
from .senders import AdditiveUtility, SenderUtility
from .senders.additive import ExactAdditive
from .type_prior import TypePrior


class Shifted(NamedTuple):
    """A utility split into a constant and the part above it."""

    lowest: Fraction  # the mean of each state's lowest value
    above: SenderUtility


@dataclass(frozen=True, eq=False)
class Scaled(TypePrior):
    """A game's numbers as programs use them. States that nobody thinks possible count for nothing.

    Receivers may weigh the states in their own ways. That is folded into their gains, so that one belief, which is the
    `reference` times a signal's probabilities, tells what everybody does after the signal.

    The sender's utility lies in [0, 1]; in the user's units it is `floors[state] + unit ×` that.
    """

    prior: Array
    exact_prior: Array
    reference: Array  # the prior; where that is 0, the most weight that any type gives the state
    leads: tuple[Array, ...]  # the `gains`, with a last axis of contexts if there is an interaction
    interaction: Interaction | None
    units: tuple[Array, ...]  # [receiver][type]: the most that the choice of action matters in any state
    margins: tuple[Array, ...] | None  # [receiver][type, state]: the lead that a recommendation needs, likewise
    report_margins: tuple[Array, ...] | None  # [receiver][type]: the lead that a true report needs, likewise
    sender: SenderUtility
    unit: Number
    floors: Array

    @property
    def gains(self) -> tuple[Array, ...]:
        """[receiver][type, action, state]: utility over the first action's, in `units`."""
        if self.interaction is not None:
            raise InputError(f"{NOT_ALONE}, and this job needs each receiver to have a best response of its own")
        return self.leads

    @cached_property
    def offset(self) -> Number:
        return np.dot(self.prior, self.floors) if self.dtype is object else float(self.prior @ self.floors)

    @overload
    def in_user_units(self, value: Number) -> Number: ...
    @overload
    def in_user_units(self, value: Array) -> Array: ...
    def in_user_units(self, value: Number | Array) -> Number | Array:
        """A scaled expected value of the sender's, in the user's units."""
        return value * self.unit + self.offset  # type: ignore[operator]

    @cached_property
    def weighted_gains(self) -> tuple[Array, ...]:
        """Gains times the reference. Multiplied by a signal's probabilities by state, they give an action's gain."""
        return map_shared(lambda gains: gains * self.reference, self.gains)

    def advantage(self, receiver: int, type_: int, told: int, rival: int) -> Array:
        """By state, the coefficients of the obedience row that keeps a type from playing `rival` when `told`."""
        gains = self.weighted_gains[receiver][type_]
        lead = gains[told] - gains[rival]
        return lead if self.margins is None else less_margin(lead, self.margins[receiver][type_] * self.reference)

    def shortfalls(self, receiver: int, type_: int, told: Array, probabilities: Array) -> Array:
        """[signal, rival]: by how much each obedience row is broken, for probabilities [signal, state]."""
        signals = np.arange(len(told))
        utilities = probabilities @ self.weighted_gains[receiver][type_].T
        losses = utilities - utilities[signals, told][:, None]
        if self.margins is not None:
            losses += (probabilities @ (self.margins[receiver][type_] * self.reference))[:, None]
            losses[signals, told] = 0
        return losses

    def report_leads(self, receiver: int) -> Array:
        """[type, report]: by how much the truth must beat each report, on the scale of `weighted_gains`."""
        false = 1 - np.eye(len(self.leads[receiver]), dtype=int)
        return 0 * false if self.report_margins is None else self.report_margins[receiver][:, None] * false

    @cached_property
    def copies(self) -> list[list[int]]:
        """The receivers, in groups that share their gains."""
        return equal_places(map(id, self.leads))

    @cached_property
    def action_counts(self) -> list[int]:
        return [gains.shape[1] for gains in self.leads]

    def _find_states(self, receiver: int, type_: int) -> Array | slice:
        """A type that the prior rules out learns nothing, so its utility is a mean over all the states."""
        comes = (self.type_probabilities[receiver][type_] * self.prior).any()
        return super()._find_states(receiver, type_) if comes else slice(None)

    def states_given_type(self, receiver: int) -> Array:
        """[type, state]: the model's prior, once a type is known. A type that never occurs learns nothing."""
        if not self.informed:
            return np.broadcast_to(self.prior, self.type_probabilities[receiver].shape)
        joint = self.type_probabilities[receiver] * self.prior
        return np.array([row / row.sum() if row.any() else self.prior for row in joint])

    def shifted(self, utility: SenderUtility) -> Shifted:
        """An outcome in its own units, less the constant part that would round the rest away."""
        lowest = np.dot(self.exact_prior, utility.bounds()[0])
        return Shifted(lowest, utility.rescaled(np.ones(len(self.prior), object), self.dtype))

    def sender_values(self, plays: Array) -> Array:
        """`averaged`, for the sender's own utility."""
        return self.averaged(self.sender, plays)

    def averaged(self, utility: SenderUtility, plays: Array) -> Array:
        """The value [case, state], averaged over types, when plays[case] gives each agent's action."""
        if (values := utility.averaged(plays, self)) is not None:
            return values
        return added(
            probabilities * utility.given(profile).values(plays[:, self.agents_in(profile)])
            for profile, probabilities in self.profiles_by_state.items()
        )

    def opponents(self, plays: Array) -> OpponentPlay:
        """What each type expects of the others, when plays[case] gives each agent's action."""
        assert self.interaction is not None
        return OpponentPlay(self.interaction, self, self.by_receiver(plays))

    def advantages(self, opponents: OpponentPlay, receiver: int, type_: int) -> Array:
        """[case, rival, state]: the coefficients of one type's obedience rows, in its `states_of`."""
        states = self.states_of(receiver, type_)
        gains = opponents.mean(receiver, type_, self.leads[receiver][type_])
        cases, told = np.arange(len(gains)), opponents.told[receiver][:, type_]
        leads = gains[cases, told][:, None] - gains
        if self.margins is not None:
            leads = less_margin(leads, self.margins[receiver][type_][states])
            leads[cases, told] = 0
        if self.dtype is float:  # Averaging over the others' types leaves this much of a tie.
            leads[np.abs(leads) < LAST_BITS * np.abs(gains).max(axis=1, keepdims=True)] = 0
        return leads * self.reference[states]


class _Incentives(NamedTuple):
    """One receiver's entries in `leads`, `units`, `margins` and `report_margins`."""

    gains: Array
    units: Array
    margins: Array
    report_margins: Array


def state_weights(player: Player, prior: Sequence[Fraction]) -> Array | None:
    """[type, state]: a type's belief times the probability of that type, or None if that is just the prior."""
    if player.belief is None and player.likelihood is None:
        return None
    belief, likelihood = frozen(player.belief or [prior]), frozen(player.likelihood or [[1]] * len(player.types))
    return _where_nonzero(np.multiply, likelihood, belief)


def _where_nonzero(operation: np.ufunc, left: Array, right: Array) -> Array:
    """A product or quotient of fractions, with no arithmetic where `left` is 0, as it often is."""
    found = np.full(np.broadcast_shapes(left.shape, right.shape), Fraction(0), object)
    return operation(left, right, out=found, where=left.astype(bool))


def _incentives(table: ExactArray, tilt: ExactArray, margin: Fraction, report_leads: Array, dtype: type) -> _Incentives:
    """Scale one receiver's utility. `tilt` is each type's weight on each state, over the reference.

    `report_leads` is the report margin times each type's total weight.
    """
    occurs = tilt.numerators.astype(bool)
    if not margin and 2 * occurs.sum() < occurs.size:
        return _sparse_incentives(table, tilt, occurs, report_leads, dtype)
    return _dense_incentives(table, tilt, margin, report_leads, dtype)


def _dense_incentives(
    table: ExactArray, tilt: ExactArray, margin: Fraction, report_leads: Array, dtype: type
) -> _Incentives:
    contexts = (None,) * (len(table.shape) - 3)
    leads = (table + -table[:, :1]) * tilt[:, None, :, *contexts]
    widths = leads.numerators.max(axis=1) - leads.numerators.min(axis=1)
    spreads = widths.reshape(len(widths), -1).max(axis=1)
    spreads[spreads == 0] = leads.denominator
    units = ExactArray(spreads, leads.denominator).fractions
    divisors = frozen([Fraction(spread) for spread in spreads]) if dtype is object else spreads
    margins = margin * tilt.fractions / units[:, None] if margin else np.zeros(tilt.shape)
    gains = leads.numerators / divisors[:, None, None, *contexts]
    return _Incentives(*(frozen(part, dtype) for part in (gains, units, margins, report_leads / units)))


def _sparse_incentives(
    table: ExactArray, tilt: ExactArray, occurs: Array, report_leads: Array, dtype: type
) -> _Incentives:
    """The same with no margin, a type at a time, in only the states that it thinks possible."""
    gains: Array = np.full(table.shape, Fraction(0) if dtype is object else 0, dtype)
    units: Array = np.ones(len(gains), dtype)
    reports = units.copy()
    leads = np.broadcast_to(report_leads, len(gains))
    for type_, possible in enumerate(np.broadcast_to(occurs, (len(gains), occurs.shape[1]))):
        states = np.flatnonzero(possible) if possible.any() else np.arange(1)
        weights = tilt[None, type_ % len(occurs), states]
        own = _dense_incentives(table[None, type_][:, :, states], weights, Fraction(0), leads[None, type_], dtype)
        gains[type_][:, states], units[type_], reports[type_] = own.gains[0], own.units[0], own.report_margins[0]
    return _Incentives(*(frozen(part, dtype) for part in (gains, units, np.zeros(tilt.shape), reports)))


def _type_probabilities(player: Player, states: int, dtype: type) -> Array:
    if player.likelihood and dtype is float:
        return ExactArray.of(player.likelihood).floats
    given = frozen(player.likelihood or [[probability] for probability in player.prior], dtype)
    return np.broadcast_to(given, (len(player.types), states))


def scale(
    prior: Sequence[Fraction],
    players: Sequence[Player],
    profiles: Mapping[Profile, Fraction] | None,
    sender: SenderUtility,
    dtype: type,
    margin: Fraction,
    report_margin: Fraction,
    interaction: Interaction | None,
) -> Scaled:
    """Build a game's Scaled numbers, in floats or, if `dtype` is object, in fractions."""
    believers = {own.incentives_key(): own for own in players if own.belief is not None}
    weights_by_key = {key: state_weights(own, prior) for key, own in believers.items()}
    possible, reference = np.array([probability > 0 for probability in prior]), np.array(prior, object)
    for weights in weights_by_key.values():
        if weights is not None and not possible.all():
            reference = np.where(possible, reference, np.maximum(reference, weights.max(axis=0)))
    counted = (reference > 0).astype(int).astype(object)

    def incentives(player: Player) -> _Incentives:
        if (weights := weights_by_key.get(player.incentives_key())) is not None:
            tilt = ExactArray.of(_where_nonzero(np.divide, weights, reference + 1 - counted))
        else:  # Its belief is the reference, in the states that the prior allows.
            tilt = ExactArray.of(player.likelihood or Fraction(1)) * ExactArray(possible.astype(int)[None])
        report_leads = report_margin * (tilt.fractions @ reference) if report_margin else np.zeros(1, object)
        return _incentives(player.table, tilt, margin, report_leads, dtype)

    gains, units, margins, report_margins = zip(*map_shared(incentives, players, Player.incentives_key))
    if len(players) == 1 and not isinstance(sender, AdditiveUtility):  # Then every sender is a table of actions.
        actions = np.arange(len(players[0].actions))[:, None]
        types = range(len(players[0].types) if sender.typed else 1)
        sender = ExactAdditive([ExactArray.of(np.array([sender.given((type_,)).values(actions) for type_ in types]))])
    floors, ceilings = sender.bounds()
    unit = Fraction(max((ceilings - floors)[possible]) or 1)
    return Scaled(
        dtype=dtype,
        type_priors=map_shared(
            lambda probabilities: frozen(probabilities, dtype), [player.prior for player in players]
        ),
        type_probabilities=map_shared(
            lambda player: _type_probabilities(player, len(prior), dtype),
            players,
            Player.types_key,
        ),
        informed=any(player.likelihood is not None for player in players),
        listed=profiles,
        reference=frozen(reference, dtype),
        prior=frozen(prior, dtype),
        exact_prior=frozen(prior),
        leads=gains,
        interaction=interaction,
        units=units,
        margins=margins if margin else None,
        report_margins=report_margins if report_margin else None,
        sender=sender.rescaled(np.array([int(probability > 0) / unit for probability in prior]), dtype),
        unit=unit if dtype is object else float(unit),
        floors=frozen(floors, dtype),
    )
