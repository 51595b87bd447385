"""One cell of an experiment, with all that another process needs to give the same answer."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from persuasion_solvers.backends import Backend, backends, register_backend
from persuasion_solvers.backends.named import PyomoSolver
from persuasion_solvers.errors import InputError

from ..language.game import Game, without_source

Arguments = TypeVar("Arguments", bound=Mapping[str, object])


@dataclass(frozen=True)
class CellTask(Generic[Arguments]):
    """One solve of a sweep, or one run of a comparison: `work(game, settings)`."""

    work: Callable[[Game, Arguments], object]
    game: Game
    settings: Arguments

    def run(self) -> object:
        return self.work(self.game, self.settings)

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle as a PackedCell, with the back ends that the worker needs.

        Executors report a failure to pickle or unpickle as a crash, so both happen where we can explain it.
        """
        import cloudpickle

        wanted = (self.settings["solver"], "highs", "piqp")  # A user's back end may replace a default one.
        needed = [backend for name, backend in _own_backends().items() if name in wanted]
        try:
            cell = cloudpickle.dumps((needed, self.work, without_source(self.game), self.settings))
        except InputError as error:
            return PackedCell, (b"", str(error))
        except Exception as error:
            advice = "use a ThreadPoolExecutor, or let it hold only what can be pickled"
            return PackedCell, (b"", f"a function or back end cannot be sent to a worker ({error}); {advice}")
        return PackedCell, (cell,)


@dataclass(frozen=True, repr=False)
class PackedCell:
    """A CellTask on its way to another process, or the reason why it could not be pickled."""

    cell: bytes
    refusal: str = ""

    def run(self) -> object:
        if self.refusal:
            raise InputError(self.refusal)
        try:
            needed, work, game, settings = pickle.loads(self.cell)
        except (ImportError, AttributeError) as error:
            raise InputError(f"a worker lacks code that this job needs ({error}); install the same there") from None
        for backend in needed:
            register_backend(backend)
        return CellTask(work, game, settings).run()


def run_cell(cell: CellTask[Arguments] | PackedCell) -> object:
    """Run a cell. An executor is given this function, since the cell may arrive packed."""
    return cell.run()


def _own_backends() -> dict[str, type[Backend]]:
    """The back ends that are not reached through Pyomo, by name."""
    return {backend.name: backend for backend in backends() if not issubclass(backend, PyomoSolver)}
