"""Ways to write, inside the menus program, what menus are worth to the sender against a type profile."""

from .base import ByEnumeration, BySum, Valuation
from .counts import ByCounts
from .products import ByProducts
from .segments import BySegments
from .tangents import ByTangents

VALUATIONS: dict[str, type[Valuation]] = {
    "enumerate": ByEnumeration,
    "split": BySum,
    "products": ByProducts,
    "segments": BySegments,
    "counts": ByCounts,
    "cuts": ByTangents,
}
