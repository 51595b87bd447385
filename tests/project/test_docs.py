"""Every example in the manual runs, in order, in an empty folder, and prints what the page says."""

import doctest
import re
import runpy
import shlex

import pytest

import persuasion_dsl
from persuasion_solvers import backends
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
OPTIONS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run_commands(block, persuade, folder):
    for command, expected in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE):
        command, _, target = command.partition(" > ")
        program, *arguments = shlex.split(command)
        status, out, err = persuade(*arguments)
        assert program == "persuade" and bool(status) == ("error: " in expected or "FAILED" in expected), (command, err)
        if target:
            (folder / target).write_text(out)
        elif expected:
            assert doctest.OutputChecker().check_output(
                expected, err if expected.startswith("error: ") or status == 2 else out, OPTIONS
            ), (
                command,
                out,
                err,
            )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_and_links(page, persuade, tmp_path, monkeypatch):
    monkeypatch.setattr(backends, "_registered", dict(backends._registered))
    text, names = page.read_text(), {}
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
    for language, block in [] if page.name == "gallery.md" else blocks:  # test_gallery.py runs those.
        if language in ("yaml", "csv", "json"):
            # The sentence before the block names its file.
            name = re.findall(rf"`(\w+\.{language})`", text[: text.index(block)])[-1]
            (tmp_path / name).write_text(block)
        elif language == "console":
            run_commands(block, persuade, tmp_path)
        elif language == "python":
            exec(block, names)
        elif language == "pycon":
            example, report = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0), []
            assert (
                not doctest.DocTestRunner(False, False, OPTIONS)
                .run(example, out=report.append, clear_globs=False)
                .failed
            ), report
            names = example.globs
        else:
            assert language in ("sh", "text")
    assert all((page.parent / target).exists() for target in re.findall(r"\]\(([^)#:]+)[)#]", text))


@pytest.mark.parametrize("script", sorted((ROOT / "docs" / "examples").glob("*.py")), ids=lambda script: script.name)
def test_example_scripts_stay_under_their_bounds(script, capsys):
    runpy.run_path(str(script))
    pairs = re.findall(r"regret (-?\d+), bound in expectation (\d+)", capsys.readouterr().out)
    assert len(pairs) == 2 and all(int(regret) <= int(bound) for regret, bound in pairs)


def test_the_reference_is_complete(persuade):
    pages = {name: (ROOT / "docs" / f"{name}.md").read_text() for name in ("api", "commands")}
    assert [name for name in persuasion_dsl.__all__ if f"`{name}" not in pages["api"]] == []
    for command in re.findall(r"^  (\w+) ", persuade("--help")[1].partition("Commands:")[2], re.MULTILINE):
        flags = set(re.findall(r"--[a-z-]+", persuade(command, "--help")[1])) - {"--help"}
        assert f"persuade {command}" in pages["commands"] and all(flag in pages["commands"] for flag in flags), command
