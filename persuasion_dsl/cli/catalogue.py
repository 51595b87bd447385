"""`persuade models`, `persuade new` and `persuade schema`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from persuasion_solvers.errors import InputError

from .completion import bundled_models
from .terminal import print_document

# Tables for `persuade evaluate`, which no model file names.
EXPERIMENTS = {"fair_trial": ["forensic_test.csv"]}


def models() -> None:
    """List the bundled models."""
    from ..display.tables import TextTable
    from ..language.model_files import catalogue, load_bundled

    games = {name: load_bundled(path) for name, path in catalogue().items()}
    rows = [[name, len(game.states), len(game.receivers), game.title] for name, game in games.items()]
    print(TextTable("", ["model", "states", "receivers", ""], rows, None).text())
    print("\nSolve one with `persuade solve NAME`, or copy it with `persuade new NAME`.")


def new(
    name: Annotated[
        str, Argument(metavar="NAME", help="A bundled model.", autocompletion=bundled_models)
    ] = "prosecutor",
    file: Annotated[Path | None, Argument(metavar="[FILE]", help="By default, the model's own name.")] = None,
) -> None:
    """Copy a bundled model to start from."""
    from ..language.files.references import data_files
    from ..language.files.text_files import write_text
    from ..language.model_files import bundled

    source = bundled(name)
    target = file or Path(source.name)
    if file is not None and file.is_dir():
        target = file / source.name
    text = source.read_text(encoding="utf-8")
    copies = {target: text}
    for data in (*data_files(source), *EXPERIMENTS.get(source.stem, ())):
        copies[target.parent / data] = (source.parent / data).read_text(encoding="utf-8")
    for path, content in copies.items():
        if path.exists() and (path == target or path.read_bytes() != content.encode()):
            raise InputError(f"{path} already exists; move it, or copy the model somewhere else")
    for path, content in copies.items():
        write_text(path, content)
    command = "python" if source.suffix == ".py" else "persuade solve"
    print(f"Wrote {' and '.join(map(str, copies))}. Edit it, then run: {command} {target}")


def schema() -> None:
    """Print the JSON Schema of model files, for editors."""
    print_document((Path(__file__).parents[1] / "language" / "schema.json").read_text(encoding="utf-8"))
