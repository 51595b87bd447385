"""Listing, copying and opening the bundled models, beside a user's own files."""

import json
import warnings
from pathlib import Path

import pytest

from persuasion_dsl import InputError, ModelWarning, load
from persuasion_dsl.language.model_files import catalogue
from support import ROOT, source

pytestmark = pytest.mark.usefixtures("persuade")


def test_every_model_is_listed_with_a_title_and_opens_with_a_lesson(persuade):
    Path("stress_test").write_text(source("prosecutor"))
    rows = {name: rest for name, *rest in map(str.split, filter(None, persuade("models")[1].splitlines()))}
    assert rows["stress_test"][0] == "21"
    for name, path in catalogue().items():
        assert len(rows[name]) > 3 and path.read_text(encoding="utf-8").startswith(("# ", '"""')), name


def test_every_bundled_table_is_copied_with_some_model(persuade, tmp_path):
    for name in catalogue():
        assert persuade("new", name)[0] == 0
    assert {path.name for path in tmp_path.iterdir()} == {path.name for path in (ROOT / "models").glob("[a-z]*.*")}
    assert load("committee.yaml") == load("committee")
    found = json.loads(persuade("evaluate", "fair_trial.yaml", "forensic_test.csv", "--json")[1])
    assert found["value"] == pytest.approx(0.3 + 0.7 * 0.25)


def test_a_users_file_or_folder_wins_over_a_bundled_name():
    Path("crowd").write_text(source("prosecutor"))
    assert load("crowd").states == ("guilty", "innocent")
    Path("platform").mkdir()
    with pytest.raises(InputError, match="platform: cannot be read"):
        load("platform")


def test_a_released_model_still_opens_beside_a_folder_of_its_name():
    Path("voting").mkdir()
    assert len(load("voting").receivers) == 25


@pytest.mark.parametrize(("file", "old"), [("committee.yaml", "count >= 3"), ("committee.csv", "north,0.35")])
def test_an_edited_copy_is_not_passed_over_in_silence(persuade, file, old):
    persuade("new", "committee")
    with warnings.catch_warnings(action="error"):
        original = load("committee")
    Path(file).write_text(Path(file).read_text().replace(old, old[:-1] + "4"))
    with pytest.warns(ModelWarning, match="write committee.yaml"):
        assert load("committee") == original != load("committee.yaml")
