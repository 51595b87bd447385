"""benchmarks/publish.py puts each part's tables in the manual, and changes nothing else."""

import runpy
import sys
from types import SimpleNamespace

import pytest

from support import ROOT

# It edits the page while it runs, as a second run would.
STAND_IN = r"""
import pathlib, sys
page = pathlib.Path(__file__).with_name("performance.md")
page.write_text(page.read_text("utf-8").replace("Before", "Meanwhile"), "utf-8")
print("\n| A | B |\n|---|---|\n| 2× | \\1 |\nchatter\n\n| C |\n|---|\n| 3 |")
sys.exit(sys.argv[1] == "broken")
"""
OLD = "| A | B |\n|---|---|\n| old | old |\n| old | old |\n", "| C |\n|---|\n| old |\n"
NEW = "| A | B |\n|---|---|\n| 2× | \\1 |\n", "| C |\n|---|\n| 3 |\n"


def marked(part, tables):
    return "".join(f"\n<!-- benchmark: {part} -->\n{table}\nProse.\n\n{OLD[1]}" for table in tables)


@pytest.fixture
def script(monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, str(ROOT / "benchmarks")])
    return SimpleNamespace(**runpy.run_path(str(ROOT / "benchmarks" / "publish.py")))


def test_only_the_tables_of_a_part_that_fits_are_replaced(script, tmp_path):
    page, runner = tmp_path / "performance.md", tmp_path / "stand_in.py"
    others = marked("short", OLD[:1]) + marked("swapped", OLD[::-1]) + marked("broken", OLD)
    page.write_text("Before\n" + marked("good", OLD) + others, "utf-8")
    runner.write_text(STAND_IN, "utf-8")
    assert script.publish(["short", "swapped", "broken", "good"], tmp_path, runner) == [
        "short: it printed tables of [2, 1] columns, but performance.md has [2]",
        "swapped: it printed tables of [2, 1] columns, but performance.md has [1, 2]",
        "broken: it ended with status 1",
    ]
    assert page.read_text("utf-8") == "Meanwhile\n" + marked("good", NEW) + others


def test_a_part_without_a_place_is_refused_before_any_runs(script, tmp_path):
    (tmp_path / "performance.md").write_text(marked("good", OLD))
    with pytest.raises(script.NotPublished, match="<!-- benchmark: lost -->; found none"):
        script.publish(["good", "lost"], tmp_path, tmp_path / "never_run.py")


def test_every_part_has_its_place_in_the_manual(script):
    for part in runpy.run_path(str(script.RUNNER))["PARTS"]:
        assert script.page_of(part, script.DOCS).is_relative_to(ROOT / "docs")
