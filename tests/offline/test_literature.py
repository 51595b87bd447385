"""Models from the literature, whose values were worked out apart from the package."""

import json
from fractions import Fraction

import pytest

from persuasion_dsl import solve, verify
from support import MODES, ROOT, as_saved, changed, flags, model, places

INTERACTING = {"two_firms", "congestion", "cournot"}
CASES = [
    pytest.param(row, mode, id=f"{row['model']}-{place}-{mode}")
    for place, row in enumerate(json.loads((ROOT / "tests" / "literature" / "values.json").read_text()))
    for mode in MODES
    if mode in row and not row.get("large") and row["model"] not in INTERACTING
]


@pytest.mark.parametrize(("row", "mode"), CASES)
def test_each_value_comes_out_exactly_and_is_proved(row, mode):
    game = model(row["model"], **row.get("set", {}))
    result = as_saved(solve(game, exact=True, margin=row.get("margin", 0), **flags(mode)))
    assert result["exact_value"] == row[mode]
    assert verify(game, result).optimal


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("name", ["informed_firm", "platform", "fair_trial"])
def test_tampering_with_values_utilities_or_outcomes_is_caught(name, mode, exact):
    game = model(name)
    result = as_saved(solve(game, exact=exact, **flags(mode)))
    assert verify(game, result)
    for path, value in places(result):
        if path[0] in ("value", "exact_value", "utilities", "outcomes", "exact_outcomes"):
            wrong = value + 0.001 if isinstance(value, float) else str(Fraction(value) + Fraction(1, 10**20))
            assert not verify(game, changed(result, path, wrong)), path
