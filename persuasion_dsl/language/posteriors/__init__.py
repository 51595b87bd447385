"""Formulas of the posterior: `reading` reduces one to a few kinds of node, and `evaluation` gives its values."""

from .evaluation import Posteriors
from .formula import PosteriorFormula

__all__ = ["PosteriorFormula", "Posteriors"]
