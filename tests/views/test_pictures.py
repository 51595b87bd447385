"""What the pictures show, read back from their artists and compared with closed forms."""

import html
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

from persuasion_dsl import Anonymous, InputError, compare, evaluate, frontier, learn, load, loads, plot, solve, sweep
from support import ROOT, one_receiver, voters

TYPES = "types: {keen: {cost: 0.55}, cool: {cost: 0.8}}"


def market(steps, sender="{pass: 0, buy: 1}", extra="types: {only: {cost: 0.7}}", gain="quality - cost"):
    return loads(f"""
states:
  product: {{quality: 0 to 1 by 1/{steps}}}
receivers:
  buyer:
    actions: [pass, buy]
    {extra}
    utility: {{pass: 0, buy: {gain}}}
sender:
  utility: {sender}
""")


def labelled(axes, start):
    (found,) = [artist for artist in axes.get_children() if str(artist.get_label()).startswith(start)]
    return found


def points(axes, gid):
    return np.array(sorted(map(tuple, next(line for line in axes.lines if line.get_gid() == gid).get_xydata())))


def stems(axes):
    """For each state, the height of the stem at each count, as a share of all of them."""
    rows = [{top[0]: top[1] - foot[1] for foot, top in row.get_segments()} for row in axes.collections]
    return [{count: height / sum(row.values()) for count, height in row.items()} for row in rows]


def test_a_split_state_stands_in_both_pools():
    # Qualities 4/9 to 1 have 2/15 to spare over 0.7, which buys 4/11 of the state 1/3.
    pools, values = plot(solve(market(9))).axes
    share = 4 / 11
    low = (1 / 3 + (1 - share) / 3) / (4 - share)
    assert points(pools, "split") == pytest.approx(np.array([[1 / 3, low], [1 / 3, 0.7]]))
    assert points(pools, "whole") == pytest.approx(
        np.array([[k / 9, low if k < 3 else 0.7] for k in range(10) if k != 3])
    )
    curve = labelled(values, "at this mean").get_xydata()
    assert curve[~np.isnan(curve[:, 0])] == pytest.approx(np.array([[0, 0], [0.7, 0], [0.7, 1], [1, 1]]))
    assert labelled(values, "expected value").get_xydata()[0] == pytest.approx([0.5, (6 + share) / 10])
    assert (pools.get_xlabel(), values.get_xlabel()) == ("quality", "posterior mean of quality")


def test_a_feature_that_deters_keeps_its_direction():
    values = plot(solve(market(9, gain="1 - cost - quality"))).axes[1]
    curve = labelled(values, "at this mean").get_xydata()
    assert sorted(curve[curve[:, 1] == 1, 0]) == pytest.approx([0, 0.3])


def test_a_pool_with_a_hole_and_no_curve_where_the_mean_is_not_enough():
    # The sender wants the extremes bought, and the buyer needs only a mean of 0.4.
    game = market(10, '{pass: 0, buy: "(quality - 0.5)^2 - 0.1"}', "types: {only: {cost: 0.4}}")
    solution = solve(game)
    pools, prices = plot(solution).axes
    assert [line.get_gid() for line in prices.lines] == ["prices"]
    drawn = np.vstack([line.get_xydata() for line in pools.lines if line.get_gid()])
    for signal in solution.scheme.signals():
        posterior = np.array(list(signal.posterior.values()))
        sent = np.flatnonzero(posterior > 1e-9) / 10
        assert sorted(drawn[np.isclose(drawn[:, 1], posterior @ np.arange(11) / 10), 0]) == pytest.approx(sent)
    assert labelled(pools, "pools that overlap")


def test_censorship_is_shaded_and_its_curve_is_the_share_who_buy():
    solution = solve(load("censorship"))
    pools, values = plot(solution).axes
    (shade,) = labelled(pools, "nearly revealed").get_paths()
    assert shade.get_extents().intervalx == pytest.approx([0, 0.48])
    costs = (np.arange(50) + 0.5) / 50
    weights = costs**2 * (1 - costs)
    for (left, value), (right, _) in labelled(values, "at this mean").get_xydata().reshape(-1, 2, 2):
        assert value == pytest.approx(weights[costs <= (left + right) / 2].sum() / weights.sum())
    assert labelled(values, "expected value").get_ydata()[0] == pytest.approx(solution.value)


def test_a_quadratic_loss_is_drawn_as_a_gain_which_the_mean_does_fix():
    solution = solve(load("lobbying", steps=10, alignment=0.8, wish=0.9))
    values = plot(solution).axes[1]
    assert "gain" in values.get_ylabel()
    for ends in labelled(values, "at this mean").get_xydata().reshape(-1, 3, 2)[:, :2]:
        policy, ideal = round(ends[:, 0].mean(), 1), 0.8 * ends[:, 0] + 0.18
        assert ends[:, 1] == pytest.approx((0.5 - ideal) ** 2 - (policy - ideal) ** 2)
    gain = labelled(values, "expected gain").get_ydata()[0]
    assert gain == pytest.approx(solution.value - solution.no_information)


def test_each_menu_has_a_panel_and_none_has_a_curve():
    solution = solve(market(10, extra=TYPES), reporting=True)
    panels = plot(solution).axes
    assert [axes.get_ylabel().partition(":")[0] for axes in panels] == ["type keen", "type cool", "worth of more prior"]
    for axes, menu in zip(panels, solution.menus.action_probabilities(0)):
        top = max(line.get_ydata().max() for line in axes.lines if line.get_gid())
        assert top == pytest.approx(menu[:, 1] @ np.arange(11) / 10 / menu[:, 1].sum())


def test_a_vote_shows_the_bare_majority():
    (axes,) = plot(solve(load("voting"))).axes
    good, bad = stems(axes)
    assert good == {25: 1} and bad == pytest.approx({0: 1 / 26, 13: 25 / 26})
    assert labelled(axes, "the sender needs 13").get_xdata()[0] == 12.5
    assert axes.get_xlabel() == "how many of 25 choose “yes”"


def test_a_utility_that_is_no_threshold_gets_a_curve():
    counts, utility = plot(solve(voters(4, Anonymous("count * (8 - count)")))).axes
    assert stems(counts) == [{4: 1}, pytest.approx({2: 1})]
    assert list(utility.lines[0].get_ydata()) == [0, 7, 12, 15, 16]


def test_two_firms_are_shown_together():
    (axes,) = plot(solve(load("cournot"))).axes
    profit = 0
    for demand, dots in zip((3, 11), axes.collections):
        total = dots.get_offsets().sum(axis=1)
        profit += (dots.get_sizes() - 4) / 260 @ (total * (demand - total)) / 2
    assert profit == pytest.approx(16)


def test_bars_are_the_chances_of_the_actions():
    (axes,) = plot(solve(load("fair_trial"))).axes
    widths = {bars.get_label(): [bar.get_width() for bar in bars] for bars in axes.containers}
    assert widths["convict"][1] == pytest.approx(0.07 / 0.7) and np.sum(list(widths.values()), axis=0) == pytest.approx(
        1
    )


def test_many_states_without_an_order_are_ranked():
    (axes,) = plot(solve(one_receiver(1, 3, 30))).axes
    bands = np.array([band.get_data().values - band.get_data().baseline for band in axes.patches])
    assert (np.diff(bands.argmax(axis=0)) >= 0).all() and bands.sum(axis=0) == pytest.approx(1)


def test_the_frontier_marks_three_points():
    (axes,) = plot(frontier(load("triangle"), "profit", "sender")).axes
    expected = {"no information": [4 / 3, 1 / 3], "full disclosure": [2, 0], "sender's optimum": [4 / 3, 2 / 3]}
    for name, pair in expected.items():
        assert labelled(axes, name).get_xydata()[0] == pytest.approx(pair, abs=1e-6)


def test_every_kind_draws_on_given_axes_and_nowhere_else():
    game = load("prosecutor")
    with ThreadPoolExecutor(1) as thread:
        results = [
            solve(load("adoption")),
            solve(load("shoppers")),
            solve(market(9)),
            evaluate(game, ROOT / "models" / "forensic_test.csv"),
            frontier(game, "sender", "sender"),
            learn(game, feedback="full", rounds=3),
            sweep(game, {"p": [0.1, 0.2]}, executor=thread),
            compare(game, feedback="full", seeds=1, rounds=3, executor=thread),
        ]
    settings = dict(matplotlib.rcParams)
    for result in results:
        figure = Figure()
        ours, theirs = figure.subplots(1, 2)
        ours.set_title("mine")
        places = [axes.get_position(original=True).bounds for axes in figure.axes]
        assert plot(result, ax=ours) is figure and ours.has_data() and not theirs.has_data()
        assert [axes.get_position(original=True).bounds for axes in figure.axes] == places
        assert ours.get_title() == "mine" and not figure.texts and not figure.legends
    assert dict(matplotlib.rcParams) == settings


def test_a_list_of_axes_in_a_subfigure(tmp_path):
    figure, solution = Figure(), solve(market(9))
    panels = figure.subfigures(1, 2)[0].subplots(3)
    for wrong, words in ((panels, "fills only 2"), (figure, "must be a Matplotlib Axes")):
        with pytest.raises(InputError, match=words):
            plot(solution, ax=wrong)
    assert plot(solution, tmp_path / "both.pdf", ax=panels[:2]) is figure
    assert [axes.has_data() for axes in panels] == [True, True, False]
    assert b"/Type3" not in (tmp_path / "both.pdf").read_bytes()


def test_names_stay_text_whatever_the_settings(tmp_path):
    game = loads("""
states: {$a_$: 0.3, _b: 0.7}
receivers:
  $r^$: {count: 2, actions: [_no, $x_$], types: [$t_$, _u], utility: {_no: 0, $x_$: [1, -1]}}
sender: {anonymous: count > 1}
""")
    with matplotlib.rc_context({"text.parse_math": False, "svg.fonttype": "none"}):
        plot(solve(game), tmp_path / "picture.svg")
    text = html.unescape((tmp_path / "picture.svg").read_text())
    assert all(name in text for name in ("$a_$", "“$x_$”", "_no", "$r^$ × 2: $t_$")) and "\\$" not in text
