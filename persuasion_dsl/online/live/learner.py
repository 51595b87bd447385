"""Learners as users drive them: `propose`, then `observe`, round after round."""

from __future__ import annotations

import os
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Generic, Literal, TypeVar, cast

import numpy as np

from persuasion_solvers.errors import InputError

from ...formulations.margins import explained
from ...language.entries import ModelWarning
from ...language.game import Game, margin_of, scaled
from ...language.observations import read_profile
from ...language.receivers import Profile
from ...policies import Menus, Policy
from ...policies.scheme import Scheme, Signal
from .. import Json
from ..checkpoints.files import write_checkpoint
from ..estimation.estimating import estimate_from
from ..estimation.evidence import TypeEvidence
from ..estimation.type_estimate import TypeEstimate
from ..learners.strategy import Prehistory, Reaction, Settings
from ..learners.table import STRATEGIES
from ..rounds import seed_or_fresh
from .proposals import OpenProposals, ProposalRecord, read_origin
from .reactions import Signals, Unexplained, each_signal, is_stored, read_reaction

Offer = TypeVar("Offer", bound=Policy)
Given = TypeVar("Given")
Read = TypeVar("Read")
Named = str | Sequence[str] | Mapping[str, str]  # a name per receiver: in a mapping, in order, or alone if there is one

VOID = {
    "late": "the theorem needs each observation before the next proposal, and some came late",
    "batched": "the theorem needs a new proposal after each observation, and these came in batches",
    "warm": "the theorem is for a learner that starts from nothing, and this one started from a history",
}
NO_LIVE_BOUND = "none: the schemes are too many to list, and the best may lie outside this learner's sample of them"
UNMARKED = (
    "these signals do not say which of several unanswered proposals they came from, so they count for the oldest; "
    "store signals with their `as_dict()`"
)


class Learner(Generic[Offer]):
    """A sender who learns, from `learner` or `resume`. Call `propose`, and then `observe`, round after round.

    Under full feedback, `observe(types)` takes the receivers' types, and under type reporting their reports. Under
    partial feedback it is `observe(state, signals, actions)`. `observe_many` takes many rounds of one proposal, and
    `skip` drops a round. A call that is refused changes nothing.

    Feedback may come late and in any order, while more proposals are made. Threads may share a learner.

    Attributes:
        name: Which learner it is, such as "ogd".
        game: The game that it plays.
        feedback: "full", "partial" or "reporting".
        rounds: How many it has observed.
        skipped: How many it has dropped. They are no part of `rounds`, or of the bound.
        proposal: What `propose` last returned, until its round is observed; otherwise None.

    Example:
        >>> from persuasion_dsl import learner, load
        >>> sender = learner(load("shoppers"), "full")
        >>> signals = sender.propose().draw("fancy")
        >>> sender.observe({"shopper": "parent"})
        >>> sender
        <Learner 'ogd' under full feedback, after 1 rounds>
    """

    def __init__(self, name: str, settings: Settings) -> None:
        self.name, self.game, self.feedback = name, settings.game, settings.feedback
        self.horizon, self.seed, self._settings = settings.horizon, settings.seed, settings
        self.rounds = self.skipped = 0
        self.proposal: Offer | None = None
        self._record: ProposalRecord | None = None  # of that proposal
        self._fresh = False  # whether nothing has been learned since it was made
        self._open = OpenProposals()
        self._departures: set[str] = set()  # from the theorems' setting, as keys of VOID
        self._evidence = TypeEvidence(self.game)
        self._lock = threading.RLock()
        with explained(self._settings.problem):
            self._strategy = STRATEGIES[name](settings)

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key != "_lock"}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state, _lock=threading.RLock())

    def __repr__(self) -> str:
        return f"<Learner {self.name!r} under {self.feedback} feedback, after {self.rounds:,} rounds>"

    def _start_from(self, known: Prehistory, evidence: TypeEvidence) -> None:
        with explained(self._settings.problem):
            self._strategy.start_from(known)
        self._evidence = evidence
        if not self._strategy.bounded_from_any_start:
            self._departures.add("warm")

    def propose(self) -> Offer:
        """A new round's Scheme, or its Menus under type reporting. Earlier rounds may still be unanswered."""
        with self._lock:
            generator = self._generator()
            if self._fresh:
                self._strategy.release()
                self._fresh = False
            with explained(self._settings.problem):  # Some learners solve nothing before this.
                policy = self._strategy.propose(generator)
            record = ProposalRecord(self.game, self.name, self._open.made + 1, self._strategy.ticket())
            # A generator would be copied by a fork or a pickle. Without one, each draw asks the system.
            drawing = None if self.seed is None else generator
            if isinstance(policy, Scheme):
                policy = replace(policy, generator=drawing, origin=record)
            else:
                policy = replace(policy, generator=drawing)
            if self._open:
                self._departures.add("late")
            self._open.add(record)
            self.proposal, self._record, self._fresh = cast(Offer, policy), record, True
            return self.proposal

    def _generator(self) -> np.random.Generator:
        """The next proposal's randomness. With a seed, no two proposals of one run get the same."""
        counts = [self.skipped, self._open.made] if self._open else [self.skipped] if self.skipped else []
        return np.random.default_rng([seed_or_fresh(self.seed), 0, self.rounds, *counts])

    def skip(self) -> None:
        """Drop the latest unanswered round without learning from it: nobody came, say, or an action fits no type."""
        with self._lock:
            if not self._open:
                raise InputError("there is nothing to skip: call propose first")
            self._learn([(self._open.newest(), None)])

    def _is_latest(self, record: ProposalRecord) -> bool:
        return self._record is not None and self._record.is_same(record)

    def _learn(self, observed: Sequence[tuple[ProposalRecord, Profile | Reaction | None]]) -> None:
        """Credit each round's feedback to its proposal. None drops that round."""
        by_proposal: dict[int, tuple[ProposalRecord, list[Profile | Reaction]]] = {}
        for record, feedback in observed:
            own = self._record if self._record is not None and self._is_latest(record) else record
            by_proposal.setdefault(id(own), (own, []))[1].extend([] if feedback is None else [feedback])
        answered = [(record, feedbacks) for record, feedbacks in by_proposal.values() if feedbacks]
        count = sum(len(feedbacks) for _, feedbacks in answered)
        before = self._strategy.state() if count > 1 else None
        try:
            late = bool(answered) and not (self._fresh and len(answered) == 1 and answered[0][0] is self._record)
            self._pass_on(answered, late)
        except Exception:
            if before is not None:  # It may have learned from some of them.
                self._strategy.restore(before, self.rounds)
            raise
        if late or count > 1:
            self._departures.add("late" if late else "batched")
        for _, seen in observed:
            if isinstance(seen, Reaction):
                self._evidence.add_actions(seen.plays, seen.actions)
            elif seen is not None:
                self._evidence.add_types(seen)
        for record, _ in by_proposal.values():
            self._open.close(record)
            if record is self._record:
                self.proposal, self._record, self._fresh = None, None, False
        self.rounds, self.skipped = self.rounds + count, self.skipped + len(observed) - count

    def _pass_on(self, answered: Sequence[tuple[ProposalRecord, list[Profile | Reaction]]], late: bool) -> None:
        strategy = self._strategy
        for record, feedbacks in answered:
            if late:
                with _fitting_ticket():
                    strategy.observe_late(feedbacks, record.ticket)
            elif len(feedbacks) == 1:
                strategy.observe(feedbacks[0])
            else:
                strategy.observe_batch(feedbacks)
        if late:
            strategy.release()
            self._fresh = False

    @property
    def guarantee(self) -> str:
        """What `bound` computes, before it is multiplied by the span of the sender's utility; or why there is none."""
        with self._lock:
            sampled = self._strategy.sampled and self._theorem_bound(self.rounds) is not None
            return NO_LIVE_BOUND if sampled else self._theorem()

    def _theorem(self) -> str:
        """The strategy's guarantee in words, amended for delays, batches and for rounds past the horizon."""
        guarantee = self._strategy.guarantee
        if self._strategy.bound(self.rounds) is None:
            return guarantee
        if self._departures:
            return f"void, because {next(reason for key, reason in VOID.items() if key in self._departures)}"
        if self.horizon and self.rounds > self.horizon and "step" in self._strategy.takes:
            return f"{guarantee} up to T = {self.horizon:,}, and then what its proof gives past the horizon"
        return guarantee

    def bound(self, rounds: int | None = None) -> float | None:
        """A bound on regret against every policy, in the user's units. Or None, and `guarantee` then says why.

        Args:
            rounds: After how many rounds; by default, those so far.
        """
        with self._lock:
            return None if self._strategy.sampled else self._theorem_bound(self.rounds if rounds is None else rounds)

    def _theorem_bound(self, rounds: int) -> float | None:
        """The bound in the user's units against the policies that the strategy knows, which may be a sample."""
        bound = self._strategy.bound(rounds)
        return None if bound is None or self._departures else scaled(self.game).unit * bound

    def estimate(self, level: float = 0.95) -> TypeEstimate:
        """How common each type is, from all the rounds observed and any `history`. Reports are taken to be true.

        The intervals allow for schemes that were chosen from what had been seen, and hold in all rounds at once.

        Args:
            level: The least probability with which all the intervals hold the true shares.
        """
        with self._lock:
            evidence, missing = self._evidence.copy(), self.rounds - self._evidence.rounds
        found = estimate_from(evidence, level, adaptive=True)
        note = f"The first {missing:,} rounds are left out: their checkpoint, from an older release, kept no evidence."
        return replace(found, notes=(*found.notes, note)) if missing > 0 else found

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint that `resume` continues from, even between `propose` and `observe`.

        Args:
            path: The JSON file, which is replaced in one step.
        """
        with self._lock:
            write_checkpoint(path, self.game, {"learner": describe(self)})


class TypeLearner(Learner[Offer]):
    """A learner that sees the types or the reports: under full feedback or type reporting."""

    def observe(self, types: Named) -> None:
        """Learn from the oldest unanswered round.

        Args:
            types: The receivers' types, or their reports: by receiver's name, in order, or a lone name for a lone
                receiver.
        """
        with self._lock:
            self._learn([(self._open.oldest(), read_profile(self.game, types))])

    def observe_many(self, observations: Iterable[Named]) -> None:
        """End a proposal that served many rounds. If one observation is refused, none is learned from.

        Args:
            observations: For each round, the types or the reports, as for `observe`.
        """
        with self._lock:
            record = self._open.oldest()
            self._learn(_read_each(observations, lambda types: (record, read_profile(self.game, types))))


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
        """Learn from a round, of this proposal or of any earlier one.

        Args:
            state: The state of nature.
            signals: What the scheme's `draw` returned, or its `as_dict()`. Both say which proposal they came from.
            actions: What each receiver did: by receiver's name, in order, or a lone name for a lone receiver.
        """
        with self._lock:
            record = self._proposal_of(signals)
            try:
                reaction = self._read(record, state, signals, actions)
            except Unexplained as error:
                raise InputError(f"{error}. {self._advice('Call skip() to drop this round')}") from None
            self._learn([(record, reaction)])
            _mark_observed(self.game, signals)

    def _proposal_of(self, signals: Signals) -> ProposalRecord:
        """The proposal that the signals name. A plain copy names none, and counts for the oldest unanswered one."""
        if is_stored(signals):
            record = read_origin(self.game, self.name, signals.get("proposal"))
        else:
            first = each_signal(self.game, signals)[0] if self._open.made else None
            origin = first._scheme.origin if isinstance(first, Signal) and not first._observed else None
            if not isinstance(origin, ProposalRecord) or origin.learner != self.name:
                if len(self._open) > 1 and self._open.oldest().ticket:
                    warnings.warn(UNMARKED, ModelWarning, 3)
                return self._open.oldest()
            record = origin
        self._open.require_recent(record)
        return record

    def _read(self, record: ProposalRecord, state: str, signals: Signals, actions: Named) -> Reaction:
        first = each_signal(self.game, signals)[0]
        drawn_from = first._scheme if isinstance(first, Signal) and first._scheme.origin is record else None
        return read_reaction(
            self.game, self.proposal if self._is_latest(record) else drawn_from, state, signals, actions
        )

    def observe_many(
        self, observations: Iterable[tuple[str, Signals, Named]], *, skip_unexplained: bool = False
    ) -> None:
        """End a proposal that served many rounds. If one observation is refused, none is learned from.

        Args:
            observations: For each round, the state, the signals and the actions, as for `observe`.
            skip_unexplained: Drop the rounds whose actions fit no type, and count them in `skipped`.
        """

        def read(observation: tuple[str, Signals, Named]) -> tuple[ProposalRecord, Reaction | None]:
            if not isinstance(observation, tuple | list) or len(observation) != 3:
                raise InputError("expected (state, signals, actions)")
            record = self._proposal_of(observation[1])
            try:
                return record, self._read(record, *observation)
            except Unexplained as error:
                if skip_unexplained:
                    return record, None
                raise InputError(f"{error}. {self._advice('Pass skip_unexplained=True to drop such rounds')}") from None

        with self._lock:
            self._learn(_read_each(observations, read))

    def _advice(self, remedy: str) -> str:
        margin = "a larger `margin`" if margin_of(self.game) else "a `margin`"
        return (
            f"{remedy} and go on. If this happens often, either the model lacks a type, or receivers break ties "
            f"their own way and the learner needs {margin}"
        )


# A type checker tells these apart by `feedback`.
AnyLearner = FullLearner | ReportingLearner | ActionLearner


def _mark_observed(game: Game, signals: Signals) -> None:
    """Signals that come a second time name no proposal, so they are refused unless one is unanswered."""
    if isinstance(first := each_signal(game, signals)[0], Signal):
        first._observed = True


@contextmanager
def _fitting_ticket() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (ValueError, KeyError) as error:
        raise InputError(f"the proposal of these signals does not fit this learner: {error}") from None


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
    margin, report_margin = margin_of(settings.game), settings.problem.report_margin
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
        **_given(report_margin=str(report_margin) if report_margin else None),
    }


def describe(sender: Learner) -> Json:
    """A learner's arguments, progress and state, as a checkpoint holds them."""
    generator = sender.proposal.generator if sender._fresh and sender.proposal is not None else None
    made = sender._open.made - sender._fresh  # Resuming makes the fresh proposal again.
    earlier = [record.stored() for record in sender._open.records if record.number <= made]
    return {
        "arguments": arguments_of(sender.name, sender._settings),
        "rounds": sender.rounds,
        "proposed": sender._fresh,
        "state": sender._strategy.state(),
        **_given(evidence=sender._evidence.rounds and sender._evidence.state()),
        **_given(skipped=sender.skipped, seeded=sender.seed == 0, unanswered=earlier),
        **dict.fromkeys(sorted(sender._departures), True),
        **({} if made == sender.rounds + sender.skipped else {"proposals": made}),
        **_given(generator=generator and generator.bit_generator.state),
    }


def _given(**parts: object) -> Json:
    return {key: value for key, value in parts.items() if value}
