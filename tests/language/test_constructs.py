"""What ranges, densities, members, private signals, beliefs and outcomes are read as."""

import json
from fractions import Fraction as F

import jsonschema
import pytest
import yaml

from persuasion_dsl import Additive, Game, InputError, LimitError, Receiver, load, loads
from persuasion_dsl.language import named_sets
from support import ROOT

pytestmark = pytest.mark.filterwarnings("error::persuasion_dsl.ModelWarning")
LITERATURE = ROOT / "models"


def text(states="[good, bad]", receiver="utility: 0", actions="[no, yes]", sender="0", more=""):
    receivers = f"receivers: {{r: {{actions: {actions}, {receiver}}}}}"
    return f"states: {states}\n{receivers}\nsender: {{utility: {sender}}}\n{more}"


@pytest.fixture(params=["file", "python"])
def model(request):
    def read(*arguments, **parts):
        if request.param == "file":
            return loads(text(*arguments, **parts))
        data = yaml.load(text(*arguments, **parts), yaml.BaseLoader)
        receivers = [Receiver("r", **data["receivers"]["r"])]
        return Game(**data | {"receivers": receivers, "sender": Additive(data["sender"]["utility"])})

    return read


@pytest.mark.parametrize(
    "states, names",
    [
        ("{s: {x: 0 to 0.3 by 0.1}}", "0|0.1|0.2|0.3"),
        ("{s: {x: 0 to 1 by 0.4}}", "0|0.4|0.8"),
        ("{x: 0 to 1 by 0.4}", "0|0.4|0.8"),
        ("{s: {x: 1 to -1 by -1}}", "1|0|-1"),
        ("{s: {x: 2 to 2}}", "2"),
        ("{s: {x: 0 to 1 by 1/3}}", "0|1/3|2/3|1"),
        ("{s: {x: 10% to 30% by 10%}}", "0.1|0.2|0.3"),
        ("{s: {x: 0 to sqrt(2) by sqrt(2)/2}}", "0|0.707106781186548|1.4142135623731"),
        ("{s: {x: 1 to 2, y: 0 to 1}}", "(1, 0)|(1, 1)|(2, 0)|(2, 1)"),
        ("{s: {x: 1 to 3, y: x + 1 to 3}}", "(1, 2)|(1, 3)|(2, 3)"),
        ("{none: , buy: {x: 1 to 2}, sell: {x: 1 to 1}}", "none|buy 1|buy 2|sell 1"),
    ],
)
def test_a_range_stands_for_its_values(model, states, names):
    assert "|".join(model(states).states) == names


def test_pythons_range_leaves_out_its_end():
    game = Game(
        states={"s": {"x": range(6, 0, -2)}}, receivers=[Receiver("r", actions=[1], utility="x")], sender=Additive(0)
    )
    assert game.receivers[0].utility == (((6, 4, 2),),)


def test_a_prior_on_a_lone_range_is_a_density(model):
    assert model("{s: {x: 1 to 3, y: x^2, prior: y}}").prior == (F(1, 14), F(4, 14), F(9, 14))
    assert model("{none: 0.5, s: {x: 1 to 2, prior: 0.25}}").prior == (F(1, 2), F(1, 4), F(1, 4))


def test_a_key_stands_for_the_values_of_its_range_that_have_none(model):
    game = model(
        "{s: {x: 0 to 1 by 0.5}}",
        "utility: {wait: {s: x, 1/2: 9}, ask: price * x, 2.0: -1}",
        "{wait: , ask: {price: 1 to 3}}",
        "{wait: 0, ask: price}",
    )
    assert game.receivers[0].utility == (((0, 9, 1), (0, F(1, 2), 1), (-1, -1, -1), (0, F(3, 2), 3)),)
    assert game.sender.shares[0][0, :, 0].tolist() == [0, 1, 2, 3]


def test_the_models_own_names_win(model):
    game = model(
        "{s: {x: to to 3 * to by by, y: to + by}}",
        "utility: y, types: {a: {fee: 1, prior: fee}}",
        sender="receiver_utility + fee",
        more="parameters: {to: 2, by: 4, receiver_utility: 10}",
    )
    assert game.states == ("2", "6") and game.receivers[0].utility[0][0] == (6, 6)
    assert set(game.sender.shares[0].flat) == {11}


def test_members_have_their_own_attributes_everywhere(model):
    game = model(
        "[s]", "members: {m: {size: 1 to 2}}, utility: size * bid", "{a: {bid: 0 to size}}", "receiver_utility + size"
    )
    assert [(player.name, player.actions) for player in game.receivers] == [("1", ("0", "1")), ("2", ("0", "1", "2"))]
    assert [share.ravel().tolist() for share in game.sender.shares] == [[1, 2], [2, 4, 6]]


def test_types_that_are_signals(model):
    types = "utility: 0, types: {low: [0.2, 0.6], high: {prior: {bad: 0.4, good: 0.8}}}"
    player = model("{good: 0.25, bad: 0.75}", types).receivers[0]
    assert player.likelihood == ((F(1, 5), F(3, 5)), (F(4, 5), F(2, 5))) and player.prior == (F(1, 2), F(1, 2))
    player = model("{s: {x: 0 to 1}}", "utility: 0, types: {t: {y: 1 to 2, prior: x + y}}").receivers[0]
    assert player.likelihood == ((F(1, 3), F(2, 5)), (F(2, 3), F(3, 5)))
    assert model(receiver="utility: 0, types: {a: [0.5, 0.5], b: 0.5}") == model(receiver="utility: 0, types: [a, b]")


def test_beliefs(model):
    player = model(receiver="utility: 0, types: {a: {q: 0.1}, b: {q: 0.5}}, belief: [q, 1 - q]").receivers[0]
    assert player.belief == ((F(1, 10), F(9, 10)), (F(1, 2), F(1, 2)))
    assert model("{s: {x: 1 to 2}}", "utility: 0, belief: x").receivers[0].belief == ((F(1, 3), F(2, 3)),)
    assert model(receiver="utility: 0, belief: [0.5, 0.5]") == model()


def test_aims(model):
    game = model(
        receiver="types: {a: {fee: 1}, b: {fee: 3}}, utility: {no: 0, yes: [1, -fee]}",
        sender="{no: 0, yes: fee + 2 * receiver_utility}",
        more="outcomes: {welfare: {utility: receiver_utility, at_least: 1/8}}",
    )
    assert game.sender.shares[0][:, 1].tolist() == [[3, -1], [5, -3]]
    welfare = game.outcomes["welfare"]
    assert welfare.utility.shares[0][:, 1].tolist() == [[1, -1], [1, -3]]
    assert (welfare.at_least, welfare.at_most) == (F(1, 8), None)


@pytest.mark.parametrize(
    "parts, message",
    [
        ({"states": "{s: {x: 0 to 1 by 0}}"}, "states.s.x: the step of a range cannot be 0"),
        ({"states": "{s: {x: 1 to 0}}"}, "this range is empty"),
        ({"states": "{s: {x: 0 to 1 step 2}}"}, "expected 'by' or the end of the range"),
        ({"states": "{s: {x: 0 to top}}"}, "unknown name 'top'"),
        ({"states": "{s: 0 to 1, t: 0 to 1}"}, "a range must be an attribute"),
        ({"states": "{s: {x: [0, 1]}}"}, "states.s.x: an attribute is one number, or a range"),
        ({"states": "{s: {x: 0 to 1, prior: 0}}"}, "the density is 0 everywhere"),
        ({"states": "{s: {x: -1 to 2, prior: x}}"}, "cannot be negative"),
        ({"states": "{none: 1, s: {x: 1 to 2, prior: 1}}"}, "sum to 3, not 1"),
        ({"receiver": "utility: 0, types: {a: [0.5, 0.5], b: [0.5, 0.2]}"}, "in the state 'bad' sum to 0.7"),
        (
            {"receiver": "utility: 0, types: {a: [1, 0], b: [0, 1]}", "more": "profiles: [{types: [a]}]"},
            "use one or the other",
        ),
        ({"receiver": "utility: 0, belief: [0.5, 0.2]"}, "belief: the priors sum to 0.7"),
        ({"receiver": "utility: 0, count: 2, members: [a]"}, "not both"),
        ({"receiver": "utility: 0, members: {a: 1}"}, "members have no prior"),
        ({"receiver": "utility: receiver_utility"}, "unknown name 'receiver_utility'"),
        ({"more": "outcomes: {sender: {utility: 0}}"}, "choose another"),
        ({"more": "outcomes: {o: {utility: 0, at_least: 2, at_most: 1}}"}, "nothing is at least 2 and at most 1"),
    ],
)
def test_mistakes_are_named(model, parts, message):
    with pytest.raises(InputError, match=message):
        model(**parts)


@pytest.mark.parametrize(
    "states", ["{s: {x: 0 to 1e200}}", "{s: {x: 1 to 9e4, y: 1 to 2}}", "{s: {x: 1 to 9e4}, t: {x: 1 to 9e4}}"]
)
def test_ranges_are_counted_before_they_are_expanded(model, states, monkeypatch):
    monkeypatch.delattr(named_sets._SetReader, "_spread")
    with pytest.raises(LimitError, match="limited to 100,000 members"):
        model(states)


def test_the_ranges_of_many_members_are_counted_together(model, monkeypatch):
    monkeypatch.delattr(named_sets._SetReader, "_spread")
    with pytest.raises(LimitError, match="2,500,000 utilities"):
        model(receiver=f"utility: 0, members: {list(range(50))}", actions="{a: {x: 1 to 9e4}}")


def test_a_range_that_depends_on_another_is_limited_too(model):
    with pytest.raises(LimitError, match="limited to 100,000 members"):
        model("{s: {x: 1 to 3, y: 1 to 1e9 * x}}")


def test_the_schema_knows_every_construct(persuade):
    validator = jsonschema.Draft202012Validator(json.loads(persuade("schema")[1]))
    for path in LITERATURE.glob("*.yaml"):
        validator.validate(yaml.load(path.read_text(), yaml.BaseLoader))
    validator.validate(yaml.safe_load(text("s.csv", "types: t.csv, utility: 0", "a.csv")))
    for wrong in (text(receiver="count: 2, members: [a]"), text(more="outcomes: {o: {utility: 0, below: 1}}")):
        assert not validator.is_valid(yaml.safe_load(wrong))


def test_a_table_is_found_beside_its_model():
    assert [player.name for player in load(LITERATURE / "committee.yaml").receivers][:2] == ["north", "south"]
