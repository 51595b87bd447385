"""Formulas: their parser, their exact arithmetic, and their SymPy form."""
