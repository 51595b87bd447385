"""`estimate`, against closed forms, a grid search and seeded simulation."""

import itertools
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.stats import beta, binom

from persuasion_dsl import InputError, estimate, load, loads, solve, verify
from persuasion_dsl.online.estimation.estimating import estimate_from
from persuasion_dsl.online.estimation.evidence import TypeEvidence
from persuasion_dsl.online.estimation.intervals import floors_of
from support import ROOT

GAME = load("advertising")
TEXT = (ROOT / "models" / "advertising.yaml").read_text()
# After "fair" only the eager buy, and after "strong" the typical too. After "even" the typical are indifferent.
ADVERT = {
    "suits": {"weak": 0.15, "fair": 0.4, "strong": 0.45},
    "disappoints": {"weak": 0.74, "fair": 0.16, "strong": 0.1},
}
TIED = {"suits": {"even": 1}, "disappoints": {"even": "1/3", "weak": "2/3"}}
VISITS = {"weak,ignore": 353, "fair,ignore": 114, "fair,buy": 18, "strong,ignore": 35, "strong,buy": 80}
TRUTH = np.array([0.15, 0.55, 0.3])


def log(counts, receivers=("buyer",)):
    rows = [row.split(",") for row, times in counts.items() for _ in range(times)]
    return pd.DataFrame(rows, columns=["message", *receivers])


def shares(found, name="buyer"):
    return list(found.shares[name].values())


def covers(found):
    return all(low <= share <= high for share, (low, high) in zip(TRUTH, found.intervals["buyer"].values()))


def test_shares_are_differences_of_frequencies():
    found = estimate(GAME, log(VISITS), experiment=ADVERT)
    assert shares(found) == pytest.approx([18 / 132, 80 / 115 - 18 / 132, 35 / 115], abs=1e-6)
    assert covers(found) and found.indistinguishable == {"buyer": ()} and (found.rounds, found.unexplained) == (600, 0)


def test_frequencies_out_of_order_are_pooled():
    counts = {"fair,buy": 52, "fair,ignore": 48, "strong,buy": 24, "strong,ignore": 26}
    assert shares(estimate(GAME, log(counts), ADVERT)) == pytest.approx([76 / 150, 0, 74 / 150], abs=1e-6)


def test_one_message_gives_clopper_pearson_and_names_the_types_that_act_alike():
    found = estimate(GAME, log({"fair,buy": 30, "fair,ignore": 70}), ADVERT, level=0.9)
    low, high = beta.ppf(0.05, 30, 71), beta.ppf(0.95, 31, 70)
    assert found.intervals["buyer"]["eager"] == pytest.approx((low, high))
    assert found.intervals["buyer"]["typical"] == pytest.approx((0, 1 - low))
    assert shares(found) == pytest.approx([0.3, 0.4, 0.3], abs=1e-5)
    ((types, share, interval),) = found.indistinguishable["buyer"]
    assert types == ("typical", "reluctant") and (share, *interval) == pytest.approx((0.7, 1 - high, 1 - low))
    assert "cannot tell typical and reluctant apart" in str(found)


def test_an_indifferent_type_is_not_credited_with_both_actions():
    experiment = {"suits": {"even": 0.6, "fair": 0.4}, "disappoints": {"even": 0.2, "fair": 0.16, "weak": 0.64}}
    counts = {"fair,buy": 15, "fair,ignore": 85, "even,buy": 400, "even,ignore": 600}
    found = estimate(GAME, log(counts), experiment)
    eager, typical, _ = shares(found)
    assert eager == pytest.approx(0.15, abs=1e-5) and eager + typical >= 0.4
    assert [group.types for group in found.indistinguishable["buyer"]] == [("typical", "reluctant")]


@pytest.mark.parametrize("seed", range(5))
def test_no_point_of_a_grid_is_more_likely(seed):
    generator = np.random.default_rng(seed)
    evidence = TypeEvidence(GAME)
    for plays in generator.integers(2, size=(12, 3)):
        evidence.add_actions(plays, plays[generator.integers(3, size=1)])
    grid = np.array([(a, b, 60 - a - b) for a, b in itertools.product(range(61), repeat=2) if a + b <= 60]) / 60
    points = np.vstack([shares(estimate_from(evidence, 0.95, adaptive=True)), grid])
    likelihood = np.prod(
        [points[:, own].sum(axis=1) ** times for own, times in evidence.consistent()[0].items()], axis=0
    )
    assert likelihood[0] >= likelihood.max() * (1 - 1e-4)


@pytest.mark.parametrize(
    "experiment, buying",
    [(ADVERT, {"fair": 0.15, "strong": 0.7}), (ADVERT, {"fair": 0.15}), (TIED, {"even": 0.15}), (TIED, {"even": 0.7})],
    ids=["told apart", "alike", "ties against", "ties for"],
)
def test_intervals_cover(experiment, buying):
    generator, covered = np.random.default_rng(0), 0
    for _ in range(20):
        bought = {message: generator.binomial(200, chance) for message, chance in buying.items()}
        counts = {f"{m},{act}": n for m, k in bought.items() for act, n in (("buy", k), ("ignore", 200 - k))}
        covered += covers(estimate(GAME, log(counts), experiment, level=0.9))
    assert covered >= binom.ppf(0.01, 20, 0.9)  # A true coverage of 90% falls short of this once in 100 seeds.


def test_coverage_summed_over_every_log_is_the_level_or_more():
    logs = [log({"fair,buy": bought, "fair,ignore": 20 - bought}) for bought in range(21)]
    covered = [covers(estimate(GAME, own, ADVERT, level=0.8)) for own in logs]
    assert 0.8 <= binom.pmf(range(21), 20, 0.15) @ covered < 0.95


def test_only_adaptive_floors_survive_a_sender_who_watches_them():
    generator, missed = np.random.default_rng(0), {False: 0, True: 0}
    for _ in range(30):
        evidence, ever = TypeEvidence(GAME), {False: False, True: False}
        for _ in range(20):
            seen = evidence.consistent()[0]
            plays = np.array([1, seen.get((0,), 0) > 0.15 * (seen.get((0,), 0) + seen.get((1, 2), 0)), 0])
            for type_ in generator.choice(3, 2 + evidence.rounds // 4, p=TRUTH):
                evidence.add_actions(plays, plays[[type_]])
            for adaptive in ever:
                sets, least = floors_of(3, evidence.counts[0], 0.3, adaptive=adaptive)
                ever[adaptive] |= bool((sets @ TRUTH < least).any())
        missed = {adaptive: missed[adaptive] + ever[adaptive] for adaptive in ever}
    assert missed[True] <= 0.3 * 30 < missed[False]


def test_the_adaptive_floor_has_its_closed_form_when_every_round_is_a_hit():
    evidence = TypeEvidence(GAME)
    for _ in range(10):
        evidence.add_types((0,))
    found = estimate_from(evidence, 0.95, adaptive=True)
    mixture = np.prod([(k + 0.5) / (k + 1) for k in range(10)])
    assert found.intervals["buyer"]["eager"] == pytest.approx(((mixture * 0.05 / 8) ** 0.1, 1))
    evidence.add_types((1,))
    assert found._evidence.consistent() == [{(0,): 10}]


def test_no_evidence_leaves_the_prior():
    found = estimate_from(TypeEvidence(GAME), 0.95, adaptive=True)
    assert found.game == GAME and set(found.intervals["buyer"].values()) == {(0, 1)}


def test_evidence_is_stored_by_name_and_checked():
    evidence, other = TypeEvidence(GAME), TypeEvidence(GAME)
    evidence.add_types((1,))
    evidence.add_actions(np.array([1, 1, 0]), np.array([1]))
    evidence.add_actions(np.array([0, 0, 0]), np.array([1]))
    text = json.dumps(evidence.state())
    other.restore(json.loads(text))
    assert (other.rounds, other.unexplained, other.consistent()) == (3, 1, [{(0, 1): 1, (1,): 1}])
    for old, new in [
        ("eager", "keen"),
        ("buyer", "judge"),
        ('"rounds": 3', '"rounds": 4'),
        ("counts", "n"),
        ("1", "-1"),
    ]:
        with pytest.raises(ValueError, match="evidence|count"):
            other.restore(json.loads(text.replace(old, new)))
    assert other.state() == evidence.state()


def test_rows_that_fit_no_type_are_counted_and_left_out():
    found = estimate(GAME, log(VISITS | {"weak,buy": 7}), ADVERT)
    assert (found.rounds, found.unexplained) == (607, 7) and "buyer plays 'buy' after 'weak': 7" in str(found)
    assert found.intervals == estimate(GAME, log(VISITS), ADVERT).intervals


def test_frequencies_that_no_shares_explain_are_reported():
    found = estimate(GAME, log({"fair,buy": 90, "fair,ignore": 10, "strong,buy": 10, "strong,ignore": 90}), ADVERT)
    assert set(found.intervals["buyer"].values()) == {(0, 1)} and "No shares explain" in str(found)


def test_the_game_is_the_model_with_those_shares():
    counts = {"fair,buy": 15, "fair,ignore": 85, "strong,buy": 70, "strong,ignore": 30}
    game = pickle.loads(pickle.dumps(estimate(GAME, log(counts), ADVERT).game))
    assert game == loads(TEXT.replace("30%", "15%", 1).replace("40%", "55%"))
    assert verify(game, solve(game, exact=True))
    with pytest.raises(InputError, match="shares were estimated"):
        game.with_parameters(fit=0.3)


def test_a_belief_changes_what_an_action_shows():
    hopeful = loads(TEXT.replace("    actions:", "    belief: [1/3, 2/3]\n    actions:"))
    found = estimate(hopeful, log({"fair,buy": 70, "fair,ignore": 30}), ADVERT)
    assert found.shares["buyer"]["reluctant"] == pytest.approx(0.3)


def test_copies_are_pooled_and_other_receivers_are_not():
    counts = {"fair,buy,ignore": 20, "fair,ignore,ignore": 80}
    copies = loads(TEXT.replace("    actions:", "    count: 2\n    actions:"))
    names = [player.name for player in copies.receivers]
    found = estimate(copies, log(counts, names), ADVERT)
    assert found.intervals[names[0]]["eager"] == pytest.approx((beta.ppf(0.025, 20, 181), beta.ppf(0.975, 21, 180)))
    assert found.game.receivers[0].types_key() == found.game.receivers[1].types_key()
    found = estimate(
        loads(TEXT.replace("    actions:", "    members: [a, b]\n    actions:")), log(counts, "ab"), ADVERT
    )
    assert (found.shares["a"]["eager"], found.shares["b"]["eager"]) == (0.2, 0)
    assert found.intervals["b"]["eager"] == pytest.approx((0, 1 - 0.0125**0.01))


@pytest.mark.parametrize(
    "game, rows, level, complaint",
    [
        (GAME, log({"fair,buy": 1, "fare,buy": 1}), 0.95, "row 2 .*unknown message 'fare'"),
        (GAME, log({"fair,": 1}), 0.95, "no action for 'buyer'"),
        (GAME, log({}), 0.95, "no rows"),
        (GAME, log(VISITS)[["buyer"]], 0.95, "no column is headed 'message'"),
        (GAME, [], 0.95, "path of a CSV file, or a DataFrame"),
        (GAME, log(VISITS), 95, "between 0 and 1"),
        (load("two_firms"), log(VISITS), 0.95, "affect each other"),
    ],
)
def test_refusals(game, rows, level, complaint):
    with pytest.raises(InputError, match=complaint):
        estimate(game, rows, ADVERT, level)


def test_the_command_prints_json_and_shows_progress(persuade, tmp_path):
    log({row: 40 * times for row, times in VISITS.items()}).to_csv(tmp_path / "log.csv")
    pd.DataFrame(ADVERT).T.to_csv(tmp_path / "advert.csv")
    options = ["--experiment=advert.csv", "--level=0.9", "--set=fit=0.26", "--json"]
    status, printed, errors = persuade("estimate", "advertising", "log.csv", *options)
    assert status == 0 and "24,001 of 24,001" in errors
    found, stored = json.loads(printed), json.loads((ROOT / "tests" / "stored" / "estimate.json").read_text())
    assert found.keys() >= stored.keys() and all(found[key] == stored[key] for key in stored.keys() - {"intervals"})
    assert found["intervals"]["buyer"]["eager"] == pytest.approx(stored["intervals"]["buyer"]["eager"])
