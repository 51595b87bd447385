"""The Game: a model, validated, with exact numbers."""

from __future__ import annotations

import hashlib
import json
import pickle
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from persuasion_solvers.errors import InputError

from .arrays import map_shared
from .declarations import Payoffs, Receivers, Sender, plain_payoffs, plain_receivers, plain_sender
from .entries import Entry
from .formulas.arithmetic import Arithmetic
from .formulas.parser import Tree
from .interaction import Interaction
from .model_keys import read_top_level
from .named_sets import read_named_set
from .outcomes import Outcome
from .posteriors import PosteriorFormula
from .preferences import read_preferences
from .receivers import Player, Profile, read_profiles, sketch_receivers, with_marginals, with_priors
from .scaling import Scaled, scale
from .scope import Reader
from .senders.utility import SenderUtility
from .shapes import FormulaLike, Keyed, Listed, Members, Oracle
from .snapshots import snapshot
from .sources import PackedSource, Source  # Pickles from version 0.1.0 look for Source in this module.
from .table_columns import settle_tables

if TYPE_CHECKING:
    from ..display.tables import Part

Margin = float | Fraction | str  # text such as "1/20" is read as a formula
DERIVED = ("fingerprint", "formulas", "_floats", "_fractions")


class Game:
    """States, receivers and a sender. The arguments mirror a model file's keys; see docs/language.md.

    Two games are equal when their names and numbers are; the title and the way they were written do not count.

    Args:
        states: Names, which are then equally likely, or a mapping from names to priors or to attributes, one of which
            may be `prior`.
        receivers: A list of Receiver objects. A sender whose only payoff is a Posterior needs none.
        sender: An Additive, Joint, Anonymous, Supermodular, Network, Table or Posterior.
        profiles: The only type profiles that occur, each {"prior": ..., "types": [one per receiver]}. By default types
            are independent.
        parameters: Names for numbers or formulas, which any formula may use and `with_parameters` can replace.
        title: Shown in listings and reports.
        outcomes: Names for quantities to report, each {"utility": ...}, written like an Additive sender's and
            perhaps with "of", the receivers to add up; {"joint": ...}; or {"posterior": ...}. With
            "at_least" or "at_most", its expectation constrains the scheme.
        payoffs: The receivers' utilities as one table, in place of their own: nested lists or an array, indexed by each
            receiver's action and then by receiver; a tuple of two matrices; the path of a Gambit .nfg file; or a
            mapping from states to those. `states` may then be left out, and with a file so may `receivers`.

    Example:
        >>> from persuasion_dsl import Additive, Game, Receiver
        >>> judge = Receiver("judge", actions=["acquit", "convict"], utility={"acquit": 0, "convict": [1, -1]})
        >>> game = Game(
        ...     parameters={"p": 0.3},
        ...     states={"guilty": "p", "innocent": "1 - p"},
        ...     receivers=[judge],
        ...     sender=Additive({"acquit": 0, "convict": 1}),
        ... )
        >>> game.with_parameters(p="1/4").prior
        (Fraction(1, 4), Fraction(3, 4))
    """

    title: str
    parameters: Mapping[str, Fraction]
    states: tuple[str, ...]
    prior: tuple[Fraction, ...]
    receivers: tuple[Player, ...]
    profiles: Mapping[Profile, Fraction] | None  # None when types are independent
    sender: SenderUtility
    outcomes: Mapping[str, Outcome]
    rational: bool  # False when some formula had to be rounded
    notes: tuple[str, ...]
    _source: Source | PackedSource
    _oracle: Oracle | None
    _state_attributes: dict[str, tuple[Fraction, ...]]
    _interaction: Interaction | None
    _posterior: PosteriorFormula | None = None
    _has_receivers = True
    _margin = Fraction(0)
    _report_margin = Fraction(0)
    _trees: dict[str, Tree]

    def __init__(
        self,
        *,
        states: Members | None = None,
        receivers: Receivers | None = None,
        sender: Sender,
        profiles: Listed | None = None,
        parameters: Mapping[str, object] | None = None,
        title: str = "",
        outcomes: Keyed | None = None,
        payoffs: Payoffs | None = None,
    ) -> None:
        data: dict[str, object] = {"title": title, "parameters": parameters, "states": states, "profiles": profiles}
        data |= {"receivers": None if receivers is None else plain_receivers(receivers), "sender": plain_sender(sender)}
        data |= {"outcomes": outcomes, "payoffs": plain_payoffs(payoffs)}
        self._read(Source(snapshot(data), {}, None, Path.cwd(), getattr(sender, "oracle", None)))

    def _read(self, source: Source, arithmetic: Arithmetic | None = None) -> None:
        root = Entry(source.data, file=source.file)
        reader = Reader(source.inputs, source.folder, source.data, arithmetic)
        fields, title, with_receivers = read_top_level(reader, root, source.overrides)
        states = read_named_set(reader, fields["states"], "state")
        reader.sender = fields["sender"]
        sketches = sketch_receivers(reader, fields["receivers"], states, "payoffs" in fields)
        declared, sender, outcomes, interaction = read_preferences(
            reader, fields, states, sketches, has_oracle=source.oracle is not None
        )
        table_notes = settle_tables(reader, has_profiles="profiles" in fields)
        declared = with_priors(declared, states)
        players = tuple(receiver.player for receiver in declared)
        profiles = read_profiles(reader, fields["profiles"], declared) if "profiles" in fields else None
        reader.warn_of_unused_attributes()
        vars(self).update(
            title=title,
            parameters=MappingProxyType(reader.parameters),
            states=tuple(states.names.names),
            prior=states.prior,
            receivers=with_marginals(players, profiles) if profiles else players,
            profiles=MappingProxyType(profiles) if profiles else None,
            sender=sender.utility,
            outcomes=MappingProxyType(outcomes),
            rational=not reader.arithmetic.rounded,
            notes=(*sender.notes, *table_notes),
            _source=replace(source, inputs=reader.inputs),
            _oracle=source.oracle,
            _state_attributes=states.shared_attributes(),
            _interaction=interaction,
            _posterior=sender.posterior,
            _has_receivers=with_receivers,
            _trees=reader.trees,
        )

    def with_parameters(self, /, **parameters: FormulaLike) -> Game:
        """The same model with some parameters replaced, and everything that depends on them worked out again.

        Files and data count as they were when the game was declared. A function that has changed since is refused.

        Args:
            **parameters: Numbers or formulas, by the names that the model declares.
        """
        return read_again(self, parameters)

    @cached_property
    def formulas(self) -> Mapping[str, Any]:
        """The model's formulas as SymPy expressions, keyed by their place, such as "sender.anonymous"."""
        from .formulas.symbolic import to_sympy

        return MappingProxyType({place: to_sympy(tree) for place, tree in self._trees.items()})

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the names and numbers. Checkpoints store it, so its definition must never change."""

        def digest(content: object) -> str:
            def text(part: object) -> object:
                return [text(item) for item in part] if isinstance(part, list | tuple) else str(part)

            return hashlib.sha256(json.dumps(text(content)).encode()).hexdigest()

        utilities = map_shared(digest, [player.utility for player in self.receivers])
        players = [(p.name, p.actions, p.types, p.prior, utility) for p, utility in zip(self.receivers, utilities)]
        content: list[object] = [self.states, self.prior, players, list((self.profiles or {}).items())]
        content.append(self.sender.content())
        # What a model does not use must leave its fingerprint as it was.
        for part in ("likelihood", "belief"):
            if any(tables := [getattr(player, part) for player in self.receivers]):
                content.append([part, map_shared(digest, tables)])
        if self._interaction is not None:
            content.append(self._interaction.content())
        content += [(name, own.utility.content(), own.at_least, own.at_most) for name, own in self.outcomes.items()]
        content += [(name, formula.content()) for name, formula in posterior_formulas(self).items()]
        return digest(content)

    @cached_property
    def _floats(self) -> Scaled:
        return self._scale(float)

    @cached_property
    def _fractions(self) -> Scaled:
        return self._scale(object)

    def _scale(self, dtype: type) -> Scaled:
        self.sender.check_unchanged()
        margins = self._margin, self._report_margin
        return scale(self.prior, self.receivers, self.profiles, self.sender, dtype, *margins, self._interaction)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Game) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Game cannot be changed; use with_parameters, or declare another")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __reduce__(self) -> tuple[Callable[[bytes, str], Game], tuple[bytes, str]]:
        import cloudpickle

        self.sender.check_unchanged()
        state = {name: value for name, value in vars(self).items() if name not in DERIVED}
        state |= {"parameters": dict(self.parameters), "profiles": self.profiles and dict(self.profiles)}
        state["outcomes"] = dict(self.outcomes)
        state["_source"] = PackedSource.of(self._source)
        return unpickle_game, (cloudpickle.dumps(state), self.fingerprint)

    def __copy__(self) -> Game:
        return self

    def __deepcopy__(self, memo: dict[int, object]) -> Game:
        return self

    def __repr__(self) -> str:
        receivers = len(self.receivers) if has_receivers(self) else "no"
        return f"<Game {self.title!r}: {len(self.states)} states, {receivers} receivers>"

    def _repr_html_(self) -> str:
        from ..display.tables import as_html

        return as_html(game_tables(self))


def read_game(source: Source) -> Game:
    """Read and validate a game. Pickles from version 0.1.0 hold only a Source, and call this by name."""
    game = Game.__new__(Game)
    game._read(source)
    return game


def read_again(game: Game, parameters: Mapping[str, FormulaLike], arithmetic: Arithmetic | None = None) -> Game:
    """Read a game's model with some parameters replaced, and perhaps in another arithmetic."""
    source = game._source.open() if isinstance(game._source, PackedSource) else game._source
    other = Game.__new__(Game)
    other._read(replace(source, overrides={**source.overrides, **snapshot(dict(parameters))}), arithmetic)
    return other


def unpickle_game(pickled: bytes, fingerprint: str) -> Game:
    """Restore a pickled game, and check its fingerprint. Pickles call this by name."""
    state = pickle.loads(pickled)
    for name in ("parameters", "profiles", "outcomes"):
        state[name] = None if state[name] is None else MappingProxyType(state[name])
    game = Game.__new__(Game)
    vars(game).update(state)
    game.sender.check_unchanged()
    if game.fingerprint != fingerprint:
        raise InputError(
            f"this is not the game that was pickled: its fingerprint is {game.fingerprint[:12]}, not "
            f"{fingerprint[:12]}; its Python functions must give the same answers in every process"
        )
    return game


def without_source(game: Game) -> Game:
    """The same game, lighter to send to a worker that only solves it."""
    other = Game.__new__(Game)
    vars(other).update(vars(game), fingerprint=game.fingerprint, _source=PackedSource(why_absent="it is a worker's"))
    return other


def scaled(game: Game, exact: bool = False) -> Scaled:
    """The game's scaled numbers, in floats or, with `exact`, in fractions.

    They are cached, so this suits inner loops. A black-box sender is checked only the first time, so entry points check
    it too.
    """
    return game._fractions if exact else game._floats


def user_oracle(game: Game) -> Oracle | None:
    """The oracle that the user gave with a supermodular sender, if any."""
    game.sender.check_unchanged()  # An oracle follows a changed function, while the cached values would not.
    return game._oracle


def variant(game: Game, **changes: object) -> Game:
    """A copy with some fields replaced, for the package's own use."""
    other = Game.__new__(Game)
    vars(other).update({name: value for name, value in vars(game).items() if name not in DERIVED}, **changes)
    return other


def reweighted(game: Game, counts: Mapping[Profile, int | Fraction]) -> Game:
    """The game whose type prior is in proportion to these counts of some profiles."""
    total = sum(counts.values())
    profiles = {profile: Fraction(count, total) for profile, count in counts.items()}
    return variant(game, profiles=MappingProxyType(profiles), receivers=with_marginals(game.receivers, profiles))


def with_margin(game: Game, margin: Margin, report_margin: Margin = 0) -> Game:
    """The game as programs see it when a recommendation must lead by `margin`, and a true report by `report_margin`.

    It is an equal game. Every entry point sets the margins that it was given, so a result's game passes none on.
    """
    wanted = _read_margin(margin, "margin"), _read_margin(report_margin, "report margin")
    if wanted == (game._margin, game._report_margin):
        return game
    return variant(game, _margin=wanted[0], _report_margin=wanted[1])


def _read_margin(margin: Margin, name: str) -> Fraction:
    wanted = Reader().number(Entry(margin, name))
    if wanted < 0:
        raise InputError(f"the {name} cannot be negative, and this is {float(wanted):g}")
    return wanted


def bounded_outcomes(game: Game) -> dict[str, Outcome]:
    """The outcomes that have `at_least` or `at_most`, by name."""
    return {name: outcome for name, outcome in game.outcomes.items() if outcome.bounded}


def with_aims(game: Game, sender: SenderUtility, outcomes: Mapping[str, Outcome]) -> Game:
    """A copy of the game with another sender's utility and other outcomes."""
    posterior = game._posterior if sender is game.sender else None
    aims = {"sender": sender, "_posterior": posterior, "outcomes": MappingProxyType(outcomes)}
    return variant(game, **aims, _oracle=None, notes=())


def posterior_payoff(game: Game) -> PosteriorFormula | None:
    """What the sender is paid at each signal's posterior, beside its utility of the actions."""
    return game._posterior


def posterior_formulas(game: Game) -> dict[str, PosteriorFormula]:
    """The formulas of the posterior, under "sender" and under their outcomes' names."""
    found = {"sender": game._posterior} | {name: outcome.posterior for name, outcome in game.outcomes.items()}
    return {name: formula for name, formula in found.items() if formula is not None}


def has_receivers(game: Game) -> bool:
    """False if the model left them out, so that the game's one receiver is a stand-in with one action."""
    return game._has_receivers


def state_attributes(game: Game) -> Mapping[str, tuple[Fraction, ...]]:
    """The attributes that every state has, each by state."""
    return game._state_attributes


def interaction_of(game: Game) -> Interaction | None:
    """The game's Interaction, or None if no utility depends on what other receivers do."""
    return game._interaction


def margin_of(game: Game) -> Fraction:
    """The margin that `with_margin` set, which is 0 by default."""
    return game._margin


def report_margin_of(game: Game) -> Fraction:
    """The report margin that `with_margin` set, which is 0 by default."""
    return game._report_margin


def game_tables(game: Game) -> list[Part]:
    """The tables that show a game in a notebook."""
    from .overview import GameContents, overview_tables

    return overview_tables(
        GameContents(
            title=game.title,
            parameters=game.parameters,
            states=game.states,
            prior=game.prior,
            state_attributes=game._state_attributes,
            receivers=game.receivers if has_receivers(game) else (),
            profiles=game.profiles,
            interaction=game._interaction,
            sender=game.sender,
            outcomes=game.outcomes,
            posterior=game._posterior,
        )
    )
