"""A modelling language for Bayesian persuasion. The names listed here are the public interface; submodules are not."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

# Imported on first use, so that `persuade --help` does not wait for Pyomo.
_PUBLIC = {
    "persuasion_solvers.backends": ["Abilities", "Backend", "register_backend"],
    "persuasion_solvers.errors": [
        "InfeasibleError",
        "InputError",
        "LimitError",
        "PersuasionError",
        "SolveError",
        "UnboundedError",
    ],
    "persuasion_solvers.problem": ["Answer"],
    ".audit.auditing": ["Audit"],
    ".derivation.derivations": ["Derivation"],
    ".derivation.deriving": ["derive"],
    ".experiments.comparisons": ["compare"],
    ".experiments.sweeps": ["sweep"],
    ".views.plots": ["plot"],
    ".formulations.choice": ["formulate"],
    ".formulations.program": ["Program"],
    ".language.declarations": [
        "Additive",
        "Anonymous",
        "Joint",
        "Network",
        "Posterior",
        "Receiver",
        "Supermodular",
        "Table",
    ],
    ".language.entries": ["ModelWarning"],
    ".language.game": ["Game"],
    ".language.model_files": ["load", "loads"],
    ".offline.evaluating": ["evaluate"],
    ".offline.frontiers": ["frontier"],
    ".offline.solution": ["Solution"],
    ".offline.solving": ["solve"],
    ".online.applications.auctions": ["Auction"],
    ".online.applications.security": ["SecurityGame"],
    ".online.decisions.finite": ["FiniteDecisions"],
    ".online.decisions.polytope": ["PolytopeDecisions"],
    ".online.estimation.estimating": ["estimate"],
    ".online.live.learner": ["Learner"],
    ".online.live.resuming": ["resume"],
    ".online.live.starting": ["learner"],
    ".online.minimisers.base": ["RegretMinimiser"],
    ".online.no_regret": ["NoRegret"],
    ".online.simulation.run": ["Run"],
    ".online.simulation.learning": ["learn"],
    ".verification.verdict": ["verify"],
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names}

if TYPE_CHECKING:
    from persuasion_solvers.backends import Abilities as Abilities
    from persuasion_solvers.backends import Backend as Backend
    from persuasion_solvers.backends import register_backend as register_backend
    from persuasion_solvers.errors import InfeasibleError as InfeasibleError
    from persuasion_solvers.errors import InputError as InputError
    from persuasion_solvers.errors import LimitError as LimitError
    from persuasion_solvers.errors import PersuasionError as PersuasionError
    from persuasion_solvers.errors import SolveError as SolveError
    from persuasion_solvers.errors import UnboundedError as UnboundedError
    from persuasion_solvers.problem import Answer as Answer

    from .audit.auditing import Audit as Audit
    from .derivation.derivations import Derivation as Derivation
    from .derivation.deriving import derive as derive
    from .experiments.comparisons import compare as compare
    from .experiments.sweeps import sweep as sweep
    from .formulations.choice import formulate as formulate
    from .formulations.program import Program as Program
    from .language.declarations import Additive as Additive
    from .language.declarations import Anonymous as Anonymous
    from .language.declarations import Joint as Joint
    from .language.declarations import Network as Network
    from .language.declarations import Posterior as Posterior
    from .language.declarations import Receiver as Receiver
    from .language.declarations import Supermodular as Supermodular
    from .language.declarations import Table as Table
    from .language.entries import ModelWarning as ModelWarning
    from .language.game import Game as Game
    from .language.model_files import load as load
    from .language.model_files import loads as loads
    from .offline.evaluating import evaluate as evaluate
    from .offline.frontiers import frontier as frontier
    from .offline.solution import Solution as Solution
    from .offline.solving import solve as solve
    from .online.applications.auctions import Auction as Auction
    from .online.applications.security import SecurityGame as SecurityGame
    from .online.decisions.finite import FiniteDecisions as FiniteDecisions
    from .online.decisions.polytope import PolytopeDecisions as PolytopeDecisions
    from .online.estimation.estimating import estimate as estimate
    from .online.live.learner import Learner as Learner
    from .online.live.resuming import resume as resume
    from .online.live.starting import learner as learner
    from .online.minimisers.base import RegretMinimiser as RegretMinimiser
    from .online.no_regret import NoRegret as NoRegret
    from .online.simulation.learning import learn as learn
    from .online.simulation.run import Run as Run
    from .verification.verdict import verify as verify
    from .views.plots import plot as plot
else:
    __all__ = sorted(_HOME)

    def __getattr__(name: str) -> Any:
        if name not in _HOME:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_HOME[name], __name__), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
