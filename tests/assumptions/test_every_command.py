"""Each assumption through each command and format."""

import csv
import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from persuasion_dsl.cli import experiments
from persuasion_dsl.problems.assumptions.flags import FLAGS, SWITCHES

VALUES = {"signals": "2", "credibility": "0.9", "ambiguity": "0.2"}
JUDGES = """
states: {guilty: {prior: 0.3, guilt: 1}, innocent: {prior: 0.7, guilt: 0}}
receivers:
  judge:
    actions: [acquit, convict]
    types: {harsh: {doubt: 0.4}, mild: {doubt: 0.75}}
    utility: {acquit: 0, convict: guilt - doubt}
sender: {utility: {acquit: 0, convict: 0.1}}
"""


@pytest.mark.parametrize("name", FLAGS)
def test_all_of_them_give_the_same_value(persuade, tmp_path, monkeypatch, name):
    def printed(*arguments):
        status, out, errors = persuade(*arguments)
        assert status == 0 and "note:" not in errors, errors
        return out

    monkeypatch.setattr(experiments, "_executor", lambda scheduler: ThreadPoolExecutor(1))
    (tmp_path / "judges.yaml").write_text(JUDGES)
    asked = ["judges.yaml", f"--{name}", *([] if name in SWITCHES else [VALUES[name]])]
    assert "ordinary optimum" in printed("solve", *asked, "-o", "result.json", "--plot", "result.svg")
    value = json.loads((tmp_path / "result.json").read_text())["value"]
    assert json.loads(printed("verify", "judges.yaml", "result.json", "--json"))["value"] == pytest.approx(value)
    printed("sweep", "judges.yaml", f"--vary={name}={VALUES.get(name, 1)}", "-o", "sweep.csv")
    (row,) = csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines())
    assert float(row["value"]) == pytest.approx(value)
    assert "ordinary optimum" in printed("audit", *asked, "--format", "html")
    printed("solve", *asked, "-o", "tables.tex")
    assert "ordinary optimum" in (tmp_path / "tables.tex").read_text()
