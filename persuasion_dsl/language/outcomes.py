"""Outcomes: named quantities that are reported beside the sender's value, and may be bounded."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from .entries import Entry, Names
from .posteriors import PosteriorFormula
from .posteriors.reading import read_posterior
from .senders.additive import Sum, read_sum
from .senders.joint import JointUtility, read_joint_utility
from .senders.setting import Setting


@dataclass(frozen=True)
class Outcome:
    """A sum over receivers, or a joint value, whose expectation is reported, with any bounds on that.

    If it is a formula of the `posterior`, its `utility` is 0.
    """

    utility: Sum | JointUtility
    at_least: Fraction | None = None
    at_most: Fraction | None = None
    posterior: PosteriorFormula | None = None

    @property
    def bounded(self) -> bool:
        return self.at_least is not None or self.at_most is not None


def read_outcomes(entry: Entry, setting: Setting) -> dict[str, Outcome]:
    """Read a model's `outcomes`, by name."""
    outcomes = {}
    for key, body in entry.pairs("outcomes' names to their utility and bounds"):
        if key.name().casefold() == "sender":
            key.fail("the name 'sender' stands for the sender's own utility; choose another")
        keys = ["utility", "joint", "posterior", "of", "at_least", "at_most"]
        if body.is_mapping and _is_by_action(body, setting, keys):
            body.fail("values by action go under the key `utility`, as in {utility: {...}}")
        fields = body.fields([], keys) if body.is_mapping else {"utility": body}
        least, most = (
            setting.reader.number(fields[side]) if side in fields else None for side in ("at_least", "at_most")
        )
        if least is not None and most is not None and least > most:
            fields["at_least"].fail(f"nothing is at least {float(least):g} and at most {float(most):g}")
        if "posterior" not in fields:
            outcomes[key.name()] = Outcome(_read_quantity(body, fields, setting), least, most)
            continue
        if other := next((name for name in ("utility", "joint", "of") if name in fields), None):
            body.fail(f"give `{other}` or `posterior`, not both")
        formula = read_posterior(fields["posterior"], setting.reader, setting.states)
        outcomes[key.name()] = Outcome(read_sum(body.child(0), setting), least, most, formula)
    return outcomes


def _is_by_action(body: Entry, setting: Setting, keys: Sequence[str]) -> bool:
    actions = {action for receiver in setting.receivers for action in receiver.player.actions}
    return any(key.name() in actions and key.name().lower() not in keys for key, _ in body.pairs("keys to values"))


def _read_quantity(body: Entry, fields: dict[str, Entry], setting: Setting) -> Sum | JointUtility:
    if "joint" not in fields:
        if "utility" not in fields:
            body.fail("the key 'utility' is missing; give that, 'joint' or 'posterior'")
        return read_sum(fields["utility"], setting, _read_of(fields["of"], setting) if "of" in fields else None)
    if "utility" in fields:
        body.fail("give `utility` or `joint`, not both")
    if "of" in fields:
        fields["of"].fail("`of` goes with `utility`; a `joint` value is counted once, and names its receivers itself")
    joint = read_joint_utility(fields["joint"], setting)
    return joint.as_sum() or joint


def _read_of(entry: Entry, setting: Setting) -> set[int]:
    """The places of the receivers that `of` names. A receiver's name wins over a group's."""
    places: dict[str, list[int]] = {}
    for place, receiver in enumerate(setting.receivers):
        places.setdefault(receiver.group, []).append(place)
    places |= {name: [place] for place, name in enumerate(setting.names)}
    names = Names(places, "receiver")
    items = entry.items("receivers") if entry.is_list else [entry]
    if not items:
        entry.fail("name at least one receiver")
    return {place for item in items for place in places[names.names[item.among(names)]]}
