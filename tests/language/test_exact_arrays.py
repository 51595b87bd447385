"""A formula gives the same table on whole arrays as value by value."""

import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from persuasion_dsl import InputError, loads
from persuasion_dsl.language import utilities

LEAVES = st.sampled_from(["x", "y", "c", "p", "0", "1", "2", "0.3", "(-3)", "(1/7)"])
SHAPES = [
    *("({} + {})", "({} - {})", "({} * {})", "({} / {})", "({} ^ {})", "min({}, {})", "max({}, {})"),
    *("({} < {})", "({} == {})", "(0 <= {} <= {})", "({} and {})", "({} or {})", "({} if y else {})"),
    *("(not {})", "abs({})", "floor({})", "ceil({})", "(-{})", "({} ^ 2)", "({} ^ -1)", "sqrt({})"),
]
FORMULAS = st.recursive(LEAVES, lambda part: st.builds(str.format, st.sampled_from(SHAPES), part, part), max_leaves=6)
MODEL = """
parameters: {{p: 2/3}}
states: {{s: {{x: -1 to 1 by 2/3}}}}
receivers:
  r:
    actions: {{a: {{y: 0 to 1 by 0.5}}}}
    types: {{k: {{c: 1 to 2}}}}
    utility: "{0}"
sender: {{utility: "({0}) - receiver_utility / 2"}}
"""


def read(formula, fewest):
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(action="ignore"):
        patch.setattr(utilities, "FEWEST_FOR_ARRAYS", fewest)
        try:
            game = loads(MODEL.format(formula))
        except InputError as error:
            return str(error)
    return game.fingerprint, game.rational


@settings(max_examples=250)
@given(FORMULAS)
def test_arrays_agree_with_single_values(formula):
    assert read(formula, 1) == read(formula, 10**9)
