"""Outcomes: named quantities that are reported beside the sender's value, and may be bounded."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from .entries import Entry
from .senders.additive import Sum, read_sum
from .senders.setting import Setting


@dataclass(frozen=True)
class Outcome:
    """A sum over receivers whose expectation is reported, with any bounds on that."""

    utility: Sum
    at_least: Fraction | None = None
    at_most: Fraction | None = None

    @property
    def bounded(self) -> bool:
        return self.at_least is not None or self.at_most is not None


def read_outcomes(entry: Entry, setting: Setting) -> dict[str, Outcome]:
    """Read a model's `outcomes`, by name."""
    outcomes = {}
    for key, body in entry.pairs("outcomes' names to their utility and bounds"):
        if key.name().casefold() == "sender":
            key.fail("the name 'sender' stands for the sender's own utility; choose another")
        fields = body.fields(["utility"], ["at_least", "at_most"]) if body.is_mapping else {"utility": body}
        least, most = (
            setting.reader.number(fields[side]) if side in fields else None for side in ("at_least", "at_most")
        )
        if least is not None and most is not None and least > most:
            fields["at_least"].fail(f"nothing is at least {float(least):g} and at most {float(most):g}")
        outcomes[key.name()] = Outcome(read_sum(fields["utility"], setting), least, most)
    return outcomes
