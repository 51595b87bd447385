"""Results as pandas tables, CSV, JSON and LaTeX, and games as tables."""

import csv
import json
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction

import pytest

from persuasion_dsl import (
    Additive,
    Game,
    InputError,
    Receiver,
    compare,
    evaluate,
    frontier,
    learn,
    learner,
    load,
    solve,
    sweep,
    verify,
)
from support import ROOT

AWKWARD = ["=1+1", r"\input{x} 50% & $_#", '[a] <b> | "c"', "ðę é 日本 θ"]


def awkward_game():
    receiver = Receiver("<i>r</i>", actions=["no", "*yes"], utility={"no": 0, "*yes": [1, -1, -2, -3]})
    return Game(title="A & B", states=AWKWARD, receivers=[receiver], sender=Additive([[0] * 4, [1] * 4]))


def read_csv(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_the_prosecutors_table_is_the_textbooks():
    frame = solve(load("prosecutor"), exact=True).to_frame().set_index(["recommend", "state"])
    assert frame.exact_given.to_dict() == {
        ("acquit", "guilty"): "0",
        ("acquit", "innocent"): "4/7",
        ("convict", "guilty"): "1",
        ("convict", "innocent"): "3/7",
    }
    assert frame.posterior["convict"].tolist() == [0.5, 0.5]
    assert {frame[name].dtype.kind for name in ("prior", "given", "probability", "posterior")} == {"f"}
    assert frame.signal.dtype.kind == "i"


@pytest.mark.parametrize("mode", [{}, {"public": True}, {"reporting": True}])
@pytest.mark.parametrize("name", ["shoppers", "anyone", "informed_firm"])
def test_posteriors_average_to_the_prior(name, mode):
    game = load(name)
    frame = solve(game, **mode).to_frame()
    whose = ["receiver", "type"] if "reporting" in mode else ["receiver"]
    assert not frame.duplicated([*whose, "signal", "state"]).any()
    assert set(frame.receiver) == {player.name for player in game.receivers}
    by_state = frame.assign(joint=frame.probability * frame.posterior).groupby([*whose, "state"])
    assert by_state.given.sum().to_numpy() == pytest.approx(1)
    assert by_state.joint.sum().to_numpy() == pytest.approx(by_state.prior.first().to_numpy())
    assert frame.groupby([*whose, "signal"]).posterior.sum().to_numpy() == pytest.approx(1)


def test_a_states_attributes_are_columns_that_displace_none():
    receiver = Receiver("r", actions=["no", "yes"], utility={"no": 0, "yes": "quality - given"})
    states = {"low": {"quality": 0, "given": 2}, "high": {"quality": 3, "given": 2}}
    frame = solve(Game(states=states, receivers=[receiver], sender=Additive([[0] * 2, [1] * 2]))).to_frame()
    assert set(zip(frame.state, frame.quality, frame["state given"])) == {("low", 0, 2), ("high", 3, 2)}
    assert frame.given.max() == pytest.approx(1)


def test_runs_and_experiments_have_numeric_columns(tmp_path):
    game = load("shoppers")
    run = learn(game, "full", rounds=5)
    run.write_log(tmp_path / "log.csv")
    assert run.to_frame().astype(str).to_dict("records") == read_csv(tmp_path / "log.csv")
    assert run.to_frame().expected_utility.sum() == pytest.approx(run.expected_utility)
    with ThreadPoolExecutor(1) as threads:
        swept = sweep(load("prosecutor"), {"p": [0.1, 2]}, executor=threads).to_frame()
        compared = compare(game, "full", ["silence"], seeds=1, rounds=3, executor=threads).to_frame()
    assert swept.value.tolist() == pytest.approx([0.2, float("nan")], nan_ok=True)
    kinds = [compared[name].dtype.kind for name in ("seed", "round", "regret", "bound", "regret_upper_bound")]
    assert kinds == list("iifff")


def test_evaluations_and_frontiers_have_tables(tmp_path):
    (tmp_path / "test.csv").write_text("state,match,clear,never\nguilty,1,0,0\ninnocent,3/7,4/7,0\n")
    frame = evaluate(load("prosecutor"), tmp_path / "test.csv", exact=True).to_frame()
    assert frame.posterior.tolist() == pytest.approx([0.5, 0.5, 0, 1, float("nan"), float("nan")], nan_ok=True)
    assert frame.exact_probability[0] == "3/5"
    game = load("fair_trial")
    found = frontier(game, "sender", name := next(iter(game.outcomes)), exact=True)
    table = found.to_frame()
    assert tuple(zip(table.sender, table[name])) == found.corners
    assert [Fraction(x) for x in table.exact_sender] == [x for x, _ in found.exact_corners]


def test_only_frames_need_pandas(monkeypatch, tmp_path):
    solution = solve(load("prosecutor"))
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        solution.to_frame()
    solution.save(tmp_path / "scheme.CSV", format="csv")
    assert len(read_csv(tmp_path / "scheme.CSV")) == 4


def test_a_solution_is_saved_as_json_unless_a_format_is_named(tmp_path):
    solution = solve(load("prosecutor"))
    for name, form in (("a", None), ("a.txt", None), ("a.csv", "json")):
        solution.save(tmp_path / name, format=form)
        assert verify(solution.game, tmp_path / name)
    with pytest.warns(UserWarning, match="format='latex'"):
        solution.save(tmp_path / "a.tex")
    assert verify(solution.game, tmp_path / "a.tex")
    with pytest.raises(InputError, match="xlsx"):
        solution.save(tmp_path / "a", format="xlsx")


def test_an_approximate_answer_says_so_in_every_format(tmp_path):
    solution = replace(solve(load("prosecutor")), status="time limit", upper_bound=0.75)
    for form in ("csv", "json", "latex"):
        solution.save(path := tmp_path / form, format=form)
        assert "time limit" in path.read_text() and "0.75" in path.read_text()
    assert set(solution.to_frame().upper_bound) == {0.75}


def test_names_stay_text_in_csv_and_html(tmp_path):
    solution = solve(awkward_game())
    solution.save(tmp_path / "a.csv", format="csv")
    assert {row["state"] for row in read_csv(tmp_path / "a.csv")} == {"'=1+1", *AWKWARD[1:]}
    for shown in (solution.game, solution.scheme, solution.in_full()):
        assert "&lt;b&gt;" in shown._repr_html_() and not re.search("<[bi]>", shown._repr_html_())


@pytest.mark.skipif(not shutil.which("pdflatex") or not shutil.which("pdftotext"), reason="needs pdflatex, pdftotext")
def test_latex_compiles_inside_a_paper(tmp_path):
    solve(awkward_game(), exact=True).save(tmp_path / "a.tex", format="latex")
    body = r"\input{a}\begin{table}\input{a}\caption{Ours}\end{table}"
    preamble = r"\documentclass{article}\usepackage{booktabs}"
    (tmp_path / "paper.tex").write_text(preamble + r"\begin{document}" + body + r"\end{document}")
    subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], cwd=tmp_path, check=True, capture_output=True)
    text = subprocess.check_output(["pdftotext", "paper.pdf", "-"], cwd=tmp_path, text=True)
    assert all(piece in "".join(text.split()) for piece in ("A&B", r"\input{x}", "50%", "<b>", "[U+65E5]"))


def test_the_command_writes_by_suffix_and_spares_its_inputs(persuade, tmp_path, monkeypatch):
    for name in ("a.csv", "a.json", "a.tex"):
        status, out, _ = persuade("solve", "prosecutor", "-o", name)
        assert status == 0 and "0.6" in out
    assert r"\toprule" in (tmp_path / "a.tex").read_text() and len(read_csv("a.csv")) == 4
    assert json.loads(persuade("verify", "prosecutor", "a.json", "--json")[1])["value"] == pytest.approx(0.6)

    monkeypatch.setattr("persuasion_dsl.offline.solving.solve", lambda *_, **__: pytest.fail("it solved first"))
    model = {"states": "s.csv", "receivers": {"r": {"actions": ["a", "b"], "utility": [[0, 0], [1, 1]]}}}
    inputs = {
        "m.json": json.dumps(model | {"sender": {"utility": [[0, 0], [1, 1]]}}),
        "s.csv": "name,prior\nx,0.5\ny,0.5\n",
    }
    for name, text in inputs.items():
        (tmp_path / name).write_text(text)
    for name, why in (("m.json", "already"), ("s.csv", "already"), ("no/a.csv", "folder"), ("a.xlsx", "must end")):
        status, _, error = persuade("solve", "m.json", "-o", name)
        assert status == 2 and why in error
    assert {name: (tmp_path / name).read_text() for name in inputs} == inputs


def test_all_leaves_no_receiver_out(persuade, tmp_path):
    receivers = {f"r{at}x": {"actions": ["no", "yes"], "utility": {"no": 0, "yes": [1, -2 - at]}} for at in range(40)}
    model = {"states": ["good", "bad"], "receivers": receivers, "sender": {"utility": [[0, 0], [1, 1]]}}
    (tmp_path / "m.json").write_text(json.dumps(model))
    short, full = persuade("solve", "m.json")[1], persuade("solve", "m.json", "--all", "-o", "a.tex")[1]
    assert len(short) < len(full) and full == f"{solve(load(tmp_path / 'm.json')).in_full()}\n"
    assert all(name in full and name in (tmp_path / "a.tex").read_text() for name in receivers)


@pytest.mark.parametrize("feedback", ["full", "reporting"])
def test_a_proposal_prints_saves_and_verifies(feedback, tmp_path):
    game = load("shoppers")
    proposal = learner(game, feedback, "prior-best", margin="1/100").propose()
    best = solve(game, reporting=feedback == "reporting", margin="1/100")
    assert "shopper" in str(proposal) and "<table>" in proposal._repr_html_()
    proposal.save(tmp_path / "a.csv")
    assert proposal.to_frame().astype(str).to_dict("records") == read_csv(tmp_path / "a.csv")
    proposal.save(tmp_path / "a.json")
    for result in (proposal, tmp_path / "a.json", ROOT / "tests" / "stored" / f"proposal_{feedback}.json"):
        verdict = verify(game, result)
        assert verdict and verdict.value == pytest.approx(best.value) and "margin" in str(verdict)


def test_a_verdict_has_the_true_value_and_not_the_stated_one():
    solution = solve(game := load("prosecutor"), exact=True)
    assert verify(game, solution).as_dict()["exact_value"] == "3/5"
    assert verify(game, solution.scheme).value == pytest.approx(0.6)
    verdict = verify(game, solve(game).as_dict() | {"value": 0.9})
    assert not verdict and verdict.value == pytest.approx(0.6) and verdict.exact_value is None
    assert "would get 0.6" in str(replace(verdict, failures=("wrong",) * 20))
