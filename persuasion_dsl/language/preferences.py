"""Reading everybody's utility. Only reading them shows whether, and how, they refer to other receivers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from persuasion_solvers.errors import InputError

from .entries import Entry
from .interaction import ActionSum, Interaction, find_action_sum, without_contexts
from .outcomes import Outcome, read_outcomes
from .payoff_tables import PayoffTable
from .receivers import Declared, Sketch, read_receivers
from .scope import NamedSet, Reader, UnknownName
from .senders.joint import JointUtility
from .senders.joint_sum import JointSum
from .senders.reading import read_sender
from .senders.setting import DeclaredSender, Setting


class Preferences(NamedTuple):
    """The utilities of the receivers, the sender and the outcomes."""

    receivers: list[Declared]
    sender: DeclaredSender
    outcomes: dict[str, Outcome]
    interaction: Interaction | None  # None when no utility depends on what other receivers do


def read_preferences(
    reader: Reader, fields: Mapping[str, Entry], states: NamedSet, sketches: Sequence[Sketch], has_oracle: bool
) -> Preferences:
    """Read every utility, starting again whenever one names a new sum over other receivers' actions.

    A name that the model defines wins, so a name such as `others` is looked for only once it proves unknown.
    """
    payoffs = PayoffTable(reader, fields["payoffs"], states, sketches) if "payoffs" in fields else None
    action_sums: dict[str, ActionSum] = {"": payoffs.action_sum} if payoffs else {}
    while True:
        interaction = Interaction(list(action_sums.values())) if action_sums else None
        try:
            receivers = read_receivers(reader, sketches, states, interaction, payoffs)
            setting = Setting(reader, states, receivers, has_oracle, interaction)
            sender = read_sender(fields["sender"], setting)
            outcomes = read_outcomes(fields["outcomes"], setting) if "outcomes" in fields else {}
            if interaction is not None or not _bounds_a_joint_value(outcomes):
                return _simplified(Preferences(receivers, sender, outcomes, interaction))
            action_sums[""] = ActionSum.of_nothing([own.actions for own in sketches])
        except UnknownName as error:
            action_sums[error.name] = action_sum = _action_sum(error, sketches, action_sums)
            reader.used.add(action_sum.attribute or "")


def _bounds_a_joint_value(outcomes: Mapping[str, Outcome]) -> bool:
    """Whether the game needs an Interaction, if only an empty one: no other program has rows on joint values."""
    return any(outcome.bounded and isinstance(outcome.utility, JointUtility) for outcome in outcomes.values())


def _action_sum(error: UnknownName, sketches: Sequence[Sketch], known: Mapping[str, ActionSum]) -> ActionSum:
    """The ActionSum that an unknown name stands for. If there is none, raise the most helpful error."""
    place = str(error) if error.is_declared else error.place  # Keep the reason why a declared name cannot be used.
    if error.name in known:
        if misfit := known[error.name].misfit:
            raise InputError(f"{place}: {misfit.reason}") from None
        raise InputError(
            f"{place}: only a receiver's utility, the sender's `utility` and an outcome can use {error.name!r}"
        ) from None
    try:
        action_sum = find_action_sum(error.name, [own.name for own in sketches], [own.actions for own in sketches])
    except InputError as cause:
        raise InputError(f"{place}: {cause}") from None
    if action_sum is None:
        group, point, attribute = error.name.partition(".")
        if group == "total" and point and not error.is_declared:
            raise InputError(
                f"{place}: only `joint` can use {error.name!r}; write {attribute} + others.{attribute} here"
            ) from None
        if any(own.name == f"{group}1" for own in sketches):
            raise InputError(
                f"{place}: unknown name {error.name!r}; write {group}1{point}{attribute} for one of those receivers, "
                f"or others{point}{attribute} for the sum over all other receivers"
            ) from None
        raise error
    return action_sum


def _simplified(found: Preferences) -> Preferences:
    """The preferences without their interaction, if no utility really depends on it."""
    aims = [found.sender.utility, *(outcome.utility for outcome in found.outcomes.values())]
    if found.interaction is None or any(isinstance(aim, JointSum) for aim in aims):
        return found
    if _bounds_a_joint_value(found.outcomes):
        return found
    if (tables := without_contexts([receiver.player.table for receiver in found.receivers])) is None:
        return found
    receivers = [replace(own, player=replace(own.player, table=table)) for own, table in zip(found.receivers, tables)]
    return found._replace(receivers=receivers, interaction=None)
