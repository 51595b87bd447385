"""A piece of a declaration that knows where it came from, so that an error can point at it."""

from __future__ import annotations

import difflib
import unicodedata
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NoReturn

import numpy as np

from persuasion_solvers.errors import InputError


class ModelWarning(UserWarning):
    """The input was read, but under an assumption that its author should know about."""


class Text(str):
    """A scalar from a file, with its line."""

    line = 0
    file: str | None = None  # set when it is not the model file itself


class Items(list[Any]):
    """A list from a model file, with its line."""

    line = 0


class Pairs(dict[Any, Any]):
    """A mapping from a model file, with its line."""

    line = 0


Block = Pairs  # Stored pickles look it up by this name.


def located(value: Any, line: int, file: str | None = None) -> Any:
    """Mark a Text, Items or Pairs with where it was read, and return it."""
    value.line = line
    if file is not None:
        value.file = file
    return value


def clean(name: str) -> str:
    """A name without outer spaces, in Unicode's composed form."""
    return unicodedata.normalize("NFC", str(name).strip())


def brief(value: object) -> str:
    """A value quoted for a message, cut to a readable length."""
    text = repr(str(value) if isinstance(value, str) else value)
    return text if len(text) <= 70 else text[:66] + "...'"


class Names:
    """Looks names up, forgiving stray spaces, and letter case where only one name can be meant."""

    def __init__(self, names: Iterable[str], kind: str) -> None:
        self.names, self.kind = list(names), kind
        self._exact = {name: place for place, name in enumerate(self.names)}
        self._folded: dict[str, list[int]] = {}
        for place, name in enumerate(self.names):
            self._folded.setdefault(name.casefold(), []).append(place)

    def find(self, name: str) -> int | None:
        """The name's position, or None if it is unknown or ambiguous."""
        if name in self._exact:
            return self._exact[name]
        name = clean(name)
        similar = self._folded.get(name.casefold(), [])
        return self._exact.get(name, similar[0] if len(similar) == 1 else None)

    def index(self, name: str) -> int:
        """The name's position. Raises an InputError if it is unknown or ambiguous."""
        place = self.find(str(name))
        if place is None:
            raise InputError(self.unknown(str(name)))
        return place

    def match(self, name: str) -> str:
        """The name as it was declared."""
        return self.names[self.index(name)]

    def in_any_case(self, name: str) -> list[str]:
        """The declared names that equal `name` when letter case is ignored."""
        return [self.names[place] for place in self._folded.get(clean(name).casefold(), [])]

    def unknown(self, name: str) -> str:
        """The message for a name that was not found, with a suggestion."""
        if len(similar := self.in_any_case(name)) > 1:
            return f"the {self.kind} {brief(name)} could mean {' or '.join(map(brief, similar))}"
        close = difflib.get_close_matches(name[:100], self.names, 1, 0.5)
        listed = ", ".join(self.names[:8]) + (", ..." if len(self.names) > 8 else "")
        hint = (
            f"did you mean {brief(close[0])}?" if close else f"choose from {listed}" if listed else "none is declared"
        )
        return f"unknown {self.kind} {brief(name)}; {hint}"


class Entry:
    """A value of a declaration, with its file, line and path. Its methods check its shape, and fail at its place."""

    def __init__(self, value: Any, path: str = "", file: str | None = None, line: int = 0) -> None:
        self.value = value.tolist() if isinstance(value, np.ndarray) else value
        self.path, self.file = path, file
        self.line = value.line if isinstance(value, Text | Items | Pairs) else line

    @property
    def place(self) -> str:
        if isinstance(self.value, Text) and self.value.file:
            return f"{self.value.file}, line {self.line}"
        source = f"{self.file}, line {self.line}" if self.file and self.line else self.file
        return ": ".join(part for part in (source, self.path) if part)

    def message(self, cause: str) -> str:
        """The text of an error about this entry."""
        return f"{self.place}: {cause}" if self.place else cause

    def fail(self, cause: str, kind: type[InputError] = InputError) -> NoReturn:
        raise kind(self.message(cause)) from None

    def warn(self, cause: str) -> None:
        warnings.warn(f"{self.place}: {cause}", ModelWarning, stacklevel=2)

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.value, Mapping)

    @property
    def is_list(self) -> bool:
        return isinstance(self.value, list | tuple | range)

    def child(self, value: Any, step: str = "") -> Entry:
        """An entry for a value inside this one, with `step` added to the path."""
        path = f"{self.path}.{step}" if self.path and step else self.path or step
        return Entry(value, path, self.file, self.line)

    def name(self) -> str:
        if isinstance(self.value, bool) or not isinstance(self.value, str | int | float | np.integer):
            self.fail("expected a name")
        name = clean(str(self.value))
        if not name or any(unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") for character in name):
            self.fail(f"a name must be one line of visible text, not {brief(name)}")
        return name

    def among(self, names: Names) -> int:
        """The position among `names` of the name that this entry holds."""
        place = names.find(name := self.name())
        if place is None:
            self.fail(names.unknown(name))
        return place

    def items(self, expected: str, length: int | None = None) -> list[Entry]:
        """The entries of a list. `expected` describes them in an error."""
        if not self.is_list:
            self.fail(f"expected a list of {expected}")
        if length is not None and len(self.value) != length:
            self.fail(f"expected {length} {expected}, found {len(self.value)}")
        return [Entry(item, f"{self.path}[{at + 1}]", self.file, self.line) for at, item in enumerate(self.value)]

    def pairs(self, expected: str) -> Iterator[tuple[Entry, Entry]]:
        """The keys and values of a mapping. `expected` describes them in an error."""
        if not self.is_mapping:
            self.fail(f"expected a mapping of {expected}")
        seen = set()
        for key, value in self.value.items():
            entry = self.child(key)
            if (name := entry.name()) in seen:
                entry.fail(f"{brief(name)} is given twice")
            seen.add(name)
            yield entry, entry.child(value, name)

    def keyed(self, names: Names, *, complete: bool) -> dict[int, Entry]:
        """The values of a mapping, by their keys' positions in `names`. If `complete`, every name must have one."""
        found: dict[int, Entry] = {}
        for key, value in self.pairs(f"{names.kind}s to values"):
            if (place := key.among(names)) in found:
                key.fail(f"the {names.kind} {brief(names.names[place])} is given twice")
            found[place] = value
        if complete and len(found) < len(names.names):
            missing = next(name for place, name in enumerate(names.names) if place not in found)
            self.fail(f"the {names.kind} {brief(missing)} has no value")
        return found

    def fields(self, required: Sequence[str], optional: Sequence[str] = ()) -> dict[str, Entry]:
        """The values of a mapping with fixed keys. A value of None counts as absent, and an unknown key is refused."""
        names = Names([*required, *optional], "key")
        if not self.is_mapping:
            self.fail(f"expected a mapping with the keys {', '.join(names.names)}")
        given = self.keyed(names, complete=False)
        found = {names.names[place]: entry for place, entry in given.items() if entry.value is not None}
        for key in required:
            if key not in found:
                self.fail(f"the key {key!r} is missing")
        return found
