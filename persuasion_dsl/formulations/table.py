"""The table of methods. The default is the first that supports a request, fits it and suits it."""

from typing import NamedTuple

from ..problems.concepts import PRIVATE, PUBLIC, REPORTING, Concept
from .assumptions import ambiguity, credibility, prices, regret
from .assumptions import signals as few_signals
from .column_generation.program import GENERATE
from .counting import menus as counted_menus
from .counting import signals as counted_signals
from .coupling import program as coupling
from .duals import coupling as coupling_dual
from .duals import menus as menus_dual
from .equilibrium import program as equilibrium
from .means import methods as means
from .menus.ftrl import ftrl_step
from .menus.generation import GENERATE_PROFILES
from .menus.program import best_menus
from .menus.valuations.counts import ByCounts
from .menus.valuations.enumeration import ByEnumeration
from .menus.valuations.products import ByProducts
from .menus.valuations.segments import BySegments
from .menus.valuations.sums import BySum
from .menus.valuations.tangents import ByTangents
from .posteriors.information.program import INFORMATION
from .posteriors.mixtures.program import POSTERIORS
from .posteriors.one_mean.program import ONE_MEAN
from .signals import program as signals
from .signals.steps import STEPS

VALUATIONS = (BySum, ByProducts, ByTangents, BySegments, ByCounts, ByEnumeration)

TABLE = (
    menus_dual.SEPARATION,
    means.MEANS,
    means.FACETS,
    counted_menus.SYMMETRIC,
    counted_signals.SYMMETRIC,
    GENERATE_PROFILES,
    *map(best_menus, VALUATIONS),
    STEPS,
    GENERATE,
    signals.SPLIT,
    signals.LAZY,
    signals.PRUNE,
    signals.ENUMERATE,
    INFORMATION,
    ONE_MEAN,
    POSTERIORS,
    menus_dual.ELLIPSOID,
    *equilibrium.METHODS,
    *ambiguity.METHODS,
    *regret.METHODS,
    *credibility.METHODS,
    *prices.METHODS,
    *few_signals.METHODS,
    coupling.COUNTS,
    coupling.ENUMERATE,
    *coupling_dual.METHODS,
    *map(ftrl_step, VALUATIONS),
    *menus_dual.FTRL_METHODS,
)
METHODS = ("auto", *dict.fromkeys(method.name for method in TABLE))


class NamedProgram(NamedTuple):
    """A program that users can ask for by name. One that `needs` data is a step, and does not solve the game."""

    concept: Concept
    needs: str | None = None


PROGRAMS = {
    "persuasion": NamedProgram(PRIVATE),
    "public": NamedProgram(PUBLIC),
    "menus": NamedProgram(REPORTING),
    "coupling": NamedProgram(REPORTING, "marginals"),
    "coupling-dual": NamedProgram(REPORTING, "marginals"),
    "ftrl": NamedProgram(REPORTING, "reports"),
    "ftrl-dual": NamedProgram(REPORTING, "reports"),
}
