"""Reading receivers and their type profiles."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Protocol

from persuasion_solvers.errors import LimitError

from . import limits
from .arrays import map_shared
from .entries import Entry, brief
from .exact_arrays import ExactArray
from .interaction import TOO_MANY_UTILITIES, Interaction
from .named_sets import least_size, read_named_set
from .scope import Layer, NamedSet, Reader
from .utilities import Grid, Patch, grouped, patches, per_action, read_table

Utility = tuple[tuple[Fraction, ...], ...]  # [action][state]
ByTypeAndState = tuple[tuple[Fraction, ...], ...]
Profile = tuple[int, ...]  # a type for each receiver


@dataclass(frozen=True)
class Player:
    """A receiver of a Game. `utility[type][action][state]` is in the user's units.

    Where receivers affect each other, that is a list, with a value for each way in which the others' actions add up.
    """

    name: str
    actions: tuple[str, ...]
    types: tuple[str, ...]
    prior: tuple[Fraction, ...]  # by type, over all states
    table: ExactArray = field(repr=False)
    likelihood: ByTypeAndState | None = None  # the probability of each type in each state, if that depends on the state
    belief: ByTypeAndState | None = None  # each type's own prior, if that is not the model's

    @property
    def utility(self) -> tuple[Utility, ...]:
        return self.table.nested

    # Copies of a receiver share their tables, so these keys tell at no cost when a result can be reused.

    def incentives_key(self) -> tuple[int, ...]:
        """A key that is equal for copies who respond to every signal alike."""
        return id(self.table), id(self.likelihood), id(self.belief)

    def types_key(self) -> tuple[int, ...]:
        """A key that is equal for copies whose types have the same distribution."""
        return id(self.prior), id(self.likelihood)


@dataclass(frozen=True)
class Declared:
    """A player with what the sender's declaration may still refer to. Copies share all but the player."""

    player: Player
    actions: NamedSet
    types: NamedSet
    member: Sequence[Layer]  # its attributes, if it is one of `members`
    group: str  # the key that declares it


@dataclass(frozen=True)
class Sketch:
    """A receiver whose utility is not yet read. That may name other receivers, so it is read after all of them."""

    name: str
    actions: NamedSet
    types: NamedSet
    member: Sequence[Layer]
    body: Entry
    covering: Sequence[Patch]
    belief: ByTypeAndState | None
    group: str


class GivenUtilities(Protocol):
    """Every receiver's utility, from a model's `payoffs`."""

    symmetric: bool

    def utility(self, receiver: int, interaction: Interaction) -> ExactArray: ...


def sketch_receivers(reader: Reader, entry: Entry, states: NamedSet, has_payoffs: bool = False) -> list[Sketch]:
    """Read each receiver's name, actions, types and belief, with `count` and `members` expanded."""
    declared: dict[str, Sketch] = {}
    values = 0
    for key, body in entry.pairs("receivers' names to their actions and utility"):
        fields = body.fields(["actions"], ["utility", "types", "count", "members", "belief"])
        groups, foreseen = _alike(reader, key.name(), fields, len(declared)), values
        for names, member in groups:  # Many members' ranges are counted before any of them is expanded.
            sizes = [least_size(reader, fields.get(f"{kind}s"), kind, member) for kind in ("action", "type")]
            foreseen += len(names) * sizes[0] * sizes[1] * len(states.layers)
            _require_room(body, len(declared) + len(names), foreseen)
        for names, member in groups:
            actions = read_named_set(reader, fields["actions"], "action", member)
            types = read_named_set(reader, fields.get("types", body.child(["default"])), "type", member, states)
            values += len(names) * len(types.layers) * len(actions.layers) * len(states.layers)
            _require_room(body, len(declared) + len(names), values)
            if has_payoffs and (utility := next(filter(None, [fields.get("utility"), *types.utilities]), None)):
                utility.fail("`payoffs` gives every receiver's utility; remove this one, or the table")
            covering = [] if has_payoffs else _patches(reader, body, fields, types, actions, states)
            belief = _belief(reader, fields["belief"], types, states, member) if "belief" in fields else None
            for name in names:
                if name in declared:
                    key.fail(f"two receivers are called {brief(name)}")
                declared[name] = Sketch(name, actions, types, member, body, covering, belief, key.name())
    if not declared:
        entry.fail("there must be at least one receiver")
    return list(declared.values())


def _require_room(body: Entry, receivers: int, values: int) -> None:
    if values > limits.VALUES or receivers > limits.RECEIVERS:
        body.fail(
            f"a game is limited to {limits.RECEIVERS:,} receivers and {limits.VALUES:,} utilities (receivers "
            "× types × actions × states); use a coarser grid",
            LimitError,
        )


def read_receivers(
    reader: Reader,
    sketches: Sequence[Sketch],
    states: NamedSet,
    interaction: Interaction | None,
    payoffs: GivenUtilities | None,
) -> list[Declared]:
    """Evaluate the receivers' utilities. Their types' priors are left empty for `with_priors` to fill in."""
    values = 0

    def player(receiver: int) -> Player:
        nonlocal values
        sketch = sketches[receiver]
        types, grid = sketch.types, Grid([sketch.types.layers, sketch.actions.layers, states.layers], sketch.member)
        if interaction is not None:
            grid = grid.in_contexts(interaction.tables(receiver), len(interaction.contexts[receiver]))
            if (values := values + math.prod(map(len, grid.axes))) > limits.VALUES:
                sketch.body.fail(TOO_MANY_UTILITIES, LimitError)
        return Player(
            sketch.name,
            tuple(sketch.actions.names.names),
            tuple(types.names.names),
            prior=(),
            table=payoffs.utility(receiver, interaction)
            if payoffs and interaction
            else read_table(reader, grid, sketch.covering),
            likelihood=None if types.likelihood is None else tuple(types.likelihood),
            belief=sketch.belief,
        )

    def sharing_key(receiver: int) -> Hashable:
        if payoffs and not payoffs.symmetric:
            return receiver
        return id(sketches[receiver].actions), interaction and interaction.viewpoint(receiver)

    players = map_shared(player, range(len(sketches)), sharing_key)
    return [
        Declared(replace(player, name=sketch.name), sketch.actions, sketch.types, sketch.member, sketch.group)
        for player, sketch in zip(players, sketches)
    ]


def with_priors(declared: Sequence[Declared], states: NamedSet) -> list[Declared]:
    """The receivers with their types' priors. These come last, since a column that no formula uses may hold one."""

    def prior_and_belief(receiver: Declared) -> tuple[tuple[Fraction, ...], ByTypeAndState | None]:
        types, belief = receiver.types, receiver.player.belief
        prior = types.prior
        if not prior and types.likelihood:
            given, of_states = ExactArray.of(tuple(types.likelihood)), ExactArray.of(states.prior)
            mean = ExactArray(given.numerators @ of_states.numerators, given.denominator * of_states.denominator)
            prior = tuple(mean.fractions)
        return prior, None if belief is None or set(belief) == {states.prior} else belief

    return [
        replace(receiver, player=replace(receiver.player, prior=prior, belief=belief))
        for receiver, (prior, belief) in zip(
            declared, map_shared(prior_and_belief, declared, lambda own: id(own.types))
        )
    ]


def _alike(reader: Reader, name: str, fields: Mapping[str, Entry], so_far: int) -> list[tuple[list[str], list[Layer]]]:
    """The names of the receivers that one declaration stands for, in groups that share their formulas' values."""
    if "members" not in fields:
        return [(_copies(reader, name, fields.get("count"), so_far), [])]
    if "count" in fields:
        fields["count"].fail("give `count` or `members`, not both")
    members = read_named_set(reader, fields["members"], "member")
    if so_far + len(members.layers) > limits.RECEIVERS:
        fields["members"].fail(f"a game is limited to {limits.RECEIVERS:,} receivers", LimitError)
    return [([name], [layer]) for name, layer in zip(members.names.names, members.layers)]


def _patches(
    reader: Reader, body: Entry, fields: Mapping[str, Entry], types: NamedSet, actions: NamedSet, states: NamedSet
) -> list[Patch]:
    entries = []
    for name, own in zip(types.names.names, types.utilities):
        if (utility := own or fields.get("utility")) is None:
            body.fail(f"the type {brief(name)} has no utility" if "types" in fields else "the key 'utility' is missing")
        entries.append(utility)
    return [
        patch
        for utility, type_places in grouped(entries)
        for patch in patches(reader, type_places, per_action(utility, actions), states)
    ]


def _belief(reader: Reader, entry: Entry, types: NamedSet, states: NamedSet, member: Sequence[Layer]) -> ByTypeAndState:
    parts, beliefs = reader.per_state(entry, states), []
    normalised = reader.density if states.is_density else reader.distribution
    for name, layer in zip(types.names.names, types.layers):
        weights = [reader.probability(part, state, layer, *member) for part, state in zip(parts, states.layers)]
        beliefs.append(normalised(entry, weights, f" of the type {brief(name)}" if len(types.layers) > 1 else ""))
    return tuple(beliefs)


def _copies(reader: Reader, name: str, entry: Entry | None, so_far: int) -> list[str]:
    if entry is None:
        return [name]
    count = reader.number(entry)
    reader.require_fixed(entry, [count], "sets a size")
    if count < 1 or count.denominator != 1:
        entry.fail(f"count must be a whole number from 1 up, not {float(count):g}")
    if so_far + count > limits.RECEIVERS:
        entry.fail(
            f"a game is limited to {limits.RECEIVERS:,} receivers; let one receiver stand for a group", LimitError
        )
    return [f"{name}{copy}" for copy in range(1, int(count) + 1)]


def read_profiles(reader: Reader, entry: Entry, declared: Sequence[Declared]) -> dict[Profile, Fraction]:
    """Read a model's `profiles`: the prior of each type profile that can occur."""
    for receiver in declared:
        if receiver.player.likelihood is not None:
            entry.fail(
                f"the types of {brief(receiver.player.name)} have priors by state, and `profiles` has one prior for "
                "all states; use one or the other"
            )
    priors: dict[Profile, Fraction | None] = {}
    for row in entry.items("profiles, each {prior, types}"):
        fields = row.fields(["types"], ["prior"])
        names = fields["types"].items("types, one per receiver", len(declared))
        profile = tuple(name.among(receiver.types.names) for name, receiver in zip(names, declared))
        if profile in priors:
            row.fail("this profile is listed twice")
        priors[profile] = reader.probability(fields["prior"]) if "prior" in fields else None
    given = [prior for prior in priors.values() if prior is not None]
    if not priors or 0 < len(given) < len(priors):
        entry.fail("list at least one profile, and give a prior to all of them or to none")
    profiles = dict(zip(priors, reader.distribution(entry, given or [Fraction(1, len(priors))] * len(priors))))
    for receiver, player in zip(declared, with_marginals([receiver.player for receiver in declared], profiles)):
        if receiver.types.prior_given and player.prior != receiver.player.prior:
            entry.warn(f"the profiles replace the different type priors of {brief(player.name)}")
            break
    return profiles


def with_marginals(players: Sequence[Player], profiles: dict[Profile, Fraction]) -> tuple[Player, ...]:
    """The players with the type priors that the profiles imply."""
    priors = [[Fraction(0)] * len(player.types) for player in players]
    for profile, weight in profiles.items():
        for prior, type_ in zip(priors, profile):
            prior[type_] += weight
    return tuple(replace(player, prior=tuple(prior)) for player, prior in zip(players, priors))
