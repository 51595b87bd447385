"""Finding the feature whose posterior mean decides every action."""

import pickle
from fractions import Fraction

from persuasion_dsl import Additive, Game, Receiver, load
from persuasion_dsl.language.game import without_source
from persuasion_dsl.language.ordering import ordering_statistic
from support import ROOT

FOLDER = ROOT / "models"


def tabled(rows, states="abcd"):
    receiver = Receiver("r", actions=["x", "y", "z"], utility=rows)
    return Game(states=list(states) if isinstance(states, str) else states, receivers=[receiver], sender=Additive(0))


def test_a_feature_is_given_in_the_models_own_terms():
    game = load(FOLDER / "lobbying.yaml", steps=4)
    quarters = tuple(Fraction(step, 4) for step in range(5))
    assert ordering_statistic(game) == ordering_statistic(pickle.loads(pickle.dumps(game))) == ("need", quarters)
    assert ordering_statistic(without_source(game)) == ordering_statistic(game)
    assert ordering_statistic(load(FOLDER / "censorship.yaml", qualities=2)) == ("quality", (0.25, 0.75))


def test_a_table_has_a_feature_only_if_it_is_exactly_affine_where_the_prior_is_not_zero():
    rows = [[5, 0, 7, 1], [5, 4, 8, 3], [6, -7, 6, -2]]
    assert ordering_statistic(tabled(rows)) == (None, (0, 1, 0.25, 0.5))
    rows[2][3] = "-2 + 1e-25"
    assert ordering_statistic(tabled(rows)) is None
    assert ordering_statistic(tabled(rows, {"a": 0.5, "b": 0.25, "c": 0.25, "d": 0})).values[:3] == (0, 1, 0.25)


def test_types_with_posteriors_of_their_own_have_no_common_feature():
    assert ordering_statistic(load(FOLDER / "informed_firm.yaml")) is None
    assert ordering_statistic(load(FOLDER / "sceptic.yaml")) is None
