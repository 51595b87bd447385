"""What a game was read from, and how that travels in a pickle."""

from __future__ import annotations

import pickle
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from persuasion_solvers.errors import InputError

from .shapes import Oracle
from .snapshots import Inputs


@dataclass(frozen=True)
class Source:
    """What a game was read from, kept so that it can be read again with other parameters."""

    data: object
    overrides: Mapping[str, object]
    file: str | None = None
    folder: Path = Path()
    oracle: Oracle | None = None
    inputs: Inputs | None = None  # None until it has been read once


@dataclass(frozen=True)
class PackedSource:
    """A pickled source. It is opened only to change parameters, so solving needs none of the modules that it names."""

    pickled: bytes = b""
    why_absent: str = ""

    @classmethod
    def of(cls, source: Source | PackedSource) -> PackedSource:
        """Pickle a source or, if that fails, record why."""
        import cloudpickle

        try:
            return source if isinstance(source, PackedSource) else cls(cloudpickle.dumps(source))
        except Exception as error:  # The game can still be solved without it.
            return cls(why_absent=f"its declaration could not be pickled ({error})")

    def open(self) -> Source:
        """Unpickle the source, or raise an InputError that says why it is absent."""
        try:
            if not (cause := self.why_absent):
                return pickle.loads(self.pickled)
        except Exception as error:
            cause = f"its declaration cannot be unpickled here ({error})"
        raise InputError(f"this copy of the game has its numbers but cannot take other parameters: {cause}")
