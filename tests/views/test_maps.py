"""States on a plane, and the price function, read back from the tables and the artists."""

import numpy as np
import pytest

from persuasion_dsl import load, loads, plot, solve

PLANE = """
states:
  product: {comfort: 0 to 1 by 1/2, speed: 0 to 1 by 1/3}
receivers:
  buyer:
    actions: [none, sedan, coupe]
    utility: {none: 0, sedan: comfort - 0.9, coupe: speed - 0.95}
sender:
  utility: {none: 0, sedan: 1, coupe: 1.2}
"""
POINTS = np.array([(comfort / 2, speed / 3) for comfort in range(3) for speed in range(4)])


def drawn(axes, gid):
    (found,) = [artist for artist in axes.get_children() if artist.get_gid() == gid]
    return found


@pytest.mark.parametrize("mode", [{}, {"reporting": True}, {"exact": True}])
def test_a_plane_is_drawn_as_a_map_with_each_signals_means(mode):
    solution = solve(loads(PLANE), **mode)
    given = solution.policy.action_probabilities(0)[0].astype(float)  # [state, action]
    means = given.T @ POINTS / given.sum(axis=0)[:, None]
    (axes,) = plot(solution).axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("comfort", "speed")
    assert np.array(drawn(axes, "means").get_offsets()) == pytest.approx(means)
    assert (means[1, 0], means[2, 1]) == pytest.approx((0.9, 0.95))  # Both recommendations are just obeyed.
    colours = np.array(drawn(axes, "signals").get_array()).transpose(1, 0, 2).reshape(12, 4)
    same = (colours[:, None] == colours).all(axis=2)
    assert np.array_equal(same, given.argmax(axis=1)[:, None] == given.argmax(axis=1))
    assert "mean comfort  mean speed" in str(solution)


def test_the_table_gives_the_means_in_fractions():
    rows = [line.split() for line in str(solve(loads(PLANE), exact=True)).splitlines()]
    assert [row[2] for row in rows if row[:1] == ["sedan"]] == ["9/10"]
    assert [row[3] for row in rows if row[:1] == ["coupe"]] == ["19/20"]


def test_two_attributes_along_a_line_are_no_plane():
    line = PLANE.replace(
        "{comfort: 0 to 1 by 1/2, speed: 0 to 1 by 1/3}", "{comfort: 0 to 1 by 1/11, speed: comfort^2}"
    )
    assert "mean comfort" not in str(solve(loads(line)))


def test_no_hatching_runs_through_a_label():
    axes = plot(solve(load("censorship"))).axes[0]
    assert any(shade.get_hatch() for shade in axes.collections)
    assert [label.get_bbox_patch().get_facecolor()[3] for label in axes.texts] == [1]


@pytest.mark.parametrize("name", ["censorship", "lobbying"])
def test_the_price_function_is_convex_and_touches_the_value_at_each_signal(name):
    axes = plot(solve(load(name))).axes[1]
    x, y = drawn(axes, "prices").get_xydata().T
    signals, curve = np.array(axes.collections[0].get_offsets()), axes.lines[0].get_xydata()
    assert np.diff(np.diff(y) / np.diff(x)).min() > -1e-6
    assert np.interp(signals[:, 0], x, y) == pytest.approx(signals[:, 1], abs=1e-6)
    assert np.nanmin(np.interp(curve[:, 0], x, y) - curve[:, 1]) > -1e-6
