"""What each family of Pyomo's interfaces can do, and its own names for the options that we set."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ..tolerances import GAP, SINGULAR, SLACK, TIGHT
from .highs import INTEGER_DEFAULTS, LP_FALLBACKS

Options = Mapping[str, object]


@dataclass(frozen=True)
class Dialect:
    """One family's abilities, default options and fallbacks."""

    qp: bool = False
    duals: bool = True  # If not, we solve the dual LP as well.
    integers: bool = False
    defaults: Options = field(default_factory=dict)
    integer_defaults: Options = field(default_factory=dict)
    fallbacks: Sequence[Options] = ()
    time_option: str | None = None  # for the interfaces that take Pyomo's `timelimit` and ignore it
    package: str | None = None  # on PyPI, for the interfaces that need no program on the PATH


DIALECTS = {
    "highs": Dialect(
        integers=True,
        defaults={"primal_feasibility_tolerance": SLACK, "dual_feasibility_tolerance": SLACK},
        integer_defaults=INTEGER_DEFAULTS,
        fallbacks=LP_FALLBACKS,
        package="highspy",
    ),
    "glpk": Dialect(integers=True, fallbacks=({"xcheck": ""}, {"nopresol": ""}, {"dual": ""}), time_option="tmlim"),
    "gurobi": Dialect(
        qp=True,
        integers=True,
        defaults={"FeasibilityTol": SLACK, "OptimalityTol": SLACK, "BarConvTol": SINGULAR},
        integer_defaults={"MIPGap": 0, "FeasibilityTol": TIGHT, "IntFeasTol": TIGHT},
        fallbacks=({"NumericFocus": 3}, {"Method": 2}, {"Presolve": 0}),
        time_option="TimeLimit",
        package="gurobipy",
    ),
    "cplex": Dialect(
        qp=True,
        integers=True,
        defaults={"simplex_tolerances_feasibility": SLACK, "simplex_tolerances_optimality": SLACK},
        integer_defaults={"mip_tolerances_mipgap": 0, "mip_tolerances_integrality": TIGHT},
        fallbacks=({"emphasis_numerical": 1}, {"lpmethod": 4}, {"preprocessing_presolve": 0}),
        time_option="timelimit",
        package="cplex",
    ),
    "xpress": Dialect(
        qp=True,
        integers=True,
        defaults={"feastol": SLACK, "optimalitytol": SLACK},
        integer_defaults={"miprelstop": 0, "miprelcutoff": 0, "mipaddcutoff": 0, "feastol": TIGHT, "miptol": TIGHT},
        fallbacks=({"defaultalg": 4}, {"presolve": 0}),
        time_option="timelimit",
        package="xpress",
    ),
    "scip": Dialect(
        duals=False,
        integers=True,
        defaults={"numerics/feastol": SLACK, "numerics/dualfeastol": SLACK},
        integer_defaults={"numerics/feastol": TIGHT},
        fallbacks=({"presolving/maxrounds": 0}, {"numerics/feastol": GAP}),
        package="pyscipopt",
    ),
    "mosek": Dialect(qp=True, integers=True),
    "ipopt": Dialect(qp=True),
    "knitro": Dialect(qp=True),
}


def dialect_of(interface: str) -> Dialect:
    """The dialect of the family whose name is part of the interface's name, or else a plain one."""
    return next((dialect for family, dialect in DIALECTS.items() if family in interface), Dialect())
