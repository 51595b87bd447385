"""Receivers who affect each other, in games that are lopsided, nearly tied, mistaken or too large."""

import pyomo.environ as pyo
import pytest

from persuasion_dsl import InputError, LimitError, formulate, frontier, loads, solve, verify
from support import as_saved

pytestmark = pytest.mark.filterwarnings("ignore::persuasion_dsl.language.entries.ModelWarning")
STATES = "{bad: {w: -1}, good: {w: 0.55}}"


def game_of(*receivers, sender="{n: 0, y: 1}", states=STATES, outcomes="{}"):
    listed = "".join(f"  {receiver}\n" for receiver in receivers)
    return loads(f"states: {states}\nreceivers:\n{listed}sender: {{utility: {sender}}}\noutcomes: {outcomes}")


def firms(gain, count=2):
    return f"firm: {{count: {count}, actions: [n, y], utility: {{n: 0, y: {gain}}}}}"


def test_a_frontiers_baselines_are_equilibria_when_an_outcome_names_a_member():
    """In chicken, the best for both has each go with chance 1/4."""
    drivers = "car: {count: 2, actions: [n, y], utility: {n: 6 - 4 * others, y: 7 - 7 * others}}"
    outcomes = "{first: {utility: car1 / 2}, second: {utility: car2 / 2}}"
    game = game_of(drivers, sender="receiver_utility", states="[only]", outcomes=outcomes)
    pairs = frontier(game, "first", "second")
    assert pairs.no_information == pytest.approx((1 / 4, 1 / 4)) == pairs.full_disclosure


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("public", [False, True])
def test_the_baselines_take_no_near_tie_for_a_tie(exact, public):
    solution = solve(game_of(firms("others - 1 - 1e-16")), exact=exact, public=public)
    assert (solution.value, solution.no_information, solution.full_disclosure) == (0, 0, 0)


def test_counted_public_schemes_meet_the_users_rows_member_by_member():
    program = formulate(game_of(firms("1 - 2 * others")), "public", method="symmetric")
    program.model.cap = pyo.Constraint(expr=program.model.receiver_utility["firm2", "default"] <= 0.5)
    utilities = solve(program).utilities
    assert [utilities[firm]["default"] for firm in ("firm1", "firm2")] == pytest.approx([0.5, 0.5])


def test_a_types_attribute_wins_over_a_receivers_name_in_the_senders_utility():
    typed = "{actions: [n, y], types: {t: {b: 7}}, utility: {n: 0, y: 1}}"
    game = game_of(f"a: {typed}", f"b: {typed}", "c: {actions: [n, y], utility: {n: 0, y: b}}", sender="b")
    assert solve(game).value == pytest.approx(7 + 7 + 1)


@pytest.mark.parametrize(
    ("receivers", "name", "spelt_out"),
    [
        (
            ["bank: {actions: {d: {aid: 0 to 2}}, utility: aid * (# - aid)}", firms("w + bank.aid")],
            "others",
            "firm1 + firm2",
        ),
        (
            [
                "buyer: {actions: [n, y], utility: {n: 0, y: 3 + w - #}}",
                "shop: {count: 2, actions: {ask: {price: 0 to 2}}, utility: price * buyer}",
            ],
            "others.price",
            "shop1.price + shop2.price",
        ),
    ],
)
def test_others_asks_nothing_of_the_one_who_uses_it(receivers, name, spelt_out):
    short, long = (
        game_of(*(own.replace("#", f"({text})") for own in receivers), sender="receiver_utility")
        for text in (name, spelt_out)
    )
    solution = solve(short, exact=True)
    assert solution.exact_value == solve(long, exact=True).exact_value and verify(short, as_saved(solution)).optimal
    with pytest.raises(InputError, match=f"sender.utility: '{name}' (counts|needs)"):
        game_of(*(own.replace("#", name) for own in receivers), sender=name)


@pytest.mark.parametrize(
    ("gain", "cause"),
    [
        ("w / others", "divides by zero .* when others = 0"),
        ("w + firm", "write firm1 for one of those receivers, or others for the sum"),
        ("others.w", "can name only an attribute of actions"),
    ],
)
def test_mistakes_are_explained(gain, cause):
    with pytest.raises(InputError, match=f"line 3.*{cause}"):
        game_of(firms(gain))


@pytest.mark.parametrize(
    "receiver",
    [
        "f: {count: 3, actions: {a: {x: 0 to 9000}}, utility: x * others.x}",
        "f: {members: {m: {size: 1 to 300}}, actions: {n: {x: 0}, y: {x: size}}, utility: x * others.x}",
    ],
)
def test_too_many_sums_are_refused_before_they_are_listed(receiver):
    with pytest.raises(LimitError, match="limited to 2,500,000 utilities"):
        game_of(receiver, sender="x")


def test_a_frontier_says_which_information_it_covers():
    typed = "firm: {count: 2, actions: [n, y], types: {t: {c: 0 to 1}}, utility: {n: 0, y: w + c - others}}"
    notes = " ".join(frontier(game_of(typed), "sender", "sender", public=True).notes)
    assert "any public information about the state" in notes and "not on the types" in notes
    assert "not on the types" in str(solve(game_of(typed)))
    assert "not on the types" not in str(solve(game_of(firms("w - others"))))


def test_values_in_the_state_let_signals_reveal_a_rivals_value():
    """As the manual advises. Each firm enters only if it learns that its rival is weak."""

    def firm(name, own, rival):
        types = f"{{weak: {{prior: 1 - {own}}}, strong: {{prior: {own}}}}}"
        return f"{name}: {{actions: [n, y], types: {types}, utility: {{n: 0, y: 1 - 3 * {rival} + others / 100}}}}"

    game = game_of(firm("west", "a", "b"), firm("east", "b", "a"), states="{s: {a: 0 to 1, b: 0 to 1}}")
    solution = solve(game)
    assert (solution.no_information, solution.full_disclosure) == pytest.approx((0, 1))
