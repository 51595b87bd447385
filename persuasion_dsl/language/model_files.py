"""Opening a model by its path, or by its name in the catalogue."""

from __future__ import annotations

import os
import runpy
import warnings
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from persuasion_solvers.errors import InputError

from .entries import ModelWarning, Names
from .files.references import data_files
from .files.text_files import read_text
from .files.yaml_reader import parse_yaml
from .game import Game, Source, read_game
from .shapes import FormulaLike
from .snapshots import snapshot

# Version 0.1.0 opens these even beside a folder of the same name. Any other name gives way to the user's folder.
OPEN_BESIDE_A_FOLDER = {
    *("adoption", "advertising", "anyone", "hedge", "letter", "majority", "menu_wins", "pricing", "prosecutor"),
    *("routes", "shoppers", "stress_test", "syndicate", "village", "voting"),
}


def catalogue() -> dict[str, Path]:
    """The bundled models, by name."""
    checkout = Path(__file__).parents[2]
    if (checkout / "setup.cfg").is_file() and (checkout / "models" / "prosecutor.yaml").is_file():
        folder = checkout / "models"
    else:
        spec = find_spec("persuasion_models")
        if spec is None or spec.origin is None:
            return {}
        folder = Path(spec.origin).parent
    return {path.stem: path for path in sorted(folder.glob("[a-z]*.*")) if path.suffix in (".yaml", ".py")}


def bundled(name: str) -> Path:
    """The path of the bundled model with this name."""
    models = catalogue()
    return models[Names(models, "bundled model").match(name)]


def load_bundled(path: Path, /, **parameters: FormulaLike) -> Game:
    """Read the bundled model at a path, which may be a Python file."""
    if path.suffix == ".py":  # Our own code, shipped with the package; a user's file is never run.
        return runpy.run_path(str(path))["game"].with_parameters(**parameters)
    return load(path, **parameters)


def _warn_of_an_edited_copy(original: Path) -> None:
    """Warn if the working directory holds an edited copy of a bundled model.

    After `persuade new NAME` and an edit, it is easy to type NAME and take the answer for one's own.
    """
    copy = Path(original.name)
    if original.suffix != ".yaml" or not os.path.isfile(copy):
        return
    for name in (original.name, *data_files(original)):
        with suppress(OSError):
            if Path(name).read_bytes().splitlines() != (original.parent / name).read_bytes().splitlines():
                message = f"{original.stem} is the bundled model; for the file in this folder, write {copy}"
                warnings.warn(message, ModelWarning, stacklevel=3)
                return


def load(model: str | os.PathLike[str], /, **parameters: FormulaLike) -> Game:
    """Read a YAML or JSON model file, or a bundled model.

    Args:
        model: A path, or one of the names that `persuade models` lists.
        **parameters: Numbers or formulas that replace the model's parameters.

    Example:
        >>> from persuasion_dsl import load
        >>> load("prosecutor", p=0.25).prior
        (Fraction(1, 4), Fraction(3, 4))
    """
    path = Path(model)
    if not os.path.exists(path) or (path.is_dir() and str(model) in OPEN_BESIDE_A_FOLDER):
        if path.suffix or len(path.parts) != 1:
            raise InputError(f"{path}: there is no such file; `persuade models` lists the bundled models")
        path = bundled(str(model))
        _warn_of_an_edited_copy(path)
        return load_bundled(path, **parameters)
    if path.suffix == ".py":
        raise InputError(f"{path}: model files are never executed; run it with Python, or write the model in YAML")
    if path.suffix.lower() == ".nfg":
        raise InputError(f"{path}: a Gambit file has no sender; write a model with `payoffs: {path.name}` and `sender`")
    data = parse_yaml(read_text(path), str(path))
    return read_game(Source(data, snapshot(parameters), str(path), path.absolute().parent))


def loads(text: str, /, **parameters: FormulaLike) -> Game:
    """Read a model from YAML or JSON text.

    Args:
        text: What a model file would hold. Paths in it are relative to the working directory.
        **parameters: Numbers or formulas that replace the model's parameters.

    Example:
        >>> from persuasion_dsl import loads
        >>> game = loads('''
        ... states: [rain, sun]
        ... receivers: {walker: {actions: [stay, go], utility: {stay: 0, go: [-2, 1]}}}
        ... sender: {utility: {stay: 0, go: 1}}
        ... ''')
        >>> game.states
        ('rain', 'sun')
    """
    return read_game(Source(parse_yaml(text, "<model>"), snapshot(parameters), "<model>", Path.cwd()))
