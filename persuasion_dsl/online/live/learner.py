"""Learners as users drive them: `propose`, then `observe`, round after round."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Literal, TypeVar, cast

import numpy as np

from persuasion_solvers.errors import InputError

from ...formulations.margins import explained
from ...language.game import margin_of, scaled
from ...language.observations import read_profile
from ...language.receivers import Profile
from ...policies import Menus, Policy
from ...policies.scheme import Scheme
from .. import Json
from ..checkpoints.files import write_checkpoint
from ..learners.strategy import Reaction, Settings
from ..learners.table import STRATEGIES
from ..rounds import Rounds, seed_or_fresh
from .reactions import Signals, Unexplained, read_reaction

Offer = TypeVar("Offer", bound=Policy)
Given = TypeVar("Given")
Read = TypeVar("Read")
Named = str | Sequence[str] | Mapping[str, str]  # a name per receiver: in a mapping, in order, or alone if there is one


class Learner(Rounds[Offer]):
    """A sender who learns, from `learner` or `resume`. Call `propose`, and then `observe`, round after round.

    Under full feedback, `observe(types)` takes the receivers' types, and under type reporting their reports. Under
    partial feedback it is `observe(state, signals, actions)`. `observe_many` takes many rounds of one proposal, and
    `skip` drops a round. A call that is refused changes nothing.

    Attributes:
        name: Which learner it is, such as "ogd".
        game: The game that it plays.
        feedback: "full", "partial" or "reporting".
        rounds: How many it has observed.
        skipped: How many it has dropped. They are no part of `rounds`, or of the bound.
        proposal: What `propose` returned, until the round is observed; otherwise None.

    Example:
        >>> from persuasion_dsl import learner, load
        >>> sender = learner(load("shoppers"), "full")
        >>> signals = sender.propose().draw("fancy")
        >>> sender.observe({"shopper": "parent"})
        >>> sender
        <Learner 'ogd' under full feedback, after 1 rounds>
    """

    def __init__(self, name: str, settings: Settings) -> None:
        super().__init__(settings.horizon, settings.seed)
        self.name, self.game, self.feedback = name, settings.game, settings.feedback
        self._settings = settings
        self.skipped = 0
        self._batched = False  # whether a proposal has served several rounds
        with explained(self._settings.problem):
            self._strategy = STRATEGIES[name](settings)

    def __repr__(self) -> str:
        return f"<Learner {self.name!r} under {self.feedback} feedback, after {self.rounds:,} rounds>"

    def propose(self) -> Offer:
        """This round's Scheme, or its Menus under type reporting."""
        seed = seed_or_fresh(self.seed)
        generator = self._generator(seed)
        if self.skipped:  # Otherwise a skipped round's draws would come again.
            generator = np.random.default_rng([seed, 0, self.rounds, self.skipped])
        with explained(self._settings.problem):  # Some learners solve nothing before this.
            policy = self._strategy.propose(generator)
        # A generator would be copied by a fork or a pickle. Without one, each draw asks the system.
        return self._offer(cast(Offer, replace(policy, generator=None if self.seed is None else generator)))

    def skip(self) -> None:
        """Drop the proposed round without learning from it: nobody came, say, or an action fits no type."""
        if self.proposal is None:
            raise InputError("there is nothing to skip: call propose first")
        self._learn([], dropped=1)

    def _learn(self, feedbacks: Sequence[Profile | Reaction], dropped: int = 0) -> None:
        if len(feedbacks) == 1:
            self._strategy.observe(feedbacks[0])
        elif feedbacks:
            before = self._strategy.state()
            try:
                self._strategy.observe_batch(feedbacks)
            except Exception:  # It may have learned from some of them.
                self._strategy.restore(before, self.rounds)
                raise
            self._batched = True
        self.skipped += dropped
        self._finish(len(feedbacks))

    @property
    def guarantee(self) -> str:
        """What `bound` computes, before it is multiplied by the span of the sender's utility; or why there is none."""
        if self._strategy.sampled and self._theorem_bound(self.rounds) is not None:
            return "none: the schemes are too many to list, and the best may lie outside this learner's sample of them"
        return self._theorem()

    def _theorem(self) -> str:
        """The strategy's guarantee in words, amended for batches and for rounds past the horizon."""
        guarantee = self._strategy.guarantee
        if self._strategy.bound(self.rounds) is None:
            return guarantee
        if self._batched:
            return "void, because the theorem needs a new proposal after each observation, and these came in batches"
        if self.horizon and self.rounds > self.horizon and "step" in self._strategy.takes:
            return f"{guarantee} up to T = {self.horizon:,}, and then what its proof gives past the horizon"
        return guarantee

    def bound(self, rounds: int | None = None) -> float | None:
        """A bound on regret against every policy, in the user's units. Or None, and `guarantee` then says why.

        Args:
            rounds: After how many rounds; by default, those so far.
        """
        return None if self._strategy.sampled else self._theorem_bound(self.rounds if rounds is None else rounds)

    def _theorem_bound(self, rounds: int) -> float | None:
        """The bound in the user's units against the policies that the strategy knows, which may be a sample."""
        bound = self._strategy.bound(rounds)
        return None if bound is None or self._batched else scaled(self.game).unit * bound

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint that `resume` continues from, even between `propose` and `observe`.

        Args:
            path: The JSON file, which is replaced in one step.
        """
        write_checkpoint(path, self.game, {"learner": describe(self)})


class TypeLearner(Learner[Offer]):
    """A learner that sees the types or the reports: under full feedback or type reporting."""

    def observe(self, types: Named) -> None:
        """End the round.

        Args:
            types: The receivers' types, or their reports: by receiver's name, in order, or a lone name for a lone
                receiver.
        """
        self._pending()
        self._learn([read_profile(self.game, types)])

    def observe_many(self, observations: Iterable[Named]) -> None:
        """End a proposal that served many rounds. If one observation is refused, none is learned from.

        Args:
            observations: For each round, the types or the reports, as for `observe`.
        """
        self._pending()
        self._learn(_read_each(observations, lambda types: read_profile(self.game, types)))


class FullLearner(TypeLearner[Scheme]):
    """Proposes a Scheme, and then sees the types."""

    feedback: Literal["full"]


class ReportingLearner(TypeLearner[Menus]):
    """Proposes Menus, and then sees the reports."""

    feedback: Literal["reporting"]


class ActionLearner(Learner[Scheme]):
    """Proposes a Scheme, and then sees only the actions: partial feedback. No method accepts a type."""

    feedback: Literal["partial"]

    def observe(self, state: str, signals: Signals, actions: Named) -> None:
        """End the round.

        Args:
            state: The state of nature.
            signals: What the scheme's `draw` returned.
            actions: What each receiver did: by receiver's name, in order, or a lone name for a lone receiver.
        """
        try:
            reaction = read_reaction(self._pending(), state, signals, actions)
        except Unexplained as error:
            raise InputError(f"{error}. {self._advice('Call skip() to drop this round')}") from None
        self._learn([reaction])

    def observe_many(
        self, observations: Iterable[tuple[str, Signals, Named]], *, skip_unexplained: bool = False
    ) -> None:
        """End a proposal that served many rounds. If one observation is refused, none is learned from.

        Args:
            observations: For each round, the state, the signals and the actions, as for `observe`.
            skip_unexplained: Drop the rounds whose actions fit no type, and count them in `skipped`.
        """
        scheme = self._pending()

        def read(observation: tuple[str, Signals, Named]) -> Reaction | None:
            if not isinstance(observation, tuple | list) or len(observation) != 3:
                raise InputError("expected (state, signals, actions)")
            try:
                return read_reaction(scheme, *observation)
            except Unexplained as error:
                if skip_unexplained:
                    return None
                raise InputError(f"{error}. {self._advice('Pass skip_unexplained=True to drop such rounds')}") from None

        reactions = _read_each(observations, read)
        kept = [reaction for reaction in reactions if reaction is not None]
        self._learn(kept, dropped=len(reactions) - len(kept))

    def _advice(self, remedy: str) -> str:
        margin = "a larger `margin`" if margin_of(self.game) else "a `margin`"
        return (
            f"{remedy} and go on. If this happens often, either the model lacks a type, or receivers break ties "
            f"their own way and the learner needs {margin}"
        )


# A type checker tells these apart by `feedback`.
AnyLearner = FullLearner | ReportingLearner | ActionLearner


def _read_each(observations: Iterable[Given], read: Callable[[Given], Read]) -> list[Read]:
    if isinstance(observations, str | Mapping) or not isinstance(observations, Iterable):
        raise InputError("observe_many takes a list with an observation for each round; for one round, call observe")
    found = []
    for number, observation in enumerate(observations, 1):
        try:
            found.append(read(observation))
        except InputError as error:
            raise InputError(f"observation {number}: {error}") from None
    if not found:
        raise InputError("there are no observations; call skip() to drop the proposal, or keep using it")
    return found


def arguments_of(name: str, settings: Settings) -> Json:
    """The arguments of `learner` that give these settings, as JSON.

    A margin or a memory is written only if it is set, so that other files suit older releases.
    """
    margin = margin_of(settings.game)
    return {
        "feedback": settings.feedback,
        "name": name,
        "horizon": settings.horizon,
        "seed": settings.seed or 0,
        "solver": settings.solver.name,
        "options": dict(settings.solver.options),
        "step": settings.step,
        "method": settings.method,
        **_given(margin=str(margin) if margin else None, memory=settings.memory),
    }


def describe(sender: Learner) -> Json:
    """A learner's arguments, progress and state, as a checkpoint holds them."""
    generator = None if sender.proposal is None else sender.proposal.generator
    return {
        "arguments": arguments_of(sender.name, sender._settings),
        "rounds": sender.rounds,
        "proposed": sender.proposal is not None,
        "state": sender._strategy.state(),
        **_given(skipped=sender.skipped, batched=sender._batched, seeded=sender.seed == 0),
        **_given(generator=generator and generator.bit_generator.state),
    }


def _given(**parts: object) -> Json:
    return {key: value for key, value in parts.items() if value}
