"""The checkpoint file: versioned JSON with a checksum, replaced in one step."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from persuasion_solvers.errors import InputError, SolveError

from ...language.files.text_files import read_text, write_text
from ...language.game import Game
from .. import Json

KIND, FORMAT = "persuasion-dsl checkpoint", 2
MOST_BYTES = 2_000_000_000


def _checksum(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def write_sealed(path: str | os.PathLike[str], head: Json, content: Json) -> None:
    """Write `content` with its checksum. `head` has the file's `kind` and `format`."""
    write_text(path, json.dumps(head | {"checksum": _checksum(content), "content": content}) + "\n")


def read_sealed(path: str | os.PathLike[str], kind: str, newest: int, what: str) -> Json:
    """Read the whole file, and check that it is of this kind and intact. `what` names the kind to users."""
    text = read_text(Path(path), MOST_BYTES)
    try:
        saved = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: this is not {what}, or it is damaged; it is not valid JSON: {error}") from None
    if not isinstance(saved, dict) or saved.get("kind") != kind:
        raise InputError(f"{path}: this is not {what}, or it is damaged")
    if not isinstance(saved.get("format"), int | float):
        raise InputError(f"{path}: this checkpoint is damaged; its format is not a number")
    if saved["format"] not in range(1, newest + 1):
        raise InputError(f"{path}: this release reads such checkpoints up to format {newest}; upgrade persuasion-dsl")
    if saved.get("checksum") != _checksum(saved.get("content")):
        raise InputError(f"{path}: this checkpoint is damaged; its checksum does not match")
    if not isinstance(saved.get("content"), dict):
        raise InputError(f"{path}: this checkpoint is damaged; it holds no learner")
    return saved


def write_checkpoint(path: str | os.PathLike[str], game: Game, content: Json) -> None:
    """Write a learner's checkpoint, with the fingerprint of its game."""
    write_sealed(path, {"kind": KIND, "format": FORMAT, "title": game.title, "game": game.fingerprint}, content)


def read_checkpoint(path: str | os.PathLike[str], game: Game) -> Json:
    """The content of a checkpoint of this game, with the file's `format` added."""
    saved = read_sealed(path, KIND, FORMAT, "a learner's checkpoint")
    if saved.get("game") != game.fingerprint:
        raise InputError(
            f"{path}: this checkpoint is from a different game ({saved.get('title')!r}), or other parameters"
        )
    if not isinstance(saved["content"].get("learner"), dict):
        raise InputError(f"{path}: this checkpoint is damaged; it holds no learner")
    return saved["content"] | {"format": saved["format"]}


def chosen_seed(arguments: Json, content: Json) -> int | None:
    """The seed that the user chose, or None. A file writes None as 0, so 0 counts only where `seeded` is set."""
    seed: int | None = arguments.get("seed")
    return None if seed == 0 and not content.get("seeded") else seed


@contextmanager
def resuming_from(path: str | os.PathLike[str]) -> Iterator[None]:
    """Report whatever goes wrong in using a checkpoint's content as a fault of that file."""
    failed = f"{path}: this checkpoint cannot be resumed"
    try:
        yield
    except KeyError as error:
        raise InputError(f"{failed}: it lacks {error}") from None
    except (TypeError, ValueError, AttributeError, IndexError, OverflowError, InputError) as error:
        raise InputError(f"{failed}: {error}") from None
    except SolveError as error:
        raise SolveError(f"{failed}: {error}") from None
