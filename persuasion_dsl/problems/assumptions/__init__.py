"""Assumptions that may replace one of the standard model's, a module for each."""

from .base import STANDARD, Assumption
from .flags import AssumptionFlags
from .table import read_assumption

__all__ = ["STANDARD", "Assumption", "AssumptionFlags", "read_assumption"]
