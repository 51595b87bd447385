"""Exports as other programs receive them."""

import os
import re
import shutil
import subprocess

import highspy
import pytest

from persuasion_dsl import Audit, InputError, load
from support import COMMAND, KNOWN, flags


def optimum_by(reader, path):
    if reader == "highs":
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.readModel(str(path))
        highs.run()
        return highs.getObjectiveValue()
    if not shutil.which(reader):
        pytest.skip(f"needs {reader}")
    report, form = path.with_suffix(".txt"), "--freemps" if path.suffix == ".mps" else "--lp"
    report.unlink(missing_ok=True)
    arguments = [path, "solve", "solution", report] if reader == "cbc" else [form, path, "-o", report]
    subprocess.run([reader, *arguments], check=True, capture_output=True, stdin=subprocess.DEVNULL)
    return float(re.search(r"(?:Optimal - objective value|Objective: .* =) (\S+)", report.read_text())[1])


@pytest.fixture(scope="module")
def audits():
    return [(Audit(load(name), **flags(mode)), value) for name, mode, value in KNOWN]


@pytest.mark.parametrize("reader", ["highs", "cbc", "glpsol"])
@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_the_negated_program_has_minus_the_value(reader, suffix, audits, tmp_path):
    path = tmp_path / f"program.{suffix}"
    for audit, value in audits:
        audit.save(path, minimise=True)
        assert "OBJSENSE" not in path.read_text(encoding="utf-8")
        assert optimum_by(reader, path) == pytest.approx(-value, abs=1e-6), audit.game.title


@pytest.mark.parametrize(("program", "sign"), [("ftrl", -1), ("coupling", -1), ("coupling-dual", 1)])
def test_only_a_maximum_is_negated_and_the_program_is_unchanged(program, sign, tmp_path):
    audit = Audit(load("anyone"), program)
    before = audit.render("mps")
    audit.save(tmp_path / "program.mps", minimise=True)
    assert optimum_by("highs", tmp_path / "program.mps") == pytest.approx(sign * float(audit.optimum), abs=1e-5)
    assert audit.render("mps") == before
    with pytest.raises(InputError, match="lp and mps"):
        audit.render("html", minimise=True)


def test_the_user_is_told_when_to_minimise(persuade, tmp_path):
    status, _, err = persuade("audit", "prosecutor", "-o", "a.mps")
    text = (tmp_path / "a.mps").read_text()
    assert status == 0 and "--minimise" in err and "--minimise" in text and "\nOBJSENSE\n" in text
    assert persuade("audit", "prosecutor", "--minimise", "-o", "b.mps") == (0, "", "")
    assert optimum_by("highs", tmp_path / "b.mps") == pytest.approx(-0.6)
    assert persuade("audit", "prosecutor", "-o", "c.lp") == (0, "", "")


@pytest.mark.parametrize("form", ["html", "latex"])
def test_a_redirected_document_is_utf8_in_any_locale(form, tmp_path):
    model = tmp_path / "model.yaml"
    model.write_text(
        "states: [été, λ]\nsender: {utility: {no: 0, yes: 1}}\n"
        "receivers: {r: {actions: [no, yes], utility: {no: 0, yes: [1, -2]}}}",
        encoding="utf-8",
    )
    environment = {**os.environ, "PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(
        [*COMMAND, "audit", model, "--format", form], capture_output=True, env=environment, check=True
    )
    text = done.stdout.decode("utf-8")
    assert "été" in text and not re.search(r"\\u[0-9a-f]{4}", text)


def test_a_missing_model_is_a_usage_error(persuade):
    status, _, err = persuade("solve")
    assert status == 2 and "MODEL" in err
