import csv
import json
import signal
import subprocess
import sys
import time

import pytest

import persuasion_dsl
from support import COMMAND, source


def test_solve_prints_the_documented_json(persuade):
    result = json.loads(persuade("solve", "prosecutor", "--json", "--exact", "--set", "p=0.2")[1])
    assert (result["value"], result["exact_value"]) == (0.4, "2/5")
    convict = result["scheme"]["judge"][1]
    assert (convict["recommend"], convict["given"]) == ({"default": "convict"}, {"guilty": 1.0, "innocent": 0.25})
    joint = json.loads(persuade("solve", "majority", "--json")[1])["joint"]
    assert (
        sum(draw["probability"] for draw in joint["bad"]) == pytest.approx(1) and len(joint["bad"][0]["signals"]) == 3
    )
    menus = json.loads(persuade("solve", "menu_wins", "--reporting", "--json")[1])
    assert menus["menus"]["buyer"]["first"]["red"] == {"no": 0.0, "yes": 1.0} and "scheme" not in menus


def test_solve_then_verify(persuade, tmp_path):
    (tmp_path / "result.json").write_text(
        persuade("solve", "syndicate", "--reporting", "--exact", "--json")[1], encoding="utf-16"
    )
    status, out, _ = persuade("verify", "syndicate", "result.json")
    assert status == 0 and out.endswith("Verified, and proved optimal.\n")
    assert persuade("verify", "majority", "result.json")[0] == 2


def test_learn_reads_types_and_writes_its_log_and_plot(persuade, tmp_path):
    (tmp_path / "types.csv").write_text("shopper\n" + "student\ncollector\n" * 10)
    _, out, err = persuade(
        "learn",
        "shoppers",
        "--feedback",
        "full",
        "--types",
        "types.csv",
        "--log",
        "log.csv",
        "--plot",
        "regret.png",
        "--json",
    )
    result, rows = json.loads(out), list(csv.DictReader((tmp_path / "log.csv").read_text().splitlines()))
    assert (result["rounds"], result["bound"]) == (20, pytest.approx(60**0.5))
    assert result["regret"] == pytest.approx(result["best_in_hindsight"] - result["expected_utility"])
    assert sum(float(row["expected_utility"]) for row in rows) == pytest.approx(result["expected_utility"])
    assert rows[-1]["round"] == "20" and "round 20 of 20" in err and (tmp_path / "regret.png").exists()


def test_models_can_be_listed_and_copied(persuade):
    assert "stress_test" in persuade("models")[1]
    assert persuade("new", "village", "mine.yaml")[0] == 0
    assert persuasion_dsl.load("mine.yaml") == persuasion_dsl.load("village")
    assert persuade("new", "prosecutor", "mine.yaml")[0] == 2


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("solve prosecuter", 2, "did you mean 'prosecutor'"),
        ("solve missing.yaml", 2, "no such file"),
        ("solve prosecutor --set q=1", 2, "unknown parameter 'q'"),
        ("solve prosecutor --set p", 2, "NAME=VALUE"),
        ("solve prosecutor --reporting --public", 2, "not both"),
        ("solve prosecutor --method counts", 2, "does not fit"),
        ("solve prosecutor --plot nowhere/x.png", 2, "cannot be written"),
        ("solve prosecutor --plot x.doc", 2, "must end in"),
        ("solve voting --method enumerate", 2, "past the limit"),
        ("solve shoppers --solver piqp --option max_iter=1", 1, "not optimal"),
        ("learn shoppers --feedback full --learner scrible", 2, "choose from ogd"),
        ("learn shoppers --feedback none", 2, "unknown feedback"),
        ("learn shoppers --rounds 0", 2, "from 1 up"),
        ("learn shoppers --log same --checkpoint same", 2, "already reads or writes"),
        ("audit prosecutor --format lp --family total", 2, "filters apply"),
        ("audit anyone --program coupling --marginals [2,2]", 2, "between 0 and 1"),
        ("sweep prosecutor --vary p=1:0:1", 2, "START:STOP:STEP"),
    ],
)
def test_errors_have_a_status_and_a_cause(arguments, status, message, persuade):
    found, out, err = persuade(*arguments.split())
    assert (found, out) == (status, "") and message in err


def test_only_json_reaches_standard_output(tmp_path):
    (tmp_path / "model.yaml").write_text(source("prosecutor").replace("1 - p", "0.699"))
    done = subprocess.run(
        [*COMMAND, "solve", "model.yaml", "--json", "--option", "output_flag=true"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert json.loads(done.stdout)["value"] == pytest.approx(0.6 / 0.999)
    assert "warning: model.yaml, line 4: states: the priors sum to 0.999" in done.stderr and "HiGHS" in done.stderr


def test_a_long_solve_shows_its_bounds_and_stops_on_ctrl_c(tmp_path):
    command = [
        *COMMAND,
        "solve",
        "voting",
        "--set",
        "voters=300",
        "--set",
        "quota=0.8",
        "--method",
        "cuts",
        "--plot",
        "out.png",
    ]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        assert process.stderr.readline().startswith("the optimum is between")
        time.sleep(0.1)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=30)[1]
    assert process.returncode == 130 and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [(["--help"], ["numpy", "pyomo"]), (["solve", "prosecutor"], ["scipy", "sympy", "matplotlib", "networkx"])],
)
def test_start_up_imports_only_what_it_needs(arguments, unwanted):
    imports = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], *arguments], capture_output=True, text=True
    ).stderr
    assert "persuasion_dsl.cli" in imports and not [name for name in unwanted if f" {name}\n" in imports]


def test_every_public_name_resolves():
    assert all(getattr(persuasion_dsl, name).__name__ == name for name in persuasion_dsl.__all__)
