"""A sum over receivers whose terms also depend on what the other receivers do."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from persuasion_solvers.problem import Array

from ..arrays import added, distinct, map_shared
from ..exact_arrays import ExactArray
from ..interaction import Interaction
from ..opponents import OpponentPlay
from ..receivers import Profile
from ..type_prior import TypePrior
from .utility import SenderUtility


@dataclass(frozen=True, eq=False)
class JointSum(SenderUtility):
    """A sum of one share for each receiver, which depends on the receiver's context as well as its action."""

    exact: tuple[ExactArray, ...]  # [receiver][type, action, state, context], with one row if types do not matter
    interaction: Interaction
    dtype: type = object

    def __post_init__(self) -> None:
        object.__setattr__(self, "typed", any(share.shape[0] > 1 for share in self.exact))

    def given(self, profile: Profile | Array) -> JointSum:
        if not self.typed:
            return self
        return replace(self, exact=tuple(own[None, type_ % own.shape[0]] for own, type_ in zip(self.exact, profile)))

    def values(self, actions: Array) -> Array:
        assert not self.typed, "this utility depends on the types; ask for it `given` a profile"
        codes = [own[played] for own, played in zip(self.interaction.codes, actions.T)]
        total = added(codes)
        return added(
            share.as_type(self.dtype)[0, played, :, np.searchsorted(contexts, total - own)]
            for share, played, contexts, own in zip(self.exact, actions.T, self.interaction.contexts, codes)
        )

    def averaged(self, plays: Array, types: TypePrior) -> Array:
        opponents = OpponentPlay(self.interaction, types, types.by_receiver(plays))
        return added(
            types.mean(r, opponents.played(r, share.as_type(self.dtype))) for r, share in enumerate(self.exact)
        )

    @cached_property
    def _ends(self) -> tuple[ExactArray, ...]:
        def ends(share: ExactArray) -> ExactArray:
            by_state = np.moveaxis(share.numerators, 2, -1).reshape(-1, share.shape[2])
            return ExactArray(np.array([by_state.min(axis=0), by_state.max(axis=0)]), share.denominator)

        return map_shared(ends, self.exact)

    def bounds(self) -> tuple[Array, Array]:
        low, high = added(ends.fractions for ends in self._ends)
        return low, high

    def rescaled(self, factor: Array, dtype: type) -> JointSum:
        def shifted(receiver: int) -> ExactArray:
            return (self.exact[receiver] + -self._ends[receiver][0, :, None]) * ExactArray.of(factor)[:, None]

        shares = map_shared(shifted, range(len(self.exact)), lambda receiver: id(self.exact[receiver]))
        return JointSum(shares, self.interaction, dtype)

    def content(self) -> list[object]:
        return ["joint sum", [share.signature.hex() for share in self.exact]]

    def numbers(self) -> Array:
        shares = distinct(self.exact)
        return np.vstack([np.moveaxis(share.fractions, 2, -1).reshape(-1, share.shape[2]) for share in shares])

    def with_shares(self, exact: Sequence[ExactArray]) -> JointSum:
        return replace(self, exact=tuple(exact))

    def role(self, receiver: int) -> Hashable:
        return self.exact[receiver].signature
