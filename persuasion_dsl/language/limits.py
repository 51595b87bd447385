"""Limits on what a model may ask for. docs/limits.md lists them with the way round each."""

FILE_BYTES = 10_000_000
LOG_BYTES = 100_000_000
NESTING = 40
VALUES = 2_500_000  # in a model file once its aliases are expanded, and in a game's utility tables
FORMULA_CHARACTERS = 200_000
FORMULA_STEPS = 3_000_000  # to evaluate all the formulas of one model
EXPANSION_TERMS = 300_000
MAGNITUDE_DIGITS = 300
RECEIVERS = 10_000
MEMBERS = 100_000  # of one named set, once its ranges are expanded
CONTEXTS = 100_000  # the ways in which other receivers' actions can add up
