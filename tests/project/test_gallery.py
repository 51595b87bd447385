"""The gallery is what its generator gives, and its numbers are true."""

import re

import numpy as np
import pytest
from PIL import Image

import gallery
import gallery_facts
from persuasion_dsl import load, loads
from persuasion_dsl.language.model_files import catalogue
from support import ROOT

PAGE = (ROOT / "docs" / "gallery.md").read_text(encoding="utf-8")
PROSE, _, TABLE = gallery.TEMPLATE.read_text(encoding="utf-8").partition("\n## All bundled models")
ROWS = {name: cells.split("|")[1:4] for name, cells in re.findall(r"^\| `(\w+)` \|(.*)", TABLE, re.MULTILINE)}


def shared_by_all_optima(page):
    """Of a sample scheme, keep the command and the sender's values. The method and solver may vary too."""

    def values_only(sample):
        return sample[1] + re.search(r"^Sender's value.*\n(  .*\n)+", sample[2], re.MULTILINE)[0]

    page = re.sub(rf"({re.escape(gallery.SAMPLE)}\n\n```console\n[^\n]*\n)(.*?)```", values_only, page, flags=re.DOTALL)
    return re.sub(r"Method \w+, solver \w+", "", page)


def words_and_decimals(page):
    """Apart, because a last digit, and so a column's width, may depend on the processor."""
    pieces = re.split(r"(\d+\.\d+)", re.sub(" +", " ", shared_by_all_optima(page)))
    return "#".join(pieces[::2]).splitlines(), [float(decimal) for decimal in pieces[1::2]]


def test_the_page_and_its_pictures_are_generated(tmp_path):
    gallery.build(tmp_path)
    words, decimals = words_and_decimals((tmp_path / "gallery.md").read_text(encoding="utf-8"))
    assert (words, pytest.approx(decimals, rel=1e-5)) == words_and_decimals(PAGE), "run `make gallery`"
    shown = set(re.findall(r"images/gallery/(\w+\.png)", PAGE))
    assert len(shown) == PAGE.count("```yaml")
    for docs in (tmp_path, ROOT / "docs"):
        assert {path.name for path in (docs / gallery.PICTURES).iterdir()} == shown
        for name in shown:
            with Image.open(docs / gallery.PICTURES / name) as picture:
                colours = np.asarray(picture.convert("RGB"), int)
            assert (np.ptp(colours, axis=2) > 40).sum() > 200, f"{name} has axes at most"


def test_the_models_shown_are_the_bundled_ones():
    names = re.findall(r"^@model (\w+)", PROSE, re.MULTILINE)
    blocks = re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL)
    assert [loads(block) for block in blocks] == [load(name) for name in names] != []


def test_the_prose_has_no_unchecked_number():
    text = gallery.DIRECTIVE.sub("", gallery.CLAIM.sub("", PROSE))
    assert re.findall(r".*[0-9].*", re.sub(r"`[^`]*`|\((?:19|20)\d\d\)|17\(2\), 2022", "", text)) == []


@pytest.mark.parametrize("claim", ["0.61", "0.599", "61%", "59.9%", "2/3", "1", "−0.6"])
def test_a_false_number_stops_the_generator(claim):
    with pytest.raises(ValueError, match="the gallery says"):
        gallery.checked(claim, "value('prosecutor')")


def test_the_table_has_every_model_and_its_values():
    assert set(ROWS) == set(catalogue())
    for name, cells in ROWS.items():
        assert cells[0].strip()
        for cell, mode in zip(map(str.strip, cells), ["", "public=True", "reporting=True"]):
            if cell:
                gallery.checked(cell, f"value({name!r}, {mode})")


def test_the_closed_forms_agree_with_numerical_integration():
    points = (np.arange(20_000) + 0.5) / 20_000
    buying = np.cumsum(points**2 * (1 - points)) / np.sum(points**2 * (1 - points))
    sales = np.cumsum(buying) / len(points) + (1 - points) * np.interp((1 + points) / 2, points, buying)
    assert sales.max() == pytest.approx(gallery_facts.CENSORSHIP_ON_THE_CONTINUUM, abs=1e-4)
    assert points[sales.argmax()] == pytest.approx(gallery_facts.CUTOFF, abs=1e-3)
    for alignment in (0.4, 0.8):
        ideal = alignment * points + (1 - alignment) * 0.9
        better = max(-np.mean((policy - ideal) ** 2) for policy in (0.5, points))
        assert better == pytest.approx(gallery_facts.lobbying_on_the_continuum(alignment))
