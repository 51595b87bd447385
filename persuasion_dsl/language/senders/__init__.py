"""The sender's utility: one module per kind, each of which answers for itself."""

from .additive import AdditiveUtility
from .anonymous import AnonymousUtility
from .function import SupermodularUtility
from .joint import JointUtility
from .polynomial import PolynomialUtility
from .table import TableUtility
from .utility import SenderUtility

__all__ = [
    "AdditiveUtility",
    "AnonymousUtility",
    "JointUtility",
    "PolynomialUtility",
    "SenderUtility",
    "SupermodularUtility",
    "TableUtility",
]
