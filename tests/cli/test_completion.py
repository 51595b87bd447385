"""Tab completion, asked for as bash asks for it."""

import pytest

from persuasion_dsl.audit.auditing import FORMATS
from persuasion_dsl.formulations.table import METHODS, PROGRAMS
from persuasion_dsl.online.learners.table import FEEDBACK, STRATEGIES
from persuasion_dsl.online.simulation.adversaries import ADVERSARIES
from persuasion_solvers.backends import backends


@pytest.fixture
def offered(persuade, monkeypatch):
    def press_tab(line):
        monkeypatch.setenv("_PERSUADE_COMPLETE", "complete_bash")
        monkeypatch.setenv("COMP_WORDS", f"persuade {line}")
        monkeypatch.setenv("COMP_CWORD", str(len(line.split(" "))))
        return set(persuade()[1].split())

    return press_tab


@pytest.mark.parametrize(
    "line, names",
    [
        ("solve m --method ", METHODS),
        ("solve m --solver ", [backend.name for backend in backends()]),
        ("learn m --learner ", STRATEGIES),
        ("compare m --learner ", STRATEGIES),
        ("learn m --feedback ", FEEDBACK),
        ("learn m --adversary ", ADVERSARIES),
        ("audit m --program ", PROGRAMS),
        ("audit m --format ", FORMATS),
    ],
)
def test_every_name_in_a_table_is_offered(offered, line, names):
    assert offered(line) == set(names)


def test_bundled_models_do_not_hide_the_users_files(offered, tmp_path):
    (tmp_path / "prose.yaml").touch()
    (tmp_path / "prose.png").touch()
    assert offered("solve prose") == {"prosecutor", "prose.yaml"}
    assert offered("solve elsewhere/") == set()
