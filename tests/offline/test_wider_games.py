"""Beliefs, private signals, typed senders and outcomes in verdicts, audits, pictures, printouts and sweeps."""

import html
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest

import brute_force
from mixed_games import mixed_game
from persuasion_dsl import Audit, load, loads, plot, solve, sweep, verify
from persuasion_dsl.views.belief_plots import concave_envelope
from support import FOLDER, MODES, ROOT, as_saved, changed, flags, model


def edited(name, old, new):
    text = (FOLDER / f"{name}.yaml").read_text()
    assert old in text
    return loads(text.replace(old, new))


@pytest.mark.parametrize("mode", MODES)
def test_a_result_does_not_verify_for_receivers_who_know_otherwise(mode):
    for name, old, new in [("sceptic", "belief", "# belief"), ("informed_firm", "accuracy: 0.7", "accuracy: 0.5")]:
        result = solve(edited(name, old, new), **flags(mode))
        assert "obedience" in verify(model(name), result).failures[0]


@pytest.mark.parametrize("mode", MODES)
def test_bounds_hold_even_if_the_result_leaves_its_outcomes_out(mode):
    result = as_saved(solve(edited("fair_trial", "0.07", "0.08"), **flags(mode)))
    del result["outcomes"]
    assert verify(model("fair_trial"), result).failures == ("the outcome 'wrongful' is 0.08, above its bound 7/100",)
    assert "below its bound" in verify(edited("fair_trial", "at_most: 0.07", "at_least: 0.09"), result).failures[0]


@pytest.mark.parametrize("mode", MODES)
def test_tampering_with_the_weight_on_a_bound_is_caught(mode):
    game = model("fair_trial")
    result = as_saved(solve(game, exact=True, **flags(mode)))
    for key, wrong in [("weight", "0"), ("weight", "2"), ("weight", "-1"), ("side", "at_least")]:
        assert not verify(game, changed(result, ("certificate", "bounds", 0, key), wrong)), wrong
    # With more room, or with no bound, the same scheme is valid but not the best.
    for looser in (edited("fair_trial", "0.07", "0.08"), edited("fair_trial", ", at_most: 0.07", "")):
        assert not verify(looser, result)
        assert verify(looser, {key: part for key, part in result.items() if key != "certificate"})


def test_a_refutation_must_cover_states_that_only_a_receiver_thinks_possible():
    game = edited("sceptic", "{guilty: 0.3, innocent: 0.7}", "{guilty: 0, innocent: 1}")
    assert solve(game, exact=True).exact_value == Fraction(1, 4)
    because = [{"receiver": "judge", "type": "default", "deviation": "acquit", "weight": 1}]
    silent = {
        "exact_value": "0",
        "scheme": {"judge": [{"recommend": {"default": "acquit"}, "given": {"guilty": 1, "innocent": 1}}]},
        "certificate": {
            "obedience": [],
            "impossible": [{"receiver": "judge", "start": ["convict"], "because": because}],
        },
    }
    assert "never obeyed" in verify(game, silent).failures[0]


def test_the_margin_is_measured_at_the_receivers_own_posterior():
    result = as_saved(solve(model("sceptic"), exact=True, margin=0.1))
    del result["certificate"]
    assert verify(model("sceptic"), result)
    assert not verify(model("sceptic"), result | {"exact_margin": "100000000001/1000000000000"})


def test_many_informed_profiles_are_valued_without_listing_them():
    game = loads(
        "states: [bad, good]\nsender: {anonymous: count >= 4}\nreceivers: {v: {count: 7, actions: [no, yes], "
        "types: {low: {prior: [0.7, 0.3]}, high: {prior: [0.3, 0.7]}}, utility: {no: 0, yes: [-2, 1]}}}"
    )
    assert verify(game, solve(game, public=True))


def test_a_stored_result_with_outcomes_still_verifies():
    stored = ROOT / "tests" / "stored"
    assert verify(load(stored / "model_outcomes.yaml"), stored / "result_outcomes.json").optimal


def test_a_bound_that_cannot_be_met_exits_with_the_true_range(persuade, tmp_path):
    text = (FOLDER / "fair_trial.yaml").read_text().replace("at_most: 0.07", "at_least: 0.5")
    (tmp_path / "harsh.yaml").write_text(text)
    for command in ("solve", "audit"):
        status, _, error = persuade(command, "harsh.yaml")
        assert status == 1 and "from 0 to 0.3" in " ".join(error.split())


def test_an_audit_shows_the_weights_that_its_rows_use():
    audit = Audit(model("informed_firm"), reporting=True)
    (row,) = (row for row in audit.rows("obedience", type="gloomy") if row.name.index[2] == "invest")
    assert [term.coefficient for term in row.terms] == [Fraction(-7, 20), Fraction(27, 200)]
    listing = " ".join(audit.render().split())
    assert "Σ_θ w_rk(θ) · menu" in listing and "P(k | θ)" in listing
    assert "for firm, the prior times the chance of the type in that state" in listing
    assert r"w^{r,k}_\theta" in audit.render("latex") and r"\Pr(k | \theta)" in audit.render("latex")
    assert "E_(types | θ)" in Audit(model("informed_firm")).render()
    assert "w_rk" not in Audit(model("fair_trial")).render()


def test_a_report_has_every_part_of_the_model():
    page = html.unescape(Audit(load(ROOT / "tests" / "stored" / "model_outcomes.yaml")).render("html"))
    for part in (
        "The chance of each type in each state",
        "Receivers' own priors",
        "firm of type gloomy plays invest",
        "Outcome 'losses'",
        "Its expectation must be at most 1/20.",
        "Weights on the outcomes' bounds",
        "proved optimal",
    ):
        assert part in page


@pytest.mark.filterwarnings("ignore::persuasion_dsl.ModelWarning")
def test_the_envelope_gives_the_public_value_whatever_receivers_know():
    tried = 0
    for game, plain, _ in map(mixed_game, range(100)):
        if len(game.states) == 2 and all(game.prior) and not plain.bounds and not plain.margin:
            height = np.interp(float(game.prior[0]), *concave_envelope(game).T)
            assert height == pytest.approx(brute_force.value(plain, "public"), abs=1e-7)
            tried += 1
    assert tried >= 5


def test_pictures_and_printouts_say_whose_belief_they_show():
    solution = solve(model("sceptic"), exact=True)
    assert plot(solution).axes[0].get_xlabel().startswith("sender's belief")
    printed = " ".join(str(solution).split())
    assert "the sender's posterior" in printed and "convict 1/2 1/2" in printed.partition("then believes")[2]
    assert plot(solve(model("fair_trial"))).axes[0].get_xlabel() == "chance of each action"


def test_a_sweep_has_a_column_for_each_outcome():
    text = (FOLDER / "fair_trial.yaml").read_text().replace("0.07}", "cap}") + (
        "  value: {utility: receiver_utility}\n  cap: {utility: 2}\nparameters: {cap: 0.07}\n"
    )
    with ThreadPoolExecutor(1) as threads:
        failed, row = sweep(loads(text), {"cap": [-1, 0.1]}, exact=True, executor=threads).rows
    assert list(failed) == list(row) and failed["wrongful"] is None and "can range" in failed["error"]
    assert (row["cap"], row["value"], row["wrongful"], row["exact_wrongful"]) == (0.1, 0.4, 0.1, "1/10")
    assert (row["outcome value"], row["outcome cap"]) == (0.9, 2)
