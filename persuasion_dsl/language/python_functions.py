"""Calling a model's Python functions, and noticing when one no longer answers as it did at first."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from types import CellType, CodeType, FunctionType

from persuasion_solvers.errors import InputError

from .formulas.arithmetic import exact

Function = Callable[..., object]
Arguments = Mapping[str, object]
Ask = Callable[[Arguments], Fraction]
Captured = dict[str, "bytes | Captured"]  # a function's outside variables, pickled; for a helper function, its own

LARGEST_CAPTURED_BYTES = 1_000_000
CHANGED = (
    "this Python function has changed its answers since the game was declared, so it now describes another game. "
    "Declare the game again, or make what varies a parameter; in a loop, bind the variable, as in `lambda p, k=k: ...`"
)


def ask(function: Function, arguments: Arguments) -> Fraction:
    """Call a user's function, and return its answer as a fraction."""
    try:
        return exact(function(**arguments))
    except TypeError:  # NumPy's functions refuse fractions.
        return exact(function(**{key: float(v) if isinstance(v, Fraction) else v for key, v in arguments.items()}))


def still_gives(question: Callable[[], Fraction], answer: Fraction) -> bool:
    """Whether a call still returns `answer`. One that raises does not."""
    try:
        return question() == answer
    except Exception:  # It gave an answer before, so any failure is a change.
        return False


@dataclass(frozen=True)
class Record:
    """A function, the outside variables that it could see when first read, and the answers that it gave then."""

    function: Function
    captured: Captured
    answers: dict[tuple[tuple[str, object], ...], Fraction] = field(default_factory=dict)

    def recording(self, arguments: Arguments) -> Fraction:
        answer = self.answers[tuple(arguments.items())] = ask(self.function, arguments)
        return answer


class Questioner:
    """Calls the functions during one reading of a model. It records new ones, and checks known ones for changes."""

    def __init__(self, records: list[Record]) -> None:
        self._records = records
        self._known = {id(record.function): record for record in records}
        self._ready: dict[int, Ask] = {}
        self._pickles: dict[int, tuple[object, bytes | None]] = {}  # Holds the object, so that its id stays its own.

    def asker(self, function: Function) -> Ask:
        """A callable that asks the function, and records or checks each answer."""
        if (key := id(function)) not in self._ready:
            if key in self._known:
                self._ready[key] = self._held_to(self._known[key])
            else:
                self._records.append(record := Record(function, self._capture(function)))
                self._ready[key] = record.recording
        return self._ready[key]

    def _held_to(self, record: Record) -> Ask:
        now = partial(ask, record.function)
        if not all(still_gives(partial(now, dict(asked)), answer) for asked, answer in record.answers.items()):
            raise InputError(CHANGED)
        if self._capture(record.function) == record.captured:
            return now
        # A changed variable may be a harmless cache, or may matter only at other parameters, as k does in k * p at 0.
        before = _restored(record.function, record.captured)

        def compared(arguments: Arguments) -> Fraction:
            if not still_gives(partial(ask, before, arguments), answer := now(arguments)):
                raise InputError(CHANGED)
            return answer

        return compared

    def _capture(self, function: Function, callers: tuple[Function, ...] = ()) -> Captured:
        captured: Captured = {}
        for name, value in _outside(function).items():
            if isinstance(value, FunctionType):
                if value.__module__ == getattr(function, "__module__", None) and value not in callers:
                    captured[name] = self._capture(value, (*callers, value))
            elif (pickled := self._pickled(value)) is not None:
                captured[name] = pickled
        return captured

    def _pickled(self, value: object) -> bytes | None:
        if id(value) not in self._pickles:
            self._pickles[id(value)] = value, None
            with suppress(Exception):  # Modules, open files and the like are known by the recorded answers alone.
                small = getattr(value, "nbytes", 0) <= LARGEST_CAPTURED_BYTES
                if small and len(pickled := pickle.dumps(value)) <= LARGEST_CAPTURED_BYTES:
                    self._pickles[id(value)] = value, pickled
        return self._pickles[id(value)][1]


def _global_names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _global_names(constant)


def _outside(function: Function) -> dict[str, object]:
    """What a function reads besides its arguments. Any other callable is its own state, under the name "self"."""
    if not isinstance(function, FunctionType):
        return {"self": function}
    code, shared = function.__code__, function.__globals__
    found = {name: shared[name] for name in _global_names(code) if name in shared}
    for name, cell in zip(code.co_freevars, function.__closure__ or ()):
        with suppress(ValueError):  # not assigned yet
            found[name] = cell.cell_contents
    return found | {"__defaults__": function.__defaults__, "__kwdefaults__": function.__kwdefaults__}


def _restored(function: Function, captured: Captured) -> Function:
    """A copy of the function that sees the captured values."""
    now, values = _outside(function), {}
    for name, saved in captured.items():
        if isinstance(saved, bytes):
            with suppress(Exception):  # Its class may be gone, or live in another process.
                values[name] = pickle.loads(saved)
        elif isinstance(helper := now.get(name), FunctionType):
            values[name] = _restored(helper, saved)
    if not isinstance(function, FunctionType):
        return values.get("self", function)
    cells = zip(function.__code__.co_freevars, function.__closure__ or ())
    closure = tuple(CellType(values.pop(name)) if name in values else cell for name, cell in cells)
    defaults = values.pop("__defaults__", function.__defaults__)
    copy = FunctionType(function.__code__, function.__globals__ | values, None, defaults, closure)
    copy.__kwdefaults__ = values.get("__kwdefaults__", function.__kwdefaults__)
    return copy
