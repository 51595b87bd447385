import html.parser
import json
import re
import shutil
import subprocess
from fractions import Fraction

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from persuasion_dsl import Additive, Anonymous, Audit, Game, InputError, Receiver, formulate, load, loads, plot, solve
from persuasion_dsl.audit.rows import ratio_text
from persuasion_dsl.formulations.table import PROGRAMS
from persuasion_dsl.views.belief_plots import concave_envelope
from random_games import random_game
from support import KNOWN, flags, one_receiver, source, voters

AWKWARD = ["a b", "a_b", "A B", "café", "cafe", "<b>", "$x$", "100%", "[red]", "_u", "x\\y{~^#&", "a/b, c", "θ中", "--"]


def awkward_game(states=None):
    states = states or AWKWARD
    utility = np.random.default_rng(0).integers(0, 9, (2, 3, len(states)))
    types = {name: {"utility": own} for name, own in zip(["<i>", "inf"], utility)}
    receiver = Receiver("$judge$ <script>", actions=["a/a", "a", "[/red]"], types=types)
    return Game(
        title="<b>50% & $more$_", states=states, receivers=[receiver], sender=Additive({"a/a": 1, "a": 3, "[/red]": 2})
    )


def read_back(audit, path):
    audit.save(path)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_exports_have_the_known_optimum(suffix, tmp_path):
    for name, mode, value in KNOWN:
        assert read_back(Audit(load(name), **flags(mode)), tmp_path / f"program.{suffix}") == pytest.approx(value), name


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("program", PROGRAMS)
def test_every_program_is_listed_and_exported(program, suffix, tmp_path):
    audit = Audit(loads(source("adoption").replace("{user1: 1/2}", "{user1: -1/2}")), program)
    assert read_back(audit, tmp_path / f"program.{suffix}") == pytest.approx(float(audit.optimum), abs=1e-5)
    listing = " ".join(audit.render().split())
    assert all(family.meaning in listing for family in audit.program.families.values())


@pytest.mark.parametrize(
    ("game", "method"),
    [
        (one_receiver(1, 14, 30), "auto"),
        (one_receiver(12, 3, 3), "auto"),
        (voters(30, Anonymous("count^2")), "counts"),
        (voters(9), "cuts"),
        (voters(9), "separation"),
    ],
)
def test_rows_generated_on_demand_are_enough(game, method, tmp_path):
    assert read_back(Audit(game, method=method), tmp_path / "program.lp") == pytest.approx(solve(game).value)
    assert "generated on demand" in (tmp_path / "program.lp").read_text()


def test_rows_are_exact_and_in_the_users_units():
    (row,) = [
        r
        for r in Audit(load("shoppers"), reporting=True).rows("obedience", type="student")
        if r.name.index[2:] == ("buy", "leave")
    ]
    assert [amount for amount, _ in row.terms] == [Fraction(4, 3), Fraction(4, 3), Fraction(-5, 3)]
    assert str(row.terms[0][1]) == "menu[shopper, student, plain, buy]"


@given(st.fractions() | st.builds(lambda a, b: a * Fraction(10) ** b, st.integers(-999, 999), st.integers(-30, 30)))
def test_coefficients_print_without_loss(value):
    assert Fraction(ratio_text(value)) == value


@pytest.mark.parametrize("solver", [None, "highs", "clarabel"])
def test_a_shadow_price_predicts_the_change_in_value(solver):
    game = loads(
        source("prosecutor")
        .replace("guilty: 1, innocent: 0", "guilty: 40, innocent: -10")
        .replace("convict: 1}", "convict: 500}")
        .replace("0.3", "0.1")
    )
    (row,) = [row for row in Audit(game, solver=solver).rows("obedience") if row.binding]
    program = formulate(game)
    demanding = sum(float(amount) * program.model.signal[name.index] for amount, name in row.terms) >= 0.01
    program.model.demanding = pyo.Constraint(expr=demanding)
    assert solve(program).value - solve(game).value == pytest.approx(0.01 * float(row.price)) and row.price < 0


def test_added_rows_filters_and_cuts(tmp_path):
    program = formulate(load("majority"))
    program.model.end = pyo.Constraint(
        expr=pyo.inequality(0.05, program.model.plays["bob", "default", "bad", "approve"] / 3, 0.06)
    )
    audit = Audit(program)
    assert "Added by the user: end" in audit.render()
    assert "1/20 ≤ 1/3 signal[bob, bad, approve] ≤ 3/50" in audit.render(receiver="bob")
    assert "ann" not in re.findall(r"\w+", audit.render(family="obedience", receiver="bob"))
    assert "... and 10 more marginal rows" in audit.render(limit=2)
    assert read_back(audit, tmp_path / "program.lp") == pytest.approx(solve(program).value)
    with pytest.raises(InputError, match="did you mean 'obedience'"):
        audit.rows("obediance")
    program.model.impossible = pyo.Constraint(expr=program.model.signal["bob", "bad", "approve"] >= 2)
    assert "No point meets these rows" in Audit(program).render()


def test_reductions_are_explained():
    assert "9 of 27 signals can occur" in Audit(load("shoppers")).render()
    assert "2 of 33,554,432 signals are kept" in Audit(load("voting"), public=True).render()


@pytest.mark.parametrize("reporting", [False, True])
def test_awkward_names_stay_text_and_never_collide(reporting, tmp_path):
    game = awkward_game()
    audit, solution = Audit(game, reporting=reporting), solve(game, reporting=reporting)
    for suffix in ("lp", "mps"):
        assert read_back(audit, tmp_path / f"program.{suffix}") == pytest.approx(solution.value)

    class Page(html.parser.HTMLParser):
        tags, text = set(), []

        def handle_starttag(self, tag, attributes):
            self.tags.add(tag)
            assert all(value.startswith("data:") for key, value in attributes if key in ("src", "href"))

        def handle_data(self, data):
            self.text.append(data)

    Page().feed(audit.render("html", limit=None) + solution._repr_html_())
    assert not Page.tags & {"script", "i", "link"}
    for shown in (audit.render(limit=None), audit.render("lp"), audit.render("mps"), "".join(Page.text)):
        assert all(name in shown for name in [*AWKWARD, "$judge$ <script>", "[/red]"])


@pytest.mark.skipif(
    not shutil.which("pdflatex") or not shutil.which("pdftotext"), reason="needs pdflatex and pdftotext"
)
def test_latex_compiles_and_shows_the_names(tmp_path):
    audits = [
        Audit(awkward_game(), reporting=True),
        Audit(load("adoption"), "ftrl-dual"),
        Audit(voters(8)),
        Audit(voters(8), method="counts"),
    ]
    for number, audit in enumerate(audits):
        audit.save(tmp_path / f"{number}.tex", limit=None if number == 0 else 3)
        subprocess.run(
            ["pdflatex", "-halt-on-error", f"{number}.tex"],
            cwd=tmp_path,
            check=True,
            capture_output=True,
            stdin=subprocess.DEVNULL,
        )
    text = subprocess.run(["pdftotext", "0.pdf", "-"], cwd=tmp_path, check=True, capture_output=True, text=True).stdout
    assert all(name in text for name in ["a_b", "café", "<b>", "$x$", "100%", "[red]", "x\\y{~^#&", "--"])


def test_every_formula_in_a_report_can_be_drawn():
    from matplotlib.mathtext import MathTextParser

    game = voters(8, costs=(1,))
    programs = [Audit(load("adoption"), name).program for name in PROGRAMS]
    programs += [Audit(game, method=method).program for method in ("segments", "counts", "cuts")]
    formulas = {family.latex for program in programs for family in (program.goal, *program.families.values())}
    assert all(MathTextParser("path").parse(f"${formula}$").width > 0 for formula in formulas)


def test_the_report_has_every_part():
    page = Audit(load("shoppers")).render("html")
    assert {"Model", "Solution", "Program", "At the optimum", "Certificate"} <= set(re.findall("<h2>(.*?)</h2>", page))
    assert "381/400" in page and "proved optimal" in page and 'class="plot"' in page
    assert "There is none" in Audit(load("prosecutor", p="1 / sqrt(11)")).render("html")


@settings(max_examples=40)
@given(st.integers(0, 10**6))
def test_the_plotted_envelope_at_the_prior_is_the_value(seed):
    game, _ = random_game(seed, states=2)
    if all(game.prior):
        assert np.interp(float(game.prior[0]), *concave_envelope(game).T) == pytest.approx(
            solve(game, public=True).value
        )


@pytest.mark.parametrize(
    ("game", "expected"),
    [
        (load("prosecutor"), "concave envelope"),
        (load("subscribers"), "subscribe: citizen, fan"),
        (one_receiver(9, 3, 3), "region's centre"),
        (load("routes"), "action of driver2"),
        (load("adoption"), "chance of “adopt”"),
        (awkward_game(["$a_$", "_b"]), "$a_$"),
        (awkward_game(["$a_$", "_b", "$"]), "$a_$"),
    ],
)
def test_each_kind_of_game_gets_its_picture(game, expected, tmp_path):
    import matplotlib

    with matplotlib.rc_context({"svg.fonttype": "none"}):
        plot(solve(game), tmp_path / "picture.svg")
    assert expected in html.unescape((tmp_path / "picture.svg").read_text())


def test_back_ends_side_by_side(persuade):
    status, out, _ = persuade("solvers", "shoppers", "--reporting")
    rows = {line.split()[0]: line.split() for line in out.splitlines()[2:]}
    assert status == 0 and all(
        json.loads(rows[name][1]) == pytest.approx(61 / 64) for name in ("highs", "piqp", "clarabel", "appsi_highs")
    )


def test_a_name_with_a_semicolon_survives_the_certificate():
    page = Audit(loads(source("shoppers").replace("student", "'young; poor'"))).render("html", limit=None)
    assert "of type young; poor prefers" in page
