"""Other ways to put a problem to a back end whose first try failed."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import partial

from ..problem import Answer
from .base import Backend
from .forcing import Forcing


def _without_forcing_rows(backend: Backend, forcing: Forcing, seconds: float) -> Answer:
    return forcing.extended(type(backend)(forcing.rest, backend.options).solve(seconds))


def _with_options(backend: Backend, options: Mapping[str, object], seconds: float) -> Answer:
    return type(backend)(backend.problem, {**options, **backend.options}).solve(seconds)


def remedies(backend: Backend) -> Iterator[Callable[[float], Answer]]:
    """Each solves within the seconds that it is given, on a copy of the back end that keeps the user's options."""
    forcing = Forcing(backend.problem)
    if forcing.chain and forcing.free.any():
        yield partial(_without_forcing_rows, backend, forcing)
    given = {option.lower() for option in backend.options}
    for options in backend.fallback_options():
        if given.isdisjoint(map(str.lower, options)):
            yield partial(_with_options, backend, options)
